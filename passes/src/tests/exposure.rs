use std::f32::consts::PI;

use glam::{Vec2, Vec3};
use kajo_scene::{Camera, EvDecal, Light, Region, Sun, Zone, luminance, nits_from_ev100};

use super::direct_light::from_above;
use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of, sphere};
use crate::{DebugView, Encoding, Exposure, FrameInput, SpotReading};

/// Renders one frame, and reads the middle of it.
fn spot(rig: &mut Rig) -> SpotReading {
    let mut input = FrameInput::new(rig.camera.clone());
    input.spot_meter_uv = Some(Vec2::splat(0.5));
    rig.renderer.render(&input, &rig.output).unwrap();
    rig.picture();
    rig.renderer.report().spot.unwrap()
}

#[test]
fn a_thousand_lumen_bulb_lights_a_card_two_metres_away_as_the_closed_form_says() {
    let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), grey(0.18))]);
    scene.lights.push(Light::point(Vec3::Z * 2.0, Vec3::ZERO));
    scene.lights[0].set_lumens(Vec3::splat(1000.0));
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.3, 0.2, 1.0), Vec3::ZERO), [33, 33]);
    let (nits, reading) = (1000.0 / (4.0 * PI * 4.0) * 0.18 / PI, spot(&mut rig));
    assert_within(rig.frames(4).at(Vec3::ZERO), Vec3::splat(nits), 0.01);
    assert_within(reading.rgb_nits, Vec3::splat(nits), 0.01);
    assert!((reading.ev100 - (nits * 100.0 / 12.5).log2()).abs() < 0.02, "{reading:?}");
}

#[test]
fn each_mode_gives_its_exposure_and_the_zone_only_pre_exposes() {
    let mut scene = scene_of([(floor(20.0), glowing(Vec3::splat(nits_from_ev100(9.0))))]);
    scene.zones.push(Zone::new("field", Region::between(Vec3::splat(-50.0), Vec3::splat(50.0)), 12.0));
    // The right half of the picture is in a smaller zone, and half of that under a decal.
    scene.zones.push(Zone::new(
        "yard",
        Region::between(Vec3::new(0.02, 0.0, -9.0), Vec3::new(9.0, 1.0, 9.0)),
        8.0,
    ));
    scene.ev_decals.push(EvDecal::new(Region::between(Vec3::new(0.02, -1.0, 0.02), Vec3::splat(9.0)), 4.0));
    for (exposure, ev100) in [
        (Exposure::Ev100(3.0), 3.0),
        (Exposure::Physical { f_stop: 16.0, shutter_s: 1.0 / 128.0, iso: 400.0 }, 13.0),
        // Middle grey is 0.18 of white, which is 1.2 x 2^EV100 cd/m².
        (Exposure::Automatic, (64.0_f32 / 0.18 / 1.2).log2()),
        (Exposure::Zones, 12.0 / 2.0 + 8.0 / 4.0 + 4.0 / 4.0),
    ] {
        let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::Y * 5.0, Vec3::ZERO), [80, 48]).direct_only();
        (rig.renderer.settings.exposure, rig.renderer.settings.exposure_compensation_ev) = (exposure, 1.0);
        let reading = spot(&mut rig);
        assert!((reading.camera_ev100 - (ev100 - 1.0)).abs() < 0.03, "{exposure:?}: {reading:?}");
        assert!((reading.ev100 - 9.0).abs() < 0.01, "{exposure:?}: {reading:?}");
    }
}

#[test]
fn a_cut_between_moonlight_and_noon_neither_flashes_nor_overflows() {
    let scene = scene_of([(floor(40.0), grey(0.5)), (sphere(Vec3::Y, 0.5), metal(Vec3::ONE, 0.0))]);
    let mut rig = Rig::new(&scene, from_above(), [48, 48]);
    rig.renderer.settings.encoding = Encoding::ToneMapped;
    for lux in [0.2, 100_000.0, 0.2] {
        rig.renderer.world().set_sun(Sun::new(Vec3::Y, Vec3::splat(lux))).unwrap();
        for frame in 0..10 {
            let shown = luminance(rig.frames(1).at(Vec3::X * 2.0));
            assert!((shown - 0.18).abs() < 0.015, "{shown} in frame {frame} at {lux} lux");
        }
    }
}

#[test]
fn false_colour_marks_middle_grey_and_both_ends() {
    let strips = [(-1.5, -6.0), (0.0, 0.0), (1.5, 6.0)].map(|(x, stops): (f32, f32)| {
        (
            quad(Vec3::X * x, Vec3::X * 0.7, Vec3::NEG_Z),
            glowing(Vec3::splat(0.18 * 1.2 * 1024.0 * stops.exp2())),
        )
    });
    let mut rig = Rig::new(&scene_of(strips), from_above(), [48, 32]);
    (rig.renderer.settings.view, rig.renderer.settings.exposure) =
        (DebugView::FalseColor, Exposure::Ev100(10.0));
    let picture = rig.frames(1);
    let channels: [[bool; 3]; 3] =
        [-1.5, 0.0, 1.5].map(|x| picture.at(Vec3::X * x).cmpgt(Vec3::splat(0.1)).into());
    assert_eq!(channels, [[true, false, true], [false, true, false], [true, false, false]]);
}

#[test]
fn exposure_shows_moonlight_and_noon_alike_from_the_first_frame() {
    let shown = |lux: f32, exposure: Exposure| {
        let mut scene = scene_of([(floor(20.0), grey(0.5))]);
        scene.sun = Some(Sun::new(Vec3::Y, Vec3::splat(lux)));
        let mut rig = Rig::new(&scene, from_above(), [32, 32]);
        (rig.renderer.settings.encoding, rig.renderer.settings.exposure) = (Encoding::ToneMapped, exposure);
        luminance(rig.frames(1).mean())
    };
    for lux in [0.2, 100_000.0] {
        let automatic = shown(lux, Exposure::Automatic);
        assert!((automatic - 0.18).abs() < 0.01, "{automatic} at {lux} lux");
    }
    // The tone map keeps middle grey, and EV100 10 puts white at 1.2 x 2¹⁰ cd/m².
    assert!((shown(0.18 * 1.2 * 1024.0 * PI / 0.5, Exposure::Ev100(10.0)) - 0.18).abs() < 0.002);
}

#[test]
fn an_unlit_card_keeps_its_colour_in_any_light_and_does_not_sway_the_meter() {
    let mut card = grey(0.18);
    card.unlit = true;
    let mut scene = scene_of([
        (floor(40.0), grey(0.5)),
        (quad(Vec3::new(-6.0, 0.1, 0.0), Vec3::X * 7.0, Vec3::NEG_Z * 30.0), card),
    ]);
    scene.zones.push(Zone::new("", Region::between(Vec3::splat(-50.0), Vec3::splat(50.0)), 8.0));
    for lux in [1.0, 100_000.0] {
        scene.sun = Some(Sun::new(Vec3::Y, Vec3::splat(lux)));
        let mut rig = Rig::new(&scene, from_above(), [96, 64]).direct_only();
        rig.renderer.settings.encoding = Encoding::ToneMapped;
        let picture = rig.frames(4);
        assert_within(picture.at(Vec3::NEG_X), Vec3::splat(0.18), 0.01);
        // The meter's bins are 22% apart, and trimming them costs it a few percent on an even picture.
        assert_within(picture.at(Vec3::X * 3.0), Vec3::splat(0.18), 0.055);
    }
}
