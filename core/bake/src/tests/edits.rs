//! Bakes that keep the probes which an edit does not reach.

use fastrand::Rng;
use glam::{Affine3A, Vec3};
use kajo_gi::{BakedGi, GiMethod};
use kajo_scene::{Light, Scene, Sun};

use super::scenes::*;
use crate::{BakeJob, BakeOutcome, Reuse};

const QUALITY: f32 = 0.1;

/// With a window, a lamp, and last a small box.
fn room() -> Scene {
    let small = cuboid(Vec3::new(0.3, 0.0, 0.3), Vec3::new(0.6, 0.3, 0.6));
    let mut scene =
        scene_of(walls(0.3, true).into_iter().chain([ground(), small]), &grey(0.5), Affine3A::IDENTITY);
    scene.lights.push(Light::point(0.6 * ROOM, Vec3::splat(10.0)));
    scene
}

fn rebaked(scene: &Scene, earlier: &BakedGi) -> BakeOutcome {
    let (settings, earlier) = (settings(QUALITY), Some(earlier));
    BakeJob { settings, earlier, reuse: Reuse::Probes, ..BakeJob::new(scene, GiMethod::Tree) }
        .run_without_device()
        .unwrap()
}

/// On the walls, as a share of a full bake's light.
fn error(scene: &Scene, patched: &BakedGi) -> f32 {
    let [patched, full] = [patched, &baked(scene, QUALITY)].map(|baked| relit(baked, &Sun::NONE, 10.0));
    let (mut random, mut sums) = (Rng::with_seed(1), [0.0; 2]);
    for _ in 0..500 {
        let receiver = on_a_wall(&mut random, Affine3A::IDENTITY, |point| point);
        let [patched, full] = [&patched, &full].map(|gi| gi.sample(&receiver).diffuse_nits.element_sum());
        sums = [sums[0] + (patched - full).abs(), sums[1] + full];
    }
    sums[0] / sums[1]
}

#[test]
#[ignore = "twenty bakes: .ci/slow runs it"]
fn a_moved_box_takes_few_probes_and_many_moves_do_not_drift() {
    let mut scene = room();
    let mut latest = baked(&scene, QUALITY);
    for step in 0..20 {
        scene.instances.last_mut().unwrap().object_to_world.translation[step % 2 * 2] += 0.1;
        let outcome = rebaked(&scene, &latest);
        assert!(
            step > 0 || 3 * outcome.baked_probes < latest.cells().iter().map(|cell| cell.probe_count()).sum()
        );
        latest = outcome.baked;
    }
    let error = error(&scene, &latest);
    assert!(error < 0.04, "{error}");
}

#[test]
fn an_edit_that_reaches_far_is_followed_there() {
    let earlier = baked(&room(), QUALITY);
    let shut = |scene: &mut Scene| scene.append(&scene_of(walls(0.3, false), &grey(0.5), Affine3A::IDENTITY));
    let brighten = |scene: &mut Scene| scene.lights[0].candela *= 4.0;
    let paint = |scene: &mut Scene| scene.materials[0].base_color.x = 0.9;
    for (index, edit) in [shut, brighten, paint].into_iter().enumerate() {
        let mut scene = room();
        edit(&mut scene);
        let error = error(&scene, &rebaked(&scene, &earlier).baked);
        assert!(error < 0.04, "edit {index}: {error}");
    }
}
