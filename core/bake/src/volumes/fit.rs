//! Volumes that fit the rooms, whose faces lie inside the walls and so stop the light at them.

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::{Bounds, Face, GiVolume, Hull, Region};
use rayon::prelude::*;

use super::Grid;
use super::grid::axes_of;
use crate::fixed::Stage;
use crate::sampling::{
    Distribution, cosine_direction, frame_around, hash, lattice_point, seeded_point, sphere_direction,
    unit_float,
};
use crate::trace::{Landing, Tracer};
use crate::tree::site::is_free;
use crate::tree::survey::{PlaneTally, grown};

const RAYS: u32 = 600;
const SURFACE_POINTS: u32 = 6000;
const SEEDS_PER_ROUND: usize = 48;
const MOST_ROUNDS: usize = 8;
const MOST_ROOMS: usize = 64;
/// A room ends this far from where it is measured, wall or no wall.
const FARTHEST_M: f32 = 24.0;
const FLAT_M: f32 = 0.03;
/// A plane is a wall if it stops this share of the rays that get as far as it. A cupboard's front does not.
const LEAST_CLOSURE: f32 = 0.4;
/// Where a room is open, it fades out over this distance past the last surface.
const OPEN_FEATHER_M: f32 = 1.0;
/// What a surface in the hull that its middle cannot see counts against it: it may be in another room.
const HIDDEN_COST: f32 = 0.7;

/// How thick the wall is behind these hits. It is nothing if it has no far side.
fn thickness_m(tracer: &Tracer, hits: &[&Landing]) -> f32 {
    let through = |hit: &&Landing| {
        let far_side = tracer.cast(hit.start(-hit.normal), -hit.normal, Grid::THICKEST_WALL_M);
        far_side.filter(|landing| !landing.is_front).map_or(0.0, |landing| landing.hit.distance)
    };
    let mut depths: Vec<f32> = hits.iter().step_by(hits.len().div_ceil(9)).map(through).collect();
    depths.sort_by(f32::total_cmp);
    depths[depths.len() / 2]
}

/// The room around a point, in tracer space. Its weight falls to nothing through the thickness of each wall,
/// so that two rooms blend in the doorway between them.
pub(super) fn hull_around(tracer: &Tracer, seed: Vec3) -> Option<Hull> {
    let direction = |ray| sphere_direction(lattice_point(ray, RAYS, Vec2::splat(0.5)));
    let rays: Vec<(Vec3, Option<Landing>)> =
        (0..RAYS).map(direction).map(|way| (way, tracer.cast(seed, way, FARTHEST_M))).collect();
    let hits: Vec<&Landing> = rays.iter().filter_map(|ray| ray.1.as_ref()).collect();
    let mut tally = PlaneTally::new(0.999, FLAT_M);
    hits.iter().for_each(|hit| tally.add(hit.normal, hit.position, 1.0));

    let wall = |(plane, _): (Vec4, f32)| {
        let (normal, height) = (plane.truncate(), |point: Vec3| plane.dot(point.extend(1.0)));
        let is_on = |hit: &&Landing| height(hit.position).abs() < FLAT_M && hit.normal.dot(normal) > 0.99;
        let on: Vec<&Landing> = hits.iter().copied().filter(is_on).collect();
        let end =
            |(way, hit): &(Vec3, Option<Landing>)| hit.map_or(seed + way * FARTHEST_M, |hit| hit.position);
        let passed = rays.iter().filter(|ray| height(end(ray)) < -FLAT_M).count();
        (on.len() >= 4 && on.len() as f32 > LEAST_CLOSURE * (on.len() + passed) as f32).then(|| {
            let feather_m = thickness_m(tracer, &on) + 0.01;
            Face::new(seed - normal * (height(seed) + feather_m), -normal, feather_m)
        })
    };
    let mut faces: Vec<Face> = tally.ranked().into_iter().take(24).filter_map(wall).collect();
    let rotation = axes_of(&faces);
    let inside = hits
        .iter()
        .map(|hit| hit.position)
        .filter(|&point| faces.iter().all(|face| face.depth_m(point) > 0.0));
    let seen = grown(
        Bounds::around(inside.chain([seed]).map(|point| rotation.conjugate() * point)),
        OPEN_FEATHER_M + 0.1,
    );
    let fence = Region { center: rotation * seen.center(), half_size_m: 0.5 * seen.size(), rotation };
    faces.extend(Hull::from_box(fence, OPEN_FEATHER_M).faces);
    let mut hull = Hull::new(faces);
    hull.drop_idle_faces();
    hull.validate().is_ok().then_some(hull)
}

/// Points just in front of the surfaces that are indoors, each with a place further out to measure from.
fn indoor_points(tracer: &Tracer) -> Vec<[Vec3; 2]> {
    // A ground plane must not take all the points.
    let by_area = Distribution::new(tracer.triangles.iter().map(|triangle| triangle.area().min(100.0)));
    let point = |index: u32| {
        let triangle = &tracer.triangles[by_area.sample((index as f32 + 0.5) / SURFACE_POINTS as f32)?.0];
        let (random, [a, b, c]) = (seeded_point(index), triangle.corners);
        let normal =
            if triangle.double_sided && hash(index) & 1 == 1 { -triangle.normal } else { triangle.normal };
        let point = a.lerp(b.lerp(c, random.y), random.x.sqrt()) + normal * 0.02;
        let way = |ray| frame_around(normal) * cosine_direction(lattice_point(ray, 12, random));
        let closed = (0..12).filter(|&ray| !tracer.is_clear(point, way(ray), FARTHEST_M)).count();
        let free_m = tracer.cast(point, normal, 3.0).map_or(3.0, |landing| landing.hit.distance);
        (closed >= 9 && is_free(tracer, point, 0.5)).then_some([point, point + normal * 0.5 * free_m])
    };
    let mut points: Vec<[Vec3; 2]> = (0..SURFACE_POINTS).into_par_iter().filter_map(point).collect();
    points.sort_by_key(|[point, _]| unit_float(hash(point.x.to_bits() ^ hash(point.z.to_bits()))).to_bits());
    points
}

fn volume_of(name: String, mut hull: Hull, origin: Vec3, (least_m, most_cubes): (f32, f32)) -> GiVolume {
    hull.faces.iter_mut().for_each(|face| face.point += origin);
    let mut volume = GiVolume::new(name, hull);
    let size = 2.0 * Grid::new(&volume, origin).region().half_size_m;
    volume.voxel_m = (size.element_product() / most_cubes).cbrt().clamp(least_m, 64.0);
    volume
}

/// The rooms as overriding volumes in world space, the best first, and the share of the indoors that they hold.
pub(crate) fn fit_rooms(stage: &Stage) -> (Vec<GiVolume>, f32) {
    let (tracer, points) = (&stage.tracer, indoor_points(&stage.tracer));
    let (mut rooms, mut is_held) = (Vec::new(), vec![false; points.len()]);
    let mut unheld = (0..points.len()).collect::<Vec<_>>().into_iter();
    for _ in 0..MOST_ROUNDS {
        let seeds: Vec<usize> =
            unheld.by_ref().filter(|&index| !is_held[index]).take(SEEDS_PER_ROUND).collect();
        let candidate = |&index: &usize| {
            let (seed, hull) = (points[index][1], hull_around(tracer, points[index][1])?);
            let worth = |(index, [point, _]): (usize, &[Vec3; 2])| {
                let (direction, length) = (point - seed).normalize_and_length();
                (index, if tracer.is_clear(seed, direction, length) { 1.0 } else { -HIDDEN_COST })
            };
            let held: Vec<(usize, f32)> =
                points.iter().enumerate().filter(|point| hull.weight(point.1[0]) > 0.9).map(worth).collect();
            Some((hull, held))
        };
        let candidates: Vec<_> = seeds.par_iter().filter_map(candidate).collect();
        while rooms.len() < MOST_ROOMS {
            // What it sees counts if no room holds it yet. What it cannot see always counts against it.
            let gain = |held: &[(usize, f32)]| -> f32 {
                held.iter().map(|&(index, worth)| if is_held[index] { worth.min(0.0) } else { worth }).sum()
            };
            let best = candidates
                .iter()
                .map(|candidate| (gain(&candidate.1), candidate))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, (hull, held))) = best.filter(|best| best.0 > 5.0 + 0.003 * points.len() as f32)
            else {
                break;
            };
            held.iter().for_each(|&(index, _)| is_held[index] = true);
            let mut room =
                volume_of(format!("room {}", rooms.len() + 1), hull.clone(), tracer.origin, (0.4, 4000.0));
            room.overrides = true;
            rooms.push(room);
        }
    }
    (rooms, is_held.iter().filter(|&&held| held).count() as f32 / points.len().max(1) as f32)
}

/// The rooms, and one coarser volume around everything. It is the finer, the less the rooms hold.
pub(super) fn fit_all(stage: &Stage) -> Vec<GiVolume> {
    const FEATHER_M: f32 = 2.0;
    let ((mut volumes, held), around) = (fit_rooms(stage), grown(stage.bounds, FEATHER_M + 0.1));
    let hull = Hull::from_box(Region::between(around.min, around.max), FEATHER_M);
    let least_m = if held > 0.8 { 1.0 } else { 0.5 };
    volumes.push(volume_of("outdoors".into(), hull, stage.tracer.origin, (least_m, 20_000.0)));
    volumes
}
