//! Area lights, projected textures, the lights of emitters, and the moon.

use std::f32::consts::PI;

use glam::{Affine3A, Quat, Vec2, Vec3};
use kajo_scene::{
    Camera, Fog, Light, LightShape, Material, ProjectedTexture, Projection, Scene, Sky, Texture,
};

use super::direct_light::{from_above, spot};
use super::live::{live_bake, rig_of, turned};
use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, inside_out, metal, quad, scene_of};
use super::transparency::blended;
use crate::Exposure;

fn area_light(position: Vec3, shape: LightShape) -> Light {
    let mut light = Light::point(position, Vec3::ZERO);
    (light.shape, light.range_m) = (shape, Some(1e3));
    light.candela = Vec3::splat(100.0 * light.projected_area_m2().unwrap());
    light
}

fn shapes(direction: Vec3) -> [LightShape; 4] {
    [
        LightShape::Rectangle { direction, up: Vec3::Z, size_m: Vec2::new(1.6, 0.7) },
        LightShape::Disc { direction, radius_m: 0.6 },
        LightShape::Tube { axis: Vec3::new(1.0, 0.2, 0.4), length_m: 2.0, radius_m: 0.04 },
        LightShape::Cuboid { rotation: Quat::from_rotation_y(0.5), size_m: Vec3::new(1.0, 0.5, 0.2) },
    ]
}

/// Exposed so that resolving its samples dims no highlight.
fn rig(scene: &Scene, camera: Camera, size: [u32; 2]) -> Rig {
    let mut rig = Rig::new(scene, camera, size).direct_only();
    rig.renderer.settings.exposure = Exposure::Ev100(12.0);
    rig
}

#[test]
fn a_disc_lights_the_floor_under_it_as_the_closed_form_says() {
    let (radius, height) = (0.6, 0.8);
    let mut scene = scene_of([(floor(20.0), grey(1.0))]);
    scene.lights.push(area_light(Vec3::Y * height, shapes(Vec3::NEG_Y)[1]));
    let frame = Rig::new(&scene, from_above(), [40, 30]).direct_only().frames(1);
    for (pixel, nits) in frame.pixels() {
        // The view factor from an element to a parallel disc, off its axis.
        let aside = frame.on_floor(pixel).length();
        let sum = height * height + aside * aside + radius * radius;
        let share =
            0.5 - 0.5 * (sum - 2.0 * radius * radius) / (sum * sum - (2.0 * aside * radius).powi(2)).sqrt();
        assert_within(nits, Vec3::splat(100.0 * share), 0.02);
    }
}

#[test]
fn each_shape_lights_matte_and_glossy_floors_as_the_path_tracer_does() {
    let mut coated = grey(0.1);
    (coated.coat, coated.coat_roughness) = (1.0, 0.3);
    let mut brushed = metal(Vec3::ONE, 0.3);
    brushed.anisotropy = 0.4;
    let floors = [
        grey(0.8),
        metal(Vec3::new(1.0, 0.7, 0.3), 0.15),
        metal(Vec3::ONE, 0.5),
        coated,
        blended(grey(0.8), 0.7),
        brushed,
    ];
    let camera = Camera::looking_at(Vec3::new(0.3, 1.5, 2.0), Vec3::NEG_Z * 0.3);
    let mut errors = Vec::new();
    for (index, material) in floors.into_iter().enumerate() {
        let mut scene = scene_of([(floor(20.0), material)]);
        let mut rig = rig(&scene, camera.clone(), [96, 72]);
        let id = rig.renderer.world().add_light(&Light::point(Vec3::ZERO, Vec3::ZERO)).unwrap();
        // The first two reach under the floor's horizon.
        for shape in shapes(Vec3::new(0.1, -0.6, 1.0)) {
            scene.lights = vec![area_light(Vec3::new(0.0, 0.45, -1.2), shape)];
            rig.renderer.world().set_light(id, &scene.lights[0]).unwrap();
            errors.push((index, rig.frames(1).pooled(8).error_against(&rig.reference(&scene, 48).pooled(8))));
        }
    }
    assert!(errors.iter().all(|&(index, error)| error < if index == 5 { 0.1 } else { 0.05 }), "{errors:?}");
}

#[test]
fn an_area_light_s_shadow_is_as_soft_as_the_path_tracer_s_and_a_room_does_not_shade_itself() {
    let plate = quad(Vec3::Y * 0.9, Vec3::X * 0.5, Vec3::Z * 0.4);
    let room = inside_out(cuboid(Vec3::Y * 1.5, Vec3::new(2.0, 1.5, 2.0)));
    let camera = Camera::looking_at(Vec3::new(0.2, 0.8, 1.9), Vec3::NEG_Z * 0.2);
    for shape in shapes(Vec3::NEG_Y) {
        let mut scene = scene_of([(room.clone(), grey(0.01)), (plate.clone(), grey(0.0))]);
        scene.lights.push(area_light(Vec3::Y * 2.4, shape));
        let mut rig = Rig::new(&scene, camera.clone(), [48, 36]);
        rig.renderer.settings.occlusion.enabled = false;
        let error = rig.frames(12).pooled(3).error_against(&rig.reference(&scene, 128).pooled(3));
        assert!(error < 0.05, "{error} under {shape:?}");

        rig.renderer.world().remove_instance(rig.ids.instances[1]).unwrap();
        let mut rig = rig.direct_only();
        let shadowed = rig.frames(1);
        rig.renderer.settings.shadows.enabled = false;
        shadowed
            .texels
            .iter()
            .zip(rig.frames(1).texels)
            .for_each(|(&own, open)| assert_within(own, open, 0.01));
    }
}

#[test]
fn a_low_plate_s_shadow_stays_black_in_the_penumbra_of_a_high_one() {
    let low = quad(Vec3::Y * 0.1, Vec3::X * 0.3, Vec3::Z * 0.3);
    let high = quad(Vec3::new(0.7, 1.4, 0.0), Vec3::X * 0.5, Vec3::Z * 2.0);
    let mut scene = scene_of([(floor(9.0), grey(1.0)), (low, grey(0.0)), (high, grey(0.0))]);
    scene.lights.push(area_light(Vec3::Y * 2.4, shapes(Vec3::NEG_Y)[0]));
    let frame = rig(&scene, Camera::looking_at(Vec3::new(0.0, 0.09, 0.5), Vec3::ZERO), [96, 72]).frames(1);
    let under = (-10..=10_i16).map(|step| frame.at(Vec3::X * 0.02 * f32::from(step)).x);
    let (brightest, beside) = (under.fold(0.0, f32::max), frame.at(Vec3::new(-0.5, 0.0, -0.8)).x);
    assert!(brightest < 0.02 * beside, "{brightest} under it, and {beside} beside it");
}

#[test]
fn a_shelf_keeps_its_shadow_behind_a_pole_that_hides_it_from_the_light_s_centre() {
    let low = quad(Vec3::Y * 0.1, Vec3::X * 0.6, Vec3::Z * 0.3);
    let pole = quad(Vec3::Y * 1.4, Vec3::X * 0.04, Vec3::Z * 2.0);
    let mut scene = scene_of([(floor(9.0), grey(1.0)), (low, grey(0.0)), (pole, grey(0.0))]);
    scene.lights.push(area_light(Vec3::Y * 2.4, shapes(Vec3::NEG_Y)[0]));
    let frame = rig(&scene, Camera::looking_at(Vec3::new(0.0, 0.09, 0.5), Vec3::ZERO), [96, 72]).frames(1);
    let under = (-10..=10_i16).map(|step| frame.at(Vec3::X * 0.02 * f32::from(step)).x);
    let (brightest, beside) = (under.fold(0.0, f32::max), frame.at(Vec3::new(-0.5, 0.0, -0.8)).x);
    assert!(brightest < 0.02 * beside, "{brightest} under it, and {beside} beside it");
}

#[test]
fn blended_casters_near_and_far_each_have_their_own_penumbra() {
    let casters = [(Vec3::new(0.3, 1.2, 0.0), 0.9), (Vec3::new(-0.8, 0.3, 0.0), 0.6)];
    let mut scene = scene_of([(floor(9.0), grey(1.0))]);
    for (center, alpha) in casters {
        scene.add(quad(center, Vec3::X * 0.2, Vec3::Z * 0.2), blended(grey(0.0), alpha), Affine3A::IDENTITY);
    }
    scene.lights.push(area_light(Vec3::Y * 2.4, shapes(Vec3::NEG_Y)[0]));
    let mut rig = rig(&scene, Camera::looking_at(Vec3::new(0.0, 0.25, 3.0), Vec3::ZERO), [256, 193]);
    let frame = rig.frames(4);
    for place in (-14..=14_i16).map(|step| Vec3::X * 0.1 * f32::from(step)) {
        let nits_by = |cell: u16| {
            let [x, z] = [cell % 64, cell / 64].map(|index| (f32::from(index) + 0.5) / 64.0 - 0.5);
            let way = Vec3::new(1.6 * x, 2.4, 0.7 * z) - place;
            let is_crossed =
                |center: Vec3| (place + way * center.y / way.y - center).abs().max_element() < 0.2;
            let passed = casters.map(|(center, alpha)| if is_crossed(center) { 1.0 - alpha } else { 1.0 });
            100.0 * passed[0] * passed[1] * (way.y / way.length_squared()).powi(2) * (1.6 * 0.7 / 4096.0) / PI
        };
        assert_within(frame.at(place), Vec3::splat((0..4096).map(nits_by).sum()), 0.1);
    }
}

#[test]
fn fog_glows_under_an_area_light_as_in_the_path_tracer() {
    let mut scene = scene_of([(floor(20.0), grey(0.0))]);
    let mut fog = Fog::default();
    fog.density_per_m = 0.01;
    (scene.fog, scene.lights) = (Some(fog), vec![area_light(Vec3::Y * 2.0, shapes(Vec3::NEG_Y)[0])]);
    let mut rig = rig(&scene, Camera::looking_at(Vec3::new(0.0, 1.8, 3.0), Vec3::Y * 0.3), [32, 24]);
    rig.renderer.settings.fog.froxel_px = 2.0;
    assert_within(rig.frames(16).mean(), rig.reference(&scene, 2048).mean(), 0.1);
}

#[test]
fn a_texture_is_thrown_upright_by_a_spot_and_by_a_projector() {
    let quarters = vec![[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 255, 128]];
    let texture = ProjectedTexture::new(&Texture::new("", [2, 2], quarters, true)).unwrap();
    let projector = Light::projector(Vec3::Z * 2.0, Vec3::NEG_Z, Vec2::splat(3.0), 50.0, Vec3::splat(70.0));
    for plain in [spot(Vec3::Z * 2.0, Vec3::NEG_Z, 0.9), projector] {
        let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X * 9.0, Vec3::Y * 9.0), grey(1.0))]);
        scene.lights.push(plain.clone());
        scene.lights[0].texture = Some(texture.clone().into());
        let mut rig = rig(&scene, Camera::looking_at(Vec3::Z * 3.0, Vec3::ZERO), [65, 65]);
        for picture in [rig.frames(1), rig.reference(&scene, 4)] {
            for (x, y, color) in [
                (-0.4, 0.4, Vec3::X),
                (0.4, 0.4, Vec3::Y),
                (-0.4, -0.4, Vec3::Z),
                (0.4, -0.4, Vec3::splat(0.5)),
            ] {
                let point = Vec3::new(x, y, 0.0);
                assert_within(
                    picture.at(point),
                    plain.lux_at(point) * plain.way_from(point).0.z * color / PI,
                    0.03,
                );
            }
        }
    }
}

#[test]
fn a_strip_and_a_sign_light_the_wall_beside_them_as_the_path_tracer_does() {
    let strip = cuboid(Vec3::new(0.0, 0.4, -1.0), Vec3::new(0.8, 0.02, 0.05));
    let sign = quad(Vec3::new(-1.2, 0.8, -0.7), Vec3::NEG_Z * 0.2, Vec3::Y * 0.08);
    let mut scene = scene_of([
        (inside_out(cuboid(Vec3::Y, Vec3::new(1.5, 1.0, 1.0))), grey(0.5)),
        (strip, glowing(Vec3::new(100.0, 600.0, 1000.0))),
        (sign, glowing(Vec3::new(2000.0, 100.0, 100.0))),
        (cuboid(Vec3::new(0.3, 0.2, -0.75), Vec3::new(0.2, 0.01, 0.15)), grey(0.5)),
    ]);
    scene.instances.iter_mut().for_each(|instance| instance.object_to_world = turned());
    let mut wide = scene.clone();
    assert_eq!(kajo_bake::add_emitter_lights(&mut scene).unwrap(), [1, 2]);
    assert!(matches!(scene.lights[1].shape, LightShape::Rectangle { .. }));
    let [eye, target] =
        [Vec3::new(0.6, 1.2, 0.9), Vec3::new(-0.3, 0.3, -1.0)].map(|at| turned().transform_point3(at));
    let mut rig = rig_of(&scene, &live_bake(&scene), Camera::looking_at(eye, target), 0.0);
    rig.renderer.settings.exposure = Exposure::Ev100(14.0);
    // Only the light that they give is compared, and not their own.
    let [frame, truth] = [rig.frames(12), rig.reference(&scene, 256)];
    let lit = |mut picture: Picture| {
        let is_emitter = |index: usize| frame.texels[index].max(truth.texels[index]).max_element() > 250.0;
        (0..picture.texels.len())
            .filter(|&index| is_emitter(index))
            .for_each(|index| picture.texels[index] = Vec3::ZERO);
        picture.pooled(4)
    };
    let error = lit(frame.pooled(1)).error_against(&lit(truth.pooled(1)));
    assert!(error < 0.1, "{error}");

    // Neither a glowing wall, nor what moves, nor what the artist has spoken for.
    wide.materials[0] = Material::clone(&wide.materials[1]);
    (wide.instances[1].dynamic, wide.materials[2].is_mendable) = (true, false);
    assert!(kajo_bake::add_emitter_lights(&mut wide).unwrap().is_empty() && wide.lights.is_empty());
}

#[test]
fn the_moon_lights_the_sky_and_shows_its_phase_as_in_the_path_tracer() {
    let moon = Vec3::new(0.0, 0.6, -0.8);
    let sky = Sky::Moonlit { sun: Vec3::new(0.8, -0.48, -0.36), moon };
    let mut scene = scene_of([(floor(3.0), grey(0.5))]);
    scene.sun = sky.main_light();
    let mut rig =
        Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 1.0, 3.0), Vec3::Y), [32, 24]).direct_only();
    rig.renderer.world().set_sky(sky).unwrap();
    let error = rig.frames(4).pooled(4).error_against(&rig.reference(&scene, 64).pooled(4));
    assert!(error < 0.05, "{error}");

    rig.camera = Camera::looking_at(Vec3::Y, Vec3::Y + moon);
    rig.camera.projection = Projection::Perspective { y_fov_rad: 0.012 };
    rig.renderer.settings.exposure = Exposure::Ev100(10.0);
    let [frame, truth] = [rig.frames(2), rig.reference(&scene, 16)];
    let sides = [0.002, -0.002].map(|x| frame.at(Vec3::Y + moon + Vec3::X * x).y);
    assert!(sides[0] > 100.0 && sides[1] < 1.0, "{sides:?}");
    assert_within(frame.mean(), truth.mean(), 0.05);
}
