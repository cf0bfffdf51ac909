//! What needs no renderer. The passes' tests light volumes on the GPU.

use std::cell::Cell;
use std::convert::Infallible;

use fastrand::Rng;
use glam::{Affine3A, IVec3, UVec3, Vec3};
use kajo_gi::layout::{CAPTURE_SIZE, SeenSurface};
use kajo_gi::{BakedGi, GiData, Receiver};
use kajo_scene::{Fog, FogVolume, GiVolume, Hull, Light, Region, Scene, Sky, Sun};

use super::accuracy::{error_and_bias, sunroom};
use super::octree::two_sided;
use super::scenes::*;
use crate::space::lattice;
use crate::volumes::pack::finished;
use crate::{VolumeBake, VolumeRays, volume_around};

/// As if every surface gave off this much.
fn glowing(scene: &Scene, nits: f32, earlier: Option<&BakedGi>) -> BakedGi {
    let render = |baked: &BakedGi| {
        Ok::<_, Infallible>(vec![
            Vec3::splat(nits);
            CAPTURE_SIZE.pow(2) * baked.cells()[0].reflection_probe_count()
        ])
    };
    VolumeBake::new(scene, &settings(0.05))
        .unwrap()
        .bake((&Sun::NONE, &Sky::BLACK), earlier, render, |_| {})
        .unwrap()
}

/// What the probes show with no bounce, if the sun makes every surface this bright.
fn unbounced(sunlit_nits: f32) -> impl Fn(&BakedGi) -> Result<Vec<Vec3>, Infallible> {
    move |baked| {
        let surfaces = baked.cells()[0].captures.iter().flat_map(|capture| &capture.surfaces);
        Ok(surfaces.map(SeenSurface::own_light).map(|nits| nits + sunlit_nits).collect())
    }
}

fn boxed(low: Vec3, high: Vec3) -> GiVolume {
    GiVolume::new("box", Hull::from_box(Region::between(low, high), 0.1))
}

#[test]
fn a_fitted_volume_holds_all_of_a_turned_room_and_none_of_the_outside() {
    let placement = turned(0.45, Vec3::new(-2000.0, 40.0, 900.0));
    let mut scene = sunroom(placement);
    scene.add(cuboid(Vec3::new(0.0, 0.0, 0.5), Vec3::new(0.5, 1.9, 1.6)), grey(0.5), placement);
    let fitted = VolumeBake::new(&scene, &settings(0.05)).unwrap().volumes().to_vec();
    let clicked =
        volume_around(&scene, placement.transform_point3(Vec3::new(2.5, 1.0, 2.0))).unwrap().unwrap();
    assert!(fitted.len() == 2 && fitted[0].overrides && !fitted[1].overrides, "{fitted:?}");
    let mut random = Rng::with_seed(5);
    for _ in 0..2000 {
        let Receiver { position, normal, .. } =
            on_a_wall(&mut random, placement, |point| 0.01 + 0.98 * point);
        for room in [&fitted[0], &clicked] {
            // The ground is 30 cm thick, and the walls 5.
            let past_m = if normal.y > 0.9 { 0.32 } else { 0.07 };
            assert_eq!(
                [0.02, -past_m].map(|lift_m| room.weight(position + normal * lift_m)),
                [1.0, 0.0],
                "{position}"
            );
        }
    }
    assert!(volume_around(&scene, Vec3::ZERO).unwrap().is_none());
}

#[test]
fn an_edit_rebakes_only_its_volume_and_a_file_reads_back() {
    let mut scene = scene_of(walls(0.1, false).into_iter().chain([ground()]), &grey(0.5), Affine3A::IDENTITY);
    scene.gi.volumes = vec![boxed(Vec3::ZERO, ROOM.with_x(1.9)), boxed(Vec3::X * 2.1, ROOM)];
    let (folder, first) = (tempfile::tempdir().unwrap(), glowing(&scene, 100.0, None));
    first.save(folder.path().join("a.kgi")).unwrap();
    let earlier = BakedGi::load(folder.path().join("a.kgi")).unwrap();
    assert!(earlier == first);

    scene.gi.volumes[1].hulls[0].drag_face(2, -0.2).unwrap();
    // The brighter light marks whatever is baked again.
    let gi = relit(&glowing(&scene, 300.0, Some(&earlier)), &Sun::NONE, 0.0);
    let nits = [1.0, 3.0].map(|x| gi.sample(&Receiver::new(Vec3::new(x, 1.0, 1.0), Vec3::Y)).diffuse_nits.y);
    assert!((nits[0] - 100.0).abs() < 1.0 && (nits[1] - 300.0).abs() < 3.0, "{nits:?}");

    let broken = |_: &BakedGi| Err("the device is lost");
    let failure = VolumeBake::new(&scene, &settings(0.05)).unwrap().bake(
        (&Sun::NONE, &Sky::BLACK),
        None,
        broken,
        |_| {},
    );
    assert!(failure.unwrap_err().to_string().contains("the device is lost"));
}

#[test]
fn bc6h_keeps_light_that_spans_a_hundredfold_to_a_few_percent() {
    let mut scene = scene_of([ground()], &grey(0.5), Affine3A::IDENTITY);
    scene.gi.volumes.push(boxed(Vec3::ZERO, Vec3::new(9.0, 4.0, 3.0)));
    let GiData::Volumes(volumes) = glowing(&scene, 1.0, None).data().clone() else {
        panic!("it has no volumes")
    };
    let (black, size) = (&volumes[0], volumes[0].header.size);
    let cube = |index: u32| {
        let at = UVec3::new(index % size.x, index / size.x % size.y, index / (size.x * size.y)).as_vec3();
        // Daylight falls off from a window, over a red floor.
        let nits =
            1e6 / (4.0 + at.length_squared()) * Vec3::new(1.0 + 1.0 / (2.0 + at.y), 1.0, 0.9 + 0.01 * at.x);
        [1.0, 0.1, 0.5, 2.0, 0.3, 0.7].map(|side| nits * side)
    };
    let cubes: Vec<_> = (0..size.element_product()).map(cube).collect();
    let (volume, mut errors) = (finished(black, &cubes), Vec::new());
    let decoded = volume.decode();
    for (at, cube) in lattice(IVec3::ZERO, size.as_ivec3() - 1).zip(&cubes) {
        let (local, world) = (at.as_vec3() / black.header.per_m, |local| black.header.frame.world(local));
        let turned = volume.header.frame.local(world(local));
        assert!((volume.weight(turned * 1.02) - black.weight(local * 1.02)).abs() < 1e-3);
        for (side, nits) in cube.iter().enumerate() {
            let normal = world(Vec3::AXES[side / 2] * [1.0, -1.0][side % 2]) - world(Vec3::ZERO);
            errors.push((volume.nits_at(&decoded, turned, normal) / nits - 1.0).abs().max_element());
        }
    }
    let (mean, worst) =
        (errors.iter().sum::<f32>() / errors.len() as f32, errors.iter().copied().fold(0.0, f32::max));
    assert!(mean < 0.022 && worst < 0.1, "{mean} {worst}");
}

#[test]
fn new_lamps_and_an_edit_to_another_volume_trace_no_ray_again() {
    let mut scene = scene_of(walls(0.1, false).into_iter().chain([ground()]), &grey(0.5), Affine3A::IDENTITY);
    scene.gi.volumes = vec![boxed(Vec3::ZERO, ROOM.with_x(1.9)), boxed(Vec3::X * 2.1, ROOM)];
    scene.lights.push(Light::point(Vec3::ONE, Vec3::X * 100.0));
    // Progress is under a half just before each volume is traced, and at no other time.
    let bake = |scene: &Scene, rays| {
        let (mut bake, traced) =
            (VolumeBake::new(scene, &settings(0.05)).unwrap().with_rays(rays), Cell::new(0));
        let count = |share: f32| traced.set(traced.get() + u32::from(share < 0.5));
        let baked = bake.bake((&Sun::NONE, &Sky::BLACK), None, unbounced(0.0), count).unwrap();
        (baked, traced.get(), bake.into_rays())
    };
    let (red, traced, rays) = bake(&scene, VolumeRays::default());
    assert_eq!(traced, 2);

    scene.lights[0] = Light::point(Vec3::new(3.0, 2.0, 2.0), Vec3::Y * 100.0);
    let (green, traced, rays) = bake(&scene, rays);
    assert!(traced == 0 && green == bake(&scene, VolumeRays::default()).0);
    let [red, green] =
        [red, green].map(|baked| relit(&baked, &Sun::NONE, 0.0).sample(&Receiver::new(Vec3::ONE, Vec3::X)));
    assert!(
        red.diffuse_nits.x > 1.0 && green.diffuse_nits.y > 1.0 && green.diffuse_nits.x < 0.1,
        "{red:?} {green:?}"
    );

    scene.gi.volumes[1].hulls[0].drag_face(2, -0.2).unwrap();
    let (_, traced, rays) = bake(&scene, rays);
    assert_eq!(traced, 1);
    scene.instances[0].object_to_world = Affine3A::from_translation(Vec3::Y * -0.1);
    assert_eq!(bake(&scene, rays).1, 2);
}

#[test]
fn fog_absorbs_the_sky_and_the_sun_and_glows_around_a_lamp() {
    let mut scene = scene_of(
        [cuboid(Vec3::new(-90.0, -1.0, -90.0), Vec3::new(90.0, 0.0, 90.0))],
        &grey(0.5),
        Affine3A::IDENTITY,
    );
    scene.gi.volumes.push(boxed(Vec3::Y * 0.5, Vec3::new(1.0, 1.5, 1.0)));
    let mut fog = Fog::default();
    (fog.density_per_m, fog.top_m, fog.albedo) = (0.4, 3.0, Vec3::splat(0.5));
    scene.fog = Some(fog);
    let daylight = (&Sun::new(Vec3::Y, Vec3::ONE), &Sky::Uniform(Vec3::splat(100.0)));
    let baked = VolumeBake::new(&scene, &settings(0.25))
        .unwrap()
        .bake(daylight, None, unbounced(100.0), |_| {})
        .unwrap();
    // What a surface gets through a layer that absorbs 0.2 a metre.
    let passed = |depth_m: f32| {
        (0..100)
            .map(|step| (step as f32 + 0.5) / 100.0)
            .map(|cosine| 0.02 * cosine * (-0.2 * depth_m / cosine).exp())
            .sum::<f32>()
    };
    for (normal, expected) in [(Vec3::Y, passed(2.0)), (Vec3::NEG_Y, passed(1.0) * (-0.2f32 * 3.0).exp())] {
        let receiver = Receiver::new(Vec3::new(0.5, 1.0, 0.5) - 0.04 * normal, normal);
        let nits = relit(&baked, &Sun::NONE, 0.0).sample(&receiver).diffuse_nits.y;
        assert!((nits / (100.0 * expected) - 1.0).abs() < 0.01, "{normal}: {nits} {expected}");
    }

    let mut scene = scene_of(walls(0.1, false).into_iter().chain([ground()]), &grey(0.0), Affine3A::IDENTITY);
    scene.lights.push(Light::point(0.5 * ROOM, Vec3::splat(100.0)));
    scene.fog_volumes.push(FogVolume::new(Region::between(Vec3::splat(-1.0), ROOM + 1.0), 0.05));
    scene.gi.volumes.push(boxed(Vec3::splat(-0.1), ROOM + 0.1));
    let dark = (&Sun::NONE, &Sky::BLACK);
    let baked =
        VolumeBake::new(&scene, &settings(0.25)).unwrap().bake(dark, None, unbounced(0.0), |_| {}).unwrap();
    let (error, bias) =
        error_and_bias(&scene, Affine3A::IDENTITY, &relit(&baked, &Sun::NONE, 0.0), dark.0, dark.1);
    assert!(error < 0.225 && bias.abs() < 0.03, "error {error}, bias {bias}");
}

#[test]
fn a_bay_in_a_wall_of_sheets_takes_no_daylight() {
    // The +X wall is a sheet, and its window is closed by a bay that is 0.4 m deep.
    let mut meshes = walls(0.002, true);
    let (low, high) = (Vec3::new(ROOM.x, 0.9, 0.8), Vec3::new(ROOM.x + 0.4, 2.1, 2.4));
    let mut bay = cuboid(low, high);
    bay.indices.drain(6..12);
    meshes.extend([bay, ground()]);
    let placement = turned(0.3, Vec3::ZERO);
    let scene = scene_of(meshes, &two_sided(grey(0.5)), placement);
    let daylight = (&Sun::NONE, &Sky::Uniform(Vec3::splat(1000.0)));
    let baked = VolumeBake::new(&scene, &settings(0.05))
        .unwrap()
        .bake(daylight, None, unbounced(0.0), |_| {})
        .unwrap();
    let (gi, mut random) = (relit(&baked, &Sun::NONE, 0.0), Rng::with_seed(8));
    for _ in 0..200 {
        let point = ((0.05 + 0.9 * unit_point(&mut random)) * ROOM).with_x(ROOM.x);
        let x = if point.cmpge(low).all() && point.cmple(high).all() { high.x } else { ROOM.x };
        let receiver = Receiver::new(
            placement.transform_point3(point.with_x(x)),
            placement.transform_vector3(Vec3::NEG_X),
        );
        let found = gi.sample(&receiver);
        assert!(found.diffuse_nits.y < 5.0 && found.sky_share == 0.0, "{point}: {found:?}");
    }
}
