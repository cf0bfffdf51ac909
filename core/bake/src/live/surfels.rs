//! Surfels: the surfaces that probes' rays met, in the cubes of an octree that is finest near the probes.

use glam::{IVec3, Vec3};
use kajo_gi::layout::live::{CLUSTER_LEVELS, FIRST_SKY_NODE};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rays::{Rays, Sample};
use super::sees;
use crate::space::{facing, floor};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// Many emitters have a bin each at any size, so the search for a size ends here.
const MAX_SIZE_M: f32 = 4.0;

pub(super) struct Patch {
    /// Just off the surface.
    pub position: Vec3,
    pub normal: Vec3,
    /// Its cube is `2^level` of the smallest across.
    pub level: u8,
    /// About the area of it that probes see, summed over them.
    pub weight: f32,
    pub is_emissive: bool,
    /// Points on it, the one under `position` first.
    pub samples: Vec<Hit>,
}

/// A cube, the way that its surfaces face, and their instance if it is emissive.
type Bin = (u8, [i32; 3], u8, u32);

/// The cubes that are divided, for surfels of one smallest size.
struct Octree {
    size_m: f32,
    divided: FxHashSet<(u8, IVec3)>,
}

pub(super) struct Surfels {
    pub all: Vec<Patch>,
    octree: Octree,
    /// Each bin's range of `all`.
    bins: FxHashMap<Bin, [u32; 2]>,
}

impl Octree {
    fn new(size_m: f32, traced: &[Rays]) -> Self {
        let mut octree = Self { size_m, divided: FxHashSet::default() };
        for rays in traced {
            let added_m = TUNING.live.open_distance_m * rays.openness();
            for hit in rays.hits() {
                let wanted_m = (hit.distance() + added_m) * TUNING.live.surfel_size_per_distance;
                let (cube, mut level) = (octree.cube(hit.position), octree.level_for(wanted_m) + 1);
                while level <= CLUSTER_LEVELS as u8 && octree.divided.insert((level, cube >> level)) {
                    level += 1;
                }
            }
        }
        octree
    }

    fn cube(&self, point: Vec3) -> IVec3 {
        floor(point / self.size_m)
    }

    /// The largest level whose cubes are at most this size, or the smallest.
    fn level_for(&self, size_m: f32) -> u8 {
        ((size_m / self.size_m) as u32).max(1).ilog2().min(CLUSTER_LEVELS as u32) as u8
    }

    fn bin(&self, tracer: &Tracer, hit: &Hit) -> Bin {
        let (cube, triangle) = (self.cube(hit.position), tracer.triangle(&hit.intersection));
        let mut level = CLUSTER_LEVELS as u8;
        while level > 0 && self.divided.contains(&(level, cube >> level)) {
            level -= 1;
        }
        let emitter = if triangle.is_emissive { triangle.instance } else { u32::MAX };
        (level, (cube >> level).into(), facing(hit.normal), emitter)
    }
}

fn lifted(tracer: &Tracer, hit: &Hit) -> Vec3 {
    let free_m =
        tracer.cast(hit.position, hit.normal, 2.0 * TUNING.live.lift_m).map(|other| other.distance());
    hit.position + hit.normal * free_m.map_or(TUNING.live.lift_m, |free_m| 0.5 * free_m)
}

/// One surfel for each group of a bin's hits that see each other.
fn split_by_sight(tracer: &Tracer, level: u8, hits: &[&Sample]) -> Vec<Patch> {
    let tuning = &TUNING.live;
    let chosen = hits.iter().step_by(hits.len().div_ceil(tuning.hits_per_surfel));
    let mut left = Vec::from_iter(chosen.map(|sample| (lifted(tracer, &sample.hit), sample.hit)));
    let weight = hits.iter().map(|sample| sample.share * sample.hit.distance().powi(2)).sum::<f32>()
        / left.len() as f32;
    let is_emissive = tracer.triangle(&hits[0].hit.intersection).is_emissive;
    let mut patches = Vec::new();
    // A lone hit among many is in a crack, and not worth a surfel.
    while left.len() > usize::from(!patches.is_empty() && hits.len() > 8)
        && patches.len() < tuning.surfels_per_cube
    {
        let middle = left.iter().map(|sample| sample.0).sum::<Vec3>() / left.len() as f32;
        left.sort_by(|a, b| a.0.distance_squared(middle).total_cmp(&b.0.distance_squared(middle)));
        let (position, first) = left[0];
        let samples = Vec::from_iter(
            left.extract_if(.., |sample| sees(tracer, position, sample.0)).map(|sample| sample.1),
        );
        let weight = weight * samples.len() as f32;
        patches.push(Patch { position, normal: first.normal, level, weight, is_emissive, samples });
    }
    patches
}

impl Surfels {
    /// As small as `max_count` allows.
    pub(super) fn from_hits(tracer: &Tracer, traced: &[Rays], max_count: usize) -> Self {
        let hits = Vec::from_iter(traced.iter().flat_map(|rays| &rays.met));
        let [mut size_m, growth] = TUNING.live.surfel_m;
        let larger = |size_m: f32, count: usize| {
            size_m * (count as f32 / max_count as f32).sqrt().max(growth.sqrt()) * growth.sqrt()
        };
        loop {
            let octree = Octree::new(size_m, traced);
            let bins: Vec<Bin> = hits.par_iter().map(|sample| octree.bin(tracer, &sample.hit)).collect();
            let mut by_bin = FxHashMap::<Bin, Vec<&Sample>>::default();
            bins.into_iter().zip(&hits).for_each(|(bin, hit)| by_bin.entry(bin).or_default().push(hit));
            let mut count = by_bin.len();
            let is_last = size_m > MAX_SIZE_M;
            if count <= max_count || is_last {
                let surfels = Self::from_bins(tracer, octree, by_bin);
                count = surfels.all.len();
                if count <= max_count || is_last {
                    return surfels;
                }
            }
            size_m = larger(size_m, count);
        }
    }

    fn from_bins(tracer: &Tracer, octree: Octree, by_bin: FxHashMap<Bin, Vec<&Sample>>) -> Self {
        let mut by_bin = Vec::from_iter(by_bin);
        by_bin.sort_by_key(|(bin, hits)| (std::cmp::Reverse(hits.len()), *bin));
        let split: Vec<Vec<Patch>> =
            by_bin.par_iter().map(|(bin, hits)| split_by_sight(tracer, bin.0, hits)).collect();
        let mut surfels = Self { all: Vec::new(), octree, bins: FxHashMap::default() };
        for ((bin, _), patches) in by_bin.into_iter().zip(split) {
            let first = surfels.all.len();
            // There are fewer clusters than surfels, so this leaves them room.
            if first + patches.len() > FIRST_SKY_NODE as usize / 2 {
                break;
            }
            surfels.all.extend(patches);
            surfels.bins.insert(bin, [first as u32, surfels.all.len() as u32]);
        }
        surfels
    }

    /// The side of a level's cubes.
    pub(super) fn size_m(&self, level: u8) -> f32 {
        self.octree.size_m * f32::from(1u16 << level)
    }

    pub(super) fn cube(&self, point: Vec3, level: u8) -> IVec3 {
        self.octree.cube(point) >> level
    }

    /// The largest level of cluster that a link of this length may lead to.
    pub(super) fn level_seen_from(&self, distance_m: f32) -> u8 {
        self.octree.level_for(distance_m * TUNING.live.size_per_distance)
    }

    /// The surfel that a hit lies on.
    pub(super) fn holding(&self, tracer: &Tracer, hit: &Hit) -> Option<u32> {
        let &[first, end] = self.bins.get(&self.octree.bin(tracer, hit))?;
        let point = hit.position + hit.normal * TUNING.live.lift_m;
        (first..end)
            .find(|&surfel| end - first == 1 || sees(tracer, point, self.all[surfel as usize].position))
    }
}
