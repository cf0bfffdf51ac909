//! A second look at probes, once radiosity is solved and a draft of their light is known.

use glam::{BVec3, IVec3, Mat4, Vec2, Vec3, Vec3A, Vec4};
use kajo_gi::layout::VOXEL_M;
use rayon::prelude::*;

use super::clip_planes::ClipPlanes;
use super::draft::{self, DraftLevel, DraftLight};
use super::kept::Kept;
use super::links::LinkedProbe;
use super::site::Site;
use super::voxels::Voxels;
use crate::radiosity::{Patches, Radiosity};
use crate::space::lattice;
use crate::trace::Tracer;
use crate::tuning::TUNING;

/// A probe near another, in that one's voxels.
#[derive(Clone, Copy)]
struct Neighbour {
    /// Its clip planes, as [`ClipPlanes::lanes`] has them, moved into their walls.
    planes: Mat4,
    corner: Vec3A,
    reach: f32,
    contrast: f32,
}

impl Neighbour {
    #[inline]
    fn lights(&self, point: Vec3) -> bool {
        let is_near = (Vec3A::from(point) - self.corner).abs().cmplt(Vec3A::splat(self.reach)).all();
        is_near & (self.planes * point.extend(1.0)).cmpgt(Vec4::ZERO).all()
    }
}

/// How many times brighter `own` is than `other`, by day or by night. If it is darker, the negative of that.
fn contrast(own: Vec2, other: Vec2) -> f32 {
    let ratio = (own + 1e-4) / (other + 1e-4);
    let (brighter, darker) = (ratio.max_element(), ratio.recip().max_element());
    if brighter >= darker { brighter } else { -darker }
}

/// The probes near a site whose light differs from its own, most different first: those of its level,
/// and those of the level above.
fn neighbours(site: &Site, own: Vec2, levels: &[DraftLevel]) -> [Vec<Neighbour>; 2] {
    let around = |level: usize, first: IVec3, last: IVec3| {
        let scale = VOXEL_M[site.level] / VOXEL_M[level];
        let neighbour = |corner: IVec3| {
            let (other, light) = levels[level].get(corner)?;
            let contrast = Some(contrast(own, light.mean())).filter(|contrast| contrast.abs() > 2.0)?;
            let shift = site.corner.as_vec3() * scale - corner.as_vec3();
            let mut planes =
                other.clips.lanes() * Mat4::from_translation(shift) * Mat4::from_scale(Vec3::splat(scale));
            planes.w_axis += TUNING.clip_planes.wall_slack_m / VOXEL_M[level];
            Some(Neighbour {
                planes,
                corner: (-shift / scale).into(),
                reach: TUNING.clip_planes.neighbour_reach / scale,
                contrast,
            })
        };
        let mut found = Vec::from_iter(lattice(first, last).filter_map(neighbour));
        found.sort_by(|a, b| b.contrast.abs().total_cmp(&a.contrast.abs()));
        found
    };
    let above = site
        .level
        .checked_sub(1)
        .map(|level| around(level, (site.corner >> 2i32) - 1, (site.corner >> 2i32) + 2));
    [around(site.level, site.corner - 2, site.corner + 2), above.unwrap_or_default()]
}

/// Spends more rays on the noisy probes, and fits their clip planes again, now by the harm that each leak
/// would do. The first probes, which have their `lights`, are left alone. Returns every probe's draft light.
pub(super) fn refine_probes(
    tracer: &Tracer,
    voxels: &Voxels,
    patches: &Patches,
    radiosity: &Radiosity,
    probes: &mut [LinkedProbe],
    mut lights: Vec<DraftLight>,
    kept: &Kept,
) -> Vec<DraftLight> {
    let (radiances, first) = (draft::radiances(radiosity), lights.len());
    lights.par_extend(probes[first..].par_iter_mut().map(|probe| {
        let light = DraftLight::new(probe, &radiances);
        probe.split_bright_rays(tracer, patches, &radiances, light.mean());
        light
    }));

    let levels = [0, 1, 2, 3].map(|level| DraftLevel::new(level, probes, &lights, kept.drafts()));
    let refit = |(LinkedProbe { site, .. }, light): (&LinkedProbe, &DraftLight)| {
        let [beside, above] = neighbours(site, light.mean(), &levels);
        // A point is in reach of few of them. Each side of the corner gets a list of its own.
        let by_octant: [Vec<Neighbour>; 8] = std::array::from_fn(|octant| {
            let side =
                Vec3::select(BVec3::from([1, 2, 4].map(|bit| octant & bit != 0)), Vec3::NEG_ONE, Vec3::ONE);
            let may_reach =
                |other: &Neighbour| (-Vec3::from(other.corner) * side).max_element() < other.reach;
            beside.iter().copied().filter(may_reach).collect()
        });
        site.refit(tracer, |point| {
            let lights_it = |other: &&Neighbour| other.lights(point);
            let is_at_edge =
                || !voxels.has_corner(site.level, site.corner + (point * 1.4).round().as_ivec3());
            let found = by_octant[point.is_negative_bitmask() as usize]
                .iter()
                .find(lights_it)
                .or_else(|| above.iter().find(lights_it).filter(|_| is_at_edge()));
            found.map_or(1.0, |other| other.contrast)
        })
    };
    let refitted: Vec<ClipPlanes> = probes[first..].par_iter().zip(&lights[first..]).map(refit).collect();
    probes[first..].iter_mut().zip(refitted).for_each(|(probe, clips)| probe.site.clips = clips);
    lights
}
