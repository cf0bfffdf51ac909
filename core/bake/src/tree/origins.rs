//! Where a fine probe's rays start. Half a metre from a wall, a probe sees a window that the wall does not. So
//! each ray starts on one of the surfaces that the probe lights, chosen by its area and by how squarely it
//! faces that way. The probe then holds the mean light of those surfaces, as a lightmap's texel does.

use glam::{Vec3, Vec4};

use crate::sampling::Distribution;
use crate::tuning::TUNING;

const COUNT: usize = TUNING.links.surface_origins;
const OWN_WEIGHT: f32 = TUNING.links.own_origin_weight * COUNT as f32;

/// A point just off a surface that a probe lights.
#[derive(Clone, Copy)]
pub(super) struct Receiver {
    pub position: Vec3,
    pub normal: Vec3,
}

/// The probe's own position serves the directions that none of its surfaces face.
pub(super) struct Origins {
    own: Vec3,
    /// Of equal weight.
    receivers: Vec<Receiver>,
    /// Their normals, four at a time and by axis. Zero if there are none.
    normals: [[Vec4; 3]; COUNT / 4],
}

impl Origins {
    pub(super) fn new(own: Vec3, weighted: &[(Receiver, f32)]) -> Self {
        let by_weight = Distribution::new(weighted.iter().map(|one| one.1));
        let pick = |index: usize| Some(weighted[by_weight.sample((index as f32 + 0.5) / COUNT as f32)?.0].0);
        let receivers = Vec::from_iter((0..COUNT).filter_map(pick));
        let normal = |index: usize| receivers.get(index).map_or(Vec3::ZERO, |receiver| receiver.normal);
        let four = |group: usize| {
            [0, 1, 2].map(|axis| [0, 1, 2, 3].map(|lane| normal(4 * group + lane)[axis]).into())
        };
        Self { own, normals: std::array::from_fn(four), receivers }
    }

    /// The running sums of the receivers' weights, and the total with its own.
    #[inline]
    fn running_weights(&self, direction: Vec3) -> ([Vec4; COUNT / 4], f32) {
        let (mut sums, mut before) = ([Vec4::ZERO; COUNT / 4], 0.0);
        for (sums, [x, y, z]) in sums.iter_mut().zip(self.normals) {
            let weights = (x * direction.x + y * direction.y + z * direction.z).max(Vec4::ZERO);
            let pairs = weights + Vec4::new(0.0, weights.x, weights.y, weights.z);
            *sums = pairs + Vec4::new(0.0, 0.0, pairs.x, pairs.y) + before;
            before = sums.w;
        }
        (sums, before + OWN_WEIGHT)
    }

    /// The origin of a ray along `direction`, for a `random` from 0 to 1.
    #[inline]
    pub(super) fn for_ray(&self, direction: Vec3, random: f32) -> Vec3 {
        let (sums, total) = self.running_weights(direction);
        let is_past = sums
            .iter()
            .rev()
            .fold(1, |mask, sums| mask << 4 | sums.cmpgt(Vec4::splat(random * total)).bitmask());
        self.position(is_past.trailing_zeros() as usize)
    }

    /// Whether it has surfaces, and all of them face away from a direction.
    #[inline]
    pub(super) fn is_behind(&self, direction: Vec3) -> bool {
        let cosines = self.normals.map(|[x, y, z]| x * direction.x + y * direction.y + z * direction.z);
        cosines.into_iter().fold(Vec4::MIN, Vec4::max).cmplt(Vec4::ZERO).all()
    }

    /// Where to sample an emitter from. Half go to its own position, which serves up to half of all directions alone.
    pub(super) fn for_emitter(&self, random: f32) -> Vec3 {
        self.position((2.0 * random * self.receivers.len() as f32) as usize)
    }

    /// The chance of one of its origins for a sample of an emitter, over that for a ray in the same direction.
    pub(super) fn density_scale(&self, origin: Vec3, direction: Vec3) -> f32 {
        let (chance, weight) = match self.receivers.iter().find(|receiver| receiver.position == origin) {
            Some(receiver) => (0.5 / self.receivers.len() as f32, receiver.normal.dot(direction)),
            None => (if self.receivers.is_empty() { 1.0 } else { 0.5 }, OWN_WEIGHT),
        };
        chance * self.running_weights(direction).1 / weight.max(1e-12)
    }

    /// The index past the last receiver is the probe's own position.
    fn position(&self, index: usize) -> Vec3 {
        self.receivers.get(index).map_or(self.own, |receiver| receiver.position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{seeded_point, sphere_direction};

    #[test]
    fn rays_and_samples_of_emitters_weigh_the_origins_alike() {
        let at = |x: f32, normal| Receiver { position: Vec3::X * x, normal };
        let origins = Origins::new(Vec3::X * 10.0, &[(at(1.0, Vec3::Y), 3.0), (at(4.0, Vec3::Z), 1.0)]);
        let randoms = || (0..3200).map(|index| (index as f32 + 0.5) / 3200.0);
        for direction in (0..20).map(|seed| sphere_direction(seeded_point(seed))) {
            let by_rays: f32 = randoms().map(|random| origins.for_ray(direction, random).x).sum();
            let by_samples: f32 = randoms()
                .map(|random| origins.for_emitter(random))
                .map(|from| from.x / origins.density_scale(from, direction))
                .sum();
            assert!((by_rays / by_samples - 1.0).abs() < 0.01, "{by_rays} against {by_samples}");
        }
    }
}
