//! Painting egui's triangles into a window, one frame at a time.

use std::sync::Arc;

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use egui::{ClippedPrimitive, Context, FullOutput};
use egui_ash_renderer::{DynamicRendering, Options, Renderer};
use kajo_gpu::Device;
use winit::window::Window;

use crate::picture::PictureBinding;
use crate::swapchain::{Acquired, Swapchain};
use crate::{WindowError, during};

pub(crate) struct Painter {
    device: Arc<Device>,
    renderer: Renderer,
    picture: PictureBinding,
    swapchain: Swapchain,
    pool: vk::CommandPool,
    commands: vk::CommandBuffer,
}

impl Painter {
    pub(crate) fn new(device: &Arc<Device>, window: Window) -> Result<Self, WindowError> {
        let (swapchain, (_, instance, physical)) = (Swapchain::new(device, window)?, device.raw_instance());
        let mut renderer = Renderer::with_default_allocator(
            instance,
            physical,
            device.raw().clone(),
            DynamicRendering { color_attachment_format: swapchain.format, depth_attachment_format: None },
            Options { srgb_framebuffer: true, ..Options::default() },
        )?;
        let picture = PictureBinding::new(device, &mut renderer)?;
        let (pool, commands) = Default::default();
        let mut painter = Self { device: device.clone(), renderer, picture, swapchain, pool, commands };
        let family = device.with_graphics_queue(|_, family| family);
        let failed = during("create a command buffer");
        // SAFETY: the family is the device's own.
        unsafe {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            painter.pool = device.raw().create_command_pool(&info, None).map_err(failed)?;
            let info =
                vk::CommandBufferAllocateInfo::default().command_pool(painter.pool).command_buffer_count(1);
            painter.commands = device.raw().allocate_command_buffers(&info).map_err(failed)?[0];
        }
        Ok(painter)
    }

    pub(crate) fn window(&self) -> &Window {
        &self.swapchain.window
    }

    /// It returns with the device idle, so that the next frame may replace any texture or buffer.
    pub(crate) fn paint(&mut self, context: &Context, output: FullOutput) -> Result<(), WindowError> {
        let FullOutput { textures_delta, shapes, pixels_per_point, .. } = output;
        let upload = |queue, _| self.renderer.set_textures(queue, self.pool, &textures_delta.set);
        self.device.with_graphics_queue(upload)?;
        self.picture.follow(context)?;
        if let Some(target) = self.swapchain.acquire()? {
            self.record(&target, &context.tessellate(shapes, pixels_per_point), pixels_per_point)?;
            self.swapchain.submit_and_present(&target, self.commands)?;
            self.device.wait_idle()?;
        }
        if self.swapchain.is_out_of_date() {
            context.request_repaint();
        }
        Ok(self.renderer.free_textures(&textures_delta.free)?)
    }

    fn record(
        &mut self,
        target: &Acquired,
        triangles: &[ClippedPrimitive],
        pixels_per_point: f32,
    ) -> Result<(), WindowError> {
        let (device, commands, failed) =
            (self.device.raw(), self.commands, during("record the window's frame"));
        let barrier = vk::ImageMemoryBarrier2::default()
            .image(target.image)
            .subresource_range(Swapchain::WHOLE_IMAGE)
            .src_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT)
            .dst_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT);
        let drawing = Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE;
        let before = [barrier.dst_access_mask(drawing).new_layout(Layout::ATTACHMENT_OPTIMAL)];
        let after = [barrier
            .src_access_mask(drawing)
            .old_layout(Layout::ATTACHMENT_OPTIMAL)
            .new_layout(Layout::PRESENT_SRC_KHR)];
        let color = [vk::RenderingAttachmentInfo::default()
            .image_view(target.view)
            .image_layout(Layout::ATTACHMENT_OPTIMAL)
            .load_op(vk::AttachmentLoadOp::CLEAR)];
        let rendering = vk::RenderingInfo::default()
            .render_area(target.extent.into())
            .layer_count(1)
            .color_attachments(&color);
        // SAFETY: the device is idle, and the image is acquired.
        unsafe {
            device.reset_command_pool(self.pool, Default::default()).map_err(failed)?;
            device.begin_command_buffer(commands, &Default::default()).map_err(failed)?;
            device.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().image_memory_barriers(&before),
            );
            device.cmd_begin_rendering(commands, &rendering);
            self.renderer.cmd_draw(commands, target.extent, pixels_per_point, triangles)?;
            device.cmd_end_rendering(commands);
            device.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().image_memory_barriers(&after),
            );
            device.end_command_buffer(commands).map_err(failed)
        }
    }
}

impl Drop for Painter {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for.
        self.device.wait_idle().ok();
        // SAFETY: the device is idle.
        unsafe { self.device.raw().destroy_command_pool(self.pool, None) };
    }
}
