//! A window's surface and swapchain, which follows its size.

use std::sync::Arc;

use ash::{khr, vk};
use kajo_gpu::{Device, GpuError, Graph, Handover, Image, ImageDesc, ImageHandle};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::Window;

use crate::{WindowError, system};

/// An acquire semaphore is free again once its frame is done. An executor has at most 8 in flight.
const ACQUIRE_SEMAPHORES: usize = 10;
const FORMATS: [vk::Format; 4] = [
    vk::Format::B8G8R8A8_UNORM,
    vk::Format::R8G8B8A8_UNORM,
    vk::Format::B8G8R8A8_SRGB,
    vk::Format::R8G8B8A8_SRGB,
];

pub(crate) struct Swapchain {
    device: Arc<Device>,
    surfaces: khr::surface::Instance,
    swapchains: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
    raw: vk::SwapchainKHR,
    images: Vec<Image>,
    /// The window's size when the images were made. None if they are out of date.
    made_for: Option<[u32; 2]>,
    acquired: Vec<vk::Semaphore>,
    /// One for each image, as only acquiring it again shows that its last present is done.
    rendered: Vec<vk::Semaphore>,
    pub(crate) window: Window,
}

fn during(action: &'static str) -> impl Fn(vk::Result) -> WindowError + Copy {
    move |result| GpuError::Vulkan { action, result }.into()
}

impl Swapchain {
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
            acquired: Vec::new(),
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
        add_semaphores(device, &mut swapchain.acquired, ACQUIRE_SEMAPHORES)?;
        Ok(swapchain)
    }

    pub(crate) fn has_area(&self) -> bool {
        !<[u32; 2]>::from(self.window.inner_size()).contains(&0)
    }

    /// Imports the next image into `graph`, and returns its index too. None if there is none now.
    pub(crate) fn acquire(&mut self, graph: &mut Graph) -> Result<Option<(u32, ImageHandle)>, WindowError> {
        let size = self.window.inner_size().into();
        if self.made_for != Some(size) && !self.remake(size)? {
            return Ok(None);
        }
        // SAFETY: the semaphore's last wait is done.
        let index = match unsafe {
            self.swapchains.acquire_next_image(self.raw, u64::MAX, self.acquired[0], vk::Fence::null())
        } {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.made_for = None;
                return Ok(None);
            }
            result => result.map_err(during("acquire the window's image"))?.0,
        };
        let mut handover = Handover::new(vk::ImageLayout::UNDEFINED, vk::ImageLayout::PRESENT_SRC_KHR);
        (handover.wait, handover.signal) =
            (Some((self.acquired[0], 0)), Some((self.rendered[index as usize], 0)));
        self.acquired.rotate_left(1);
        // SAFETY: the semaphores last until the device is idle, and each is waited for once.
        Ok(Some((index, unsafe { graph.import_external(&self.images[index as usize], handover) })))
    }

    /// The graph that holds the image must have been executed.
    pub(crate) fn present(&mut self, index: u32) -> Result<(), WindowError> {
        let (waits, swapchains, indices) = ([self.rendered[index as usize]], [self.raw], [index]);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&swapchains)
            .image_indices(&indices);
        self.window.pre_present_notify();
        // SAFETY: the image is acquired, and its semaphore's signal is submitted.
        let present = |queue, _| unsafe { self.swapchains.queue_present(queue, &info) };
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
        let (limits, formats) = unsafe {
            let limits = self
                .surfaces
                .get_physical_device_surface_capabilities(physical, self.surface)
                .map_err(failed)?;
            (
                limits,
                self.surfaces.get_physical_device_surface_formats(physical, self.surface).map_err(failed)?,
            )
        };
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = [size[0].max(least.width).min(most.width), size[1].max(least.height).min(most.height)];
        if extent.contains(&0) || size.contains(&0) {
            return Ok(false);
        }
        let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        let format = FORMATS
            .into_iter()
            .find(|&format| formats.contains(&vk::SurfaceFormatKHR { format, color_space }));
        let format = format.ok_or_else(|| system("the display has no 8-bit sRGB format"))?;
        let usage = limits.supported_usage_flags
            & (vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST);
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit is "opaque", where that is offered.
        let alpha = vk::CompositeAlphaFlagsKHR::from_raw(
            1 << limits.supported_composite_alpha.as_raw().trailing_zeros(),
        );
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count((limits.min_image_count + 1).min(most_images))
            .image_format(format)
            .image_color_space(color_space)
            .image_extent(vk::Extent2D { width: extent[0], height: extent[1] })
            .image_array_layers(1)
            .image_usage(usage)
            .pre_transform(limits.current_transform)
            .composite_alpha(alpha)
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true)
            .old_swapchain(self.raw);
        self.device.wait_idle()?;
        // SAFETY: the device is idle, so the old images are unused. The new ones match `desc`.
        unsafe {
            let new = self.swapchains.create_swapchain(&info, None).map_err(failed)?;
            self.swapchains.destroy_swapchain(std::mem::replace(&mut self.raw, new), None);
            let (images, desc) =
                (self.swapchains.get_swapchain_images(new).map_err(failed)?, ImageDesc::new(format, extent));
            let wrap = |&image| Image::from_raw(&self.device, "window", image, desc, usage);
            self.images = images.iter().map(wrap).collect::<Result<_, _>>()?;
        }
        add_semaphores(&self.device, &mut self.rendered, self.images.len())?;
        self.made_for = Some(size);
        Ok(true)
    }
}

fn add_semaphores(
    device: &Device,
    semaphores: &mut Vec<vk::Semaphore>,
    count: usize,
) -> Result<(), WindowError> {
    while semaphores.len() < count {
        // SAFETY: the default info is valid.
        semaphores.push(
            unsafe { device.raw().create_semaphore(&Default::default(), None) }
                .map_err(during("create a semaphore"))?,
        );
    }
    Ok(())
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for.
        self.device.wait_idle().ok();
        // SAFETY: the device is idle.
        unsafe {
            self.acquired
                .iter()
                .chain(&self.rendered)
                .for_each(|&semaphore| self.device.raw().destroy_semaphore(semaphore, None));
            self.swapchains.destroy_swapchain(self.raw, None);
            self.surfaces.destroy_surface(self.surface, None);
        }
    }
}
