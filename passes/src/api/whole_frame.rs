//! Drawing a whole frame of the world.

use glam::Vec2;
use kajo_gpu::{Graph, HostImage, Image, ImageHandle, Submit, vk};

use super::input::{FrameInput, import_hints};
use super::renderer::{Call, Renderer, check_size};
use super::views::{KeptView, WholeFrame, unknown_view};
use crate::Error;
use crate::error::require;
use crate::frame::{Asked, Ending, Schedule};
use crate::screen::exposure;
use crate::screen::host::Boundary;
use crate::view::lens::DepthMapping;
use crate::view::{Drawables, FrameContext, JITTERS_PX, OtherViews, View, Viewpoint, upscale_mip_bias};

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
        self.run(input, graph, Target::Output(&mut output), submit)
    }

    /// As [`Self::render`], for an output that the caller has imported into `graph`, such as a swapchain's.
    #[doc(hidden)]
    pub fn render_graph(
        &mut self,
        input: &FrameInput,
        graph: Graph,
        output: &mut ImageHandle,
    ) -> Result<(), Error> {
        self.run(input, graph, Target::Output(output), Submit::default())
    }

    pub(super) fn run(
        &mut self,
        input: &FrameInput,
        mut graph: Graph,
        target: Target,
        submit: Submit,
    ) -> Result<(), Error> {
        self.views.get(&input.view).ok_or_else(unknown_view)?;
        self.begin(Call::Whole(input.view, input.index))?;
        let (output_size, size) = (target.output_size(), self.lit_size(target.output_size()));
        [output_size, size].into_iter().try_for_each(check_size)?;
        let aspect = output_size[0] as f32 / output_size[1] as f32;
        let (point, depth) = input.viewpoint(&self.world.coordinates.given, aspect, size)?;
        let exports = input.surfaces.is_some() || matches!(target, Target::Lit { .. });
        require(!(exports && point.is_orthographic()), || {
            "an orthographic view cannot hand over its surfaces or its lit picture".into()
        })?;
        let others = self.enter_world(input.view);
        let is_first = !others.are_ahead;
        let recorded = self.record(&mut graph, input, (point, depth, others), target);
        self.submit(recorded.map(|()| graph), submit)?;
        self.reports.end_view(is_first);
        self.end_frame();
        Ok(())
    }

    fn record(
        &mut self,
        g: &mut Graph,
        input: &FrameInput,
        (point, depth, others): (Viewpoint, DepthMapping, OtherViews),
        target: Target,
    ) -> Result<(), Error> {
        let Self { device, settings, world, world_state, views, frame, reports, .. } = self;
        let KeptView { whole: own, seen, .. } = views.get_mut(&input.view).ok_or_else(unknown_view)?;
        let (output_size, sky_unit) = (target.output_size(), world_state.sky.nits_per_unit);
        let is_cut = own.state.exposure.observe(world, sky_unit) || input.is_cut;
        let is_temporal = settings.temporal.enabled && settings.view.is_temporal();
        let continues = |before: &WholeFrame| {
            !is_cut
                && before.output_size == output_size
                && before.point.is_orthographic() == point.is_orthographic()
                && before.is_temporal == is_temporal
                && before.unfinished.is_none()
        };
        let previous = own.previous.take().filter(continues).map(|before| before.point);

        let phase = previous.as_ref().map_or(0, |point| (point.phase + 1) % 4);
        let jitter_px = if is_temporal { JITTERS_PX[phase as usize] } else { Vec2::ZERO };
        let (tables, cameras) =
            (world.upload(g)?, [point.position, previous.as_ref().unwrap_or(&point).position]);
        let drawables = Drawables::new(g, world, tables, cameras);
        let point = Viewpoint { phase, jitter_px, ..point }.fitted_to(drawables.bounds);
        g.set_variant(point.is_orthographic().into());

        let mip_bias = match is_temporal {
            true => upscale_mip_bias(point.size[1], output_size[1]) + settings.temporal.mip_bias,
            false => 0.0,
        };
        let values = point.constants(previous.as_ref(), &world.sun, sky_unit, mip_bias);
        let unfinished = matches!(target, Target::Lit { .. }).then_some((values, depth));
        own.previous = Some(WholeFrame { point: point.clone(), output_size, is_temporal, unfinished });
        *seen = Some((frame.world_frames, point.clone()));

        let mut settings = settings.clone();
        settings.share_gi |= unfinished.is_some();
        let ending = match target {
            Target::Output(image) => Ending::Shown(image, import_hints(g, device, input.reactive_mask, 1.0)?),
            Target::Lit { color, .. } => Ending::HandedOver(*color),
        };
        let exposure = exposure::buffer(g);
        let view =
            &View { output_size, layers: input.layers, others, ..View::new(g, point, values, exposure) };
        let host = Boundary { device, view, depth, space: world.coordinates.given.space };
        let cx = FrameContext { g, view, settings: &settings, world, drawables: &drawables, report: reports };
        let asked = Asked {
            elapsed_s: input.elapsed_s,
            spot_uv: input.spot_meter_uv,
            surfaces: input.surfaces.as_ref(),
        };
        Schedule { cx, world: world_state, view: &mut own.state }.render(&host, asked, ending)
    }
}

/// Where a call's picture goes.
pub(super) enum Target<'a> {
    Output(&'a mut ImageHandle),
    Lit { color: &'a HostImage, output_size: [u32; 2] },
}

impl Target<'_> {
    fn output_size(&self) -> [u32; 2] {
        match self {
            Self::Output(image) => image.size(),
            Self::Lit { output_size, .. } => *output_size,
        }
    }
}
