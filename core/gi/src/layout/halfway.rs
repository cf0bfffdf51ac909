//! The sun's directions halfway between the bins. A patch of sun can come and go within the bins' 10°, and its bounce with
//! it, so the profiles hold residuals for these: their light beyond the bins' interpolation. The sky needs only the bins.

use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::bins::{self, RINGS, first_of, towards};

/// How many there are.
pub const COUNT: usize = 636;

/// The bins' rings above the horizon, and those between them.
const FINE_RINGS: usize = 19;

/// The directions in a [`Block`].
pub const BLOCK: usize = 12;

/// The codes of a run of directions. A residual is its profile's scale times its code, times the size of that.
pub type Block = [i8; BLOCK];

/// A profile's residuals. Most are next to nothing, so it has only some of the blocks.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct HalfwayProfile {
    /// A bit for each block that it has, low word first.
    pub mask: [u32; 2],
    /// Where those start, in order.
    pub first_block: u32,
    /// Of their codes.
    pub scale: f32,
}

impl HalfwayProfile {
    /// Adds to `blocks` those of the `residuals` that `is_kept` takes, by their numbers.
    pub fn new(residuals: &[f32; COUNT], is_kept: impl Fn(usize) -> bool, blocks: &mut Vec<Block>) -> Self {
        let kept = || residuals.as_chunks::<BLOCK>().0.iter().enumerate().filter(|block| is_kept(block.0));
        let largest =
            kept().flat_map(|block| block.1).fold(1e-20_f32, |max, residual| max.max(residual.abs()));
        let (scale, first_block) = (largest / (127.0 * 127.0), blocks.len() as u32);
        let code = |residual: f32| (residual.abs() / scale).sqrt().copysign(residual).round() as i8;
        blocks.extend(kept().map(|block| block.1.map(code)));
        Self { mask: bytemuck::cast(kept().map(|block| 1_u64 << block.0).sum::<u64>()), first_block, scale }
    }

    fn bits(&self) -> u64 {
        bytemuck::cast(self.mask)
    }

    /// Its blocks.
    pub fn blocks(&self) -> Range<usize> {
        self.first_block as usize..self.first_block as usize + self.bits().count_ones() as usize
    }

    /// That of one direction.
    pub fn residual(&self, blocks: &[Block], direction: usize) -> f32 {
        let bit = 1 << (direction / BLOCK);
        if self.bits() & bit == 0 {
            return 0.0;
        }
        let block = blocks[self.first_block as usize + (self.bits() & (bit - 1)).count_ones() as usize];
        let code = f32::from(block[direction % BLOCK]);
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

/// One of the directions.
#[derive(Clone, Debug)]
pub struct Halfway {
    /// A unit vector.
    pub direction: Vec3,
    /// The bins that are interpolated for it, with their weights.
    pub taps: Vec<(usize, f32)>,
}

/// Every one, in order.
pub fn all() -> &'static [Halfway] {
    static ALL: LazyLock<Vec<Halfway>> = LazyLock::new(|| {
        let directions = |ring: Ring| {
            let (step, height) = (TAU / ring.count as f32, ring.elevation_deg.to_radians().sin());
            ring.halfway().map(move |index| towards((index as f32 + ring.offset) * step, height))
        };
        let bins = bins::all();
        let with_taps = |direction: Vec3| {
            // A mean of unit vectors is shorter than one, and would dim every cosine.
            let length: f32 =
                bins::nearest(direction).map(|(bin, share)| bins[bin].direction.dot(direction) * share).sum();
            Halfway {
                direction,
                taps: bins::nearest(direction).map(|(bin, share)| (bin, share / length)).collect(),
            }
        };
        (0..FINE_RINGS).map(Ring::new).flat_map(directions).map(with_taps).collect()
    });
    &ALL
}

/// A sun's shares of the directions around it. None is negative.
#[derive(Clone, Debug)]
pub struct SunShares {
    /// Of each bin.
    pub bins: [f32; bins::COUNT],
    /// Of the residuals of at most four halfway directions.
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
        for (index, share) in shares.halfway {
            all()[index].taps.iter().for_each(|&(bin, weight)| shares.bins[bin] += share * weight);
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_residuals_leave_a_third_of_the_bins_error() {
        let (bins, mut random) = (bins::all(), fastrand::Rng::with_seed(4));
        let light = |way: Vec3| (9.0 * way.x).sin() * (8.0 * way.z + 5.0 * way.y).cos();
        let over = |taps: &mut dyn Iterator<Item = (usize, f32)>| {
            taps.map(|(bin, share)| light(bins[bin].direction) * share).sum::<f32>()
        };
        let residuals = Vec::from_iter(
            all().iter().map(|own| light(own.direction) - over(&mut own.taps.iter().copied())),
        );
        let mut blocks = Vec::new();
        let profile = HalfwayProfile::new(&residuals.try_into().unwrap(), |_| true, &mut blocks);
        let [mut coarse, mut fine] = [0.0; 2];
        for _ in 0..2000 {
            let sun = towards(random.f32() * TAU, 0.07 + 0.93 * random.f32());
            let shares = SunShares::new(sun);
            assert!(shares.bins.iter().all(|&share| share >= 0.0));
            let added: f32 =
                shares.halfway.iter().map(|&(at, share)| profile.residual(&blocks, at) * share).sum();
            fine += (over(&mut shares.bins.into_iter().enumerate()) + added - light(sun)).abs();
            coarse += (over(&mut bins::nearest(sun)) - light(sun)).abs();
        }
        assert!(fine < coarse / 3.0, "{fine} against {coarse}");
    }

    #[test]
    fn a_profile_keeps_small_residuals_beside_large_ones_in_the_blocks_that_it_has() {
        let residuals = std::array::from_fn(|index| (index as f32 / 100.0 - 3.0).powi(3));
        let (is_kept, mut blocks) = (|block: usize| block % 5 < 3, vec![[1; BLOCK]]);
        let profile = HalfwayProfile::new(&residuals, is_kept, &mut blocks);
        assert_eq!(profile.blocks(), 1..blocks.len());
        for (index, residual) in residuals.into_iter().enumerate() {
            let expected = residual * f32::from(is_kept(index / BLOCK));
            assert!(
                (profile.residual(&blocks, index) - expected).abs() < 0.05 * expected.abs().sqrt() + 1e-3
            );
        }
    }
}
