//! The light that reaches a patch with no bounce: from each direction bin, from lamps and from emitters.

use std::f32::consts::{FRAC_1_PI, PI};
use std::ops::Range;

use glam::Vec3;
use kajo_gi::layout::bins::{self, Bin};
use kajo_scene::Light;

use super::patch::Patch;
use super::transfer::{Transfer, by_channel};
use crate::daylight::Daylight;
use crate::sampling::{cosine_direction, frame_around, hash, lattice_point, seeded_point, unit_float};
use crate::trace::medium::{in_scattered_nits, reach_of, tinted_transmittance};
use crate::trace::{Emitters, Hit, Occluders, Tracer};
use crate::tuning::TUNING;

const LIT: u8 = 1;
const SHADOWED: u8 = 2;

/// A patch's material and direct light.
pub(crate) struct Direct {
    pub albedo: Vec3,
    /// Lux for one lux from each bin, unless it sees none of the sky.
    pub distant: Option<Distant>,
    pub local_lux: Vec3,
}

/// One transfer vector, or behind coloured glass, one for each channel.
pub(crate) struct Distant(Box<[Transfer]>);

impl Distant {
    pub(crate) fn channels(&self) -> [&Transfer; 3] {
        [0, 1, 2].map(|channel| &self.0[channel % self.0.len()])
    }

    /// Its vectors, each with the part of a colour that it serves.
    pub(crate) fn split(&self, color: Vec3) -> impl Iterator<Item = (&Transfer, Vec3)> {
        by_channel(&self.0, color)
    }
}

/// The lights of a solve.
pub(crate) struct DirectLighter<'a> {
    pub tracer: &'a Tracer<'a>,
    pub emitters: &'a Emitters,
    /// If it is given, it counts as local light, and no direction bin is solved.
    daylight: Option<Daylight>,
    bins: Vec<Bin>,
    neighbours: Vec<[usize; TUNING.radiosity.neighbour_bins]>,
}

/// How much of the light from `direction` a sample takes in. A translucent one takes some from behind.
#[inline]
fn cosine_factor(tracer: &Tracer, sample: &Hit, direction: Vec3) -> f32 {
    let (cosine, translucency) = (sample.normal.dot(direction), tracer.translucency(&sample.intersection));
    if cosine > 0.0 { cosine * (1.0 - translucency) } else { -cosine * translucency }
}

/// Ray `ray` of `count` that gather a patch's light: its sample, and a direction dense by [`cosine_factor`].
pub(crate) fn gather_ray<'p>(
    tracer: &Tracer,
    samples: &'p [Hit],
    seed: u32,
    ray: u32,
    count: u32,
) -> (&'p Hit, Vec3) {
    let sample = &samples[(hash(seed ^ hash(ray)) % samples.len() as u32) as usize];
    let passes = unit_float(hash(ray ^ hash(seed))) < tracer.translucency(&sample.intersection);
    let direction =
        frame_around(sample.normal) * cosine_direction(lattice_point(ray, count, seeded_point(seed)));
    (sample, if passes { -direction } else { direction })
}

impl<'a> DirectLighter<'a> {
    pub(crate) fn new(tracer: &'a Tracer<'a>, emitters: &'a Emitters, daylight: Option<Daylight>) -> Self {
        let bins = bins::all();
        let nearest = |bin: &Bin| {
            let mut order: Vec<usize> = (0..bins.len()).collect();
            order.sort_by(|&a, &b| {
                bins[b].direction.dot(bin.direction).total_cmp(&bins[a].direction.dot(bin.direction))
            });
            std::array::from_fn(|rank| order[rank + 1])
        };
        Self { tracer, emitters, daylight, neighbours: bins.iter().map(nearest).collect(), bins }
    }

    /// The edges of shadows get more than `rays_per_bin`.
    pub(crate) fn light(&self, patch: &Patch, seed: u32, rays_per_bin: f32) -> Direct {
        // The light on a white frame must not be credited to the dark wall beside it, nor the reverse.
        let albedo_at =
            |sample: &Hit| self.tracer.brdf(&sample.intersection).mean_albedo().max(Vec3::splat(1e-9));
        let (samples, albedo) = patch.samples(seed, albedo_at);
        let samples = &samples;
        let local_lux = self.lamp_lux(samples, seed) + self.emitter_lux(samples, seed, rays_per_bin);
        if let Some(daylight) = &self.daylight {
            return Direct {
                albedo,
                distant: None,
                local_lux: local_lux + self.daylight_lux(daylight, samples, seed, rays_per_bin),
            };
        }
        let lux = self.distant(samples, seed, rays_per_bin);
        let channels = if lux.iter().all(|lux| *lux == Vec3::splat(lux.x)) { 1 } else { 3 };
        let distant =
            || Distant((0..channels).map(|channel| Transfer::from_fn(|bin| lux[bin][channel])).collect());
        Direct { albedo, distant: lux.iter().any(|&lux| lux != Vec3::ZERO).then(distant), local_lux }
    }

    fn daylight_lux(
        &self,
        Daylight { sun, sky }: &Daylight,
        samples: &[Hit],
        seed: u32,
        rays_per_bin: f32,
    ) -> Vec3 {
        let is_open =
            |sample: &Hit, direction| self.tracer.is_clear(sample.start(direction), direction, f32::MAX);
        let sunlit = samples.iter().filter(|sample| sun.lux != Vec3::ZERO && is_open(sample, sun.direction));
        let sun_share = sunlit
            .map(|sample| {
                cosine_factor(self.tracer, sample, sun.direction)
                    * tinted_transmittance(self.tracer, sample.start(sun.direction), sun.direction, f32::MAX)
            })
            .sum::<Vec3>()
            / samples.len() as f32;
        let count = (rays_per_bin.ceil() * (48 + samples.len()) as f32) as u32;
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

    fn distant(&self, samples: &[Hit], seed: u32, rays_per_bin: f32) -> Vec<Vec3> {
        let few = (rays_per_bin.ceil() as usize).min(samples.len());
        let many = ((rays_per_bin * (4 + samples.len() / 4) as f32) as usize).clamp(few, samples.len());
        let (mut lux, mut occluders) = (vec![Vec3::ZERO; bins::COUNT], Occluders::default());
        // Adds some of these bins' rays to their light, and returns what each bin has met.
        let mut trace = |chosen: &[usize], numbers: Range<usize>| {
            let capacity = chosen.len() * numbers.len();
            let (mut rays, mut uses) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
            for &bin in chosen {
                let start = hash(seed ^ hash(bin as u32)) >> 8;
                for ray in numbers.clone().map(|ray| start + ray as u32) {
                    let sample = &samples[(ray % samples.len() as u32) as usize];
                    // The sun needs exact directions. Below the horizon there is only sky, and the bins are wide.
                    let direction = match bin < bins::ABOVE_HORIZON {
                        true => self.bins[bin].direction,
                        false => self.bins[bin].direction_at(seeded_point(ray)),
                    };
                    let cosine_factor = cosine_factor(self.tracer, sample, direction);
                    if cosine_factor > 0.0 {
                        rays.push([sample.start(direction), direction]);
                        uses.push((bin, cosine_factor));
                    }
                }
            }
            let (escapes, mut seen) = (self.tracer.escape(&rays, &mut occluders), [0; bins::COUNT]);
            for (([from, direction], (bin, cosine_factor)), is_lit) in rays.into_iter().zip(uses).zip(escapes)
            {
                if is_lit {
                    lux[bin] += cosine_factor * tinted_transmittance(self.tracer, from, direction, f32::MAX);
                }
                seen[bin] |= if is_lit { LIT } else { SHADOWED };
            }
            seen
        };
        let mut chosen = Vec::from_iter(0..bins::COUNT);
        let seen = trace(&chosen, 0..few);
        // A bin's own rays have no say in whether it gets more, or small openings would lose light.
        chosen.retain(|&bin| {
            self.neighbours[bin].iter().fold(0, |all, &other| all | seen[other]) == LIT | SHADOWED
        });
        trace(&chosen, few..many);
        lux.iter_mut().for_each(|lux| *lux /= few as f32);
        chosen.into_iter().for_each(|bin| lux[bin] *= few as f32 / many as f32);
        lux
    }

    fn lamp_lux(&self, samples: &[Hit], seed: u32) -> Vec3 {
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
            samples.iter().enumerate().map(|(index, sample)| from(group, sample, random(index))).sum::<Vec3>()
        };
        groups.map(from_group).sum::<Vec3>() / samples.len() as f32
    }

    /// Points on emitters and gathering rays, weighted by the balance heuristic. The rays find in-scattered light too.
    fn emitter_lux(&self, samples: &[Hit], seed: u32, rays_per_bin: f32) -> Vec3 {
        if !self.emitters.has_surfaces() && (self.tracer.medium.is_clear() || self.emitters.lamps.is_empty())
        {
            return Vec3::ZERO;
        }
        let count = (rays_per_bin.ceil() * (16 + samples.len()) as f32) as u32;
        let mut lux = Vec3::ZERO;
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
