//! The line sweep, beside GTAO with as many samples as it needs to be as near to ray-traced occlusion.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};
use kajo::DebugView;
use kajo_bake::RayCaster;
use kajo_command::Result;

use super::Comparison;
use super::bench::{Bench, PassOverride, Variant, mean};
use crate::shaders::GTAO;

const RANGE_M: f32 = 2.0;
const TRACED_PIXELS: u32 = 4000;
const RAYS: u32 = 256;
/// Each method gets the best of these multiples of the range for its own falloff.
const RANGE_FACTORS: [f32; 7] = [0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8];
/// Slices, and steps on each side, from the cheapest.
const GTAO_PRESETS: [[f32; 2]; 9] =
    [[1., 2.], [1., 4.], [1., 6.], [2., 4.], [2., 6.], [2., 8.], [3., 8.], [3., 12.], [4., 16.]];

pub(super) fn compare(bench: &mut Bench) -> Result<Comparison> {
    let traced = traced(bench)?;
    let error =
        |picture: &[Vec3]| mean(traced.iter().map(|&(pixel, open)| (picture[pixel].x - open).powi(2))).sqrt();
    let mut base = bench.bare(&["lsao sweep", "lsao gather"]);
    (base.settings.view, base.settings.occlusion.enabled) = (DebugView::Ao, true);
    let sweep_with = |factor: f32| {
        let mut variant = base.clone();
        variant.settings.occlusion.range_m = RANGE_M * factor;
        variant
    };
    // The library lengthens its range by 1.8, for the same reason that GTAO needs it.
    let gtao_with = |[slices, steps]: [f32; 2], factor: f32| {
        let pass_override = PassOverride {
            pass: "lsao gather",
            program: &GTAO,
            choice: [slices, steps, 1.8 * RANGE_M * factor, 0.0],
        };
        Variant { overrides: vec![pass_override], passes: &["lsao gather"], ..base.clone() }
    };
    let (once, shot) = (bench.still(1), bench.still(5));
    let error_of = |bench: &mut Bench, variant: &Variant| {
        bench.render(variant, &once).map(|rendered| error(&rendered.0))
    };
    let best_factor = |bench: &mut Bench, way_with: &dyn Fn(f32) -> Variant| -> Result<f32> {
        let mut best = (f64::INFINITY, 1.0);
        for factor in RANGE_FACTORS {
            let error = error_of(bench, &way_with(factor))?;

            best = if error < best.0 { (error, factor) } else { best };
        }
        Ok(best.1)
    };

    let factor = best_factor(bench, &sweep_with)?;
    let sweep = bench.row("line sweep and gather", &sweep_with(factor), &shot, error)?;
    let factor = best_factor(bench, &|factor| gtao_with(GTAO_PRESETS[5], factor))?;
    let mut rung = 0;
    while rung + 1 < GTAO_PRESETS.len()
        && error_of(bench, &gtao_with(GTAO_PRESETS[rung], factor))? > sweep.error
    {
        rung += 1;
    }
    let name = format!("GTAO, {} slices of {} steps a side", GTAO_PRESETS[rung][0], GTAO_PRESETS[rung][1]);
    let gtao = bench.row(&name, &gtao_with(GTAO_PRESETS[rung], factor), &shot, error)?;
    let [slices, steps] = GTAO_PRESETS[GTAO_PRESETS.len() - 1];
    let floor = bench.row(
        &format!("GTAO, {slices} slices of {steps} steps a side"),
        &gtao_with([slices, steps], factor),
        &once,
        error,
    )?;
    let matched = if gtao.error <= sweep.error {
        "at the same error"
    } else {
        "at its best, whose error is still larger"
    };
    let findings = vec![format!("the sweep is {} than GTAO {matched}", super::speed_up(&sweep, &gtao))];
    let error = format!("root mean square, against ray-traced occlusion with a range of {RANGE_M} m");
    Ok(Comparison { name: "occlusion", error, rows: vec![sweep, gtao, floor], findings })
}

/// Some pixels, each with the cosine-weighted share of its rays that is open. A hit at distance d closes
/// 1 / (1 + (d / range)²)² of its ray.
fn traced(bench: &Bench) -> Result<Vec<(usize, f32)>> {
    let (caster, size) = (RayCaster::new(&bench.open.scene)?, glam::UVec2::from(bench.size).as_vec2());
    let lattice = |index: u32, count: u32| {
        Vec2::new((index as f32 + 0.5) / count as f32, (index as f32 * 0.618_034).fract())
    };
    let trace = |index: u32| {
        let pixel = (lattice(index, TRACED_PIXELS) * size).floor().min(size - 1.0);
        let (origin, direction) = bench.open.camera.ray((pixel + 0.5) / size, size.x / size.y);
        let hit = caster.cast(origin, direction)?;
        let point = origin + direction * hit.distance_m * 0.9999 + hit.normal * 1e-3;
        let (tangent, bitangent) = hit.normal.any_orthonormal_pair();
        let closed = (0..RAYS).map(|ray| {
            let random = lattice(ray, RAYS);
            let disc = Vec2::from_angle(TAU * random.y) * random.x.sqrt();
            let direction = tangent * disc.x + bitangent * disc.y + hit.normal * (1.0 - random.x).sqrt();
            caster
                .cast(point, direction)
                .map_or(0.0, |hit| (1.0 + (hit.distance_m / RANGE_M).powi(2)).powi(-2))
        });
        Some((pixel.y as usize * bench.size[0] as usize + pixel.x as usize, 1.0 - mean(closed) as f32))
    };
    Ok((0..TRACED_PIXELS).filter_map(trace).collect())
}
