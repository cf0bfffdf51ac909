//! Clusters of probes that respond alike to the light's direction, and the few profiles that each shares.
//!
//! Every response is scaled by its own mean first, so a dark probe counts as much as a bright one.

use glam::{Vec2, Vec3};
use kajo_gi::layout::bins;
use rayon::prelude::*;

use super::bounce::Bounces;
use super::gather::Gathered;
use super::patches::PatchSums;
use super::response::{LANES, Response, principal_axis};

/// Profiles are added until the relative error is this small.
const ENOUGH: f32 = 0.01;
/// A daylight sky's luminance for one lux of sun. Errors count against its light too.
const SKY_NITS_PER_SUN_LUX: f32 = 0.05;
/// A response under this, in cd/m² per lux, is as good as none.
const NEGLIGIBLE: f32 = 1e-6;
/// How far apart a metre makes two probes, where unrelated responses are about one apart.
const DISTANCE_PER_M: f32 = 0.03;

/// A probe's response in red, green and blue along its main normal, then in grey along its second.
/// Each is over its own mean.
pub(super) type Rows = [Response; 4];

/// How much each row's error counts. The squares sum to one.
const ROW_WEIGHTS: [f32; 4] = [0.53, 0.53, 0.53, 0.4];

pub(super) fn responses(probes: &[Gathered], bounces: &Bounces) -> Vec<Rows> {
    let solid_angles = Response::solid_angles();
    let rows = |probe: &Gathered, patches: &mut PatchSums<Vec2>, hosts: &mut PatchSums<[Vec3; 2]>| {
        let normals = probe.site.fit.main_normals();
        let cosines =
            |direction: Vec3| 4.0 * Vec2::from(normals.map(|normal| normal.dot(direction).max(0.0)));
        probe
            .landings()
            .for_each(|(patch, direction, share)| *patches.at(patch) += cosines(direction) * share);
        let mut rows = Rows::default();
        let mut add = |row: usize, response: &Response, weight: f32| {
            if weight > 0.0 {
                rows[row].add_scaled(response, weight);
            }
        };
        for (patch, weights) in patches.sums.drain(..) {
            let glow = bounces.glow(patch);
            let [main, second] = [weights.x, weights.y / 3.0].map(|weight| glow.tint * weight);
            if let Some(direct) = glow.direct {
                (0..4).for_each(|row| add(row, direct, main.extend(second.element_sum())[row]));
            }
            if let Some(host) = glow.host {
                let sums = hosts.at(host);
                *sums = [sums[0] + main * glow.gain, sums[1] + second * glow.gain];
            }
        }
        for (host, [main, second]) in hosts.sums.drain(..) {
            for (channel, bounced) in bounces.bounced(host).iter().enumerate() {
                add(channel, bounced, main[channel]);
                add(3, bounced, second[channel]);
            }
        }
        let open: Vec2 = probe.sky().map(|(direction, share)| cosines(direction) * share).sum();
        std::array::from_fn(|row| {
            let mean = rows[row].dot(&solid_angles) / std::f32::consts::TAU;
            rows[row].scaled(ROW_WEIGHTS[row] / (mean + SKY_NITS_PER_SUN_LUX * open[row / 3] + NEGLIGIBLE))
        })
    };
    let sums = || (PatchSums::new(bounces.count()), PatchSums::new(bounces.count()));
    probes
        .par_iter()
        .with_min_len(64)
        .map_init(sums, |(patches, hosts), probe| rows(probe, patches, hosts))
        .collect()
}

/// Splits `members` across their principal axis, until no part has more than `largest`.
pub(super) fn clusters(
    probes: &[Gathered],
    rows: &[Rows],
    largest: usize,
    mut members: Vec<usize>,
) -> Vec<Vec<usize>> {
    if members.len() <= largest {
        return vec![members];
    }
    let features = |member: usize| {
        let mut shape = Response::default();
        rows[member].iter().zip(ROW_WEIGHTS).for_each(|(row, weight)| shape.add_scaled(row, weight));
        shape.0 = shape.0.map(|lanes| lanes.max(glam::Vec4::ZERO).sqrt() / (bins::COUNT as f32).sqrt());
        shape.0[LANES - 1] = (probes[member].site.position * DISTANCE_PER_M).extend(0.0);
        shape
    };
    let mut sampled: Vec<Response> =
        members.iter().step_by(members.len().div_ceil(509)).map(|&member| features(member)).collect();
    let mut mean = Response::default();
    sampled.iter().for_each(|row| mean.add_scaled(row, 1.0 / sampled.len() as f32));
    sampled.iter_mut().for_each(|row| row.add_scaled(&mean, -1.0));
    let axis = principal_axis(&sampled, 4);

    let mut places: Vec<(f32, usize)> =
        members.drain(..).map(|member| (features(member).dot(&axis), member)).collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (middle, least) = (mean.dot(&axis), places.len() / 4);
    let split = places.partition_point(|place| place.0 < middle).clamp(least, places.len() - least);
    let half = |places: &[(f32, usize)]| {
        let mut members: Vec<usize> = places.iter().map(|place| place.1).collect();
        members.sort_unstable();
        clusters(probes, rows, largest, members)
    };
    let (low, high) = rayon::join(|| half(&places[..split]), || half(&places[split..]));
    [low, high].concat()
}

/// One term of a cluster's responses: a response is about the sum of `profile * response.dot(reader)`.
pub(super) struct Component {
    pub profile: Response,
    pub reader: Response,
    /// The squared error that it takes away, for each probe.
    pub gain: f32,
    /// Its profile's sum over all directions, over the first component's. [`conserve`] sets it.
    pub overcast_share: f32,
}

/// A cluster's components, best first: a singular value decomposition, weighted for relative error.
pub(super) fn components(rows: &[Rows], members: &[usize], most: usize) -> Vec<Component> {
    let mut mean = Response::default();
    members
        .iter()
        .flat_map(|&member| &rows[member])
        .for_each(|row| mean.add_scaled(row, 0.5 / members.len() as f32));
    let weights = Response::from_fn(
        |bin| if bin < bins::ABOVE_HORIZON { 1.0 } else { 0.4 } / (mean.values()[bin] + 0.6),
    );
    let unweights = Response::from_fn(|bin| 1.0 / weights.values()[bin]);
    let mut rest: Vec<Response> =
        members.iter().flat_map(|&member| &rows[member]).map(|row| row.times(&weights)).collect();
    let error = |rest: &[Response]| {
        rest.iter().map(|row| row.dot(row)).sum::<f32>() / (members.len() * bins::COUNT) as f32
    };

    let (mut found, mut left) = (Vec::new(), error(&rest));
    while found.len() < most && left > if found.is_empty() { 1e-8 } else { ENOUGH * ENOUGH } {
        let axis = principal_axis(&rest, 5);
        rest.iter_mut().for_each(|row| row.add_scaled(&axis, -row.dot(&axis)));
        let before = std::mem::replace(&mut left, error(&rest));
        found.push(Component {
            profile: axis.times(&unweights),
            reader: axis.times(&weights),
            gain: before - left,
            overcast_share: 0.0,
        });
    }
    found
}

/// Changes the first reader so that the sum over all directions, an overcast sky's light, is exact.
pub(super) fn conserve(components: &mut [Component]) {
    let solid_angles = Response::solid_angles();
    let mut lost = solid_angles.clone();
    components
        .iter()
        .for_each(|component| lost.add_scaled(&component.reader, -component.profile.dot(&solid_angles)));
    let total = components.first().map_or(0.0, |first| first.profile.dot(&solid_angles));
    if total.abs() > 1e-3 {
        components[0].reader.add_scaled(&lost, 1.0 / total);
        for component in components {
            component.overcast_share = component.profile.dot(&solid_angles) / total;
        }
    }
}
