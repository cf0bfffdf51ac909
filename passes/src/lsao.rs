//! Line-sweep ambient occlusion, and the diffuse light that its occluders send.

use std::f32::consts::TAU;

use glam::Vec2;
use kajo_gpu::{BufferHandle, Graph, ImageHandle};

use crate::cluster::Surfaces;
use crate::settings::{DebugView, Settings};
use crate::shaders::{self, SweepConstants, SweepDirection};
use crate::view::{View, Viewpoint};

const DIRECTIONS: u32 = 36;
/// A horizon point stands for all the surface under it, which is nearer, so it needs a longer range than
/// the probes' rays to give the same occlusion.
const RANGE_M: f32 = 1.8 * kajo_gi::layout::OCCLUSION_RANGE_M;
/// A record has 10 bits for a step.
const MOST_STEPS: f32 = 1000.0;

/// Each step's dominant occluder, on lines in every direction.
pub(crate) struct Sweep {
    constants: SweepConstants,
    directions: BufferHandle,
    pub(crate) occluders: BufferHandle,
}

/// The light from the occluders, and in alpha the share of the hemisphere that they cover.
pub(crate) fn trace(
    g: &mut Graph,
    view: &View,
    Settings { occlusion: settings, view: shown, .. }: &Settings,
    surfaces: &Surfaces,
    previous_color: &ImageHandle,
) -> Option<ImageHandle> {
    if !settings.enabled {
        return None;
    }
    let constants = SweepConstants {
        step_px: settings.step_px.max(view.point.size_px().length() / MOST_STEPS),
        line_spacing_px: settings.line_spacing_px,
        inverse_range_squared: RANGE_M.powi(-2),
        gathers_color: (settings.screen_diffuse && *shown != DebugView::Ao).into(),
    };
    let sweep = sweep(g, view, &surfaces.depth, &surfaces.packed, constants);
    let mut noisy = view.light_image(g, "lsao sectors");
    g.compute("lsao gather", &shaders::LSAO_GATHER)
        .read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("directions", &sweep.directions)
        .read("occluders", &sweep.occluders)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("motion", &surfaces.motion)
        .read("previous_depth", &surfaces.previous_depth)
        .read("previous_color", previous_color)
        .write("noisy", &mut noisy)
        .constants(sweep.constants)
        .dispatch(view.pixels());

    let mut filtered = view.light_image(g, "screen diffuse");
    g.compute("lsao filter", &shaders::LSAO_FILTER)
        .read("view", &view.constants)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("noisy", &noisy)
        .write("screen_diffuse", &mut filtered)
        .dispatch(view.pixels());
    Some(filtered)
}

pub(crate) fn sweep(
    g: &mut Graph,
    view: &View,
    depth: &ImageHandle,
    surfaces: &ImageHandle,
    constants: SweepConstants,
) -> Sweep {
    let table = directions(&view.point, view.point.phase, &constants);
    // The same size in every phase, so that a steady frame allocates nothing.
    let records =
        (0..4).map(|phase| record_count(&directions(&view.point, phase, &constants))).fold(0, u32::max);
    let most_lines = table.iter().map(|direction| direction.line_count).fold(0, u32::max);
    let directions = g.upload("lsao directions", &table);
    let mut occluders = g.create_buffer("lsao occluders", u64::from(records) * 4);
    g.compute("lsao sweep", &shaders::LSAO_SWEEP)
        .read("view", &view.constants)
        .read("directions", &directions)
        .read("depth", depth)
        .read("surfaces", surfaces)
        .write("occluders", &mut occluders)
        .constants(constants)
        .dispatch([most_lines, DIRECTIONS, 1]);
    Sweep { constants, directions, occluders }
}

/// Each phase turns the set by another quarter of the gap between directions.
pub(crate) fn directions(point: &Viewpoint, phase: u32, constants: &SweepConstants) -> Vec<SweepDirection> {
    let mut table: Vec<SweepDirection> = Vec::with_capacity(DIRECTIONS as usize);
    for index in 0..DIRECTIONS {
        let along = Vec2::from_angle((index as f32 + (phase as f32 + 0.5) / 4.0) * TAU / DIRECTIONS as f32);
        table.push(SweepDirection {
            along: along.into(),
            line_count: (along.perp().abs().dot(point.size_px()) / constants.line_spacing_px).ceil() as u32,
            // One more at each end, for the jitter.
            step_count: (along.abs().dot(point.size_px()) / constants.step_px).ceil() as u32 + 2,
            first_record: record_count(&table),
            padding: 0,
        });
    }
    table
}

fn record_count(table: &[SweepDirection]) -> u32 {
    table.last().map_or(0, |last| last.first_record + last.line_count * last.step_count)
}
