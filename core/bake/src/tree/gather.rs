//! Each probe's rays, and what they met.

use std::f32::consts::{FRAC_PI_4, PI, TAU};

use glam::{Mat3, Vec2, Vec3};

use super::Progress;
use super::harmonics::{Moments, add_scaled};
use super::patches::{ESCAPED, Patches, Recorder};
use super::site::Site;
use crate::sampling::{frame_around, hash, lattice_point, seeded_point, sphere_direction};
use crate::trace::{Emitters, Tracer};

/// The smallest patches that a probe of each level sees, as a power of two metres.
const LEAST_SCALES: [i32; 4] = [0, 0, -1, -2];
/// At the edge of the sky, a ray's square is covered again by this many a side.
const SKY_SPLIT: usize = 3;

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

/// A probe and its rays, which form a square grid turned at random.
pub(super) struct Gathered {
    pub site: Site,
    turn: Mat3,
    directions: std::sync::Arc<[Vec3]>,
    met: Vec<u32>,
    /// For each ray, how much of its square is sky, in 255ths. Empty if none is.
    sky: Vec<u8>,
    /// The light of emissive surfaces, by colour channel.
    pub emitted: [Moments; 3],
    pub occlusion: [i8; 4],
}

impl Gathered {
    /// The patch and direction of each ray that met one. Each counts for [`Self::ray_share`].
    pub(super) fn landings(&self) -> impl Iterator<Item = (u32, Vec3)> {
        let landed = self.met.iter().zip(self.directions.iter()).filter(|(patch, _)| **patch != ESCAPED);
        landed.map(|(&patch, &direction)| (patch, self.turn * direction))
    }

    pub(super) fn ray_share(&self) -> f32 {
        1.0 / self.met.len() as f32
    }

    /// The directions in which it sees the sky, with their shares of the sphere.
    pub(super) fn sky(&self) -> impl Iterator<Item = (Vec3, f32)> {
        let open = self.sky.iter().zip(self.directions.iter()).filter(|(cover, _)| **cover > 0);
        open.map(|(&cover, &direction)| (self.turn * direction, f32::from(cover) / 255.0 * self.ray_share()))
    }
}

/// Casts about `rays` from each site.
pub(super) fn gather(
    tracer: &Tracer,
    emitters: &Emitters,
    patches: &mut Patches,
    sites: Vec<Site>,
    rays: usize,
    progress: Progress,
) -> Vec<Gathered> {
    let side = rays.isqrt().next_multiple_of(2);
    let in_square = |ray: usize, within: Vec2| {
        square_to_sphere((Vec2::new((ray % side) as f32, (ray / side) as f32) + within) / side as f32)
    };
    let directions: std::sync::Arc<[Vec3]> =
        (0..side * side).map(|ray| in_square(ray, Vec2::splat(0.5))).collect();
    let emitter_samples = if emitters.has_surfaces() { directions.len() / 4 } else { 0 };

    let cast = |_: &Patches, index: usize, recorder: &mut Recorder| {
        let site = &sites[index];
        let seed =
            site.corner.to_array().iter().fold(site.level as u32, |seed, &axis| hash(seed ^ axis as u32));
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

        let mut escaped = Vec::with_capacity(directions.len());
        for direction in directions.iter().map(|&direction| turn * direction) {
            let landing = tracer.cast(site.position, direction, f32::MAX);
            if let Some(landing) = &landing {
                let nearness = 1.0 / (1.0 + landing.hit.distance.powi(2)).powi(2);
                add_scaled(&mut occlusion, &site.fit.moments(direction), nearness / directions.len() as f32);
                if let Some((nits, density)) = emitters.met(tracer, landing, direction) {
                    add_emission(direction, nits, density);
                }
            }
            escaped.push(landing.is_none());
            recorder.record(landing, LEAST_SCALES[site.level]);
        }
        for sample in 0..emitter_samples as u32 {
            let light = emitters.sample(
                tracer,
                site.position,
                lattice_point(sample, emitter_samples as u32, seeded_point(seed ^ 2)),
            );
            if let Some(light) =
                light.filter(|light| tracer.is_clear(site.position, light.direction, light.reach))
            {
                add_emission(light.direction, light.nits, light.density);
            }
        }
        let sky = sky_cover(&escaped, side, |ray, within| {
            tracer.is_clear(site.position, turn * in_square(ray, within), f32::MAX)
        });
        (turn, sky, emitted, site.fit.solve_linear(&occlusion).map(|term| (term * 100.0).round() as i8))
    };
    let traced = patches.trace(tracer, sites.len(), cast, |share| progress.report(share));
    (sites.into_iter().zip(traced))
        .map(|(site, ((turn, sky, emitted, occlusion), met))| Gathered {
            site,
            turn,
            directions: directions.clone(),
            met,
            sky,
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
        let (x, y) = (ray % side, ray / side);
        // The square's edges fold onto themselves.
        let (across, down) = (y * side + side - 1 - x, (side - 1 - y) * side + x);
        let neighbours = [
            if x > 0 { ray - 1 } else { down },
            if x + 1 < side { ray + 1 } else { down },
            if y > 0 { ray - side } else { across },
            if y + 1 < side { ray + side } else { across },
        ];
        // A square's own ray has no say in whether it gets more, or small openings would lose light.
        let open_neighbours = neighbours.iter().filter(|&&other| escaped[other]).count();
        if !is_sparse || open_neighbours == 0 || open_neighbours == 4 {
            return if escaped[ray] { 255 } else { 0 };
        }
        let parts = SKY_SPLIT * SKY_SPLIT;
        let within = |part: usize| {
            (Vec2::new((part % SKY_SPLIT) as f32, (part / SKY_SPLIT) as f32) + 0.5) / SKY_SPLIT as f32
        };
        let clear = (0..parts)
            .filter(|&part| if part == parts / 2 { escaped[ray] } else { is_clear(ray, within(part)) });
        (clear.count() * 255 / parts) as u8
    };
    (0..escaped.len()).map(cover).collect()
}
