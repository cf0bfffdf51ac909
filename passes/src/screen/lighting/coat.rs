//! What only some surfaces have: a clear coat, with reflections of its own, and a place in the close-up.

use kajo_gpu::{ImageHandle, vk};

use crate::light::WorldLight;
use crate::screen::gbuffer::{LayerSamples, Surfaces};
use crate::screen::indirect::{self, Occluders};
use crate::screen::ssr::Ssr;
use crate::shaders;
use crate::view::FrameContext;

/// As hlsl/lighting/reduce_layers.hlsl describes them, and the coat's reflections, if any is in view.
pub(crate) struct Layers {
    pub(super) layers: ImageHandle,
    pub(super) coat_surfaces: ImageHandle,
    pub(super) gi_specular: Option<ImageHandle>,
    pub(super) screen_specular: Option<ImageHandle>,
}

#[derive(Default)]
pub(crate) struct Coat {
    ssr: Ssr,
}

impl Coat {
    pub(crate) fn reflect(
        &mut self,
        mut cx: FrameContext,
        samples: Option<LayerSamples>,
        surfaces: &Surfaces,
        previous_color: &ImageHandle,
        light: &WorldLight,
    ) -> Option<Layers> {
        if samples.as_ref().is_none_or(|samples| !samples.has_coat) {
            *self = Self::default();
        }
        let LayerSamples { image, has_coat } = samples?;
        let (g, view) = (&mut *cx.g, cx.view);
        let mut layers = g.create_image("layers", view.desc(vk::Format::R8G8_UNORM));
        let mut depth = g.create_image("coat depth", view.desc(vk::Format::R32_SFLOAT));
        let mut packed = g.create_image("coat surfaces", surfaces.packed.desc());
        g.compute("layers reduce", &shaders::REDUCE_LAYERS)
            .read("view", &view.constants)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("sample_layers", &image)
            .write("layers", &mut layers)
            .write("coat_depth", &mut depth)
            .write("coat_surfaces", &mut packed)
            .dispatch(view.pixels());
        let mut result =
            Layers { layers, coat_surfaces: packed.clone(), gi_specular: None, screen_specular: None };
        if has_coat {
            // Rays must meet every surface. The probes need only be read where there is a coat.
            let [previous_depth, motion, offsets] =
                [&surfaces.previous_depth, &surfaces.motion, &surfaces.offsets].map(Clone::clone);
            let coat = Surfaces { depth: surfaces.depth.clone(), previous_depth, packed, motion, offsets };
            result.screen_specular = self.ssr.trace(cx.reborrow(), &coat, previous_color, light);
            let coat = Surfaces { depth, ..coat };
            let found = indirect::lookup(cx.reborrow(), &coat, light, Occluders::Ignored);
            result.gi_specular = Some(indirect::complete(cx, &coat, light, found).specular);
        }
        Some(result)
    }
}
