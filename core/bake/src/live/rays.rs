//! Each live probe's rays, and what they met.

use std::f32::consts::TAU;

use glam::{Mat3, Vec2, Vec3};
use kajo_gi::layout::live::pack_direction;
use rayon::prelude::*;

use crate::sampling::{frame_around, lattice_point, seeded_point, sphere_direction};
use crate::trace::{Emitters, Hit, Tracer};
use crate::tuning::TUNING;

/// A ray that met a surface.
pub(super) struct Sample {
    pub direction: Vec3,
    pub hit: Hit,
    /// Of the sphere.
    pub share: f32,
}

/// Evenly spread rays, in an order in which neighbours mostly follow each other, and then those aimed at emitters.
pub(super) struct Rays {
    pub met: Vec<Sample>,
    pub escaped: Vec<Vec3>,
    /// Of the evenly spread ones.
    pub count: usize,
}

impl Rays {
    /// The share that escape.
    pub(super) fn openness(&self) -> f32 {
        self.escaped.len() as f32 / self.count as f32
    }

    pub(super) fn hits(&self) -> impl Iterator<Item = &Hit> {
        self.met.iter().map(|sample| &sample.hit)
    }
}

fn morton_code(direction: Vec3) -> u32 {
    let code = pack_direction(direction, 5);
    (0..5).map(|bit| (code >> bit & 1) << (2 * bit) | (code >> (5 + bit) & 1) << (2 * bit + 1)).sum()
}

/// From each probe after the first `skipped`.
pub(super) fn trace_rays(tracer: &Tracer, probes: &[Vec3], skipped: usize, count: usize) -> Vec<Rays> {
    let direction = |ray| sphere_direction(lattice_point(ray, count as u32, Vec2::splat(0.5)));
    let mut directions = Vec::from_iter((0..count as u32).map(direction));
    directions.sort_by_key(|&direction| morton_code(direction));
    // Few of those would meet a bulb. The two kinds are combined by the balance heuristic.
    let emitters = Emitters::new(tracer, []);
    let aimed = if emitters.has_surfaces() { TUNING.live.emitter_rays } else { 0 };
    let sample = |direction: Vec3, hit: Hit| {
        let density = emitters.met(tracer, &hit, direction).map_or(0.0, |met| met.1);
        Sample { direction, hit, share: 1.0 / (count as f32 + aimed as f32 * 2.0 * TAU * density.max(0.0)) }
    };
    let trace = |probe: usize| {
        let seed = probe as u32;
        let turn = frame_around(sphere_direction(seeded_point(seed)))
            * Mat3::from_rotation_z(TAU * seeded_point(!seed ^ 1).x);
        let (from, mut rays) = (probes[probe], Rays { met: Vec::new(), escaped: Vec::new(), count });
        for direction in directions.iter().map(|&direction| turn * direction) {
            match tracer.cast(from, direction, f32::MAX) {
                Some(hit) => rays.met.push(sample(direction, hit)),
                None => rays.escaped.push(direction),
            }
        }
        rays.met.extend((0..aimed).filter_map(|ray| {
            let aim = emitters.sample(tracer, from, lattice_point(ray, aimed, seeded_point(seed)))?;
            let hit = tracer.cast(from, aim.direction, f32::MAX).filter(|hit| hit.distance() >= aim.reach)?;
            emitters.met(tracer, &hit, aim.direction).map(|_| sample(aim.direction, hit))
        }));
        rays
    };
    (skipped..probes.len()).into_par_iter().map(trace).collect()
}
