use std::f32::consts::PI;

use glam::{Affine3A, Vec2, Vec3, Vec3Swizzles};
use kajo_scene::{Camera, CloseUp, Light, Projection, Sun};

use super::direct_light::{from_above, spot};
use super::rig::Rig;
use super::shapes::{cuboid, floor, grey, quad, scene_of};
use crate::ShadowSettings;

#[test]
fn shadows_fall_where_rays_say_with_no_acne() {
    // A one-sided plate that faces away from the camera, so that its whole shadow shows.
    let plate = quad(Vec3::Y, Vec3::X * 0.6, Vec3::Z * 0.4);
    let (high, low, far) = (Vec3::new(0.4, 2.2, 0.2), Vec3::new(-1.6, 1.9, 0.3), Vec3::new(-8e3, 6e3, 3e3));
    for (source, light) in [
        (high, Some(spot(high, Vec3::NEG_Y, 1.0))),
        (low, Some(Light::point(low, Vec3::splat(100.0)))),
        (far, None),
    ] {
        let mut scene = scene_of([(floor(8.0), grey(1.0)), (plate.clone(), grey(1.0))]);
        scene.sun = light.is_none().then(|| Sun::new(source, Vec3::splat(100.0)));
        scene.lights.extend(light);
        let mut rig = Rig::new(&scene, from_above(), [128, 96]).direct_only();
        let shadowed = rig.frames(2);
        rig.renderer.settings.shadows.enabled = false;
        let (open, mut dark_pixels) = (rig.frames(2), 0);
        for ((pixel, nits), &open_nits) in shadowed.pixels().zip(&open.texels) {
            let crossing = shadowed.on_floor(pixel).lerp(source, 1.0 / source.y).abs();
            let outside_m = (crossing.x - 0.6).max(crossing.z - 0.4);
            if outside_m.abs() > 0.15 {
                let expected = if outside_m < 0.0 { Vec3::ZERO } else { open_nits };
                assert!(
                    nits.abs_diff_eq(expected, 0.01 * open_nits.x + 1e-3),
                    "{nits}, not {expected}, at {pixel} lit from {source}"
                );
                dark_pixels += usize::from(outside_m < 0.0 && open_nits.x > 0.1);
            }
        }
        assert!(dark_pixels > 50, "{dark_pixels} in the shadow of {source}");
    }
}

#[test]
fn the_edge_of_a_sun_s_shadow_is_in_its_place_from_either_side() {
    // The roof's shadow ends at x = 0, on a floor that would show 1 in the sun.
    let mut scene = scene_of([
        (floor(8.0), grey(1.0)),
        (quad(Vec3::new(-5.0, 3.0, 0.0), Vec3::X * 2.0, Vec3::Z * 4.0), grey(1.0)),
    ]);
    scene.sun = Some(Sun::new(Vec3::new(-1.0, 1.0, 0.0), Vec3::splat(PI * 2f32.sqrt())));
    for eye_x in [-2.0, 2.0] {
        let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(eye_x, 1.2, 0.0), Vec3::ZERO), [64, 256])
            .direct_only();
        (rig.renderer.settings.shadows.cascades, rig.renderer.settings.shadows.cascade_size) = (1, 1024);
        let (picture, mut lit_m) = (rig.frames(2), 0.0);
        for (pixel, nits) in picture.pixels().filter(|&(pixel, _)| picture.ray(pixel).y < -0.1) {
            let [near, far] =
                [-0.5, 0.5].map(|down| picture.on_floor(pixel + Vec2::Y * down).x.clamp(-0.4, 0.4));
            lit_m += nits.x * (near - far).abs() / 64.0;
        }
        // A texel is about 3 cm across, and 4 on the floor.
        assert!((lit_m - 0.4).abs() < 0.035, "from {eye_x} m, the edge is {} m off", lit_m - 0.4);
    }
}

#[test]
fn a_long_shadow_is_unbroken_across_any_number_of_cascades() {
    let wall = cuboid(Vec3::new(-4.1, 2.0, -20.0), Vec3::new(0.1, 2.0, 25.0));
    let mut scene = scene_of([(floor(60.0), grey(1.0)), (wall, grey(1.0))]);
    // The shadow ends at x = 0, under the camera.
    scene.sun = Some(Sun::new(Vec3::new(-1.0, 1.0, 0.0), Vec3::splat(PI * 2f32.sqrt())));
    let camera = Camera::looking_at(Vec3::Y * 1.5, Vec3::new(0.0, 0.0, -4.0));
    let mut rig = Rig::new(&scene, camera, [96, 96]).direct_only();
    rig.renderer.settings.shadows = ShadowSettings::default();
    for cascades in 1..=4 {
        rig.renderer.settings.shadows.cascades = cascades;
        let (picture, mut farthest_m) = (rig.frames(2), 0f32);
        for (pixel, nits) in picture.pixels().filter(|&(pixel, _)| picture.ray(pixel).y < -0.04) {
            let point = picture.on_floor(pixel);
            if (0.8..3.0).contains(&point.x.abs()) {
                let expected = if point.x < 0.0 { 0.0 } else { 1.0 };
                assert!((nits.x - expected).abs() < 0.01, "{nits} at {point} with {cascades} cascades");
                farthest_m = farthest_m.max(-point.z);
            }
        }
        assert!(farthest_m > 25.0, "{farthest_m}");
    }
}

#[test]
fn a_shadow_follows_its_caster_and_goes_with_it() {
    let mut scene =
        scene_of([(floor(8.0), grey(1.0)), (quad(Vec3::Y, Vec3::X * 0.5, Vec3::Z * 0.5), grey(1.0))]);
    scene.sun = Some(Sun::new(Vec3::Y, Vec3::splat(10.0)));
    scene.lights.push(Light::point(Vec3::Y * 20.0, Vec3::splat(4000.0)));
    let mut rig = Rig::new(&scene, from_above(), [64, 48]).direct_only();
    let lit_at = |rig: &mut Rig| {
        let picture = rig.frames(2);
        [0.0, 2.0].map(|x| (picture.at(Vec3::X * x).x * PI / 10.0).round())
    };
    assert_eq!(lit_at(&mut rig), [0.0, 2.0]);
    rig.renderer
        .world()
        .set_transform(rig.ids.instances[1], Affine3A::from_translation(Vec3::X * 2.0))
        .unwrap();
    assert_eq!(lit_at(&mut rig), [2.0, 0.0]);
    rig.renderer.world().remove_instance(rig.ids.instances[1]).unwrap();
    assert_eq!(lit_at(&mut rig), [2.0, 2.0]);
}

#[test]
fn a_shadow_starts_at_the_foot_of_a_thin_wall_under_any_light() {
    let source = Vec3::new(-3.0, 2.0, 0.0);
    let projector = Light::projector(source, -source, Vec2::splat(3.0), 9.0, Vec3::splat(20.0));
    for light in [None, Some(Light::point(source, Vec3::splat(300.0))), Some(projector)] {
        let mut scene = scene_of([
            (floor(8.0), grey(1.0)),
            (cuboid(Vec3::new(-0.01, 0.25, 0.0), Vec3::new(0.01, 0.25, 1.0)), grey(1.0)),
        ]);
        scene.sun = light.is_none().then(|| Sun::new(source, Vec3::splat(20.0)));
        scene.lights.extend(light);
        let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.6, 0.7, 0.1), Vec3::ZERO), [96, 96])
            .direct_only();
        rig.renderer.settings.shadows = ShadowSettings::default();
        let picture = rig.frames(2);
        assert_eq!([0.01, 0.03, 0.1, 0.3].map(|x| picture.at(Vec3::X * x).x), [0.0; 4], "{:?}", scene.lights);
    }
}

#[test]
fn no_light_leaks_into_the_creases_of_a_shut_room_of_sheets() {
    let walls = [(Vec3::X, Vec3::Z), (Vec3::Z, Vec3::X)].into_iter().flat_map(|(out, along)| {
        [1.0, -1.0].map(|side| quad(Vec3::Y + out * 2.0 * side, along * 2.0, Vec3::Y))
    });
    let mut material = grey(1.0);
    material.double_sided = true;
    let sheets = walls.chain([floor(5.0), quad(Vec3::Y * 2.0, Vec3::X * 2.0, Vec3::Z * 2.0)]);
    let scene = scene_of(sheets.map(|mesh| (mesh, material.clone())));
    let camera = Camera::looking_at(Vec3::new(0.2, 0.8, 1.9), Vec3::new(0.0, 1.0, -2.0));
    let mut rig = Rig::new(&scene, camera, [192, 120]).direct_only();
    rig.renderer.settings.exposure = crate::Exposure::Ev100(2.0);
    for (cascade_size, is_sun) in [(512, true), (2048, true), (512, false)] {
        rig.renderer.settings.shadows.cascade_size = cascade_size;
        // None of these sees a wall edge on.
        for index in 0..11 {
            let (height, around) = (0.25 + 0.06 * index as f32, Vec2::from_angle(0.3 + 2.4 * index as f32));
            let source = (around * (1.0 - height * height).sqrt()).extend(height).xzy() * 6.0 + Vec3::Y;
            let (world, bulb) = (rig.renderer.world(), Light::point(source, Vec3::splat(36.0 * PI)));
            let lamp = (!is_sun).then(|| world.add_light(&bulb).unwrap());
            world.set_sun(if is_sun { Sun::new(source, Vec3::splat(PI)) } else { Sun::NONE }).unwrap();
            let picture = rig.frames(1);
            let leaks = Vec::from_iter(picture.pixels().filter(|(_, nits)| nits.x > 0.0));
            // The lamp's texels are 2 cm wide here, and a few pixels in the room's corners escape.
            assert!(
                leaks.len() <= if is_sun { 0 } else { 20 },
                "{leaks:?} are lit from {source}, sun {is_sun}, at {cascade_size} texels"
            );
            lamp.into_iter().for_each(|lamp| rig.renderer.world().remove_light(lamp).unwrap());
        }
    }
}

#[test]
fn only_the_maps_in_which_something_moves_are_redrawn() {
    let mut scene = scene_of([
        (floor(20.0), grey(1.0)),
        (cuboid(Vec3::new(-2.0, 0.5, 0.0), Vec3::splat(0.2)), grey(1.0)),
    ]);
    scene.lights = vec![
        spot(Vec3::new(-2.0, 2.0, 0.0), Vec3::NEG_Y, 0.5),
        Light::point(Vec3::new(3.0, 1.0, 0.0), Vec3::splat(9.0)),
    ];
    (scene.lights[1].range_m, scene.lights[1].shadow_faces[2]) = (Some(3.0), false);
    let mut rig = Rig::new(&scene, from_above(), [32, 32]).direct_only();
    let drawn = |rig: &mut Rig| (rig.frames(1), rig.renderer.report().lamp_maps_drawn).1;
    assert_eq!([drawn(&mut rig), drawn(&mut rig)], [1 + 5, 0]);
    assert!(rig.renderer.report().shadow_bytes <= 2048 * 2048 * 2);
    for camera in [
        Camera::looking_at(Vec3::new(9.0, 1.0, 9.0), Vec3::splat(99.0)),
        Camera::looking_at(Vec3::Y * 7.0, Vec3::X),
    ] {
        rig.camera = camera;
        assert_eq!(drawn(&mut rig), 0);
    }
    rig.renderer
        .world()
        .set_transform(rig.ids.instances[1], Affine3A::from_translation(Vec3::X * 0.1))
        .unwrap();
    assert_eq!([drawn(&mut rig), drawn(&mut rig)], [1, 0]);
    for light in rig.ids.lights.clone() {
        rig.renderer.world().remove_light(light).unwrap();
    }
    assert_eq!((drawn(&mut rig), rig.renderer.report().shadow_bytes), (0, 0));
}

#[test]
fn a_face_can_be_left_out_and_the_near_plane_moved() {
    let mut scene = scene_of([(floor(20.0), grey(1.0)), (cuboid(Vec3::Y, Vec3::splat(0.1)), grey(0.0))]);
    scene.lights.push(Light::point(Vec3::Y, Vec3::splat(9.0)));
    for (faces, near_m, expected) in [
        ([true; 6], None, [false; 2]),
        ([false, true, true, true, true, true], None, [false, true]),
        ([true; 6], Some(0.15), [true; 2]),
    ] {
        (scene.lights[0].shadow_faces, scene.lights[0].shadow_near_m) = (faces, near_m);
        let mut rig = Rig::new(&scene, from_above(), [48, 32]).direct_only();
        for picture in [rig.frames(1), rig.reference(&scene, 1)] {
            assert_eq!(
                [-2.0, 2.0].map(|x| picture.at(Vec3::X * x).x > 0.0),
                expected,
                "{faces:?}, {near_m:?}"
            );
        }
    }
}

#[test]
fn far_away_only_static_things_cast_shadows() {
    let plate = |x: f32| (quad(Vec3::new(x, 3.0, 0.0), Vec3::X * 1.2, Vec3::Z * 1.2), grey(0.0));
    let mut lamp = spot(Vec3::Y * 12.0, Vec3::NEG_Y, 0.9);
    lamp.range_m = Some(20.0);
    for is_sun in [true, false] {
        let mut scene = scene_of([(floor(60.0), grey(1.0)), plate(-3.0), plate(3.0)]);
        scene.instances[2].dynamic = true;
        scene.sun = is_sun.then(|| Sun::new(Vec3::Y, Vec3::splat(9.0)));
        scene.lights.extend((!is_sun).then(|| lamp.clone()));
        for (height_m, expected) in [(14.0, [false, true, false]), (300.0, [false, true, true])] {
            let mut camera = Camera::looking_at(Vec3::Y * height_m, Vec3::ZERO);
            camera.projection = Projection::Perspective { y_fov_rad: 2.0 * (6.0 / height_m).atan() };
            let picture = Rig::new(&scene, camera, [32, 32]).direct_only().frames(1);
            assert_eq!(
                [-3.5, 0.0, 3.5].map(|x| picture.at(Vec3::X * x).x > 0.0),
                expected,
                "from {height_m} m, sun {is_sun}"
            );
        }
    }
}

#[test]
fn a_close_up_resolves_a_wire_s_shadow_and_keeps_distant_casters() {
    let (card, wire) = (
        quad(Vec3::Y * 0.001, Vec3::X * 0.2, Vec3::NEG_Z * 0.2),
        quad(Vec3::new(-0.1, 0.03, 0.0), Vec3::X * 0.004, Vec3::Z),
    );
    let roof = quad(Vec3::new(1.0, 10.0, 0.0), Vec3::X * 0.98, Vec3::Z);
    for is_sun in [true, false] {
        let mut scene =
            scene_of([floor(60.0), card.clone(), wire.clone(), roof.clone()].map(|mesh| (mesh, grey(1.0))));
        scene.sun = is_sun.then(|| Sun::new(Vec3::Y, Vec3::splat(PI)));
        scene.lights.extend((!is_sun).then(|| Light::point(Vec3::Y * 20.0, Vec3::splat(400.0 * PI))));
        scene.lights.iter_mut().for_each(|lamp| lamp.lights_close_up = true);
        let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 0.3, 0.1), Vec3::ZERO), [128, 96])
            .direct_only();
        rig.renderer.settings.shadows.cascade_size = 128;
        let points = [-0.1, -0.05, 0.15].map(|x| Vec3::X * x);
        assert!(rig.frames(1).at(points[0]).x > 0.5, "the ordinary map resolves it too");
        rig.renderer.world().set_close_up(Some(&CloseUp::new(vec![rig.ids.instances[1]]))).unwrap();
        let picture = rig.frames(1);
        assert_eq!(
            points.map(|point| (picture.at(point).x * 10.0).round()),
            [0.0, 10.0, 0.0],
            "sun {is_sun}"
        );
    }
}

#[test]
fn with_every_atlas_full_the_maps_take_under_276_mb() {
    let mut scene = scene_of([(floor(2000.0), grey(1.0)), (cuboid(Vec3::ZERO, Vec3::splat(0.1)), grey(1.0))]);
    scene.sun = Some(Sun::new(Vec3::Y, Vec3::ONE));
    // High above the floor, so that the maps stay empty and quick to draw.
    let mut lamp = Light::point(Vec3::new(0.0, 30.0, -90.0), Vec3::ONE);
    (lamp.range_m, lamp.shadow_size) = (Some(1.0), 1024);
    scene.lights = vec![lamp.clone(); 180];
    lamp.position = Vec3::new(0.0, 4.0, -6.0);
    scene.lights.extend(vec![lamp.clone(); 12]);
    let mut close_up = CloseUp::new(vec![1]);
    close_up.lights.push(spot(Vec3::Y * 2.0, Vec3::NEG_Y, 0.5));
    scene.close_up = Some(close_up);
    let mut rig =
        Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 1.0, 3.0), Vec3::Y), [16, 16]).direct_only();
    rig.renderer.settings.shadows = ShadowSettings::default();
    rig.frames(1);
    // The reflection probes' own map is the size of a cascade.
    let (report, probes_bytes) = (rig.renderer.report(), 2048 * 2048 * 2);
    assert!(
        (265_000_000..276_000_000).contains(&(report.shadow_bytes + probes_bytes))
            && report.unshadowed_lamps == 10,
        "{report:?}"
    );
}
