//! Reading a finished tree's corners back.

use glam::IVec3;
use kajo_gi::layout::{INHERITED, Tree, VOXEL_M, corner};
use rustc_hash::FxHashMap;

use super::lattice;

/// By level, what each corner holds: an index into the probes, or `BURIED`.
pub(crate) fn corners_of(tree: &Tree) -> [FxHashMap<IVec3, u16>; VOXEL_M.len()] {
    let start = tree.root_start.as_ivec3();
    let mut voxels: Vec<_> = lattice(start, start + tree.root_size.as_ivec3() - 1).enumerate().collect();
    VOXEL_M.map(|_| {
        let (mut corners, mut children) = (FxHashMap::default(), Vec::new());
        for (voxel, at) in voxels.drain(..) {
            let held = tree.corners[voxel].into_iter().enumerate().filter(|(_, probe)| *probe != INHERITED);
            corners.extend(held.map(|(index, probe)| (at + corner(index), probe)));
            let child = |(bit, within)| Some((tree.nodes.get(voxel)?.child(bit)?, at * 4 + within));
            children.extend((0..).zip(lattice(IVec3::ZERO, IVec3::splat(3))).filter_map(child));
            // Nodes of a file can share their children.
            children.truncate(tree.corners.len());
        }
        voxels = children;
        corners
    })
}
