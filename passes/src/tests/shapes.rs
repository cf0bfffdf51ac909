//! Meshes and materials for test scenes.

use glam::{Affine3A, Vec3};
use kajo_scene::{Material, Mesh, Scene, Vertex};

/// Reaches `u` and `v` from its centre, and faces along their cross product.
pub(crate) fn quad(center: Vec3, u: Vec3, v: Vec3) -> Mesh {
    let corner = |[s, t]: [f32; 2]| {
        let mut vertex = Vertex::new(
            center + u * (2.0 * s - 1.0) + v * (2.0 * t - 1.0),
            u.cross(v).normalize(),
            [s, 1.0 - t],
        );
        vertex.tangent = u.normalize().extend(1.0).into();
        vertex
    };
    Mesh::new(
        "quad",
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(corner).into(),
        vec![0, 1, 2, 0, 2, 3],
    )
}

/// A square at y = 0 that faces up.
pub(crate) fn floor(reach_m: f32) -> Mesh {
    quad(Vec3::ZERO, Vec3::X * reach_m, Vec3::NEG_Z * reach_m)
}

pub(crate) fn cuboid(center: Vec3, half_size: Vec3) -> Mesh {
    let mut mesh = Mesh::new("cuboid", Vec::new(), Vec::new());
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * half_size);
        let face = quad(center + out * side, u * side, v);
        mesh.indices.extend(face.indices.iter().map(|index| index + mesh.vertices.len() as u32));
        mesh.vertices.extend(face.vertices);
    }
    mesh
}

pub(crate) fn sphere(center: Vec3, radius_m: f32) -> Mesh {
    let mut mesh = Mesh::sphere("sphere", 32);
    mesh.vertices.iter_mut().for_each(|vertex| vertex.position = center + vertex.normal * radius_m);
    mesh
}

pub(crate) fn inside_out(mut mesh: Mesh) -> Mesh {
    mesh.indices.reverse();
    mesh.vertices.iter_mut().for_each(|vertex| vertex.normal = -vertex.normal);
    mesh
}

pub(crate) fn grey(albedo: f32) -> Material {
    Material::lambert(Vec3::splat(albedo))
}

pub(crate) fn glowing(nits: Vec3) -> Material {
    let mut material = grey(0.0);
    material.emissive_nits = nits;
    material
}

pub(crate) fn metal(color: Vec3, roughness: f32) -> Material {
    let mut material = Material::default();
    (material.base_color, material.metallic, material.roughness) = (color.extend(1.0), 1.0, roughness);
    material
}

pub(crate) fn scene_of(parts: impl IntoIterator<Item = (Mesh, Material)>) -> Scene {
    let mut scene = Scene::default();
    for (mesh, material) in parts {
        scene.add(mesh, material, Affine3A::IDENTITY);
    }
    scene
}
