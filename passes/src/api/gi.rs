//! What a host can do with a bake.

use glam::{Affine3A, Vec3};
use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::vk;
use kajo_scene::{Sky, Sun};

use super::Renderer;
use crate::Error;
use crate::error::require;
use crate::light::gi::GiResidency;
use crate::world::InstanceId;

impl Renderer {
    /// Lights the world with a bake, from the next frame on. With none, the open sky lights everything.
    /// Of a bake over 128 MiB, the GPU holds the cells nearest the camera.
    pub fn set_gi(&mut self, baked: Option<&BakedGi>) -> Result<(), Error> {
        self.world_state.gi.set(&self.device, baked)?;
        self.world_state.forget_bake();
        Ok(())
    }

    /// As [`Self::set_gi`], but a thread reads cells from the file as the camera nears them, and no frame
    /// waits for one. `budget_bytes` of GPU memory must hold the largest cell, and fit one storage buffer.
    pub fn stream_gi(&mut self, file: GiFile, budget_bytes: u64) -> Result<(), Error> {
        self.world_state.gi.stream(&self.device, file, budget_bytes)?;
        self.world_state.forget_bake();
        Ok(())
    }

    /// Has the streamed GI keep the cells around this point too, as it does around each camera, until it is given none.
    /// They have arrived once a later frame leaves [`GiResidency::pending_cells`] at zero.
    #[doc(alias = "teleport")]
    pub fn prefetch_gi(&mut self, point: Option<Vec3>) -> Result<(), Error> {
        require(point.is_none_or(Vec3::is_finite), || "the point to prefetch around is not finite".into())?;
        let at_home = |point| self.world.at_home(&Affine3A::from_translation(point)).translation.into();
        self.world_state.gi.prefetched = point.map(at_home);
        Ok(())
    }

    /// How much of the bake was on the GPU in the last frame.
    pub fn gi_residency(&self) -> GiResidency {
        self.world_state.gi.residency()
    }

    /// The storage buffers that hlsl/kajo/gi.hlsli reads, once a frame has run with [`crate::Settings::share_gi`].
    ///
    /// Work on the graphics queue may read them until the next call that renders or lights, which may
    /// replace them. That work must be done before the renderer is dropped.
    pub fn gi_buffers(&self) -> Option<[vk::Buffer; 4]> {
        self.world_state.shared_gi.raw()
    }

    /// Lights the world with this much of each of an octree's sets, from the next frame on. The sets that
    /// `weights` does not reach count for nothing. At first it is all of the first set.
    pub fn blend_gi_sets(&mut self, weights: &[f32]) -> Result<(), Error> {
        self.world_state.gi.blend_sets(weights)
    }

    /// Moves with `instance` the volumes or the portal that were baked around the instance of this index in the
    /// scene, which is one of [`BakedGi::followed_instances`]. It lasts until the next bake is set.
    pub fn attach_gi(&mut self, baked_instance: usize, instance: InstanceId) -> Result<(), Error> {
        self.world.instances.get(instance.0)?;
        require(self.world_state.gi.attach(baked_instance, instance)?, || {
            format!("nothing of the GI was baked to move with instance {baked_instance}")
        })
    }

    /// The world's sun and sky, which the octree and the volumes are baked for.
    #[doc(hidden)]
    pub fn daylight(&self) -> (Sun, Sky) {
        (self.world.sun, self.world.sky.clone())
    }
}
