//! The moon's light and its disc. hlsl/sky/moon.hlsli is its twin.

use std::f32::consts::PI;

use glam::Vec3;

use super::atmosphere;

/// The full moon's illuminance over the sun's.
const FULL_SHARE: f32 = 2.4e-6;
const RADIUS_RAD: f32 = 0.0045;

/// Its illuminance over the sun's, by Allen's phase law in "Astrophysical Quantities".
pub(super) fn share(sun: Vec3, moon: Vec3) -> f32 {
    let phase_deg = sun.angle_between(-moon).to_degrees();
    FULL_SHARE * 10_f32.powf(-0.4 * (0.026 * phase_deg + 4e-9 * phase_deg.powi(4)))
}

/// The luminance of its sunlit part, which is even.
pub(super) fn lit_nits(sun: Vec3, moon: Vec3) -> Vec3 {
    let lit_share = (0.5 - 0.5 * sun.dot(moon)).max(0.02);
    atmosphere::sun_lux(moon) * share(sun, moon) / (PI * RADIUS_RAD * RADIUS_RAD * lit_share)
}

pub(super) fn disc_nits(view: Vec3, sun: Vec3, moon: Vec3) -> Vec3 {
    let offset = (view - moon) / RADIUS_RAD;
    let inside = 1.0 - offset.length_squared();
    let is_lit = inside > 0.0 && sun.dot(offset - moon * inside.sqrt()) > 0.0;
    if is_lit { lit_nits(sun, moon) } else { Vec3::ZERO }
}

#[cfg(test)]
mod tests {
    use crate::{Sky, luminance};

    use super::*;

    #[test]
    fn moonlight_has_its_measured_levels_and_its_disc_gives_as_much() {
        let moon = Vec3::new(0.6, 0.8, 0.0);
        let (full, half) = (-moon, Vec3::new(0.8, -0.6, 0.0));
        let light = |sun| luminance(Sky::Moonlit { sun, moon }.main_light().unwrap().lux);
        assert!((0.2..0.3).contains(&light(full)) && (0.08..0.1).contains(&(light(half) / light(full))));
        for sun in [full, half] {
            let step = |index: usize| (index as f32 - 49.5) * 1e-4;
            let view =
                |index: usize| (moon + half * step(index % 100) + Vec3::Z * step(index / 100)).normalize();
            let lux: Vec3 = (0..10_000).map(|index| disc_nits(view(index), sun, moon) * 1e-8).sum();
            assert!((luminance(lux) / light(sun) - 1.0).abs() < 0.03, "{lux}");
        }
    }
}
