//! Solves `lux = first + matrix * lux` by Gauss-Seidel sweeps.
//!
//! One colour for each row converges cheaply. The direction bins take 256 times the work, so they get only a few sweeps.
//! The light that those leave out is known from the sum over the bins, and has bounced so often that it comes from the
//! same directions as the last sweep's. So that sweep's step is scaled to make up for it.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};
use glam::Vec3;
use kajo_gi::layout::bins;
use rayon::prelude::*;

use super::transfer::Transfer;
use crate::simd::{LEVEL, WIDTH};
use crate::tuning::TUNING;

pub(super) type Matrix = [Vec<(u32, Vec3)>];

/// Bins are solved in slices of two vectors for each colour channel, which fit the CPU's cache.
const SLICE: usize = 2 * WIDTH;
/// Dimmer light is of no use, and would sink to the floats that CPUs are slow with.
const MIN_LUX: f32 = 1e-16;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Slice([[f32; WIDTH]; 6]);

/// Returns each row's step.
fn sweep(matrix: &Matrix, first: &[Vec3], lux: &mut [Vec3]) -> Vec<Vec3> {
    let step = |(row, links): (usize, &Vec<(u32, Vec3)>)| {
        let sum = links.iter().fold(first[row], |sum, &(other, weight)| sum + lux[other as usize] * weight);
        let sum = Vec3::select(sum.cmpgt(Vec3::splat(MIN_LUX)), sum, Vec3::ZERO);
        sum - std::mem::replace(&mut lux[row], sum)
    };
    matrix.iter().enumerate().map(step).collect()
}

/// The mean over the lit rows of `part / whole`.
fn mean_share(parts: impl Iterator<Item = Vec3>, wholes: &[Vec3]) -> f32 {
    let lit = parts.zip(wholes).filter(|(_, whole)| whole.element_sum() > 1e-12);
    let (sum, count) = lit.fold((0.0, 0.0), |(sum, count), (part, whole)| {
        (sum + part.element_sum() / whole.element_sum(), count + 1.0)
    });
    sum / f32::max(count, 1.0)
}

pub(super) fn solve_colors(matrix: &Matrix, first: &[Vec3]) -> Vec<Vec3> {
    let (mut lux, mut last_growth) = (first.to_vec(), 0.0);
    for _ in 0..TUNING.radiosity.max_sweeps {
        let growth = mean_share(sweep(matrix, first, &mut lux).into_iter(), &lux);
        // The growth shrinks by a steady ratio, and so sums to this.
        if growth * growth <= TUNING.radiosity.tolerance * (last_growth - growth).max(0.0) {
            break;
        }
        last_growth = growth;
    }
    lux
}

/// How many sweeps the bins need, and for each row, the light still to come after those over its last step.
fn plan_sweeps(matrix: &Matrix, first: &[Vec3]) -> (usize, Vec<Vec3>) {
    let (whole, mut lux, mut sweeps) = (solve_colors(matrix, first), first.to_vec(), 0);
    loop {
        let steps = sweep(matrix, first, &mut lux);
        let tails = Vec::from_iter(whole.iter().zip(&lux).map(|(whole, lux)| (whole - lux).max(Vec3::ZERO)));
        let is_unreached =
            |row: usize| steps[row] == Vec3::ZERO && tails[row].cmpgt(0.01 * whole[row] + 1e-12).any();
        sweeps += 1;
        let is_enough = sweeps >= TUNING.radiosity.min_bin_sweeps
            && mean_share(tails.iter().copied(), &whole) <= TUNING.radiosity.max_extrapolated_share
            && !(0..lux.len()).any(is_unreached);
        if is_enough || sweeps == TUNING.radiosity.max_sweeps {
            // A step that is lost in the rounding has no directions to speak of.
            let factor = |row: usize| {
                Vec3::select(steps[row].cmpgt(1e-4 * lux[row]), tails[row] / steps[row], Vec3::ZERO)
            };
            return (sweeps, (0..lux.len()).map(factor).collect());
        }
    }
}

#[inline(always)]
fn solve_slice(
    simd: impl Simd,
    matrix: &Matrix,
    first: &[Slice],
    sweeps: usize,
    factors: &[Vec3],
) -> Vec<Slice> {
    let (mut lux, mut solved) = (first.to_vec(), Vec::with_capacity(first.len()));
    for sweep in 1..=sweeps {
        for (row, links) in matrix.iter().enumerate() {
            let mut sums = [f32x8::splat(simd, 0.0); 6];
            for &(other, weight) in links {
                let seen = &lux[other as usize].0;
                for part in 0..6 {
                    sums[part] += f32x8::from_slice(simd, &seen[part]) * weight[part / 2];
                }
            }
            let mut extrapolated = first[row];
            for part in 0..6 {
                let sum = sums[part] + f32x8::from_slice(simd, &first[row].0[part]);
                let sum = sum.abs().simd_gt(MIN_LUX).select(sum, f32x8::splat(simd, 0.0));
                let step = sum - f32x8::from_slice(simd, &lux[row].0[part]);
                extrapolated.0[part] = (sum + step * factors[row][part / 2]).into();
                lux[row].0[part] = sum.into();
            }
            solved.extend((sweep == sweeps).then_some(extrapolated));
        }
    }
    solved
}

/// `lux` holds the first bounce, by row and colour channel, and is left with all.
pub(super) fn solve_bins(matrix: &Matrix, lux: &mut [[Transfer; 3]]) {
    let solid_angles = Transfer::solid_angles();
    let overcast = |lux: &[Transfer; 3]| Vec3::from(lux.each_ref().map(|channel| channel.dot(&solid_angles)));
    solve_like(matrix, &Vec::from_iter(lux.iter().map(overcast)), lux);
}

/// The same for values of any sign, which are taken to converge as the light does whose first bounce is `like`.
pub(super) fn solve_like(matrix: &Matrix, like: &[Vec3], lux: &mut [[Transfer; 3]]) {
    let (sweeps, factors) = plan_sweeps(matrix, like);
    // One slice for each thread at a time, as all of them would take as much memory again.
    for slices in Vec::from_iter(0..bins::COUNT / SLICE).chunks(rayon::current_num_threads()) {
        let solve = |&slice: &usize| {
            let cut = |lux: &[Transfer; 3]| {
                Slice(std::array::from_fn(|part| lux[part / 2].values().as_chunks().0[2 * slice + part % 2]))
            };
            let first = Vec::from_iter(lux.iter().map(cut));
            dispatch!(*LEVEL, simd => solve_slice(simd, matrix, &first, sweeps, &factors))
        };
        let solved: Vec<Vec<Slice>> = slices.par_iter().map(solve).collect();
        lux.par_iter_mut().enumerate().for_each(|(row, lux)| {
            for (slice, solved) in slices.iter().zip(&solved) {
                for (part, values) in solved[row].0.into_iter().enumerate() {
                    lux[part / 2].values_mut().as_chunks_mut().0[2 * slice + part % 2] = values;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_sweeps_give_each_bin_the_light_of_a_converged_solve() {
        // Two bright rooms of 60 patches that see a little of each other, each lit from its own directions.
        let mut random = fastrand::Rng::with_seed(1);
        let links = |row: u32| {
            let other =
                |link: u32| if link == 0 { random.u32(..120) } else { row / 60 * 60 + random.u32(..60) };
            Vec::from_iter((0..30).map(other).map(|other| (other, Vec3::new(0.85, 0.7, 0.4) / 30.0)))
        };
        let matrix = Vec::from_iter((0..120).map(links));
        let lit = |row: usize, bin: usize| f32::from(bin / 128 == row / 60 && (row + bin).is_multiple_of(7));
        let mut lux =
            Vec::from_iter((0..120).map(|row| [(); 3].map(|()| Transfer::from_fn(|bin| lit(row, bin)))));
        solve_bins(&matrix, &mut lux);
        for bin in [3, 200] {
            let first = Vec::from_iter((0..120).map(|row| Vec3::splat(lit(row, bin))));
            let mut exact = first.clone();
            (0..300).for_each(|_| drop(sweep(&matrix, &first, &mut exact)));
            let error = |row: usize| {
                (Vec3::from(lux[row].each_ref().map(|own| own.values()[bin])) - exact[row]).abs()
            };
            let share = (0..120).map(error).sum::<Vec3>() / exact.iter().sum::<Vec3>();
            assert!(share.cmplt(Vec3::new(0.05, 0.01, 0.001)).all(), "{share}");
        }
    }
}
