//! What exporters and artists really make, in the frame, the bake and the path tracer.

use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Material, Mesh};

use super::live::{live_bake, rig_of, turned};
use super::rig::assert_within;
use super::shapes::{cuboid, grey, scene_of};

fn inside_out(mut mesh: Mesh) -> Mesh {
    mesh.indices.reverse();
    mesh.vertices.iter_mut().for_each(|vertex| vertex.normal = -vertex.normal);
    mesh
}

#[test]
fn each_side_of_a_two_faced_wall_bounces_its_own_colour() {
    let (shell, mut white) = (cuboid(Vec3::Y, Vec3::new(1.5, 1.2, 1.8)), grey(0.6));
    white.emissive_nits = Vec3::splat(40.0);
    let red = Material::lambert(Vec3::new(0.7, 0.05, 0.05));
    let mut scene = scene_of([(shell.clone(), red), (inside_out(shell), white)]);
    scene
        .instances
        .iter_mut()
        .for_each(|wall| wall.object_to_world = Affine3A::from_rotation_x(0.2) * turned());
    let mut rig = rig_of(&scene, &live_bake(&scene), Camera::looking_at(Vec3::Y, Vec3::ONE), 0.0);
    // Walls that all emit L and reflect 60% show L / 0.4.
    assert_within(rig.frames(4).mean(), Vec3::splat(100.0), 0.04);
    assert_within(rig.reference(&scene, 8).mean(), Vec3::splat(100.0), 0.02);
}
