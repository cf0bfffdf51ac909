//! The files that a scene file names. Each is parsed once, however many lights use it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::fault::Applied;
use crate::import::files::{Files, find};
use crate::import::pictures;
use crate::{LightProfile, ProjectedTexture, Texture};

type Parsed<T> = RefCell<HashMap<PathBuf, Arc<T>>>;

/// Where its paths start.
pub(in crate::import) struct Folder<'a> {
    path: &'a Path,
    files: &'a Files,
    profiles: Parsed<LightProfile>,
    textures: Parsed<ProjectedTexture>,
}

impl<'a> Folder<'a> {
    pub(in crate::import) fn new(path: &'a Path, files: &'a Files) -> Self {
        Self { path, files, profiles: Parsed::default(), textures: Parsed::default() }
    }

    pub(super) fn profile(&self, name: &str) -> Applied<Arc<LightProfile>> {
        self.load(&self.profiles, "ies", name, |bytes| Ok(LightProfile::from_ies(bytes)?))
    }

    pub(super) fn texture(&self, name: &str) -> Applied<Arc<ProjectedTexture>> {
        self.load(&self.textures, "texture", name, |bytes| {
            let image = pictures::decode(bytes, &self.files.memory)?.into_rgba8();
            let texels = bytemuck::cast_slice(&image).to_vec();
            Ok(ProjectedTexture::new(&Texture::new("", image.dimensions().into(), texels, true))?)
        })
    }

    /// `key` is the one that names the file.
    fn load<T>(
        &self,
        parsed: &Parsed<T>,
        key: &str,
        name: &str,
        parse: impl Fn(&[u8]) -> Applied<T>,
    ) -> Applied<Arc<T>> {
        let read = |name: String| -> Applied<Arc<T>> {
            if name.starts_with("//") {
                return Err("only paths on this computer are read".into());
            }
            let (path, mut parsed) =
                (find(&self.path.join(name)).ok_or("it does not exist")?, parsed.borrow_mut());
            if !parsed.contains_key(&path) {
                parsed.insert(path.clone(), Arc::new(parse(&self.files.read(&path)?)?));
            }
            Ok(parsed[&path].clone())
        };
        Ok(read(name.replace('\\', "/")).map_err(|cause| format!("the {key} file '{name}': {cause}"))?)
    }
}
