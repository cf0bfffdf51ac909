//! Where a probe stands, and the planes that bound what it can see from there.

use glam::{IVec3, Vec3};
use kajo_gi::layout::VOXEL_M;
use kajo_scene::Bounds;

use super::clips::{Clips, Contact, Point};
use super::harmonics::Fit;
use super::lattice;
use super::survey::{Piece, PlaneTally};
use super::voxels::corner_position;
use crate::trace::{Landing, Tracer};

/// A buried probe moves at most this many voxels along each axis, and stops this far clear of the surface.
const FARTHEST_SHIFT: f32 = 0.75;
const SURFACE_CLEARANCE: f32 = 0.04;
/// The back of a double-sided surface is a sign of being inside something only when it is this near.
const SOLID_THICKNESS_M: f32 = 1.0;
/// What it costs to leave a hidden point in reach, against cutting off a visible one. Walls can have
/// a thousand times the light behind them; clutter cannot.
const CLUTTER_LEAK_COST: f32 = 3.0;
const WALL_LEAK_COST: f32 = 300.0;

/// A probe before it has seen any light.
pub(super) struct Site {
    pub level: usize,
    pub corner: IVec3,
    /// In tracer space.
    pub position: Vec3,
    pub clips: Clips,
    pub fit: Fit,
}

/// The 26 ways to a cube's faces, edges and corners, turned a little so as not to run along walls.
fn compass() -> impl Iterator<Item = Vec3> {
    let skew = |step: Vec3| (step + step.cross(Vec3::new(0.011, 0.017, 0.007))).normalize();
    lattice(IVec3::NEG_ONE, IVec3::ONE)
        .filter(|&step| step != IVec3::ZERO)
        .map(move |step| skew(step.as_vec3()))
}

#[derive(PartialEq)]
enum Footing {
    Free,
    /// Behind a single-sided surface, or in solids that overlap.
    Doubtful,
    Buried,
}

fn footing(tracer: &Tracer, point: Vec3, side_m: f32) -> Footing {
    let (mut culled, mut backs) = (0, 0);
    for landing in compass().filter_map(|direction| tracer.cast(point, direction, 2.0 * side_m + 4.0)) {
        let triangle = tracer.triangle(&landing.hit);
        if !landing.is_front && triangle.is_opaque {
            culled += u32::from(!triangle.double_sided);
            backs += u32::from(!triangle.double_sided || landing.hit.distance < SOLID_THICKNESS_M);
        }
    }
    match (culled, backs) {
        (_, 19..) => Footing::Buried,
        (7.., _) | (_, 15..) => Footing::Doubtful,
        _ => Footing::Free,
    }
}

/// The nearest free point just past a surface.
fn way_out(tracer: &Tracer, home: Vec3, side_m: f32) -> Option<Vec3> {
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

/// How much the probe counts at a point, in voxels from its corner. Even the rim counts, as weights are normalized.
fn importance(point: Vec3) -> f32 {
    (1.0 - point.abs()).max(Vec3::ZERO).element_product().sqrt() + 0.03
}

/// What a probe sees of the eight voxels around it. Points are in voxels from its corner.
struct View {
    points: Vec<Point>,
    contacts: Vec<Contact>,
    /// The normals of the surfaces that it will light, by area.
    normals: PlaneTally,
}

impl View {
    fn new(tracer: &Tracer, home: Vec3, position: Vec3, side_m: f32) -> Self {
        let mut view =
            Self { points: Vec::new(), contacts: Vec::new(), normals: PlaneTally::new(0.97, f32::MAX) };
        let support = Bounds { min: home - side_m, max: home + side_m };
        let wall_area = (0.25 * side_m * side_m).clamp(0.02, 1.0);
        let start = (position - home) / side_m;
        let look = |view: &mut Self, target: Vec3, weight: f32| {
            let (direction, length) = (target - start).normalize_and_length();
            let landing = tracer.cast(position, direction, length * side_m);
            let is_wall = |landing: &Landing| {
                let triangle = tracer.triangle(&landing.hit);
                triangle.is_opaque && triangle.area() > wall_area
            };
            let meets_wall = landing.as_ref().is_some_and(is_wall);
            let cost = if meets_wall { WALL_LEAK_COST } else { CLUTTER_LEAK_COST };
            let free = landing.map_or(f32::MAX, |landing| landing.hit.distance / side_m);
            for share in [0.4, 0.75, 1.0] {
                let point = start + direction * (length * share);
                let gain = if length * share > free { cost } else { -1.0 };
                let volume = weight * share * share;
                view.points.push(Point {
                    position: point,
                    gain: gain * volume * importance(point),
                    volume,
                    is_behind_wall: meets_wall && gain > 0.0,
                });
            }
            let Some(landing) = landing else { return };
            let (point, behind) = (start + direction * free, start + direction * (free + 0.02));
            let weight = weight * importance(point);
            view.points.push(Point {
                position: behind,
                gain: 0.3 * cost * weight,
                volume: 1e-3,
                is_behind_wall: meets_wall,
            });
            view.contacts.push(Contact {
                position: point,
                normal: landing.normal,
                weight,
                is_wall: meets_wall,
            });
            if landing.is_front || tracer.triangle(&landing.hit).double_sided {
                // Lookups fall just in front of surfaces, so it costs more to cut those places off.
                let position = point + landing.normal * 0.06;
                view.points.push(Point { position, gain: -1.5 * weight, volume: 0.0, is_behind_wall: false });
                let area = (free + 0.2).powi(2) / direction.dot(landing.normal).abs().max(0.2);
                view.normals.add(landing.normal, Vec3::ZERO, weight * area);
            }
        };

        let nearby: Vec<_> = tracer.near(support).collect();
        if nearby.is_empty() {
            return view;
        }
        for step in lattice(IVec3::splat(-3), IVec3::splat(3)).filter(|step| step.abs().max_element() == 3) {
            look(&mut view, step.as_vec3() / 3.0, 1.0);
        }
        // A room's corner can poke in between those rays, so each large triangle gets one of its own.
        let walls = nearby.into_iter().filter(|triangle| triangle.area() > wall_area);
        for piece in walls.filter_map(|triangle| Piece::new(triangle, support)).take(128) {
            look(&mut view, start + ((piece.center() - home) / side_m - start) * 1.02, 0.5);
        }
        view
    }
}

impl Site {
    /// `None` for a corner that is inside something solid, with no way out.
    pub(super) fn new(tracer: &Tracer, level: usize, corner: IVec3) -> Option<Self> {
        let (home, side_m) = (corner_position(level, corner), VOXEL_M[level]);
        let footing = footing(tracer, home, side_m);
        let exit = if footing == Footing::Free { Some(home) } else { way_out(tracer, home, side_m) };
        let position = exit.or((footing == Footing::Doubtful).then_some(home))?;
        let View { points, contacts, normals } = View::new(tracer, home, position, side_m);
        let normals: Vec<(Vec3, f32)> =
            normals.ranked().into_iter().map(|(plane, area)| (plane.truncate(), area)).collect();
        // Behind a single-sided surface, a fine probe with nothing to light is not worth its rays.
        (exit.is_some() || level < 2 || !normals.is_empty()).then(|| Self {
            level,
            corner,
            position,
            clips: Clips::fit(points, &contacts),
            fit: Fit::new(&normals),
        })
    }

    /// A point in voxels from its corner.
    pub(super) fn offset_to(&self, point: Vec3) -> Vec3 {
        (point - corner_position(self.level, self.corner)) / VOXEL_M[self.level]
    }
}
