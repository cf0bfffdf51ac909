//! Running graphs: compile, record, submit.

mod frame;
mod heaps;
mod initialize;
mod plan;
mod readbacks;
mod record;
mod record_raster;
mod submit;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::vk;

use crate::device::{Device, Purpose};
use crate::error::{GpuError, Result};
use crate::graph::{Graph, Readback, ReadbackTarget, Resource, Source};
use crate::resource::Object;
use crate::schedule::{CompileInput, Footprint, Schedule, Step, compile};
use crate::sync::{Progress, Queue, State, lock};
use frame::{Frame, Submission};
use heaps::Heaps;
pub use plan::{LastingUse, PlannedPass};
use readbacks::ReadbackPool;
use record::Recorder;
pub use submit::Submit;

/// These are timed before anyone has asked, so that the first call for times has some.
const FIRST_TIMED_FRAMES: u64 = 16;

/// How an [`Executor`] runs frames.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ExecutorOptions {
    /// How many frames the CPU may be ahead of the GPU, 1 to 8. Default 2.
    pub frames_in_flight: u32,
    /// If false, every pass runs on the graphics queue. Default true.
    pub async_compute: bool,
    /// Whether transient resources share memory. Default true.
    pub aliasing: bool,
}

impl Default for ExecutorOptions {
    fn default() -> Self {
        Self { frames_in_flight: 2, async_compute: true, aliasing: true }
    }
}

/// When a pass ran. Times count from the start of its frame's earliest pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassTime {
    /// The pass's name.
    pub name: Cow<'static, str>,
    /// The queue that really ran it.
    pub queue: Queue,
    /// When the work before it on its queue was done.
    pub start_ms: f64,
    /// When it was done.
    pub end_ms: f64,
}

/// The GPU memory in use.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MemoryUse {
    /// Everything on the device but this executor's transient resources.
    pub persistent_bytes: u64,
    /// The part of that which views keep from frame to frame.
    pub history_bytes: u64,
    /// The heaps of transient resources.
    pub transient_bytes: u64,
    /// What the last frame's transient resources would take if none shared memory.
    pub unaliased_bytes: u64,
    /// All that the driver or the host's allocator has given: the persistent and the transient bytes, and the unused rest
    /// of Kajo's own blocks.
    pub held_bytes: u64,
    /// Vertices, indices, skins and posed vertices. This and the rest are parts of the persistent bytes.
    pub mesh_bytes: u64,
    /// Materials' textures.
    pub texture_bytes: u64,
    /// Bakes, live GI and reflection probes.
    pub gi_bytes: u64,
    /// Shadow maps.
    pub shadow_bytes: u64,
    /// Host-visible memory, for uploads and readbacks.
    pub transfer_bytes: u64,
}

/// Runs one [`Graph`] after another. Dropping it waits for its frames.
pub struct Executor {
    device: Arc<Device>,
    options: ExecutorOptions,
    /// One for each graph in flight, the oldest first.
    frames: VecDeque<Frame>,
    spare_frames: Vec<Frame>,
    frame_number: u64,
    heaps: Heaps,
    footprints: Vec<Footprint>,
    recycled_times: Vec<PassTime>,
    are_times_wanted: AtomicBool,
    host_buffers: ReadbackPool,
    handing_over: Duration,
}

impl Executor {
    /// An executor with nothing in flight.
    pub fn new(device: &Arc<Device>, options: ExecutorOptions) -> Result<Self> {
        let count = options.frames_in_flight;
        if !(1..=8).contains(&count) {
            return Err(GpuError::Invalid(format!("frames in flight must be 1 to 8, not {count}")));
        }
        Ok(Self {
            device: device.clone(),
            options,
            frames: VecDeque::new(),
            spare_frames: Vec::new(),
            frame_number: 0,
            heaps: Heaps::default(),
            footprints: Vec::new(),
            recycled_times: Vec::new(),
            are_times_wanted: AtomicBool::new(false),
            host_buffers: ReadbackPool::default(),
            handing_over: Duration::ZERO,
        })
    }

    /// The device that it runs on.
    pub fn device(&self) -> &Arc<Device> {
        &self.device
    }

    /// Sets [`ExecutorOptions::async_compute`] for the frames that follow.
    pub fn set_async_compute(&mut self, on: bool) {
        self.options.async_compute = on;
    }

    /// Sets [`ExecutorOptions::aliasing`] for the frames that follow.
    pub fn set_aliasing(&mut self, on: bool) {
        self.options.aliasing = on;
    }

    /// Submits a frame. It first waits for the oldest one, if all are in flight.
    ///
    /// A graph with a mistake runs no pass and swaps no history, and the executor stays usable.
    pub fn execute(&mut self, graph: Graph) -> Result<()> {
        // Beginning a frame retires an old one, which a host that submits for itself may not have run.
        Submit::default().check(&self.device)?;
        self.begin_frame()?;
        self.execute_part(graph, Submit::default())
    }

    /// Starts a frame of several graphs, and frees what the frame `frames_in_flight` before it held. It
    /// waits for that frame, unless the host submitted it. A frame that sent nothing is not counted.
    pub fn begin_frame(&mut self) -> Result<()> {
        let start = Instant::now();
        self.frame_number = self.frames.back().map_or(self.frame_number, |newest| newest.number + 1);
        let first_kept = (self.frame_number + 1).saturating_sub(self.options.frames_in_flight.into());
        let count = self.frames.partition_point(|frame| frame.number < first_kept);
        for frame in self.frames.range(..count) {
            self.device.wait(frame.done, u64::MAX)?;
            self.footprints.retain(|footprint| !footprint.is_done_by(frame.reached));
        }
        if let Some(times) = times_of(self.frames.range(..count)) {
            self.recycled_times = times;
        }
        for mut frame in self.frames.drain(..count) {
            frame.recycle()?;
            self.spare_frames.push(frame);
        }
        self.handing_over = start.elapsed();
        Ok(())
    }

    /// Runs a graph as a part of the frame that was last begun.
    pub fn execute_part(&mut self, mut graph: Graph, submit: Submit) -> Result<()> {
        submit.check(&self.device)?;
        graph.finish()?;
        let objects: Vec<_> =
            graph.resources.iter().map(|resource| self.persistent_object(resource)).collect::<Result<_>>()?;
        check_usage(&graph, &objects)?;

        let mut frame = self.spare_frames.pop().map_or_else(|| Frame::new(&self.device), Ok)?;
        (frame.number, frame.host_commands) = (self.frame_number, submit.commands);
        frame.is_timed = self.frame_number < FIRST_TIMED_FRAMES || *self.are_times_wanted.get_mut();
        let device = self.device.clone();
        let mut progress = lock(&device.progress);
        let before = progress.submitted;
        let result =
            initialize::initialize_new_resources(&device, &mut frame, &mut progress).and_then(|()| {
                let schedule = self.compile(&graph, &objects, *progress)?;
                let result = self.run(&graph, &schedule, objects, &mut frame, submit, &mut progress);
                (frame.work, frame.is_submitted) = (Some((graph, schedule)), result.is_ok());
                result
            });
        // Even a frame that failed part of the way may have work on the GPU.
        if result.is_ok() || progress.submitted != before {
            self.frames.push_back(frame);
        }
        result
    }

    /// Waits for the frame that a readback is part of, and returns its bytes.
    ///
    /// Kajo cannot wait for a frame that the host submits. That is an error until [`Self::begin_frame`] has
    /// retired the frame, which it does `frames_in_flight` frames later.
    pub fn wait_for(&self, readback: Readback) -> Result<Vec<u8>> {
        let cause = match self.device.only_records() {
            true => "the readback's graph was not executed, or the host may not have run it yet",
            false => "the readback's graph was not executed",
        };
        let ReadbackTarget { buffer, done } =
            readback.0.get().ok_or_else(|| GpuError::Invalid(cause.into()))?;
        buffer.0.device.wait(*done, u64::MAX)?;
        // SAFETY: the buffer is in host memory, and its frame is done: it was waited for, or it was retired.
        Ok(unsafe { buffer.read() })
    }

    /// The passes of the newest frame that has finished, in the order in which they were added.
    ///
    /// Past the first 16 frames, timestamps are taken only once this has been called.
    pub fn pass_times(&self) -> Vec<PassTime> {
        self.are_times_wanted.store(true, Ordering::Relaxed);
        let times = |last: &Frame| times_of(self.frames.iter().filter(|part| part.number == last.number));
        // Only its age shows that a frame has run, if the host submits it.
        let finished = self.frames.iter().rev().filter(|_| !self.device.only_records()).find_map(times);
        finished.unwrap_or_else(|| self.recycled_times.clone())
    }

    /// The CPU time that the newest frame spent waiting for an old one, resetting its pools, and submitting.
    #[doc(hidden)]
    pub fn handing_over(&self) -> Duration {
        self.handing_over
    }

    /// The memory in use now.
    pub fn memory(&self) -> MemoryUse {
        let transient_bytes = self.heaps.size_bytes();
        let transients = self.newest().into_iter().flat_map(|(_, schedule)| &schedule.transients);
        let allocators = lock(&self.device.allocators);
        let used = |purpose: Purpose| allocators.used_bytes[purpose as usize];
        MemoryUse {
            persistent_bytes: allocators.used_bytes.iter().sum::<u64>() - transient_bytes,
            history_bytes: used(Purpose::Histories),
            held_bytes: allocators.held_bytes(),
            mesh_bytes: used(Purpose::Meshes),
            texture_bytes: used(Purpose::Textures),
            gi_bytes: used(Purpose::Gi),
            shadow_bytes: used(Purpose::Shadows),
            transfer_bytes: used(Purpose::Transfers) + used(Purpose::Staging),
            transient_bytes,
            unaliased_bytes: transients
                .map(|transient| transient.placement.bytes.end - transient.placement.bytes.start)
                .sum(),
        }
    }

    /// The newest frame's passes, queues, waits and aliasing, in Graphviz's language.
    pub fn graphviz(&self) -> Option<String> {
        self.newest().map(|(graph, schedule)| schedule.to_dot(graph))
    }

    fn newest(&self) -> Option<&(Graph, Schedule)> {
        self.frames.iter().rev().find_map(|frame| frame.work.as_ref())
    }

    fn persistent_object(&self, resource: &Resource) -> Result<Option<Object>> {
        let name = &resource.name;
        let object = match &resource.source {
            Source::Transient | Source::Upload(_) => return Ok(None),
            Source::Imported(object) => object.clone(),
            Source::External(image, _) => Object::Image(image.clone()),
            Source::History(pair, half) => {
                pair.object(&self.device, name.trim_end_matches(" (previous)"), *half, resource.shape)?
            }
        };
        if !Arc::ptr_eq(object.device(), &self.device) {
            return Err(GpuError::Invalid(format!("'{name}' belongs to another device")));
        }
        Ok(Some(object))
    }

    fn compile(&mut self, graph: &Graph, objects: &[Option<Object>], progress: Progress) -> Result<Schedule> {
        let states = graph.resources.iter().zip(objects).map(|(resource, object)| {
            let fresh = || vec![State::default(); resource.shape.mips() as usize];
            let mut states = object.as_ref().map_or_else(fresh, |object| lock(object.state()).clone());
            if let Source::External(_, layout) = resource.source {
                states.iter_mut().for_each(|state| (state.layout, state.owner) = (layout, None));
            }
            states
        });
        let has = |queue: Queue| {
            self.options.async_compute && self.device.context.families[queue as usize].is_some()
        };
        let input = CompileInput {
            queues: Queue::ALL.map(|queue| if has(queue) { queue } else { Queue::Graphics }),
            aliasing: self.options.aliasing,
            progress,
            footprints: &self.footprints,
            states: states.collect(),
            shared: objects.iter().map(is_shared).collect(),
        };
        compile(graph, input, |name, spec| self.heaps.measure(&self.device, name, spec))
    }

    /// Everything is recorded before anything is submitted, so an error leaves no half of a frame.
    fn run(
        &mut self,
        graph: &Graph,
        schedule: &Schedule,
        mut objects: Vec<Option<Object>>,
        frame: &mut Frame,
        submit: Submit,
        progress: &mut Progress,
    ) -> Result<()> {
        let device = &self.device;
        for (transient, object) in
            schedule.transients.iter().zip(self.heaps.objects(device, graph, &schedule.transients)?)
        {
            objects[transient.resource] = Some(object);
        }
        let (uploads, mut readbacks, mut submissions) = (frame.prepare(graph)?, Vec::new(), Vec::new());
        for batch in &schedule.batches {
            let commands = frame.begin_commands(batch[0].queue)?;
            let mut recorder = Recorder {
                device,
                frame,
                graph,
                objects: &objects,
                uploads: &uploads,
                readbacks: &mut readbacks,
                host_buffers: &mut self.host_buffers,
                commands,
            };
            batch.iter().try_for_each(|step| recorder.step(step))?;
            submissions.push(submission(device, batch, commands));
        }
        let is_graphics = |submission: &&mut Submission| submission.queue == Queue::Graphics;
        if let Some(first) = submissions.iter_mut().find(is_graphics) {
            first.waits.extend(submit.waits);
        }
        if let Some(last) = submissions.iter_mut().rfind(is_graphics) {
            last.signals.extend(submit.signals);
        }
        frame.objects.extend(objects.iter().flatten().cloned());
        frame.objects.extend(readbacks.iter().map(|readback| Object::Buffer(readback.1.clone())));
        let start = Instant::now();
        submissions.chunk_by(|a, b| a.queue == b.queue).try_for_each(|run| frame.submit(run, progress))?;
        self.handing_over += start.elapsed();

        *progress = schedule.progress;
        self.footprints.extend_from_slice(&schedule.footprints);
        for ((resource, object), states) in graph.resources.iter().zip(&objects).zip(&schedule.states) {
            if let Some(object) = object {
                lock(object.state()).clone_from(states);
            }
            if let Source::History(pair, 0) = &resource.source {
                pair.swap();
            }
        }
        frame.readbacks = readbacks;
        if frame.host_commands.is_none() {
            frame.publish_readbacks();
        }
        Ok(())
    }
}

/// A transient has no object yet, and counts as shared until its uses are known.
fn is_shared(object: &Option<Object>) -> bool {
    !matches!(object, Some(Object::Image(image)) if !image.0.spec.shared)
}

/// The passes of a frame's graphs, end to end. None unless all have finished.
fn times_of<'a>(parts: impl Iterator<Item = &'a Frame>) -> Option<Vec<PassTime>> {
    let mut all = Vec::<PassTime>::new();
    for part in parts {
        let origin_ms = all.iter().map(|time| time.end_ms).fold(0.0, f64::max);
        all.extend(part.pass_times()?.into_iter().map(|time| PassTime {
            start_ms: time.start_ms + origin_ms,
            end_ms: time.end_ms + origin_ms,
            ..time
        }));
    }
    Some(all).filter(|all| !all.is_empty())
}

fn submission(device: &Device, batch: &[Step], commands: vk::CommandBuffer) -> Submission {
    let (first, last) = (&batch[0], &batch[batch.len() - 1]);
    let mut submission = Submission::new(device, first.queue, commands, last.value);
    submission.waits.extend(device.timelines.into_iter().zip(first.waits).filter(|wait| wait.1 > 0));
    submission
}

/// Checks that each persistent image was made for the way in which it is used.
fn check_usage(graph: &Graph, objects: &[Option<Object>]) -> Result<()> {
    for pass in &graph.passes {
        for used in &pass.uses {
            let Some(Object::Image(image)) = &objects[used.resource] else { continue };
            let (name, usage) = (&image.0.name, used.access_type.usage);
            let cause = if !image.0.spec.usage.contains(usage) {
                format!("'{name}', a {:?} image, cannot be used as {usage:?}", image.desc().format)
            } else if image.0.in_texture_set.load(Ordering::Relaxed) && usage != vk::ImageUsageFlags::SAMPLED
            {
                format!("'{name}' is in a texture set, so it may only be sampled")
            } else {
                continue;
            };
            return Err(GpuError::Pass { pass: pass.name.to_string(), cause });
        }
    }
    Ok(())
}
