//! The points at which one patch is lit.
//!
//! A patch gives off one light, though its parts may differ a thousandfold, as the two ends of a window's
//! reveal do. So it is sampled where its rays hit, by how much each ray matters. Then what it gives
//! too much to some, it gives too little to others, and the relative errors cancel.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use glam::{Vec3, Vec4};

use super::patches::cube_of;
use crate::sampling::{hash, unit_float};
use crate::space::facing;
use crate::trace::Hit;

/// Weights are summed as integers, so that the threads' order changes nothing.
const COUNTS_PER_WEIGHT: f32 = 1e13;
const NO_HIT: u8 = u8::MAX;

/// A ray's hit in weighted reservoir sampling, in which each stratum keeps the one with the highest key.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub hit: Hit,
    counts: u64,
    key: f32,
}

impl Candidate {
    /// The highest key of any set of candidates is each one's with a chance in proportion to its weight.
    pub(crate) fn new(hit: Hit, weight: f32) -> Self {
        let random = unit_float(hash(hit.distance().to_bits() ^ hash(hit.position.x.to_bits())));
        let counts = (weight * COUNTS_PER_WEIGHT) as i64 as u64 + 1;
        Self { hit, counts, key: counts as f32 / (1e-7 - random.ln()) }
    }

    pub(crate) fn scaled(self, factor: f32) -> Self {
        Self { counts: (self.counts as f32 * factor) as u64 + 1, key: self.key * factor, ..self }
    }
}

pub(super) struct Stratum {
    counts: AtomicU64,
    pub key: f32,
    /// An index into the patch's hits.
    hit: u8,
}

impl Stratum {
    /// Counts a candidate, unless it would change the sample, which only [`Patch::add`] can.
    pub(super) fn count_if_rejected(&self, candidate: &Candidate) -> bool {
        let is_rejected = candidate.key < self.key;
        if is_rejected {
            self.counts.fetch_add(candidate.counts, Relaxed);
        }
        is_rejected
    }
}

pub(crate) struct Patch {
    pub scale: i32,
    /// The patch whose bounced light it takes: itself, if it is large enough.
    pub parent: u32,
    /// At most one for each stratum, with that stratum.
    hits: Vec<(u8, Hit)>,
    /// Of its place, so that an edit elsewhere leaves its random numbers as they were.
    pub seed: u32,
    side: u8,
    strata: Box<[Stratum]>,
}

impl Patch {
    /// With `side` strata each way.
    pub(crate) fn new(scale: i32, parent: u32, seed: u32, side: u8, first: &Hit) -> Self {
        let empty = |_| Stratum { counts: AtomicU64::new(0), key: 0.0, hit: NO_HIT };
        let strata = (0..side * side).map(empty).collect();
        let mut patch = Self { scale, parent, seed, side, hits: Vec::new(), strata };
        patch.add(Candidate::new(*first, 0.0));
        patch
    }

    pub(crate) fn first_hit(&self) -> &Hit {
        &self.hits[0].1
    }

    fn stratum_of(&self, hit: &Hit, within: Vec3) -> usize {
        let (axis, side) = (usize::from(facing(hit.normal) / 2), usize::from(self.side));
        let along = |axis: usize| ((within.to_array()[axis % 3] * side as f32) as usize).min(side - 1);
        along(axis + 1) * side + along(axis + 2)
    }

    /// `within` is the hit's place in its cube.
    pub(super) fn stratum(&self, hit: &Hit, within: Vec3) -> &Stratum {
        &self.strata[self.stratum_of(hit, within)]
    }

    pub(crate) fn add(&mut self, candidate: Candidate) {
        let index = self.stratum_of(&candidate.hit, cube_of(self.scale, &candidate.hit).1);
        let stratum = &mut self.strata[index];
        *stratum.counts.get_mut() += candidate.counts;
        if stratum.hit == NO_HIT {
            stratum.hit = self.hits.len() as u8;
            self.hits.push((index as u8, candidate.hit));
        }
        if candidate.key >= stratum.key {
            (stratum.key, self.hits[usize::from(stratum.hit)].1) = (candidate.key, candidate.hit);
        }
    }

    /// For each stratum that was hit, one candidate that stands for all of them.
    pub(crate) fn candidates(&self) -> impl Iterator<Item = Candidate> {
        self.hits.iter().map(|&(stratum, hit)| {
            let stratum = &self.strata[usize::from(stratum)];
            Candidate { hit, counts: stratum.counts.load(Relaxed), key: stratum.key }
        })
    }

    /// A copy that has had the candidates of `others` too.
    pub(crate) fn joined_with<'a>(&'a self, others: impl Iterator<Item = &'a Self>) -> Self {
        let mut joined = Self::new(self.scale, self.parent, self.seed, self.side, self.first_hit());
        others.chain([self]).flat_map(Self::candidates).for_each(|candidate| joined.add(candidate));
        joined
    }

    /// The summed weight of its candidates.
    pub(crate) fn importance(&self) -> f32 {
        self.strata.iter().map(|stratum| stratum.counts.load(Relaxed) as f32).sum::<f32>() / COUNTS_PER_WEIGHT
    }

    /// How many points it has.
    pub(crate) fn point_count(&self) -> usize {
        self.hits.len()
    }

    /// Points in no order, as dense as the candidates. Where those are even, each stratum has one.
    pub(crate) fn samples(&self, seed: u32) -> Vec<Hit> {
        self.points(seed, usize::MAX).resampled(self.hits.len(), seed)
    }

    /// Up to `most` of its points, weighted as the candidates were.
    pub(crate) fn points(&self, seed: u32, most: usize) -> Points {
        let kept = self.strata.iter().filter(|stratum| stratum.hit != NO_HIT);
        let (hits, weights) = kept
            .map(|stratum| (self.hits[usize::from(stratum.hit)].1, stratum.counts.load(Relaxed) as f32))
            .unzip();
        let all = Points { hits, weights };
        if all.hits.len() <= most {
            return all;
        }
        let hits = all.resampled(most, seed);
        Points { weights: vec![1.0; hits.len()], hits }
    }
}

/// Points that stand for a patch.
pub(crate) struct Points {
    pub hits: Vec<Hit>,
    pub weights: Vec<f32>,
}

impl Points {
    /// Multiplies the weights by `value`, which must be positive, and scales them to a mean of one. Returns the value's mean.
    pub(crate) fn weigh_by(&mut self, value: impl Fn(&Hit) -> Vec3) -> Vec3 {
        let mut sum = Vec4::ZERO;
        for (hit, weight) in self.hits.iter().zip(&mut self.weights) {
            let value = value(hit);
            sum += value.extend(1.0) * *weight;
            *weight *= value.element_sum();
        }
        let scale = self.hits.len() as f32 / sum.truncate().element_sum();
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
        sum.truncate() / sum.w
    }

    /// So that any run of them is spread over the patch.
    pub(crate) fn shuffle(&mut self, seed: u32) {
        fastrand::Rng::with_seed(seed.into()).shuffle(&mut self.hits);
        fastrand::Rng::with_seed(seed.into()).shuffle(&mut self.weights);
    }

    /// Systematic resampling: `count` of them in no order, each about as often as its weight says.
    pub(crate) fn resampled(&self, count: usize, seed: u32) -> Vec<Hit> {
        let per_weight = count as f32 / self.weights.iter().sum::<f32>();
        let (mut chosen, mut due) = (Vec::with_capacity(count), 0.01 + 0.98 * unit_float(hash(seed)));
        for (&hit, weight) in self.hits.iter().zip(&self.weights) {
            due += weight * per_weight;
            chosen.resize(due as usize, hit);
        }
        fastrand::Rng::with_seed(seed.into()).shuffle(&mut chosen);
        chosen
    }
}
