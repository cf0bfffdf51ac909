//! The `kajo` executable, run as a user runs it.

#[cfg(unix)]
mod bake_faults;
mod calibration;
mod clips;
#[cfg(target_os = "linux")]
mod desktop;
mod devices;
mod failures;
mod fixtures;
#[cfg(target_os = "linux")]
mod long_runs;
mod methods;
mod pictures;
#[cfg(unix)]
mod safety;
#[cfg(target_os = "linux")]
mod window;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// A working folder and a cache of its own. It holds `wall.gltf`: a square 2 m wide that faces +Z
/// and emits 100 cd/m² of red, with its top edge at the height of the origin.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::create_dir(folder.path("cache")).unwrap();
        let [a, b, c, d] = [[-1.0_f32, -2.0, 0.0], [1.0, -2.0, 0.0], [1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]];
        fs::write(folder.path("wall.bin"), bytemuck::bytes_of(&[a, b, c, a, c, d])).unwrap();
        let gltf = r#"{
            "asset": {"version": "2.0"},
            "extensionsUsed": ["KHR_materials_emissive_strength"],
            "scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]}],
            "materials": [{"emissiveFactor": [1, 0, 0], "pbrMetallicRoughness": {"metallicFactor": 0},
                           "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 100}}}],
            "accessors": [{"bufferView": 0, "componentType": 5126, "count": 6, "type": "VEC3",
                           "min": [-1, -2, 0], "max": [1, 0, 0]}],
            "bufferViews": [{"buffer": 0, "byteLength": 72}],
            "buffers": [{"uri": "wall.bin", "byteLength": 72}]
        }"#;
        fs::write(folder.path("wall.gltf"), gltf).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn kajo(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kajo"));
        command
            .args(words.split_whitespace())
            .current_dir(self.0.path())
            .env("XDG_CACHE_HOME", self.path("cache"));
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        command
    }

    /// Expects success, and returns standard output and standard error.
    fn run(&self, words: &str) -> [String; 2] {
        let output = self.kajo(words).output().unwrap();
        assert!(output.status.success(), "kajo {words}: {output:?}");
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }
}
