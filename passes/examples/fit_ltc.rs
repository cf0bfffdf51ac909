//! Fits linearly transformed cosines to GGX, and writes the table that area lights read. `make tables` runs it.
//!
//! Its rows are by roughness, and its columns by the root of 1 - n·v. An entry is four half floats: the lobe's widths in
//! and across the plane of incidence, and its axis's angle from the mirror direction, all over alpha; then the slope of
//! the plane where it ends. Each minimizes the integral of the absolute error, which bounds that of any polygon's share.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec2, DVec3, DVec4};
use half::f16;

const SIDE: usize = 32;
const SAMPLES: usize = 1500;

fn lattice() -> impl Iterator<Item = DVec2> {
    (0..SAMPLES).map(|index| {
        DVec2::new((index as f64 + 0.5) / SAMPLES as f64, (index as f64 * 0.618_033_988_75).fract())
    })
}

/// The normal is +Z, and the mirror direction leans to +X.
struct Ggx {
    to_eye: DVec3,
    alpha: f64,
}

impl Ggx {
    fn stretch(&self, way: DVec3) -> f64 {
        (way * DVec3::new(self.alpha, self.alpha, 1.0)).length()
    }

    /// The BRDF times the cosine, and the density of [`Self::sample`].
    fn evaluate(&self, to_light: DVec3) -> (f64, f64) {
        let halfway = (to_light + self.to_eye).normalize();
        let spread = halfway.truncate().length_squared() + (self.alpha * halfway.z).powi(2);
        let distribution = if halfway.z > 0.0 { (self.alpha / spread).powi(2) / PI } else { 0.0 };
        let rise = to_light.z.max(0.0);
        let masking = rise * self.stretch(self.to_eye) + self.to_eye.z * self.stretch(to_light);
        (
            0.5 * distribution * rise / masking,
            0.5 * distribution / (self.to_eye.z + self.stretch(self.to_eye)),
        )
    }

    fn sample(&self, random: DVec2) -> DVec3 {
        let scale = DVec3::new(self.alpha, self.alpha, 1.0);
        let stretched = (self.to_eye * scale).normalize();
        let z = 1.0 - random.x * (1.0 + stretched.z);
        let on_cap = (DVec2::from_angle(TAU * random.y) * (1.0 - z * z).sqrt()).extend(z);
        (-self.to_eye).reflect(((on_cap + stretched) * scale).normalize())
    }

    /// As `ggx_to_cosine` in hlsl/lighting/area.hlsli makes it.
    fn to_cosine(&self, entry: DVec4) -> DMat3 {
        let (sine, cosine) = (self.to_eye.z.acos() + entry.z * self.alpha).sin_cos();
        let (axis, under) = (DVec3::new(sine, 0.0, cosine), DVec3::new(cosine, 0.0, -sine));
        DMat3::from_cols(
            under / (entry.x * self.alpha),
            DVec3::Y / (entry.y * self.alpha),
            axis + under * entry.w,
        )
        .transpose()
    }

    /// By samples of both lobes, with the balance heuristic.
    fn error_of(&self, entry: DVec4, own: &[DVec3], albedo: f64) -> f64 {
        let to_cosine = self.to_cosine(entry);
        let (from_cosine, determinant) = (to_cosine.inverse(), to_cosine.determinant().abs());
        let cosine = |random: DVec2| {
            (DVec2::from_angle(TAU * random.y) * random.x.sqrt()).extend((1.0 - random.x).sqrt())
        };
        let error = |way: DVec3| {
            let (place, (value, density)) = (to_cosine * way, self.evaluate(way));
            let fitted = place.z.max(0.0) * determinant / (PI * place.length_squared().powi(2));
            (fitted - value / albedo).abs() / (fitted + density + 1e-30)
        };
        let fitted = lattice().map(|random| (from_cosine * cosine(random)).normalize());
        own.iter().copied().chain(fitted).map(error).sum::<f64>() / SAMPLES as f64
    }

    /// A compass search. It starts from a neighbour's fit, which keeps the table smooth.
    fn fit(&self, mut best: DVec4) -> DVec4 {
        let own = Vec::from_iter(lattice().map(|random| self.sample(random)));
        let weight = |&way: &DVec3| self.evaluate(way).0 / self.evaluate(way).1.max(1e-30);
        let albedo = own.iter().map(weight).sum::<f64>() / SAMPLES as f64;
        let (mut least, mut step) = (self.error_of(best, &own, albedo), 0.16);
        // Seen from straight above, the lobe is round.
        let ways = match self.to_eye.x == 0.0 {
            true => vec![DVec4::X + DVec4::Y],
            false => DVec4::AXES.to_vec(),
        };
        while step > 0.004 {
            let before = least;
            for way in ways.iter().flat_map(|&way| [way, -way]) {
                let tried = best + way * step * DVec4::new(best.x, best.y, 1.0, 2.0);
                let error = self.error_of(tried, &own, albedo);
                if error < least - 1e-5 {
                    (best, least) = (tried, error);
                }
            }
            step *= if least < before { 1.0 } else { 0.5 };
        }
        best
    }
}

fn main() -> std::io::Result<()> {
    let mut bytes = Vec::new();
    for row in 0..SIDE {
        let (alpha, mut entry) =
            ((row as f64 / (SIDE - 1) as f64).max(0.03).powi(2), DVec4::new(1.5, 1.5, 0.0, 0.0));
        for column in 0..SIDE {
            let cosine = (1.0 - (column as f64 / (SIDE - 1) as f64).powi(2)).max(0.02);
            entry =
                Ggx { to_eye: DVec3::new(-(1.0 - cosine * cosine).sqrt(), 0.0, cosine), alpha }.fit(entry);
            bytes.extend(entry.to_array().into_iter().flat_map(|value| f16::from_f64(value).to_le_bytes()));
        }
    }
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/src/screen/lighting/ltc.bin"), bytes)
}
