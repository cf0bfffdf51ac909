//! Kajo's ray tracer, GI baker and reference path tracer.

mod error;
mod reference;
mod sampling;
mod trace;

pub use error::BakeError;
pub use reference::{ReferenceSettings, reference};
pub use trace::{RayCaster, RayHit};
