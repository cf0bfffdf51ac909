//! The linear solver, for several right-hand sides at once.

use glam::{Vec3, Vec4};

use crate::tuning::TUNING;

/// Solves `lux = first + matrix * lux` by Gauss-Seidel sweeps.
pub(super) fn gauss_seidel<const N: usize>(
    matrix: &[Vec<(u32, Vec3)>],
    first: Vec<[[Vec4; N]; 3]>,
) -> Vec<[[Vec4; N]; 3]> {
    let total = |lux: &[[Vec4; N]; 3]| lux.as_flattened().iter().sum::<Vec4>().element_sum();
    let (mut lux, mut last_growth) = (first.clone(), 0.0);
    for _ in 0..TUNING.radiosity.max_sweeps {
        let (mut growth, mut lit) = (0.0, 0.0);
        for (row, links) in matrix.iter().enumerate() {
            let mut sum = first[row];
            for &(other, weight) in links {
                for ((sum, seen), weight) in sum.iter_mut().zip(&lux[other as usize]).zip(weight.to_array()) {
                    (0..N).for_each(|lane| sum[lane] += seen[lane] * weight);
                }
            }
            // Dimmer light is of no use, and would sink to the floats that CPUs are slow with.
            if total(&sum) > 1e-12 {
                growth += 1.0 - total(&lux[row]) / total(&sum);
                lit += 1.0;
                lux[row] = sum.map(|channel| {
                    channel.map(|lanes| Vec4::select(lanes.cmpgt(Vec4::splat(1e-16)), lanes, Vec4::ZERO))
                });
            }
        }
        // The growth shrinks by a steady ratio, and so sums to this.
        if growth * growth <= TUNING.radiosity.tolerance * lit * (last_growth - growth).max(0.0) {
            break;
        }
        last_growth = growth;
    }
    lux
}
