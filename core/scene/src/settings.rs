//! The settings of a renderer that belong with a scene, and that a `.kajo.toml` may therefore hold.

use crate::error::within;
use crate::{Exposure, SceneError};

/// What a scene asks of a renderer's settings. The rest is left as it is.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// The camera's mode.
    pub exposure: Option<Exposure>,
    /// Stops added to it.
    pub exposure_compensation_ev: Option<f32>,
    /// Sun and lamp shadows.
    pub shadows: Option<ShadowSettings>,
    /// The lamps' cells, and their highlights.
    pub lighting: Option<LightingSettings>,
    /// The fog's grid.
    pub fog: Option<FogSettings>,
}

/// Sun and lamp shadows. Each atlas takes memory only as far as it is used.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "import", derive(serde::Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct ShadowSettings {
    /// Default true.
    pub enabled: bool,
    /// The radius of the filter in a lamp's map, 1 to 15. For the sun, a texel counts as 3 mm at most. Default 3.
    pub blur_texels: f32,
    /// The sun's cascades, 1 to 4. Default 4.
    pub cascades: u32,
    /// Texels along a cascade's edge, 128 to 4096. Default 2048.
    pub cascade_size: u32,
    /// How far from the camera the cascades reach, 1 to 10,000. Default 100.
    pub distance_m: f32,
    /// The most texels along the edge of the one map that shadows the sun beyond them, with what never
    /// moves. 128 to 8192, or 0 for none. Default 6144.
    pub static_sun_size: u32,
    /// The most texels along the edge of the lamps' atlas, 1024 to 8192. Default 8192.
    pub atlas_size: u32,
    /// A lamp's maps shrink as the camera leaves its range. This far outside it, they become 64² maps of what
    /// never moves. 0 to 10,000. Default 30.
    pub static_distance_m: f32,
    /// Texels along the edge of a close-up shadow. 128 to 4096, or 0 for none. Default 1536.
    pub close_up_size: u32,
    /// Close-up shadows are fitted to the chosen objects within this of the camera, 0 to 10,000. Default 10.
    pub close_up_distance_m: f32,
}

/// The lamps' cells, and their highlights.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "import", derive(serde::Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct LightingSettings {
    /// A cell of the view that more lamps reach samples the dimmest: a few stand for the rest. 1 to 65,536. Default 256.
    pub lamps_per_cell: u32,
    /// The sun and the lamps take every surface to be at least this rough, so that their highlights are those
    /// of a source with some size. 0 to 1. Default 0.08.
    #[doc(alias = "min_roughness")]
    pub least_roughness: f32,
}

/// The grid of froxels that fog is lit in.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "import", derive(serde::Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct FogSettings {
    /// Default true.
    pub enabled: bool,
    /// A froxel's width in the output, 2 to 64. Default 10: 192x108 at 1080p.
    pub froxel_px: f32,
    /// The depth of the grid's 64 slices, 1 to 10,000. Beyond it fog has no shadows, lamps or volumes. Default 80.
    pub distance_m: f32,
}

impl Default for ShadowSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            blur_texels: 3.0,
            cascades: 4,
            cascade_size: 2048,
            distance_m: 100.0,
            static_sun_size: 6144,
            atlas_size: 8192,
            static_distance_m: 30.0,
            close_up_size: 1536,
            close_up_distance_m: 10.0,
        }
    }
}

impl Default for LightingSettings {
    fn default() -> Self {
        Self { lamps_per_cell: 256, least_roughness: 0.08 }
    }
}

impl Default for FogSettings {
    fn default() -> Self {
        Self { enabled: true, froxel_px: 10.0, distance_m: 80.0 }
    }
}

impl ShadowSettings {
    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        within("shadows.blur_texels", self.blur_texels, 1.0..=15.0)?;
        within("shadows.cascades", self.cascades, 1..=4)?;
        within("shadows.cascade_size", self.cascade_size, 128..=4096)?;
        within("shadows.distance_m", self.distance_m, 1.0..=10_000.0)?;
        within("shadows.atlas_size", self.atlas_size, 1024..=8192)?;
        within("shadows.static_distance_m", self.static_distance_m, 0.0..=10_000.0)?;
        within("shadows.close_up_distance_m", self.close_up_distance_m, 0.0..=10_000.0)?;
        let size_or_none = |name, size, max| if size == 0 { Ok(()) } else { within(name, size, 128..=max) };
        size_or_none("shadows.static_sun_size", self.static_sun_size, 8192)?;
        size_or_none("shadows.close_up_size", self.close_up_size, 4096)
    }
}

impl LightingSettings {
    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        within("lighting.lamps_per_cell", self.lamps_per_cell, 1..=65_536)?;
        within("lighting.least_roughness", self.least_roughness, 0.0..=1.0)
    }
}

impl FogSettings {
    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        within("the fog's froxel_px", self.froxel_px, 2.0..=64.0)?;
        within("the fog's distance_m", self.distance_m, 1.0..=10_000.0)
    }
}
