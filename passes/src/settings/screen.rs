//! The settings of the screen-space passes.

use kajo_scene::within;

use crate::Error;
use crate::error::require;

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

/// Line-sweep ambient occlusion and screen-space diffuse light.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "AO", alias = "LSAO", alias = "SSAO", alias = "SSGI")]
pub struct OcclusionSettings {
    /// Default true.
    pub enabled: bool,
    /// Whether occluders send their own light in place of what they block. Default true.
    pub screen_diffuse: bool,
    /// The length of a step along a line, 4 to 64. Default 12.
    pub step_px: f32,
    /// The distance between lines, 1 to 8. Default 4.
    pub line_spacing_px: f32,
    /// The directions that are swept in a frame, 18 or 36. Four frames take four times as many. Default 18.
    pub directions: u32,
    /// The distance at which an occluder counts a quarter, 0.01 to 100. The default is the one that a bake's
    /// probes leave to the screen. The tree's are finer, so with it the range is 0.4 times this.
    pub range_m: f32,
}

/// Reflections.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "SSR")]
pub struct ReflectionSettings {
    /// Whether rays are traced across the screen. Default true.
    pub enabled: bool,
    /// Whether the bake's reflection probes fill in what those rays miss, in place of the sky. Default true.
    pub probes: bool,
    /// How thick a surface is taken to be at the start of a ray, 0.001 to 10. Default 0.04.
    pub thickness_m: f32,
    /// Whether similar rays in a 2x2 block search together. Default true.
    pub share_rays: bool,
    /// The steps of a ray, 2 to 32. A rough surface's short ray takes fewer. Default 7.
    pub steps: u32,
}

/// Temporal anti-aliasing and upscaling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "TAA", alias = "TAAU")]
pub struct TemporalSettings {
    /// Without it, one unjittered frame is stretched over the output. Default true.
    pub enabled: bool,
    /// How four stored frames are sampled. Any but the default, bilinear, implies [`TemporalHistory::FourFrames`].
    pub filter: UpscaleFilter,
    /// Default running.
    pub history: TemporalHistory,
    /// How much the upscaled picture is sharpened, 0 to 1. Default 0, which saves a pass.
    pub sharpness: f32,
    /// Added to the textures' mip bias, which follows the render scale, -2 to 2. Default 0.
    pub mip_bias: f32,
}

/// What the temporal upscale keeps of earlier frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TemporalHistory {
    /// A running mean at the output's size. It is the steadier and the sharper in motion.
    #[default]
    Running,
    /// The last four frames, as in Quantum Break. Nothing older is ever on screen.
    FourFrames,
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

/// A trade of accuracy against time. docs/performance.md gives the error and the cost of each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// Lit at half the output's size, with fewer lines, ray steps, froxels and shadow texels.
    Low,
    /// The defaults: lit at two thirds of the output's size.
    #[default]
    Medium,
    /// Lit at the output's size, with more of each, and each triangle's light averaged.
    High,
}

impl Default for ClusterSettings {
    fn default() -> Self {
        Self { enabled: true, average_surfaces: false, average_light: false }
    }
}

impl Default for OcclusionSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            screen_diffuse: true,
            step_px: 12.0,
            line_spacing_px: 4.0,
            directions: 18,
            range_m: kajo_gi::layout::OCCLUSION_RANGE_M,
        }
    }
}

impl Default for ReflectionSettings {
    fn default() -> Self {
        Self { enabled: true, probes: true, thickness_m: 0.04, share_rays: true, steps: 7 }
    }
}

impl Default for TemporalSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            filter: UpscaleFilter::default(),
            history: TemporalHistory::default(),
            sharpness: 0.0,
            mip_bias: 0.0,
        }
    }
}

impl OcclusionSettings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        within("occlusion.step_px", self.step_px, 4.0..=64.0)?;
        within("occlusion.line_spacing_px", self.line_spacing_px, 1.0..=8.0)?;
        within("occlusion.range_m", self.range_m, 0.01..=100.0)?;
        let directions = self.directions;
        require([18, 36].contains(&directions), || {
            format!("occlusion.directions is {directions}, not 18 or 36")
        })
    }
}

impl TemporalSettings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        within("temporal.sharpness", self.sharpness, 0.0..=1.0)?;
        Ok(within("temporal.mip_bias", self.mip_bias, -2.0..=2.0)?)
    }
}

impl ReflectionSettings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        within("reflections.steps", self.steps, 2..=32)?;
        Ok(within("reflections.thickness_m", self.thickness_m, 0.001..=10.0)?)
    }
}
