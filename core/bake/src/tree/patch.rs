//! The points at which one patch is lit.
//!
//! A patch gives off one light, though its parts may differ a thousandfold, as the two ends of a window's
//! reveal do. So it is sampled where its rays land, by how much each ray matters. Then what it gives
//! too much to some, it gives too little to others, and the relative errors cancel.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use glam::Vec3;

use super::patches::{BOUNCE_SCALE, cube_of};
use crate::sampling::{hash, unit_float};
use crate::trace::Landing;

/// Weights are summed as integers, so that the threads' order changes nothing.
const COUNTS_PER_WEIGHT: f32 = 1e13;
const NO_LANDING: u8 = u8::MAX;

/// A ray's landing, and its bid to be the sample of its square.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub landing: Landing,
    counts: u64,
    bid: f32,
}

impl Visit {
    /// The highest bid of any set of visits is each one's with a chance in proportion to its weight.
    pub(super) fn new(landing: Landing, weight: f32) -> Self {
        let random = unit_float(hash(landing.hit.distance.to_bits() ^ hash(landing.position.x.to_bits())));
        let counts = (weight * COUNTS_PER_WEIGHT) as i64 as u64 + 1;
        Self { landing, counts, bid: counts as f32 / (1e-7 - random.ln()) }
    }

    pub(super) fn scaled(self, factor: f32) -> Self {
        Self { counts: (self.counts as f32 * factor) as u64 + 1, bid: self.bid * factor, ..self }
    }
}

struct Square {
    counts: AtomicU64,
    bid: f32,
    /// An index into the patch's landings.
    landing: u8,
}

pub(super) struct Patch {
    pub scale: i32,
    /// The patch whose bounced light it takes: itself, if it is large enough.
    pub host: u32,
    /// At most one for each square, with that square.
    landings: Vec<(u8, Landing)>,
    squares: Box<[Square]>,
}

fn squares_per_side(scale: i32) -> usize {
    if scale < BOUNCE_SCALE { 4 } else { 8 }
}

impl Patch {
    pub(super) fn new(scale: i32, host: u32, first: &Landing) -> Self {
        let empty = |_| Square { counts: AtomicU64::new(0), bid: 0.0, landing: NO_LANDING };
        let squares = (0..squares_per_side(scale).pow(2)).map(empty).collect();
        let mut patch = Self { scale, host, landings: Vec::new(), squares };
        patch.add(Visit::new(*first, 0.0));
        patch
    }

    pub(super) fn first_landing(&self) -> &Landing {
        &self.landings[0].1
    }

    fn square_of(&self, landing: &Landing, within: Vec3) -> usize {
        let (axis, side) = (landing.normal.abs().max_position(), squares_per_side(self.scale));
        let along = |axis: usize| ((within.to_array()[axis % 3] * side as f32) as usize).min(side - 1);
        along(axis + 1) * side + along(axis + 2)
    }

    /// Counts a visit, unless it would change a sample, which only [`Self::add`] can.
    pub(super) fn count_if_outbid(&self, visit: &Visit, within: Vec3) -> bool {
        let square = &self.squares[self.square_of(&visit.landing, within)];
        let is_outbid = visit.bid < square.bid;
        if is_outbid {
            square.counts.fetch_add(visit.counts, Relaxed);
        }
        is_outbid
    }

    pub(super) fn add(&mut self, visit: Visit) {
        let index = self.square_of(&visit.landing, cube_of(self.scale, &visit.landing).1);
        let square = &mut self.squares[index];
        *square.counts.get_mut() += visit.counts;
        if square.landing == NO_LANDING {
            square.landing = self.landings.len() as u8;
            self.landings.push((index as u8, visit.landing));
        }
        if visit.bid >= square.bid {
            (square.bid, self.landings[usize::from(square.landing)].1) = (visit.bid, visit.landing);
        }
    }

    /// For each square that was visited, one visit that stands for all of them.
    pub(super) fn visits(&self) -> impl Iterator<Item = Visit> {
        self.landings.iter().map(|&(square, landing)| {
            let square = &self.squares[usize::from(square)];
            Visit { landing, counts: square.counts.load(Relaxed), bid: square.bid }
        })
    }

    /// A copy that has had the visits of `others` too.
    pub(super) fn joined_with<'a>(&'a self, others: impl Iterator<Item = &'a Self>) -> Self {
        let mut joined = Self::new(self.scale, self.host, self.first_landing());
        others.chain([self]).flat_map(Self::visits).for_each(|visit| joined.add(visit));
        joined
    }

    /// The summed weight of its visits.
    pub(super) fn importance(&self) -> f32 {
        self.visits().map(|visit| visit.counts as f32).sum::<f32>() / COUNTS_PER_WEIGHT
    }

    /// Points in no order, as dense as the visits times `value`, which must be positive, and the visits'
    /// mean of that value. Where both are even, each square has one point.
    pub(super) fn samples(&self, seed: u32, value: impl Fn(&Landing) -> Vec3) -> (Vec<Landing>, Vec3) {
        let weigh = |(kept, visit): (&(u8, Landing), Visit)| {
            (kept.0, visit.landing, value(&visit.landing) * visit.counts as f32)
        };
        let mut weighed: Vec<_> = self.landings.iter().zip(self.visits()).map(weigh).collect();
        weighed.sort_by_key(|&(square, ..)| square);
        let total: Vec3 = weighed.iter().map(|&(.., weight)| weight).sum();
        let per_weight = weighed.len() as f32 / total.element_sum();
        let (mut samples, mut due) =
            (Vec::with_capacity(weighed.len()), 0.01 + 0.98 * unit_float(hash(seed)));
        for (_, landing, weight) in weighed {
            due += weight.element_sum() * per_weight;
            samples.resize(due as usize, landing);
        }
        fastrand::Rng::with_seed(seed.into()).shuffle(&mut samples);
        (samples, total / (self.importance() * COUNTS_PER_WEIGHT))
    }
}
