use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3Swizzles};
use kajo_gpu::{Load, RasterState, vk};
use kajo_scene::{Camera, Projection, Sun};

use super::bench::Bench;
use super::rig::Rig;
use super::shapes::{glowing, grey, metal, quad, scene_of};
use crate::screen::cluster;
use crate::screen::gbuffer::Samples;
use crate::test_shaders::{FILL_SAMPLES, GivenSample};
use crate::view::fullscreen;
use crate::{Exposure, Settings};

const SIZE: [u32; 2] = [128, 96];
const SAMPLE_PLACES: [Vec2; 4] =
    [Vec2::new(0.375, 0.125), Vec2::new(0.875, 0.375), Vec2::new(0.125, 0.625), Vec2::new(0.625, 0.875)];

/// Surface 0 is the sky. Each of the others differs from surface 1 in one way only. Smoothness, which
/// clustering does not look at, says which surface it is.
fn sample_of(surface: usize) -> GivenSample {
    let (normal, depth_m, id) = match surface {
        0 => ([0.5, 0.5], f32::INFINITY, 0),
        1 => ([0.5, 0.5], 2.0, 7),
        2 => ([0.5, 0.5], 3.0, 7),
        3 => ([0.7, 0.5], 2.0, 7),
        4 => ([0.5, 0.5], 2.0, 8),
        _ => ([0.5, 0.5], 1.0, 7),
    };
    GivenSample {
        material: [surface as f32 / 255.0, 0.0, 0.0, id as f32 / 255.0],
        normal,
        depth: 0.05 / depth_m,
        padding: 0,
    }
}

fn place(block: usize, lane: usize) -> usize {
    let width = SIZE[0] as usize;
    (block / (width / 2) * 2 + lane / 2) * width + block % (width / 2) * 2 + lane % 2
}

/// For each block, its 16 samples' surfaces: up to four, unevenly spread, and sometimes the sky.
fn random_blocks() -> Vec<[usize; 16]> {
    let mut random = fastrand::Rng::with_seed(5);
    let block = |_| {
        let mut surfaces = vec![1, 2, 3, 4, 5];
        random.shuffle(&mut surfaces);
        surfaces.truncate(random.usize(1..=4));
        if random.bool() {
            surfaces.insert(random.usize(..=surfaces.len()), 0);
        }
        std::array::from_fn(|_| surfaces[(random.f32().powi(3) * surfaces.len() as f32) as usize])
    };
    (0..SIZE[0] * SIZE[1] / 4).map(block).collect()
}

/// Returns each pixel's offsets, depth and packed surface.
fn cluster(blocks: &[[usize; 16]], average_surfaces: bool) -> (Vec<u8>, Vec<f32>, Vec<[u32; 2]>) {
    let mut given = vec![GivenSample::default(); blocks.len() * 16];
    for (block, surfaces) in blocks.iter().enumerate() {
        for (id, &surface) in surfaces.iter().enumerate() {
            given[place(block, id / 4) * 4 + id % 4] = sample_of(surface);
        }
    }
    let mut bench = Bench::new(SIZE);
    let (g, view) = (&mut bench.g, &bench.view);
    let (given, mut samples) = (g.upload("given", &given), Samples::new(g, view));
    let state =
        RasterState { depth_compare: vk::CompareOp::ALWAYS, depth_write: true, ..RasterState::default() };
    g.raster("fill")
        .color(&mut samples.normal, Load::DontCare)
        .color(&mut samples.material, Load::DontCare)
        .color(&mut samples.motion, Load::DontCare)
        .depth(&mut samples.depth, Load::Clear([0.0; 4]))
        .read("view", &view.constants)
        .read("given", &given)
        .draw(vec![fullscreen(&FILL_SAMPLES, state, [0; 4])]);
    bench.settings.clustering.average_surfaces = average_surfaces;
    let surfaces = bench.record(|cx| cluster::reduce(cx, &samples, &mut Default::default()));
    let readbacks =
        [&surfaces.offsets, &surfaces.depth, &surfaces.packed].map(|image| bench.g.read_back(image));
    let [offsets, depth, packed] = bench.run(readbacks);
    (offsets, bytemuck::pod_collect_to_vec(&depth), bytemuck::pod_collect_to_vec(&packed))
}

#[test]
fn a_block_of_at_most_four_surfaces_keeps_them_all() {
    let blocks = random_blocks();
    for average in [false, true] {
        let (offsets, depth, packed) = cluster(&blocks, average);
        for (block, surfaces) in blocks.iter().enumerate() {
            for (id, &surface) in surfaces.iter().enumerate().filter(|(_, surface)| **surface != 0) {
                let offset = usize::from(offsets[place(block, id / 4)] >> (2 * (id % 4)) & 3);
                let lit = place(block, (id / 4) ^ offset);
                assert_eq!(
                    packed[lit][1] & 255,
                    surface as u32,
                    "sample {id} of {surfaces:?}, average {average}"
                );
                assert!((depth[lit] * sample_of(surface).depth / 0.05 - 1.0).abs() < 1e-3);
            }
        }
    }
}

#[test]
fn offsets_are_the_identity_away_from_edges_and_a_moved_sample_keeps_its_place() {
    let blocks = random_blocks();
    let (offsets, depth, packed) = cluster(&blocks, false);
    let (mut plain, mut moved) = (0, 0);
    for (block, surfaces) in blocks.iter().enumerate() {
        for lane in (0..4).filter(|&lane| depth[place(block, lane)] < 1e6) {
            let bits = packed[place(block, lane)][1];
            let lit_at = Vec2::new((bits >> 24 & 15) as f32, (bits >> 28) as f32) / 8.0;
            let corner = |lane: usize| Vec2::new((lane % 2) as f32, (lane / 2) as f32);
            if surfaces[4 * lane..][..4].iter().all(|&surface| surface as u32 == bits & 255) {
                assert_eq!((offsets[place(block, lane)], lit_at), (0, corner(lane) + 0.5));
            } else {
                let source = (0..16).find(|id| corner(id / 4) + SAMPLE_PLACES[id % 4] == lit_at).unwrap();
                assert_eq!(surfaces[source] as u32, bits & 255);
                moved += usize::from(source / 4 != lane);
            }
        }
        if surfaces.iter().all(|&surface| surface == surfaces[0]) {
            assert_eq!([0, 1, 2, 3].map(|lane| offsets[place(block, lane)]), [0; 4]);
            plain += 1;
        }
    }
    assert!(plain > 100 && moved > 100, "{plain} plain blocks, {moved} moved samples");
}

/// Slanted wires a third of a pixel wide before a wall. What is white faces away from the sun and what
/// is sunlit is black, so any light in the picture was read from the wrong surface.
fn wrongly_lit(are_wires_white: bool, change: impl Fn(&mut Settings)) -> f32 {
    let (wire_slant, wall_slant, wire_albedo) =
        if are_wires_white { (0.6, -0.6, 1.0) } else { (-0.6, 0.6, 0.0) };
    let wall = quad(Vec3::NEG_Z * 8.0, Vec3::new(1.0, 0.0, wall_slant) * 6.0, Vec3::Y * 9.0);
    let wire = |index: i32| {
        let center = Vec3::new(index as f32 * 0.21, 0.0, -2.0);
        (quad(center, Vec3::new(1.0, 0.0, wire_slant) * 0.006, Vec3::new(0.13, 2.0, 0.0)), grey(wire_albedo))
    };
    let mut scene = scene_of((-4..=4).map(wire).chain([(wall, grey(1.0 - wire_albedo))]));
    scene.sun = Some(Sun::new(Vec3::X, Vec3::splat(2.0 * PI)));
    let mut rig = Rig::new(&scene, Camera::default(), [64, 64]).direct_only();
    rig.renderer.settings.shadows.enabled = false;
    rig.renderer.settings.exposure = Exposure::Ev100(5.0);
    change(&mut rig.renderer.settings);
    rig.frames(1).brightest()
}

#[test]
fn each_sample_reads_its_own_surfaces_light() {
    for are_wires_white in [true, false] {
        assert_eq!(wrongly_lit(are_wires_white, |_| ()), 0.0);
        assert_eq!(wrongly_lit(are_wires_white, |settings| settings.clustering.average_light = true), 0.0);
        assert!(wrongly_lit(are_wires_white, |settings| settings.clustering.enabled = false) > 0.1);
    }
}

#[test]
fn a_very_bright_edge_resolves_to_shades_between() {
    let scene = scene_of([(
        quad(Vec3::new(0.0, -3.0, -2.0), Vec3::new(5.0, 0.3, 0.0), Vec3::Y * 3.0),
        glowing(Vec3::splat(1200.0)),
    )]);
    let mut rig = Rig::new(&scene, Camera::default(), [96, 32]).direct_only();
    // White is 1.2 cd/m² here, so a plain mean would be 250 times white at a quarter's coverage.
    rig.renderer.settings.exposure = Exposure::Ev100(0.0);
    let picture = rig.frames(1);
    let shades = picture.texels.iter().filter(|texel| (0.2..4.0).contains(&texel.x)).count();
    assert!(picture.brightest() > 1190.0 && shades > 48, "{shades} pixels are between");
}

#[test]
fn upright_pipes_are_lit_alike_in_each_row() {
    let around = |step: u32| Vec2::from_angle(step as f32 * PI / 12.0).extend(0.0).xzy();
    let facet = |index: u32| {
        let (middle, [from, to]) =
            (Vec3::new((index / 24) as f32 * 0.173 - 0.9, 0.0, -2.0), [index + 1, index].map(around));
        let mut mesh = quad(middle + (from + to) * 0.025, (to - from) * 0.025, Vec3::Y * 2.0);
        mesh.vertices
            .iter_mut()
            .for_each(|vertex| vertex.normal = (vertex.position - middle).with_y(0.0).normalize());
        (mesh, metal(Vec3::ONE, 0.4))
    };
    let mut scene = scene_of((0..11 * 24).map(facet));
    // One material, so that only their normals tell the facets apart.
    scene.instances.iter_mut().for_each(|instance| instance.material = 0);
    scene.sun = Some(Sun::new(Vec3::new(-1.0, 0.0, 0.3), Vec3::splat(100.0)));
    let mut camera = Camera::default();
    camera.projection = Projection::Orthographic { half_height_m: 0.25 };
    let mut rig = Rig::new(&scene, camera, [64, 16]).direct_only();
    rig.renderer.settings.shadows.enabled = false;
    let picture = rig.frames(2);
    let [upper, lower] = [8, 9].map(|row| &picture.texels[row * 64..][..64]);
    let zipper: f32 = upper.iter().zip(lower).map(|(a, b)| (a.x - b.x).abs()).sum();
    let share = zipper / upper.iter().map(|nits| nits.x).sum::<f32>();
    assert!(share < 0.02, "rows differ by {share} of their light");
}
