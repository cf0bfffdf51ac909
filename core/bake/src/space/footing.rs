//! Whether a point is inside something solid, and the nearest way out.

use glam::{IVec3, Vec3};

use super::lattice;
use crate::trace::Tracer;

/// A buried probe moves at most this many voxels along each axis, and stops this far clear of the surface.
const FARTHEST_SHIFT: f32 = 0.75;
const SURFACE_CLEARANCE: f32 = 0.04;
/// Double-sided surfaces are taken to enclose a solid only where it is thinner than this.
const SOLID_THICKNESS_M: f32 = 1.0;

/// The 26 ways to a cube's faces, edges and corners, turned a little so as not to run along walls.
pub(crate) fn compass() -> impl Iterator<Item = Vec3> {
    let skew = |step: Vec3| (step + step.cross(Vec3::new(0.011, 0.017, 0.007))).normalize();
    lattice(IVec3::NEG_ONE, IVec3::ONE)
        .filter(|&step| step != IVec3::ZERO)
        .map(move |step| skew(step.as_vec3()))
}

#[derive(PartialEq)]
pub(crate) enum Footing {
    Free,
    /// Behind a single-sided surface, or in solids that overlap.
    Doubtful,
    Buried,
}

/// Whether most lines through a point leave it through back faces, and soon.
fn is_in_thin_solid(tracer: &Tracer, point: Vec3) -> bool {
    let exit_m = |direction: Vec3| {
        let landing = tracer.cast(point, direction, SOLID_THICKNESS_M).filter(|landing| !landing.is_front);
        landing.map_or(SOLID_THICKNESS_M, |landing| landing.hit.distance)
    };
    compass().take(13).filter(|&direction| exit_m(direction) + exit_m(-direction) < SOLID_THICKNESS_M).count()
        >= 7
}

pub(crate) fn footing(tracer: &Tracer, point: Vec3, side_m: f32) -> Footing {
    let (mut culled, mut backs, mut openness) = (0, 0, Vec3::ZERO);
    for direction in compass() {
        let landing = tracer.cast(point, direction, 2.0 * side_m + 4.0);
        openness += direction * landing.map_or(2.0, |landing| landing.hit.distance.min(2.0));
        if let Some(back) =
            landing.filter(|landing| !landing.is_front).map(|landing| tracer.triangle(&landing.hit))
        {
            culled += u32::from(back.is_opaque && !back.double_sided);
            backs += u32::from(back.is_opaque);
        }
    }
    // A double-sided room may be wound inside out. Unlike a solid, it has space a step from any corner.
    let is_solid = || {
        let direction = openness.normalize_or(Vec3::Y);
        let step_m = tracer.cast(point, direction, 1.8).map_or(0.9, |landing| 0.5 * landing.hit.distance);
        is_in_thin_solid(tracer, point + direction * step_m)
    };
    match (culled, backs) {
        (19.., _) => Footing::Buried,
        (_, 19..) if is_solid() => Footing::Buried,
        (7.., _) => Footing::Doubtful,
        (_, 13..19) if is_solid() => Footing::Doubtful,
        _ => Footing::Free,
    }
}

/// Whether a point is clearly outside every solid, judged by the back faces around it.
pub(crate) fn is_free(tracer: &Tracer, point: Vec3, side_m: f32) -> bool {
    footing(tracer, point, side_m) == Footing::Free
}

/// The nearest free point just past a surface.
pub(crate) fn way_out(tracer: &Tracer, home: Vec3, side_m: f32) -> Option<Vec3> {
    let mut exits = Vec::new();
    for direction in compass() {
        let (mut from, mut left) = (home, FARTHEST_SHIFT * side_m / direction.abs().max_element());
        for _ in 0..4 {
            let Some(landing) = tracer.cast(from, direction, left) else { break };
            if !landing.is_front {
                exits.push(landing.position - landing.normal * SURFACE_CLEARANCE * side_m);
            }
            (from, left) = (landing.start(direction), left - landing.hit.distance);
        }
    }
    exits.sort_by(|a, b| a.distance_squared(home).total_cmp(&b.distance_squared(home)));
    exits.into_iter().find(|&exit| footing(tracer, exit, side_m) == Footing::Free)
}
