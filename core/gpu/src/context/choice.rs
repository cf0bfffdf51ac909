//! Which of the system's devices will do, and what the others lack.

use ash::vk::{self, Format as F, FormatFeatureFlags as Can};

use super::{DeviceOptions, Instance, device_name, features, lists};
use crate::error::{GpuError, Result};

/// A device that a driver offers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ListedDevice {
    /// As its driver gives it.
    pub name: String,
    /// Such as a discrete GPU.
    pub kind: vk::PhysicalDeviceType,
    /// What Kajo needs and it does not have.
    pub lacks: Vec<String>,
}

impl ListedDevice {
    /// All of them, in the order in which [`crate::Device::new`] tries them: discrete GPUs first, and software last.
    pub fn all(options: &DeviceOptions) -> Result<Vec<Self>> {
        Ok(Instance::new(&options.window_extensions)?
            .list(options)
            .into_iter()
            .map(|found| found.0)
            .collect())
    }
}

/// The place of the one that is `wanted`, or else of the first that will do.
fn pick(devices: &[ListedDevice], wanted: Option<&str>) -> Result<usize, String> {
    let is_wanted = |&index: &usize| match wanted.map(|wanted| (wanted, wanted.parse::<usize>())) {
        None => true,
        Some((_, Ok(number))) if number < 100 => number == index,
        Some((part, _)) => devices[index].name.to_lowercase().contains(&part.to_lowercase()),
    };
    let candidates = Vec::from_iter((0..devices.len()).filter(is_wanted));
    let fault = |&index: &usize| format!("{} lacks {}", devices[index].name, devices[index].lacks.join(", "));
    candidates.iter().copied().find(|&index| devices[index].lacks.is_empty()).ok_or_else(|| match wanted {
        _ if devices.is_empty() => "the drivers list none".into(),
        Some(wanted) if candidates.is_empty() => {
            let names = Vec::from_iter(
                devices.iter().enumerate().map(|(index, one)| format!("{index}, {}", one.name)),
            );
            format!("none is '{wanted}': there are {}", names.join("; "))
        }
        _ => Vec::from_iter(candidates.iter().map(fault)).join("; "),
    })
}

/// Those that the passes need beyond what Vulkan promises, or that a portability driver may lower.
fn short_limits(limits: &vk::PhysicalDeviceLimits) -> impl Iterator<Item = String> {
    let samples = limits.framebuffer_color_sample_counts
        & limits.framebuffer_depth_sample_counts
        & limits.sampled_image_color_sample_counts
        & limits.sampled_image_depth_sample_counts;
    let has_msaa = samples.contains(vk::SampleCountFlags::TYPE_4) && limits.standard_sample_locations != 0;
    let needs = [
        ("maxComputeWorkGroupInvocations", limits.max_compute_work_group_invocations, 256),
        ("maxComputeWorkGroupSize", limits.max_compute_work_group_size[0], 256),
        ("maxComputeSharedMemorySize", limits.max_compute_shared_memory_size, 16_384),
        ("maxPerStageDescriptorStorageBuffers", limits.max_per_stage_descriptor_storage_buffers, 16),
        ("maxPerStageDescriptorSampledImages", limits.max_per_stage_descriptor_sampled_images, 48),
        ("maxPerStageDescriptorSamplers", limits.max_per_stage_descriptor_samplers, 16),
        ("maxImageDimension2D", limits.max_image_dimension2_d, 8192),
    ];
    let short = needs.into_iter().filter(|(_, has, needed)| has < needed);
    let short = short.map(|(name, has, needed)| format!("a {name} of {needed} (it has {has})"));
    short.chain((!has_msaa).then(|| "4x MSAA with the standard sample locations".to_owned()))
}

/// The uses of formats that Vulkan leaves optional.
const FORMAT_NEEDS: [(F, Can); 6] = [
    (F::R16G16_UNORM, Can::COLOR_ATTACHMENT),
    (F::R16G16_UNORM, Can::SAMPLED_IMAGE),
    (F::R16G16B16A16_UNORM, Can::COLOR_ATTACHMENT_BLEND),
    (F::R16G16B16A16_UNORM, Can::SAMPLED_IMAGE_FILTER_LINEAR),
    (F::R16_UNORM, Can::SAMPLED_IMAGE),
    (F::D32_SFLOAT, Can::DEPTH_STENCIL_ATTACHMENT),
];

type Found = (ListedDevice, vk::PhysicalDevice, vk::PhysicalDeviceProperties);

impl Instance {
    fn list(&self, options: &DeviceOptions) -> Vec<Found> {
        use vk::PhysicalDeviceType as Type;
        let describe = |device| {
            // SAFETY: the device is this instance's.
            let properties = unsafe { self.raw.get_physical_device_properties(device) };
            let (name, lacks) = (device_name(&properties), self.missing(device, &properties, options));
            (ListedDevice { name, kind: properties.device_type, lacks }, device, properties)
        };
        // SAFETY: the instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.unwrap_or_default();
        let mut found = Vec::from_iter(devices.into_iter().map(describe));
        let kinds = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU];
        found.sort_by_key(|found| kinds.iter().take_while(|&&kind| kind != found.0.kind).count());
        found
    }

    pub(super) fn choose(
        &self,
        options: &DeviceOptions,
    ) -> Result<(vk::PhysicalDevice, vk::PhysicalDeviceProperties)> {
        let found = self.list(options);
        let listed = Vec::from_iter(found.iter().map(|found| found.0.clone()));
        let index = pick(&listed, options.device.as_deref()).map_err(GpuError::NoDevice)?;
        Ok((found[index].1, found[index].2))
    }

    fn offers(&self, device: vk::PhysicalDevice, extension: &std::ffi::CStr) -> bool {
        // SAFETY: `device` is this instance's.
        lists(
            &unsafe { self.raw.enumerate_device_extension_properties(device) }.unwrap_or_default(),
            extension,
        )
    }

    /// All that a portability driver can do. Its extension must be enabled wherever it is offered.
    pub(super) fn portability_subset(
        &self,
        device: vk::PhysicalDevice,
    ) -> Option<vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'static>> {
        self.offers(device, ash::khr::portability_subset::NAME).then(|| {
            let mut subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
            let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut subset);
            // SAFETY: `device` is this instance's, and has the extension.
            unsafe { self.raw.get_physical_device_features2(device, &mut chain) };
            subset
        })
    }

    pub(super) fn missing(
        &self,
        device: vk::PhysicalDevice,
        properties: &vk::PhysicalDeviceProperties,
        options: &DeviceOptions,
    ) -> Vec<String> {
        use vk::SubgroupFeatureFlags as Wave;
        if !self.has_1_3(device, properties.api_version) {
            return vec!["Vulkan 1.3".into()];
        }
        let mut waves = vk::PhysicalDeviceSubgroupProperties::default();
        // SAFETY: `device` is this instance's, and supports Vulkan 1.3.
        let features = unsafe {
            let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut waves);
            self.raw.get_physical_device_properties2(device, &mut chain);
            self.raw.get_physical_device_features(device)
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
                options.window_extensions.is_empty() || self.offers(device, ash::khr::swapchain::NAME),
            ),
        ];
        let formats = FORMAT_NEEDS.into_iter().filter(|&(format, needed)| {
            // SAFETY: `device` is this instance's.
            let offered = unsafe { self.raw.get_physical_device_format_properties(device, format) };
            !offered.optimal_tiling_features.contains(needed)
        });
        let off = features::core_features(&features).into_iter().chain(needs).filter(|need| !need.1);
        (off.map(|need| need.0.to_owned()))
            .chain(short_limits(&properties.limits))
            .chain(formats.map(|(format, needed)| format!("{needed:?} for {format:?}")))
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_picked_by_its_name_or_its_place_and_a_refusal_says_why() {
        let device = |name: &str, lacks: &[&str]| ListedDevice {
            name: name.into(),
            kind: Default::default(),
            lacks: lacks.iter().map(|&lack| lack.into()).collect(),
        };
        let devices = [device("Old 750", &["Vulkan 1.3"]), device("New 4070", &[]), device("Soft", &[])];
        let picks = [None, Some("soFT"), Some("2"), Some("4070")].map(|wanted| pick(&devices, wanted));
        assert_eq!(picks, [Ok(1), Ok(2), Ok(2), Ok(1)]);
        assert_eq!(pick(&devices, Some("0")), Err("Old 750 lacks Vulkan 1.3".into()));
        assert!(
            pick(&devices, Some("3")).unwrap_err().ends_with("there are 0, Old 750; 1, New 4070; 2, Soft")
        );
    }

    #[test]
    fn each_short_limit_is_named_with_what_the_device_has() {
        let limits = vk::PhysicalDeviceLimits::default()
            .max_compute_work_group_invocations(128)
            .max_image_dimension2_d(8192);
        let short = Vec::from_iter(short_limits(&limits)).join("; ");
        assert!(
            short.contains("maxComputeWorkGroupInvocations of 256 (it has 128)") && short.contains("4x MSAA")
        );
        assert!(!short.contains("maxImageDimension2D"));
    }
}
