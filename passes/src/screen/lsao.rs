//! Line-sweep ambient occlusion, and the diffuse light that its occluders send.

use std::f32::consts::PI;

use glam::Vec2;
use kajo_gpu::{BufferHandle, Graph, History, ImageHandle, vk};

use super::gbuffer::Surfaces;
use crate::light::gi::Probes;
use crate::settings::{DebugView, OcclusionSettings};
use crate::shaders::{self, SweepAxis, SweepConstants};
use crate::view::{FrameContext, View, Viewpoint};

/// The sweep's stack has 10 bits for a step.
const MAX_STEPS: f32 = 1000.0;
/// The tree's probes are finer than the other methods', and past this share of the range they are nearer the truth.
/// The first is for 0.5 m probes, and the second for 0.125 m ones.
const TREE_RANGE_SHARES: [f32; 2] = [0.55, 0.35];
/// A room whose surfaces all have the finest level has about this many of those voxels for each of its others.
const ALL_FINE_RATIO: f32 = 8.0;

/// Each step's dominant occluder, on lines in every direction.
pub(crate) struct Sweep {
    constants: SweepConstants,
    axes: BufferHandle,
    pub(crate) occluders: BufferHandle,
}

/// What the screen shows of each surface's occluders.
pub(crate) struct Occlusion {
    /// Their light, and in alpha the share of the hemisphere that they cover.
    pub(crate) diffuse: ImageHandle,
    /// Which way they lie.
    pub(crate) sides: ImageHandle,
}

/// It goes by all cells at once, so that it does not jump when the camera crosses into another.
fn range_share(probes: &Probes) -> f32 {
    let trees = || probes.tree_cells.iter().map(|place| &place.cell.tree);
    let voxels: usize = trees().map(|tree| tree.corners.len()).sum();
    if voxels == 0 {
        return 1.0;
    }
    let finest: usize = trees().map(|tree| tree.finest_voxels()).sum();
    let [coarse, fine] = TREE_RANGE_SHARES;
    coarse + (fine - coarse) * (finest as f32 / (ALL_FINE_RATIO * (voxels - finest) as f32)).min(1.0)
}

pub(crate) fn trace(
    cx: FrameContext,
    surfaces: &Surfaces,
    previous_color: &ImageHandle,
    probes: &Probes,
    history: &mut History,
) -> Option<Occlusion> {
    let (g, view, settings) = (cx.g, cx.view, &cx.settings.occlusion);
    if !settings.enabled {
        history.reset();
        return None;
    }
    let gathers_color = (settings.screen_diffuse && cx.settings.view != DebugView::Ao).into();
    let settings = OcclusionSettings { range_m: settings.range_m * range_share(probes), ..settings.clone() };
    let constants = SweepConstants { gathers_color, ..constants(&view.point, &settings) };
    let sweep = sweep(g, view, &surfaces.depth, &surfaces.packed, constants);
    let mut diffuse = view.light_image(g, "screen diffuse");
    let (previous_sides, mut sides) = g.resizable_history_image(
        history,
        "occluded sides",
        view.desc(vk::Format::R8G8B8A8_SNORM).shared().stored(),
    );
    let [width, height] = view.point.size.map(|side| side + shaders::MAX_TILE_SHIFT_PX);
    let gather =
        if constants.axes_per_pixel == 1 { &shaders::LSAO_GATHER } else { &shaders::LSAO_GATHER_DOUBLE };
    g.compute("lsao gather", gather)
        .read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("axes", &sweep.axes)
        .read("occluders", &sweep.occluders)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("motion", &surfaces.motion)
        .read("previous_depth", &surfaces.previous_depth)
        .read("previous_color", previous_color)
        .read("previous_sides", &previous_sides)
        .write("screen_diffuse", &mut diffuse)
        .write("occluded_sides", &mut sides)
        .constants(sweep.constants)
        .dispatch([width, height, 1]);
    Some(Occlusion { diffuse, sides })
}

pub(crate) fn constants(point: &Viewpoint, settings: &OcclusionSettings) -> SweepConstants {
    let step_px = settings.step_px.max(point.size_px().length() / MAX_STEPS);
    SweepConstants {
        last_pixel: (point.size_px() - 1.0).into(),
        step_px,
        steps_per_px: step_px.recip(),
        line_spacing_px: settings.line_spacing_px,
        lines_per_px: settings.line_spacing_px.recip(),
        // A horizon point stands for all the surface under it, which is nearer, so it needs a longer range
        // than rays do to give the same occlusion.
        inverse_range_squared: (1.8 * settings.range_m).powi(-2),
        range_px_m: 1.8 * settings.range_m * 0.5 * point.size_px().x / point.slope_per_ndc().x.abs(),
        axes_per_pixel: settings.directions / 18,
        share_per_way: 9.0 / settings.directions as f32,
        gathers_color: 0,
        padding: 0,
    }
}

pub(crate) fn sweep(
    g: &mut Graph,
    view: &View,
    depth: &ImageHandle,
    surfaces: &ImageHandle,
    constants: SweepConstants,
) -> Sweep {
    let table = axes(&view.point, view.point.phase, &constants);
    // The same size in every phase, so that a steady frame allocates nothing.
    let records = (0..4).map(|phase| record_count(&axes(&view.point, phase, &constants))).fold(0, u32::max);
    let max_lines = table.iter().map(|axis| axis.line_count).fold(0, u32::max);
    let axes = g.upload("lsao axes", &table);
    let mut occluders = g.create_buffer("lsao occluders", u64::from(records) * 8);
    g.compute("lsao sweep", &shaders::LSAO_SWEEP)
        .read("view", &view.constants)
        .read("axes", &axes)
        .read("depth", depth)
        .read("surfaces", surfaces)
        .write("occluders", &mut occluders)
        .constants(constants)
        .dispatch([max_lines, table.len() as u32, 2]);
    Sweep { constants, axes, occluders }
}

/// Each phase turns the set by another quarter of the gap between axes.
pub(crate) fn axes(point: &Viewpoint, phase: u32, constants: &SweepConstants) -> Vec<SweepAxis> {
    let (count, size) = (9 * constants.axes_per_pixel, point.size_px());
    let mut table: Vec<SweepAxis> = Vec::with_capacity(count as usize);
    for index in 0..count {
        let along = Vec2::from_angle((index as f32 + (phase as f32 + 0.5) / 4.0) * PI / count as f32);
        let line_count = (along.perp().abs().dot(size) * constants.lines_per_px).ceil() as u32 + 1;
        // More at each end, for the jitter and for the steps on either side of a pixel at the edge.
        let step_count = (along.abs().dot(size) * constants.steps_per_px).ceil() as u32 + 5;
        let whole = along.perp() * (line_count - 1) as f32 * constants.line_spacing_px
            + along * step_count as f32 * constants.step_px;
        table.push(SweepAxis {
            along: along.into(),
            corner_px: (0.5 * (size - whole)).into(),
            line_count,
            step_count,
            first_record: record_count(&table),
            records_per_way: line_count * step_count,
        });
    }
    table
}

fn record_count(table: &[SweepAxis]) -> u32 {
    table.last().map_or(0, |last| last.first_record + 2 * last.records_per_way)
}
