use std::f32::consts::PI;

use glam::{Affine3A, Vec3};
use kajo_scene::{AlphaMode, Camera, Fog, FogVolume, Light, Material, Region, Scene, Sky, Sun};

use super::scenes::*;
use crate::{RayCaster, ReferenceSettings, reference};

/// The mean of a narrow view of the floor at the room's middle.
fn floor_nits(scene: &Scene, sun: Sun, sky_nits: f32) -> f32 {
    let mut camera = Camera::looking_at(Vec3::new(1.0, 0.8, 1.0), Vec3::new(2.0, 0.0, 1.5));
    camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.01 };
    let settings = ReferenceSettings {
        camera,
        sun,
        sky: Sky::Uniform(Vec3::splat(sky_nits)),
        size: [4, 4],
        samples: 2000,
        ..ReferenceSettings::default()
    };
    reference(scene, &settings, |_| {}).unwrap().iter().sum::<Vec3>().y / 16.0
}

#[track_caller]
fn assert_near(actual: f32, expected: f32) {
    assert!((actual - expected).abs() <= 0.015 * expected, "{actual}, not {expected}");
}

#[test]
fn a_closed_glowing_room_matches_the_closed_form() {
    let mut material = grey(0.5);
    material.emissive_nits = Vec3::splat(100.0);
    assert_near(
        floor_nits(&scene_of([cuboid(ROOM, Vec3::ZERO)], &material, Affine3A::IDENTITY), Sun::NONE, 0.0),
        200.0,
    );
}

#[test]
fn white_materials_vanish_under_a_uniform_sky() {
    for (metallic, roughness) in [(0.0, 0.3), (1.0, 0.0), (1.0, 0.7)] {
        let mut material = Material::default();
        (material.base_color, material.metallic, material.roughness) = (glam::Vec4::ONE, metallic, roughness);
        let scene = scene_of([ground(), cuboid(Vec3::X * 2.5, ROOM)], &material, Affine3A::IDENTITY);
        assert_near(floor_nits(&scene, Sun::NONE, 50.0), 50.0);
    }
}

#[test]
fn the_sun_and_lamps_are_photometric_and_alpha_lets_them_through() {
    let mut scene = scene_of([ground()], &grey(0.5), Affine3A::IDENTITY);
    let sun = Sun::new(Vec3::new(0.6, 0.8, 0.0), Vec3::splat(1000.0));
    scene.lights = vec![Light::point(Vec3::new(2.0, 2.0, 1.5), Vec3::splat(400.0)); 2];
    let open = 0.5 / PI * (800.0 + 200.0);
    assert_near(floor_nits(&scene, sun, 0.0), open);

    let mut screen = grey(0.0);
    screen.base_color.w = 0.3;
    scene.add(cuboid(Vec3::Y, ROOM.with_y(1.1)), screen, Affine3A::IDENTITY);
    for (mode, passed) in [(AlphaMode::Mask(0.5), 1.0), (AlphaMode::Blend, 0.49), (AlphaMode::Mask(0.2), 0.0)]
    {
        scene.materials[1].alpha_mode = mode;
        assert_near(floor_nits(&scene, sun, 0.0), open * passed);
    }
}

#[test]
fn a_ray_finds_the_front_of_a_mirrored_instance_far_from_the_origin() {
    let far = Vec3::new(2000.0, 0.0, -2000.0);
    let mirror = Affine3A::from_translation(far) * Affine3A::from_scale(Vec3::new(-1.0, 1.0, 1.0));
    let scene = scene_of([ground()], &grey(0.5), mirror);
    let rays = RayCaster::new(&scene).unwrap();
    let hit = rays.cast(far + Vec3::Y * 2.0, Vec3::NEG_Y * 5.0).unwrap();
    assert!(hit.is_front && hit.normal == Vec3::Y && (hit.distance_m - 2.0).abs() < 1e-4, "{hit:?}");
    assert!(rays.cast(far + Vec3::Y * 2.0, Vec3::Y).is_none() && rays.cast(far, Vec3::ZERO).is_none());
}

#[test]
fn white_fog_vanishes_under_a_uniform_sky_and_black_fog_dims_the_sun_by_its_depth() {
    let (mut scene, mut fog) = (scene_of([ground()], &grey(1.0), Affine3A::IDENTITY), Fog::default());
    (fog.density_per_m, fog.top_m, fog.height_density_per_m, fog.falloff_m, fog.albedo) =
        (0.1, 2.0, 0.05, 1.0, Vec3::ONE);
    let mut volume =
        FogVolume::new(Region::between(Vec3::new(-9.0, 3.0, -9.0), Vec3::new(9.0, 4.0, 9.0)), 0.4);
    (volume.albedo, volume.feather_m) = (Vec3::ONE, 0.25);
    (scene.fog, scene.fog_volumes) = (Some(fog), vec![volume]);
    assert_near(floor_nits(&scene, Sun::NONE, 50.0), 50.0);

    (fog.albedo, fog.height_density_per_m, volume.albedo) = (Vec3::ZERO, 0.0, Vec3::ZERO);
    (scene.fog, scene.fog_volumes) = (Some(fog), vec![volume]);
    let depth = 0.1 * 2.0 + 0.4 * 0.75 + 0.1 * (Vec3::new(1.0, 0.8, 0.5).length() - 0.05);
    assert_near(floor_nits(&scene, Sun::new(Vec3::Y, Vec3::splat(PI)), 0.0), f32::exp(-depth));
}

#[test]
fn an_outline_shell_is_found_and_then_lets_the_sun_in() {
    let block = || cuboid(Vec3::new(0.0, -1.0, 0.0), ROOM.with_y(0.0));
    let mut scene = scene_of([block()], &grey(0.5), Affine3A::IDENTITY);
    // A black rug is dark and has one side too, but is no shell.
    scene.add(cuboid(Vec3::new(0.1, 0.001, 0.1), Vec3::new(1.0, 0.002, 1.0)), grey(0.0), Affine3A::IDENTITY);
    let mut shell = cuboid(Vec3::new(-0.01, -1.01, -0.01), ROOM.with_y(0.0) + 0.01);
    shell.indices.reverse();
    scene.add(shell, grey(0.0), Affine3A::IDENTITY);
    assert_eq!(crate::find_outlines(&scene).unwrap(), [2]);
    let sun = Sun::new(Vec3::Y, Vec3::splat(PI));
    assert_eq!(floor_nits(&scene, sun, 0.0), 0.0);
    scene.materials[2].blocks_light = false;
    assert_near(floor_nits(&scene, sun, 0.0), 0.5);
}
