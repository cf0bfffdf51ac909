//! Finding and reading the files of a scene, as people really save and name them.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::limits::{self, Allowance};

/// Shared by all that name them.
pub(super) type Bytes = Arc<Vec<u8>>;

/// The files of one import, each read once, and the memory that the import may take.
pub(super) struct Files {
    pub(super) memory: Allowance,
    known: Mutex<BTreeMap<PathBuf, Bytes>>,
}

impl Files {
    pub(super) fn new(memory_budget_bytes: Option<u64>) -> Self {
        Self { memory: Allowance::of_memory(memory_budget_bytes), known: Mutex::default() }
    }

    /// Reads a regular file: a pipe or a device could block or never end.
    pub(super) fn read(&self, path: &Path) -> Result<Bytes, String> {
        let found = std::fs::metadata(path).map_err(|error| error.to_string())?;
        if !found.is_file() {
            return Err("it is not a regular file".into());
        }
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(&real) {
            limits::check("bytes", found.len(), limits::BYTES)?;
            self.memory.take_file(found.len())?;
            known.insert(real.clone(), Arc::new(std::fs::read(path).map_err(|error| error.to_string())?));
        }
        if known[&real].starts_with(b"version https://git-lfs") {
            return Err("it is a Git LFS pointer, not the file itself: run `git lfs pull`".into());
        }
        Ok(known[&real].clone())
    }

    pub(super) fn into_paths(self) -> Vec<PathBuf> {
        self.known.into_inner().unwrap_or_else(PoisonError::into_inner).into_keys().collect()
    }
}

/// A file beside a scene that looks as if it were meant to be its `.kajo.toml`, and is no other scene's.
pub(super) fn misnamed_scene_file(scene: &Path) -> Option<String> {
    let folded = |name: &std::ffi::OsStr| name.to_string_lossy().to_lowercase();
    let (stem, whole) = (folded(scene.file_stem()?), folded(scene.file_name()?));
    let entries = Path::new(".").join(scene.parent()?).read_dir().ok()?.flatten();
    let names = BTreeMap::from_iter(entries.map(|entry| (folded(&entry.file_name()), entry.file_name())));
    let is_near = |name: &String| match name.strip_suffix(".kajo.toml") {
        Some(other) => {
            let has_scene = ["gltf", "glb"].iter().any(|end| names.contains_key(&format!("{other}.{end}")));
            !has_scene
                && (other.is_empty() || other == whole || strsim::damerau_levenshtein(other, &stem) <= 2)
        }
        None if name == "kajo.toml" => true,
        None => name.strip_prefix(&stem).is_some_and(|end| {
            [".toml", ".kajo", ".kajo.toml.txt"].contains(&end)
                || strsim::damerau_levenshtein(end, ".kajo.toml") <= 2
        }),
    };
    names.iter().find(|name| is_near(name.0)).map(|name| name.1.to_string_lossy().into_owned())
}

/// The path, or else one that differs from it only in letter case, as Windows and macOS would allow.
pub(super) fn find(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::new();
    for part in path.components() {
        let exact = found.join(part);
        if !matches!(part, Component::Normal(_)) || exact.symlink_metadata().is_ok() {
            found = exact;
            continue;
        }
        let folded = |name: &std::ffi::OsStr| name.to_string_lossy().to_lowercase();
        let names = Path::new(".").join(&found).read_dir().ok()?.flatten().map(|entry| entry.file_name());
        found.push(names.filter(|name| folded(name) == folded(part.as_os_str())).min()?);
    }
    Some(found)
}

/// UTF-8 or UTF-16, with or without a byte-order mark. Without one, the text starts with an ASCII character.
pub(super) fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&Vec::from_iter(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))).ok()
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..0x80, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..0x80, ..] => wide(u16::from_be_bytes),
        _ => Some(String::from_utf8(bytes.into()).map_err(|error| {
            let line = bytes[..error.utf8_error().valid_up_to()].split(|&byte| byte == b'\n').count();
            format!("its line {line} is not UTF-8 text")
        })?),
    };
    let mut text = text.ok_or("it is not UTF-8 or UTF-16 text")?;
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}
