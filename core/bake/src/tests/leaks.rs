use fastrand::Rng;
use glam::{Affine3A, EulerRot, Quat, Vec3};
use kajo_gi::Receiver;
use kajo_scene::{Light, Material, Mesh, Sun};

use super::scenes::*;

/// Sealed in full sun, the room must stay under 0.5% of the light outside: on walls, in creases and in the air.
fn assert_stays_dark(mut meshes: Vec<Mesh>, material: &Material, placement: Affine3A) {
    meshes.push(ground());
    let sun = Sun::new(placement.transform_vector3(Vec3::new(0.5, 0.7, 0.4)), Vec3::splat(100_000.0));
    let baked = baked(&scene_of(meshes, material, placement), 0.08);
    let gi = relit(&baked, &sun, 5000.0);
    let outside = Receiver::new(
        placement.transform_point3(ROOM * Vec3::new(1.1, 0.5, 0.5)),
        placement.transform_vector3(Vec3::X),
    );
    let outside_nits = gi.sample(&outside).diffuse_nits.y;
    assert!(outside_nits > 3000.0, "{outside_nits}");

    let mut random = Rng::with_seed(7);
    let towards_corners = |point: Vec3| (1.6 * point - 0.3).clamp(Vec3::splat(0.001), Vec3::splat(0.999));
    for _ in 0..20_000 {
        let in_air = placement.transform_point3(0.08 + unit_point(&mut random) * (ROOM - 0.16));
        let in_air = Receiver::new(in_air, (unit_point(&mut random) - 0.5).normalize())
            .seen_from(placement.transform_point3(0.5 * ROOM));
        for receiver in [
            on_a_wall(&mut random, placement, |point| point),
            on_a_wall(&mut random, placement, towards_corners),
            in_air,
        ] {
            let sample = gi.sample(&receiver);
            let place = placement.inverse().transform_point3(receiver.position);
            assert!(
                sample.diffuse_nits.y < 0.005 * outside_nits && sample.sky_share == 0.0,
                "{sample:?} at {place}, {receiver:?}"
            );
        }
    }
}

/// The floor of a room of no thickness lies in the ground, which runs on under its walls.
const SUNK: Vec3 = Vec3::new(0.0, -0.1, 0.0);

#[test]
fn walls_of_5_cm_hold_at_any_turn() {
    for yaw_rad in [0.0, 0.4, 0.785] {
        assert_stays_dark(walls(0.05, false), &grey(0.7), turned(yaw_rad, Vec3::new(0.13, 0.21, 0.0)));
    }
}

#[test]
fn walls_hold_tilted_and_2_km_from_the_origin() {
    let tilt = Quat::from_euler(EulerRot::YXZ, 0.6, 0.3, 0.2);
    assert_stays_dark(
        walls(0.05, false),
        &grey(0.7),
        Affine3A::from_rotation_translation(tilt, Vec3::new(2000.0, 300.0, -2000.0)),
    );
}

#[test]
fn single_sided_walls_of_no_thickness_hold() {
    assert_stays_dark(vec![cuboid(ROOM, SUNK)], &grey(0.7), turned(0.3, Vec3::ZERO));
}

#[test]
fn double_sided_walls_of_no_thickness_hold_whichever_way_they_face() {
    let mut material = grey(0.7);
    material.double_sided = true;
    assert_stays_dark(vec![cuboid(SUNK, ROOM)], &material, turned(1.1, Vec3::Y * 0.3));
}

#[test]
fn walls_of_small_triangles_hold() {
    let walls = walls(0.05, false).into_iter().map(|wall| subdivided(wall, 4)).collect();
    assert_stays_dark(walls, &grey(0.7), turned(0.5, Vec3::Y * 0.1));
}

#[test]
fn a_dim_room_ignores_a_bright_lamp_next_door() {
    let placement = turned(0.35, Vec3::ZERO);
    let mut scene = scene_of(walls(0.05, false).into_iter().chain([ground()]), &grey(0.6), placement);
    scene.lights.push(Light::point(placement.transform_point3(0.5 * ROOM), Vec3::splat(10.0)));
    let alone = relit(&baked(&scene, 0.1), &Sun::NONE, 0.0);
    scene
        .lights
        .push(Light::point(placement.transform_point3(Vec3::new(-0.7, 0.6, 1.0)), Vec3::splat(10_000.0)));
    let beside = relit(&baked(&scene, 0.1), &Sun::NONE, 0.0);
    let mut random = Rng::with_seed(8);
    for receiver in (0..10_000).map(|_| on_a_wall(&mut random, placement, |point| point)) {
        let ratio = beside.sample(&receiver).diffuse_nits.y / alone.sample(&receiver).diffuse_nits.y;
        assert!((0.7..1.4).contains(&ratio), "{ratio} at {receiver:?}");
    }
}
