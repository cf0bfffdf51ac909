//! Images, and their views.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use ash::vk;
use gpu_allocator::MemoryLocation;

use crate::error::{GpuError, Result, during};
use crate::executor::Unfilled;
use crate::memory::{Memory, Place};
use crate::schedule::State;
use crate::{Buffer, Device, TextureShape, format, lock};

/// The format and shape of a 2D image.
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
}

impl ImageDesc {
    /// One mip, sample and layer.
    pub const fn new(format: vk::Format, size: [u32; 2]) -> Self {
        Self { format, size, mips: 1, samples: 1, layers: 1, cube: false }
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

    /// The width and height of a mip.
    pub fn mip_size(&self, mip: u32) -> [u32; 2] {
        self.size.map(|side| side.checked_shr(mip).unwrap_or(0).max(1))
    }

    /// What is wrong with it on any device.
    pub(crate) fn check(&self, name: &str) -> Result<()> {
        let ([width, height], mips) = (self.size, self.mips);
        let fault = if width == 0 || height == 0 || self.layers == 0 {
            "is empty"
        } else if width.max(height).max(self.layers) > 1 << 16 {
            "is too large"
        } else if mips == 0 || mips > width.max(height).ilog2() + 1 {
            "cannot have that many mips"
        } else if !self.samples.is_power_of_two() || (self.samples > 1 && (mips > 1 || self.cube)) {
            "cannot have that many samples"
        } else if self.cube && (width != height || self.layers != 6) {
            "is a cube, but not six squares"
        } else if format::block_bytes(self.format).is_none() {
            "has an unsupported format"
        } else {
            return Ok(());
        };
        Err(GpuError::Invalid(format!("image '{name}' {fault}: {self:?}")))
    }

    /// All layers of a mip, tightly packed.
    pub(crate) fn mip_bytes(&self, mip: u32) -> u64 {
        let block = if format::is_compressed(self.format) { 4 } else { 1 };
        let [across, down] = self.mip_size(mip).map(|side| u64::from(side.div_ceil(block)));
        across * down * u64::from(self.layers) * format::block_bytes(self.format).unwrap_or(0)
    }

    pub(crate) fn extent(&self, mip: u32) -> vk::Extent3D {
        let [width, height] = self.mip_size(mip);
        vk::Extent3D { width, height, depth: 1 }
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

impl ImageRecipe {
    fn for_any_use(device: &Device, desc: ImageDesc, shared: bool) -> Self {
        use vk::{FormatFeatureFlags as Can, ImageUsageFlags as For};
        let (_, instance, physical) = device.raw_instance();
        // SAFETY: the physical device is the instance's, and `check` has passed the format.
        let can = unsafe { instance.get_physical_device_format_properties(physical, desc.format) };
        let usages = [
            (Can::SAMPLED_IMAGE, For::SAMPLED),
            (Can::COLOR_ATTACHMENT, For::COLOR_ATTACHMENT),
            (Can::DEPTH_STENCIL_ATTACHMENT, For::DEPTH_STENCIL_ATTACHMENT),
            (
                Can::STORAGE_IMAGE,
                if desc.samples == 1 && !format::is_depth(desc.format) { For::STORAGE } else { For::empty() },
            ),
        ];
        let supported = usages.into_iter().filter(|usage| can.optimal_tiling_features.contains(usage.0));
        Self {
            desc,
            usage: supported.fold(For::TRANSFER_SRC | For::TRANSFER_DST, |all, usage| all | usage.1),
            shared,
        }
    }

    fn create_info<'a>(&self, device: &'a Device) -> vk::ImageCreateInfo<'a> {
        let (mode, families) = device.sharing(self.shared);
        vk::ImageCreateInfo::default()
            .flags(if self.desc.cube { vk::ImageCreateFlags::CUBE_COMPATIBLE } else { Default::default() })
            .image_type(vk::ImageType::TYPE_2D)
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

/// An image that lasts across frames. Clones share it, and it may be dropped while a frame uses it.
#[derive(Clone, Debug)]
pub struct Image(pub(crate) Arc<ImageObject>);

#[derive(Debug)]
pub(crate) struct ImageObject {
    pub(crate) device: Arc<Device>,
    pub(crate) name: String,
    pub(crate) raw: vk::Image,
    pub(crate) recipe: ImageRecipe,
    /// None for an image that someone else owns.
    memory: Option<Arc<Memory>>,
    views: Mutex<HashMap<(vk::ImageViewType, Range<u32>), vk::ImageView>>,
    /// One for each mip.
    pub(crate) state: Mutex<Vec<State>>,
    /// Its first contents, until they are uploaded.
    pub(crate) staged: Mutex<Option<Buffer>>,
    /// Draws read such an image unseen by the graph, so its layout must stay.
    pub(crate) in_texture_set: AtomicBool,
}

impl Image {
    /// An image of zeros, with every usage that its format supports.
    pub fn new(device: &Arc<Device>, name: &str, desc: ImageDesc) -> Result<Self> {
        desc.check(name)?;
        Self::filled_from(device, name, desc, None)
    }

    /// An image whose mips, each with all its layers tightly packed, are uploaded before the next
    /// frame's passes. Several queues may read it at once.
    pub fn with_data(device: &Arc<Device>, name: &str, desc: ImageDesc, mips: &[&[u8]]) -> Result<Self> {
        desc.check(name)?;
        let given = Vec::from_iter(mips.iter().map(|mip| mip.len() as u64));
        let needed = Vec::from_iter((0..desc.mips).map(|mip| desc.mip_bytes(mip)));
        if given != needed || desc.samples > 1 {
            let cause =
                format!("image '{name}' needs one sample and mips of {needed:?} bytes, not {given:?}");
            return Err(GpuError::Invalid(cause));
        }
        Self::filled_from(device, name, desc, Some(Buffer::staging(device, name, mips)?))
    }

    /// Wraps an image that a swapchain or a host owns, for [`crate::Graph::import_external`].
    ///
    /// # Safety
    /// `raw` must be this device's, match `desc` and `usage`, belong to the graphics queue's family,
    /// and outlive every frame that uses it.
    pub unsafe fn from_raw(
        device: &Arc<Device>,
        name: &str,
        raw: vk::Image,
        desc: ImageDesc,
        usage: vk::ImageUsageFlags,
    ) -> Result<Self> {
        desc.check(name)?;
        if !ImageRecipe::for_any_use(device, desc, false).usage.contains(usage)
            || format::is_integer(desc.format)
        {
            let format = desc.format;
            return Err(GpuError::Invalid(format!(
                "'{name}', a {format:?} image, cannot be used as {usage:?}"
            )));
        }
        Ok(Self::wrap(device, name, raw, ImageRecipe { desc, usage, shared: false }, None))
    }

    /// Its format and shape.
    pub fn desc(&self) -> ImageDesc {
        self.0.recipe.desc
    }

    /// The Vulkan image.
    #[doc(hidden)]
    pub fn raw(&self) -> vk::Image {
        self.0.raw
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.desc().size
    }

    fn filled_from(
        device: &Arc<Device>,
        name: &str,
        desc: ImageDesc,
        staged: Option<Buffer>,
    ) -> Result<Self> {
        let recipe = ImageRecipe::for_any_use(device, desc, staged.is_some());
        let memory =
            Memory::new(device, name, recipe.requirements(device, name)?, MemoryLocation::GpuOnly, false)?;
        let image = Self::placed(device, name, recipe, (memory, 0))?;
        *lock(&image.0.staged) = staged;
        lock(&device.unfilled).push(Unfilled::Image(Arc::downgrade(&image.0)));
        Ok(image)
    }

    /// `place` must meet the recipe's requirements.
    pub(crate) fn placed(
        device: &Arc<Device>,
        name: &str,
        recipe: ImageRecipe,
        place: Place,
    ) -> Result<Self> {
        let failed = during("create an image");
        // SAFETY: `requirements` has found that the device supports the recipe.
        let raw = unsafe { device.raw().create_image(&recipe.create_info(device), None) }.map_err(failed)?;
        let (memory, offset) = place.0.binding(place.1);
        let image = Self::wrap(device, name, raw, recipe, Some(place.0));
        // SAFETY: the image is unbound, and the place fits it.
        unsafe { device.raw().bind_image_memory(raw, memory, offset) }.map_err(failed)?;
        device.set_name(raw, name);
        Ok(image)
    }

    fn wrap(
        device: &Arc<Device>,
        name: &str,
        raw: vk::Image,
        recipe: ImageRecipe,
        memory: Option<Arc<Memory>>,
    ) -> Self {
        Self(Arc::new(ImageObject {
            device: device.clone(),
            name: name.to_owned(),
            raw,
            recipe,
            memory,
            views: Mutex::default(),
            state: Mutex::new(vec![State::default(); recipe.desc.mips as usize]),
            staged: Mutex::default(),
            in_texture_set: AtomicBool::new(false),
        }))
    }

    /// A view, made on first use. The image must have that shape and those mips.
    pub(crate) fn view(&self, shape: TextureShape, mips: Range<u32>) -> Result<vk::ImageView> {
        let view_type = match shape {
            TextureShape::Plain | TextureShape::Multisampled => vk::ImageViewType::TYPE_2D,
            TextureShape::Array => vk::ImageViewType::TYPE_2D_ARRAY,
            TextureShape::Cube => vk::ImageViewType::CUBE,
        };
        let (ImageObject { device, name, raw, .. }, mut views) = (&*self.0, lock(&self.0.views));
        if let Some(&view) = views.get(&(view_type, mips.clone())) {
            return Ok(view);
        }
        let info =
            vk::ImageViewCreateInfo::default().image(*raw).view_type(view_type).format(self.desc().format);
        // SAFETY: the image is alive, and has this shape and these mips.
        let view = unsafe {
            device.raw().create_image_view(&info.subresource_range(self.desc().range(mips.clone())), None)
        }
        .map_err(during("create an image view"))?;
        device.set_name(view, &format!("{name}, mips {mips:?}"));
        views.insert((view_type, mips), view);
        Ok(view)
    }
}

impl Drop for ImageObject {
    fn drop(&mut self) {
        // SAFETY: each frame in flight holds the images that it uses.
        unsafe {
            lock(&self.views).values().for_each(|&view| self.device.raw().destroy_image_view(view, None));
            if self.memory.is_some() {
                self.device.raw().destroy_image(self.raw, None);
            }
        }
    }
}
