//! Reading a finished tree's corners back.

use glam::IVec3;
use kajo_gi::layout::{INHERITED, Tree, VOXEL_M, corner};
use rustc_hash::FxHashMap;

/// By level, what each corner holds: an index into the probes, or `BURIED`.
pub(crate) fn corners_of(tree: &Tree) -> [FxHashMap<IVec3, u16>; VOXEL_M.len()] {
    let mut levels = VOXEL_M.map(|_| FxHashMap::default());
    tree.for_each_voxel(|level, at, corners| {
        let held = corners.iter().enumerate().filter(|&(_, &probe)| probe != INHERITED);
        levels[level].extend(held.map(|(index, &probe)| (at + corner(index), probe)));
    });
    levels
}
