//! Sentinels: a few probes whose light is also path traced, with random numbers that are the same in every bake.
//!
//! The paths are far too few for the light itself. But one that meets nothing that was edited brings just what it did
//! before, so the difference has little noise. A sentinel keeps its value until its probes are baked again, so small
//! edits add up and cannot slip through.

use std::f32::consts::{FRAC_1_PI, PI};

use fastrand::Rng;
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Changes;
use crate::sampling::{cosine_direction, frame_around, hash, lattice_point, seeded_point, sphere_direction};
use crate::space::visibility::is_visible;
use crate::trace::{Emitters, Tracer};
use crate::tuning::TUNING;

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Sentinel {
    /// In tracer space.
    position: Vec3,
    /// The mean luminance around it, under a uniform sky of one, and from lamps and emitters.
    nits: [Vec3; 2],
}

fn trace_path(
    tracer: &Tracer,
    emitters: &Emitters,
    mut from: Vec3,
    mut direction: Vec3,
    random: &mut Rng,
) -> [Vec3; 2] {
    let point = |random: &mut Rng| Vec2::new(random.f32(), random.f32());
    let emission = |from: Vec3, normal: Vec3, random: Vec2| {
        let light = emitters.sample(tracer, from, random)?;
        let cosine = if normal == Vec3::ZERO { 0.25 / PI } else { normal.dot(light.direction) };
        (cosine > 0.0 && tracer.is_clear(from, light.direction, light.reach))
            .then(|| light.nits * (cosine / light.density))
    };
    let (mut weight, mut local) = (Vec3::ONE, emission(from, Vec3::ZERO, point(random)).unwrap_or_default());
    for _ in 0..TUNING.edits.path_segments {
        let Some(hit) = tracer.cast(from, direction, f32::MAX) else {
            return [weight * tracer.tint(from, direction, f32::MAX), local];
        };
        weight *=
            tracer.base_color(&hit.intersection).truncate() * tracer.tint(from, direction, hit.distance());
        let lamp = tracer.sample_lamps(&emitters.lamps, &hit, random.f32());
        let lux = lamp.map_or(Vec3::ZERO, |(way, lux)| lux * way.dot(hit.normal).max(0.0));
        local += weight
            * FRAC_1_PI
            * (lux + emission(hit.position, hit.normal, point(random)).unwrap_or_default());
        let side = if random.f32() < tracer.translucency(&hit.intersection) { -1.0 } else { 1.0 };
        direction = frame_around(hit.normal * side) * cosine_direction(point(random));
        from = hit.start(direction);
    }
    [Vec3::ZERO, local]
}

impl Sentinel {
    fn at(tracer: &Tracer, emitters: &Emitters, position: Vec3, quality: f32) -> Self {
        let seed = position.to_array().iter().fold(0, |seed, axis| hash(seed ^ axis.to_bits()));
        let count = (TUNING.edits.paths * quality.sqrt().clamp(0.25, 2.0)) as u32;
        let path = |index: u32| {
            let direction = sphere_direction(lattice_point(index, count, seeded_point(seed)));
            trace_path(
                tracer,
                emitters,
                position,
                direction,
                &mut Rng::with_seed(u64::from(seed) << 32 | u64::from(hash(index))),
            )
        };
        let sums =
            (0..count).map(path).fold([Vec3::ZERO; 2], |sums, nits| [sums[0] + nits[0], sums[1] + nits[1]]);
        Self { position, nits: sums.map(|sum| sum / count as f32) }
    }
}

/// Among the places of a tree's probes, so they are densest where those are.
pub(crate) fn place_sentinels(
    tracer: &Tracer,
    emitters: &Emitters,
    mut places: Vec<Vec3>,
    quality: f32,
) -> Vec<Sentinel> {
    Rng::with_seed(0).shuffle(&mut places);
    places.truncate(places.len().div_ceil(TUNING.edits.probes_per_sentinel).min(TUNING.edits.max_sentinels));
    places.into_par_iter().map(|place| Sentinel::at(tracer, emitters, place, quality)).collect()
}

/// The sentinels as they were and as they are.
pub(crate) struct Survey {
    earlier: Vec<Sentinel>,
    now: Vec<Sentinel>,
    has_changed: Vec<bool>,
}

impl Survey {
    pub(crate) fn new(tracer: &Tracer, emitters: &Emitters, earlier: Vec<Sentinel>, quality: f32) -> Self {
        let now =
            earlier.par_iter().map(|old| Sentinel::at(tracer, emitters, old.position, quality)).collect();
        let mut survey = Self { earlier, now, has_changed: Vec::new() };
        let has_changed = |own: &Sentinel| {
            let pool =
                Vec::from_iter(survey.in_sight(tracer, own.position).take(TUNING.edits.pooled_sentinels));
            (0..2).any(|term| survey.differs(&pool, term))
        };
        survey.has_changed = survey.now.par_iter().map(has_changed).collect();
        survey
    }

    /// Of the near ones, nearest first.
    fn in_sight(&self, tracer: &Tracer, point: Vec3) -> impl Iterator<Item = usize> {
        let mut near = Vec::from_iter(0..self.now.len());
        near.sort_by_cached_key(|&index| self.now[index].position.distance_squared(point).to_bits());
        near.truncate(4 * TUNING.edits.pooled_sentinels);
        near.into_iter().filter(move |&index| is_visible(tracer, point, self.now[index].position))
    }

    /// Student's test, so that one lucky path, or one sentinel that an object now covers, decides nothing.
    fn differs(&self, pool: &[usize], term: usize) -> bool {
        let (count, both) =
            (pool.len() as f32, |index: usize| [&self.earlier, &self.now].map(|all| all[index].nits[term]));
        let level = pool.iter().flat_map(|&index| both(index)).sum::<Vec3>().max_element() / (2.0 * count);
        let steps = || pool.iter().map(|&index| both(index)).map(|[earlier, now]| now - earlier);
        let mean = steps().sum::<Vec3>() / count;
        let least = match pool.len() {
            ..4 => Vec3::splat(TUNING.edits.min_lone_change * level),
            _ => {
                let variance =
                    steps().map(|step| (step - mean) * (step - mean)).sum::<Vec3>() / (count * (count - 1.0));
                (variance.map(f32::sqrt) * TUNING.edits.min_standard_errors)
                    .max(Vec3::splat(TUNING.edits.min_change * level))
            }
        };
        mean.abs().cmpgt(least).any()
    }

    pub(crate) fn has_changed_at(&self, tracer: &Tracer, point: Vec3) -> bool {
        // What sees no sentinel is in a gap, and goes with whichever is nearest.
        let nearest = || {
            (0..self.now.len())
                .min_by_key(|&index| self.now[index].position.distance_squared(point).to_bits())
        };
        self.has_changed.contains(&true)
            && self
                .in_sight(tracer, point)
                .next()
                .or_else(nearest)
                .is_some_and(|index| self.has_changed[index])
    }

    /// For the next edit, once the probes that this one has changed are baked.
    pub(crate) fn sentinels(&self, changes: &Changes) -> Vec<Sentinel> {
        let is_baked = |index: usize| {
            self.has_changed[index]
                || changes.view_share(self.now[index].position) > TUNING.edits.min_view_share
        };
        (0..self.now.len())
            .map(|index| if is_baked(index) { self.now[index] } else { self.earlier[index] })
            .collect()
    }
}
