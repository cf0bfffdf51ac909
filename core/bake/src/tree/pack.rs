//! The last stage: voxels, probes and clusters into the arrays of the file.

use glam::IVec3;
use half::f16;
use kajo_gi::layout::{BURIED, Cluster, Probe, Profile, Tree};
use rustc_hash::FxHashMap;

use super::compress::CompressedCluster;
use super::links::LinkedProbe;
use super::voxels::Voxels;
use crate::live::TreeProbe;
use crate::radiosity::Transfer;

/// The nodes and corners alone. Until [`pack`], a corner holds an index into `probes`.
pub(super) fn link_corners(voxels: &Voxels, probes: &[LinkedProbe]) -> Tree {
    let mut probe_at: [FxHashMap<IVec3, u16>; 4] = std::array::from_fn(|level| {
        voxels.corners(level).into_iter().map(|corner| (corner, BURIED)).collect()
    });
    for (index, LinkedProbe { site, .. }) in probes.iter().enumerate() {
        probe_at[site.level].insert(site.corner, index as u16);
    }
    voxels.tree(&probe_at)
}

/// Stores the probes cluster by cluster, and renumbers the corners to suit. Also returns where each then stands.
pub(super) fn pack(
    mut tree: Tree,
    probes: &[LinkedProbe],
    clusters: Vec<CompressedCluster>,
) -> (Tree, Vec<TreeProbe>) {
    let halves =
        |basis: &Transfer| -> Profile { std::array::from_fn(|bin| f16::from_f32(basis.values()[bin])) };
    let (mut packed_at, mut places) = (vec![0; probes.len()], Vec::new());
    for CompressedCluster { members, counts, basis, words } in clusters {
        let cluster = tree.clusters.len() as u16;
        tree.clusters.push(Cluster {
            first_probe: tree.probes.len() as u32,
            first_word: tree.transport.len() as u32,
            first_profile: tree.profiles.len() as u32,
            ..counts
        });
        tree.profiles.extend(basis.iter().map(halves));
        tree.transport.extend(words);
        for member in members {
            let LinkedProbe { site, occlusion, .. } = &probes[member];
            packed_at[member] = tree.probes.len() as u16;
            places.push(TreeProbe { position: site.position, level: site.level });
            tree.clips.push(site.clips.packed());
            tree.probes.push(Probe {
                occlusion: *occlusion,
                shift: Probe::pack_shift(site.offset_to(site.position)),
                cluster,
            });
        }
    }
    for probe in tree.corners.as_flattened_mut().iter_mut().filter(|probe| **probe < BURIED) {
        *probe = packed_at[usize::from(*probe)];
    }
    (tree, places)
}
