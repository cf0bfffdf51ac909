//! Kajo's ray tracer, GI baker and reference path tracer.

mod check;
mod content;
mod error;

mod octree;
mod plan;
mod progress;
mod radiosity;
mod ray_budget;
mod reference;
mod reflections;
mod sampling;
mod settings;
mod space;
#[cfg(test)]
mod tests;
mod trace;
mod tree;
mod tuning;
mod volumes;
mod whole_scene;

pub use check::{Finding, Flaw, check_materials};
pub use content::{cache_key, lit_cache_key, scene_hash};
pub use error::BakeError;
pub use octree::bake_octree;
pub use plan::{BakePlan, bake};
pub use ray_budget::DetailBudget;
pub use reference::{ReferenceSettings, reference};
pub use settings::BakeSettings;
pub use trace::{RayCaster, RayHit, find_outlines};
pub use volumes::{VolumeBake, VolumeRays, volume_around};
