//! Screen-space reflections, and the occlusion that they find.

use glam::Vec2;
use kajo_gpu::{History, ImageHandle};

use super::gbuffer::Surfaces;
use crate::light::WorldLight;
use crate::shaders;
use crate::view::{FrameContext, LIGHT_FORMAT, quad_threads};

#[derive(Default)]
pub(crate) struct Ssr {
    specular: History,
}

impl Ssr {
    /// The reflected light, and in alpha the share of the reflection that it accounts for.
    pub(crate) fn trace(
        &mut self,
        cx: FrameContext,
        surfaces: &Surfaces,
        previous_color: &ImageHandle,
        light: &WorldLight,
    ) -> Option<ImageHandle> {
        let (g, view, settings) = (cx.g, cx.view, &cx.settings.reflections);
        if !settings.enabled {
            *self = Self::default();
            return None;
        }
        let phase = view.point.phase as usize;
        let slopes =
            g.upload("ssr slopes", &std::array::from_fn::<_, 9, _>(|place| slope(4 * place + phase)));
        let (previous, mut specular) = g.resizable_history_image(
            &mut self.specular,
            "screen specular",
            view.desc(LIGHT_FORMAT).shared().stored(),
        );
        g.compute("ssr trace", &shaders::SSR_TRACE)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("slopes", &slopes)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("motion", &surfaces.motion)
            .read("previous_color", previous_color)
            .read("previous_depth", &surfaces.previous_depth)
            .read("previous_specular", &previous)
            .read("sky_specular", &light.sky.specular)
            .write("screen_specular", &mut specular)
            .constants(shaders::TraceConstants {
                last_pixel: view.point.size.map(|side| side as i32 - 1),
                thickness_m: settings.thickness_m,
                // With no probes, even a noisy hit is better than the sky.
                cones_per_m: 1.0 / if light.reflections.are_in_use { 0.25 } else { 0.6 },
                max_steps: settings.steps as f32,
                shares_rays: settings.share_rays.into(),
                max_roughness: max_roughness(light),
                padding: 0,
            })
            .dispatch(quad_threads(view.point.size.map(|side| side + shaders::MAX_TILE_SHIFT_PX)));
        Some(specular)
    }
}

/// With a bake, the GI and the occlusion say more of a blunt lobe than a ray does.
pub(crate) fn max_roughness(light: &WorldLight) -> f32 {
    if light.reflections.are_in_use { shaders::BLUNT_ROUGHNESS } else { 2.0 }
}

/// One of 36 on a spiral, spread as GGX's slopes are. The far tail is cut, since it is mostly noise.
fn slope(index: usize) -> Vec2 {
    let share = 0.85 * (index as f32 + 0.5) / 36.0;
    // The frames take neighbouring rings, and each frame's nine go all the way round.
    let turns = (index / 4) as f32 * 0.618_034 + (index % 4) as f32 * 0.25;
    Vec2::from_angle(turns * std::f32::consts::TAU) * (share / (1.0 - share)).sqrt()
}
