//! A device whose driver can be made to run out of memory, or be lost. Kajo is lent it as a host's, through a
//! `vkGetInstanceProcAddr` that wraps the real functions, so the library has no hook for this.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn, clippy::undocumented_unsafe_blocks)]

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::Arc;

use kajo_gpu::{Device, DeviceOptions, GpuError, HostDevice, Requirements, vk};

/// Handles and pointers, which all take one register.
type Word = *const c_void;
type Function = unsafe extern "system" fn();

/// The calls that a fault counts and strikes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Calls {
    /// Those that make an object, or allocate memory.
    Making,
    /// The others that may need memory: binding, mapping, recording and submitting.
    Using,
}

thread_local! {
    static REAL: RefCell<HashMap<Vec<u8>, Function>> = RefCell::default();
    static FAULT: Cell<Option<(Calls, usize)>> = const { Cell::new(None) };
    static HAS_JUST_FAILED: Cell<bool> = const { Cell::new(false) };
    static IS_LOST: Cell<bool> = const { Cell::new(false) };
    static OBJECTS: Cell<isize> = const { Cell::new(0) };
}

/// Its state is the thread's, so a test may have one at a time.
pub(crate) struct FaultyDriver {
    owner: Arc<Device>,
}

impl FaultyDriver {
    pub(crate) fn new() -> Self {
        let owner = Device::new(&DeviceOptions::default()).unwrap();
        let (entry, instance, _) = owner.raw_instance();
        unsafe {
            let loader = entry.static_fn().get_instance_proc_addr;
            keep(c"vkGetInstanceProcAddr", transmute::<vk::PFN_vkGetInstanceProcAddr, Function>(loader));
            keep(c"vkGetDeviceProcAddr", loader(instance.handle(), c"vkGetDeviceProcAddr".as_ptr()).unwrap());
        }
        Self { owner }
    }

    pub(crate) fn device(&self) -> Result<Arc<Device>, GpuError> {
        let (mut needs, (_, instance, physical)) = (Requirements::get(), self.owner.raw_instance());
        let info = vk::DeviceCreateInfo::default().enabled_features(&needs.features);
        let info = info.push_next(&mut needs.features_1_2).push_next(&mut needs.features_1_3);
        let (queue, family) = self.owner.with_graphics_queue(|queue, family| (queue, family));
        let raw = self.owner.raw().handle();
        let mut host = HostDevice::new(instance_function, instance.handle(), physical, raw, &info, family);
        host.graphics_queue = Some(queue);
        unsafe { Device::from_host(host) }
    }

    /// Runs `work`, and fails one of `calls` once `spared` have worked. Also says whether it came to that.
    pub(crate) fn failing<T>(&self, calls: Calls, spared: usize, work: impl FnOnce() -> T) -> (T, bool) {
        FAULT.set(Some((calls, spared)));
        let result = work();
        HAS_JUST_FAILED.set(false);
        (result, FAULT.take().is_none())
    }

    pub(crate) fn lose_device(&self) {
        // A lost device runs nothing more.
        self.owner.wait_idle().unwrap();
        IS_LOST.set(true);
    }

    /// The objects and allocations that Kajo has made, and not destroyed.
    pub(crate) fn objects(&self) -> isize {
        OBJECTS.get()
    }
}

fn keep(name: &CStr, function: Function) {
    REAL.with_borrow_mut(|real| real.insert(name.to_bytes().to_vec(), function));
}

unsafe fn real<F: Copy>(name: &str) -> F {
    std::mem::transmute_copy(&REAL.with_borrow(|real| real[name.as_bytes()]))
}

fn unless_failing(calls: Calls, call: impl FnOnce() -> vk::Result) -> vk::Result {
    HAS_JUST_FAILED.set(false);
    if let Some((_, spared)) = FAULT.get().filter(|fault| fault.0 == calls) {
        FAULT.set(spared.checked_sub(1).map(|spared| (calls, spared)));
        if spared == 0 {
            HAS_JUST_FAILED.set(true);
            return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        }
    }
    call()
}

fn making(call: impl FnOnce() -> vk::Result) -> vk::Result {
    let result = unless_failing(Calls::Making, call);
    OBJECTS.set(OBJECTS.get() + isize::from(result == vk::Result::SUCCESS));
    result
}

/// The allocator tries again at once in any other memory that the CPU can map. This driver has only the one kind.
fn allocating(call: impl FnOnce() -> vk::Result) -> vk::Result {
    if HAS_JUST_FAILED.take() { vk::Result::ERROR_OUT_OF_DEVICE_MEMORY } else { making(call) }
}

fn using(call: impl FnOnce() -> vk::Result) -> vk::Result {
    unless_failing(Calls::Using, call)
}

fn waiting(call: impl FnOnce() -> vk::Result) -> vk::Result {
    if IS_LOST.get() { vk::Result::ERROR_DEVICE_LOST } else { call() }
}

fn submitting(call: impl FnOnce() -> vk::Result) -> vk::Result {
    waiting(|| using(call))
}

unsafe extern "system" fn instance_function(instance: vk::Instance, name: *const c_char) -> Option<Function> {
    if CStr::from_ptr(name) == c"vkGetDeviceProcAddr" {
        return Some(transmute::<vk::PFN_vkGetDeviceProcAddr, Function>(device_function));
    }
    real::<vk::PFN_vkGetInstanceProcAddr>("vkGetInstanceProcAddr")(instance, name)
}

unsafe extern "system" fn device_function(device: vk::Device, name: *const c_char) -> Option<Function> {
    let (found, name) =
        (real::<vk::PFN_vkGetDeviceProcAddr>("vkGetDeviceProcAddr")(device, name)?, CStr::from_ptr(name));
    keep(name, found);
    macro_rules! wrap {
        ($through:ident $arguments:tt: $($name:literal)*) => { $(wrap!(@one $through $arguments $name);)* };
        (@one $through:ident ($($argument:ident: $kind:ty),*) $name:literal) => {
            if name.to_bytes() == $name.as_bytes() {
                type Wrapped = unsafe extern "system" fn($($kind),*) -> vk::Result;
                unsafe extern "system" fn wrapper($($argument: $kind),*) -> vk::Result {
                    $through(|| real::<Wrapped>($name)($($argument),*))
                }
                return Some(transmute::<Wrapped, Function>(wrapper));
            }
        };
    }
    macro_rules! count_destroyed {
        ($($name:literal)*) => {$(
            if name.to_bytes() == $name.as_bytes() {
                type Wrapped = unsafe extern "system" fn(Word, Word, Word);
                unsafe extern "system" fn wrapper(device: Word, object: Word, allocator: Word) {
                    OBJECTS.set(OBJECTS.get() - isize::from(!object.is_null()));
                    real::<Wrapped>($name)(device, object, allocator);
                }
                return Some(transmute::<Wrapped, Function>(wrapper));
            }
        )*};
    }
    wrap!(allocating(a: Word, b: Word, c: Word, d: Word): "vkAllocateMemory");
    wrap!(making(a: Word, b: Word, c: Word, d: Word): "vkCreateBuffer" "vkCreateImage"
        "vkCreateImageView" "vkCreateSampler" "vkCreateSemaphore" "vkCreateCommandPool" "vkCreateQueryPool"
        "vkCreateDescriptorPool" "vkCreateDescriptorSetLayout" "vkCreatePipelineLayout" "vkCreatePipelineCache"
        "vkCreateShaderModule");
    wrap!(making(a: Word, b: Word, c: u32, d: Word, e: Word, f: Word):
        "vkCreateComputePipelines" "vkCreateGraphicsPipelines");
    count_destroyed!("vkFreeMemory" "vkDestroyBuffer" "vkDestroyImage" "vkDestroyImageView" "vkDestroySampler"
        "vkDestroySemaphore" "vkDestroyCommandPool" "vkDestroyQueryPool" "vkDestroyDescriptorPool"
        "vkDestroyDescriptorSetLayout" "vkDestroyPipelineLayout" "vkDestroyPipelineCache" "vkDestroyShaderModule"
        "vkDestroyPipeline");
    wrap!(using(a: Word, b: Word, c: Word, d: u64): "vkBindBufferMemory" "vkBindImageMemory");
    wrap!(using(a: Word, b: Word, c: u64, d: u64, e: u32, f: Word): "vkMapMemory");
    wrap!(using(a: Word, b: Word, c: Word): "vkAllocateCommandBuffers" "vkAllocateDescriptorSets");
    wrap!(using(a: Word, b: Word): "vkBeginCommandBuffer");
    wrap!(using(a: Word): "vkEndCommandBuffer");
    wrap!(submitting(a: Word, b: u32, c: Word, d: Word): "vkQueueSubmit2");
    wrap!(waiting(a: Word, b: Word, c: u64): "vkWaitSemaphores");
    Some(found)
}
