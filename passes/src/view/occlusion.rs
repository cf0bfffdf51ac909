//! What one camera draws, less what a depth pyramid shows to be hidden.

use glam::{Mat4, Vec3};
use kajo_gpu::{BufferHandle, History, ImageHandle};

use super::context::FrameContext;
use super::culling::{Candidates, DrawLists, Listed, Viewer};
use crate::report::DrawnCount;
use crate::shaders::{self, PYRAMID_BLOCK_PX, PYRAMID_BLOCK_WORDS};

pub(crate) struct CameraLists<'d> {
    pub(crate) lists: DrawLists<'d>,
    /// This frame's, until it is made.
    pyramid: Option<BufferHandle>,
}

impl<'d> CameraLists<'d> {
    /// Lists what last frame's pyramid does not hide. That pyramid may be of anything, as [`Self::retest`] follows.
    pub(crate) fn cull(cx: &mut FrameContext<'d>, pyramids: &mut History) -> Self {
        let (g, view, mut candidates) = (&mut *cx.g, cx.view, Candidates::new(cx.drawables));
        // A pixel wider, for the jitter.
        let size = view.point.size_px();
        let widen = Mat4::from_scale(Vec3::from((size / (size + 2.0), 1.0)));
        candidates.add_view(widen * view.point.scene_to_clip(), Viewer::Camera { layers: view.layers });
        if candidates.triangles() <= cx.settings.occlusion_culling_triangles.into() {
            pyramids.reset();
            return Self { lists: candidates.cull(g), pyramid: None };
        }
        let blocks: u32 = view.point.size.map(|side| side.div_ceil(PYRAMID_BLOCK_PX)).iter().product();
        let (previous, pyramid) =
            g.history_buffer(pyramids, "depth pyramid", u64::from(4 * PYRAMID_BLOCK_WORDS * blocks));
        let lists = candidates.cull_on_gpu(g, &shaders::CULL_EARLY, |pass| {
            pass.read("view", &view.constants).read("pyramid", &previous)
        });
        Self { lists, pyramid: Some(pyramid) }
    }

    /// Given the 4x MSAA depth of the first list, returns what was wrongly left out of that, and adds it to the list.
    pub(crate) fn retest(&mut self, cx: &mut FrameContext, depth: &ImageHandle) -> Option<Listed> {
        let (g, view, lists) = (&mut *cx.g, cx.view, &mut self.lists);
        let Some(culling) = &mut lists.on_gpu else {
            let count = lists.views.iter().flatten().map(|batch| batch.count).sum();
            cx.report.recording.drawn = DrawnCount::Known(count);
            return None;
        };
        let late = self.pyramid.take().map(|mut pyramid| {
            let [across, down] = view.point.size.map(|side| side.div_ceil(4));
            g.compute("culling: depth pyramid", &shaders::DEPTH_PYRAMID)
                .read("view", &view.constants)
                .read("sample_depth", depth)
                .write("pyramid", &mut pyramid)
                .dispatch([across, down, 1]);
            let mut late = g.create_buffer("instances kept late", culling.kept.size_bytes());
            (culling.pass(g, "culling: retest", &shaders::CULL_LATE, cx.drawables))
                .read("view", &view.constants)
                .read("pyramid", &pyramid)
                .modify("kept", &mut culling.kept)
                .write("kept_late", &mut late)
                .write("total", &mut culling.total)
                .dispatch(culling.threads());
            lists.listed = culling.list(g, cx.drawables, &culling.kept);
            late
        });
        cx.report.recording.drawn = DrawnCount::OnDevice(g.read_back(&culling.total));
        late.map(|late| culling.list(g, cx.drawables, &late))
    }
}
