//! The device's pipeline cache, kept in the user's cache folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use kajo_gpu::Device;

use crate::Result;
use crate::output::write_whole;

/// Loads the cache when it is made, and stores it when it is dropped. The cache only saves time, so a
/// damaged or unwritable one is passed over. The file is replaced whole, so processes may share it.
pub(crate) struct KeptPipelines {
    device: Arc<Device>,
    path: PathBuf,
    loaded: Vec<u8>,
}

impl KeptPipelines {
    pub(crate) fn new(device: &Arc<Device>) -> Option<Self> {
        Some(Self::in_folder(device, &dirs::cache_dir()?.join("kajo").join("pipelines")))
    }

    fn in_folder(device: &Arc<Device>, folder: &Path) -> Self {
        let path =
            folder.join(device.name().replace(|letter: char| !letter.is_ascii_alphanumeric(), "-") + ".bin");
        let loaded =
            std::fs::read(&path).ok().filter(|bytes| device.load_pipeline_cache(bytes).unwrap_or(false));
        Self { device: device.clone(), path, loaded: loaded.unwrap_or_default() }
    }

    fn store(&self) -> Result<()> {
        let bytes = self.device.pipeline_cache()?;
        if bytes != self.loaded {
            self.path.parent().map(std::fs::create_dir_all).transpose()?;
            write_whole(&self.path, &bytes)?;
        }
        Ok(())
    }
}

impl Drop for KeptPipelines {
    fn drop(&mut self) {
        self.store().ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_persists_is_shared_and_is_rebuilt_when_damaged() {
        let (device, folder) = (Device::new(&Default::default()).unwrap(), tempfile::tempdir().unwrap());
        let open = || KeptPipelines::in_folder(&device, &folder.path().join("new"));
        let both = [open(), open()];
        let path = both[0].path.clone();
        assert!(both.into_iter().all(|kept| kept.loaded.is_empty()));
        assert!(!open().loaded.is_empty());
        let bytes = std::fs::read(&path).unwrap();
        std::fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        assert!(open().loaded.is_empty());
        assert!(!open().loaded.is_empty());
    }
}
