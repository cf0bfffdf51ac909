//! The G-buffer: thin and multisampled as it is drawn, then reduced to one surface a pixel.

use kajo_gpu::{Graph, ImageHandle, vk};

use crate::view::View;

pub(super) const SAMPLES: u32 = 4;

/// The thin 4x MSAA G-buffer.
pub(crate) struct Samples {
    pub(crate) depth: ImageHandle,
    /// Octahedral, in view space.
    pub(crate) normal: ImageHandle,
    /// Smoothness, the root of the specular intensity, translucency, material id.
    pub(crate) material: ImageHandle,
    pub(crate) motion: ImageHandle,
}

impl Samples {
    pub(crate) fn new(g: &mut Graph, view: &View) -> Self {
        let mut target = |name, format| g.create_image(name, view.desc(format).samples(SAMPLES));
        Self {
            depth: target("sample depth", vk::Format::D32_SFLOAT),
            normal: target("sample normal", vk::Format::R16G16_UNORM),
            material: target("sample material", vk::Format::R8G8B8A8_UNORM),
            motion: target("sample motion", vk::Format::R16G16_SFLOAT),
        }
    }
}

/// The extra samples of the thin G-buffer.
pub(crate) struct LayerSamples {
    pub(crate) image: ImageHandle,
    pub(crate) has_coat: bool,
}

/// The reduced G-buffer, which lighting and the screen-space passes read.
pub(crate) struct Surfaces {
    /// Linear, in metres.
    pub(crate) depth: ImageHandle,
    pub(crate) previous_depth: ImageHandle,
    /// As hlsl/lib/surface.hlsli packs them.
    pub(crate) packed: ImageHandle,
    pub(crate) motion: ImageHandle,
    /// As hlsl/cluster/offsets.hlsli describes.
    pub(crate) offsets: ImageHandle,
}
