//! Temporal anti-aliasing (TAA) and upscaling, with either kind of history, and the sharpening after it.

mod four_frames;
mod inputs;
mod running;

use glam::UVec2;
use kajo_gpu::{ImageHandle, Load, RasterState};

use super::output::{Content, Output};
use crate::settings::{TemporalHistory, UpscaleFilter};
use crate::shaders;
use crate::view::{FrameContext, fullscreen};
use four_frames::FourFrames;
pub(crate) use inputs::{HostHints, TemporalInputs};
use running::Running;

/// The history that the last frame left.
#[derive(Default)]
pub(crate) struct Temporal {
    running: Option<Running>,
    four_frames: Option<FourFrames>,
}

impl Temporal {
    pub(crate) fn upscale(&mut self, mut cx: FrameContext, inputs: &TemporalInputs, mut output: Output) {
        let settings = &cx.settings.temporal;
        let Self { running, four_frames } = std::mem::take(self);
        if !settings.enabled {
            return output.show(cx, inputs.color, Content::Light);
        }
        let unsharpened = match (settings.history, settings.filter) {
            (TemporalHistory::Running, UpscaleFilter::Bilinear) => {
                self.running.insert(running.unwrap_or_default()).upscale(cx.reborrow(), inputs, &mut output)
            }
            _ => {
                let frames = self.four_frames.insert(four_frames.unwrap_or_default());
                frames.upscale(cx.reborrow(), inputs, &mut output)
            }
        };
        if let Some(upscaled) = unsharpened {
            sharpen(cx, &upscaled, output);
        }
    }
}

fn sharpen(cx: FrameContext, upscaled: &ImageHandle, output: Output) {
    let FrameContext { g, view, settings, .. } = cx;
    let parameters = shaders::SharpenParameters {
        display: output.display(settings.encoding, Content::Light),
        pixel_uv: UVec2::from(upscaled.size()).as_vec2().recip().into(),
        strength: settings.temporal.sharpness,
        padding: 0,
    };
    let parameters = g.upload("sharpen parameters", &[parameters]);
    g.raster("temporal sharpen")
        .color(output.image, Load::DontCare)
        .read("exposure", &view.exposure)
        .read("metered", &output.metered)
        .read("parameters", &parameters)
        .read("upscaled", upscaled)
        .draw(vec![fullscreen(&shaders::TEMPORAL_SHARPEN, RasterState::default(), [0; 4])]);
}
