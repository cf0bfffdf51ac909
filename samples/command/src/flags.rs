//! The command's scene flags, for the other tools to share.

use std::sync::Arc;

use kajo::{Renderer, SceneIds};
use kajo_gpu::Device;
use kajo_scene::{Camera, Scene, Sun};

use crate::arguments::{Shot, Technique};
use crate::stage::Stage;
use crate::{Result, render};

// Not a doc comment, which clap would show as the help of whatever takes these in.
#[allow(missing_docs)]
#[derive(clap::Args)]
pub struct SceneFlags {
    #[command(flatten)]
    shot: Shot,
    #[command(flatten)]
    technique: Technique,
}

/// A scene that is ready to be drawn.
pub struct OpenScene {
    /// It holds the scene, its light and its bake.
    pub renderer: Renderer,
    /// The scene's data.
    pub scene: Scene,
    /// Where the flags put the camera.
    pub camera: Camera,
    /// The sun that the flags give.
    pub sun: Sun,
    /// A copy to animate, without its textures.
    moving: Stage,
    ids: SceneIds,
}

impl OpenScene {
    /// Moves the renderer's world to this long after `--time`. The camera stays, and so does a sun that no clip
    /// drives. A scene with no clips is left as it is, and so is [`Self::scene`].
    pub fn play(&mut self, since_start_s: f32) -> Result<()> {
        if !self.moving.has_clips() {
            return Ok(());
        }
        self.moving.play(self.moving.time_s() + since_start_s, self.renderer.world(), &self.ids)
    }
}

impl SceneFlags {
    /// The device that `--device` names.
    pub fn open_device(&self) -> Result<Arc<Device>> {
        Ok(Device::new(&self.technique.gpu.options())?)
    }

    /// Loads the scene, and loads or makes its bake.
    pub fn open(&self, device: &Arc<Device>) -> Result<OpenScene> {
        let mut stage = self.technique.suit(Stage::load(&self.shot, self.technique.size())?)?;
        let (renderer, ids) = render::renderer(device, &stage, &self.technique)?;
        let textures = std::mem::take(&mut stage.scene.textures);
        let mut scene = stage.scene.clone();
        scene.textures = textures;
        Ok(OpenScene { renderer, scene, camera: stage.camera.clone(), sun: stage.sun, moving: stage, ids })
    }
}
