use fastrand::Rng;
use glam::{Affine3A, IVec3, Quat, Vec3};
use kajo_gi::Receiver;
use kajo_gi::layout::VOXEL_M;
use kajo_scene::{ProbeEffect, ProbeHint, Region, Scene, Sun};

use super::scenes::*;
use crate::BakePlan;
use crate::space::lattice;

#[test]
fn a_spacing_hint_refines_its_box_alone_and_makes_its_cell_stale() {
    let mut scene = scene_of([ground()], &grey(0.5), Affine3A::IDENTITY);
    let plain = baked(&scene, 0.02);
    let region = Region::between(Vec3::new(0.0, -0.2, 0.0), Vec3::new(1.0, 2.0, 1.0));
    scene.gi.hints.push(ProbeHint::new(region, ProbeEffect::SpacingM(0.2)));
    let plan = BakePlan::new(&scene, &settings(0.02)).unwrap();
    assert_eq!(plan.stale_cells(&plain), plan.cells());

    let hinted = plan.bake(None, |_| {});
    let spacing_at =
        |point: Vec3| VOXEL_M[hinted.cells()[0].tree.voxels_at(point - hinted.origin()).count() - 1];
    assert_eq!(spacing_at(Vec3::new(0.5, 0.03, 0.5)), 0.125);
    assert_eq!(spacing_at(Vec3::new(0.5, 1.5, 0.5)), 0.5);
    assert!(spacing_at(Vec3::new(5.5, 0.03, 4.5)) > 0.5);
    let lit = relit(&hinted, &Sun::NONE, 100.0).sample(&Receiver::new(Vec3::new(0.5, 0.0, 0.5), Vec3::Y));
    assert!((lit.diffuse_nits.y - 100.0).abs() < 5.0, "{lit:?}");
    assert!(!plan.detail_budgets()[0].are_hints_cut);
    let centers = lattice(IVec3::splat(-12), IVec3::splat(20)).map(|step| 0.125 * step.as_vec3() + 0.03);
    let finest = centers.filter(|&point| spacing_at(point) == 0.125).count();
    assert_eq!([&plain, &hinted].map(|gi| gi.cells()[0].tree.finest_voxels()), [0, finest]);

    scene.gi.hints[0].region.half_size_m = Vec3::splat(50.0);
    let few = crate::BakeSettings { probes_per_cell: 8000, ..settings(0.02) };
    let plan = BakePlan::new(&scene, &few).unwrap();
    assert!(plan.bake(None, |_| {}).cells()[0].tree.probes.len() <= 8000);
    assert!(plan.detail_budgets()[0].to_string().contains("too many probes"));
}

#[test]
fn a_blocker_plugs_an_opening() {
    let mut scene = scene_of(walls(0.1, true).into_iter().chain([ground()]), &grey(0.6), Affine3A::IDENTITY);
    let brightest = |scene: &Scene| {
        let (gi, mut random) = (relit(&baked(scene, 0.03), &Sun::NONE, 1000.0), Rng::with_seed(3));
        let nits = (0..500).map(|_| gi.sample(&on_a_wall(&mut random, Affine3A::IDENTITY, |point| point)));
        nits.map(|sample| sample.diffuse_nits.y).fold(0.0, f32::max)
    };
    assert!(brightest(&scene) > 50.0);
    let plug = Region::between(Vec3::new(ROOM.x + 0.02, 0.5, 0.5), Vec3::new(ROOM.x + 0.4, 2.5, 2.8));
    scene.gi.hints.push(ProbeHint::new(plug, ProbeEffect::Block));
    let plugged = brightest(&scene);
    assert!(plugged < 5.0, "{plugged}");
}

#[test]
fn a_light_tight_room_keeps_out_the_probes_that_no_wall_parts_from_it() {
    // Only the hint parts the probes under this low roof from those beside it, which see half of the sky.
    let placement = turned(0.4, Vec3::ZERO);
    let roof = cuboid(Vec3::new(0.0, 0.3, 0.0), ROOM.with_y(0.4));
    let mut scene = scene_of([roof, ground()], &grey(0.0), placement);
    let step_at_face = |scene: &Scene| {
        let gi = relit(&baked(scene, 0.01), &Sun::NONE, 1000.0);
        let nits = |x: f32| {
            let point = |z: u8| placement.transform_point3(Vec3::new(x, 0.0, 1.0 + 0.1 * f32::from(z)));
            (0..12).map(|z| gi.sample(&Receiver::new(point(z), Vec3::Y)).diffuse_nits.y).sum::<f32>()
        };
        nits(-0.02) / nits(0.02)
    };
    let smooth = step_at_face(&scene);
    let (center, half_size_m) = (placement.transform_point3(0.5 * ROOM.with_y(0.0)), 0.5 * ROOM);
    let room = Region { center, half_size_m, rotation: Quat::from_rotation_y(0.4) };
    scene.gi.hints.push(ProbeHint::new(room, ProbeEffect::Room));
    let parted = step_at_face(&scene);
    assert!(smooth < 1.2 && parted > 1.5, "{smooth} without the hint, {parted} with it");
}
