//! The image that a frame ends in, and the pass that fills it from one render-sized image.

use kajo_gpu::{BufferHandle, ImageHandle, Load, RasterState, vk};

use crate::settings::Encoding;
use crate::shaders;
use crate::view::{FrameContext, fullscreen};

/// What an image holds.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Content {
    /// Pre-exposed light.
    Light = shaders::CONTENT_LIGHT,
    /// Colours that need no exposure.
    Color = shaders::CONTENT_COLOR,
    /// Occlusion, in alpha.
    Occlusion = shaders::CONTENT_OCCLUSION,
    /// Sub-pixel offsets.
    Offsets = shaders::CONTENT_OFFSETS,
    /// Pre-exposed light, to be shown as bands of exposure.
    FalseColor = shaders::CONTENT_FALSE_COLOR,
}

pub(crate) struct Output<'a> {
    pub(crate) image: &'a mut ImageHandle,
    pub(crate) metered: BufferHandle,
}

impl Output<'_> {
    pub(crate) fn display(&self, encoding: Encoding, content: Content) -> shaders::Display {
        use vk::Format as F;
        let (encode_srgb, steps) = match self.image.desc().format {
            F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 => (false, 255.0),
            F::R16G16B16A16_SFLOAT | F::R32G32B32A32_SFLOAT | F::B10G11R11_UFLOAT_PACK32 => {
                (false, f32::INFINITY)
            }
            F::A2B10G10R10_UNORM_PACK32 | F::A2R10G10B10_UNORM_PACK32 => (true, 1023.0),
            F::R16G16B16A16_UNORM => (true, 65535.0),
            _ => (true, 255.0),
        };
        shaders::Display {
            tone_map: (encoding == Encoding::ToneMapped).into(),
            encode_srgb: encode_srgb.into(),
            dither: 1.0 / steps,
            content: content as u32,
        }
    }

    /// Stretches `shown` over the output.
    pub(crate) fn show(self, cx: FrameContext, shown: &ImageHandle, content: Content) {
        let FrameContext { g, view, settings, .. } = cx;
        let draw = fullscreen(
            &shaders::SHOW,
            RasterState::default(),
            bytemuck::cast(self.display(settings.encoding, content)),
        );
        g.raster("show")
            .color(self.image, Load::DontCare)
            .read("exposure", &view.exposure)
            .read("metered", &self.metered)
            .read("shown", shown)
            .draw(vec![draw]);
    }
}
