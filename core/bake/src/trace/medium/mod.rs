//! The scene's fog, as rays meet it. Its parts are independent media, so their optical depths add.

mod gathering;

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Vec2, Vec3};
use kajo_scene::{Fog, FogVolume, Scene};

use crate::sampling::frame_around;
use crate::tuning::TUNING;
pub(crate) use gathering::{
    in_scattered_nits, reach_of, tinted_transmittance, transmittance, unless_absorbed,
};

/// In tracer space.
pub(crate) struct Medium {
    pub fog: Fog,
    volumes: Vec<FogVolume>,
}

/// Where a ray was stopped by the fog.
#[derive(Clone, Copy)]
pub(crate) struct Scattering {
    pub distance: f32,
    pub albedo: Vec3,
}

impl Medium {
    pub(super) fn new(scene: &Scene, origin: Vec3) -> Self {
        let (mut fog, mut volumes) = (scene.fog.unwrap_or_default(), scene.fog_volumes.clone());
        (fog.top_m, fog.base_m) = (fog.top_m - origin.y, fog.base_m - origin.y);
        volumes.iter_mut().for_each(|volume| volume.region.center -= origin);
        Self { fog, volumes }
    }

    pub(crate) fn is_clear(&self) -> bool {
        self.fog.is_clear() && self.volumes.is_empty()
    }

    /// The optical depth along a ray, with each part's weighted by a function of its albedo.
    pub(crate) fn depth(&self, from: Vec3, direction: Vec3, reach: f32, weight: impl Fn(Vec3) -> f32) -> f32 {
        let reach = reach.min(TUNING.medium.max_distance_m);
        let in_volume = |volume: &FogVolume| {
            let [enters, leaves] = volume.region.crossing(from, direction)?;
            let step = (leaves.min(reach) - enters).max(0.0) / TUNING.medium.steps_in_a_volume as f32;
            let density =
                |index: u32| volume.density_at(from + direction * (enters + (index as f32 + 0.5) * step));
            Some(
                (0..TUNING.medium.steps_in_a_volume).map(density).sum::<f32>() * step * weight(volume.albedo),
            )
        };
        self.fog.optical_depth(from.y, direction.y, reach) * weight(self.fog.albedo)
            + self.volumes.iter().filter_map(in_volume).sum::<f32>()
    }

    /// The share of light that is neither scattered nor absorbed.
    pub(crate) fn transmittance(&self, from: Vec3, direction: Vec3, reach: f32) -> f32 {
        if self.is_clear() { 1.0 } else { (-self.depth(from, direction, reach, |_| 1.0)).exp() }
    }

    /// Where the fog stops a ray, if it does within `reach`.
    pub(crate) fn scatter(
        &self,
        from: Vec3,
        direction: Vec3,
        reach: f32,
        random: &mut Rng,
    ) -> Option<Scattering> {
        if self.is_clear() {
            return None;
        }
        let free_depth = |random: &mut Rng| -(1.0 - random.f32()).ln();
        let (mut nearest, mut reach, wanted) =
            (None, reach.min(TUNING.medium.max_distance_m), free_depth(random));
        let depth_to = |distance| self.fog.optical_depth(from.y, direction.y, distance);
        if depth_to(reach) > wanted {
            let mut short = 0.0;
            while reach - short > 1e-4 * reach + 1e-6 {
                let middle = 0.5 * (short + reach);
                *if depth_to(middle) > wanted { &mut reach } else { &mut short } = middle;
            }
            reach = 0.5 * (short + reach);
            nearest = Some(Scattering { distance: reach, albedo: self.fog.albedo });
        }
        // Delta tracking: steps as if the whole box had its full density, of which only a share are real.
        for volume in self.volumes.iter().filter(|volume| volume.density_per_m > 0.0) {
            let Some([mut distance, leaves]) = volume.region.crossing(from, direction) else { continue };
            loop {
                distance = (distance + free_depth(random) / volume.density_per_m).next_up();
                if distance >= leaves.min(reach) {
                    break;
                }
                if random.f32() * volume.density_per_m < volume.density_at(from + direction * distance) {
                    (nearest, reach) = (Some(Scattering { distance, albedo: volume.albedo }), distance);
                }
            }
        }
        nearest
    }

    /// A new direction, dense by [`Fog::phase`].
    pub(crate) fn turn(&self, direction: Vec3, random: Vec2) -> Vec3 {
        let (g, even) = (self.fog.anisotropy, 2.0 * random.x - 1.0);
        let cosine = if g.abs() < 1e-3 {
            even
        } else {
            (1.0 + g * g - ((1.0 - g * g) / (1.0 + g * even)).powi(2)) / (2.0 * g)
        };
        let sideways = Vec2::from_angle(TAU * random.y) * (1.0 - cosine * cosine).max(0.0).sqrt();
        (frame_around(direction) * sideways.extend(cosine)).normalize()
    }
}
