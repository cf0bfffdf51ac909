//! Kajo's ray tracer, GI baker and reference path tracer.

mod check;
mod content;
mod error;
mod plan;
mod reference;
mod reflections;
mod sampling;
mod settings;
#[cfg(test)]
mod tests;
mod trace;
mod tree;

pub use check::{Finding, Flaw, check_materials};
pub use content::{cache_key, scene_hash};
pub use error::BakeError;
pub use plan::{BakePlan, bake};
pub use reference::{ReferenceSettings, reference};
pub use settings::BakeSettings;
pub use trace::{RayCaster, RayHit};
