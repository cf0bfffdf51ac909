//! The resolved, render-sized colour with its mips. Next frame's screen-space passes take light from it.

use kajo_gpu::{Graph, History, ImageDesc, ImageHandle};

use crate::shaders;
use crate::view::{LIGHT_FORMAT, View};

const MOST_MIPS: u32 = 6;

/// Last frame's colour, and the image that this frame's goes into.
pub(crate) fn history(g: &mut Graph, view: &View, history: &mut History) -> (ImageHandle, ImageHandle) {
    g.history_image(history, "color", desc(view))
}

pub(crate) fn desc(view: &View) -> ImageDesc {
    let [width, height] = view.point.size;
    view.desc(LIGHT_FORMAT).mips((width.max(height).ilog2() + 1).min(MOST_MIPS))
}

pub(crate) fn resolve(g: &mut Graph, view: &View, samples: &ImageHandle, color: &mut ImageHandle) {
    g.compute("color resolve", &shaders::COLOR_RESOLVE)
        .read("samples", samples)
        .write_mip("color", color, 0)
        .dispatch(view.pixels());
    make_mips(g, view, color);
}

pub(crate) fn make_mips(g: &mut Graph, view: &View, color: &mut ImageHandle) {
    for mip in 1..color.desc().mips {
        let [width, height] = view.point.size.map(|length| (length >> mip).max(1));
        g.compute("color halve", &shaders::COLOR_HALVE)
            .read_mip("finer", color, mip - 1)
            .write_mip("color", color, mip)
            .dispatch([width, height, 1]);
    }
}
