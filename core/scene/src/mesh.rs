use std::f32::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::error::require;
use crate::{Bounds, MorphOffset, SceneError, SkinWeights};

/// One vertex, in its mesh's own space.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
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
    /// One for each vertex, or none. Default none.
    pub skin: Vec<SkinWeights>,
    /// Each has an offset for each vertex. Default none.
    pub morph_targets: Vec<Vec<MorphOffset>>,
}

impl Mesh {
    /// A mesh from its parts.
    pub fn new(name: impl Into<String>, vertices: Vec<Vertex>, indices: Vec<u32>) -> Self {
        Self { name: name.into(), vertices, indices, ..Self::default() }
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
        require(self.skin.is_empty() || self.skin.len() == count, || {
            format!("mesh '{name}' has a skin for only some vertices")
        })?;
        require(self.morph_targets.iter().all(|target| target.len() == count), || {
            format!("mesh '{name}' has a morph target for only some vertices")
        })?;
        let is_sound = |skin: &SkinWeights| skin.weights.iter().all(|weight| (0.0..=1.001).contains(weight));
        let is_finite = |offset: &MorphOffset| (offset.position + offset.normal + offset.tangent).is_finite();
        require(
            self.skin.iter().all(is_sound) && self.morph_targets.iter().flatten().all(is_finite),
            || {
                format!(
                    "mesh '{name}' has a joint weight outside 0 to 1, or a morph offset that is not finite"
                )
            },
        )?;
        require(
            self.vertices.iter().all(|vertex| vertex.position.is_finite() && vertex.normal.is_finite()),
            || format!("mesh '{name}' has a position or normal that is not finite"),
        )
    }

    /// A unit sphere of `rings` by `rings` quads.
    #[doc(hidden)]
    pub fn sphere(name: &str, rings: u32) -> Self {
        let vertex = |index: u32| {
            let uv = [index % (rings + 1), index / (rings + 1)].map(|step| step as f32 / rings as f32);
            let (around, down) = (uv[0] * TAU, uv[1] * PI);
            let normal = Vec3::new(down.sin() * around.cos(), down.cos(), down.sin() * around.sin());
            Vertex::new(normal, normal, uv)
        };
        let corners = (0..rings * rings).map(|cell| cell + cell / rings);
        let indices = corners.flat_map(|at| [at, at + 1, at + rings + 2, at, at + rings + 2, at + rings + 1]);
        Self::new(name, (0..(rings + 1).pow(2)).map(vertex).collect(), indices.collect())
    }
}
