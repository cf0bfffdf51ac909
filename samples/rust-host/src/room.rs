//! Boxes made from one cube. ../../room.gltf is the same scene.

use kajo::glam::{Affine3A, Mat4, Quat, Vec3, Vec4};
use kajo::scene::{Instance, Material, Mesh, Scene, Vertex};

/// Centre, half size, colour and roughness.
const BOXES: [([[f32; 3]; 3], f32); 5] = [
    ([[0.0, -0.1, 0.0], [3.0, 0.1, 3.0], [0.5, 0.5, 0.5]], 0.2),
    ([[0.0, 1.5, -3.1], [3.0, 1.5, 0.1], [0.8, 0.8, 0.8]], 1.0),
    ([[-3.1, 1.5, 0.0], [0.1, 1.5, 3.0], [0.8, 0.1, 0.1]], 1.0),
    ([[0.0, 3.1, -1.5], [3.0, 0.1, 1.5], [0.8, 0.8, 0.8]], 1.0),
    ([[-0.5, 0.6, -1.0], [0.6, 0.6, 0.6], [0.1, 0.3, 0.8]], 0.5),
];

pub fn scene() -> Scene {
    let (mut scene, mut cube) = (Scene::default(), Mesh::new("cube", Vec::new(), Vec::new()));
    for face in 0..6 {
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(face as usize / 2 + turn) % 3]);
        let side = if face % 2 == 0 { 1.0 } else { -1.0 };
        let corners = [-u * side - v, u * side - v, -u * side + v, u * side + v];
        cube.vertices.extend(corners.map(|corner| Vertex::new(out * side + corner, out * side, [0.0; 2])));
        cube.indices.extend([0, 1, 3, 0, 3, 2].map(|corner| 4 * face + corner));
    }
    scene.meshes.push(cube);
    for (index, ([center, half_size, color], roughness)) in BOXES.into_iter().enumerate() {
        let mut material = Material::default();
        (material.base_color, material.roughness) = (Vec3::from(color).extend(1.0), roughness);
        scene.materials.push(material);
        let place =
            Affine3A::from_scale_rotation_translation(half_size.into(), Quat::IDENTITY, center.into());
        scene.instances.push(Instance::new(0, index, place));
    }
    scene
}

/// World to view, and view to clip: 60 degrees, with reversed depth and no far plane.
pub fn camera(aspect: f32) -> (Mat4, Mat4) {
    let (turn, focal) = (Quat::from_rotation_y(0.75_f32.atan()), 3_f32.sqrt());
    (
        Mat4::from_rotation_translation(turn, Vec3::new(2.0, 1.5, 2.0)).inverse(),
        Mat4::from_cols(Vec4::X * focal / aspect, Vec4::Y * -focal, Vec4::NEG_W, Vec4::Z * 0.05),
    )
}
