//! The links from probes to patches: each probe's rays, and the patch or the sky that each one meets.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Mat3, Vec2, Vec3};
use kajo_gi::layout::OCCLUSION_RANGE_M;

use super::draft::DraftRadiance;
use super::origins::Origin;
use super::ray_grid::{PARTS, in_square, neighbours, origin_of, sky_cover, split_parts};
use super::sh_fit::{Moments, add_scaled};
use super::site::{Site, seed_of};
use crate::progress::Progress;
use crate::radiosity::{ESCAPED, Patches, Recorder};
use crate::sampling::{frame_around, lattice_point, seeded_point, sphere_direction};
use crate::trace::medium::{
    in_scattered_nits, reach_of, tinted_transmittance, transmittance, unless_absorbed,
};
use crate::trace::{Emitters, Hit, Tracer};
use crate::tuning::TUNING;

/// A probe and its rays, which form a square grid turned at random.
///
/// Rays are split where much light comes from. That is judged from a ray's neighbours, never from the ray
/// itself, or small openings would lose light.
pub(super) struct LinkedProbe {
    pub site: Site,
    turn: Mat3,
    directions: Arc<[Vec3]>,
    met: Vec<u32>,
    /// The patches that the parts of split rays met, in place of their entries in `met`.
    split: Vec<(u32, [u32; PARTS])>,
    pub view: View,
}

/// What a probe's rays found, besides patches.
#[derive(Default)]
pub(super) struct View {
    /// For each ray, how much of its square is sky, in 255ths. Empty if none is.
    sky: Vec<u8>,
    /// The rays that pass coloured glass, in order, each with the colour that it gets.
    tints: Vec<(u32, Vec3)>,
    /// The same for each that sees any sky, whether or not its middle does. Empty if the scene has no such glass.
    sky_tints: Vec<Vec3>,
    /// The light of emissive surfaces, by colour channel.
    pub emitted: [Moments; 3],
    pub occlusion: [i8; 4],
}

impl LinkedProbe {
    /// The patches that rays met, with their directions and shares of the sphere.
    pub(super) fn links(&self) -> impl Iterator<Item = (u32, Vec3, f32)> {
        let share = 1.0 / self.met.len() as f32;
        let whole = self
            .met
            .iter()
            .zip(self.directions.iter())
            .map(move |(&patch, &direction)| (patch, direction, share));
        let parts = self.split.iter().flat_map(move |(ray, parts)| {
            let runs = parts.chunk_by(u32::eq);
            runs.map(move |run| {
                (run[0], self.directions[*ray as usize], share * run.len() as f32 / PARTS as f32)
            })
        });
        whole
            .chain(parts)
            .filter(|link| link.0 != ESCAPED)
            .map(|(patch, direction, share)| (patch, self.turn * direction, share))
    }

    /// The directions in which it sees the sky, with their shares of the sphere.
    pub(super) fn sky(&self) -> impl Iterator<Item = (Vec3, f32)> {
        let open = self.view.sky.iter().zip(self.directions.iter()).filter(|(cover, _)| **cover > 0);
        open.map(|(&cover, &direction)| {
            (self.turn * direction, f32::from(cover) / (255.0 * self.met.len() as f32))
        })
    }

    /// What coloured glass adds to the shares of [`Self::links`].
    pub(super) fn link_tints(&self) -> impl Iterator<Item = (u32, Vec3, Vec3)> {
        self.view.tints.iter().flat_map(|&(ray, tint)| {
            let split = self.split.binary_search_by_key(&ray, |split| split.0);
            let met =
                split.map_or(std::slice::from_ref(&self.met[ray as usize]), |index| &self.split[index].1);
            let (direction, share) = (
                self.turn * self.directions[ray as usize],
                (tint - 1.0) / (met.len() * self.met.len()) as f32,
            );
            met.iter().filter(|&&patch| patch != ESCAPED).map(move |&patch| (patch, direction, share))
        })
    }

    /// The colour that glass gives each of [`Self::sky`].
    pub(super) fn sky_tints(&self) -> impl Iterator<Item = Vec3> {
        self.view.sky_tints.iter().copied().chain(std::iter::repeat(Vec3::ONE)).take(self.sky().count())
    }

    /// Splits the rays that bring the most of its `mean_nits`.
    pub(super) fn split_bright_rays(
        &mut self,
        tracer: &Tracer,
        patches: &Patches,
        radiances: &[DraftRadiance],
        mean_nits: Vec2,
    ) {
        let (count, side) = (self.met.len(), self.met.len().isqrt());
        let per_nit = 1.0 / (mean_nits * count as f32 + 1e-6);
        let share_of = |&patch: &u32| {
            radiances.get(patch as usize).map_or(0.0, |radiance| (radiance.peak * per_nit).max_element())
        };
        let shares: Vec<f32> = self.met.iter().map(share_of).collect();
        let need = |ray: usize| {
            (neighbours(side, ray).iter().map(|&other| shares[other].powi(2)).sum::<f32>() / 4.0, ray)
        };
        let mut needy: Vec<(f32, usize)> = (0..count)
            .map(need)
            .filter(|need| need.0 > TUNING.links.noisy_share * TUNING.links.noisy_share)
            .collect();
        needy.sort_by(|a, b| b.0.total_cmp(&a.0));
        needy.truncate(count / (PARTS - 1));
        needy.sort_by_key(|need| need.1);
        self.split = Vec::with_capacity(needy.len());
        for (_, ray) in needy {
            let mut parts = [std::mem::replace(&mut self.met[ray], ESCAPED); PARTS];
            for (part, within) in parts.iter_mut().zip(split_parts()) {
                let direction = self.turn * in_square(side, ray, within);
                let from = origin_of(&self.site, side, ray, within, direction).position;
                let hit = unless_absorbed(tracer, from, direction, tracer.cast(from, direction, f32::MAX));
                let find =
                    |hit| patches.find(&hit, TUNING.links.min_patch_scales[self.site.level]).unwrap_or(*part);
                *part = hit.map_or(ESCAPED, find);
            }
            parts.sort_unstable();
            self.split.push((ray as u32, parts));
        }
    }
}

/// One of a probe's rays, and what it met.
struct Ray {
    origin: Origin,
    direction: Vec3,
    hit: Option<Hit>,
}

impl LinkedProbe {
    fn new(site: Site, directions: Arc<[Vec3]>) -> Self {
        let seed = seed_of(site.level, site.corner);
        let turn = frame_around(sphere_direction(seeded_point(seed)))
            * Mat3::from_rotation_z(TAU * seeded_point(seed ^ 1).x);
        Self { site, turn, directions, met: Vec::new(), split: Vec::new(), view: View::default() }
    }

    /// Gives its rays to `recorder`, and returns the rest of what they found.
    fn trace(&self, tracer: &Tracer, emitters: &Emitters, recorder: &mut Recorder) -> View {
        let side = self.directions.len().isqrt();
        let cast = |(ray, &direction): (usize, &Vec3)| {
            let direction = self.turn * direction;
            let origin = origin_of(&self.site, side, ray, Vec2::splat(0.5), direction);
            Ray { hit: tracer.cast(origin.position, direction, f32::MAX), origin, direction }
        };
        let rays = Vec::from_iter(self.directions.iter().enumerate().map(cast));
        // Errors are relative, and the more sky a probe sees, the brighter it is. It is squared, as light
        // that a patch wrongly brings indoors shows far more than light that it lacks outdoors.
        let (open, count) = (rays.iter().filter(|ray| ray.hit.is_none()).count() as f32, rays.len() as f32);
        let importance = (1.0 + open / (TUNING.links.min_openness * count)).powi(-2) / count;
        let hits =
            rays.iter().map(|ray| unless_absorbed(tracer, ray.origin.position, ray.direction, ray.hit));
        recorder.record(hits, TUNING.links.min_patch_scales[self.site.level], importance);

        let sky = self.sky_cover(tracer, &rays);
        let tint = |ray: &Ray, reach: f32| tracer.tint(ray.origin.position, ray.direction, reach);
        let tinted = if tracer.has_tints() { &rays[..] } else { &[] };
        let tints = (0..).zip(tinted).map(|(index, ray)| (index, tint(ray, reach_of(&ray.hit))));
        View {
            tints: tints.filter(|tint| tint.1 != Vec3::ONE).collect(),
            sky_tints: tinted
                .iter()
                .zip(&sky)
                .filter(|ray| *ray.1 > 0)
                .map(|ray| tint(ray.0, f32::MAX))
                .collect(),
            sky,
            emitted: self.emitted(tracer, emitters, &rays),
            occlusion: self.occlusion(&rays),
        }
    }

    fn occlusion(&self, rays: &[Ray]) -> [i8; 4] {
        let mut sum = Moments::default();
        for ray in rays {
            let distance = reach_of(&ray.hit) / OCCLUSION_RANGE_M;
            // From further off, a surface counts for under a tenth of a step.
            if distance < 6.0 {
                let nearness = (1.0 + distance * distance).powi(-2);
                add_scaled(&mut sum, &self.site.fit.moments(ray.direction), nearness / rays.len() as f32);
            }
        }
        self.site.fit.solve_linear(&sum).map(|term| (term * 100.0).round() as i8)
    }

    /// Its rays and points on emitters, weighted by the balance heuristic. The rays find in-scattered light too.
    fn emitted(&self, tracer: &Tracer, emitters: &Emitters, rays: &[Ray]) -> [Moments; 3] {
        let (site, mut emitted) = (&self.site, <[Moments; 3]>::default());
        if !emitters.has_surfaces() && tracer.medium.is_clear() {
            return emitted;
        }
        let samples = if emitters.has_surfaces() { rays.len() as u32 / 4 } else { 0 };
        let mut add = |direction: Vec3, nits: Vec3, density: f32| {
            let nits = nits / (rays.len() as f32 + 4.0 * PI * density * samples as f32);
            let moments = site.fit.moments(direction);
            (0..3).for_each(|channel| add_scaled(&mut emitted[channel], &moments, nits[channel]));
        };
        for &Ray { origin: Origin { position: from, density_scale }, direction, ref hit } in rays {
            if let Some((nits, density)) = hit.as_ref().and_then(|hit| emitters.met(tracer, hit, direction)) {
                let passed = tinted_transmittance(tracer, from, direction, reach_of(hit));
                add(direction, nits * passed, density * density_scale);
            }
            let scattered = in_scattered_nits(tracer, &emitters.lamps, from, direction, reach_of(hit));
            if scattered != Vec3::ZERO {
                add(direction, scattered, 0.0);
            }
        }
        let shift = seeded_point(seed_of(site.level, site.corner) ^ 2);
        for sample in 0..samples {
            let (from, density_scale) = site.origins.for_emitter((sample as f32 * 0.414_213_57).fract());
            let light = emitters.sample(tracer, from, lattice_point(sample, samples, shift));
            if let Some(light) = light.filter(|light| tracer.is_clear(from, light.direction, light.reach)) {
                let passed = tinted_transmittance(tracer, from, light.direction, light.reach);
                add(light.direction, light.nits * passed, light.density * density_scale(light.direction));
            }
        }
        emitted
    }

    fn sky_cover(&self, tracer: &Tracer, rays: &[Ray]) -> Vec<u8> {
        let side = rays.len().isqrt();
        let mut sky =
            sky_cover(&Vec::from_iter(rays.iter().map(|ray| ray.hit.is_none())), side, |ray, within| {
                let direction = self.turn * in_square(side, ray, within);
                tracer.is_clear(
                    origin_of(&self.site, side, ray, within, direction).position,
                    direction,
                    f32::MAX,
                )
            });
        for (cover, ray) in sky.iter_mut().zip(rays).filter(|_| !tracer.medium.is_clear()) {
            *cover = (f32::from(*cover) * transmittance(tracer, self.site.position, ray.direction, f32::MAX))
                .round() as u8;
        }
        sky
    }
}

/// Casts about `rays` from each site. `patches` gains those that they are the first to hit.
pub(super) fn trace_links(
    tracer: &Tracer,
    emitters: &Emitters,
    patches: &mut Patches,
    sites: Vec<Site>,
    rays: usize,
    progress: Progress,
) -> Vec<LinkedProbe> {
    let side = rays.isqrt().next_multiple_of(2);
    let directions: Arc<[Vec3]> =
        (0..side * side).map(|ray| in_square(side, ray, Vec2::splat(0.5))).collect();
    let probes = Vec::from_iter(sites.into_iter().map(|site| LinkedProbe::new(site, directions.clone())));
    let cast = |index: usize, recorder: &mut Recorder| probes[index].trace(tracer, emitters, recorder);
    let traced = patches.trace(tracer, probes.len(), cast, |share| progress.report(share));
    probes.into_iter().zip(traced).map(|(probe, (view, met))| LinkedProbe { met, view, ..probe }).collect()
}
