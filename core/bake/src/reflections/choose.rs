//! Finds, for each diffuse probe, the reflection probes that see what a reflection there would show.

use glam::{Vec2, Vec3};
use kajo_gi::layout::Choice;
use rayon::prelude::*;

use super::{DiffuseProbe, look_around, view_quality};
use crate::space::visibility::is_visible;
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

pub(super) fn choose(tracer: &Tracer, diffuse_probes: &[DiffuseProbe], probes: &[Vec3]) -> Vec<Choice> {
    if probes.is_empty() {
        return vec![Choice::default(); diffuse_probes.len()];
    }
    diffuse_probes.par_iter().map(|diffuse_probe| choice_at(tracer, diffuse_probe.position, probes)).collect()
}

/// The probes worth scoring, and whether each is in plain sight.
fn contenders(tracer: &Tracer, from: Vec3, probes: &[Vec3]) -> Vec<(usize, bool)> {
    let mut nearest: Vec<usize> = (0..probes.len()).collect();
    nearest.sort_by(|&a, &b| probes[a].distance_squared(from).total_cmp(&probes[b].distance_squared(from)));
    let with_visibility = |&probe: &usize| (probe, is_visible(tracer, from, probes[probe]));
    let mut contenders: Vec<(usize, bool)> =
        nearest.iter().take(TUNING.reflections.nearest).map(with_visibility).collect();
    contenders.sort_by_key(|&(_, is_seen)| !is_seen);
    contenders.truncate(TUNING.reflections.scored);
    contenders
}

fn choice_at(tracer: &Tracer, from: Vec3, probes: &[Vec3]) -> Choice {
    // The same directions everywhere, so that neighbours choose alike.
    let rays: Vec<(Vec3, Option<Hit>)> =
        look_around(tracer, from, TUNING.reflections.agreement_rays, Vec2::splat(0.5)).collect();
    let score = |(probe, is_seen): (usize, bool)| {
        let agrees = |(way, hit): &&(Vec3, Option<Hit>)| match hit {
            Some(surface) => view_quality(tracer, probes[probe], surface) > 0.0,
            None => tracer.is_clear(probes[probe], *way, f32::MAX),
        };
        let agreement = rays.iter().filter(agrees).count() as f32 / TUNING.reflections.agreement_rays as f32;
        // Under a table most rays meet what no probe sees, yet one in plain sight is still of this room.
        let trust = if is_seen {
            1.0
        } else {
            ((agreement - TUNING.reflections.agreement[0])
                / (TUNING.reflections.agreement[1] - TUNING.reflections.agreement[0]))
                .clamp(0.0, 1.0)
        };
        (probe as u8, trust * (agreement + 0.1).powi(2) / (1.0 + probes[probe].distance_squared(from)), trust)
    };
    let mut scored: Vec<(u8, f32, f32)> = contenders(tracer, from, probes).into_iter().map(score).collect();
    scored.sort_by(|a, b| b.1.total_cmp(&a.1));
    scored.resize(TUNING.reflections.scored, (0, 0.0, 0.0));

    // Counting from the third's score makes a probe's weight reach zero just as it loses its place.
    let [first, second] = [0, 1].map(|place| scored[place].1 - scored[2].1);
    let total = (255.0 * scored[0].2).round();
    let second_weight = (total * second / (first + second).max(1e-20)).round();
    Choice {
        probes: [scored[0].0, scored[1].0],
        weights: [(total - second_weight) as u8, second_weight as u8],
    }
}
