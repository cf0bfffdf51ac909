//! The bake of one cell's tree: precomputed radiance transfer (PRT) from the sun and the sky to probes of
//! L2 spherical harmonics. [`bake`] lists the stages, and docs/gi-tree.md describes them.

mod clip_planes;
mod compress;
mod detail;
mod draft;
mod hints;
mod links;
mod origins;
mod pack;
mod pca;
mod points;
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
use crate::radiosity::{DirectLighter, FormFactors, Patches, Radiosity, solve_radiosity};
use crate::ray_budget::RayBudget;
use crate::trace::{Emitters, Tracer};
use crate::{BakeSettings, DetailBudget};
use compress::compress_transfer;
use detail::choose_detail_voxels;
pub(crate) use hints::{hints_in, with_blockers};
use links::trace_links;
use pack::{link_corners, pack};
pub(crate) use points::light_points;
use refine::refine_probes;
use site::place_probes;
use voxels::choose_voxels;

/// `probed` is the first and last corner of the first level that get probes.
pub(crate) fn bake(
    tracer: &Tracer,
    emitters: &Emitters,
    cell: IVec3,
    probed: [IVec3; 2],
    settings: &BakeSettings,
    progress: Progress,
) -> (Tree, Vec<TreeProbe>, DetailBudget) {
    let (budget, lighter) =
        (RayBudget { quality: settings.quality }, DirectLighter::new(tracer, emitters, None));
    let max_probes = settings.probes_per_cell as usize;
    let limit = budget.detail_probes().min(max_probes);

    let mut voxels = choose_voxels(tracer, probed, max_probes, limit);
    let (probes, are_hints_cut) = (voxels.corner_count() - voxels.hinted_corners, voxels.are_hints_cut);
    let detail = DetailBudget { cell, probes, limit, are_hints_cut };
    let wants_detail = detail.is_within() && !voxels.chosen[2].is_empty();
    let coarse = progress.part(0.0, if wants_detail { 0.45 } else { 0.85 });

    // The 8 m, 2 m and 0.5 m levels. Their rays make the patches.
    let (mut probes, mut patches) = (Vec::new(), Patches::new(detail.is_within()));
    for (level, progress) in
        [coarse.part(0.02, 0.03), coarse.part(0.03, 0.08), coarse.part(0.15, 0.55)].into_iter().enumerate()
    {
        let sites = place_probes(tracer, &voxels, level);
        let rays = budget.rays_per_probe(level, probes.len() + sites.len());
        probes.extend(trace_links(tracer, emitters, &mut patches, sites, rays, progress));
    }
    let mut form_factors = FormFactors::default();
    form_factors.trace(tracer, &mut patches, &budget, coarse.part(0.55, 0.7));
    let mut radiosity = solve_radiosity(
        &lighter,
        &patches,
        &form_factors,
        Radiosity::default(),
        &budget,
        coarse.part(0.7, 1.0),
    );
    let drafts = refine_probes(tracer, &voxels, &patches, &radiosity, &mut probes, Vec::new());

    // The 0.125 m level goes where the drafts disagree, and then takes the same stages.
    if wants_detail {
        let limit = (limit + voxels.hinted_corners).min(max_probes);
        choose_detail_voxels(tracer, &mut voxels, &probes, &drafts, limit);
    }
    if !voxels.chosen[3].is_empty() {
        let sites = place_probes(tracer, &voxels, 3);
        let rays = budget.rays_per_probe(3, probes.len() + sites.len());
        probes.extend(trace_links(tracer, emitters, &mut patches, sites, rays, progress.part(0.5, 0.75)));
        form_factors.trace(tracer, &mut patches, &budget, progress.part(0.75, 0.78));
        radiosity =
            solve_radiosity(&lighter, &patches, &form_factors, radiosity, &budget, progress.part(0.78, 0.85));
        refine_probes(tracer, &voxels, &patches, &radiosity, &mut probes, drafts);
    }

    let tree = link_corners(&voxels, &probes);
    let clusters = compress_transfer(
        &probes,
        &patches,
        &radiosity,
        max_probes,
        tree.size_bytes(),
        progress.part(0.85, 1.0),
    );
    let (tree, places) = pack(tree, &probes, clusters);
    (tree, places, detail)
}
