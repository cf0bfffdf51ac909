//! A four-wide bounding volume hierarchy. obvhs builds a binary one, which is widened here so that
//! each step tests four boxes, or four triangles, in one set of vector instructions.

use std::sync::atomic::{AtomicU64, Ordering};

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::Bounds;
use obvhs::BvhBuildParams;
use obvhs::bvh2::Bvh2;

const LEAF: u32 = 1 << 31;
/// Triangles reach this far past their edges, in barycentric units, so that no ray slips between two.
const OVERLAP: f32 = 2e-6;
const SHORT_STACK: usize = 64;

#[repr(align(64))]
struct Node {
    /// By axis, the children's low and high sides.
    sides: [[Vec4; 2]; 3],
    children: [u32; 4],
}

#[derive(Default)]
struct Leaf {
    corner: [Vec4; 3],
    edges: [[Vec4; 3]; 2],
    triangles: [u32; 4],
}

/// Where a ray meets a triangle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intersection {
    pub distance: f32,
    pub triangle: u32,
    /// The weights of the second and third corners.
    pub barycentric: Vec2,
}

/// On a cache line of its own, so that threads do not contend for it.
#[derive(Default)]
#[repr(align(64))]
struct Counter(AtomicU64);

pub(super) struct Bvh {
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    stack_size: usize,
    rays_by_thread: [Counter; 32],
}

fn dot(a: [Vec4; 3], b: [Vec4; 3]) -> Vec4 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: [Vec4; 3], b: [Vec4; 3]) -> [Vec4; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn splat(v: Vec3) -> [Vec4; 3] {
    [Vec4::splat(v.x), Vec4::splat(v.y), Vec4::splat(v.z)]
}

fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize & 3);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Up to four descendants that together hold all of a binary node, found by opening the largest.
fn widen(binary: &Bvh2, index: usize) -> Vec<usize> {
    let mut members = vec![index];
    while members.len() < 4 {
        let area = |slot: &usize| binary.nodes[members[*slot]].aabb().half_area();
        let inner = (0..members.len()).filter(|&slot| !binary.nodes[members[slot]].is_leaf());
        let Some(slot) = inner.max_by(|a, b| area(a).total_cmp(&area(b))) else { break };
        members[slot] = binary.nodes[members[slot]].first_index as usize;
        members.push(members[slot] + 1);
    }
    members
}

impl Bvh {
    pub(super) fn new(corners: &[[Vec3; 3]]) -> Self {
        let empty = || Node { sides: [[Vec4::INFINITY, Vec4::NEG_INFINITY]; 3], children: [0; 4] };
        let mut bvh = Self {
            nodes: vec![empty()],
            leaves: Vec::new(),
            stack_size: 0,
            rays_by_thread: Default::default(),
        };
        if corners.is_empty() {
            return bvh;
        }
        let triangles: Vec<_> = (corners.iter())
            .map(|&[a, b, c]| obvhs::triangle::Triangle { v0: a.into(), v1: b.into(), v2: c.into() })
            .collect();
        let parameters = BvhBuildParams {
            pre_split: true,
            max_prims_per_leaf: 4,
            collapse_traversal_cost: 8.0,
            ..BvhBuildParams::medium_build()
        };
        let binary =
            obvhs::bvh2::builder::build_bvh2_from_tris(&triangles, parameters, &mut Default::default());

        let mut pending = vec![(0, 0, 0)];
        while let Some((source, target, stacked)) = pending.pop() {
            let members = widen(&binary, source);
            bvh.stack_size = bvh.stack_size.max(stacked + members.len());
            for (lane, &member) in members.iter().enumerate() {
                let node = &binary.nodes[member];
                let (min, max) = (node.aabb().min, node.aabb().max);
                let slack = min.abs().max(max.abs()).max_element() * 1e-6;
                for (axis, [low, high]) in bvh.nodes[target].sides.iter_mut().enumerate() {
                    (low[lane], high[lane]) = (min[axis] - slack, max[axis] + slack);
                }
                bvh.nodes[target].children[lane] = if node.is_leaf() {
                    let held =
                        &binary.primitive_indices[node.first_index as usize..][..node.prim_count as usize];
                    bvh.leaves.push(Leaf::new(held, corners));
                    LEAF | (bvh.leaves.len() as u32 - 1)
                } else {
                    pending.push((member, bvh.nodes.len(), stacked + members.len() - 1));
                    bvh.nodes.push(empty());
                    bvh.nodes.len() as u32 - 1
                };
            }
        }
        bvh
    }

    pub(super) fn rays_cast(&self) -> u64 {
        self.rays_by_thread.iter().map(|count| count.0.load(Ordering::Relaxed)).sum()
    }

    /// The nearest hit within `reach` that `accept` takes, or with `ANY`, the first one found.
    #[inline]
    pub(super) fn cast<const ANY: bool>(
        &self,
        origin: Vec3,
        direction: Vec3,
        reach: f32,
        accept: impl Fn(&Intersection) -> bool,
    ) -> Option<Intersection> {
        self.cast_ranked::<ANY>(origin, direction, reach, |_| 0.0, accept)
    }

    /// The same, where each hit counts as further away by its `handicap`.
    #[inline]
    pub(super) fn cast_ranked<const ANY: bool>(
        &self,
        origin: Vec3,
        direction: Vec3,
        mut reach: f32,
        handicap: impl Fn(&Intersection) -> f32,
        accept: impl Fn(&Intersection) -> bool,
    ) -> Option<Intersection> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.rays_by_thread.len();
        self.rays_by_thread[thread].0.fetch_add(1, Ordering::Relaxed);
        let (mut short, mut long) = ([(0u32, 0f32); SHORT_STACK], Vec::new());
        let stack = if self.stack_size <= SHORT_STACK {
            &mut short[..]
        } else {
            long.resize(self.stack_size, (0, 0.0));
            &mut long[..]
        };
        let inverse =
            Vec3::select(direction.abs().cmplt(Vec3::splat(1e-20)), Vec3::splat(1e-20), direction).recip();
        let entry_side = [inverse.x, inverse.y, inverse.z].map(|slope| usize::from(slope < 0.0));
        let (origin, direction, inverse) = (splat(origin), splat(direction), splat(inverse));
        let (mut nearest, mut depth, mut current) = (None, 0, 0u32);
        loop {
            if current & LEAF == 0 {
                let node = &self.nodes[current as usize];
                let to = |axis: usize, flip: usize| {
                    (node.sides[axis][(entry_side[axis] ^ flip) & 1] - origin[axis]) * inverse[axis]
                };
                let enter = to(0, 0).max(to(1, 0)).max(to(2, 0).max(Vec4::ZERO));
                let leave = to(0, 1).min(to(1, 1)).min(to(2, 1).min(Vec4::splat(reach)));
                let mut met = lanes(enter.cmple(leave).bitmask());
                if let Some(first) = met.next() {
                    let enter = enter.to_array();
                    let mut next = (node.children[first], enter[first]);
                    for lane in met {
                        let other = (node.children[lane], enter[lane]);
                        let is_nearer = other.1 < next.1;
                        stack[depth] = if is_nearer { next } else { other };
                        next = if is_nearer { other } else { next };
                        depth += 1;
                    }
                    current = next.0;
                    continue;
                }
            } else {
                let leaf = &self.leaves[(current & !LEAF) as usize];
                let (mask, distance, u, v) = leaf.meet(origin, direction, reach);
                for lane in lanes(mask) {
                    let barycentric = Vec2::new(u[lane], v[lane]);
                    let intersection = Intersection {
                        distance: distance[lane],
                        triangle: leaf.triangles[lane],
                        barycentric,
                    };
                    let rank = intersection.distance + handicap(&intersection);
                    if (rank < reach || nearest.is_none()) && accept(&intersection) {
                        (nearest, reach) = (Some(intersection), rank.min(reach));
                        if ANY {
                            return nearest;
                        }
                    }
                }
            }
            loop {
                if depth == 0 {
                    return nearest;
                }
                depth -= 1;
                if stack[depth].1 <= reach {
                    current = stack[depth].0;
                    break;
                }
            }
        }
    }

    /// Every triangle that touches `bounds`, and some that are only near it, in rising order.
    pub(super) fn near(&self, bounds: Bounds) -> Vec<u32> {
        let (min, max) = (splat(bounds.min), splat(bounds.max));
        let (mut found, mut pending) = (Vec::new(), vec![0u32]);
        while let Some(current) = pending.pop() {
            if current & LEAF != 0 {
                found.extend(self.leaves[(current & !LEAF) as usize].triangles);
                continue;
            }
            let node = &self.nodes[current as usize];
            let overlaps =
                |axis: usize| node.sides[axis][0].cmple(max[axis]) & node.sides[axis][1].cmpge(min[axis]);
            pending.extend(
                lanes((overlaps(0) & overlaps(1) & overlaps(2)).bitmask()).map(|lane| node.children[lane]),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

impl Leaf {
    /// Spare lanes have no area, so nothing hits them.
    fn new(triangles: &[u32], corners: &[[Vec3; 3]]) -> Self {
        let mut leaf = Self { triangles: [triangles[0]; 4], ..Self::default() };
        for (lane, &triangle) in triangles.iter().enumerate() {
            let [a, b, c] = corners[triangle as usize];
            leaf.triangles[lane] = triangle;
            for axis in 0..3 {
                leaf.corner[axis][lane] = a[axis];
                leaf.edges[0][axis][lane] = (b - a)[axis];
                leaf.edges[1][axis][lane] = (c - a)[axis];
            }
        }
        leaf
    }

    /// Möller and Trumbore's test: the lanes hit, then distances and barycentric coordinates.
    #[inline(always)]
    fn meet(&self, origin: [Vec4; 3], direction: [Vec4; 3], reach: f32) -> (u32, Vec4, Vec4, Vec4) {
        let across = cross(direction, self.edges[1]);
        let scale = Vec4::ONE / dot(self.edges[0], across);
        let offset = [origin[0] - self.corner[0], origin[1] - self.corner[1], origin[2] - self.corner[2]];
        let along = cross(offset, self.edges[0]);
        let (u, v) = (dot(offset, across) * scale, dot(direction, along) * scale);
        let distance = dot(self.edges[1], along) * scale;
        let inside = u.min(v).cmpge(Vec4::splat(-OVERLAP)) & (u + v).cmple(Vec4::splat(1.0 + OVERLAP));
        ((inside & distance.cmpgt(Vec4::ZERO) & distance.cmplt(Vec4::splat(reach))).bitmask(), distance, u, v)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_testing_every_triangle_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = |size: f32| (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5) * size;
        let corners: Vec<[Vec3; 3]> = (0..500)
            .map(|index| {
                let (center, size) = (point(10.0), if index % 50 == 0 { 12.0 } else { 1.5 });
                [center + point(size), center + point(size), center + point(size)]
            })
            .collect();
        let bvh = Bvh::new(&corners);
        let mut hits = 0;
        for _ in 0..2000 {
            let (origin, direction) = (point(10.0), point(1.0).normalize());
            let distances = corners.iter().filter_map(|&[a, b, c]| {
                let solved = glam::Mat3::from_cols(b - a, c - a, -direction).inverse() * (origin - a);
                (solved.min_element() > 0.0 && solved.x + solved.y < 1.0).then_some(solved.z)
            });
            let expected = distances.fold(100.0, f32::min);
            let found = bvh.cast::<false>(origin, direction, 100.0, |_| true);
            assert!((found.map_or(100.0, |intersection| intersection.distance) - expected).abs() < 1e-3);
            assert_eq!(bvh.cast::<true>(origin, direction, 100.0, |_| true).is_some(), found.is_some());
            hits += usize::from(found.is_some());
        }
        assert!(hits > 500);
        assert_eq!(bvh.rays_cast(), 4000);
    }
}
