//! MSAA clustering: from four samples a pixel to one surface a pixel.

use kajo_gpu::{Graph, History, ImageHandle, vk};

use crate::geometry::Samples;
use crate::settings::ClusterSettings;
use crate::shaders;
use crate::view::View;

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

#[derive(Default)]
pub(crate) struct Cluster {
    depth: History,
}

impl Cluster {
    pub(crate) fn reduce(
        &mut self,
        g: &mut Graph,
        view: &View,
        settings: &ClusterSettings,
        samples: &Samples,
    ) -> Surfaces {
        let (previous_depth, mut depth) =
            g.history_image(&mut self.depth, "depth", view.desc(vk::Format::R32_SFLOAT));
        let mut packed = g.create_image("surfaces", view.desc(vk::Format::R32G32_UINT));
        let mut motion = g.create_image("motion", view.desc(vk::Format::R16G16_SFLOAT));
        let mut offsets = g.create_image("sub-pixel offsets", view.desc(vk::Format::R8_UNORM));
        g.compute(
            "cluster",
            if settings.average_surfaces { &shaders::CLUSTER_AVERAGE } else { &shaders::CLUSTER_FIRST },
        )
        .read("view", &view.constants)
        .read("sample_depth", &samples.depth)
        .read("sample_normal", &samples.normal)
        .read("sample_material", &samples.material)
        .read("sample_motion", &samples.motion)
        .write("depth", &mut depth)
        .write("surfaces", &mut packed)
        .write("motion", &mut motion)
        .write("offsets", &mut offsets)
        .constants(shaders::ClusterConstants { reassign: settings.enabled.into() })
        .dispatch(view.pixels());
        Surfaces { depth, previous_depth, packed, motion, offsets }
    }
}
