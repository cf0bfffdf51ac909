use std::f32::consts::PI;

use glam::{Vec2, Vec3};
use kajo_scene::{CloseUp, Light, LightZones, Region, Sky, Sun, Zone};

use super::direct_light::{from_above, spot};
use super::rig::{Rig, assert_within};
use super::shapes::{floor, grey, metal, quad, scene_of, sphere};
use crate::light::lamps::MAX_LAMPS;

#[test]
fn exponents_near_planes_and_projectors_match_their_closed_forms() {
    // A ceiling, unseen from above, that only a near plane gets a light through.
    let ceiling = quad(Vec3::Y * 2.0, Vec3::X * 9.0, Vec3::Z * 9.0);
    let (mut soft, mut hidden) =
        (Light::point(Vec3::Y, Vec3::splat(10.0)), spot(Vec3::Y * 2.5, Vec3::NEG_Y, 1.2));
    (soft.attenuation_exponent, soft.range_m, soft.near_m, hidden.near_m) = (0.5, Some(3.0), 1.5, 0.6);
    let mut slab = Light::projector(
        Vec3::new(-1.5, 3.0, 0.0),
        Vec3::new(0.5, -1.0, 0.0),
        Vec2::new(1.0, 2.0),
        50.0,
        Vec3::splat(7.0),
    );
    slab.near_m = 1.8;
    let lux_on_floor: [&dyn Fn(Vec3) -> f32; 3] = [
        &|point| {
            Some(point.distance(Vec3::Y))
                .filter(|&d| d > 1.5)
                .map_or(0.0, |d| 10.0 / d.powf(1.5) * (1.0 - (d / 3.0).powi(4)).max(0.0))
        },
        &|point| {
            let cosine = 2.5 / point.distance(Vec3::Y * 2.5);
            300.0
                * ((cosine - 1.2_f32.cos()) / (0.6_f32.cos() - 1.2_f32.cos())).clamp(0.0, 1.0).powi(2)
                * cosine.powi(3)
                / 6.25
        },
        &|point| {
            if point.z.abs() < 0.475 && point.x.abs() < 0.975 * 1.25_f32.sqrt() {
                7.0 / 1.25_f32.sqrt()
            } else {
                0.0
            }
        },
    ];
    for (light, lux) in [soft, hidden, slab].into_iter().zip(lux_on_floor) {
        let mut scene = scene_of([(floor(20.0), grey(1.0)), (ceiling.clone(), grey(0.0))]);
        scene.lights.push(light);
        let mut rig = Rig::new(&scene, from_above(), [64, 48]).direct_only();
        let (picture, truth, mut lit) = (rig.frames(2), rig.reference(&scene, 16), 0);
        for ((pixel, nits), traced) in picture.pixels().zip(truth.texels) {
            let point = picture.on_floor(pixel);
            let is_on_an_edge = [Vec3::X + Vec3::Z, Vec3::X - Vec3::Z, Vec3::Z - Vec3::X, -Vec3::X - Vec3::Z]
                .iter()
                .any(|&way| (lux(point + way * 0.2) == 0.0) != (lux(point) == 0.0));
            assert!(
                is_on_an_edge || (nits.x * PI - lux(point)).abs() <= 0.01 * lux(point) + 0.02,
                "{nits} at {point}, not {}",
                lux(point) / PI
            );
            assert!(
                is_on_an_edge || traced.abs_diff_eq(nits, 0.03 * nits.x + 0.05),
                "{traced} traced at {point}, not {nits}"
            );
            lit += usize::from(nits.x > 0.1);
        }
        assert!(lit > 80, "{lit} pixels lit by {:?}", scene.lights);
    }
}

#[test]
fn a_light_keeps_to_its_own_zone_or_to_those_that_it_sees() {
    let mut scene = scene_of([(floor(20.0), grey(1.0))]);
    for (name, x) in [("left", -3.0), ("middle", -1.0), ("right", 1.0)] {
        scene.zones.push(Zone::new(
            name,
            Region::between(Vec3::new(x, 0.0, -3.0), Vec3::new(x + 2.0, 3.0, 3.0)),
            5.0,
        ));
    }
    scene.zones[1].sees.push("right".into());
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::splat(100.0)));
    for (zones, expected) in [
        (LightZones::All, [true; 3]),
        (LightZones::Own, [false, true, false]),
        (LightZones::Visible, [false, true, true]),
    ] {
        scene.lights[0].zones = zones;
        let mut rig = Rig::new(&scene, from_above(), [48, 32]).direct_only();
        for picture in [rig.frames(1), rig.reference(&scene, 1)] {
            assert_eq!([-2.0, 0.0, 2.0].map(|x| picture.at(Vec3::X * x).x > 0.0), expected, "{zones:?}");
        }
    }
}

#[test]
fn an_overfull_cell_keeps_its_brightest_lamps_and_the_light_of_the_rest_and_is_reported() {
    let (mut scene, mut random) = (scene_of([(floor(20.0), grey(1.0))]), fastrand::Rng::with_seed(5));
    for index in 0..400 {
        // Ten bright red ones among dim green ones.
        let candela =
            if index % 40 == 0 { Vec3::X * 90_000.0 } else { Vec3::Y * (50.0 + 50.0 * random.f32()) };
        let place = Vec3::new(index as f32 / 20.0 - 10.0, 5.0, (index % 20) as f32 - 10.0 + random.f32());
        scene.lights.push(Light::point(place, candela));
        scene.lights[index].casts_shadows = false;
    }
    let mut rig = Rig::new(&scene, from_above(), [32, 32]).direct_only();
    for (lamps_per_cell, tolerance) in [(400, 0.01), (256, 0.05), (128, 0.15)] {
        rig.renderer.settings.lighting.lamps_per_cell = lamps_per_cell;
        let picture = rig.frames(1);
        let mut mean = 0.0;
        for (pixel, nits) in picture.pixels() {
            let point = picture.on_floor(pixel);
            let lux = |lamp: &Light| lamp.candela * 5.0 / lamp.position.distance(point).powi(3);
            let ratio = nits * PI / scene.lights.iter().map(lux).sum::<Vec3>();
            assert!((ratio.x - 1.0).abs() < 0.01 && (ratio.y - 1.0).abs() < tolerance, "{ratio} at {point}");
            mean += ratio.y / picture.texels.len() as f32;
        }
        assert!((mean - 1.0).abs() < 0.05, "{mean}");
        assert_eq!(rig.renderer.report().overfull_cells > 100, lamps_per_cell < 400);
    }
    assert_eq!(rig.renderer.report().most_lamps_in_a_cell, 400);
}

#[test]
fn of_more_lamps_than_a_frame_takes_the_dimmest_are_left_out_and_reported() {
    let mut scene = scene_of([(floor(20.0), grey(1.0))]);
    // Specks that light nothing, between the floor and the camera, and last the lamp that matters.
    scene.lights.extend((0..MAX_LAMPS + 9).map(|index| {
        let place = Vec3::new((index % 256) as f32 / 256.0, 1.0, (index / 256) as f32 / 256.0);
        let mut speck = Light::point(place, Vec3::Y * 1e-3);
        speck.range_m = Some(1e-3);
        speck
    }));
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::X * 400.0 * PI));
    scene.lights.iter_mut().for_each(|light| light.casts_shadows = false);
    let mut rig = Rig::new(&scene, from_above(), [31, 31]).direct_only();
    assert_within(rig.frames(1).at(Vec3::ZERO), Vec3::X * 100.0, 0.02);
    assert_eq!(rig.renderer.report().dropped_lamps, 10);
}

#[test]
fn a_close_up_relights_its_objects_alone_as_the_path_tracer_does() {
    let (chosen, other) = (Vec3::new(-1.5, 0.0, 0.0), Vec3::new(1.5, 0.0, 0.0));
    let mirror = (sphere(Vec3::new(0.0, 0.0, -2.5), 0.6), metal(Vec3::ONE, 0.1));
    let mut scene = scene_of([
        (quad(chosen, Vec3::X, Vec3::NEG_Z), grey(1.0)),
        (quad(other, Vec3::X, Vec3::NEG_Z), grey(1.0)),
        mirror,
    ]);
    // Each source has a colour channel, or a power of ten, of its own.
    let far = |color: Vec3| Light::point(Vec3::Y * 100.0, color * 1e4 * PI);
    scene.sun = Some(Sun::new(Vec3::Y, Vec3::X * PI));
    scene.lights = vec![far(Vec3::Y), far(Vec3::Y * 10.0)];
    scene.lights[1].lights_close_up = true;
    let mut close_up = CloseUp::new(vec![0, 2]);
    (close_up.lights, close_up.gi_multiplier, close_up.reflection_multiplier) =
        (vec![far(Vec3::X * 10.0)], Vec3::splat(0.5), Vec3::splat(0.25));
    for (replaces, expected) in [(false, Vec3::new(11.0, 11.0, 2.0)), (true, Vec3::new(10.0, 10.0, 2.0))] {
        close_up.replaces_lights = replaces;
        scene.close_up = Some(close_up.clone());
        let mut rig = Rig::new(&scene, from_above(), [48, 32]).direct_only();
        rig.renderer.world().set_sky(Sky::Uniform(Vec3::Z * 4.0)).unwrap();
        for picture in [rig.frames(2), rig.reference(&scene, 4096)] {
            assert_within(picture.pooled(2).at(chosen), expected, 0.02);
            assert_within(picture.pooled(2).at(other), Vec3::new(1.0, 11.0, 4.0), 0.02);
            assert!((picture.at(Vec3::new(0.0, 0.4, -2.1)).z - 1.0).abs() < 0.1);
        }
    }
}
