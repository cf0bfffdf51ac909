//! Interference in a thin film, after Belcour and Barla, "A Practical Extension to Microfacet Theory for the Modeling
//! of Varying Iridescence", as KHR_materials_iridescence simplifies it. hlsl/materials/film.hlsli is its twin.

use std::f32::consts::{PI, TAU};

use glam::{Mat3, Vec3};

use super::ggx::grazing_share;

/// To Rec. 709, with each row scaled so that an even spectrum is white.
const FROM_XYZ: Mat3 =
    Mat3::from_cols_array(&[2.6897, -1.0221, 0.0612, -1.2759, 1.9783, -0.2245, -0.4138, 0.0438, 1.1633]);

/// The colour of a spectrum that is a cosine of the wavenumber. Each colour matching function is a Gaussian or two.
fn fringe_color(path_nm: f32, shift: Vec3) -> Vec3 {
    let turns = TAU * path_nm;
    let band = |shift: f32, per_nm: f32, variance: f32| {
        (per_nm * turns + shift).cos() * (-variance * turns * turns).exp()
    };
    let x = 0.846 * band(shift.x, 1.6810e-3, 4.3278e-9) + 0.154 * band(shift.x, 2.2399e-3, 4.5282e-9);
    FROM_XYZ * Vec3::new(x, band(shift.y, 1.7953e-3, 9.3046e-9), band(shift.z, 2.2084e-3, 6.6121e-9))
}

/// The reflectance at normal incidence with which Schlick's Fresnel gives, at this cosine, what the filmed surface does.
pub(super) fn filmed_reflectance(bare: Vec3, ior: f32, thickness_nm: f32, cosine: f32) -> Vec3 {
    let schlick = |facing: Vec3, cosine: f32| facing.lerp(Vec3::ONE, grazing_share(cosine));
    let inner_cosine = (1.0 - (1.0 - cosine * cosine) / (ior * ior)).max(0.0).sqrt();
    let root = bare.min(Vec3::splat(0.9999)).map(f32::sqrt);
    let base_ior = (1.0 + root) / (1.0 - root);
    let top = schlick(Vec3::splat(((ior - 1.0) / (ior + 1.0)).powi(2)), cosine);
    let bottom = schlick(((base_ior - ior) / (base_ior + ior)).map(|ratio| ratio * ratio), inner_cosine);
    // Between the two reflections of a round trip, only the one from a denser base turns the wave over.
    let shift = base_ior.map(|base| if base < ior { 0.0 } else { PI });
    let round_trip = (top * bottom).clamp(Vec3::splat(1e-5), Vec3::splat(0.9999));
    let from_below = (1.0 - top) * (1.0 - top) * bottom / (1.0 - round_trip);
    let (mut reflected, mut amplitude) = (top + from_below, from_below - (1.0 - top));
    for order in [1.0, 2.0] {
        amplitude *= round_trip.map(f32::sqrt);
        reflected +=
            2.0 * amplitude * fringe_color(order * 2.0 * ior * thickness_nm * inner_cosine, order * shift);
    }
    let grazing = grazing_share(cosine).min(0.99);
    let filmed = ((reflected - grazing) / (1.0 - grazing)).clamp(Vec3::ZERO, Vec3::ONE);
    // A film of no thickness is none.
    bare.lerp(filmed, (thickness_nm / 10.0).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_wave_cancels_green_and_a_half_wave_leaves_it_as_it_was() {
        // Airy's formula at 555 nm, for a film whose index is the root of the glass's.
        let (bare, ior) = (Vec3::splat(0.04), 1.5_f32.sqrt());
        let green = |waves: f32| filmed_reflectance(bare, ior, waves * 555.0 / ior, 1.0).y;
        assert!(green(0.25) < 0.002 && (green(0.5) - 0.04).abs() < 0.004, "{} {}", green(0.25), green(0.5));
    }
}
