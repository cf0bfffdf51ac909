//! Making a renderer on the host's device, and keeping its pipelines between runs.

use std::ffi::{CStr, c_char, c_void};

use kajo::Renderer;
use kajo::gpu::vk::Handle;
use kajo::gpu::{Device, HostDevice, QueueLock, Requirements};

use crate::abi::{self, *};
use crate::allocator::{HostAllocator, KajoAllocation, KajoAllocationRequest};
use crate::error::{Failure, KajoResult, Outcome, c_string, guard, kajo_error_message};
use crate::world::Objects;

/// A world, its bake, and all that is kept from frame to frame.
pub struct KajoRenderer {
    pub(crate) inner: Renderer,
    pub(crate) objects: Objects,
    pub(crate) log: Log,
    is_broken: bool,
}

/// What Kajo needs of the instance and the device.
#[repr(C)]
pub struct KajoRequirements {
    /// Set by the query.
    pub struct_size: usize,
    /// The least apiVersion of the instance and of the physical device.
    pub api_version: u32,
    /// This version needs none.
    pub device_extension_count: u32,
    /// Device extensions to enable. The names last for good.
    pub device_extensions: [*const c_char; 16],
    /// Features to enable, as are the next two.
    pub features: VkPhysicalDeviceFeatures,
    /// Its sType is set, and its pNext is null.
    pub features_1_2: VkPhysicalDeviceVulkan12Features,
    /// Its sType is set, and its pNext is null.
    pub features_1_3: VkPhysicalDeviceVulkan13Features,
}

/// A call failed. The message is kajo_error_message's.
pub const KAJO_LOG_ERROR: u32 = 0;
/// Something was left out or replaced.
pub const KAJO_LOG_WARNING: u32 = 1;
/// Nothing is wrong.
pub const KAJO_LOG_INFO: u32 = 2;

/// The host's Vulkan. Kajo destroys none of its handles, and they must outlive the renderer.
#[repr(C)]
pub struct KajoRendererDesc {
    /// Its sizeof.
    pub struct_size: usize,
    /// Every Vulkan function is loaded through it.
    pub get_instance_proc_addr: PFN_vkGetInstanceProcAddr,
    /// Made for Vulkan 1.3 or later.
    pub instance: VkInstance,
    /// The device's.
    pub physical_device: VkPhysicalDevice,
    /// Made with KajoRequirements.
    pub device: VkDevice,
    /// What the device was made with. Only its features are read.
    pub device_create_info: *const VkDeviceCreateInfo,
    /// A queue to submit to. If null, Kajo only records into the host's command buffers.
    pub graphics_queue: VkQueue,
    /// A second queue, for passes that overlap the first's. It may be null.
    pub compute_queue: VkQueue,
    /// A family that can draw and dispatch. It is needed even with no queue, and owns the host's images.
    pub graphics_family: u32,
    /// The compute queue's.
    pub compute_family: u32,
    /// How many frames the CPU may be ahead of the GPU, 1 to 8. Default 2.
    pub frames_in_flight: u32,
    /// Whether the instance has VK_EXT_debug_utils, to name passes and resources in captures.
    pub debug_utils: VkBool32,
    /// Whether CPU copies of meshes and textures are kept, as kajo_bake needs. Default false.
    pub bakeable: VkBool32,
    /// Called before each submission, to keep the host's other threads off that queue. It may be null.
    pub lock_queue: Option<unsafe extern "C" fn(user_data: *mut c_void, queue: VkQueue)>,
    /// Called straight after it. It may be null.
    pub unlock_queue: Option<unsafe extern "C" fn(user_data: *mut c_void, queue: VkQueue)>,
    /// Takes a KAJO_LOG_ level and one line of UTF-8. It may be null.
    pub log: Option<unsafe extern "C" fn(user_data: *mut c_void, level: u32, message: *const c_char)>,
    /// Given to each callback.
    pub user_data: *mut c_void,
    /// Gives Kajo all of its GPU memory, by filling `out`. If null, Kajo allocates its own. An error fails the call that
    /// needed the memory with KAJO_ERROR_OUT_OF_MEMORY.
    pub allocate: Option<
        unsafe extern "C" fn(
            user_data: *mut c_void,
            request: *const KajoAllocationRequest,
            out: *mut KajoAllocation,
        ) -> VkResult,
    >,
    /// Takes back what allocate gave, once the GPU is done with it. It is needed with that.
    pub free: Option<unsafe extern "C" fn(user_data: *mut c_void, allocation: *const KajoAllocation)>,
}

growable!(KajoRequirements up to features_1_3, KajoRendererDesc up to user_data);

impl Default for KajoRendererDesc {
    fn default() -> Self {
        // SAFETY: every field may be zero.
        Self { frames_in_flight: 2, ..unsafe { std::mem::zeroed() } }
    }
}

/// cbindgen:ignore
type Callback = Option<unsafe extern "C" fn(*mut c_void, VkQueue)>;

struct Locks([Callback; 2], *mut c_void);

// SAFETY: the callbacks run only on a thread that has called Kajo.
unsafe impl Send for Locks {}
// SAFETY: as above.
unsafe impl Sync for Locks {}

impl QueueLock for Locks {
    fn lock(&self, queue: VkQueue) {
        // SAFETY: the host gave the callback for this.
        self.0[0].inspect(|lock| unsafe { lock(self.1, queue) });
    }

    fn unlock(&self, queue: VkQueue) {
        // SAFETY: the host gave the callback for this.
        self.0[1].inspect(|unlock| unsafe { unlock(self.1, queue) });
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Log(pub Option<unsafe extern "C" fn(*mut c_void, u32, *const c_char)>, pub *mut c_void);

impl Log {
    pub(crate) unsafe fn say(self, level: u32, message: &CStr) {
        self.0.inspect(|log| log(self.1, level, message.as_ptr()));
    }

    unsafe fn guard(self, call: impl FnOnce() -> Outcome) -> KajoResult {
        let result = guard(call);
        if result != KajoResult::KajoSuccess {
            self.say(KAJO_LOG_ERROR, CStr::from_ptr(kajo_error_message()));
        }
        result
    }
}

/// A panic may leave anything half done, so a renderer that had one takes no more calls.
pub(crate) unsafe fn with(
    renderer: *mut KajoRenderer,
    call: impl FnOnce(&mut KajoRenderer) -> Outcome,
) -> KajoResult {
    let Some(renderer) = renderer.as_mut() else { return guard(|| Err(null("the renderer"))) };
    let result = renderer.log.guard(|| match renderer.is_broken {
        true => Err(Failure(KajoResult::KajoErrorInternal, "the renderer met a bug earlier".into())),
        false => call(renderer),
    });
    renderer.is_broken = result == KajoResult::KajoErrorInternal;
    result
}

/// Fills `out`, whose sizeof is `size`. It needs no instance or device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_requirements(out: *mut KajoRequirements, size: usize) -> KajoResult {
    guard(|| {
        let Requirements {
            api_version, device_extensions: names, features, features_1_2, features_1_3, ..
        } = Requirements::get();
        let needs = KajoRequirements {
            struct_size: size,
            api_version,
            device_extension_count: names.len() as u32,
            device_extensions: std::array::from_fn(|index| {
                names.get(index).map_or(std::ptr::null(), |name| name.as_ptr())
            }),
            features,
            features_1_2,
            features_1_3,
        };
        abi::write(out, size, needs)
    })
}

/// Fills `out`, whose sizeof is `size`. So do the other kajo_default_ functions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_renderer_desc(out: *mut KajoRendererDesc, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Makes a renderer with an empty world, a black sky and no sun. An error names each missing feature.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_renderer(
    desc: *const KajoRendererDesc,
    out: *mut *mut KajoRenderer,
) -> KajoResult {
    let desc = match read_over(desc, KajoRendererDesc::default()) {
        Ok(desc) => desc,
        Err(failure) => return guard(|| Err(failure)),
    };
    let log = Log(desc.log, desc.user_data);
    log.guard(|| {
        let out = out.as_mut().ok_or_else(|| null("the place for the renderer"))?;
        let mut host = HostDevice::new(
            desc.get_instance_proc_addr.ok_or_else(|| null("get_instance_proc_addr"))?,
            desc.instance,
            desc.physical_device,
            desc.device,
            desc.device_create_info.as_ref().ok_or_else(|| null("device_create_info"))?,
            desc.graphics_family,
        );
        host.graphics_queue = (!desc.graphics_queue.is_null()).then_some(desc.graphics_queue);
        host.compute_queue =
            (!desc.compute_queue.is_null()).then_some((desc.compute_queue, desc.compute_family));
        host.queue_lock = Some(Box::new(Locks([desc.lock_queue, desc.unlock_queue], desc.user_data)));
        host.debug_utils = desc.debug_utils != 0;
        if let Some(allocate) = desc.allocate {
            let free = desc.free.ok_or_else(|| null("free"))?;
            host.allocator = Some(Box::new(HostAllocator { allocate, free, user_data: desc.user_data }));
        }
        let device = Device::from_host(host)?;
        let inner = Renderer::with_frames_in_flight(&device, desc.frames_in_flight)?;
        log.say(
            KAJO_LOG_INFO,
            &c_string(&format!("Kajo {} on {}", env!("CARGO_PKG_VERSION"), device.name())),
        );
        let objects = Objects::new(desc.bakeable != 0);
        *out = Box::into_raw(Box::new(KajoRenderer { inner, objects, log, is_broken: false }));
        Ok(())
    })
}

/// Waits for what Kajo submitted, and frees everything. Null is ignored.
/// The host must first wait for its own command buffers that Kajo recorded into, or that read its GI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_destroy_renderer(renderer: *mut KajoRenderer) {
    guard(|| {
        drop((!renderer.is_null()).then(|| Box::from_raw(renderer)));
        Ok(())
    });
}

/// Calls `take` once with the compiled pipelines, for the host to store. The bytes last for the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_save_pipeline_cache(
    renderer: *mut KajoRenderer,
    take: Option<unsafe extern "C" fn(user_data: *mut c_void, bytes: *const u8, size: usize)>,
    user_data: *mut c_void,
) -> KajoResult {
    with(renderer, |renderer| {
        let (take, bytes) =
            (take.ok_or_else(|| null("take"))?, renderer.inner.executor().device().pipeline_cache()?);
        take(user_data, bytes.as_ptr(), bytes.len());
        Ok(())
    })
}

/// Spares the first frames from compiling what an earlier run saved. Bytes that are damaged, or from another
/// device or driver, are ignored. `was_used` says which, and may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_pipeline_cache(
    renderer: *mut KajoRenderer,
    bytes: *const u8,
    size: usize,
    was_used: *mut VkBool32,
) -> KajoResult {
    with(renderer, |renderer| {
        let is_used =
            renderer.inner.executor().device().load_pipeline_cache(abi::slice("bytes", bytes, size)?)?;
        was_used.as_mut().into_iter().for_each(|was_used| *was_used = is_used.into());
        Ok(())
    })
}
