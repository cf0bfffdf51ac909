//! A cell whose world differs from its bake: its two solves, and carrying their difference into the tree.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gi::layout::live::Tile;
use kajo_gi::layout::{CELL_M, Capture};
use kajo_gpu::{Buffer, BufferHandle, Device, Graph};
use kajo_scene::{Light, Sky, Sun};

use super::captures::SourceShares;
use super::census::{Finish, baked_candelas, baked_finishes};
use super::coarse::CoarseSurfaces;
use super::solver::{DeviceGraph, Runs, Shared, Sight, Solution, Solver, Sources, lasting, zeroed};
use super::tiles::Progress;
use crate::Error;
use crate::light::gi::TreeCell;
use crate::shaders::{self, ApplyConstants, MIN_WALL_HALF_M, Proxy};

/// All that the solve of the world as it was baked depends on.
#[derive(Clone, PartialEq)]
pub(super) struct Daylight {
    pub(super) sun: Sun,
    pub(super) sky: Sky,
    pub(super) term_scales: Vec3,
}

/// What else the solve of the world as it is depends on.
#[derive(Default, PartialEq)]
pub(super) struct Differences {
    pub(super) candelas: Vec<Vec3>,
    pub(super) finishes: Vec<Finish>,
    /// Relative to the cell's centre, the emissive ones first.
    pub(super) proxies: Vec<Proxy>,
    /// With their slots: those that are not in the bake, and then those that light proxies.
    pub(super) lamps: Vec<(u32, Light)>,
    pub(super) moved_lamp_count: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct TileState {
    /// Of the world as it was baked, and as it is.
    pub(super) solves: [Progress; 2],
    pub(super) frames_waited: u32,
}

pub(super) struct LiveCell {
    cell: Cell,
    graph: DeviceGraph,
    /// In the order of a tile's solves.
    solutions: [Solution; 2],
    bindings: Buffer,
    baked_clips: Buffer,
    baked_choices: Buffer,
    baked_lights: Buffer,
    changes: Buffer,
    /// Whether `baked_lights` has been filled.
    has_copy: bool,
    /// The doors and walls that the tree's choices of reflection probes now allow for.
    walls: Vec<Proxy>,
    daylight: Option<Daylight>,
    pub(super) differences: Differences,
    pub(super) tiles: Vec<TileState>,
    /// For each reflection probe.
    pub(super) source_shares: Vec<SourceShares>,
    pub(super) coarse_surfaces: CoarseSurfaces,
}

impl LiveCell {
    pub(super) fn new(device: &Arc<Device>, cell: &Cell) -> Result<Self, Error> {
        let live = &cell.live;
        Ok(Self {
            cell: cell.clone(),
            graph: DeviceGraph::new(device, live)?,
            solutions: [Solution::new(device, live)?, Solution::new(device, live)?],
            bindings: lasting(device, "live bindings", &live.bindings)?,
            baked_clips: lasting(device, "live baked clips", &cell.tree.clips)?,
            baked_lights: zeroed::<[u32; 16]>(device, "live baked lights", cell.probe_count())?,
            changes: zeroed::<shaders::LiveChange>(device, "live changes", live.probes.len())?,
            baked_choices: lasting(device, "live baked choices", &cell.tree.choices)?,
            has_copy: false,
            walls: Vec::new(),
            daylight: None,
            differences: Differences::default(),
            tiles: vec![TileState::default(); live.tiles.len()],
            source_shares: SourceShares::of(cell),
            coarse_surfaces: CoarseSurfaces::of(cell),
        })
    }

    /// Takes in this frame's world, and starts again whichever solve that changes.
    pub(super) fn follow(&mut self, daylight: &Daylight, differences: Differences) {
        let is_new_day = self.daylight.as_ref() != Some(daylight);
        let restarts = [is_new_day, is_new_day || differences != self.differences];
        for (progress, restarts) in
            self.tiles.iter_mut().flat_map(|tile| tile.solves.iter_mut().zip(restarts))
        {
            if restarts {
                *progress = Progress { due: self.cell.live.header.bounces.max(1), needs_direct: true };
            }
        }
        (self.daylight, self.differences) = (Some(daylight.clone()), differences);
    }

    /// Runs up to `rounds` iterations of the tiles that are served. Returns whether the tree's light has changed.
    pub(super) fn solve(
        &mut self,
        g: &mut Graph,
        shared: &Shared,
        place: &TreeCell,
        is_served: &[bool],
        rounds: u32,
        pool: &mut BufferHandle,
    ) -> bool {
        let relit = if std::mem::replace(&mut self.has_copy, true) {
            place.relit.clone()
        } else {
            0..self.cell.probe_count() as u32
        };
        self.save(g, place, relit.clone(), pool);
        let Some(daylight) =
            self.daylight.as_ref().filter(|_| is_served.contains(&true) || !relit.is_empty())
        else {
            return false;
        };

        let (live, now) = (&*self.cell.live, &self.differences);
        let (candelas, finishes) = (baked_candelas(live), baked_finishes(live));
        let has_lamps = daylight.term_scales.z != 0.0;
        let listed = Vec::from_iter(
            now.lamps.iter().filter(|_| has_lamps).map(|(slot, _)| shared.lamps.index_of(*slot)),
        );
        let Daylight { sun, term_scales, .. } = *daylight;
        let baked = Sources {
            sun,
            term_scales,
            candelas: &candelas,
            finishes: &finishes,
            proxies: &[],
            listed_lamps: &[],
            moved_lamp_count: 0,
            center: place.center,
        };
        let moved_lamp_count = now.moved_lamp_count.min(listed.len());
        let current = Sources {
            candelas: &now.candelas,
            finishes: &now.finishes,
            proxies: &now.proxies,
            listed_lamps: &listed,
            moved_lamp_count,
            ..baked
        };

        let runs = |g: &mut Graph, is_chosen: &dyn Fn(usize) -> bool, range: fn(&Tile) -> [u32; 2]| {
            Runs::new(
                g,
                live.tiles
                    .iter()
                    .enumerate()
                    .filter(|(tile, _)| is_chosen(*tile))
                    .map(|(_, tile)| range(tile)),
            )
        };
        let solvers = [(0, &baked), (1, &current)].map(|(which, sources)| {
            Solver::new(g, live, &self.graph, &self.solutions[which], shared, sources)
        });
        for (which, solver) in solvers.iter().enumerate() {
            let progress =
                Vec::from_iter(self.tiles.iter().zip(is_served).map(|(tile, &is_served)| {
                    if is_served { tile.solves[which] } else { Progress::default() }
                }));
            if progress.iter().any(|tile| tile.needs_direct) {
                let [surfels, probes] =
                    SOLVED.map(|range| runs(g, &|tile| progress[tile].needs_direct, range));
                solver.light(g, &surfels, &probes);
            }
            let count = progress.iter().map(|tile| tile.due).fold(0, u32::max).min(rounds);
            let [surfels, probes] = SOLVED.map(|range| runs(g, &|tile| progress[tile].due > 0, range));
            (0..count).for_each(|_| solver.bounce(g, &surfels, &probes));
            for (tile, _) in self.tiles.iter_mut().zip(is_served).filter(|(_, is_served)| **is_served) {
                tile.solves[which] =
                    Progress { due: tile.solves[which].due.saturating_sub(count), needs_direct: false };
            }
        }
        // A tile that has never been solved must still say that it keeps all of the bake.
        let probes = runs(g, &|_| true, |tile| tile.probes);
        let bindings = runs(g, &|tile| is_served[tile] || !relit.is_empty(), |tile| tile.bindings);
        self.compare(g, &probes);
        self.apply(g, &solvers[1], &bindings, place, pool);
        let walls = now.proxies.iter().filter(|proxy| is_wall(proxy)).copied().collect();
        self.choose_reflections(g, walls, place, pool);
        true
    }

    /// Keeps the tree's probes that have just been relit, before the change goes over them.
    fn save(&self, g: &mut Graph, place: &TreeCell, probes: Range<u32>, pool: &BufferHandle) {
        if !probes.is_empty() {
            let mut saved = g.import_buffer(&self.baked_lights);
            g.compute("live save", &shaders::LIVE_SAVE)
                .read("kajo_gi_quads", pool)
                .modify("saved_lights", &mut saved)
                .constants(constants(place, probes.clone()))
                .dispatch([4 * probes.len() as u32, 1, 1]);
        }
    }

    fn compare(&self, g: &mut Graph, runs: &Runs) {
        let [before, now] = &self.solutions;
        let [before, now, occlusion, mut changes] =
            [&before.probe_light, &now.probe_light, &now.probe_occlusion, &self.changes]
                .map(|buffer| g.import_buffer(buffer));
        g.compute("live compare", &shaders::LIVE_COMPARE)
            .read("runs", &runs.buffer)
            .read("baked_probe_light", &before)
            .read("probe_light", &now)
            .read("probe_occlusion", &occlusion)
            .write("new_changes", &mut changes)
            .dispatch(runs.threads());
    }

    fn apply(&self, g: &mut Graph, solver: &Solver, runs: &Runs, place: &TreeCell, pool: &mut BufferHandle) {
        let [probes, bindings, changes, clips, lights] =
            [&self.graph.probes, &self.bindings, &self.changes, &self.baked_clips, &self.baked_lights]
                .map(|buffer| g.import_buffer(buffer));
        let probe_sight = g.import_buffer(&self.solutions[1].probe_sight);
        let sighted = if solver.has_emitters { self.cell.live.bindings.len() } else { 1 };
        let mut sight = g.create_buffer("live binding sight", (sighted * size_of::<Sight>()) as u64);
        g.compute("live apply", &shaders::LIVE_APPLY)
            .read("solve", &solver.constants)
            .read("proxies", &solver.proxies)
            .read("runs", &runs.buffer)
            .read("probes", &probes)
            .read("bindings", &bindings)
            .read("changes", &changes)
            .read("baked_clips", &clips)
            .read("baked_lights", &lights)
            .read("probe_sight", &probe_sight)
            .write("new_binding_sight", &mut sight)
            .modify("pool", pool)
            .constants(constants(place, 0..0))
            .dispatch(runs.threads());
        if solver.has_emitters {
            g.compute("live emit", &shaders::LIVE_EMIT)
                .read("solve", &solver.constants)
                .read("proxies", &solver.proxies)
                .read("runs", &runs.buffer)
                .read("bindings", &bindings)
                .read("binding_sight", &sight)
                .modify("pool", pool)
                .constants(constants(place, 0..0))
                .dispatch(runs.threads());
        }
    }

    fn choose_reflections(
        &mut self,
        g: &mut Graph,
        walls: Vec<Proxy>,
        place: &TreeCell,
        pool: &mut BufferHandle,
    ) {
        if walls == self.walls {
            return;
        }
        let position = |capture: &Capture| (capture.position - 0.5 * CELL_M).extend(0.0).to_array();
        let positions =
            g.upload("live capture positions", &Vec::from_iter(self.cell.captures.iter().map(position)));
        let proxies = g.upload("live walls", &walls);
        let [bindings, choices] = [&self.bindings, &self.baked_choices].map(|buffer| g.import_buffer(buffer));
        let (binding_count, proxy_count) = (self.cell.live.bindings.len() as u32, walls.len() as u32);
        g.compute("live choices", &shaders::LIVE_CHOICES)
            .read("proxies", &proxies)
            .read("bindings", &bindings)
            .read("baked_choices", &choices)
            .read("capture_positions", &positions)
            .modify("pool_words", pool)
            .constants(shaders::ChoiceConstants {
                first_word: 4 * place.choices_quad,
                binding_count,
                proxy_count,
            })
            .dispatch([binding_count, 1, 1]);
        self.walls = walls;
    }

    /// Puts the bake back into the tree.
    pub(super) fn restore(mut self, g: &mut Graph, place: &TreeCell, pool: &mut BufferHandle) {
        self.choose_reflections(g, Vec::new(), place, pool);
        let count = self.cell.probe_count() as u32;
        if self.has_copy && count > 0 {
            self.save(g, place, place.relit.clone(), pool);
            let [clips, lights] =
                [&self.baked_clips, &self.baked_lights].map(|buffer| g.import_buffer(buffer));
            g.compute("live restore", &shaders::LIVE_RESTORE)
                .read("baked_clips", &clips)
                .read("baked_lights", &lights)
                .modify("pool", pool)
                .constants(constants(place, 0..count))
                .dispatch([count, 1, 1]);
        }
    }
}

/// Whether a proxy is a door or a wall: wide enough to shut a doorway, and flat.
pub(super) fn is_wall(proxy: &Proxy) -> bool {
    proxy.axes[1][3] > f32::max(MIN_WALL_HALF_M, 2.0 * proxy.axes[2][3])
}

/// The parts of a tile that a solve works on.
const SOLVED: [fn(&Tile) -> [u32; 2]; 2] = [|tile| tile.surfels, |tile| tile.probes];

fn constants(place: &TreeCell, probes: Range<u32>) -> ApplyConstants {
    ApplyConstants {
        lights: place.lights_quad,
        clips: place.clips_quad,
        first_probe: probes.start,
        end_probe: probes.end,
    }
}
