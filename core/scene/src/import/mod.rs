//! Reading scenes from files.

mod authored;
mod files;
mod gltf;
mod limits;
mod pictures;
mod sky;

use std::path::{Path, PathBuf};

use crate::{CalibrationStage, Exposure, Look, Scene, SceneError};
use files::{decode_text, find, read_file};
pub use sky::{ImportedSky, load_sky};

/// A scene read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// It has passed [`Scene::validate`], and stands in its rest pose. What every clip holds still is where
    /// the clips hold it.
    pub scene: Scene,
    /// The renderer's settings that its `.kajo.toml` asks for.
    pub look: Look,
    /// The clip that its `.kajo.toml` chooses, or else 0.
    pub clip: usize,
    /// What was left out or replaced, a sentence each.
    pub warnings: Vec<String>,
    /// The `.kajo.toml` that was read with it, if there is one.
    pub scene_file: Option<PathBuf>,
}

impl Imported {
    /// As [`Scene::put_on_stage`], with the exposure that the stage is made for.
    pub fn put_on_stage(&mut self, stage: CalibrationStage) {
        self.scene.put_on_stage(stage);
        self.look.exposure = Some(Exposure::Zones);
    }

    fn prepared(mut self) -> Self {
        self.scene.prepare_animation(self.clip);
        self
    }
}

fn blame(path: &Path) -> impl FnOnce(String) -> SceneError {
    |cause| SceneError::File { path: path.to_owned(), cause }
}

/// Reads the default scene of a `.gltf` or `.glb` file, and the `NAME.kajo.toml` beside it, if there is one.
pub fn load_gltf(path: impl AsRef<Path>) -> Result<Imported, SceneError> {
    let path = path.as_ref();
    let mut imported =
        read_file(path).and_then(|bytes| gltf::load(&bytes, path.parent())).map_err(blame(path))?;
    if let (beside, Some(text)) = read_scene_file(path)? {
        authored::apply(&text, path.parent().unwrap_or(path), &mut imported).map_err(blame(&beside))?;
        imported.scene_file = Some(beside);
    }
    Ok(imported.prepared())
}

/// Where a scene's `.kajo.toml` is or would be, and its text if it exists.
#[doc(hidden)]
pub fn read_scene_file(scene: &Path) -> Result<(PathBuf, Option<String>), SceneError> {
    let named = scene.with_extension("kajo.toml");
    let Some(found) = find(&named) else { return Ok((named, None)) };
    let text = read_file(&found).and_then(|bytes| decode_text(&bytes)).map_err(blame(&found))?;
    Ok((found, Some(text)))
}

/// Reads a GLB, or a glTF whose data is all embedded, from memory. It opens no file.
pub fn read_gltf(bytes: &[u8]) -> Result<Imported, SceneError> {
    gltf::load(bytes, None)
        .map(Imported::prepared)
        .map_err(|cause| SceneError::Invalid(format!("cannot read the scene: {cause}")))
}
