//! One cell's reflection probes: where they stand, what they see, and which serve each diffuse probe.

mod capture;
mod choose;
mod place;
pub(crate) mod placed;

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gi::layout::{BURIED, CELL_M, Capture, MAX_REFLECTION_PROBES, ProbeBox, Tree, VOXEL_M};
use kajo_scene::{Light, PlacedProbe};

use crate::BakeSettings;
use crate::edit::Changes;
use crate::sampling::{lattice_point, sphere_direction};
use crate::space::corners::corners_of;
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

/// As [`bake`], with the probes where an `earlier` bake put them. The tree's first probes have their choices. `None` if
/// a change has come too near to one.
pub(crate) fn update(
    tracer: &Tracer,
    lamps: &[Light],
    tree: &mut Tree,
    earlier: &Cell,
    changes: &Changes,
    quality: f32,
) -> Option<(Vec<Capture>, Vec<ProbeBox>)> {
    let positions = Vec::from_iter(earlier.captures.iter().map(|capture| capture.position - 0.5 * CELL_M));
    let automatic = &positions[..positions.len().checked_sub(earlier.boxes.len())?];
    if automatic.iter().any(|&position| changes.are_within(position, TUNING.reflections.min_clearance_m)) {
        return None;
    }
    let baked = diffuse_probes_of(tree).split_off(tree.choices.len());
    tree.choices.extend(choose::choose(tracer, &baked, automatic));
    let again = |(old, &position): (&Capture, &Vec3)| Capture {
        position: old.position,
        ..capture::recapture(tracer, lamps, position, quality, Some((old, changes)))
    };
    Some((earlier.captures.iter().zip(&positions).map(again).collect(), earlier.boxes.to_vec()))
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
    for (level, corners) in corners_of(tree).into_iter().enumerate() {
        for (corner, probe) in corners.into_iter().filter(|corner| corner.1 != BURIED) {
            let place = corner.as_vec3() + tree.probes[usize::from(probe)].shift();
            diffuse_probes[usize::from(probe)] =
                DiffuseProbe { position: place * VOXEL_M[level] - 0.5 * CELL_M, level };
        }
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
