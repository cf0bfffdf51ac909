use std::f32::consts::PI;

use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Light, LightShape, Scene, Sky, Sun};

use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, grey, metal, scene_of, sphere};

pub(super) fn from_above() -> Camera {
    Camera::looking_at(Vec3::new(0.3, 5.0, 3.0), Vec3::ZERO)
}

fn render(scene: &Scene) -> Picture {
    Rig::new(scene, from_above(), [129, 95]).direct_only().frames(2)
}

pub(super) fn spot(position: Vec3, direction: Vec3, outer_rad: f32) -> Light {
    let mut light = Light::point(position, Vec3::splat(300.0));
    light.shape = LightShape::Spot { direction, inner_rad: 0.5 * outer_rad, outer_rad };
    light
}

#[test]
fn a_bulb_and_the_sun_light_a_floor_as_the_closed_form_says() {
    let (bulb, candela) = (Vec3::new(0.5, 2.0, -0.3), Vec3::new(80.0, 60.0, 40.0));
    let mut scene = scene_of([(floor(20.0), grey(0.5))]);
    scene.lights.push(Light::point(bulb, candela));
    scene.sun = Some(Sun::new(Vec3::new(4.0, 3.0, 0.0), Vec3::splat(5.0)));
    let picture = render(&scene);
    for (pixel, nits) in picture.pixels() {
        let lux = candela * bulb.y / picture.on_floor(pixel).distance(bulb).powi(3) + 5.0 * 0.6;
        assert_within(nits, lux * 0.5 / PI, 0.01);
    }
}

#[test]
fn clustering_drops_no_lamp_among_many() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut scene = scene_of([(floor(20.0), grey(1.0))]);
    for index in 0..150 {
        let mut spread = || 2.0 * random.f32() - 1.0;
        let position = Vec3::new(6.0 * spread(), 1.0 + 0.5 * spread(), 6.0 * spread());
        let mut light = spot(position, Vec3::new(spread(), -1.0, spread()), 0.9 + 0.6 * spread());
        if index % 2 == 0 {
            light.shape = LightShape::Point;
        }
        (light.range_m, light.casts_shadows) = (Some(2.5 + spread()), false);
        scene.lights.push(light);
    }
    let picture = render(&scene);
    for (pixel, nits) in picture.pixels() {
        let point = picture.on_floor(pixel);
        let lux: Vec3 = scene
            .lights
            .iter()
            .map(|light| light.lux_at(point) * (light.position - point).normalize().y)
            .sum();
        assert!(nits.abs_diff_eq(lux / PI, 0.01 * nits.x + 0.05), "{nits} against {} at {point}", lux / PI);
    }
}

#[test]
fn a_highlight_is_ggx_with_smith_masking_and_schlick_fresnel() {
    let (gold, alpha) = (Vec3::new(1.0, 0.7, 0.3), 0.04f32);
    let to_sun = Vec3::new(0.0, 5.0, -3.0).normalize();
    let mut scene = scene_of([(floor(20.0), metal(gold, alpha.sqrt()))]);
    scene.sun = Some(Sun::new(to_sun, Vec3::ONE));
    let picture = render(&scene);
    let lambda = |cosine: f32| 0.5 * ((1.0 + alpha * alpha * (cosine.powi(-2) - 1.0)).sqrt() - 1.0);
    for (pixel, nits) in picture.pixels() {
        let to_eye = -picture.ray(pixel);
        let half = (to_eye + to_sun).normalize();
        let distribution = alpha * alpha / (PI * (half.y * half.y * (alpha * alpha - 1.0) + 1.0).powi(2));
        let fresnel = gold.lerp(Vec3::ONE, (1.0 - half.dot(to_eye)).powi(5));
        let masking = 1.0 / (1.0 + lambda(to_eye.y) + lambda(to_sun.y));
        assert_within(nits, fresnel * distribution * masking / (4.0 * to_eye.y), 0.03);
    }
}

#[test]
fn white_things_vanish_under_a_uniform_sky() {
    let mut plastic = grey(1.0);
    (plastic.specular, plastic.roughness) = (1.0, 0.4);
    let materials = [grey(1.0), plastic, metal(Vec3::ONE, 0.1), metal(Vec3::ONE, 1.0)];
    let balls = (0..)
        .zip(materials)
        .map(|(index, material)| (sphere(Vec3::new(index as f32 * 1.5 - 2.2, 0.7, 0.0), 0.7), material));
    let mut rig = Rig::new(&scene_of(balls.chain([(floor(3.0), grey(1.0))])), from_above(), [128, 96]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    let visible: Vec<_> =
        rig.frames(12).pixels().filter(|(_, nits)| !nits.abs_diff_eq(Vec3::splat(100.0), 3.0)).collect();
    assert!(visible.is_empty(), "{visible:?}");
}

#[test]
fn a_scene_two_kilometres_away_looks_the_same() {
    let pictures = [Vec3::ZERO, Vec3::new(2048.0, 0.0, -1024.0)].map(|origin| {
        let mut scene =
            scene_of([(floor(8.0), grey(0.5)), (cuboid(Vec3::Y * 0.5, Vec3::splat(0.5)), grey(0.5))]);
        scene
            .instances
            .iter_mut()
            .for_each(|instance| instance.object_to_world = Affine3A::from_translation(origin));
        scene.lights.push(Light::point(origin + Vec3::new(2.0, 2.0, 1.0), Vec3::splat(100.0)));
        Rig::new(&scene, Camera::looking_at(origin + Vec3::new(0.25, 3.0, 3.0), origin), [64, 48]).frames(4)
    });
    assert!(pictures[0].largest_difference(&pictures[1]) < 0.01 * pictures[0].brightest());
}
