//! The graph that live GI solves at run time: see `kajo_gi::layout::live`. docs/gi-live.md describes the stages.

mod clusters;
mod links;
mod pack;
mod probes;
mod rays;
mod shading;
mod surfels;

use glam::Vec3;
use kajo_gi::layout::live::{Binding, Live, LiveNode, LiveProbe, Surfel};

use crate::trace::Tracer;
use crate::tuning::TUNING;
use clusters::Hierarchy;
use links::link_probes;
pub(crate) use pack::Sources;
use probes::Probes;
pub(crate) use probes::TreeProbe;
use rays::trace_rays;
use surfels::Surfels;

/// How many probes and surfels a cell's bytes allow.
struct Budget {
    probes: usize,
    surfels: usize,
}

impl Budget {
    fn new(baked_bytes: usize, tree_probes: usize) -> Self {
        let tuning = &TUNING.live;
        let bytes = tuning.byte_share * baked_bytes as f32 - (tree_probes * size_of::<Binding>()) as f32;
        // There is about one cluster for three surfels, and a sixth more links for the sky.
        let per_surfel = size_of::<Surfel>() + (size_of::<LiveNode>() + 4) * 4 / 3 + 3;
        let per_probe = size_of::<LiveProbe>() + 4 * tuning.max_links * 7 / 6;
        let count = |share: f32, each: usize, [min, max]: [usize; 2]| {
            ((share * bytes) as usize / each).clamp(min, max)
        };
        Self {
            probes: count(1.0 - tuning.surfel_byte_share, per_probe, tuning.probes),
            surfels: count(tuning.surfel_byte_share, per_surfel, tuning.surfels),
        }
    }
}

/// Whether nothing static lies between two points.
fn sees(tracer: &Tracer, from: Vec3, to: Vec3) -> bool {
    let (direction, length) = (to - from).normalize_and_length();
    length < 1e-4 || tracer.is_clear(from, direction, length)
}

/// `baked_bytes` is the size of the rest of the cell.
pub(crate) fn bake(
    tracer: &Tracer,
    sources: &Sources,
    tree: &[TreeProbe],
    baked_bytes: usize,
    quality: f32,
) -> Live {
    let budget = Budget::new(baked_bytes, tree.len());
    let [rays, min_rays] = TUNING.live.rays;
    let rays = ((rays as f32 * quality.sqrt().min(2.0)) as usize).max(min_rays);

    let mut probes = Probes::among(tracer, tree, budget.probes);
    let mut traced = trace_rays(tracer, &probes.positions, 0, rays);
    // A room that reaches out of the cell needs probes there too, and so does what those see.
    for _ in 0..2 {
        let first = probes.positions.len();
        probes.add_outside(tracer, &traced);
        traced.extend(trace_rays(tracer, &probes.positions, first, rays));
    }
    if traced.is_empty() {
        return Live::default();
    }
    let surfels = Surfels::from_hits(tracer, &traced, budget.surfels);
    let hierarchy = Hierarchy::over(tracer, &surfels);
    let links = link_probes(tracer, &probes.positions, &traced, &surfels, &hierarchy);
    pack::pack(tracer, sources, tree, pack::Graph { probes, surfels, hierarchy, links })
}
