//! The participating medium, and the froxel grid that both the fog and the lamps' cells follow.

use kajo_scene::{FogSettings, FogVolume, luminance};

use crate::shaders;
use crate::view::{FrameContext, Frustum};

pub(super) const SLICES: u32 = 64;

/// Depth is `scale * (2^octaves - 1)`, in the froxels and in the lamps' cells alike.
pub(super) fn slice_scale_m(settings: &FogSettings) -> f32 {
    settings.distance_m / ((SLICES as f32 / shaders::FROXELS_PER_OCTAVE).exp2() - 1.0)
}

pub(super) fn volumes_in_view<'w>(cx: &FrameContext<'w>) -> impl Iterator<Item = &'w FogVolume> + use<'w> {
    let (frustum, camera) = (Frustum::new(cx.view.point.scene_to_clip()), cx.view.point.position);
    cx.world
        .fog_volumes
        .values()
        .filter(move |volume| volume.density_per_m > 0.0 && frustum.touches(volume.region.bounds(), camera))
}

/// The grid's size, if the frame shows any fog. A froxel is never smaller than a lit pixel.
pub(super) fn froxels(cx: &FrameContext) -> Option<[u32; 3]> {
    let settings = &cx.settings.fog;
    let across = |axis: usize| {
        ((cx.view.output_size[axis] as f32 / settings.froxel_px).ceil() as u32).min(cx.view.point.size[axis])
    };
    let has_fog = !cx.world.fog.is_clear() || volumes_in_view(cx).next().is_some();
    (settings.enabled && has_fog).then(|| [across(0), across(1), SLICES])
}

pub(super) fn air(cx: &FrameContext) -> shaders::Air {
    let (fog, camera_y) = (&cx.world.fog, cx.view.point.position.y);
    shaders::Air {
        density: fog.density_per_m,
        top_m: fog.top_m - camera_y,
        height_density: fog.height_density_per_m,
        base_m: fog.base_m - camera_y,
        albedo: fog.albedo.into(),
        falloff_m: fog.falloff_m,
        froxels: froxels(cx).unwrap_or_default(),
        slice_scale_m: slice_scale_m(&cx.settings.fog),
        anisotropy: fog.anisotropy,
        sun_loss: 1.0 - luminance(fog.albedo) * 0.5 * (1.0 + fog.anisotropy),
        padding: [0; 2],
    }
}
