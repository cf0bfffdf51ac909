use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::error::require;
use crate::{Bounds, SceneError};

/// One vertex, in its mesh's own space.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[non_exhaustive]
pub struct Vertex {
    /// Metres.
    pub position: Vec3,
    /// A unit vector.
    pub normal: Vec3,
    /// The direction of rising U, then the bitangent's sign, as in glTF. Only normal maps need it.
    pub tangent: [f32; 4],
    /// The two sets of texture coordinates.
    pub uv: [[f32; 2]; 2],
    /// Linear RGBA in 65,535ths. It multiplies the base colour.
    pub color: [u16; 4],
}

impl Vertex {
    /// A white vertex with no tangent, and `uv` in both sets.
    pub fn new(position: Vec3, normal: Vec3, uv: [f32; 2]) -> Self {
        Self { position, normal, tangent: [0.0; 4], uv: [uv; 2], color: [u16::MAX; 4] }
    }
}

/// An indexed triangle list. Front faces are counter-clockwise.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Shown in errors and GPU captures.
    pub name: String,
    /// The vertices.
    pub vertices: Vec<Vertex>,
    /// Three for each triangle.
    pub indices: Vec<u32>,
}

impl Mesh {
    /// A mesh from its parts.
    pub fn new(name: impl Into<String>, vertices: Vec<Vertex>, indices: Vec<u32>) -> Self {
        Self { name: name.into(), vertices, indices }
    }

    /// The box around its vertices.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices.iter().map(|vertex| vertex.position))
    }

    /// Checks that it is whole triangles of finite vertices.
    pub fn validate(&self) -> Result<(), SceneError> {
        let (name, count) = (&self.name, self.vertices.len());
        require(!self.indices.is_empty() && self.indices.len().is_multiple_of(3), || {
            format!("mesh '{name}' has {} indices, not a positive multiple of 3", self.indices.len())
        })?;
        if let Some(index) = self.indices.iter().find(|&&index| index as usize >= count) {
            return Err(SceneError::Invalid(format!(
                "mesh '{name}' uses vertex {index}, but has only {count}"
            )));
        }
        require(
            self.vertices.iter().all(|vertex| vertex.position.is_finite() && vertex.normal.is_finite()),
            || format!("mesh '{name}' has a position or normal that is not finite"),
        )
    }
}
