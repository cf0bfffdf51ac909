//! Where a probe takes its light from. None is discarded, and lookups know nothing of the offset.
//!
//! A probe near a wall is read from both sides of it. It is lit once on each side, and keeps the light
//! that makes the least relative error over the surfaces that read it. Where the sides differ much, that
//! is the dim one. Surfaces that no one can see, such as the inside of a hollow wall, have no say.

use glam::Vec3;
use kajo_gi::layout::Frame;
use kajo_gi::layout::octree::LinearLight;
use kajo_scene::{Bounds, ProbeEffect, Region};

use super::zones::Zones;
use crate::space::clipping::ClippedTriangle;
use crate::space::grown;
use crate::space::validity::{is_valid_probe, relocate};
use crate::space::visibility::{Visibility, is_behind_faces, is_visible, visibility_of};
use crate::trace::Tracer;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// Where a probe may be lit.
pub(super) struct Place {
    pub position: Vec3,
    /// How much the surfaces that it stands for read the probe.
    weight: f32,
    is_behind_faces: bool,
}

pub(super) struct Offsets {
    pub home: Vec3,
    /// At least one.
    pub places: Vec<Place>,
}

/// The lookups that one point sees.
struct Group {
    anchor: Vec3,
    visibility: Visibility,
    weight: f32,
}

fn pulled_into(frame: &Frame, half_size_m: Vec3, point: Vec3) -> Vec3 {
    let inner = (half_size_m - TUNING.offsets.inset_m).max(Vec3::ZERO);
    frame.world(frame.local(point).clamp(-inner, inner))
}

/// Where an attractor or a repulsor puts it, if one reaches it.
fn hinted(tracer: &Tracer, home: Vec3, spacing_m: f32) -> Option<Vec3> {
    tracer.scene.gi.hints.iter().find_map(|hint| {
        let Region { center, half_size_m, rotation } = hint.region;
        let (frame, depth_m) =
            (Frame::new(rotation, center - tracer.origin), hint.region.depth_m(home + tracer.origin));
        match hint.effect {
            ProbeEffect::Attract if (-3f32.sqrt() * spacing_m..TUNING.offsets.inset_m).contains(&depth_m) => {
                Some(pulled_into(&frame, half_size_m, home))
            }
            ProbeEffect::Repel if depth_m > 0.0 => {
                let mut local = frame.local(home);
                let axis = (half_size_m - local.abs()).min_position();
                local[axis] = (half_size_m[axis] + TUNING.offsets.inset_m).copysign(local[axis]);
                Some(frame.world(local))
            }
            _ => None,
        }
    })
}

/// Where surfaces' lookups fall within the probe's reach, and how much each reads it, heaviest first.
fn lookups(tracer: &Tracer, zones: &Zones, zone: usize, home: Vec3, spacing_m: f32) -> Vec<(Vec3, f32)> {
    let (reach, lift_m) = (
        grown(Bounds { min: home, max: home }, spacing_m + TUNING.offsets.eye_step_m),
        zones.all[zone].lift_m,
    );
    let mut near: Vec<_> =
        tracer.near(grown(reach, lift_m)).map(|triangle| (triangle.area(), triangle)).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (large, small) = near.split_at(near.len().min(2 * TUNING.offsets.max_small_triangles));
    let stride = small.len().div_ceil(TUNING.offsets.max_small_triangles).max(1);
    let examined = large
        .iter()
        .map(|near| (&near.1, 1))
        .chain(small.iter().step_by(stride).map(|near| (&near.1, stride)));

    let mut found = Vec::new();
    for (triangle, stands_for) in examined {
        for normal in
            [Some(triangle.normal), triangle.double_sided.then_some(-triangle.normal)].into_iter().flatten()
        {
            let lift = normal * lift_m;
            let Some(piece) =
                ClippedTriangle::new(triangle, Bounds { min: reach.min - lift, max: reach.max - lift })
            else {
                continue;
            };
            let (center, share) = (piece.center(), piece.area() / (spacing_m * spacing_m));
            // A floor runs on under a wall, so a large piece is examined at its corners too.
            let corners =
                piece.corners().iter().filter(|_| share > 0.02).map(|&corner| center.lerp(corner, 0.98));
            for point in corners.chain([center]).filter(|&point| zones.lights(zone, point, normal)) {
                let trilinear =
                    (1.0 - (point + lift - home).abs() / spacing_m).max(Vec3::ZERO).element_product();
                // A lookup can land inside something else, and the surface that it lights is still out here.
                let start = point + normal * 0.003;
                let free_m = tracer.cast(start, normal, lift_m).map_or(lift_m, |hit| 0.5 * hit.distance());
                found.push((
                    start + normal * free_m,
                    (trilinear + TUNING.offsets.rim_weight) * share * stands_for as f32,
                ));
            }
        }
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    found
}

/// Where a probe stands unless the surfaces around it move it. One that is outside its zone is pulled in, unless
/// lookups out there read it or, in a fitted zone, no wall is in between.
fn start_of(tracer: &Tracer, zones: &Zones, zone: usize, home: Vec3) -> Vec3 {
    let own = &zones.all[zone];
    let wall_m = if zones.are_fitted { TUNING.zones.max_wall_depth_m + TUNING.offsets.inset_m } else { 0.0 };
    let inside = pulled_into(&own.frame, own.half_size_m - wall_m, home);
    let is_read_there = zone + 1 == zones.all.len() || zones.is_near_portal(zone, home);
    if is_read_there || (zones.are_fitted && is_visible(tracer, inside, home)) { home } else { inside }
}

/// Sorts lookups by what sees what, beginning with those that `start` sees.
fn groups(tracer: &Tracer, start: Vec3, lookups: &[(Vec3, f32)], spacing_m: f32) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for &(point, weight) in [(start, 0.0)].iter().chain(lookups) {
        // The inside of a wall can see out through a crack, so what is in plain sight is asked first.
        let (plain, others): (Vec<_>, Vec<_>) =
            groups.iter_mut().partition(|group| group.visibility == Visibility::Visible);
        let has_room =
            plain.len() < TUNING.offsets.max_places && plain.len() + others.len() < TUNING.offsets.max_groups;
        if let Some(group) =
            plain.into_iter().chain(others).find(|group| is_visible(tracer, group.anchor, point))
        {
            group.weight += weight;
        } else if has_room {
            let visibility = if is_valid_probe(tracer, point, spacing_m) {
                visibility_of(tracer, point)
            } else {
                Visibility::Hidden
            };
            // A probe that is buried must not swallow the lookups that it sees through an open mesh.
            if weight > 0.0 || visibility == Visibility::Visible {
                groups.push(Group { anchor: point, visibility, weight });
            }
        }
    }
    groups
}

impl Offsets {
    pub(super) fn new(whole: &WholeScene, zones: &Zones, zone: usize, home: Vec3, spacing_m: f32) -> Self {
        let tracer = &whole.tracer;
        let only =
            |position| Self { home, places: vec![Place { position, weight: 1.0, is_behind_faces: false }] };
        if let Some(position) = hinted(tracer, home, spacing_m) {
            return only(position);
        }
        let start = start_of(tracer, zones, zone, home);
        let groups = groups(tracer, start, &lookups(tracer, zones, zone, home, spacing_m), spacing_m);

        let place = |group: &Group| {
            // What shows through a crack is judged beside the light in front of the crack, however dark it is.
            let (position, weight) = match group.visibility {
                Visibility::Visible => (group.anchor, group.weight),
                Visibility::Glimpsed(viewer) => (viewer, TUNING.offsets.glimpsed_weight * group.weight),
                Visibility::Hidden => return None,
            };
            (weight > 0.0).then_some(Place { position, weight, is_behind_faces: false })
        };
        let mut places: Vec<Place> = groups.iter().filter_map(place).collect();
        places.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        places.truncate(TUNING.offsets.max_places);
        if places.is_empty() {
            let exit =
                (!is_valid_probe(tracer, start, spacing_m)).then(|| relocate(tracer, start, 2.0 * spacing_m));
            return only(exit.flatten().unwrap_or(start));
        }
        if places.len() > 1 {
            places
                .iter_mut()
                .for_each(|place| place.is_behind_faces = is_behind_faces(tracer, place.position, f32::MAX));
        }
        Self { home, places }
    }

    /// One of `lights`, which are those of its places.
    pub(super) fn least_harmful(&self, lights: &[LinearLight]) -> LinearLight {
        let mean = |light: &LinearLight| light.iter().map(|channel| channel.w).sum::<f32>() + 1e-9;
        let sealed_nits = TUNING.offsets.sealed_share * lights.iter().map(mean).fold(0.0, f32::max);
        let voters = || {
            let all = lights.iter().zip(&self.places);
            all.filter(|(light, place)| !place.is_behind_faces || mean(light) > sealed_nits)
        };
        let harm = |light: &LinearLight| -> f32 {
            voters().map(|(other, place)| place.weight * (mean(light) / mean(other) - 1.0).abs()).sum()
        };
        voters().map(|voter| *voter.0).min_by(|a, b| harm(a).total_cmp(&harm(b))).unwrap_or_default()
    }
}
