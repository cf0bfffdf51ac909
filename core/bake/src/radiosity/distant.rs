//! The light that reaches a patch from each direction bin, by shadow rays.

use std::ops::Range;

use glam::{Vec2, Vec3};
use kajo_gi::layout::bins::{self, Bin};
use kajo_gi::layout::halfway;
use kajo_scene::luminance;

use super::patch::Points;
use super::transfer::{Transfer, by_channel};
use crate::sampling::{hash, lattice_point, seeded_point, sphere_direction};
use crate::simd::WIDTH;
use crate::trace::medium::tinted_transmittance;
use crate::trace::{Hit, Occluders, Tracer};
use crate::tuning::TUNING;

const LIT: u8 = 1;
const SHADOWED: u8 = 2;
/// The directions that are tried within each bin below the horizon.
const JITTERS: usize = 64;

/// The halfway directions, in whole vectors.
pub(crate) const RESIDUAL_LANES: usize = halfway::COUNT.next_multiple_of(WIDTH);

fn nearest_first(bins: &[Bin], direction: Vec3) -> Vec<usize> {
    let mut order = Vec::from_iter(0..bins.len());
    order.sort_by(|&a, &b| bins[b].direction.dot(direction).total_cmp(&bins[a].direction.dot(direction)));
    order
}

fn is_edge(seen: &[u8; bins::COUNT], around: &[usize]) -> bool {
    around.iter().fold(0, |all, &bin| all | seen[bin]) == LIT | SHADOWED
}

/// Lux for one lux from each bin: one transfer vector, or behind coloured glass, one for each channel.
pub(crate) struct Distant {
    lux: Box<[Transfer]>,
    /// For each halfway direction, the grey lux beyond what the bins around it make. Only the edges of shadows have any.
    pub residual: Option<Box<[f32; RESIDUAL_LANES]>>,
}

impl Distant {
    /// `None` if there is no light.
    fn new(lux: &[Vec3]) -> Option<Self> {
        let channels = if lux.iter().all(|lux| *lux == Vec3::splat(lux.x)) { 1 } else { 3 };
        let channel = |channel: usize| Transfer::from_fn(|bin| lux[bin][channel]);
        lux.iter()
            .any(|&lux| lux != Vec3::ZERO)
            .then(|| Self { lux: (0..channels).map(channel).collect(), residual: None })
    }

    pub(crate) fn channels(&self) -> [&Transfer; 3] {
        [0, 1, 2].map(|channel| &self.lux[channel % self.lux.len()])
    }

    /// Its vectors, each with the part of a colour that it serves.
    pub(crate) fn split(&self, color: Vec3) -> impl Iterator<Item = (&Transfer, Vec3)> {
        by_channel(&self.lux, color)
    }
}

/// How much of the light from a direction a surface takes in. A translucent one takes some from behind.
#[inline]
pub(super) fn taken_in(cosine: f32, translucency: f32) -> f32 {
    (cosine * (1.0 - translucency)).max(-cosine * translucency)
}

/// The bins, and which lie near which.
pub(super) struct SkyBins {
    bins: Vec<Bin>,
    /// Of the bins below the horizon.
    jittered: Vec<[Vec3; JITTERS]>,
    neighbours: Vec<[usize; TUNING.radiosity.neighbour_bins]>,
    /// The nearest bins to each halfway direction.
    around_halfway: Vec<[usize; TUNING.radiosity.neighbour_bins]>,
    /// The bins in groups of about 4, and of about 16.
    groups: [Vec<Vec<usize>>; 2],
}

/// A patch's points, and what has stopped their rays.
struct Caster<'a> {
    tracer: &'a Tracer<'a>,
    hits: &'a [Hit],
    weights: &'a [f32],
    translucencies: Vec<f32>,
    occluders: Occluders,
}

impl Caster<'_> {
    #[inline]
    fn taken_in(&self, point: usize, direction: Vec3) -> f32 {
        taken_in(self.hits[point].normal.dot(direction), self.translucencies[point])
    }

    /// The summed weight of `count` points from the `first` on, going round.
    fn weight_of(&self, first: usize, count: usize) -> f32 {
        (first..first + count).map(|point| self.weights[point % self.weights.len()]).sum::<f32>() + 1e-20
    }

    /// Casts the rays that their points face, each a tag, a point and a direction. `found` gets the tag, the share that the
    /// point takes in times its weight, and what arrives, if anything does.
    fn cast(
        &mut self,
        rays: impl Iterator<Item = (usize, usize, Vec3)>,
        mut found: impl FnMut(usize, f32, Option<Vec3>),
    ) {
        let (mut cast, mut uses) = (Vec::with_capacity(bins::COUNT), Vec::with_capacity(bins::COUNT));
        for (tag, point, direction) in rays {
            let share = self.taken_in(point, direction);
            if share > 0.0 {
                cast.push([self.hits[point].start(direction), direction]);
                uses.push((tag, share * self.weights[point]));
            }
        }
        let escapes = self.tracer.escape(&cast, &mut self.occluders);
        for (([from, direction], (tag, share)), is_lit) in cast.into_iter().zip(uses).zip(escapes) {
            found(tag, share, is_lit.then(|| tinted_transmittance(self.tracer, from, direction, f32::MAX)));
        }
    }
}

impl SkyBins {
    pub(super) fn new() -> Self {
        let bins = bins::all();
        let nearest = |direction: Vec3, skipped: usize| {
            let order = nearest_first(&bins, direction);
            std::array::from_fn(|rank| order[rank + skipped])
        };
        let jitter = |bin: &Bin| {
            std::array::from_fn(|index| {
                bin.direction_at(lattice_point(index as u32, JITTERS as u32, Vec2::splat(0.5)))
            })
        };
        // Around points of the upper hemisphere and their mirror images, so that no group crosses the horizon.
        let grouped = |count: u32| {
            let centers = Vec::from_iter(
                (0..count)
                    .map(|index| sphere_direction(lattice_point(index, 2 * count, seeded_point(count)))),
            );
            let mut groups = vec![Vec::new(); 2 * centers.len()];
            for (index, Bin { direction, .. }) in bins.iter().enumerate() {
                let is_below = index >= bins::ABOVE_HORIZON;
                let nearness = |center: &usize| centers[*center].dot(direction.with_y(direction.y.abs()));
                let among = (0..centers.len()).step_by(if is_below { 5 } else { 1 });
                let center = among.max_by(|a, b| nearness(a).total_cmp(&nearness(b))).unwrap_or(0);
                groups[2 * center + usize::from(is_below)].push(index);
            }
            groups.retain(|group| !group.is_empty());
            groups
        };
        Self {
            jittered: bins[bins::ABOVE_HORIZON..].iter().map(jitter).collect(),
            neighbours: bins.iter().map(|bin| nearest(bin.direction, 1)).collect(),
            around_halfway: halfway::all().iter().map(|own| nearest(own.direction, 0)).collect(),
            groups: [56, 14].map(grouped),
            bins,
        }
    }

    /// The sun needs exact directions. Below the horizon there is only sky, and the bins are wide.
    #[inline]
    fn direction(&self, bin: usize, random: u32) -> Vec3 {
        let below = bin.checked_sub(bins::ABOVE_HORIZON);
        below.map_or(self.bins[bin].direction, |below| self.jittered[below][hash(random) as usize % JITTERS])
    }

    /// At a patch's points, with about `rays_per_bin`, and more at the edges of shadows. Under one, bins share rays.
    pub(super) fn light(
        &self,
        tracer: &Tracer,
        Points { hits, weights }: &Points,
        seed: u32,
        rays_per_bin: f32,
    ) -> Option<Distant> {
        let translucencies = hits.iter().map(|hit| tracer.translucency(&hit.intersection)).collect();
        let mut points = Caster { tracer, hits, weights, translucencies, occluders: Occluders::default() };
        match rays_per_bin {
            ..0.1 => Distant::new(&self.by_groups(&mut points, &self.groups[1], seed)),
            ..0.4 => Distant::new(&self.by_groups(&mut points, &self.groups[0], seed)),
            _ => {
                let (lux, seen) =
                    self.by_bins(&mut points, seed, (rays_per_bin.ceil() as usize).min(hits.len()));
                let distant = Distant::new(&lux)?;
                let residual =
                    (rays_per_bin >= 1.0).then(|| self.residual(&mut points, seed, &lux, &seen)).flatten();
                Some(Distant { residual, ..distant })
            }
        }
    }

    /// One ray for each group, from one point and towards one of its bins.
    fn by_groups(&self, points: &mut Caster, groups: &[Vec<usize>], seed: u32) -> Vec<Vec3> {
        let mut lux = vec![Vec3::ZERO; bins::COUNT];
        let aim = |(index, group): (usize, &Vec<usize>)| {
            let (random, point) = (hash(seed ^ hash(index as u32)), index % points.hits.len());
            let mut faced = arrayvec::ArrayVec::<Vec3, { bins::COUNT }>::new();
            for &bin in group {
                let direction = self.direction(bin, random ^ bin as u32);
                lux[bin] = Vec3::splat(points.taken_in(point, direction));
                faced.extend((lux[bin].x > 0.0).then_some(direction));
            }
            Some((index, point, faced[(random as usize).checked_rem(faced.len())?]))
        };
        let rays = Vec::from_iter(groups.iter().enumerate().filter_map(aim));
        points.cast(rays.into_iter(), |index, _, passed| {
            groups[index].iter().for_each(|&bin| lux[bin] *= passed.unwrap_or(Vec3::ZERO));
        });
        lux
    }

    /// `few` rays for each bin, and at the edges of shadows up to one from each point. Also returns what each bin has met.
    fn by_bins(&self, points: &mut Caster, seed: u32, few: usize) -> (Vec<Vec3>, [u8; bins::COUNT]) {
        let (mut lux, mut seen, count) = (vec![Vec3::ZERO; bins::COUNT], [0; bins::COUNT], points.hits.len());
        let start_of = |bin: usize| hash(seed ^ hash(bin as u32)) >> 8;
        let mut trace = |chosen: &[usize], numbers: Range<usize>| {
            let rays = chosen.iter().flat_map(|&bin| {
                let start = start_of(bin);
                let ray = move |ray: u32| (bin, (ray % count as u32) as usize, self.direction(bin, ray));
                numbers.clone().map(move |number| ray(start + number as u32))
            });
            points.cast(rays, |bin, share, passed| {
                lux[bin] += share * passed.unwrap_or(Vec3::ZERO);
                seen[bin] |= if passed.is_some() { LIT } else { SHADOWED };
            });
            seen
        };
        let mut chosen = Vec::from_iter(0..bins::COUNT);
        let seen = trace(&chosen, 0..few);
        // A bin's own rays have no say in whether it gets more, or small openings would lose light.
        chosen.retain(|&bin| is_edge(&seen, &self.neighbours[bin]));
        let many = rays_at_edges(count, chosen.len(), TUNING.rays.edge_bins).max(few);
        let seen = trace(&chosen, few..many);
        let mut rays = [few; bins::COUNT];
        chosen.into_iter().for_each(|bin| rays[bin] = many);
        for (bin, lux) in lux.iter_mut().enumerate().filter(|(_, lux)| **lux != Vec3::ZERO) {
            *lux /= points.weight_of(start_of(bin) as usize, rays[bin]);
        }
        (lux, seen)
    }

    /// See [`Distant::residual`].
    fn residual(
        &self,
        points: &mut Caster,
        seed: u32,
        lux: &[Vec3],
        seen: &[u8; bins::COUNT],
    ) -> Option<Box<[f32; RESIDUAL_LANES]>> {
        let (all, count) = (halfway::all(), points.hits.len());
        let chosen =
            Vec::from_iter((0..halfway::COUNT).filter(|&index| is_edge(seen, &self.around_halfway[index])));
        let each = rays_at_edges(count, chosen.len(), TUNING.rays.edge_halfway_directions);
        if chosen.is_empty() || each < TUNING.rays.min_halfway_rays {
            return None;
        }
        let mut residual = Box::new([0.0; RESIDUAL_LANES]);
        let start_of = |index: usize| hash(!seed ^ hash(index as u32)) as usize % count;
        let rays = chosen.iter().flat_map(|&index| {
            (start_of(index)..start_of(index) + each)
                .map(move |point| (index, point % count, all[index].direction))
        });
        points.cast(rays, |index, share, passed| residual[index] += share * passed.map_or(0.0, luminance));
        for index in chosen {
            residual[index] = residual[index] / points.weight_of(start_of(index), each)
                - all[index].taps.iter().map(|&(bin, share)| luminance(lux[bin]) * share).sum::<f32>();
        }
        Some(residual)
    }
}

/// For each of `edges` directions. Past `most` of those, the sky is broken up, as by a tree, and no one edge matters.
fn rays_at_edges(points: usize, edges: usize, most: f32) -> usize {
    (points as f32 * (most / edges as f32).min(1.0)).round() as usize
}
