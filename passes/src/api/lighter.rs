//! The renderer's part in baking volumes.

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::BakedGi;
use kajo_gpu::{Device, DeviceOptions, Image, ImageDesc};
use kajo_scene::{Camera, Scene, Sky, Sun};

use super::{FrameInput, Renderer};
use crate::Error;
use crate::settings::Encoding;
use crate::view::LIGHT_FORMAT;

/// Lights reflection probes on the GPU, for `kajo_bake::VolumeBake::bake`.
pub struct ProbeLighter {
    renderer: Renderer,
    output: Image,
}

impl ProbeLighter {
    /// A renderer of its own, that holds what the bake sees of `scene`.
    pub fn new(device: &Arc<Device>, scene: &Scene, (sun, sky): (&Sun, &Sky)) -> Result<Self, Error> {
        let mut renderer = Renderer::new(device)?;
        renderer.world_state.reflection_probes.filters = false;
        let settings = &mut renderer.settings;
        (settings.render_scale, settings.encoding, settings.shadows.cascades) = (1.0, Encoding::Luminance, 1);
        (settings.occlusion.enabled, settings.reflections.enabled, settings.temporal.enabled) =
            (false, false, false);
        settings.shadows.static_sun_size = 0;
        // The probes hold the lamps' light already, so only what casts the sun's shadow is needed.
        let mut casters = Scene::default();
        (casters.meshes, casters.materials) = (scene.meshes.clone(), scene.materials.clone());
        casters.textures = scene.textures.clone();
        let is_carrier = |index: usize| scene.gi.volumes.iter().any(|volume| volume.instance == Some(index));
        let seen = scene
            .instances
            .iter()
            .enumerate()
            .filter(|(index, instance)| !instance.dynamic || is_carrier(*index));
        casters.instances = seen.map(|(_, instance)| instance.clone()).collect();
        let world = renderer.world();
        world.add_scene(&casters)?;
        world.set_sun(*sun)?;
        world.set_sky(sky.clone())?;
        Ok(Self {
            renderer,
            output: Image::new(device, "unused output", ImageDesc::new(LIGHT_FORMAT, [16; 2]))?,
        })
    }

    /// What `kajo_bake::BakeJob::run` takes: [`Self::light`] of a lighter on a device of its own.
    pub fn on_own_device<E: From<Error>>(
        scene: &Scene,
        sun: &Sun,
        sky: &Sky,
    ) -> Result<impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E> + use<E>, E> {
        let device = Device::new(&DeviceOptions::default()).map_err(Error::from)?;
        let mut lighter = Self::new(&device, scene, (sun, sky))?;
        Ok(move |baked: &BakedGi| Ok(lighter.light(baked)?))
    }

    /// What each of a bake's reflection probes shows under that bake, in cd/m², one map after another.
    pub fn light(&mut self, baked: &BakedGi) -> Result<Vec<Vec3>, Error> {
        self.renderer.set_gi(Some(baked))?;
        // Nothing is in view from up here, so the frame is little more than the probes.
        let above = baked.origin() + Vec3::Y * 2100.0;
        self.renderer.render(&FrameInput::new(Camera::looking_at(above, above + Vec3::ONE)), &self.output)?;
        let atlas = self.renderer.world_state.reflection_probes.atlas().clone();
        let texels = self.renderer.read(&atlas)?;
        Ok(self.renderer.world_state.reflection_probes.sharpest_maps(baked, &texels))
    }
}
