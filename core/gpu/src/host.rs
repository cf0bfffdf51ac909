//! What a host lends to one frame. Making each is its promise that the handles are good.

use std::sync::Arc;

use ash::vk::{self, Handle, ImageLayout as Layout};

use crate::error::{GpuError, Result};
use crate::graph::Source;
use crate::{Device, Graph, Image, ImageDesc, ImageHandle};

/// How a frame's commands reach the GPU. The default submits them, with no semaphores.
#[derive(Clone, Copy, Debug, Default)]
pub struct Submit<'a> {
    pub(crate) waits: &'a [(vk::Semaphore, u64)],
    pub(crate) signals: &'a [(vk::Semaphore, u64)],
    pub(crate) commands: Option<vk::CommandBuffer>,
}

impl<'a> Submit<'a> {
    /// Kajo submits to the device's queues. The graphics queue waits for `waits` before Kajo touches
    /// the host's images, and signals `signals` when they are the host's again.
    ///
    /// # Safety
    /// Each semaphore must be the device's, outlive the frame, and be valid to wait for or to signal with
    /// its value. A binary one ignores the value.
    pub unsafe fn to_queues(waits: &'a [(vk::Semaphore, u64)], signals: &'a [(vk::Semaphore, u64)]) -> Self {
        Self { waits, signals, commands: None }
    }

    /// Kajo adds to the host's command buffer, whose bound state is lost, and submits nothing.
    ///
    /// # Safety
    /// It must be a primary buffer of the graphics family that is recording, outside any render pass or
    /// query. The host must submit these buffers once each, in order, to one queue, even after an error.
    /// It must see each frame finish before it starts the one that is its frames in flight later.
    pub unsafe fn record(commands: vk::CommandBuffer) -> Self {
        Self { commands: Some(commands), ..Self::default() }
    }

    pub(crate) fn check(&self, device: &Device) -> Result<()> {
        let cause = match (self.commands, device.only_records()) {
            (Some(_), false) => "Kajo was given a queue, so it takes no command buffer",
            (commands, true) if commands.is_none_or(Handle::is_null) => {
                "Kajo was given no queue, so it needs a command buffer"
            }
            _ if self.waits.iter().chain(self.signals).any(|one| one.0.is_null()) => "a semaphore is null",
            _ => return Ok(()),
        };
        Err(GpuError::Invalid(cause.into()))
    }
}

/// The first mip and layer of a host's 2D image, lent for one call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostImage {
    raw: vk::Image,
    format: vk::Format,
    size: [u32; 2],
    layouts: [Layout; 2],
}

impl HostImage {
    /// It arrives in `layout_in`, which may be undefined if its contents are not needed, and is left in
    /// `layout_out`. Kajo adds every barrier between the host's work on the graphics queue and its own.
    ///
    /// # Safety
    /// `raw` must be an optimally tiled image as described, which the graphics family may use and which
    /// outlives the frame. It needs the usage `SAMPLED` to be read and `COLOR_ATTACHMENT` to be written,
    /// and one sample unless the call says four.
    pub unsafe fn new(
        raw: vk::Image,
        format: vk::Format,
        size: [u32; 2],
        layout_in: Layout,
        layout_out: Layout,
    ) -> Self {
        Self { raw, format, size, layouts: [layout_in, layout_out] }
    }

    /// Its format.
    pub fn format(&self) -> vk::Format {
        self.format
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }
}

impl Graph {
    /// As [`Self::import_external`]. An image that is only sampled may be imported again.
    pub fn import_host_image(
        &mut self,
        device: &Arc<Device>,
        name: &str,
        host: &HostImage,
        (usage, samples): (vk::ImageUsageFlags, u32),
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
            let is_only_read = usage | image.0.recipe.usage == vk::ImageUsageFlags::SAMPLED;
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
