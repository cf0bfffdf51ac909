//! A history of four jittered frames, each at the size that it was lit at.

use kajo_gpu::{History, ImageDesc, ImageHandle, Load, RasterState, vk};

use super::inputs::TemporalInputs;
use crate::screen::output::{Content, Output};
use crate::settings::UpscaleFilter;
use crate::shaders;
use crate::view::{FrameContext, JITTERS_PX, LIGHT_FORMAT, fullscreen};

#[derive(Default)]
pub(super) struct FourFrames {
    frames: History,
    repeats: History,
    occupants: History,
    has_frames: bool,
}

impl FourFrames {
    /// Fills `output`, or if it is to be sharpened, returns what from.
    pub(super) fn upscale(
        &mut self,
        cx: FrameContext,
        inputs: &TemporalInputs,
        output: &mut Output,
    ) -> Option<ImageHandle> {
        let FrameContext { g, view, settings, .. } = cx;
        let jitters = shaders::Jitters {
            x_px: JITTERS_PX.map(|jitter| jitter.x),
            y_px: JITTERS_PX.map(|jitter| jitter.y),
        };
        let words = view.desc(vk::Format::R32_UINT).stored();
        let (previous_frames, mut frames) = g.resizable_history_image(
            &mut self.frames,
            "temporal frames",
            words.sampled_as(vk::Format::E5B9G9R9_UFLOAT_PACK32).layers(4),
        );
        let (previous_repeats, mut repeats) =
            g.history_image(&mut self.repeats, "temporal repeats", view.desc(LIGHT_FORMAT).stored());
        let (previous_occupants, mut occupants) =
            g.resizable_history_image(&mut self.occupants, "temporal occupants", words);
        inputs
            .bind(g.compute("temporal reproject", &shaders::TEMPORAL_REPROJECT), view)
            .read("previous_frames", &previous_frames)
            .read("previous_repeats", &previous_repeats)
            .read("previous_occupants", &previous_occupants)
            .write("frames", &mut frames)
            .write("repeats", &mut repeats)
            .write("occupants", &mut occupants)
            .constants(shaders::ReprojectConstants {
                jitters,
                previous_size: previous_frames.size().map(|side| side as f32),
                has_mask: inputs.has_mask(),
                has_frames: std::mem::replace(&mut self.has_frames, true).into(),
            })
            .dispatch(view.pixels());

        let program = match settings.temporal.filter {
            UpscaleFilter::Bilinear => &shaders::UPSCALE_BILINEAR,
            UpscaleFilter::Mitchell => &shaders::UPSCALE_MITCHELL,
        };
        let mut upscaled = (settings.temporal.sharpness > 0.0)
            .then(|| g.create_image("temporal upscaled", ImageDesc::new(LIGHT_FORMAT, output.image.size())));
        let parameters = shaders::UpscaleParameters {
            jitters,
            display: output.display(settings.encoding, Content::Light),
            is_sharpened: upscaled.is_some().into(),
            padding: [0; 3],
        };
        let parameters = g.upload("upscale parameters", &[parameters]);
        g.raster("temporal upscale")
            .color(upscaled.as_mut().unwrap_or(output.image), Load::DontCare)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("metered", &output.metered)
            .read("parameters", &parameters)
            .read("frames", &frames)
            .draw(vec![fullscreen(program, RasterState::default(), [0; 4])]);
        upscaled
    }
}
