//! What one graph in flight owns. It is reused, so a steady frame creates nothing.

use std::sync::{Arc, OnceLock};

use ash::vk;

use super::PassTime;
use crate::context::MemoryLocation;
use crate::device::{Device, Purpose};
use crate::error::{Result, during};
use crate::graph::{Graph, ReadbackTarget};
use crate::resource::{Buffer, Object};
use crate::schedule::{Schedule, Step};
use crate::sync::{PerQueue, Progress, Queue};

const SETS_PER_POOL: u32 = 256;
const DESCRIPTORS_PER_POOL: u32 = 8 * SETS_PER_POOL;
const MIN_UPLOAD_BYTES: u64 = 64 << 10;

#[derive(Default)]
struct CommandPool {
    raw: vk::CommandPool,
    buffers: Vec<vk::CommandBuffer>,
    used: usize,
}

pub(super) struct Frame {
    device: Arc<Device>,
    commands: PerQueue<CommandPool>,
    descriptor_pools: Vec<vk::DescriptorPool>,
    full_descriptor_pools: usize,
    /// Of the first pool that is not full.
    sets_in_pool: u32,
    /// A start and an end for each pass of the graph.
    pub(super) timestamps: vk::QueryPool,
    timestamp_count: u32,
    pub(super) is_timed: bool,
    uploads: Option<Buffer>,
    /// The frame that it is a part of, counted by the executor.
    pub(super) number: u64,
    /// The host's command buffer, which runs these commands in place of a queue.
    pub(super) host_commands: Option<vk::CommandBuffer>,
    /// The values at which the GPU is done with all this.
    pub(super) done: PerQueue<u64>,
    /// The same, but also counting values that a host submitted, which nothing signals.
    pub(super) reached: PerQueue<u64>,
    /// These two keep what the GPU uses alive.
    pub(super) objects: Vec<Object>,
    pub(super) work: Option<(Graph, Schedule)>,
    /// Those that may not be read yet. Nothing signals when a host has run a frame, so its are kept until then.
    pub(super) readbacks: Vec<(Arc<OnceLock<ReadbackTarget>>, Buffer)>,
    /// Whether all its work was submitted, and so writes its timestamps.
    pub(super) is_submitted: bool,
}

/// One command buffer with its semaphores.
pub(super) struct Submission {
    pub(super) queue: Queue,
    commands: vk::CommandBuffer,
    value: u64,
    pub(super) waits: Vec<(vk::Semaphore, u64)>,
    pub(super) signals: Vec<(vk::Semaphore, u64)>,
}

impl Submission {
    /// It signals `value` on its queue's timeline.
    pub(super) fn new(device: &Device, queue: Queue, commands: vk::CommandBuffer, value: u64) -> Self {
        Self {
            queue,
            commands,
            value,
            waits: Vec::new(),
            signals: vec![(device.timelines[queue as usize], value)],
        }
    }
}

fn semaphore_infos(semaphores: &[(vk::Semaphore, u64)]) -> Vec<vk::SemaphoreSubmitInfo<'static>> {
    let info = vk::SemaphoreSubmitInfo::default().stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
    semaphores.iter().map(|&(semaphore, value)| info.semaphore(semaphore).value(value)).collect()
}

impl Frame {
    pub(super) fn new(device: &Arc<Device>) -> Result<Self> {
        let mut frame = Self {
            device: device.clone(),
            commands: Default::default(),
            descriptor_pools: Vec::new(),
            full_descriptor_pools: 0,
            sets_in_pool: 0,
            timestamps: Default::default(),
            timestamp_count: 0,
            is_timed: false,
            uploads: None,
            number: 0,
            host_commands: None,
            done: [0; 3],
            reached: [0; 3],
            objects: Vec::new(),
            work: None,
            readbacks: Vec::new(),
            is_submitted: false,
        };
        for (queue, pool) in Queue::ALL.into_iter().zip(&mut frame.commands) {
            let info = vk::CommandPoolCreateInfo::default().flags(vk::CommandPoolCreateFlags::TRANSIENT);
            // SAFETY: the family is this device's.
            pool.raw = unsafe {
                device.raw().create_command_pool(&info.queue_family_index(device.family(queue).index), None)
            }
            .map_err(during("create a command pool"))?;
            device.set_name(pool.raw, &format!("{queue:?} commands"));
        }
        Ok(frame)
    }

    /// Frees what it held. The GPU must be done with it.
    pub(super) fn recycle(&mut self) -> Result<()> {
        let (raw, failed) = (self.device.raw(), during("reset a frame"));
        // SAFETY: the GPU is done with the pools.
        unsafe {
            for pool in self.commands.iter_mut().filter(|pool| pool.used > 0) {
                raw.reset_command_pool(pool.raw, Default::default()).map_err(failed)?;
                pool.used = 0;
            }
            for &pool in &self.descriptor_pools {
                raw.reset_descriptor_pool(pool, Default::default()).map_err(failed)?;
            }
        }
        (self.full_descriptor_pools, self.sets_in_pool) = (0, 0);
        self.objects.clear();
        self.work = None;
        self.publish_readbacks();
        Ok(())
    }

    /// Lets its readbacks be read, once the timelines reach `done`.
    pub(super) fn publish_readbacks(&mut self) {
        for (target, buffer) in self.readbacks.drain(..) {
            target.get_or_init(|| ReadbackTarget { buffer, done: self.done });
        }
    }

    /// Makes room for a graph's timestamps, and returns the buffer that now holds its uploads.
    pub(super) fn prepare(&mut self, graph: &Graph) -> Result<Buffer> {
        let (device, count) = (&self.device, (2 * graph.passes.len() as u32).next_power_of_two());
        // SAFETY: the frame was recycled, so nothing uses its pool.
        unsafe {
            if self.is_timed && count > self.timestamp_count {
                let info = vk::QueryPoolCreateInfo::default()
                    .query_type(vk::QueryType::TIMESTAMP)
                    .query_count(count);
                let pool =
                    device.raw().create_query_pool(&info, None).map_err(during("create timestamps"))?;
                device.raw().destroy_query_pool(std::mem::replace(&mut self.timestamps, pool), None);
                device.set_name(pool, "pass times");
                self.timestamp_count = count;
            }
            if self.is_timed {
                device.raw().reset_query_pool(self.timestamps, 0, self.timestamp_count);
            }
        }
        let size_bytes = (graph.uploads.len() as u64).next_power_of_two().max(MIN_UPLOAD_BYTES);
        // One large update should not hold its memory for good.
        let uploads = match self
            .uploads
            .take()
            .filter(|old| (size_bytes..=16 * size_bytes).contains(&old.size_bytes()))
        {
            Some(old) => old,
            None => {
                Buffer::located(device, "uploads", size_bytes, (MemoryLocation::Upload, Purpose::Transfers))?
            }
        };
        // SAFETY: the buffer is large enough, and the frame was recycled.
        unsafe { uploads.write(0, &graph.uploads) };
        Ok(self.uploads.insert(uploads).clone())
    }

    pub(super) fn begin_commands(&mut self, queue: Queue) -> Result<vk::CommandBuffer> {
        let (pool, raw, failed) =
            (&mut self.commands[queue as usize], self.device.raw(), during("begin commands"));
        if pool.used == pool.buffers.len() {
            // A host gets whole secondary buffers, so that an error leaves no half of a frame in its own.
            let level = match self.device.only_records() {
                true => vk::CommandBufferLevel::SECONDARY,
                false => vk::CommandBufferLevel::PRIMARY,
            };
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool.raw)
                .level(level)
                .command_buffer_count(1);
            // SAFETY: only this frame uses the pool.
            pool.buffers.extend(unsafe { raw.allocate_command_buffers(&info) }.map_err(failed)?);
            self.device.set_name(pool.buffers[pool.used], &format!("{queue:?} batch {}", pool.used));
        }
        let commands = pool.buffers[pool.used];
        pool.used += 1;
        let nothing = vk::CommandBufferInheritanceInfo::default();
        let info = vk::CommandBufferBeginInfo::default()
            .inheritance_info(&nothing)
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is new, or its pool was reset.
        unsafe { raw.begin_command_buffer(commands, &info) }.map_err(failed)?;
        if self.device.is_software() {
            // lavapipe skips a barrier that comes first, though the last submission may still be drawing.
            // SAFETY: the buffer is recording, and the mask is the one that it has.
            unsafe { raw.cmd_set_device_mask(commands, 1) };
        }
        Ok(commands)
    }

    pub(super) fn descriptor_set(&mut self, layout: vk::DescriptorSetLayout) -> Result<vk::DescriptorSet> {
        use vk::DescriptorType as Type;
        let (raw, layouts, failed) = (self.device.raw(), [layout], during("allocate descriptors"));
        loop {
            // Not every driver reports a pool that has no set left.
            if self.sets_in_pool == SETS_PER_POOL {
                (self.full_descriptor_pools, self.sets_in_pool) = (self.full_descriptor_pools + 1, 0);
            }
            let is_new = self.full_descriptor_pools == self.descriptor_pools.len();
            if is_new {
                let types = [
                    Type::UNIFORM_BUFFER,
                    Type::STORAGE_BUFFER,
                    Type::SAMPLED_IMAGE,
                    Type::STORAGE_IMAGE,
                    Type::SAMPLER,
                ];
                let sizes =
                    types.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: DESCRIPTORS_PER_POOL });
                let info = vk::DescriptorPoolCreateInfo::default().max_sets(SETS_PER_POOL).pool_sizes(&sizes);
                // SAFETY: `info` is valid.
                let pool = unsafe { raw.create_descriptor_pool(&info, None) }.map_err(failed)?;
                self.device.set_name(pool, "pass descriptors");
                self.descriptor_pools.push(pool);
            }
            let pool = self.descriptor_pools[self.full_descriptor_pools];
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
            // SAFETY: only this frame uses the pool.
            match unsafe { raw.allocate_descriptor_sets(&info) } {
                Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY | vk::Result::ERROR_FRAGMENTED_POOL) if !is_new => {
                    self.sets_in_pool = SETS_PER_POOL;
                }
                result => {
                    self.sets_in_pool += 1;
                    return Ok(result.map_err(failed)?[0]);
                }
            }
        }
    }

    /// Ends the command buffers of a run on one queue, and submits them. `progress` is the device's, and so locks
    /// its queues.
    pub(super) fn submit(&mut self, run: &[Submission], progress: &mut Progress) -> Result<()> {
        let Some(last) = run.last() else { return Ok(()) };
        let (raw, queue) = (self.device.raw(), self.device.family(last.queue).queue);
        let (queue_lock, failed) = (self.device.context.queue_lock.as_deref(), during("submit a frame"));
        for submission in run {
            // SAFETY: the buffer is recording.
            unsafe { raw.end_command_buffer(submission.commands) }.map_err(failed)?;
        }
        if let Some(host_commands) = self.host_commands {
            let commands = Vec::from_iter(run.iter().map(|submission| submission.commands));
            // SAFETY: the host's buffer is recording, outside any rendering, and the frame keeps what it uses.
            unsafe { raw.cmd_execute_commands(host_commands, &commands) };
        } else {
            let parts = Vec::from_iter(run.iter().map(|submission| {
                let commands = [vk::CommandBufferSubmitInfo::default().command_buffer(submission.commands)];
                (semaphore_infos(&submission.waits), commands, semaphore_infos(&submission.signals))
            }));
            let infos = Vec::from_iter(parts.iter().map(|(waits, commands, signals)| {
                let info = vk::SubmitInfo2::default().wait_semaphore_infos(waits);
                info.command_buffer_infos(commands).signal_semaphore_infos(signals)
            }));
            queue_lock.inspect(|queue_lock| queue_lock.lock(queue));
            // SAFETY: the queue is locked, and the frame keeps what it uses.
            let result = unsafe { raw.queue_submit2(queue, &infos, vk::Fence::null()) };
            queue_lock.inspect(|queue_lock| queue_lock.unlock(queue));
            result.map_err(failed)?;
            self.done[last.queue as usize] = last.value;
        }
        self.reached[last.queue as usize] = last.value;
        progress.submitted[last.queue as usize] = last.value;
        Ok(())
    }

    /// None unless it holds a frame that has finished.
    pub(super) fn pass_times(&self) -> Option<Vec<PassTime>> {
        let (graph, schedule) = self.work.as_ref().filter(|_| {
            self.is_timed && self.is_submitted && self.device.wait(self.done, 0).unwrap_or(false)
        })?;
        let ticks = |step: &Step| {
            let bits = Some(self.device.family(step.queue).timestamp_bits).filter(|&bits| bits > 0)?;
            let (pass, mut ticks) = (step.pass?, [0_u64; 2]);
            // SAFETY: the pool has two queries for each pass.
            unsafe {
                self.device.raw().get_query_pool_results(
                    self.timestamps,
                    2 * pass as u32,
                    &mut ticks,
                    vk::QueryResultFlags::TYPE_64,
                )
            }
            .ok()?;
            Some((pass, step.queue, ticks.map(|tick| tick & (u64::MAX >> (64 - bits)))))
        };
        let mut passes = Vec::from_iter(schedule.batches.iter().flatten().filter_map(ticks));
        passes.sort_by_key(|pass| pass.0);
        let origin = passes.iter().map(|pass| pass.2[0]).min().unwrap_or(0);
        let tick_ms = f64::from(self.device.limits().timestamp_period) * 1e-6;
        let times = passes.into_iter().map(|(pass, queue, ticks)| {
            let [start_ms, end_ms] = ticks.map(|tick| tick.saturating_sub(origin) as f64 * tick_ms);
            PassTime { name: graph.passes[pass].name.clone(), queue, start_ms, end_ms }
        });
        Some(times.collect())
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for.
        self.device.wait(self.done, u64::MAX).ok();
        let raw = self.device.raw();
        // SAFETY: the GPU is done with this frame. Null handles are ignored.
        unsafe {
            self.commands.iter().for_each(|pool| raw.destroy_command_pool(pool.raw, None));
            self.descriptor_pools.iter().for_each(|&pool| raw.destroy_descriptor_pool(pool, None));
            raw.destroy_query_pool(self.timestamps, None);
        }
    }
}
