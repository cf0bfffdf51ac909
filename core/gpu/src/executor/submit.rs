//! How a frame's commands reach the GPU.

use ash::vk::{self, Handle};

use crate::device::Device;
use crate::error::{GpuError, Result};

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
    /// It must see each frame finish before it starts the one that is its frames in flight later, with
    /// [`crate::Executor::begin_frame`] or a call that draws.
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
