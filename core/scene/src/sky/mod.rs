//! The light that arrives from beyond the scene. The sun is never part of it.

mod atmosphere;
mod picture;

use std::sync::Arc;

use glam::Vec3;

use crate::error::require;
use crate::light::is_amount;
use crate::{SceneError, Sun};
pub use atmosphere::ATMOSPHERE_CONSTANTS;
pub use picture::SkyImage;

/// What a ray that leaves the scene sees.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Sky {
    /// The Earth's cloudless atmosphere over grey ground. It follows the sun's direction, not its
    /// strength; [`Sun::daylight`] gives the sun that belongs to it.
    #[default]
    Clear,
    /// The same luminance in every direction, in cd/m².
    Uniform(Vec3),
    /// A panorama.
    Image(Arc<SkyImage>),
}

/// Panoramas are equal when they are the same allocation, so that comparing is cheap every frame.
impl PartialEq for Sky {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Clear, Self::Clear) => true,
            (Self::Uniform(a), Self::Uniform(b)) => a == b,
            (Self::Image(a), Self::Image(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Sky {
    /// No sky light.
    pub const BLACK: Self = Self::Uniform(Vec3::ZERO);

    /// The sky as a panorama in cd/m², for sampling on the CPU.
    pub fn to_image(&self, sun: &Sun) -> Arc<SkyImage> {
        match self {
            Self::Clear => {
                Arc::new(SkyImage::from_fn([512, 256], |view| atmosphere::radiance(view, sun.direction)))
            }
            Self::Uniform(nits) => Arc::new(SkyImage::from_fn([16, 8], |_| *nits)),
            Self::Image(image) => image.clone(),
        }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        match self {
            Self::Uniform(nits) => {
                require(is_amount(*nits), || format!("the sky's luminance is {nits} cd/m²"))
            }
            Self::Clear | Self::Image(_) => Ok(()),
        }
    }
}

impl Sun {
    /// The real sun seen from the ground through [`Sky::Clear`]: dimmer and redder as it sinks.
    pub fn daylight(direction: Vec3) -> Self {
        let direction = direction.normalize_or_zero();
        Self { direction, lux: atmosphere::sun_lux(direction), visible_disc: true }
    }
}
