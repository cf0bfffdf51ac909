//! Fog. A density is the share of light that a metre scatters or absorbs: at 0.03, one sees about 100 m.

use std::f32::consts::PI;

use glam::Vec3;

use crate::error::within;
use crate::{Region, SceneError};

const DENSITIES: std::ops::RangeInclusive<f32> = 0.0..=100.0;

/// The fog that fills the world: an even layer, and one that thins with height.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Deserialize, serde::Serialize),
    serde(default, deny_unknown_fields)
)]
#[non_exhaustive]
#[doc(alias = "participating medium")]
pub struct Fog {
    /// Of the even layer, 0 to 100. Default 0.
    pub density_per_m: f32,
    /// The height at which the even layer ends. The sun has to cross it. Default 20.
    pub top_m: f32,
    /// Of the height fog, at and under `base_m`, 0 to 100. Default 0.
    pub height_density_per_m: f32,
    /// Default 0.
    pub base_m: f32,
    /// The rise over which the height fog thins to 37%, 0.01 to 100,000. Default 4.
    pub falloff_m: f32,
    /// The share of the light that it stops which is scattered, 0 to 1. Default 0.9.
    pub albedo: Vec3,
    /// The mean cosine by which all fog, volumes too, turns light: -0.9 to 0.9. Default 0.3, a little forwards.
    pub anisotropy: f32,
}

/// A box of fog, which adds to the world's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct FogVolume {
    /// Where it is.
    pub region: Region,
    /// 0 to 100.
    pub density_per_m: f32,
    /// As [`Fog::albedo`]. Default 0.9.
    pub albedo: Vec3,
    /// How far inside its faces it reaches its full density, at least 0.001. Default 0.5.
    pub feather_m: f32,
}

impl Default for Fog {
    fn default() -> Self {
        Self {
            density_per_m: 0.0,
            top_m: 20.0,
            height_density_per_m: 0.0,
            base_m: 0.0,
            falloff_m: 4.0,
            albedo: Vec3::splat(0.9),
            anisotropy: 0.3,
        }
    }
}

impl Fog {
    /// Whether there is none.
    pub fn is_clear(&self) -> bool {
        self.density_per_m == 0.0 && self.height_density_per_m == 0.0
    }

    /// The density at a height.
    pub fn density_at(&self, y_m: f32) -> f32 {
        let thinning = (-(y_m - self.base_m).max(0.0) / self.falloff_m).exp();
        self.density_per_m * f32::from(y_m < self.top_m) + self.height_density_per_m * thinning
    }

    /// The density summed along a ray from height `y_m` that rises by `rise` a metre.
    #[doc(hidden)]
    pub fn optical_depth(&self, y_m: f32, rise: f32, distance_m: f32) -> f32 {
        let above = |y: f64| {
            let (height, falloff) = (y - f64::from(self.base_m), f64::from(self.falloff_m));
            f64::from(self.density_per_m) * (f64::from(self.top_m) - y).max(0.0)
                + f64::from(self.height_density_per_m)
                    * (falloff * (-height.max(0.0) / falloff).exp() - height.min(0.0))
        };
        let (y, climb) = (f64::from(y_m), f64::from(rise) * f64::from(distance_m));
        if climb.abs() < 1e-5 {
            return self.density_at(y_m) * distance_m;
        }
        ((above(y) - above(y + climb)) / f64::from(rise)) as f32
    }

    /// Henyey and Greenstein's phase function: the share scattered into a steradian, turned by this cosine.
    #[doc(hidden)]
    pub fn phase(&self, cosine: f32) -> f32 {
        let g = self.anisotropy;
        (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * cosine).powf(1.5))
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.density_per_m /= factor;
        self.height_density_per_m /= factor;
        [self.top_m, self.base_m, self.falloff_m] =
            [self.top_m, self.base_m, self.falloff_m].map(|m| m * factor);
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        within("the fog's density_per_m", self.density_per_m, DENSITIES)?;
        within("the fog's height_density_per_m", self.height_density_per_m, DENSITIES)?;
        within("the fog's top_m", self.top_m, -1e6..=1e6)?;
        within("the fog's base_m", self.base_m, -1e6..=1e6)?;
        within("the fog's falloff_m", self.falloff_m, 0.01..=1e5)?;
        within("the fog's anisotropy", self.anisotropy, -0.9..=0.9)?;
        check_albedo(self.albedo)
    }
}

impl FogVolume {
    /// A box of nearly white fog with soft edges.
    pub fn new(region: Region, density_per_m: f32) -> Self {
        Self { region, density_per_m, albedo: Fog::default().albedo, feather_m: 0.5 }
    }

    /// The density at a point.
    pub fn density_at(&self, point: Vec3) -> f32 {
        self.density_per_m * (self.region.depth_m(point) / self.feather_m).clamp(0.0, 1.0)
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.region.validate()?;
        within("a fog volume's density_per_m", self.density_per_m, DENSITIES)?;
        within("a fog volume's feather_m", self.feather_m, 1e-3..=1e6)?;
        check_albedo(self.albedo)
    }
}

fn check_albedo(albedo: Vec3) -> Result<(), SceneError> {
    albedo.to_array().into_iter().try_for_each(|share| within("the fog's albedo", share, 0.0..=1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn optical_depth_is_the_sum_of_the_density() {
        let fog =
            Fog { density_per_m: 0.02, top_m: 6.0, height_density_per_m: 0.1, base_m: 1.0, ..Fog::default() };
        for (y_m, rise) in [(0.0, 0.7), (9.0, -0.4), (2.0, 0.0), (3.0, 1e-8), (-2.0, -1.0)] {
            let sum: f32 =
                (0..3000).map(|step| fog.density_at(y_m + rise * (step as f32 + 0.5) * 0.01) * 0.01).sum();
            assert!((fog.optical_depth(y_m, rise, 30.0) - sum).abs() < 1e-3, "from {y_m} m at {rise}");
        }
    }
}
