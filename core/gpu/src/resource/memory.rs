//! An allocation that frees itself.

use std::sync::{Arc, Mutex};

use ash::vk;

use crate::context::{AllocationRequest, MemoryLocation};
use crate::device::{Device, Granted, Purpose};
use crate::error::{GpuError, Result};
use crate::sync::lock;

#[derive(Debug)]
pub(crate) struct Memory {
    device: Arc<Device>,
    /// Until it is dropped.
    granted: Option<Granted>,
    purpose: Mutex<Purpose>,
}

/// A place in an allocation, which several transient resources may share.
pub(crate) type MemorySlot = (Arc<Memory>, u64);

impl Memory {
    /// `is_linear` is true for buffers and false for images, which must not share a page.
    pub(crate) fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        (location, purpose): (MemoryLocation, Purpose),
        is_linear: bool,
    ) -> Result<Arc<Self>> {
        let request = AllocationRequest { name, requirements, location, is_linear };
        let granted = lock(&device.allocators)
            .allocate(&device.context, &request, purpose)
            .map_err(|cause| GpuError::Memory { name: name.to_owned(), bytes: requirements.size, cause })?;
        Ok(Arc::new(Self { device: device.clone(), granted: Some(granted), purpose: Mutex::new(purpose) }))
    }

    fn granted(&self) -> &Granted {
        self.granted.as_ref().expect("only dropping takes it")
    }

    pub(crate) fn size_bytes(&self) -> u64 {
        self.granted().size_bytes
    }

    pub(crate) fn count_as(&self, purpose: Purpose) {
        let mut allocators = lock(&self.device.allocators);
        allocators.used_bytes[std::mem::replace(&mut *lock(&self.purpose), purpose) as usize] -=
            self.size_bytes();
        allocators.used_bytes[purpose as usize] += self.size_bytes();
    }

    /// The memory object and offset with which to bind a resource at `offset`.
    pub(crate) fn binding(&self, offset: u64) -> (vk::DeviceMemory, u64) {
        (self.granted().place.memory, self.granted().place.offset + offset)
    }

    /// The start of host-visible memory, which is always coherent.
    pub(crate) fn mapped(&self) -> *mut u8 {
        self.granted().place.mapped.expect("only host memory is read or written").as_ptr()
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(granted) = self.granted.take() {
            let purpose = *lock(&self.purpose);
            lock(&self.device.allocators).free(&self.device.context, granted, purpose);
        }
    }
}
