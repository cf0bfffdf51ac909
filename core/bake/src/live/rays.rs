//! Each live probe's rays, and what they met.

use std::f32::consts::TAU;

use glam::{Mat3, Vec2, Vec3};
use kajo_gi::layout::live::pack_direction;
use rayon::prelude::*;

use crate::sampling::{frame_around, lattice_point, seeded_point, sphere_direction};
use crate::trace::{Hit, Tracer};

/// Directions that are evenly spread, and in an order in which neighbours mostly follow each other.
pub(super) struct Rays(pub Vec<(Vec3, Option<Hit>)>);

impl Rays {
    /// The share that escape.
    pub(super) fn openness(&self) -> f32 {
        1.0 - self.hits().count() as f32 / self.0.len() as f32
    }

    pub(super) fn hits(&self) -> impl Iterator<Item = &Hit> {
        self.0.iter().filter_map(|(_, hit)| hit.as_ref())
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
    let trace = |probe: usize| {
        let seed = probe as u32;
        let turn = frame_around(sphere_direction(seeded_point(seed)))
            * Mat3::from_rotation_z(TAU * seeded_point(!seed ^ 1).x);
        let cast =
            |&direction: &Vec3| (turn * direction, tracer.cast(probes[probe], turn * direction, f32::MAX));
        Rays(directions.iter().map(cast).collect())
    };
    (skipped..probes.len()).into_par_iter().map(trace).collect()
}
