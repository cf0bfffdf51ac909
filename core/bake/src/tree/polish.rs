//! A second look at probes, once the bounces are solved and a draft of their light is known.

use glam::{IVec3, Vec2, Vec3};
use kajo_gi::layout::VOXEL_M;
use rayon::prelude::*;

use super::bounce::Bounces;
use super::clips::Clips;
use super::draft::{self, DraftLevel, DraftLight};
use super::gather::Gathered;
use super::site::Site;
use super::voxels::Voxels;
use crate::space::lattice;
use crate::trace::Tracer;

/// A probe's light is taken for the light this many voxels away, as a room's corner can be that far from any.
const NEIGHBOUR_REACH: f32 = 1.5;
/// And for the light this far into its walls, where the other side's hidden points mostly lie.
const WALL_SLACK_M: f32 = 0.07;

/// A probe near another, seen from that one.
struct Neighbour<'a> {
    clips: &'a Clips,
    /// A point in the other's voxels, times `scale` and plus `shift`, is one in this one's.
    scale: f32,
    shift: Vec3,
    contrast: f32,
}

/// How many times brighter `own` is than `other`, by day or by night. If it is darker, the negative of that.
fn contrast(own: Vec2, other: Vec2) -> f32 {
    let ratio = (own + 1e-4) / (other + 1e-4);
    let (brighter, darker) = (ratio.max_element(), ratio.recip().max_element());
    if brighter >= darker { brighter } else { -darker }
}

/// The probes near a site whose light differs from its own, most different first: those of its level,
/// and those of the level above.
fn neighbours<'a>(site: &Site, own: Vec2, levels: &'a [DraftLevel]) -> [Vec<Neighbour<'a>>; 2] {
    let around = |level: usize, first: IVec3, last: IVec3| {
        let scale = VOXEL_M[site.level] / VOXEL_M[level];
        let neighbour = |corner: IVec3| {
            let (other, light) = levels[level].get(corner)?;
            let shift = site.corner.as_vec3() * scale - corner.as_vec3();
            Some(Neighbour { clips: &other.clips, scale, shift, contrast: contrast(own, light.mean()) })
        };
        let mut found: Vec<Neighbour> =
            lattice(first, last).filter_map(neighbour).filter(|other| other.contrast.abs() > 2.0).collect();
        found.sort_by(|a, b| b.contrast.abs().total_cmp(&a.contrast.abs()));
        found
    };
    let above = site
        .level
        .checked_sub(1)
        .map(|level| around(level, (site.corner >> 2i32) - 1, (site.corner >> 2i32) + 2));
    [around(site.level, site.corner - 2, site.corner + 2), above.unwrap_or_default()]
}

/// Spends more rays on the noisy probes from `first` on, and fits their planes again, now by the harm
/// that each leak would do. `lights` gains their draft light.
pub(super) fn polish(
    tracer: &Tracer,
    voxels: &Voxels,
    bounces: &Bounces,
    probes: &mut [Gathered],
    lights: &mut Vec<DraftLight>,
) {
    let (glows, first) = (draft::glows(bounces), lights.len());
    lights.par_extend(probes[first..].par_iter_mut().map(|probe| {
        let light = DraftLight::new(probe, &glows);
        probe.split_bright_rays(tracer, &bounces.patches, &glows, light.mean());
        light
    }));

    let levels = [0, 1, 2, 3].map(|level| DraftLevel::new(level, probes, lights));
    let refit = |(Gathered { site, .. }, light): (&Gathered, &DraftLight)| {
        let [beside, above] = neighbours(site, light.mean(), &levels);
        site.refit(tracer, |point| {
            let lights_it = |other: &&Neighbour| {
                let there = point * other.scale + other.shift;
                there.abs().max_element() < NEIGHBOUR_REACH
                    && other.clips.contain(there, WALL_SLACK_M / VOXEL_M[site.level] * other.scale)
            };
            let is_at_edge =
                || !voxels.has_corner(site.level, site.corner + (point * 1.4).round().as_ivec3());
            let found = beside
                .iter()
                .find(lights_it)
                .or_else(|| above.iter().find(lights_it).filter(|_| is_at_edge()));
            found.map_or(1.0, |other| other.contrast)
        })
    };
    let refitted: Vec<Clips> = probes[first..].par_iter().zip(&lights[first..]).map(refit).collect();
    probes[first..].iter_mut().zip(refitted).for_each(|(probe, clips)| probe.site.clips = clips);
}
