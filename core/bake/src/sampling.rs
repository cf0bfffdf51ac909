//! Well-spread points, directions and discrete distributions.

use std::f32::consts::TAU;

use glam::{Mat3, Vec2, Vec3};

/// Mixes the bits of `value`.
pub(crate) fn hash(value: u32) -> u32 {
    let mixed = (value ^ value >> 16).wrapping_add(0x9E37_79B9).wrapping_mul(0x7FEB_352D);
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x846C_A68B);
    mixed ^ mixed >> 16
}

/// In [0, 1).
pub(crate) fn unit_float(bits: u32) -> f32 {
    (bits >> 8) as f32 / (1 << 24) as f32
}

/// A point of the unit square that depends only on `seed`.
pub(crate) fn seeded_point(seed: u32) -> Vec2 {
    Vec2::new(unit_float(hash(seed)), unit_float(hash(!seed)))
}

/// Point `index` of a Fibonacci lattice in the unit square. A random `shift` makes it unbiased.
pub(crate) fn lattice_point(index: u32, count: u32, shift: Vec2) -> Vec2 {
    let turn = unit_float(index.wrapping_mul(0x9E37_79B9)) + shift.y;
    Vec2::new((index as f32 + shift.x) / count as f32, if turn < 1.0 { turn } else { turn - 1.0 })
}

/// For choosing among probes. Their indices follow the compression, which any change of the light shuffles.
pub(crate) fn hash_of_place(position: Vec3) -> u32 {
    position.to_array().iter().fold(0, |sum, part| hash(sum ^ part.to_bits()))
}

/// Uniform over the sphere.
pub(crate) fn sphere_direction(point: Vec2) -> Vec3 {
    let y = 1.0 - 2.0 * point.x;
    let around = Vec2::from_angle(TAU * point.y) * (1.0 - y * y).max(0.0).sqrt();
    Vec3::new(around.x, y, around.y)
}

/// Denser by the cosine to +Z.
pub(crate) fn cosine_direction(point: Vec2) -> Vec3 {
    (Vec2::from_angle(TAU * point.y) * point.x.sqrt()).extend((1.0 - point.x).max(1e-8).sqrt())
}

/// A rotation that takes +Z to `normal`.
pub(crate) fn frame_around(normal: Vec3) -> Mat3 {
    let (tangent, bitangent) = normal.any_orthonormal_pair();
    Mat3::from_cols(tangent, bitangent, normal)
}

/// Picks indices in proportion to their weights.
pub(crate) struct Distribution {
    running_sums: Vec<f64>,
}

impl Distribution {
    pub(crate) fn new(weights: impl Iterator<Item = f32>) -> Self {
        let sums = weights.scan(0.0, |sum, weight| {
            *sum += f64::from(weight);
            Some(*sum)
        });
        Self { running_sums: sums.collect() }
    }

    pub(crate) fn total(&self) -> f32 {
        self.running_sums.last().map_or(0.0, |&total| total as f32)
    }

    /// An index, and what is left of `random` as a fresh number in [0, 1].
    pub(crate) fn sample(&self, random: f32) -> Option<(usize, f32)> {
        let target = f64::from(random) * self.running_sums.last()?;
        let index = self.running_sums.partition_point(|&sum| sum <= target);
        let start = index.checked_sub(1).map_or(0.0, |before| self.running_sums[before]);
        Some((index, ((target - start) / (self.running_sums.get(index)? - start)) as f32))
    }
}
