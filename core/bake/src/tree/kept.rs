//! The probes of an earlier bake that an edit leaves as they are. A whole bake has none.

use glam::{IVec3, Vec3};
use kajo_gi::Cell;
use kajo_gi::layout::halfway::HalfwayProfile;
use kajo_gi::layout::live::BINDING_STEP_M;
use kajo_gi::layout::{BURIED, Cluster, Probe, Tree, VOXEL_M, corner};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::clip_planes::ClipPlanes;
use super::draft::DraftLight;
use super::links::LinkedProbe;
use super::site::Site;
use super::voxels::{Voxels, children, corner_position};
use crate::edit::{Edit, Effect};
use crate::live::TreeProbe;
use crate::space::corners::corners_of;
use crate::tuning::TUNING;

/// A corner of the earlier tree.
#[derive(Clone, Copy)]
struct Earlier {
    /// An index into that tree's probes, or `BURIED`.
    probe: u16,
    position: Vec3,
    effect: Effect,
}

#[derive(Default)]
pub(crate) struct Kept<'a> {
    tree: Option<&'a Tree>,
    corners: [FxHashMap<IVec3, Earlier>; 4],
    /// By earlier probe.
    lights: Vec<DraftLight>,
    /// The kept probes of the levels so far, with their earlier indices.
    probes: Vec<(u16, Site)>,
    pub(super) is_within_detail_budget: Option<bool>,
}

impl<'a> Kept<'a> {
    /// `None` if too little would be kept.
    pub(crate) fn new(cell: &'a Cell, is_within_detail_budget: bool, edit: &Edit) -> Option<Self> {
        let tree = Some(&*cell.tree).filter(|tree| tree.halfway.len() == tree.profiles.len())?;
        // These are finer than the tree's own shifts.
        let bound = FxHashMap::from_iter(cell.live.bindings.iter().map(|binding| {
            (binding.tree_probe, (Vec3::from(binding.position.map(f32::from)) - 32_768.0) * BINDING_STEP_M)
        }));
        let mut kept = Self {
            tree: Some(tree),
            is_within_detail_budget: Some(is_within_detail_budget),
            ..Self::default()
        };
        for (level, corners) in corners_of(tree).iter().enumerate() {
            let judge = |(&corner, &probe): (&IVec3, &u16)| {
                let home = corner_position(level, corner);
                let shift = tree.probes.get(usize::from(probe)).map_or(Vec3::ZERO, Probe::shift);
                let position = bound.get(&probe).copied().unwrap_or(home + shift * VOXEL_M[level]);
                (corner, Earlier { probe, position, effect: edit.effect(level, home, position) })
            };
            kept.corners[level] = corners.par_iter().map(judge).collect();
        }
        let is_compact = tree.clusters.len() <= 16 + tree.probes.len() / TUNING.edits.min_probes_per_cluster;
        (is_compact && kept.baked_share() <= TUNING.edits.max_probe_share)
            .then(|| Self { lights: DraftLight::all_of(tree), ..kept })
    }

    /// About the share of the cell's probes that are baked.
    pub(super) fn baked_share(&self) -> f32 {
        let all = || self.corners.iter().flat_map(FxHashMap::values);
        (1 + all().filter(|earlier| earlier.effect != Effect::None).count()) as f32
            / (1 + all().count()) as f32
    }

    pub(super) fn count(&self) -> usize {
        self.probes.len()
    }

    fn unchanged(&self, level: usize, corner: IVec3) -> Option<&Earlier> {
        self.corners[level].get(&corner).filter(|earlier| earlier.effect == Effect::None)
    }

    /// Keeps what it can of a level, and returns the corners that are left to bake.
    pub(super) fn take(&mut self, voxels: &Voxels, level: usize) -> Vec<IVec3> {
        let mut left = voxels.corners(level);
        left.retain(|&corner| {
            let Some((tree, &Earlier { probe, position, .. })) = self.tree.zip(self.unchanged(level, corner))
            else {
                return true;
            };
            if probe != BURIED {
                let clips = ClipPlanes::unpacked(tree.clips[usize::from(probe)]);
                self.probes.push((probe, Site { clips, ..Site::bare(level, corner, position) }));
            }
            false
        });
        left
    }

    pub(super) fn drafts(&self) -> impl Iterator<Item = (&Site, &DraftLight)> + Clone {
        self.probes.iter().map(|(index, site)| (site, &self.lights[usize::from(*index)]))
    }

    /// A voxel's children as they were, unless the edit has reached one of its corners.
    pub(super) fn children_of(&self, level: usize, voxel: IVec3) -> Option<Vec<IVec3>> {
        let was_chosen = |&child: &IVec3| {
            (0..8).all(|index| self.corners[level + 1].contains_key(&(child + corner(index))))
        };
        let is_unchanged = (0..8).all(|index| self.unchanged(level, voxel + corner(index)).is_some());
        is_unchanged.then(|| children(voxel).filter(was_chosen).collect())
    }

    /// Whether the outermost of the probes that were baked again have about the light that they had.
    pub(super) fn agrees_with(&self, probes: &[LinkedProbe], lights: &[DraftLight]) -> bool {
        let change = |(LinkedProbe { site, .. }, light): (&LinkedProbe, &DraftLight)| {
            let earlier =
                self.corners[site.level].get(&site.corner).filter(|own| own.effect == Effect::Marginal)?;
            let (now, before) = (light.mean(), self.lights.get(usize::from(earlier.probe))?.mean());
            Some((2.0 * (now - before) / (now + before + 1e-3)).extend(1.0))
        };
        let sum: Vec3 = probes.iter().zip(lights).filter_map(change).sum();
        // A few probes may differ by chance.
        sum.truncate().abs().max_element() <= TUNING.edits.max_marginal_change * sum.z + 2.0
    }

    /// Puts the kept probes into an empty tree, each in what is left of its cluster. Returns their sites, in that order.
    pub(super) fn store(mut self, tree: &mut Tree) -> Vec<(IVec3, TreeProbe)> {
        let Some(earlier) = self.tree else { return Vec::new() };
        self.probes.sort_by_key(|probe| probe.0);
        let cluster_of = |probe: &(u16, Site)| usize::from(earlier.probes[usize::from(probe.0)].cluster);
        for run in self.probes.chunk_by(|a, b| cluster_of(a) == cluster_of(b)) {
            let old: Cluster = earlier.clusters[cluster_of(&run[0])];
            let cluster = super::pack::start_cluster(tree, old);
            tree.profiles.extend_from_slice(&earlier.profiles[old.profiles()]);
            for own in &earlier.halfway[old.profiles()] {
                tree.halfway.push(HalfwayProfile { first_block: tree.blocks.len() as u32, ..*own });
                tree.blocks.extend_from_slice(&earlier.blocks[own.blocks()]);
            }
            for index in run.iter().map(|probe| usize::from(probe.0)) {
                tree.transport
                    .extend_from_slice(&earlier.transport[old.word_of(index)..old.word_of(index + 1)]);
                tree.clips.push(earlier.clips[index]);
                tree.choices.push(earlier.choices[index]);
                tree.probes.push(Probe { cluster, ..earlier.probes[index] });
            }
        }
        self.probes
            .iter()
            .map(|(_, site)| (site.corner, TreeProbe { position: site.position, level: site.level }))
            .collect()
    }
}
