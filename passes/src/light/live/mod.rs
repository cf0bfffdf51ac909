//! Live GI: the tree's light follows the lamps, the emissive surfaces and the instances that are not in the bake.
//!
//! While a cell's world is as it was baked, the cell has nothing here but its census. docs/gi-live.md has the method.

mod captures;
mod cell;
mod census;
mod coarse;
mod solver;
mod tiles;
mod urgency;

use std::collections::{BTreeMap, BTreeSet};

use glam::Vec3;
use kajo_gi::layout::CELL_M;
use kajo_scene::{Light, luminance};

use super::gi::{Probes, TreeCell};
use super::lamp_data::LampData;
use super::reflection_probes::DueProbes;
use super::sky::SkyLight;
use crate::Error;
use crate::shaders::{MAX_EMITTERS, MAX_PROXIES, Proxy};
use crate::view::{FrameContext, Frustum};
use captures::local_scales;
use cell::{Daylight, Differences, LiveCell, is_wall};
use census::Census;
use solver::Shared;
use tiles::Request;
use urgency::Urgency;

/// The baked lamps that light proxies, and half of the lamps that are not in the bake: the brightest at the camera.
const MAX_SOURCES: usize = 16;
/// What a cut runs at most. Only a white room needs more, and gets it in the frames that follow.
const MAX_CUT_ROUNDS: u32 = 64;

#[derive(Default)]
struct Watched {
    census: Census,
    active: Option<LiveCell>,
    urgency: Urgency,
    /// Whether it is to be live in this frame. If not, it is restored.
    is_wanted: bool,
    /// Counts the frames in which live GI has changed its light.
    revision: u64,
}

#[derive(Default)]
pub(crate) struct LiveGi {
    cells: BTreeMap<[i32; 3], Watched>,
}

/// The `count` that rank highest, in their own order, so that the choice changes only when its members do.
fn best<T>(items: Vec<T>, count: usize, rank: impl Fn(&T) -> f32) -> Vec<T> {
    if items.len() <= count {
        return items;
    }
    let mut ranked = Vec::from_iter(items.into_iter().enumerate());
    ranked.select_nth_unstable_by(count, |a, b| rank(&b.1).total_cmp(&rank(&a.1)));
    ranked.truncate(count);
    ranked.sort_by_key(|item| item.0);
    ranked.into_iter().map(|item| item.1).collect()
}

/// What of a census is near enough to count. `center` is the cell's, in world space.
fn differences(cx: &FrameContext, census: &Census, center: Vec3) -> Differences {
    let (view, distance_m) = (cx.view, cx.settings.live_gi.distance_m);
    let size = |proxy: &Proxy| proxy.radius_m / (1.0 + view.distance_m(proxy.center.into()));
    let near = census
        .proxies
        .iter()
        .filter(|proxy| view.distance_m(proxy.center.into()) - proxy.radius_m < distance_m);
    let mut proxies = best(near.copied().collect(), MAX_PROXIES as usize, size);
    let glow = |proxy: &Proxy| luminance(proxy.emissive_nits.into()) * size(proxy).powi(2);
    let emitters = Vec::from_iter((0..proxies.len()).filter(|&index| glow(&proxies[index]) > 0.0));
    let emitters = best(emitters, MAX_EMITTERS as usize, |&index| glow(&proxies[index]));
    let scale = cx.settings.view.gi_term_scales().z;
    for (index, proxy) in proxies.iter_mut().enumerate() {
        proxy.emissive_nits =
            proxy.emissive_nits.map(|nits| nits * scale * f32::from(emitters.contains(&index)));
    }
    proxies.sort_by_key(|proxy| proxy.emissive_nits == [0.0; 3]);

    let is_near = |lamp: &Light| lamp.candela != Vec3::ZERO && view.distance_m(lamp.position) < distance_m;
    let lamps =
        cx.world.lights.iter().filter(|(key, lamp)| is_near(lamp) && !cx.world.frozen_lights.contains(key));
    let (moved, mut baked): (Vec<_>, Vec<_>) = lamps
        .map(|(key, lamp)| (key.slot(), lamp))
        .partition(|lamp| census.moved_lamps.binary_search(&lamp.0).is_ok());
    baked.retain(|(_, lamp)| {
        proxies
            .iter()
            .any(|proxy| lamp.position.distance(proxy.center.into()) < lamp.reach_m() + proxy.radius_m)
    });
    let brightness =
        |lamp: &(u32, &Light)| luminance(lamp.1.candela) / (4.0 + view.distance_m(lamp.1.position).powi(2));
    let (moved, baked) = (best(moved, 2 * MAX_SOURCES, brightness), best(baked, MAX_SOURCES, brightness));

    proxies.iter_mut().for_each(|proxy| proxy.center = (Vec3::from(proxy.center) - center).into());
    Differences {
        candelas: census.candelas.clone(),
        finishes: census.finishes.clone(),
        proxies,
        moved_lamp_count: moved.len(),
        lamps: moved.into_iter().chain(baked).map(|(slot, lamp)| (slot, lamp.clone())).collect(),
    }
}

impl LiveGi {
    /// Finds how the world differs from the bake. Returns the slots of the lamps whose shadow maps [`Self::solve`] reads.
    pub(crate) fn survey(&mut self, cx: &FrameContext, probes: &Probes) -> Result<Vec<u32>, Error> {
        let (world, settings) = (cx.world, &cx.settings.live_gi);
        let daylight = Daylight {
            sun: world.sun,
            sky: world.sky.clone(),
            term_scales: cx.settings.view.gi_term_scales(),
        };
        self.cells
            .retain(|key, _| probes.tree_cells.iter().any(|place| place.cell.coordinate.to_array() == *key));
        let mut lamps = Vec::new();
        for place in probes.tree_cells.iter().filter(|place| !place.cell.live.is_empty()) {
            let watched = self.cells.entry(place.cell.coordinate.to_array()).or_default();
            watched.is_wanted = false;
            let outside_m =
                |focus: Vec3| ((place.center_in_world - focus).abs() - 0.5 * CELL_M).max(Vec3::ZERO).length();
            if !settings.enabled
                || cx.view.all_points().all(|point| outside_m(point.focus) > settings.distance_m)
            {
                continue;
            }
            watched.census.update(world, &place.cell.live, place.center_in_world);
            let differences = differences(cx, &watched.census, place.center_in_world);
            if !watched.census.has_edits
                && differences.proxies.is_empty()
                && differences.moved_lamp_count == 0
            {
                continue;
            }
            lamps.extend(differences.lamps.iter().map(|lamp| lamp.0));
            let active = match &mut watched.active {
                Some(active) => active,
                none => none.insert(LiveCell::new(&world.device, &place.cell)?),
            };
            active.follow(&daylight, differences);
            watched.is_wanted = true;
        }
        Ok(lamps)
    }

    /// Whether each tile of each wanted cell is solved in this frame, and for how many iterations.
    fn serve(&mut self, cx: &FrameContext, places: &[TreeCell]) -> (Vec<Vec<bool>>, u32) {
        let (mut requests, mut owners) = (Vec::new(), Vec::new());
        let mut is_served =
            Vec::from_iter(places.iter().map(|place| vec![false; place.cell.live.tiles.len()]));
        for (index, place) in places.iter().enumerate() {
            let watched =
                self.cells.get_mut(&place.cell.coordinate.to_array()).filter(|watched| watched.is_wanted);
            let Some(active) = watched.and_then(|watched| watched.active.as_mut()) else { continue };
            for (number, (state, tile)) in active.tiles.iter_mut().zip(&place.cell.live.tiles).enumerate() {
                let solves = state.solves.iter().filter(|solve| solve.due > 0).count() as u32;
                let distance_m =
                    (cx.view.distance_m(place.center_in_world + tile.center) - tile.radius_m).max(0.0);
                if solves > 0 && cx.view.updates_world() {
                    requests.push(Request {
                        probes: solves * (tile.probes[1] - tile.probes[0]),
                        distance_m,
                        frames_waited: state.frames_waited,
                    });
                    owners.push([index, number]);
                }
            }
        }
        let (chosen, rounds) = match cx.view.is_cut() {
            true => (vec![true; requests.len()], MAX_CUT_ROUNDS),
            false => tiles::choose(&requests, cx.settings.live_gi.probes_per_frame),
        };
        owners
            .into_iter()
            .zip(chosen)
            .for_each(|([cell, tile], is_chosen)| is_served[cell][tile] = is_chosen);
        (is_served, rounds)
    }

    /// Runs this frame's share of the bounces, and puts the result into the tree's probes.
    pub(crate) fn solve(&mut self, cx: FrameContext, probes: &mut Probes, sky: &SkyLight, lamps: &LampData) {
        let (is_served, rounds) = self.serve(&cx, &probes.tree_cells);
        cx.report.newest.is_light_settling &= cx.view.others.are_ahead;
        cx.report.newest.is_light_settling |= is_served.iter().any(|tiles| tiles.contains(&true));
        let shared = Shared { view: cx.view, sky, lamps };
        for (place, is_served) in probes.tree_cells.iter().zip(is_served) {
            let Some(watched) = self.cells.get_mut(&place.cell.coordinate.to_array()) else { continue };
            if let Some(active) = watched.active.take_if(|_| !watched.is_wanted) {
                active.restore(cx.g, place, &mut probes.pool);
                watched.revision += 1;
            }
            let mut lit =
                probes.lit_cells.iter_mut().find(|lit| lit.cell.coordinate == place.cell.coordinate);
            if let Some(active) = &mut watched.active {
                watched.revision +=
                    u64::from(active.solve(cx.g, &shared, place, &is_served, rounds, &mut probes.pool));
                for (tile, is_served) in active.tiles.iter_mut().zip(is_served) {
                    tile.frames_waited = if is_served { 0 } else { (tile.frames_waited + 1).min(1000) };
                }
                let Differences { candelas, finishes, lamps, proxies, .. } = &active.differences;
                if let Some(lit) = &mut lit {
                    lit.local_scales =
                        local_scales(&place.cell.live, &active.source_shares, candelas, finishes);
                    let of_lamps = lamps.iter().map(|lamp| lamp.1.candela).chain(candelas.iter().copied());
                    let emitted = proxies
                        .iter()
                        .map(|proxy| proxy.emissive_nits.into())
                        .chain(finishes.iter().map(|finish| finish.emissive_nits));
                    lit.added_nits = of_lamps.chain(emitted).map(Vec3::max_element).fold(0.0, f32::max);
                }
            }
            if let Some(lit) = lit {
                let as_baked = Differences::default();
                let now = watched.active.as_ref().map_or(&as_baked, |active| &active.differences);
                lit.lighting += watched.revision;
                lit.is_urgent = watched.urgency.update(
                    &place.cell.captures,
                    &lit.local_scales,
                    now,
                    place.center_in_world,
                );
                if cx.view.is_cut() {
                    watched.urgency.forget();
                }
            }
        }
    }

    /// Each proxy once, with the cell that its centre is in.
    fn proxies<'a>(
        &'a self,
        probes: &'a Probes,
    ) -> impl Iterator<Item = (&'a Proxy, &'a LiveCell, &'a TreeCell)> {
        let is_own =
            |proxy: &&Proxy| proxy.center.iter().all(|axis| (-0.5 * CELL_M..0.5 * CELL_M).contains(axis));
        let active = probes.tree_cells.iter().filter_map(|place| {
            Some((self.cells.get(&place.cell.coordinate.to_array())?.active.as_ref()?, place))
        });
        active.flat_map(move |(cell, place)| {
            cell.differences.proxies.iter().filter(is_own).map(move |proxy| (proxy, cell, place))
        })
    }

    /// Puts what is not in the bake into the surfaces of the reflection probes that are about to be lit.
    pub(crate) fn update_captures(
        &self,
        cx: FrameContext,
        probes: &Probes,
        lamps: &LampData,
        due: &mut DueProbes,
    ) {
        let active = || self.cells.values().filter_map(|watched| Some(&watched.active.as_ref()?.differences));
        if active().next().is_none() {
            return;
        }
        let indices = |part: fn(&Differences) -> &[(u32, Light)]| {
            BTreeSet::from_iter(active().flat_map(part).map(|(slot, _)| lamps.index_of(*slot)))
        };
        let moved = indices(|now| &now.lamps[..now.moved_lamp_count]);
        let listed =
            Vec::from_iter(moved.iter().chain(indices(|now| &now.lamps).difference(&moved)).copied());
        // A shiny solid would mirror its own box.
        let shown =
            self.proxies(probes).filter(|(proxy, ..)| is_wall(proxy) || proxy.emissive_nits != [0.0; 3]);
        let proxies = largest(shown.map(|(proxy, _, place)| in_scene_space(proxy, place)).collect());
        captures::update(cx.g, due, &proxies, lamps, &listed, moved.len());
    }

    /// The proxies that may shade something in view that has only coarse probes, in scene space.
    pub(crate) fn occluders(&self, cx: &FrameContext, probes: &Probes) -> Vec<Proxy> {
        let frustum = Frustum::new(cx.view.point.scene_to_clip());
        let near = self.proxies(probes).filter(|(proxy, cell, place)| {
            let (center, reach_m) = (Vec3::from(proxy.center), proxy.occlusion_reach_m);
            reach_m > 0.0
                && frustum.touches_sphere(center + place.center, reach_m)
                && cell.coarse_surfaces.touch(center, reach_m)
        });
        largest(near.map(|(proxy, _, place)| in_scene_space(proxy, place)).collect())
    }
}

fn in_scene_space(proxy: &Proxy, place: &TreeCell) -> Proxy {
    Proxy { center: (Vec3::from(proxy.center) + place.center).into(), ..*proxy }
}

/// As many as a pass takes, by their size as seen from the camera.
fn largest(proxies: Vec<Proxy>) -> Vec<Proxy> {
    best(proxies, MAX_PROXIES as usize, |proxy| proxy.radius_m / (1.0 + Vec3::from(proxy.center).length()))
}
