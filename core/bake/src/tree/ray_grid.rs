//! A probe's rays as a square grid over the sphere, and the parts that a ray is split into.

use std::f32::consts::FRAC_PI_4;

use glam::{Vec2, Vec3};

use super::origins::Origin;
use super::site::Site;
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

/// A direction within the square of one ray of a grid.
pub(super) fn in_square(side: usize, ray: usize, within: Vec2) -> Vec3 {
    square_to_sphere((Vec2::new((ray % side) as f32, (ray / side) as f32) + within) / side as f32)
}

/// Where in its square each part of a split ray goes. The ray itself is the middle one, and is left out.
pub(super) fn split_parts() -> impl Iterator<Item = Vec2> {
    let within = |part: usize| {
        (Vec2::new((part % TUNING.links.split_side) as f32, (part / TUNING.links.split_side) as f32) + 0.5)
            / TUNING.links.split_side as f32
    };
    (0..PARTS).filter(|&part| part != PARTS / 2).map(within)
}

/// Where a ray, or a part of a split one, starts. Those beside each other start far apart, which spreads them
/// evenly over the origins.
pub(super) fn origin_of(site: &Site, side: usize, ray: usize, within: Vec2, direction: Vec3) -> Origin {
    let (ray, side) = (ray as u32, side as u32);
    let place =
        Vec2::new((ray % side) as f32, (ray / side) as f32) + (within - 0.5) * TUNING.links.split_side as f32;
    let turns = (place + 1.0).dot(Vec2::new(0.754_877_7, 0.569_840_3));
    // Without SSE 4.1, `fract` is a call.
    site.origins.for_ray(direction, turns - turns as i32 as f32)
}

/// The four squares beside a ray's. The grid's edges fold onto themselves.
pub(super) fn neighbours(side: usize, ray: usize) -> [usize; 4] {
    let (x, y) = (ray % side, ray / side);
    let (across, down) = (y * side + side - 1 - x, (side - 1 - y) * side + x);
    [
        if x > 0 { ray - 1 } else { down },
        if x + 1 < side { ray + 1 } else { down },
        if y > 0 { ray - side } else { across },
        if y + 1 < side { ray + side } else { across },
    ]
}

/// Windows are small and bright, so the squares along the sky's edge get more rays.
pub(super) fn sky_cover(escaped: &[bool], side: usize, is_clear: impl Fn(usize, Vec2) -> bool) -> Vec<u8> {
    let open = escaped.iter().filter(|&&escaped| escaped).count();
    if open == 0 {
        return Vec::new();
    }
    // With this much sky in view, its edge hardly matters.
    let is_sparse = open < 200;
    let cover = |ray: usize| {
        let open_neighbours = neighbours(side, ray).iter().filter(|&&other| escaped[other]).count();
        if !is_sparse || open_neighbours == 0 || open_neighbours == 4 {
            return if escaped[ray] { 255 } else { 0 };
        }
        let clear = usize::from(escaped[ray]) + split_parts().filter(|&within| is_clear(ray, within)).count();
        (clear * 255 / PARTS) as u8
    };
    (0..escaped.len()).map(cover).collect()
}
