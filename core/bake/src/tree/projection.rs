//! Projects the light that a cluster's probes see onto the cluster's principal components.

use glam::Vec3;
use kajo_gi::layout::bins;

use super::links::LinkedProbe;
use super::pca::Component;
use super::sh_fit::{Moments, add_scaled};
use super::sharing::Sharing;
use crate::radiosity::{PatchSums, Radiosity, Transfer};
use crate::simd::{WIDTH, add_products};

const MOMENTS: usize = size_of::<Moments>() / size_of::<f32>();

/// A row here has a value for each component, and then one for local light, in red, then in green, then in blue.
pub(super) struct Projection<'a> {
    radiosity: &'a Radiosity,
    rank: usize,
    /// The length of one colour's part of a row.
    stride: usize,
    /// By bin, that bin's weight in each component's dual.
    duals: Vec<f32>,
    /// Probes of a cluster see mostly the same patches, and patches share their bounced light.
    of_parents: PatchSums<Vec<f32>>,
    of_patches: PatchSums<Vec<f32>>,
    seen: PatchSums<Moments>,
}

impl<'a> Projection<'a> {
    pub(super) fn new(components: &[Component], radiosity: &'a Radiosity) -> Self {
        let (rank, count) = (components.len(), radiosity.patch_count());
        let stride = (rank + 1).next_multiple_of(WIDTH);
        let dual = |at: usize| components.get(at % stride).map_or(0.0, |own| own.dual.values()[at / stride]);
        let duals = (0..bins::COUNT * stride).map(dual).collect();
        let (of_parents, of_patches, seen) =
            (PatchSums::new(count), PatchSums::new(count), PatchSums::new(count));
        Self { radiosity, rank, stride, duals, of_parents, of_patches, seen }
    }

    fn project(&self, channels: [&Transfer; 3]) -> Vec<f32> {
        let [red, green, blue] = channels.map(Transfer::values);
        let weights = (0..bins::COUNT).map(|bin| [red[bin], green[bin], blue[bin]]);
        let mut terms = Vec::with_capacity(bins::COUNT);
        terms.extend(
            self.duals
                .chunks_exact(self.stride)
                .zip(weights)
                .filter(|term| term.1[0] + term.1[1] + term.1[2] != 0.0),
        );
        let mut row = vec![0.0; 3 * self.stride];
        add_products(parts(&mut row), &terms);
        row
    }

    /// Makes a patch's row of luminances, if it has none.
    fn prepare(&mut self, patch: u32) {
        if self.of_patches.get(patch).is_some() {
            return;
        }
        let radiance = self.radiosity.radiance(patch);
        let mut row =
            radiance.direct.map_or_else(|| vec![0.0; 3 * self.stride], |lux| self.project(lux.channels()));
        if let Some(parent) = radiance.parent {
            if self.of_parents.get(parent).is_none() {
                *self.of_parents.at(parent) = self.project(self.radiosity.indirect(parent).each_ref());
            }
            row.iter_mut()
                .zip(self.of_parents.at(parent))
                .for_each(|(lux, indirect)| *lux += *indirect * radiance.gain);
        }
        for (channel, part) in row.chunks_mut(self.stride).enumerate() {
            let tint = radiance.tint[channel];
            part.iter_mut().for_each(|lux| *lux *= tint);
            part[self.rank] = radiance.local_nits[channel];
        }
        *self.of_patches.at(patch) = row;
    }

    /// A probe's moments by colour channel, for each component and then for local light. Then those of each patch that it sees.
    pub(super) fn gather(
        &mut self,
        probe: &LinkedProbe,
        sharing: &Sharing,
    ) -> (Vec<[Moments; 3]>, Vec<(u32, Moments)>) {
        let fit = &probe.site.fit;
        sharing.links(probe, |patch, direction, share| {
            add_scaled(self.seen.at(patch), &fit.moments(direction), share)
        });
        let seen = Vec::from_iter(self.seen.sums.drain(..));
        seen.iter().for_each(|&(patch, _)| self.prepare(patch));
        let row_of = |patch: u32| self.of_patches.get(patch).map_or(&[][..], Vec::as_slice);
        let tinted = |(patch, direction, share): (u32, Vec3, Vec3)| {
            let row = row_of(patch).iter().enumerate().map(|(at, nits)| nits * share[at / self.stride]);
            (Vec::from_iter(row), fit.moments(direction))
        };
        let tinted = Vec::from_iter(probe.link_tints().map(tinted));
        let rows = seen.iter().map(|(patch, moments)| (row_of(*patch), moments));
        let rows = rows.chain(tinted.iter().map(|(row, moments)| (&row[..], moments)));
        let terms = Vec::from_iter(rows.map(|(row, &moments)| (row, bytemuck::cast(moments))));
        let mut sums = vec![0.0; MOMENTS * 3 * self.stride];
        add_products::<MOMENTS>(parts(&mut sums), &terms);

        let moments = |at: usize| {
            bytemuck::cast(std::array::from_fn::<_, MOMENTS, _>(|moment| sums[moment * 3 * self.stride + at]))
        };
        let by_channel = |index: usize| [0, 1, 2].map(|channel| moments(channel * self.stride + index));
        let mut gathered: Vec<[Moments; 3]> = (0..=self.rank).map(by_channel).collect();
        gathered[self.rank]
            .iter_mut()
            .zip(&probe.view.emitted)
            .for_each(|(sum, own)| add_scaled(sum, own, 1.0));
        (gathered, seen)
    }
}

fn parts<const N: usize>(whole: &mut [f32]) -> [&mut [f32]; N] {
    let mut parts = whole.chunks_mut(whole.len() / N);
    std::array::from_fn(|_| parts.next().unwrap_or_default())
}
