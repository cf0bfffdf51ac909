//! The last stage: the graph into tiles, and those into the arrays of the file.

use std::collections::BTreeMap;

use glam::Vec3;
use kajo_gi::layout::CELL_M;
use kajo_gi::layout::live::{
    BINDING_STEP_M, BakedLamp, BakedMaterial, Binding, Live, LiveHeader, LiveNode, LiveProbe, NO_PROBE,
    Surfel, Tile, pack_direction, pack_link, pack_weighted,
};
use kajo_scene::{Bounds, Light, LightShape, Scene, instance_key, lamp_key, mesh_key};
use rayon::prelude::*;

use super::clusters::Hierarchy;
use super::links::{Link, thin};
use super::probes::{Probes, TreeProbe};
use super::shading::{UnitLamp, open_bins, shade};
use super::surfels::{Patch, Surfels};
use super::tints::find_tints;
use super::views::View;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// The parts of the scene that a cell is baked from.
pub(crate) struct Sources<'a> {
    pub instances: Vec<usize>,
    pub lamps: Vec<&'a Light>,
    /// From the cell's centre, along each axis.
    pub reach_m: f32,
}

fn key_of(scene: &Scene, mesh_keys: &mut BTreeMap<usize, u64>, instance: usize) -> u64 {
    let kajo_scene::Instance { mesh, object_to_world, .. } = &scene.instances[instance];
    instance_key(*mesh_keys.entry(*mesh).or_insert_with(|| mesh_key(&scene.meshes[*mesh])), object_to_world)
}

impl Sources<'_> {
    /// For [`Live::instances`].
    pub(crate) fn keys(&self, scene: &Scene) -> Vec<u64> {
        let mut mesh_keys = BTreeMap::new();
        let mut keys =
            Vec::from_iter(self.instances.iter().map(|&instance| key_of(scene, &mut mesh_keys, instance)));
        keys.sort_unstable();
        keys
    }
}

pub(super) struct Graph {
    pub probes: Probes,
    /// For each probe.
    pub views: Vec<View>,
    pub surfels: Surfels,
    pub hierarchy: Hierarchy,
    /// For each probe.
    pub links: Vec<Vec<Link>>,
}

/// Sorts probes so that each run of a tile's length is compact: the leaves of a k-d tree.
fn sort_into_tiles(positions: &[Vec3], order: &mut [usize]) {
    let tiles = order.len().div_ceil(TUNING.live.tile_probes);
    if tiles > 1 {
        let axis = Bounds::around(order.iter().map(|&probe| positions[probe])).size().max_position();
        order.sort_by(|&a, &b| positions[a][axis].total_cmp(&positions[b][axis]));
        let (low, high) = order.split_at_mut(tiles / 2 * TUNING.live.tile_probes);
        sort_into_tiles(positions, low);
        sort_into_tiles(positions, high);
    }
}

/// Where each item of `order` is in it.
fn inverse(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &item)| places[item] = place);
    places
}

/// Lamps that differ only in their light are one.
fn baked_lamps(tracer: &Tracer, lamps: &[&Light]) -> (Vec<BakedLamp>, Vec<UnitLamp>) {
    let mut by_key = BTreeMap::new();
    for &lamp in lamps {
        by_key.entry(lamp_key(lamp)).or_insert((lamp, Vec3::ZERO)).1 += lamp.candela;
    }
    let both = |(key, (lamp, candela)): (u64, (&Light, Vec3))| {
        let mut light = lamp.clone();
        (light.position, light.candela) = (lamp.position - tracer.origin, Vec3::ONE);
        light.range_m = Some(lamp.range_m.unwrap_or(2.0 * CELL_M));
        let is_parallel = matches!(lamp.shape, LightShape::Projector { .. });
        let parallel_way = if is_parallel { -lamp.axes()[2] } else { Vec3::ZERO };
        (
            BakedLamp { key, position: light.position, candela, parallel_way, padding: 0 },
            UnitLamp { light, candela },
        )
    };
    by_key.into_iter().take(1 << 16).map(both).unzip()
}

/// Of the nearest probes in sight of a surfel, those that see about what it sees.
fn lighting_probes(
    tracer: &Tracer,
    probes: &Probes,
    views: &[View],
    patch: &Patch,
) -> impl Iterator<Item = usize> {
    let near = probes.in_sight(tracer, patch.position).take(TUNING.live.probe_candidates);
    let near =
        Vec::from_iter(near.map(|probe| (probe, views[probe].shared(tracer, patch.position, patch.normal))));
    let least = TUNING.live.probe_view_share * near.iter().map(|near| near.1).fold(0.0, f32::max);
    near.into_iter().filter(move |near| near.1 >= least).map(|near| near.0)
}

/// The bounces after which the brightest tile's light has died away.
fn bounces(live: &Live) -> u32 {
    let albedo = |tile: &Tile| {
        let surfels = &live.surfels[tile.surfels[0] as usize..tile.surfels[1] as usize];
        let sum =
            |channel: usize| surfels.iter().map(|surfel| f32::from(surfel.albedo[channel])).sum::<f32>();
        (0..3).map(sum).fold(0.0, f32::max) / (255.0 * surfels.len().max(1) as f32)
    };
    let brightest = live.tiles.iter().map(albedo).fold(0.4, f32::max);
    (TUNING.live.settled_share.ln() / brightest.ln()).ceil() as u32
}

/// The probe and its links. Their rounding is carried on from each to the next of its kind.
fn pack_probe(tracer: &Tracer, position: Vec3, links: &[Link]) -> (LiveProbe, Vec<u32>) {
    const MAX_WEIGHT: f32 = 62.0 * 62.0;
    let coarsest = links.iter().map(|link| link.share).fold(1e-3, f32::max) / MAX_WEIGHT;
    // A bulb needs finer steps. The heaviest links are then stored in parts.
    let emissive: f32 = links.iter().filter(|link| link.is_emissive).map(|link| link.share).sum();
    let wanted = (emissive / TUNING.live.emitter_steps).max(TUNING.live.min_split_share / MAX_WEIGHT);
    let per_weight = if emissive > 0.0 { coarsest.min(wanted) } else { coarsest };
    let (mut owed, mut packed) = ([0.0f32; 2], Vec::new());
    for link in links {
        let (owed, weight) = (&mut owed[usize::from(link.is_emissive)], link.share / per_weight);
        let parts = (weight / (MAX_WEIGHT + 1.0)).ceil();
        for _ in 0..parts as u32 {
            *owed += weight / parts;
            // The root of the nearest square.
            let root = ((*owed - 0.25).max(0.0).sqrt() + 0.5).floor().min(63.0);
            *owed -= root * root;
            packed.extend((root > 0.0).then(|| pack_link(link.node, link.direction, root as u32)));
        }
    }
    let open_bins = open_bins(tracer, position, Vec3::ZERO);
    (LiveProbe { position, per_weight, open_bins, ..LiveProbe::default() }, packed)
}

/// The links get the bytes that the rest leaves.
pub(super) fn pack(
    tracer: &Tracer,
    sources: &Sources,
    tree: &[TreeProbe],
    graph: Graph,
    max_bytes: usize,
) -> Live {
    let Graph { probes, views, surfels, hierarchy, mut links } = graph;
    let mut probe_order = Vec::from_iter(0..probes.positions.len());
    sort_into_tiles(&probes.positions, &mut probe_order);
    let probe_at = inverse(&probe_order);
    let nearest = |point: Vec3| probes.around(point).next().map_or(0, |found| probe_at[found.0]);
    let in_sight = |point: Vec3| probes.in_sight(tracer, point).map(|probe| probe_at[probe] as u16);

    let homes: Vec<usize> = surfels.all.par_iter().map(|patch| nearest(patch.position)).collect();
    let mut node_order = Vec::from_iter(0..hierarchy.nodes.len());
    node_order[..homes.len()].sort_by_key(|&surfel| homes[surfel]);
    let node_at = inverse(&node_order);

    let (scene, mut mesh_keys) = (tracer.scene, BTreeMap::new());
    let (lamps, unit_lamps) = baked_lamps(tracer, &sources.lamps);
    let mut live = Live {
        header: LiveHeader { level_ends: hierarchy.level_ends, bounces: 0, reach_m: sources.reach_m },
        lamps,
        instances: sources.keys(scene),
        ..Live::default()
    };

    for node in node_order.iter().map(|&index| &hierarchy.nodes[index]) {
        let normal_and_size = pack_weighted(pack_direction(node.normal, 8), surfels.size_m(node.level));
        live.nodes.push(LiveNode { position: node.position, normal_and_size });
        if !node.children.is_empty() {
            let first = live.children.len() as u32;
            live.children.extend(node.children.iter().map(|&child| {
                let share = hierarchy.nodes[child as usize].weight / node.weight.max(1e-20);
                pack_weighted(node_at[child as usize] as u32, (1000.0 * share).max(1e-4))
            }));
            live.clusters.push([first, live.children.len() as u32]);
        }
    }

    let surfel_order = &node_order[..homes.len()];
    let lit = |&index: &usize| {
        let patch = &surfels.all[index];
        let mut seen = lighting_probes(tracer, &probes, &views, patch).map(|probe| probe_at[probe] as u16);
        let probes = std::array::from_fn(|_| seen.next().unwrap_or(NO_PROBE));
        Surfel { probes, ..shade(tracer, &unit_lamps, patch, surfels.size_m(patch.level)) }
    };
    live.surfels = surfel_order.par_iter().map(lit).collect();
    let mut material_at = BTreeMap::new();
    for (surfel, &index) in live.surfels.iter_mut().zip(surfel_order) {
        let triangle = tracer.triangle(&surfels.all[index].samples[0].intersection);
        surfel.material = *material_at.entry(triangle.instance).or_insert_with(|| {
            let (material, key) =
                (tracer.material(&triangle), key_of(scene, &mut mesh_keys, triangle.instance as usize));
            let (emissive_nits, base_color) = (material.emissive_nits, material.base_color.truncate());
            live.materials.push(BakedMaterial { key, emissive_nits, base_color });
            live.materials.len() as u32 - 1
        });
    }

    let bind = |(index, probe): (usize, &TreeProbe)| {
        let mut seen = in_sight(probe.position);
        let mut probes = std::array::from_fn(|_| seen.next().unwrap_or(NO_PROBE));
        if probes[0] == NO_PROBE {
            probes[0] = nearest(probe.position) as u16 | 1 << 13;
        }
        probes[0] |= (probe.level as u16) << 14;
        let position =
            (probe.position / BINDING_STEP_M + 32_768.0).round().to_array().map(|step| step as u16);
        Binding { position, tree_probe: index as u16, probes }
    };
    live.bindings = tree.par_iter().enumerate().map(bind).collect();
    live.bindings.sort_by_key(|binding| binding.probes[0] & NO_PROBE);

    let spare_words =
        max_bytes.saturating_sub(live.to_bytes().len() + (size_of::<LiveProbe>() + 8) * links.len()) / 4;
    let [min_links, _, max_links] = TUNING.live.links;
    let fits =
        |&count: &usize| links.iter().map(|links| links.len().min(count)).sum::<usize>() <= spare_words;
    let max_links = (min_links..=max_links).rev().find(fits).unwrap_or(min_links);
    links
        .iter_mut()
        .flatten()
        .for_each(|link| link.node = link.node.map(|node| node_at[node as usize] as u32));
    let packed = probe_order
        .par_iter()
        .map(|&probe| pack_probe(tracer, probes.positions[probe], &thin(&links[probe], max_links)));
    for (probe, links) in packed.collect::<Vec<_>>() {
        let first = live.links.len() as u32;
        live.links.extend(links);
        live.probes.push(LiveProbe { links: [first, live.links.len() as u32], ..probe });
    }

    for first in (0..live.probes.len()).step_by(TUNING.live.tile_probes) {
        let ends = [first, live.probes.len().min(first + TUNING.live.tile_probes)];
        let bounds = Bounds::around(live.probes[ends[0]..ends[1]].iter().map(|probe| probe.position));
        live.tiles.push(Tile {
            center: bounds.center(),
            radius_m: 0.5 * bounds.size().length(),
            probes: ends.map(|end| end as u32),
            surfels: ends.map(|end| surfel_order.partition_point(|&surfel| homes[surfel] < end) as u32),
            bindings: ends.map(|end| {
                live.bindings.partition_point(|binding| usize::from(binding.probes[0] & NO_PROBE) < end)
                    as u32
            }),
        });
    }
    live.header.bounces = bounces(&live);
    live.tints = find_tints(tracer, &live);
    live
}
