//! Clusters: ever larger groups of surfels, which a distant probe sees as one.

use glam::Vec3;
use kajo_gi::layout::live::{CLUSTER_LEVELS, MAX_CHILDREN};
use rayon::prelude::*;

use super::sees;
use super::surfels::Surfels;
use super::views::View;
use crate::space::facing;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// A surfel or a cluster. A cluster stands where one of its children does, and sees all of them.
#[derive(Clone)]
pub(super) struct Node {
    pub position: Vec3,
    pub normal: Vec3,
    pub level: u8,
    pub weight: f32,
    /// Emitters cluster only with each other, as their links are weighed more finely.
    pub is_emissive: bool,
    pub parent: Option<u32>,
    pub children: Vec<u32>,
}

/// The surfels, and then the clusters level by level.
pub(super) struct Hierarchy {
    pub nodes: Vec<Node>,
    /// How many clusters there are up to each level.
    pub level_ends: [u32; CLUSTER_LEVELS],
}

impl Hierarchy {
    pub(super) fn over(tracer: &Tracer, surfels: &Surfels) -> Self {
        let leaves = surfels.all.iter().map(|patch| Node {
            position: patch.position,
            normal: patch.normal,
            level: patch.level,
            weight: patch.weight,
            is_emissive: patch.is_emissive,
            parent: None,
            children: Vec::new(),
        });
        let mut hierarchy = Self { nodes: leaves.collect(), level_ends: [0; CLUSTER_LEVELS] };
        for level in 1..=CLUSTER_LEVELS as u8 {
            let nodes = &hierarchy.nodes;
            let bin = |&index: &u32| {
                let node = &nodes[index as usize];
                (surfels.cube(node.position, level).to_array(), facing(node.normal), node.is_emissive)
            };
            let is_free =
                |&index: &u32| nodes[index as usize].parent.is_none() && nodes[index as usize].level < level;
            let mut free = Vec::from_iter((0..nodes.len() as u32).filter(is_free));
            free.sort_by_cached_key(bin);
            let bins = free.par_chunk_by(|a, b| bin(a) == bin(b));
            let clusters: Vec<Node> =
                bins.flat_map_iter(|bin| hierarchy.group(tracer, bin.to_vec(), level)).collect();
            for cluster in clusters {
                let index = hierarchy.nodes.len() as u32;
                cluster
                    .children
                    .iter()
                    .for_each(|&child| hierarchy.nodes[child as usize].parent = Some(index));
                hierarchy.nodes.push(cluster);
            }
            hierarchy.level_ends[usize::from(level) - 1] = (hierarchy.nodes.len() - surfels.all.len()) as u32;
        }
        hierarchy
    }

    /// Groups one bin's nodes by sight and by their views. One that is like no other stays free for the next level.
    fn group(&self, tracer: &Tracer, mut left: Vec<u32>, level: u8) -> Vec<Node> {
        let (node, mut clusters) = (|index: u32| &self.nodes[index as usize], Vec::new());
        while left.len() > 1 {
            let total: f32 = left.iter().map(|&index| node(index).weight).sum();
            let middle = left.iter().map(|&index| node(index).position * node(index).weight).sum::<Vec3>()
                / total.max(1e-20);
            left.sort_by(|&a, &b| {
                node(a)
                    .position
                    .distance_squared(middle)
                    .total_cmp(&node(b).position.distance_squared(middle))
            });
            let (head, first) = (left[0], node(left[0]));
            let view = View::of_surface(tracer, first.position, first.normal);
            let is_alike = |other: &Node| {
                sees(tracer, first.position, other.position)
                    && view.shared(tracer, other.position, first.normal) >= TUNING.live.cluster_view_share
            };
            let seen = left.extract_if(.., |&mut index| index == head || is_alike(node(index)));
            let children = Vec::from_iter(seen.take(MAX_CHILDREN as usize));
            if children.len() > 1 {
                let weight = children.iter().map(|&index| node(index).weight).sum();
                clusters.push(Node {
                    position: first.position,
                    normal: first.normal,
                    level,
                    weight,
                    is_emissive: first.is_emissive,
                    parent: None,
                    children,
                });
            }
        }
        clusters
    }

    /// A surfel, and the clusters that hold it up to a level.
    pub(super) fn ancestry(&self, surfel: u32, max_level: u8) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(surfel), move |&node| {
            self.nodes[node as usize].parent.filter(|&parent| self.nodes[parent as usize].level <= max_level)
        })
    }
}
