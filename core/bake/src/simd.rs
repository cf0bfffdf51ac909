//! Vector instructions that are chosen when the program runs. Nothing fuses a multiply with an add, so every CPU
//! gets the same numbers.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

pub(crate) const WIDTH: usize = 8;

pub(crate) static LEVEL: LazyLock<Level> = LazyLock::new(Level::new);

/// A row of a matrix, and its weight in each of `M` sums.
pub(crate) type Term<'a, const M: usize> = (&'a [f32], [f32; M]);

/// A matrix product: adds each term's row, weighted, to each of the sums. All have one length, a multiple of [`WIDTH`].
pub(crate) fn add_products<const M: usize>(mut sums: [&mut [f32]; M], terms: &[Term<M>]) {
    dispatch!(*LEVEL, simd => {
        // Few enough rows at a time for them to stay in the first cache.
        for terms in terms.chunks(24) {
            for at in (0..sums[0].len()).step_by(WIDTH) {
                let mut held = [f32x8::splat(simd, 0.0); M];
                for (row, weights) in terms {
                    let values = f32x8::from_slice(simd, &row[at..at + WIDTH]);
                    for (held, &weight) in held.iter_mut().zip(weights) {
                        *held += values * weight;
                    }
                }
                for (sum, held) in sums.iter_mut().zip(held) {
                    let sum = &mut sum[at..at + WIDTH];
                    (f32x8::from_slice(simd, sum) + held).store_slice(sum);
                }
            }
        }
    });
}

/// The set bits of a mask of [`WIDTH`] lanes, lowest first.
#[inline(always)]
pub(crate) fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % WIDTH);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
