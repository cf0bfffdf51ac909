//! Where memory comes from: a host's allocator or gpu-allocator, within a budget.

use std::ptr::NonNull;

use ash::vk;
use gpu_allocator::vulkan::{self, AllocationCreateDesc, AllocationScheme, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, MemoryLocation};

use crate::context::{Allocation, AllocationRequest, Context};

/// Small, so that a block which is nearly empty wastes little.
const BLOCK_BYTES: u64 = 16 << 20;
/// From this size, a resource has memory of its own, which goes back when it does.
const OWN_BLOCK_BYTES: u64 = BLOCK_BYTES / 4;

/// What memory is counted as, in [`crate::MemoryUse`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Tables, the sky, and whatever a host makes.
    Other,
    /// Vertices, indices, skins and posed vertices.
    Meshes,
    /// Materials' textures.
    Textures,
    /// Bakes, live GI and reflection probes.
    Gi,
    /// Shadow maps.
    Shadows,
    /// What views keep from frame to frame.
    Histories,
    /// Each frame's uploads and readbacks.
    Transfers,
    /// First contents, until they are uploaded.
    Staging,
}

/// Memory as its allocator knows it.
#[derive(Debug)]
pub(crate) struct Granted {
    pub(crate) place: Allocation,
    pub(crate) size_bytes: u64,
    /// With its pool. A host's has none.
    own: Option<(usize, vulkan::Allocation)>,
}

/// Exists only while it holds something, as gpu-allocator would keep its last block.
struct Pool {
    allocator: vulkan::Allocator,
    count: usize,
}

#[derive(Default)]
pub(crate) struct Allocators {
    /// The second is for staging, which would leave holes among what lasts.
    pools: [Option<Pool>; 2],
    from_host_bytes: u64,
    pub(crate) budget_bytes: Option<u64>,
    /// As asked for, by [`Purpose`].
    pub(crate) used_bytes: [u64; Purpose::Staging as usize + 1],
}

impl Allocators {
    /// All that the driver, or the host's allocator, has given and not had back.
    pub(crate) fn held_bytes(&self) -> u64 {
        self.from_host_bytes + self.pools.iter().flatten().map(|pool| pool.allocator.capacity()).sum::<u64>()
    }

    /// The error is the cause.
    pub(crate) fn allocate(
        &mut self,
        context: &Context,
        request: &AllocationRequest,
        purpose: Purpose,
    ) -> Result<Granted, String> {
        let (size_bytes, held_bytes) = (request.requirements.size, self.held_bytes());
        let budget_bytes = self.budget_bytes.unwrap_or(u64::MAX);
        let over = || format!("{held_bytes} bytes are held, and the budget is {budget_bytes}");
        let room_bytes = budget_bytes.saturating_sub(held_bytes);
        let mut request = *request;
        if purpose == Purpose::Staging {
            // SAFETY: the device is the instance's.
            let memory =
                unsafe { context.instance.raw.get_physical_device_memory_properties(context.physical) };
            let types = &mut request.requirements.memory_type_bits;
            *types = outside_video_memory(memory.memory_types_as_slice(), *types);
        }
        let request = &request;
        let needs_own_memory = context.allocator.is_some() || size_bytes >= OWN_BLOCK_BYTES;
        if needs_own_memory && size_bytes > room_bytes {
            return Err(over());
        }
        let granted = match &context.allocator {
            Some(host) => {
                let place = host
                    .allocate(request)
                    .map_err(|result| format!("the host's allocator gave {result:?}"))?;
                self.from_host_bytes += size_bytes;
                Granted { place, size_bytes, own: None }
            }
            None => self.allocate_in_pool(context, request, usize::from(purpose == Purpose::Staging))?,
        };
        self.used_bytes[purpose as usize] += size_bytes;
        let Allocation { memory, offset, mapped, .. } = granted.place;
        let fault = if self.held_bytes() - held_bytes > room_bytes {
            over()
        } else if memory == vk::DeviceMemory::null() || !offset.is_multiple_of(request.requirements.alignment)
        {
            "the host's allocator gave no memory, or a misaligned offset".into()
        } else if request.location != crate::MemoryLocation::Device && mapped.is_none() {
            "the host's allocator did not map it".into()
        } else {
            return Ok(granted);
        };
        self.free(context, granted, purpose);
        Err(fault)
    }

    fn allocate_in_pool(
        &mut self,
        context: &Context,
        request: &AllocationRequest,
        index: usize,
    ) -> Result<Granted, String> {
        let &AllocationRequest { name, requirements, is_linear: linear, .. } = request;
        let location = match request.location {
            crate::MemoryLocation::Device => MemoryLocation::GpuOnly,
            crate::MemoryLocation::Upload => MemoryLocation::CpuToGpu,
            crate::MemoryLocation::Readback => MemoryLocation::GpuToCpu,
        };
        let allocation_scheme = match requirements.size >= OWN_BLOCK_BYTES {
            // With a null handle, Vulkan takes it as a plain allocation.
            true => AllocationScheme::DedicatedBuffer(vk::Buffer::null()),
            false => AllocationScheme::GpuAllocatorManaged,
        };
        let mut pool = self.pools[index].take().map_or_else(|| Pool::new(context), Ok)?;
        let made = pool.allocator.allocate(&AllocationCreateDesc {
            name,
            requirements,
            location,
            linear,
            allocation_scheme,
        });
        pool.count += usize::from(made.is_ok());
        self.pools[index] = Some(pool).filter(|pool| pool.count > 0);
        let made = made.map_err(|error| error.to_string())?;
        // SAFETY: callers only bind to the handle; the allocator alone maps and frees it.
        let mut place = Allocation::new(unsafe { made.memory() }, made.offset());
        place.mapped = made.mapped_ptr().map(NonNull::cast);
        Ok(Granted { place, size_bytes: requirements.size, own: Some((index, made)) })
    }

    pub(crate) fn free(&mut self, context: &Context, granted: Granted, purpose: Purpose) {
        self.used_bytes[purpose as usize] -= granted.size_bytes;
        let Some((index, own)) = granted.own else {
            self.from_host_bytes -= granted.size_bytes;
            return context.allocator.iter().for_each(|host| host.free(&granted.place));
        };
        self.pools[index].take_if(|pool| {
            // It fails only for an allocation that is not this allocator's.
            pool.allocator.free(own).ok();
            pool.count -= 1;
            pool.count == 0
        });
    }
}

impl Pool {
    fn new(context: &Context) -> Result<Self, String> {
        let allocator = vulkan::Allocator::new(&AllocatorCreateDesc {
            instance: context.instance.raw.clone(),
            device: context.raw.clone(),
            physical_device: context.physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES),
        });
        Ok(Self { allocator: allocator.map_err(|error| error.to_string())?, count: 0 })
    }
}

/// Those of the `allowed` types that suit staging. Video memory that the CPU can map is scarce, and slow to read.
fn outside_video_memory(types: &[vk::MemoryType], allowed: u32) -> u32 {
    use vk::MemoryPropertyFlags as Is;
    let suits =
        |flags: Is| flags.contains(Is::HOST_VISIBLE | Is::HOST_COHERENT) && !flags.contains(Is::DEVICE_LOCAL);
    let suited: u32 =
        types.iter().zip(0..).map(|(one, bit)| u32::from(suits(one.property_flags)) << bit).sum();
    if allowed & suited == 0 { allowed } else { allowed & suited }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn staging_leaves_video_memory_alone_unless_there_is_no_other() {
        use vk::MemoryPropertyFlags as Is;
        let (video, mapped) = (Is::DEVICE_LOCAL, Is::HOST_VISIBLE | Is::HOST_COHERENT);
        let types =
            [video, video | mapped, mapped].map(|flags| vk::MemoryType::default().property_flags(flags));
        assert_eq!(outside_video_memory(&types, 0b111), 0b100);
        assert_eq!(outside_video_memory(&types[..2], 0b11), 0b11);
    }
}
