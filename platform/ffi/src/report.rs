//! What frames found out.

use crate::abi::*;
use crate::error::KajoResult;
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
    /// The cells that more than lamps_per_cell reached, and that dropped their dimmest. This and the rest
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
}

growable!(KajoReport up to camera_ev100);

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
            },
        )
    })
}
