//! Pre-exposure and metering. Both stay on the device, so no frame waits to read a value back.

use std::f32::consts::PI;

use glam::Vec2;
use kajo_gpu::{BufferHandle, Graph, History, ImageHandle};
use kajo_scene::{Exposure, Region, Zone, exposure_scale, luminance};

use super::gbuffer::Surfaces;
use crate::shaders::{self, ExposureConstants};
use crate::view::{FrameContext, Frustum};
use crate::world::World;

const ADAPTATION_S: f32 = 0.6;
/// After a cut, exposure jumps for this many frames, while the screen-space light settles.
const JUMPING_FRAMES: u32 = 8;
/// The sun and the sky changing by this factor in one frame is a cut, whether or not the host says so.
const CUT_RATIO: f32 = 16.0;
const BYTES: u64 = size_of::<shaders::Exposure>() as u64;

/// About the luminance of a white surface under each kind of light, and of the brightest emitter.
#[derive(Clone, Copy, Default)]
struct Brightness {
    daylight_nits: f32,
    lamp_nits: f32,
    emission_nits: f32,
}

impl Brightness {
    fn of(world: &World, sky_nits: f32) -> Self {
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
    fn is_cut_from(self, before: Self) -> bool {
        let before = Self { daylight_nits: before.daylight_nits, ..self };
        (self.brightest_nits() / before.brightest_nits()).log2().abs() > CUT_RATIO.log2()
    }
}

/// The decals and zones in view, in the order in which they count.
fn zones_in_view(cx: &FrameContext) -> Vec<shaders::Region> {
    let frustum = Frustum::new(cx.view.point.scene_to_clip());
    let decals = cx.world.ev_decals.values().map(|decal| (false, decal.region, decal.ev100));
    let zones = cx.world.zones.values().map(|zone| (true, zone.region, zone.ev100));
    let mut seen = Vec::from_iter(
        decals.chain(zones).filter(|(_, region, _)| frustum.touches(region.bounds(), cx.view.point.position)),
    );
    let volume = |region: &Region| region.half_size_m.element_product();
    seen.sort_by(|a, b| a.0.cmp(&b.0).then(volume(&a.1).total_cmp(&volume(&b.1))));
    seen.iter().map(|(_, region, ev100)| cx.view.point.region(region, Zone::MARGIN_M, *ev100)).collect()
}

/// A frame's exposure, between being chosen and the frame being metered.
pub(crate) struct Metering {
    constants: ExposureConstants,
    zones: BufferHandle,
    previous: BufferHandle,
    metered: BufferHandle,
}

/// One view's eye adaptation.
#[derive(Default)]
pub(crate) struct Adaptation {
    metered: History,
    brightness: Brightness,
    frames_since_cut: u32,
}

/// The buffer that [`Adaptation::begin`] fills.
pub(crate) fn buffer(g: &mut Graph) -> BufferHandle {
    g.create_buffer("exposure", 2 * BYTES)
}

impl Adaptation {
    /// Takes in the world's lights, and returns whether they have changed so much that this frame is a cut.
    pub(crate) fn observe(&mut self, world: &World, sky_nits: f32) -> bool {
        let before = std::mem::replace(&mut self.brightness, Brightness::of(world, sky_nits));
        self.brightness.is_cut_from(before)
    }

    /// Chooses the frame's pre-exposure.
    pub(crate) fn begin(&mut self, cx: FrameContext, elapsed_s: f32) -> Metering {
        let FrameContext { world, settings, view, .. } = cx;
        self.frames_since_cut = if view.is_cut() { 0 } else { self.frames_since_cut.saturating_add(1) };
        let (compensation, is_by_zones) =
            (settings.exposure_compensation_ev.exp2(), settings.exposure == Exposure::Zones);
        let fixed_scale =
            settings.exposure.fixed_ev100().map_or(0.0, |ev100| exposure_scale(ev100) * compensation);
        let own_ev100 = Zone::holding(world.zones.values(), cx.view.point.position).map(|zone| zone.ev100);
        let zones = if is_by_zones { zones_in_view(&cx) } else { Vec::new() };
        let constants = ExposureConstants {
            pre_scale: own_ev100.map_or(fixed_scale, exposure_scale),
            fixed_scale,
            first_scale: self.brightness.first_scale(),
            compensation,
            adaptation: if self.frames_since_cut < JUMPING_FRAMES {
                1.0
            } else {
                1.0 - (-elapsed_s / ADAPTATION_S).exp()
            },
            zone_count: zones.len() as u32,
            own_ev100: own_ev100.unwrap_or(0.0),
            is_in_zone: (is_by_zones && own_ev100.is_some()).into(),
            has_unlit: world.materials.values().any(|material| material.data.is_unlit != 0).into(),
        };
        let g = cx.g;
        let (previous, metered) = g.history_buffer(&mut self.metered, "metered exposure", BYTES);
        g.compute("exposure begin", &shaders::EXPOSURE_BEGIN)
            .read("view", &view.constants)
            .read("previous_metered", &previous)
            .write("result", &mut view.exposure.clone())
            .constants(constants)
            .dispatch([1, 1, 1]);
        Metering { constants, zones: g.upload("exposure zones", &zones), previous, metered }
    }
}

impl Metering {
    /// Returns the `metered` buffer, with which even the first frame is shown well exposed.
    pub(crate) fn meter(
        mut self,
        cx: FrameContext,
        color: &ImageHandle,
        surfaces: &Surfaces,
    ) -> BufferHandle {
        let FrameContext { g, view, .. } = cx;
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

/// Reports the light at `uv`, if that is anywhere.
pub(crate) fn read_spot(cx: FrameContext, color: &ImageHandle, metered: &BufferHandle, uv: Option<Vec2>) {
    let (FrameContext { g, view, report, .. }, Some(uv)) = (cx, uv) else { return };
    let mut reading = g.create_buffer("spot reading", 16);
    g.compute("exposure spot meter", &shaders::SPOT_METER)
        .read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("metered", metered)
        .read_mip("color", color, 0)
        .write("reading", &mut reading)
        .constants(shaders::SpotConstants { uv: uv.into() })
        .dispatch([1, 1, 1]);
    report.recording.spot = Some(g.read_back(&reading));
}
