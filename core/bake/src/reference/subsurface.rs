//! Where the light that leaves skin went in: Burley's profile, from Christensen and Burley, "Approximate Reflectance
//! Profiles for Efficient Subsurface Scattering". It is normalized over the surfaces that a probe ray finds, so a thin
//! part gives no more light than it gets.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Vec2, Vec3};

use crate::sampling::frame_around;
use crate::trace::{Hit, Tracer};

/// In the widest channel's parameters, past which the profile is under 1% of its light.
const REACH: f32 = 16.0;

/// The density of the distance that light goes.
fn radial_density(radius_m: f32, scatter_m: Vec3) -> Vec3 {
    let slow = (-radius_m / (3.0 * scatter_m)).exp();
    (slow + slow * slow * slow) / (4.0 * scatter_m)
}

/// A point near `exit`, and the weight of its diffuse light.
pub(super) fn entry(tracer: &Tracer, exit: &Hit, scatter_m: Vec3, random: &mut Rng) -> (Hit, Vec3) {
    let mean_m = scatter_m[random.usize(..3)] * if random.f32() < 0.25 { 1.0 } else { 3.0 };
    let radius_m = -mean_m * (1.0 - random.f32()).ln();
    let density = radial_density(radius_m, scatter_m);
    let weight = density * 3.0 / density.element_sum();

    let (normal, reach_m) = (tracer.shading_normal(exit), REACH * scatter_m.max_element());
    let beside = frame_around(normal) * (Vec2::from_angle(TAU * random.f32()) * radius_m).extend(reach_m);
    let profile = |hit: Hit| {
        let distance_m = hit.position.distance(exit.position).max(1e-7);
        (hit, radial_density(distance_m, scatter_m) / distance_m + 1e-30)
    };
    let found = Vec::from_iter(
        tracer.same_surface_along(exit, exit.position + beside, -normal, 2.0 * reach_m).map(profile),
    );
    let total: Vec3 = found.iter().map(|(_, profile)| *profile).sum();
    let mut left = 3.0 * random.f32();
    let mut shares = found.iter().map(|&(hit, profile)| (hit, profile / total));
    let chosen = shares.find(|(_, share)| {
        left -= share.element_sum();
        left <= 0.0
    });
    chosen.map_or((*exit, weight), |(hit, share)| (hit, weight * share * 3.0 / share.element_sum()))
}
