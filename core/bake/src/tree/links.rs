//! The links from probes to patches: each probe's rays, and the patch or the sky that each one meets.

use std::f32::consts::{FRAC_PI_4, PI, TAU};
use std::sync::Arc;

use glam::{Mat3, Vec2, Vec3};

use super::draft::DraftRadiance;
use super::origins::Origin;
use super::sh_fit::{Moments, add_scaled};
use super::site::{Site, seed_of};
use crate::progress::Progress;
use crate::radiosity::{ESCAPED, Patches, Recorder};
use crate::sampling::{frame_around, lattice_point, seeded_point, sphere_direction};
use crate::trace::medium::{
    in_scattered_nits, reach_of, tinted_transmittance, transmittance, unless_absorbed,
};
use crate::trace::{Emitters, Tracer};
use crate::tuning::TUNING;

const PARTS: usize = TUNING.links.split_side * TUNING.links.split_side;

/// Clarberg's equal-area map from the unit square to the sphere.
fn square_to_sphere(point: Vec2) -> Vec3 {
    let signed = 2.0 * point - 1.0;
    let (u, v) = signed.abs().into();
    let radius = 1.0 - (1.0 - u - v).abs();
    let around = Vec2::from_angle(FRAC_PI_4 * ((v - u) / radius.max(1e-9) + 1.0))
        * radius
        * (2.0 - radius * radius).sqrt();
    around.copysign(signed).extend((1.0 - radius * radius).copysign(1.0 - u - v))
}

/// A direction within the square of one ray of a grid.
fn in_square(side: usize, ray: usize, within: Vec2) -> Vec3 {
    square_to_sphere((Vec2::new((ray % side) as f32, (ray / side) as f32) + within) / side as f32)
}

/// Where in its square each part of a split ray goes. The ray itself is the middle one, and is left out.
fn split_parts() -> impl Iterator<Item = Vec2> {
    let within = |part: usize| {
        (Vec2::new((part % TUNING.links.split_side) as f32, (part / TUNING.links.split_side) as f32) + 0.5)
            / TUNING.links.split_side as f32
    };
    (0..PARTS).filter(|&part| part != PARTS / 2).map(within)
}

/// Where a ray, or a part of a split one, starts. Those beside each other start far apart, which spreads them
/// evenly over the origins.
fn origin_of(site: &Site, side: usize, ray: usize, within: Vec2, direction: Vec3) -> Origin {
    let place =
        Vec2::new((ray % side) as f32, (ray / side) as f32) + (within - 0.5) * TUNING.links.split_side as f32;
    site.origins.for_ray(direction, (place + 1.0).dot(Vec2::new(0.754_877_7, 0.569_840_3)).fract())
}

/// The four squares beside a ray's. The grid's edges fold onto themselves.
fn neighbours(side: usize, ray: usize) -> [usize; 4] {
    let (x, y) = (ray % side, ray / side);
    let (across, down) = (y * side + side - 1 - x, (side - 1 - y) * side + x);
    [
        if x > 0 { ray - 1 } else { down },
        if x + 1 < side { ray + 1 } else { down },
        if y > 0 { ray - side } else { across },
        if y + 1 < side { ray + side } else { across },
    ]
}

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
        let open = self.sky.iter().zip(self.directions.iter()).filter(|(cover, _)| **cover > 0);
        open.map(|(&cover, &direction)| {
            (self.turn * direction, f32::from(cover) / (255.0 * self.met.len() as f32))
        })
    }

    /// What coloured glass adds to the shares of [`Self::links`].
    pub(super) fn link_tints(&self) -> impl Iterator<Item = (u32, Vec3, Vec3)> {
        self.tints.iter().flat_map(|&(ray, tint)| {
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
        self.sky_tints.iter().copied().chain(std::iter::repeat(Vec3::ONE)).take(self.sky().count())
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
    let emitter_samples = if emitters.has_surfaces() { directions.len() / 4 } else { 0 };

    let cast = |index: usize, recorder: &mut Recorder| {
        let site = &sites[index];
        let seed = seed_of(site.level, site.corner);
        let turn = frame_around(sphere_direction(seeded_point(seed)))
            * Mat3::from_rotation_z(TAU * seeded_point(seed ^ 1).x);
        let (mut emitted, mut occlusion) = (<[Moments; 3]>::default(), Moments::default());
        // Rays and points on emitters, weighted by the balance heuristic.
        let mut add_emission = |direction: Vec3, nits: Vec3, density: f32| {
            let nits = nits / (directions.len() as f32 + 4.0 * PI * density * emitter_samples as f32);
            (0..3).for_each(|channel| {
                add_scaled(&mut emitted[channel], &site.fit.moments(direction), nits[channel])
            });
        };

        let cast_ray = |(ray, &direction): (usize, &Vec3)| {
            let direction = turn * direction;
            let origin = origin_of(site, side, ray, Vec2::splat(0.5), direction);
            (tracer.cast(origin.position, direction, f32::MAX), origin, direction)
        };
        let hits: Vec<_> = directions.iter().enumerate().map(cast_ray).collect();
        let escaped: Vec<bool> = hits.iter().map(|ray| ray.0.is_none()).collect();
        let tint = |(ray, (hit, origin, direction)): (u32, &(_, Origin, Vec3))| {
            Some((ray, tracer.tint(origin.position, *direction, reach_of(hit))))
                .filter(|tint| tint.1 != Vec3::ONE)
        };
        let tints = Vec::from_iter((0..).zip(&hits).filter_map(tint));
        // Errors are relative, and the more sky a probe sees, the brighter it is. It is squared, as light
        // that a patch wrongly brings indoors shows far more than light that it lacks outdoors.
        let open = escaped.iter().filter(|&&escaped| escaped).count();
        let importance = (1.0 + open as f32 / (TUNING.links.min_openness * directions.len() as f32)).powi(-2)
            / directions.len() as f32;
        for (hit, Origin { position: from, density_scale }, direction) in hits {
            if let Some(hit) = &hit {
                let nearness =
                    1.0 / (1.0 + (hit.distance() / kajo_gi::layout::OCCLUSION_RANGE_M).powi(2)).powi(2);
                add_scaled(&mut occlusion, &site.fit.moments(direction), nearness / directions.len() as f32);
                if let Some((nits, density)) = emitters.met(tracer, hit, direction) {
                    add_emission(
                        direction,
                        nits * tinted_transmittance(tracer, from, direction, hit.distance()),
                        density * density_scale,
                    );
                }
            }
            let scattered = in_scattered_nits(tracer, &emitters.lamps, from, direction, reach_of(&hit));
            if scattered != Vec3::ZERO {
                add_emission(direction, scattered, 0.0);
            }
            recorder.record(
                unless_absorbed(tracer, from, direction, hit),
                TUNING.links.min_patch_scales[site.level],
                importance,
            );
        }
        for sample in 0..emitter_samples as u32 {
            let (from, density_scale) = site.origins.for_emitter((sample as f32 * 0.414_213_57).fract());
            let light = emitters.sample(
                tracer,
                from,
                lattice_point(sample, emitter_samples as u32, seeded_point(seed ^ 2)),
            );
            if let Some(light) = light.filter(|light| tracer.is_clear(from, light.direction, light.reach)) {
                add_emission(
                    light.direction,
                    light.nits * tinted_transmittance(tracer, from, light.direction, light.reach),
                    light.density * density_scale(light.direction),
                );
            }
        }
        let mut sky = sky_cover(&escaped, side, |ray, within| {
            let direction = turn * in_square(side, ray, within);
            tracer.is_clear(origin_of(site, side, ray, within, direction).position, direction, f32::MAX)
        });
        let sky_tint = |ray: usize| {
            let direction = turn * directions[ray];
            tracer.tint(origin_of(site, side, ray, Vec2::splat(0.5), direction).position, direction, f32::MAX)
        };
        for (cover, &direction) in sky.iter_mut().zip(directions.iter()).filter(|_| !tracer.medium.is_clear())
        {
            *cover = (f32::from(*cover) * transmittance(tracer, site.position, turn * direction, f32::MAX))
                .round() as u8;
        }
        let sky_tints =
            Vec::from_iter((0..sky.len()).filter(|&ray| tracer.has_tints() && sky[ray] > 0).map(sky_tint));
        (
            turn,
            sky,
            (tints, sky_tints),
            emitted,
            site.fit.solve_linear(&occlusion).map(|term| (term * 100.0).round() as i8),
        )
    };
    let traced = patches.trace(tracer, sites.len(), cast, |share| progress.report(share));
    (sites.into_iter().zip(traced))
        .map(|(site, ((turn, sky, (tints, sky_tints), emitted, occlusion), met))| LinkedProbe {
            site,
            turn,
            directions: directions.clone(),
            met,
            split: Vec::new(),
            sky,
            tints,
            sky_tints,
            emitted,
            occlusion,
        })
        .collect()
}

/// Windows are small and bright, so the squares along the sky's edge get more rays.
fn sky_cover(escaped: &[bool], side: usize, is_clear: impl Fn(usize, Vec2) -> bool) -> Vec<u8> {
    let open = escaped.iter().filter(|&&escaped| escaped).count();
    if open == 0 {
        return Vec::new();
    }
    // With this much sky in view, its edge hardly matters.
    let is_sparse = open < 200;
    let cover = |ray: usize| {
        let open_neighbours = neighbours(side, ray).iter().filter(|&&other| escaped[other]).count();
        if !is_sparse || open_neighbours == 0 || open_neighbours == 4 {
            return if escaped[ray] { 255 } else { 0 };
        }
        let clear = usize::from(escaped[ray]) + split_parts().filter(|&within| is_clear(ray, within)).count();
        (clear * 255 / PARTS) as u8
    };
    (0..escaped.len()).map(cover).collect()
}
