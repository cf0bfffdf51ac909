use glam::Vec3;

use crate::SceneError;
use crate::error::require;

/// A light with no stated range ends where it gives this little.
const NEGLIGIBLE_LUX: f32 = 0.002;

/// The luminance of a linear Rec. 709 colour.
pub fn luminance(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

/// Where a light sends its intensity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LightShape {
    /// Everywhere.
    #[default]
    Point,
    /// Into a cone, as in KHR_lights_punctual.
    Spot {
        /// The cone's axis.
        direction: Vec3,
        /// The half angle within which the light is at full strength.
        inner_rad: f32,
        /// The half angle at which it has faded out, at most π/2.
        outer_rad: f32,
    },
}

/// A point or spot light.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Light {
    /// In world space.
    pub position: Vec3,
    /// Luminous intensity times colour.
    pub candela: Vec3,
    /// Where it has faded out. With none, that is where it would give 0.002 lux.
    pub range_m: Option<f32>,
    /// Default point.
    pub shape: LightShape,
    /// Default true.
    pub casts_shadows: bool,
}

impl Light {
    /// A shadowed point light.
    pub fn point(position: Vec3, candela: Vec3) -> Self {
        Self { position, candela, range_m: None, shape: LightShape::Point, casts_shadows: true }
    }

    /// The distance beyond which it lights nothing.
    pub fn reach_m(&self) -> f32 {
        self.range_m.unwrap_or_else(|| (self.candela.max_element() / NEGLIGIBLE_LUX).sqrt())
    }

    /// The cone's axis, scale and offset: the intensity towards a unit vector `d` is multiplied by
    /// the square of `saturate(dot(axis, d) * scale + offset)`.
    pub fn cone(&self) -> (Vec3, f32, f32) {
        match self.shape {
            LightShape::Point => (Vec3::NEG_Z, 0.0, 1.0),
            LightShape::Spot { direction, inner_rad, outer_rad } => {
                let scale = 1.0 / (inner_rad.cos() - outer_rad.cos()).max(1e-3);
                (direction.normalize_or(Vec3::NEG_Z), scale, -outer_rad.cos() * scale)
            }
        }
    }

    /// The unshadowed illuminance on a surface at `point` that faces the light.
    pub fn lux_at(&self, point: Vec3) -> Vec3 {
        let offset = point - self.position;
        let distance_squared = offset.length_squared().max(1e-4);
        let window = (1.0 - (distance_squared / self.reach_m().powi(2)).powi(2)).max(0.0);
        let (axis, scale, shift) = self.cone();
        let cone = (axis.dot(offset) / distance_squared.sqrt() * scale + shift).clamp(0.0, 1.0);
        self.candela * (window * cone * cone / distance_squared)
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        require(self.position.is_finite(), || format!("a light's position is {}", self.position))?;
        require(is_amount(self.candela), || format!("a light's intensity is {} cd", self.candela))?;
        if let Some(range) = self.range_m {
            require(range.is_finite() && range > 0.0, || format!("a light's range is {range} m"))?;
        }
        if let LightShape::Spot { direction, inner_rad, outer_rad } = self.shape {
            require(direction.try_normalize().is_some(), || {
                format!("a spot light's direction is {direction}")
            })?;
            require(0.0 <= inner_rad && inner_rad <= outer_rad && outer_rad <= 1.571, || {
                format!(
                    "a spot light's angles are {inner_rad} and {outer_rad} rad, not 0 <= inner <= outer <= π/2"
                )
            })?;
        }
        Ok(())
    }
}

/// The one directional light.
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

/// Whether `color` can be an amount of light.
pub(crate) fn is_amount(color: Vec3) -> bool {
    color.is_finite() && color.min_element() >= 0.0
}
