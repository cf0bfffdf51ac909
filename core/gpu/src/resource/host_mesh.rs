//! A mesh that lies in a host's own buffers.

use ash::vk;

/// One attribute of a [`HostMesh`]'s vertices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VertexStream {
    /// Made with the usage `VERTEX_BUFFER`.
    pub buffer: vk::Buffer,
    /// Of the first vertex's attribute, in bytes.
    pub offset: u64,
    /// Bytes from one vertex to the next.
    pub stride: u32,
    /// A float, UNORM or SNORM format that the device can fetch vertices in.
    pub format: vk::Format,
}

/// The indices of a [`HostMesh`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IndexStream {
    /// Made with the usage `INDEX_BUFFER`.
    pub buffer: vk::Buffer,
    /// Of the first, in bytes.
    pub offset: u64,
    /// `UINT16` or `UINT32`.
    pub kind: vk::IndexType,
    /// Three for each triangle.
    pub count: u32,
}

/// The attributes of a [`HostMesh`]'s vertices. Each means what `kajo::scene::Vertex`'s does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VertexStreams {
    /// XYZ.
    pub positions: VertexStream,
    /// XYZ.
    pub normals: VertexStream,
    /// XYZW, for normal maps. Default none.
    pub tangents: Option<VertexStream>,
    /// The first set in XY, and if it has four channels, the second in ZW. Default zero.
    pub uvs: Option<VertexStream>,
    /// Linear RGBA. Default white.
    pub colors: Option<VertexStream>,
    /// Last frame's positions, for the motion of vertices that the host deforms. Default the positions.
    pub previous_positions: Option<VertexStream>,
}

impl VertexStreams {
    /// With no other attribute.
    pub fn new(positions: VertexStream, normals: VertexStream) -> Self {
        Self { positions, normals, tangents: None, uvs: None, colors: None, previous_positions: None }
    }
}

/// An indexed triangle list that Kajo draws where it lies, with no copy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostMesh {
    pub(crate) indices: IndexStream,
    pub(crate) vertices: VertexStreams,
}

impl HostMesh {
    /// # Safety
    /// The buffers must hold what is described, with every index in range, and the graphics family must be able to use
    /// them. They must outlive every frame that draws the mesh. The host's writes to them must be ordered against those
    /// frames, by its own barriers or semaphores.
    pub unsafe fn new(indices: IndexStream, vertices: VertexStreams) -> Self {
        Self { indices, vertices }
    }

    /// As it was made with.
    pub fn vertices(&self) -> &VertexStreams {
        &self.vertices
    }
}
