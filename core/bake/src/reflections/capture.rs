//! Records the surfaces that a reflection probe sees.

use bytemuck::Zeroable;
use glam::{Vec2, Vec3};
use kajo_gi::layout::{CAPTURE_SIZE, Capture, SeenSurface};
use kajo_scene::Light;
use rayon::prelude::*;

use crate::edit::Changes;
use crate::sampling::{hash, lattice_point, unit_float};
use crate::trace::{Brdf, Tracer};
use crate::tuning::TUNING;

/// From the middle of a texel to its corners, at most.
const TEXEL_RAD: f32 = 0.04;

/// Whether it sends back towards a light far less than a matte surface of its albedo would.
fn is_mirror(brdf: &Brdf) -> bool {
    let slanted = Vec3::new(0.8, 0.0, 0.6);
    let lobes = brdf.seen_from(slanted);
    lobes.evaluate(slanted).0.element_sum() * std::f32::consts::PI
        < 0.1 * slanted.z * lobes.albedo.element_sum()
}

fn center_of(index: usize) -> Vec2 {
    Vec2::new((index % CAPTURE_SIZE) as f32, (index / CAPTURE_SIZE) as f32)
}

/// A texel's surface, and the largest channel of its own light.
fn texel(tracer: &Tracer, lamps: &[Light], from: Vec3, index: usize, rays: u32) -> (SeenSurface, f32) {
    let center = center_of(index);
    let (mut albedo, mut own_nits, mut hits, mut nearest) =
        (Vec3::ZERO, Vec3::ZERO, 0.0, (f32::MAX, Vec3::Z));
    let (mut sky_tint, mut is_emissive) = (Vec3::ZERO, false);
    for ray in 0..rays {
        let within =
            if ray == 0 { Vec2::ZERO } else { lattice_point(ray - 1, rays - 1, Vec2::splat(0.5)) - 0.5 };
        let way = Capture::direction(center + within);
        let Some(hit) = tracer.cast(from, way, f32::MAX) else {
            sky_tint += tracer.tint(from, way, f32::MAX);
            continue;
        };
        let brdf = tracer.brdf(&hit.intersection);
        let tint = tracer.tint(from, way, hit.distance());
        let (reflected, is_mirror) =
            (brdf.mean_albedo() * tint, (hits == 0.0 || !lamps.is_empty()) && is_mirror(&brdf));
        let random = unit_float(hash(index as u32 * rays + ray));
        let lamp_lux = tracer
            .sample_lamps(lamps, &hit, random)
            .filter(|_| !is_mirror)
            .map_or(Vec3::ZERO, |(way, lux)| lux * way.dot(hit.normal).max(0.0));
        let emitted_nits = tracer.emitted_nits(&hit.intersection, way);
        is_emissive |= emitted_nits != Vec3::ZERO;
        own_nits += emitted_nits * tint + reflected * lamp_lux / std::f32::consts::PI;
        albedo += reflected;
        hits += 1.0;
        // The texel is lit at one point. The central ray's is the one that surely lies on a surface.
        if hits == 1.0 {
            nearest = (hit.distance() * if is_mirror { -1.0 } else { 1.0 }, hit.normal);
        }
    }
    let (share, (distance_m, normal)) = (1.0 / f32::max(hits, 1.0), nearest);
    let own_nits = (own_nits * share).min(Vec3::splat(1e20));
    let seen = SeenSurface::new(distance_m, normal, albedo * share, 1.0 - hits / rays as f32, own_nits);
    match !is_emissive && sky_tint.min_element() < 0.97 * sky_tint.max_element() {
        true => (seen.with_sky_tint(sky_tint), 0.0),
        false => (seen, own_nits.max_element()),
    }
}

/// Its position is in tracer space.
pub(crate) fn capture(tracer: &Tracer, lamps: &[Light], position: Vec3, quality: f32) -> Capture {
    recapture(tracer, lamps, position, quality, None)
}

/// The same, with the texels of an earlier capture that no change is in, or can have shaded.
pub(super) fn recapture(
    tracer: &Tracer,
    lamps: &[Light],
    position: Vec3,
    quality: f32,
    earlier: Option<(&Capture, &Changes)>,
) -> Capture {
    let earlier = earlier.filter(|(_, changes)| !changes.have_emitters());
    let unchanged = |index: usize| {
        let (seen, changes) = earlier.map(|(capture, changes)| (capture.surfaces[index], changes))?;
        let (way, distance_m) = (Capture::direction(center_of(index)), seen.distance_m.to_f32().abs());
        let shades = |lamp: &Light| {
            let (point, (to_lamp, length_m)) =
                (position + way * distance_m, lamp.way_from(position + way * distance_m));
            let margin_m = TEXEL_RAD * distance_m + lamp.half_size_m().map_or(0.0, |half_m| half_m.length());
            length_m < lamp.reach_m() && changes.are_along(point, to_lamp, length_m, margin_m)
        };
        let is_changed = changes.are_along(position, way, f32::MAX, TEXEL_RAD * changes.farthest_m(position))
            || (seen.sky_share < 255 && lamps.iter().any(shades));
        (!is_changed).then(|| (seen, seen.own_light().max_element()))
    };
    let rays = (5.0 * quality).clamp(1.0, 32.0) as u32;
    let texels: Vec<(SeenSurface, f32)> = (0..CAPTURE_SIZE * CAPTURE_SIZE)
        .into_par_iter()
        .map(|index| unchanged(index).unwrap_or_else(|| texel(tracer, lamps, position, index, rays)))
        .collect();
    let mut distances: Vec<f32> = texels
        .iter()
        .filter(|(seen, _)| seen.sky_share < 255)
        .map(|(seen, _)| seen.distance_m.to_f32().abs())
        .collect();
    distances.sort_by(f32::total_cmp);

    let mut capture = Capture::zeroed();
    capture.position = position;
    capture.reach_m = distances
        .get(distances.len() * 99 / 100)
        .map_or(1.0, |far_m| far_m.clamp(1.0, TUNING.reflections.max_reach_m));
    capture.brightest_nits = texels.iter().map(|(_, nits)| *nits).fold(0.0, f32::max);
    capture.surfaces.iter_mut().zip(texels).for_each(|(surface, (seen, _))| *surface = seen);
    capture
}
