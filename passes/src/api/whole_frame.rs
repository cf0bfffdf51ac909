//! Drawing a whole frame of the world.

use glam::Vec2;
use kajo_gpu::{Graph, HostImage, Image, ImageHandle, Submit, vk};

use super::input::{FrameInput, import_hints};
use super::renderer::{Renderer, WholeFrame, check_size};
use crate::Error;
use crate::frame::Schedule;
use crate::screen::exposure;
use crate::view::{Drawables, FrameContext, JITTERS_PX, View, Viewpoint, upscale_mip_bias};

impl Renderer {
    /// Submits a frame that fills `output`. It waits only if all frames are in flight.
    pub fn render(&mut self, input: &FrameInput, output: &Image) -> Result<(), Error> {
        let mut graph = Graph::new();
        let mut output = graph.import_image(output);
        self.render_graph(input, graph, &mut output)
    }

    /// As [`Self::render`], into a host's image. Its size may differ in any frame.
    ///
    /// ```no_run
    /// use kajo::gpu::{HostImage, Submit, vk};
    /// # fn frame(renderer: &mut kajo::Renderer, [world_to_view, view_to_clip]: [kajo::glam::Mat4; 2],
    /// #     image: vk::Image, [acquired, drawn]: [vk::Semaphore; 2]) -> Result<(), kajo::Error> {
    /// let (waits, signals) = ([(acquired, 0)], [(drawn, 0)]);
    /// let (from, to) = (vk::ImageLayout::UNDEFINED, vk::ImageLayout::PRESENT_SRC_KHR);
    /// // SAFETY: these are a swapchain's image, and the semaphores of its acquire and its present.
    /// let (output, submit) = unsafe {
    ///     (HostImage::new(image, vk::Format::B8G8R8A8_SRGB, [1920, 1080], from, to), Submit::to_queues(&waits, &signals))
    /// };
    /// renderer.render_into(&kajo::FrameInput::from_matrices(world_to_view, view_to_clip), &output, submit)
    /// # }
    /// ```
    pub fn render_into(
        &mut self,
        input: &FrameInput,
        output: &HostImage,
        submit: Submit,
    ) -> Result<(), Error> {
        let (mut graph, usage) = (Graph::new(), vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let mut output = graph.import_lent_image(&self.device, "host output", output, usage, 1)?;
        self.run(input, graph, &mut output, submit)
    }

    /// As [`Self::render`], for an output that the caller has imported into `graph`, such as a swapchain's.
    #[doc(hidden)]
    pub fn render_graph(
        &mut self,
        input: &FrameInput,
        graph: Graph,
        output: &mut ImageHandle,
    ) -> Result<(), Error> {
        self.run(input, graph, output, Submit::default())
    }

    fn run(
        &mut self,
        input: &FrameInput,
        mut graph: Graph,
        output: &mut ImageHandle,
        submit: Submit,
    ) -> Result<(), Error> {
        self.begin(None)?;
        let lit = |length: u32| ((length as f32 * self.settings.render_scale).round() as u32).max(1);
        let (output_size, size) = (output.size(), output.size().map(lit));
        [output_size, size].into_iter().try_for_each(check_size)?;
        let point = input.viewpoint(output_size[0] as f32 / output_size[1] as f32, size)?;
        let recorded = self.record(&mut graph, input, point, output);
        self.submit(recorded.map(|()| graph), submit)?;
        self.reports.end_frame();
        self.end_frame();
        Ok(())
    }

    fn record(
        &mut self,
        g: &mut Graph,
        input: &FrameInput,
        point: Viewpoint,
        output: &mut ImageHandle,
    ) -> Result<(), Error> {
        let Self { device, settings, world, world_state, view: own, reports, .. } = self;
        let sky_unit = world_state.sky.nits_per_unit;
        let is_cut = own.state.exposure.observe(world, sky_unit) || input.is_cut;
        let is_temporal = settings.temporal.enabled && settings.view.is_temporal();
        let continues = |before: &WholeFrame| {
            !is_cut
                && before.output_size == output.size()
                && before.point.is_orthographic() == point.is_orthographic()
                && before.is_temporal == is_temporal
        };
        let previous = own.previous.take().filter(continues).map(|before| before.point);

        let phase = previous.as_ref().map_or(0, |point| (point.phase + 1) % 4);
        let jitter_px = if is_temporal { JITTERS_PX[phase as usize] } else { Vec2::ZERO };
        world.begin_frame();
        let (tables, cameras) =
            (world.upload(g)?, [point.position, previous.as_ref().unwrap_or(&point).position]);
        let drawables = Drawables::new(g, world, tables, cameras);
        let point = Viewpoint { phase, jitter_px, ..point }.fitted_to(drawables.bounds);
        g.set_variant(point.is_orthographic().into());
        own.previous = Some(WholeFrame { point: point.clone(), output_size: output.size(), is_temporal });

        let mip_bias = match is_temporal {
            true => upscale_mip_bias(point.size[1], output.size()[1]) + settings.temporal.mip_bias,
            false => 0.0,
        };
        let values = point.constants(previous.as_ref(), &world.sun, sky_unit, mip_bias);
        let hints = import_hints(g, device, input.reactive_mask, 1.0)?;
        let exposure = exposure::buffer(g);
        let view = View {
            output_size: output.size(),
            layers: input.layers,
            ..View::new(g, point, values, exposure)
        };
        let cx = FrameContext { g, view: &view, settings, world, drawables: &drawables, report: reports };
        Schedule { cx, world: world_state, view: &mut own.state }.render(
            output,
            input.elapsed_s,
            input.spot_meter_uv,
            &hints,
        )
    }
}
