//! What a host can choose about the frame. Any of it may change in any frame.

use std::ops::RangeInclusive;

use crate::Error;
use crate::error::require;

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

/// What is shown in place of the finished picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DebugView {
    /// The finished picture.
    #[default]
    Final,
    /// Diffuse light, as if every surface were white.
    Lighting,
    /// The GI's diffuse light alone.
    Gi,
    /// The part of it that is bounced sunlight.
    GiSun,
    /// The part that is sky light, direct and bounced.
    GiSky,
    /// The part that comes from emissive surfaces, and from lamps after a bounce.
    GiLocal,
    /// The voxels that light each surface: blue 8 m, green 2 m, yellow 0.5 m, red 0.125 m, grey none.
    GiLevels,
    /// The probes, as small lit balls.
    GiProbes,
    /// What the GI gives reflections where no screen-space ray hits.
    GiSpecular,
    /// Which reflection probes serve each surface, a colour each.
    ReflectionProbes,
    /// Ambient occlusion: white is open.
    Ao,
    /// The light that the ambient occluders send.
    ScreenDiffuse,
    /// The light that reflection rays found.
    ScreenSpecular,
    /// How much of each reflection the screen's surfaces cover: white is open.
    SpecularOcclusion,
    /// MSAA samples that are lit in another pixel: red beside, green above or below, blue diagonal.
    Offsets,
}

impl DebugView {
    /// Every view, with the name that tools show it by.
    pub const NAMED: &[(&str, Self)] = &[
        ("final", Self::Final),
        ("lighting", Self::Lighting),
        ("gi", Self::Gi),
        ("gi-sun", Self::GiSun),
        ("gi-sky", Self::GiSky),
        ("gi-local", Self::GiLocal),
        ("gi-levels", Self::GiLevels),
        ("gi-probes", Self::GiProbes),
        ("gi-specular", Self::GiSpecular),
        ("reflection-probes", Self::ReflectionProbes),
        ("ao", Self::Ao),
        ("screen-diffuse", Self::ScreenDiffuse),
        ("screen-specular", Self::ScreenSpecular),
        ("specular-occlusion", Self::SpecularOcclusion),
        ("offsets", Self::Offsets),
    ];
}

/// MSAA clustering.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClusterSettings {
    /// Whether surfaces move between the pixels of a block. Without it, thin things take the light of
    /// what is behind them. Default true.
    pub enabled: bool,
    /// Light the mean of a surface's samples, not the first. Default false.
    pub average_surfaces: bool,
    /// Give a triangle the mean light of the samples that it covers, not the first one's. Default false.
    pub average_light: bool,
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

/// Line-sweep ambient occlusion and screen-space diffuse light.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OcclusionSettings {
    /// Default true.
    pub enabled: bool,
    /// Whether occluders send their own light in place of what they block. Default true.
    pub screen_diffuse: bool,
    /// The length of a step along a line, 4 to 64. Default 10.
    pub step_px: f32,
    /// The distance between lines, 1 to 8. Default 2.
    pub line_spacing_px: f32,
}

/// Reflections.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReflectionSettings {
    /// Whether rays are traced across the screen. Default true.
    pub enabled: bool,
    /// Whether the bake's reflection probes fill in what those rays miss, in place of the sky. Default true.
    pub probes: bool,
    /// How thick a surface is taken to be at the start of a ray, 0.001 to 10. Default 0.04.
    pub thickness_m: f32,
    /// Whether similar rays in a 2x2 block search together. Default true.
    pub share_rays: bool,
}

/// Temporal anti-aliasing and upscaling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TemporalSettings {
    /// Without it, one unjittered frame is stretched over the output. Default true.
    pub enabled: bool,
    /// Default bilinear.
    pub filter: UpscaleFilter,
}

/// How the four frames are sampled at the output's size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum UpscaleFilter {
    /// One fetch a frame.
    #[default]
    Bilinear,
    /// A Mitchell-Netravali cubic: nine fetches a frame.
    Mitchell,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            render_scale: 2.0 / 3.0,
            exposure: Exposure::default(),
            exposure_compensation_ev: 0.0,
            encoding: Encoding::default(),
            view: DebugView::default(),
            clustering: ClusterSettings { enabled: true, average_surfaces: false, average_light: false },
            shadows: ShadowSettings { enabled: true, cascade_size: 2048, distance_m: 200.0 },
            occlusion: OcclusionSettings {
                enabled: true,
                screen_diffuse: true,
                step_px: 10.0,
                line_spacing_px: 2.0,
            },
            reflections: ReflectionSettings {
                enabled: true,
                probes: true,
                thickness_m: 0.04,
                share_rays: true,
            },
            temporal: TemporalSettings { enabled: true, filter: UpscaleFilter::default() },
            async_compute: true,
            aliasing: true,
            share_gi: false,
        }
    }
}

impl Settings {
    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), Error> {
        let within = |name: &str, value: f32, range: RangeInclusive<f32>| {
            require(range.contains(&value), || {
                format!("{name} is {value}, not {} to {}", range.start(), range.end())
            })
        };
        within("the render scale", self.render_scale, 0.25..=2.0)?;
        if let Exposure::Ev100(ev100) = self.exposure {
            within("EV100", ev100, -20.0..=30.0)?;
        }
        within("exposure_compensation_ev", self.exposure_compensation_ev, -20.0..=20.0)?;
        within("shadows.cascade_size", self.shadows.cascade_size as f32, 128.0..=4096.0)?;
        within("shadows.distance_m", self.shadows.distance_m, 1.0..=10_000.0)?;
        within("occlusion.step_px", self.occlusion.step_px, 4.0..=64.0)?;
        within("occlusion.line_spacing_px", self.occlusion.line_spacing_px, 1.0..=8.0)?;
        within("reflections.thickness_m", self.reflections.thickness_m, 0.001..=10.0)
    }
}
