//! Monte Carlo form factors: what each parent patch sees of the others.

use glam::{Vec3, Vec4};
use kajo_scene::AlphaMode;
use rayon::prelude::*;

use super::direct::gather_ray;
use super::patch::Patch;
use super::patches::{ESCAPED, PatchSums, Patches, Recorder};
use crate::progress::Progress;
use crate::ray_budget::{Allotment, Claim, RayBudget};
use crate::sampling::hash;
use crate::trace::medium::{reach_of, unless_absorbed};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

const NO_ROW: u32 = u32::MAX;

/// What one parent sees.
pub(crate) struct Row {
    /// Each patch, and the cosine-weighted share of the view that it takes.
    shares: Vec<(u32, f32)>,
    /// For each, the colour of the glass before it. Empty if there is none.
    tints: Vec<Vec3>,
}

impl Row {
    pub(crate) fn len(&self) -> usize {
        self.shares.len()
    }

    pub(crate) fn shares(&self) -> impl Iterator<Item = (u32, Vec3)> {
        let tints = self.tints.iter().chain(std::iter::repeat(&Vec3::ONE));
        self.shares.iter().zip(tints).map(|(&(patch, share), tint)| (patch, tint * share))
    }
}

/// A sparse matrix. It depends on the geometry alone, and serves any light.
#[derive(Default)]
pub(crate) struct FormFactors {
    pub rows: Vec<Row>,
    /// By patch. Only parents have a row, and of those, not the last that were found.
    row_of: Vec<u32>,
    /// Set by the first patches that gather, for those that come later too.
    allotment: Option<Allotment>,
}

impl FormFactors {
    /// For each patch, the row from which it takes its indirect light: its own, or its parent's.
    pub(crate) fn rows_by_patch(&self, patches: &Patches) -> Vec<Option<u32>> {
        let row = |parent: u32| self.row_of.get(parent as usize).copied().filter(|&row| row != NO_ROW);
        patches.all.iter().map(|patch| row(patch.parent)).collect()
    }

    /// Adds a row for each parent that has none. Its rays find new patches, which get rows in their turn.
    pub(crate) fn trace(
        &mut self,
        tracer: &Tracer,
        patches: &mut Patches,
        budget: &RayBudget,
        progress: Progress,
    ) {
        let parent_scale = patches.parent_scale();
        for generation in 0..TUNING.radiosity.max_generations {
            let first = self.row_of.len();
            let children = patches.children(first);
            let owners: Vec<usize> = (first..patches.all.len())
                .filter(|&index| patches.all[index].scale >= parent_scale)
                .collect();
            self.row_of.resize(patches.all.len(), NO_ROW);
            // Chosen now, as the rays will change how much each square is seen.
            let sampled = |&owner: &usize| {
                let all = &patches.all;
                let patch =
                    all[owner].joined_with(children[owner - first].iter().map(|&child| &all[child as usize]));
                (patch.scale, claim_of(tracer, &patch), patch.samples(patch.seed), hash(!patch.seed))
            };
            let samples: Vec<_> = owners.par_iter().map(sampled).collect();
            owners.iter().for_each(|&owner| patches.sample_parent(owner, &children[owner - first]));
            let allotment = *self.allotment.get_or_insert_with(|| {
                budget.for_form_factors(&Vec::from_iter(samples.iter().map(|own| own.1)))
            });
            let cast = |owner: usize, recorder: &mut Recorder| {
                let (scale, Claim { importance, points }, samples, seed) = &samples[owner];
                let due = allotment.of(*importance).min(budget.most_for_parent(*points));
                let count = due.max(TUNING.rays.min_per_parent) as u32;
                let mut tints = Vec::new();
                let hits = (0..count).map(|ray| {
                    let (sample, direction) = gather_ray(tracer, samples, *seed, ray, count);
                    let hit = cast_from(tracer, sample, direction);
                    let tint = || tracer.tint(sample.start(direction), direction, reach_of(&hit));
                    tints.extend(tracer.has_tints().then(tint));
                    hit
                });
                recorder.record(
                    hits,
                    (scale - 1).clamp(parent_scale, parent_scale + 1),
                    TUNING.radiosity.typical_albedo * importance / count as f32,
                );
                if tints.iter().all(|&tint| tint == Vec3::ONE) { Vec::new() } else { tints }
            };
            let report = |share| progress.report(if generation == 0 { share } else { 1.0 });
            let traced = patches.trace(tracer, owners.len(), cast, report);
            let mut shares = PatchSums::<Vec4>::new(patches.all.len());
            for (&owner, (tints, met)) in owners.iter().zip(traced) {
                for (ray, &patch) in met.iter().enumerate().filter(|(_, patch)| **patch != ESCAPED) {
                    *shares.at(patch) += tints.get(ray).unwrap_or(&Vec3::ONE).extend(1.0) / met.len() as f32;
                }
                let tinted = shares.sums.iter().filter(|_| !tints.is_empty());
                let tints = tinted.map(|(_, sum)| sum.truncate() / sum.w).collect();
                self.row_of[owner] = self.rows.len() as u32;
                self.rows.push(Row {
                    shares: shares.sums.drain(..).map(|(patch, sum)| (patch, sum.w)).collect(),
                    tints,
                });
            }
        }
    }
}

pub(super) fn claim_of(tracer: &Tracer, patch: &Patch) -> Claim {
    let hit = patch.first_hit();
    let is_cut_out = matches!(tracer.material_at(&hit.intersection).alpha_mode, AlphaMode::Mask(_));
    let is_foliage = || {
        let meets_more =
            |way: Vec3| tracer.triangles_along(hit.start(way), way, TUNING.rays.foliage_reach_m).count();
        meets_more(hit.normal) + meets_more(-hit.normal) >= 2
    };
    let worth = if is_cut_out && is_foliage() { TUNING.rays.foliage_worth } else { 1.0 };
    Claim { importance: patch.importance() * worth, points: patch.point_count() }
}

pub(super) fn cast_from(tracer: &Tracer, sample: &Hit, direction: Vec3) -> Option<Hit> {
    unless_absorbed(
        tracer,
        sample.position,
        direction,
        tracer.cast(sample.start(direction), direction, f32::MAX),
    )
}
