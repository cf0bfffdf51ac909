//! Reading scenes from files.

mod authored;
mod files;
mod gltf;
mod limits;
mod pictures;
mod sky;

use std::path::{Path, PathBuf};

use crate::{CalibrationStage, Exposure, Look, Scene, SceneError, printable};
use files::{Files, decode_text, find, misnamed_scene_file};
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
    /// Every file that was read for it, by its real path.
    pub files: Vec<PathBuf>,
}

/// How files are read. The functions of this module take the defaults.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// A scene that needs more is refused. Default none: 512 MB, and 256 bytes for each byte of its files, up to
    /// three quarters of the machine's memory.
    pub memory_budget_bytes: Option<u64>,
}

impl Imported {
    /// As [`Scene::put_on_stage`], with the exposure that the stage is made for.
    pub fn put_on_stage(&mut self, stage: CalibrationStage) {
        self.scene.put_on_stage(stage);
        self.look.exposure = Some(Exposure::Zones);
    }

    fn prepared(mut self, files: Files) -> Self {
        self.scene.prepare_animation(self.clip);
        self.warnings.iter_mut().for_each(|warning| *warning = printable(warning));
        self.files = files.into_paths();
        self
    }
}

fn blame(path: &Path) -> impl FnOnce(String) -> SceneError {
    |cause| SceneError::File { path: path.to_owned(), cause: printable(&cause) }
}

/// Reads the default scene of a `.gltf` or `.glb` file, and the `NAME.kajo.toml` beside it, if there is one.
pub fn load_gltf(path: impl AsRef<Path>) -> Result<Imported, SceneError> {
    ImportOptions::default().load_gltf(path)
}

/// Where a scene's `.kajo.toml` is or would be, and its text if it exists.
#[doc(hidden)]
pub fn read_scene_file(scene: &Path) -> Result<(PathBuf, Option<String>), SceneError> {
    scene_file_of(scene, &Files::new(None))
}

fn scene_file_of(scene: &Path, files: &Files) -> Result<(PathBuf, Option<String>), SceneError> {
    let named = scene.with_extension("kajo.toml");
    let Some(found) = find(&named) else { return Ok((named, None)) };
    let text = files.read(&found).and_then(|bytes| decode_text(&bytes)).map_err(blame(&found))?;
    Ok((found, Some(text)))
}

/// Reads a GLB, or a glTF whose data is all embedded, from memory. It opens no file.
pub fn read_gltf(bytes: &[u8]) -> Result<Imported, SceneError> {
    ImportOptions::default().read_gltf(bytes)
}

impl ImportOptions {
    /// As [`load_gltf`].
    pub fn load_gltf(&self, path: impl AsRef<Path>) -> Result<Imported, SceneError> {
        let (path, files) = (path.as_ref(), Files::new(self.memory_budget_bytes));
        let load = |bytes: files::Bytes| gltf::load(&bytes, path.parent(), &files);
        let mut imported = files.read(path).and_then(load).map_err(blame(path))?;
        match scene_file_of(path, &files)? {
            (beside, Some(text)) => {
                let folder = authored::Folder::new(path.parent().unwrap_or(path), &files);
                authored::apply(&text, &folder, &mut imported).map_err(blame(&beside))?;
                imported.scene_file = Some(beside);
            }
            (beside, None) => {
                imported.warnings.extend(misnamed_scene_file(path).map(|name| {
                    format!("{name} is not read: this scene's file would be {}", beside.display())
                }))
            }
        }
        Ok(imported.prepared(files))
    }

    /// As [`read_gltf`].
    pub fn read_gltf(&self, bytes: &[u8]) -> Result<Imported, SceneError> {
        let files = Files::new(self.memory_budget_bytes);
        let imported =
            files.memory.take_file(bytes.len() as u64).and_then(|()| gltf::load(bytes, None, &files));
        let refused =
            |cause: String| SceneError::Invalid(format!("cannot read the scene: {}", printable(&cause)));
        Ok(imported.map_err(refused)?.prepared(files))
    }
}
