//! Making the Vulkan instance and device. These are the handles that a host may own instead.

mod choice;
mod features;
mod host;
mod host_allocator;

use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

use crate::error::{GpuError, Result, during};
use crate::sync::PerQueue;
pub use choice::ListedDevice;
pub use features::Requirements;
pub use host::{HostDevice, QueueLock};
pub use host_allocator::{Allocation, AllocationRequest, Allocator, MemoryLocation};

/// How to make a [`crate::Device`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Whether to use separate compute and transfer queues where there are any. Default true.
    pub async_compute: bool,
    /// The instance extensions that a window needs. With any, the device gets `VK_KHR_swapchain`.
    pub window_extensions: Vec<&'static CStr>,
    /// A part of the wanted device's name, or its place in [`ListedDevice::all`]. Default none: the fastest kind of
    /// device that has all that is needed.
    pub device: Option<String>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self { async_compute: true, window_extensions: Vec::new(), device: None }
    }
}

pub(crate) struct Instance {
    pub(crate) raw: ash::Instance,
    pub(crate) entry: ash::Entry,
    has_debug_utils: bool,
    /// If false, a host made it and its device.
    pub(crate) is_owned: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Family {
    pub(crate) index: u32,
    pub(crate) queue: vk::Queue,
    pub(crate) timestamp_bits: u32,
}

pub(crate) struct Context {
    pub(crate) raw: ash::Device,
    pub(crate) physical: vk::PhysicalDevice,
    pub(crate) properties: vk::PhysicalDeviceProperties,
    /// Graphics is always there, though its queue is null if the host submits for itself.
    pub(crate) families: PerQueue<Option<Family>>,
    pub(crate) has_block_compression: bool,
    pub(crate) debug_utils: Option<ash::ext::debug_utils::Device>,
    pub(crate) queue_lock: Option<Box<dyn QueueLock>>,
    pub(crate) allocator: Option<Box<dyn Allocator>>,
    pub(crate) objects_made: AtomicU64,
    pub(crate) instance: Instance,
}

impl Instance {
    fn new(extensions: &[&'static CStr]) -> Result<Self> {
        // SAFETY: the system's loader is trusted, and `entry` keeps it loaded while it is in use.
        let entry = unsafe { ash::Entry::load() }
            .map_err(|error| GpuError::NoDevice(format!("the Vulkan loader is not installed ({error})")))?;
        // SAFETY: takes no handles.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }.unwrap_or_default();
        if let Some(missing) = extensions.iter().find(|name| !lists(&offered, name)) {
            return Err(GpuError::NoDevice(format!("no driver offers {}", missing.to_string_lossy())));
        }
        let has_debug_utils = lists(&offered, ash::ext::debug_utils::NAME);
        // The loader lists a driver such as MoltenVK only to those who ask for it.
        let portability = ash::khr::portability_enumeration::NAME;
        let optional =
            [ash::ext::debug_utils::NAME, portability].into_iter().filter(|name| lists(&offered, name));
        let names = Vec::from_iter(extensions.iter().copied().chain(optional).map(CStr::as_ptr));
        let flags = match lists(&offered, portability) {
            true => vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR,
            false => vk::InstanceCreateFlags::empty(),
        };
        let application =
            vk::ApplicationInfo::default().engine_name(c"Kajo").api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_extension_names(&names);
        // SAFETY: `info` borrows what it points to.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|result| {
            GpuError::NoDevice(format!("no driver is installed, or none starts ({result:?})"))
        })?;
        Ok(Self { raw, entry, has_debug_utils, is_owned: true })
    }

    fn families(&self, device: vk::PhysicalDevice, options: &DeviceOptions) -> PerQueue<Option<Family>> {
        use vk::QueueFlags as Can;
        // SAFETY: `device` is this instance's.
        let families = unsafe { self.raw.get_physical_device_queue_family_properties(device) };
        let find = |with: Can, without: Can| {
            let fits = |flags: Can| flags.contains(with) && !flags.intersects(without);
            let (index, family) = (0..).zip(&families).find(|(_, family)| fits(family.queue_flags))?;
            Some(Family { index, queue: vk::Queue::null(), timestamp_bits: family.timestamp_valid_bits })
        };
        let video = Can::VIDEO_DECODE_KHR | Can::VIDEO_ENCODE_KHR | Can::OPTICAL_FLOW_NV;
        [
            find(Can::GRAPHICS | Can::COMPUTE, Can::empty()),
            find(Can::COMPUTE, Can::GRAPHICS).filter(|_| options.async_compute),
            find(Can::TRANSFER, Can::GRAPHICS | Can::COMPUTE | video).filter(|_| options.async_compute),
        ]
    }
}

impl Context {
    pub(crate) fn new(options: &DeviceOptions) -> Result<Self> {
        let instance = Instance::new(&options.window_extensions)?;
        let (physical, properties) = instance.choose(options)?;
        let mut families = instance.families(physical, options);
        let queues = Vec::from_iter(families.iter().flatten().map(|family| {
            vk::DeviceQueueCreateInfo::default().queue_family_index(family.index).queue_priorities(&[1.0])
        }));
        // SAFETY: `physical` is this instance's.
        let offered = unsafe { instance.raw.get_physical_device_features(physical) };
        let mut needs = Requirements::get();
        let has_block_compression = offered.texture_compression_bc != 0;
        // Only an inspector's programs store from draws.
        let features = vk::PhysicalDeviceFeatures {
            vertex_pipeline_stores_and_atomics: offered.vertex_pipeline_stores_and_atomics,
            fragment_stores_and_atomics: offered.fragment_stores_and_atomics,
            ..needs.features.texture_compression_bc(has_block_compression)
        };
        let presents = !options.window_extensions.is_empty();
        let mut subset = instance.portability_subset(physical);
        let extensions =
            [(presents, ash::khr::swapchain::NAME), (subset.is_some(), ash::khr::portability_subset::NAME)];
        let extensions =
            Vec::from_iter(extensions.iter().filter(|wanted| wanted.0).map(|wanted| wanted.1.as_ptr()));
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut needs.features_1_2)
            .push_next(&mut needs.features_1_3);
        let info = subset.iter_mut().fold(info, |info, subset| info.push_next(subset));
        // SAFETY: `choose` checked each feature and extension.
        let raw = unsafe { instance.raw.create_device(physical, &info, None) }
            .map_err(during("create the device"))?;
        for family in families.iter_mut().flatten() {
            // SAFETY: one queue of this family was asked for.
            family.queue = unsafe { raw.get_device_queue(family.index, 0) };
        }
        let debug_utils =
            instance.has_debug_utils.then(|| ash::ext::debug_utils::Device::new(&instance.raw, &raw));
        Ok(Self {
            raw,
            physical,
            properties,
            families,
            has_block_compression,
            debug_utils,
            queue_lock: None,
            allocator: None,
            objects_made: AtomicU64::new(0),
            instance,
        })
    }

    pub(crate) fn is_software(&self) -> bool {
        self.properties.device_type == vk::PhysicalDeviceType::CPU
    }

    /// Names a new object for validation messages and GPU captures, and counts it.
    pub(crate) fn set_name(&self, object: impl vk::Handle, name: &str) {
        self.objects_made.fetch_add(1, Ordering::Relaxed);
        if let (Some(debug_utils), Ok(name)) = (&self.debug_utils, CString::new(name)) {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
            // SAFETY: callers pass an object that they have just made. A missing name harms nothing.
            unsafe { debug_utils.set_debug_utils_object_name(&info) }.ok();
        }
    }
}

fn lists(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

pub(crate) fn device_name(properties: &vk::PhysicalDeviceProperties) -> String {
    properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned()
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.instance.is_owned {
            // SAFETY: every object holds the `Device`, of which this is the last field.
            unsafe { self.raw.destroy_device(None) }
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if self.is_owned {
            // SAFETY: the device is already destroyed, or was never made.
            unsafe { self.raw.destroy_instance(None) }
        }
    }
}
