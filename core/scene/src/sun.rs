use glam::Vec3;

use crate::SceneError;
use crate::color::is_amount;
use crate::error::require;

/// The main directional light, which has cascaded shadows. [`crate::Light::directional`] makes more.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sun {
    /// A unit vector towards the sun.
    pub direction: Vec3,
    /// Illuminance times colour, on a surface that faces it.
    pub lux: Vec3,
    /// Whether the camera sees its disc in the sky.
    pub visible_disc: bool,
}

impl Sun {
    /// No sun.
    pub const NONE: Self = Self { direction: Vec3::Y, lux: Vec3::ZERO, visible_disc: false };

    /// A sun with no disc. `direction` need not be a unit vector.
    pub fn new(direction: Vec3, lux: Vec3) -> Self {
        Self { direction: direction.normalize_or_zero(), lux, visible_disc: false }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        require(self.direction.is_normalized(), || {
            format!("the sun's direction {} is no unit vector", self.direction)
        })?;
        require(is_amount(self.lux), || format!("the sun's illuminance is {} lux", self.lux))
    }
}
