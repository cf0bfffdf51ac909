//! The format and shape of an image, and what a device makes of them.

use std::ops::Range;

use ash::vk;

use crate::error::{GpuError, Result};
use crate::{Device, format};

/// The format and shape of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ImageDesc {
    /// A colour or depth format. Stencil is never read or written.
    pub format: vk::Format,
    /// The width and height of mip 0.
    pub size: [u32; 2],
    /// Default 1.
    pub mips: u32,
    /// Default 1.
    pub samples: u32,
    /// Default 1.
    pub layers: u32,
    /// Whether its six layers can be read as a cube.
    pub cube: bool,
    /// The slices of mip 0, if it is a 3D image. Default none.
    pub depth: Option<u32>,
    /// Another format of the same size, in which shaders sample it. Default none.
    #[doc(hidden)]
    pub sampled_as: Option<vk::Format>,
}

impl ImageDesc {
    /// One mip, sample and layer.
    pub const fn new(format: vk::Format, size: [u32; 2]) -> Self {
        Self { format, size, mips: 1, samples: 1, layers: 1, cube: false, depth: None, sampled_as: None }
    }

    /// With this many mips.
    pub const fn mips(self, mips: u32) -> Self {
        Self { mips, ..self }
    }

    /// With this many samples in a pixel.
    pub const fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// With this many layers.
    pub const fn layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// As a cube, which has six layers.
    pub const fn cube(self) -> Self {
        Self { cube: true, layers: 6, ..self }
    }

    /// As a 3D image with this many slices, which its mips halve.
    pub const fn depth(self, slices: u32) -> Self {
        Self { depth: Some(slices), ..self }
    }

    /// Written in its own format and sampled in this one, which may be one that no shader can store to.
    #[doc(hidden)]
    pub const fn sampled_as(self, format: vk::Format) -> Self {
        Self { sampled_as: Some(format), ..self }
    }

    /// Whether it is one 2D picture, as a target or a material's texture must be.
    pub(crate) fn is_flat(&self) -> bool {
        self.layers == 1 && self.depth.is_none()
    }

    /// The width and height of a mip.
    #[doc(hidden)]
    pub fn mip_size(&self, mip: u32) -> [u32; 2] {
        self.size.map(|side| side.checked_shr(mip).unwrap_or(0).max(1))
    }

    /// What is wrong with it on any device.
    pub(crate) fn check(&self, name: &str) -> Result<()> {
        let ([width, height], depth, mips) = (self.size, self.depth.unwrap_or(1), self.mips);
        let longest = width.max(height).max(depth);
        let fault = if width == 0 || height == 0 || depth == 0 || self.layers == 0 {
            "is empty"
        } else if longest.max(self.layers) > 1 << 16 {
            "is too large"
        } else if mips == 0 || mips > longest.ilog2() + 1 {
            "cannot have that many mips"
        } else if self.depth.is_some() && (self.layers > 1 || self.samples > 1) {
            "is 3D, but has layers or samples"
        } else if !self.samples.is_power_of_two() || (self.samples > 1 && (mips > 1 || self.cube)) {
            "cannot have that many samples"
        } else if self.cube && (width != height || self.layers != 6) {
            "is a cube, but not six squares"
        } else if format::block_bytes(self.format).is_none() {
            "has an unsupported format"
        } else if self.sampled_as.is_some_and(|other| !format::is_like(other, self.format)) {
            "cannot be sampled in that format"
        } else {
            return Ok(());
        };
        Err(GpuError::Invalid(format!("image '{name}' {fault}: {self:?}")))
    }

    /// All layers or slices of a mip, tightly packed.
    pub(crate) fn mip_bytes(&self, mip: u32) -> u64 {
        let block = if format::is_compressed(self.format) { 4 } else { 1 };
        let [across, down] = self.mip_size(mip).map(|side| u64::from(side.div_ceil(block)));
        let pictures = u64::from(self.layers * self.extent(mip).depth);
        across * down * pictures * format::block_bytes(self.format).unwrap_or(0)
    }

    pub(crate) fn extent(&self, mip: u32) -> vk::Extent3D {
        let [width, height] = self.mip_size(mip);
        vk::Extent3D { width, height, depth: self.depth.unwrap_or(1).checked_shr(mip).unwrap_or(0).max(1) }
    }

    pub(crate) fn range(&self, mips: Range<u32>) -> vk::ImageSubresourceRange {
        let range = vk::ImageSubresourceRange::default().aspect_mask(format::aspect(self.format));
        range.base_mip_level(mips.start).level_count(mips.end - mips.start).layer_count(self.layers)
    }

    pub(crate) fn layers_of(&self, mip: u32) -> vk::ImageSubresourceLayers {
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(format::aspect(self.format));
        layers.mip_level(mip).layer_count(self.layers)
    }
}

/// Everything that a `VkImage` is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ImageRecipe {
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

impl ImageRecipe {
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
        let supported = usages.into_iter().filter(|usage| can.contains(usage.0));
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
        let most = unsafe {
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
        let ([width, height], limit) = (self.desc.size, most.max_extent);
        if width > limit.width || height > limit.height {
            return Err(refused(format!("{width}x{height}: the most is {}x{}", limit.width, limit.height)));
        }
        if info.extent.depth > limit.depth {
            return Err(refused(format!("{} slices deep: the most is {}", info.extent.depth, limit.depth)));
        }
        if info.array_layers > most.max_array_layers || !most.sample_counts.contains(info.samples) {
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
