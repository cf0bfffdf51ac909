//! Making the Vulkan instance and device. These are the handles that a host may own instead.

mod features;
mod host;

use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

use crate::error::{GpuError, Result, during};
use crate::sync::PerQueue;
pub use features::Requirements;
pub use host::{HostDevice, QueueLock};

/// How to make a [`crate::Device`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Whether to use separate compute and transfer queues where there are any. Default true.
    pub async_compute: bool,
    /// The instance extensions that a window needs. With any, the device gets `VK_KHR_swapchain`.
    pub window_extensions: Vec<&'static CStr>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self { async_compute: true, window_extensions: Vec::new() }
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
        let wanted = extensions.iter().copied().chain(has_debug_utils.then_some(ash::ext::debug_utils::NAME));
        let names = Vec::from_iter(wanted.map(CStr::as_ptr));
        let application =
            vk::ApplicationInfo::default().engine_name(c"Kajo").api_version(vk::API_VERSION_1_3);
        let info =
            vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
        // SAFETY: `info` borrows what it points to.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|result| {
            GpuError::NoDevice(format!("no driver is installed, or none starts ({result:?})"))
        })?;
        Ok(Self { raw, entry, has_debug_utils, is_owned: true })
    }

    /// The fastest kind of device among those that have all that is needed.
    fn choose(&self, options: &DeviceOptions) -> Result<(vk::PhysicalDevice, vk::PhysicalDeviceProperties)> {
        use vk::PhysicalDeviceType as Type;
        // SAFETY: the instance is alive, and the devices are its own.
        let mut devices = unsafe {
            let devices = self.raw.enumerate_physical_devices().unwrap_or_default().into_iter();
            Vec::from_iter(devices.map(|device| (device, self.raw.get_physical_device_properties(device))))
        };
        let kinds = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU];
        devices.sort_by_key(|(_, found)| kinds.iter().take_while(|&&kind| kind != found.device_type).count());
        let mut faults = Vec::new();
        for (device, properties) in devices {
            let missing = self.missing(device, &properties, options);
            if missing.is_empty() {
                return Ok((device, properties));
            }
            faults.push(format!("{} lacks {}", device_name(&properties), missing.join(", ")));
        }
        Err(GpuError::NoDevice(if faults.is_empty() {
            "the drivers list none".into()
        } else {
            faults.join("; ")
        }))
    }

    fn missing(
        &self,
        device: vk::PhysicalDevice,
        properties: &vk::PhysicalDeviceProperties,
        options: &DeviceOptions,
    ) -> Vec<&'static str> {
        use vk::SubgroupFeatureFlags as Wave;
        if !self.has_1_3(device, properties.api_version) {
            return vec!["Vulkan 1.3"];
        }
        let mut waves = vk::PhysicalDeviceSubgroupProperties::default();
        // SAFETY: `device` is this instance's, and supports Vulkan 1.3.
        let (features, extensions) = unsafe {
            let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut waves);
            self.raw.get_physical_device_properties2(device, &mut chain);
            let extensions = self.raw.enumerate_device_extension_properties(device).unwrap_or_default();
            (self.raw.get_physical_device_features(device), extensions)
        };
        let has_waves = |operation| {
            waves.supported_stages.contains(vk::ShaderStageFlags::COMPUTE)
                && waves.supported_operations.contains(operation)
        };
        // Dynamic rendering, synchronization2, timelines and host query reset come with 1.3.
        let needs = [
            ("subgroup vote", has_waves(Wave::BASIC | Wave::VOTE)),
            ("subgroup ballot", has_waves(Wave::BALLOT)),
            ("subgroup arithmetic", has_waves(Wave::ARITHMETIC)),
            ("subgroup shuffle", has_waves(Wave::SHUFFLE)),
            ("subgroup quad", has_waves(Wave::QUAD)),
            ("a graphics queue", self.families(device, options)[0].is_some()),
            (
                "VK_KHR_swapchain",
                options.window_extensions.is_empty() || lists(&extensions, ash::khr::swapchain::NAME),
            ),
        ];
        features::core_features(&features)
            .into_iter()
            .chain(needs)
            .filter(|need| !need.1)
            .map(|need| need.0)
            .collect()
    }

    /// RenderDoc reports 1.2 for a 1.3 driver whose buffer addresses it cannot replay. Kajo uses none, and
    /// only a 1.3 driver fills in that version's features.
    fn has_1_3(&self, device: vk::PhysicalDevice, version: u32) -> bool {
        let mut from_1_3 = vk::PhysicalDeviceVulkan13Features::default();
        if (vk::API_VERSION_1_2..vk::API_VERSION_1_3).contains(&version) {
            let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut from_1_3);
            // SAFETY: `device` is this instance's. A driver skips a struct that it does not know.
            unsafe { self.raw.get_physical_device_features2(device, &mut chain) };
        }
        version >= vk::API_VERSION_1_3 || from_1_3.dynamic_rendering != 0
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
        let extensions = Vec::from_iter(presents.then_some(ash::khr::swapchain::NAME.as_ptr()));
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut needs.features_1_2)
            .push_next(&mut needs.features_1_3);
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
