//! glTF 2.0 and GLB. The `gltf` crate parses; every index and range is checked here, where it is used.

mod accessors;
#[cfg(test)]
mod animated_files;
#[cfg(test)]
mod bad_files;
mod clips;
mod compression;
#[cfg(test)]
mod costly_files;
mod extensions;
mod glossy;
mod ignored;
mod materials;
mod meshes;
mod nodes;
mod packing;
mod pointers;
#[cfg(test)]
mod real_files;
mod repair;
mod resources;
#[cfg(test)]
mod tests;
mod textures;

use std::path::Path;

use gltf::json::root::Get;
use gltf::json::{Index, Root};
use serde_json::Value;

use super::files::{Bytes, Files};
use super::limits::Allowance;
use super::{Imported, limits};
use crate::{Look, Scene};
pub(super) use meshes::add_tangents;

const SUPPORTED_EXTENSIONS: [&str; 23] = [
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_meshopt_compression",
    "KHR_texture_basisu",
    "EXT_mesh_gpu_instancing",
    "KHR_lights_punctual",
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_node_visibility",
    "KHR_texture_transform",
];

/// An error is its cause in words; [`super::load_gltf`] adds the file's name.
type Outcome<T> = Result<T, String>;

/// A parsed file and its buffers. A buffer that cannot be read is an error only once it is used.
struct Source<'a> {
    root: Root,
    /// With none, no file is read.
    folder: Option<&'a Path>,
    files: &'a Files,
    buffers: Vec<Outcome<Bytes>>,
    numbers: Allowance,
}

impl Source<'_> {
    fn take_numbers(&self, count: usize, each: usize) -> Outcome<()> {
        self.numbers.take(count, each)?;
        self.files.memory.take(count, 4 * each)
    }

    fn get<T>(&self, index: Index<T>, kind: &str) -> Outcome<&T>
    where
        Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| format!("{kind} {index} does not exist"))
    }
}

/// The scene still needs [`Scene::prepare_animation`].
pub(super) fn load(bytes: &[u8], folder: Option<&Path>, files: &Files) -> Outcome<Imported> {
    let (text, blob) = resources::split(bytes)?;
    let invalid = |error: serde_json::Error| format!("it is not valid glTF: {error}");
    let mut document = Value::Object(serde_json::from_str(&text).map_err(invalid)?);
    let mut required =
        document["extensionsRequired"].as_array().into_iter().flatten().filter_map(Value::as_str);
    if let Some(name) = required.find(|name| !SUPPORTED_EXTENSIONS.contains(name)) {
        return Err(format!("it requires the extension {name}, which is not supported"));
    }
    if let Some(version) = document["asset"]["version"].as_str().filter(|version| !version.starts_with('2')) {
        return Err(format!("it is glTF {version}, and only glTF 2 is read"));
    }
    let mut warnings = ignored::warnings(&document, |name| SUPPORTED_EXTENSIONS.contains(&name));
    let pointers = pointers::take(&mut document);
    repair::repair(&mut document, &mut warnings);
    let mut buffers = resources::load_buffers(&document, blob, folder, files);
    compression::expand(&mut document, &mut buffers, &files.memory)?;
    // Only the text can tell the line of a fault. Its first may be another, which has been mended or taken out.
    let root = serde_json::from_value(document).map_err(|error| {
        let is_same = |placed: &serde_json::Error| placed.to_string().starts_with(&error.to_string());
        invalid(Root::from_str(&text).err().filter(is_same).unwrap_or(error))
    })?;

    let buffer_bytes: usize = buffers.iter().flatten().map(|buffer| buffer.len()).sum();
    let numbers = Allowance::of_numbers(text.len() + buffer_bytes);
    let source = Source { root, folder, files, buffers, numbers };
    let mut scene = Scene::default();
    materials::convert(&source, &mut scene, &mut warnings)?;
    nodes::convert(&source, &pointers, &mut scene, &mut warnings)?;
    source.numbers.check().and(files.memory.check())?;
    scene.validate().map_err(|error| error.to_string())?;

    if scene.instances.is_empty() {
        warnings.push("it has no triangles to show".into());
    }
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    Ok(Imported { scene, look: Look::default(), clip: 0, warnings, scene_file: None, files: Vec::new() })
}
