//! Chooses where the probes stand. Each next one is the candidate that adds most to how well the
//! surfaces are seen, so no two do the same job.

use glam::Vec3;
use rayon::prelude::*;

use super::{DiffuseProbe, look_around, view_quality};
use crate::sampling::{hash_of_place, seeded_point};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// About `count` of the diffuse probes of these levels, chosen by a hash.
fn some_of(diffuse_probes: &[DiffuseProbe], levels: &[usize], count: f32) -> Vec<(u32, Vec3)> {
    let mut chosen: Vec<(u32, Vec3)> = (diffuse_probes.iter())
        .filter(|diffuse_probe| levels.contains(&diffuse_probe.level))
        .map(|diffuse_probe| (hash_of_place(diffuse_probe.position), diffuse_probe.position))
        .collect();
    chosen.sort_by_key(|(order, _)| *order);
    chosen.truncate(count as usize);
    chosen
}

/// Surfaces that reflections will show, each with how much it matters. What is seen from an enclosed
/// place matters most, because in the open the sky is a good enough answer.
fn reflected_surfaces(tracer: &Tracer, viewers: &[(u32, Vec3)]) -> Vec<(Hit, f32)> {
    let seen_from = |&(seed, position): &(u32, Vec3)| {
        let hits: Vec<Hit> =
            look_around(tracer, position, TUNING.reflections.rays_per_viewer, seeded_point(seed))
                .filter_map(|(_, hit)| hit)
                .collect();
        let enclosure = hits.len() as f32 / TUNING.reflections.rays_per_viewer as f32;
        hits.into_iter().map(move |hit| (hit, enclosure.powi(3)))
    };
    viewers.par_iter().flat_map_iter(seen_from).collect()
}

pub(super) fn place(
    tracer: &Tracer,
    diffuse_probes: &[DiffuseProbe],
    max: usize,
    min_gain: f32,
    quality: f32,
) -> Vec<Vec3> {
    if max == 0 {
        return Vec::new();
    }
    let effort = quality.sqrt().clamp(0.4, 2.0);
    let surfaces =
        reflected_surfaces(tracer, &some_of(diffuse_probes, &[1, 2], TUNING.reflections.viewers * effort));
    let rate = |(seed, position): (u32, Vec3)| {
        let distances = look_around(tracer, position, 64, seeded_point(seed))
            .filter_map(|(_, hit)| Some(hit?.distance()));
        let clearance = distances.fold(TUNING.reflections.good_clearance_m, f32::min)
            / TUNING.reflections.good_clearance_m;
        let qualities = surfaces
            .iter()
            .map(|(surface, weight)| clearance * weight * view_quality(tracer, position, surface));
        (position, qualities.collect::<Vec<f32>>())
    };
    // The finer level's are for rooms too small to hold a coarse one.
    let candidates = [1, 2]
        .map(|level| some_of(diffuse_probes, &[level], 0.5 * TUNING.reflections.candidates * effort))
        .concat();
    let candidates: Vec<(Vec3, Vec<f32>)> = candidates.into_par_iter().map(rate).collect();

    let (mut placed, mut best, mut first_gain) = (Vec::new(), vec![0.0; surfaces.len()], 0.0);
    while placed.len() < max {
        let gain_of = |qualities: &[f32]| {
            qualities
                .iter()
                .zip(&best)
                .map(|(quality, best): (_, &f32)| (quality - best).max(0.0))
                .sum::<f32>()
        };
        let gains = candidates.iter().map(|candidate| (gain_of(&candidate.1), candidate));
        let Some((gain, (position, qualities))) = gains.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        first_gain = gain.max(first_gain);
        if gain <= min_gain * first_gain {
            break;
        }
        placed.push(*position);
        best.iter_mut().zip(qualities).for_each(|(best, &quality)| *best = best.max(quality));
    }
    placed
}
