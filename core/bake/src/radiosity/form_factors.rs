//! Monte Carlo form factors: what each parent patch sees of the others.

use glam::Vec3;
use rayon::prelude::*;

use super::direct::gather_ray;
use super::patches::{ESCAPED, PatchSums, Patches, Recorder};
use crate::progress::Progress;
use crate::ray_budget::RayBudget;
use crate::sampling::hash;
use crate::trace::medium::unless_absorbed;
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

const NO_ROW: u32 = u32::MAX;

/// The patches that one parent sees, and the cosine-weighted share of its view that each takes.
pub(crate) type Row = Vec<(u32, f32)>;

/// A sparse matrix. It depends on the geometry alone, and serves any light.
#[derive(Default)]
pub(crate) struct FormFactors {
    pub rows: Vec<Row>,
    /// By patch. Only parents have a row, and of those, not the last that were found.
    row_of: Vec<u32>,
    /// Set by the first patches that gather, for those that come later too.
    rays_per_sample: Option<usize>,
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
        let gathers =
            |patches: &Patches, index: &usize| patches.all[*index].scale >= TUNING.patches.parent_scale;
        for generation in 0..TUNING.radiosity.max_generations {
            let first = self.row_of.len();
            let children = patches.children(first);
            let owners: Vec<usize> =
                (first..patches.all.len()).filter(|index| gathers(patches, index)).collect();
            self.row_of.resize(patches.all.len(), NO_ROW);
            // Chosen now, as the rays will change how much each square is seen.
            let sampled = |&owner: &usize| {
                let all = &patches.all;
                let patch =
                    all[owner].joined_with(children[owner - first].iter().map(|&child| &all[child as usize]));
                (patch.scale, patch.importance(), patch.samples(hash(owner as u32), |_| Vec3::ONE).0)
            };
            let samples: Vec<_> = owners.par_iter().map(sampled).collect();
            owners.iter().for_each(|&owner| patches.sample_parent(owner, &children[owner - first]));
            let rays_per_sample = *self.rays_per_sample.get_or_insert_with(|| {
                budget.rays_per_sample(samples.iter().map(|(.., samples)| samples.len() + 2).sum::<usize>())
            });
            let cast = |owner: usize, recorder: &mut Recorder| {
                let (scale, importance, samples) = &samples[owner];
                let count = (rays_per_sample * (samples.len() + 2)) as u32;
                for ray in 0..count {
                    let (sample, direction) =
                        gather_ray(tracer, samples, hash(!(owners[owner] as u32)), ray, count);
                    recorder.record(
                        cast_from(tracer, sample, direction),
                        (scale - 1).clamp(TUNING.patches.parent_scale, TUNING.patches.parent_scale + 1),
                        TUNING.radiosity.typical_albedo * importance / count as f32,
                    );
                }
            };
            let report = |share| progress.report(if generation == 0 { share } else { 1.0 });
            let traced = patches.trace(tracer, owners.len(), cast, report);
            let mut shares = PatchSums::<f32>::new(patches.all.len());
            for (&owner, ((), met)) in owners.iter().zip(traced) {
                met.iter()
                    .filter(|&&patch| patch != ESCAPED)
                    .for_each(|&patch| *shares.at(patch) += 1.0 / met.len() as f32);
                self.row_of[owner] = self.rows.len() as u32;
                self.rows.push(shares.sums.drain(..).collect());
            }
        }
    }
}

pub(super) fn cast_from(tracer: &Tracer, sample: &Hit, direction: Vec3) -> Option<Hit> {
    unless_absorbed(
        tracer,
        sample.position,
        direction,
        tracer.cast(sample.start(direction), direction, f32::MAX),
    )
}
