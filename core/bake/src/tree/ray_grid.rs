//! A probe's rays as a square grid over the sphere, and the parts that a ray is split into.

use std::f32::consts::FRAC_PI_4;

use glam::{Vec2, Vec3};

use crate::tuning::TUNING;

pub(super) const PARTS: usize = TUNING.links.split_side * TUNING.links.split_side;

/// Clarberg's equal-area map from the unit square to the sphere.
fn square_to_sphere(point: Vec2) -> Vec3 {
    let signed = 2.0 * point - 1.0;
    let (u, v) = signed.abs().into();
    let radius = 1.0 - (1.0 - u - v).abs();
    let around = Vec2::from_angle(FRAC_PI_4 * ((v - u) / radius.max(1e-9) + 1.0))
        * radius
        * (2.0 - radius * radius).sqrt();
    around.copysign(signed).extend((1.0 - radius * radius).copysign(1.0 - u - v))
}

/// One ray of a grid, or one part of a split ray.
#[derive(Clone, Copy)]
pub(super) struct GridRay {
    pub direction: Vec3,
    /// From 0 to 1, for choosing its origin. Those beside each other differ much, which spreads them evenly.
    pub random: f32,
}

/// What all probes with one number of rays share.
pub(super) struct RayGrid {
    side: usize,
    pub rays: Vec<GridRay>,
    /// For each ray, the other parts of its square. The ray itself is the middle one.
    pub parts: Vec<[GridRay; PARTS - 1]>,
    /// The four squares beside each ray's. The grid's edges fold onto themselves.
    pub neighbours: Vec<[usize; 4]>,
}

impl RayGrid {
    /// With about `rays`.
    pub(super) fn new(rays: usize) -> Self {
        let (side, split) = (rays.isqrt().next_multiple_of(2), TUNING.links.split_side);
        let part = |ray: usize, part: usize| {
            let square = Vec2::new((ray % side) as f32, (ray / side) as f32);
            let within = Vec2::new((part % split) as f32, (part / split) as f32) + 0.5;
            let place = square + within - 0.5 * split as f32;
            GridRay {
                direction: square_to_sphere((square + within / split as f32) / side as f32),
                random: (place + 1.0).dot(Vec2::new(0.754_877_7, 0.569_840_3)).fract(),
            }
        };
        let others = |ray| std::array::from_fn(|other| part(ray, other + usize::from(other >= PARTS / 2)));
        let beside = |ray: usize| {
            let (x, y) = (ray % side, ray / side);
            let (across, down) = (y * side + side - 1 - x, (side - 1 - y) * side + x);
            [
                if x > 0 { ray - 1 } else { down },
                if x + 1 < side { ray + 1 } else { down },
                if y > 0 { ray - side } else { across },
                if y + 1 < side { ray + side } else { across },
            ]
        };
        let all = 0..side * side;
        Self {
            side,
            rays: all.clone().map(|ray| part(ray, PARTS / 2)).collect(),
            parts: all.clone().map(others).collect(),
            neighbours: all.map(beside).collect(),
        }
    }

    /// Its rays in blocks of 2x2.
    pub(super) fn blocks(&self) -> impl Iterator<Item = [usize; 4]> {
        let side = self.side;
        let block = move |first: usize| [first, first + 1, first + side, first + side + 1];
        (0..side * side).step_by(2 * side).flat_map(move |row| (row..row + side).step_by(2).map(block))
    }

    /// Each ray's share of sky, in 255ths. Windows are small and bright, so the squares along its edge get more rays.
    pub(super) fn sky_cover(&self, escaped: &[bool], is_clear: impl Fn(&GridRay) -> bool) -> Vec<u8> {
        let open = escaped.iter().filter(|&&escaped| escaped).count();
        if open == 0 {
            return Vec::new();
        }
        // With this much sky in view, its edge hardly matters.
        let is_sparse = open < 200.min(escaped.len() / 4);
        let cover = |ray: usize| {
            let open_neighbours = self.neighbours[ray].iter().filter(|&&other| escaped[other]).count();
            if !is_sparse || open_neighbours == 0 || open_neighbours == 4 {
                return if escaped[ray] { 255 } else { 0 };
            }
            let clear =
                usize::from(escaped[ray]) + self.parts[ray].iter().filter(|part| is_clear(part)).count();
            (clear * 255 / PARTS) as u8
        };
        (0..escaped.len()).map(cover).collect()
    }
}
