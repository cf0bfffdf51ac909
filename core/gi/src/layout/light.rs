//! Light over the normal's direction, as a quadratic polynomial, and its packing.

use glam::Vec3;

/// Spherical harmonics up to band 2 have this many terms.
pub const TERMS: usize = 9;

/// The RGB coefficients of irradiance over π, for [`harmonic_basis`].
pub type Harmonics = [Vec3; TERMS];

/// The harmonics at a unit vector, without their constant factors.
#[inline]
pub fn harmonic_basis(n: Vec3) -> [f32; TERMS] {
    [1.0, n.x, n.y, n.z, n.x * n.y, n.y * n.z, n.z * n.x, n.x * n.x - n.z * n.z, 1.5 * n.y * n.y - 0.5]
}

/// The exponent of 1, in half stops. Three words have six bits for it, and longer runs have eight.
fn exponent_bias(words: usize) -> f32 {
    if words == 3 { 56.0 } else { 160.0 }
}

fn exponent_over(largest: f32, words: usize) -> u32 {
    ((2.0 * largest.log2() + exponent_bias(words)).ceil() as u32).min((1 << (2 * words.min(4))) - 1)
}

fn largest_at(exponent: u32, words: usize) -> f32 {
    (0.5 * (exponent as f32 - exponent_bias(words))).exp2()
}

/// Three signed 10-bit values a word. The top two bits of the first words hold a shared exponent.
pub fn pack_light<const N: usize>(values: [Vec3; N]) -> [u32; N] {
    let largest = values.iter().fold(0.0, |max: f32, value| max.max(value.abs().max_element()));
    let exponent = exponent_over(largest, N);
    let step = largest_at(exponent, N) / 511.0;
    std::array::from_fn(|word| {
        let codes = (values[word] / step).round().clamp(Vec3::splat(-511.0), Vec3::splat(511.0));
        let codes = codes.as_ivec3().as_uvec3() & 1023;
        codes.x | codes.y << 10 | codes.z << 20 | (exponent >> (2 * word) & 3) << 30
    })
}

/// The inverse of [`pack_light`], on the first `N` of `words`.
pub fn unpack_light<const N: usize>(words: &[u32]) -> [Vec3; N] {
    let exponent: u32 = (0..N.min(4)).map(|word| words[word] >> 30 << (2 * word)).sum();
    let step = largest_at(exponent, N) / 511.0;
    std::array::from_fn(|word| {
        Vec3::from([22, 12, 2].map(|shift| ((words[word] << shift) as i32 >> 22) as f32)) * step
    })
}

/// What a tint's channels sum to, in its units. Three divides it, so that grey is exact.
const WHOLE_TINT: f32 = 15.0;

/// Light that is weak beside the rest, in two words: as if it had one colour from every side, and to a part in 20.
/// Its mean makes up for the other terms' rounding along `normal`.
///
/// The first word has five bits for each of terms 1 to 6. The second has five for terms 7 and 8 and for the
/// shares of red and of blue, and then six for the mean. Their top bits hold an exponent, the first's lowest.
pub fn pack_tinted(values: Harmonics, tint: Vec3, normal: Vec3) -> [u32; 2] {
    let shares = tint * (WHOLE_TINT.copysign(tint.y) / tint.abs().element_sum());
    let [red, blue] = [shares.x, shares.z].map(|share| share.round() as i32);
    let tint = tint_of(red, blue);
    let terms = values.map(|value| value.dot(tint) / tint.length_squared());
    let exponent = exponent_over(terms.iter().fold(0.0, |max, term| term.abs().max(max)), TERMS);
    let terms = terms.map(|term| 15.0 * term / largest_at(exponent, TERMS));
    let missed: f32 =
        (1..TERMS).map(|term| (terms[term] - terms[term].round()) * harmonic_basis(normal)[term]).sum();
    let mean = (2.0 * (terms[0] + missed)).round().clamp(-31.0, 31.0) as i32 as u32 & 63;
    let codes = terms.map(|term| term.round() as i32);
    let fives = |codes: &[i32]| codes.iter().rev().fold(0, |word, &code| word << 5 | code as u32 & 31);
    [
        fives(&codes[1..7]) | exponent << 30,
        fives(&[codes[7], codes[8], red, blue]) | mean << 20 | exponent >> 2 << 26,
    ]
}

/// The inverse of [`pack_tinted`], on the first two of `words`.
pub fn unpack_tinted(words: &[u32]) -> Harmonics {
    let five = |place: usize| (words[place / 6] << (27 - 5 * (place % 6))) as i32 >> 27;
    let step = tint_of(five(8), five(9)) * (largest_at(words[0] >> 30 | words[1] >> 26 << 2, TERMS) / 15.0);
    let mean = 0.5 * ((words[1] << 6) as i32 >> 26) as f32;
    std::array::from_fn(|term| step * if term == 0 { mean } else { five(term - 1) as f32 })
}

fn tint_of(red: i32, blue: i32) -> Vec3 {
    Vec3::new(red as f32, WHOLE_TINT - (red.abs() + blue.abs()) as f32, blue as f32) / WHOLE_TINT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tinted_light_is_kept_to_a_part_in_20_and_better_along_its_normal() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut signed = || random.f32() * 2.0 - 1.0;
        let tints = [Vec3::ONE, Vec3::new(-2.0, 1.0, 0.0), Vec3::new(1.0, -3.0, 1.0)];
        for (power, tint) in
            (-20..12).zip(tints.map(|tint| tint / tint.abs().max_element()).into_iter().cycle())
        {
            let (normal, scale) = (Vec3::new(signed(), signed(), signed()).normalize(), 10f32.powi(power));
            let mut values: Harmonics = std::array::from_fn(|_| tint * signed() * scale);
            values[0] *= 0.5;
            let unpacked = unpack_tinted(&pack_tinted(values, tint, normal));
            let errors: Harmonics = std::array::from_fn(|term| (unpacked[term] - values[term]) / scale);
            let along: Vec3 =
                errors.iter().zip(harmonic_basis(normal)).map(|(error, basis)| error * basis).sum();
            assert!(errors[1..].iter().all(|error| error.abs().max_element() < 0.05), "{errors:?}");
            assert!(along.abs().max_element() < 0.025, "{along}");
        }
        assert_eq!(
            unpack_tinted(&pack_tinted(Harmonics::default(), Vec3::ONE, Vec3::Y)),
            Harmonics::default()
        );
    }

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
