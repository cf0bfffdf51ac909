//! Finds, for each diffuse probe, the reflection probes that see what a reflection there would show.

use glam::{Vec2, Vec3};
use kajo_gi::layout::Choice;
use rayon::prelude::*;

use super::{Spot, look_around, view_quality};
use crate::space::sight::sees;
use crate::trace::{Landing, Tracer};

const RAYS: u32 = 16;
/// Of this many nearest probes, `RIVALS` are scored, those in plain sight first.
const NEAREST: usize = 10;
const RIVALS: usize = 4;
/// A probe that agrees with less than the first share of the rays is of another room. From the second
/// it is trusted fully.
const AGREEMENT: [f32; 2] = [0.25, 0.5];

pub(super) fn choose(tracer: &Tracer, spots: &[Spot], probes: &[Vec3]) -> Vec<Choice> {
    if probes.is_empty() {
        return vec![Choice::default(); spots.len()];
    }
    spots.par_iter().map(|spot| choice_at(tracer, spot.position, probes)).collect()
}

/// The probes worth scoring, and whether each is in plain sight.
fn rivals(tracer: &Tracer, from: Vec3, probes: &[Vec3]) -> Vec<(usize, bool)> {
    let mut nearest: Vec<usize> = (0..probes.len()).collect();
    nearest.sort_by(|&a, &b| probes[a].distance_squared(from).total_cmp(&probes[b].distance_squared(from)));
    let in_sight = |&probe: &usize| (probe, sees(tracer, from, probes[probe]));
    let mut rivals: Vec<(usize, bool)> = nearest.iter().take(NEAREST).map(in_sight).collect();
    rivals.sort_by_key(|&(_, is_in_sight)| !is_in_sight);
    rivals.truncate(RIVALS);
    rivals
}

fn choice_at(tracer: &Tracer, from: Vec3, probes: &[Vec3]) -> Choice {
    // The same directions everywhere, so that neighbours choose alike.
    let rays: Vec<(Vec3, Option<Landing>)> = look_around(tracer, from, RAYS, Vec2::splat(0.5)).collect();
    let score = |(probe, is_in_sight): (usize, bool)| {
        let agrees = |(way, hit): &&(Vec3, Option<Landing>)| match hit {
            Some(surface) => view_quality(tracer, probes[probe], surface) > 0.0,
            None => tracer.is_clear(probes[probe], *way, f32::MAX),
        };
        let agreement = rays.iter().filter(agrees).count() as f32 / RAYS as f32;
        // Under a table most rays meet what no probe sees, yet one in plain sight is still of this room.
        let trust = if is_in_sight {
            1.0
        } else {
            ((agreement - AGREEMENT[0]) / (AGREEMENT[1] - AGREEMENT[0])).clamp(0.0, 1.0)
        };
        (probe as u8, trust * (agreement + 0.1).powi(2) / (1.0 + probes[probe].distance_squared(from)), trust)
    };
    let mut scored: Vec<(u8, f32, f32)> = rivals(tracer, from, probes).into_iter().map(score).collect();
    scored.sort_by(|a, b| b.1.total_cmp(&a.1));
    scored.resize(RIVALS, (0, 0.0, 0.0));

    // Counting from the third's score makes a probe's weight reach zero just as it loses its place.
    let [first, second] = [0, 1].map(|place| scored[place].1 - scored[2].1);
    let total = (255.0 * scored[0].2).round();
    let second_weight = (total * second / (first + second).max(1e-20)).round();
    Choice {
        probes: [scored[0].0, scored[1].0],
        weights: [(total - second_weight) as u8, second_weight as u8],
    }
}
