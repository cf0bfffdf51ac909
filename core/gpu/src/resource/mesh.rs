//! Vertex and index buffers.

use std::sync::Arc;

use ash::vk;

use super::{Buffer, HostMesh, IndexStream, VertexStream};
use crate::desc::{MAX_STREAMS, VertexLayout, format};
use crate::device::{Device, Purpose};
use crate::error::{GpuError, Result};

/// An indexed triangle list on the GPU. Clones share it.
#[derive(Clone, Debug)]
pub struct MeshBuffer {
    /// The indices, and then the vertices that it was made with.
    pub(crate) buffer: Buffer,
    pub(crate) writable_vertices: Option<Buffer>,
    pub(crate) layout: &'static VertexLayout,
    pub(crate) index_count: u32,
    pub(crate) index_type: vk::IndexType,
    /// If it is a host's. `buffer` then holds only the values of the attributes that it lacks.
    pub(crate) lent: Option<Arc<LentStreams>>,
}

#[derive(Debug)]
pub(crate) struct LentStreams {
    pub(crate) indices: IndexStream,
    /// By location.
    pub(crate) vertices: [VertexStream; MAX_STREAMS],
}

static NO_LAYOUT: VertexLayout = VertexLayout { stride: 0, attributes: &[] };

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
        let (index_type, mut bytes) = if vertex_count <= u16::MAX.into() {
            (vk::IndexType::UINT16, indices.iter().flat_map(|&index| (index as u16).to_le_bytes()).collect())
        } else {
            (vk::IndexType::UINT32, bytemuck::cast_slice(indices).to_vec())
        };
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes.extend_from_slice(vertex_bytes);
        let buffer = Buffer::with_data(device, name, &bytes)?.counted_as(Purpose::Meshes);
        Ok(Self { buffer, writable_vertices: None, layout, index_count, index_type, lent: None })
    }

    /// A host's mesh. Its attributes take locations 0 to 5, in the order of [`crate::VertexStreams`].
    pub fn lent(device: &Arc<Device>, &HostMesh { indices, vertices }: &HostMesh) -> Result<Self> {
        let invalid = |cause: String| Err(GpuError::Invalid(format!("a host mesh's {cause}")));
        let index_bytes = match indices.kind {
            vk::IndexType::UINT16 => 2,
            vk::IndexType::UINT32 => 4,
            other => return invalid(format!("indices cannot be {other:?}")),
        };
        if indices.buffer == vk::Buffer::null() || indices.offset % index_bytes != 0 || indices.count % 3 != 0
        {
            return invalid(format!("indices are null, misaligned or no whole triangles: {indices:?}"));
        }
        let absent = bytemuck::cast_slice(&[[0.0_f32; 4], [1.0; 4]]);
        let buffer = Buffer::with_data(device, "absent attributes", absent)?.counted_as(Purpose::Meshes);
        let constant = |offset| VertexStream {
            buffer: buffer.0.raw,
            offset,
            stride: 0,
            format: vk::Format::R32G32B32A32_SFLOAT,
        };
        let vertices = [
            vertices.positions,
            vertices.normals,
            vertices.tangents.unwrap_or(constant(0)),
            vertices.uvs.unwrap_or(constant(0)),
            vertices.colors.unwrap_or(constant(16)),
            vertices.previous_positions.unwrap_or(vertices.positions),
        ];
        if let Some(stream) = vertices.iter().find(|stream| !can_fetch(device, stream)) {
            return invalid(format!(
                "vertices are null, or the device cannot fetch them as floats: {stream:?}"
            ));
        }
        let lent = Some(Arc::new(LentStreams { indices, vertices }));
        let (index_count, index_type) = (indices.count, indices.kind);
        Ok(Self { buffer, writable_vertices: None, layout: &NO_LAYOUT, index_count, index_type, lent })
    }

    /// The format and the stride of each attribute of a host's mesh.
    pub(crate) fn streams(&self) -> Option<[(vk::Format, u32); MAX_STREAMS]> {
        Some(self.lent.as_ref()?.vertices.map(|stream| (stream.format, stream.stride)))
    }

    /// The same triangles, with their vertices taken from `vertices`, which a pass may import and write.
    /// The graph orders draws and writes, on any queue. The indices are shared, not copied.
    pub fn with_vertices(&self, vertices: &Buffer) -> Result<Self> {
        let needed_bytes = self.buffer.size_bytes().saturating_sub(self.index_bytes());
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

    /// With the padding that aligns the vertices.
    fn index_bytes(&self) -> u64 {
        let each = if self.index_type == vk::IndexType::UINT16 { 2 } else { 4 };
        (each * u64::from(self.index_count)).next_multiple_of(4)
    }
}

fn can_fetch(device: &Device, &VertexStream { buffer, stride, format, .. }: &VertexStream) -> bool {
    let (_, instance, physical) = device.raw_instance();
    let is_known = format == vk::Format::R32G32B32_SFLOAT || format::block_bytes(format).is_some();
    is_known
        && !format::is_integer(format)
        && buffer != vk::Buffer::null()
        && stride <= device.limits().max_vertex_input_binding_stride
        // SAFETY: the physical device is the instance's, and the format is one of Vulkan 1.0.
        && unsafe { instance.get_physical_device_format_properties(physical, format) }
            .buffer_features
            .contains(vk::FormatFeatureFlags::VERTEX_BUFFER)
}
