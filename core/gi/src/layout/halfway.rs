//! The sun's directions halfway between the bins. A patch of sun can come and go within the bins' 10°, and its bounce with
//! it, so the profiles hold the light from these too. The sky needs only the bins.

use std::f32::consts::TAU;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::bins::{self, RINGS, first_of, towards};

/// How many there are.
pub const COUNT: usize = 636;

/// The bins' rings above the horizon, and those between them.
const FINE_RINGS: usize = 19;

/// A profile's weight for a sun in each of these directions.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct HalfwayProfile {
    /// A weight is this times its code, times the size of its code.
    pub scale: f32,
    /// One for each direction.
    pub codes: [i8; COUNT],
}

impl HalfwayProfile {
    /// From a weight for each direction.
    pub fn new(weights: &[f32]) -> Self {
        let scale = weights.iter().fold(1e-20_f32, |max, weight| max.max(weight.abs())) / (127.0 * 127.0);
        let code =
            |index: usize| (weights[index].abs() / scale).sqrt().copysign(weights[index]).round() as i8;
        Self { scale, codes: std::array::from_fn(code) }
    }

    /// That of one direction.
    pub fn weight(&self, direction: usize) -> f32 {
        let code = f32::from(self.codes[direction]);
        self.scale * code * code.abs()
    }
}

/// A ring of the bins with a direction between each two of its own, or a ring between two of those.
struct Ring {
    elevation_deg: f32,
    count: usize,
    /// Its first direction's azimuth, in steps.
    offset: f32,
    /// Its even directions are these bins, if it has any.
    first_bin: Option<usize>,
}

impl Ring {
    fn new(index: usize) -> Self {
        let (upper, lower) = (RINGS[index / 2], RINGS[index.div_ceil(2)]);
        let first_bin = index.is_multiple_of(2).then(|| first_of(index / 2));
        Self {
            elevation_deg: 0.5 * (upper.0 + lower.0),
            count: if index == 0 { 1 } else { upper.2 + lower.2 },
            offset: if first_bin.is_some() { 1.0 } else { 0.5 },
            first_bin,
        }
    }

    /// Its directions that are no bins.
    fn halfway(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        let has_bins = usize::from(self.first_bin.is_some());
        (has_bins..self.count).step_by(1 + has_bins)
    }
}

/// Every one, in order.
pub fn all() -> Vec<Vec3> {
    let directions = |ring: Ring| {
        let (step, height) = (TAU / ring.count as f32, ring.elevation_deg.to_radians().sin());
        ring.halfway().map(move |index| towards((index as f32 + ring.offset) * step, height))
    };
    (0..FINE_RINGS).map(Ring::new).flat_map(directions).collect()
}

/// A sun's shares of the directions around it. They sum to one, and none is negative.
#[derive(Clone, Debug)]
pub struct SunShares {
    /// Of each bin.
    pub bins: [f32; bins::COUNT],
    /// Of at most four halfway directions.
    pub halfway: [(usize, f32); 4],
}

impl SunShares {
    /// For a unit vector.
    pub fn new(direction: Vec3) -> Self {
        let mut shares = Self { bins: [0.0; bins::COUNT], halfway: [(0, 0.0); 4] };
        let rings = Vec::from_iter((0..FINE_RINGS).map(Ring::new));
        let elevation_deg = direction.y.clamp(-1.0, 1.0).asin().to_degrees();
        let upper =
            rings[1..FINE_RINGS - 1].iter().take_while(|ring| ring.elevation_deg > elevation_deg).count();
        let [above, below] = [upper, upper + 1].map(|ring| rings[ring].elevation_deg);
        let down = ((above - elevation_deg) / (above - below)).clamp(0.0, 1.0);
        // From the lowest ring to the horizon, the bins take over.
        let fine = (elevation_deg / rings[FINE_RINGS - 1].elevation_deg).clamp(0.0, 1.0);
        bins::nearest(direction).for_each(|(bin, share)| shares.bins[bin] += share * (1.0 - fine));

        let turn = direction.z.atan2(direction.x) / TAU + 4.0;
        for tap in 0..4 {
            let ring = &rings[upper + tap / 2];
            let place = turn * ring.count as f32 - ring.offset;
            let index = (place as usize + tap % 2) % ring.count;
            let share = fine * [1.0 - down, down][tap / 2] * [1.0 - place.fract(), place.fract()][tap % 2];
            let before: usize = rings[..upper + tap / 2].iter().map(|ring| ring.halfway().len()).sum();
            match ring.first_bin {
                Some(first) if index.is_multiple_of(2) => shares.bins[first + index / 2] += share,
                Some(_) => shares.halfway[tap] = (before + index / 2, share),
                None => shares.halfway[tap] = (before + index, share),
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sun_is_the_mean_of_directions_within_a_few_degrees() {
        let (bins, halfway, mut random) = (bins::all(), all(), fastrand::Rng::with_seed(4));
        assert_eq!(halfway.len(), COUNT);
        for _ in 0..2000 {
            let sun = towards(random.f32() * TAU, 0.07 + 0.93 * random.f32());
            let shares = SunShares::new(sun);
            let of_bins = bins.iter().map(|bin| bin.direction).zip(shares.bins);
            let parts =
                Vec::from_iter(of_bins.chain(shares.halfway.map(|(index, share)| (halfway[index], share))));
            assert!(
                parts
                    .iter()
                    .all(|&(way, share)| share == 0.0 || share > 0.0 && way.angle_between(sun) < 0.13)
            );
            assert!(
                parts.iter().map(|&(way, share)| way * share).sum::<Vec3>().distance(sun) < 0.008,
                "{sun}"
            );
        }
    }

    #[test]
    fn a_profile_keeps_small_weights_beside_large_ones() {
        let weights = Vec::from_iter((0..COUNT).map(|index| (index as f32 / 100.0 - 3.0).powi(3)));
        let profile = HalfwayProfile::new(&weights);
        for (index, weight) in weights.iter().enumerate() {
            assert!((profile.weight(index) - weight).abs() < 0.05 * weight.abs().sqrt() + 1e-3);
        }
    }
}
