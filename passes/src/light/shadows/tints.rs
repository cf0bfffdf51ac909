//! What the blended casters of an atlas's maps let through, as hlsl/shadows/tint.hlsl draws it.

use std::collections::HashSet;

use kajo_gpu::{Blend, Draw, Image, ImageDesc, ImageHandle, RasterState, vk};

use super::image::import_sized;
use super::projector::{Depth, Projector};
use crate::view::{Batch, FrameContext, fullscreen};
use crate::{Error, shaders};

pub(super) const FORMAT: vk::Format = vk::Format::R16G16B16A16_UNORM;
const TEXEL_BYTES: u64 = 8;

pub(super) struct Tints {
    pub(super) name: &'static str,
    /// Made when a map first has a blended caster.
    image: Option<Image>,
    /// The maps that have one.
    in_use: HashSet<u64>,
}

impl Tints {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, image: None, in_use: HashSet::new() }
    }

    pub(super) fn has(&self, map_name: u64) -> bool {
        self.in_use.contains(&map_name)
    }

    pub(super) fn bytes(&self) -> u64 {
        let texels = |image: &Image| image.size().map(u64::from).iter().product::<u64>();
        self.image.as_ref().map_or(0, texels) * TEXEL_BYTES
    }

    /// The draws that clear and fill one map, whose depths have this viewport. None if it has no blended caster.
    pub(super) fn cast(
        &mut self,
        map_name: u64,
        view: u32,
        projector: &Projector,
        viewport: [u32; 4],
        batches: &[Batch],
    ) -> Vec<Draw> {
        let depth_clamp = projector.depth == Depth::Flattened;
        let state = RasterState { blend: Blend::Filter, depth_clamp, ..RasterState::default() };
        let blended = batches.iter().filter(|batch| batch.has_blended_parts());
        let mut draws =
            Vec::from_iter(blended.map(|batch| batch.draw(&shaders::SHADOW_TINT, state, view, 0)));
        self.in_use.remove(&map_name);
        if !draws.is_empty() {
            self.in_use.insert(map_name);
            draws.insert(0, fullscreen(&shaders::SHADOW_TINT_CLEAR, RasterState::default(), [0; 4]));
        }
        draws.iter_mut().for_each(|draw| draw.viewport = Some(viewport.map(|texels| texels / 2)));
        draws
    }

    /// The image for an atlas of this size, if any map that is still drawn needs one.
    pub(super) fn import(
        &mut self,
        cx: &mut FrameContext,
        atlas_size: [u32; 2],
        is_drawn: impl Fn(&u64) -> bool,
    ) -> Result<Option<ImageHandle>, Error> {
        self.in_use.retain(is_drawn);
        if self.in_use.is_empty() {
            return Ok(None);
        }
        // An atlas that changes size has all its maps drawn again.
        let desc = ImageDesc::new(FORMAT, atlas_size.map(|texels| texels / 2));
        import_sized(cx, &mut self.image, self.name, desc).map(Some)
    }
}
