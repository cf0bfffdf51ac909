//! Screen-space reflections, and the occlusion that they find.

use kajo_gpu::{Graph, History, ImageHandle};

use crate::cluster::Surfaces;
use crate::reflection_probes::Reflections;
use crate::settings::ReflectionSettings;
use crate::shaders;
use crate::sky::SkyLight;
use crate::view::{LIGHT_FORMAT, View};

#[derive(Default)]
pub(crate) struct Ssr {
    specular: History,
}

impl Ssr {
    /// The reflected light, and in alpha the share of the reflection that it accounts for.
    pub(crate) fn trace(
        &mut self,
        g: &mut Graph,
        view: &View,
        settings: &ReflectionSettings,
        surfaces: &Surfaces,
        previous_color: &ImageHandle,
        (sky, probes): (&SkyLight, &Reflections),
    ) -> Option<ImageHandle> {
        if !settings.enabled {
            *self = Self::default();
            return None;
        }
        let mut noisy = view.light_image(g, "ssr rays");
        g.compute("ssr trace", &shaders::SSR_TRACE)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("motion", &surfaces.motion)
            .read("previous_color", previous_color)
            .read("previous_depth", &surfaces.previous_depth)
            .read("sky_specular", &sky.specular)
            .write("noisy", &mut noisy)
            .constants(shaders::TraceConstants {
                thickness_m: settings.thickness_m,
                // With no probes, even a noisy hit is better than the sky.
                widest_cone_m: if probes.are_in_use { 0.1 } else { 0.6 },

                shares_rays: settings.share_rays.into(),
            })
            .dispatch(view.pixels());

        let (previous, mut filtered) =
            g.history_image(&mut self.specular, "screen specular", view.desc(LIGHT_FORMAT));
        g.compute("ssr filter", &shaders::SSR_FILTER)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("depth", &surfaces.depth)
            .read("previous_depth", &surfaces.previous_depth)
            .read("surfaces", &surfaces.packed)
            .read("motion", &surfaces.motion)
            .read("noisy", &noisy)
            .read("previous_specular", &previous)
            .write("screen_specular", &mut filtered)
            .dispatch(view.pixels());
        Some(filtered)
    }
}
