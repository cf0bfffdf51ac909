//! Shadow rays in packets. Rays that leave one patch are mostly stopped by the same few triangles, so a packet is first
//! tested against the last large occluders, and only the rays that are left walk the BVH.

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};
use glam::Vec3;

use super::Tracer;
use crate::simd::{LEVEL, WIDTH, lanes};

/// A triangle that looks smaller than this is unlikely to stop another ray.
const MIN_OCCLUDER_SR: f32 = 0.02;

/// The corners of opaque triangles, the latest to stop a ray first.
#[derive(Default)]
pub(crate) struct Occluders(ArrayVec<[Vec3; 3], 6>);

/// By axis, the rays' origins and then their directions.
struct Packet([[f32; WIDTH]; 6]);

impl Packet {
    fn new(rays: &[[Vec3; 2]]) -> Self {
        let mut packet = Self([[0.0; WIDTH]; 6]);
        for (lane, &ray) in rays.iter().enumerate() {
            packet
                .0
                .iter_mut()
                .zip(bytemuck::cast::<_, [f32; 6]>(ray))
                .for_each(|(row, value)| row[lane] = value);
        }
        packet
    }

    /// The lanes that a triangle stops, by Möller and Trumbore's test.
    #[inline(always)]
    fn stopped_by<S: Simd>(&self, simd: S, [a, b, c]: [Vec3; 3]) -> u32 {
        #[inline(always)]
        fn dot<S: Simd>([x, y, z]: [f32x8<S>; 3], other: Vec3) -> f32x8<S> {
            x * other.x + y * other.y + z * other.z
        }
        let [x, y, z, along_x, along_y, along_z] = &self.0;
        let (x, y, z) = (
            f32x8::from_slice(simd, x) - a.x,
            f32x8::from_slice(simd, y) - a.y,
            f32x8::from_slice(simd, z) - a.z,
        );
        let along = [
            f32x8::from_slice(simd, along_x),
            f32x8::from_slice(simd, along_y),
            f32x8::from_slice(simd, along_z),
        ];
        let across = [y * along[2] - z * along[1], z * along[0] - x * along[2], x * along[1] - y * along[0]];
        let normal = (b - a).cross(c - a);
        let scale = f32x8::splat(simd, -1.0) / dot(along, normal);
        let (u, v, distance) =
            (dot(across, c - a) * scale, dot(across, a - b) * scale, dot([x, y, z], normal) * scale);
        (u.simd_gt(0.0) & v.simd_gt(0.0) & (u + v).simd_lt(1.0) & distance.simd_gt(0.0)).to_bitmask() as u32
    }
}

impl Tracer<'_> {
    /// For each origin and direction, whether that ray leaves the scene.
    pub(crate) fn escape(&self, rays: &[[Vec3; 2]], Occluders(occluders): &mut Occluders) -> Vec<bool> {
        let mut escapes = vec![false; rays.len()];
        dispatch!(*LEVEL, simd => for (rays, escapes) in rays.chunks(WIDTH).zip(escapes.chunks_mut(WIDTH)) {
            let (packet, mut left) = (Packet::new(rays), (1_u32 << rays.len()) - 1);
            for index in 0..occluders.len() {
                let stopped = left & packet.stopped_by(simd, occluders[index]);
                if stopped != 0 {
                    left &= !stopped;
                    occluders.swap(index / 2, index);
                }
                if left == 0 {
                    break;
                }
            }
            self.count_rays(rays.len() as u32 - left.count_ones());
            while let Some(lane) = lanes(left).next() {
                left &= left - 1;
                let Some(found) = self.occluder(rays[lane][0], rays[lane][1], f32::MAX) else {
                    escapes[lane] = true;
                    continue;
                };
                let triangle = self.triangle(&found);
                if triangle.is_opaque && triangle.area() > MIN_OCCLUDER_SR * found.distance * found.distance {
                    occluders.truncate(occluders.capacity() - 1);
                    occluders.insert(0, triangle.corners);
                    let stopped = left & packet.stopped_by(simd, triangle.corners);
                    self.count_rays(stopped.count_ones());
                    left &= !stopped;
                }
            }
        });
        escapes
    }
}
