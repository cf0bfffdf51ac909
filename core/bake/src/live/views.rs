//! Whether two points see the same things. Near a doorway, points that are close together and in sight of each other
//! need not, and one that stood in for the other would carry a bright room's light into a dark one.

use glam::{Vec2, Vec3};

use super::rays::Rays;
use super::sees;
use crate::sampling::{cosine_direction, frame_around, lattice_point};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// A few rays from a point: each one's direction, and a point just before its end.
pub(super) struct View(Vec<[Vec3; 2]>);

fn before(hit: &Hit) -> Vec3 {
    hit.position + hit.normal * 0.01
}

impl View {
    pub(super) fn of_probe(rays: &Rays) -> Self {
        let even = &rays.met[..rays.count - rays.escaped.len()];
        let chosen = even.iter().step_by(rays.count.div_ceil(2 * TUNING.live.view_rays as usize));
        Self(chosen.map(|ray| [ray.direction, before(&ray.hit)]).collect())
    }

    pub(super) fn of_surface(tracer: &Tracer, point: Vec3, normal: Vec3) -> Self {
        let (frame, count) = (frame_around(normal), TUNING.live.view_rays);
        let ray = |index| {
            let direction = frame * cosine_direction(lattice_point(index, count, Vec2::splat(0.5)));
            tracer.cast(point, direction, f32::MAX).map(|hit| [direction, before(&hit)])
        };
        Self((0..count).filter_map(ray).collect())
    }

    /// The share of it that lights a surface and is in sight of that too, by the cosine.
    pub(super) fn shared(&self, tracer: &Tracer, point: Vec3, normal: Vec3) -> f32 {
        let (mut seen, mut all) = (1e-3, 1e-3);
        for &[direction, end] in &self.0 {
            let cosine = direction.dot(normal);
            if cosine > 0.1 {
                all += cosine;
                seen += if sees(tracer, point, end) { cosine } else { 0.0 };
            }
        }
        seen / all
    }
}
