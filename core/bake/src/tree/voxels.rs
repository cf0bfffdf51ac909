//! Which voxels get probes at their corners, and the tree that holds them.

use glam::{IVec3, Vec3};
use kajo_gi::layout::{CELL_M, CELL_OVERLAP_M, INHERITED, Node, ROOT_SIDE, Tree, VOXEL_M, corner};
use kajo_scene::Bounds;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::hints::asks_for_finer;
use crate::sampling::{
    Distribution, cosine_direction, frame_around, lattice_point, seeded_point, sphere_direction,
};
use crate::space::clipping::{ClippedTriangle, triangles_in};
use crate::space::{grown, lattice};
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// In tracer space, which is centred on the cell.
pub(super) fn corner_position(level: usize, corner: IVec3) -> Vec3 {
    corner.as_vec3() * VOXEL_M[level] - 0.5 * CELL_M
}

fn bounds_of(level: usize, voxel: IVec3) -> Bounds {
    Bounds { min: corner_position(level, voxel), max: corner_position(level, voxel + 1) }
}

/// In the order of a node's bits.
pub(super) fn children(parent: IVec3) -> impl Iterator<Item = IVec3> {
    lattice(parent * 4, parent * 4 + 3)
}

fn is_in_cell(level: usize, voxel: IVec3) -> bool {
    voxel.max_element() as f32 * VOXEL_M[level] < CELL_M + CELL_OVERLAP_M
}

/// The surfaces whose lookups can fall in a voxel.
pub(super) fn surfaces_of(tracer: &Tracer, level: usize, voxel: IVec3) -> Vec<ClippedTriangle> {
    triangles_in(tracer, grown(bounds_of(level, voxel), TUNING.voxels.lookup_reach_m))
}

/// The children of a voxel at `level` in which the lookups of `surfaces` fall.
pub(super) fn surface_children(level: usize, parent: IVec3, surfaces: &[ClippedTriangle]) -> Vec<IVec3> {
    let side = VOXEL_M[level + 1];
    let mut mask = 0u64;
    for piece in surfaces {
        let lift = piece.triangle.normal * 0.6 * TUNING.voxels.lookup_reach_m;
        for lift in [Some(lift), piece.triangle.double_sided.then_some(-lift)].into_iter().flatten() {
            let extent = grown(Bounds::around(piece.corners().iter().copied()), TUNING.voxels.lookup_reach_m);
            let [first, last] =
                [extent.min, extent.max].map(|end| ((end + 0.5 * CELL_M) / side).floor().as_ivec3());
            for child in lattice(first.max(parent * 4), last.min(parent * 4 + 3)) {
                let (bit, bounds) = (
                    1 << Node::bit(child),
                    grown(bounds_of(level + 1, child), 0.4 * TUNING.voxels.lookup_reach_m),
                );
                if mask & bit == 0
                    && ClippedTriangle::new(
                        &piece.triangle,
                        Bounds { min: bounds.min - lift, max: bounds.max - lift },
                    )
                    .is_some()
                {
                    mask |= bit;
                }
            }
        }
    }
    children(parent)
        .filter(|&child| mask >> Node::bit(child) & 1 == 1 && is_in_cell(level + 1, child))
        .collect()
}

/// How much of the view is taken by surfaces within about `range_m`. Zero inside something solid.
fn enclosure(tracer: &Tracer, from: Vec3, range_m: f32, direction: impl Fn(u32) -> Vec3) -> f32 {
    let (mut sum, mut backs) = (0.0, 0);
    for hit in
        (0..TUNING.voxels.enclosure_rays).filter_map(|ray| tracer.cast(from, direction(ray), 4.0 * range_m))
    {
        if hit.is_front || tracer.triangle(&hit.intersection).double_sided {
            sum += 1.0 / (1.0 + (hit.distance() / range_m).powi(2));
        } else {
            backs += 1;
        }
    }
    if 2 * backs > TUNING.voxels.enclosure_rays { 0.0 } else { sum / TUNING.voxels.enclosure_rays as f32 }
}

/// Points spread over `surfaces` by area, each with the normal of a side that can be seen.
pub(super) fn receivers(surfaces: &[ClippedTriangle]) -> Vec<(Vec3, Vec3)> {
    let by_area = Distribution::new(surfaces.iter().map(ClippedTriangle::area));
    let receiver = |index: u32| {
        let piece = &surfaces[by_area.sample((index as f32 + 0.5) / TUNING.voxels.surface_points as f32)?.0];
        let side = if piece.triangle.double_sided && index % 2 == 1 { -1.0 } else { 1.0 };
        Some((piece.point_at(seeded_point(index)), piece.triangle.normal * side))
    };
    (0..TUNING.voxels.surface_points).filter_map(receiver).collect()
}

pub(crate) fn surface_enclosure(tracer: &Tracer, surfaces: &[ClippedTriangle], range_m: f32) -> f32 {
    let at_point = |((point, normal), seed): ((Vec3, Vec3), u32)| {
        let direction = |ray| {
            frame_around(normal)
                * cosine_direction(lattice_point(ray, TUNING.voxels.enclosure_rays, seeded_point(seed)))
        };
        enclosure(tracer, point + normal * 0.01, range_m, direction)
    };
    let values: Vec<f32> = receivers(surfaces).into_iter().zip(0..).map(at_point).collect();
    // Half of it is the most enclosed point's, so that a room's corner counts in a voxel that is mostly outdoors.
    0.5 * (values.iter().sum::<f32>() / TUNING.voxels.surface_points as f32
        + values.into_iter().fold(0.0, f32::max))
}

/// Voxels that are refined together, and how much that is worth.
pub(super) type Candidate = (f32, Vec<IVec3>);

/// The voxels chosen so far at each level, and their corners.
pub(super) struct Voxels {
    probed: [IVec3; 2],
    pub chosen: [Vec<IVec3>; 4],
    corners: [FxHashSet<IVec3>; 4],
    /// How many corners hints have added, and whether they asked for more.
    pub hinted_corners: usize,
    pub are_hints_cut: bool,
}

/// The first three levels, within `max_probes`. The 0.5 m level is added in the air only well under `detail_limit`.
pub(super) fn choose_voxels(
    tracer: &Tracer,
    probed: [IVec3; 2],
    max_probes: usize,
    detail_limit: usize,
) -> Voxels {
    let mut voxels = Voxels::new(probed);
    voxels.follow_hints(tracer, max_probes.midpoint(voxels.corner_count()));
    // The 2 m level leaves a third of the rest to the next, and three quarters if it is only for the air.
    let spare = max_probes - voxels.corner_count();
    voxels.refine(tracer, 1, max_probes - spare / 3, max_probes - spare * 3 / 4);
    voxels.refine(tracer, 2, max_probes, detail_limit * 2 / 3);
    voxels
}

impl Voxels {
    /// The first level, with probes from one corner to another.
    fn new(probed: [IVec3; 2]) -> Self {
        let mut voxels = Self {
            probed,
            chosen: Default::default(),
            corners: Default::default(),
            hinted_corners: 0,
            are_hints_cut: false,
        };
        voxels.chosen[0] = lattice(probed[0], probed[1] - 1).collect();
        voxels.corners[0] = lattice(probed[0], probed[1]).collect();
        voxels
    }

    pub(super) fn corner_count(&self) -> usize {
        self.corners.iter().map(FxHashSet::len).sum()
    }

    pub(super) fn has_corner(&self, level: usize, corner: IVec3) -> bool {
        self.corners[level].contains(&corner)
    }

    /// Sorted so that those near each other are mostly near in the list.
    pub(super) fn corners(&self, level: usize) -> Vec<IVec3> {
        let mut corners: Vec<IVec3> = self.corners[level].iter().copied().collect();
        corners.sort_by_key(|&corner| ((corner >> 2i32).to_array(), corner.to_array()));
        corners
    }

    /// Adds the best candidates to `level`, for as long as the whole tree stays within `max_corners`. Returns
    /// whether all of them fitted.
    pub(super) fn add(&mut self, level: usize, mut candidates: Vec<Candidate>, max_corners: usize) -> bool {
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let taken: FxHashSet<IVec3> = self.chosen[level].iter().copied().collect();
        for (_, voxels) in candidates {
            let corners = voxels.iter().flat_map(|&voxel| (0..8).map(move |index| voxel + corner(index)));
            let new: FxHashSet<IVec3> =
                corners.filter(|corner| !self.corners[level].contains(corner)).collect();
            if self.corner_count() + new.len() > max_corners {
                return false;
            }
            self.corners[level].extend(new);
            self.chosen[level].extend(voxels.into_iter().filter(|voxel| !taken.contains(voxel)));
        }
        true
    }

    /// Adds the voxels that hints ask for. Those of the finest level go only along surfaces.
    fn follow_hints(&mut self, tracer: &Tracer, max_corners: usize) {
        let before = self.corner_count();
        for level in 1..VOXEL_M.len() {
            let is_asked = |level_of: usize, voxel| {
                asks_for_finer(tracer, bounds_of(level_of, voxel), VOXEL_M[level - 1])
            };
            let asked_children = |&parent: &IVec3| {
                let mut asked = match level + 1 == VOXEL_M.len() {
                    true => surface_children(level - 1, parent, &surfaces_of(tracer, level - 1, parent)),
                    false => children(parent).filter(|&child| is_in_cell(level, child)).collect(),
                };
                asked.retain(|&child| is_asked(level, child));
                (0.0, asked)
            };
            let parents = self.chosen[level - 1].par_iter().filter(|&&parent| is_asked(level - 1, parent));
            self.are_hints_cut |= !self.add(level, parents.map(asked_children).collect(), max_corners);
        }
        self.hinted_corners = self.corner_count() - before;
    }

    /// Fills `level`: around surfaces first, then in enclosed air.
    fn refine(&mut self, tracer: &Tracer, level: usize, max_corners: usize, max_with_air: usize) {
        let range_m = 2.0 * VOXEL_M[level - 1];
        let around_surfaces = |&parent: &IVec3| {
            let surfaces = surfaces_of(tracer, level - 1, parent);
            let worth = surface_enclosure(tracer, &surfaces, range_m);
            (worth > TUNING.voxels.min_surface_enclosure)
                .then(|| (worth, surface_children(level - 1, parent, &surfaces)))
        };
        self.add(level, self.chosen[level - 1].par_iter().filter_map(around_surfaces).collect(), max_corners);
        if self.corner_count() >= max_with_air {
            return;
        }
        let taken: FxHashSet<IVec3> = self.chosen[level].iter().copied().collect();
        let in_air = |child: IVec3| {
            let direction = |ray| {
                sphere_direction(lattice_point(ray, TUNING.voxels.enclosure_rays, glam::Vec2::splat(0.5)))
            };
            let worth = enclosure(tracer, bounds_of(level, child).center(), range_m, direction);
            (worth > TUNING.voxels.min_air_enclosure).then(|| (worth, vec![child]))
        };
        let open = self.chosen[level - 1].par_iter().flat_map_iter(|&parent| children(parent));
        let open = open.filter(|child| !taken.contains(child) && is_in_cell(level, *child));
        self.add(level, open.filter_map(in_air).collect(), max_with_air);
    }

    /// The nodes and corners. Every voxel that touches a chosen one is in the tree too, with its outer
    /// corners inherited: this is the dilation over which one level fades into the next.
    pub(super) fn tree(&self, probe_at: &[FxHashMap<IVec3, u16>; 4]) -> Tree {
        let first = (self.probed[0] - 1).max(IVec3::ZERO);
        let last = self.probed[1].min(IVec3::splat(ROOT_SIDE as i32 - 1));
        let mut tree = Tree {
            root_start: first.as_uvec3(),
            root_size: (last - first + 1).as_uvec3(),
            ..Tree::default()
        };
        let mut voxels: Vec<IVec3> = lattice(first, last).collect();
        for (level, probe_at) in probe_at.iter().enumerate() {
            let probes = |&voxel: &IVec3| {
                std::array::from_fn(|index| *probe_at.get(&(voxel + corner(index))).unwrap_or(&INHERITED))
            };
            tree.corners.extend(voxels.iter().map(probes));
            let Some(finer) = self.corners.get(level + 1).filter(|corners| !corners.is_empty()) else {
                break;
            };
            let touching: FxHashSet<IVec3> =
                finer.iter().flat_map(|&at| (0..8).map(move |index| at - corner(index))).collect();
            let parents: FxHashSet<IVec3> = touching.iter().map(|&voxel| voxel >> 2i32).collect();
            for parent in std::mem::take(&mut voxels) {
                let mut node =
                    Node { first_child: (tree.corners.len() + voxels.len()) as u32, ..Node::default() };
                if parents.contains(&parent) {
                    for child in children(parent).filter(|child| touching.contains(child)) {
                        node.child_mask[Node::bit(child) as usize / 32] |= 1 << (Node::bit(child) % 32);
                        voxels.push(child);
                    }
                }
                tree.nodes.push(node);
            }
        }
        tree
    }
}
