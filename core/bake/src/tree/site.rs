//! Where a probe stands, and the planes that bound what it can see from there.

use glam::{IVec3, Vec3};
use kajo_gi::layout::VOXEL_M;
use kajo_scene::Bounds;
use rayon::prelude::*;

use super::clip_planes::{ClipPlanes, Contact, Point};
use super::hints::room_planes;
use super::origins::{Origins, Receiver};
use super::sh_fit::ShFit;
use super::voxels::corner_position;
use crate::sampling::hash;
use crate::space::clipping::{ClippedTriangle, PlaneHistogram};
use crate::space::lattice;
use crate::space::validity::{ProbeValidity, cube_directions, probe_validity, relocate};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// Of a [`View`].
const USUAL_RAYS: usize = 300;

/// A probe before it has seen any light.
pub(super) struct Site {
    pub level: usize,
    pub corner: IVec3,
    /// In tracer space.
    pub position: Vec3,
    pub clips: ClipPlanes,
    pub fit: ShFit,
    pub origins: Origins,
    /// About the share of its view that is sky.
    pub openness: f32,
    /// Whether emitters in its view make its rays matter less, as the sky does. That keeps their light from the next room.
    /// The octree's points do without, as its offsets already err to the dim side.
    pub counts_emitters: bool,
}

/// A probe for each of these corners of a level, but for those that are buried.
pub(super) fn place_probes(tracer: &Tracer, corners: Vec<IVec3>, level: usize) -> Vec<Site> {
    corners.into_par_iter().filter_map(|corner| Site::new(tracer, level, corner)).collect()
}

/// Up, and then the normals of the flat surfaces in view, the most seen first.
fn square_normals(around: &[Option<Hit>]) -> Vec<Vec3> {
    let mut histogram = PlaneHistogram::new(0.99, f32::MAX);
    for hit in around.iter().flatten() {
        histogram.add(hit.normal, Vec3::ZERO, 1.0);
    }
    let flat = histogram.ranked().into_iter().filter(|&(_, rays)| rays > 1.0);
    [Vec3::Y].into_iter().chain(flat.map(|(plane, _)| plane.truncate())).collect()
}

pub(super) fn seed_of(level: usize, corner: IVec3) -> u32 {
    corner.to_array().iter().fold(level as u32, |seed, &axis| hash(seed ^ axis as u32))
}

/// How much the probe counts at a point, in voxels from its corner. Even the rim counts, as weights are normalized.
fn importance(point: Vec3) -> f32 {
    (1.0 - point.abs()).max(Vec3::ZERO).element_product().sqrt() + 0.03
}

/// What a probe sees of the eight voxels around it. Points are in voxels from its corner.
struct View {
    points: Vec<Point>,
    contacts: Vec<Contact>,
    /// The normals of the surfaces that it will light, by area.
    normals: PlaneHistogram,
    /// Points on them, weighted by their area and by how much the probe counts there.
    receivers: Vec<(Receiver, f32)>,
}

impl View {
    fn new(
        tracer: &Tracer,
        home: Vec3,
        position: Vec3,
        side_m: f32,
        contrast_at: Option<&dyn Fn(Vec3) -> f32>,
    ) -> Self {
        let mut view = Self {
            points: Vec::with_capacity(5 * USUAL_RAYS),
            contacts: Vec::with_capacity(USUAL_RAYS),
            receivers: Vec::with_capacity(USUAL_RAYS),
            normals: PlaneHistogram::new(0.97, f32::MAX),
        };
        let support = Bounds { min: home - side_m, max: home + side_m };
        let wall_area = (0.25 * side_m * side_m).clamp(0.02, 1.0);
        let start = (position - home) / side_m;
        let visible = |position, weight: f32, volume| Point {
            position,
            gain: -weight,
            volume,
            is_behind_wall: false,
            contrast: 1.0,
        };
        let hidden = |position, weight: f32, volume, is_behind_wall: bool| {
            let (contrast, kind) =
                (contrast_at.map(|contrast_at| contrast_at(position)), usize::from(is_behind_wall));
            let cost = contrast.map_or(TUNING.clip_planes.blind_leak_costs[kind], |contrast| {
                TUNING.clip_planes.min_leak_costs[kind] + 0.25 * contrast * contrast
            });
            Point {
                position,
                gain: weight * cost.min(TUNING.clip_planes.max_leak_costs[kind]),
                volume,
                is_behind_wall,
                contrast: contrast.unwrap_or(1.0),
            }
        };
        let look = |view: &mut Self, target: Vec3, weight: f32| {
            let (direction, length) = (target - start).normalize_and_length();
            let hit = tracer.cast(position, direction, length * side_m);
            let triangle = hit.map(|hit| tracer.triangle(&hit.intersection));
            let is_wall =
                triangle.as_ref().is_some_and(|triangle| triangle.is_opaque && triangle.area() > wall_area);
            let free = hit.map_or(f32::MAX, |hit| hit.distance() / side_m);
            for share in [0.4, 0.75, 1.0] {
                let (point, volume) = (start + direction * (length * share), weight * share * share);
                let weight = volume * importance(point);
                view.points.push(if length * share > free {
                    hidden(point, weight, volume, is_wall)
                } else {
                    visible(point, weight, volume)
                });
            }
            let Some(hit) = hit else { return };
            let point = start + direction * free;
            let weight = weight * importance(point);
            view.points.push(hidden(point + direction * 0.02, 0.3 * weight, 1e-3, is_wall));
            view.contacts.push(Contact { position: point, normal: hit.normal, weight, is_wall });
            if hit.is_front || triangle.is_some_and(|triangle| triangle.double_sided) {
                // Lookups fall just in front of surfaces, so it costs more to cut those places off.
                view.points.push(visible(point + hit.normal * 0.06, 1.5 * weight, 0.0));
                let area = (free + 0.2).powi(2) / direction.dot(hit.normal).abs().max(0.2);
                view.normals.add(hit.normal, Vec3::ZERO, weight * area);
                // Back along the ray, which is known to be clear.
                let back_m = TUNING.links.origin_lift_m / direction.dot(hit.normal).abs().max(0.2);
                let position = hit.position - direction * back_m.min(hit.distance());
                let receiver = Receiver { position, normal: hit.normal };
                view.receivers.push((receiver, weight * area * importance(point)));
            }
        };

        let nearby: Vec<_> = tracer.near(support).collect();
        if nearby.is_empty() {
            return view;
        }
        for step in lattice(IVec3::splat(-3), IVec3::splat(3)).filter(|step| step.abs().max_element() == 3) {
            look(&mut view, step.as_vec3() / 3.0, 1.0);
        }
        // A room's corner can poke in between those rays, so triangles get their own: the large, and some small.
        let (large, small): (Vec<_>, Vec<_>) =
            nearby.into_iter().partition(|triangle| triangle.area() > wall_area);
        let aimed_at = large.iter().take(160).chain(small.iter().step_by(small.len().div_ceil(64).max(1)));
        for piece in aimed_at.filter_map(|triangle| ClippedTriangle::new(triangle, support)) {
            look(&mut view, start + ((piece.center() - home) / side_m - start) * 1.02, 0.5);
        }
        view
    }
}

impl Site {
    /// One with no planes and unconstrained SH. `corner` only seeds its rays.
    pub(super) fn bare(level: usize, corner: IVec3, position: Vec3) -> Self {
        Self {
            level,
            corner,
            position,
            clips: ClipPlanes::fit(&[], Vec::new(), &[], None),
            fit: ShFit::new(&[], &[], 0),
            origins: Origins::new(position, &[]),
            openness: 0.0,
            counts_emitters: false,
        }
    }

    /// `None` for a corner that is inside something solid, with no way out.
    pub(super) fn new(tracer: &Tracer, level: usize, corner: IVec3) -> Option<Self> {
        let (home, side_m) = (corner_position(level, corner), VOXEL_M[level]);
        let validity = probe_validity(tracer, home, side_m);
        let exit = if validity == ProbeValidity::Valid { Some(home) } else { relocate(tracer, home, side_m) };
        let position = exit.or((validity == ProbeValidity::Uncertain).then_some(home))?;
        let View { points, contacts, normals, receivers } = View::new(tracer, home, position, side_m, None);
        let receivers = if level >= TUNING.links.first_surface_level { &receivers[..] } else { &[] };
        let normals: Vec<(Vec3, f32)> =
            normals.ranked().into_iter().map(|(plane, area)| (plane.truncate(), area)).collect();
        // Behind a single-sided surface, a fine probe with nothing to light is not worth its rays.
        if exit.is_none() && level >= 2 && normals.is_empty() {
            return None;
        }
        let around = Vec::from_iter(cube_directions().map(|way| tracer.cast(position, way, f32::MAX)));
        Some(Self {
            level,
            corner,
            position,
            clips: ClipPlanes::fit(&room_planes(tracer, home, position, side_m), points, &contacts, None),
            fit: ShFit::new(&normals, &square_normals(&around), seed_of(level, corner)),
            origins: Origins::new(position, receivers),
            openness: around.iter().filter(|hit| hit.is_none()).count() as f32 / around.len() as f32,
            counts_emitters: true,
        })
    }

    /// New planes, given how many times brighter (or, negative, darker) it is than the light at a point.
    pub(super) fn refit(&self, tracer: &Tracer, contrast_at: impl Fn(Vec3) -> f32) -> ClipPlanes {
        let (home, side_m) = (corner_position(self.level, self.corner), VOXEL_M[self.level]);
        let View { points, contacts, .. } =
            View::new(tracer, home, self.position, side_m, Some(&contrast_at));
        ClipPlanes::fit(&room_planes(tracer, home, self.position, side_m), points, &contacts, Some(side_m))
    }

    /// A point in voxels from its corner.
    pub(super) fn offset_to(&self, point: Vec3) -> Vec3 {
        (point - corner_position(self.level, self.corner)) / VOXEL_M[self.level]
    }
}
