//! MSAA clustering: from four samples a pixel to one surface a pixel.

use kajo_gpu::{History, vk};

use super::gbuffer::{Samples, Surfaces};
use crate::shaders;
use crate::view::{FrameContext, quad_threads};

/// `depths` keeps the depth from frame to frame.
pub(crate) fn reduce(cx: FrameContext, samples: &Samples, depths: &mut History) -> Surfaces {
    let (g, view, settings) = (cx.g, cx.view, &cx.settings.clustering);
    let (previous_depth, mut depth) =
        g.resizable_history_image(depths, "depth", view.desc(vk::Format::R32_SFLOAT).shared().stored());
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
    .dispatch(quad_threads(view.point.size));
    Surfaces { depth, previous_depth, packed, motion, offsets }
}
