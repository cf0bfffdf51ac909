//! Picking points on area lights, and meeting them with rays.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};
use kajo_scene::{AreaFace, Light};

use crate::sampling::{lattice_point, seeded_point};

/// The points that one is chosen from. A strip is far brighter near by than at its ends.
const CANDIDATES: u32 = 8;

/// The way from a point to one on an area light.
#[derive(Clone, Copy)]
pub(crate) struct AreaPoint {
    pub direction: Vec3,
    pub distance: f32,
    /// Per steradian, for points that are even over the area that can be seen.
    pub density: f32,
}

/// A light as one point sees it.
pub(crate) struct AreaLight {
    faces: [Option<AreaFace>; 3],
    /// Of those.
    area_m2: f32,
    pub nits: Vec3,
}

impl AreaLight {
    /// `None` for another kind of light.
    pub(crate) fn seen_from(light: &Light, point: Vec3) -> Option<Self> {
        let nits = light.candela * light.area_window(point) / light.projected_area_m2()?;
        let faces = light.faces_from(point);
        Some(Self { faces, area_m2: faces.iter().flatten().map(AreaFace::area_m2).sum(), nits })
    }

    fn point_on(&self, face: &AreaFace, to_point: Vec3) -> AreaPoint {
        let (direction, distance) = to_point.normalize_and_length();
        AreaPoint {
            direction,
            distance,
            density: distance * distance / (self.area_m2 * -direction.dot(face.front)),
        }
    }

    /// Even over its faces. The first coordinate is along a face's longer edge.
    fn point_at(&self, random: Vec2) -> Option<AreaPoint> {
        let mut left_m2 = random.y * self.area_m2;
        let face = self.faces.iter().flatten().find(|face| {
            left_m2 -= face.area_m2();
            left_m2 <= 0.0
        })?;
        let (random, [right, up]) = (random.with_y(-left_m2 / face.area_m2()), face.half_edges);
        let place = match face.is_disc {
            true => Vec2::from_angle(TAU * random.y) * random.x.sqrt(),
            false if right.length_squared() < up.length_squared() => {
                2.0 * Vec2::new(random.y, random.x) - 1.0
            }
            false => 2.0 * random - 1.0,
        };
        Some(self.point_on(face, face.center + right * place.x + up * place.y))
    }

    /// A point, chosen by its light, and an estimate of the solid angle of the whole.
    pub(super) fn sample(&self, seed: u32) -> Option<(AreaPoint, f32)> {
        let candidates: [Option<AreaPoint>; CANDIDATES as usize] = std::array::from_fn(|index| {
            self.point_at(lattice_point(index as u32, CANDIDATES, seeded_point(seed)))
        });
        let total: f32 = candidates.iter().flatten().map(|point| point.density.recip()).sum();
        let mut left = total * seeded_point(seed ^ 0x5EED).x;
        let chosen = candidates.into_iter().flatten().find(|point| {
            left -= point.density.recip();
            left <= 0.0
        });
        Some((chosen?, total / CANDIDATES as f32)).filter(|_| total.is_normal() && total > 0.0)
    }

    pub(crate) fn met(&self, direction: Vec3) -> Option<AreaPoint> {
        self.faces.iter().flatten().find_map(|face| {
            let to_point = direction * (face.center.dot(face.front) / direction.dot(face.front).min(0.0));
            let place = Vec2::from(
                face.half_edges.map(|edge| edge.dot(to_point - face.center) / edge.length_squared()),
            );
            let off_center = if face.is_disc { place.length() } else { place.abs().max_element() };
            (to_point.is_finite() && off_center <= 1.0).then(|| self.point_on(face, to_point))
        })
    }
}
