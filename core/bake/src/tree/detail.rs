//! Where half-metre probes are too coarse: the voxels whose corners disagree about a surface's light.

use glam::{IVec3, Vec2, Vec3};
use kajo_gi::layout::{NORMAL_OFFSET_M, VOXEL_M, corner, harmonic_basis};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::bounce::Bounces;
use super::gather::Gathered;
use super::harmonics::{Moments, add_scaled};
use super::response::Response;
use super::voxels::{Candidate, corner_position, receivers, surface_children, surfaces_of};
use crate::trace::Tracer;

const LEVEL: usize = 2;
const DAY_SKY_NITS: f32 = 3000.0;
/// The least disagreement that is worth finer probes, as a share of the light.
const LEAST_SPREAD: f32 = 0.12;
/// What a surface counts for when no probe sees it.
const UNSEEN_SPREAD: f32 = 0.6;

/// As opposed to inside another solid, as most surfaces that no probe sees are.
fn is_in_the_open(tracer: &Tracer, point: Vec3, normal: Vec3) -> bool {
    tracer.cast(point, normal, VOXEL_M[LEVEL]).is_none_or(|landing| landing.is_front)
}

pub(super) fn candidates(
    tracer: &Tracer,
    voxels: &[IVec3],
    probes: &[Gathered],
    bounces: &Bounces,
) -> Vec<Candidate> {
    // The light on an overcast day, and at night.
    let solid_angles = Response::solid_angles();
    let glow = |patch: usize| {
        let glow = bounces.glow(patch as u32);
        let bounced = glow
            .host
            .map(|host| bounces.bounced(host))
            .map_or(Vec3::ZERO, |lux| lux.each_ref().map(|channel| channel.dot(&solid_angles)).into());
        let of_sky = glow.tint.dot(bounced + glow.direct.map_or(0.0, |direct| direct.dot(&solid_angles)));
        Vec2::new(of_sky * DAY_SKY_NITS, 0.0) + glow.local_nits.element_sum()
    };
    let glows: Vec<Vec2> = (0..bounces.count()).into_par_iter().map(glow).collect();
    let light = |probe: &Gathered| {
        let mut sums = <[Moments; 2]>::default();
        let mut add = |moments: &Moments, nits: Vec2| {
            (0..2).for_each(|time| add_scaled(&mut sums[time], moments, nits[time]))
        };
        let fit = &probe.site.fit;
        probe.emitted.iter().for_each(|channel| add(channel, Vec2::ONE));
        probe.landings().for_each(|(patch, direction)| {
            add(&fit.moments(direction), glows[patch as usize] * probe.ray_share())
        });
        probe.sky().for_each(|(direction, share)| {
            add(&fit.moments(direction), Vec2::X * 3.0 * DAY_SKY_NITS * share)
        });
        sums.each_ref().map(fit.solver())
    };
    let lights: FxHashMap<IVec3, _> = probes
        .par_iter()
        .filter(|probe| probe.site.level == LEVEL)
        .map(|probe| (probe.site.corner, (&probe.site, light(probe))))
        .collect();

    let spread_at = |voxel: IVec3, point: Vec3, normal: Vec3| {
        let point = point + normal * NORMAL_OFFSET_M;
        let within = (point - corner_position(LEVEL, voxel)) / VOXEL_M[LEVEL];
        let along = |terms: &[f32; 9]| {
            terms.iter().zip(harmonic_basis(normal)).map(|(a, b)| a * b).sum::<f32>().max(0.0)
        };
        let seen: Vec<Vec2> = (0..8)
            .filter_map(|index| lights.get(&(voxel + corner(index))).filter(|(site, _)| site.reaches(point)))
            .map(|(_, light)| light.each_ref().map(along).into())
            .collect();
        if within.min_element() < 0.0 || within.max_element() > 1.0 {
            return None;
        }
        if seen.is_empty() {
            return is_in_the_open(tracer, point, normal).then_some(UNSEEN_SPREAD);
        }
        let (least, most) = seen
            .iter()
            .fold((Vec2::MAX, Vec2::ZERO), |(least, most), &nits| (least.min(nits), most.max(nits)));
        Some(((most - least) / (most + least + 1e-3)).max_element())
    };
    let candidate = |&voxel: &IVec3| {
        let surfaces = surfaces_of(tracer, LEVEL, voxel);
        let spreads: Vec<f32> = receivers(&surfaces)
            .into_iter()
            .filter_map(|(point, normal)| spread_at(voxel, point, normal))
            .collect();
        let spread = spreads.iter().sum::<f32>() / (spreads.len() + 1) as f32;
        (spread > LEAST_SPREAD).then(|| (spread, surface_children(LEVEL, voxel, &surfaces)))
    };
    voxels.par_iter().filter_map(candidate).collect()
}
