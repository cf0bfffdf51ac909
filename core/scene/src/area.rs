//! The light of rectangles, discs and tubes. hlsl/lighting/area.hlsli is its twin.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use crate::{Light, LightShape};

/// A disc is taken for a polygon of its area.
const DISC_CORNERS: usize = 16;

impl Light {
    /// Half of an area light's width and height, along the first two of its [axes](Self::axes). A tube's length is its
    /// width.
    #[doc(hidden)]
    pub fn half_size_m(&self) -> Option<Vec2> {
        match self.shape {
            LightShape::Rectangle { size_m, .. } => Some(0.5 * size_m),
            LightShape::Disc { radius_m, .. } => Some(Vec2::splat(radius_m)),
            LightShape::Tube { length_m, radius_m, .. } => Some(Vec2::new(0.5 * length_m, radius_m)),
            LightShape::Cuboid { size_m, .. } => Some(0.5 * size_m.truncate()),
            _ => None,
        }
    }

    /// The area that an area light shows from in front, or a cuboid along its Z axis. Its luminance is its `candela` over this.
    pub fn projected_area_m2(&self) -> Option<f32> {
        let filled = if matches!(self.shape, LightShape::Disc { .. }) { PI } else { 4.0 };
        Some(filled * self.half_size_m()?.element_product())
    }

    /// The flat faces of an area light that a point can see, relative to that point. From any side, a tube looks like a
    /// rectangle.
    #[doc(hidden)]
    pub fn faces_from(&self, point: Vec3) -> [Option<AreaFace>; 3] {
        let Some(half) = self.half_size_m() else { return [None; 3] };
        let (mut axes, center) = (self.axes(), self.position - point);
        let face = |center: Vec3, [right, up, front]: [Vec3; 3], half: Vec2| {
            let is_disc = matches!(self.shape, LightShape::Disc { .. });
            (center.dot(front) < 0.0).then_some(AreaFace {
                center,
                half_edges: [right * half.x, up * half.y],
                front,
                is_disc,
            })
        };
        if let LightShape::Cuboid { size_m, .. } = self.shape {
            return [0, 1, 2].map(|turn| {
                let order = [0, 1, 2].map(|axis| (axis + turn) % 3);
                let ([right, up, front], half) =
                    (order.map(|axis| axes[axis]), 0.5 * Vec3::from(order.map(|axis| size_m[axis])));
                let front = front * -center.dot(front).signum();
                face(center + front * half.z, [right, up, front], half.truncate())
            });
        }
        if matches!(self.shape, LightShape::Tube { .. }) {
            axes[2] = (-center).reject_from_normalized(axes[0]).normalize_or(axes[2]);
            axes[1] = axes[0].cross(axes[2]);
        }
        [face(center, axes, half), None, None]
    }

    /// The way to an area light, weighted over its solid angle, and the distance to it that way. Then the lux for each
    /// candela on a surface that faces that way.
    pub(crate) fn area_light_at(&self, point: Vec3) -> Option<(Vec3, f32, f32)> {
        let (area_m2, faces) = (self.projected_area_m2()?, self.faces_from(point));
        let (to_center, center_m) = (self.position - point).normalize_and_length();
        let sum: Vec3 = faces.iter().flatten().map(AreaFace::vector_irradiance).sum();
        let way = sum.normalize_or(to_center);
        let to_plane = |face: &AreaFace| face.center.dot(face.front) / way.dot(face.front).min(-1e-6);
        let distance_m = faces.iter().flatten().map(to_plane).fold(0.0, f32::max);
        Some((
            way,
            if sum == Vec3::ZERO { center_m } else { distance_m.min(center_m) },
            sum.length() / area_m2,
        ))
    }
}

/// A rectangle or a disc, relative to a point that sees it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct AreaFace {
    pub center: Vec3,
    pub half_edges: [Vec3; 2],
    /// A unit vector.
    pub front: Vec3,
    pub is_disc: bool,
}

impl AreaFace {
    pub fn area_m2(&self) -> f32 {
        self.half_edges[0].length() * self.half_edges[1].length() * if self.is_disc { PI } else { 4.0 }
    }

    /// For a luminance of 1, by Lambert's formula.
    fn vector_irradiance(&self) -> Vec3 {
        let ([right, up], distance_m) = (self.half_edges, self.center.length());
        // So far off, the edges' terms would cancel to their rounding.
        if distance_m > 40.0 * (right + up).length() {
            return self.center * (self.area_m2() * -self.center.dot(self.front) / distance_m.powi(4));
        }
        let count = if self.is_disc { DISC_CORNERS } else { 4 };
        let step = TAU / count as f32;
        let radius = if self.is_disc { step / step.sin() } else { 2.0 }.sqrt();
        let corner = |index: usize| {
            let place = Vec2::from_angle(step * (index as f32 + 0.5)) * radius;
            (self.center + right * place.x + up * place.y).normalize()
        };
        let edge = |index: usize| {
            let (from, to) = (corner(index), corner(index + 1));
            let (normal, sine) = from.cross(to).normalize_and_length();
            normal * (0.5 * sine.atan2(from.dot(to)))
        };
        let sum: Vec3 = (0..count).map(edge).sum();
        if sum.dot(self.front) > 0.0 { -sum } else { sum }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn area_lights_give_what_their_closed_forms_do() {
        let lux = |shape, point| {
            let mut light = Light { shape, range_m: Some(1e4), ..Light::point(Vec3::ZERO, Vec3::ONE) };
            light.candela *= light.projected_area_m2().unwrap();
            light.lux_at(point).x
        };
        let (direction, up) = (Vec3::Z, Vec3::Y);
        for distance in [0.05_f32, 0.4, 3.0, 90.0] {
            let disc = lux(LightShape::Disc { direction, radius_m: 0.5 }, direction * distance);
            let square = LightShape::Rectangle { direction, up, size_m: Vec2::ONE };
            let side = 0.5 / 0.5_f32.hypot(distance);
            let endless = LightShape::Tube { axis: Vec3::Y, length_m: 4000.0, radius_m: 0.002 };
            let shares = [
                disc / (PI * side * side),
                lux(square, direction * distance) / (4.0 * side * side.atan()),
                lux(endless, Vec3::X * distance) / (PI * 0.002 / distance),
            ];
            assert!(shares.iter().all(|share| (share - 1.0).abs() < 0.01), "{shares:?} at {distance} m");
            assert_eq!(lux(square, -direction * distance), 0.0);
        }
    }
}
