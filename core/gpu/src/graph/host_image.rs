//! Importing an image that a host lends.

use std::sync::Arc;

use ash::vk::{self, Handle, ImageLayout as Layout};

use super::{Graph, ImageHandle, Source};
use crate::desc::ImageDesc;
use crate::device::Device;
use crate::error::{GpuError, Result};
use crate::resource::{HostImage, Image};

impl Graph {
    /// As [`Self::import_external`]. An image that is only sampled may be imported again.
    pub fn import_lent_image(
        &mut self,
        device: &Arc<Device>,
        name: &str,
        host: &HostImage,
        usage: vk::ImageUsageFlags,
        samples: u32,
    ) -> Result<ImageHandle> {
        let (HostImage { raw, layouts: [layout_in, layout_out], .. }, desc) =
            (*host, ImageDesc::new(host.format, host.size).samples(samples));
        let invalid = |fault: &str| Err(GpuError::Invalid(format!("'{name}' {fault}")));
        if raw.is_null() {
            return invalid("is null");
        } else if matches!(layout_out, Layout::UNDEFINED | Layout::PREINITIALIZED) {
            return invalid("has no layout to leave in");
        }
        let earlier = self.resources.iter().find_map(|resource| match &resource.source {
            Source::External(image, layout) if image.0.raw == raw => Some((image.clone(), *layout)),
            _ => None,
        });
        if let Some((image, layout)) = earlier {
            let is_only_read = usage | image.0.spec.usage == vk::ImageUsageFlags::SAMPLED;
            return match is_only_read && (image.desc(), layout) == (desc, layout_in) {
                true => Ok(self.import_image(&image)),
                false => {
                    invalid(&format!("is also '{}', and is written or described differently", image.0.name))
                }
            };
        }
        // SAFETY: the promise with which `host` was made.
        unsafe {
            let image = Image::from_raw(device, name, raw, desc, usage)?;
            Ok(self.import_external(&image, host.layouts))
        }
    }
}
