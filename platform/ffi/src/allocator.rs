//! The host's allocator of GPU memory, and the budget.

use std::ffi::{c_char, c_void};
use std::ptr::NonNull;

use kajo::gpu::{Allocation, AllocationRequest, Allocator, MemoryLocation, vk};

use crate::abi::*;
use crate::error::{KajoResult, c_string};
use crate::renderer::{KajoRenderer, with};

/// What Kajo asks of the host's allocator. It holds what vmaAllocateMemory takes.
#[repr(C)]
pub struct KajoAllocationRequest {
    /// The library's sizeof.
    pub struct_size: usize,
    /// The resource's. It lasts for the callback.
    pub name: *const c_char,
    /// Its size, its alignment and the memory types that serve.
    pub requirements: VkMemoryRequirements,
    /// If these have HOST_VISIBLE, it must also be mapped.
    pub required_flags: VkMemoryPropertyFlags,
    /// What the memory type had best have too.
    pub preferred_flags: VkMemoryPropertyFlags,
    /// Whether it holds buffers. If not, it holds optimally tiled images. Several may alias in it.
    pub is_linear: VkBool32,
}

/// A range that the host's allocator gives. Kajo binds to it, and never maps or frees its memory.
#[repr(C)]
pub struct KajoAllocation {
    /// The library's sizeof.
    pub struct_size: usize,
    /// It holds the range.
    pub memory: VkDeviceMemory,
    /// Where the range starts.
    pub offset: u64,
    /// The range's first byte, if it must be mapped.
    pub mapped: *mut c_void,
    /// For the allocator's own use, such as a VmaAllocation.
    pub handle: *mut c_void,
}

pub(crate) struct HostAllocator {
    pub(crate) allocate:
        unsafe extern "C" fn(*mut c_void, *const KajoAllocationRequest, *mut KajoAllocation) -> VkResult,
    pub(crate) free: unsafe extern "C" fn(*mut c_void, *const KajoAllocation),
    pub(crate) user_data: *mut c_void,
}

// SAFETY: the callbacks run only on a thread that has called Kajo.
unsafe impl Send for HostAllocator {}
// SAFETY: as above.
unsafe impl Sync for HostAllocator {}

impl KajoAllocation {
    fn new(&Allocation { memory, offset, mapped, handle, .. }: &Allocation) -> Self {
        let mapped = mapped.map_or(std::ptr::null_mut(), |first| first.as_ptr().cast());
        Self { struct_size: size_of::<Self>(), memory, offset, mapped, handle: handle as *mut c_void }
    }
}

impl Allocator for HostAllocator {
    fn allocate(&self, request: &AllocationRequest) -> Result<Allocation, vk::Result> {
        use vk::MemoryPropertyFlags as Is;
        let (name, visible) = (c_string(request.name), Is::HOST_VISIBLE | Is::HOST_COHERENT);
        let (required_flags, preferred_flags) = match request.location {
            MemoryLocation::Device => (Is::empty(), Is::DEVICE_LOCAL),
            MemoryLocation::Upload => (visible, Is::empty()),
            MemoryLocation::Readback => (visible, Is::HOST_CACHED),
        };
        let request = KajoAllocationRequest {
            struct_size: size_of::<KajoAllocationRequest>(),
            name: name.as_ptr(),
            requirements: request.requirements,
            required_flags,
            preferred_flags,
            is_linear: request.is_linear.into(),
        };
        let mut given = KajoAllocation::new(&Allocation::new(vk::DeviceMemory::null(), 0));
        // SAFETY: the host gave the callback for this.
        unsafe { (self.allocate)(self.user_data, &request, &mut given) }.result()?;
        let mut allocation = Allocation::new(given.memory, given.offset);
        (allocation.mapped, allocation.handle) = (NonNull::new(given.mapped.cast()), given.handle as u64);
        Ok(allocation)
    }

    fn free(&self, allocation: &Allocation) {
        // SAFETY: the host gave the callback for this.
        unsafe { (self.free)(self.user_data, &KajoAllocation::new(allocation)) }
    }
}

/// Caps KajoMemory's held_bytes, or with zero, lifts the cap. A call that would pass it fails with
/// KAJO_ERROR_OUT_OF_MEMORY, and works again once there is room. What is held already stays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_memory_budget(renderer: *mut KajoRenderer, bytes: u64) -> KajoResult {
    with(renderer, |renderer| {
        renderer.inner.executor().device().set_memory_budget((bytes > 0).then_some(bytes));
        Ok(())
    })
}
