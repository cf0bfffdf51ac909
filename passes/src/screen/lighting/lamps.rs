//! Clustered light lists: which lamps reach each cell of the view frustum.

use glam::{Affine3A, UVec3, Vec3, Vec4};
use kajo_gpu::BufferHandle;
use kajo_scene::{Bounds, LightShape, Zone};

use crate::light::lamps::Lamp;
use crate::light::shadows::{LampShadow, ShadowMaps};
use crate::screen::medium;
use crate::shaders::{
    self, CELL_COUNT, CLOSE_UP_CELLS, HAS_CUBE_SHADOW, HAS_STATIC_SHADOW, IS_PROJECTOR, LIGHTS_CLOSE_UP,
    LIGHTS_SCENE, NO_SHADOW,
};
use crate::view::FrameContext;

/// What hlsl/lighting/lamps.hlsli reads, and the cells' bits.
pub(super) struct BinnedLamps {
    pub(super) lights: BufferHandle,
    pub(super) lamps: BufferHandle,
    pub(super) zones: BufferHandle,
    pub(super) bits: BufferHandle,
}

fn pack(
    cx: &FrameContext,
    lamp: &Lamp,
    shadow: &LampShadow,
    zones: &mut Vec<shaders::Region>,
) -> shaders::Lamp {
    let (light, first_zone) = (lamp.light, zones.len() as u32);
    let (axis, cone_scale, cone_offset) = light.cone();
    let lit = Zone::lit_by(cx.world.zones.values(), light);
    zones.extend(lit.iter().map(|region| cx.view.point.region(region, Zone::MARGIN_M, 0.0)));
    let edges = match light.shape {
        LightShape::Projector { size_m, feather_m, .. } => {
            Some([0, 1].map(|side| light.axes()[side].extend(0.5 * size_m[side]) / feather_m))
        }
        _ => None,
    };
    let flags = [
        (LIGHTS_SCENE, lamp.lights_scene),
        (LIGHTS_CLOSE_UP, lamp.lights_close_up),
        (IS_PROJECTOR, edges.is_some()),
        (HAS_CUBE_SHADOW, shadow.is_cube),
        (HAS_STATIC_SHADOW, shadow.is_static),
    ];
    let [across, upward] = edges.unwrap_or([Vec4::ZERO; 2]).map(Into::into);
    shaders::Lamp {
        position: (light.position - cx.view.point.position).into(),
        fades_per_m: light.fade_m().recip(),
        candela: light.candela.into(),
        exponent: light.attenuation_exponent,
        axis: axis.into(),
        near_m: light.near_m,
        cone_scale,
        cone_offset,
        flags: flags.iter().map(|&(flag, is_set)| flag * u32::from(is_set)).sum(),
        first_view: shadow.first_view.unwrap_or(NO_SHADOW),
        across,
        upward,
        first_zone,
        zone_count: lit.len() as u32,
        close_up_view: shadow.close_up_view.unwrap_or(NO_SHADOW),
        reach_m: light.reach_m(),
    }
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
pub(super) fn bin(cx: &mut FrameContext, lamps: &[Lamp], shadows: &ShadowMaps) -> BinnedLamps {
    let mut zones = Vec::new();
    let packed = Vec::from_iter(
        lamps.iter().zip(&shadows.lamps).map(|(lamp, shadow)| pack(cx, lamp, shadow, &mut zones)),
    );
    let count = packed.len() as u32;
    let lights = constants(cx, count, shadows);
    let (g, view) = (&mut *cx.g, cx.view);
    let lights = g.upload("lights", &[lights]);
    let (lamps, zones) = (g.upload("lamps", &packed), g.upload("lamp zones", &zones));
    if count == 0 {
        return BinnedLamps { lights, lamps, zones, bits: g.upload::<u32>("lamp bits", &[]) };
    }
    let close_up_cells =
        if cx.drawables.close_up_bounds.is_empty() { 0 } else { CLOSE_UP_CELLS.iter().product() };
    let (cell_count, words) = (CELL_COUNT + close_up_cells, count.div_ceil(32));
    // Room in steps, so that lamps coming into view seldom change the frame's shape.
    let mut bits =
        g.create_buffer("lamp bits", u64::from(cell_count) * u64::from(words.next_power_of_two()) * 4);
    g.compute("bin lamps", &shaders::BIN_LAMPS)
        .read("view", &view.constants)
        .read("lights", &lights)
        .read("lamps", &lamps)
        .write("lamp_bits", &mut bits)
        .constants(shaders::BinConstants { cell_count })
        .dispatch([cell_count, words, 1]);
    cx.report.recording.overflow = (count > cx.settings.lighting.lamps_per_cell).then(|| {
        let mut overflow = g.create_buffer("lamp overflow", 8);
        g.fill_buffer("bin lamps: clear overflow", &mut overflow, 0);
        g.compute("bin lamps: trim", &shaders::TRIM_LAMPS)
            .read("view", &view.constants)
            .read("lights", &lights)
            .read("lamps", &lamps)
            .modify("lamp_bits", &mut bits)
            .modify("overflow", &mut overflow)
            .constants(shaders::BinConstants { cell_count })
            .dispatch([cell_count, 1, 1]);
        g.read_back(&overflow)
    });
    BinnedLamps { lights, lamps, zones, bits }
}
