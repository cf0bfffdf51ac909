//! A cluster's residuals for the directions halfway between the bins: the least-squares fit of its components to what the
//! patches' residuals bring to its probes.

use glam::{Vec2, Vec3};
use kajo_gi::layout::halfway::{self, BLOCK};
use kajo_gi::layout::{Harmonics, harmonic_basis};

use super::pca::Component;
use super::sh_fit::{Moments, ShFit, dot};
use crate::radiosity::{PatchSums, RESIDUAL_LANES, Residuals};
use crate::simd::add_products;

/// The components are fitted this many at a time.
const GROUP: usize = 8;
/// The components are nearly orthogonal, so Gauss-Seidel converges in these sweeps.
const SWEEPS: usize = 4;
/// The square of the least light that an error is relative to, as a share of the mean over all suns.
const DARKEST_LEVEL: f32 = 0.05;

/// One component's.
pub(super) struct Fitted {
    pub residuals: [f32; halfway::COUNT],
    /// For each block, the squared relative error that it takes away, for each probe.
    pub gains: [f32; halfway::COUNT / BLOCK],
}

pub(super) struct HalfwayFit<'a> {
    residuals: &'a Residuals<'a>,
    /// The components' count, in whole groups.
    stride: usize,
    /// The normal equations' matrix.
    gram: Vec<f32>,
    /// For each source that the probes see, its lux, and where its weights start.
    sources: PatchSums<(&'a [f32], usize)>,
    /// Of each source, in each component's equation.
    weights: Vec<f32>,
}

impl<'a> HalfwayFit<'a> {
    pub(super) fn new(residuals: &'a Residuals, rank: usize) -> Self {
        let stride = rank.next_multiple_of(GROUP);
        let sources = PatchSums::new(residuals.source_count());
        Self { residuals, stride, gram: vec![0.0; stride * stride], sources, weights: Vec::new() }
    }

    /// Adds a probe's equations, which are its rows of the PCA. It has `lights` from the components, and has `seen` these patches.
    pub(super) fn add(
        &mut self,
        fit: &ShFit,
        row_scales: [f32; 4],
        lights: &[Harmonics],
        seen: &[(u32, Moments)],
    ) {
        let (stride, normals) = (self.stride, fit.main_normals());
        // By row, then by component. Each is scaled as its row is, and once more for the other side of its equation.
        let mut rows = vec![0.0; 4 * stride];
        for (component, light) in lights.iter().enumerate() {
            let [main, second] = normals.map(|normal| {
                light.iter().zip(harmonic_basis(normal)).map(|(term, basis)| term * basis).sum::<Vec3>()
            });
            let values = main.extend(second.element_sum() / 3.0).to_array();
            (0..4).for_each(|row| rows[row * stride + component] = values[row] * row_scales[row]);
        }
        for (row, scale) in rows.chunks_mut(stride.max(1)).zip(row_scales) {
            for (sums, &value) in self.gram.chunks_mut(stride).zip(&*row) {
                sums.iter_mut().zip(&*row).for_each(|(sum, other)| *sum += value * other);
            }
            row.iter_mut().for_each(|value| *value *= scale);
        }

        let along = normals.map(|normal| fit.irradiance_weights(normal));
        let [red, green, blue, grey] = [0, 1, 2, 3].map(|row| &rows[row * stride..][..stride]);
        for (patch, moments) in seen {
            let cosines = Vec2::from(along.each_ref().map(|weights| dot(weights, moments)));
            for source in self.residuals.sources(*patch).into_iter().flatten() {
                let own = self.sources.at(source.id);
                if own.0.is_empty() {
                    *own = (source.lux, self.weights.len());
                    self.weights.resize(own.1 + stride, 0.0);
                }
                let (main, second) =
                    (source.nits_per_lux * cosines.x, source.nits_per_lux.element_sum() * cosines.y / 3.0);
                for (index, sum) in self.weights[own.1..][..stride].iter_mut().enumerate() {
                    *sum += red[index] * main.x
                        + green[index] * main.y
                        + blue[index] * main.z
                        + grey[index] * second;
                }
            }
        }
    }

    pub(super) fn solve(self, components: &[Component], probes: usize) -> Vec<Fitted> {
        let mut targets = vec![[0.0; RESIDUAL_LANES]; self.stride];
        for (group, sums) in targets.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let term = |&(_, (lux, first)): &(u32, (&'a [f32], usize))| {
                (lux, self.weights[first..].as_chunks().0[group])
            };
            add_products(
                sums.each_mut().map(|sum| &mut sum[..]),
                &Vec::from_iter(self.sources.sums.iter().map(term)),
            );
        }
        let mut solved = vec![[0.0; RESIDUAL_LANES]; components.len()];
        for own in (0..SWEEPS).flat_map(|_| 0..components.len()) {
            let (row, mut rest) = (&self.gram[own * self.stride..], targets[own]);
            let terms = solved.iter().zip(row).map(|(weights, overlap)| (&weights[..], [-overlap]));
            add_products([&mut rest], &Vec::from_iter(terms));
            // A component that is hardly there is left alone.
            let step = 1.0 / (row[own] + 1e-7 * self.gram[0] + 1e-20);
            solved[own].iter_mut().zip(rest).for_each(|(weight, rest)| *weight += rest * step);
        }
        // The first component is about the probes' mean light, which the rows were scaled to make one.
        let strength = |component: usize| self.gram[component * (self.stride + 1)] / probes as f32;
        let level = |direction: usize| {
            let of_bins: f32 = halfway::all()[direction]
                .taps
                .iter()
                .map(|&(bin, share)| components[0].basis.values()[bin] * share)
                .sum();
            (of_bins + solved[0][direction]).powi(2) * strength(0) + DARKEST_LEVEL
        };
        let levels = Vec::from_iter((0..halfway::COUNT).filter(|_| !components.is_empty()).map(level));
        let fitted = |(component, residuals): (usize, &[f32; RESIDUAL_LANES])| {
            let gain =
                |direction: usize| residuals[direction].powi(2) * strength(component) / levels[direction];
            Fitted {
                residuals: std::array::from_fn(|direction| residuals[direction]),
                gains: std::array::from_fn(|block| (block * BLOCK..(block + 1) * BLOCK).map(gain).sum()),
            }
        };
        solved.iter().enumerate().map(fitted).collect()
    }
}
