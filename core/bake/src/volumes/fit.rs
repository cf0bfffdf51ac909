//! Volumes that fit the rooms, whose faces lie inside the walls and so stop the light at them.

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::{Bounds, Face, GiVolume, Hull, Region};
use rayon::prelude::*;

use crate::sampling::{
    Distribution, cosine_direction, frame_around, hash, lattice_point, seeded_point, sphere_direction,
};
use crate::space::clipping::PlaneHistogram;
use crate::space::grid::{Grid, axes_of};
use crate::space::grown;
use crate::space::visibility::{is_in_the_open, is_visible, openness};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// How thick the wall is behind these hits. It is nothing if it has no far side.
fn thickness_m(tracer: &Tracer, hits: &[&Hit]) -> f32 {
    let through = |hit: &&Hit| {
        let far_side = tracer.cast(hit.start(-hit.normal), -hit.normal, TUNING.cubes.max_wall_m);
        far_side.filter(|hit| !hit.is_front).map_or(0.0, |hit| hit.distance())
    };
    let mut depths: Vec<f32> = hits.iter().step_by(hits.len().div_ceil(9)).map(through).collect();
    depths.sort_by(f32::total_cmp);
    depths[depths.len() / 2]
}

/// The room around a point, in tracer space. Its weight falls to nothing through the thickness of each wall,
/// so that two rooms blend in the doorway between them.
pub(super) fn hull_around(tracer: &Tracer, seed: Vec3) -> Option<Hull> {
    let direction = |ray| sphere_direction(lattice_point(ray, TUNING.fitting.rays, Vec2::splat(0.5)));
    let rays: Vec<(Vec3, Option<Hit>)> = (0..TUNING.fitting.rays)
        .map(direction)
        .map(|way| (way, tracer.cast(seed, way, TUNING.fitting.max_reach_m)))
        .collect();
    let hits: Vec<&Hit> = rays.iter().filter_map(|ray| ray.1.as_ref()).collect();
    let mut histogram = PlaneHistogram::new(0.999, TUNING.fitting.flatness_m);
    hits.iter().for_each(|hit| histogram.add(hit.normal, hit.position, 1.0));

    let wall = |(plane, _): (Vec4, f32)| {
        let (normal, height) = (plane.truncate(), |point: Vec3| plane.dot(point.extend(1.0)));
        let is_on = |hit: &&Hit| {
            height(hit.position).abs() < TUNING.fitting.flatness_m && hit.normal.dot(normal) > 0.99
        };
        let on: Vec<&Hit> = hits.iter().copied().filter(is_on).collect();
        let end = |(way, hit): &(Vec3, Option<Hit>)| {
            hit.map_or(seed + way * TUNING.fitting.max_reach_m, |hit| hit.position)
        };
        let passed = rays.iter().filter(|ray| height(end(ray)) < -TUNING.fitting.flatness_m).count();
        (on.len() >= 4 && on.len() as f32 > TUNING.fitting.min_closure * (on.len() + passed) as f32).then(
            || {
                let feather_m = thickness_m(tracer, &on) + TUNING.cubes.past_wall_m;
                Face::new(seed - normal * (height(seed) + feather_m), -normal, feather_m)
            },
        )
    };
    let mut faces: Vec<Face> = histogram.ranked().into_iter().take(24).filter_map(wall).collect();
    let rotation = axes_of(&faces);
    let inside = hits
        .iter()
        .map(|hit| hit.position)
        .filter(|&point| faces.iter().all(|face| face.depth_m(point) > 0.0));
    let seen = grown(
        Bounds::around(inside.chain([seed]).map(|point| rotation.conjugate() * point)),
        TUNING.fitting.open_feather_m + 0.1,
    );
    let fence = Region { center: rotation * seen.center(), half_size_m: 0.5 * seen.size(), rotation };
    faces.extend(Hull::from_box(fence, TUNING.fitting.open_feather_m).faces);
    let mut hull = Hull::new(faces);
    hull.drop_idle_faces();
    hull.validate().is_ok().then_some(hull)
}

/// Moves each wall's face out to hold its recesses, such as a window's bay or a fireplace, which would otherwise be
/// lit from outdoors. Where that would take in a part of the next room, it stays.
pub(super) fn with_recesses(tracer: &Tracer, seed: Vec3, hull: &Hull) -> Hull {
    let cast = |ray| {
        tracer.cast(
            seed,
            sphere_direction(lattice_point(ray, TUNING.fitting.recess_rays, Vec2::splat(0.5))),
            TUNING.fitting.max_reach_m,
        )
    };
    let hits: Vec<Hit> = (0..TUNING.fitting.recess_rays).filter_map(cast).collect();
    let mut deeper = hull.clone();
    for (index, face) in hull.faces.iter().enumerate() {
        let behind_m = |hit: &Hit| face.feather_m - face.depth_m(hit.position);
        let is_beside =
            |hit: &Hit| hull.faces.iter().all(|other| other == face || other.depth_m(hit.position) > 0.0);
        let facing = hits.iter().filter(|hit| hit.normal.dot(face.normal) < -0.7 && is_beside(hit));
        let (wall, mut recessed): (Vec<&Hit>, Vec<_>) = facing
            .filter(|hit| (-TUNING.fitting.flatness_m..TUNING.cubes.max_wall_m).contains(&behind_m(hit)))
            .partition(|hit| behind_m(hit) < TUNING.fitting.flatness_m);
        recessed.sort_by(|a, b| behind_m(b).total_cmp(&behind_m(a)));
        let Some(deepest) = recessed.get(..TUNING.fitting.min_recess_rays).filter(|_| !wall.is_empty())
        else {
            continue;
        };
        let (depth_m, feather_m) =
            (behind_m(deepest[1]), thickness_m(tracer, deepest) + TUNING.cubes.past_wall_m);
        let is_next_room = |hit: &&&Hit| {
            let beyond = hit.position + face.normal * (depth_m + feather_m);
            is_in_the_open(tracer, beyond, 0.5) && openness(tracer, beyond) < TUNING.fitting.indoor_openness
        };
        let feather_m = feather_m.max(face.feather_m - depth_m);
        let by_m = depth_m + feather_m - face.feather_m;
        if by_m < TUNING.fitting.flatness_m
            || wall.iter().step_by(wall.len().div_ceil(16)).filter(is_next_room).count() < 3
        {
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
    let surfaces = Vec::from_iter(tracer.survey());
    let by_area = Distribution::new(surfaces.iter().map(|surface| surface.1.min(100.0)));
    let point = |index: u32| {
        let (slot, _) = by_area.sample((index as f32 + 0.5) / TUNING.fitting.surface_points as f32)?;
        let triangle = tracer.triangle(&surfaces[slot].0);
        let (random, [a, b, c]) = (seeded_point(index), triangle.corners);
        let normal =
            if triangle.double_sided && hash(index) & 1 == 1 { -triangle.normal } else { triangle.normal };
        let position = a.lerp(b.lerp(c, random.y), random.x.sqrt()) + normal * 0.02;
        let way = |ray| frame_around(normal) * cosine_direction(lattice_point(ray, 12, random));
        let closed =
            (0..12).filter(|&ray| !tracer.is_clear(position, way(ray), TUNING.fitting.max_reach_m)).count();
        let free_m = tracer.cast(position, normal, 3.0).map_or(3.0, |hit| hit.distance());
        let seed = (closed >= 9).then_some(position + normal * 0.5 * free_m);
        is_in_the_open(tracer, position, 0.5).then_some(SurfacePoint { position, seed })
    };
    let mut points: Vec<SurfacePoint> =
        (0..TUNING.fitting.surface_points).into_par_iter().filter_map(point).collect();
    points.sort_by_key(|point| hash(point.position.x.to_bits() ^ hash(point.position.z.to_bits())));
    points
}

fn volume_of(name: String, mut hull: Hull, origin: Vec3, min_m: f32, max_cubes: f32) -> GiVolume {
    hull.faces.iter_mut().for_each(|face| face.point += origin);
    let mut volume = GiVolume::new(name, hull);
    let size = 2.0 * Grid::new(&volume, origin).region().half_size_m;
    volume.voxel_m = (size.element_product() / max_cubes).cbrt().clamp(min_m, 64.0);
    volume
}

/// The rooms as overriding volumes in world space, the best first, and the share of the indoors that they hold.
pub(crate) fn fit_rooms(whole: &WholeScene, has_recesses: bool) -> (Vec<GiVolume>, f32) {
    let (tracer, points) = (&whole.tracer, surface_points(&whole.tracer));
    let indoors = points.iter().filter(|point| point.seed.is_some()).count().max(1) as f32;
    let (mut rooms, mut is_held) = (Vec::new(), vec![false; points.len()]);
    let mut unheld = points.iter().enumerate().filter_map(|(index, point)| Some((index, point.seed?)));
    for _ in 0..TUNING.fitting.max_rounds {
        let seeds: Vec<_> = unheld
            .by_ref()
            .filter(|&(index, _)| !is_held[index])
            .take(TUNING.fitting.seeds_per_round)
            .collect();
        let candidate = |&(_, seed): &(usize, Vec3)| {
            let hull = hull_around(tracer, seed)?;
            let worth = |(index, point): (usize, &SurfacePoint)| {
                let worth = match (is_visible(tracer, seed, point.position), point.seed) {
                    (true, seed) => f32::from(seed.is_some()),
                    (false, Some(_)) => -TUNING.fitting.hidden_cost,
                    (false, None) => -TUNING.fitting.outdoors_cost,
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
        while rooms.len() < TUNING.fitting.max_rooms {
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
            let mut room = volume_of(format!("room {}", rooms.len() + 1), hull, tracer.origin, 0.4, 4000.0);
            room.overrides = true;
            rooms.push(room);
        }
    }
    (rooms, is_held.iter().filter(|&&held| held).count() as f32 / indoors)
}

/// The rooms, and one coarser volume around everything. It is the finer, the less the rooms hold.
pub(super) fn fit_all(whole: &WholeScene) -> Vec<GiVolume> {
    let ((mut volumes, held), around) =
        (fit_rooms(whole, true), grown(whole.bounds, TUNING.fitting.outdoor_feather_m + 0.1));
    let hull = Hull::from_box(Region::between(around.min, around.max), TUNING.fitting.outdoor_feather_m);
    let min_m = if held > 0.8 { 1.0 } else { 0.5 };
    volumes.push(volume_of("outdoors".into(), hull, whole.tracer.origin, min_m, 20_000.0));
    volumes
}
