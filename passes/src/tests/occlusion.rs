use glam::{Vec2, Vec3};
use kajo_gi::layout::OCCLUSION_RANGE_M;
use kajo_gpu::{Image, ImageDesc, vk};
use kajo_scene::{Camera, Material, Sky};

use super::bench::Bench;
use super::rig::{Picture, Rig};
use super::shapes::{cuboid, floor, glowing, grey, scene_of};
use crate::screen::lsao;
use crate::shaders::SweepConstants;
use crate::{DebugView, OcclusionSettings};

const SIZE: [u32; 2] = [200, 120];

/// Square towers of random heights before a wall, all facing the camera.
fn towers() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(7);
    let depths: Vec<f32> =
        (0..400).map(|_| if random.u8(..4) == 0 { 4.0 - 1.5 * random.f32() } else { 4.0 }).collect();
    (0..SIZE[0] * SIZE[1])
        .map(|index| depths[(index % SIZE[0] / 11 + index / SIZE[0] / 11 * 20) as usize])
        .collect()
}

/// For each step of the sweep that has an occluder, the rating of the one found and of the best of all
/// earlier steps, and how many steps back that best one is.
fn found_and_best(inverse_range_squared: f32, rate: impl Fn(Vec3, Vec3) -> f32) -> Vec<(f32, f32, u32)> {
    let (depths, mut bench) = (towers(), Bench::new(SIZE));
    let image = |format, bytes: &[u8]| {
        Image::with_data(&bench.device, "given", ImageDesc::new(format, SIZE), &[bytes]).unwrap()
    };
    let depth = bench.g.import_image(&image(vk::Format::R32_SFLOAT, bytemuck::cast_slice(&depths)));
    let facing_camera = vec![[0x8000_8000u32, 0]; depths.len()];
    let packed = bench.g.import_image(&image(vk::Format::R32G32_UINT, bytemuck::cast_slice(&facing_camera)));
    let settings = OcclusionSettings {
        step_px: 4.0,
        line_spacing_px: 2.0,
        directions: 36,
        ..OcclusionSettings::default()
    };
    let constants = SweepConstants { inverse_range_squared, ..lsao::constants(&bench.view.point, &settings) };
    let sweep = lsao::sweep(&mut bench.g, &bench.view, &depth, &packed, constants);
    let readback = bench.g.read_back(&sweep.occluders);
    let records: Vec<[u32; 2]> = bytemuck::pod_collect_to_vec(&bench.run([readback])[0]);

    let (size, slope) = (bench.view.point.size_px(), bench.view.values.pixel_to_slope);
    let mut results = Vec::new();
    for (axis, way) in
        lsao::axes(&bench.view.point, 0, &constants).iter().flat_map(|axis| [(axis, 0), (axis, 1)])
    {
        let along = Vec2::from(axis.along);
        for line in (0..axis.line_count).step_by(3) {
            let origin = Vec2::from(axis.corner_px)
                + along.perp() * 2.0 * line as f32
                + along * 4.0 * (line as f32 * 0.618_034).fract();
            let point = |step: u32| {
                let pixel =
                    (origin + along * 4.0 * [step, axis.step_count - 1 - step][way as usize] as f32).floor();
                (pixel.cmpge(Vec2::ZERO).all() && pixel.cmplt(size).all()).then(|| {
                    let ray = (pixel + 0.5) * Vec2::from_slice(&slope) + Vec2::from_slice(&slope[2..]);
                    ray.extend(-1.0) * depths[(pixel.y * size.x + pixel.x) as usize]
                })
            };
            for (step, receiver) in (0..axis.step_count).filter_map(|step| Some((step, point(step)?))) {
                let rating = |earlier: u32| {
                    point(earlier).map(|occluder| (rate(receiver, occluder - receiver), step - earlier))
                };
                if let Some((best, steps_back)) =
                    (0..step).filter_map(rating).max_by(|a, b| a.0.total_cmp(&b.0))
                {
                    let record = records[(axis.first_record
                        + way * axis.records_per_way
                        + step * axis.line_count
                        + line) as usize][1];
                    results.push((rating(record & 1023).map_or(-1.0, |found| found.0), best, steps_back));
                }
            }
        }
    }
    results
}

#[test]
fn the_sweep_finds_the_horizon_that_brute_force_finds_at_any_distance() {
    let results =
        found_and_best(0.0, |receiver, to_occluder| -to_occluder.normalize().dot(receiver.normalize()));
    let share_found = |least_steps: u32| {
        let far: Vec<_> = results.iter().filter(|result| result.1 > 0.1 && result.2 >= least_steps).collect();
        assert!(far.len() > 500, "only {} cases", far.len());
        far.iter().filter(|(found, best, _)| best - found < 0.03).count() as f32 / far.len() as f32
    };
    assert!(share_found(1) > 0.97 && share_found(15) > 0.97, "{} and {}", share_found(1), share_found(15));
}

#[test]
fn with_falloff_the_sweep_finds_nearly_all_the_obscurance_that_brute_force_does() {
    let results = found_and_best(1.0, |_, to| {
        to.normalize().z.max(0.0).powi(2) * (1.05 - 0.65 * to.length_squared()).clamp(0.0, 1.0)
    });
    let (found, best) =
        results.iter().fold((0.0, 0.0), |sum, result| (sum.0 + result.0.max(0.0), sum.1 + result.1));
    assert!(found > 0.9 * best, "{found} of {best}");
}

#[test]
fn a_bare_plane_is_unoccluded_at_any_size_and_angle() {
    let mut rig = Rig::new(&scene_of([(floor(200.0), grey(0.5))]), Camera::default(), [1, 1]);
    rig.renderer.settings.view = DebugView::Ao;
    for size in [[160, 90], [157, 93], [33, 71], [3, 1]] {
        for target in [Vec3::new(0.3, 0.0, -0.5), Vec3::new(3.0, 0.0, -20.0)] {
            rig.camera = Camera::looking_at(Vec3::Y * 1.5, target);
            rig.resize(size);
            let darkest = rig.frames(2).texels.iter().map(|ao| ao.x).fold(1.0, f32::min);
            assert!(darkest > 0.98, "AO {darkest} at {size:?}, looking at {target}");
        }
    }
}

/// A floor at the foot of a wall along X, seen from close enough to resolve the occlusion's range.
fn wall_and_floor(wall: Material) -> Rig {
    let scene = scene_of([
        (floor(20.0), grey(1.0)),
        (cuboid(Vec3::new(0.0, 5.0, -1.0), Vec3::new(20.0, 5.0, 1.0)), wall),
    ]);
    Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 2.5, 4.0) * OCCLUSION_RANGE_M, Vec3::ZERO), [320, 240])
}

/// The mean along the wall, and the obscurance that rays find there, this many ranges from it.
fn beside_wall(picture: &Picture, ranges: f32) -> (Vec3, f32) {
    let mut random = fastrand::Rng::with_seed(8);
    let obscurance = |_| {
        let towards_wall = random.f32().sqrt() * (random.f32() * std::f32::consts::TAU).cos();
        if towards_wall > 0.0 { (1.0 + (ranges / towards_wall).powi(2)).powi(-2) } else { 0.0 }
    };
    let along = (-5..5).map(|x| picture.at(Vec3::new(0.05 * x as f32, 0.0, ranges) * OCCLUSION_RANGE_M));
    (along.sum::<Vec3>() / 10.0, (0..20_000).map(obscurance).sum::<f32>() / 20_000.0)
}

#[test]
fn occlusion_beside_a_wall_follows_the_traced_value() {
    let mut rig = wall_and_floor(grey(0.5));
    rig.renderer.settings.view = DebugView::Ao;
    let picture = rig.frames(1);
    for ranges in [0.1, 0.3, 0.6, 1.5] {
        let (ao, traced) = beside_wall(&picture, ranges);
        assert!(
            (1.0 - ao.x - traced).abs() < 0.09,
            "AO {} against {} at {ranges} ranges",
            ao.x,
            1.0 - traced
        );
    }
}

#[test]
fn a_glowing_wall_replaces_the_light_that_it_blocks_with_its_own() {
    let mut rig = wall_and_floor(glowing(Vec3::X * 100.0));
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::Z * 100.0)).unwrap();
    let (nits, traced) = beside_wall(&rig.frames(6), 0.2);
    assert!(
        (nits.x / 100.0 - traced).abs() < 0.09 && (nits.x + nits.z - 100.0).abs() < 3.0,
        "{nits} with {traced} blocked"
    );
}

/// A floor under a shelf that reaches this many ranges out from the wall, and is as high.
const SHELF_RANGES: f32 = 0.4;

fn floor_under_a_shelf() -> Rig {
    let reach_m = SHELF_RANGES * OCCLUSION_RANGE_M;
    let scene = scene_of([
        (floor(20.0), grey(0.5)),
        (cuboid(Vec3::new(0.0, 5.0, -1.0), Vec3::new(20.0, 5.0, 1.0)), grey(0.5)),
        (cuboid(Vec3::Y * (reach_m + 1.0), Vec3::new(20.0, 1.0, reach_m)), grey(0.5)),
    ]);
    let camera = Camera::looking_at(Vec3::new(0.0, 1.2, 4.0) * OCCLUSION_RANGE_M, Vec3::ZERO);
    let mut rig = Rig::new(&scene, camera, [320, 240]);
    rig.renderer.settings.view = DebugView::Ao;
    rig
}

#[test]
fn what_overhangs_a_floor_occludes_it_as_rays_find() {
    let (picture, mut random, ranges) = (floor_under_a_shelf().frames(4), fastrand::Rng::with_seed(3), 0.15);
    let obscurance = |_| {
        let (squared, turn) = (random.f32(), random.f32() * std::f32::consts::TAU);
        let (outwards, up) = (squared.sqrt() * turn.cos(), (1.0 - squared).sqrt());
        let to_shelf = SHELF_RANGES / up;
        let length = if outwards < 0.0 { to_shelf.min(-ranges / outwards) } else { to_shelf };
        if ranges + length * outwards > SHELF_RANGES { 0.0 } else { (1.0 + length * length).powi(-2) }
    };
    let traced = (0..20_000).map(obscurance).sum::<f32>() / 20_000.0;
    let (ao, by_wall_alone) = beside_wall(&picture, ranges);
    assert!(
        traced > by_wall_alone + 0.2 && (1.0 - ao.x - traced).abs() < 0.12,
        "AO {ao} with {traced} blocked"
    );
}

#[test]
fn occlusion_is_steady_from_frame_to_frame_and_goes_at_once_with_its_occluder() {
    let mut rig = floor_under_a_shelf();
    let (first, second) = (rig.frames(8), rig.frames(1));
    let place = |x: i16| Vec3::new(0.02 * f32::from(x), 0.0, 0.3) * OCCLUSION_RANGE_M;
    let change = (-40..40).map(|x| (first.at(place(x)).x - second.at(place(x)).x).abs()).sum::<f32>() / 80.0;
    assert!(first.at(place(0)).x < 0.7 && change < 0.015, "{change} of {}", first.at(place(0)));
    for occluder in [1, 2] {
        rig.renderer.world().remove_instance(rig.ids.instances[occluder]).unwrap();
    }
    let bare = rig.frames(1);
    assert!((-40..40).all(|x| bare.at(place(x)).x > 0.98));
}
