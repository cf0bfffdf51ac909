//! A 16-bit depth image of square maps, each redrawn only when its view changes or something in it moves.
//! Blended casters go into a colour image beside it.

use std::collections::HashMap;

use kajo_gpu::{Draw, Image, ImageDesc, ImageHandle, Load, RasterState, vk};

use super::image::import_sized;
use super::packing::{Packing, Place};
use super::projector::{Depth, Projector};
use super::tints::Tints;
use crate::Error;
use crate::shaders::{self, ShadowView};
use crate::view::{Batch, Candidates, FrameContext, Frustum, Viewer, fullscreen};

pub(super) const FORMAT: vk::Format = vk::Format::D16_UNORM;

/// A map that a frame wants.
pub(super) struct Map {
    /// The same in each frame, and no other map's in its atlas.
    pub(super) name: u64,
    pub(super) projector: Projector,
    pub(super) blur_texels: f32,
    /// Its place among the frame's shadow views.
    pub(super) view: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Casters {
    All,
    /// Those that have never moved.
    Static,
}

/// An atlas is shared out in square blocks.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Grid {
    pub(super) block_texels: u32,
    /// Along the atlas's edge.
    pub(super) max_blocks: u32,
}

/// An atlas's images in one frame.
#[derive(Clone)]
pub(crate) struct AtlasImages {
    pub(crate) depths: ImageHandle,
    pub(crate) tints: ImageHandle,
}

pub(super) struct Atlas {
    name: &'static str,
    casters: Casters,
    grid: Grid,
    packing: Packing,
    image: Option<Image>,
    /// Without these, a blended caster is solid from an alpha of 0.5.
    tints: Option<Tints>,
    /// The maps that are up to date.
    drawn: HashMap<u64, (Place, Projector)>,
    /// The world's change epoch that those are up to date with.
    epoch: u64,
    /// By the last call to `draw`.
    pub(super) drawn_count: u32,
}

impl Atlas {
    pub(super) fn new(name: &'static str, casters: Casters) -> Self {
        Self {
            name,
            casters,
            grid: Grid::default(),
            packing: Packing::default(),
            image: None,
            tints: None,
            drawn: HashMap::new(),
            epoch: 0,
            drawn_count: 0,
        }
    }

    /// With all casters, and partial shadows from the blended ones.
    pub(super) fn tinted(name: &'static str, tints_name: &'static str) -> Self {
        Self { tints: Some(Tints::new(tints_name)), ..Self::new(name, Casters::All) }
    }

    pub(super) fn invalidate(&mut self) {
        self.drawn.clear();
    }

    /// Frees its memory.
    pub(super) fn release(&mut self) {
        let tints = self.tints.as_ref().map(|tints| Tints::new(tints.name));
        *self = Self { tints, ..Self::new(self.name, self.casters) };
    }

    pub(super) fn bytes(&self) -> u64 {
        self.image.as_ref().map_or(0, |image| image.desc().size.map(u64::from).iter().product::<u64>() * 2)
            + self.tints.as_ref().map_or(0, Tints::bytes)
    }

    /// Finds room for maps of these names and sizes, if there is any.
    pub(super) fn reserve(&mut self, grid: Grid, maps: impl IntoIterator<Item = (u64, u32)>) -> bool {
        if grid != self.grid {
            self.release();
            self.grid = grid;
        }
        self.packing.fit(
            &Vec::from_iter(maps.into_iter().map(|(name, size)| (name, size.div_ceil(grid.block_texels)))),
            grid.max_blocks,
        )
    }

    /// Forgets the maps that have lost their place, or that a change in the world touches.
    fn forget_stale(&mut self, cx: &FrameContext) {
        if std::mem::replace(&mut self.epoch, cx.world.changes.next_epoch()) != cx.world.changes.epoch {
            self.invalidate();
        }
        let (camera, changes) = (cx.view.point.position, &cx.world.changes.places);
        let changes =
            Vec::from_iter(changes.iter().filter(|change| change.is_static || self.casters == Casters::All));
        self.drawn.retain(|name, (place, projector)| {
            let is_touched = || {
                let frustum = Frustum::new(projector.scene_to_clip(camera));
                changes.iter().any(|change| frustum.touches(change.bounds, camera))
            };
            self.packing.places.get(name) == Some(place) && (changes.is_empty() || !is_touched())
        });
    }

    /// Brings the maps, which have been reserved, up to date, and fills in their `views`. `blank` stands in for an
    /// image that is not in use.
    pub(super) fn draw(
        &mut self,
        cx: &mut FrameContext,
        maps: &[Map],
        views: &mut [ShadowView],
        blank: &AtlasImages,
    ) -> Result<AtlasImages, Error> {
        self.drawn_count = 0;
        self.forget_stale(cx);
        if maps.is_empty() {
            return Ok(blank.clone());
        }
        let size = self.packing.size.map(|blocks| blocks * self.grid.block_texels);
        if self.image.as_ref().is_none_or(|image| image.size() != size) {
            self.invalidate();
        }
        let mut atlas = import_sized(cx, &mut self.image, self.name, ImageDesc::new(FORMAT, size))?;

        let (mut placed, mut stale, mut casters) = (Vec::new(), Vec::new(), Candidates::new(cx.drawables));
        for map in maps {
            let Some(&place) = self.packing.places.get(&map.name) else { continue };
            let [x, y] = place.corner.map(|blocks| blocks * self.grid.block_texels);
            let viewport = [x, y, map.projector.size, map.projector.size];
            if self.drawn.insert(map.name, (place, map.projector)) != Some((place, map.projector)) {
                let light = Viewer::Light {
                    is_sun: map.projector.depth == Depth::Flattened,
                    is_static_only: self.casters == Casters::Static,
                };
                casters.add_view(map.projector.scene_to_clip(cx.view.point.position), light);
                stale.push((map, viewport));
            }
            placed.push((map, viewport));
        }
        self.drawn_count = stale.len() as u32;
        let (lists, mut draws, mut tint_draws) = (casters.cull(cx.g), Vec::new(), Vec::new());
        for ((map, viewport), batches) in stale.into_iter().zip(&lists.views) {
            draws.extend(self.cast(map, batches).map(|draw| Draw { viewport: Some(viewport), ..draw }));
            if let Some(tints) = &mut self.tints {
                tint_draws.extend(tints.cast(map.name, map.view, &map.projector, viewport, batches));
            }
        }
        for (map, viewport) in placed {
            let has_tint = self.tints.as_ref().is_some_and(|tints| tints.has(map.name));
            views[map.view as usize] =
                ShadowView { has_tint: has_tint.into(), ..view_of(map, cx, viewport, size) };
        }
        let mut tints = match &mut self.tints {
            Some(tints) => tints.import(cx, size, |name| self.drawn.contains_key(name))?,
            None => None,
        };
        if !draws.is_empty() {
            let shadow_views = cx.g.upload("caster views", views);
            // One clear of the whole atlas is far faster than one of each map.
            let load = if self.drawn_count as usize == self.drawn.len() {
                draws.retain(|draw| draw.mesh.is_some());
                Load::Clear([0.0; 4])
            } else {
                Load::Keep
            };
            (lists.bind(cx.g.raster(self.name).depth(&mut atlas, load), &lists.listed))
                .read("shadow_views", &shadow_views)
                .draw(draws);
            if let Some((own, image)) =
                self.tints.as_ref().zip(tints.as_mut()).filter(|_| !tint_draws.is_empty())
            {
                (lists.bind(cx.g.raster(own.name).color(image, Load::Keep), &lists.listed))
                    .read("shadow_views", &shadow_views)
                    .read("atlas", &atlas)
                    .draw(tint_draws);
            }
        }
        Ok(AtlasImages { depths: atlas, tints: tints.unwrap_or_else(|| blank.tints.clone()) })
    }

    /// The draws that clear and fill one map.
    fn cast(&self, map: &Map, batches: &[Batch]) -> impl Iterator<Item = Draw> {
        // Both faces cast, so that a wall with one side still keeps the light out.
        let state = RasterState {
            cull: vk::CullModeFlags::NONE,
            depth_compare: vk::CompareOp::GREATER,
            depth_write: true,
            depth_clamp: map.projector.depth == Depth::Flattened,
            ..RasterState::default()
        };
        let is_parallel = !matches!(map.projector.depth, Depth::Logarithmic(_));
        let programs = match is_parallel {
            true => [&shaders::SHADOW_CAST, &shaders::SHADOW_CAST_MASKED],
            false => [&shaders::SHADOW_CAST_PERSPECTIVE, &shaders::SHADOW_CAST_PERSPECTIVE_MASKED],
        };
        let has_tints = self.tints.is_some();
        let flags = shaders::HAS_TINT_MAP * u32::from(has_tints);
        let draws = batches
            .iter()
            .filter(move |batch| if has_tints { batch.has_solid_parts() } else { batch.is_dense() })
            .map(move |batch| {
                let draw = batch.draw(programs[usize::from(batch.is_masked())], state, map.view, flags);
                if is_parallel && !batch.is_masked() { batch.welded(draw) } else { draw }
            });
        let clear = RasterState { depth_compare: vk::CompareOp::ALWAYS, ..state };
        std::iter::once(fullscreen(&shaders::SHADOW_CLEAR, clear, [0; 4])).chain(draws)
    }
}

fn view_of(map: &Map, cx: &FrameContext, viewport: [u32; 4], atlas_size: [u32; 2]) -> ShadowView {
    let (texel_uv, half) = (atlas_size.map(|length| 1.0 / length as f32), 0.5 * map.projector.size as f32);
    let origin = [0, 1].map(|axis| viewport[axis].wrapping_add(map.projector.fixed_texel()[axis]));
    ShadowView {
        scene_to_clip: map.projector.scene_to_clip(cx.view.point.position).to_cols_array(),
        center_uv: [0, 1].map(|axis| (viewport[axis] as f32 + half) * texel_uv[axis]),
        half_size_uv: texel_uv.map(|texel| half * texel),
        texel_uv,
        depth_from_log: map.projector.depth_from_log(),
        texel_m: map.projector.texel_m,
        blur_texels: map.blur_texels,
        dither_origin: origin[0] & 0xFFFF | origin[1] << 16,
        has_tint: 0,
        padding: [0; 3],
        depth_per_texel: map.projector.depth_per_texel(),
    }
}
