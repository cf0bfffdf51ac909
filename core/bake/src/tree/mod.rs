//! The bake of one cell's tree: precomputed radiance transfer (PRT) from the sun and the sky to probes of
//! L2 spherical harmonics. [`bake`] lists the stages, and docs/gi-tree.md describes them.

mod clip_planes;
mod compress;
mod detail;
mod draft;
mod halfway;
mod hints;
mod kept;
mod links;
mod origins;
mod pack;
mod pca;
mod points;
mod projection;
mod ray_grid;
mod refine;
mod sh_fit;
mod sharing;
mod site;
mod sky_zones;
pub(crate) mod voxels;

use glam::IVec3;
use kajo_gi::layout::Tree;

use crate::live::TreeProbe;
use crate::progress::Progress;
use crate::radiosity::{DirectLighter, FormFactors, Patches, Radiosity, Residuals, solve_radiosity};
use crate::ray_budget::RayBudget;
use crate::{BakeSettings, DetailBudget};
use compress::{ByteBudget, compress_transfer};
use detail::choose_detail_voxels;
pub(crate) use hints::{hints_in, with_blockers};
pub(crate) use kept::Kept;
use links::trace_links;
use pack::{link_corners, pack};
pub(crate) use points::light_points;
use refine::refine_probes;
use site::place_probes;
use voxels::choose_voxels;

/// One cell's tree, before its reflection probes are chosen.
pub(crate) struct BakedTree {
    pub tree: Tree,
    /// For each probe.
    pub places: Vec<TreeProbe>,
    pub detail: DetailBudget,
    /// The first so many probes are from the earlier bake, and have their choices.
    pub kept: usize,
}

/// `probed` is the first and last corner of the first level that get probes. `None` if what is `kept` turns out not
/// to fit the rest.
pub(crate) fn bake(
    lighter: &DirectLighter,
    cell: IVec3,
    probed: [IVec3; 2],
    settings: &BakeSettings,
    mut kept: Kept,
    progress: Progress,
) -> Option<BakedTree> {
    let &DirectLighter { tracer, emitters, .. } = lighter;
    let mut budget =
        RayBudget { is_detailed: false, quality: settings.quality, baked_share: kept.baked_share() };
    let max_probes = settings.probes_per_cell as usize;
    let limit = budget.detail_probes().min(max_probes);

    let mut voxels = choose_voxels(tracer, probed, max_probes, limit);
    let (probes, are_hints_cut) = (voxels.corner_count() - voxels.hinted_corners, voxels.are_hints_cut);
    let detail = DetailBudget { cell, probes, limit, are_hints_cut };
    if kept.is_within_detail_budget == Some(!detail.is_within()) {
        return None;
    }
    budget.is_detailed = detail.is_within();
    let wants_detail = detail.is_within() && !voxels.chosen[2].is_empty();
    let coarse = progress.part(0.0, if wants_detail { 0.62 } else { 0.85 });

    // The 8 m, 2 m and 0.5 m levels. Their rays make the patches.
    let (mut probes, mut patches) = (Vec::new(), Patches::new(detail.is_within()));
    for (level, progress) in
        [coarse.part(0.02, 0.03), coarse.part(0.03, 0.08), coarse.part(0.15, 0.55)].into_iter().enumerate()
    {
        let sites = place_probes(tracer, kept.take(&voxels, level), level);
        let rays = budget.rays_per_probe(level, kept.count() + probes.len() + sites.len());
        probes.extend(trace_links(tracer, emitters, &mut patches, sites, rays, progress));
    }
    let mut form_factors = FormFactors::default();
    form_factors.trace(tracer, &mut patches, &budget, coarse.part(0.55, 0.7));
    let solving = coarse.part(0.7, 0.93);
    let mut radiosity =
        solve_radiosity(lighter, &patches, &form_factors, Radiosity::default(), &budget, solving);
    let drafts = refine_probes(tracer, &voxels, &patches, &radiosity, &mut probes, Vec::new(), &kept);
    if !kept.agrees_with(&probes, &drafts) {
        return None;
    }
    coarse.report(1.0);

    // The 0.125 m level goes where the drafts disagree, and then takes the same stages.
    if wants_detail {
        let limit = (budget.probes_with_detail() + voxels.hinted_corners).min(max_probes);
        choose_detail_voxels(tracer, &mut voxels, &probes, &drafts, &kept, budget.min_detail_spread(), limit);
    }
    let sites = place_probes(tracer, kept.take(&voxels, 3), 3);
    if !sites.is_empty() {
        let (fine, rays) =
            (progress.part(if wants_detail { 0.65 } else { 0.85 }, 0.85), kept.count() + probes.len());
        let rays = budget.rays_per_probe(3, rays + sites.len());
        probes.extend(trace_links(tracer, emitters, &mut patches, sites, rays, fine.part(0.0, 0.6)));
        form_factors.trace(tracer, &mut patches, &budget, fine.part(0.6, 0.65));
        radiosity =
            solve_radiosity(lighter, &patches, &form_factors, radiosity, &budget, fine.part(0.65, 0.9));
        refine_probes(tracer, &voxels, &patches, &radiosity, &mut probes, drafts, &kept);
    }

    let mut tree = Tree::default();
    let kept = kept.store(&mut tree);
    let tree = link_corners(tree, &voxels, &kept, &probes);
    let bytes = ByteBudget { max_probes, kept_probes: kept.len(), spent_bytes: tree.size_bytes() };
    let residuals = Residuals::solve(&radiosity, &form_factors);
    let clusters =
        compress_transfer(&probes, &patches, &radiosity, &residuals, bytes, progress.part(0.85, 1.0));
    let (tree, baked) = pack(tree, &probes, clusters);
    let places = kept.iter().map(|probe| probe.1).chain(baked).collect();
    Some(BakedTree { tree, places, detail, kept: kept.len() })
}
