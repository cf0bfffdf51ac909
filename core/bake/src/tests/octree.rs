use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

use fastrand::Rng;
use glam::{Affine3A, Vec3};
use kajo_gi::layout::octree::node_key;
use kajo_gi::{BakedGi, FixedLight, GiData, Receiver, RelitGi};
use kajo_scene::{Light, Material, Portal, ProbeEffect, ProbeHint, Region, Scene, Sky, Sun, Zone};

use super::accuracy::{error_and_bias, sunroom};
use super::scenes::*;
use crate::bake_octree;

fn octree(scene: &Scene, sun: &Sun, sky_nits: f32, quality: f32) -> BakedGi {
    bake_octree(scene, (sun, &Sky::Uniform(Vec3::splat(sky_nits))), &settings(quality), |_| {}).unwrap()
}

fn lookups(baked: &BakedGi) -> RelitGi {
    relit(baked, &Sun::NONE, 0.0)
}

pub(super) fn two_sided(mut material: Material) -> Material {
    material.double_sided = true;
    material
}

/// The least and the greatest light at the receivers.
fn range_of(gi: &RelitGi, receivers: impl Iterator<Item = Receiver>) -> [f32; 2] {
    let nits = receivers.map(|receiver| gi.sample(&receiver).diffuse_nits.y);
    nits.fold([f32::MAX, 0.0], |[min, max], nits| [min.min(nits), max.max(nits)])
}

/// A zone that is far away, so that none is fitted to the rooms.
fn idle_zone(placement: Affine3A) -> Zone {
    let center = placement.transform_point3(Vec3::Y * 9.0);
    Zone::new("idle", Region::between(center, center + 0.1), 10.0)
}

#[test]
fn the_insides_of_hollow_walls_and_of_a_large_block_do_not_darken_a_room() {
    let (placement, mut glowing) = (turned(0.45, Vec3::new(-2000.0, 40.0, 900.0)), grey(0.0));
    glowing.emissive_nits = Vec3::splat(100.0);
    // Two shells with 0.3 m between them, wound either way. Only the room's side of the inner one is lit.
    for [low, high] in [[Vec3::ZERO, ROOM], [ROOM, Vec3::ZERO]] {
        let shells =
            [0.002, 0.3].map(|by_m| (high - low).signum() * by_m).map(|by| cuboid(low - by, high + by));
        let block = cuboid(Vec3::new(1.4, 0.7, 1.0), Vec3::new(2.6, 1.9, 2.2));
        let mut scene = scene_of(shells.into_iter().chain([block]), &two_sided(grey(0.0)), placement);
        scene.add(cuboid(ROOM, Vec3::ZERO), glowing.clone(), placement);
        scene.zones.push(idle_zone(placement));
        let (gi, mut random) = (lookups(&octree(&scene, &Sun::NONE, 100.0, 0.05)), Rng::with_seed(7));
        let on_walls = range_of(&gi, (0..500).map(|_| on_a_wall(&mut random, placement, |point| point)));
        let side = |_| {
            Receiver::new(
                placement.transform_point3((unit_point(&mut random) + Vec3::new(0.0, 0.8, 1.1)).with_x(2.6)),
                placement.x_axis.into(),
            )
        };
        let on_block = range_of(&gi, (0..100).map(side));
        assert!(on_walls[0] > 38.0 && on_block[0] > 95.0, "{on_walls:?} {on_block:?}");
    }
}

#[test]
fn thin_turned_walls_hold_and_blended_sets_match_a_bake_of_the_blended_light() {
    let placement = turned(0.45, Vec3::new(-2000.0, 40.0, 900.0));
    let scene = sunroom(placement);
    let sun = |lux| Sun::new(placement.transform_vector3(Vec3::new(1.0, 1.0, -0.4)), Vec3::splat(lux));
    let [noon, overcast, between] = [(1e5, 1000.0), (0.0, 5000.0), (3e4, 3800.0)]
        .map(|(lux, nits)| octree(&scene, &sun(lux), nits, 0.25));
    let (error, bias) =
        error_and_bias(&scene, placement, &lookups(&between), &sun(3e4), &Sky::Uniform(Vec3::splat(3800.0)));
    assert!(error < 0.07 && bias.abs() < 0.025, "error {error}, bias {bias}");

    let folder = tempfile::tempdir().unwrap();
    BakedGi::merge([noon.clone(), overcast]).unwrap().save(folder.path().join("a.kgi")).unwrap();
    let both = BakedGi::load(folder.path().join("a.kgi")).unwrap();
    let (blended, between, mut random) =
        (lookups(&both).blended(&[0.3, 0.7]), lookups(&between), Rng::with_seed(1));
    let difference = |_| {
        let receiver = on_a_wall(&mut random, placement, |point| point);
        (blended.sample(&receiver).diffuse_nits / between.sample(&receiver).diffuse_nits - 1.0)
            .abs()
            .max_element()
    };
    let difference = (0..2000).map(difference).sum::<f32>() / 2000.0;
    assert!(both.set_count() == 2 && difference < 0.005, "{difference}");

    let other = octree(&scene_of([ground()], &grey(0.5), placement), &Sun::NONE, 1.0, 0.01);
    assert!(BakedGi::merge([noon.clone(), other]).unwrap_err().to_string().contains("differ"));
    assert!(
        BakedGi::merge([baked(&Scene::default(), 1.0), noon]).unwrap_err().to_string().contains("only trees")
    );
}

#[test]
fn a_sealed_room_stays_dark_and_its_fitted_zone_keeps_the_outside_bright() {
    let placement = turned(0.3, Vec3::ZERO);
    let mut scene = scene_of(walls(0.05, false).into_iter().chain([ground()]), &grey(0.7), placement);
    let darkest_outside = |scene: &Scene| {
        let (gi, mut random) = (lookups(&octree(scene, &Sun::NONE, 5000.0, 0.25)), Rng::with_seed(2));
        let nits = |_| gi.sample(&on_a_wall(&mut random, placement, |point| point)).diffuse_nits.y;
        let inside = (0..5000).map(nits).sum::<f32>() / 5000.0;
        let roof =
            gi.sample(&Receiver::new(placement.transform_point3(ROOM * Vec3::new(0.5, 1.02, 0.5)), Vec3::Y));
        assert!(inside < 0.0005 * 5000.0 && roof.diffuse_nits.y > 3000.0, "{inside} {roof:?}");
        let outside = |_| {
            let point = (unit_point(&mut random) * ROOM).with_x(ROOM.x + 0.05);
            Receiver::new(placement.transform_point3(point), placement.x_axis.into())
        };
        range_of(&gi, (0..1000).map(outside))[0]
    };
    // Half of what the wall faces is sky, and the rest is ground or sky.
    let fitted = darkest_outside(&scene);
    scene.zones.push(idle_zone(placement));
    let shared = darkest_outside(&scene);
    assert!(fitted > 3900.0 && shared < 2000.0, "{fitted} {shared}");
}

#[test]
fn each_side_of_a_sheet_keeps_its_light_at_a_grazing_view() {
    let placement = turned(0.3, Vec3::ZERO);
    let scene = scene_of([cuboid(ROOM, Vec3::ZERO)], &two_sided(grey(0.7)), placement);
    let (gi, mut random) = (lookups(&octree(&scene, &Sun::NONE, 5000.0, 0.25)), Rng::with_seed(6));
    let [inside, outside] = [-1.0, 1.0].map(|side| {
        let eye = placement.transform_point3(Vec3::new(ROOM.x + 0.1 * side, 1.3, 0.2));
        let on_the_wall = |_| {
            let point = ((0.3 + 0.6 * unit_point(&mut random)) * ROOM).with_x(ROOM.x);
            Receiver::new(placement.transform_point3(point), Vec3::from(placement.x_axis) * side)
                .seen_from(eye)
        };
        range_of(&gi, (0..500).map(on_the_wall))
    });
    assert!(inside[1] < 0.0005 * 5000.0 && outside[0] > 0.98 * 5000.0, "{inside:?} {outside:?}");
}

#[test]
fn a_sealed_attic_stays_dark_into_its_eaves() {
    // The roof is the upper half of a box that stands on its edge, and meets the floor at X = ±2.
    let half = Vec3::new(SQRT_2, SQRT_2, 2.0);
    for yaw_rad in [0.0, 0.4, 1.1] {
        let (placement, material) = (turned(yaw_rad, Vec3::new(0.13, 0.07, 0.21)), two_sided(grey(0.8)));
        let floor = cuboid(Vec3::new(-2.2, -0.01, -2.2), Vec3::new(2.2, 0.0, 2.2));
        let mut scene = scene_of([floor], &material, placement);
        scene.add(cuboid(half, -half), material, placement * Affine3A::from_rotation_z(FRAC_PI_4));
        let (gi, mut random) = (lookups(&octree(&scene, &Sun::NONE, 5000.0, 0.25)), Rng::with_seed(5));
        let in_the_eaves = |index: u32| {
            let (side, from_edge_m) = (if random.bool() { 1.0 } else { -1.0 }, 0.3 * random.f32());
            let (height_m, normal) = match index & 1 {
                0 => (0.0, Vec3::Y),
                _ => (from_edge_m, Vec3::new(-side, -1.0, 0.0).normalize()),
            };
            let point = Vec3::new(side * (2.0 - from_edge_m), height_m, 3.9 * (random.f32() - 0.5));
            Receiver::new(placement.transform_point3(point), placement.transform_vector3(normal))
                .seen_from(placement.transform_point3(Vec3::Y * 0.8))
        };
        let brightest = range_of(&gi, (0..4000).map(in_the_eaves))[1];
        assert!(brightest < 0.002 * 5000.0, "{brightest} when turned by {yaw_rad}");
    }
}

#[test]
fn a_fitted_zone_meets_the_outdoors_in_its_window_with_no_seam() {
    let placement = turned(0.45, Vec3::ZERO);
    let baked = octree(&sunroom(placement), &Sun::NONE, 3000.0, 0.25);
    assert!(matches!(baked.data(), GiData::Octree(tree) if tree.zones.len() == 2));
    let gi = lookups(&baked);
    let at = |step: i32| {
        let point = placement.transform_point3(Vec3::new(ROOM.x - 0.2 + 0.001 * step as f32, 1.5, 1.6));
        gi.sample(&Receiver::new(point, Vec3::Y)).diffuse_nits.y
    };
    let largest = (0..400).map(|step| (at(step + 1) / at(step) - 1.0).abs()).fold(0.0, f32::max);
    assert!(largest < 0.02, "{largest}");
}

#[test]
fn light_is_continuous_across_levels_and_portals_and_out_to_the_sky() {
    let mut scene = sunroom(Affine3A::IDENTITY);
    scene.zones.push(Zone::new("room", Region::between(Vec3::ZERO, ROOM), 10.0));
    let largest_step = |baked: &BakedGi| {
        let (gi, mut random, mut largest) = (lookups(baked), Rng::with_seed(3), 0f32);
        for _ in 0..6 {
            let start = Vec3::new(0.3, 1.2, 1.1) + unit_point(&mut random) * Vec3::new(0.0, 0.6, 1.0);
            let normal = (unit_point(&mut random) - 0.5).normalize();
            let at = |step: i32| gi.sample(&Receiver::new(start + Vec3::X * 0.001 * step as f32, normal));
            let nits = Vec::from_iter(
                (0..12_000).map(at).map(|found| found.diffuse_nits.y + 3000.0 * found.sky_share),
            );
            largest = nits.windows(2).fold(largest, |max, pair| max.max((pair[1] / pair[0] - 1.0).abs()));
            assert_eq!([at(0).sky_share, at(12_000).sky_share], [0.0, 1.0]);
        }
        largest
    };
    assert!(
        largest_step(&octree(&scene, &Sun::NONE, 3000.0, 0.05)) > 0.05,
        "with no portal, the zones meet in a step"
    );
    scene.gi.portals.push(Portal::new(Region {
        center: Vec3::new(ROOM.x, 1.5, 1.6),
        half_size_m: Vec3::new(0.8, 0.6, 0.7),
        rotation: glam::Quat::from_rotation_y(FRAC_PI_2),
    }));
    let baked = octree(&scene, &Sun::NONE, 3000.0, 0.05);
    assert!(largest_step(&baked) < 0.01, "{}", largest_step(&baked));

    let GiData::Octree(tree) = baked.data() else { panic!("it is no octree") };
    let world = &tree.zones[1];
    let depth_at = |x: f32| {
        let in_root = (Vec3::new(x, 1.5, 1.6) - baked.origin() - world.corner) * world.per_m;
        let holds = |&level: &u32| {
            tree.brick_of(world, node_key(level, (in_root * (1 << level) as f32).as_uvec3())).is_some()
        };
        (0..=world.finest_level).filter(holds).count()
    };
    assert!(depth_at(4.5) > depth_at(9.9), "the lines cross no border between levels");
}

#[test]
fn hints_refine_tint_attract_and_repel() {
    let mut scene = scene_of(walls(0.2, false).into_iter().chain([ground()]), &grey(0.5), Affine3A::IDENTITY);
    scene.lights.push(Light::point(0.5 * ROOM, Vec3::splat(10.0)));
    let [room, air] = [[Vec3::ZERO, ROOM], [Vec3::new(1.0, 3.0, 1.0), Vec3::new(2.0, 4.0, 2.0)]]
        .map(|[low, high]| Region::between(low, high));
    let with = |hints: &[(Region, ProbeEffect)]| {
        let mut scene = scene.clone();
        scene.gi.hints = hints.iter().map(|&(region, effect)| ProbeHint::new(region, effect)).collect();
        octree(&scene, &Sun::NONE, 1000.0, 0.02)
    };
    let nits = |baked: &BakedGi, at: Vec3| lookups(baked).sample(&Receiver::new(at, Vec3::Y)).diffuse_nits;
    let (plain, roof, middle) = (with(&[]), Vec3::new(2.0, 2.8, 1.6), 0.5 * ROOM);
    assert!(nits(&plain, middle).y < 5.0 && nits(&plain, roof + Vec3::Y * 0.5).y > 800.0);

    let tinted = with(&[(air, ProbeEffect::SpacingM(0.125)), (air, ProbeEffect::Tint(Vec3::X))]);
    assert!(tinted.size_bytes() > plain.size_bytes() + 64 * 27 * 24);
    assert!(nits(&tinted, air.center).abs_diff_eq(Vec3::X * 1000.0, 100.0), "{}", nits(&tinted, air.center));
    let attracted = with(&[(room, ProbeEffect::Attract)]);
    assert!(nits(&attracted, roof).y < 0.1 * nits(&plain, roof).y, "{}", nits(&attracted, roof));
    let house = Region { half_size_m: room.half_size_m + 0.3, ..room };
    assert!(nits(&with(&[(house, ProbeEffect::Repel)]), middle.with_y(2.2)).y > 500.0);
}

#[test]
fn unsound_arrays_are_refused_or_are_safe_to_use() {
    let baked = octree(&scene_of([ground()], &grey(0.5), Affine3A::IDENTITY), &Sun::NONE, 1.0, 0.01);
    let GiData::Octree(sound) = baked.data() else { panic!("it is no octree") };
    let (mut random, mut refused) = (Rng::with_seed(4), 0);
    for _ in 0..100 {
        let mut tree = (**sound).clone();
        let words: [&mut [u32]; 2] =
            [bytemuck::cast_slice_mut(&mut tree.zones), tree.table.as_flattened_mut()];
        let words = random.choice(words).unwrap();
        words[random.usize(..words.len())] = random.u32(..);
        match BakedGi::new(
            [0; 32],
            baked.origin(),
            GiData::Octree(FixedLight::new(tree, Vec::new(), Vec::new())),
        ) {
            Ok(loaded) => drop(lookups(&loaded).sample(&Receiver::new(Vec3::ZERO, Vec3::Y))),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 15, "{refused}");
}
