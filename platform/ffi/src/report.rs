//! What frames cost, and what they found out.

use std::ffi::{c_char, c_void};

use kajo::gpu::Queue;

use crate::abi::*;
use crate::error::{KajoResult, c_string};
use crate::renderer::{KajoRenderer, with};

/// What the lights of recent frames cost, what had to be left out, and what the spot meter read.
#[repr(C)]
pub struct KajoReport {
    /// Its sizeof.
    pub struct_size: usize,
    /// The memory of all shadow maps.
    pub shadow_bytes: u64,
    /// The lamps' and close-ups' shadow maps that the last frame drew. A still scene draws none.
    pub lamp_maps_drawn: u32,
    /// The lamps in view that want a shadow, and for which the last frame had no room.
    pub unshadowed_lamps: u32,
    /// The cells that more than lamps_per_cell reached, and that sampled their dimmest. This and the rest
    /// are of the newest frame that is no longer in flight.
    pub overfull_cells: u32,
    /// The most lamps that reached one of those.
    pub most_lamps_in_a_cell: u32,
    /// Whether that frame read the spot meter. If not, the rest are zero.
    pub has_spot: VkBool32,
    /// The luminance there.
    pub spot_nits: f32,
    /// The same, as a light meter reads it.
    pub spot_ev100: f32,
    /// Linear RGB.
    pub spot_rgb_nits: [f32; 3],
    /// The EV100 that the picture was shown at.
    pub camera_ev100: f32,
    /// Zero.
    pub padding: u32,
    /// Whether the last frame worked on live GI or on reflection probes. A host that draws only after a change
    /// should go on until this is false.
    pub is_light_settling: VkBool32,
    /// Zero.
    pub more_padding: u32,
    /// The instances that the camera drew, after culling, in the newest frame that is no longer in flight.
    pub drawn_instances: u32,
    /// The lamps that the last frame left out, as more than 65,536 reached its views.
    pub dropped_lamps: u32,
}

/// The GPU memory in use.
#[repr(C)]
pub struct KajoMemory {
    /// Set by the query.
    pub struct_size: usize,
    /// The world, the bake, the shadow maps and the histories.
    pub persistent_bytes: u64,
    /// What lasts for part of a frame.
    pub transient_bytes: u64,
    /// All that the driver or the host's allocator has given: those two, and the unused rest of Kajo's own blocks.
    pub held_bytes: u64,
    /// Vertices, indices, skins and posed vertices. This and the rest sum to persistent_bytes.
    pub mesh_bytes: u64,
    /// Materials' textures.
    pub texture_bytes: u64,
    /// Bakes, live GI and reflection probes.
    pub gi_bytes: u64,
    /// Shadow maps.
    pub shadow_bytes: u64,
    /// What views keep from frame to frame.
    pub history_bytes: u64,
    /// Host-visible memory, for uploads and readbacks.
    pub transfer_bytes: u64,
    /// The sky, and the tables of instances, materials and BRDFs.
    pub other_bytes: u64,
}

/// When a pass ran, from the start of its frame.
#[repr(C)]
pub struct KajoPassTime {
    /// The library's sizeof.
    pub struct_size: usize,
    /// It lasts for the callback.
    pub name: *const c_char,
    /// When the work before it on its queue was done.
    pub start_ms: f64,
    /// When it was done.
    pub end_ms: f64,
    /// If false, it ran on the graphics queue.
    pub on_compute_queue: VkBool32,
}

/// How much of the bake was on the GPU in the last frame.
#[repr(C)]
pub struct KajoGiResidency {
    /// Set by the query.
    pub struct_size: usize,
    /// The part of the pool that holds cells.
    pub used_bytes: u64,
    /// The GPU memory that the pool takes.
    pub pool_bytes: u64,
    /// The cells that light the frame.
    pub resident_cells: u32,
    /// Those near enough the camera to be wanted, that have yet to arrive and fade in.
    pub pending_cells: u32,
}

growable!(KajoReport up to camera_ev100, KajoMemory up to transient_bytes, KajoGiResidency up to pending_cells);

/// It never waits for the device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_report(
    renderer: *mut KajoRenderer,
    out: *mut KajoReport,
    size: usize,
) -> KajoResult {
    with(renderer, |renderer| {
        let kajo::FrameReport {
            shadow_bytes,
            lamp_maps_drawn,
            unshadowed_lamps,
            overfull_cells,
            most_lamps_in_a_cell,
            spot,
            is_light_settling,
            drawn_instances,
            dropped_lamps,
            ..
        } = renderer.inner.report();
        let (spot_nits, spot_ev100, spot_rgb_nits, camera_ev100) = spot
            .map(|spot| (spot.nits, spot.ev100, spot.rgb_nits.into(), spot.camera_ev100))
            .unwrap_or_default();
        let has_spot = spot.is_some().into();
        write(
            out,
            size,
            KajoReport {
                struct_size: size,
                shadow_bytes,
                lamp_maps_drawn,
                unshadowed_lamps,
                overfull_cells,
                most_lamps_in_a_cell,
                has_spot,
                spot_nits,
                spot_ev100,
                spot_rgb_nits,
                camera_ev100,
                padding: 0,
                is_light_settling: is_light_settling.into(),
                more_padding: 0,
                drawn_instances,
                dropped_lamps,
            },
        )
    })
}

/// Fills `out`, whose sizeof is `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_memory(
    renderer: *mut KajoRenderer,
    out: *mut KajoMemory,
    size: usize,
) -> KajoResult {
    with(renderer, |renderer| {
        let kajo::gpu::MemoryUse {
            persistent_bytes,
            transient_bytes,
            held_bytes,
            mesh_bytes,
            texture_bytes,
            gi_bytes,
            shadow_bytes,
            history_bytes,
            transfer_bytes,
            ..
        } = renderer.inner.memory();
        let named_bytes =
            mesh_bytes + texture_bytes + gi_bytes + shadow_bytes + history_bytes + transfer_bytes;
        let other_bytes = persistent_bytes - named_bytes;
        write(
            out,
            size,
            KajoMemory {
                struct_size: size,
                persistent_bytes,
                transient_bytes,
                held_bytes,
                mesh_bytes,
                texture_bytes,
                gi_bytes,
                shadow_bytes,
                history_bytes,
                transfer_bytes,
                other_bytes,
            },
        )
    })
}

/// Calls `visit` for each pass of the newest frame that is known to have finished.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_visit_pass_times(
    renderer: *mut KajoRenderer,
    visit: Option<unsafe extern "C" fn(user_data: *mut c_void, time: *const KajoPassTime)>,
    user_data: *mut c_void,
) -> KajoResult {
    with(renderer, |renderer| {
        let visit = visit.ok_or_else(|| null("visit"))?;
        for time in renderer.inner.pass_times() {
            let name = c_string(&time.name);
            let time = KajoPassTime {
                struct_size: size_of::<KajoPassTime>(),
                name: name.as_ptr(),
                start_ms: time.start_ms,
                end_ms: time.end_ms,
                on_compute_queue: (time.queue == Queue::Compute).into(),
            };
            visit(user_data, &time);
        }
        Ok(())
    })
}

/// Fills `out`, whose sizeof is `size`. A loading screen can stay up while cells are pending.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_gi_residency(
    renderer: *mut KajoRenderer,
    out: *mut KajoGiResidency,
    size: usize,
) -> KajoResult {
    with(renderer, |renderer| {
        let kajo::GiResidency { used_bytes, pool_bytes, resident_cells, pending_cells, .. } =
            renderer.inner.gi_residency();
        let [resident_cells, pending_cells] = [resident_cells, pending_cells].map(|count| count as u32);
        write(
            out,
            size,
            KajoGiResidency { struct_size: size, used_bytes, pool_bytes, resident_cells, pending_cells },
        )
    })
}
