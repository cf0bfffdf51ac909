//! One camera's frame: where it is seen from, what it draws, and the context that every pass takes.

mod batch;
mod context;
mod culling;
mod drawables;
mod frustum;
mod hosted;
pub(crate) mod lens;
mod occlusion;
mod reader;
mod viewpoint;

pub(crate) use batch::Batch;
pub(crate) use context::{
    FrameContext, LIGHT_FORMAT, OtherViews, View, fullscreen, overwriting_depth, quad_threads,
};
pub(crate) use culling::{Candidates, Listed, Viewer};
pub(crate) use drawables::Drawables;
pub(crate) use frustum::Frustum;
pub(crate) use occlusion::CameraLists;
pub(crate) use reader::Reader;
pub(crate) use viewpoint::{JITTERS_PX, Viewpoint, upscale_mip_bias};
