//! The directions that transport is stored for: rings 10° apart above the horizon, and fewer below.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

/// How many directions there are.
pub const COUNT: usize = 256;
/// Those before this one are above the horizon.
pub const ABOVE_HORIZON: usize = 224;

/// From the top: each ring's elevation and that of its lower edge, in degrees, and its directions.
pub(super) const RINGS: [(f32, f32, usize); 14] = [
    (90.0, 85.0, 1),
    (80.0, 75.0, 7),
    (70.0, 65.0, 13),
    (60.0, 55.0, 18),
    (50.0, 45.0, 23),
    (40.0, 35.0, 28),
    (30.0, 25.0, 31),
    (20.0, 15.0, 34),
    (11.0, 7.0, 35),
    (3.5, 0.0, 34),
    (-8.0, -17.0, 13),
    (-27.0, -40.0, 10),
    (-52.0, -68.0, 7),
    (-75.0, -90.0, 2),
];

/// The patch of sky around one direction.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    /// The direction that transport is exact for.
    pub direction: Vec3,
    /// Its lowest corner, as azimuth in radians and height on the unit sphere.
    pub start: Vec2,
    /// Its size in the same terms. Their product is its solid angle.
    pub size: Vec2,
}

pub(super) fn towards(azimuth: f32, height: f32) -> Vec3 {
    let around = Vec2::from_angle(azimuth) * (1.0 - height * height).max(0.0).sqrt();
    Vec3::new(around.x, height, around.y)
}

impl Bin {
    /// Maps the unit square evenly onto it.
    pub fn direction_at(&self, point: Vec2) -> Vec3 {
        let place = self.start + self.size * point;
        towards(place.x, place.y)
    }
}

/// Every bin, in order.
pub fn all() -> Vec<Bin> {
    let mut bins = Vec::with_capacity(COUNT);
    let mut top = 1.0;
    for (elevation, edge, count) in RINGS {
        let (bottom, step) = (edge.to_radians().sin(), TAU / count as f32);
        bins.extend((0..count).map(|index| Bin {
            direction: towards((index as f32 + 0.5) * step, elevation.to_radians().sin()),
            start: Vec2::new(index as f32 * step, bottom),
            size: Vec2::new(step, top - bottom),
        }));
        top = bottom;
    }
    bins
}

/// The bin that holds a unit vector.
pub fn containing(direction: Vec3) -> usize {
    let elevation = direction.y.clamp(-1.0, 1.0).asin().to_degrees();
    let ring = RINGS[..RINGS.len() - 1].iter().take_while(|ring| ring.1 > elevation).count();
    let place = (direction.z.atan2(direction.x) / TAU + 1.0) * RINGS[ring].2 as f32;
    first_of(ring) + place as usize % RINGS[ring].2
}

pub(super) fn first_of(ring: usize) -> usize {
    RINGS[..ring].iter().map(|ring| ring.2).sum()
}

/// Four weights along a line of bins, for a place between the middle two. The outer ones are negative, which
/// takes back some of the blur: a patch of sun is in one place, and its neighbours' mean is in two.
fn spline(share: f32, sharpness: f32) -> [f32; 4] {
    let [before, after] = [1.0 - share, share].map(|near| sharpness * share * (1.0 - share) * near);
    [-before, 1.0 - share + 2.0 * before - after, share + 2.0 * after - before, -after]
}

/// The nearest bins to a unit vector, at most four, with their weights in a linear interpolation.
pub fn nearest(direction: Vec3) -> impl Iterator<Item = (usize, f32)> {
    interpolated(direction, 0.0).into_iter().filter(|tap| tap.1 > 0.0)
}

/// The bins around a unit vector, with weights that sum to one. A bin may come twice.
pub fn around(direction: Vec3) -> [(usize, f32); 16] {
    interpolated(direction, 0.5)
}

fn interpolated(direction: Vec3, sharpness: f32) -> [(usize, f32); 16] {
    let spline = |share| spline(share, sharpness);
    let elevation = direction.y.clamp(-1.0, 1.0).asin().to_degrees();
    let turn = direction.z.atan2(direction.x) / TAU + 4.0;
    let upper = RINGS[1..RINGS.len() - 1].iter().take_while(|ring| ring.0 > elevation).count();
    let down = ((RINGS[upper].0 - elevation) / (RINGS[upper].0 - RINGS[upper + 1].0)).clamp(0.0, 1.0);
    // The spline needs four rings of nearly even steps, above the horizon.
    let is_even = upper > 0 && RINGS.get(upper + 2).is_some_and(|ring| ring.0 > 0.0);
    let of_rings = if is_even { spline(down) } else { [0.0, 1.0 - down, down, 0.0] };
    std::array::from_fn(|tap| {
        let (ring, next) = ((upper + tap / 4).saturating_sub(1).min(RINGS.len() - 1), tap % 4);
        let (first, count) = (first_of(ring), RINGS[ring].2);
        let place = turn * count as f32 - 0.5;
        (first + (place as usize + next - 1) % count, of_rings[tap / 4] * spline(place.fract())[next])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bins_tile_the_sphere_and_interpolate_their_own_directions() {
        let bins = all();
        assert_eq!(bins.len(), COUNT);
        assert_eq!(bins.iter().filter(|bin| bin.direction.y > 0.0).count(), ABOVE_HORIZON);
        assert!((bins.iter().map(|bin| bin.size.element_product()).sum::<f32>() - 2.0 * TAU).abs() < 1e-3);
        assert!((0..COUNT).all(|index| containing(bins[index].direction_at(Vec2::new(0.1, 0.9))) == index));
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..1000 {
            let direction = towards(random.f32() * TAU, random.f32());
            let mean: Vec3 =
                around(direction).iter().map(|&(bin, weight)| bins[bin].direction * weight).sum();
            assert!(mean.distance(direction) < 0.025, "{direction} {mean}");
        }
    }
}
