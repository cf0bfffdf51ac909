//! Kajo's Vulkan device, memory, pipelines and frame graph.
//!
//! A frame is built as a [`Graph`] of passes that say what they read and write, and on which
//! [`Queue`] they run. An [`Executor`] derives every barrier, layout, wait and ownership transfer
//! from that, and submits the passes in the order in which they were written.
//!
//! ```
//! use kajo_gpu::{Device, DeviceOptions, Executor, ExecutorOptions, Graph, Queue};
//!
//! let device = Device::new(&DeviceOptions::default())?;
//! let mut executor = Executor::new(&device, ExecutorOptions::default())?;
//! let mut g = Graph::new();
//! let mut counts = g.create_buffer("counts", 8);
//! g.on(Queue::Compute).fill_buffer("clear counts", &mut counts, 0x0707_0707);
//! let result = g.on(Queue::Graphics).read_back(&counts);
//! executor.execute(g)?;
//! assert_eq!(executor.wait_for(result)?, [7; 8]);
//! # Ok::<(), kajo_gpu::GpuError>(())
//! ```
#![allow(unsafe_code)]

mod buffer;
mod device;
mod draw;
mod error;
mod executor;
mod format;
mod graph;
mod history;
mod host;
mod image;
mod image_desc;
mod memory;
mod pipeline;
mod program;
mod schedule;
mod texture_set;

pub use ash::vk;
pub use buffer::Buffer;
pub use device::{Device, DeviceOptions, HostDevice, Queue, QueueLock, Requirements};
pub use draw::{Blend, Draw, MeshBuffer, RasterState, VertexLayout};
pub use error::GpuError;
pub use executor::{Executor, ExecutorOptions, MemoryUse, PassTime};
#[doc(hidden)]
pub use graph::inspect;
pub use graph::{BufferHandle, ComputePass, Graph, Handle, ImageHandle, Load, RasterPass, Readback};
pub use history::History;
pub use host::{HostImage, Submit};
pub use image::Image;
pub use image_desc::ImageDesc;
pub use program::{
    BindingKind, ComputeProgram, FixedSampler, Interface, RasterProgram, ShaderCode, TextureShape,
};
pub use texture_set::{SamplerDesc, TextureSet};

/// No update made under these locks can be left half done by a panic, so poison is ignored.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
