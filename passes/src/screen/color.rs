//! The resolved, render-sized colour with its mips. Next frame's screen-space passes take light from it.

use kajo_gpu::{Graph, History, ImageDesc, ImageHandle};

use crate::shaders;
use crate::view::{FrameContext, LIGHT_FORMAT, View, quad_threads};

const MAX_MIPS: u32 = 6;

/// Last frame's colour, and the image that this frame's goes into.
pub(crate) fn history(cx: &mut FrameContext, history: &mut History) -> (ImageHandle, ImageHandle) {
    cx.g.resizable_history_image(history, "color", desc(cx.view).shared().stored())
}

pub(crate) fn desc(view: &View) -> ImageDesc {
    let [width, height] = view.point.size;
    view.desc(LIGHT_FORMAT).mips((width.max(height).ilog2() + 1).min(MAX_MIPS))
}

pub(crate) fn resolve(cx: FrameContext, samples: &ImageHandle, color: &mut ImageHandle) {
    let FrameContext { g, view, .. } = cx;
    let halves = view.point.size.iter().all(|side| side % 2 == 0);
    let pass = match halves {
        true => g.compute("color resolve", &shaders::COLOR_RESOLVE_AND_HALVE).write_mip("halved", color, 1),
        false => g.compute("color resolve", &shaders::COLOR_RESOLVE),
    };
    pass.read("samples", samples).write_mip("color", color, 0).dispatch(quad_threads(view.point.size));
    make_mips(g, view, color, 1 + u32::from(halves));
}

pub(crate) fn make_mips(g: &mut Graph, view: &View, color: &mut ImageHandle, first: u32) {
    for mip in first..color.desc().mips {
        let [width, height] = view.point.size.map(|length| (length >> mip).max(1));
        g.compute("color halve", &shaders::COLOR_HALVE)
            .read_mip("finer", color, mip - 1)
            .write_mip("color", color, mip)
            .dispatch([width, height, 1]);
    }
}
