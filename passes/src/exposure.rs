//! Pre-exposure and metering. Both stay on the device, so no frame waits to read a value back.

use std::f32::consts::PI;

use kajo_gpu::{BufferHandle, Graph, History, ImageHandle};
use kajo_scene::luminance;

use crate::settings::{Exposure, Settings};
use crate::shaders::{self, ExposureConstants};
use crate::view::View;
use crate::world::World;

/// What automatic exposure brings the mean log luminance to: middle grey.
const TARGET: f32 = 0.18;
const ADAPTATION_S: f32 = 0.6;
/// After a cut, exposure jumps for this many frames, while the screen-space light settles.
const JUMPING_FRAMES: u32 = 8;
const BYTES: u64 = size_of::<shaders::Exposure>() as u64;

/// The factor from cd/m² that makes 1 the luminance at which a camera at this EV100 saturates.
fn scale_at(ev100: f32) -> f32 {
    1.0 / (1.2 * ev100.exp2())
}

/// The frame's constants, with a first guess that only has to keep it within the range of half floats.
pub(crate) fn constants(
    settings: &Settings,
    world: &World,
    sky_nits: f32,
    frames_since_cut: u32,
    elapsed_s: f32,
) -> ExposureConstants {
    let compensation = settings.exposure_compensation_ev.exp2();
    let lamp_lux = world.lights.iter().map(|(_, lamp)| 0.1 * luminance(lamp.candela)).fold(0.0, f32::max);
    let emission_nits = world
        .materials
        .iter()
        .map(|(_, material)| luminance(material.data.emissive_nits.into()))
        .fold(0.0, f32::max);
    let brightest_nits = ((luminance(world.sun.lux) + lamp_lux) / PI + sky_nits).max(0.1 * emission_nits);
    ExposureConstants {
        fixed_scale: match settings.exposure {
            Exposure::Automatic => 0.0,
            Exposure::Ev100(ev100) => scale_at(ev100) * compensation,
        },
        first_scale: 4.0 / brightest_nits.clamp(1e-2, 1e7),
        target: TARGET * compensation,
        adaptation: if frames_since_cut < JUMPING_FRAMES {
            1.0
        } else {
            1.0 - (-elapsed_s / ADAPTATION_S).exp()
        },
    }
}

/// A frame's exposure, between being chosen and the frame being metered.
pub(crate) struct Metering {
    constants: ExposureConstants,
    metered: BufferHandle,
}

/// Returns the frame's `exposure` buffer.
pub(crate) fn begin(
    g: &mut Graph,
    view: &BufferHandle,
    history: &mut History,
    constants: ExposureConstants,
) -> (BufferHandle, Metering) {
    let (previous, metered) = g.history_buffer(history, "metered exposure", BYTES);
    let mut exposure = g.create_buffer("exposure", BYTES);
    g.compute("exposure begin", &shaders::EXPOSURE_BEGIN)
        .read("view", view)
        .read("previous_metered", &previous)
        .write("result", &mut exposure)
        .constants(constants)
        .dispatch([1, 1, 1]);
    (exposure, Metering { constants, metered })
}

impl Metering {
    /// Returns the `metered` buffer, with which even the first frame is shown well exposed.
    pub(crate) fn meter(mut self, g: &mut Graph, view: &View, color: &ImageHandle) -> BufferHandle {
        g.compute("exposure meter", &shaders::EXPOSURE_METER)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("color", color)
            .write("result", &mut self.metered)
            .constants(self.constants)
            .dispatch([1, 1, 1]);
        self.metered
    }
}
