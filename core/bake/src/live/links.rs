//! Links: each probe's rays, merged by the cluster or the part of the sky that they met.

use arrayvec::ArrayVec;
use glam::Vec3;
use kajo_gi::layout::live::{CLUSTER_LEVELS, pack_direction, unpack_direction};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::clusters::{Hierarchy, Node};
use super::rays::{Rays, Sample};
use super::surfels::Surfels;
use crate::trace::Tracer;
use crate::tuning::TUNING;

#[derive(Clone, Copy)]
pub(super) struct Link {
    /// With none, it leads to the sky.
    pub node: Option<u32>,
    /// The mean of its rays, or for the sky, one that escapes.
    pub direction: Vec3,
    /// Of the sphere.
    pub share: f32,
    pub is_emissive: bool,
}

pub(super) fn link_probes(
    tracer: &Tracer,
    probes: &[Vec3],
    traced: &[Rays],
    surfels: &Surfels,
    hierarchy: &Hierarchy,
) -> Vec<Vec<Link>> {
    let link = |(&probe, rays): (&Vec3, &Rays)| {
        let sky = sky_links(tracer, probe, rays);
        let mut links = surface_links(tracer, probe, rays, surfels, hierarchy);
        // A ray whose surfel is out of sight gives its share to the others.
        let scale = (1.0 - rays.openness()) / links.iter().map(|link| link.share).sum::<f32>();
        links.iter_mut().for_each(|link| link.share *= scale);
        links.sort_by_key(|link| link.is_emissive);
        links.extend(sky);
        links
    };
    probes.par_iter().zip(traced).map(link).collect()
}

/// Each ray goes to the largest cluster that is small enough from here, and whose children are all in sight.
fn surface_links(
    tracer: &Tracer,
    probe: Vec3,
    rays: &Rays,
    surfels: &Surfels,
    hierarchy: &Hierarchy,
) -> Vec<Link> {
    let (mut links, mut link_of) = (Vec::<Link>::new(), FxHashMap::<u32, Option<usize>>::default());
    // Glass has stopped its share of the rays already.
    let is_in_sight = |end: Vec3| {
        let (direction, length_m) = (end - probe).normalize_and_length();
        length_m < 1e-4 || tracer.is_in_sight(probe, direction, length_m)
    };
    for Sample { direction, hit, share } in &rays.met {
        let Some(surfel) = surfels.holding(tracer, hit) else { continue };
        let ancestry = ArrayVec::<u32, { CLUSTER_LEVELS + 1 }>::from_iter(
            hierarchy.ancestry(surfel, surfels.level_seen_from(hit.distance())),
        );
        let found = ancestry.into_iter().rev().find_map(|node| {
            *link_of.entry(node).or_insert_with(|| {
                let Node { position, is_emissive, ref children, .. } = hierarchy.nodes[node as usize];
                // The first child stands where the cluster does.
                let others = children.iter().skip(1).map(|&child| hierarchy.nodes[child as usize].position);
                [position].into_iter().chain(others).all(is_in_sight).then(|| {
                    links.push(Link { node: Some(node), direction: Vec3::ZERO, share: 0.0, is_emissive });
                    links.len() - 1
                })
            })
        });
        if let Some(index) = found {
            links[index].direction += direction * share;
            links[index].share += share;
        }
    }
    links.iter_mut().for_each(|link| link.direction = link.direction.normalize_or(Vec3::Y));
    links
}

/// At most about `max_count` of a probe's links. All of the sky's stay, as a small window can bring most of the light.
pub(super) fn thin(links: &[Link], max_count: usize) -> Vec<Link> {
    let (surfaces, sky) = links.split_at(links.partition_point(|link| link.node.is_some()));
    let (plain, emissive) = surfaces.split_at(surfaces.partition_point(|link| !link.is_emissive));
    let room = max_count.saturating_sub(sky.len()).max(max_count / 2);
    let share =
        emissive.iter().map(|link| link.share).sum::<f32>().clamp(TUNING.live.emitter_link_share, 0.8);
    let mut emissive = thinned(emissive.to_vec(), (share * room as f32) as usize);
    // So that a large emitter's rounding is not carried on to a small one.
    emissive.sort_by(|a, b| a.share.total_cmp(&b.share));
    [thinned(plain.to_vec(), room - emissive.len().min(room)), emissive, sky.to_vec()].concat()
}

/// Systematic resampling of the weakest links, which keeps the light that they bring on average.
fn thinned(links: Vec<Link>, max_count: usize) -> Vec<Link> {
    if links.len() <= max_count {
        return links;
    }
    let kept = |threshold: f32| links.iter().map(|link| (link.share / threshold).min(1.0)).sum::<f32>();
    let halve = |[low, high]: [f32; 2], _| {
        let middle = (low * high).sqrt();
        if kept(middle) > max_count as f32 - 0.5 { [middle, high] } else { [low, middle] }
    };
    let [_, threshold] = (0..18).fold([1e-10, 1.0], halve);
    let mut owed = 0.5 * threshold;
    let resample = |link: Link| {
        if link.share >= threshold {
            return Some(link);
        }
        owed += link.share;
        (owed >= threshold).then(|| {
            owed -= threshold;
            Link { share: threshold, ..link }
        })
    };
    links.into_iter().filter_map(resample).collect()
}

/// A link for each cell of an octahedral grid that rays escape through. A window gets finer cells than an open sky.
fn sky_links(tracer: &Tracer, probe: Vec3, rays: &Rays) -> Vec<Link> {
    let mut escaped = rays.escaped.clone();
    let bits = if 12 * escaped.len() > rays.count { 3 } else { 4 };
    escaped.sort_by_cached_key(|&direction| pack_direction(direction, bits));
    let link = |cell: &mut [Vec3]| {
        let mean = cell.iter().sum::<Vec3>().normalize_or_zero();
        cell.sort_by(|a, b| b.dot(mean).total_cmp(&a.dot(mean)));
        let mut stored = cell.iter().map(|&direction| unpack_direction(pack_direction(direction, 10), 10));
        let direction = stored.find(|&direction| tracer.is_in_sight(probe, direction, f32::MAX))?;
        Some(Link { node: None, direction, share: cell.len() as f32 / rays.count as f32, is_emissive: false })
    };
    escaped
        .chunk_by_mut(|&a, &b| pack_direction(a, bits) == pack_direction(b, bits))
        .filter_map(link)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_strong_links_and_the_weight_of_every_stretch() {
        let share =
            |index: u32| if index.is_multiple_of(50) { 0.02 } else { 0.0002 * (1 + index % 5) as f32 };
        let links = Vec::from_iter((0..1000).map(|index| Link {
            is_emissive: false,
            node: Some(index),
            direction: Vec3::Y,
            share: share(index),
        }));
        let kept = thinned(links.clone(), 160);
        assert!((155..=160).contains(&kept.len()), "{}", kept.len());
        assert_eq!(kept.iter().filter(|link| link.share == 0.02).count(), 20);
        for end in [100, 430, 1000] {
            let sum = |links: &[Link]| {
                links.iter().filter(|link| link.node < Some(end)).map(|link| link.share).sum::<f32>()
            };
            assert!((sum(&kept) - sum(&links)).abs() < 0.003);
        }
    }
}
