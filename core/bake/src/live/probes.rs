//! Live probes: a Poisson-disc subset of the tree's, in which only probes that see each other count as near.

use glam::Vec3;
use kajo_gi::layout::live::NO_PROBE;
use kajo_gi::layout::{CELL_M, CELL_OVERLAP_M, VOXEL_M};
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::rays::Rays;
use super::sees;
use crate::sampling::hash_of_place;
use crate::space::validity::cube_directions;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// Where one of the tree's probes stands, in tracer space.
#[derive(Clone, Copy, Default)]
pub(crate) struct TreeProbe {
    pub position: Vec3,
    pub level: usize,
}

#[derive(Default)]
pub(super) struct Probes {
    pub positions: Vec<Vec3>,
    index: RTree<GeomWithData<[f32; 3], u32>>,
    /// That of the last round of placing.
    spacing_m: f32,
}

/// What a point's spacing is multiplied by, or none in a gap.
fn sparseness(tracer: &Tracer, point: Vec3) -> Option<f32> {
    let free = |direction| tracer.cast(point, direction, f32::MAX).map(|hit| hit.distance().min(1.0));
    let lengths = Vec::from_iter(cube_directions().map(free));
    let mean = |value: fn(&Option<f32>) -> f32| lengths.iter().map(value).sum::<f32>() / lengths.len() as f32;
    // Beside a wall, half of the view is as open as it gets.
    let openness = (2.0 * mean(|length| f32::from(length.is_none()))).min(1.0);
    (mean(|length| length.unwrap_or(1.0)) >= TUNING.live.min_clearance_m)
        .then_some(1.0 + (TUNING.live.open_spacing - 1.0) * openness)
}

impl Probes {
    /// Ever closer, so that every room has a probe before any has many.
    pub(super) fn among(tracer: &Tracer, tree: &[TreeProbe], max_count: usize) -> Self {
        let mut order = Vec::from_iter(0..tree.len());
        order.sort_by_key(|&index| hash_of_place(tree[index].position));
        let factors: Vec<Option<f32>> =
            tree.par_iter().map(|probe| sparseness(tracer, probe.position)).collect();
        // For each, how far off a probe is known to be in sight.
        let mut covered_m = vec![f32::MAX; tree.len()];
        let mut probes = Self { spacing_m: VOXEL_M[0], ..Self::default() };
        loop {
            for &index in &order {
                let (point, spacing_m) =
                    (tree[index].position, factors[index].map(|factor| factor * probes.spacing_m));
                let Some(spacing_m) = spacing_m.filter(|&spacing_m| covered_m[index] >= spacing_m) else {
                    continue;
                };
                covered_m[index] = probes.distance_in_sight(tracer, point, spacing_m).unwrap_or(0.0);
                if covered_m[index] == 0.0 {
                    probes.add(point);
                    if probes.positions.len() >= max_count {
                        return probes;
                    }
                }
            }
            if probes.spacing_m <= TUNING.live.min_spacing_m {
                return probes;
            }
            probes.spacing_m = (probes.spacing_m * TUNING.live.spacing_ratio).max(TUNING.live.min_spacing_m);
        }
    }

    /// Adds probes in front of the surfaces that rays met outside the cell, ever sparser further out.
    pub(super) fn add_outside(&mut self, tracer: &Tracer, traced: &[Rays]) {
        let outside_m = |point: Vec3| {
            ((point - 0.5 * CELL_OVERLAP_M).abs().max_element() - 0.5 * (CELL_M + CELL_OVERLAP_M)).max(0.0)
        };
        let hits = traced.iter().flat_map(|rays| rays.hits().step_by(7));
        let mut hits = Vec::from_iter(hits.filter(|hit| outside_m(hit.position) > 0.0));
        hits.sort_by(|a, b| outside_m(a.position).total_cmp(&outside_m(b.position)));
        let inside = self.positions.iter().filter(|&&point| outside_m(point) == 0.0).count();
        let more = (0.5 * TUNING.live.outer_probe_share * inside as f32) as usize + 16;
        let max_count = (self.positions.len() + more).min(NO_PROBE.into());
        for hit in hits {
            let spacing_m = 1.5 * self.spacing_m + 0.25 * outside_m(hit.position);
            if self.positions.len() >= max_count {
                return;
            }
            if self
                .distance_in_sight(tracer, hit.position + hit.normal * TUNING.live.lift_m, spacing_m)
                .is_none()
            {
                let free_m = tracer.cast(hit.position, hit.normal, 0.8).map_or(0.8, |other| other.distance());
                self.add(hit.position + hit.normal * (0.5 * free_m));
            }
        }
    }

    fn add(&mut self, point: Vec3) {
        self.index.insert(GeomWithData::new(point.into(), self.positions.len() as u32));
        self.positions.push(point);
    }

    /// Nearest first, with their distances.
    pub(super) fn around(&self, point: Vec3) -> impl Iterator<Item = (usize, f32)> {
        let found = self.index.nearest_neighbor_iter_with_distance_2(&point.into());
        found.map(|(probe, squared)| (probe.data as usize, squared.sqrt()))
    }

    /// The near ones that nothing static hides. Outside a wall the nearest can all be indoors, so then it looks further.
    pub(super) fn in_sight(&self, tracer: &Tracer, point: Vec3) -> impl Iterator<Item = usize> {
        let [tries, mut end] = TUNING.live.sight_tries;
        let tried = self.around(point).enumerate().map_while(move |(rank, (probe, _))| {
            let is_seen = (rank < end).then(|| sees(tracer, point, self.positions[probe]))?;
            if is_seen {
                end = end.min(tries.max(2 * rank));
            }
            Some(is_seen.then_some(probe))
        });
        tried.flatten()
    }

    fn distance_in_sight(&self, tracer: &Tracer, point: Vec3, max_m: f32) -> Option<f32> {
        let mut near = self
            .around(point)
            .take(TUNING.live.sight_tries[0])
            .take_while(|&(_, distance_m)| distance_m < max_m);
        near.find(|&(probe, _)| sees(tracer, point, self.positions[probe])).map(|found| found.1.max(1e-6))
    }
}
