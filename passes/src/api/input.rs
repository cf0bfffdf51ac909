//! What a host tells the renderer of one frame.

use std::sync::Arc;

use glam::{Mat4, Vec2};
use kajo_gpu::{Device, Graph, HostImage, vk};
use kajo_scene::Camera;

use super::views::ViewId;
use crate::Error;
use crate::error::require;
use crate::screen::host::GBuffer;
use crate::screen::temporal::HostHints;
use crate::view::lens::DepthMapping;
use crate::view::{JITTERS_PX, Viewpoint, lens, upscale_mip_bias};
use crate::world::{Mapping, Placed};

/// What differs from one frame to the next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FrameInput {
    pub(crate) eye: Eye,
    /// Time since the last frame, which paces automatic exposure. Default 1/60.
    pub elapsed_s: f32,
    /// Whether this frame has nothing to do with the last, whose pictures and exposure are then dropped.
    ///
    /// A frame whose sun and sky are 16 times brighter or darker than the last's is taken as a cut anyway.
    pub is_cut: bool,
    /// Where to read [`crate::FrameReport::spot`], from (0, 0) at the top left to (1, 1). Default nowhere.
    pub spot_meter_uv: Option<Vec2>,
    /// Where the picture changes in ways that motion does not describe, as particles and animated textures do.
    ///
    /// Its red channel, 0 to 1, is the least weight that the temporal upscale gives this frame and the next.
    /// It may have any size, and is stretched over the picture. Default none.
    pub reactive_mask: Option<HostImage>,
    /// It draws the instances whose [`crate::InstanceMask::layers`] has any of these bits. Default all.
    pub layers: u32,
    /// Whose histories it continues. Default the renderer's first.
    pub view: ViewId,
    /// Different views that are drawn in a row with the same index are one frame, whose first call brings the world's
    /// light up to date for all. Default 0, which serves if every frame begins with the same view.
    pub index: u64,
    /// Written, at [`crate::Renderer::lit_size`] and jittered: the surface that each pixel is lit for. The depth is as
    /// the projection gives it, or for a [`Camera`], its near distance over the surface's. Default none.
    pub surfaces: Option<GBuffer>,
}

#[derive(Clone, Debug)]
pub(crate) enum Eye {
    Camera(Camera),
    Matrices { world_to_view: Mat4, view_to_clip: Mat4 },
}

impl FrameInput {
    /// The next frame of a continuous shot.
    pub fn new(camera: Camera) -> Self {
        Self::from_eye(Eye::Camera(camera))
    }

    /// The same, from a host's matrices. `view_to_clip` is an unjittered perspective projection into Vulkan's
    /// clip space, where Y points down. Its handedness, its depth convention and its centre may be any.
    /// Its far plane cuts nothing off. An orthographic view needs [`Self::new`], as its matrix does not say
    /// which way it looks.
    pub fn from_matrices(world_to_view: Mat4, view_to_clip: Mat4) -> Self {
        Self::from_eye(Eye::Matrices { world_to_view, view_to_clip })
    }

    fn from_eye(eye: Eye) -> Self {
        Self {
            eye,
            elapsed_s: 1.0 / 60.0,
            is_cut: false,
            spot_meter_uv: None,
            reactive_mask: None,
            layers: u32::MAX,
            view: ViewId::default(),
            index: 0,
            surfaces: None,
        }
    }

    /// Checks the input, and returns its unjittered viewpoint for a picture that is lit at `size`.
    pub(crate) fn viewpoint(
        &self,
        given: &Mapping,
        aspect: f32,
        size: [u32; 2],
    ) -> Result<(Viewpoint, DepthMapping), Error> {
        require(self.elapsed_s >= 0.0, || format!("the time since the last frame is {} s", self.elapsed_s))?;
        let spot = self.spot_meter_uv.unwrap_or_default();
        require(spot == spot.clamp(Vec2::ZERO, Vec2::ONE), || {
            format!("the spot meter is at {spot}, not within 0 to 1")
        })?;
        match &self.eye {
            Eye::Camera(camera) => {
                camera.validate()?;
                Ok((
                    Viewpoint::new(&camera.mapped(given), aspect, size),
                    DepthMapping { offset: 0.0, scale_m: camera.near_m },
                ))
            }
            &Eye::Matrices { world_to_view, view_to_clip } => {
                lens::viewpoint(world_to_view * given.to_host(), view_to_clip, size)
            }
        }
    }
}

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
    /// For [`crate::Renderer::upscale`]: as [`FrameInput::reactive_mask`], and jittered like the colour.
    pub reactive_mask: Option<HostImage>,
    /// Whose histories it continues. Each view may run each effect once in a frame. Default the renderer's first.
    pub view: ViewId,
}

impl EffectFrame {
    /// An unjittered frame of a continuous shot.
    pub fn new(index: u64, world_to_view: Mat4, view_to_clip: Mat4) -> Self {
        Self {
            index,
            world_to_view,
            view_to_clip,
            jitter_px: Vec2::ZERO,
            pre_exposure: 1.0,
            is_cut: false,
            reactive_mask: None,
            view: ViewId::default(),
        }
    }

    /// The jitter that [`crate::Renderer::upscale`] needs in the frame with this index.
    pub fn upscale_jitter_px(index: u64) -> Vec2 {
        JITTERS_PX[(index % 4) as usize]
    }

    /// The mip bias, -1 to 0, with which to sample textures in a picture that [`crate::Renderer::upscale`] takes
    /// from the first height to the second.
    pub fn upscale_mip_bias(lit_height: u32, output_height: u32) -> f32 {
        upscale_mip_bias(lit_height, output_height)
    }
}

pub(super) fn import_hints(
    g: &mut Graph,
    device: &Arc<Device>,
    reactive_mask: Option<HostImage>,
    pre_exposure: f32,
) -> Result<HostHints, Error> {
    let import = |mask| g.import_lent_image(device, "reactive mask", &mask, vk::ImageUsageFlags::SAMPLED, 1);
    Ok(HostHints { reactive_mask: reactive_mask.map(import).transpose()?, pre_exposure })
}
