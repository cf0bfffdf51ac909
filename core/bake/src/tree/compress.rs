//! The probes' transfer as weights of their cluster's principal components, within the cell's budget of bytes.

use glam::Vec3;

use kajo_gi::layout::halfway::{Block, HalfwayProfile};
use kajo_gi::layout::{
    Choice, Cluster, Harmonics, MAX_PROBES, Probe, Profile, TERMS, pack_light, pack_tinted, unpack_tinted,
};
use rayon::prelude::*;

use super::halfway::{Fitted, HalfwayFit};
use super::links::LinkedProbe;
use super::pca::{self, Component};
use super::projection::Projection;
use super::sh_fit::{Moments, ShFit};
use super::sharing::Sharing;
use super::sky_zones::{SkyZones, zones};
use crate::progress::Progress;
use crate::radiosity::{Patches, Radiosity, Residuals, Transfer};
use crate::tuning::TUNING;

/// A cluster, ready for the file.
pub(super) struct CompressedCluster {
    /// Indices into the probes.
    pub members: Vec<usize>,
    /// Its offsets are not yet set.
    pub counts: Cluster,
    /// The principal components, and then the sky's zones.
    pub basis: Vec<Transfer>,
    /// For each component.
    pub halfway: Vec<Fitted>,
    /// For each member, its spherical harmonics for each of those, and for local light.
    pub words: Vec<u32>,
}

/// A cluster before its rank is chosen.
struct PcaCluster {
    members: Vec<usize>,
    components: Vec<Component>,
    zones: SkyZones,
    has_local: bool,
    /// A component keeps three channels from this many times the least gain that is kept, and else one tint.
    gain_for_color: f32,
}

impl PcaCluster {
    fn rank(&self, min_gain: f32) -> usize {
        let rest = self.components.iter().skip(1).take_while(|component| component.gain > min_gain);
        self.components.len().min(1) + rest.count()
    }

    fn header(&self, min_gain: f32) -> Cluster {
        let colored = self.rank(min_gain * self.gain_for_color);
        Cluster {
            bounce_count: colored as u8,
            tinted_count: (self.rank(min_gain) - colored) as u8,
            sky_count: self.zones.profiles.len() as u8
                + Cluster::COLORED_SKY * u8::from(self.zones.is_colored),
            local_count: self.has_local.into(),
            ..Cluster::default()
        }
    }

    fn size_bytes(&self, min_gain: f32) -> usize {
        let header = self.header(min_gain);
        let each = 4 * header.words_per_probe()
            + size_of::<Probe>()
            + size_of::<[[u8; 4]; 4]>()
            + size_of::<Choice>();
        size_of::<Cluster>()
            + header.profiles().len() * (size_of::<Profile>() + size_of::<HalfwayProfile>())
            + self.members.len() * each
    }

    /// One probe's words for its light from each component. The first makes up for what the tinted ones lose,
    /// so that an overcast sky's light stays exact.
    fn bounce_words(
        &self,
        header: &Cluster,
        fit: &ShFit,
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

    /// `each` is told every member's light from each component, and the patches that it sees.
    fn words(
        &self,
        header: &Cluster,
        probes: &[LinkedProbe],
        radiosity: &Radiosity,
        sharing: &Sharing,
        mut each: impl FnMut(usize, &[Harmonics], &[(u32, Moments)]),
    ) -> Vec<u32> {
        let (rank, mut words) = (self.components.len(), Vec::new());
        let mut projection = Projection::new(&self.components, radiosity);
        for (&member, sky) in self.members.iter().zip(&self.zones.moments) {
            let (fit, (sums, seen)) = (&probes[member].site.fit, projection.gather(&probes[member], sharing));
            let solver = fit.solver();
            let solved = |moments: &[Moments; 3]| ShFit::solve_rgb(&solver, moments);
            let lights = Vec::from_iter(sums[..rank].iter().map(solved));
            each(member, &lights, &seen);
            words.extend(self.bounce_words(header, fit, lights));
            for zone in &sky[..self.zones.profiles.len()] {
                match self.zones.is_colored {
                    true => words.extend(pack_light::<TERMS>(solved(zone))),
                    false => words.extend(pack_light::<3>(bytemuck::cast(solver(&zone[0])))),
                }
            }
            words.extend(
                sums[rank..].iter().filter(|_| self.has_local).map(solved).flat_map(pack_light::<TERMS>),
            );
        }
        words
    }
}

/// A cell has the bytes that `max_probes` allow.
pub(super) struct ByteBudget {
    pub max_probes: usize,
    pub kept_probes: usize,
    /// On the voxels and the kept probes.
    pub spent_bytes: usize,
}

/// Compresses the probes' transfer into the bytes that are left.
pub(super) fn compress_transfer(
    probes: &[LinkedProbe],
    patches: &Patches,
    radiosity: &Radiosity,
    residuals: &Residuals,
    ByteBudget { max_probes, kept_probes, spent_bytes }: ByteBudget,
    progress: Progress,
) -> Vec<CompressedCluster> {
    debug_assert!(probes.len() <= MAX_PROBES);
    let (rows, row_scales) = pca::transfers(probes, radiosity);
    progress.report(0.3);
    let has_local: Vec<bool> = (0..radiosity.patch_count() as u32)
        .map(|patch| radiosity.radiance(patch).local_nits != Vec3::ZERO)
        .collect();
    let has_any_local = has_local.contains(&true);
    let sees_local = |probe: &&LinkedProbe| {
        probe.view.emitted != <[Moments; 3]>::default()
            || has_any_local && probe.links().any(|(patch, ..)| has_local[patch as usize])
    };
    let bytes_each = TUNING.compression.bytes_per_probe * max_probes / (kept_probes + probes.len()).max(1);
    // Over twice what the bytes allow on average, as some clusters need far more than others.
    let max_components = (16 + bytes_each / 24).min(TUNING.compression.max_components);
    let is_ample = usize::from(bytes_each >= TUNING.compression.ample_bytes);
    let (largest_cluster, gain_for_color) =
        (TUNING.compression.max_cluster_probes[is_ample], TUNING.compression.gain_for_color[is_ample]);
    let group = |members: Vec<usize>| {
        let own: Vec<&LinkedProbe> = members.iter().map(|&member| &probes[member]).collect();
        PcaCluster {
            components: pca::components(&rows, &members, max_components),
            zones: zones(&own),
            has_local: own.iter().any(sees_local),
            gain_for_color,
            members,
        }
    };
    let clusters = pca::clusters(probes, &rows, largest_cluster, (0..probes.len()).collect());
    let mut groups: Vec<PcaCluster> =
        clusters.into_par_iter().filter(|members| !members.is_empty()).map(group).collect();
    drop(rows);
    progress.report(0.5);

    let spare_bytes = (TUNING.compression.bytes_per_probe * max_probes).saturating_sub(spent_bytes);
    let reserved = |rank: usize| rank * TUNING.compression.blocks_per_component * size_of::<Block>();
    let mut min_gain = 1e-6;
    while min_gain < 1e3
        && groups
            .iter()
            .map(|group| group.size_bytes(min_gain) + reserved(group.rank(min_gain)))
            .sum::<usize>()
            > spare_bytes
    {
        min_gain *= 1.1;
    }
    for group in &mut groups {
        group.components.truncate(group.rank(min_gain));
        pca::conserve(&mut group.components);
    }

    let spent: usize = groups.iter().map(|group| group.size_bytes(min_gain)).sum();
    let sharing = Sharing::new(probes, patches);
    let compress = |group: PcaCluster| {
        let counts = group.header(min_gain);
        let mut fit = HalfwayFit::new(residuals, group.components.len());
        let words = group.words(&counts, probes, radiosity, &sharing, |member, lights, seen| {
            fit.add(&probes[member].site.fit, row_scales[member], lights, seen)
        });
        let halfway = fit.solve(&group.components, group.members.len());
        let basis = group.components.into_iter().map(|component| component.basis).chain(group.zones.profiles);
        CompressedCluster { members: group.members, counts, basis: basis.collect(), halfway, words }
    };
    let mut compressed: Vec<CompressedCluster> = groups.into_par_iter().map(compress).collect();
    keep_best_blocks(&mut compressed, spare_bytes.saturating_sub(spent) / size_of::<Block>());
    progress.report(1.0);
    compressed
}

/// Takes the gain of all other blocks to zero.
fn keep_best_blocks(clusters: &mut [CompressedCluster], max: usize) {
    let mut gains = Vec::new();
    for CompressedCluster { members, halfway, .. } in clusters {
        let (all, probes) = (halfway.iter_mut().flat_map(|fitted| &mut fitted.gains), members.len() as f32);
        gains.extend(all.map(|gain| {
            (if *gain > TUNING.compression.min_block_gain { *gain * probes } else { 0.0 }, gain)
        }));
    }
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    gains
        .into_iter()
        .enumerate()
        .for_each(|(rank, (worth, gain))| *gain = if rank < max { worth } else { 0.0 });
}
