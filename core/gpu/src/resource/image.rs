//! Images, and their views.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use ash::vk;
use rustc_hash::FxHashMap;

use super::{Buffer, HostTexture, ImageSpec, Memory, MemorySlot, format_features};
use crate::context::MemoryLocation;
use crate::desc::{ImageDesc, TextureShape, format};
use crate::device::{Device, Purpose};
use crate::error::{GpuError, Result, during};
use crate::sync::{State, lock};

/// A view's type, format and mips.
type ViewKey = (vk::ImageViewType, vk::Format, Range<u32>);

/// An image that lasts across frames. Clones share it, and it may be dropped while a frame uses it.
#[derive(Clone, Debug)]
pub struct Image(pub(crate) Arc<ImageObject>);

#[derive(Debug)]
pub(crate) struct ImageObject {
    pub(crate) device: Arc<Device>,
    pub(crate) name: String,
    pub(crate) raw: vk::Image,
    pub(crate) spec: ImageSpec,
    /// None for an image that someone else owns.
    memory: Option<Arc<Memory>>,
    views: Mutex<FxHashMap<ViewKey, vk::ImageView>>,
    /// One for each mip.
    pub(crate) state: Mutex<Vec<State>>,
    /// Its first contents, until they are uploaded.
    pub(crate) staged: Mutex<Option<Buffer>>,
    /// Draws read such an image unseen by the graph, so its layout must stay.
    pub(crate) in_texture_set: AtomicBool,
}

impl Image {
    /// An image of zeros, with every usage that its format supports and `desc` does not rule out.
    pub fn new(device: &Arc<Device>, name: &str, desc: ImageDesc) -> Result<Self> {
        desc.check(name)?;
        Self::with_contents(device, name, desc, None)
    }

    /// An image whose mips, each with all its layers or slices tightly packed, are uploaded before the next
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
        Self::with_contents(device, name, desc, Some(Buffer::staging(device, name, mips)?))
    }

    /// Whether the device can make such an image, and sample it with a linear filter. Block-compressed
    /// formats are optional, above all in 3D.
    #[doc(hidden)]
    pub fn can_be_sampled(device: &Device, desc: ImageDesc) -> bool {
        let is_enabled = !format::is_compressed(desc.format) || device.context.has_block_compression;
        is_enabled
            && desc.check("").is_ok()
            && format_features(device, desc.format)
                .contains(vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR)
            && ImageSpec::for_any_use(device, desc, false).requirements(device, "").is_ok()
    }

    /// Wraps an image that a host owns, for [`crate::Graph::import_external`].
    ///
    /// # Safety
    /// `raw` must be this device's, match `desc` and `usage`, belong to the graphics queue's family,
    /// and outlive every frame that uses it.
    pub(crate) unsafe fn from_raw(
        device: &Arc<Device>,
        name: &str,
        raw: vk::Image,
        desc: ImageDesc,
        usage: vk::ImageUsageFlags,
    ) -> Result<Self> {
        desc.check(name)?;
        if !ImageSpec::for_any_use(device, desc, false).usage.contains(usage)
            || format::is_integer(desc.format)
        {
            let format = desc.format;
            return Err(GpuError::Invalid(format!(
                "'{name}', a {format:?} image, cannot be used as {usage:?}"
            )));
        }
        Ok(Self::wrap(device, name, raw, ImageSpec { desc, usage, shared: false }, None))
    }

    /// A host's image, for a [`crate::TextureSet`].
    #[doc(hidden)]
    pub fn lent(device: &Arc<Device>, &HostTexture { raw, desc }: &HostTexture) -> Result<Self> {
        let (name, format) = ("host texture", desc.format);
        desc.check(name)?;
        if raw == vk::Image::null() || format::is_depth(format) || !Self::can_be_sampled(device, desc) {
            return Err(GpuError::Invalid(format!(
                "a host texture is null, or the device cannot filter {desc:?}"
            )));
        }
        let spec = ImageSpec { desc, usage: vk::ImageUsageFlags::SAMPLED, shared: true };
        Ok(Self::wrap(device, name, raw, spec, None))
    }

    /// Says what its memory is reported as.
    #[doc(hidden)]
    pub fn counted_as(self, purpose: Purpose) -> Self {
        self.0.memory.iter().for_each(|memory| memory.count_as(purpose));
        self
    }

    /// Its format and shape.
    pub fn desc(&self) -> ImageDesc {
        self.0.spec.desc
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

    fn with_contents(
        device: &Arc<Device>,
        name: &str,
        desc: ImageDesc,
        staged: Option<Buffer>,
    ) -> Result<Self> {
        let spec = ImageSpec::for_any_use(device, desc, desc.is_shared || staged.is_some());
        let memory = Memory::new(
            device,
            name,
            spec.requirements(device, name)?,
            (MemoryLocation::Device, Purpose::Other),
            false,
        )?;
        let image = Self::placed(device, name, spec, (memory, 0))?;
        *lock(&image.0.staged) = staged;
        lock(&device.uninitialized).push(Arc::<ImageObject>::downgrade(&image.0));
        Ok(image)
    }

    /// `place` must meet the spec's requirements.
    pub(crate) fn placed(
        device: &Arc<Device>,
        name: &str,
        spec: ImageSpec,
        place: MemorySlot,
    ) -> Result<Self> {
        let failed = during("create an image");
        // SAFETY: `requirements` has found that the device supports the spec.
        let raw = unsafe { device.raw().create_image(&spec.create_info(device), None) }.map_err(failed)?;
        let (memory, offset) = place.0.binding(place.1);
        let image = Self::wrap(device, name, raw, spec, Some(place.0));
        // SAFETY: the image is unbound, and the place fits it.
        unsafe { device.raw().bind_image_memory(raw, memory, offset) }.map_err(failed)?;
        device.set_name(raw, name);
        Ok(image)
    }

    fn wrap(
        device: &Arc<Device>,
        name: &str,
        raw: vk::Image,
        spec: ImageSpec,
        memory: Option<Arc<Memory>>,
    ) -> Self {
        Self(Arc::new(ImageObject {
            device: device.clone(),
            name: name.to_owned(),
            raw,
            spec,
            memory,
            views: Mutex::default(),
            state: Mutex::new(vec![State::default(); spec.desc.mips as usize]),
            staged: Mutex::default(),
            in_texture_set: AtomicBool::new(false),
        }))
    }

    /// A view, made on first use. The image must have that shape and those mips.
    pub(crate) fn view(&self, shape: TextureShape, mips: Range<u32>) -> Result<vk::ImageView> {
        self.view_as(self.desc().format, shape, mips)
    }

    /// The same, in the format that shaders sample.
    pub(crate) fn sampled_view(&self, shape: TextureShape, mips: Range<u32>) -> Result<vk::ImageView> {
        self.view_as(self.desc().sampled_as.unwrap_or(self.desc().format), shape, mips)
    }

    fn view_as(&self, format: vk::Format, shape: TextureShape, mips: Range<u32>) -> Result<vk::ImageView> {
        let view_type = match shape {
            TextureShape::Plain | TextureShape::Multisampled => vk::ImageViewType::TYPE_2D,
            TextureShape::Array => vk::ImageViewType::TYPE_2D_ARRAY,
            TextureShape::Cube => vk::ImageViewType::CUBE,
            TextureShape::Volume => vk::ImageViewType::TYPE_3D,
        };
        let (ImageObject { device, name, raw, .. }, mut views) = (&*self.0, lock(&self.0.views));
        if let Some(&view) = views.get(&(view_type, format, mips.clone())) {
            return Ok(view);
        }
        let mut only_sampled = vk::ImageViewUsageCreateInfo::default().usage(vk::ImageUsageFlags::SAMPLED);
        let mut info = vk::ImageViewCreateInfo::default().image(*raw).view_type(view_type).format(format);
        if format == vk::Format::BC4_UNORM_BLOCK {
            // Read as grey, it serves whichever channel a material looks in.
            (info.components.g, info.components.b) = (vk::ComponentSwizzle::R, vk::ComponentSwizzle::R);
        }
        if format != self.desc().format {
            info = info.push_next(&mut only_sampled);
        }
        // SAFETY: the image is alive, and has this shape and these mips.
        let view = unsafe {
            device.raw().create_image_view(&info.subresource_range(self.desc().range(mips.clone())), None)
        }
        .map_err(during("create an image view"))?;
        device.set_name(view, &format!("{name}, mips {mips:?}"));
        views.insert((view_type, format, mips), view);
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
