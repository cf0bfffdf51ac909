//! One camera's frame: where it is seen from, what it draws, and the context that every pass takes.

mod context;
mod drawables;
mod frustum;
pub(crate) mod lens;
mod reader;
mod viewpoint;

pub(crate) use context::{FrameContext, LIGHT_FORMAT, View, fullscreen, quad_threads};
pub(crate) use drawables::{Batch, Drawables};
pub(crate) use frustum::Frustum;
pub(crate) use reader::Reader;
pub(crate) use viewpoint::{JITTERS_PX, Viewpoint, upscale_mip_bias};
