//! What exporters and artists really make, in the frame, the bake and the path tracer.

use std::f32::consts::PI;

use glam::{Affine3A, Quat, Vec3};
use kajo_bake::{Repair, mend_scene};
use kajo_scene::{Camera, Light, LightProfile, Material, Mesh, Scene, Sky, Sun};

use super::direct_light::{from_above, spot};
use super::live::{live_bake, rig_of, turned};
use super::rig::{Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, inside_out, scene_of, sphere};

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

/// The frame's and the path tracer's light at a point of the floor.
fn lit_at(scene: &Scene, point: Vec3) -> [Vec3; 2] {
    let mut rig = Rig::new(scene, from_above(), [65, 49]).direct_only();
    rig.renderer.world().set_sky(scene.sky.clone().unwrap_or(Sky::BLACK)).unwrap();
    [rig.frames(2).at(point), rig.reference(scene, 128).at(point)]
}

#[test]
fn a_lamp_in_its_bulb_lights_the_floor_and_one_in_a_cupboard_does_not() {
    let at = Vec3::new(0.0, 2.0, -1.0);
    let bare = Vec3::splat(300.0 * 2.0 / (PI * at.length().powi(3)));
    let (point, cone) = (Light::point(at, Vec3::splat(300.0)), spot(at, -at, 0.5));
    for (lamp, bulb) in
        [(&point, sphere(at + 0.01, 0.05)), (&point, cuboid(at, Vec3::splat(0.1))), (&cone, sphere(at, 0.2))]
    {
        let mut scene = scene_of([(floor(9.0), grey(1.0)), (bulb, glowing(Vec3::splat(0.01)))]);
        scene.lights.push(lamp.clone());
        let mut overruled = scene.clone();
        overruled.lights[0].shadow_near_m = Some(0.0);
        assert!(mend_scene(&mut overruled).unwrap().is_empty() && lit_at(&overruled, Vec3::ZERO)[0].x < 0.01);
        assert!(matches!(&mend_scene(&mut scene).unwrap()[..], [Repair::LampsInBulbs { .. }]));
        lit_at(&scene, Vec3::ZERO).into_iter().for_each(|nits| assert_within(nits, bare, 0.03));
    }
    // Nor is a ceiling just above a bare lamp its bulb.
    for near in [cuboid(at, Vec3::splat(0.4)), cuboid(at + Vec3::Y * 0.12, Vec3::new(3.0, 0.1, 3.0))] {
        let mut scene = scene_of([(floor(9.0), grey(1.0)), (near, grey(0.5))]);
        scene.lights.push(point.clone());
        assert!(mend_scene(&mut scene).unwrap().is_empty());
    }
}

#[test]
fn a_sky_dome_lets_the_sun_in_and_keeps_its_own_light() {
    let mut unlit = grey(0.0);
    (unlit.base_color.z, unlit.unlit) = (0.9, true);
    let yard = |shell: Mesh, material: &Material| {
        let mut scene = scene_of([(floor(9.0), grey(1.0)), (shell, material.clone())]);
        scene.sun = Some(Sun::new(Vec3::new(0.6, 0.8, 0.0), Vec3::splat(1000.0 * PI)));
        scene
    };
    let (dome, sky_box) = (sphere(Vec3::ZERO, 40.0), cuboid(Vec3::ZERO, Vec3::splat(500.0)));
    for (shell, material) in [(dome.clone(), unlit.clone()), (sky_box, glowing(Vec3::new(0.0, 50.0, 100.0)))]
    {
        let mut scene = yard(inside_out(shell), &material);
        let mut overruled = scene.clone();
        overruled.materials[1].is_mendable = false;
        assert!(mend_scene(&mut overruled).unwrap().is_empty());
        assert!(matches!(&mend_scene(&mut scene).unwrap()[..], [Repair::SkyDome { material: 1, .. }]));
        let expected = Vec3::splat(800.0) + material.emissive_nits;
        lit_at(&scene, Vec3::ZERO).into_iter().for_each(|nits| assert_within(nits, expected, 0.02));
    }
    // A building seen from outside, a small room, a hall of plain walls, and one that is lit only by its walls.
    let mut furnace = yard(inside_out(dome.clone()), &glowing(Vec3::ONE));
    furnace.sun = None;
    let room = inside_out(cuboid(Vec3::ZERO, Vec3::splat(7.0)));
    for mut scene in
        [yard(dome.clone(), &unlit), yard(room, &unlit), yard(inside_out(dome), &grey(0.5)), furnace]
    {
        assert!(mend_scene(&mut scene).unwrap().is_empty());
    }
}

#[test]
fn three_more_directional_lights_each_light_and_shadow_a_yard() {
    let mut scene =
        scene_of([(floor(6.0), grey(1.0)), (cuboid(Vec3::Y * 1.5, Vec3::new(0.5, 0.01, 0.5)), grey(0.0))]);
    scene.sun = Some(Sun::new(Vec3::new(0.0, 1.0, 1.0), Vec3::splat(PI * 2_f32.sqrt())));
    let lights = [(Vec3::X, Vec3::X), (Vec3::NEG_X, Vec3::Y), (Vec3::Z, Vec3::Z)];
    let directional =
        |(way, color)| Light::directional(way - Vec3::Y, color * PI * 2_f32.sqrt(), Vec3::ZERO, 9.0);
    scene.lights = lights.map(directional).into();
    let mut rig = Rig::new(&scene, from_above(), [64, 48]).direct_only();
    for picture in [rig.frames(2), rig.reference(&scene, 2048)] {
        assert_within(picture.pooled(2).at(Vec3::new(2.0, 0.0, 1.5)), Vec3::splat(2.0), 0.04);
        for (way, color) in lights {
            assert_within(picture.pooled(2).at(1.5 * way), 2.0 - color, 0.04);
        }
    }
}

#[test]
fn ies_profiles_light_a_floor_as_the_formulas_that_they_tabulate_do() {
    // Of a direction's cosines with the nadir, and with the 0° and the 90° planes.
    let lopsided: fn(Vec3) -> f32 = |way| 100.0 * way.x * (1.0 + 0.5 * way.y + 0.3 * way.z);
    let round: fn(Vec3) -> f32 = |way| 200.0 * way.x.powi(4);
    let lamp = |candela: fn(Vec3) -> f32, planes: u16, color: Vec3| {
        let [vertical, horizontal] = [(19, 5.0), (planes, 15.0)]
            .map(|(count, step)| Vec::from_iter((0..count).map(|at| f32::from(at) * step)));
        let value = |turn: f32, down: f32| {
            let ((sine, cosine), (across, along)) =
                (down.to_radians().sin_cos(), turn.to_radians().sin_cos());
            candela(Vec3::new(cosine, sine * along, sine * across))
        };
        let values = horizontal.iter().flat_map(|&turn| vertical.iter().map(move |&down| value(turn, down)));
        let numbers = vertical.iter().chain(&horizontal).copied().chain(values);
        let text = format!("TILT=NONE\n1 -1 1 19 {planes} 1 2 0 0 0 1 1 9\n")
            + &Vec::from_iter(numbers.map(|number| number.to_string())).join(" ");
        let profile = LightProfile::from_ies(text.as_bytes()).unwrap();
        let mut light = Light::point(Vec3::Y * 3.0, color * profile.peak_candela());
        (light.profile, light.profile_rotation) = (Some(profile.into()), Quat::from_rotation_y(0.5 * PI));
        light
    };
    let mut scene = scene_of([(floor(20.0), grey(1.0))]);
    scene.lights = vec![lamp(round, 1, Vec3::X), lamp(lopsided, 25, Vec3::Y)];
    let mut rig = Rig::new(&scene, from_above(), [40, 40]).direct_only();
    let frame = rig.frames(1);
    for (pixel, nits) in frame.pixels() {
        let (way, distance_m) = (frame.on_floor(pixel) - Vec3::Y * 3.0).normalize_and_length();
        // The quarter turn takes the 0° plane to -Z, and the 90° one to -X.
        let local = -Vec3::new(way.y, way.z, way.x);
        let expected = Vec3::new(round(local), lopsided(local), 0.0) * local.x / (PI * distance_m.powi(2));
        assert_within(nits, expected, 0.02);
    }
    let error = frame.pooled(4).error_against(&rig.reference(&scene, 256).pooled(4));
    assert!(error < 0.02, "{error}");
}
