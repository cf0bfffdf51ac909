//! What a host calls: the whole renderer and the single effects, both thin over the schedule.

mod effects;
mod gi;
mod input;
mod lighter;
mod placed_gi;
mod renderer;
mod two_part_frame;
mod views;
mod whole_frame;

pub use input::{EffectFrame, FrameInput};
pub use lighter::ProbeLighter;
pub use placed_gi::BakeId;
pub use renderer::Renderer;
pub use views::ViewId;
