//! The light at any points under one given lighting, from the same rays and patches as the tree's.

use glam::{IVec3, Vec2, Vec3, Vec4};
use kajo_gi::layout::octree::LinearLight;
use rayon::prelude::*;

use super::draft;
use super::links::{LinkedProbe, trace_links};
use super::site::Site;
use crate::DetailBudget;
use crate::daylight::Daylight;
use crate::progress::Progress;
use crate::radiosity::{DirectLighter, FormFactors, Patches, Radiosity, solve_radiosity};
use crate::ray_budget::RayBudget;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// Probes of this level see patches down to half a metre.
const LEVEL: usize = 2;

/// `points` are in tracer space, and should be in an order that keeps near ones together.
pub(crate) fn light_points(
    whole: &WholeScene,
    daylight: &Daylight,
    points: &[Vec3],
    progress: Progress,
) -> (Vec<LinearLight>, DetailBudget) {
    let WholeScene { tracer, emitters, .. } = whole;
    let detail = DetailBudget {
        cell: IVec3::ZERO,
        probes: points.len(),
        limit: TUNING.rays.detail_points,
        are_hints_cut: false,
    };
    let budget =
        RayBudget { quality: whole.settings.quality, baked_share: 1.0, is_detailed: detail.is_within() };
    let (mut patches, mut form_factors) = (Patches::new(detail.is_within()), FormFactors::default());
    let sites = (0..).zip(points).map(|(index, &point)| Site::bare(LEVEL, IVec3::X * index, point)).collect();
    let rays = budget.rays_per_point(points.len());
    let mut probes = trace_links(tracer, emitters, &mut patches, sites, rays, progress.part(0.0, 0.6));
    form_factors.trace(tracer, &mut patches, &budget, progress.part(0.6, 0.68));
    let lighter = DirectLighter::new(tracer, emitters, Some(daylight.clone()));
    let radiosity = solve_radiosity(
        &lighter,
        &patches,
        &form_factors,
        Radiosity::default(),
        &budget,
        progress.part(0.68, 0.85),
    );

    let nits: Vec<Vec3> =
        (0..radiosity.patch_count() as u32).map(|patch| radiosity.radiance(patch).local_nits).collect();
    let light_of = |probe: &LinkedProbe| {
        let mut light = probe.view.emitted.map(|[first, ..]| Vec4::new(first.y, first.z, first.w, first.x));
        let surfaces =
            probe.links().map(|(patch, direction, share)| (direction, nits[patch as usize] * share));
        let tints =
            probe.link_tints().map(|(patch, direction, share)| (direction, nits[patch as usize] * share));
        let sky = (probe.sky().zip(probe.sky_tints()))
            .map(|((direction, share), tint)| (direction, daylight.sky.radiance(direction) * tint * share));
        for (direction, nits) in surfaces.chain(tints).chain(sky) {
            (0..3).for_each(|channel| light[channel] += direction.extend(1.0) * nits[channel]);
        }
        light
    };
    let radiances = draft::radiances(&radiosity);
    let refined = |probe: &mut LinkedProbe| {
        let mean = light_of(probe).iter().sum::<Vec4>().w;
        probe.split_bright_rays(tracer, &patches, &radiances, Vec2::splat(mean));
        light_of(probe)
    };
    (probes.par_iter_mut().map(refined).collect(), detail)
}
