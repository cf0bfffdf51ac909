//! The image that a frame ends in, and the pass that fills it from one render-sized image.

use kajo_gpu::{BufferHandle, ImageDesc, ImageHandle, Load, RasterState, vk};

use crate::settings::{Encoding, Settings};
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

    /// Has `draw` fill it. For an HDR display, that draws cd/m², or if it shows no light, colours, and a pass encodes them.
    pub(crate) fn fill<R>(
        self,
        mut cx: FrameContext,
        is_light: bool,
        draw: impl FnOnce(FrameContext, Output) -> R,
    ) -> R {
        let Settings { encoding, hdr, .. } = *cx.settings;
        if !matches!(encoding, Encoding::Hdr10 | Encoding::ScRgb) {
            return draw(cx, self);
        }
        let plain = if is_light { Encoding::Luminance } else { Encoding::ToneMapped };
        let settings = &Settings { encoding: plain, ..cx.settings.clone() };
        let mut source = cx
            .g
            .create_image("before hdr", ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, self.image.size()));
        let result = draw(
            FrameContext { settings, ..cx.reborrow() },
            Output { image: &mut source, metered: self.metered.clone() },
        );
        let constants = shaders::HdrConstants {
            white_nits: hdr.white_nits,
            peak: hdr.peak_nits / hdr.white_nits,
            is_pq: (encoding == Encoding::Hdr10).into(),
            is_light: is_light.into(),
        };
        (cx.g.raster("hdr encoding").color(self.image, Load::DontCare))
            .read("exposure", &cx.view.exposure)
            .read("metered", &self.metered)
            .read("source", &source)
            .draw(vec![fullscreen(&shaders::HOST_HDR, RasterState::default(), bytemuck::cast(constants))]);
        result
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
