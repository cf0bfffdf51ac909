//! A cell's coarse level: a small tree that stands in for it until it has streamed in.
//!
//! It has the 8 m level and the darkest voxels of the 2 m level, so that rooms stay rooms. Its transfer is
//! projected onto a few fixed zones of the sky, as the cell's own profiles would outweigh its probes.

use std::collections::{BTreeMap, BTreeSet};

use glam::Vec3;
use half::f16;

use crate::Cell;
use crate::layout::{
    BURIED, Choice, Cluster, Harmonics, Node, Probe, TERMS, Tree, bins, pack_light, pack_tinted,
};
use crate::relight::Strengths;

/// The most probes of the 2 m level that are kept.
const MAX_INNER_PROBES: usize = 2048;
/// The sine of the elevation above which a sun lights a room from no side in particular.
const OVERHEAD: f32 = 0.85;

type Zone = fn(Vec3) -> bool;

/// Of light that bounces. Which wall the sun stands before matters most.
const BOUNCE_ZONES: [Zone; 6] = [
    |way| way.y >= OVERHEAD,
    |way| (0.0..OVERHEAD).contains(&way.y) && way.x >= way.z.abs(),
    |way| (0.0..OVERHEAD).contains(&way.y) && -way.x >= way.z.abs(),
    |way| (0.0..OVERHEAD).contains(&way.y) && way.z > way.x.abs(),
    |way| (0.0..OVERHEAD).contains(&way.y) && -way.z > way.x.abs(),
    |way| way.y < 0.0,
];
/// Of the sky seen directly.
const SKY_ZONES: [Zone; 2] = [|way| way.y >= 0.0, |way| way.y < 0.0];

impl Cell {
    /// It has no reflection probes and no live GI.
    #[doc(hidden)]
    pub fn coarse(&self) -> Self {
        let (voxels, kept) = keep_voxels(&self.tree, &darkest_voxels(&self.tree));
        Self::new(self.coordinate, self.input_hash, keep_probes(&self.tree, &kept, voxels), Vec::new())
    }
}

/// One lux in all, spread evenly over a zone.
fn unit_lux(zone: Zone) -> Vec<Vec3> {
    let solid_angle = |bin: &bins::Bin| if zone(bin.direction) { bin.size.element_product() } else { 0.0 };
    let solid_angles = Vec::from_iter(bins::all().iter().map(solid_angle));
    let total: f32 = solid_angles.iter().sum();
    solid_angles.into_iter().map(|own| Vec3::splat(own / total)).collect()
}

/// Each with its bit.
fn children(tree: &Tree, root: usize) -> impl Iterator<Item = (u32, usize)> {
    (0..64).filter_map(move |bit| Some((bit, tree.nodes.get(root)?.child(bit)?)))
}

fn probes_of(tree: &Tree, voxel: usize) -> impl Iterator<Item = u16> {
    tree.corners[voxel].into_iter().filter(|&probe| probe < BURIED)
}

/// The 2 m voxels with the corners that an overcast sky lights least.
fn darkest_voxels(tree: &Tree) -> BTreeSet<usize> {
    let lux = unit_lux(SKY_ZONES[0]);
    let (overcast, mut known) = (Strengths::new(tree, &lux, &lux, 0.0), BTreeMap::new());
    let mut nits =
        |probe: u16| *known.entry(probe).or_insert_with(|| overcast.light(tree, probe.into())[0].y);
    let voxels = (0..tree.root_size.element_product() as usize).flat_map(|root| children(tree, root));
    let mut ranked = Vec::from_iter(
        voxels.map(|(_, voxel)| (probes_of(tree, voxel).map(&mut nits).fold(f32::INFINITY, f32::min), voxel)),
    );
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut probes = BTreeSet::new();
    let fits = |&voxel: &usize| {
        probes.extend(probes_of(tree, voxel));
        probes.len() <= MAX_INNER_PROBES
    };
    ranked.into_iter().map(|(_, voxel)| voxel).take_while(fits).collect()
}

/// A tree of the first level and the `chosen` of the second, with no probes yet, and the probes that it needs.
fn keep_voxels(tree: &Tree, chosen: &BTreeSet<usize>) -> (Tree, Vec<u16>) {
    let roots = tree.root_size.element_product() as usize;
    let (mut nodes, mut corners) = (Vec::new(), tree.corners[..roots].to_vec());
    for root in 0..roots {
        let mut node = Node { first_child: corners.len() as u32, ..Node::default() };
        for (bit, voxel) in children(tree, root).filter(|(_, voxel)| chosen.contains(voxel)) {
            node.child_mask[bit as usize / 32] |= 1 << (bit % 32);
            corners.push(tree.corners[voxel]);
        }
        nodes.push(node);
    }
    let used = corners.as_flattened().iter().copied().filter(|&probe| probe < BURIED);
    let kept = Vec::from_iter(BTreeSet::from_iter(used));
    for probe in corners.as_flattened_mut() {
        *probe = kept.binary_search(probe).map_or(*probe, |index| index as u16);
    }
    (Tree { root_start: tree.root_start, root_size: tree.root_size, nodes, corners, ..Tree::default() }, kept)
}

/// Adds them to `coarse` as one cluster.
fn keep_probes(tree: &Tree, kept: &[u16], mut coarse: Tree) -> Tree {
    if kept.is_empty() {
        return coarse;
    }
    let dark = [Vec3::ZERO; bins::COUNT];
    let bounces = BOUNCE_ZONES.map(|zone| Strengths::new(tree, &dark, &unit_lux(zone), 0.0));
    let skies = SKY_ZONES.map(|zone| Strengths::new(tree, &unit_lux(zone), &dark, 0.0));
    let local = tree.clusters.iter().any(|cluster| cluster.local_count > 0);
    let local = local.then(|| Strengths::new(tree, &dark, &dark, 1.0));
    for probe in kept.iter().copied().map(usize::from) {
        coarse.clips.push(tree.clips[probe]);
        coarse.choices.push(Choice::default());
        coarse.probes.push(Probe { cluster: 0, ..tree.probes[probe] });
        let light = |strengths: &Strengths| strengths.light(tree, probe);
        let tinted = |light: Harmonics| pack_tinted(light, light[0].max(Vec3::splat(1e-20)), Vec3::Y);
        let grey = |light: Harmonics| pack_light::<3>(bytemuck::cast(light.map(|term| term.y)));
        coarse.transport.extend(bounces.iter().map(light).flat_map(tinted));
        coarse.transport.extend(skies.iter().map(light).flat_map(grey));
        coarse.transport.extend(local.iter().map(light).flat_map(pack_light::<TERMS>));
    }
    coarse.clusters.push(Cluster {
        tinted_count: BOUNCE_ZONES.len() as u8,
        sky_count: SKY_ZONES.len() as u8,
        local_count: local.is_some().into(),
        ..Cluster::default()
    });
    let bins = bins::all();
    let profile = |zone: &Zone| std::array::from_fn(|bin| f16::from(u8::from(zone(bins[bin].direction))));
    coarse.profiles.extend(BOUNCE_ZONES.iter().chain(&SKY_ZONES).map(profile));
    // With no residuals the sun is interpolated linearly. A spline would ring at the zones' edges.
    coarse.halfway.resize(coarse.profiles.len(), Default::default());
    coarse
}
