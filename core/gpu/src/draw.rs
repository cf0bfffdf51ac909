//! What a raster pass draws.

use std::ops::Range;
use std::sync::Arc;

use ash::vk;

use crate::error::{GpuError, Result};
use crate::{Buffer, Device, RasterProgram, TextureSet};

/// One draw call.
#[derive(Clone, Debug)]
pub struct Draw {
    /// The shaders.
    pub program: &'static RasterProgram,
    /// The fixed-function state.
    pub state: RasterState,
    /// With none, three vertices with no inputs are drawn.
    pub mesh: Option<MeshBuffer>,
    /// Set 1, if the program reads it.
    pub textures: Option<TextureSet>,
    /// X, Y, width and height in pixels. With none, the whole target.
    pub viewport: Option<[u32; 4]>,
    /// The push constants, if the program has any.
    pub constants: [u32; 4],
    /// The values of `SV_InstanceID`.
    pub instances: Range<u32>,
}

impl Draw {
    /// One instance of three vertices, in the default state.
    pub fn new(program: &'static RasterProgram) -> Self {
        let state = RasterState::default();
        Self {
            program,
            state,
            mesh: None,
            textures: None,
            viewport: None,
            constants: [0; 4],
            instances: 0..1,
        }
    }

    /// A quick test, which may miss a pair.
    pub(crate) fn shares_pipeline_with(&self, other: &Self) -> bool {
        let layout = |draw: &Self| draw.mesh.as_ref().map(|mesh| std::ptr::from_ref(mesh.layout));
        std::ptr::eq(self.program, other.program)
            && self.state == other.state
            && layout(self) == layout(other)
    }
}

/// How a pixel shader's colour meets the target's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Blend {
    /// It replaces it.
    #[default]
    Off,
    /// It is added to the target times one minus its alpha.
    Premultiplied,
}

/// A draw's fixed-function state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RasterState {
    /// Default none.
    pub cull: vk::CullModeFlags,
    /// Default counter-clockwise.
    pub front_face: vk::FrontFace,
    /// Default always.
    pub depth_compare: vk::CompareOp,
    /// Default false.
    pub depth_write: bool,
    /// Clamps depth instead of clipping. Default false.
    pub depth_clamp: bool,
    /// Default false.
    pub alpha_to_coverage: bool,
    /// Default off.
    pub blend: Blend,
}

impl Default for RasterState {
    fn default() -> Self {
        Self {
            cull: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            depth_compare: vk::CompareOp::ALWAYS,
            depth_write: false,
            depth_clamp: false,
            alpha_to_coverage: false,
            blend: Blend::Off,
        }
    }
}

/// How vertices lie in a [`MeshBuffer`].
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct VertexLayout {
    /// Bytes from one vertex to the next.
    pub stride: u32,
    /// Each attribute's location, format and offset in bytes.
    pub attributes: &'static [(u32, vk::Format, u32)],
}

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

    /// The buffer that draws take vertices from, and their offset in it.
    pub(crate) fn vertices(&self) -> (vk::Buffer, u64) {
        self.writable_vertices.as_ref().map_or((self.buffer.0.raw, self.index_bytes()), |own| (own.0.raw, 0))
    }

    fn index_bytes(&self) -> u64 {
        4 * u64::from(self.index_count)
    }
}
