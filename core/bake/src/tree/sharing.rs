//! The finest probes stand so close that their noise would show as mottling. Light from afar hardly
//! changes between them, so each pools those rays with its neighbours along the surface.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::links::LinkedProbe;
use crate::radiosity::Patches;
use crate::space::lattice;
use crate::tuning::TUNING;

const FINEST: usize = 3;

pub(super) struct Sharing<'a> {
    finest: FxHashMap<IVec3, &'a LinkedProbe>,
    /// By patch: whether it is larger than those that the finest probes see nearby.
    is_far: Vec<bool>,
}

impl<'a> Sharing<'a> {
    pub(super) fn new(probes: &'a [LinkedProbe], patches: &Patches) -> Self {
        let finest = probes.iter().filter(|probe| probe.site.level == FINEST);
        Self {
            finest: finest.map(|probe| (probe.site.corner, probe)).collect(),
            is_far: patches
                .all
                .iter()
                .map(|patch| patch.scale > TUNING.links.min_patch_scales[FINEST])
                .collect(),
        }
    }

    /// Calls `add` with the patch, direction and share of each ray that counts for `probe`.
    pub(super) fn links(&self, probe: &LinkedProbe, mut add: impl FnMut(u32, Vec3, f32)) {
        let (site, [normal, _]) = (&probe.site, probe.site.fit.main_normals());
        let is_beside = |other: &&LinkedProbe| {
            let (there, here) = (site.offset_to(other.site.position), other.site.offset_to(site.position));
            let rise = (there - site.offset_to(site.position)).dot(normal);
            rise.abs() < 0.5 && site.clips.contain(there, 0.0) && other.site.clips.contain(here, 0.0)
        };
        let around = lattice(site.corner - 1, site.corner + 1)
            .filter(|&corner| site.level == FINEST && corner != site.corner);
        let others: Vec<&LinkedProbe> =
            around.filter_map(|corner| self.finest.get(&corner).copied()).filter(is_beside).collect();
        let each = 1.0 / (others.len() + 1) as f32;
        probe.links().for_each(|(patch, direction, share)| {
            add(patch, direction, if self.is_far[patch as usize] { share * each } else { share });
        });
        let far = others.iter().flat_map(|other| other.links()).filter(|link| self.is_far[link.0 as usize]);
        far.for_each(|(patch, direction, share)| add(patch, direction, share * each));
    }
}
