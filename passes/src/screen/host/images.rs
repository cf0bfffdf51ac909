//! The images that a host lends to the single effects.

use kajo_gpu::HostImage;

use crate::light::shadows::SunShadowMap;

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
/// hlsl/kajo/effects.hlsli combines the results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LightImages {
    /// Read: last frame's lit colour, as it was jittered and pre-exposed then. Reflections need it,
    /// except in a first frame or a cut. With none, occluders are black.
    pub previous_color: Option<HostImage>,
    /// Written: the GI's irradiance over π. Alpha is how open the probes found their surroundings.
    pub gi_diffuse: Option<HostImage>,
    /// Written: the reflection probes' light, or the sky's. Alpha is how far occlusion dims it.
    pub gi_specular: Option<HostImage>,
    /// Written: the light of the line sweep's occluders. Alpha is the share that they cover.
    pub occlusion: Option<HostImage>,
    /// Written: the light that screen-space rays hit. Alpha is the share of the reflection that it is.
    pub reflections: Option<HostImage>,
    /// Written: the shadowed irradiance of the sun and the lamps, over π. A rough highlight scatters up to 3% into it.
    pub direct_diffuse: Option<HostImage>,
    /// Written: their highlights on a non-metal that reflects 4%. Alpha is the share that is grazing reflection.
    pub direct_specular: Option<HostImage>,
    /// Written: the fog's light before each surface. Alpha is the share that it hides.
    pub fog: Option<HostImage>,
    /// Read: the sun's shadow for relighting the reflection probes. With none, the world's instances cast it.
    pub sun_shadow: Option<SunShadowMap>,
}
