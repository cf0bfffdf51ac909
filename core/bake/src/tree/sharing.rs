//! The finest probes stand so close that their noise would show as mottling. Light from afar hardly
//! changes between them, so each pools those rays with its neighbours along the surface.

use glam::{IVec3, Vec3, Vec4};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::links::LinkedProbe;
use crate::radiosity::{PatchSums, Patches};
use crate::space::lattice;
use crate::tuning::TUNING;

const FINEST: usize = 3;

struct Lender<'a> {
    probe: &'a LinkedProbe,
    /// For each far patch, the mean direction of its rays and their share.
    far: Vec<(u32, Vec3, f32)>,
}

pub(super) struct Sharing<'a> {
    finest: FxHashMap<IVec3, Lender<'a>>,
    /// By patch: whether it is larger than those that the finest probes see nearby.
    is_far: Vec<bool>,
}

impl<'a> Sharing<'a> {
    pub(super) fn new(probes: &'a [LinkedProbe], patches: &Patches) -> Self {
        let is_far = Vec::from_iter(
            patches.all.iter().map(|patch| patch.scale > TUNING.links.min_patch_scales[FINEST]),
        );
        let lend = |sums: &mut PatchSums<Vec4>, probe: &'a LinkedProbe| {
            let far = probe.links().filter(|link| is_far[link.0 as usize]);
            far.for_each(|(patch, direction, share)| *sums.at(patch) += direction.extend(1.0) * share);
            let far =
                sums.sums.drain(..).map(|(patch, sum)| (patch, sum.truncate().normalize_or(Vec3::Y), sum.w));
            (probe.site.corner, Lender { probe, far: far.collect() })
        };
        let finest = probes.par_iter().with_min_len(256).filter(|probe| probe.site.level == FINEST);
        Self { finest: finest.map_init(|| PatchSums::new(is_far.len()), lend).collect(), is_far }
    }

    /// Calls `add` with the patch, direction and share of each ray that counts for `probe`.
    pub(super) fn links(&self, probe: &LinkedProbe, mut add: impl FnMut(u32, Vec3, f32)) {
        let (site, [normal, _]) = (&probe.site, probe.site.fit.main_normals());
        let is_beside = |Lender { probe: other, .. }: &&Lender| {
            let (there, here) = (site.offset_to(other.site.position), other.site.offset_to(site.position));
            let rise = (there - site.offset_to(site.position)).dot(normal);
            rise.abs() < 0.5 && site.clips.contain(there, 0.0) && other.site.clips.contain(here, 0.0)
        };
        let around = lattice(site.corner - 1, site.corner + 1)
            .filter(|&corner| site.level == FINEST && corner != site.corner);
        let others: Vec<&Lender> =
            around.filter_map(|corner| self.finest.get(&corner)).filter(is_beside).collect();
        let each = 1.0 / (others.len() + 1) as f32;
        probe.links().for_each(|(patch, direction, share)| {
            add(patch, direction, if self.is_far[patch as usize] { share * each } else { share });
        });
        let far = others.iter().flat_map(|other| &other.far);
        far.for_each(|&(patch, direction, share)| add(patch, direction, share * each));
    }
}
