//! Rayleigh and aerosol scattering, marched along the view ray. hlsl/sky/atmosphere.hlsli is its twin.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::Vec3;

const SOLAR_LUX: f32 = 133_000.0;
const EARTH_RADIUS_KM: f32 = 6360.0;
const ATMOSPHERE_KM: f32 = 60.0;
const AIR_HEIGHT_KM: f32 = 8.0;
const AIR_SCATTERING_PER_KM: Vec3 = Vec3::new(0.0058, 0.0135, 0.0331);
/// Ozone is spread like the air, with its real total depth.
const OZONE_ABSORPTION_PER_KM: Vec3 = Vec3::new(0.0022, 0.0035, 0.00016);
const MIE_HEIGHT_KM: f32 = 1.2;
const MIE_EXTINCTION_PER_KM: f32 = 0.05;
const MIE_ALBEDO: f32 = 0.9;
const MIE_ANISOTROPY: f32 = 0.72;
const GROUND_ALBEDO: f32 = 0.2;
const STEPS: u32 = 24;

type Named<T> = &'static [(&'static str, T)];

/// The constants above, for hlsl/sky/constants.hlsli: scalars, colours, and the count of steps.
#[doc(hidden)]
pub const ATMOSPHERE_CONSTANTS: (Named<f32>, Named<Vec3>, u32) = (
    &[
        ("SOLAR_LUX", SOLAR_LUX),
        ("EARTH_RADIUS_KM", EARTH_RADIUS_KM),
        ("ATMOSPHERE_KM", ATMOSPHERE_KM),
        ("AIR_HEIGHT_KM", AIR_HEIGHT_KM),
        ("MIE_HEIGHT_KM", MIE_HEIGHT_KM),
        ("MIE_EXTINCTION_PER_KM", MIE_EXTINCTION_PER_KM),
        ("MIE_ALBEDO", MIE_ALBEDO),
        ("MIE_ANISOTROPY", MIE_ANISOTROPY),
        ("GROUND_ALBEDO", GROUND_ALBEDO),
    ],
    &[("AIR_SCATTERING_PER_KM", AIR_SCATTERING_PER_KM), ("OZONE_ABSORPTION_PER_KM", OZONE_ABSORPTION_PER_KM)],
    STEPS,
);

/// Kilometres of sea-level medium between a height and space, by an approximate Chapman function.
fn column_km(scale_height_km: f32, height_km: f32, cos_zenith: f32) -> f32 {
    let ground = EARTH_RADIUS_KM / scale_height_km;
    let height = height_km / scale_height_km;
    let grazing = (FRAC_PI_2 * (ground + height)).sqrt();
    let upward = grazing / ((grazing - 1.0) * cos_zenith.abs() + 1.0) * (-height).exp();
    if cos_zenith >= 0.0 {
        return scale_height_km * upward;
    }
    let lowest = (1.0 - cos_zenith * cos_zenith).max(0.0).sqrt() * (ground + height);
    scale_height_km * (2.0 * grazing * (ground - lowest).min(20.0).exp() - upward)
}

fn transmittance(height_km: f32, cos_zenith: f32) -> Vec3 {
    let air =
        (AIR_SCATTERING_PER_KM + OZONE_ABSORPTION_PER_KM) * column_km(AIR_HEIGHT_KM, height_km, cos_zenith);
    (-air - MIE_EXTINCTION_PER_KM * column_km(MIE_HEIGHT_KM, height_km, cos_zenith)).exp()
}

/// Light that has scattered before, as a luminance from all around, per lux of sunlight: what the
/// upper air has scattered down, plus what the ground sends back.
fn ambient(sun_height: f32) -> Vec3 {
    let scattered = Vec3::ONE - (-AIR_SCATTERING_PER_KM * AIR_HEIGHT_KM * 2.0).exp();
    let bounced = GROUND_ALBEDO * sun_height.max(0.0);
    transmittance(2.0 * AIR_HEIGHT_KM, sun_height) * (scattered * (0.3 + 0.7 * sun_height.max(0.0)) + bounced)
        / (2.0 * PI)
}

pub(super) fn sun_lux(sun: Vec3) -> Vec3 {
    if sun.y < 0.0 { Vec3::ZERO } else { SOLAR_LUX * transmittance(0.0, sun.y) }
}

/// The luminance in cd/m² seen along `view`, without the sun's disc.
pub(super) fn radiance(view: Vec3, sun: Vec3) -> Vec3 {
    let up = view.y.max(0.0);
    let cos_angle = view.dot(sun);
    let air_phase = 3.0 / (16.0 * PI) * (1.0 + cos_angle * cos_angle);
    let g = MIE_ANISOTROPY;
    let mie_phase = (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * cos_angle).powf(1.5));
    let ambient = ambient(sun.y);
    let rise = EARTH_RADIUS_KM * up;
    let length_km = (rise * rise + ATMOSPHERE_KM * (2.0 * EARTH_RADIUS_KM + ATMOSPHERE_KM)).sqrt() - rise;

    let (mut gathered, mut through) = (Vec3::ZERO, Vec3::ONE);
    for step in 0..STEPS {
        // Cubic spacing resolves the thin aerosol layer near the eye.
        let [from, to] = [step, step + 1].map(|edge| length_km * (edge as f32 / STEPS as f32).powi(3));
        let along = 0.5 * (from + to);
        let height_km = along * up + along * along * (1.0 - up * up) / (2.0 * EARTH_RADIUS_KM);
        let sun_height = (EARTH_RADIUS_KM * sun.y + along * cos_angle) / (EARTH_RADIUS_KM + height_km);
        let sunlight = transmittance(height_km, sun_height.clamp(-1.0, 1.0));
        let air = (-height_km / AIR_HEIGHT_KM).exp();
        let aerosol = MIE_EXTINCTION_PER_KM * (-height_km / MIE_HEIGHT_KM).exp();
        let source = AIR_SCATTERING_PER_KM * air * (sunlight * air_phase + ambient)
            + MIE_ALBEDO * aerosol * (sunlight * mie_phase + ambient);
        let extinction = (AIR_SCATTERING_PER_KM + OZONE_ABSORPTION_PER_KM) * air + aerosol;
        let passed = (-extinction * (to - from)).exp();
        gathered += through * source * (Vec3::ONE - passed) / extinction;
        through *= passed;
    }
    let ground = GROUND_ALBEDO * (sun_lux(sun) / SOLAR_LUX * sun.y / PI + ambient);
    // Far ground fades into the horizon by aerial perspective.
    SOLAR_LUX * ground.lerp(gathered, (view.y.min(0.0) * 25.0).exp())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Sky, Sun, luminance};

    #[test]
    fn the_column_matches_a_brute_force_integral() {
        for (height, cos_zenith) in [(0.0, 1.0), (0.0, 0.5), (0.0, 0.0), (20.0, -0.03)] {
            let radius: f64 = f64::from(EARTH_RADIUS_KM) + height;
            let exact: f64 = (0..30_000)
                .map(|step| (f64::from(step) + 0.5) * 0.05)
                .map(|km| (radius * radius + 2.0 * radius * km * cos_zenith + km * km).sqrt())
                .map(|from_center| 0.05 * (-(from_center - 6360.0) / 8.0).exp())
                .sum();
            let ours = f64::from(column_km(8.0, height as f32, cos_zenith as f32));
            assert!((ours / exact - 1.0).abs() < 0.15, "{ours} km against {exact} at cos {cos_zenith}");
        }
    }

    #[test]
    fn a_high_sun_and_its_sky_give_daylight_levels() {
        let sun = Sun::daylight(Vec3::new(0.5, 0.866, 0.0));
        let sky_lux = luminance(Sky::Clear.to_image(&sun).irradiance(Vec3::Y));
        assert!((90_000.0..115_000.0).contains(&luminance(sun.lux)), "{}", sun.lux);
        assert!((10_000.0..22_000.0).contains(&sky_lux), "{sky_lux}");
        let zenith = radiance(Vec3::new(-0.5, 0.866, 0.0), sun.direction);
        assert!(zenith.z > 1.5 * zenith.x, "{zenith} is not blue");
    }

    #[test]
    fn a_setting_sun_is_red_and_night_is_dark() {
        let low = sun_lux(Vec3::new(1.0, 0.05, 0.0).normalize());
        assert!(low.x > 3.0 * low.z, "{low}");
        let night = radiance(Vec3::Y, Vec3::NEG_Y);
        assert!(night.is_finite() && night.max_element() < 1e-3, "{night}");
    }
}
