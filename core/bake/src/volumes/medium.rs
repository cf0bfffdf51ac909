//! What fog does to the volumes besides dimming their rays: it scatters lamps' light in, and takes from the sunlight.

use glam::{Quat, Vec2, Vec3, Vec4};
use kajo_gi::layout::volumes::AmbientCube;
use kajo_gi::layout::{CAPTURE_SIZE, Capture};

use super::project::add_ray;
use crate::sampling::{lattice_point, sphere_direction};
use crate::trace::medium::{in_scattered_nits, reach_of, transmittance};
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// The lamps' light that the fog scatters to a cube, whose axes are turned by `rotation`.
pub(super) fn in_scattered(whole: &WholeScene, center: Vec3, rotation: Quat) -> AmbientCube {
    let (tracer, lamps) = (&whole.tracer, &whole.emitters.lamps);
    if tracer.medium.is_clear() || lamps.is_empty() {
        return [Vec3::ZERO; 6];
    }
    let (rays, mut sides) =
        ((TUNING.medium.rays_per_cube * whole.settings.quality).clamp(128.0, 2048.0) as u32, [Vec4::ZERO; 6]);
    for direction in (0..rays).map(|ray| sphere_direction(lattice_point(ray, rays, Vec2::splat(0.5)))) {
        let way = rotation * direction;
        let reach = reach_of(&tracer.cast(center, way, f32::MAX));
        add_ray(&mut sides, direction, in_scattered_nits(tracer, lamps, center, way, reach));
    }
    sides.map(|side| side.truncate() / side.w)
}

/// How much too bright each of a probe's texels is rendered, as its renderer takes the sun to be above the fog.
/// `unbounced` is what it shows with no GI.
pub(super) fn absorbed_sunlight(
    whole: &WholeScene,
    to_sun: Vec3,
    capture: &Capture,
    unbounced: &[Vec3],
) -> Vec<Vec3> {
    let absorbed = |index: usize| {
        let (seen, texel) = (&capture.surfaces[index], [index % CAPTURE_SIZE, index / CAPTURE_SIZE]);
        if seen.sky_share > 0 {
            return Vec3::ZERO;
        }
        let direction = Capture::direction(Vec2::from(texel.map(|axis| axis as f32)));
        let point = capture.position + direction * seen.distance_m.to_f32().abs();
        (unbounced[index] - seen.own_light()).max(Vec3::ZERO)
            * (1.0 - transmittance(&whole.tracer, point, to_sun, f32::MAX))
    };
    (0..unbounced.len()).map(absorbed).collect()
}
