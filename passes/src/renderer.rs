//! The whole renderer, as a host drives it.

use std::sync::Arc;

use glam::Vec2;
use kajo_gpu::{
    Device, Executor, ExecutorOptions, Graph, HostImage, Image, ImageHandle, MemoryUse, PassTime, Submit, vk,
};

use crate::effects::Effects;
use crate::error::require;
use crate::exposure::Brightness;
use crate::frame::{Frame, Passes};
use crate::geometry::Drawables;
use crate::report::{FrameReport, Pending, Reports};
use crate::settings::{DebugView, Settings};
use crate::view::{JITTERS_PX, Viewpoint};
use crate::world::World;
use crate::{Error, FrameInput};

/// The longest edge, in pixels, of an output or of the picture that is lit for it.
const LARGEST_SIZE: u32 = 8192;

/// Draws a [`World`], fully lit and anti-aliased, or runs single effects on a host's own G-buffer.
pub struct Renderer {
    /// Checked at the start of each frame.
    pub settings: Settings,
    pub(crate) device: Arc<Device>,
    pub(crate) executor: Executor,
    pub(crate) world: World,
    pub(crate) passes: Passes,
    pub(crate) effects: Effects,
    /// Last frame's viewpoint, and whether it was stored for the temporal upscale.
    previous: Option<(Viewpoint, bool)>,
    frames_since_cut: u32,
    brightness: Brightness,
    reports: Reports,
}

impl Renderer {
    /// A renderer with an empty world, default settings and two frames in flight.
    pub fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Self::with_frames_in_flight(device, ExecutorOptions::default().frames_in_flight)
    }

    /// The same, for a host whose CPU may be this many frames ahead of the GPU, 1 to 8. Each call that
    /// renders is a frame, and so is each [`crate::EffectFrame::index`].
    pub fn with_frames_in_flight(device: &Arc<Device>, count: u32) -> Result<Self, Error> {
        let mut options = ExecutorOptions::default();
        options.frames_in_flight = count;
        Ok(Self {
            settings: Settings::default(),
            device: device.clone(),
            executor: Executor::new(device, options)?,
            world: World::new(device)?,
            passes: Passes::new(device)?,
            effects: Effects::default(),
            previous: None,
            frames_since_cut: 0,
            brightness: Brightness::default(),
            reports: Reports::new(count),
        })
    }

    /// What is drawn, to add to and to change.
    pub fn world(&mut self) -> &mut World {
        &mut self.world
    }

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
        let (mut graph, how) = (Graph::new(), (vk::ImageUsageFlags::COLOR_ATTACHMENT, 1));
        let mut output = graph.import_host_image(&self.device, "host output", output, how)?;
        self.run(input, graph, &mut output, submit)
    }

    /// The GPU time of each pass of the newest frame that is known to have finished.
    pub fn pass_times(&self) -> Vec<PassTime> {
        self.executor.pass_times()
    }

    /// What the shadows cost, which lamps were left out, and what the spot meter read.
    pub fn report(&self) -> FrameReport {
        self.reports.newest
    }

    /// The GPU memory in use.
    pub fn memory(&self) -> MemoryUse {
        self.executor.memory()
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

    /// Waits for the frames submitted so far, and returns an image's texels, tightly packed.
    pub fn read(&mut self, image: &Image) -> Result<Vec<u8>, Error> {
        let mut graph = Graph::new();
        let image = graph.import_image(image);
        let readback = graph.read_back(&image);
        self.executor.execute(graph)?;
        let texels = self.executor.wait_for(readback)?;
        self.reports.collect(&self.executor, 0)?;
        Ok(texels)
    }

    /// The executor that runs the frames, for its pass times and memory use.
    #[doc(hidden)]
    pub fn executor(&mut self) -> &mut Executor {
        &mut self.executor
    }

    /// What every frame and effect starts with.
    pub(crate) fn prepare(&mut self) -> Result<(), Error> {
        self.settings.validate()?;
        self.executor.set_async_compute(self.settings.async_compute);
        self.executor.set_aliasing(self.settings.aliasing);
        self.passes.sky.set_sky(&self.device, &self.world.sky)
    }

    /// Runs a recorded graph. If it does not run, the passes forget what they put into it.
    pub(crate) fn finish(&mut self, graph: Result<Graph, Error>, submit: Submit) -> Result<(), Error> {
        graph.and_then(|graph| Ok(self.executor.execute_part(graph, submit)?)).inspect_err(|_| {
            self.passes.invalidate();
            self.previous = None;
        })
    }

    fn run(
        &mut self,
        input: &FrameInput,
        mut graph: Graph,
        output: &mut ImageHandle,
        submit: Submit,
    ) -> Result<(), Error> {
        self.prepare()?;
        let lit = |length: u32| ((length as f32 * self.settings.render_scale).round() as u32).max(1);
        let (output_size, size) = (output.size(), output.size().map(lit));
        [output_size, size].into_iter().try_for_each(check_size)?;
        let point = input.viewpoint(output_size[0] as f32 / output_size[1] as f32, size)?;
        self.executor.begin_frame()?;
        self.reports.collect_old(&self.executor)?;
        let mut pending = Pending::default();
        let recorded = self.record(&mut graph, input, point, output).map(|reads| pending = reads);
        self.finish(recorded.map(|()| graph), submit)?;
        self.reports.expect(pending);
        self.world.end_frame();
        Ok(())
    }

    fn record(
        &mut self,
        g: &mut Graph,
        input: &FrameInput,
        point: Viewpoint,
        output: &mut ImageHandle,
    ) -> Result<Pending, Error> {
        let (settings, world, size) = (&self.settings, &self.world, point.size);
        let sky_unit = self.passes.sky.nits_per_unit;
        let before = std::mem::replace(&mut self.brightness, Brightness::of(world, sky_unit));
        let is_cut = input.is_cut || self.brightness.is_cut_from(before);
        let is_temporal = settings.temporal.enabled && settings.view == DebugView::Final;
        let continues = |(before, was_temporal): &(Viewpoint, bool)| {
            !is_cut
                && before.size == size
                && before.is_orthographic() == point.is_orthographic()
                && *was_temporal == is_temporal
        };
        let previous = self.previous.take().filter(continues).map(|(point, _)| point);
        self.frames_since_cut = if previous.is_some() { self.frames_since_cut.saturating_add(1) } else { 0 };

        let phase = previous.as_ref().map_or(0, |point| (point.phase + 1) % 4);
        let jitter_px = if is_temporal { JITTERS_PX[phase as usize] } else { Vec2::ZERO };
        let drawables =
            Drawables::new(g, world, point.position, previous.as_ref().unwrap_or(&point).position);
        let point = Viewpoint { phase, jitter_px, ..point }.fitted_to(drawables.bounds);
        g.set_variant(point.is_orthographic().into());
        self.previous = Some((point.clone(), is_temporal));
        let view = point.constants(previous.as_ref(), &world.sun, sky_unit, output.size()[1]);
        let frame = Frame {
            output_size: output.size(),
            brightness: self.brightness,
            frames_since_cut: self.frames_since_cut,
            elapsed_s: input.elapsed_s,
            spot_meter_uv: input.spot_meter_uv,
            ..Frame::new(world, settings, (point, view), drawables)
        };
        self.passes.shared_gi.reclaim(g);
        self.passes.record(g, &frame, output, &mut self.reports.newest)
    }
}

pub(crate) fn check_size([width, height]: [u32; 2]) -> Result<(), Error> {
    require(width.min(height) > 0 && width.max(height) <= LARGEST_SIZE, || {
        format!("a picture of {width}x{height} is empty, or has an edge over {LARGEST_SIZE}")
    })
}
