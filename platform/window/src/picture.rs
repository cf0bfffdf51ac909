//! A picture that is drawn on the window's own device, and never leaves it.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout};
use egui::{Context, Id, TextureId};
use egui_ash_renderer::{Renderer, vulkan};
use kajo_gpu::{Device, Executor, Graph, HostImage, Image, ImageDesc};

use crate::swapchain::Swapchain;
use crate::{WindowError, during};

const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;

/// An image for a renderer to draw into, and for egui to show. Clones share it.
#[derive(Clone, Debug)]
pub struct Picture(Image, Arc<Device>);

impl Picture {
    /// `device` must be the window's.
    pub fn new(device: &Arc<Device>, size: [u32; 2]) -> Result<Self, WindowError> {
        Ok(Self(Image::new(device, "picture", ImageDesc::new(FORMAT, size).drawn())?, device.clone()))
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.0.size()
    }

    /// Lends it to `render`, which must draw all of it. It may not be the one that is shown.
    pub fn draw<E: From<kajo_gpu::GpuError>>(
        &self,
        render: impl FnOnce(&HostImage) -> Result<(), E>,
    ) -> Result<(), E> {
        let rendered = render(&self.lent(Layout::UNDEFINED));
        self.1.wait_idle()?;
        rendered
    }

    /// Its RGBA bytes, once it has been drawn.
    pub fn read(&self) -> Result<Vec<u8>, WindowError> {
        let (mut executor, mut graph) = (Executor::new(&self.1, Default::default())?, Graph::new());
        let lent = self.lent(Layout::SHADER_READ_ONLY_OPTIMAL);
        let image =
            graph.import_lent_image(&self.1, "picture", &lent, vk::ImageUsageFlags::TRANSFER_SRC, 1)?;
        let readback = graph.read_back(&image);
        executor.execute(graph)?;
        Ok(executor.wait_for(readback)?)
    }

    fn lent(&self, from: Layout) -> HostImage {
        // SAFETY: it is as described, and each borrower waits for its frame.
        unsafe { HostImage::new(self.0.raw(), FORMAT, self.size(), from, Layout::SHADER_READ_ONLY_OPTIMAL) }
    }

    /// Makes it the window's one picture, once it has been drawn.
    pub fn show(&self, window: &Context) -> TextureId {
        window.data_mut(|data| data.insert_temp(Id::NULL, self.clone()));
        // The first that a renderer gives.
        TextureId::User(0)
    }
}

/// The descriptor through which egui's renderer reads the picture.
pub(crate) struct PictureBinding {
    device: Arc<Device>,
    layout: vk::DescriptorSetLayout,
    pool: vk::DescriptorPool,
    sampler: vk::Sampler,
    set: vk::DescriptorSet,
    view: vk::ImageView,
    bound: Option<Picture>,
}

impl PictureBinding {
    pub(crate) fn new(device: &Arc<Device>, renderer: &mut Renderer) -> Result<Self, WindowError> {
        let (layout, pool, sampler, set, view) = Default::default();
        let mut new = Self { device: device.clone(), layout, pool, sampler, set, view, bound: None };
        let (raw, failed) = (device.raw(), during("create the picture's descriptor"));
        new.layout = vulkan::create_vulkan_descriptor_set_layout(raw)?;
        new.pool = vulkan::create_vulkan_descriptor_pool(raw, 1)?;
        let (layouts, clamp) = ([new.layout], vk::SamplerAddressMode::CLAMP_TO_EDGE);
        let sampler =
            vk::SamplerCreateInfo::default().mag_filter(vk::Filter::LINEAR).min_filter(vk::Filter::LINEAR);
        let set = vk::DescriptorSetAllocateInfo::default().descriptor_pool(new.pool).set_layouts(&layouts);
        // SAFETY: the pool has room for this one set.
        unsafe {
            new.sampler = raw
                .create_sampler(&sampler.address_mode_u(clamp).address_mode_v(clamp), None)
                .map_err(failed)?;
            new.set = raw.allocate_descriptor_sets(&set).map_err(failed)?[0];
        }
        renderer.add_user_texture(new.set);
        Ok(new)
    }

    /// The window's last frame must be done.
    pub(crate) fn follow(&mut self, window: &Context) -> Result<(), WindowError> {
        let Some(picture) = window.data(|data| data.get_temp::<Picture>(Id::NULL)) else { return Ok(()) };
        let info = vk::ImageViewCreateInfo::default()
            .image(picture.0.raw())
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(FORMAT)
            .subresource_range(Swapchain::WHOLE_IMAGE);
        let raw = self.device.raw();
        // SAFETY: nothing uses the old view or the set, and `bound` keeps the image.
        unsafe {
            let view = raw.create_image_view(&info, None).map_err(during("create the picture's view"))?;
            raw.destroy_image_view(std::mem::replace(&mut self.view, view), None);
            let image_layout = Layout::SHADER_READ_ONLY_OPTIMAL;
            let image = [vk::DescriptorImageInfo { sampler: self.sampler, image_view: view, image_layout }];
            let write = vk::WriteDescriptorSet::default().dst_set(self.set).image_info(&image);
            raw.update_descriptor_sets(
                &[write.descriptor_type(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)],
                &[],
            );
        }
        self.bound = Some(picture);
        Ok(())
    }
}

impl Drop for PictureBinding {
    fn drop(&mut self) {
        let raw = self.device.raw();
        // SAFETY: the painter waits for the device before it drops its fields.
        unsafe {
            raw.destroy_image_view(self.view, None);
            raw.destroy_sampler(self.sampler, None);
            raw.destroy_descriptor_pool(self.pool, None);
            raw.destroy_descriptor_set_layout(self.layout, None);
        }
    }
}
