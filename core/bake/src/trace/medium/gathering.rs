//! Fog along gathering rays. It absorbs, and it scatters lamps' light in. Any other light that it scatters is taken to go on.

use fastrand::Rng;
use glam::Vec3;
use kajo_scene::{Light, luminance};

use crate::sampling::{hash, unit_float};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// Of absorption alone, as scattered light is taken to go on.
pub(crate) fn transmittance(tracer: &Tracer, from: Vec3, direction: Vec3, reach: f32) -> f32 {
    match tracer.medium.is_clear() {
        true => 1.0,
        false => (-tracer.medium.depth(from, direction, reach, |albedo| 1.0 - luminance(albedo))).exp(),
    }
}

/// The same, in the colour that glass gives it.
pub(crate) fn tinted_transmittance(tracer: &Tracer, from: Vec3, direction: Vec3, reach: f32) -> Vec3 {
    tracer.tint(from, direction, reach) * transmittance(tracer, from, direction, reach)
}

pub(crate) fn reach_of(hit: &Option<Hit>) -> f32 {
    hit.as_ref().map_or(f32::MAX, |hit| hit.distance())
}

/// A ray's hit, unless the fog happens to absorb it. Rays carry no weight, so a share of them is dropped.
pub(crate) fn unless_absorbed(tracer: &Tracer, from: Vec3, direction: Vec3, hit: Option<Hit>) -> Option<Hit> {
    let chance = |hit: &Hit| unit_float(hash(hit.distance().to_bits() ^ hash(direction.x.to_bits())));
    hit.filter(|hit| {
        tracer.medium.is_clear() || chance(hit) < transmittance(tracer, from, direction, hit.distance())
    })
}

/// An estimate of the lamps' light that the fog scatters back along a ray.
pub(crate) fn in_scattered_nits(
    tracer: &Tracer,
    lamps: &[Light],
    from: Vec3,
    direction: Vec3,
    reach: f32,
) -> Vec3 {
    if tracer.medium.is_clear() || lamps.is_empty() {
        return Vec3::ZERO;
    }
    let seed = [from.x, from.y, from.z, direction.x, direction.y]
        .iter()
        .fold(0, |seed, part| hash(seed ^ part.to_bits()));
    let mut random = Rng::with_seed(u64::from(seed) << 32 | u64::from(hash(seed)));
    let mut glow = || {
        let scattering = tracer.medium.scatter(from, direction, reach, &mut random)?;
        let point = from + direction * scattering.distance;
        let lamp = tracer.sample_lamps_from(lamps, point, |_| point, random.f32())?;
        Some(scattering.albedo * tracer.medium.fog.phase(lamp.direction.dot(direction)) * lamp.lux)
    };
    // Thin fog stops few rays, so each is tried until about one stop is to be expected.
    let tries = (1.0 / (1.0 - tracer.medium.transmittance(from, direction, reach)))
        .clamp(1.0, TUNING.medium.max_scattering_tries)
        .ceil();
    (0..tries as u32).filter_map(|_| glow()).sum::<Vec3>() / tries
}
