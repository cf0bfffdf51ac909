//! Vertex and index buffers.

use std::sync::Arc;

use ash::vk;

use super::Buffer;
use crate::desc::VertexLayout;
use crate::device::Device;
use crate::error::{GpuError, Result};

/// An indexed triangle list on the GPU. Clones share it.
#[derive(Clone, Debug)]
pub struct MeshBuffer {
    /// The indices, and then the vertices that it was made with.
    pub(crate) buffer: Buffer,
    pub(crate) writable_vertices: Option<Buffer>,
    pub(crate) layout: &'static VertexLayout,
    pub(crate) index_count: u32,
}

impl MeshBuffer {
    /// It is uploaded before the next frame's passes.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        vertex_bytes: &[u8],
        layout: &'static VertexLayout,
        indices: &[u32],
    ) -> Result<Self> {
        let invalid = |cause| GpuError::Invalid(format!("mesh '{name}' {cause}"));
        let vertex_count = vertex_bytes.len().checked_div(layout.stride as usize).unwrap_or(0);
        if let Some(index) = indices.iter().find(|&&index| index as usize >= vertex_count) {
            return Err(invalid(format!("uses vertex {index}, but has only {vertex_count}")));
        }
        let index_count = indices.len().try_into().map_err(|_| invalid("has too many indices".into()))?;
        let buffer =
            Buffer::with_data(device, name, &[bytemuck::cast_slice(indices), vertex_bytes].concat())?;
        Ok(Self { buffer, writable_vertices: None, layout, index_count })
    }

    /// The same triangles, with their vertices taken from `vertices`, which a pass may import and write.
    /// The graph orders draws and writes, on any queue. The indices are shared, not copied.
    pub fn with_vertices(&self, vertices: &Buffer) -> Result<Self> {
        let needed_bytes = self.buffer.size_bytes() - self.index_bytes();
        if vertices.size_bytes() < needed_bytes || !Arc::ptr_eq(&vertices.0.device, &self.buffer.0.device) {
            let (mesh, given) = (&self.buffer.0.name, &vertices.0.name);
            return Err(GpuError::Invalid(format!(
                "mesh '{mesh}' needs {needed_bytes} bytes of vertices on its device, which '{given}' is not"
            )));
        }
        Ok(Self { writable_vertices: Some(vertices.clone()), ..self.clone() })
    }

    /// Three for each triangle.
    pub fn index_count(&self) -> u32 {
        self.index_count
    }

    /// The buffer that draws take vertices from, and their offset in it.
    pub(crate) fn vertices(&self) -> (vk::Buffer, u64) {
        self.writable_vertices.as_ref().map_or((self.buffer.0.raw, self.index_bytes()), |own| (own.0.raw, 0))
    }

    fn index_bytes(&self) -> u64 {
        4 * u64::from(self.index_count)
    }
}
