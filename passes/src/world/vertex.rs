//! The layouts of vertices on the device.

use std::collections::HashMap;
use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use kajo_gpu::{VertexLayout, vk};
use kajo_scene::{Mesh, Vertex};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct PackedVertex {
    pub(super) position: Vec3,
    normal: [i16; 4],
    tangent: [i8; 4],
    uv: [[f32; 2]; 2],
    color: [u16; 4],
}

/// Skinning moves these, and keeps where each was.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct SkinnedVertex {
    pub(super) vertex: PackedVertex,
    pub(super) previous_position: Vec3,
}

const _: () = assert!(size_of::<SkinnedVertex>() == 4 * crate::shaders::VERTEX_WORDS as usize);

/// The locations are `MeshVertex`'s, in hlsl/geometry/instance.hlsli.
const fn attributes(previous_position: usize) -> [(u32, vk::Format, u32); 6] {
    [
        (0, vk::Format::R32G32B32_SFLOAT, offset_of!(PackedVertex, position) as u32),
        (1, vk::Format::R16G16B16A16_SNORM, offset_of!(PackedVertex, normal) as u32),
        (2, vk::Format::R8G8B8A8_SNORM, offset_of!(PackedVertex, tangent) as u32),
        (3, vk::Format::R32G32B32A32_SFLOAT, offset_of!(PackedVertex, uv) as u32),
        (4, vk::Format::R16G16B16A16_UNORM, offset_of!(PackedVertex, color) as u32),
        (5, vk::Format::R32G32B32_SFLOAT, previous_position as u32),
    ]
}

pub(crate) static RIGID: VertexLayout = VertexLayout {
    stride: size_of::<PackedVertex>() as u32,
    attributes: &attributes(offset_of!(PackedVertex, position)),
};
pub(super) static SKINNED: VertexLayout = VertexLayout {
    stride: size_of::<SkinnedVertex>() as u32,
    attributes: &attributes(offset_of!(SkinnedVertex, previous_position)),
};

pub(super) static POSITIONS: VertexLayout =
    VertexLayout { stride: size_of::<Vec3>() as u32, attributes: &[(0, vk::Format::R32G32B32_SFLOAT, 0)] };

pub(super) static TEXTURED: VertexLayout = VertexLayout {
    stride: size_of::<[f32; 5]>() as u32,
    attributes: &[
        (0, vk::Format::R32G32B32_SFLOAT, 0),
        (3, vk::Format::R32G32_SFLOAT, size_of::<Vec3>() as u32),
    ],
};

/// The distinct values of a part of a mesh's vertices, in the order of their first use, and its indices into them.
pub(super) fn welded<const N: usize>(
    mesh: &Mesh,
    part: impl Fn(&Vertex) -> [f32; N],
) -> (Vec<f32>, Vec<u32>) {
    let (mut values, mut at_value) = (Vec::new(), HashMap::new());
    let mut at_vertex = vec![None; mesh.vertices.len()];
    let weld = |&index: &u32| {
        let value = part(&mesh.vertices[index as usize]);
        *at_vertex[index as usize].get_or_insert_with(|| {
            *at_value.entry(value.map(f32::to_bits)).or_insert_with(|| {
                values.extend(value);
                (values.len() / N) as u32 - 1
            })
        })
    };
    let indices = mesh.indices.iter().map(weld).collect();
    (values, indices)
}

pub(super) fn pack(vertex: &Vertex) -> PackedVertex {
    let tangent = Vec4::from(vertex.tangent);
    PackedVertex {
        position: vertex.position,
        normal: (vertex.normal.normalize_or_zero() * 32767.0)
            .round()
            .extend(0.0)
            .to_array()
            .map(|x| x as i16),
        tangent: (tangent.truncate().normalize_or_zero().extend(tangent.w) * 127.0)
            .round()
            .to_array()
            .map(|x| x as i8),
        uv: vertex.uv,
        color: vertex.color,
    }
}
