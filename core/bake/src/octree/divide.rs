//! Which nodes are divided: those around surfaces, the most enclosed first, and those that hints ask for.

use glam::{IVec3, Vec3};
use kajo_gi::layout::octree::{DEEPEST_LEVEL, MAX_BRICKS};
use kajo_scene::{Bounds, ProbeEffect};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::zones::Zones;
use crate::space::clipping::triangles_in;
use crate::space::{grown, intersection, lattice};
use crate::tree::voxels::surface_enclosure;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// The divided nodes of one size. Each is a brick of probes, two spacings across.
pub(super) struct Level {
    pub nodes: Vec<IVec3>,
    held: FxHashSet<IVec3>,
    /// Nodes along the root's edge.
    pub side: i32,
    pub spacing_m: f32,
    corner: Vec3,
}

impl Level {
    pub(super) fn holds(&self, node: IVec3) -> bool {
        self.held.contains(&node)
    }

    pub(super) fn position(&self, probe: IVec3) -> Vec3 {
        self.corner + probe.as_vec3() * self.spacing_m
    }

    fn below(&self, nodes: Vec<IVec3>) -> Self {
        let held = nodes.iter().copied().collect();
        Self { nodes, held, side: 2 * self.side, spacing_m: 0.5 * self.spacing_m, corner: self.corner }
    }
}

/// What dividing a child of `above` is worth. It counts the surfaces within a spacing of where their lookups
/// fall, so that those never read the interpolated probes on the level's border.
fn worth(whole: &WholeScene, zones: &Zones, zone: usize, above: &Level, child: IVec3) -> f32 {
    let (tracer, spacing_m) = (&whole.tracer, 0.5 * above.spacing_m);
    let bounds = Bounds { min: above.position(child), max: above.position(child + 1) };
    let is_hinted = tracer.scene.gi.hints.iter().any(|hint| {
        let overlaps =
            hint.region.depth_m(bounds.center() + tracer.origin) > -(1.0 + 3f32.sqrt()) * spacing_m;
        matches!(hint.effect, ProbeEffect::SpacingM(max_m) if above.spacing_m > 1.01 * max_m) && overlaps
    });
    if is_hinted || spacing_m < 0.99 * zones.spacing_m {
        return if is_hinted { TUNING.division.hinted_priority } else { 0.0 };
    }
    let (near, reach) = (grown(bounds, spacing_m + zones.all[zone].lift_m), zones.reaches[zone]);
    let near = intersection(near, reach);
    let mut surfaces = if near.min.cmplt(near.max).all() { triangles_in(tracer, near) } else { Vec::new() };
    // A large piece can cross a zone that holds none of its corners.
    if zones.all.len() > 1 && spacing_m <= 1.0 {
        surfaces.retain(|piece| {
            let mut points = piece.corners().iter().copied().chain([piece.center()]);
            points.any(|point| zones.lights(zone, point, piece.triangle.normal))
        });
    }
    match surfaces.is_empty() {
        true => 0.0,
        false if spacing_m >= TUNING.division.open_spacing_m => 1.0,
        false => surface_enclosure(tracer, &surfaces, 2.0 + 4.0 * spacing_m),
    }
}

/// Each zone's levels, from its root down. The zones are divided together, from the largest spacing down.
pub(super) fn divide(whole: &WholeScene, zones: &mut Zones) -> Vec<Vec<Level>> {
    let root = |zone: &kajo_gi::layout::octree::OctreeZone| {
        let (nodes, held) = (vec![IVec3::ZERO], FxHashSet::from_iter([IVec3::ZERO]));
        vec![Level { nodes, held, side: 1, spacing_m: 0.5 / zone.per_m, corner: zone.corner }]
    };
    let mut trees: Vec<Vec<Level>> = zones.all.iter().map(root).collect();
    let (budget, mut bricks) =
        ((TUNING.division.bricks * whole.settings.quality.sqrt().max(0.5)) as usize, trees.len());
    let mut spacing_m = trees.iter().map(|levels| levels[0].spacing_m).fold(0.0, f32::max);
    while spacing_m > 0.1 {
        let mut candidates: Vec<(f32, usize, IVec3)> = Vec::new();
        for (zone, levels) in
            trees.iter().enumerate().filter(|(_, levels)| levels.len() <= DEEPEST_LEVEL as usize)
        {
            let Some(above) = levels.last().filter(|level| level.spacing_m == spacing_m) else { continue };
            let zones = &*zones;
            let children = above.nodes.par_iter().flat_map_iter(|&node| lattice(2 * node, 2 * node + 1));
            candidates
                .par_extend(children.map(|child| (worth(whole, zones, zone, above, child), zone, child)));
        }
        candidates.retain(|candidate| candidate.0 > TUNING.voxels.min_surface_enclosure);
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let hinted = candidates.partition_point(|candidate| candidate.0 == TUNING.division.hinted_priority);
        let mut spare = budget.saturating_sub(bricks);
        let indoors =
            candidates.partition_point(|candidate| candidate.0 > TUNING.division.indoor_enclosure) - hinted;
        if 2 * spare < indoors && spacing_m < 3.0 * zones.spacing_m {
            spare = 0;
            zones
                .all
                .iter_mut()
                .for_each(|zone| zone.lift_m = zone.lift_m.max(TUNING.division.coarse_normal_offset_m));
        }
        candidates.truncate((hinted + spare).min(MAX_BRICKS - bricks));
        bricks += candidates.len();
        for (zone, levels) in trees.iter_mut().enumerate() {
            let nodes: Vec<IVec3> =
                candidates.iter().filter(|chosen| chosen.1 == zone).map(|chosen| chosen.2).collect();
            let below = levels.last().filter(|_| !nodes.is_empty()).map(|above| above.below(nodes));
            levels.extend(below);
        }
        spacing_m *= 0.5;
    }
    trees
}
