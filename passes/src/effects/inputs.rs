//! What a host tells the single effects.

use glam::{Mat4, Vec2};
use kajo_gpu::HostImage;

use crate::view::JITTERS_PX;

/// The camera and clock of a frame that the host draws. Give the same one to each effect of that frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EffectFrame {
    /// One more in each frame. An effect keeps its history only from one index to the next.
    pub index: u64,
    /// As in [`crate::FrameInput::from_matrices`], as is the next. The depth image follows from these.
    pub world_to_view: Mat4,
    /// Without jitter.
    pub view_to_clip: Mat4,
    /// How far right and down the host moved the picture, in pixels, -1 to 1. Default zero.
    pub jitter_px: Vec2,
    /// The factor from cd/m² to the values in this frame's images of light. Default 1.
    pub pre_exposure: f32,
    /// Whether this frame has nothing to do with the last. Default false.
    pub is_cut: bool,
}

impl EffectFrame {
    /// An unjittered frame of a continuous shot.
    pub fn new(index: u64, world_to_view: Mat4, view_to_clip: Mat4) -> Self {
        Self { index, world_to_view, view_to_clip, jitter_px: Vec2::ZERO, pre_exposure: 1.0, is_cut: false }
    }

    /// The jitter that [`crate::Renderer::upscale`] needs in the frame with this index.
    pub fn upscale_jitter_px(index: u64) -> Vec2 {
        JITTERS_PX[(index % 4) as usize]
    }
}

/// A host's G-buffer. All of its images have one size, and one that is only read may fill several fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GBuffer {
    /// Depth values as the projection gives them, in a depth format or in red. The far plane's is the sky.
    pub depth: HostImage,
    /// World-space normals in RGB. An unsigned format holds `normal / 2 + 1/2`. Upscaling needs none.
    pub normal: Option<HostImage>,
    /// Perceptual roughness, whose square is GGX's alpha. With none, it is 1.
    pub roughness: Option<HostImage>,
    /// The channel that holds it, 0 to 3. Default 0.
    pub roughness_channel: u32,
    /// Last frame's UV less this frame's, both without jitter, in RG. With none, only the camera moves.
    pub motion: Option<HostImage>,
    /// What [`crate::Renderer::cluster`] wrote. With none, each surface is at its pixel's centre.
    pub offsets: Option<HostImage>,
}

impl GBuffer {
    /// With depth alone.
    pub fn new(depth: HostImage) -> Self {
        Self { depth, normal: None, roughness: None, roughness_channel: 0, motion: None, offsets: None }
    }
}

/// The images of [`crate::Renderer::light`], of the G-buffer's size. Their light is pre-exposed.
/// hlsl/kajo/effects.hlsli combines the four results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LightImages {
    /// Read: last frame's lit colour, as it was jittered and pre-exposed then. Reflections need it.
    /// With none, occluders are black.
    pub previous_color: Option<HostImage>,
    /// Written: the GI's irradiance over π. Alpha is how open the probes found their surroundings.
    pub gi_diffuse: Option<HostImage>,
    /// Written: the reflection probes' light, or the sky's.
    pub gi_specular: Option<HostImage>,
    /// Written: the light of the line sweep's occluders. Alpha is the share that they cover.
    pub occlusion: Option<HostImage>,
    /// Written: the light that screen-space rays hit. Alpha is the share of the reflection that it is.
    pub reflections: Option<HostImage>,
}
