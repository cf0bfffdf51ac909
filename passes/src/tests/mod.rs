//! Tests that render. They need a Vulkan device, and fail without one.

mod clustering;
mod direct_light;
mod effects;
mod gi;
mod occlusion;
mod quads;
mod reflection_probes;
mod reflections;
pub(crate) mod rig;
pub(crate) mod shapes;
mod sky;
mod surfaces;
mod temporal;
mod world;
