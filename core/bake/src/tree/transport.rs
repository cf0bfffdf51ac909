//! Each probe's light for each of its cluster's profiles, packed within the cell's budget of bytes.

use glam::Vec3;
use half::f16;
use kajo_gi::layout::{
    Choice, Cluster, Harmonics, MOST_PROBES, Probe, Profile, TERMS, Tree, pack_light, pack_tinted,
    unpack_tinted,
};
use rayon::prelude::*;

use super::Progress;
use super::basis::{self, Component};
use super::bounce::Bounces;
use super::gather::Gathered;
use super::harmonics::{Fit, Moments, add_scaled};
use super::patches::PatchSums;
use super::response::Response;
use super::sharing::Sharing;
use super::zones::{Zones, zones};

/// What a cell may take, for each probe that it is allowed.
const BYTES_PER_PROBE: usize = 300;
const MOST_PROFILES: usize = 56;
/// With fewer bytes for each probe than this, a cell is short of them.
const AMPLE_BYTES: usize = 400;

/// A cluster before it is packed.
struct Group {
    members: Vec<usize>,
    components: Vec<Component>,
    zones: Zones,
    has_local: bool,
    /// A component keeps three channels from this many times the least gain that is kept, and else one tint.
    gain_for_color: f32,
}

impl Group {
    fn rank(&self, least_gain: f32) -> usize {
        let rest = self.components.iter().skip(1).take_while(|component| component.gain > least_gain);
        self.components.len().min(1) + rest.count()
    }

    fn header(&self, least_gain: f32) -> Cluster {
        let colored = self.rank(least_gain * self.gain_for_color);
        Cluster {
            bounce_count: colored as u8,
            tinted_count: (self.rank(least_gain) - colored) as u8,
            sky_count: self.zones.profiles.len() as u8,
            local_count: self.has_local.into(),
            ..Cluster::default()
        }
    }

    fn size_bytes(&self, least_gain: f32) -> usize {
        let header = self.header(least_gain);
        let each = 4 * header.words_per_probe()
            + size_of::<Probe>()
            + size_of::<[[u8; 4]; 4]>()
            + size_of::<Choice>();
        size_of::<Cluster>() + header.profiles().len() * size_of::<Profile>() + self.members.len() * each
    }

    /// One probe's words for its light from each component. The first makes up for what the tinted ones lose,
    /// so that an overcast sky's light stays exact.
    fn bounce_words(
        &self,
        header: &Cluster,
        fit: &Fit,
        mut lights: Vec<Harmonics>,
    ) -> impl Iterator<Item = u32> {
        let mut tinted = Vec::new();
        for (light, component) in lights
            .split_off(header.bounce_count.into())
            .iter()
            .zip(&self.components[header.bounce_count.into()..])
        {
            let words = pack_tinted(*light, fit.tint(light), fit.main_normals()[0]);
            for ((first, wanted), kept) in lights[0].iter_mut().zip(light).zip(unpack_tinted(&words)) {
                *first += (wanted - kept) * component.overcast_share;
            }
            tinted.extend(words);
        }
        lights.into_iter().flat_map(pack_light::<TERMS>).chain(tinted)
    }

    fn words(&self, header: &Cluster, probes: &[Gathered], bounces: &Bounces, sharing: &Sharing) -> Vec<u32> {
        let rank = self.components.len();
        let read = |response: &Response| {
            self.components.iter().map(|component| response.dot(&component.reader)).collect::<Vec<f32>>()
        };
        // Probes of a cluster see mostly the same patches, and patches share their bounced light.
        let mut of_hosts = PatchSums::<Option<[Vec<f32>; 3]>>::new(bounces.count());
        let mut of_patches = PatchSums::<Option<Vec<Vec3>>>::new(bounces.count());
        let mut glow_of = |patch: u32| {
            let glow = bounces.glow(patch);
            let mut nits: Vec<Vec3> = glow
                .direct
                .map_or(vec![Vec3::ZERO; rank], |direct| read(direct).into_iter().map(Vec3::splat).collect());
            if let Some(host) = glow.host {
                let [red, green, blue] =
                    of_hosts.at(host).get_or_insert_with(|| bounces.bounced(host).each_ref().map(read));
                (0..rank).for_each(|index| {
                    nits[index] += Vec3::new(red[index], green[index], blue[index]) * glow.gain
                });
            }
            nits.into_iter().map(|lux| lux * glow.tint).chain([glow.local_nits]).collect()
        };

        let (mut words, mut seen) = (Vec::new(), PatchSums::<Moments>::new(bounces.count()));
        for (probe, sky) in self.members.iter().map(|&member| &probes[member]).zip(&self.zones.moments) {
            let fit = &probe.site.fit;
            sharing.landings(probe, |patch, direction, share| {
                add_scaled(seen.at(patch), &fit.moments(direction), share)
            });
            let mut sums = vec![<[Moments; 3]>::default(); rank];
            sums.push(probe.emitted);
            for (patch, moments) in seen.sums.drain(..) {
                for (sum, nits) in
                    sums.iter_mut().zip(of_patches.at(patch).get_or_insert_with(|| glow_of(patch)))
                {
                    (0..3).for_each(|channel| add_scaled(&mut sum[channel], &moments, nits[channel]));
                }
            }
            let solver = fit.solver();
            let solved = |moments: &[Moments; 3]| Fit::solve_rgb(&solver, moments);
            words.extend(self.bounce_words(header, fit, sums[..rank].iter().map(solved).collect()));
            words.extend(
                sky[..self.zones.profiles.len()]
                    .iter()
                    .flat_map(|zone| pack_light::<3>(bytemuck::cast(solver(zone)))),
            );
            words.extend(
                sums[rank..].iter().filter(|_| self.has_local).map(solved).flat_map(pack_light::<TERMS>),
            );
        }
        words
    }
}

/// Fills the arrays of `tree` that belong to probes. Returns the index there of each of `probes`.
pub(super) fn pack(
    tree: &mut Tree,
    probes: &[Gathered],
    bounces: &Bounces,
    most_probes: usize,
    progress: Progress,
) -> Vec<u16> {
    debug_assert!(probes.len() <= MOST_PROBES);
    let rows = basis::responses(probes, bounces);
    progress.report(0.3);
    let glows: Vec<bool> =
        (0..bounces.count() as u32).map(|patch| bounces.glow(patch).local_nits != Vec3::ZERO).collect();
    let sees_local = |probe: &&Gathered| {
        probe.emitted != <[Moments; 3]>::default()
            || probe.landings().any(|(patch, ..)| glows[patch as usize])
    };
    let bytes_each = BYTES_PER_PROBE * most_probes / probes.len().max(1);
    // Over twice what the bytes allow on average, as some clusters need far more than others.
    let most_profiles = (16 + bytes_each / 24).min(MOST_PROFILES);
    // Large clusters and many tinted components make the least error for their bytes. Where there are
    // enough, small clusters and more colour are better, as they leave fewer colour casts.
    let (largest_cluster, gain_for_color) = if bytes_each < AMPLE_BYTES { (256, 25.0) } else { (128, 6.0) };
    let group = |members: Vec<usize>| {
        let own: Vec<&Gathered> = members.iter().map(|&member| &probes[member]).collect();
        Group {
            components: basis::components(&rows, &members, most_profiles),
            zones: zones(&own),
            has_local: own.iter().any(sees_local),
            gain_for_color,
            members,
        }
    };
    let clusters = basis::clusters(probes, &rows, largest_cluster, (0..probes.len()).collect());
    let mut groups: Vec<Group> = clusters.into_par_iter().map(group).collect();
    drop(rows);
    progress.report(0.5);

    let spare_bytes = (BYTES_PER_PROBE * most_probes).saturating_sub(tree.size_bytes());
    let mut least_gain = 1e-6;
    while least_gain < 1e3
        && groups.iter().map(|group| group.size_bytes(least_gain)).sum::<usize>() > spare_bytes
    {
        least_gain *= 1.1;
    }
    for group in &mut groups {
        group.components.truncate(group.rank(least_gain));
        basis::conserve(&mut group.components);
    }

    let sharing = Sharing::new(probes, &bounces.patches);
    let packed: Vec<Vec<u32>> = groups
        .par_iter()
        .map(|group| group.words(&group.header(least_gain), probes, bounces, &sharing))
        .collect();
    let mut indices = vec![0; probes.len()];
    for (group, words) in groups.iter().zip(packed) {
        let cluster = tree.clusters.len() as u16;
        tree.clusters.push(Cluster {
            first_probe: tree.probes.len() as u32,
            first_word: tree.transport.len() as u32,
            first_profile: tree.profiles.len() as u32,
            ..group.header(least_gain)
        });
        let profiles =
            group.components.iter().map(|component| &component.profile).chain(&group.zones.profiles);
        tree.profiles.extend(
            profiles.map(|profile| -> Profile {
                std::array::from_fn(|bin| f16::from_f32(profile.values()[bin]))
            }),
        );
        tree.transport.extend(words);
        for &member in &group.members {
            let Gathered { site, occlusion, .. } = &probes[member];
            indices[member] = tree.probes.len() as u16;
            tree.clips.push(site.clips.packed());
            tree.probes.push(Probe {
                occlusion: *occlusion,
                shift: Probe::pack_shift(site.offset_to(site.position)),
                cluster,
            });
        }
    }
    progress.report(1.0);
    indices
}
