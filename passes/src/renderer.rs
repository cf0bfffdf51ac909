//! The whole renderer, as a host drives it.

use std::sync::Arc;

use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::{Device, Executor, ExecutorOptions, Graph, Image, ImageHandle};
use kajo_scene::Camera;

use crate::error::require;
use crate::frame::{Frame, Passes};
use crate::geometry::Drawables;
use crate::gi::GiResidency;
use crate::settings::{DebugView, Settings};
use crate::view::Viewpoint;
use crate::world::World;
use crate::{Error, exposure};

/// The longest edge, in pixels, of an output or of the picture that is lit for it.
const LARGEST_SIZE: u32 = 8192;

/// What differs from one frame to the next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FrameInput {
    /// Where the frame is seen from.
    pub camera: Camera,
    /// Time since the last frame, which paces automatic exposure. Default 1/60.
    pub elapsed_s: f32,
    /// Whether this frame has nothing to do with the last, whose pictures and exposure are then dropped.
    pub is_cut: bool,
}

impl FrameInput {
    /// The next frame of a continuous shot.
    pub fn new(camera: Camera) -> Self {
        Self { camera, elapsed_s: 1.0 / 60.0, is_cut: false }
    }
}

/// Draws a [`World`], fully lit and anti-aliased.
pub struct Renderer {
    /// Checked at the start of each frame.
    pub settings: Settings,
    device: Arc<Device>,
    executor: Executor,
    world: World,
    passes: Passes,
    /// Last frame's viewpoint, and whether it was stored for the temporal upscale.
    previous: Option<(Viewpoint, bool)>,
    frames_since_cut: u32,
}

impl Renderer {
    /// A renderer with an empty world and default settings.
    pub fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            settings: Settings::default(),
            device: device.clone(),
            executor: Executor::new(device, ExecutorOptions::default())?,
            world: World::new(device)?,
            passes: Passes::new(device)?,
            previous: None,
            frames_since_cut: 0,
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

    /// Submits a frame that fills `output`. It waits only for the frame before last.
    pub fn render(&mut self, input: &FrameInput, output: &Image) -> Result<(), Error> {
        let mut graph = Graph::new();
        let mut output = graph.import_image(output);
        self.render_graph(input, graph, &mut output)
    }

    /// As [`Self::render`], for an output that the caller has imported into `graph`, such as a swapchain's.
    #[doc(hidden)]
    pub fn render_graph(
        &mut self,
        input: &FrameInput,
        mut graph: Graph,
        output: &mut ImageHandle,
    ) -> Result<(), Error> {
        let size = self.check(input, output.size())?;
        let result =
            self.record(&mut graph, input, size, output).and_then(|()| Ok(self.executor.execute(graph)?));
        match result {
            Ok(()) => self.world.end_frame(),
            Err(_) => {
                self.passes.invalidate();
                self.previous = None;
            }
        }
        result
    }

    /// Waits for the frames submitted so far, and returns an image's texels, tightly packed.
    pub fn read(&mut self, image: &Image) -> Result<Vec<u8>, Error> {
        let mut graph = Graph::new();
        let image = graph.import_image(image);
        let readback = graph.read_back(&image);
        self.executor.execute(graph)?;
        Ok(self.executor.wait_for(readback)?)
    }

    /// The executor that runs the frames, for its pass times and memory use.
    #[doc(hidden)]
    pub fn executor(&mut self) -> &mut Executor {
        &mut self.executor
    }

    /// Returns the size that the frame is lit at.
    fn check(&self, input: &FrameInput, output_size: [u32; 2]) -> Result<[u32; 2], Error> {
        self.settings.validate()?;
        input.camera.validate()?;
        require(input.elapsed_s >= 0.0, || {
            format!("the time since the last frame is {} s", input.elapsed_s)
        })?;
        let size =
            output_size.map(|length| ((length as f32 * self.settings.render_scale).round() as u32).max(1));
        for [width, height] in [output_size, size] {
            require(width.max(height) <= LARGEST_SIZE, || {
                format!("a picture of {width}x{height} has an edge over {LARGEST_SIZE}")
            })?;
        }
        Ok(size)
    }

    fn record(
        &mut self,
        g: &mut Graph,
        input: &FrameInput,
        size: [u32; 2],
        output: &mut ImageHandle,
    ) -> Result<(), Error> {
        let (settings, world) = (&self.settings, &self.world);
        self.executor.set_async_compute(settings.async_compute);
        self.executor.set_aliasing(settings.aliasing);
        self.passes.sky.set_sky(&self.device, &world.sky)?;

        let is_temporal = settings.temporal.enabled && settings.view == DebugView::Final;
        let continues = |(point, was_temporal): &(Viewpoint, bool)| {
            !input.is_cut && point.size == size && *was_temporal == is_temporal
        };
        let previous = self.previous.take().filter(continues).map(|(point, _)| point);
        self.frames_since_cut = if previous.is_some() { self.frames_since_cut.saturating_add(1) } else { 0 };

        let [width, height] = output.size();
        let phase = previous.as_ref().map_or(0, |point| (point.phase + 1) % 4);
        let point = Viewpoint::new(&input.camera, width as f32 / height as f32, size, phase, is_temporal);
        self.previous = Some((point.clone(), is_temporal));
        let sky_unit = self.passes.sky.nits_per_unit;
        let frame = Frame {
            world,
            settings,
            view: point.constants(previous.as_ref(), &world.sun, sky_unit, height),
            exposure: exposure::constants(settings, world, sky_unit, self.frames_since_cut, input.elapsed_s),
            drawables: Drawables::new(g, world, point.position, previous.as_ref().unwrap_or(&point).position),
            point,
        };
        self.passes.record(g, &frame, output)
    }
}
