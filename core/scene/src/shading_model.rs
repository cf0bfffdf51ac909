//! The shading models of characters.

use glam::{Vec2, Vec3};

use crate::SceneError;
use crate::error::{require, within};

/// What a [`crate::Material`] adds to the standard layers. Cloth needs none: it is sheen, and translucency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum ShadingModel {
    /// Nothing.
    #[default]
    Standard,
    /// Diffuse light spreads under the surface, and shines through thin parts. It also suits wax and marble.
    #[doc(alias = "subsurface scattering", alias = "SSS")]
    Skin {
        /// The shape parameter of Burley's diffusion profile for each channel, 0.00001 to 1. Light travels 2.5 times
        /// as far on average.
        scatter_m: Vec3,
    },
    /// Two anisotropic lobes, for strands that run along V, or across the material's anisotropy.
    Hair {
        /// How far the cuticles tilt the white highlight along the strand, -0.5 to 0.5. The coloured one goes the other way.
        shift_rad: f32,
        /// The share of the diffuse light that goes into the coloured highlight, 0 to 1.
        secondary: f32,
    },
    /// The base colour's texture lies under a cornea, which refracts the view of the iris.
    Eye {
        /// In that texture's coordinates, as is the next.
        iris_center: Vec2,
        /// 0.001 to 1.
        iris_radius: f32,
        /// How far its centre is under the surface, 0 to 1.
        iris_depth_m: f32,
    },
}

impl ShadingModel {
    /// Human skin.
    pub const SKIN: Self = Self::Skin { scatter_m: Vec3::new(0.0026, 0.0009, 0.0005) };
    /// Human hair.
    pub const HAIR: Self = Self::Hair { shift_rad: 0.06, secondary: 0.3 };
    /// A human eye, whose texture has the eyeball's width.
    pub const EYE: Self = Self::Eye { iris_center: Vec2::splat(0.5), iris_radius: 0.25, iris_depth_m: 0.003 };

    pub(crate) fn scale(&mut self, factor: f32) {
        match self {
            Self::Skin { scatter_m } => {
                *scatter_m = (*scatter_m * factor).clamp(Vec3::splat(1e-5), Vec3::ONE)
            }
            Self::Eye { iris_depth_m, .. } => *iris_depth_m = (*iris_depth_m * factor).min(1.0),
            Self::Standard | Self::Hair { .. } => {}
        }
    }

    pub(crate) fn validate(&self) -> Result<(), SceneError> {
        match *self {
            Self::Standard => Ok(()),
            Self::Skin { scatter_m } => {
                scatter_m.to_array().into_iter().try_for_each(|m| within("skin's scatter_m", m, 1e-5..=1.0))
            }
            Self::Hair { shift_rad, secondary } => {
                within("hair's shift_rad", shift_rad, -0.5..=0.5)?;
                within("hair's secondary", secondary, 0.0..=1.0)
            }
            Self::Eye { iris_center, iris_radius, iris_depth_m } => {
                require(iris_center.is_finite(), || format!("an eye's iris_center is {iris_center}"))?;
                within("an eye's iris_radius", iris_radius, 1e-3..=1.0)?;
                within("an eye's iris_depth_m", iris_depth_m, 0.0..=1.0)
            }
        }
    }
}
