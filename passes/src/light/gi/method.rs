//! What the frame asks of each GI method.

use glam::{Quat, Vec3, Vec3Swizzles};
use kajo_gpu::{Graph, Image};
use kajo_scene::Sun;

use super::probes::Probes;
use crate::Error;
use crate::light::sky::SkyLight;
use crate::view::{FrameContext, View};
use crate::world::{InstanceId, World};

/// How much of the baked lighting is on the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GiResidency {
    /// The cells that light the frame.
    pub resident_cells: usize,
    /// Those near enough the last frame's camera to be wanted, that have yet to arrive and fade in.
    pub pending_cells: usize,
    /// The part of the pool that holds cells.
    pub used_bytes: u64,
    /// The GPU memory that the pool takes.
    pub pool_bytes: u64,
    /// Whether volumes take eight times their memory, as the device is a software driver or cannot filter
    /// BC6H in 3D.
    pub is_uncompressed: bool,
}

/// What a method may read of a frame.
pub(super) struct RelightInputs<'a> {
    pub(super) view: &'a View,
    pub(super) world: &'a World,
    pub(super) sky: &'a SkyLight,
    /// Of the sun, the sky and local light. Debug views show one at a time.
    pub(super) term_scales: Vec3,
    /// To bind in place of the 3D textures.
    pub(super) no_texture: &'a Image,
    /// For a placed bake: where the camera is in it, and how it is turned.
    pub(super) placed: Option<(Vec3, Quat)>,
}

impl<'a> RelightInputs<'a> {
    pub(super) fn new(cx: &FrameContext<'a>, sky: &'a SkyLight, no_texture: &'a Image) -> Self {
        let term_scales = cx.settings.view.gi_term_scales();
        Self { view: cx.view, world: cx.world, sky, term_scales, no_texture, placed: None }
    }

    /// Where a point of the bake is in the world, were the bake not turned about the camera.
    pub(super) fn in_world(&self, baked: Vec3) -> Vec3 {
        match self.placed {
            Some((camera, _)) => self.view.point.position + (baked - camera),
            None => self.world.coordinates.leaving_home().point(baked),
        }
    }

    /// As the bake sees it.
    pub(super) fn sun(&self) -> Sun {
        let mut sun = self.world.sun;
        sun.direction = self.placed.map_or(sun.direction, |(_, turn)| turn.conjugate() * sun.direction);
        sun
    }

    /// What to add to an azimuth in the bake, for the sky's.
    pub(super) fn heading_rad(&self) -> f32 {
        self.placed.map_or(0.0, |(_, turn)| (turn * Vec3::X).xz().to_angle())
    }
}

/// One way of keeping and reading baked light.
pub(super) trait Method: Send {
    /// Copies to the GPU what is wanted around these points at home, if the method streams.
    fn upload(&mut self, _g: &mut Graph, _foci: &[Vec3]) -> Result<(), Error> {
        Ok(())
    }

    /// Brings its light on the GPU up to date.
    fn update(&mut self, g: &mut Graph, inputs: &RelightInputs) -> Probes;

    fn residency(&self) -> GiResidency;

    /// Forgets what was recorded into a frame that never ran.
    fn invalidate(&mut self);

    fn blend_sets(&mut self, _weights: &[f32]) -> Result<(), Error> {
        Err(Error::Invalid("only an octree has lighting sets to blend".into()))
    }

    /// Returns whether anything of it was baked to move with that instance.
    fn attach(&mut self, _baked_instance: usize, _instance: InstanceId) -> bool {
        false
    }
}
