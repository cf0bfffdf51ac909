//! A Vulkan lighting core: global illumination, occlusion, reflections and anti-aliasing.
//!
//! ```
//! use kajo::glam::Vec3;
//! use kajo::gpu::{Device, DeviceOptions, Image, ImageDesc, vk};
//! use kajo::scene::{Camera, Sky, Sun};
//! use kajo::{FrameInput, Renderer};
//!
//! let device = Device::new(&DeviceOptions::default())?;
//! let output = Image::new(&device, "output", ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [64, 36]))?;
//! let mut renderer = Renderer::new(&device)?;
//! renderer.world().set_sky(Sky::Clear)?;
//! renderer.world().set_sun(Sun::daylight(Vec3::new(1.0, 1.0, 1.0)))?;
//! renderer.render(&FrameInput::new(Camera::default()), &output)?;
//! let pixels = renderer.read(&output)?;
//! assert!(pixels[2] > pixels[0], "the sky is blue");
//! # Ok::<(), kajo::Error>(())
//! ```
//!
//! An engine brings its own device to [`gpu::Device::from_host`]. It then draws whole frames with
//! [`Renderer::render_into`], or runs [`Renderer::light`], [`Renderer::cluster`] and [`Renderer::upscale`] on
//! its own G-buffer. docs/integration.md is the guide.

// Each of these imports only those above it.
mod error;

mod settings;

mod report;

mod world;

mod view;

mod light;

mod screen;

mod state;

mod frame;

mod api;

mod shaders {
    include!("../../hlsl/spirv/shaders.rs");
}

#[cfg(test)]
mod test_shaders {
    include!("../../hlsl/spirv/test_shaders.rs");
}
#[cfg(test)]
mod tests;

pub use api::{BakeId, EffectFrame, FrameInput, ProbeLighter, Renderer, ViewId};
pub use error::Error;
#[cfg(feature = "bake")]
pub use kajo_bake as bake;
pub use light::gi::GiResidency;
pub use light::shadows::SunShadowMap;
pub use report::{FrameReport, SpotReading};
pub use screen::host::{GBuffer, LightImages};
pub use settings::*;
pub use world::{
    EvDecalId, FogVolumeId, GiProxy, HostMaterial, InstanceId, InstanceMask, LentTexture, LightId,
    MaterialId, MeshId, SceneIds, Space, TextureId, World, ZoneId,
};
pub use {glam, kajo_gi as baked, kajo_scene as scene};

/// Every program, and the vertices that those with a mesh take.
#[doc(hidden)]
pub fn programs() -> (&'static [kajo_gpu::inspect::Program], &'static kajo_gpu::VertexLayout) {
    (shaders::PROGRAMS, &world::RIGID)
}

/// The device, and what a host lends to it.
pub mod gpu {
    pub use kajo_gpu::{
        Allocation, AllocationRequest, Allocator, Device, DeviceOptions, GpuError, HostDevice, HostImage,
        HostMesh, HostShader, HostTexture, Image, ImageDesc, IndexStream, MemoryLocation, MemoryUse,
        PassTime, Queue, QueueLock, Requirements, Submit, VertexStream, VertexStreams, vk,
    };
}
