//! Device memory, from gpu-allocator.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use crate::device::Device;
use crate::error::{GpuError, Result};
use crate::sync::lock;

/// An allocation that frees itself.
#[derive(Debug)]
pub(crate) struct Memory {
    device: Arc<Device>,
    allocation: Allocation,
}

/// A place in an allocation, which several transient resources may share.
pub(crate) type MemorySlot = (Arc<Memory>, u64);

impl Memory {
    /// `linear` is true for buffers and false for images, which must not share a page.
    pub(crate) fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Arc<Self>> {
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        let desc = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let allocation = lock(&device.allocator).allocate(&desc).map_err(|error| GpuError::Memory {
            name: name.to_owned(),
            bytes: requirements.size,
            cause: error.to_string(),
        })?;
        device.allocated_bytes.fetch_add(allocation.size(), Ordering::Relaxed);
        Ok(Arc::new(Self { device: device.clone(), allocation }))
    }

    pub(crate) fn size_bytes(&self) -> u64 {
        self.allocation.size()
    }

    /// The memory object and offset with which to bind a resource at `offset`.
    pub(crate) fn binding(&self, offset: u64) -> (vk::DeviceMemory, u64) {
        // SAFETY: callers only bind to the handle; the allocator alone maps and frees it.
        (unsafe { self.allocation.memory() }, self.allocation.offset() + offset)
    }

    /// The start of host-visible memory. gpu-allocator only hands out coherent memory for that.
    pub(crate) fn mapped(&self) -> *mut u8 {
        self.allocation.mapped_ptr().expect("only host memory is read or written").as_ptr().cast()
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.device.allocated_bytes.fetch_sub(self.size_bytes(), Ordering::Relaxed);
        // It fails only for an allocation that is not this allocator's.
        lock(&self.device.allocator).free(std::mem::take(&mut self.allocation)).ok();
    }
}
