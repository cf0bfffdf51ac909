use std::sync::Arc;

use glam::{Affine3A, Quat, Vec3, Vec4};
use kajo_bake::{BakeSettings, RayCaster, bake};
use kajo_gi::{BakedGi, Receiver};
use kajo_scene::{Camera, Instance, Light, Material, Mesh, Scene, Sky, SkyImage, Sun};

use super::bench::Bench;
use super::rig::{Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, quad, scene_of, sphere};
use crate::state::WorldState;
use crate::{DebugView, FrameInput, test_shaders};

pub(super) fn quick_bake(scene: &Scene) -> BakedGi {
    let mut settings = BakeSettings::default();
    settings.quality = 0.06;
    bake(scene, &settings, |_| {}).unwrap()
}

pub(super) fn between(min: [f32; 3], max: [f32; 3]) -> Mesh {
    let (min, max) = (Vec3::from(min), Vec3::from(max));
    cuboid(0.5 * (min + max), 0.5 * (max - min))
}

/// Inside, it spans ±2 m and is 2.5 m high. Its +X wall stops `wall_m` above the floor.
pub(super) fn room(material: &Material, wall_m: f32) -> Scene {
    let walls = [
        between([-2.1, -0.1, -2.1], [2.1, 0.0, 2.1]),
        between([-2.1, 2.5, -2.1], [2.1, 2.6, 2.1]),
        between([-2.1, 0.0, -2.1], [2.1, 2.5, -2.0]),
        between([-2.1, 0.0, 2.0], [2.1, 2.5, 2.1]),
        between([-2.1, 0.0, -2.0], [-2.0, 2.5, 2.0]),
        between([2.0, 0.0, -2.0], [2.1, wall_m, 2.0]),
    ];
    scene_of(walls.map(|wall| (wall, material.clone())))
}

pub(super) fn indoors() -> Camera {
    Camera::looking_at(Vec3::new(1.5, 1.4, 1.6), Vec3::new(-1.0, 0.8, -2.0))
}

fn lit_rig(scene: &Scene, camera: Camera, sky_nits: f32) -> Rig {
    let mut rig = Rig::new(scene, camera, [96, 64]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(sky_nits))).unwrap();
    rig.renderer.set_gi(Some(&quick_bake(scene))).unwrap();
    rig
}

fn sun() -> Sun {
    Sun::new(Vec3::new(0.8, 0.5, 0.2), Vec3::new(50_000.0, 45_000.0, 35_000.0))
}

#[test]
fn the_lookup_matches_the_cpu_at_every_level_and_across_cells() {
    // The second room straddles the border of two cells.
    let mut scene = room(&Material::lambert(Vec3::new(0.7, 0.5, 0.3)), 1.2);
    let far = Vec3::new(64.5, 0.0, 0.0);
    let turned = Affine3A::from_rotation_translation(Quat::from_rotation_y(0.5), far);
    scene.instances.extend((0..6).map(|wall| Instance::new(wall, wall, turned)));
    scene.add(
        sphere(Vec3::new(-1.0, 0.3, 0.0), 0.3),
        glowing(Vec3::new(0.0, 900.0, 0.0)),
        Affine3A::IDENTITY,
    );
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::splat(500.0)));
    let baked = quick_bake(&scene);
    assert_eq!(baked.cells().len(), 2);
    let shade = |index: u32| {
        Vec3::new(
            500.0 + 20.0 * (index / 64) as f32,
            1000.0,
            1500.0 + 900.0 * ((index % 64) as f32 / 10.2).sin(),
        )
    };
    let panorama = Arc::new(SkyImage::new([64, 32], (0..64 * 32).map(shade).collect()).unwrap());
    let relit = baked.relight(sun().direction, sun().lux, |direction| panorama.radiance(direction));

    let mut bench = Bench::new([8, 8]);
    let mut state = WorldState::new(&bench.device).unwrap();
    (bench.world.sun, bench.world.sky) = (sun(), Sky::Image(panorama));
    state.gi.set(&bench.device, Some(&baked)).unwrap();
    let probes = bench.relight(&mut state).probes;

    // Runs of near points let a wave share its walk, and scattered ones do not.
    let mut random = fastrand::Rng::with_seed(6);
    let mut signed = || Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0;
    let mut receivers = Vec::new();
    for run in 0..128 {
        let center = [Vec3::Y, far][run % 2] + signed() * [2.0, 2.0, 4.0, 16.0][run / 2 % 4];
        let spread = if run < 64 { 0.05 } else { 2.0 };
        receivers.extend(
            (0..64).map(|_| [center + signed() * spread, signed().normalize()].map(|part| part.extend(0.0))),
        );
    }
    let uploaded = bench.g.upload("receivers", &receivers);
    let mut samples = bench.g.create_buffer("samples", 32 * receivers.len() as u64);
    probes
        .bind(bench.g.compute("sample", &test_shaders::GI_SAMPLE))
        .read("receivers", &uploaded)
        .write("samples", &mut samples)
        .dispatch([receivers.len() as u32, 1, 1]);
    let readback = bench.g.read_back(&samples);
    let [bytes] = bench.run([readback]);

    let mut faded = 0;
    for ([position, normal], [diffuse, second]) in
        receivers.into_iter().zip(bytemuck::pod_collect_to_vec::<u8, [Vec4; 2]>(&bytes))
    {
        let at =
            |normal: Vec3| relit.sample(&Receiver::new(position.truncate(), normal).seen_from(Vec3::ZERO));
        let expected = at(normal.truncate());
        // Half floats round a probe's dark side by a share of its bright one.
        let tolerance = 0.01 * expected.diffuse_nits.max_element()
            + 0.003 * at(-normal.truncate()).diffuse_nits.max_element()
            + 0.5;
        assert!(
            diffuse.truncate().abs_diff_eq(expected.diffuse_nits, tolerance),
            "{position}: {diffuse} {expected:?}"
        );
        assert_eq!(diffuse.truncate(), second.truncate());
        assert!(
            (diffuse.w - expected.sky_share).abs() < 1e-3 && (second.w - expected.occlusion).abs() < 5e-3,
            "{position}"
        );
        faded += usize::from(expected.sky_share > 0.1 && expected.sky_share < 0.9);
    }
    assert!(faded > 50, "too few points lie where the bake fades out");
}

#[test]
fn pixels_that_share_a_blend_get_their_own_light_and_a_drifting_sun_is_caught_up_with() {
    let mut scene = room(&grey(0.6), 1.2);
    scene.add(between([-0.5, 0.0, -1.0], [-0.48, 2.0, -0.98]), grey(0.6), Affine3A::IDENTITY);
    let (baked, caster) = (quick_bake(&scene), RayCaster::new(&scene).unwrap());
    // At this size a block is small enough to share, and the last ones hang over the edge.
    let mut rig = Rig::new(&scene, indoors(), [510, 383]).direct_only();
    (rig.renderer.settings.view, rig.renderer.settings.clustering.enabled) = (DebugView::Gi, false);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(1000.0))).unwrap();
    rig.renderer.set_gi(Some(&baked)).unwrap();
    for drift in [0.16, 0.08, 0.0] {
        rig.renderer.world().set_sun(Sun::new(sun().direction + Vec3::Y * drift, sun().lux)).unwrap();
        rig.frames(1);
    }
    let picture = rig.frames(2 + 2 * baked.cells()[0].size_bytes() as u32 / 4_000_000);

    let relit = baked.relight(sun().direction, sun().lux, |_| Vec3::splat(1000.0));
    let error_at = |(pixel, nits): (_, Vec3)| {
        let (eye, ray) = (indoors().position, picture.ray(pixel));
        let hit = caster.cast(eye, ray)?;
        let expected = relit.sample(&Receiver::new(eye + ray * hit.distance_m, hit.normal).seen_from(eye));
        Some((nits / expected.diffuse_nits - 1.0).abs().max_element())
    };
    let errors: Vec<f32> = picture.pixels().filter_map(error_at).collect();
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    // Along edges, the pixel's sample and its centre lie on different surfaces.
    let strays = errors.iter().filter(|&&error| error > 0.1).count();
    assert!(mean < 0.015 && strays < errors.len() / 100, "{mean} {strays}");
}

#[test]
fn a_white_scene_vanishes_under_a_uniform_sky() {
    let parts =
        [floor(6.0), between([-2.0, 0.0, -2.2], [1.0, 2.0, -2.0]), sphere(Vec3::new(0.0, 0.5, -1.0), 0.5)];
    let picture = lit_rig(&scene_of(parts.map(|mesh| (mesh, grey(1.0)))), indoors(), 1000.0).frames(12);
    let error = picture.texels.iter().map(|nits| (nits.y / 1000.0 - 1.0).abs()).sum::<f32>()
        / picture.texels.len() as f32;
    assert!(error < 0.03, "{error}");
}

#[test]
fn a_closed_glowing_room_matches_the_closed_form() {
    let mut material = grey(0.5);
    material.emissive_nits = Vec3::splat(100.0);
    let picture = lit_rig(&room(&material, 2.5), indoors(), 0.0).frames(12);
    picture.texels.iter().for_each(|&nits| assert_within(nits, Vec3::splat(200.0), 0.03));
}

#[test]
fn a_sealed_room_stays_dark_in_full_sun() {
    let mut scene = room(&grey(0.8), 2.5);
    scene.add(floor(8.0), grey(0.5), Affine3A::from_translation(Vec3::Y * -0.05));
    scene.sun = Some(sun());
    let mut rig = lit_rig(&scene, indoors(), 5000.0);
    rig.renderer.settings.view = DebugView::Gi;
    assert!(rig.frames(1).brightest() < 0.005 * 5000.0);
}

#[test]
fn no_light_comes_through_a_thin_floor_where_a_slope_overhangs_it() {
    // A sealed attic in the open sky, with a ball in it. Nothing has any thickness.
    let slope =
        |side: f32| quad(Vec3::new(side, 1.0, 0.0), Vec3::Z * 2.2 * side, Vec3::new(-side, 1.0, 0.0) * 1.1);
    let gable = |side: f32| quad(Vec3::new(0.0, 1.0, 2.0 * side), Vec3::X * -2.2 * side, Vec3::Y * 1.2);
    let ball = sphere(Vec3::new(-0.6, 0.1, -0.4), 0.1);
    let mut material = grey(0.8);
    material.double_sided = true;
    let parts = [floor(2.2), slope(1.0), slope(-1.0), gable(1.0), gable(-1.0), ball];
    let scene = scene_of(parts.map(|mesh| (mesh, material.clone())));
    let camera = Camera::looking_at(Vec3::new(0.3, 0.5, 1.5), Vec3::new(-1.2, 0.0, -0.5));
    let mut rig = lit_rig(&scene, camera, 5000.0);
    rig.resize([480, 320]);
    rig.renderer.settings.view = DebugView::Gi;

    let picture = rig.frames(1);

    let leaks = picture.texels.iter().filter(|nits| nits.y > 0.02 * 5000.0).count();
    assert_eq!(leaks, 0, "the brightest is {}", picture.brightest());
}

#[test]
fn the_three_terms_add_up_and_follow_the_sun() {
    let mut scene = room(&grey(0.6), 1.2);
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::splat(2000.0)));
    scene.sun = Some(sun());
    let mut rig = lit_rig(&scene, indoors(), 2000.0);
    let mean = |rig: &mut Rig, view| {
        rig.renderer.settings.view = view;
        rig.frames(2).mean()
    };
    let terms = [DebugView::GiSun, DebugView::GiSky, DebugView::GiLocal].map(|view| mean(&mut rig, view));
    let whole = mean(&mut rig, DebugView::Gi);
    assert!(terms.iter().all(|term| term.y > 0.03 * whole.y), "{terms:?}");
    assert_within(terms.iter().sum(), whole, 0.01);

    // Each ball and each level's colour differs from the plain light.
    assert!(!mean(&mut rig, DebugView::GiProbes).abs_diff_eq(0.25 * whole, 0.005 * whole.y));
    let levels = mean(&mut rig, DebugView::GiLevels);
    assert!(levels.x > 0.3 && levels.z < 0.1, "{levels}");

    rig.renderer.world().set_sun(Sun::new(Vec3::new(-0.8, 0.5, 0.2), sun().lux)).unwrap();
    assert!(mean(&mut rig, DebugView::GiSun).y < 0.03 * terms[0].y, "the sun is now behind the wall");
}

#[test]
fn a_cut_finishes_a_relight_that_a_drifting_sun_would_spread_over_frames() {
    let mut scene = room(&grey(0.6), 1.2);
    scene.add(floor(30.0), grey(0.5), Affine3A::from_translation(Vec3::Y * -0.05));
    let mut settings = BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (0.35, 0);
    let baked = bake(&scene, &settings, |_| {}).unwrap();
    assert!(baked.size_bytes() > 5 << 20, "a frame would relight all {} bytes anyway", baked.size_bytes());
    let dusk = |degrees: f32| Sun::daylight(Quat::from_rotation_z(degrees.to_radians()) * Vec3::X);
    let [cut, fresh] = [true, false].map(|starts_earlier| {
        let mut rig = Rig::new(&scene, indoors(), [48, 32]).direct_only();
        rig.renderer.world().set_sky(Sky::Clear).unwrap();
        rig.renderer.set_gi(Some(&baked)).unwrap();
        if starts_earlier {
            rig.renderer.world().set_sun(dusk(-5.0)).unwrap();
            rig.frames(1);
        }
        rig.renderer.world().set_sun(dusk(-10.0)).unwrap();
        let input = FrameInput { is_cut: true, ..FrameInput::new(indoors()) };
        rig.renderer.render(&input, &rig.output).unwrap();
        rig.picture()
    });
    assert!(fresh.mean().z > 0.0 && cut.error_against(&fresh) < 0.01, "{} for {}", cut.mean(), fresh.mean());
}
