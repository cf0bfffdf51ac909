//! Lookups on the CPU in the methods that are baked for given lighting.

use glam::{UVec3, Vec3, Vec4};

use super::GiSample;
use crate::layout::octree::{
    BRICK_PROBES, LinearLight, Octree, OctreePortal, OctreeZone, SKY_FADE_M, node_key, reconstruct,
};
use crate::layout::volumes::{AmbientCube, VOLUME_LIFT_M, Volume, cube_nits};
use crate::layout::{corner, corner_weight};

/// As the lookup of the tree does, against depth that gets coarser with distance.
fn towards_eye(position: Vec3, eye: Vec3, step_m: f32) -> Vec3 {
    let (to_eye, distance_m) = (eye - position).normalize_and_length();
    position + to_eye * (step_m + 0.001 * distance_m).min(distance_m)
}

/// The eight points of a grid around a place in it, and their weights.
fn around(place: Vec3, size: UVec3) -> impl Iterator<Item = (usize, f32)> {
    let place = place.max(Vec3::ZERO).min((size - 1).as_vec3());
    (0..8).map(move |index| {
        let at = (place.as_uvec3() + corner(index).as_uvec3()).min(size - 1);
        ((at.x + size.x * (at.y + size.y * at.z)) as usize, corner_weight(index, place.fract()))
    })
}

impl OctreePortal {
    /// How much it counts at a point, and the share of its zone at +Z. Near its plane, a surface takes the
    /// light of the zone that it faces.
    fn blend_at(&self, point: Vec3, normal: Vec3) -> (f32, f32) {
        let (local, depth_m) = (self.frame.local(point), self.half_size_m.z);
        let sideways =
            (1.0 - (local.abs() - self.half_size_m).truncate().max_element() / depth_m).clamp(0.0, 1.0);
        let along = local.z / depth_m;
        let share = 0.5 + 0.5 * (along + self.frame.turn(normal).z * (1.0 - along.abs()));
        (if along.abs() < 1.0 { sideways } else { 0.0 }, share)
    }
}

impl Octree {
    fn zone_light(&self, zone: &OctreeZone, weights: &[f32], point: Vec3, normal: Vec3) -> LinearLight {
        let in_root = ((point + normal * zone.lift_m - zone.corner) * zone.per_m)
            .max(Vec3::ZERO)
            .min(Vec3::splat(0.999_999));
        let at_level = |level: u32| {
            let place = in_root * (1 << level) as f32;
            Some((self.brick_of(zone, node_key(level, place.as_uvec3()))?, place.fract()))
        };
        let (brick, within) = (0..=zone.finest_level).rev().find_map(at_level).unwrap_or_default();
        let mut sum = [Vec4::ZERO; 3];
        for (probe, trilinear) in around(2.0 * within, UVec3::splat(3)) {
            for (set, weight) in self.sets.iter().zip(weights) {
                let light = set.light(BRICK_PROBES * brick + probe);
                (0..3).for_each(|channel| sum[channel] += light[channel] * (weight * trilinear));
            }
        }
        sum
    }

    /// The zone that a point belongs to.
    pub fn zone_at(zones: &[OctreeZone], point: Vec3) -> usize {
        let holds = |zone: &OctreeZone| zone.frame.local(point).abs().cmple(zone.half_size_m).all();
        zones.iter().position(holds).unwrap_or(zones.len() - 1)
    }

    pub(crate) fn sample(&self, weights: &[f32], position: Vec3, normal: Vec3, eye: Vec3) -> GiSample {
        let point = towards_eye(position, eye, 0.02);
        let own = Self::zone_at(&self.zones, point);
        let (mut other, mut other_share) = (own, 0.0);
        for portal in &self.portals {
            let (reach, share) = portal.blend_at(point, normal);
            let [back, front] = portal.zones.map(usize::from);
            let (zone, share) =
                if own == back { (front, reach * share) } else { (back, reach * (1.0 - share)) };
            if (own == back || own == front) && share > other_share {
                (other, other_share) = (zone, share);
            }
        }
        let [a, b] = [own, other].map(|zone| self.zone_light(&self.zones[zone], weights, point, normal));
        let world = &self.zones[self.zones.len() - 1];
        let outside_m = (world.frame.local(point).abs() - world.half_size_m).max_element();
        let sky_share = (outside_m / SKY_FADE_M).clamp(0.0, 1.0);
        let nits = reconstruct(&[0, 1, 2].map(|channel| a[channel].lerp(b[channel], other_share)), normal);
        GiSample { diffuse_nits: nits * (1.0 - sky_share), sky_share, occlusion: 0.0 }
    }
}

impl Volume {
    /// The light along a unit vector, from its decoded `cubes`. The point is in its own frame.
    pub fn nits_at(&self, cubes: &[AmbientCube], local: Vec3, normal: Vec3) -> Vec3 {
        let normal = self.header.frame.turn(normal);
        around(local * self.header.per_m, self.header.size)
            .map(|(cube, weight)| cube_nits(&cubes[cube], normal) * weight)
            .sum()
    }
}

pub(crate) fn sample_volumes(
    volumes: &[Volume],
    cubes: &[Vec<AmbientCube>],
    position: Vec3,
    normal: Vec3,
    eye: Vec3,
) -> GiSample {
    let point = towards_eye(position, eye, VOLUME_LIFT_M) + normal * VOLUME_LIFT_M;
    let (mut diffuse_nits, mut left) = (Vec3::ZERO, 1.0);
    for overrides in [true, false] {
        let mut sum = Vec4::ZERO;
        for (volume, cubes) in
            volumes.iter().zip(cubes).filter(|(volume, _)| (volume.header.overrides != 0) == overrides)
        {
            let local = volume.header.frame.local(point);
            sum += volume.nits_at(cubes, local, normal).extend(1.0) * volume.weight(local);
        }
        diffuse_nits += sum.truncate() * (left / sum.w.max(1.0));
        left *= 1.0 - sum.w.min(1.0);
    }
    GiSample { diffuse_nits, sky_share: left, occlusion: 0.0 }
}
