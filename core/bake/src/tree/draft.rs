//! The light on an overcast day and at night. It is cheap, and shows where more work will pay.

use std::f32::consts::TAU;

use glam::{IVec3, Vec2, Vec3};
use kajo_gi::layout::{TERMS, Tree, VOXEL_M, corner, harmonic_basis};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::links::LinkedProbe;
use super::sh_fit::{Moments, add_scaled};
use super::site::Site;
use super::voxels::corner_position;
use crate::radiosity::{Radiosity, Transfer};
use crate::tuning::TUNING;

/// The summed colour channels of one patch's luminance. X is by day, and Y by night.
#[derive(Clone, Copy)]
pub(super) struct DraftRadiance {
    pub mean: Vec2,
    /// By day, the root mean square over the sun's directions: high where a patch of sun can fall.
    pub peak: Vec2,
}

pub(super) fn radiances(radiosity: &Radiosity) -> Vec<DraftRadiance> {
    let solid_angles = Transfer::solid_angles();
    let radiance = |patch: usize| {
        let (radiance, mut nits) = (radiosity.radiance(patch as u32), Transfer::default());
        let direct = radiance.direct.iter().flat_map(|direct| direct.split(radiance.tint));
        direct.for_each(|(lux, tint)| nits.add_scaled(lux, tint.element_sum()));
        for (channel, indirect) in
            radiance.parent.iter().flat_map(|&parent| radiosity.indirect(parent).iter().enumerate())
        {
            nits.add_scaled(indirect, radiance.tint[channel] * radiance.gain);
        }
        let with_night =
            |of_sky: f32| Vec2::X * of_sky * TUNING.links.draft_sky_nits + radiance.local_nits.element_sum();
        DraftRadiance {
            mean: with_night(nits.dot(&solid_angles)),
            peak: with_night((TAU * nits.times(&nits).dot(&solid_angles)).sqrt()),
        }
    };
    (0..radiosity.patch_count()).into_par_iter().map(radiance).collect()
}

/// A probe's L2 spherical harmonics by day and by night.
pub(super) struct DraftLight([[f32; TERMS]; 2]);

impl DraftLight {
    pub(super) fn new(probe: &LinkedProbe, radiances: &[DraftRadiance]) -> Self {
        let mut sums = <[Moments; 2]>::default();
        let mut add = |moments: &Moments, nits: Vec2| {
            (0..2).for_each(|time| add_scaled(&mut sums[time], moments, nits[time]))
        };
        let fit = &probe.site.fit;
        probe.view.emitted.iter().for_each(|channel| add(channel, Vec2::ONE));
        probe.links().for_each(|(patch, direction, share)| {
            add(&fit.moments(direction), radiances[patch as usize].mean * share)
        });
        probe.sky().for_each(|(direction, share)| {
            add(&fit.moments(direction), Vec2::X * 3.0 * TUNING.links.draft_sky_nits * share)
        });
        Self(sums.each_ref().map(fit.solver()))
    }

    /// Of each probe of a finished tree.
    pub(super) fn all_of(tree: &Tree) -> Vec<Self> {
        let overcast = Vec::from_iter(
            Transfer::solid_angles().values().iter().map(|sr| Vec3::splat(sr * TUNING.links.draft_sky_nits)),
        );
        let relit =
            |lux: &[Vec3]| tree.relight(lux, lux).into_iter().map(|light| light.map(Vec3::element_sum));
        relit(&overcast).zip(relit(&[])).map(|(day, night)| Self([day, night])).collect()
    }

    pub(super) fn mean(&self) -> Vec2 {
        Vec2::from(self.0.map(|terms| terms[0])).max(Vec2::ZERO)
    }

    pub(super) fn along(&self, normal: Vec3) -> Vec2 {
        let basis = harmonic_basis(normal);
        Vec2::from(self.0.map(|terms| terms.iter().zip(basis).map(|(term, factor)| term * factor).sum()))
            .max(Vec2::ZERO)
    }
}

/// The probes of one level, by their corners.
pub(super) struct DraftLevel<'a> {
    level: usize,
    probes: FxHashMap<IVec3, (&'a Site, &'a DraftLight)>,
}

impl<'a> DraftLevel<'a> {
    pub(super) fn new(
        level: usize,
        probes: &'a [LinkedProbe],
        lights: &'a [DraftLight],
        kept: impl Iterator<Item = (&'a Site, &'a DraftLight)>,
    ) -> Self {
        let all = probes.iter().map(|probe| &probe.site).zip(lights).chain(kept);
        Self {
            level,
            probes: all.filter(|own| own.0.level == level).map(|own| (own.0.corner, own)).collect(),
        }
    }

    pub(super) fn get(&self, corner: IVec3) -> Option<(&Site, &DraftLight)> {
        self.probes.get(&corner).copied()
    }

    /// The probes at the corners of the voxel that a point is in.
    pub(super) fn around(&self, point: Vec3) -> impl Iterator<Item = (&Site, &DraftLight)> {
        let place = (point - corner_position(self.level, IVec3::ZERO)) / VOXEL_M[self.level];
        let voxel = place.floor().as_ivec3();
        (0..8).filter_map(move |index| self.get(voxel + corner(index)))
    }
}
