//! Volumes that fit the rooms, whose faces lie inside the walls and so stop the light at them.

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::{Bounds, Face, GiVolume, Hull, Region};
use rayon::prelude::*;

use super::Grid;
use super::grid::axes_of;
use crate::fixed::Stage;
use crate::sampling::{
    Distribution, cosine_direction, frame_around, hash, lattice_point, seeded_point, sphere_direction,
};
use crate::space::grown;
use crate::space::sight::{is_in_the_open, openness, sees};
use crate::space::survey::PlaneTally;
use crate::trace::{Landing, Tracer};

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
/// One that is outdoors counts for more. It is the far side of a wall, and would light the near side.
const OUTDOORS_COST: f32 = 2.0;

/// Recesses are small, and are looked for with more rays. One must stop a few of them.
const RECESS_RAYS: u32 = 4000;
const LEAST_RECESS_RAYS: usize = 6;
/// A place is indoors if it sees less sky than this.
const INDOOR_OPENNESS: f32 = 0.15;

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
            let feather_m = thickness_m(tracer, &on) + Grid::PAST_WALL_M;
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

/// Moves each wall's face out to hold its recesses, such as a window's bay or a fireplace, which would otherwise be
/// lit from outdoors. Where that would take in a part of the next room, it stays.
pub(super) fn with_recesses(tracer: &Tracer, seed: Vec3, hull: &Hull) -> Hull {
    let cast = |ray| {
        tracer.cast(seed, sphere_direction(lattice_point(ray, RECESS_RAYS, Vec2::splat(0.5))), FARTHEST_M)
    };
    let hits: Vec<Landing> = (0..RECESS_RAYS).filter_map(cast).collect();
    let mut deeper = hull.clone();
    for (index, face) in hull.faces.iter().enumerate() {
        let behind_m = |hit: &Landing| face.feather_m - face.depth_m(hit.position);
        let is_beside =
            |hit: &Landing| hull.faces.iter().all(|other| other == face || other.depth_m(hit.position) > 0.0);
        let facing = hits.iter().filter(|hit| hit.normal.dot(face.normal) < -0.7 && is_beside(hit));
        let (wall, mut recessed): (Vec<&Landing>, Vec<_>) = facing
            .filter(|hit| (-FLAT_M..Grid::THICKEST_WALL_M).contains(&behind_m(hit)))
            .partition(|hit| behind_m(hit) < FLAT_M);
        recessed.sort_by(|a, b| behind_m(b).total_cmp(&behind_m(a)));
        let Some(deepest) = recessed.get(..LEAST_RECESS_RAYS).filter(|_| !wall.is_empty()) else { continue };
        let (depth_m, feather_m) = (behind_m(deepest[1]), thickness_m(tracer, deepest) + Grid::PAST_WALL_M);
        let is_next_room = |hit: &&&Landing| {
            let beyond = hit.position + face.normal * (depth_m + feather_m);
            is_in_the_open(tracer, beyond, 0.5) && openness(tracer, beyond) < INDOOR_OPENNESS
        };
        let feather_m = feather_m.max(face.feather_m - depth_m);
        let by_m = depth_m + feather_m - face.feather_m;
        if by_m < FLAT_M || wall.iter().step_by(wall.len().div_ceil(16)).filter(is_next_room).count() < 3 {
            deeper.faces[index] = Face::new(face.point + face.normal * by_m, face.normal, feather_m);
        }
    }
    if deeper.validate().is_ok() { deeper } else { hull.clone() }
}

/// A point just in front of a surface that can be seen.
struct SurfacePoint {
    position: Vec3,
    /// A place further out to measure a room from, if it is indoors.
    seed: Option<Vec3>,
}

fn surface_points(tracer: &Tracer) -> Vec<SurfacePoint> {
    // A ground plane must not take all the points.
    let by_area = Distribution::new(tracer.triangles.iter().map(|triangle| triangle.area().min(100.0)));
    let point = |index: u32| {
        let triangle = &tracer.triangles[by_area.sample((index as f32 + 0.5) / SURFACE_POINTS as f32)?.0];
        let (random, [a, b, c]) = (seeded_point(index), triangle.corners);
        let normal =
            if triangle.double_sided && hash(index) & 1 == 1 { -triangle.normal } else { triangle.normal };
        let position = a.lerp(b.lerp(c, random.y), random.x.sqrt()) + normal * 0.02;
        let way = |ray| frame_around(normal) * cosine_direction(lattice_point(ray, 12, random));
        let closed = (0..12).filter(|&ray| !tracer.is_clear(position, way(ray), FARTHEST_M)).count();
        let free_m = tracer.cast(position, normal, 3.0).map_or(3.0, |landing| landing.hit.distance);
        let seed = (closed >= 9).then_some(position + normal * 0.5 * free_m);
        is_in_the_open(tracer, position, 0.5).then_some(SurfacePoint { position, seed })
    };
    let mut points: Vec<SurfacePoint> = (0..SURFACE_POINTS).into_par_iter().filter_map(point).collect();
    points.sort_by_key(|point| hash(point.position.x.to_bits() ^ hash(point.position.z.to_bits())));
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
pub(crate) fn fit_rooms(stage: &Stage, has_recesses: bool) -> (Vec<GiVolume>, f32) {
    let (tracer, points) = (&stage.tracer, surface_points(&stage.tracer));
    let indoors = points.iter().filter(|point| point.seed.is_some()).count().max(1) as f32;
    let (mut rooms, mut is_held) = (Vec::new(), vec![false; points.len()]);
    let mut unheld = points.iter().enumerate().filter_map(|(index, point)| Some((index, point.seed?)));
    for _ in 0..MOST_ROUNDS {
        let seeds: Vec<_> =
            unheld.by_ref().filter(|&(index, _)| !is_held[index]).take(SEEDS_PER_ROUND).collect();
        let candidate = |&(_, seed): &(usize, Vec3)| {
            let hull = hull_around(tracer, seed)?;
            let worth = |(index, point): (usize, &SurfacePoint)| {
                let worth = match (sees(tracer, seed, point.position), point.seed) {
                    (true, seed) => f32::from(seed.is_some()),
                    (false, Some(_)) => -HIDDEN_COST,
                    (false, None) => -OUTDOORS_COST,
                };
                (index, worth)
            };
            let held: Vec<(usize, f32)> = points
                .iter()
                .enumerate()
                .filter(|point| hull.weight(point.1.position) > 0.9)
                .map(worth)
                .collect();
            Some((hull, held, seed))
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
            let Some((_, (hull, held, seed))) = best.filter(|best| best.0 > 5.0 + 0.003 * indoors) else {
                break;
            };
            held.iter().for_each(|&(index, _)| is_held[index] = points[index].seed.is_some());
            let hull = if has_recesses { with_recesses(tracer, *seed, hull) } else { hull.clone() };
            let mut room = volume_of(format!("room {}", rooms.len() + 1), hull, tracer.origin, (0.4, 4000.0));
            room.overrides = true;
            rooms.push(room);
        }
    }
    (rooms, is_held.iter().filter(|&&held| held).count() as f32 / indoors)
}

/// The rooms, and one coarser volume around everything. It is the finer, the less the rooms hold.
pub(super) fn fit_all(stage: &Stage) -> Vec<GiVolume> {
    const FEATHER_M: f32 = 2.0;
    let ((mut volumes, held), around) = (fit_rooms(stage, true), grown(stage.bounds, FEATHER_M + 0.1));
    let hull = Hull::from_box(Region::between(around.min, around.max), FEATHER_M);
    let least_m = if held > 0.8 { 1.0 } else { 0.5 };
    volumes.push(volume_of("outdoors".into(), hull, stage.tracer.origin, (least_m, 20_000.0)));
    volumes
}
