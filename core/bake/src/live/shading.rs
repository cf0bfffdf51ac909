//! What each surfel is made of, and which lamps and parts of the sky it sees.

use std::f32::consts::FRAC_PI_2;
use std::sync::LazyLock;

use glam::{Vec2, Vec3};
use kajo_gi::layout::bins;
use kajo_gi::layout::live::{SURFEL_LAMPS, Surfel, pack_weighted};
use kajo_scene::{Light, luminance};

use super::surfels::Patch;
use crate::sampling::frame_around;
use crate::trace::{Hit, Occluders, Tracer};
use crate::tuning::TUNING;

pub(super) static BINS: LazyLock<Vec<bins::Bin>> = LazyLock::new(bins::all);

/// A baked lamp.
pub(super) struct UnitLamp {
    /// Of one candela, in tracer space, and not faded out by being that dim.
    pub light: Light,
    pub candela: Vec3,
}

/// `normal` is zero in the air.
pub(super) fn open_bins(tracer: &Tracer, point: Vec3, normal: Vec3) -> [u32; bins::COUNT / 32] {
    let mut words = [0; bins::COUNT / 32];
    let faced = Vec::from_iter((0..bins::COUNT).filter(|&bin| BINS[bin].direction.dot(normal) >= 0.0));
    let rays = Vec::from_iter(faced.iter().map(|&bin| [point, BINS[bin].direction]));
    for (bin, is_open) in faced.into_iter().zip(tracer.escape(&rays, &mut Occluders::default())) {
        words[bin / 32] |= u32::from(is_open) << (bin % 32);
    }
    words
}

fn bytes(color: Vec3, last: f32) -> [u8; 4] {
    color.extend(last).to_array().map(|share| (share * 255.0).round() as u8)
}

/// All of a surfel but its material's index and its probes.
pub(super) fn shade(tracer: &Tracer, lamps: &[UnitLamp], patch: &Patch, size_m: f32) -> Surfel {
    let mean = |value: &dyn Fn(&Hit) -> Vec3| {
        patch.samples.iter().map(value).sum::<Vec3>() / patch.samples.len() as f32
    };
    let albedo =
        mean(&|hit| tracer.brdf(&hit.intersection).mean_albedo()).min(Vec3::splat(TUNING.live.max_albedo));
    let along_surface = |turn: u8| {
        frame_around(patch.normal) * Vec2::from_angle(0.5 * FRAC_PI_2 * f32::from(turn)).extend(0.0)
    };
    let free = |turn| {
        tracer.cast(patch.position, along_surface(turn), size_m).map_or(1.0, |hit| hit.distance() / size_m)
    };
    let emission = |hit: &Hit| match tracer.material_at(&hit.intersection).has_stand_ins {
        true => Vec3::ZERO,
        false => tracer.emission_factor(&hit.intersection, hit.is_front),
    };
    Surfel {
        albedo: bytes(albedo, (0..8).map(free).fold(1.0, f32::min)),
        emission: bytes(mean(&emission), 0.0),
        lamps: brightest_lamps(tracer, lamps, patch, size_m),
        open_bins: open_bins(tracer, patch.position, patch.normal),
        ..Surfel::default()
    }
}

/// A lamp's shadow is tested at the surfel's own point, from which movers are tested too.
fn brightest_lamps(tracer: &Tracer, lamps: &[UnitLamp], patch: &Patch, size_m: f32) -> [u32; SURFEL_LAMPS] {
    let unshadowed = |lamp: &Light| {
        let at = |hit: &Hit| {
            let (way, distance_m) = lamp.way_from(hit.position);
            // Each sample stands for a disc, whose light is finite however near the lamp is.
            let softness =
                distance_m.powi(2) / (distance_m.powi(2) + 0.1 * size_m.powi(2) / patch.samples.len() as f32);
            luminance(lamp.lux_at(hit.position)) * way.dot(hit.normal).max(0.0) * softness
        };
        patch.samples.iter().map(at).sum::<f32>() / patch.samples.len() as f32
    };
    let near = (0..)
        .zip(lamps)
        .filter(|(_, lamp)| lamp.light.position.distance(patch.position) < lamp.light.reach_m() + size_m);
    let mut lit = Vec::from_iter(
        near.map(|(index, lamp)| (index, lamp, unshadowed(&lamp.light))).filter(|lit| lit.2 > 1e-7),
    );
    lit.sort_by(|a, b| (b.2 * luminance(b.1.candela)).total_cmp(&(a.2 * luminance(a.1.candela))));
    let mut seen = lit.into_iter().filter_map(|(index, lamp, lux)| {
        let passed = tracer.lamp_transmittance(&lamp.light, patch.position);
        (passed > 0.0).then(|| pack_weighted(index, lux * passed))
    });
    std::array::from_fn(|_| seen.next().unwrap_or(0))
}
