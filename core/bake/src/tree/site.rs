//! Where a probe stands, and the planes that bound what it can see from there.

use glam::{IVec3, Vec3, Vec4};
use kajo_gi::layout::VOXEL_M;
use kajo_scene::Bounds;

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
/// A plane is partial, like a table's top, when this share of what it cuts off can be seen after all.
const PARTIAL_SHARE: f32 = 0.1;
const MOST_CANDIDATE_PLANES: usize = 24;
const KEEP_EVERYTHING: [u8; 4] = [128, 128, 128, 255];

/// A probe before it has seen any light.
pub(super) struct Site {
    pub level: usize,
    pub corner: IVec3,
    /// In tracer space.
    pub position: Vec3,
    pub clips: [[u8; 4]; 4],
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

struct Point {
    position: Vec4,
    /// The gain in cutting it off: positive if it is hidden.
    gain: f32,
    /// The space that it stands for.
    volume: f32,
}

/// What a probe sees of the eight voxels around it. Points are in voxels from its corner.
struct View {
    points: Vec<Point>,
    blockers: PlaneTally,
    /// The normals of the surfaces that it will light, by area.
    normals: PlaneTally,
}

impl View {
    fn new(tracer: &Tracer, home: Vec3, position: Vec3, side_m: f32) -> Self {
        let mut view = Self {
            points: Vec::new(),
            blockers: PlaneTally::new(0.998, 0.01),
            normals: PlaneTally::new(0.97, f32::MAX),
        };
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
            let cost = if landing.as_ref().is_some_and(is_wall) { WALL_LEAK_COST } else { CLUTTER_LEAK_COST };
            let free = landing.map_or(f32::MAX, |landing| landing.hit.distance / side_m);
            for share in [0.4, 0.75, 1.0] {
                let point = start + direction * (length * share);
                let gain = if length * share > free { cost } else { -1.0 };
                let volume = weight * share * share;
                view.points.push(Point {
                    position: point.extend(1.0),
                    gain: gain * volume * importance(point),
                    volume,
                });
            }
            let Some(landing) = landing else { return };
            let (point, behind) = (start + direction * free, start + direction * (free + 0.02));
            let weight = weight * importance(point);
            view.points.push(Point { position: behind.extend(1.0), gain: 0.3 * cost * weight, volume: 0.0 });
            view.blockers.add(landing.normal, point, cost * weight);
            if landing.is_front || tracer.triangle(&landing.hit).double_sided {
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

/// Greedily, the blockers' planes that cut off the most that is hidden and the least that is not.
fn choose_planes(mut points: Vec<Point>, blockers: PlaneTally) -> [[u8; 4]; 4] {
    let candidates: Vec<Vec4> =
        blockers.ranked().into_iter().take(MOST_CANDIDATE_PLANES).map(|(plane, _)| plane).collect();
    let mut clips = [KEEP_EVERYTHING; 4];
    for clip in &mut clips {
        if points.iter().all(|point| point.gain < 0.0) {
            break;
        }
        let gain = |plane: &Vec4| {
            points
                .iter()
                .map(|point| if plane.dot(point.position) < 0.0 { point.gain } else { 0.0 })
                .sum::<f32>()
        };
        let best = candidates.iter().map(|plane| (plane, gain(plane))).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((&plane, _)) = best.filter(|&(_, gain)| gain > 0.0) else { break };
        let (mut visible, mut all) = (0.0, 0.0);
        for point in points.extract_if(.., |point| plane.dot(point.position) < 0.0) {
            visible += if point.gain < 0.0 { point.volume } else { 0.0 };
            all += point.volume;
        }
        *clip = quantize(plane, visible > PARTIAL_SHARE * all);
    }
    clips
}

/// Of the byte planes that keep nothing that `plane` cuts off, the one that cuts off the least more.
fn quantize(plane: Vec4, is_partial: bool) -> [u8; 4] {
    let largest_scale = 123.0 / plane.abs().max_element();
    let at_scale = |step: u32| {
        let scale = largest_scale * (1.0 - step as f32 / 500.0);
        let normal = (plane.truncate() * scale).round();
        let tilt = (normal - plane.truncate() * scale).abs().element_sum();
        let parity = f32::from(is_partial);
        let offset = ((plane.w * scale - tilt - 0.02 - parity) / 2.0).floor() * 2.0 + parity;
        ((plane.w * scale - offset + tilt) / scale, normal.extend(offset))
    };
    let best =
        (1..200).map(at_scale).fold(at_scale(0), |best, other| if other.0 < best.0 { other } else { best });
    (best.1 + 128.0).to_array().map(|part| part as u8)
}

impl Site {
    /// `None` for a corner that is inside something solid, with no way out.
    pub(super) fn new(tracer: &Tracer, level: usize, corner: IVec3) -> Option<Self> {
        let (home, side_m) = (corner_position(level, corner), VOXEL_M[level]);
        let footing = footing(tracer, home, side_m);
        let exit = if footing == Footing::Free { Some(home) } else { way_out(tracer, home, side_m) };
        let position = exit.or((footing == Footing::Doubtful).then_some(home))?;
        let View { points, blockers, normals } = View::new(tracer, home, position, side_m);
        let normals: Vec<(Vec3, f32)> =
            normals.ranked().into_iter().map(|(plane, area)| (plane.truncate(), area)).collect();
        // Behind a single-sided surface, a fine probe with nothing to light is not worth its rays.
        (exit.is_some() || level < 2 || !normals.is_empty()).then(|| Self {
            level,
            corner,
            position,
            clips: choose_planes(points, blockers),
            fit: Fit::new(&normals),
        })
    }

    /// A point in voxels from its corner.
    pub(super) fn offset_to(&self, point: Vec3) -> Vec3 {
        (point - corner_position(self.level, self.corner)) / VOXEL_M[self.level]
    }

    pub(super) fn reaches(&self, point: Vec3) -> bool {
        let offset = self.offset_to(point).extend(1.0);
        self.clips.iter().all(|plane| (Vec4::from(plane.map(f32::from)) - 128.0).dot(offset) > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{seeded_point, sphere_direction};

    #[test]
    fn a_byte_plane_keeps_nothing_more_and_little_less() {
        for seed in 0..300 {
            let plane = sphere_direction(seeded_point(seed)).extend(seeded_point(!seed).y * 2.0 - 1.0);
            let packed = Vec4::from(quantize(plane, seed % 2 == 1).map(f32::from)) - 128.0;
            assert_eq!(packed.w.rem_euclid(2.0), (seed % 2) as f32);
            for point in
                lattice(IVec3::splat(-8), IVec3::splat(8)).map(|step| (step.as_vec3() / 8.0).extend(1.0))
            {
                let (exact, rounded) = (plane.dot(point), packed.dot(point));
                assert!(
                    (rounded <= 0.0 || exact > 0.0) && (rounded > 0.0 || exact < 0.02),
                    "{plane} {point}"
                );
            }
        }
    }
}
