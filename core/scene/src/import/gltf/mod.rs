//! glTF 2.0 and GLB. The `gltf` crate parses; every index and range is checked here, where it is used.

mod accessors;
mod clips;
mod materials;
mod meshes;
mod nodes;
mod resources;
#[cfg(test)]
mod tests;

use std::path::Path;

use gltf::json::root::Get;
use gltf::json::{Index, Root};

use super::{Imported, read_file};
use crate::{Look, Scene};

const SUPPORTED_EXTENSIONS: [&str; 11] = [
    "EXT_mesh_gpu_instancing",
    "KHR_lights_punctual",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_specular",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

/// An error is its cause in words; [`super::load_gltf`] adds the file's name.
type Outcome<T> = Result<T, String>;

/// A parsed file and its buffers. A buffer that cannot be read is an error only once it is used.
struct Source<'a> {
    root: Root,
    folder: &'a Path,
    buffers: Vec<Outcome<Vec<u8>>>,
}

impl Source<'_> {
    fn get<T>(&self, index: Index<T>, kind: &str) -> Outcome<&T>
    where
        Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| format!("{kind} {index} does not exist"))
    }
}

pub(super) fn load(path: &Path) -> Outcome<Imported> {
    let (root, blob) = resources::parse(&read_file(path)?)?;
    let unsupported = |name: &&String| !SUPPORTED_EXTENSIONS.contains(&name.as_str());
    if let Some(name) = root.extensions_required.iter().find(unsupported) {
        return Err(format!("it requires the extension {name}, which is not supported"));
    }
    let mut warnings: Vec<String> = (root.extensions_used.iter().filter(unsupported))
        .map(|name| format!("the extension {name} is ignored"))
        .collect();

    let folder = path.parent().unwrap_or(Path::new(""));
    let source = Source { buffers: resources::load_buffers(&root, blob, folder), root, folder };
    let mut scene = Scene::default();
    materials::convert(&source, &mut scene, &mut warnings)?;
    nodes::convert(&source, &mut scene, &mut warnings)?;
    scene.validate().map_err(|error| error.to_string())?;

    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    Ok(Imported { scene, look: Look::default(), clip: 0, warnings })
}
