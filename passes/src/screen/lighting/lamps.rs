//! Clustered light lists: which lamps reach each cell of the view frustum.

use glam::{Affine3A, UVec3, Vec3};
use kajo_gpu::BufferHandle;
use kajo_scene::Bounds;

use crate::light::lamp_data::LampData;
use crate::light::shadows::ShadowMaps;
use crate::screen::medium;
use crate::shaders::{self, CELL_COUNT, CLOSE_UP_CELLS, NO_SHADOW, SAMPLING_WORDS};
use crate::view::FrameContext;

/// What hlsl/lighting/lamps.hlsli reads, and the cells' bits.
pub(super) struct BinnedLamps {
    pub(super) lights: BufferHandle,
    pub(super) lamps: BufferHandle,
    pub(super) zones: BufferHandle,
    pub(super) profiles: BufferHandle,
    pub(super) bits: BufferHandle,
}

fn constants(cx: &FrameContext, lamp_count: u32, shadows: &ShadowMaps) -> shaders::Lights {
    let (close_up, settings) = (cx.world.close_up.as_ref(), cx.settings);
    let Bounds { min, max } =
        cx.drawables.close_up_bounds.transformed(&Affine3A::from_mat4(cx.view.point.scene_to_view));
    shaders::Lights {
        close_up_corner: min.into(),
        lamp_count,
        close_up_cell_m: ((max - min).max(Vec3::splat(1e-3)) / UVec3::from(CLOSE_UP_CELLS).as_vec3()).into(),
        slice_scale_m: medium::slice_scale_m(&settings.fog),
        close_up_gi: close_up.map_or(Vec3::ONE, |close_up| close_up.gi_multiplier).into(),
        close_up_sun: close_up.is_none_or(|close_up| !close_up.replaces_lights).into(),
        close_up_reflections: close_up.map_or(Vec3::ONE, |close_up| close_up.reflection_multiplier).into(),
        min_alpha: settings.lighting.least_roughness.powi(2),
        cascade_count: shadows.cascade_count,
        static_sun_view: shadows.static_sun_view.unwrap_or(NO_SHADOW),
        close_up_sun_view: shadows.close_up_sun_view.unwrap_or(NO_SHADOW),
        lamps_per_cell: settings.lighting.lamps_per_cell,
    }
}

/// Reports the overfull cells, if there are enough lamps for one.
pub(super) fn bin(cx: &mut FrameContext, data: &LampData, shadows: &ShadowMaps) -> BinnedLamps {
    let count = data.count();
    let close_up_cells =
        if cx.drawables.close_up_bounds.is_empty() { 0 } else { CLOSE_UP_CELLS.iter().product() };
    let (cell_count, words) = (CELL_COUNT + close_up_cells, count.div_ceil(32));
    let may_overfill = count > cx.settings.lighting.lamps_per_cell;
    let lights = constants(cx, count, shadows);
    let (g, view) = (&mut *cx.g, cx.view);
    let lights = g.upload("lights", &[lights]);
    let (lamps, zones, profiles) = (data.lamps.clone(), data.zones.clone(), data.profiles.clone());
    if count == 0 {
        return BinnedLamps { lights, lamps, zones, profiles, bits: g.upload::<u32>("lamp bits", &[]) };
    }
    // Room in steps, so that lamps coming into view seldom change the frame's shape.
    let mut bits = g.create_buffer(
        "lamp bits",
        u64::from(cell_count) * u64::from(words.next_power_of_two() + SAMPLING_WORDS) * 4,
    );
    g.compute("bin lamps", &shaders::BIN_LAMPS)
        .read("view", &view.constants)
        .read("lights", &lights)
        .read("lamps", &lamps)
        .write("lamp_bits", &mut bits)
        .constants(shaders::BinConstants { cell_count })
        .dispatch([cell_count, words, 1]);
    cx.report.recording.overflow = may_overfill.then(|| {
        let mut overflow = g.create_buffer("lamp overflow", 8);
        g.fill_buffer("bin lamps: clear overflow", &mut overflow, 0);
        g.compute("bin lamps: trim", &shaders::TRIM_LAMPS)
            .read("view", &view.constants)
            .read("lights", &lights)
            .read("lamps", &lamps)
            .modify("lamp_bits", &mut bits)
            .modify("overflow", &mut overflow)
            .dispatch([64 * cell_count, 1, 1]);
        g.read_back(&overflow)
    });
    BinnedLamps { lights, lamps, zones, profiles, bits }
}
