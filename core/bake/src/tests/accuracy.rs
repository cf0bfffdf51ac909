use std::sync::Arc;

use fastrand::Rng;
use glam::{Affine3A, Vec2, Vec3};
use kajo_gi::{Receiver, RelitGi};
use kajo_scene::{FogVolume, Material, Region, Scene, Sky, SkyImage, Sun};

use super::scenes::*;
use crate::reference::PathTracer;
use crate::sampling::{cosine_direction, frame_around, lattice_point};
use crate::trace::Tracer;

/// What the first fog volume scatters once from the first lamp, which nothing may hide.
fn marched_glow(tracer: &Tracer, from: Vec3, direction: Vec3, reach: f32) -> Vec3 {
    let Some((lamp, fog)) = tracer.scene.lights.first().zip(tracer.scene.fog_volumes.first()) else {
        return Vec3::ZERO;
    };
    let step = |step: u32| {
        let along_m = reach * (step as f32 + 0.5) / 16.0;
        let (way, distance_m) =
            (lamp.position - tracer.origin - from - direction * along_m).normalize_and_length();
        let dimming = (-fog.density_per_m * (along_m + distance_m)).exp() / (distance_m * distance_m);
        dimming * tracer.medium.fog.phase(way.dot(direction))
    };
    lamp.candela * fog.albedo * (fog.density_per_m * reach / 16.0 * (0..16).map(step).sum::<f32>())
}

/// Irradiance over π, of all but direct sun and lamp light.
fn traced_nits(paths: &PathTracer, receiver: &Receiver, random: &mut Rng) -> Vec3 {
    // Fog is slow to trace.
    let count = if paths.tracer.medium.is_clear() { 3000 } else { 1200 };
    let from = receiver.position - paths.tracer.origin + receiver.normal * 0.002;
    let path = |index| {
        let direction =
            frame_around(receiver.normal) * cosine_direction(lattice_point(index, count, Vec2::splat(0.5)));
        let (hit, medium) = (paths.tracer.cast(from, direction, f32::MAX), &paths.tracer.medium);
        let reach = hit.map_or(f32::MAX, |hit| hit.distance());
        paths.arriving_nits(hit, direction, random) * medium.transmittance(from, direction, reach)
            + marched_glow(&paths.tracer, from, direction, reach)
    };
    (0..count).map(path).sum::<Vec3>() / count as f32
}

/// The mean of |ours - truth| / (truth + 5% of the median) over the room's inside, and the same with its sign.
pub(super) fn error_and_bias(
    scene: &Scene,
    placement: Affine3A,
    gi: &RelitGi,
    sun: &Sun,
    sky: &Sky,
) -> (f32, f32) {
    let (paths, mut random) =
        (PathTracer::new(scene, placement.translation.into(), sun, sky), Rng::with_seed(9));
    let mut pairs = Vec::new();
    while pairs.len() < 3 * 100 {
        let receiver = on_a_wall(&mut random, placement, |point| 0.03 + 0.94 * point);
        let in_front = receiver.position - paths.tracer.origin + receiver.normal * 0.01;
        if !paths.tracer.is_clear(in_front, -receiver.normal, 0.02) {
            let (ours, truth) =
                (gi.sample(&receiver).diffuse_nits, traced_nits(&paths, &receiver, &mut random));
            pairs.extend((0..3).map(|channel| (ours[channel], truth[channel])));
        }
    }
    pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
    let floor = 0.05 * pairs[pairs.len() / 2].1;
    let errors: Vec<f32> = pairs.iter().map(|(ours, truth)| (ours - truth) / (truth + floor)).collect();
    let mean = |value: fn(f32) -> f32| errors.iter().copied().map(value).sum::<f32>() / errors.len() as f32;
    (mean(f32::abs), mean(|error| error))
}

pub(super) fn sunroom(placement: Affine3A) -> Scene {
    let mut scene = scene_of(walls(0.05, true), &grey(0.7), placement);
    scene.materials[1] = Material::lambert(Vec3::new(0.7, 0.15, 0.1));
    scene.add(ground(), Material::lambert(Vec3::new(0.4, 0.35, 0.2)), placement);
    scene
}

#[test]
fn one_bake_matches_the_path_tracer_under_any_sun_and_sky() {
    let placement = turned(0.45, Vec3::new(-2000.0, 40.0, 900.0));
    let scene = sunroom(placement);
    let baked = baked(&scene, 0.7);
    let dusk = |index: u32| {
        let direction =
            SkyImage::direction(Vec2::new((index % 64) as f32 / 64.0, (index / 64) as f32 / 32.0));
        Vec3::new(3000.0 * (1.0 + direction.x), 1500.0, 1000.0 + 4000.0 * direction.y.max(0.0))
    };
    let dusk = Sky::Image(Arc::new(SkyImage::new([64, 32], (0..64 * 32).map(dusk).collect()).unwrap()));
    let day = Sky::Uniform(Vec3::splat(3000.0));
    for (towards_sun, lux, sky) in [
        ([1.0, 0.3, 0.2], 5e4, &day),
        ([1.0, 1.0, -0.4], 1e5, &day),
        ([-0.3, 1.0, 0.1], 1e5, &day),
        ([0.0, 1.0, 0.0], 0.0, &dusk),
    ] {
        let sun = Sun::new(placement.transform_vector3(towards_sun.into()), Vec3::splat(lux));
        let panorama = sky.to_image(&sun);
        let gi = baked.relight(sun.direction, sun.lux, |direction| panorama.radiance(direction));
        let (error, bias) = error_and_bias(&scene, placement, &gi, &sun, sky);
        assert!(error < 0.12 && bias.abs() < 0.06, "{towards_sun:?}: error {error}, bias {bias}");
    }
}

#[test]
fn a_patch_of_sun_that_comes_between_two_rings_of_bins_bounces_as_the_path_tracer_finds() {
    // The rings are at 40° and 50°. A black wall's top lets the sun in from just under 45°, or from just over.
    for wall_deg in [42.5_f32, 47.5] {
        let (mut scene, sky) = (sunroom(Affine3A::IDENTITY), Sky::Uniform(Vec3::splat(3000.0)));
        let top = Vec3::new(ROOM.x + 25.0, 1.5 + 25.0 * wall_deg.to_radians().tan(), 9.0);
        scene.add(cuboid(Vec3::new(top.x - 0.1, 10.0, -6.0), top), grey(0.0), Affine3A::IDENTITY);
        let sun = Sun::new(Vec3::new(1.0, 1.0, 0.0), Vec3::splat(1e5));
        let gi = relit(&baked(&scene, 0.3), &sun, 3000.0);
        let (error, bias) = error_and_bias(&scene, Affine3A::IDENTITY, &gi, &sun, &sky);
        assert!(error < 0.15 && bias.abs() < 0.08, "{wall_deg}°: error {error}, bias {bias}");
    }
}

#[test]
fn a_ceiling_has_no_blotches_along_its_cornice() {
    let (placement, drop_m, depth_m) = (Affine3A::from_translation(0.15 * Vec3::Y), 0.12, 0.2);
    let mut scene = scene_of(walls(0.05, true), &grey(0.2), placement);
    scene.materials[0] = grey(0.8);
    scene.add(ground(), grey(0.4), placement);
    let low = Vec3::Y * (ROOM.y - drop_m);
    for (min, max) in [
        (low, ROOM.with_x(depth_m)),
        (low, ROOM.with_z(depth_m)),
        (low.with_x(ROOM.x - depth_m), ROOM),
        (low.with_z(ROOM.z - depth_m), ROOM),
    ] {
        scene.add(cuboid(min, max), grey(0.8), placement);
    }
    let (sun, sky) = (Sun::new(Vec3::Y, Vec3::ZERO), Sky::Uniform(Vec3::splat(3000.0)));
    let (paths, mut random) = (PathTracer::new(&scene, Vec3::ZERO, &sun, &sky), Rng::with_seed(9));

    let gi = relit(&baked(&scene, 0.3), &sun, 3000.0);

    let (near, far) = (Vec3::splat(depth_m + 0.15), ROOM - (depth_m + 0.15));
    for along in (0..10).map(|step| near.lerp(far, step as f32 / 9.0)) {
        for point in [along.with_x(near.x), along.with_x(far.x), along.with_z(near.z), along.with_z(far.z)] {
            let receiver = Receiver::new(placement.transform_point3(point.with_y(ROOM.y)), -Vec3::Y);
            let ratio = gi.sample(&receiver).diffuse_nits.y / traced_nits(&paths, &receiver, &mut random).y;
            assert!((ratio - 1.0).abs() < 0.35, "{point}: {ratio} times the truth");
        }
    }
}

#[test]
#[allow(clippy::print_stdout, reason = "docs/gi-tree.md quotes it")]
fn fitting_a_full_cell_into_300_bytes_a_probe_adds_under_two_points_of_error() {
    let placement = turned(0.45, Vec3::ZERO);
    let mut scene = sunroom(placement);
    for house in 1..5 {
        let corner = Vec3::new((house % 3) as f32, 0.0, (house / 3) as f32) * 14.0;
        scene.append(&sunroom(turned(house as f32, corner)));
    }
    // With room for 65,534 probes, these few keep every component that their clusters have.
    let roomy = baked(&scene, 0.1);
    let probes = roomy.cells()[0].probe_count();
    let settings = crate::BakeSettings { probes_per_cell: probes as u32, ..settings(0.1) };
    let full = crate::bake(&scene, &settings, |_| {}).unwrap();
    let bytes = [&roomy, &full].map(|baked| baked.cells()[0].size_bytes() / baked.cells()[0].probe_count());
    assert!(bytes[0] > 600 && bytes[1] <= 300, "{bytes:?} for {probes} probes");
    let added = [[1.0, 0.3, 0.2], [1.0, 1.0, -0.4], [1.0, 0.6, 0.7], [-1.0, 0.5, 0.0]].map(|towards_sun| {
        let sun = Sun::new(placement.transform_vector3(towards_sun.into()), Vec3::splat(1e5));
        let sky = Sky::Uniform(Vec3::splat(3000.0));
        let error = |baked| error_and_bias(&scene, placement, &relit(baked, &sun, 3000.0), &sun, &sky).0;
        error(&full) - error(&roomy)
    });
    let report = format!("{added:?} more error at {} bytes a probe than at {}", bytes[1], bytes[0]);
    assert!(added.iter().sum::<f32>() / 4.0 < 0.02, "{report}");
    println!("{report}");
}

#[test]
fn a_small_emitter_behind_a_translucent_shade_matches_the_path_tracer() {
    let placement = turned(0.2, Vec3::ZERO);
    let mut scene = scene_of(walls(0.1, false).into_iter().chain([ground()]), &grey(0.5), placement);
    let (mut bulb, mut shade) = (grey(0.0), grey(0.8));
    bulb.emissive_nits = Vec3::new(9000.0, 6000.0, 3000.0);
    (shade.translucency, shade.double_sided) = (0.6, true);
    scene.add(cuboid(0.5 * ROOM - 0.03, 0.5 * ROOM + 0.03), bulb, placement);
    let mut sides = cuboid(0.5 * ROOM - 0.3, 0.5 * ROOM + 0.3);
    sides.indices.drain(12..24);
    scene.add(sides, shade, placement);
    let gi = relit(&baked(&scene, 0.3), &Sun::NONE, 0.0);

    // Gathering rays would rarely find the bulb, so the truth is a picture of each point, lit by its light samples.
    let (paths, mut random) =
        (PathTracer::new(&scene, Vec3::ZERO, &Sun::NONE, &Sky::BLACK), Rng::with_seed(10));
    let mut errors = Vec::new();
    for _ in 0..60 {
        let receiver = on_a_wall(&mut random, placement, |point| 0.03 + 0.94 * point);
        let hit = paths.tracer.cast(receiver.position + receiver.normal * 0.01, -receiver.normal, 1.0);
        let shown: Vec3 =
            (0..3000).map(|_| paths.arriving_nits(hit, -receiver.normal, &mut random) / 3000.0).sum();
        errors.push((0.5 * gi.sample(&receiver).diffuse_nits.y / shown.y - 1.0).abs());
    }
    let error = errors.iter().sum::<f32>() / 60.0;
    assert!(error < 0.1, "{error}");
}

#[test]
fn fog_glows_around_a_lamp_and_absorbs_the_sky_as_brute_force_finds() {
    let sky = Sky::Uniform(Vec3::splat(3000.0));
    // In the black room the glow is all the indirect light that there is.
    let mut black = scene_of(walls(0.1, false).into_iter().chain([ground()]), &grey(0.0), Affine3A::IDENTITY);
    black.lights.push(kajo_scene::Light::point(0.5 * ROOM, Vec3::splat(100.0)));
    for (mut scene, density_per_m, albedo, quality) in
        [(black, 0.04, 0.9, 0.04), (sunroom(Affine3A::IDENTITY), 0.2, 0.0, 0.15)]
    {
        let mut fog = FogVolume::new(Region::between(Vec3::splat(-2.0), ROOM + 2.0), density_per_m);
        fog.albedo = Vec3::splat(albedo);
        scene.fog_volumes.push(fog);
        let gi = relit(&baked(&scene, quality), &Sun::NONE, 3000.0);
        let (error, bias) = error_and_bias(&scene, Affine3A::IDENTITY, &gi, &Sun::NONE, &sky);
        assert!(error < 0.25 && bias.abs() < 0.12, "albedo {albedo}: error {error}, bias {bias}");
    }
}

#[test]
fn a_white_room_under_a_uniform_sky_is_as_bright_as_the_sky() {
    let scene = scene_of(walls(0.1, true).into_iter().chain([ground()]), &grey(1.0), Affine3A::IDENTITY);
    let (gi, mut random) = (relit(&baked(&scene, 1.0), &Sun::NONE, 1000.0), Rng::with_seed(11));
    let nits = |_| gi.sample(&on_a_wall(&mut random, Affine3A::IDENTITY, |point| point)).diffuse_nits.y;
    let error = (0..1000).map(nits).map(|nits| (nits / 1000.0 - 1.0).abs()).sum::<f32>() / 1000.0;
    assert!(error < 0.03, "{error}");
}

#[test]
fn a_moving_object_gets_as_much_light_as_its_static_twin() {
    let mut scene = sunroom(Affine3A::IDENTITY);
    let (center, half) = (Vec3::new(1.7, 1.2, 1.4), 0.15);
    let twin = scene.add(cuboid(center - half, center + half), grey(0.5), Affine3A::IDENTITY);
    let sun = Sun::new(Vec3::new(1.0, 0.9, 0.1), Vec3::splat(1e5));
    let [still, moving] = [false, true].map(|dynamic| {
        scene.instances[twin].dynamic = dynamic;
        // With fewer rays, one face's noise is as large as the bound.
        relit(&baked(&scene, 1.0), &sun, 3000.0)
    });
    let faces = Vec3::AXES
        .into_iter()
        .flat_map(|axis| [axis, -axis])
        .map(|normal| Receiver::new(center + normal * half, normal));
    let [moving, still] = [moving, still].map(|gi| {
        faces.clone().map(|face| kajo_scene::luminance(gi.sample(&face).diffuse_nits)).collect::<Vec<f32>>()
    });
    let mean = still.iter().sum::<f32>() / 6.0;
    assert!((moving.iter().sum::<f32>() / 6.0 / mean - 1.0).abs() < 0.1, "{moving:?} {still:?}");
    // The darkest face just misses the patch of sun, which probes half a metre apart cannot resolve.
    // So a face that is darker than the mean is held to a tenth of that.
    let agrees = |(moving, still): (&f32, &f32)| (moving - still).abs() < 0.1 * still.max(mean);
    assert!(moving.iter().zip(&still).all(agrees), "{moving:?} {still:?}");
}

#[test]
fn light_is_continuous_across_levels_and_cells_and_out_to_the_sky() {
    // The first room has the more triangles, so the second lies on a border between cells.
    let mut scene = sunroom(Affine3A::IDENTITY);
    scene.add(subdivided(ground(), 2), grey(0.5), Affine3A::from_translation(Vec3::NEG_Y));
    let border = Affine3A::from_translation(Vec3::X * 63.0);
    let first = scene.instances.len();
    scene.instances.extend((0..first - 1).map(|part| kajo_scene::Instance::new(part, part, border)));
    let baked = baked(&scene, 0.2);
    assert_eq!(baked.cells().len(), 2);
    let gi = relit(&baked, &Sun::new(Vec3::new(1.0, 0.6, 0.2), Vec3::splat(5e4)), 3000.0);

    let mut random = Rng::with_seed(12);
    let mut levels_met = [false; 4];
    for line in 0..24usize {
        // From the roof up to the open sky, along a side wall, and from the back wall out through the window.
        let within = unit_point(&mut random);
        let (start, direction, length_m) = match line % 4 {
            0 => (ROOM * within.with_y(1.1), Vec3::new(0.2, 1.0, 0.1).normalize(), 24),
            1 => (Vec3::new(0.4, 0.8 + 1.4 * within.y, [0.08, ROOM.z - 0.08][line / 4 % 2]), Vec3::X, 3),
            _ => (Vec3::new(0.1, 1.2 + 0.6 * within.y, 1.1 + within.z), Vec3::X, 24),
        };
        let (start, normal) =
            (start + Vec3::X * 63.0 * (line / 12) as f32, (unit_point(&mut random) - 0.5).normalize());
        // Beside a wall, the normal must face the room, as the eye is in front of the receiver.
        let normal = normal.with_z(normal.z.copysign(0.5 * ROOM.z - start.z));
        let at = |step: i32| gi.sample(&Receiver::new(start + direction * (0.001 * step as f32), normal));
        let nits: Vec<f32> = (0..1000 * length_m)
            .map(at)
            .map(|sample| sample.diffuse_nits.y + 3000.0 * sample.sky_share)
            .collect();
        for (step, pair) in nits.windows(2).enumerate() {
            assert!(
                (pair[1] / pair[0] - 1.0).abs() < 0.01,
                "{pair:?} at {step} mm from {start} along {direction}"
            );
        }
        assert_eq!(at(0).sky_share, 0.0);
        assert!(direction == Vec3::X || at(1000 * length_m).sky_share == 1.0);
        for step in (0..100 * length_m).filter(|_| line < 12) {
            let depth = baked.cells()[0]
                .tree
                .voxels_at(start + direction * (0.01 * step as f32) - baked.origin())
                .count();
            levels_met[depth.max(1) - 1] = true;
        }
    }
    assert_eq!(levels_met, [true; 4]);
}

#[test]
fn a_floor_gets_the_light_of_a_strip_that_is_lower_than_its_probes() {
    let (height_m, nits) = (0.1, 1000.0);
    let mut scene =
        scene_of(walls(0.05, false).into_iter().chain([ground()]), &grey(0.0), Affine3A::IDENTITY);
    let mut glowing = grey(0.0);
    glowing.emissive_nits = Vec3::splat(nits);
    scene.add(cuboid(Vec3::splat(-0.01), Vec3::new(0.01, height_m, ROOM.z)), glowing, Affine3A::IDENTITY);
    let gi = relit(&baked(&scene, 0.3), &Sun::NONE, 0.0);
    for x in [1.0, 1.5, 2.0] {
        let point = Vec3::new(x, 0.0, 0.5 * ROOM.z);
        let form_factor = |index: u32| {
            let within = lattice_point(index, 4096, Vec2::splat(0.5));
            let way = Vec3::new(0.01, height_m * within.x, ROOM.z * within.y) - point;
            -way.x * way.y / (std::f32::consts::PI * way.length_squared().powi(2))
        };
        let truth = nits * height_m * ROOM.z * (0..4096).map(form_factor).sum::<f32>() / 4096.0;
        let ours = gi.sample(&Receiver::new(point, Vec3::Y).seen_from(0.5 * ROOM)).diffuse_nits.x;
        assert!((ours / truth - 1.0).abs() < 0.5, "{ours} against {truth} at {x} m");
    }
}
