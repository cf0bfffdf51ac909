//! Whether anyone can see a place. The way that surfaces face cannot tell, as the inside of a hollow wall of
//! double-sided sheets looks like a room. What tells is that a head fits neither there nor anywhere in sight.

use glam::{Vec2, Vec3};

use super::validity::{cube_directions, is_valid_probe};
use crate::sampling::{lattice_point, sphere_direction};
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// How well a place can be seen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Visibility {
    Visible,
    /// Only through a crack, from this point.
    Glimpsed(Vec3),
    Hidden,
}

pub(crate) fn is_visible(tracer: &Tracer, from: Vec3, to: Vec3) -> bool {
    let (direction, length) = (to - from).normalize_and_length();
    length == 0.0 || tracer.is_clear(from, direction, length)
}

fn has_headroom(tracer: &Tracer, point: Vec3) -> bool {
    cube_directions().take(13).all(|way| {
        let ahead_m = tracer
            .cast(point, way, TUNING.validity.headroom_m)
            .map_or(TUNING.validity.headroom_m, |hit| hit.distance());
        ahead_m >= TUNING.validity.headroom_m
            || tracer.is_clear(point, -way, TUNING.validity.headroom_m - ahead_m)
    })
}

pub(crate) fn visibility_of(tracer: &Tracer, point: Vec3) -> Visibility {
    if has_headroom(tracer, point) {
        return Visibility::Visible;
    }
    let viewer_along = |ray: u32| {
        let way = sphere_direction(lattice_point(ray, TUNING.validity.viewer_rays, Vec2::splat(0.5)));
        let free_m = tracer.cast(point, way, 4.0).map_or(4.0, |hit| hit.distance());
        let steps = TUNING.validity.viewer_steps_m.into_iter().take_while(|&step_m| step_m < free_m - 0.1);
        steps.map(|step_m| point + way * step_m).find(|&viewer| has_headroom(tracer, viewer))
    };
    let viewers: Vec<Vec3> = (0..TUNING.validity.viewer_rays)
        .filter_map(viewer_along)
        .take(TUNING.validity.min_viewer_rays)
        .collect();
    match viewers[..] {
        [] => Visibility::Hidden,
        [viewer, ..] if viewers.len() < TUNING.validity.min_viewer_rays => Visibility::Glimpsed(viewer),
        _ => Visibility::Visible,
    }
}

/// The share of all directions in which nothing is met.
pub(crate) fn openness(tracer: &Tracer, point: Vec3) -> f32 {
    let way = |ray| sphere_direction(lattice_point(ray, 2 * TUNING.validity.viewer_rays, Vec2::splat(0.5)));
    (0..2 * TUNING.validity.viewer_rays).filter(|&ray| tracer.is_clear(point, way(ray), f32::MAX)).count()
        as f32
        / (2 * TUNING.validity.viewer_rays) as f32
}

/// Whether a point is outside every solid, and in plain sight. `side_m` is as for [`is_valid_probe`].
pub(crate) fn is_in_the_open(tracer: &Tracer, point: Vec3, side_m: f32) -> bool {
    is_valid_probe(tracer, point, side_m) && visibility_of(tracer, point) == Visibility::Visible
}

/// Whether a place is shut in within `reach_m`, mostly by back faces. It is in a large solid, or in a room that is wound inside out.
pub(crate) fn is_behind_faces(tracer: &Tracer, point: Vec3, reach_m: f32) -> bool {
    let is_back = |way| tracer.cast(point, way, reach_m).map(|hit| usize::from(!hit.is_front));
    cube_directions().map(is_back).sum::<Option<usize>>().is_some_and(|backs| backs >= 13)
}
