//! Solves radiosity between patches, for local light and for every direction bin at once.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::direct::{Direct, DirectLighter, gather_ray};
use super::distant::Distant;
use super::form_factors::{FormFactors, Row, cast_from, claim_of};
use super::gauss_seidel::{solve_bins, solve_colors};
use super::patches::{PatchSums, Patches};
use super::transfer::{Transfer, by_channel};
use crate::progress::Progress;
use crate::ray_budget::{Allotment, Claim, RayBudget};
use crate::sampling::hash;
use crate::simd::add_products;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// The light of every patch. Distant light is the sun's and the sky's. Local light is that of lamps and
/// emissive surfaces.
#[derive(Default)]
pub(crate) struct Radiosity {
    /// By patch.
    direct: Vec<Direct>,
    /// By patch: its parent's row of the form factors.
    row_of: Vec<Option<u32>>,
    /// By row and colour channel: the indirect lux for one lux from each bin. Empty if no patch sees the sky.
    distant: Vec<[Transfer; 3]>,
    /// By row: the indirect local light.
    local_lux: Vec<Vec3>,
    /// By patch: its indirect light over its parent's, distant and then local.
    gains: Vec<Vec2>,
}

/// The light that leaves a patch, in cd/m²: `tint * (direct + gain * indirect)` for one lux from each bin.
pub(crate) struct PatchRadiance<'a> {
    pub tint: Vec3,
    pub direct: Option<&'a Distant>,
    /// For [`Radiosity::indirect`].
    pub parent: Option<u32>,
    pub gain: f32,
    pub local_nits: Vec3,
}

/// Lights the patches directly, solves the bounces between parents, and gathers once more for each child.
/// The patches of an `earlier` solve with the same lights keep their direct light and their gains.
pub(crate) fn solve_radiosity(
    lighter: &DirectLighter,
    patches: &Patches,
    form_factors: &FormFactors,
    earlier: Radiosity,
    budget: &RayBudget,
    progress: Progress,
) -> Radiosity {
    let mut radiosity = Radiosity { row_of: form_factors.rows_by_patch(patches), ..earlier };
    let (first, count) = (radiosity.patch_count(), patches.all.len());

    let claims: Vec<Claim> = patches.all.par_iter().map(|patch| claim_of(lighter.tracer, patch)).collect();
    let light = |index: usize, points: &Allotment| {
        lighter.light(&patches.all[index], points.of(claims[index].importance), budget.quality)
    };
    let points = allot_points(lighter.tracer, patches, &claims, budget, light);
    for start in (first..count).step_by(2048) {
        radiosity
            .direct
            .par_extend((start..count.min(start + 2048)).into_par_iter().map(|index| light(index, &points)));
        progress.report(0.8 * (radiosity.patch_count() - first) as f32 / (count - first) as f32);
    }
    radiosity.solve_bounces(&form_factors.rows);
    radiosity.gains.resize(count, Vec2::ONE);
    let gains = radiosity.child_gains(lighter.tracer, patches, first, &claims, budget);
    radiosity.gains[first..].copy_from_slice(&gains);
    progress.report(1.0);
    radiosity
}

/// What a point costs depends on the lamps, and on how broken up the sky is. So a few patches are lit to find out.
fn allot_points(
    tracer: &Tracer,
    patches: &Patches,
    claims: &[Claim],
    budget: &RayBudget,
    light: impl Fn(usize, &Allotment) -> Direct + Sync,
) -> Allotment {
    let (guess, rays_before) =
        (budget.for_direct_light(claims, TUNING.rays.usual_per_point), tracer.rays_cast());
    let pilots = Vec::from_iter(
        (0..claims.len())
            .filter(|&index| patches.all[index].seed.is_multiple_of(TUNING.rays.patches_per_pilot)),
    );
    pilots.par_iter().for_each(|&index| drop(light(index, &guess)));
    let lit_points = |&index: &usize| guess.of(claims[index].importance).min(claims[index].points as f32);
    let points = pilots.iter().map(lit_points).sum::<f32>() + 1.0;
    budget.for_direct_light(
        claims,
        ((tracer.rays_cast() - rays_before) as f32 + TUNING.rays.usual_per_point) / points,
    )
}

impl Radiosity {
    pub(crate) fn patch_count(&self) -> usize {
        self.direct.len()
    }

    pub(crate) fn radiance(&self, patch: u32) -> PatchRadiance<'_> {
        let (direct, row) = (&self.direct[patch as usize], self.row_of[patch as usize]);
        let (tint, gains) = (direct.albedo * FRAC_1_PI, self.gains[patch as usize]);
        PatchRadiance {
            tint,
            gain: gains.x,
            direct: direct.distant.as_ref(),
            parent: row.filter(|_| !self.distant.is_empty()),
            local_nits: tint
                * (direct.local_lux + row.map_or(Vec3::ZERO, |row| self.local_lux[row as usize] * gains.y)),
        }
    }

    /// The distant light that reaches a parent after any number of bounces, by colour channel.
    pub(crate) fn indirect(&self, parent: u32) -> &[Transfer; 3] {
        &self.distant[parent as usize]
    }

    /// A parent is up to a metre across, and a patch under a sofa or in a plant gets far less light than the
    /// rest of it. So each child from `first` on does a final gather, of distant and of local light.
    fn child_gains(
        &self,
        tracer: &Tracer,
        patches: &Patches,
        first: usize,
        claims: &[Claim],
        budget: &RayBudget,
    ) -> Vec<Vec2> {
        let is_child = |index: &usize| patches.all[*index].scale < patches.parent_scale();
        let allotment =
            budget.for_children((0..claims.len()).filter(is_child).map(|index| claims[index].importance));
        let solid_angles = Transfer::solid_angles();
        let indirect_lux = |row: usize| {
            let of_sky = self.distant.get(row).map_or(0.0, |lux| lux[1].dot(&solid_angles));
            Vec2::new(of_sky, self.local_lux[row].y)
        };
        let rows: Vec<Vec2> = (0..self.local_lux.len()).map(indirect_lux).collect();
        let reflected = |patch: usize| {
            let direct = &self.direct[patch];
            let of_sky = direct.distant.as_ref().map_or(0.0, |lux| lux.channels()[1].dot(&solid_angles));
            let indirect = self.row_of[patch].map_or(Vec2::ZERO, |row| rows[row as usize]);
            direct.albedo.y * (Vec2::new(of_sky, direct.local_lux.y) + self.gains[patch] * indirect)
        };
        let reflected: Vec<Vec2> = (0..self.patch_count()).into_par_iter().map(reflected).collect();
        let gain = |index: usize| {
            let patch = &patches.all[index];
            let ([fewest, most], due) = (TUNING.rays.per_child, allotment.of(claims[index].importance));
            let rays = due.min(most * budget.quality).max(fewest) as u32;
            let Some(row) =
                self.row_of[index].filter(|_| is_child(&index) && due >= 0.25 * fewest * budget.quality)
            else {
                return Vec2::ONE;
            };
            let (parent_lux, seed) = (rows[row as usize], hash(patch.seed ^ 0x5EED));
            let samples = patch.samples(seed);
            let met = |ray: u32| {
                let (sample, direction) = gather_ray(tracer, &samples, seed, ray, rays);
                cast_from(tracer, sample, direction).map_or(Vec2::ZERO, |hit| {
                    let found = [patch.scale, patches.parent_scale()]
                        .iter()
                        .find_map(|&scale| patches.find(&hit, scale));
                    found.map_or(parent_lux, |other| reflected[other as usize])
                })
            };
            let lux = (0..rays).map(met).sum::<Vec2>() / rays as f32;
            ((lux + 1e-12) / (parent_lux + 1e-12)).min(Vec2::splat(TUNING.radiosity.max_child_gain))
        };
        (first..self.patch_count()).into_par_iter().map(gain).collect()
    }

    /// The rows of an earlier solve see no later patch, so they keep their light, and only lend it to the new ones.
    fn solve_bounces(&mut self, rows: &[Row]) {
        let solved = self.local_lux.len();
        let between_rows = |sums: &mut PatchSums<Vec3>, row: &Row| {
            for (patch, share) in row.shares() {
                if let Some(row) = self.row_of[patch as usize] {
                    *sums.at(row) += self.direct[patch as usize].albedo * share;
                }
            }
            let (old, mut new): (Vec<_>, Vec<_>) =
                sums.sums.drain(..).partition(|link| (link.0 as usize) < solved);
            new.iter_mut().for_each(|link| link.0 -= solved as u32);
            (old, new)
        };
        let (to_solved, matrix): (Vec<_>, Vec<_>) =
            rows[solved..].par_iter().map_init(|| PatchSums::new(rows.len()), between_rows).unzip();
        let new_rows = || rows[solved..].par_iter().zip(&to_solved);
        let source = |(patch, share): (u32, Vec3)| {
            (&self.direct[patch as usize], self.direct[patch as usize].albedo * share)
        };

        let first_local = |(row, old): (&Row, &Vec<(u32, Vec3)>)| {
            let lent = old.iter().map(|&(other, weight)| self.local_lux[other as usize] * weight);
            row.shares().map(source).map(|(direct, weight)| direct.local_lux * weight).chain(lent).sum()
        };
        let local = solve_colors(&matrix, &new_rows().map(first_local).collect::<Vec<Vec3>>());
        self.local_lux.extend(local);
        if self.direct.iter().all(|direct| direct.distant.is_none()) {
            return;
        }

        self.distant.resize(solved, Default::default());
        let first_distant = |(row, old): (&Row, &Vec<(u32, Vec3)>)| {
            let lit = row
                .shares()
                .map(source)
                .filter_map(|(direct, weight)| Some((direct.distant.as_ref()?, weight)));
            let direct = lit.flat_map(|(distant, weight)| distant.split(weight));
            let lent =
                old.iter().flat_map(|&(other, weight)| by_channel(&self.distant[other as usize], weight));
            let terms =
                Vec::from_iter(direct.chain(lent).map(|(lux, weight)| (lux.values(), weight.to_array())));
            let mut lux = <[Transfer; 3]>::default();
            add_products(lux.each_mut().map(Transfer::values_mut), &terms);
            lux
        };
        let mut distant: Vec<[Transfer; 3]> = new_rows().map(first_distant).collect();
        solve_bins(&matrix, &mut distant);
        self.distant.append(&mut distant);
    }
}
