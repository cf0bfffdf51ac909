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

// Each module imports only those above it.
mod error;

mod desc;
mod sync;

mod context;

mod pipeline;

mod device;

mod resource;

mod graph;

mod schedule;

mod executor;

pub use ash::vk;
pub use context::{
    Allocation, AllocationRequest, Allocator, DeviceOptions, HostDevice, ListedDevice, MemoryLocation,
    QueueLock, Requirements,
};
pub use desc::{
    BindingKind, Blend, ComputeProgram, FixedSampler, ImageDesc, Interface, RasterProgram, RasterState,
    SamplerDesc, ShaderCode, TextureShape, VertexLayout,
};
pub use device::{Device, Purpose};
pub use error::GpuError;
pub use executor::{Executor, ExecutorOptions, MemoryUse, PassTime, Submit};
#[doc(hidden)]
pub use executor::{LastingUse, PlannedPass};
#[doc(hidden)]
pub use graph::inspect;
pub use graph::{BufferHandle, ComputePass, Draw, Graph, Handle, ImageHandle, Load, RasterPass, Readback};
pub use resource::{
    Buffer, History, HostImage, HostMesh, HostShader, HostTexture, Image, IndexStream, MeshBuffer,
    TextureSet, VertexStream, VertexStreams,
};
pub use sync::Queue;
