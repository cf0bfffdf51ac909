//! Kajo's C API. `include/kajo.h` is generated from this crate, and opens with the rules for callers.
//!
//! Every `unsafe fn` here rests on one promise: a pointer that is not null points to what the header
//! says, and Vulkan handles are as docs/integration.md describes. So none repeats it.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn, clippy::missing_safety_doc)]

mod abi;
mod allocator;
mod assets;
mod bake;
mod bake_job;
mod bake_scene;
mod error;
mod frame;
mod gi_layout;
mod host_material;
mod hulls;
mod instances;
mod lights;
mod live;
mod parts;
mod placed_bakes;
mod places;
mod renderer;
mod report;
mod scenes;
mod settings;
mod streams;
#[cfg(test)]
mod tests;
mod views;
mod world;

pub use allocator::*;
pub use assets::*;
pub use bake::*;
pub use bake_job::*;
pub use bake_scene::*;
pub use error::*;
pub use frame::*;
pub use gi_layout::*;
pub use host_material::*;
pub use hulls::*;
pub use instances::*;
pub use lights::*;
pub use live::*;
pub use parts::*;
pub use placed_bakes::*;
pub use places::*;
pub use renderer::*;
pub use report::*;
pub use scenes::*;
pub use settings::*;
pub use streams::*;
pub use views::*;
pub use world::*;

/// The header's version: a million times the major, a thousand times the minor, and the patch.
pub const KAJO_VERSION: u32 = 1000;

/// The library's version, as KAJO_VERSION counts. It serves a header of that version or any earlier one.
#[unsafe(no_mangle)]
pub extern "C" fn kajo_version() -> u32 {
    KAJO_VERSION
}
