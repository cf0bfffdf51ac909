//! Where half-metre probes are too coarse: the voxels whose corners disagree about a surface's light.

use glam::{IVec3, Vec2, Vec3};
use kajo_gi::layout::{NORMAL_OFFSET_M, VOXEL_M};
use rayon::prelude::*;

use super::draft::{DraftLevel, DraftLight};
use super::kept::Kept;
use super::links::LinkedProbe;
use super::site::Site;
use super::voxels::{Voxels, receivers, surface_children, surfaces_of};
use crate::space::visibility::is_visible;
use crate::trace::Tracer;
use crate::tuning::TUNING;

const LEVEL: usize = 2;

/// `None` inside another solid, where most surfaces that no probe sees are.
fn spread_at(tracer: &Tracer, draft: &DraftLevel, point: Vec3, normal: Vec3) -> Option<f32> {
    let point = point + normal * NORMAL_OFFSET_M;
    let reaches = |site: &Site| site.clips.contain(site.offset_to(point), 0.0);
    if !draft.around(point).any(|(site, _)| reaches(site)) {
        return tracer
            .cast(point, normal, VOXEL_M[LEVEL])
            .is_none_or(|hit| hit.is_front)
            .then_some(TUNING.voxels.unseen_spread);
    }
    // A plane along a moulding can cut off a ceiling that its probe sees. Those that are left then agree, but are wrong.
    let (min, max) = (draft.around(point))
        .filter(|(site, _)| reaches(site) || is_visible(tracer, site.position, point))
        .map(|(_, light)| light.along(normal))
        .fold((Vec2::MAX, Vec2::ZERO), |(min, max), nits| (min.min(nits), max.max(nits)));
    Some(((max - min) / (max + min + 1e-3)).max_element())
}

/// Adds the finest level, the worst disagreement first, until the tree has `max_probes`.
pub(super) fn choose_detail_voxels(
    tracer: &Tracer,
    voxels: &mut Voxels,
    probes: &[LinkedProbe],
    drafts: &[DraftLight],
    kept: &Kept,
    min_spread: f32,
    max_probes: usize,
) {
    let draft = DraftLevel::new(LEVEL, probes, drafts, kept.drafts());
    let candidate = |&voxel: &IVec3| {
        if let Some(children) = kept.children_of(LEVEL, voxel) {
            return Some((f32::MAX, children));
        }
        let surfaces = surfaces_of(tracer, LEVEL, voxel);
        let spreads: Vec<f32> = receivers(&surfaces)
            .into_iter()
            .filter_map(|(point, normal)| spread_at(tracer, &draft, point, normal))
            .collect();
        let spread = spreads.iter().sum::<f32>() / (spreads.len() + 1) as f32;
        (spread > min_spread).then(|| (spread, surface_children(LEVEL, voxel, &surfaces)))
    };
    let candidates = voxels.chosen[LEVEL].par_iter().filter_map(candidate).collect();
    voxels.add(LEVEL + 1, candidates, max_probes);
}
