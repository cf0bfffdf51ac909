//! Probe validity, judged by the back faces around a point, and the relocation of probes out of solids.

use std::sync::LazyLock;

use glam::{IVec3, Vec3};

use super::lattice;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// The 26 ways to a cube's faces, edges and corners, turned a little so as not to run along walls.
pub(crate) fn cube_directions() -> impl Iterator<Item = Vec3> {
    static DIRECTIONS: LazyLock<Vec<Vec3>> = LazyLock::new(|| {
        let skew = |step: Vec3| (step + step.cross(Vec3::new(0.011, 0.017, 0.007))).normalize();
        let steps = lattice(IVec3::NEG_ONE, IVec3::ONE).filter(|&step| step != IVec3::ZERO);
        steps.map(|step| skew(step.as_vec3())).collect()
    });
    DIRECTIONS.iter().copied()
}

#[derive(PartialEq)]
pub(crate) enum ProbeValidity {
    Valid,
    /// Behind a single-sided surface, or in solids that overlap.
    Uncertain,
    Buried,
}

/// Whether most lines through a point leave it through back faces, and soon.
fn is_in_thin_solid(tracer: &Tracer, point: Vec3) -> bool {
    let exit_m = |direction: Vec3| {
        let hit =
            tracer.cast(point, direction, TUNING.validity.solid_thickness_m).filter(|hit| !hit.is_front);
        hit.map_or(TUNING.validity.solid_thickness_m, |hit| hit.distance())
    };
    cube_directions()
        .take(13)
        .filter(|&direction| exit_m(direction) + exit_m(-direction) < TUNING.validity.solid_thickness_m)
        .count()
        >= 7
}

pub(crate) fn probe_validity(tracer: &Tracer, point: Vec3, side_m: f32) -> ProbeValidity {
    let (mut culled, mut backs, mut openness) = (0, 0, Vec3::ZERO);
    for direction in cube_directions() {
        let hit = tracer.cast(point, direction, 2.0 * side_m + 4.0);
        openness += direction * hit.map_or(2.0, |hit| hit.distance().min(2.0));
        if let Some(back) = hit.filter(|hit| !hit.is_front).map(|hit| tracer.triangle(&hit.intersection)) {
            culled += u32::from(back.is_opaque && !back.double_sided);
            backs += u32::from(back.is_opaque);
        }
    }
    // A double-sided room may be wound inside out. Unlike a solid, it has space a step from any corner.
    let is_solid = || {
        let direction = openness.normalize_or(Vec3::Y);
        let step_m = tracer.cast(point, direction, 1.8).map_or(0.9, |hit| 0.5 * hit.distance());
        is_in_thin_solid(tracer, point + direction * step_m)
    };
    match (culled, backs) {
        (19.., _) => ProbeValidity::Buried,
        (_, 19..) if is_solid() => ProbeValidity::Buried,
        (7.., _) => ProbeValidity::Uncertain,
        (_, 13..19) if is_solid() => ProbeValidity::Uncertain,
        _ => ProbeValidity::Valid,
    }
}

/// Whether a point is clearly outside every solid, judged by the back faces around it.
pub(crate) fn is_valid_probe(tracer: &Tracer, point: Vec3, side_m: f32) -> bool {
    probe_validity(tracer, point, side_m) == ProbeValidity::Valid
}

/// The nearest free point just past a surface.
pub(crate) fn relocate(tracer: &Tracer, home: Vec3, side_m: f32) -> Option<Vec3> {
    let mut exits = Vec::new();
    for direction in cube_directions() {
        let (mut from, mut left) =
            (home, TUNING.validity.max_relocation * side_m / direction.abs().max_element());
        for _ in 0..4 {
            let Some(hit) = tracer.cast(from, direction, left) else { break };
            if !hit.is_front {
                exits.push(hit.position - hit.normal * TUNING.validity.relocation_clearance * side_m);
            }
            (from, left) = (hit.start(direction), left - hit.distance());
        }
    }
    exits.sort_by(|a, b| a.distance_squared(home).total_cmp(&b.distance_squared(home)));
    exits.into_iter().find(|&exit| probe_validity(tracer, exit, side_m) == ProbeValidity::Valid)
}
