//! Exposure values, and the camera's ways of choosing one.

use std::ops::RangeInclusive;

use crate::SceneError;
use crate::error::within;

pub(crate) const EV100_RANGE: RangeInclusive<f32> = -20.0..=30.0;
/// What a reflected-light meter with the usual constant of 12.5 reads as EV100 0.
const NITS_AT_ZERO_EV: f32 = 0.125;

/// The luminance in cd/m² that a meter reads as this EV100. Artists give emission this way.
pub fn nits_from_ev100(ev100: f32) -> f32 {
    NITS_AT_ZERO_EV * ev100.exp2()
}

/// What a meter reads for this luminance.
pub fn ev100_from_nits(nits: f32) -> f32 {
    (nits / NITS_AT_ZERO_EV).log2()
}

/// What cd/m² are multiplied by at this EV100, so that a sensor saturates at one.
#[doc(hidden)]
pub fn exposure_scale(ev100: f32) -> f32 {
    1.0 / (1.2 * ev100.exp2())
}

/// How bright the picture is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Exposure {
    /// Follows the picture's mean log luminance.
    #[default]
    Automatic,
    /// An exposure value at ISO 100, -20 to 30. A sunny day is about 15, and a lit room 6.
    Ev100(f32),
    /// A real camera's settings.
    Physical {
        /// The focal length over the aperture's diameter, 0.5 to 128.
        f_stop: f32,
        /// How long the shutter is open, 0.000001 to 3,600.
        shutter_s: f32,
        /// The sensor's sensitivity, 1 to 10,000,000.
        iso: f32,
    },
    /// Follows the mean exposure of the zones and decals that the picture shows, whatever their light.
    /// When it shows none, and the camera is in none, this is the same as `Automatic`.
    Zones,
}

impl Exposure {
    /// Its EV100, unless that depends on the picture.
    pub fn fixed_ev100(&self) -> Option<f32> {
        match *self {
            Self::Ev100(ev100) => Some(ev100),
            Self::Physical { f_stop, shutter_s, iso } => {
                Some((f_stop * f_stop / shutter_s * 100.0 / iso).log2())
            }
            Self::Automatic | Self::Zones => None,
        }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        if let Self::Physical { f_stop, shutter_s, iso } = *self {
            within("f_stop", f_stop, 0.5..=128.0)?;
            within("shutter_s", shutter_s, 1e-6..=3600.0)?;
            within("iso", iso, 1.0..=1e7)?;
        }
        self.fixed_ev100().map_or(Ok(()), |ev100| within("ev100", ev100, EV100_RANGE))
    }
}
