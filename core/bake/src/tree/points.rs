//! The light at any points under one given lighting, from the same rays and patches as the tree's.

use glam::{IVec3, Vec2, Vec3, Vec4};
use kajo_gi::layout::octree::LinearLight;
use rayon::prelude::*;

use super::bounce::Bounces;
use super::gather::{Gathered, gather};
use super::patches::Patches;
use super::site::Site;
use super::{Effort, Progress, draft};
use crate::fixed::{Daylight, Stage};

/// Probes of this level see patches down to half a metre.
const LEVEL: usize = 2;

/// `points` are in tracer space, and should be in an order that keeps near ones together.
pub(crate) fn light_points(
    stage: &Stage,
    daylight: &Daylight,
    points: &[Vec3],
    callback: &(dyn Fn(f32) + Sync),
) -> Vec<LinearLight> {
    let Stage { tracer, emitters, .. } = stage;
    let (progress, effort) =
        (Progress { callback, start: 0.0, length: 1.0 }, Effort { quality: stage.settings.quality });
    let mut bounces = Bounces::new(Patches::new(points.len() < 30_000));
    bounces.daylight = Some(daylight.clone());
    let sites = (0..).zip(points).map(|(index, &point)| Site::bare(LEVEL, IVec3::X * index, point)).collect();
    let rays = effort.share(30e6, points.len(), 400.0, 2048.0).max(100);
    let mut probes = gather(tracer, emitters, &mut bounces.patches, sites, rays, progress.part(0.0, 0.6));
    bounces.solve(tracer, emitters, &effort, progress.part(0.6, 0.85));

    let nits: Vec<Vec3> = (0..bounces.count() as u32).map(|patch| bounces.glow(patch).local_nits).collect();
    let light_of = |probe: &Gathered| {
        let mut light = probe.emitted.map(|[first, ..]| Vec4::new(first.y, first.z, first.w, first.x));
        let surfaces =
            probe.landings().map(|(patch, direction, share)| (direction, nits[patch as usize] * share));
        let sky = probe.sky().map(|(direction, share)| (direction, daylight.sky.radiance(direction) * share));
        for (direction, nits) in surfaces.chain(sky) {
            (0..3).for_each(|channel| light[channel] += direction.extend(1.0) * nits[channel]);
        }
        light
    };
    let glows = draft::glows(&bounces);
    let polished = |probe: &mut Gathered| {
        let mean = light_of(probe).iter().sum::<Vec4>().w;
        probe.split_bright_rays(tracer, &bounces.patches, &glows, Vec2::splat(mean));
        light_of(probe)
    };
    probes.par_iter_mut().map(polished).collect()
}
