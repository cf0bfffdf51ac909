//! What the frame asks of each GI method.

use glam::Vec3;
use kajo_gpu::{Graph, Image};

use super::probes::Probes;
use crate::Error;
use crate::light::sky::SkyLight;
use crate::view::View;
use crate::world::{InstanceId, World};

/// How much of the baked lighting is on the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GiResidency {
    /// The cells that light the frame.
    pub resident_cells: usize,
    /// Those near enough the last frame's camera to be wanted, that the sky still stands in for.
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
}

/// One way of keeping and reading baked light.
pub(super) trait Method: Send {
    /// Copies to the GPU what is wanted around `focus`, if the method streams.
    fn upload(&mut self, _g: &mut Graph, _focus: Vec3) -> Result<(), Error> {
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
