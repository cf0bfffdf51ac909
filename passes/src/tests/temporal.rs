use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Scene, Sky, Sun};

use super::rig::{Picture, Rig};
use super::shapes::{cuboid, floor, glowing, grey, quad, scene_of, sphere};
use crate::{Encoding, Exposure, FrameInput, TemporalHistory, UpscaleFilter};

/// A glossy floor, a box, a ball and thin wires, in daylight. The ball is instance 0.
fn yard() -> Rig {
    let mut glossy = grey(0.3);
    (glossy.specular, glossy.roughness) = (1.0, 0.3);
    let wire = |index: i32| {
        (cuboid(Vec3::new(0.0, 0.6 + 0.2 * index as f32, -1.0), Vec3::new(3.0, 0.004, 0.004)), grey(0.9))
    };
    let solids = [
        (sphere(Vec3::new(-0.8, 0.4, 0.5), 0.4), glowing(Vec3::new(2e4, 0.0, 0.0))),
        (floor(6.0), glossy),
        (cuboid(Vec3::new(0.5, 0.5, 0.0), Vec3::splat(0.5)), grey(0.7)),
    ];
    let mut scene = scene_of(solids.into_iter().chain((0..4).map(wire)));
    scene.sun = Some(Sun::daylight(Vec3::new(1.0, 1.0, 0.4)));
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(-0.6, 1.3, 3.0), Vec3::Y * 0.4), [192, 108]);
    rig.renderer.world().set_sky(Sky::Clear).unwrap();
    let settings = &mut rig.renderer.settings;
    (settings.render_scale, settings.encoding, settings.exposure) =
        (2.0 / 3.0, Encoding::ToneMapped, Exposure::Ev100(14.5));
    rig
}

#[test]
fn a_still_camera_gives_a_still_picture() {
    for history in [TemporalHistory::Running, TemporalHistory::FourFrames] {
        let mut rig = yard();
        (rig.renderer.settings.exposure, rig.renderer.settings.temporal.history) =
            (Exposure::Automatic, history);
        let first = rig.frames(20);
        for _ in 0..4 {
            let change = rig.frames(1).largest_difference(&first);
            assert!(change < 1.0 / 255.0, "{history:?}: a pixel changed by {change}");
        }
    }
}

#[test]
fn what_a_moving_object_uncovers_settles_in_four_frames() {
    let place = |rig: &mut Rig, step: u32| {
        let moved = Affine3A::from_translation(Vec3::NEG_X * 0.25 * step as f32);
        rig.renderer.world().set_transform(rig.ids.instances[0], moved).unwrap();
    };
    let mut rig = yard();
    rig.frames(8);
    for step in 1..=3 {
        place(&mut rig, step);
        rig.frames(1);
    }
    place(&mut rig, 100);
    let [at_once, soon, settled] = [1, 3, 16].map(|count| rig.frames(count));
    // The ball is the only red thing, so red that is left over is its ghost.
    let ghost = |picture: &Picture| {
        let redness = picture
            .texels
            .iter()
            .zip(&settled.texels)
            .map(|(now, later)| (now.x - now.z) - (later.x - later.z));
        redness.fold(0.0, f32::max)
    };
    assert!(ghost(&at_once) < 0.25, "{} at once", ghost(&at_once));
    assert!(ghost(&soon) < 0.03, "{} after four frames", ghost(&soon));
}

/// Glowing spokes, from finer than a pixel to wide.
fn spokes() -> Scene {
    scene_of((0..24).map(|index| {
        let along = glam::Vec2::from_angle(index as f32 * 0.1309 + 0.03).extend(0.0);
        let across = along.cross(Vec3::Z) * 0.004 * (1 + index % 4) as f32;
        (quad(Vec3::NEG_Z * 2.0, across, along * 3.0), glowing(Vec3::ONE))
    }))
}

/// The root-mean-square error against the spokes' exact coverage, with the camera sliding at this speed.
fn spokes_error(slide_m: f32, change: impl Fn(&mut crate::TemporalSettings)) -> f32 {
    let scene = spokes();
    let mut rig = Rig::new(&scene, Camera::default(), [144, 96]);
    let settings = &mut rig.renderer.settings;
    (settings.render_scale, settings.exposure, settings.occlusion.enabled) =
        (2.0 / 3.0, Exposure::Ev100(6.0), false);
    change(&mut settings.temporal);
    for _ in 0..11 {
        rig.camera.position += Vec3::new(slide_m, 0.3 * slide_m, 0.0);
        rig.renderer.render(&FrameInput::new(rig.camera.clone()), &rig.output).unwrap();
    }
    let picture = rig.picture();
    let is_covered = |pixel: glam::Vec2| {
        let ray = picture.ray(pixel);
        let point = rig.camera.position - ray * (2.0 / ray.z);
        scene.meshes.iter().any(|mesh| {
            let across = (mesh.vertices[1].position - mesh.vertices[0].position) * 0.5;
            point.dot(across).abs() < across.length_squared()
        })
    };
    let squared_error = |(pixel, nits): (glam::Vec2, Vec3)| {
        let places = (0..36)
            .map(|index| pixel + (glam::Vec2::new((index % 6) as f32, (index / 6) as f32) - 2.5) / 6.0);
        (nits.x - places.filter(|&place| is_covered(place)).count() as f32 / 36.0).powi(2)
    };
    (picture.pixels().map(squared_error).sum::<f32>() / picture.texels.len() as f32).sqrt()
}

#[test]
#[allow(clippy::print_stdout)]
fn four_frames_upscale_better_than_one_and_no_worse_in_motion() {
    let gain_db = |slide_m: f32, filter: UpscaleFilter| {
        20.0 * (spokes_error(slide_m, |temporal| temporal.enabled = false)
            / spokes_error(slide_m, |temporal| {
                (temporal.history, temporal.filter) = (TemporalHistory::FourFrames, filter)
            }))
        .log10()
    };
    for filter in [UpscaleFilter::Bilinear, UpscaleFilter::Mitchell] {
        let (still, moving) = (gain_db(0.0, filter), gain_db(0.023, filter));
        println!("{filter:?} gains {still} dB when still, {moving} dB in motion");
        assert!(still > 2.0 && moving > 0.0);
    }
}

#[test]
#[allow(clippy::print_stdout)]
fn a_running_history_resolves_thin_spokes_when_still_creeping_or_moving() {
    let gains_db = [0.0, 0.0005, 0.023].map(|slide_m| {
        20.0 * (spokes_error(slide_m, |temporal| temporal.enabled = false) / spokes_error(slide_m, |_| {}))
            .log10()
    });
    println!("Running gains {gains_db:?} dB when still, creeping and in motion");
    assert!(gains_db[0] > 3.0 && gains_db[1] > 3.0 && gains_db[2] > 1.5);
}

#[test]
fn a_cut_shows_nothing_of_the_last_shot() {
    let elsewhere = Camera::looking_at(Vec3::new(3.0, 2.0, 1.0), Vec3::ZERO);
    let [after_cut, fresh] = [6, 0].map(|frames_before| {
        let mut rig = yard();
        for _ in 0..frames_before {
            rig.renderer.render(&FrameInput::new(rig.camera.clone()), &rig.output).unwrap();
        }
        rig.renderer
            .render(&FrameInput { is_cut: true, ..FrameInput::new(elsewhere.clone()) }, &rig.output)
            .unwrap();
        rig.picture()
    });
    assert_eq!(after_cut.largest_difference(&fresh), 0.0);
}

#[test]
fn queues_and_aliasing_do_not_change_the_picture() {
    let [plain, aliased, asynchronous] =
        [(false, false), (true, false), (true, true)].map(|(aliasing, async_compute)| {
            let mut rig = yard();
            (rig.renderer.settings.aliasing, rig.renderer.settings.async_compute) = (aliasing, async_compute);
            let picture = rig.frames(5);
            // `make test` runs this again on three queue families, as a software driver has only one.
            let has_queues = std::env::var_os("KAJO_TEST_QUEUES").is_some();
            rig.renderer.render(&FrameInput::new(rig.camera.clone()), &rig.output).unwrap();
            rig.device.wait_idle().unwrap();
            let overlaps =
                rig.renderer.pass_times().iter().any(|time| time.queue == kajo_gpu::Queue::Compute);
            assert!(if async_compute { overlaps || !has_queues } else { !overlaps });
            picture
        });
    assert!(plain.brightest() > 0.5);
    assert_eq!((plain.largest_difference(&aliased), plain.largest_difference(&asynchronous)), (0.0, 0.0));
}
