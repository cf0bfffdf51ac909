//! Which nodes are divided: those around surfaces, the most enclosed first, and those that hints ask for.

use glam::{IVec3, Vec3};
use kajo_gi::layout::octree::{DEEPEST_LEVEL, MOST_BRICKS};
use kajo_scene::{Bounds, ProbeEffect};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::zones::Zones;
use crate::fixed::Stage;
use crate::space::survey::pieces;
use crate::space::{grown, intersection, lattice};
use crate::tree::voxels::{LEAST_SURFACE_ENCLOSURE, surface_enclosure};

/// The bricks that surfaces may ask for, at a quality of one.
const BRICKS: f32 = 12_000.0;
/// Even open ground gets probes this close.
const OPEN_SPACING_M: f32 = 4.0;
/// A level is left out if it has no room for half of the surfaces that are this enclosed. Scraps of it would
/// show little, and would cost every other lookup a second try.
const INDOOR_ENCLOSURE: f32 = 0.3;
/// Surfaces are then lit from this far in front, to suit the wider spacing.
const COARSE_LIFT_M: f32 = 0.4;
/// More than any surface's.
const HINTED_WORTH: f32 = 2.0;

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
fn worth(stage: &Stage, (zones, zone): (&Zones, usize), above: &Level, child: IVec3) -> f32 {
    let (tracer, spacing_m) = (&stage.tracer, 0.5 * above.spacing_m);
    let bounds = Bounds { min: above.position(child), max: above.position(child + 1) };
    let is_hinted = tracer.scene.gi.hints.iter().any(|hint| {
        let overlaps =
            hint.region.depth_m(bounds.center() + tracer.origin) > -(1.0 + 3f32.sqrt()) * spacing_m;
        matches!(hint.effect, ProbeEffect::SpacingM(most_m) if above.spacing_m > 1.01 * most_m) && overlaps
    });
    if is_hinted || spacing_m < 0.99 * zones.spacing_m {
        return if is_hinted { HINTED_WORTH } else { 0.0 };
    }
    let (near, reach) = (grown(bounds, spacing_m + zones.all[zone].lift_m), zones.reaches[zone]);
    let near = intersection(near, reach);
    let mut surfaces = if near.min.cmplt(near.max).all() { pieces(tracer, near) } else { Vec::new() };
    // A large piece can cross a zone that holds none of its corners.
    if zones.all.len() > 1 && spacing_m <= 1.0 {
        surfaces.retain(|piece| {
            let mut points = piece.corners().iter().copied().chain([piece.center()]);
            points.any(|point| zones.lights(zone, point, piece.triangle.normal))
        });
    }
    match surfaces.is_empty() {
        true => 0.0,
        false if spacing_m >= OPEN_SPACING_M => 1.0,
        false => surface_enclosure(tracer, &surfaces, 2.0 + 4.0 * spacing_m),
    }
}

/// Each zone's levels, from its root down. The zones are divided together, from the largest spacing down.
pub(super) fn divide(stage: &Stage, zones: &mut Zones) -> Vec<Vec<Level>> {
    let root = |zone: &kajo_gi::layout::octree::OctreeZone| {
        let (nodes, held) = (vec![IVec3::ZERO], FxHashSet::from_iter([IVec3::ZERO]));
        vec![Level { nodes, held, side: 1, spacing_m: 0.5 / zone.per_m, corner: zone.corner }]
    };
    let mut trees: Vec<Vec<Level>> = zones.all.iter().map(root).collect();
    let (budget, mut bricks) = ((BRICKS * stage.settings.quality.sqrt().max(0.5)) as usize, trees.len());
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
                .par_extend(children.map(|child| (worth(stage, (zones, zone), above, child), zone, child)));
        }
        candidates.retain(|candidate| candidate.0 > LEAST_SURFACE_ENCLOSURE);
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let hinted = candidates.partition_point(|candidate| candidate.0 == HINTED_WORTH);
        let mut spare = budget.saturating_sub(bricks);
        let indoors = candidates.partition_point(|candidate| candidate.0 > INDOOR_ENCLOSURE) - hinted;
        if 2 * spare < indoors && spacing_m < 3.0 * zones.spacing_m {
            spare = 0;
            zones.all.iter_mut().for_each(|zone| zone.lift_m = zone.lift_m.max(COARSE_LIFT_M));
        }
        candidates.truncate((hinted + spare).min(MOST_BRICKS - bricks));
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
