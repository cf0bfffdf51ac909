//! The driver's compiled pipelines as bytes, which a host keeps from one run to the next.
//!
//! Drivers trust a cache too much, so theirs is wrapped: a magic word, a version, the device and driver
//! that made it, and a checksum of the rest.

use ash::vk;

use super::Device;
use crate::error::{Result, during};
use crate::sync::lock;

const MAGIC_AND_VERSION: &[u8] = b"KAJOPSO\x01";

fn wrap(identity: &[u8], data: &[u8]) -> Vec<u8> {
    [MAGIC_AND_VERSION, identity, &crc32fast::hash(data).to_le_bytes(), data].concat()
}

fn unwrap<'a>(identity: &[u8], bytes: &'a [u8]) -> Option<&'a [u8]> {
    let (checksum, data) =
        bytes.strip_prefix(MAGIC_AND_VERSION)?.strip_prefix(identity)?.split_first_chunk()?;
    (crc32fast::hash(data) == u32::from_le_bytes(*checksum)).then_some(data)
}

impl Device {
    /// All the pipelines made or loaded so far, for [`Self::load_pipeline_cache`] in a later run.
    pub fn pipeline_cache(&self) -> Result<Vec<u8>> {
        let mut pipelines = lock(&self.pipelines);
        let cache = pipelines.cache(&self.context)?;
        // SAFETY: the cache is this device's, and the lock keeps it from growing meanwhile.
        let data = unsafe { self.raw().get_pipeline_cache_data(cache) }
            .map_err(during("read the pipeline cache"))?;
        Ok(wrap(&self.identity(), &data))
    }

    /// Spares the first frames from compiling what an earlier run did. Returns false, and does nothing, if
    /// the bytes are damaged or come from another device, driver or format version.
    pub fn load_pipeline_cache(&self, bytes: &[u8]) -> Result<bool> {
        let Some(data) = unwrap(&self.identity(), bytes) else { return Ok(false) };
        let (mut pipelines, failed) = (lock(&self.pipelines), during("load the pipeline cache"));
        let (cache, info) =
            (pipelines.cache(&self.context)?, vk::PipelineCacheCreateInfo::default().initial_data(data));
        // SAFETY: this driver wrote the data, and the lock keeps other threads off the cache.
        unsafe {
            let loaded = self.raw().create_pipeline_cache(&info, None).map_err(failed)?;
            let merged = self.raw().merge_pipeline_caches(cache, &[loaded]);
            self.raw().destroy_pipeline_cache(loaded, None);
            merged.map(|()| true).map_err(failed)
        }
    }

    fn identity(&self) -> Vec<u8> {
        let vk::PhysicalDeviceProperties {
            vendor_id, device_id, driver_version, pipeline_cache_uuid, ..
        } = &self.context.properties;
        [
            [vendor_id, device_id, driver_version].map(|word| word.to_le_bytes()).as_flattened(),
            pipeline_cache_uuid,
        ]
        .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damage_and_any_other_driver_are_noticed() {
        let bytes = wrap(b"driver", b"pipelines");
        assert_eq!(unwrap(b"driver", &bytes), Some(&b"pipelines"[..]));
        assert_eq!(unwrap(b"Driver", &bytes), None);
        for place in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[place] ^= 4;
            assert_eq!((unwrap(b"driver", &flipped), unwrap(b"driver", &bytes[..place])), (None, None));
        }
    }
}
