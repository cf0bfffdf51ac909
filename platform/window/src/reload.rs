//! Recompiling edited shaders, and putting them to use while the window stays open.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::JoinHandle;
use std::time::SystemTime;
use std::{fs, io};

use kajo_gpu::Device;

/// The bindings and constants that this build's passes were compiled against.
const INTERFACES: &str = include_str!("../../../hlsl/spirv/shaders.rs");

type Spirv = HashMap<String, Vec<u8>>;

/// Watches a folder of HLSL. It compiles with `$KAJO_SHADER_COMPILER FOLDER` if that is set, and else with
/// `make shaders` in the folder above.
pub struct ShaderWatch {
    folder: PathBuf,
    edits: Vec<SystemTime>,
    compiling: Option<JoinHandle<Result<Spirv, String>>>,
}

impl ShaderWatch {
    /// Fails if the folder cannot be read.
    pub fn new(folder: &Path) -> Result<Self, String> {
        let edits = edits(folder).map_err(|error| format!("cannot watch {}: {error}", folder.display()))?;
        Ok(Self { folder: folder.to_owned(), edits, compiling: None })
    }

    /// Call it between frames. It returns how a compile went, once one has ended. After an error, the
    /// device keeps the shaders that it had.
    pub fn poll(&mut self, device: &Device) -> Option<Result<(), String>> {
        if let Some(thread) = self.compiling.take_if(|thread| thread.is_finished()) {
            let spirv = thread.join().unwrap_or_else(|_| Err("the compile panicked".into()));
            // SAFETY: the compiler made this SPIR-V with the same interfaces, and the caller is between frames.
            let replace = |spirv| unsafe { device.replace_shaders(spirv) };
            return Some(spirv.and_then(|spirv| replace(spirv).map_err(|error| error.to_string())));
        }
        // An editor may be half way through replacing a file. The next frame looks again.
        let edits = edits(&self.folder).ok()?;
        if self.compiling.is_none() && edits != self.edits {
            let folder = self.folder.clone();
            (self.edits, self.compiling) = (edits, Some(std::thread::spawn(move || compile(&folder))));
        }
        None
    }
}

fn compile(folder: &Path) -> Result<Spirv, String> {
    let output = match std::env::var_os("KAJO_SHADER_COMPILER") {
        Some(compiler) => Command::new(compiler).arg(folder).output(),
        None => Command::new("make").args(["-s", "shaders"]).current_dir(folder.join("..")).output(),
    };
    let output = output.map_err(|error| format!("cannot run the shader compiler: {error}"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim_end().to_owned());
    }
    if fs::read_to_string(folder.join("spirv/shaders.rs")).ok().as_deref() != Some(INTERFACES) {
        return Err("a shader's bindings or constants have changed, which needs a new build".into());
    }
    let read =
        |path: &PathBuf| Ok((path.file_name().unwrap_or_default().to_string_lossy().into(), fs::read(path)?));
    files(folder, &["spv"])
        .and_then(|paths| paths.iter().map(read).collect())
        .map_err(|error| error.to_string())
}

fn edits(folder: &Path) -> io::Result<Vec<SystemTime>> {
    files(folder, &["hlsl", "hlsli"])?.iter().map(|path| path.metadata()?.modified()).collect()
}

fn files(folder: &Path, extensions: &[&str]) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path, extensions)?);
        } else if extensions.iter().any(|&extension| path.extension() == Some(extension.as_ref())) {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}
