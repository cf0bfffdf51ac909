//! An eight-wide bounding volume hierarchy. obvhs builds a binary one, which is widened here so that each step tests
//! eight boxes in one set of vector instructions. What its leaves hold is up to its owner.

use std::hash::Hash;

use arrayvec::ArrayVec;
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use glam::Vec3;
use kajo_scene::Bounds;
use obvhs::bvh2::Bvh2;
use rustc_hash::FxHashMap;

use crate::simd::{WIDTH, lanes};

const LEAF: u32 = 1 << 31;
/// Subtrees below this are balanced, whatever that costs a ray, so that a stack of fixed size serves any scene.
const MAX_FREE_DEPTH: usize = 24;
/// A balanced tree of 2³² leaves adds eleven levels.
const STACK_SIZE: usize = (WIDTH - 1) * (MAX_FREE_DEPTH + 12) + 1;

#[repr(C, align(32))]
struct Node {
    /// By axis, the children's low and then high sides.
    sides: [[f32; WIDTH]; 6],
    children: [u32; WIDTH],
}

pub(super) struct Bvh {
    nodes: Vec<Node>,
}

/// The indices of the keys, without those that have come `max` times already. The builder's time grows with the square
/// of the boxes that are just alike.
pub(super) fn without_repeats<K: Hash + Eq>(keys: impl Iterator<Item = K>, max: u32) -> Vec<u32> {
    let mut counts = FxHashMap::default();
    let kept = (0..).zip(keys).filter_map(|(index, key)| {
        (*counts.entry(key).and_modify(|count| *count += 1).or_insert(0) < max).then_some(index)
    });
    kept.collect()
}

/// Opens the largest inner nodes of a binary tree, until there are `max`.
fn widen(binary: &Bvh2, mut members: Vec<usize>, max: usize) -> Vec<usize> {
    while members.len() < max {
        let area = |slot: &usize| binary.nodes[members[*slot]].aabb().half_area();
        let inner = (0..members.len()).filter(|&slot| !binary.nodes[members[slot]].is_leaf());
        let Some(slot) = inner.max_by(|a, b| area(a).total_cmp(&area(b))) else { break };
        members[slot] = binary.nodes[members[slot]].first_index as usize;
        members.push(members[slot] + 1);
    }
    members
}

fn leaves_under(binary: &Bvh2, mut pending: Vec<usize>) -> Vec<usize> {
    let mut leaves = Vec::new();
    while let Some(index) = pending.pop() {
        match &binary.nodes[index] {
            node if node.is_leaf() => leaves.push(index),
            node => pending.extend([0, 1].map(|side| node.first_index as usize + side)),
        }
    }
    leaves
}

impl Node {
    fn empty() -> Self {
        Self {
            sides: [0, 1, 0, 1, 0, 1].map(|end| [[f32::INFINITY, f32::NEG_INFINITY][end]; WIDTH]),
            children: [0; WIDTH],
        }
    }
}

impl Bvh {
    /// `make_leaf` takes a leaf's primitives, and returns the number that stands for it.
    pub(super) fn new(binary: Option<Bvh2>, mut make_leaf: impl FnMut(&[u32]) -> u32) -> Self {
        let mut nodes = vec![Node::empty()];
        let Some(binary) = binary else { return Self { nodes } };
        let mut pending = vec![(vec![0], 0, 0)];
        while let Some((sources, target, depth)) = pending.pop() {
            let members = match depth < MAX_FREE_DEPTH {
                true => widen(&binary, sources, WIDTH),
                false => leaves_under(&binary, sources),
            };
            for (lane, group) in members.chunks(members.len().div_ceil(WIDTH)).enumerate() {
                let boxes = group.iter().map(|&member| binary.nodes[member].aabb());
                let Bounds { min, max } =
                    Bounds::around(boxes.flat_map(|aabb| [aabb.min.into(), aabb.max.into()]));
                let slack = min.abs().max(max.abs()).max_element() * 1e-6;
                for (axis, [low, high]) in nodes[target].sides.as_chunks_mut().0.iter_mut().enumerate() {
                    (low[lane], high[lane]) = (min[axis] - slack, max[axis] + slack);
                }
                let first = &binary.nodes[group[0]];
                nodes[target].children[lane] = if group.len() == 1 && first.is_leaf() {
                    LEAF | make_leaf(
                        &binary.primitive_indices[first.first_index as usize..][..first.prim_count as usize],
                    )
                } else {
                    pending.push((group.to_vec(), nodes.len(), depth + 1));
                    nodes.push(Node::empty());
                    nodes.len() as u32 - 1
                };
            }
        }
        Self { nodes }
    }

    /// Visits the leaves along a ray, nearest first, so that a wall stops it before the foliage behind does. `visit` may shorten the reach, or return true to stop.
    #[inline(always)]
    pub(super) fn walk(
        &self,
        simd: impl Simd,
        origin: Vec3,
        direction: Vec3,
        mut reach: f32,
        mut visit: impl FnMut(u32, &mut f32) -> bool,
    ) {
        // Some CPUs would find such a ray in every box, even the empty ones.
        if (origin + direction).is_nan() {
            return;
        }
        let inverse =
            Vec3::select(direction.abs().cmplt(Vec3::splat(1e-20)), Vec3::splat(1e-20), direction).recip();
        let flips =
            [usize::from(inverse.x < 0.0), usize::from(inverse.y < 0.0), usize::from(inverse.z < 0.0)];
        let (mut stack, mut current) = (ArrayVec::<(u32, f32), STACK_SIZE>::new(), 0u32);
        loop {
            if current & LEAF == 0 {
                let node = &self.nodes[current as usize];
                let (mut near, mut far) = ([f32x8::splat(simd, 0.0); 3], [f32x8::splat(simd, 0.0); 3]);
                for axis in 0..3 {
                    near[axis] = (f32x8::from_slice(simd, &node.sides[2 * axis + flips[axis]])
                        - origin[axis])
                        * inverse[axis];
                    far[axis] = (f32x8::from_slice(simd, &node.sides[2 * axis + 1 - flips[axis]])
                        - origin[axis])
                        * inverse[axis];
                }
                let enter = near[0].max(0.0).max(near[1].max(near[2]));
                let leave = far[0].min(reach).min(far[1].min(far[2]));
                let mut met = lanes(enter.simd_le(leave).to_bitmask() as u32);
                if let Some(first) = met.next() {
                    let enter: [f32; WIDTH] = enter.into();
                    let mut next = (node.children[first], enter[first]);
                    for lane in met {
                        let other = (node.children[lane], enter[lane]);
                        let is_nearer = other.1 < next.1;
                        stack.push(if is_nearer { next } else { other });
                        next = if is_nearer { other } else { next };
                    }
                    current = next.0;
                    continue;
                }
            } else if visit(current & !LEAF, &mut reach) {
                return;
            }
            current = loop {
                match stack.pop() {
                    Some((node, distance)) if distance <= reach => break node,
                    Some(_) => {}
                    None => return,
                }
            };
        }
    }

    /// The leaves whose boxes touch `bounds`.
    pub(super) fn near(&self, Bounds { min, max }: Bounds) -> Vec<u32> {
        let (mut found, mut pending) = (Vec::new(), vec![0u32]);
        while let Some(current) = pending.pop() {
            let Node { sides, children } = &self.nodes[current as usize];
            for (lane, &child) in children.iter().enumerate() {
                let side =
                    |end: usize| Vec3::new(sides[end][lane], sides[2 + end][lane], sides[4 + end][lane]);
                if (side(0).cmple(max) & side(1).cmpge(min)).all() {
                    if child & LEAF == 0 { pending.push(child) } else { found.push(child & !LEAF) }
                }
            }
        }
        found
    }
}
