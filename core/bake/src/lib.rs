//! Kajo's ray tracer, GI baker and reference path tracer.
//!
//! [`BakeJob`] bakes by any method, and [`BakePlan`] bakes a tree cell by cell.

mod cell;
mod check;
mod content;
mod control;
mod daylight;
mod edit;
mod error;
mod farm;
mod job;
mod live;
mod mend;
mod octree;
mod outcome;
mod plan;
mod progress;
mod radiosity;
mod ray_budget;
mod reference;
mod reflections;
mod sampling;
mod settings;
mod simd;
mod space;
mod stand_ins;
mod store;
#[cfg(test)]
mod tests;
mod trace;
mod tree;
mod tuning;
mod volumes;
mod whole_scene;

pub use check::{Finding, Flaw, check_materials};
pub use content::{cache_key, is_bake_of, lit_cache_key, scene_hash};
pub use control::BakeProgress;
pub use error::BakeError;
pub use farm::{FarmFolder, FarmTask, bake_packed_cell};
pub use job::BakeJob;
pub use mend::{Repair, mend_scene};
pub use octree::bake_octree;
pub use outcome::{BakeOutcome, DetailBudget};
pub use plan::{BakePlan, bake};

pub use reference::{LightTerms, ReferenceSettings, ReferenceTracer, reference};
pub use settings::{BakeSettings, Reuse};
pub use stand_ins::add_emitter_lights;
pub use trace::{RayCaster, RayHit, find_outlines};
pub use volumes::{VolumeBake, VolumeRays, volume_around};
