//! The light that arrives from beyond the scene. The sun is never part of it.

mod atmosphere;
mod moon;
mod picture;

use std::sync::Arc;

use glam::Vec3;

use crate::color::is_amount;
use crate::error::require;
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
    /// The clear sky with a moon, which lights it too. [`Sky::main_light`] gives the [`Sun`] that belongs to it.
    Moonlit {
        /// A unit vector towards the sun, which may have set. It decides the moon's phase.
        sun: Vec3,
        /// One towards the moon.
        moon: Vec3,
    },
}

/// Panoramas are equal when they are the same allocation, so that comparing is cheap every frame.
impl PartialEq for Sky {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Clear, Self::Clear) => true,
            (Self::Uniform(a), Self::Uniform(b)) => a == b,
            (Self::Image(a), Self::Image(b)) => Arc::ptr_eq(a, b),
            (Self::Moonlit { sun, moon }, Self::Moonlit { sun: other_sun, moon: other_moon }) => {
                (sun, moon) == (other_sun, other_moon)
            }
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
            &Self::Moonlit { sun, moon } => {
                Arc::new(SkyImage::from_fn([512, 256], |view| moonlit_nits(view, sun, moon)))
            }
        }
    }

    /// For [`Self::Moonlit`]: the sun while it is up, and else the moon.
    #[doc(alias = "moonlight")]
    pub fn main_light(&self) -> Option<Sun> {
        let &Self::Moonlit { sun, moon } = self else { return None };
        let moonlight = || Sun::new(moon, atmosphere::sun_lux(moon) * moon::share(sun, moon));
        Some(if sun.y >= 0.0 { Sun::daylight(sun) } else { moonlight() })
    }

    /// For [`Self::Moonlit`]: the moon's illuminance over the sun's, the luminance of its lit part, and the sky's
    /// straight up.
    #[doc(hidden)]
    pub fn moon_levels(&self) -> Option<(f32, Vec3, Vec3)> {
        let &Self::Moonlit { sun, moon } = self else { return None };
        Some((moon::share(sun, moon), moon::lit_nits(sun, moon), moonlit_nits(Vec3::Y, sun, moon)))
    }

    /// What the moon's disc adds along a unit vector.
    #[doc(hidden)]
    pub fn moon_nits(&self, view: Vec3) -> Vec3 {
        let &Self::Moonlit { sun, moon } = self else { return Vec3::ZERO };
        moon::disc_nits(view, sun, moon)
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        match self {
            Self::Uniform(nits) => {
                require(is_amount(*nits), || format!("the sky's luminance is {nits} cd/m²"))
            }
            Self::Moonlit { sun, moon } => require(sun.is_normalized() && moon.is_normalized(), || {
                format!("the directions of the sun and the moon, {sun} and {moon}, are not both unit vectors")
            }),
            Self::Clear | Self::Image(_) => Ok(()),
        }
    }
}

fn moonlit_nits(view: Vec3, sun: Vec3, moon: Vec3) -> Vec3 {
    atmosphere::radiance(view, sun) + atmosphere::radiance(view, moon) * moon::share(sun, moon)
}

impl Sun {
    /// The real sun seen from the ground through [`Sky::Clear`]: dimmer and redder as it sinks.
    pub fn daylight(direction: Vec3) -> Self {
        let direction = direction.normalize_or_zero();
        Self { direction, lux: atmosphere::sun_lux(direction), visible_disc: true }
    }
}
