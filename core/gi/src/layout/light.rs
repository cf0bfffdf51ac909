//! Light over the normal's direction, as a quadratic polynomial, and its packing.

use glam::Vec3;

/// Spherical harmonics up to band 2 have this many terms.
pub const TERMS: usize = 9;

/// The RGB coefficients of irradiance over π, for [`harmonic_basis`].
pub type Harmonics = [Vec3; TERMS];

/// The harmonics at a unit vector, without their constant factors.
pub fn harmonic_basis(n: Vec3) -> [f32; TERMS] {
    [1.0, n.x, n.y, n.z, n.x * n.y, n.y * n.z, n.z * n.x, n.x * n.x - n.z * n.z, 1.5 * n.y * n.y - 0.5]
}

/// The exponent of 1, in half stops. Three words have six bits for it, and longer runs have eight.
fn exponent_bias(words: usize) -> f32 {
    if words == 3 { 56.0 } else { 160.0 }
}

/// Three signed 10-bit values a word. The top two bits of the first words hold a shared exponent.
pub fn pack_light<const N: usize>(values: [Vec3; N]) -> [u32; N] {
    let largest = values.iter().fold(0.0, |most: f32, value| most.max(value.abs().max_element()));
    let highest = ((1 << (2 * N.min(4))) - 1) as f32;
    let exponent = (2.0 * largest.log2() + exponent_bias(N)).ceil().clamp(0.0, highest);
    let step = (0.5 * (exponent - exponent_bias(N))).exp2() / 511.0;
    std::array::from_fn(|word| {
        let codes = (values[word] / step).round().clamp(Vec3::splat(-511.0), Vec3::splat(511.0));
        let codes = codes.as_ivec3().as_uvec3() & 1023;
        codes.x | codes.y << 10 | codes.z << 20 | (exponent as u32 >> (2 * word) & 3) << 30
    })
}

/// The inverse of [`pack_light`], on the first `N` of `words`.
pub fn unpack_light<const N: usize>(words: &[u32]) -> [Vec3; N] {
    let exponent: u32 = (0..N.min(4)).map(|word| words[word] >> 30 << (2 * word)).sum();
    let step = (0.5 * (exponent as f32 - exponent_bias(N))).exp2() / 511.0;
    std::array::from_fn(|word| {
        Vec3::from([22, 12, 2].map(|shift| ((words[word] << shift) as i32 >> 22) as f32)) * step
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_light_of_any_strength_to_a_part_in_700() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut value =
            |scale: f32| (Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0) * scale;
        for power in -20..12 {
            let scale = 10f32.powi(power);
            let values: Harmonics = std::array::from_fn(|_| value(scale));
            let unpacked = unpack_light::<TERMS>(&pack_light(values));
            assert!(values.iter().zip(unpacked).all(|(a, b)| a.abs_diff_eq(b, scale / 700.0)), "{scale}");
        }
        let grey = [value(1e-4), value(1e-4), value(1e-4)];
        assert!(unpack_light::<3>(&pack_light(grey))[2].abs_diff_eq(grey[2], 1e-4 / 700.0));
        assert_eq!(unpack_light::<3>(&pack_light([Vec3::ZERO; 3])), [Vec3::ZERO; 3]);
    }
}
