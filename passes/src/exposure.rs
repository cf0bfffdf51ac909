//! Pre-exposure and metering. Both stay on the device, so no frame waits to read a value back.

use std::f32::consts::PI;

use glam::Vec2;
use kajo_gpu::{BufferHandle, Graph, History, ImageHandle, Readback};
use kajo_scene::{Exposure, Region, Zone, luminance};

use crate::cluster::Surfaces;
use crate::frame::Frame;
use crate::geometry::Frustum;
use crate::shaders::{self, ExposureConstants};
use crate::view::View;
use crate::world::World;

/// The luminance at which a camera saturates, over 2^EV100.
const WHITE_NITS: f32 = 1.2;
const ADAPTATION_S: f32 = 0.6;
/// After a cut, exposure jumps for this many frames, while the screen-space light settles.
const JUMPING_FRAMES: u32 = 8;
/// The sun and the sky changing by this factor in one frame is a cut, whether or not the host says so.
const CUT_RATIO: f32 = 16.0;
const BYTES: u64 = size_of::<shaders::Exposure>() as u64;

/// The factor from cd/m² that makes 1 the luminance at which a camera at this EV100 saturates.
fn scale_at(ev100: f32) -> f32 {
    1.0 / (WHITE_NITS * ev100.exp2())
}

pub(crate) fn ev100_of(scale: f32) -> f32 {
    -(scale * WHITE_NITS).log2()
}

/// About the luminance of a white surface under each kind of light, and of the brightest emitter.
#[derive(Clone, Copy, Default)]
pub(crate) struct Brightness {
    daylight_nits: f32,
    lamp_nits: f32,
    emission_nits: f32,
}

impl Brightness {
    pub(crate) fn of(world: &World, sky_nits: f32) -> Self {
        let emissions =
            world.materials.values().map(|material| luminance(material.data.emissive_nits.into()));
        Self {
            daylight_nits: luminance(world.sun.lux) / PI + sky_nits,
            lamp_nits: world
                .lights
                .values()
                .map(|lamp| 0.1 * luminance(lamp.candela) / PI)
                .fold(0.0, f32::max),
            emission_nits: emissions.fold(0.0, f32::max),
        }
    }

    /// A guess at the brightest thing, which only has to keep it within the range of half floats.
    fn brightest_nits(self) -> f32 {
        (self.daylight_nits + self.lamp_nits).max(0.1 * self.emission_nits).clamp(1e-2, 1e7)
    }

    /// A world with no light of its own may have any in its bake, so the guess is a middling one.
    fn first_scale(self) -> f32 {
        let has_light = self.daylight_nits + self.lamp_nits + self.emission_nits > 0.0;
        4.0 / if has_light { self.brightest_nits() } else { 100.0 }
    }

    /// Only the sun and the sky make a cut. A lamp that is switched may be far out of view.
    pub(crate) fn is_cut_from(self, before: Self) -> bool {
        let before = Self { daylight_nits: before.daylight_nits, ..self };
        (self.brightest_nits() / before.brightest_nits()).log2().abs() > CUT_RATIO.log2()
    }
}

/// The decals and zones in view, in the order in which they count.
fn zones_in_view(frame: &Frame) -> Vec<shaders::Region> {
    let frustum = Frustum::new(frame.point.scene_to_clip());
    let decals = frame.world.ev_decals.values().map(|decal| (false, decal.region, decal.ev100));
    let zones = frame.world.zones.values().map(|zone| (true, zone.region, zone.ev100));
    let mut seen = Vec::from_iter(
        decals.chain(zones).filter(|(_, region, _)| frustum.touches(region.bounds(), frame.point.position)),
    );
    let volume = |region: &Region| region.half_size_m.element_product();
    seen.sort_by(|a, b| a.0.cmp(&b.0).then(volume(&a.1).total_cmp(&volume(&b.1))));
    seen.iter().map(|(_, region, ev100)| frame.point.region(region, Zone::MARGIN_M, *ev100)).collect()
}

/// A frame's exposure, between being chosen and the frame being metered.
pub(crate) struct Metering {
    constants: ExposureConstants,
    zones: BufferHandle,
    previous: BufferHandle,
    metered: BufferHandle,
}

/// Returns the frame's `exposure` buffer.
pub(crate) fn begin(
    g: &mut Graph,
    frame: &Frame,
    view: &BufferHandle,
    history: &mut History,
) -> (BufferHandle, Metering) {
    let &Frame { world, settings, frames_since_cut, elapsed_s, .. } = frame;
    let (compensation, is_by_zones) =
        (settings.exposure_compensation_ev.exp2(), settings.exposure == Exposure::Zones);
    let fixed_scale = settings.exposure.fixed_ev100().map_or(0.0, |ev100| scale_at(ev100) * compensation);
    let own_ev100 = Zone::holding(world.zones.values(), frame.point.position).map(|zone| zone.ev100);
    let zones = if is_by_zones { zones_in_view(frame) } else { Vec::new() };
    let constants = ExposureConstants {
        pre_scale: own_ev100.map_or(fixed_scale, scale_at),
        fixed_scale,
        first_scale: frame.brightness.first_scale(),
        compensation,
        adaptation: if frames_since_cut < JUMPING_FRAMES {
            1.0
        } else {
            1.0 - (-elapsed_s / ADAPTATION_S).exp()
        },
        zone_count: zones.len() as u32,
        own_ev100: own_ev100.unwrap_or(0.0),
        is_in_zone: (is_by_zones && own_ev100.is_some()).into(),
    };
    let (previous, metered) = g.history_buffer(history, "metered exposure", BYTES);
    let mut exposure = g.create_buffer("exposure", 2 * BYTES);
    g.compute("exposure begin", &shaders::EXPOSURE_BEGIN)
        .read("view", view)
        .read("previous_metered", &previous)
        .write("result", &mut exposure)
        .constants(constants)
        .dispatch([1, 1, 1]);
    (exposure, Metering { constants, zones: g.upload("exposure zones", &zones), previous, metered })
}

impl Metering {
    /// Returns the `metered` buffer, with which even the first frame is shown well exposed.
    pub(crate) fn meter(
        mut self,
        g: &mut Graph,
        view: &View,
        color: &ImageHandle,
        surfaces: &Surfaces,
    ) -> BufferHandle {
        g.compute("exposure meter", &shaders::EXPOSURE_METER)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("previous_metered", &self.previous)
            .read("color", color)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("zones", &self.zones)
            .write("result", &mut self.metered)
            .constants(self.constants)
            .dispatch([1, 1, 1]);
        self.metered
    }
}

pub(crate) fn read_spot(
    g: &mut Graph,
    view: &View,
    (color, metered): (&ImageHandle, &BufferHandle),
    uv: Vec2,
) -> Readback {
    let mut reading = g.create_buffer("spot reading", 16);
    g.compute("exposure spot meter", &shaders::SPOT_METER)
        .read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("metered", metered)
        .read_mip("color", color, 0)
        .write("reading", &mut reading)
        .constants(shaders::SpotConstants { uv: uv.into() })
        .dispatch([1, 1, 1]);
    g.read_back(&reading)
}
