use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use glam::{Affine3A, IVec3, Vec3};
use kajo_gi::{BakedGi, GiFile, Receiver};
use kajo_scene::{Instance, Light, Scene, Sun};

use super::scenes::*;
use crate::{BakePlan, BakeSettings, bake, cache_key, scene_hash};

/// Three blocks, each with a lamp, too far apart to reach each other's cells.
pub(super) fn street() -> Scene {
    let mut scene = Scene::default();
    for block in 0..3 {
        let placement = Affine3A::from_translation(Vec3::X * 256.0 * block as f32);
        scene.add(cuboid(Vec3::new(-2.0, -0.2, -2.0), Vec3::new(2.0, 0.0, 2.0)), grey(0.5), placement);
        scene.add(cuboid(Vec3::ZERO, Vec3::ONE), grey(0.5), placement);
        scene.lights.push(Light::point(placement.transform_point3(Vec3::new(-1.0, 1.0, 0.0)), Vec3::ONE));
    }
    scene
}

pub(super) fn bytes_of(baked: &BakedGi) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    baked.save(folder.path().join("a.kgi")).unwrap();
    std::fs::read(folder.path().join("a.kgi")).unwrap()
}

#[test]
fn cells_baked_apart_on_any_number_of_threads_merge_to_the_whole_bake() {
    let scene = street();
    let plan = BakePlan::new(&scene, &settings(0.03)).unwrap();
    assert_eq!(plan.cells(), [-2, 0, 2].map(|x| IVec3::X * x));
    let on_threads = |(cell, threads): (IVec3, usize)| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| plan.bake_cell(cell, |_| {}).unwrap())
    };
    let parts: Vec<BakedGi> = plan.cells().into_iter().rev().zip([1, 3, 7]).map(on_threads).collect();
    let shares = Mutex::new(Vec::new());
    let whole = bake(&scene, &settings(0.03), |share| shares.lock().unwrap().push(share)).unwrap();
    assert!(bytes_of(&BakedGi::merge(parts.clone()).unwrap()) == bytes_of(&whole));
    let shares = shares.into_inner().unwrap();
    assert!(shares.is_sorted_by(|a, b| *a <= b + 1e-5) && shares.last() == Some(&1.0));

    let other_quality =
        BakePlan::new(&scene, &settings(0.02)).unwrap().bake_cell(IVec3::ZERO, |_| {}).unwrap();
    assert!(BakedGi::merge([whole, other_quality]).unwrap_err().to_string().contains("qualities"));
    assert!(
        BakedGi::merge([parts[0].clone(), baked(&Scene::default(), 1.0)])
            .unwrap_err()
            .to_string()
            .contains("different scenes")
    );
    assert!(plan.bake_cell(IVec3::Y, |_| {}).is_err());
}

#[test]
fn a_change_makes_stale_only_the_cells_that_it_reaches() {
    let earlier = baked(&street(), 0.02);
    let stale_after = |change: &dyn Fn(&mut Scene)| {
        let mut scene = street();
        change(&mut scene);
        let plan = BakePlan::new(&scene, &settings(0.02)).unwrap();
        let stale = plan.stale_cells(&earlier);
        assert_eq!(stale.is_empty(), scene_hash(&scene) == earlier.scene_hash());
        assert_eq!(
            stale.is_empty(),
            cache_key(&scene, &settings(0.02)) == cache_key(&street(), &settings(0.02))
        );
        assert!(plan.bake(Some(&earlier), |_| {}) == plan.bake(None, |_| {}));
        stale
    };
    assert_eq!(stale_after(&|scene| scene.materials[5].base_color.x = 0.9), [IVec3::X * 2]);
    assert_eq!(stale_after(&|scene| scene.lights[0].candela *= 2.0), [IVec3::X * -2]);
    assert_eq!(stale_after(&|scene| scene.instances[3].object_to_world.translation.z += 0.5), [IVec3::ZERO]);
    let harmless = |scene: &mut Scene| {
        let mut moving = Instance::new(1, 1, Affine3A::IDENTITY);
        moving.dynamic = true;
        scene.instances.insert(0, moving);
        scene.sun = Some(Sun::daylight(Vec3::ONE));
    };
    assert!(stale_after(&harmless).is_empty());
    assert_eq!(BakePlan::new(&street(), &settings(0.03)).unwrap().stale_cells(&earlier).len(), 3);
}

#[test]
fn an_interrupted_bake_keeps_the_old_file_and_resumes() {
    let (scene, folder) = (street(), tempfile::tempdir().unwrap());
    let (plan, path) = (BakePlan::new(&scene, &settings(0.02)).unwrap(), folder.path().join("street.kgi"));
    std::fs::write(&path, "old").unwrap();
    let interrupt = |share: f32| assert!(share < 0.7, "interrupted in the third cell");
    assert!(catch_unwind(AssertUnwindSafe(|| plan.bake_to_file(&path, interrupt))).is_err());
    assert_eq!(std::fs::read(&path).unwrap(), b"old");

    type Report<'a> = &'a (dyn Fn(f32) + Sync);
    let reports_of = |run: &dyn Fn(Report)| {
        let reports = Mutex::new(0);
        run(&|_| *reports.lock().unwrap() += 1);
        reports.into_inner().unwrap()
    };
    let third_cell = reports_of(&|report| drop(plan.bake_cell(IVec3::X * 2, report)));
    assert_eq!(reports_of(&|report| drop(plan.bake_to_file(&path, report).unwrap())), third_cell + 1);
    assert!(std::fs::read(&path).unwrap() == bytes_of(&plan.bake(None, |_| {})));
    assert_eq!(reports_of(&|report| drop(plan.bake_to_file(&path, report).unwrap())), 1);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert!(plan.bake_to_file(folder.path().join("absent/a.kgi"), |_| panic!("no work is started")).is_err());
}

#[test]
fn a_file_reads_back_and_any_damage_to_it_is_named() {
    let baked = baked(&street(), 0.02);
    let (bytes, folder) = (bytes_of(&baked), tempfile::tempdir().unwrap());
    let path = folder.path().join("a.kgi");
    let load = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        BakedGi::load(&path).map_err(|error| error.to_string())
    };
    assert!(load(&bytes).unwrap() == baked);
    assert!(GiFile::open(&path).unwrap().read_cell(IVec3::ZERO).ok().as_ref() == baked.cell(IVec3::ZERO));

    let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    assert!(load(&changed(0)).unwrap_err().contains("not a .kgi"));
    for version in [0, 3] {
        let other = [&bytes[..8], &[version], &bytes[9..]].concat();
        assert!(load(&other).unwrap_err().contains(&format!("version {version}")));
    }
    for at in (12..400).step_by(7).chain((400..bytes.len()).step_by(bytes.len() / 20)) {
        assert!(load(&bytes[..at]).unwrap_err().contains("truncated"), "{at}");
        assert!(
            load(&changed(at)).is_err_and(|error| error.contains("corrupt") || error.contains("truncated")),
            "{at}"
        );
    }

    // With unsound arrays, a cell is refused or else is safe to use.
    let (mut random, mut refused) = (fastrand::Rng::with_seed(13), 0);
    for _ in 0..200 {
        let mut tree = (*baked.cells()[1].tree).clone();
        let words: [&mut [u32]; 4] = [
            bytemuck::cast_slice_mut(&mut tree.nodes),
            bytemuck::cast_slice_mut(&mut tree.clusters),
            bytemuck::cast_slice_mut(&mut tree.corners),
            tree.root_size.as_mut(),
        ];
        let words = random.choice(words).unwrap();
        words[random.usize(..words.len())] = random.u32(..) >> random.u32(..32);
        let cell = kajo_gi::Cell::new(IVec3::ZERO, [0; 32], tree, baked.cells()[1].captures.to_vec());
        match BakedGi::new([0; 32], baked.origin(), kajo_gi::GiData::Tree(vec![cell])) {
            Ok(loaded) => drop(
                relit(&loaded, &Sun::NONE, 1.0).sample(&Receiver::new(Vec3::new(255.5, 0.0, 0.5), Vec3::Y)),
            ),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn a_cell_keeps_to_its_probes_and_bytes_and_spends_them_indoors() {
    let mut scene = scene_of(
        [cuboid(Vec3::new(-110.0, -1.0, -110.0), Vec3::new(110.0, 0.0, 110.0))],
        &grey(0.3),
        Affine3A::IDENTITY,
    );
    for house in 0..16 {
        let placement = turned(
            house as f32,
            Vec3::new((house % 4) as f32, 0.0, (house / 4) as f32) * 10.0 - 15.0 * Vec3::ONE.with_y(0.0),
        );
        for wall in walls(0.2, true) {
            scene.add(wall, grey(0.7), placement);
        }
    }
    let settings = BakeSettings { probes_per_cell: 20_000, ..settings(0.02) };
    let baked = BakePlan::new(&scene, &settings).unwrap().bake_cell(IVec3::ZERO, |_| {}).unwrap();
    let cell = &baked.cells()[0];
    assert!(
        (17_000..=20_000).contains(&cell.probe_count()) && cell.size_bytes() <= 300 * 20_000,
        "{} {}",
        cell.probe_count(),
        cell.size_bytes()
    );
    let depth = |point: Vec3| cell.tree.voxels_at(point - baked.origin()).count();
    assert_eq!([Vec3::new(-13.0, 0.03, -13.5), Vec3::new(55.0, 0.03, 55.0)].map(depth), [3, 1]);
}

#[test]
fn a_region_of_a_scene_too_large_to_bake_has_the_cells_of_a_whole_bake() {
    let region = Some(kajo_scene::Bounds { min: Vec3::ONE, max: Vec3::splat(2.0) });
    let (mut scene, settings) = (street(), BakeSettings { region, ..settings(0.02) });
    let whole = BakePlan::new(&scene, &BakeSettings { region: None, ..settings.clone() }).unwrap();
    let part = bake(&scene, &settings, |_| {}).unwrap();
    assert!(part.cells().len() == 1 && whole.stale_cells(&part).len() == whole.cells().len() - 1);
    scene.add(cuboid(Vec3::splat(-1e7), Vec3::new(1e7, -1.0, 1e7)), grey(0.5), Affine3A::IDENTITY);
    assert_eq!(BakePlan::new(&scene, &settings).unwrap().cells().len(), 1);
}

#[test]
fn unbakeable_input_is_named_and_an_empty_scene_is_lit_by_the_sky() {
    let cause = |scene: &Scene, settings| bake(scene, &settings, |_| {}).unwrap_err().to_string();
    assert!(cause(&street(), settings(f32::NAN)).contains("quality"));
    assert!(
        cause(
            &scene_of([cuboid(Vec3::ZERO, Vec3::splat(1e5))], &grey(0.5), Affine3A::IDENTITY),
            settings(1.0)
        )
        .contains("scale it")
    );
    let flattened = scene_of([ground()], &grey(0.5), Affine3A::from_scale(Vec3::ZERO));
    for scene in [Scene::default(), flattened] {
        let sample = relit(&baked(&scene, 0.1), &Sun::NONE, 100.0).sample(&Receiver::new(Vec3::ONE, Vec3::Y));
        assert!((sample.diffuse_nits.y + 100.0 * sample.sky_share - 100.0).abs() < 2.0, "{sample:?}");
    }
}
