//! Reading scenes from files.

mod authored;
mod gltf;

use std::path::Path;

use crate::{Look, Scene, SceneError};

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
    let (path, beside) = (path.as_ref(), path.as_ref().with_extension("kajo.toml"));
    let mut imported = gltf::load(path).map_err(blame(path))?;
    if beside.symlink_metadata().is_ok() {
        read_file(&beside)
            .and_then(|bytes| authored::apply(&decode_text(&bytes)?, &mut imported))
            .map_err(blame(&beside))?;
    }
    Ok(imported)
}

/// Reads a regular file: a pipe or a device could block or never end.
fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    if !std::fs::metadata(path).map_err(|error| error.to_string())?.is_file() {
        return Err("it is not a regular file".into());
    }
    std::fs::read(path).map_err(|error| error.to_string())
}

/// UTF-8 or UTF-16, with or without a byte-order mark. Without one, the text starts with an ASCII character.
fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&Vec::from_iter(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))).ok()
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..0x80, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..0x80, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes.into()).ok(),
    };
    let mut text = text.ok_or("it is not UTF-8 or UTF-16 text")?;
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}
