//! Stamps tie generated SPIR-V to its sources. `passes/build.rs` shares this file.
//!
//! Each `.hlsl` file has its own stamp, so that branches which touch different shaders merge. It
//! holds a line `HASH PATH` for the file, each of its includes and each of its outputs. Paths are
//! relative to the HLSL folder, with forward slashes.

use std::path::Path;
use std::{fs, io};

/// Where the stamp of `source` is.
pub(crate) fn path_of(source: &str) -> String {
    format!("spirv/{}.stamp", source.trim_start_matches("../").trim_end_matches(".hlsl"))
}

/// A file's line in a stamp. The hash is FNV-1a, which is enough against accidents. It skips
/// carriage returns, which a checkout on Windows may add.
pub(crate) fn line(path: &str, contents: &[u8]) -> String {
    let hash =
        contents.iter().filter(|&&byte| byte != b'\r').fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
    format!("{hash:016x} {path}")
}

/// The files that the stamp of `source` lists, if none of them has changed.
pub(crate) fn fresh_files(root: &Path, source: &str) -> Option<Vec<String>> {
    let stamp = fs::read_to_string(root.join(path_of(source))).ok()?;
    let unchanged = |stamped: &str| {
        let (_, path) = stamped.split_once(' ')?;
        (line(path, &fs::read(root.join(path)).ok()?) == stamped).then(|| path.to_owned())
    };
    let paths: Vec<String> = stamp.lines().map(unchanged).collect::<Option<_>>()?;
    paths.iter().any(|path| path == source).then_some(paths)
}

/// Every file under `root` whose name ends with `suffix`, sorted.
pub(crate) fn files(root: &Path, suffix: &str) -> io::Result<Vec<String>> {
    let (mut found, mut folders) = (Vec::new(), vec![String::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root.join(&folder))? {
            let entry = entry?;
            let path = format!("{folder}{}", entry.file_name().to_string_lossy());
            if entry.file_type()?.is_dir() {
                folders.push(path + "/");
            } else if path.ends_with(suffix) {
                found.push(path);
            }
        }
    }
    found.sort();
    Ok(found)
}
