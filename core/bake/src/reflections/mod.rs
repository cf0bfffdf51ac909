//! One cell's reflection probes: where they stand, what they see, and which serve each diffuse probe.

mod capture;
mod choose;
mod place;
pub(crate) mod placed;

use glam::Vec3;
use kajo_gi::layout::{BURIED, CELL_M, Capture, MAX_REFLECTION_PROBES, ProbeBox, Tree, VOXEL_M, corner};
use kajo_scene::{Light, PlacedProbe};

use crate::BakeSettings;
use crate::sampling::{lattice_point, sphere_direction};
use crate::space::lattice;
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;
pub(crate) use capture::capture;

/// Where a diffuse probe stands, in tracer space. That is always in the open.
#[derive(Clone, Copy, Default)]
struct DiffuseProbe {
    position: Vec3,
    level: usize,
}

/// Fills the tree's choices, and returns the captures that they name, followed by those of `by_hand`.
pub(crate) fn bake(
    tracer: &Tracer,
    lamps: &[Light],
    tree: &mut Tree,
    by_hand: &[PlacedProbe],
    settings: &BakeSettings,
) -> (Vec<Capture>, Vec<ProbeBox>) {
    let diffuse_probes = diffuse_probes_of(tree);
    let max = (settings.reflection_probes_per_cell as usize).min(MAX_REFLECTION_PROBES - by_hand.len());
    let positions = place::place(tracer, &diffuse_probes, max, TUNING.reflections.min_gain, settings.quality);
    tree.choices = choose::choose(tracer, &diffuse_probes, &positions);
    let (placed, boxes) = placed::bake(
        tracer,
        lamps,
        by_hand.iter().map(Into::into).collect(),
        settings.quality,
        positions.len(),
    );
    let automatic = positions.iter().map(|&position| capture(tracer, lamps, position, settings.quality));
    let mut captures: Vec<Capture> = automatic.chain(placed).collect();
    captures.iter_mut().for_each(|capture| capture.position += 0.5 * CELL_M);
    (captures, boxes)
}

/// At most `max` of `points`, from which probes between them show what all those points see.
pub(crate) fn place_among(tracer: &Tracer, points: &[Vec3], max: usize, quality: f32) -> Vec<Vec3> {
    let diffuse_probes: Vec<DiffuseProbe> =
        points.iter().map(|&position| DiffuseProbe { position, level: 1 }).collect();
    // A corner that no probe shows is guessed, so even small gains are worth a probe.
    place::place(tracer, &diffuse_probes, max, 0.3 * TUNING.reflections.min_gain, quality)
}

fn diffuse_probes_of(tree: &Tree) -> Vec<DiffuseProbe> {
    let mut diffuse_probes = vec![DiffuseProbe::default(); tree.probes.len()];
    let start = tree.root_start.as_ivec3();
    let mut voxels: Vec<_> = lattice(start, start + tree.root_size.as_ivec3() - 1).enumerate().collect();
    for (level, side_m) in VOXEL_M.into_iter().enumerate() {
        let mut children = Vec::new();
        for (voxel, at) in voxels {
            for (index, probe) in
                tree.corners[voxel].into_iter().enumerate().filter(|(_, probe)| *probe < BURIED)
            {
                let place = (at + corner(index)).as_vec3() + tree.probes[usize::from(probe)].shift();
                diffuse_probes[usize::from(probe)] =
                    DiffuseProbe { position: place * side_m - 0.5 * CELL_M, level };
            }
            let child = |(bit, within)| Some((tree.nodes.get(voxel)?.child(bit)?, at * 4 + within));
            children.extend((0..).zip(lattice(glam::IVec3::ZERO, glam::IVec3::splat(3))).filter_map(child));
        }
        voxels = children;
    }
    diffuse_probes
}

/// Evenly spread rays from a point, each with what it meets.
fn look_around<'t>(
    tracer: &'t Tracer,
    from: Vec3,
    rays: u32,
    shift: glam::Vec2,
) -> impl Iterator<Item = (Vec3, Option<Hit>)> + 't {
    (0..rays)
        .map(move |ray| sphere_direction(lattice_point(ray, rays, shift)))
        .map(move |way| (way, tracer.cast(from, way, f32::MAX)))
}

/// How well a probe at `from` shows a surface: 0 if it is hidden, and less from afar or edge-on.
fn view_quality(tracer: &Tracer, from: Vec3, surface: &Hit) -> f32 {
    let (way, distance_m) = (from - surface.position).normalize_and_length();
    let facing = way.dot(surface.normal);
    if facing > 0.0 && tracer.is_clear(surface.position, way, distance_m) {
        facing.sqrt() / (1.0 + (distance_m / TUNING.reflections.half_quality_m).powi(2))
    } else {
        0.0
    }
}
