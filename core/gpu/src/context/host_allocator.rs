//! A host's own allocator of GPU memory, such as VMA.

use std::ptr::NonNull;

use ash::vk;

/// Who reads and writes some memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryLocation {
    /// Only the GPU. It should be `DEVICE_LOCAL`.
    Device,
    /// The CPU writes it in order. It must be `HOST_VISIBLE` and `HOST_COHERENT`, and mapped.
    Upload,
    /// The CPU reads it. As an upload's, and best `HOST_CACHED`.
    Readback,
}

/// What Kajo asks of an [`Allocator`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AllocationRequest<'a> {
    /// The resource's.
    pub name: &'a str,
    /// Its size, its alignment and the memory types that serve.
    pub requirements: vk::MemoryRequirements,
    /// Who uses it.
    pub location: MemoryLocation,
    /// Whether it holds buffers. If not, it holds optimally tiled images. Several may alias in it.
    pub is_linear: bool,
}

/// What an [`Allocator`] gives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Allocation {
    /// Kajo binds to it, and never maps or frees it.
    pub memory: vk::DeviceMemory,
    /// Where the range starts in that.
    pub offset: u64,
    /// The range's first byte, unless it is only for the GPU. Default none.
    pub mapped: Option<NonNull<u8>>,
    /// For the allocator's own use. Default 0.
    pub handle: u64,
}

// SAFETY: mapped device memory belongs to no thread.
unsafe impl Send for Allocation {}
// SAFETY: as above.
unsafe impl Sync for Allocation {}

impl Allocation {
    /// An unmapped range.
    pub fn new(memory: vk::DeviceMemory, offset: u64) -> Self {
        Self { memory, offset, mapped: None, handle: 0 }
    }
}

/// Gives Kajo all of its GPU memory. Kajo makes one call at a time, on a thread that has called it.
///
/// [`crate::Device::from_host`]'s promise covers it: a range must meet its request, and be Kajo's alone until it is freed.
#[doc(alias = "VMA")]
pub trait Allocator: Send + Sync {
    /// An error fails the call that needed the memory, and no more.
    fn allocate(&self, request: &AllocationRequest) -> Result<Allocation, vk::Result>;
    /// The GPU is done with it.
    fn free(&self, allocation: &Allocation);
}
