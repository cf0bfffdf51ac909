//! Each cube's rays, as texels of reflection probes. They are traced once, and serve any light and every bounce.

use std::collections::BTreeSet;

use glam::{Quat, Vec2, Vec3, Vec4};
use kajo_gi::layout::volumes::AmbientCube;
use kajo_gi::layout::{CAPTURE_SIZE, Capture, SeenSurface};
use kajo_scene::SkyImage;
use rayon::prelude::*;

use crate::sampling::{lattice_point, sphere_direction};
use crate::trace::medium::{reach_of, tinted_transmittance};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

const TEXELS: usize = CAPTURE_SIZE * CAPTURE_SIZE;
/// The angle across a texel of the finest mip.
const TEXEL_RAD: f32 = 3.545 / CAPTURE_SIZE as f32;
/// In place of a texel: the ray left the scene, or no probe shows what it met.
const SKY: u32 = u32::MAX;
const MISSED: u32 = u32::MAX - 1;
/// Otherwise the probe's index is above this many bits, which hold a place in its pyramid.
const TEXEL_BITS: u32 = (2 * TEXELS).ilog2();

/// A map and its mips, one after another.
pub(super) fn pyramid<T: Copy>(finest: impl Iterator<Item = T>, join: impl Fn([T; 4]) -> T) -> Vec<T> {
    let mut all: Vec<T> = finest.collect();
    for mip in 1..TUNING.cubes.mips {
        let side = CAPTURE_SIZE >> mip;
        for texel in 0..side * side {
            let first = start_of(mip - 1) + 2 * (texel % side) + 4 * side * (texel / side);
            all.push(join([0, 1, 2 * side, 2 * side + 1].map(|step| all[first + step])));
        }
    }
    all
}

/// Adds a ray's light, and its weight, to the three sides of a cube that face it.
pub(super) fn add_ray(sides: &mut [Vec4; 6], direction: Vec3, nits: Vec3) {
    for (axis, cosine) in direction.to_array().into_iter().enumerate() {
        sides[2 * axis + usize::from(cosine < 0.0)] += nits.extend(1.0) * cosine.abs();
    }
}

fn start_of(mip: usize) -> usize {
    (0..mip).map(|finer| TEXELS >> (2 * finer)).sum()
}

/// A reflection probe, and the least and greatest distance under each texel of each mip.
pub(super) struct DepthPyramid {
    position: Vec3,
    ranges: Vec<[f32; 2]>,
    normals: Vec<Vec3>,
}

impl DepthPyramid {
    pub(super) fn new(capture: &Capture) -> Self {
        let finest = capture.surfaces.iter().map(|seen| match seen.sky_share {
            0 => [seen.distance_m.to_f32().abs(); 2],
            _ => [f32::MAX; 2],
        });
        let join = |four: [[f32; 2]; 4]| {
            four.iter().fold(four[0], |all, one| [all[0].min(one[0]), all[1].max(one[1])])
        };
        Self {
            position: capture.position,
            ranges: pyramid(finest, join),
            normals: capture.surfaces.iter().map(SeenSurface::unit_normal).collect(),
        }
    }

    /// The texel that shows a surface, at the mip that is as wide as `area_m2` of it, or at a finer one
    /// where that would take in other surfaces too.
    fn texel_of(&self, surface: &Hit, area_m2: f32) -> Option<usize> {
        let (direction, distance_m) = (surface.position - self.position).normalize_and_length();
        let facing = Some(-direction.dot(surface.normal)).filter(|&facing| facing > 0.05)?;
        let texel_m = TEXEL_RAD * distance_m;
        let widest = (0.5 * (area_m2 * facing / (texel_m * texel_m)).log2()).round() as usize;
        let place = Capture::texel(direction).round().as_uvec2();
        let slope = (1.0 - facing * facing).max(0.0).sqrt() / facing;
        let agreeing = |mip: usize| {
            let texel =
                start_of(mip) + (place.x as usize >> mip) + (CAPTURE_SIZE >> mip) * (place.y as usize >> mip);
            let slack_m = 0.02 + 1.2 * texel_m * (1 << mip) as f32 * (slope + 0.2);
            self.ranges[texel].iter().all(|range| (range - distance_m).abs() < slack_m).then_some(texel)
        };
        // At a grazing angle the slack reaches through a wall, so the texel must also lie in the surface's plane.
        let is_in_plane = |&texel: &usize| {
            let shown = self.position + Capture::direction(place.as_vec2()) * self.ranges[texel][0];
            self.normals[texel].dot(surface.normal) > 0.7
                && (shown - surface.position).dot(surface.normal).abs() < 0.02 + 0.15 * texel_m
        };
        let finest = agreeing(0).filter(is_in_plane)?;
        (1..=widest.min(TUNING.cubes.mips - 1)).map_while(agreeing).last().or(Some(finest))
    }
}

/// One cube's rays, by direction.
struct Rays {
    texels: Vec<u32>,
    /// What the fog and coloured glass multiply each one's light by. With neither, there are none.
    transmittances: Vec<[half::f16; 3]>,
}

/// The rays of a volume's sampled cubes.
pub(super) struct Projection {
    rotation: Quat,
    /// In the volume's own axes.
    directions: Vec<Vec3>,
    cubes: Vec<Rays>,
    /// The indices of the probes that they read.
    pub probes: BTreeSet<usize>,
}

impl Projection {
    pub(super) fn new(
        tracer: &Tracer,
        centers: &[Vec3],
        rotation: Quat,
        probes: &[(usize, &DepthPyramid)],
        rays: u32,
    ) -> Self {
        let directions: Vec<Vec3> =
            (0..rays).map(|ray| sphere_direction(lattice_point(ray, rays, Vec2::splat(0.5)))).collect();
        let solid_angle = 4.0 * std::f32::consts::PI / rays as f32;
        let trace = |&center: &Vec3| {
            let mut nearest = probes.to_vec();
            nearest.sort_by(|a, b| a.1.position.distance(center).total_cmp(&b.1.position.distance(center)));
            nearest.truncate(TUNING.cubes.nearest_probes);
            let mut transmittances = Vec::new();
            let texel = |direction: Vec3| {
                let hit = tracer.cast(center, direction, f32::MAX);
                if !tracer.medium.is_clear() || tracer.has_tints() {
                    let passed = tinted_transmittance(tracer, center, direction, reach_of(&hit));
                    transmittances.push(passed.to_array().map(half::f16::from_f32));
                }
                let Some(surface) = hit else { return SKY };
                let area_m2 =
                    solid_angle * surface.distance().powi(2) / direction.dot(surface.normal).abs().max(0.1);
                let shown = |(index, probe): &(usize, &DepthPyramid)| {
                    Some(index << TEXEL_BITS | probe.texel_of(&surface, area_m2)?)
                };
                nearest.iter().find_map(shown).map_or(MISSED, |texel| texel as u32)
            };
            let texels = directions.iter().map(|&direction| rotation * direction).map(texel).collect();
            Rays { texels, transmittances }
        };
        let cubes: Vec<Rays> = centers.par_iter().map(trace).collect();
        let mut is_read = vec![false; probes.iter().map(|probe| probe.0 + 1).max().unwrap_or(0)];
        let shown = cubes.iter().flat_map(|rays| &rays.texels).filter(|&&texel| texel < MISSED);
        shown.for_each(|texel| is_read[(texel >> TEXEL_BITS) as usize] = true);
        Self {
            cubes,
            rotation,
            directions,
            probes: (0..is_read.len()).filter(|&index| is_read[index]).collect(),
        }
    }

    /// The cubes, from each probe's pyramid of light. A ray that no probe shows takes the mean of those on its
    /// side of the cube that one does. A cube with hardly any of those is left out.
    pub(super) fn cubes(&self, nits: &[Vec<Vec3>], sky: &SkyImage) -> Vec<Option<AmbientCube>> {
        let sky_nits: Vec<Vec3> =
            self.directions.iter().map(|&direction| sky.radiance(self.rotation * direction)).collect();
        let cube = |rays: &Rays| {
            // Each side's light and weight: of the sky, of what is shown, and of what is missed.
            let mut sums = [[Vec4::ZERO; 6]; 3];
            for (ray, (&texel, &direction)) in rays.texels.iter().zip(&self.directions).enumerate() {
                let (kind, nits) = match texel {
                    SKY => (0, sky_nits[ray]),
                    MISSED => (2, Vec3::ZERO),
                    _ => (1, nits[(texel >> TEXEL_BITS) as usize][(texel % (1 << TEXEL_BITS)) as usize]),
                };
                let transmittance =
                    rays.transmittances.get(ray).map_or(Vec3::ONE, |passed| passed.map(f32::from).into());
                add_ray(&mut sums[kind], direction, nits * transmittance);
            }
            let [sky, shown, missed] = sums;
            let all_shown: Vec4 = shown.iter().sum();
            let side = |side: usize| {
                let like = shown[side] + 0.02 * all_shown;
                let guess = like.truncate() * (missed[side].w / like.w.max(1e-9));
                ((sky[side] + shown[side]).truncate() + guess) / (sky[side] + shown[side] + missed[side]).w
            };
            (all_shown.w >= 0.1 * missed.iter().sum::<Vec4>().w).then(|| std::array::from_fn(side))
        };
        self.cubes.par_iter().map(cube).collect()
    }
}
