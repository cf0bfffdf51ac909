//! MSAA clustering: from four samples a pixel to one surface a pixel.

use glam::{DMat4, Mat4, Vec2, Vec3};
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
    let [change_x, change_y, change_w] = change_of_place(&view.values);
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
    .constants(shaders::ClusterConstants { change_x, change_y, change_w, reassign: settings.enabled.into() })
    .dispatch(quad_threads(view.point.size));
    Surfaces { depth, previous_depth, packed, motion, offsets }
}

/// The rows that hlsl/cluster/motion.hlsli describes.
fn change_of_place(view: &shaders::View) -> [[f32; 4]; 3] {
    let matrix = |columns| Mat4::from_cols_array(columns).as_dmat4();
    let (now, half_px) = (matrix(&view.scene_to_clip), 0.5 * Vec2::from(view.size).as_dvec2());
    let movement = DMat4::from_translation(Vec3::from(view.camera_movement).as_dvec3());
    let to_pixel = DMat4::from_translation((half_px + Vec2::from(view.jitter_px).as_dvec2()).extend(0.0))
        * DMat4::from_scale(half_px.extend(1.0));
    let change =
        to_pixel * (matrix(&view.previous_scene_to_clip) * movement - now) * (to_pixel * now).inverse();
    [0, 1, 3].map(|row| change.row(row).as_vec4().into())
}
