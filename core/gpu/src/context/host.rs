//! Borrowing the instance, device and queues of a host.

use ash::vk;

use super::{Allocator, Context, DeviceOptions, Family, Instance, device_name, features};
use crate::error::{GpuError, Result};

/// Keeps the host's other threads off a queue while Kajo submits to it.
pub trait QueueLock: Send + Sync {
    /// Called before each submission, on the thread that called Kajo.
    fn lock(&self, queue: vk::Queue);
    /// Called straight after it.
    fn unlock(&self, queue: vk::Queue);
}

/// A host's Vulkan handles. Kajo destroys none of them.
#[non_exhaustive]
pub struct HostDevice<'a> {
    /// Every Vulkan function is loaded through it.
    pub get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    /// Made for Vulkan 1.3 or later.
    pub instance: vk::Instance,
    /// The device's.
    pub physical_device: vk::PhysicalDevice,
    /// Made with [`crate::Requirements`].
    pub device: vk::Device,
    /// What the device was made with. Only its features are read.
    pub create_info: &'a vk::DeviceCreateInfo<'a>,
    /// A family that can draw and dispatch. It owns every image that the host lends.
    pub graphics_family: u32,
    /// A queue of that family, to submit to. With none, the default, Kajo only records.
    pub graphics_queue: Option<vk::Queue>,
    /// A second queue, and its family, for passes that overlap the first's. Default none.
    pub compute_queue: Option<(vk::Queue, u32)>,
    /// Default none: no other thread uses the queues during a call.
    pub queue_lock: Option<Box<dyn QueueLock>>,
    /// Whether the instance has `VK_EXT_debug_utils`, to name passes and resources. Default false.
    pub debug_utils: bool,
    /// Where all GPU memory comes from. Default none: Kajo allocates its own.
    pub allocator: Option<Box<dyn Allocator>>,
}

impl<'a> HostDevice<'a> {
    /// A device on which Kajo records into the host's command buffers, and submits nothing.
    pub fn new(
        get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
        instance: vk::Instance,
        physical_device: vk::PhysicalDevice,
        device: vk::Device,
        create_info: &'a vk::DeviceCreateInfo<'a>,
        graphics_family: u32,
    ) -> Self {
        Self {
            get_instance_proc_addr,
            instance,
            physical_device,
            device,
            create_info,
            graphics_family,
            graphics_queue: None,
            compute_queue: None,
            queue_lock: None,
            debug_utils: false,
            allocator: None,
        }
    }
}

impl Context {
    /// # Safety
    /// As [`crate::Device::from_host`].
    pub(crate) unsafe fn borrow(host: HostDevice) -> Result<Self> {
        use vk::{Handle, QueueFlags as Can};
        let invalid = |cause: &str| Err(GpuError::Invalid(cause.to_owned()));
        let (physical, compute) = (host.physical_device, host.compute_queue);
        let mut queues = host.graphics_queue.into_iter().chain(compute.map(|compute| compute.0));
        if host.instance.is_null()
            || physical.is_null()
            || host.device.is_null()
            || queues.any(Handle::is_null)
        {
            return invalid("the host's instance, physical device, device or queue is null");
        }
        if compute.is_some_and(|compute| host.graphics_queue.is_none_or(|graphics| graphics == compute.0)) {
            return invalid("a compute queue needs a different graphics queue beside it");
        }
        let loader = ash::StaticFn { get_instance_proc_addr: host.get_instance_proc_addr };
        // SAFETY: the caller's promise.
        let (instance, properties, offered, missing) = unsafe {
            let raw = ash::Instance::load(&loader, host.instance);
            let properties = raw.get_physical_device_properties(physical);
            let offered = raw.get_physical_device_queue_family_properties(physical);
            let entry = ash::Entry::from_static_fn(loader);
            let instance = Instance { raw, entry, has_debug_utils: host.debug_utils, is_owned: false };
            (instance, properties, offered, features::not_enabled(host.create_info))
        };
        let name = device_name(&properties);
        if !missing.is_empty() {
            return Err(GpuError::NoDevice(format!("{name} was made without {}", missing.join(", "))));
        }
        let missing = instance.missing(physical, &properties, &DeviceOptions::default());
        if !missing.is_empty() {
            return Err(GpuError::NoDevice(format!("{name} lacks {}", missing.join(", "))));
        }
        let family = |queue: vk::Queue, index: u32, work: Can| match offered.get(index as usize) {
            Some(found) if found.queue_flags.contains(work) => {
                Ok(Family { index, queue, timestamp_bits: found.timestamp_valid_bits })
            }
            _ => Err(GpuError::Invalid(format!("{name} has no queue family {index} for {work:?}"))),
        };
        let graphics = host.graphics_queue.unwrap_or_default();
        let families = [
            Some(family(graphics, host.graphics_family, Can::GRAPHICS | Can::COMPUTE)?),
            compute.map(|(queue, index)| family(queue, index, Can::COMPUTE)).transpose()?,
            None,
        ];
        // SAFETY: the caller's promise.
        let raw = unsafe { ash::Device::load(instance.raw.fp_v1_0(), host.device) };
        // SAFETY: the caller's promise.
        let has_block_compression =
            unsafe { features::enabled_core(host.create_info) }.texture_compression_bc != 0;
        let debug_utils = host.debug_utils.then(|| ash::ext::debug_utils::Device::new(&instance.raw, &raw));
        Ok(Self {
            raw,
            physical,
            properties,
            families,
            has_block_compression,
            debug_utils,
            queue_lock: host.queue_lock,
            allocator: host.allocator,
            objects_made: Default::default(),
            instance,
        })
    }
}
