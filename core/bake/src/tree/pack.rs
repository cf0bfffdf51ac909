//! The last stage: voxels, probes and clusters into the arrays of the file.

use glam::IVec3;
use half::f16;
use kajo_gi::layout::halfway::HalfwayProfile;
use kajo_gi::layout::{BURIED, Cluster, Probe, Profile, Tree};
use rustc_hash::FxHashMap;

use super::compress::CompressedCluster;
use super::halfway::Fitted;
use super::links::LinkedProbe;
use super::voxels::Voxels;
use crate::live::TreeProbe;
use crate::radiosity::Transfer;

/// Adds the nodes and corners to a tree of the `kept` probes. Until [`pack`], the others count on from those.
pub(super) fn link_corners(
    tree: Tree,
    voxels: &Voxels,
    kept: &[(IVec3, TreeProbe)],
    probes: &[LinkedProbe],
) -> Tree {
    let mut probe_at: [FxHashMap<IVec3, u16>; 4] = std::array::from_fn(|level| {
        voxels.corners(level).into_iter().map(|corner| (corner, BURIED)).collect()
    });
    let kept = kept.iter().map(|(corner, place)| (place.level, *corner));
    for (index, (level, corner)) in
        kept.chain(probes.iter().map(|own| (own.site.level, own.site.corner))).enumerate()
    {
        probe_at[level].insert(corner, index as u16);
    }
    let Tree { root_start, root_size, nodes, corners, .. } = voxels.tree(&probe_at);
    Tree { root_start, root_size, nodes, corners, ..tree }
}

/// Returns its index. Its probes, words and profiles come next.
pub(super) fn start_cluster(tree: &mut Tree, counts: Cluster) -> u16 {
    tree.clusters.push(Cluster {
        first_probe: tree.probes.len() as u32,
        first_word: tree.transport.len() as u32,
        first_profile: tree.profiles.len() as u32,
        ..counts
    });
    tree.clusters.len() as u16 - 1
}

/// Stores the probes cluster by cluster, and renumbers the corners to suit. Also returns where each then stands.
pub(super) fn pack(
    mut tree: Tree,
    probes: &[LinkedProbe],
    clusters: Vec<CompressedCluster>,
) -> (Tree, Vec<TreeProbe>) {
    let halves =
        |basis: &Transfer| -> Profile { std::array::from_fn(|bin| f16::from_f32(basis.values()[bin])) };
    let (first, mut packed_at, mut places) = (tree.probes.len() as u16, vec![0; probes.len()], Vec::new());
    for CompressedCluster { members, counts, basis, halfway, words } in clusters {
        let cluster = start_cluster(&mut tree, counts);
        tree.profiles.extend(basis.iter().map(halves));
        let pack = |own: &Fitted| {
            HalfwayProfile::new(&own.residuals, |block| own.gains[block] > 0.0, &mut tree.blocks)
        };
        tree.halfway.extend(halfway.iter().map(pack));
        // The sky's zones take no sun.
        tree.halfway.resize(tree.profiles.len(), HalfwayProfile::default());
        tree.transport.extend(words);
        for member in members {
            let LinkedProbe { site, view, .. } = &probes[member];
            packed_at[member] = tree.probes.len() as u16;
            places.push(TreeProbe { position: site.position, level: site.level });
            tree.clips.push(site.clips.packed());
            tree.probes.push(Probe {
                occlusion: view.occlusion,
                shift: Probe::pack_shift(site.offset_to(site.position)),
                cluster,
            });
        }
    }
    for probe in tree.corners.as_flattened_mut().iter_mut().filter(|probe| (first..BURIED).contains(probe)) {
        *probe = packed_at[usize::from(*probe - first)];
    }
    (tree, places)
}
