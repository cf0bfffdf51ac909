//! The light that reaches a patch with no bounce: from each direction bin, from lamps and from emitters.

use std::f32::consts::{FRAC_1_PI, PI};

use glam::Vec3;
use kajo_scene::Light;

use super::distant::{Distant, SkyBins, taken_in};
use super::patch::{Patch, Points};
use crate::daylight::Daylight;
use crate::sampling::{cosine_direction, frame_around, hash, lattice_point, seeded_point, unit_float};
use crate::trace::medium::{in_scattered_nits, reach_of, tinted_transmittance};
use crate::trace::{Emitters, Hit, Tracer};
use crate::tuning::TUNING;

/// A patch's material and direct light.
pub(crate) struct Direct {
    pub albedo: Vec3,
    /// Lux for one lux from each bin, unless it sees none of the sky.
    pub distant: Option<Distant>,
    pub local_lux: Vec3,
}

/// The lights of a solve.
pub(crate) struct DirectLighter<'a> {
    pub tracer: &'a Tracer<'a>,
    pub emitters: &'a Emitters,
    /// If it is given, it counts as local light, and no direction bin is solved.
    daylight: Option<Daylight>,
    sky_bins: SkyBins,
}

#[inline]
fn cosine_factor(tracer: &Tracer, sample: &Hit, direction: Vec3) -> f32 {
    taken_in(sample.normal.dot(direction), tracer.translucency(&sample.intersection))
}

/// Ray `ray` of `count` that gather a patch's light: its sample, and a direction dense by [`cosine_factor`].
pub(crate) fn gather_ray<'p>(
    tracer: &Tracer,
    samples: &'p [Hit],
    seed: u32,
    ray: u32,
    count: u32,
) -> (&'p Hit, Vec3) {
    let sample = &samples[ray as usize % samples.len()];
    let passes = unit_float(hash(ray ^ hash(seed))) < tracer.translucency(&sample.intersection);
    let direction =
        frame_around(sample.normal) * cosine_direction(lattice_point(ray, count, seeded_point(seed)));
    (sample, if passes { -direction } else { direction })
}

impl<'a> DirectLighter<'a> {
    pub(crate) fn new(tracer: &'a Tracer<'a>, emitters: &'a Emitters, daylight: Option<Daylight>) -> Self {
        Self { tracer, emitters, daylight, sky_bins: SkyBins::new() }
    }

    /// At as many of its points as it is `due`. Under one, it gets fewer rays still.
    pub(crate) fn light(&self, patch: &Patch, due: f32, quality: f32) -> Direct {
        let seed = hash(patch.seed);
        let mut points = patch.points(!seed, (due as usize).max(1));
        // The light on a white frame must not be credited to the dark wall beside it, nor the reverse.
        let albedo =
            points.weigh_by(|hit| self.tracer.brdf(&hit.intersection).mean_albedo().max(Vec3::splat(1e-9)));
        let worth = due.clamp(1.0, TUNING.rays.max_gathering_share * (points.hits.len() + 4) as f32);
        let gathering = (TUNING.rays.gathering_per_point * worth * quality.sqrt()).ceil() as u32;
        let local_lux = self.lamp_lux(&points, seed) + self.emitter_lux(&points, seed, gathering);
        if let Some(daylight) = &self.daylight {
            let local_lux = local_lux + self.daylight_lux(daylight, &points, seed, gathering);
            return Direct { albedo, distant: None, local_lux };
        }
        let most = points
            .hits
            .len()
            .div_ceil(TUNING.rays.points_per_shadow_ray)
            .clamp(4, TUNING.rays.max_shadow_rays);
        let rays_per_bin = (due / TUNING.rays.points_per_shadow_ray as f32).min(most as f32 * quality.sqrt());
        points.shuffle(seed);
        Direct { albedo, distant: self.sky_bins.light(self.tracer, &points, seed, rays_per_bin), local_lux }
    }

    fn daylight_lux(&self, Daylight { sun, sky }: &Daylight, points: &Points, seed: u32, count: u32) -> Vec3 {
        let is_open =
            |sample: &Hit, direction| self.tracer.is_clear(sample.start(direction), direction, f32::MAX);
        let sunlit = points
            .hits
            .iter()
            .zip(&points.weights)
            .filter(|(sample, _)| sun.lux != Vec3::ZERO && is_open(sample, sun.direction));
        let sun_share = sunlit
            .map(|(sample, weight)| {
                weight
                    * cosine_factor(self.tracer, sample, sun.direction)
                    * tinted_transmittance(self.tracer, sample.start(sun.direction), sun.direction, f32::MAX)
            })
            .sum::<Vec3>()
            / points.hits.len() as f32;
        let samples = &points.resampled(count as usize, seed);
        let from_sky = |ray: u32| {
            let (sample, direction) = gather_ray(self.tracer, samples, seed, ray, count);
            Some(
                sky.radiance(direction)
                    * tinted_transmittance(self.tracer, sample.start(direction), direction, f32::MAX),
            )
            .filter(|&nits| nits != Vec3::ZERO && is_open(sample, direction))
        };
        sun.lux * sun_share + (0..count).filter_map(from_sky).sum::<Vec3>() * (PI / count as f32)
    }

    fn lamp_lux(&self, Points { hits: samples, weights }: &Points, seed: u32) -> Vec3 {
        let center = samples[0].position;
        let radius = samples.iter().fold(0.0, |max: f32, sample| max.max(sample.position.distance(center)));
        let lamps: Vec<&Light> = (self.emitters.lamps.iter())
            .filter(|lamp| lamp.position.distance(center) < lamp.reach_m() + radius)
            .collect();
        let from = |lamps: &[&Light], sample: &Hit, random: f32| {
            let found = self.tracer.sample_lamps(lamps.iter().copied(), sample, random);
            found.map_or(Vec3::ZERO, |(direction, lux)| lux * cosine_factor(self.tracer, sample, direction))
        };
        // Choosing among lamps adds noise, since the brightest may be behind a wall. So they go in a few groups.
        let groups = lamps.chunks(lamps.len().div_ceil(8).max(1));
        let from_group = |group: &[&Light]| {
            let random =
                |index: usize| lattice_point(index as u32, samples.len() as u32, seeded_point(seed)).x;
            samples
                .iter()
                .enumerate()
                .map(|(index, sample)| weights[index] * from(group, sample, random(index)))
                .sum::<Vec3>()
        };
        groups.map(from_group).sum::<Vec3>() / samples.len() as f32
    }

    /// Points on emitters and gathering rays, weighted by the balance heuristic. The rays find in-scattered light too.
    fn emitter_lux(&self, points: &Points, seed: u32, count: u32) -> Vec3 {
        if !self.emitters.has_surfaces() && (self.tracer.medium.is_clear() || self.emitters.lamps.is_empty())
        {
            return Vec3::ZERO;
        }
        let (samples, mut lux) = (&points.resampled(count as usize, seed), Vec3::ZERO);
        for ray in 0..count {
            let (sample, direction) = gather_ray(self.tracer, samples, seed, ray, count);
            let weighted = |direction: Vec3, nits: Vec3, density: f32| {
                let cosine_factor = cosine_factor(self.tracer, sample, direction);
                nits * (cosine_factor / (density + cosine_factor * FRAC_1_PI).max(1e-9))
            };
            let hit = self.tracer.cast(sample.start(direction), direction, f32::MAX);
            if let Some((nits, density)) = hit.and_then(|hit| self.emitters.met(self.tracer, &hit, direction))
            {
                lux += weighted(direction, nits, density)
                    * tinted_transmittance(self.tracer, sample.position, direction, reach_of(&hit));
            }
            lux += PI
                * in_scattered_nits(
                    self.tracer,
                    &self.emitters.lamps,
                    sample.start(direction),
                    direction,
                    reach_of(&hit),
                );
            if let Some(light) = self.emitters.sample(
                self.tracer,
                sample.position,
                lattice_point(ray, count, seeded_point(!seed)),
            ) {
                let brought = weighted(light.direction, light.nits, light.density);
                if brought != Vec3::ZERO
                    && self.tracer.is_clear(sample.start(light.direction), light.direction, light.reach)
                {
                    lux += brought
                        * tinted_transmittance(self.tracer, sample.position, light.direction, light.reach);
                }
            }
        }
        lux / count as f32
    }
}
