//! A depth image of square tiles, each redrawn only when its view or its casters change.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use glam::{DMat4, Vec3};
use kajo_gpu::{Device, Draw, Graph, Image, ImageDesc, ImageHandle, Load, RasterState, vk};

use crate::Error;
use crate::geometry::{Drawables, fullscreen};
use crate::shaders::{self, ShadowView};

/// A light's view. It is in doubles, so that it can be made relative to any camera exactly.
pub(super) struct Projector {
    pub(super) world_to_clip: DMat4,
    /// A texel's width at a clip-space w of 1.
    pub(super) texel_m: f32,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub(super) struct Layout {
    pub(super) columns: u32,
    pub(super) tile_size: u32,
}

impl Layout {
    pub(super) fn capacity(self) -> u32 {
        self.columns * self.columns
    }

    fn viewport(self, tile: u32) -> [u32; 4] {
        [
            tile % self.columns * self.tile_size,
            tile / self.columns * self.tile_size,
            self.tile_size,
            self.tile_size,
        ]
    }

    fn view(self, tile: u32, projector: &Projector, camera: Vec3) -> ShadowView {
        let scene_to_clip = projector.world_to_clip * DMat4::from_translation(camera.as_dvec3());
        ShadowView {
            scene_to_clip: scene_to_clip.as_mat4().to_cols_array(),
            atlas_center_uv: [tile % self.columns, tile / self.columns]
                .map(|place| (place as f32 + 0.5) / self.columns as f32),
            atlas_half_size_uv: 0.5 / self.columns as f32,
            texel_m: projector.texel_m,
        }
    }
}

pub(super) struct Atlas {
    name: &'static str,
    format: vk::Format,
    /// Whether casters before the near plane are flattened onto it, as suits a light that is far away.
    clamps_depth: bool,
    image: Option<(u32, Image)>,
    /// A hash of what each tile holds.
    contents: Vec<u64>,
}

impl Atlas {
    pub(super) fn new(name: &'static str, format: vk::Format, clamps_depth: bool) -> Self {
        Self { name, format, clamps_depth, image: None, contents: Vec::new() }
    }

    pub(super) fn invalidate(&mut self) {
        self.contents.clear();
    }

    /// Makes sure of an image for `layout`. With none, it keeps whatever image it has.
    pub(super) fn allocate(&mut self, device: &Arc<Device>, layout: Option<Layout>) -> Result<Image, Error> {
        let wanted = layout.map(|layout| layout.columns * layout.tile_size);
        match &self.image {
            Some((size, image)) if wanted.is_none_or(|wanted| wanted == *size) => Ok(image.clone()),
            _ => {
                let size = wanted.unwrap_or(1);
                let image = Image::new(device, self.name, ImageDesc::new(self.format, [size; 2]))?;
                self.image = Some((size, image.clone()));
                self.invalidate();
                Ok(image)
            }
        }
    }

    /// Brings the first tiles up to date with `projectors`, and returns their views.
    pub(super) fn draw(
        &mut self,
        g: &mut Graph,
        atlas: &mut ImageHandle,
        layout: Layout,
        projectors: &[Projector],
        drawables: &Drawables,
        camera: Vec3,
    ) -> Vec<ShadowView> {
        let views: Vec<ShadowView> =
            (0..).zip(projectors).map(|(tile, projector)| layout.view(tile, projector, camera)).collect();
        let is_new = self.contents.is_empty();
        self.contents.resize(self.contents.len().max(views.len()).max(1), 0);

        // Both faces cast, so that a wall with one side still keeps the sun out.
        let cast = RasterState {
            cull: vk::CullModeFlags::NONE,
            depth_compare: vk::CompareOp::GREATER,
            depth_write: true,
            depth_clamp: self.clamps_depth,
            ..RasterState::default()
        };
        let clear = RasterState { depth_compare: vk::CompareOp::ALWAYS, ..cast };
        let (mut draws, mut listed) = (Vec::new(), Vec::new());
        for (tile, (view, projector)) in (0..).zip(views.iter().zip(projectors)) {
            let casters = drawables.cull(glam::Mat4::from_cols_array(&view.scene_to_clip));
            let mut hasher = DefaultHasher::new();
            (layout, projector.world_to_clip.to_cols_array().map(f64::to_bits)).hash(&mut hasher);
            casters.revisions().for_each(|revision| hasher.write_u64(revision));
            if std::mem::replace(&mut self.contents[tile as usize], hasher.finish()) == hasher.finish() {
                continue;
            }
            let viewport = Some(layout.viewport(tile));
            if !is_new {
                draws.push(Draw { viewport, ..fullscreen(&shaders::SHADOW_CLEAR, clear, [0; 4]) });
            }
            draws.extend(casters.batches(&mut listed).iter().map(|batch| {
                let program =
                    if batch.is_masked() { &shaders::SHADOW_CAST_MASKED } else { &shaders::SHADOW_CAST };
                Draw { viewport, ..batch.draw(program, cast, tile) }
            }));
        }
        if is_new || !draws.is_empty() {
            let (shadow_views, listed) = (g.upload("caster views", &views), g.upload("casters", &listed));
            g.raster(self.name)
                .depth(atlas, if is_new { Load::Clear([0.0; 4]) } else { Load::Keep })
                .read("shadow_views", &shadow_views)
                .read("instances", &drawables.instances)
                .read("listed_instances", &listed)
                .read("materials", &drawables.materials)
                .draw(draws);
        }
        views
    }
}
