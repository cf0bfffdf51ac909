//! The parts of triangles that lie in a box.

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::Bounds;

use crate::trace::{Tracer, Triangle};
use crate::tuning::TUNING;

/// A triangle cut by six planes has at most nine corners. Rounding can add a few.
const MAX_CORNERS: usize = 12;

/// The convex part of a triangle that is inside a box.
pub(crate) struct ClippedTriangle {
    pub triangle: Triangle,
    corners: [Vec3; MAX_CORNERS],
    count: usize,
}

impl ClippedTriangle {
    pub(crate) fn new(triangle: &Triangle, bounds: Bounds) -> Option<Self> {
        let extent = Bounds::around(triangle.corners);
        if extent.min.cmpgt(bounds.max).any() || extent.max.cmplt(bounds.min).any() {
            return None;
        }
        let mut piece = Self { triangle: *triangle, corners: [Vec3::ZERO; MAX_CORNERS], count: 3 };
        piece.corners[..3].copy_from_slice(&triangle.corners);
        for axis in 0..3 {
            if extent.min[axis] < bounds.min[axis] {
                piece.keep(|point| point[axis] - bounds.min[axis]);
            }
            if extent.max[axis] > bounds.max[axis] {
                piece.keep(|point| bounds.max[axis] - point[axis]);
            }
        }
        (piece.count >= 3).then_some(piece)
    }

    fn keep(&mut self, inside_by: impl Fn(Vec3) -> f32) {
        let (corners, count) = (self.corners, std::mem::take(&mut self.count));
        for index in 0..count {
            let (from, to) = (corners[index], corners[(index + 1) % count]);
            let (a, b) = (inside_by(from), inside_by(to));
            let crossing = ((a < 0.0) != (b < 0.0)).then(|| from.lerp(to, a / (a - b)));
            for corner in [(a >= 0.0).then_some(from), crossing].into_iter().flatten() {
                self.corners[self.count.min(MAX_CORNERS - 1)] = corner;
                self.count = (self.count + 1).min(MAX_CORNERS);
            }
        }
    }

    pub(crate) fn corners(&self) -> &[Vec3] {
        &self.corners[..self.count]
    }

    pub(crate) fn area(&self) -> f32 {
        let first = self.corners[0];
        self.corners()[1..]
            .windows(2)
            .map(|pair| 0.5 * (pair[0] - first).cross(pair[1] - first).length())
            .sum()
    }

    pub(crate) fn center(&self) -> Vec3 {
        self.corners().iter().sum::<Vec3>() / self.count as f32
    }

    /// Maps the unit square onto it, roughly evenly.
    pub(crate) fn point_at(&self, random: Vec2) -> Vec3 {
        let around = random.y * self.count as f32;
        let [from, to] = [0, 1].map(|step| self.corners[(around as usize + step) % self.count]);
        self.center().lerp(from.lerp(to, around.fract()), random.x.sqrt())
    }
}

pub(crate) fn triangles_in(tracer: &Tracer, bounds: Bounds) -> Vec<ClippedTriangle> {
    tracer.near(bounds).filter_map(|triangle| ClippedTriangle::new(&triangle, bounds)).collect()
}

/// Sums the weights of planes that are nearly the same.
pub(crate) struct PlaneHistogram {
    min_cosine: f32,
    tolerance: f32,
    planes: Vec<(Vec4, f32)>,
}

impl PlaneHistogram {
    pub(crate) fn new(min_cosine: f32, tolerance: f32) -> Self {
        Self { min_cosine, tolerance, planes: Vec::new() }
    }

    pub(crate) fn add(&mut self, normal: Vec3, point: Vec3, weight: f32) {
        let is_same = |(plane, _): &&mut (Vec4, f32)| {
            plane.truncate().dot(normal) > self.min_cosine
                && plane.dot(point.extend(1.0)).abs() < self.tolerance
        };
        let plane = (normal.extend(-normal.dot(point)), weight);
        if let Some(known) = self.planes.iter_mut().find(is_same) {
            known.1 += weight;
        } else if self.planes.len() < TUNING.validity.max_planes {
            self.planes.push(plane);
        } else if let Some(lightest) =
            self.planes.iter_mut().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|old| old.1 < weight)
        {
            *lightest = plane;
        }
    }

    /// The planes and their weights, heaviest first.
    pub(crate) fn ranked(mut self) -> Vec<(Vec4, f32)> {
        self.planes.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.planes
    }
}
