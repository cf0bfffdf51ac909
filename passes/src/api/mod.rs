//! What a host calls: the whole renderer and the single effects, both thin over the schedule.

mod effects;
mod gi;
mod input;
mod lighter;
mod renderer;
mod whole_frame;

pub use input::{EffectFrame, FrameInput};
pub use lighter::ProbeLighter;
pub use renderer::Renderer;
