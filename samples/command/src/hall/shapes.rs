//! The few kinds of solid that the hall is made of.

use std::f32::consts::TAU;

use glam::{Affine3A, Vec2, Vec3};
use kajo_scene::{Mesh, Vertex};

/// Neighbouring faces that turn by less than this are shaded as one curve.
const SMOOTH_COSINE: f32 = 0.8;

/// Adds to one mesh, in a rigid frame.
pub(super) struct Pen<'a> {
    pub(super) mesh: &'a mut Mesh,
    pub(super) frame: Affine3A,
}

/// Points on a circle, from one angle to another.
pub(super) fn arc(center: Vec2, radius: f32, [from_rad, to_rad]: [f32; 2], segments: u32) -> Vec<Vec2> {
    let angle = |index| from_rad + (to_rad - from_rad) * index as f32 / segments as f32;
    (0..=segments).map(|index| center + Vec2::from_angle(angle(index)) * radius).collect()
}

/// For each segment of a line, the normals at its two ends. They point to the right of the line.
fn normals_along(line: &[Vec2]) -> Vec<[Vec2; 2]> {
    let flat = Vec::from_iter(line.windows(2).map(|ends| -(ends[1] - ends[0]).normalize().perp()));
    let blended = |own: Vec2, other: Option<&Vec2>| match other {
        Some(&other) if own.dot(other) > SMOOTH_COSINE => (own + other).normalize(),
        _ => own,
    };
    let ends = |(index, &own): (usize, &Vec2)| {
        [blended(own, flat[..index].last()), blended(own, flat.get(index + 1))]
    };
    flat.iter().enumerate().map(ends).collect()
}

impl Pen<'_> {
    /// A quad, wound to agree with its normals. Its texture coordinates are world metres, projected
    /// along the nearest axis.
    fn quad(&mut self, corners: [(Vec3, Vec3); 4]) {
        let mut corners = corners.map(|(position, normal)| {
            (self.frame.transform_point3(position), self.frame.transform_vector3(normal))
        });
        let facing: Vec3 = corners.iter().map(|corner| corner.1).sum();
        if (corners[2].0 - corners[0].0).cross(corners[3].0 - corners[1].0).dot(facing) < 0.0 {
            corners.reverse();
        }
        let (across, up) =
            [(Vec3::Z, Vec3::Y), (Vec3::X, Vec3::Z), (Vec3::X, Vec3::Y)][facing.abs().max_position()];
        self.push(corners.map(|(position, normal)| {
            let mut vertex = Vertex::new(position, normal, [position.dot(across), -position.dot(up)]);
            let tangent = across.reject_from(normal).normalize_or(up);
            vertex.tangent = tangent.extend(normal.cross(tangent).dot(up).signum()).into();
            vertex
        }));
    }

    fn flat_quad(&mut self, corners: [Vec3; 4], normal: Vec3) {
        self.quad(corners.map(|corner| (corner, normal)));
    }

    fn push(&mut self, corners: [Vertex; 4]) {
        let first = self.mesh.vertices.len() as u32;
        for triangle in [[0, 1, 2], [0, 2, 3]] {
            let [a, b, c] = triangle.map(|corner| corners[corner].position);
            // A quad that meets an axis is only a triangle.
            if (b - a).cross(c - a).length_squared() > 1e-14 {
                self.mesh.indices.extend(triangle.map(|corner| first + corner as u32));
            }
        }
        self.mesh.vertices.extend(corners);
    }

    /// A box between two opposite corners.
    pub(super) fn block(&mut self, a: [f32; 3], b: [f32; 3]) {
        let (min, max) = (Vec3::from(a).min(b.into()), Vec3::from(a).max(b.into()));
        let edge = |y| [Vec2::new(min.x, y), Vec2::new(max.x, y)];
        self.slab(&edge(min.y), &edge(max.y), [min.z, max.z]);
    }

    /// The shape between two lines of as many points, each from left to right, extruded along Z.
    pub(super) fn slab(&mut self, lower: &[Vec2], upper: &[Vec2], [back, front]: [f32; 2]) {
        for (low, high) in lower.windows(2).zip(upper.windows(2)) {
            for (z, normal) in [(back, Vec3::NEG_Z), (front, Vec3::Z)] {
                self.flat_quad([low[0], low[1], high[1], high[0]].map(|point| point.extend(z)), normal);
            }
        }
        let last = lower.len() - 1;
        let mut outline = vec![lower.to_vec(), upper.iter().rev().copied().collect()];
        if lower[0].distance(lower[last]) > 1e-4 {
            outline.extend([vec![lower[last], upper[last]], vec![upper[0], lower[0]]]);
        }
        for line in outline {
            for (ends, [from, to]) in line.windows(2).zip(normals_along(&line)) {
                let corners = [
                    (ends[0], back, from),
                    (ends[1], back, to),
                    (ends[1], front, to),
                    (ends[0], front, from),
                ];
                self.quad(corners.map(|(point, z, normal)| (point.extend(z), normal.extend(0.0))));
            }
        }
    }

    /// Part of a ring in the XY plane, clockwise from one angle to another, extruded along Z.
    pub(super) fn ring(&mut self, center: Vec2, radii: [f32; 2], angles_rad: [f32; 2], depths: [f32; 2]) {
        let segments = ((angles_rad[0] - angles_rad[1]) * (4.0 + 2.0 * radii[0])).ceil() as u32;
        let [inner, outer] = radii.map(|radius| arc(center, radius, angles_rad, segments));
        self.slab(&inner, &outer, depths);
    }

    /// Turns a profile of radii and heights, listed upwards on the outside, about the Y axis at `foot`.
    pub(super) fn lathe(&mut self, foot: Vec3, profile: &[Vec2], sides: u32) {
        let turned = |point: Vec2, side: u32| {
            let way = Vec2::from_angle((side % sides) as f32 / sides as f32 * TAU);
            Vec3::new(way.x * point.x, point.y, way.y * point.x)
        };
        for (ends, normals) in profile.windows(2).zip(normals_along(profile)) {
            for side in 0..sides {
                let corners = [(0, side), (0, side + 1), (1, side + 1), (1, side)];
                self.quad(
                    corners.map(|(end, side)| (foot + turned(ends[end], side), turned(normals[end], side))),
                );
            }
        }
    }

    pub(super) fn ball(&mut self, center: Vec3, radius: f32, sides: u32) {
        self.lathe(center, &arc(Vec2::ZERO, radius, [-TAU / 4.0, TAU / 4.0], sides / 2), sides);
    }

    /// A straight rod with open ends, and a radius at each.
    pub(super) fn rod(&mut self, from: Vec3, to: Vec3, radii: [f32; 2]) {
        let (way, length) = (to - from).normalize_and_length();
        let frame = self.frame
            * Affine3A::from_rotation_translation(glam::Quat::from_rotation_arc(Vec3::Y, way), from);
        let profile = [Vec2::new(radii[0], 0.0), Vec2::new(radii[1], length)];
        Pen { mesh: self.mesh, frame }.lathe(Vec3::ZERO, &profile, if radii[0] < 0.02 { 5 } else { 10 });
    }

    /// A square that shows a whole texture, with the middle of its bottom edge at `foot`.
    pub(super) fn card(&mut self, foot: Vec3, up: Vec3, right: Vec3, tint: Vec3) {
        let normal = self.frame.transform_vector3(right.cross(up).normalize());
        self.push([[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]].map(|[u, v]| {
            let position = self.frame.transform_point3(foot + right * (u - 0.5) + up * (1.0 - v));
            let mut vertex = Vertex::new(position, normal, [u, v]);
            vertex.color = tint.extend(1.0).to_array().map(|part| (part * 65535.0) as u16);
            vertex
        }));
    }
}
