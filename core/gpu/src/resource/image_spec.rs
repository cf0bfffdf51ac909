//! What a device makes of the description of an image.

use ash::vk;

use crate::desc::{ImageDesc, format};
use crate::device::Device;
use crate::error::{GpuError, Result};

/// Everything that a `VkImage` is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ImageSpec {
    pub(crate) desc: ImageDesc,
    pub(crate) usage: vk::ImageUsageFlags,
    /// Whether queues use it without owning it, which can cost it its compression.
    pub(crate) shared: bool,
}

pub(crate) fn format_features(device: &Device, format: vk::Format) -> vk::FormatFeatureFlags {
    let (_, instance, physical) = device.raw_instance();
    // SAFETY: the physical device is the instance's, and `check` has passed the format.
    unsafe { instance.get_physical_device_format_properties(physical, format) }.optimal_tiling_features
}

impl ImageSpec {
    pub(crate) fn for_any_use(device: &Device, desc: ImageDesc, shared: bool) -> Self {
        use vk::{FormatFeatureFlags as Can, ImageUsageFlags as For};
        let can = format_features(device, desc.format);
        let usages = [
            (Can::SAMPLED_IMAGE, For::SAMPLED),
            (Can::COLOR_ATTACHMENT, if desc.depth.is_none() { For::COLOR_ATTACHMENT } else { For::empty() }),
            (Can::DEPTH_STENCIL_ATTACHMENT, For::DEPTH_STENCIL_ATTACHMENT),
            (
                Can::STORAGE_IMAGE,
                if desc.samples == 1 && !format::is_depth(desc.format) { For::STORAGE } else { For::empty() },
            ),
        ];
        let supported = usages.into_iter().filter(|usage| {
            can.contains(usage.0) && desc.usage.is_none_or(|wanted| wanted.contains(usage.1))
        });
        Self {
            desc,
            usage: supported.fold(For::TRANSFER_SRC | For::TRANSFER_DST, |all, usage| all | usage.1),
            shared,
        }
    }

    pub(crate) fn create_info<'a>(&self, device: &'a Device) -> vk::ImageCreateInfo<'a> {
        let (mode, families) = device.sharing(self.shared);
        let flag = |is_on, flag| if is_on { flag } else { vk::ImageCreateFlags::empty() };
        vk::ImageCreateInfo::default()
            .flags(
                flag(self.desc.cube, vk::ImageCreateFlags::CUBE_COMPATIBLE)
                    | flag(self.desc.sampled_as.is_some(), vk::ImageCreateFlags::MUTABLE_FORMAT),
            )
            .image_type(if self.desc.depth.is_some() {
                vk::ImageType::TYPE_3D
            } else {
                vk::ImageType::TYPE_2D
            })
            .format(self.desc.format)
            .extent(self.desc.extent(0))
            .mip_levels(self.desc.mips)
            .array_layers(self.desc.layers)
            .samples(vk::SampleCountFlags::from_raw(self.desc.samples))
            .usage(self.usage)
            .sharing_mode(mode)
            .queue_family_indices(families)
    }

    /// Fails if the device cannot make such an image.
    pub(crate) fn requirements(&self, device: &Device, name: &str) -> Result<vk::MemoryRequirements> {
        let (info, (_, instance, physical)) = (self.create_info(device), device.raw_instance());
        let refused =
            |what| GpuError::Invalid(format!("{} cannot make image '{name}' {what}", device.name()));
        // SAFETY: the physical device is the instance's.
        let limits = unsafe {
            instance.get_physical_device_image_format_properties(
                physical,
                info.format,
                info.image_type,
                info.tiling,
                info.usage,
                info.flags,
            )
        }
        .map_err(|_| refused(format!("as {:?} for {:?}", info.format, info.usage)))?;
        let ([width, height], limit) = (self.desc.size, limits.max_extent);
        if width > limit.width || height > limit.height {
            return Err(refused(format!("{width}x{height}: the most is {}x{}", limit.width, limit.height)));
        }
        if info.extent.depth > limit.depth {
            return Err(refused(format!("{} slices deep: the most is {}", info.extent.depth, limit.depth)));
        }
        if info.array_layers > limits.max_array_layers || !limits.sample_counts.contains(info.samples) {
            return Err(refused(format!(
                "with {} layers and {} samples",
                info.array_layers, self.desc.samples
            )));
        }
        let mut found = vk::MemoryRequirements2::default();
        let query = vk::DeviceImageMemoryRequirements::default().create_info(&info);
        // SAFETY: the device supports this image.
        unsafe { device.raw().get_device_image_memory_requirements(&query, &mut found) };
        Ok(found.memory_requirements)
    }
}
