//! What reflection probes show of the live world: how much of their baked lamp light and emission, and what is new.

use std::collections::BTreeMap;
use std::f32::consts::FRAC_1_PI;

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gi::layout::live::{Live, unpack_weighted};
use kajo_gi::layout::{CAPTURE_SIZE, CELL_M, SeenSurface};
use kajo_gpu::Graph;

use super::census::{Finish, baked_candelas, baked_finishes};
use crate::light::lamp_data::LampData;
use crate::light::reflection_probes::DueProbes;
use crate::shaders::{self, CaptureConstants, Proxy};

/// What each baked lamp and material gives to the light that one reflection probe has stored, for a unit of its own.
pub(super) struct SourceShares {
    lamps: BTreeMap<usize, Vec3>,
    materials: BTreeMap<usize, Vec3>,
}

impl SourceShares {
    /// For each of a cell's reflection probes.
    pub(super) fn of(cell: &Cell) -> Vec<Self> {
        cell.captures
            .iter()
            .map(|capture| Self::seen_from(&cell.live, capture.position - 0.5 * CELL_M))
            .collect()
    }

    /// It is taken to see what the nearest live probe does.
    fn seen_from(live: &Live, point: Vec3) -> Self {
        let nearest = live
            .probes
            .iter()
            .min_by(|a, b| a.position.distance_squared(point).total_cmp(&b.position.distance_squared(point)));
        let mut seen = vec![0.0; live.nodes.len()];
        for link in
            nearest.iter().flat_map(|probe| &live.links[probe.links[0] as usize..probe.links[1] as usize])
        {
            seen.get_mut((link >> 16) as usize)
                .into_iter()
                .for_each(|share| *share += (link & 63).pow(2) as f32);
        }
        for (cluster, &[first, end]) in live.clusters.iter().enumerate().rev() {
            let share = seen[live.surfels.len() + cluster];
            let children =
                live.children[first as usize..end as usize].iter().map(|&child| unpack_weighted(child));
            let total: f32 = children.clone().map(|child| child.1).sum();
            children
                .filter(|_| share > 0.0)
                .for_each(|(child, weight)| seen[child] += share * weight / total);
        }
        let (mut shares, color) =
            (Self { lamps: BTreeMap::new(), materials: BTreeMap::new() }, |bytes: [u8; 4]| {
                Vec3::from_slice(&bytes.map(f32::from)) / 255.0
            });
        for (surfel, share) in live.surfels.iter().zip(seen).filter(|(_, share)| *share > 0.0) {
            *shares.materials.entry(surfel.material as usize).or_default() += color(surfel.emission) * share;
            for (lamp, lux) in surfel.lamps.into_iter().take_while(|&lamp| lamp != 0).map(unpack_weighted) {
                *shares.lamps.entry(lamp).or_default() += color(surfel.albedo) * (share * lux * FRAC_1_PI);
            }
        }
        shares
    }

    fn light(&self, candelas: &[Vec3], finishes: &[Finish]) -> Vec3 {
        let of_lamps = self.lamps.iter().map(|(&lamp, share)| share * candelas[lamp]);
        of_lamps
            .chain(self.materials.iter().map(|(&material, share)| share * finishes[material].emissive_nits))
            .sum()
    }
}

/// For each of `shares`, its light now over its baked light.
pub(super) fn local_scales(
    live: &Live,
    shares: &[SourceShares],
    candelas: &[Vec3],
    finishes: &[Finish],
) -> Vec<Vec3> {
    let (baked_candelas, baked_finishes) = (baked_candelas(live), baked_finishes(live));
    let scale = |shares: &SourceShares| {
        let ratio = (shares.light(candelas, finishes) + 1e-12)
            / (shares.light(&baked_candelas, &baked_finishes) + 1e-12);
        ratio.max(Vec3::ZERO).min(Vec3::splat(1e4))
    };
    shares.iter().map(scale).collect()
}

/// `listed` are indices into `lamps`, those that are not in the bake first. The proxies are in scene space.
pub(super) fn update(
    g: &mut Graph,
    due: &mut DueProbes,
    proxies: &[Proxy],
    lamps: &LampData,
    listed: &[u32],
    moved_lamp_count: usize,
) {
    let count = due.local_scales.len();
    let constants = CaptureConstants {
        proxy_count: proxies.len() as u32,
        moved_lamp_count: moved_lamp_count as u32,
        listed_lamp_count: listed.len() as u32,
    };
    let scales = g.upload("live local scales", &due.local_scales);
    let (proxies, listed) = (g.upload("live seen proxies", proxies), g.upload("live seen lamps", listed));
    let bytes = count * CAPTURE_SIZE * CAPTURE_SIZE * size_of::<SeenSurface>();
    let mut surfaces = g.create_buffer("live seen surfaces", bytes as u64);
    (lamps.bind(g.compute("live captures", &shaders::LIVE_CAPTURES)))
        .read("due_probes", &due.probes)
        .read("local_scales", &scales)
        .read("proxies", &proxies)
        .read("listed_lamps", &listed)
        .read("seen_surfaces", &due.surfaces)
        .write("live_surfaces", &mut surfaces)
        .constants(constants)
        .dispatch([CAPTURE_SIZE as u32, CAPTURE_SIZE as u32, count as u32]);
    due.surfaces = surfaces;
}
