//! The renderer, and how every frame of it begins and ends.

use std::sync::Arc;

use kajo_gpu::{Device, Executor, ExecutorOptions, Graph, Image, MemoryUse, PassTime, Submit};

use super::input::EffectFrame;
use crate::Error;
use crate::error::require;
use crate::report::{FrameReport, Pending, Reports};
use crate::settings::Settings;
use crate::state::{ViewState, WorldState};
use crate::view::Viewpoint;
use crate::world::World;

/// The longest edge, in pixels, of an output or of the picture that is lit for it.
const MAX_SIZE_PX: u32 = 8192;

/// Draws a [`World`], fully lit and anti-aliased, or runs single effects on a host's own G-buffer.
pub struct Renderer {
    /// Checked at the start of each frame.
    pub settings: Settings,
    pub(crate) device: Arc<Device>,
    pub(crate) executor: Executor,
    pub(crate) world: World,
    pub(crate) world_state: WorldState,
    pub(super) view: WholeView,
    /// One for each kind of effect, as each runs on its own images.
    pub(super) effects: [EffectView; 3],
    /// The host's index of the frame that the executor is in, if an effect began it.
    effect_index: Option<u64>,
    pub(super) reports: Reports,
}

#[derive(Default)]
pub(super) struct WholeView {
    pub(super) state: ViewState,
    pub(super) previous: Option<WholeFrame>,
}

/// What the next frame needs to know of one.
pub(super) struct WholeFrame {
    pub(super) point: Viewpoint,
    pub(super) output_size: [u32; 2],
    /// Whether it was stored for the temporal upscale.
    pub(super) is_temporal: bool,
}

#[derive(Default)]
pub(super) struct EffectView {
    pub(super) state: ViewState,
    /// The frame that it last ran in.
    pub(super) previous: Option<(EffectFrame, Viewpoint)>,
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
            world_state: WorldState::new(device)?,
            view: WholeView::default(),
            effects: Default::default(),
            effect_index: None,
            reports: Reports::new(count),
        })
    }

    /// What is drawn, to add to and to change.
    pub fn world(&mut self) -> &mut World {
        &mut self.world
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

    /// Takes in the settings and the sky, and begins a frame, unless an effect has begun the one of this index.
    pub(super) fn begin(&mut self, effect_index: Option<u64>) -> Result<(), Error> {
        self.settings.validate()?;
        self.executor.set_async_compute(self.settings.async_compute);
        self.executor.set_aliasing(self.settings.aliasing);
        self.world_state.sky.set_sky(&self.device, &self.world.sky)?;
        if effect_index.is_none() || effect_index != self.effect_index {
            self.executor.begin_frame()?;
            self.effect_index = effect_index.or(self.effect_index);
            self.reports.collect_old(&self.executor)?;
        }
        Ok(())
    }

    /// Runs a recorded graph. If it does not run, the passes forget what they put into it.
    pub(super) fn submit(&mut self, graph: Result<Graph, Error>, submit: Submit) -> Result<(), Error> {
        graph.and_then(|graph| Ok(self.executor.execute_part(graph, submit)?)).inspect_err(|_| {
            self.world.resident.invalidate();
            self.world_state.invalidate();
            self.view.state.shadows.invalidate();
            (self.view.previous, self.reports.recording) = (None, Pending::default());
        })
    }

    /// Follows a submitted graph that has lit the world: its changes are now in the past.
    pub(super) fn end_frame(&mut self) {
        self.reports.newest.shadow_bytes = self.world_state.shadows.bytes() + self.view.state.shadows.bytes();
        self.world.end_frame();
    }
}

pub(super) fn check_size([width, height]: [u32; 2]) -> Result<(), Error> {
    require(width.min(height) > 0 && width.max(height) <= MAX_SIZE_PX, || {
        format!("a picture of {width}x{height} is empty, or has an edge over {MAX_SIZE_PX}")
    })
}
