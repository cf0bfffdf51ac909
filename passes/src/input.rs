//! What a host tells the whole renderer of one frame.

use glam::{Mat4, Vec2};
use kajo_scene::Camera;

use crate::error::require;
use crate::view::Viewpoint;
use crate::{Error, lens};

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
        Self { eye, elapsed_s: 1.0 / 60.0, is_cut: false, spot_meter_uv: None }
    }

    /// Checks the input, and returns its unjittered viewpoint for a picture that is lit at `size`.
    pub(crate) fn viewpoint(&self, aspect: f32, size: [u32; 2]) -> Result<Viewpoint, Error> {
        require(self.elapsed_s >= 0.0, || format!("the time since the last frame is {} s", self.elapsed_s))?;
        let spot = self.spot_meter_uv.unwrap_or_default();
        require(spot == spot.clamp(Vec2::ZERO, Vec2::ONE), || {
            format!("the spot meter is at {spot}, not within 0 to 1")
        })?;
        match &self.eye {
            Eye::Camera(camera) => {
                camera.validate()?;
                Ok(Viewpoint::new(camera, aspect, size))
            }
            &Eye::Matrices { world_to_view, view_to_clip } => {
                Ok(lens::viewpoint(world_to_view, view_to_clip, size)?.0)
            }
        }
    }
}
