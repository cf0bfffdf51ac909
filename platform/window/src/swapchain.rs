//! A window's surface and swapchain, which follows its size.

use std::sync::Arc;

use ash::{khr, vk};
use kajo_gpu::Device;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::Window;

use crate::{WindowError, during, system};

const FORMATS: [vk::Format; 2] = [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB];
const COLOR_SPACE: vk::ColorSpaceKHR = vk::ColorSpaceKHR::SRGB_NONLINEAR;

/// One of the swapchain's images.
#[derive(Clone, Copy)]
pub(crate) struct Acquired {
    index: u32,
    pub(crate) image: vk::Image,
    pub(crate) view: vk::ImageView,
    pub(crate) extent: vk::Extent2D,
}

pub(crate) struct Swapchain {
    device: Arc<Device>,
    surfaces: khr::surface::Instance,
    swapchains: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
    raw: vk::SwapchainKHR,
    images: Vec<Acquired>,
    /// The window's size when the images were made. None if they are out of date.
    made_for: Option<[u32; 2]>,
    acquired: vk::Semaphore,
    /// One for each image, as only acquiring it again shows that its last present is done.
    rendered: Vec<vk::Semaphore>,
    pub(crate) format: vk::Format,
    pub(crate) window: Window,
}

impl Swapchain {
    pub(crate) const WHOLE_IMAGE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
        aspect_mask: vk::ImageAspectFlags::COLOR,
        base_mip_level: 0,
        level_count: 1,
        base_array_layer: 0,
        layer_count: 1,
    };

    pub(crate) fn new(device: &Arc<Device>, window: Window) -> Result<Self, WindowError> {
        let (entry, instance, physical) = device.raw_instance();
        let display = window.display_handle().map_err(system)?.as_raw();
        let handle = window.window_handle().map_err(system)?.as_raw();
        // SAFETY: the window is dropped after the surface.
        let surface = unsafe { ash_window::create_surface(entry, instance, display, handle, None) }
            .map_err(during("create a surface"))?;
        let mut swapchain = Self {
            device: device.clone(),
            surfaces: khr::surface::Instance::new(entry, instance),
            swapchains: khr::swapchain::Device::new(instance, device.raw()),
            surface,
            raw: Default::default(),
            images: Vec::new(),
            made_for: None,
            acquired: Default::default(),
            format: Default::default(),
            rendered: Vec::new(),
            window,
        };
        let family = device.with_graphics_queue(|_, family| family);
        // SAFETY: the surface and the family are this device's.
        if unsafe { swapchain.surfaces.get_physical_device_surface_support(physical, family, surface) }
            != Ok(true)
        {
            return Err(system(format!("{} cannot present to this display", device.name())));
        }
        // SAFETY: the device supports the surface.
        let formats = unsafe { swapchain.surfaces.get_physical_device_surface_formats(physical, surface) }
            .map_err(during("list the display's formats"))?;
        let is_offered =
            |&format: &_| formats.contains(&vk::SurfaceFormatKHR { format, color_space: COLOR_SPACE });
        swapchain.format = FORMATS
            .into_iter()
            .find(is_offered)
            .ok_or_else(|| system("the display has no 8-bit sRGB format"))?;
        swapchain.acquired = semaphore(device)?;
        Ok(swapchain)
    }

    pub(crate) fn is_out_of_date(&self) -> bool {
        self.made_for.is_none()
    }

    /// The next image, or none if there is none now. The device must be idle.
    pub(crate) fn acquire(&mut self) -> Result<Option<Acquired>, WindowError> {
        let size = self.window.inner_size().into();
        if self.made_for != Some(size) && !self.remake(size)? {
            return Ok(None);
        }
        // SAFETY: the semaphore's last wait is done.
        match unsafe {
            self.swapchains.acquire_next_image(self.raw, u64::MAX, self.acquired, vk::Fence::null())
        } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.made_for = None;
                Ok(None)
            }
            result => Ok(Some(self.images[result.map_err(during("acquire the window's image"))?.0 as usize])),
        }
    }

    /// `commands` must fill the image, and leave it ready to present.
    pub(crate) fn submit_and_present(
        &mut self,
        image: &Acquired,
        commands: vk::CommandBuffer,
    ) -> Result<(), WindowError> {
        let (acquired, rendered) = ([self.acquired], [self.rendered[image.index as usize]]);
        let (commands, swapchains, indices) = ([commands], [self.raw], [image.index]);
        let submit = vk::SubmitInfo::default()
            .wait_semaphores(&acquired)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT])
            .command_buffers(&commands)
            .signal_semaphores(&rendered);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&rendered)
            .swapchains(&swapchains)
            .image_indices(&indices);
        self.window.pre_present_notify();
        // SAFETY: the image is acquired, and each semaphore is waited for once.
        let present = |queue, _| unsafe {
            self.device.raw().queue_submit(queue, &[submit], vk::Fence::null())?;
            self.swapchains.queue_present(queue, &info)
        };
        match self.device.with_graphics_queue(present) {
            Ok(false) => {}
            Ok(true) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.made_for = None,
            Err(result) => return Err(during("present")(result)),
        }
        Ok(())
    }

    /// False if the window has no area.
    fn remake(&mut self, size: [u32; 2]) -> Result<bool, WindowError> {
        let ((_, _, physical), failed) = (self.device.raw_instance(), during("create a swapchain"));
        // SAFETY: the device supports the surface.
        let limits =
            unsafe { self.surfaces.get_physical_device_surface_capabilities(physical, self.surface) }
                .map_err(failed)?;
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = [size[0].max(least.width).min(most.width), size[1].max(least.height).min(most.height)];
        if extent.contains(&0) || size.contains(&0) {
            return Ok(false);
        }
        let extent = vk::Extent2D { width: extent[0], height: extent[1] };
        let max_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit is "opaque", where that is offered.
        let alpha = vk::CompositeAlphaFlagsKHR::from_raw(
            1 << limits.supported_composite_alpha.as_raw().trailing_zeros(),
        );
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count((limits.min_image_count + 1).min(max_images))
            .image_format(self.format)
            .image_color_space(COLOR_SPACE)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(limits.current_transform)
            .composite_alpha(alpha)
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: the device is idle, so the old images are unused.
        unsafe {
            let new = self.swapchains.create_swapchain(&info, None).map_err(failed)?;
            self.replace(new);
            for (image, index) in
                self.swapchains.get_swapchain_images(new).map_err(failed)?.into_iter().zip(0..)
            {
                let info = vk::ImageViewCreateInfo::default()
                    .image(image)
                    .view_type(vk::ImageViewType::TYPE_2D)
                    .format(self.format)
                    .subresource_range(Self::WHOLE_IMAGE);
                let view = self.device.raw().create_image_view(&info, None).map_err(failed)?;
                self.images.push(Acquired { index, image, view, extent });
            }
        }
        while self.rendered.len() < self.images.len() {
            self.rendered.push(semaphore(&self.device)?);
        }
        self.made_for = Some(size);
        Ok(true)
    }

    /// # Safety
    /// The device must be idle.
    unsafe fn replace(&mut self, new: vk::SwapchainKHR) {
        // SAFETY: nothing uses the old images.
        unsafe {
            self.images.drain(..).for_each(|image| self.device.raw().destroy_image_view(image.view, None));
            self.swapchains.destroy_swapchain(std::mem::replace(&mut self.raw, new), None);
        }
    }
}

fn semaphore(device: &Device) -> Result<vk::Semaphore, WindowError> {
    // SAFETY: the default info is valid.
    unsafe { device.raw().create_semaphore(&Default::default(), None) }.map_err(during("create a semaphore"))
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for.
        self.device.wait_idle().ok();
        // SAFETY: the device is idle.
        unsafe {
            self.rendered
                .iter()
                .chain([&self.acquired])
                .for_each(|&semaphore| self.device.raw().destroy_semaphore(semaphore, None));
            self.replace(vk::SwapchainKHR::null());
            self.surfaces.destroy_surface(self.surface, None);
        }
    }
}
