//! The whole renderer, as a host drives it.

use std::sync::Arc;

use glam::{Mat4, Vec2};
use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::{
    Device, Executor, ExecutorOptions, Graph, HostImage, Image, ImageHandle, MemoryUse, PassTime, Submit, vk,
};
use kajo_scene::Camera;

use crate::effects::Effects;
use crate::error::require;
use crate::exposure::Brightness;
use crate::frame::{Frame, Passes};
use crate::geometry::Drawables;
use crate::gi::GiResidency;
use crate::report::{FrameReport, Pending, Reports};
use crate::settings::{DebugView, Settings};
use crate::view::{JITTERS_PX, Viewpoint};
use crate::world::World;
use crate::{Error, lens};

/// The longest edge, in pixels, of an output or of the picture that is lit for it.
const LARGEST_SIZE: u32 = 8192;

/// What differs from one frame to the next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FrameInput {
    pub(crate) eye: Eye,
    /// Time since the last frame, which paces automatic exposure. Default 1/60.
    pub elapsed_s: f32,
    /// Whether this frame has nothing to do with the last, whose pictures and exposure are then dropped.
    ///
    /// A frame whose sun and sky are 16 times brighter or darker than the last's is taken as a cut anyway.
    pub is_cut: bool,
    /// Where to read [`FrameReport::spot`], from (0, 0) at the top left to (1, 1). Default nowhere.
    pub spot_meter_uv: Option<Vec2>,
}

#[derive(Clone, Debug)]
pub(crate) enum Eye {
    Camera(Camera),
    Matrices { world_to_view: Mat4, view_to_clip: Mat4 },
}

impl FrameInput {
    /// The next frame of a continuous shot.
    pub fn new(camera: Camera) -> Self {
        Self::from_eye(Eye::Camera(camera))
    }

    /// The same, from a host's matrices. `view_to_clip` is an unjittered perspective projection into Vulkan's
    /// clip space, where Y points down. Its handedness, its depth convention and its centre may be any.
    /// Its far plane cuts nothing off.
    pub fn from_matrices(world_to_view: Mat4, view_to_clip: Mat4) -> Self {
        Self::from_eye(Eye::Matrices { world_to_view, view_to_clip })
    }

    fn from_eye(eye: Eye) -> Self {
        Self { eye, elapsed_s: 1.0 / 60.0, is_cut: false, spot_meter_uv: None }
    }
}

/// Draws a [`World`], fully lit and anti-aliased, or runs single effects on a host's own G-buffer.
pub struct Renderer {
    /// Checked at the start of each frame.
    pub settings: Settings,
    device: Arc<Device>,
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

    /// Lights the world with a bake, from the next frame on. With none, the open sky lights everything.
    /// Of a bake over 128 MiB, the GPU holds the cells nearest the camera.
    pub fn set_gi(&mut self, baked: Option<&BakedGi>) -> Result<(), Error> {
        self.passes.reflection_probes.invalidate();
        self.passes.gi.set(&self.device, baked)
    }

    /// As [`Self::set_gi`], but a thread reads cells from the file as the camera nears them, and no frame
    /// waits for one. `budget_bytes` of GPU memory must hold the largest cell, and fit one storage buffer.
    pub fn stream_gi(&mut self, file: GiFile, budget_bytes: u64) -> Result<(), Error> {
        self.passes.reflection_probes.invalidate();
        self.passes.gi.stream(&self.device, file, budget_bytes)
    }

    /// How much of the bake was on the GPU in the last frame.
    pub fn gi_residency(&self) -> GiResidency {
        self.passes.gi.residency()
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

    /// The storage buffers that hlsl/kajo/gi.hlsli reads, once a frame has run with [`Settings::share_gi`].
    ///
    /// Work on the graphics queue may read them until the next call that renders or lights, which may
    /// replace them. That work must be done before the renderer is dropped.
    pub fn gi_buffers(&self) -> Option<[vk::Buffer; 4]> {
        self.passes.shared_gi.raw()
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
        let point = self.viewpoint(input, output.size())?;
        self.executor.begin_frame()?;
        self.reports.collect_old(&self.executor)?;
        let mut pending = Pending::default();
        let recorded = self.record(&mut graph, input, point, output).map(|reads| pending = reads);
        self.finish(recorded.map(|()| graph), submit)?;
        self.reports.expect(pending);
        self.world.end_frame();
        Ok(())
    }

    /// Without jitter, at the size that the frame is lit at.
    fn viewpoint(&self, input: &FrameInput, output_size: [u32; 2]) -> Result<Viewpoint, Error> {
        require(input.elapsed_s >= 0.0, || {
            format!("the time since the last frame is {} s", input.elapsed_s)
        })?;
        let spot = input.spot_meter_uv.unwrap_or_default();
        require(spot == spot.clamp(Vec2::ZERO, Vec2::ONE), || {
            format!("the spot meter is at {spot}, not within 0 to 1")
        })?;
        let size =
            output_size.map(|length| ((length as f32 * self.settings.render_scale).round() as u32).max(1));
        [output_size, size].into_iter().try_for_each(check_size)?;
        match &input.eye {
            Eye::Camera(camera) => {
                camera.validate()?;
                Ok(Viewpoint::new(camera, output_size[0] as f32 / output_size[1] as f32, size))
            }
            &Eye::Matrices { world_to_view, view_to_clip } => {
                Ok(lens::viewpoint(world_to_view, view_to_clip, size)?.0)
            }
        }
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
        let continues = |(point, was_temporal): &(Viewpoint, bool)| {
            !is_cut && point.size == size && *was_temporal == is_temporal
        };
        let previous = self.previous.take().filter(continues).map(|(point, _)| point);
        self.frames_since_cut = if previous.is_some() { self.frames_since_cut.saturating_add(1) } else { 0 };

        let phase = previous.as_ref().map_or(0, |point| (point.phase + 1) % 4);
        let jitter_px = if is_temporal { JITTERS_PX[phase as usize] } else { Vec2::ZERO };
        let point = Viewpoint { phase, jitter_px, ..point };
        self.previous = Some((point.clone(), is_temporal));
        let view = point.constants(previous.as_ref(), &world.sun, sky_unit, output.size()[1]);
        let drawables =
            Drawables::new(g, world, point.position, previous.as_ref().unwrap_or(&point).position);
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
