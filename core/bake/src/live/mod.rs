//! The graph that live GI solves at run time: see `kajo_gi::layout::live`. docs/gi-live.md describes the stages.

mod clusters;
mod links;
mod pack;
mod probes;
mod rays;
mod shading;
mod surfels;
mod tints;
mod views;

use glam::Vec3;
use kajo_gi::layout::bins;
use kajo_gi::layout::live::{Binding, Live, LiveNode, LiveProbe, SURFEL_LAMPS};

use crate::trace::Tracer;
use crate::tuning::TUNING;
use clusters::Hierarchy;
use links::link_probes;
pub(crate) use pack::Sources;
use probes::Probes;
pub(crate) use probes::TreeProbe;
use rays::trace_rays;
use surfels::Surfels;
use views::View;

/// How a cell's bytes are shared out.
struct Budget {
    total_bytes: usize,
    /// What the bindings leave.
    graph_bytes: f32,
}

impl Budget {
    fn new(baked_bytes: usize, tree_probes: usize) -> Self {
        let total = (TUNING.live.byte_share * baked_bytes as f32).max(TUNING.live.min_bytes);
        Self { total_bytes: total as usize, graph_bytes: total - (tree_probes * size_of::<Binding>()) as f32 }
    }

    fn probes(&self) -> usize {
        let (each, [min, max]) = (size_of::<LiveProbe>() + 4 * TUNING.live.links[1], TUNING.live.probes);
        (((1.0 - TUNING.live.surfel_byte_share) * self.graph_bytes) as usize / each).clamp(min, max)
    }

    /// `open_share` is that of the probes that see the sky.
    fn surfels(&self, lamps: usize, open_share: f32) -> usize {
        // A file holds no zeros of a surfel, and about one cluster for three of them.
        let words = 6.0 + lamps.min(SURFEL_LAMPS) as f32 + open_share * (bins::COUNT / 32) as f32;
        let (each, [min, max]) =
            (4.0 * words + (size_of::<LiveNode>() + 6) as f32 * 4.0 / 3.0, TUNING.live.surfels);
        ((TUNING.live.surfel_byte_share * self.graph_bytes / each) as usize).clamp(min, max)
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
    let mut probes = Probes::among(tracer, tree, budget.probes());
    let [rays, min_rays] = TUNING.live.rays;
    let rays = rays.min(TUNING.live.ray_total / probes.positions.len().max(1));
    let rays = ((rays as f32 * quality.sqrt().min(2.0)) as usize).max(min_rays);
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
    let open_share = traced.iter().filter(|rays| rays.openness() > 0.0).count() as f32 / traced.len() as f32;
    let surfels = Surfels::from_hits(tracer, &traced, budget.surfels(sources.lamps.len(), open_share));
    let hierarchy = Hierarchy::over(tracer, &surfels);
    let links = link_probes(tracer, &probes.positions, &traced, &surfels, &hierarchy);
    let views = traced.iter().map(View::of_probe).collect();
    pack::pack(
        tracer,
        sources,
        tree,
        pack::Graph { probes, views, surfels, hierarchy, links },
        budget.total_bytes,
    )
}
