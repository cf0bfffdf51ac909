//! The renderer, and how every frame of it begins and ends.

use std::collections::BTreeMap;
use std::sync::Arc;

use kajo_gpu::{Device, Executor, ExecutorOptions, Graph, Image, MemoryUse, PassTime, Submit};

use super::views::{KeptView, ViewId};
use crate::Error;
use crate::error::require;
use crate::report::{FrameReport, Pending, Reports};
use crate::settings::Settings;
use crate::state::WorldState;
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
    pub(super) views: BTreeMap<ViewId, KeptView>,
    pub(super) frame: Frame,
    pub(super) reports: Reports,
}

/// The frame that the executor is in.
#[derive(Default)]
pub(super) struct Frame {
    /// The host's index of the last that an effect began.
    effect_index: Option<u64>,
    /// The views that have been drawn whole in it, and the host's index for them.
    drawn: Vec<(ViewId, u64)>,
    pub(super) has_seen_world: bool,
    /// Counts the frames that have.
    pub(super) world_frames: u64,
}

/// What a call draws, with the host's index of its frame.
#[derive(Clone, Copy)]
pub(super) enum Call {
    Effect(u64),
    Whole(ViewId, u64),
}

impl Renderer {
    /// A renderer with an empty world, default settings and two frames in flight.
    pub fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Self::with_frames_in_flight(device, ExecutorOptions::default().frames_in_flight)
    }

    /// The same, for a host whose CPU may be this many frames ahead of the GPU, 1 to 8. Each call that
    /// renders a view again begins a frame, and so does each new index.
    pub fn with_frames_in_flight(device: &Arc<Device>, count: u32) -> Result<Self, Error> {
        let mut options = ExecutorOptions::default();
        options.frames_in_flight = count;
        Ok(Self {
            settings: Settings::default(),
            device: device.clone(),
            executor: Executor::new(device, options)?,
            world: World::new(device)?,
            world_state: WorldState::new(device)?,
            views: BTreeMap::from([Default::default()]),
            frame: Frame::default(),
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

    /// Takes in the settings and the sky, and begins a frame, unless this call belongs to the present one.
    pub(super) fn begin(&mut self, call: Call) -> Result<(), Error> {
        self.settings.validate()?;
        self.executor.set_async_compute(self.settings.async_compute);
        self.executor.set_aliasing(self.settings.aliasing);
        self.world_state.sky.set_sky(&self.device, &self.world.sky)?;
        let frame = &mut self.frame;
        let is_new = match call {
            Call::Effect(index) => frame.effect_index != Some(index),
            Call::Whole(view, index) => {
                frame.drawn.is_empty() || frame.drawn.iter().any(|drawn| drawn.0 == view || drawn.1 != index)
            }
        };
        if is_new {
            self.executor.begin_frame()?;
            (frame.drawn, frame.has_seen_world) = (Vec::new(), false);
        }
        match call {
            Call::Effect(index) => frame.effect_index = Some(index),
            Call::Whole(view, index) => frame.drawn.push((view, index)),
        }
        if is_new {
            self.reports.collect_old(&self.executor)?;
        }
        Ok(())
    }

    /// Runs a recorded graph. If it does not run, the passes forget what they put into it.
    pub(super) fn submit(&mut self, graph: Result<Graph, Error>, submit: Submit) -> Result<(), Error> {
        graph.and_then(|graph| Ok(self.executor.execute_part(graph, submit)?)).inspect_err(|_| {
            self.world.resident.invalidate();
            self.world_state.invalidate();
            self.views.values_mut().for_each(KeptView::invalidate);
            self.reports.recording = Pending::default();
        })
    }

    /// Follows a submitted graph that has lit the world: its changes are now in the past.
    pub(super) fn end_frame(&mut self) {
        self.reports.newest.shadow_bytes =
            self.world_state.shadows.bytes() + self.views.values().map(KeptView::shadow_bytes).sum::<u64>();
        self.world.end_frame();
    }
}

pub(super) fn check_size([width, height]: [u32; 2]) -> Result<(), Error> {
    require(width.min(height) > 0 && width.max(height) <= MAX_SIZE_PX, || {
        format!("a picture of {width}x{height} is empty, or has an edge over {MAX_SIZE_PX}")
    })
}
