//! The bake of one cell: choose voxels, place probes, cast their rays, bounce light between the
//! patches that those meet, and compress what the probes see. docs/gi.md describes each step.

mod basis;
mod bounce;
mod clips;
mod detail;
mod direct;
mod draft;
mod gather;
mod harmonics;
mod patch;
mod patches;
mod points;
mod polish;
mod response;
mod sharing;
mod site;
mod transport;
pub(crate) mod voxels;
mod zones;

use glam::IVec3;
use kajo_gi::layout::{BURIED, Tree};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::BakeSettings;
use crate::trace::{Emitters, Tracer};
use bounce::Bounces;
use draft::DraftLevel;
use gather::Gathered;
use patches::Patches;
pub(crate) use points::light_points;
use polish::polish;
use site::Site;
use voxels::Voxels;

/// A stretch of the caller's progress.
#[derive(Clone, Copy)]
struct Progress<'a> {
    callback: &'a (dyn Fn(f32) + Sync),
    start: f32,
    length: f32,
}

impl Progress<'_> {
    fn part(self, from: f32, to: f32) -> Self {
        Self { start: self.start + from * self.length, length: (to - from) * self.length, ..self }
    }

    fn report(&self, share: f32) {
        (self.callback)(self.start + share * self.length);
    }
}

/// Shares out a cell's rays. A small scene gets more for each probe and patch, as it has time to spare.
struct Effort {
    quality: f32,
}

impl Effort {
    fn share(&self, total: f32, takers: usize, least: f32, most: f32) -> usize {
        ((total / takers as f32).clamp(least, most) * self.quality).ceil() as usize
    }

    fn rays_per_probe(&self, level: usize, probes: usize) -> usize {
        self.share(36e6, probes, 900.0, [1024.0, 2048.0, 8192.0, 4096.0][level]).max(64)
    }

    fn rays_per_sample(&self, samples: usize) -> usize {
        self.share(12e6, samples, 6.0, 48.0)
    }

    fn rays_per_guest(&self, patches: usize) -> u32 {
        self.share(3e6, patches, 24.0, 256.0).max(24) as u32
    }

    fn rays_per_bin(&self, patches: usize) -> f32 {
        (5e4 / patches as f32).clamp(1.0, 6.0).ceil() * self.quality.sqrt()
    }

    /// Air and the finest level get probes only while the tree has fewer than this.
    fn probes_with_extras(&self) -> usize {
        (24_000.0 * self.quality.sqrt()) as usize
    }
}

/// `probed` is the first and last corner of the first level that get probes.
pub(crate) fn bake(
    tracer: &Tracer,
    emitters: &Emitters,
    probed: [IVec3; 2],
    settings: &BakeSettings,
    callback: &(dyn Fn(f32) + Sync),
) -> Tree {
    let progress = Progress { callback, start: 0.0, length: 1.0 };
    let effort = Effort { quality: settings.quality };
    let most = settings.probes_per_cell as usize;
    let most_with_extras = effort.probes_with_extras().min(most);

    let mut voxels = Voxels::new(probed);
    let spare = most - voxels.corner_count();
    voxels.refine(tracer, 1, most - spare / 3, most - spare * 3 / 4);
    voxels.refine(tracer, 2, most, most_with_extras * 2 / 3);

    let has_time_to_spare = voxels.corner_count() < most_with_extras;
    let (mut probes, mut bounces) = (Vec::new(), Bounces::new(Patches::new(has_time_to_spare)));
    let add_level =
        |level: usize, voxels: &Voxels, probes: &mut Vec<Gathered>, bounces: &mut Bounces, progress| {
            let sites: Vec<Site> = voxels
                .corners(level)
                .into_par_iter()
                .filter_map(|corner| Site::new(tracer, level, corner))
                .collect();
            let rays = effort.rays_per_probe(level, probes.len() + sites.len());
            probes.extend(gather::gather(tracer, emitters, &mut bounces.patches, sites, rays, progress));
        };
    let wants_detail = has_time_to_spare && !voxels.chosen[2].is_empty();
    let solved = if wants_detail { 0.45 } else { 0.85 };
    for (level, from, to) in [(0, 0.02, 0.03), (1, 0.03, 0.08), (2, 0.15, 0.55)] {
        add_level(level, &voxels, &mut probes, &mut bounces, progress.part(from * solved, to * solved));
    }
    bounces.solve(tracer, emitters, &effort, progress.part(0.55 * solved, solved));
    let mut lights = Vec::new();
    polish(tracer, &voxels, &bounces, &mut probes, &mut lights);
    if wants_detail {
        let draft = DraftLevel::new(2, &probes, &lights);
        voxels.add(3, detail::candidates(tracer, &voxels.chosen[2], &draft), most_with_extras);
    }
    if !voxels.chosen[3].is_empty() {
        add_level(3, &voxels, &mut probes, &mut bounces, progress.part(0.5, 0.75));
        bounces.solve(tracer, emitters, &effort, progress.part(0.75, 0.85));
        polish(tracer, &voxels, &bounces, &mut probes, &mut lights);
    }

    // Corners first get their probes' places in `probes`, and then those in the packed order.
    let mut probe_at: [FxHashMap<IVec3, u16>; 4] = std::array::from_fn(|level| {
        voxels.corners(level).into_iter().map(|corner| (corner, BURIED)).collect()
    });
    for (index, Gathered { site, .. }) in probes.iter().enumerate() {
        probe_at[site.level].insert(site.corner, index as u16);
    }
    let mut tree = voxels.tree(&probe_at);
    let packed_at = transport::pack(&mut tree, &probes, &bounces, most, progress.part(0.85, 1.0));
    for probe in tree.corners.as_flattened_mut().iter_mut().filter(|probe| **probe < BURIED) {
        *probe = packed_at[usize::from(*probe)];
    }
    tree
}
