//! The parts of a level that have their own exposure, and that can hold their lights in.

use glam::Vec3;

use crate::error::within;
use crate::exposure::EV100_RANGE;
use crate::{Light, LightZones, Region, SceneError};

/// A room or an area. Where zones overlap, a point belongs to the smallest.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Zone {
    /// What other zones call it.
    pub name: String,
    /// Where it is.
    pub region: Region,
    /// The exposure that suits its light, -20 to 30. It pre-exposes the frame while the camera is inside.
    pub ev100: f32,
    /// The names of the zones that can be seen from it, for [`LightZones::Visible`]. Default none.
    pub sees: Vec<String>,
}

/// A patch of a zone, such as a dark corner, that [`crate::Exposure::Zones`] exposes differently.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EvDecal {
    /// The surfaces inside take the decal's exposure. Where decals overlap, the smallest counts.
    pub region: Region,
    /// -20 to 30.
    pub ev100: f32,
}

impl Zone {
    /// How far outside its box a zone still holds a surface, so that it can be drawn along the walls.
    #[doc(hidden)]
    pub const MARGIN_M: f32 = 0.02;

    /// A zone that sees no other.
    pub fn new(name: impl Into<String>, region: Region, ev100: f32) -> Self {
        Self { name: name.into(), region, ev100, sees: Vec::new() }
    }

    /// The one of `zones` that `point` belongs to.
    #[doc(hidden)]
    pub fn holding<'z>(zones: impl IntoIterator<Item = &'z Self>, point: Vec3) -> Option<&'z Self> {
        let volume = |zone: &Self| zone.region.half_size_m.element_product();
        let around = zones.into_iter().filter(|zone| zone.region.depth_m(point) >= -Self::MARGIN_M);
        around.min_by(|a, b| volume(a).total_cmp(&volume(b)))
    }

    /// The boxes that a light is confined to. With none, as when it stands in no zone, it lights everything.
    #[doc(hidden)]
    pub fn lit_by<'z>(zones: impl IntoIterator<Item = &'z Self> + Clone, light: &Light) -> Vec<Region> {
        if light.zones == LightZones::All {
            return Vec::new();
        }
        let Some(own) = Self::holding(zones.clone(), light.position) else { return Vec::new() };
        let seen = zones
            .into_iter()
            .filter(|zone| light.zones == LightZones::Visible && own.sees.contains(&zone.name));
        std::iter::once(own).chain(seen).map(|zone| zone.region).collect()
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.region.validate().and(within("a zone's ev100", self.ev100, EV100_RANGE))
    }
}

impl EvDecal {
    /// A decal from its parts.
    pub fn new(region: Region, ev100: f32) -> Self {
        Self { region, ev100 }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.region.validate().and(within("a decal's ev100", self.ev100, EV100_RANGE))
    }
}
