//! What lives on a device across frames: memory, buffers, images, meshes, texture sets and histories.

mod buffer;
mod history;
mod host_image;
mod host_mesh;
mod host_shader;
mod image;
mod image_spec;
mod memory;
mod mesh;
mod object;
mod texture_set;

pub use buffer::Buffer;
pub(crate) use buffer::padded;
pub use history::History;
pub(crate) use history::PingPong;
pub use host_image::{HostImage, HostTexture};
pub use host_mesh::{HostMesh, IndexStream, VertexStream, VertexStreams};
pub use host_shader::HostShader;
pub use image::Image;
pub(crate) use image::ImageObject;
pub(crate) use image_spec::ImageSpec;
use image_spec::format_features;
pub(crate) use memory::Memory;
use memory::MemorySlot;
pub use mesh::MeshBuffer;
pub(crate) use object::{Object, Shape};
pub use texture_set::TextureSet;
