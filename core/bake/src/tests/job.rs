//! One call for every method.

use std::error::Error;

use glam::{Affine3A, IVec3, Vec3};
use kajo_gi::layout::CAPTURE_SIZE;
use kajo_gi::{BakedGi, GiMethod};
use kajo_scene::{Scene, Sky, Sun};

use super::scenes::*;
use crate::{BakeJob, bake_octree, is_bake_of};

type Lit = Result<Vec<Vec3>, Box<dyn Error>>;
type Lighter = Result<fn(&BakedGi) -> Lit, Box<dyn Error>>;

fn white(_: &Scene, _: &Sun, _: &Sky) -> Lighter {
    Ok(|baked| Ok(vec![Vec3::ONE; CAPTURE_SIZE.pow(2) * baked.cells()[0].reflection_probe_count()]))
}

fn no_device(_: &Scene, _: &Sun, _: &Sky) -> Lighter {
    Err(std::fmt::Error.into())
}

fn job(scene: &Scene, method: GiMethod) -> BakeJob<'_> {
    BakeJob { settings: settings(0.01), sky: Sky::Uniform(Vec3::ONE), ..BakeJob::new(scene, method) }
}

fn yard() -> Scene {
    scene_of([ground()], &grey(0.5), Affine3A::IDENTITY)
}

#[test]
fn a_job_runs_its_methods_baker_and_only_volumes_need_a_renderer() {
    let scene = yard();
    let [tree, octree] =
        [GiMethod::Tree, GiMethod::Octree].map(|method| job(&scene, method).run(no_device, |_| {}).unwrap());
    assert!(tree.baked == crate::bake(&scene, &settings(0.01), |_| {}).unwrap());
    let daylight = (&Sun::NONE, &Sky::Uniform(Vec3::ONE));
    assert!(octree.baked == bake_octree(&scene, daylight, &settings(0.01), |_| {}).unwrap());
    let volumes = job(&scene, GiMethod::Volumes).run(white, |_| {}).unwrap();
    assert_eq!(volumes.baked.method(), GiMethod::Volumes);

    let moved = scene_of([ground()], &grey(0.5), Affine3A::from_translation(Vec3::Y));
    for outcome in [&tree, &octree, &volumes] {
        let hash = outcome.baked.scene_hash();
        assert!(outcome.rays_cast > 0 && is_bake_of(&scene, hash) && !is_bake_of(&moved, hash));
    }
    let again =
        BakeJob { earlier: Some(&tree.baked), ..job(&scene, GiMethod::Tree) }.run(no_device, |_| {}).unwrap();
    assert!(again.baked == tree.baked && again.rays_cast == 0 && again.detail_budgets.is_empty());
}

#[test]
fn a_renderers_error_comes_back_as_it_is() {
    let scene = yard();
    let lost = |_: &Scene, _: &Sun, _: &Sky| -> Lighter { Ok(|_| Err(std::fmt::Error.into())) };
    for failed in [
        job(&scene, GiMethod::Volumes).run(no_device, |_| {}),
        job(&scene, GiMethod::Volumes).run(lost, |_| {}),
    ] {
        assert!(failed.unwrap_err().is::<std::fmt::Error>());
    }
}

#[test]
fn only_a_trees_cache_key_ignores_the_daylight() {
    let scene = yard();
    let is_shared = |method| {
        let at_night = BakeJob { sky: Sky::BLACK, ..job(&scene, method) };
        at_night.cache_key().unwrap() == job(&scene, method).cache_key().unwrap()
    };
    assert_eq!([GiMethod::Tree, GiMethod::Octree, GiMethod::Volumes].map(is_shared), [true, false, false]);
}

#[test]
fn a_cell_gets_the_finest_level_only_within_its_detail_budget_and_says_so() {
    let room = super::accuracy::sunroom(Affine3A::IDENTITY);
    let mut two_rooms = room.clone();
    two_rooms.append(&super::accuracy::sunroom(Affine3A::from_translation(Vec3::Z * 12.0)));
    for (scene, is_within) in [(room, true), (two_rooms, false)] {
        let outcome = job(&scene, GiMethod::Tree).run(no_device, |_| {}).unwrap();
        let ([budget], [cell]) = (&outcome.detail_budgets[..], outcome.baked.cells()) else {
            panic!("it is not one cell")
        };
        let depth = |step: IVec3| {
            let point = step.as_vec3() / 10.0 * ROOM - outcome.baked.origin();
            cell.tree.voxels_at(point).count()
        };
        let levels = crate::space::lattice(IVec3::ZERO, IVec3::splat(10)).map(depth).max().unwrap();
        assert_eq!((budget.is_within(), levels == 4), (is_within, is_within), "{budget}");
        assert_eq!(budget.to_string().contains("over the detail budget"), !is_within);
    }
}
