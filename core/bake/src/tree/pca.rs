//! Clustered principal component analysis (CPCA) of the probes' radiance transfer, with no mean vector.
//!
//! Every transfer is scaled by its own mean first, so a dark probe counts as much as a bright one.

use glam::{Vec2, Vec3};
use kajo_gi::layout::bins;
use rayon::prelude::*;

use super::links::LinkedProbe;
use crate::radiosity::{LANES, PatchSums, Radiosity, Transfer, by_channel, principal_axis};
use crate::simd::add_products;
use crate::tuning::TUNING;

/// A probe's transfer in red, green and blue along its main normal, then in grey along its second.
/// Each is over its own mean.
pub(super) type Rows = [Transfer; 4];

/// Each probe's rows, and what each of those was scaled by.
pub(super) fn transfers<'a>(probes: &[LinkedProbe], radiosity: &'a Radiosity) -> (Vec<Rows>, Vec<[f32; 4]>) {
    let solid_angles = Transfer::solid_angles();
    let rows = |probe: &LinkedProbe, patches: &mut PatchSums<Vec2>, parents: &mut PatchSums<[Vec3; 2]>| {
        let [main, second] = probe.site.fit.main_normals();
        let cosines =
            |direction: Vec3| 4.0 * Vec2::new(main.dot(direction), second.dot(direction)).max(Vec2::ZERO);
        probe.links().for_each(|(patch, direction, share)| *patches.at(patch) += cosines(direction) * share);
        let mut terms = Vec::with_capacity(2 * patches.sums.len());
        let mut add = |(lux, color): (&'a Transfer, Vec3), [main, second]: [Vec3; 2]| {
            terms.push((lux.values(), (color * main).extend(color.dot(second)).to_array()));
        };
        for (patch, weights) in patches.sums.drain(..).filter(|seen| seen.1 != Vec2::ZERO) {
            let radiance = radiosity.radiance(patch);
            let (main, second) = (radiance.tint * weights.x, radiance.tint * (weights.y / 3.0));
            radiance
                .direct
                .iter()
                .flat_map(|direct| direct.split(Vec3::ONE))
                .for_each(|lux| add(lux, [main, second]));
            if let Some(parent) = radiance.parent {
                let sums = parents.at(parent);
                *sums = [sums[0] + main * radiance.gain, sums[1] + second * radiance.gain];
            }
        }
        for (parent, weights) in parents.sums.drain(..) {
            by_channel(radiosity.indirect(parent), Vec3::ONE).for_each(|lux| add(lux, weights));
        }
        let mut rows = Rows::default();
        add_products(rows.each_mut().map(Transfer::values_mut), &terms);
        let open: Vec2 = probe.sky().map(|(direction, share)| cosines(direction) * share).sum();
        let scales = std::array::from_fn(|row| {
            let mean = rows[row].dot(&solid_angles) / std::f32::consts::TAU;
            TUNING.compression.row_weights[row]
                / (mean
                    + TUNING.compression.sky_nits_per_sun_lux * open[row / 3]
                    + TUNING.compression.negligible_nits_per_lux)
        });
        (std::array::from_fn(|row| rows[row].scaled(scales[row])), scales)
    };
    let sums = || (PatchSums::new(radiosity.patch_count()), PatchSums::new(radiosity.patch_count()));
    probes
        .par_iter()
        .with_min_len(64)
        .map_init(sums, |(patches, parents), probe| rows(probe, patches, parents))
        .unzip()
}

/// Splits `members` across their principal axis, until no part has more than `largest`.
pub(super) fn clusters(
    probes: &[LinkedProbe],
    rows: &[Rows],
    largest: usize,
    mut members: Vec<usize>,
) -> Vec<Vec<usize>> {
    if members.len() <= largest {
        return vec![members];
    }
    let features = |member: usize| {
        let mut shape = Transfer::default();
        rows[member]
            .iter()
            .zip(TUNING.compression.row_weights)
            .for_each(|(row, weight)| shape.add_scaled(row, weight));
        shape.0 = shape.0.map(|lanes| lanes.max(glam::Vec4::ZERO).sqrt() / (bins::COUNT as f32).sqrt());
        shape.0[LANES - 1] = (probes[member].site.position * TUNING.compression.distance_per_m).extend(0.0);
        shape
    };
    let mut sampled: Vec<Transfer> =
        members.iter().step_by(members.len().div_ceil(509)).map(|&member| features(member)).collect();
    let mut mean = Transfer::default();
    sampled.iter().for_each(|row| mean.add_scaled(row, 1.0 / sampled.len() as f32));
    sampled.iter_mut().for_each(|row| row.add_scaled(&mean, -1.0));
    let axis = principal_axis(&sampled, 4);

    let mut places: Vec<(f32, usize)> =
        members.drain(..).map(|member| (features(member).dot(&axis), member)).collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (middle, min) = (mean.dot(&axis), places.len() / 4);
    let split = places.partition_point(|place| place.0 < middle).clamp(min, places.len() - min);
    let half = |places: &[(f32, usize)]| {
        let mut members: Vec<usize> = places.iter().map(|place| place.1).collect();
        members.sort_unstable();
        clusters(probes, rows, largest, members)
    };
    let (low, high) = rayon::join(|| half(&places[..split]), || half(&places[split..]));
    [low, high].concat()
}

/// One term of a cluster's transfers: a transfer is about the sum of `basis * transfer.dot(dual)`.
pub(super) struct Component {
    pub basis: Transfer,
    pub dual: Transfer,
    /// The squared error that it takes away, for each probe.
    pub gain: f32,
    /// Its basis's sum over all directions, over the first component's. [`conserve`] sets it.
    pub overcast_share: f32,
}

/// A cluster's components, best first: a singular value decomposition, weighted for relative error.
pub(super) fn components(rows: &[Rows], members: &[usize], max: usize) -> Vec<Component> {
    let mut mean = Transfer::default();
    members
        .iter()
        .flat_map(|&member| &rows[member])
        .for_each(|row| mean.add_scaled(row, 0.5 / members.len() as f32));
    let weights = Transfer::from_fn(
        |bin| if bin < bins::ABOVE_HORIZON { 1.0 } else { 0.4 } / (mean.values()[bin] + 0.6),
    );
    let unweights = Transfer::from_fn(|bin| 1.0 / weights.values()[bin]);
    let mut rest: Vec<Transfer> =
        members.iter().flat_map(|&member| &rows[member]).map(|row| row.times(&weights)).collect();
    let error = |rest: &[Transfer]| {
        rest.iter().map(|row| row.dot(row)).sum::<f32>() / (members.len() * bins::COUNT) as f32
    };

    let (mut found, mut left) = (Vec::new(), error(&rest));
    while found.len() < max
        && left
            > if found.is_empty() {
                1e-8
            } else {
                TUNING.compression.target_error * TUNING.compression.target_error
            }
    {
        let axis = principal_axis(&rest, 5);
        rest.iter_mut().for_each(|row| row.add_scaled(&axis, -row.dot(&axis)));
        let before = std::mem::replace(&mut left, error(&rest));
        found.push(Component {
            basis: axis.times(&unweights),
            dual: axis.times(&weights),
            gain: before - left,
            overcast_share: 0.0,
        });
    }
    found
}

/// Changes the first dual so that the sum over all directions, an overcast sky's light, is exact.
pub(super) fn conserve(components: &mut [Component]) {
    let solid_angles = Transfer::solid_angles();
    let mut lost = solid_angles;
    components
        .iter()
        .for_each(|component| lost.add_scaled(&component.dual, -component.basis.dot(&solid_angles)));
    let total = components.first().map_or(0.0, |first| first.basis.dot(&solid_angles));
    if total.abs() > 1e-3 {
        components[0].dual.add_scaled(&lost, 1.0 / total);
        for component in components {
            component.overcast_share = component.basis.dot(&solid_angles) / total;
        }
    }
}
