use glam::Vec3;
use kajo_gpu::{Graph, Submit};
use kajo_scene::{Camera, Fog, FogVolume, Light, Region, Scene, Sky, Sun, exposure_scale};

use super::direct_light::spot;
use super::effects::lend;
use super::rig::{Rig, assert_within};
use super::shapes::{cuboid, glowing, grey, quad, scene_of};
use crate::{Exposure, FrameInput, test_shaders};

fn even(density_per_m: f32, albedo: f32) -> Fog {
    let mut fog = Fog::default();
    (fog.density_per_m, fog.albedo) = (density_per_m, Vec3::splat(albedo));
    fog
}

fn rig_of(scene: &Scene) -> Rig {
    let mut rig = Rig::new(scene, Camera::default(), [64, 48]).direct_only();
    rig.renderer.settings.fog.froxel_px = 2.0;
    rig
}

fn wall(distance_m: f32) -> kajo_scene::Mesh {
    quad(Vec3::NEG_Z * distance_m, Vec3::X * distance_m, Vec3::Y * distance_m)
}

#[test]
fn even_fog_matches_the_closed_form_within_the_grid_and_beyond_it() {
    for (distance_m, density) in [(0.3, 1.0), (4.0, 0.2), (30.0, 0.02), (200.0, 0.004)] {
        let mut scene = scene_of([(wall(distance_m), glowing(Vec3::X * 100.0))]);
        scene.fog = Some(even(density, 0.8));
        scene.fog.iter_mut().for_each(|fog| fog.top_m = 1e3);
        let mut rig = rig_of(&scene);
        rig.renderer.world().set_sky(Sky::Uniform(Vec3::Z * 50.0)).unwrap();
        let picture = rig.frames(2);
        for (pixel, nits) in picture.pixels() {
            let passed = (density * distance_m / picture.ray(pixel).z).exp();
            assert_within(nits * Vec3::X, Vec3::X * 100.0 * passed, 0.03);
            assert_within(nits * Vec3::Z, Vec3::Z * 40.0 * (1.0 - passed), 0.03);
        }
    }
}

#[test]
fn a_host_s_particle_is_fogged_as_the_closed_form_says() {
    let mut scene = scene_of([(wall(40.0), grey(0.0))]);
    scene.fog = Some(even(0.1, 0.8));
    scene.fog.iter_mut().for_each(|fog| fog.top_m = 1e3);
    let mut rig = rig_of(&scene);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::Z * 50.0)).unwrap();
    rig.renderer.settings.exposure = Exposure::Ev100(5.0);
    let (input, color) = (FrameInput::new(Camera::default()), lend(&rig.output));
    rig.renderer.render_lit(&input, &color, [64, 48], Submit::default()).unwrap();
    for position in [Vec3::new(0.2, 0.1, -1.0), Vec3::new(-3.0, 1.0, -9.0), Vec3::new(2.0, -4.0, -25.0)] {
        let mut g = Graph::new();
        let frame = g.import_buffer(&rig.renderer.world_state.shared_gi.buffers.as_ref().unwrap()[0]);
        let view = g.import_buffer(rig.renderer.particle_view());
        let particle = g.upload("particle", &[Vec3::X * 100.0, position].map(|part| part.extend(0.0)));
        let mut colors = g.create_buffer("colors", 16);
        g.compute("host", &test_shaders::HOST_PARTICLE)
            .read("kajo_gi_frame", &frame)
            .read("kajo_view", &view)
            .read("particle", &particle)
            .write("colors", &mut colors)
            .dispatch([1; 3]);
        let (readback, executor) = (g.read_back(&colors), rig.renderer.executor());
        executor.execute(g).unwrap();
        let written: Vec3 = bytemuck::pod_read_unaligned(&executor.wait_for(readback).unwrap()[..12]);
        let (nits, passed) = (written / exposure_scale(5.0), (-0.1 * position.length()).exp());
        assert_within(nits * Vec3::X, Vec3::X * 100.0 * passed, 0.04);
        assert_within(nits * Vec3::Z, Vec3::Z * 40.0 * (1.0 - passed), 0.04);
    }
}

#[test]
fn height_fog_and_a_turned_box_dim_a_wall_as_the_path_tracer_finds() {
    let mut scene = scene_of([(wall(8.0), glowing(Vec3::splat(100.0)))]);
    let mut fog = even(0.0, 0.0);
    (fog.height_density_per_m, fog.base_m, fog.falloff_m) = (0.15, -1.0, 1.5);
    let mut volume =
        FogVolume::new(Region::between(Vec3::new(-1.0, 0.0, -3.0), Vec3::new(2.0, 2.0, -6.0)), 0.6);
    (volume.region.rotation, volume.albedo) = (glam::Quat::from_rotation_z(0.5), Vec3::ZERO);
    (scene.fog, scene.fog_volumes) = (Some(fog), vec![volume]);
    let mut rig = rig_of(&scene);
    let error = rig.frames(2).error_against(&rig.reference(&scene, 1024));
    assert!(error < 0.04, "{error}");
}

#[test]
fn shafts_from_the_sun_and_a_spot_match_the_path_tracer() {
    // The fog is thin and dark, so that light scatters only once.
    let slat = |x: f32| (quad(Vec3::new(x, 3.0, -4.0), Vec3::X * 0.7, Vec3::Z * 3.0), grey(0.0));
    for is_sun in [true, false] {
        let mut scene = scene_of([(wall(8.0), grey(0.0)), slat(-1.5), slat(1.0)]);
        scene.fog = Some(even(0.04, 0.1));
        scene.fog.iter_mut().for_each(|fog| (fog.top_m, fog.anisotropy) = (6.0, 0.5));
        scene.sun = is_sun.then(|| Sun::new(Vec3::new(0.2, 1.0, 0.0), Vec3::splat(1e4)));
        scene.lights.extend((!is_sun).then(|| spot(Vec3::new(0.0, 6.0, -4.0), Vec3::NEG_Y, 0.6)));
        let mut rig = rig_of(&scene);
        let picture = rig.frames(16);
        rig.resize([16, 12]);
        let error = picture.pooled(4).error_against(&rig.reference(&scene, 8192));
        assert!(error < 0.08, "{error}, sun {is_sun}");
    }
}

#[test]
fn under_five_percent_of_a_light_remains_eight_frames_after_it_goes() {
    let mut scene = scene_of([(wall(6.0), grey(0.0))]);
    (scene.fog, scene.lights) =
        (Some(even(0.05, 0.9)), vec![Light::point(Vec3::new(0.5, 0.5, -3.0), Vec3::splat(100.0))]);
    let mut rig = Rig::new(&scene, Camera::default(), [64, 48]);
    let before = rig.frames(12);
    rig.renderer.world().remove_light(rig.ids.lights[0]).unwrap();
    let after = rig.frames(8);
    assert!(after.texels.iter().zip(&before.texels).all(|(after, before)| after.x < 0.05 * before.x));
}

#[test]
fn light_behind_a_thin_wall_stays_out_of_the_fog_before_it() {
    // The wall's right edge lets the columns beside it see on, into the lit fog.
    for distance_m in [2.0, 5.3, 11.0] {
        let screen = cuboid(Vec3::new(-15.0, 0.0, -distance_m), Vec3::new(15.3, 30.0, 0.025));
        let mut scene = scene_of([(screen, grey(0.0))]);
        scene.fog = Some(even(0.05, 0.9));
        let lamp = Light::point(Vec3::new(-0.5, 0.0, -distance_m - 0.2), Vec3::splat(1000.0));
        let mut region =
            Region::between(Vec3::new(-30.0, -30.0, -distance_m - 0.03), Vec3::new(30.0, 30.0, -60.0));
        region.center.z -= kajo_scene::Zone::MARGIN_M;
        scene.zones.push(kajo_scene::Zone::new("behind", region, 5.0));
        scene.lights.push(lamp);
        scene.lights[0].zones = kajo_scene::LightZones::Own;
        let mut rig = Rig::new(&scene, Camera::default(), [96, 64]).direct_only();
        rig.renderer.settings.fog.froxel_px = 6.0;
        let picture = rig.frames(12);
        let edge_px = picture.project(Vec3::new(0.3, 0.0, -distance_m)).x;
        let leak = picture
            .pixels()
            .filter(|(pixel, _)| pixel.x < edge_px - 1.0)
            .map(|(_, nits)| nits.x)
            .fold(0.0, f32::max);
        assert!(leak < 0.01 * picture.brightest(), "{leak} of {} at {distance_m} m", picture.brightest());
    }
}
