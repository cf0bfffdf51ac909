//! Tests that render. They need a Vulkan device, and fail without one.

mod animation;
mod bench;
mod clustering;
mod device_faults;
mod direct_light;
mod effects;
mod exposure;
mod faults;
mod faulty_driver;
mod fog;
mod gi;
mod gi_methods;
mod lamps;
mod layers;
mod occlusion;
mod orthographic;
mod quads;
mod reflection_probes;
mod reflections;
pub(crate) mod rig;
mod shadows;
pub(crate) mod shapes;
mod sky;
mod surfaces;
mod temporal;
mod transparency;
mod world;
