//! Rooms to bake, and points to examine in them.

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};
use kajo_gi::{BakedGi, Receiver, RelitGi};
use kajo_scene::{Material, Mesh, Scene, Sun, Vertex};

use crate::{BakeSettings, bake};

/// The inside of a room reaches from the origin to here.
pub(super) const ROOM: Vec3 = Vec3::new(4.0, 2.6, 3.3);

pub(super) fn grey(albedo: f32) -> Material {
    Material::lambert(Vec3::splat(albedo))
}

/// Its faces look outwards, or inwards if `min` and `max` are swapped.
pub(super) fn cuboid(min: Vec3, max: Vec3) -> Mesh {
    let mut mesh = Mesh::new("cuboid", Vec::new(), Vec::new());
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * 0.5 * (max - min));
        let corner = |[s, t]: [f32; 2]| {
            Vertex::new(
                0.5 * (min + max) + (out + u * s) * side + v * t,
                (u * side).cross(v).normalize(),
                [s, t],
            )
        };
        mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|index| index + mesh.vertices.len() as u32));
        mesh.vertices.extend([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner));
    }
    mesh
}

/// The same surface, with each triangle cut into 4^`times`.
pub(super) fn subdivided(mesh: Mesh, times: u32) -> Mesh {
    let mut corners: Vec<Vertex> = mesh.indices.iter().map(|&index| mesh.vertices[index as usize]).collect();
    for _ in 0..times {
        let middle = |a: Vertex, b: Vertex| Vertex::new(a.position.midpoint(b.position), a.normal, a.uv[0]);
        let split = |at: &[Vertex]| {
            let [ab, bc, ca] = [middle(at[0], at[1]), middle(at[1], at[2]), middle(at[2], at[0])];
            [at[0], ab, ca, ab, at[1], bc, ca, bc, at[2], ab, bc, ca]
        };
        corners = corners.chunks(3).flat_map(split).collect();
    }
    let indices = (0..corners.len() as u32).collect();
    Mesh::new(mesh.name, corners, indices)
}

pub(super) fn ground() -> Mesh {
    cuboid(Vec3::new(-3.0, -0.3, -3.0), Vec3::new(7.0, 0.0, 6.0))
}

/// A floorless room on the ground. Its +X wall has a window if `has_window`.
pub(super) fn walls(thickness: f32, has_window: bool) -> Vec<Mesh> {
    let (low, high) = (Vec3::new(-thickness, 0.0, -thickness), ROOM + thickness);
    let mut walls = vec![
        cuboid(low.with_y(ROOM.y), high),
        cuboid(low, high.with_x(0.0)),
        cuboid(low, high.with_z(0.0)),
        cuboid(low.with_z(ROOM.z), high),
    ];
    let low = low.with_x(ROOM.x);
    match has_window {
        true => walls.extend([
            cuboid(low, high.with_y(0.9)),
            cuboid(low.with_y(2.1), high),
            cuboid(low.with_y(0.9), high.with_y(2.1).with_z(0.8)),
            cuboid(low.with_y(0.9).with_z(2.4), high.with_y(2.1)),
        ]),
        false => walls.push(cuboid(low, high)),
    }
    walls
}

pub(super) fn scene_of(
    meshes: impl IntoIterator<Item = Mesh>,
    material: &Material,
    placement: Affine3A,
) -> Scene {
    let mut scene = Scene::default();
    for mesh in meshes {
        scene.add(mesh, material.clone(), placement);
    }
    scene
}

pub(super) fn turned(yaw_rad: f32, position: Vec3) -> Affine3A {
    Affine3A::from_rotation_translation(Quat::from_rotation_y(yaw_rad), position)
}

pub(super) fn settings(quality: f32) -> BakeSettings {
    BakeSettings { quality, ..BakeSettings::default() }
}

pub(super) fn baked(scene: &Scene, quality: f32) -> BakedGi {
    bake(scene, &settings(quality), |_| {}).unwrap()
}

pub(super) fn relit(baked: &BakedGi, sun: &Sun, sky_nits: f32) -> RelitGi {
    baked.relight(sun.direction, sun.lux, |_| Vec3::splat(sky_nits))
}

pub(super) fn unit_point(random: &mut Rng) -> Vec3 {
    Vec3::new(random.f32(), random.f32(), random.f32())
}

/// A point on the inside of the room, seen from somewhere in it. `shape` maps the unit cube to itself.
pub(super) fn on_a_wall(random: &mut Rng, placement: Affine3A, shape: impl Fn(Vec3) -> Vec3) -> Receiver {
    let (mut point, axis, is_far) = (shape(unit_point(random)), random.usize(..3), random.bool());
    point[axis] = f32::from(is_far);
    let normal = placement.transform_vector3(if is_far { -Vec3::AXES[axis] } else { Vec3::AXES[axis] });
    let eye = placement.transform_point3((0.1 + 0.8 * unit_point(random)) * ROOM);
    Receiver::new(placement.transform_point3(point * ROOM), normal).seen_from(eye)
}
