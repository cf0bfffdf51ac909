//! The command's scene flags, for the other tools to share.

use std::sync::Arc;

use kajo::Renderer;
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
}

impl SceneFlags {
    /// Loads the scene, and loads or makes its bake.
    pub fn open(&self, device: &Arc<Device>) -> Result<OpenScene> {
        let stage = Stage::load(&self.shot, self.technique.size())?;
        let renderer = render::renderer(device, &stage, &self.technique)?;
        Ok(OpenScene { renderer, scene: stage.scene, camera: stage.camera, sun: stage.sun })
    }
}
