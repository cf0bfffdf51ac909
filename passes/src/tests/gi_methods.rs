//! The octree and the volumes.

use std::convert::Infallible;

use glam::{Affine3A, Quat, Vec2, Vec3, Vec4};
use kajo_bake::{BakeSettings, VolumeBake, bake_octree};
use kajo_gi::layout::{CAPTURE_SIZE, Capture};
use kajo_gi::{BakedGi, Receiver};
use kajo_scene::{
    AlphaMode, Camera, Face, Fog, GiVolume, Hull, Light, PlacedProbe, Portal, Region, Scene, Sky, Sun, Zone,
};

use super::bench::Bench;
use super::gi::{between, indoors, room};
use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of, sphere};
use crate::state::WorldState;
use crate::{DebugView, ProbeLighter, test_shaders};

const DARK: (&Sun, &Sky) = (&Sun::NONE, &Sky::BLACK);

pub(super) fn quick() -> BakeSettings {
    let mut settings = BakeSettings::default();
    settings.quality = 0.05;
    settings
}

fn inside() -> Region {
    Region::between(Vec3::new(-2.0, 0.0, -2.0), Vec3::new(2.0, 2.5, 2.0))
}

/// Checks the GPU's lookups, from the textures and from a host's copy of them, against the CPU's.
/// Returns each point with its sky's share.
fn assert_matches_the_cpu(baked: &BakedGi, weights: &[f32], may_compress: bool) -> Vec<(Vec3, f32)> {
    let mut bench = Bench::new([8, 8]);
    let mut state = WorldState::new(&bench.device).unwrap();
    let gi = &mut state.gi;
    gi.may_compress = may_compress;
    gi.set(&bench.device, Some(baked)).unwrap();
    assert_eq!(gi.residency().is_uncompressed, !may_compress);
    if baked.set_count() > 1 {
        gi.blend_sets(weights).unwrap();
    }
    let light = bench.relight(&mut state);
    let (probes, shared) = (&light.probes, &mut state.shared_gi);
    bench.settings.share_gi = true;
    bench.record(|cx| shared.publish(cx, &light)).unwrap();
    let copy = bench.g.import_buffer(&shared.buffers.as_ref().unwrap()[2]);

    let mut random = fastrand::Rng::with_seed(6);
    let mut signed = || Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0;
    let receiver = |index: usize| {
        [Vec3::Y + signed() * [2.5, 6.0][index % 2], signed().normalize()].map(|part| part.extend(0.0))
    };
    let receivers: Vec<[Vec4; 2]> = (0..4096).map(receiver).collect();
    let uploaded = bench.g.upload("receivers", &receivers);
    let programs = [(&test_shaders::GI_SAMPLE, &probes.pool), (&test_shaders::GI_SAMPLE_COPY, &copy)];
    let readbacks = programs.map(|(program, pool)| {
        let mut samples = bench.g.create_buffer("samples", 32 * receivers.len() as u64);
        (probes.bind_with_pool(bench.g.compute("sample", program), pool))
            .read("receivers", &uploaded)
            .write("samples", &mut samples)
            .dispatch([receivers.len() as u32, 1, 1]);
        bench.g.read_back(&samples)
    });

    let (relit, mut shares) =
        (baked.relight(Vec3::Y, Vec3::ZERO, |_| Vec3::ZERO).blended(weights), Vec::new());
    for bytes in bench.run(readbacks) {
        for ([position, normal], [found, _]) in
            receivers.iter().zip(bytemuck::pod_collect_to_vec::<u8, [Vec4; 2]>(&bytes))
        {
            let (position, normal) = (position.truncate(), normal.truncate());
            let at = |step: Vec3| relit.sample(&Receiver::new(position + step, normal).seen_from(Vec3::ZERO));
            let expected = at(Vec3::ZERO);
            // A filter's weights may have only eight bits.
            let slope: Vec3 = Vec3::AXES
                .map(|axis| (at(axis * 0.004).diffuse_nits - expected.diffuse_nits).abs())
                .iter()
                .sum();
            let tolerance = 0.01 * expected.diffuse_nits.max_element() + slope.max_element() + 0.01;
            assert!(
                found.truncate().abs_diff_eq(expected.diffuse_nits, tolerance),
                "{position}: {found} {expected:?}"
            );
            assert!((found.w - expected.sky_share).abs() < 1e-3, "{position}: {found} {expected:?}");
            shares.push((position + 0.02 * normal - position * (0.001 + 0.02 / position.length()), found.w));
        }
    }
    shares
}

#[test]
fn the_octrees_lookup_matches_the_cpu_across_zones_portals_and_sets() {
    let mut scene = room(&grey(0.6), 1.2);
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::new(500.0, 200.0, 50.0)));
    scene.zones.push(Zone::new("room", inside(), 10.0));
    let rotation = Quat::from_rotation_y(1.5);
    scene.gi.portals.push(Portal::new(Region {
        center: Vec3::new(2.0, 1.8, 0.0),
        half_size_m: Vec3::new(2.0, 0.7, 0.8),
        rotation,
    }));
    scene.gi.straddling.push(2);
    let sky = Sky::Uniform(Vec3::new(100.0, 300.0, 900.0));
    let sets =
        [DARK, (&Sun::NONE, &sky)].map(|daylight| bake_octree(&scene, daylight, &quick(), |_| {}).unwrap());
    let shares = assert_matches_the_cpu(&BakedGi::merge(sets).unwrap(), &[0.8, 0.3], true);
    assert!(shares.iter().filter(|(_, share)| (0.1..0.9).contains(share)).count() > 100);
}

#[test]
fn volumes_match_the_cpu_and_their_shapes_with_and_without_bc6h() {
    let cuboid = |center, half_size_m, turn_rad, feather_m| {
        Hull::from_box(Region { center, half_size_m, rotation: Quat::from_rotation_y(turn_rad) }, feather_m)
    };
    // A hull of nine faces takes two groups. A second is added, and a third is taken from both.
    let mut shaped = GiVolume::new("shaped", cuboid(Vec3::Y, Vec3::splat(2.0), 0.4, 0.5));
    for normal in [Vec3::ONE, Vec3::new(-1.0, 1.0, 0.0), Vec3::new(0.0, -1.0, 1.0)] {
        shaped.hulls[0].add_face(Face::new(Vec3::Y + normal.normalize() * 1.7, normal, 0.3)).unwrap();
    }
    shaped.hulls.extend([
        cuboid(Vec3::X * 2.0, Vec3::ONE, 0.0, 0.2),
        cuboid(Vec3::new(1.0, 1.0, 0.0), Vec3::splat(0.9), 1.0, 0.4),
    ]);
    shaped.hulls[2].subtracts = true;
    let mut volumes =
        vec![shaped, GiVolume::new("beside", cuboid(Vec3::NEG_Z * 2.0, Vec3::splat(2.5), 0.0, 1.0))];
    volumes.push(GiVolume::new("over", cuboid(Vec3::NEG_X, Vec3::splat(1.5), 0.7, 0.8)));
    volumes[2].overrides = true;
    let mut scene = room(&grey(0.6), 1.2);
    scene.gi.volumes = volumes.clone();

    let by_direction = |baked: &BakedGi| {
        let texel = |index: usize| {
            Vec2::new((index % CAPTURE_SIZE) as f32, (index / CAPTURE_SIZE % CAPTURE_SIZE) as f32)
        };
        let texels = 0..CAPTURE_SIZE.pow(2) * baked.cells()[0].reflection_probe_count();
        Ok::<_, Infallible>(texels.map(|index| 100.0 + 90.0 * Capture::direction(texel(index))).collect())
    };
    let baked = VolumeBake::new(&scene, &quick()).unwrap().bake(DARK, None, by_direction, |_| {}).unwrap();
    for may_compress in [true, false] {
        let shares = assert_matches_the_cpu(&baked, &[], may_compress);
        for &(point, share) in &shares {
            let [shaped, beside, over] = [0, 1, 2].map(|index| volumes[index].weight(point));
            assert!((share - (1.0 - over) * (1.0 - shaped - beside).max(0.0)).abs() < 2e-3, "{point}");
        }
        assert!(shares.iter().filter(|(_, share)| (0.1..0.9).contains(share)).count() > 300);
    }
}

pub(super) fn baked_volumes(rig: &Rig, scene: &Scene, daylight: (&Sun, &Sky)) -> BakedGi {
    let mut lighter = ProbeLighter::new(&rig.device, scene, daylight).unwrap();
    VolumeBake::new(scene, &quick())
        .unwrap()
        .bake(daylight, None, |baked| lighter.light(baked), |_| {})
        .unwrap()
}

#[test]
fn a_closed_glowing_room_matches_the_closed_form_by_both_methods_whatever_is_outside() {
    let mut material = grey(0.5);
    material.emissive_nits = Vec3::splat(100.0);
    let (scene, sky) = (room(&material, 2.5), Sky::Uniform(Vec3::splat(5000.0)));
    let mut rig = Rig::new(&scene, indoors(), [96, 64]);
    rig.renderer.world().set_sky(sky.clone()).unwrap();
    let daylight = (&Sun::NONE, &sky);
    for baked in
        [baked_volumes(&rig, &scene, daylight), bake_octree(&scene, daylight, &quick(), |_| {}).unwrap()]
    {
        rig.renderer.set_gi(Some(&baked)).unwrap();
        rig.renderer.settings.view = DebugView::Final;
        let nits = rig.frames(8).mean();
        assert!(nits.abs_diff_eq(Vec3::splat(200.0), 6.0), "{:?}: {nits}", baked.method());
        rig.renderer.settings.view = DebugView::Gi;
        let plain = rig.frames(1).mean();
        rig.renderer.settings.view = DebugView::GiProbes;
        assert!((0.75..0.97).contains(&(rig.frames(1).mean().y / plain.y)), "the grid's lines are missing");
    }
    assert!(rig.renderer.blend_gi_sets(&[1.0, 1.0]).unwrap_err().to_string().contains("2 weights"));
    rig.renderer.settings.view = DebugView::Gi;
    let whole = rig.frames(2).mean();
    rig.renderer.blend_gi_sets(&[0.25]).unwrap();
    assert_within(rig.frames(2).mean(), 0.25 * whole, 0.01);
}

#[test]
fn a_volume_moves_with_its_instance_and_tiles_count_their_volumes() {
    // The cabin is one instance: a box of glowing walls, seen from inside.
    let mut cabin = between([-2.0, 0.0, -2.0], [2.0, 2.5, 2.0]);
    cabin.indices.reverse();
    cabin.vertices.iter_mut().for_each(|vertex| vertex.normal = -vertex.normal);
    let mut scene = scene_of([(cabin, glowing(Vec3::X * 100.0))]);
    scene.instances[0].dynamic = true;
    scene.gi.volumes.push(GiVolume::new(
        "cabin",
        Hull::from_box(Region { half_size_m: inside().half_size_m + 0.1, ..inside() }, 0.05),
    ));
    scene.gi.volumes[0].instance = Some(0);
    let mut rig = Rig::new(&scene, indoors(), [48, 32]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::Y * 100.0)).unwrap();
    let baked = baked_volumes(&rig, &scene, DARK);
    rig.renderer.set_gi(Some(&baked)).unwrap();
    rig.renderer.settings.view = DebugView::Gi;

    let moved = Affine3A::from_rotation_translation(Quat::from_rotation_y(0.7), Vec3::X * 30.0);
    let cabin = rig.ids.instances[0];
    rig.renderer.world().set_transform(cabin, moved).unwrap();
    rig.camera.position = moved.transform_point3(indoors().position);
    assert_within(rig.frames(2).mean(), Vec3::Y * 100.0, 0.02);
    assert!(rig.renderer.attach_gi(1, cabin).is_err());
    rig.renderer.attach_gi(0, cabin).unwrap();
    rig.frames(2).texels.iter().for_each(|&nits| assert_within(nits, Vec3::X * 100.0, 0.02));

    rig.renderer.settings.view = DebugView::GiOverdraw;
    let overdraw = rig.frames(1).mean();
    assert!(overdraw.z > 4.0 * overdraw.x.max(overdraw.y), "one volume is blue, not {overdraw}");
}

#[test]
fn a_placed_probe_serves_any_method_with_parallax() {
    // The mirror ball is off the probe's centre, and shows a red panel that is behind the camera.
    let ball = Vec3::new(1.2, 1.2, -1.0);
    let mut scene = room(&glowing(Vec3::Z * 100.0), 2.5);
    scene.add(floor(3.0), grey(0.0), Affine3A::from_translation(Vec3::Y * -0.2));
    scene.add(between([0.8, 0.8, 1.98], [1.6, 1.6, 2.0]), glowing(Vec3::X * 100.0), Affine3A::IDENTITY);
    let moving = scene.add(sphere(ball, 0.4), metal(Vec3::ONE, 0.0), Affine3A::IDENTITY);
    scene.instances[moving].dynamic = true;
    scene.gi.reflection_probes.push(PlacedProbe::new(inside()));
    let mut settings = quick();
    settings.reflection_probes_per_cell = 0;
    let mut rig = Rig::new(&scene, Camera::looking_at(ball + Vec3::Z * 0.8, ball), [96, 64]);
    for baked in [kajo_bake::bake(&scene, &settings, |_| {}), bake_octree(&scene, DARK, &settings, |_| {})] {
        rig.renderer.set_gi(Some(&baked.unwrap())).unwrap();
        let middle = rig.frames(6).at(ball);
        assert!(middle.x > 60.0 && middle.z < 25.0, "{middle}");
    }
}

#[test]
fn blended_surfaces_and_fog_are_lit_by_both_methods() {
    // The room glows green at 100 cd/m² all around, and the pane and the fog are white.
    let (scene, mut fog, mut pane) = (room(&glowing(Vec3::Y * 100.0), 2.5), Fog::default(), grey(1.0));
    (fog.density_per_m, fog.albedo, pane.alpha_mode) = (0.5, Vec3::ONE, AlphaMode::Blend);
    let camera = Camera::looking_at(Vec3::new(0.0, 1.25, 1.0), Vec3::Y * 1.25);
    // Both stand before a black screen that the bake does not hold.
    let screen = |z: f32| quad(Vec3::new(0.0, 1.25, z), Vec3::X * 1.5, Vec3::Y * 1.1);
    let mut shown =
        [scene_of([(screen(-1.0), grey(0.0))]), scene_of([(screen(-1.0), grey(0.0)), (screen(0.0), pane)])];
    shown[0].fog = Some(fog);
    let mut rigs = shown.each_ref().map(|scene| Rig::new(scene, camera.clone(), [33, 33]));
    let bakes = [
        kajo_bake::bake(&scene, &quick(), |_| {}).unwrap(),
        bake_octree(&scene, DARK, &quick(), |_| {}).unwrap(),
        baked_volumes(&rigs[0], &scene, DARK),
    ];
    for (rig, share) in rigs.iter_mut().zip([1.0 - (-1f32).exp(), 1.0]) {
        rig.renderer.settings.fog.froxel_px = 2.0;
        let [tree, others @ ..] = bakes.each_ref().map(|baked| {
            rig.renderer.set_gi(Some(baked)).unwrap();
            rig.frames(8).at(Vec3::Y * 1.25)
        });
        for nits in others {
            assert_within(nits, Vec3::Y * 100.0 * share, 0.03);
            assert_within(nits, tree, 0.05);
        }
    }
}

#[test]
fn a_tagged_doors_portal_follows_it() {
    // The door is sunk into the room's zone, and its far side faces the daylight. It slides along the wall.
    let mut scene = room(&grey(0.0), 2.5);
    scene.zones.push(Zone::new(
        "room",
        Region { half_size_m: inside().half_size_m + Vec3::X * 0.2, ..inside() },
        10.0,
    ));
    let door = scene.add(between([2.14, 0.2, -1.6], [2.16, 2.2, -0.8]), grey(1.0), Affine3A::IDENTITY);
    scene.instances[door].dynamic = true;
    scene.gi.straddling.push(door);
    let baked =
        bake_octree(&scene, (&Sun::NONE, &Sky::Uniform(Vec3::splat(100.0))), &quick(), |_| {}).unwrap();
    assert_eq!(baked.followed_instances(), [door]);
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(6.0, 1.2, 0.0), Vec3::Y * 1.2), [64, 48]);
    rig.renderer.set_gi(Some(&baked)).unwrap();
    rig.renderer.settings.view = DebugView::GiLevels;
    // The view whitens what a portal blends.
    let whiteness =
        |rig: &mut Rig| [-1.2, 1.2].map(|z| rig.frames(1).at(Vec3::new(2.16, 1.2, z)).min_element());
    let (id, [here, there]) = (rig.ids.instances[door], whiteness(&mut rig));
    assert!(here > 4.0 * there, "{here} {there}");
    rig.renderer.world().set_transform(id, Affine3A::from_translation(Vec3::Z * 2.4)).unwrap();
    assert!(whiteness(&mut rig)[1] < 0.25 * here);
    rig.renderer.attach_gi(door, id).unwrap();
    let [left, arrived] = whiteness(&mut rig);
    assert!(left < 0.25 * here && (arrived / here - 1.0).abs() < 0.1, "{here} {left} {arrived}");
}

#[test]
fn tiles_keep_the_right_ones_of_many_volumes() {
    // Each of 40 strips of the floor has a volume, and every second one overrides.
    let mut scene = scene_of([(floor(30.0), grey(0.5))]);
    let strip = |index: usize| {
        let low = Vec3::new(0.5 * index as f32 - 10.1, -0.2, -0.5);
        let mut volume = GiVolume::new(
            "strip",
            Hull::from_box(Region::between(low, low + Vec3::new(0.7, 0.6, 1.0)), 0.01),
        );
        (volume.overrides, volume.voxel_m) = (index.is_multiple_of(2), 2.0);
        volume
    };
    scene.gi.volumes = (0..40).map(strip).collect();
    let black = |baked: &BakedGi| {
        Ok::<_, Infallible>(vec![Vec3::ZERO; CAPTURE_SIZE.pow(2) * baked.cells()[0].reflection_probe_count()])
    };
    let mut settings = quick();
    settings.reflection_probes_per_cell = 0;
    let daylight = (&Sun::NONE, &Sky::Uniform(Vec3::X * 100.0));
    let baked = VolumeBake::new(&scene, &settings).unwrap().bake(daylight, None, black, |_| {}).unwrap();
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(3.0, 9.0, 6.0), Vec3::ZERO), [250, 90]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::Y * 100.0)).unwrap();
    rig.renderer.set_gi(Some(&baked)).unwrap();
    rig.renderer.settings.view = DebugView::Gi;
    let picture = rig.frames(1);
    for x in (-95..95).map(|step| 0.1 * step as f32) {
        assert_within(picture.at(Vec3::X * x), Vec3::X * 100.0, 0.03);
        assert_within(picture.at(Vec3::new(x, 0.0, 1.2)), Vec3::Y * 100.0, 0.03);
    }
    rig.renderer.settings.view = DebugView::GiOverdraw;
    assert_eq!(rig.frames(1).at(Vec3::NEG_Z * 6.0), Vec3::ZERO);
}
