//! The links from probes to patches: each probe's rays, and the patch or the sky that each one meets.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Mat3, Vec2, Vec3};
use kajo_gi::layout::OCCLUSION_RANGE_M;

use super::draft::DraftRadiance;
use super::ray_grid::{GridRay, PARTS, RayGrid};
use super::sh_fit::{Moments, add_scaled};
use super::site::{Site, seed_of};
use crate::progress::Progress;
use crate::radiosity::{ESCAPED, Patches, Recorder};
use crate::sampling::{frame_around, hash, lattice_point, seeded_point, sphere_direction};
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
    grid: Arc<RayGrid>,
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
        let whole =
            self.met.iter().zip(&self.grid.rays).map(move |(&patch, ray)| (patch, ray.direction, share));
        let parts = self.split.iter().flat_map(move |(ray, parts)| {
            let runs = parts.chunk_by(u32::eq);
            runs.map(move |run| {
                (run[0], self.grid.rays[*ray as usize].direction, share * run.len() as f32 / PARTS as f32)
            })
        });
        whole
            .chain(parts)
            .filter(|link| link.0 != ESCAPED)
            .map(|(patch, direction, share)| (patch, self.turn * direction, share))
    }

    /// The directions in which it sees the sky, with their shares of the sphere.
    pub(super) fn sky(&self) -> impl Iterator<Item = (Vec3, f32)> {
        let open = self.view.sky.iter().zip(&self.grid.rays).filter(|(cover, _)| **cover > 0);
        open.map(|(&cover, ray)| {
            (self.turn * ray.direction, f32::from(cover) / (255.0 * self.met.len() as f32))
        })
    }

    /// What coloured glass adds to the shares of [`Self::links`].
    pub(super) fn link_tints(&self) -> impl Iterator<Item = (u32, Vec3, Vec3)> {
        self.view.tints.iter().flat_map(|&(ray, tint)| {
            let split = self.split.binary_search_by_key(&ray, |split| split.0);
            let met =
                split.map_or(std::slice::from_ref(&self.met[ray as usize]), |index| &self.split[index].1);
            let (direction, share) = (
                self.turn * self.grid.rays[ray as usize].direction,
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
        let count = self.met.len();
        let per_nit = 1.0 / (mean_nits * count as f32 + 1e-6);
        let share_of = |&patch: &u32| {
            radiances.get(patch as usize).map_or(0.0, |radiance| (radiance.peak * per_nit).max_element())
        };
        let shares: Vec<f32> = self.met.iter().map(share_of).collect();
        let need = |ray: usize| {
            (self.grid.neighbours[ray].iter().map(|&other| shares[other].powi(2)).sum::<f32>() / 4.0, ray)
        };
        let mut needy: Vec<(f32, usize)> =
            (0..count).map(need).filter(|need| need.0 > TUNING.links.noisy_share.powi(2)).collect();
        let most = count / TUNING.links.rays_per_split;
        if needy.len() > most {
            needy.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            needy.truncate(most);
            needy.sort_unstable_by_key(|need| need.1);
        }
        self.split = Vec::with_capacity(needy.len());
        for (_, ray) in needy {
            let mut parts = [std::mem::replace(&mut self.met[ray], ESCAPED); PARTS];
            // The casts come first, so that the cache misses of the searches overlap.
            let hits = self.grid.parts[ray].each_ref().map(|part| {
                let Ray { from, direction, hit } = self.cast(tracer, part);
                unless_absorbed(tracer, from, direction, hit)
            });
            for (part, hit) in parts.iter_mut().zip(hits) {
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
    from: Vec3,
    direction: Vec3,
    hit: Option<Hit>,
}

impl LinkedProbe {
    fn new(site: Site, grid: Arc<RayGrid>) -> Self {
        let seed = seed_of(site.level, site.corner);
        let turn = frame_around(sphere_direction(seeded_point(seed)))
            * Mat3::from_rotation_z(TAU * seeded_point(seed ^ 1).x);
        Self { site, turn, grid, met: Vec::new(), split: Vec::new(), view: View::default() }
    }

    /// A ray's origin and direction.
    #[inline]
    fn aim(&self, ray: &GridRay) -> [Vec3; 2] {
        let direction = self.turn * ray.direction;
        [self.site.origins.for_ray(direction, ray.random), direction]
    }

    #[inline]
    fn cast(&self, tracer: &Tracer, ray: &GridRay) -> Ray {
        let [from, direction] = self.aim(ray);
        Ray { from, direction, hit: tracer.cast(from, direction, f32::MAX) }
    }

    /// The rays that are cast, and for each of the grid's, the one of those that stands for it. Only moving things read
    /// the light from behind all of its surfaces, so there one ray serves four.
    fn cast_all(&self, tracer: &Tracer) -> (Vec<Ray>, Vec<u32>) {
        let count = self.grid.rays.len();
        let (mut rays, mut standing_in) = (Vec::with_capacity(count), vec![0; count]);
        let seed = seed_of(self.site.level, self.site.corner);
        for block in self.grid.blocks() {
            let is_behind =
                |&ray: &usize| self.site.origins.is_behind(self.turn * self.grid.rays[ray].direction);
            if block.iter().all(is_behind) {
                block.iter().for_each(|&ray| standing_in[ray] = rays.len() as u32);
                rays.push(
                    self.cast(tracer, &self.grid.rays[block[hash(seed ^ block[0] as u32) as usize % 4]]),
                );
                continue;
            }
            for ray in block {
                standing_in[ray] = rays.len() as u32;
                rays.push(self.cast(tracer, &self.grid.rays[ray]));
            }
        }
        (rays, standing_in)
    }

    /// Gives the rays that it casts to `recorder`. Returns the rest of what they found, and which stands for each.
    fn trace(&self, tracer: &Tracer, emitters: &Emitters, recorder: &mut Recorder) -> (View, Vec<u32>) {
        let (cast, standing_in) = self.cast_all(tracer);
        let rays = Vec::from_iter(standing_in.iter().map(|&ray| &cast[ray as usize]));
        // Errors are relative, and the more sky or emitters a probe sees, the brighter it is. It is squared, as light
        // that a patch wrongly brings indoors shows far more than light that it lacks outdoors.
        let emits = |hit: Hit| {
            self.site.counts_emitters
                && emitters.has_surfaces()
                && tracer.triangle(&hit.intersection).is_emissive
        };
        let (open, count) =
            (rays.iter().filter(|ray| ray.hit.is_none_or(emits)).count() as f32, rays.len() as f32);
        let importance = (1.0 + open / (TUNING.links.min_openness * count)).powi(-2) / count;
        let hits = cast.iter().map(|ray| unless_absorbed(tracer, ray.from, ray.direction, ray.hit));
        recorder.record(hits, TUNING.links.min_patch_scales[self.site.level], importance);

        let sky = self.sky_cover(tracer, &rays);
        let tint = |ray: &Ray, reach: f32| tracer.tint(ray.from, ray.direction, reach);
        let tinted = if tracer.has_tints() { &rays[..] } else { &[] };
        let tints = (0..).zip(tinted).map(|(index, ray)| (index, tint(ray, reach_of(&ray.hit))));
        let view = View {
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
        };
        (view, standing_in)
    }

    fn occlusion(&self, rays: &[&Ray]) -> [i8; 4] {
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
    fn emitted(&self, tracer: &Tracer, emitters: &Emitters, rays: &[&Ray]) -> [Moments; 3] {
        let (site, mut emitted) = (&self.site, <[Moments; 3]>::default());
        if !emitters.has_surfaces() && tracer.medium.is_clear() {
            return emitted;
        }
        let samples = if emitters.has_surfaces() {
            rays.len() as u32 / TUNING.links.rays_per_emitter_sample
        } else {
            0
        };
        let mut add = |direction: Vec3, nits: Vec3, density: f32| {
            let nits = nits / (rays.len() as f32 + 4.0 * PI * density * samples as f32);
            let moments = site.fit.moments(direction);
            (0..3).for_each(|channel| add_scaled(&mut emitted[channel], &moments, nits[channel]));
        };
        for &&Ray { from, direction, ref hit } in rays {
            if let Some((nits, density)) = hit.as_ref().and_then(|hit| emitters.met(tracer, hit, direction)) {
                let passed = tinted_transmittance(tracer, from, direction, reach_of(hit));
                add(direction, nits * passed, density * site.origins.density_scale(from, direction));
            }
            let scattered = in_scattered_nits(tracer, &emitters.lamps, from, direction, reach_of(hit));
            if scattered != Vec3::ZERO {
                add(direction, scattered, 0.0);
            }
        }
        let shift = seeded_point(seed_of(site.level, site.corner) ^ 2);
        for sample in 0..samples {
            let from = site.origins.for_emitter((sample as f32 * 0.414_213_57).fract());
            let light = emitters.sample(tracer, from, lattice_point(sample, samples, shift));
            if let Some(light) = light.filter(|light| tracer.is_clear(from, light.direction, light.reach)) {
                let passed = tinted_transmittance(tracer, from, light.direction, light.reach);
                add(
                    light.direction,
                    light.nits * passed,
                    light.density * site.origins.density_scale(from, light.direction),
                );
            }
        }
        emitted
    }

    fn sky_cover(&self, tracer: &Tracer, rays: &[&Ray]) -> Vec<u8> {
        let mut sky =
            self.grid.sky_cover(&Vec::from_iter(rays.iter().map(|ray| ray.hit.is_none())), |part| {
                let [from, direction] = self.aim(part);
                tracer.is_clear(from, direction, f32::MAX)
            });
        for (cover, ray) in sky.iter_mut().zip(rays).filter(|_| !tracer.medium.is_clear()) {
            *cover = (f32::from(*cover) * transmittance(tracer, self.site.position, ray.direction, f32::MAX))
                .round() as u8;
        }
        sky
    }
}

/// Casts about `rays` from each site, or fewer under an open sky. `patches` gains those that they are the first to hit.
pub(super) fn trace_links(
    tracer: &Tracer,
    emitters: &Emitters,
    patches: &mut Patches,
    sites: Vec<Site>,
    rays: usize,
    progress: Progress,
) -> Vec<LinkedProbe> {
    let open_rays = ((rays as f32 * TUNING.links.open_ray_share) as usize).max(TUNING.rays.floor_per_probe);
    let grids = [rays, open_rays].map(|rays| Arc::new(RayGrid::new(rays)));
    let with_grid = |site: Site| {
        let grid = grids[usize::from(site.openness > TUNING.links.open_sky_share)].clone();
        LinkedProbe::new(site, grid)
    };
    let probes = Vec::from_iter(sites.into_iter().map(with_grid));
    let cast = |index: usize, recorder: &mut Recorder| probes[index].trace(tracer, emitters, recorder);
    let traced = patches.trace(tracer, probes.len(), cast, |share| progress.report(share));
    let linked = probes.into_iter().zip(traced).map(|(probe, ((view, mut standing_in), met))| {
        standing_in.iter_mut().for_each(|ray| *ray = met[*ray as usize]);
        LinkedProbe { met: standing_in, view, ..probe }
    });
    linked.collect()
}
