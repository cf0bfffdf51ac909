//! What a host can choose about the frame. Any of it may change in any frame.

mod screen;
mod views;

use std::ops::RangeInclusive;

use crate::Error;
use crate::error::require;
pub use screen::*;
pub use views::DebugView;

/// How a frame is rendered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The lit picture's size over the output's, 0.25 to 2. Default 2/3: 720p for 1080p.
    pub render_scale: f32,
    /// Default automatic.
    pub exposure: Exposure,
    /// Stops added to the exposure, -20 to 20. Default 0.
    pub exposure_compensation_ev: f32,
    /// What the output image holds. Default a tone-mapped picture.
    pub encoding: Encoding,
    /// Default the finished picture.
    pub view: DebugView,
    /// MSAA clustering.
    pub clustering: ClusterSettings,
    /// Sun and lamp shadows.
    pub shadows: ShadowSettings,
    /// Line-sweep ambient occlusion and screen-space diffuse light.
    pub occlusion: OcclusionSettings,
    /// Screen-space reflections and reflection probes.
    pub reflections: ReflectionSettings,
    /// Temporal anti-aliasing and upscaling.
    pub temporal: TemporalSettings,
    /// Whether the compute queue is used, if the device has one. Default true.
    pub async_compute: bool,
    /// Whether short-lived images share memory. Default true.
    pub aliasing: bool,
    /// Whether each frame leaves its GI in [`crate::Renderer::gi_buffers`], for the host's shaders. Default false.
    pub share_gi: bool,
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
}

/// What the output image holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// A filmic picture: sRGB-encoded in a UNORM or SRGB format, linear in a float one.
    #[default]
    ToneMapped,
    /// Plain cd/m². Daylight needs a 32-bit float format.
    Luminance,
}

/// Sun and lamp shadows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ShadowSettings {
    /// Default true.
    pub enabled: bool,
    /// Texels along a sun cascade's edge, 128 to 4096. Default 2048.
    pub cascade_size: u32,
    /// How far from the camera the sun casts shadows, 1 to 10,000. Default 200.
    pub distance_m: f32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            render_scale: 2.0 / 3.0,
            exposure: Exposure::default(),
            exposure_compensation_ev: 0.0,
            encoding: Encoding::default(),
            view: DebugView::default(),
            shadows: ShadowSettings { enabled: true, cascade_size: 2048, distance_m: 200.0 },
            clustering: ClusterSettings::default(),
            occlusion: OcclusionSettings::default(),
            reflections: ReflectionSettings::default(),
            temporal: TemporalSettings::default(),
            async_compute: true,
            aliasing: true,
            share_gi: false,
        }
    }
}

impl Settings {
    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), Error> {
        within("the render scale", self.render_scale, 0.25..=2.0)?;
        if let Exposure::Ev100(ev100) = self.exposure {
            within("EV100", ev100, -20.0..=30.0)?;
        }
        within("exposure_compensation_ev", self.exposure_compensation_ev, -20.0..=20.0)?;
        within("shadows.cascade_size", self.shadows.cascade_size as f32, 128.0..=4096.0)?;
        within("shadows.distance_m", self.shadows.distance_m, 1.0..=10_000.0)?;
        screen::validate(self)
    }
}

fn within(name: &str, value: f32, range: RangeInclusive<f32>) -> Result<(), Error> {
    require(range.contains(&value), || format!("{name} is {value}, not {} to {}", range.start(), range.end()))
}
