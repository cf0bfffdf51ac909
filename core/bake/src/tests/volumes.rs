//! What needs no renderer. The passes' tests light volumes on the GPU.

use std::convert::Infallible;

use fastrand::Rng;
use glam::{Affine3A, UVec3, Vec3};
use kajo_gi::layout::CAPTURE_SIZE;
use kajo_gi::{BakedGi, FixedGi, Receiver};
use kajo_scene::{GiVolume, Hull, Region, Scene, Sky, Sun};

use super::accuracy::sunroom;
use super::scenes::*;
use crate::volumes::pack::compress;
use crate::{VolumeBake, volume_around};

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
    let Some(FixedGi::Volumes(volumes)) = glowing(&scene, 1.0, None).fixed().cloned() else {
        panic!("it has no volumes")
    };
    let (mut volume, size) = (volumes[0].clone(), volumes[0].header.size);
    let cube = |index: u32| {
        let at = UVec3::new(index % size.x, index / size.x % size.y, index / (size.x * size.y)).as_vec3();
        // Daylight falls off from a window, over a red floor.
        let nits =
            1e6 / (4.0 + at.length_squared()) * Vec3::new(1.0 + 1.0 / (2.0 + at.y), 1.0, 0.9 + 0.01 * at.x);
        [1.0, 0.1, 0.5, 2.0, 0.3, 0.7].map(|side| nits * side)
    };
    let cubes: Vec<_> = (0..size.element_product()).map(cube).collect();
    compress(&mut volume, &cubes, true);
    let decoded = volume.decode();
    let errors = Vec::from_iter(
        decoded
            .as_flattened()
            .iter()
            .zip(cubes.as_flattened())
            .map(|(a, b)| (a / b - 1.0).abs().max_element()),
    );
    let (mean, worst) =
        (errors.iter().sum::<f32>() / errors.len() as f32, errors.iter().copied().fold(0.0, f32::max));
    assert!(mean < 0.035 && worst < 0.2, "{mean} {worst}");
}
