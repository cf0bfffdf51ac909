//! Whether anyone can see a place. The way that surfaces face cannot tell, as the inside of a hollow wall of
//! double-sided sheets looks like a room. What tells is that a head fits neither there nor anywhere in sight.

use glam::{Vec2, Vec3};

use super::footing::{compass, is_free};
use crate::sampling::{lattice_point, sphere_direction};
use crate::trace::Tracer;

/// No one looks from a gap that is narrower than this.
const HEADROOM_M: f32 = 0.6;
/// How far along each ray a viewer is looked for.
const STEPS_M: [f32; 4] = [0.4, 0.9, 1.7, 3.0];
const RAYS: u32 = 32;
/// A room's corner is seen along an eighth of all directions.
const PLAIN_RAYS: usize = 3;

/// How well a place can be seen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sight {
    Plain,
    /// Only through a crack, from this point.
    Glimpsed(Vec3),
    Hidden,
}

pub(crate) fn sees(tracer: &Tracer, from: Vec3, to: Vec3) -> bool {
    let (direction, length) = (to - from).normalize_and_length();
    length == 0.0 || tracer.is_clear(from, direction, length)
}

fn has_headroom(tracer: &Tracer, point: Vec3) -> bool {
    compass().take(13).all(|way| {
        let ahead_m = tracer.cast(point, way, HEADROOM_M).map_or(HEADROOM_M, |landing| landing.hit.distance);
        ahead_m >= HEADROOM_M || tracer.is_clear(point, -way, HEADROOM_M - ahead_m)
    })
}

pub(crate) fn sight_of(tracer: &Tracer, point: Vec3) -> Sight {
    if has_headroom(tracer, point) {
        return Sight::Plain;
    }
    let viewer_along = |ray: u32| {
        let way = sphere_direction(lattice_point(ray, RAYS, Vec2::splat(0.5)));
        let free_m = tracer.cast(point, way, 4.0).map_or(4.0, |landing| landing.hit.distance);
        let steps = STEPS_M.into_iter().take_while(|&step_m| step_m < free_m - 0.1);
        steps.map(|step_m| point + way * step_m).find(|&viewer| has_headroom(tracer, viewer))
    };
    let viewers: Vec<Vec3> = (0..RAYS).filter_map(viewer_along).take(PLAIN_RAYS).collect();
    match viewers[..] {
        [] => Sight::Hidden,
        [viewer, ..] if viewers.len() < PLAIN_RAYS => Sight::Glimpsed(viewer),
        _ => Sight::Plain,
    }
}

/// The share of all directions in which nothing is met.
pub(crate) fn openness(tracer: &Tracer, point: Vec3) -> f32 {
    let way = |ray| sphere_direction(lattice_point(ray, 2 * RAYS, Vec2::splat(0.5)));
    (0..2 * RAYS).filter(|&ray| tracer.is_clear(point, way(ray), f32::MAX)).count() as f32 / (2 * RAYS) as f32
}

/// Whether a point is outside every solid, and in plain sight. `side_m` is as for [`is_free`].
pub(crate) fn is_in_the_open(tracer: &Tracer, point: Vec3, side_m: f32) -> bool {
    is_free(tracer, point, side_m) && sight_of(tracer, point) == Sight::Plain
}

/// Whether a place is shut in within `reach_m`, mostly by back faces. It is in a large solid, or in a room that is wound inside out.
pub(crate) fn is_behind_faces(tracer: &Tracer, point: Vec3, reach_m: f32) -> bool {
    let is_back = |way| tracer.cast(point, way, reach_m).map(|landing| usize::from(!landing.is_front));
    compass().map(is_back).sum::<Option<usize>>().is_some_and(|backs| backs >= 13)
}
