//! The sky that a cluster sees directly, as a few zones. A probe stores the shape of what it sees of
//! each, and a relight fills that with the zone's mean luminance.

use glam::Vec3;
use kajo_gi::layout::bins;

use super::links::LinkedProbe;
use super::sh_fit::{Moments, add_scaled};
use crate::radiosity::Transfer;
use crate::tuning::TUNING;

/// Skies change faster with height than with azimuth, and most of all at the horizon.
fn place(direction: Vec3) -> Vec3 {
    direction.with_y(direction.y + 0.3 * direction.y.signum())
}

pub(super) struct SkyZones {
    /// Each gives a mean luminance from the bins' lux.
    pub profiles: Vec<Transfer>,
    /// By probe, by zone, then by colour channel.
    pub moments: Vec<[[Moments; 3]; TUNING.compression.max_sky_zones]>,
    /// Whether any probe sees the sky through coloured glass. If not, the channels are equal.
    pub is_colored: bool,
}

pub(super) fn zones(probes: &[&LinkedProbe]) -> SkyZones {
    let views: Vec<Vec<(usize, Vec3, f32)>> = (probes.iter())
        .map(|probe| {
            probe.sky().map(|(direction, share)| (bins::containing(direction), direction, share)).collect()
        })
        .collect();
    let mut seen = Transfer::default();
    for (probe, view) in probes.iter().zip(&views) {
        let [normal, _] = probe.site.fit.main_normals();
        let scale = 1.0 / (view.iter().map(|ray| ray.2).sum::<f32>() + 0.01);
        for &(bin, direction, share) in view {
            seen.values_mut()[bin] += share * scale * (0.15 + normal.dot(direction).max(0.0));
        }
    }

    // K-means, started from the points that are worst served.
    let points: Vec<(Vec3, f32)> =
        bins::all().iter().zip(seen.values()).map(|(bin, &weight)| (place(bin.direction), weight)).collect();
    let nearest = |centers: &[Vec3], point: Vec3| {
        let distances = centers.iter().map(|center| center.distance_squared(point)).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0))
    };
    let mut centers = Vec::new();
    while centers.len() < TUNING.compression.max_sky_zones {
        let needs = points.iter().map(|&(point, weight)| (point, weight * nearest(&centers, point).1));
        let Some((point, _)) = needs.filter(|need| need.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        centers.push(point);
    }
    for _ in 0..6 {
        let mut sums = [glam::Vec4::ZERO; TUNING.compression.max_sky_zones];
        points
            .iter()
            .for_each(|&(point, weight)| sums[nearest(&centers, point).0] += point.extend(1.0) * weight);
        centers = sums.iter().filter(|sum| sum.w > 0.0).map(|sum| sum.truncate() / sum.w).collect();
    }
    let zone_of: Vec<usize> = points.iter().map(|&(point, _)| nearest(&centers, point).0).collect();

    let solid_angles = Transfer::solid_angles();
    let profile = |zone: usize| {
        let total: f32 =
            (0..bins::COUNT).filter(|&bin| zone_of[bin] == zone).map(|bin| seen.values()[bin]).sum();
        Transfer::from_fn(|bin| match zone_of[bin] == zone && total > 0.0 {
            true => seen.values()[bin] / (total * solid_angles.values()[bin]),
            false => 0.0,
        })
    };
    let moments = |(probe, view): (&&LinkedProbe, &Vec<(usize, Vec3, f32)>)| {
        let mut sums = <[[Moments; 3]; TUNING.compression.max_sky_zones]>::default();
        for (&(bin, direction, share), tint) in view.iter().zip(probe.sky_tints()) {
            let moments = probe.site.fit.moments(direction);
            (0..3).for_each(|channel| {
                add_scaled(&mut sums[zone_of[bin]][channel], &moments, share * tint[channel])
            });
        }
        sums
    };
    SkyZones {
        profiles: (0..centers.len()).map(profile).collect(),
        is_colored: probes.iter().flat_map(|probe| probe.sky_tints()).any(|tint| tint != Vec3::ONE),
        moments: probes.iter().zip(&views).map(moments).collect(),
    }
}
