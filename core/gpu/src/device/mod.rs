//! The device: a context with its allocator, its pipelines, and one timeline for each queue.

mod allocator;
mod pipeline_cache;

use std::any::Any;
use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};

use ash::vk;

use crate::context::{Context, DeviceOptions, Family, HostDevice, device_name};
use crate::error::{Result, during};
use crate::pipeline::Pipelines;
use crate::sync::{PerQueue, Progress, Queue, lock};
use allocator::Allocators;
pub(crate) use allocator::Granted;
pub use allocator::Purpose;

/// A Vulkan device. Every resource keeps it alive.
pub struct Device {
    name: String,
    pub(crate) timelines: PerQueue<vk::Semaphore>,
    /// The highest value of each that a wait has seen.
    reached: PerQueue<AtomicU64>,
    /// Holding this lock is the right to use the queues and to change any resource's state.
    pub(crate) progress: Mutex<Progress>,
    /// The images and buffers that await their upload or their zeros. Weak, as each holds the device.
    pub(crate) uninitialized: Mutex<Vec<Weak<dyn Any + Send + Sync>>>,
    pub(crate) pipelines: Mutex<Pipelines>,
    pub(crate) allocators: Mutex<Allocators>,
    family_indices: Vec<u32>,
    pub(crate) context: Context,
}

impl Device {
    /// Opens the best device that has what Kajo needs: discrete, then integrated, then software.
    pub fn new(options: &DeviceOptions) -> Result<Arc<Self>> {
        Self::with_context(Context::new(options)?)
    }

    /// Works on a host's device. The error names each feature that the host left off.
    ///
    /// # Safety
    /// The handles must be valid and as described, and outlive the result and all that is made from it.
    /// If Kajo only records, what it recorded must have run before its executor or renderer is dropped.
    pub unsafe fn from_host(host: HostDevice) -> Result<Arc<Self>> {
        // SAFETY: the caller's promise.
        Self::with_context(unsafe { Context::borrow(host) }?)
    }

    fn with_context(context: Context) -> Result<Arc<Self>> {
        let mut family_indices = Vec::from_iter(context.families.iter().flatten().map(|family| family.index));
        family_indices.dedup();
        let mut device = Self {
            name: device_name(&context.properties),
            timelines: Default::default(),
            reached: Default::default(),
            progress: Mutex::default(),
            uninitialized: Mutex::default(),
            pipelines: Mutex::default(),
            allocators: Mutex::default(),
            family_indices,
            context,
        };
        for queue in Queue::ALL {
            let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            // SAFETY: timeline semaphores are enabled.
            let timeline =
                unsafe { device.raw().create_semaphore(&info, None) }.map_err(during("create a timeline"))?;
            device.timelines[queue as usize] = timeline;
            device.set_name(timeline, &format!("{queue:?} timeline"));
        }
        Ok(Arc::new(device))
    }

    /// What the driver calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it runs on the CPU, so that its times say nothing of a GPU's.
    pub fn is_software(&self) -> bool {
        self.context.is_software()
    }

    /// Whether [`Queue::Compute`] is a queue of its own.
    pub fn has_compute_queue(&self) -> bool {
        self.context.families[Queue::Compute as usize].is_some()
    }

    /// Caps [`crate::MemoryUse::held_bytes`]. A call that would pass it fails with [`crate::GpuError::Memory`], and works
    /// again once there is room. What is held already stays. Default none.
    pub fn set_memory_budget(&self, bytes: Option<u64>) {
        lock(&self.allocators).budget_bytes = bytes;
    }

    /// The driver's limits.
    #[doc(hidden)]
    pub fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.context.properties.limits
    }

    /// Whether the host gave no queue, and submits what Kajo records.
    pub(crate) fn only_records(&self) -> bool {
        self.family(Queue::Graphics).queue == vk::Queue::null()
    }

    /// Waits until all that Kajo submitted is done.
    pub fn wait_idle(&self) -> Result<()> {
        let progress = lock(&self.progress);
        if self.only_records() {
            return Ok(());
        } else if !self.context.instance.is_owned {
            // The host may be using its other queues.
            return self.wait(progress.submitted, u64::MAX).map(drop);
        }
        // SAFETY: the lock keeps other threads off the queues.
        unsafe { self.raw().device_wait_idle() }.map_err(during("wait for the device"))
    }

    /// The loader, instance and physical device, for making a surface.
    pub fn raw_instance(&self) -> (&ash::Entry, &ash::Instance, vk::PhysicalDevice) {
        (&self.context.instance.entry, &self.context.instance.raw, self.context.physical)
    }

    /// The Vulkan device.
    pub fn raw(&self) -> &ash::Device {
        &self.context.raw
    }

    /// Lends the graphics queue and its family's index, for presenting. Nothing else submits
    /// meanwhile, so `work` must not execute a graph.
    pub fn with_graphics_queue<T>(&self, work: impl FnOnce(vk::Queue, u32) -> T) -> T {
        let (_queues, family) = (lock(&self.progress), self.family(Queue::Graphics));
        work(family.queue, family.index)
    }

    /// Makes pipelines from other SPIR-V from now on. The keys are the file names that the shader compiler
    /// gives, such as `shade.compute.spv`. It waits for the device.
    ///
    /// # Safety
    /// Each must be valid SPIR-V with the interface of the shader that it replaces. No frame may be
    /// recorded meanwhile, or wait in a host's command buffer.
    #[doc(hidden)]
    pub unsafe fn replace_shaders(&self, spirv: HashMap<String, Vec<u8>>) -> Result<()> {
        self.wait_idle()?;
        // SAFETY: the device is idle.
        unsafe { lock(&self.pipelines).replace_shaders(self.raw(), spirv) };
        Ok(())
    }

    /// How many Vulkan objects Kajo has made on it. Descriptor sets from a frame's pool are not counted.
    #[doc(hidden)]
    pub fn objects_made(&self) -> u64 {
        self.context.objects_made.load(Ordering::Relaxed)
    }

    pub(crate) fn set_name(&self, object: impl vk::Handle, name: &str) {
        self.context.set_name(object, name);
    }

    /// The family that runs `queue`'s work.
    pub(crate) fn family(&self, queue: Queue) -> Family {
        let families = &self.context.families;
        families[queue as usize].or(families[0]).expect("a device has a graphics queue")
    }

    /// How a resource is made that all queues use at once (`shared`), or one owns at a time.
    pub(crate) fn sharing(&self, shared: bool) -> (vk::SharingMode, &[u32]) {
        if shared && self.family_indices.len() > 1 {
            (vk::SharingMode::CONCURRENT, &self.family_indices)
        } else {
            (vk::SharingMode::EXCLUSIVE, &[])
        }
    }

    /// Whether each queue has reached its value within `timeout_ns`.
    pub(crate) fn wait(&self, values: PerQueue<u64>, timeout_ns: u64) -> Result<bool> {
        // Once another thread has waited past a value, the validation layer takes a wait for it to mean a later
        // submission, and reports hazards there.
        let is_ahead = |&queue: &usize| values[queue] > self.reached[queue].load(Ordering::Acquire);
        let ahead = Vec::from_iter((0..values.len()).filter(is_ahead));
        if ahead.is_empty() {
            return Ok(true);
        }
        let (timelines, awaited): (Vec<_>, Vec<_>) =
            ahead.iter().map(|&queue| (self.timelines[queue], values[queue])).unzip();
        let info = vk::SemaphoreWaitInfo::default().semaphores(&timelines).values(&awaited);
        // SAFETY: the semaphores are this device's timelines.
        match unsafe { self.raw().wait_semaphores(&info, timeout_ns) } {
            Err(vk::Result::TIMEOUT) => return Ok(false),
            result => result.map_err(during("wait for a frame"))?,
        }
        for queue in ahead {
            self.reached[queue].fetch_max(values[queue], Ordering::Release);
        }
        Ok(true)
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Device").field(&self.name).finish()
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for, nor has one whose timelines could not be made.
        if !self.timelines.contains(&vk::Semaphore::null()) {
            self.wait_idle().ok();
        }
        // SAFETY: the device is idle, and nothing else holds it.
        unsafe {
            lock(&self.pipelines).destroy(self.raw());
            self.timelines.iter().for_each(|&timeline| self.raw().destroy_semaphore(timeline, None));
        }
    }
}
