//! The light from the directions halfway between the bins, as residuals: what it has beyond the bins' interpolation. That is
//! little, so it bounces in grey, and then takes the colour of each patch's other light.

use glam::Vec3;
use kajo_scene::luminance;
use rayon::prelude::*;

use super::distant::RESIDUAL_LANES;
use super::form_factors::FormFactors;
use super::gauss_seidel::solve_like;
use super::patches::PatchSums;
use super::solve::Radiosity;
use super::transfer::Transfer;
use crate::simd::add_products;
use crate::tuning::TUNING;

pub(crate) struct Residuals<'a> {
    radiosity: &'a Radiosity,
    /// By row of the form factors, its place among those that are solved.
    places: Vec<Option<u32>>,
    /// By place. The directions run on through the three vectors.
    indirect: Vec<[Transfer; 3]>,
    /// By place and by patch, the colour of an overcast sky's light, with a luminance of one.
    indirect_colors: Vec<Vec3>,
    direct_colors: Vec<Vec3>,
}

/// Lux for one lux from each halfway direction, and the cd/m² that leave a patch for one of those lux.
pub(crate) struct Source<'a> {
    /// Patches that share the lux have the same. It is under [`Residuals::source_count`].
    pub id: u32,
    pub lux: &'a [f32],
    pub nits_per_lux: Vec3,
}

fn color_of(lux: Vec3) -> Vec3 {
    if luminance(lux) > 1e-12 { lux / luminance(lux) } else { Vec3::ONE }
}

fn lanes_of(lux: &[Transfer; 3]) -> &[f32] {
    &bytemuck::cast_slice(lux)[..RESIDUAL_LANES]
}

impl<'a> Residuals<'a> {
    pub(crate) fn solve(radiosity: &'a Radiosity, form_factors: &FormFactors) -> Self {
        let solid_angles = Transfer::solid_angles();
        let overcast = |lux: [&Transfer; 3]| Vec3::from(lux.map(|channel| channel.dot(&solid_angles)));
        let direct_of = |patch: usize| radiosity.radiance(patch as u32).direct;
        let direct: Vec<Vec3> = (0..radiosity.patch_count())
            .into_par_iter()
            .map(|patch| direct_of(patch).map_or(Vec3::ZERO, |distant| overcast(distant.channels())))
            .collect();
        let has_any =
            (0..direct.len()).any(|patch| direct_of(patch).is_some_and(|own| own.residual.is_some()));
        let is_solved =
            |&row: &usize| has_any && form_factors.rows[row].len() >= TUNING.radiosity.min_halfway_links;
        let rows = Vec::from_iter((0..form_factors.rows.len()).filter(is_solved));
        let mut places = vec![None; form_factors.rows.len()];
        (0..).zip(&rows).for_each(|(place, &row)| places[row] = Some(place));
        let indirect_colors: Vec<Vec3> = rows
            .par_iter()
            .map(|&row| color_of(overcast(radiosity.indirect(row as u32).each_ref())))
            .collect();

        let first_bounce = |links: &mut PatchSums<Vec3>, &row: &usize| {
            let (mut terms, mut like, mut lux) = (Vec::new(), 0.0, <[Transfer; 3]>::default());
            for (patch, share) in form_factors.rows[row].shares() {
                let radiance = radiosity.radiance(patch);
                let weight = radiance.tint * share * std::f32::consts::PI;
                like += luminance(weight * direct[patch as usize]);
                if let Some(residual) = radiance.direct.and_then(|distant| distant.residual.as_deref()) {
                    terms.push((&residual[..], [luminance(weight * color_of(direct[patch as usize]))]));
                }
                if let Some(place) = radiance.parent.and_then(|parent| places[parent as usize]) {
                    *links.at(place) += luminance(weight * indirect_colors[place as usize]);
                }
            }
            add_products([&mut bytemuck::cast_slice_mut(&mut lux)[..RESIDUAL_LANES]], &terms);
            (lux, (Vec3::splat(like), Vec::from_iter(links.sums.drain(..))))
        };
        let (mut indirect, (like, matrix)): (Vec<_>, (Vec<_>, Vec<_>)) =
            rows.par_iter().with_min_len(64).map_init(|| PatchSums::new(rows.len()), first_bounce).unzip();
        solve_like(&matrix, &like, &mut indirect);
        Self {
            radiosity,
            places,
            indirect,
            indirect_colors,
            direct_colors: direct.into_iter().map(color_of).collect(),
        }
    }

    pub(crate) fn source_count(&self) -> usize {
        self.direct_colors.len() + self.indirect.len()
    }

    /// A patch's direct light and its parent's indirect light, where those have residuals.
    #[inline]
    pub(crate) fn sources(&self, patch: u32) -> [Option<Source<'_>>; 2] {
        let radiance = self.radiosity.radiance(patch);
        let direct = radiance.direct.and_then(|distant| distant.residual.as_deref()).map(|lux| Source {
            id: patch,
            lux,
            nits_per_lux: radiance.tint * self.direct_colors[patch as usize],
        });
        let indirect = radiance.parent.and_then(|parent| self.places[parent as usize]).map(|place| Source {
            id: self.direct_colors.len() as u32 + place,
            lux: lanes_of(&self.indirect[place as usize]),
            nits_per_lux: radiance.tint * radiance.gain * self.indirect_colors[place as usize],
        });
        [direct, indirect]
    }
}
