//! Chooses where the probes stand. Each next one is the candidate that adds most to how well the
//! surfaces are seen, so no two do the same job.

use glam::Vec3;
use rayon::prelude::*;

use super::{Spot, look_around, view_quality};
use crate::sampling::{hash, seeded_point};
use crate::trace::{Landing, Tracer};

const CANDIDATES: f32 = 600.0;
const VIEWERS: f32 = 400.0;
const RAYS_PER_VIEWER: u32 = 12;
/// Nearer to a surface than this, that surface fills the capture and the candidate counts for less.
const GOOD_CLEARANCE_M: f32 = 1.0;
/// A probe must add this share of what the first one did.
pub(super) const LEAST_GAIN: f32 = 0.02;

/// About `count` of the spots of these levels, chosen by a hash.
fn some_of(spots: &[Spot], levels: &[usize], count: f32) -> Vec<(u32, Vec3)> {
    let mut chosen: Vec<(u32, Vec3)> = (0..)
        .zip(spots)
        .filter(|(_, spot)| levels.contains(&spot.level))
        .map(|(index, spot)| (hash(index), spot.position))
        .collect();
    chosen.sort_by_key(|(order, _)| *order);
    chosen.truncate(count as usize);
    chosen
}

/// Surfaces that reflections will show, each with how much it matters. What is seen from an enclosed
/// place matters most, because in the open the sky is a good enough answer.
fn reflected_surfaces(tracer: &Tracer, viewers: &[(u32, Vec3)]) -> Vec<(Landing, f32)> {
    let seen_from = |&(seed, position): &(u32, Vec3)| {
        let hits: Vec<Landing> = look_around(tracer, position, RAYS_PER_VIEWER, seeded_point(seed))
            .filter_map(|(_, hit)| hit)
            .collect();
        let enclosure = hits.len() as f32 / RAYS_PER_VIEWER as f32;
        hits.into_iter().map(move |hit| (hit, enclosure.powi(3)))
    };
    viewers.par_iter().flat_map_iter(seen_from).collect()
}

pub(super) fn place(
    tracer: &Tracer,
    spots: &[Spot],
    (most, least_gain): (usize, f32),
    quality: f32,
) -> Vec<Vec3> {
    if most == 0 {
        return Vec::new();
    }
    let effort = quality.sqrt().clamp(0.4, 2.0);
    let surfaces = reflected_surfaces(tracer, &some_of(spots, &[1, 2], VIEWERS * effort));
    let rate = |(seed, position): (u32, Vec3)| {
        let distances = look_around(tracer, position, 64, seeded_point(seed))
            .filter_map(|(_, hit)| Some(hit?.hit.distance));
        let clearance = distances.fold(GOOD_CLEARANCE_M, f32::min) / GOOD_CLEARANCE_M;
        let qualities = surfaces
            .iter()
            .map(|(surface, weight)| clearance * weight * view_quality(tracer, position, surface));
        (position, qualities.collect::<Vec<f32>>())
    };
    // The finer level's are for rooms too small to hold a coarse one.
    let candidates = [1, 2].map(|level| some_of(spots, &[level], 0.5 * CANDIDATES * effort)).concat();
    let candidates: Vec<(Vec3, Vec<f32>)> = candidates.into_par_iter().map(rate).collect();

    let (mut placed, mut best, mut first_gain) = (Vec::new(), vec![0.0; surfaces.len()], 0.0);
    while placed.len() < most {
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
        if gain <= least_gain * first_gain {
            break;
        }
        placed.push(*position);
        best.iter_mut().zip(qualities).for_each(|(best, &quality)| *best = best.max(quality));
    }
    placed
}
