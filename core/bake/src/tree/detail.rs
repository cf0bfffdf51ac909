//! Where half-metre probes are too coarse: the voxels whose corners disagree about a surface's light.

use glam::{IVec3, Vec2, Vec3};
use kajo_gi::layout::{NORMAL_OFFSET_M, VOXEL_M};
use rayon::prelude::*;

use super::draft::DraftLevel;
use super::site::Site;
use super::voxels::{Candidate, receivers, surface_children, surfaces_of};
use crate::space::sight::sees;
use crate::trace::Tracer;

const LEVEL: usize = 2;
/// The least disagreement that is worth finer probes, as a share of the light.
const LEAST_SPREAD: f32 = 0.12;
/// What a surface counts for when no probe sees it.
const UNSEEN_SPREAD: f32 = 0.6;

/// `None` inside another solid, where most surfaces that no probe sees are.
fn spread_at(tracer: &Tracer, draft: &DraftLevel, (point, normal): (Vec3, Vec3)) -> Option<f32> {
    let point = point + normal * NORMAL_OFFSET_M;
    let reaches = |site: &Site| site.clips.contain(site.offset_to(point), 0.0);
    if !draft.around(point).any(|(site, _)| reaches(site)) {
        return tracer
            .cast(point, normal, VOXEL_M[LEVEL])
            .is_none_or(|landing| landing.is_front)
            .then_some(UNSEEN_SPREAD);
    }
    // A plane along a moulding can cut off a ceiling that its probe sees. Those that are left then agree, but are wrong.
    let (least, most) = (draft.around(point))
        .filter(|(site, _)| reaches(site) || sees(tracer, site.position, point))
        .map(|(_, light)| light.along(normal))
        .fold((Vec2::MAX, Vec2::ZERO), |(least, most), nits| (least.min(nits), most.max(nits)));
    Some(((most - least) / (most + least + 1e-3)).max_element())
}

pub(super) fn candidates(tracer: &Tracer, voxels: &[IVec3], draft: &DraftLevel) -> Vec<Candidate> {
    let candidate = |&voxel: &IVec3| {
        let surfaces = surfaces_of(tracer, LEVEL, voxel);
        let spreads: Vec<f32> = receivers(&surfaces)
            .into_iter()
            .filter_map(|receiver| spread_at(tracer, draft, receiver))
            .collect();
        let spread = spreads.iter().sum::<f32>() / (spreads.len() + 1) as f32;
        (spread > LEAST_SPREAD).then(|| (spread, surface_children(LEVEL, voxel, &surfaces)))
    };
    voxels.par_iter().filter_map(candidate).collect()
}
