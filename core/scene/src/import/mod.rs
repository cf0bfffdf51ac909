//! Reading scenes from files.

mod authored;
mod files;
mod gltf;
mod limits;

use std::path::Path;

use crate::{Look, Scene, SceneError};
use files::{decode_text, find, read_file};

/// A scene read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// It has passed [`Scene::validate`], and stands in its rest pose.
    pub scene: Scene,
    /// The renderer's settings that its `.kajo.toml` asks for.
    pub look: Look,
    /// The clip that its `.kajo.toml` chooses, or else 0.
    pub clip: usize,
    /// What was left out or replaced, a sentence each.
    pub warnings: Vec<String>,
}

/// Reads the default scene of a `.gltf` or `.glb` file, and the `NAME.kajo.toml` beside it, if there is one.
pub fn load_gltf(path: impl AsRef<Path>) -> Result<Imported, SceneError> {
    let blame = |path: &Path| {
        let path = path.to_owned();
        |cause| SceneError::File { path, cause }
    };
    let path = path.as_ref();
    let mut imported =
        read_file(path).and_then(|bytes| gltf::load(&bytes, path.parent())).map_err(blame(path))?;
    if let Some(beside) = find(&path.with_extension("kajo.toml")) {
        read_file(&beside)
            .and_then(|bytes| authored::apply(&decode_text(&bytes)?, &mut imported))
            .map_err(blame(&beside))?;
    }
    Ok(imported)
}

/// Reads a GLB, or a glTF whose data is all embedded, from memory. It opens no file.
pub fn read_gltf(bytes: &[u8]) -> Result<Imported, SceneError> {
    gltf::load(bytes, None).map_err(|cause| SceneError::Invalid(format!("cannot read the scene: {cause}")))
}
