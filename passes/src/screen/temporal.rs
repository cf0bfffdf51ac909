//! Temporal anti-aliasing (TAA) and upscaling from four jittered frames.

use kajo_gpu::{History, ImageHandle, Load, RasterState, vk};

use super::gbuffer::Surfaces;
use super::output::{Content, Output};
use crate::settings::UpscaleFilter;
use crate::shaders;
use crate::view::{FrameContext, JITTERS_PX, LIGHT_FORMAT, fullscreen};

#[derive(Default)]
pub(crate) struct Temporal {
    frames: History,
    repeats: History,
}

impl Temporal {
    pub(crate) fn upscale(
        &mut self,
        cx: FrameContext,
        surfaces: &Surfaces,
        color: &ImageHandle,
        output: Output,
    ) {
        if !cx.settings.temporal.enabled {
            *self = Self::default();
            return output.show(cx, color, Content::Light);
        }
        let FrameContext { g, view, settings, .. } = cx;
        let jitters = shaders::Jitters {
            x_px: JITTERS_PX.map(|jitter| jitter.x),
            y_px: JITTERS_PX.map(|jitter| jitter.y),
        };
        let desc = view.desc(LIGHT_FORMAT);
        let (previous_frames, mut frames) = g.history_image(
            &mut self.frames,
            "temporal frames",
            view.desc(vk::Format::R32_UINT).sampled_as(vk::Format::E5B9G9R9_UFLOAT_PACK32).layers(4),
        );
        let (previous_repeats, mut repeats) = g.history_image(&mut self.repeats, "temporal repeats", desc);
        g.compute("temporal reproject", &shaders::TEMPORAL_REPROJECT)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read_mip("color", color, 0)
            .read("depth", &surfaces.depth)
            .read("motion", &surfaces.motion)
            .read("previous_frames", &previous_frames)
            .read("previous_repeats", &previous_repeats)
            .write("frames", &mut frames)
            .write("repeats", &mut repeats)
            .constants(shaders::ReprojectConstants { jitters })
            .dispatch(view.pixels());

        let program = match settings.temporal.filter {
            UpscaleFilter::Bilinear => &shaders::UPSCALE_BILINEAR,
            UpscaleFilter::Mitchell => &shaders::UPSCALE_MITCHELL,
        };
        let parameters = g.upload(
            "upscale parameters",
            &[shaders::UpscaleParameters {
                jitters,
                display: output.display(settings.encoding, Content::Light),
            }],
        );
        g.raster("temporal upscale")
            .color(output.image, Load::DontCare)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("metered", &output.metered)
            .read("parameters", &parameters)
            .read("frames", &frames)
            .draw(vec![fullscreen(program, RasterState::default(), [0; 4])]);
    }
}
