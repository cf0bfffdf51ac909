//! Finding and reading the files of a scene, as people really save and name them.

use std::path::{Component, Path, PathBuf};

use super::limits;

/// Reads a regular file: a pipe or a device could block or never end.
pub(super) fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let found = std::fs::metadata(path).map_err(|error| error.to_string())?;
    if !found.is_file() {
        return Err("it is not a regular file".into());
    }
    limits::check("bytes", found.len(), limits::BYTES)?;
    std::fs::read(path).map_err(|error| error.to_string())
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
