//! Projects a probe's rays into L2 spherical harmonics (SH) of irradiance, by constrained least squares.
//!
//! Plain SH let about 5% of the light behind a surface through to its front, which swamps the
//! true light on a floor beside a patch of sun. So each probe's are constrained to be exact along the normals
//! of the three largest surfaces that it lights. What they miss is the same on both sides of a surface, so
//! only the even terms are constrained, and they become exact along the opposite normals too.

use glam::{Mat3, Vec3, Vec4};
use kajo_gi::layout::{Harmonics, TERMS, harmonic_basis};

use crate::tuning::TUNING;

/// Light summed over rays: the nine SH terms, then what they get wrong along each of the three normals.
pub(super) type Moments = [Vec4; 3];

/// Each harmonic's inverse mean square over the sphere.
const NORMS: [f32; TERMS] = [1.0, 3.0, 3.0, 3.0, 15.0, 15.0, 15.0, 3.75, 5.0];
/// How the cosine lobe passes each.
const COSINE: [f32; TERMS] = [1.0, 2.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0, 0.25, 0.25, 0.25, 0.25, 0.25];

#[inline]
pub(super) fn add_scaled(sum: &mut Moments, moments: &Moments, scale: f32) {
    sum.iter_mut().zip(moments).for_each(|(sum, part)| *sum += part * scale);
}

#[inline]
pub(super) fn dot(a: &Moments, b: &Moments) -> f32 {
    (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]).element_sum()
}

/// The normals that one probe is exact for.
pub(super) struct ShFit {
    normals: [Vec3; 3],
    /// How loosely each is held.
    slack: Vec3,
    main_normals: [Vec3; 2],
}

impl ShFit {
    /// From normals and their areas, largest first. Places to spare go to the first of `others` that are
    /// across those before them: moving objects tend to stand square with the floor and the walls.
    pub(super) fn new(surfaces: &[(Vec3, f32)], others: &[Vec3], seed: u32) -> Self {
        let total: f32 = surfaces.iter().map(|surface| surface.1).sum();
        let (mut fit, mut count) =
            (Self { normals: [Vec3::Y; 3], slack: Vec3::splat(1e6), main_normals: [Vec3::Y; 2] }, 0);
        let is_square = |normal: Vec3| others.iter().any(|other| other.dot(normal).abs() > 0.995);
        let slack = |normal: Vec3, area: f32| {
            if is_square(normal) { 0.0 } else { (TUNING.links.half_constraint_share * total / area).powi(3) }
        };
        let held = surfaces.iter().map(|&(normal, area)| (normal, slack(normal, area), 0.97));
        let held = held.filter(|&(_, slack, _)| slack < 4.0);
        for (normal, slack, max_cosine) in held.chain(others.iter().map(|&normal| (normal, 0.0, 0.5))) {
            if fit.normals[..count].iter().all(|known| known.dot(normal).abs() < max_cosine) {
                (fit.normals[count], fit.slack[count]) = (normal, slack + 0.005);
                count += 1;
            }
            if count == 3 {
                break;
            }
        }
        // A probe in the air is read along any normal, so its neighbours between them stand for all.
        let any = |choice: u32| fit.normals[choice as usize / 2 % 3] * [1.0, -1.0][choice as usize % 2];
        let main = |rank: usize| surfaces.get(rank).map_or(any(seed >> (8 * rank)), |surface| surface.0);
        Self { main_normals: [main(0), main(1)], ..fit }
    }

    /// The two normals along which its light is most likely to be read.
    pub(super) fn main_normals(&self) -> [Vec3; 2] {
        self.main_normals
    }

    /// The one colour that best stands for some light from every side, and above all along the main normals.
    pub(super) fn tint(&self, light: &Harmonics) -> Vec3 {
        let along =
            |normal: Vec3| light.iter().zip(harmonic_basis(normal)).map(|(term, basis)| term * basis).sum();
        let colors = (light.iter().zip(NORMS).map(|(&term, norm)| (term, 0.15 / norm)))
            .chain(self.main_normals.map(along).into_iter().zip([1.0, 0.3]));
        let scale =
            light.iter().fold(f32::MIN_POSITIVE, |max, term| max.max(term.abs().max_element())).recip();
        let spread = |(color, weight): (Vec3, f32)| {
            let color = color * scale;
            Mat3::from_cols(color * color.x, color * color.y, color * color.z) * weight
        };
        // Power iteration, from a colour that no likely one is square to.
        let spread: Mat3 = colors.map(spread).sum();
        (0..6).fold(Vec3::new(1.0, 0.8, 0.55), |tint, _| (spread * tint).normalize_or(tint))
    }

    /// The moments of one unit of light along a unit vector.
    #[inline]
    pub(super) fn moments(&self, direction: Vec3) -> Moments {
        let (basis, [a, b, c]) = (harmonic_basis(direction), self.normals);
        let cosine = Vec4::new(0.0, a.dot(direction), b.dot(direction), c.dot(direction));
        let missed = 2.0 * cosine.abs() - 0.375 - 1.875 * cosine * cosine;
        [Vec4::from_slice(&basis), Vec4::from_slice(&basis[4..]), missed.with_x(basis[8])]
    }

    /// Turns the mean of rays' moments into coefficients, with the least change that meets the normals.
    pub(super) fn solver(&self) -> impl Fn(&Moments) -> [f32; TERMS] + use<> {
        let (bases, inverse) = self.system::<TERMS>();
        move |moments| {
            let values: &[f32] = bytemuck::cast_slice(moments);
            constrain(&bases, inverse * Vec3::from_slice(&values[TERMS..]), values)
        }
    }

    /// What each moment adds to the irradiance over π along a normal.
    pub(super) fn irradiance_weights(&self, normal: Vec3) -> Moments {
        let (solver, basis) = (self.solver(), harmonic_basis(normal));
        let weight = |moment: usize| {
            let unit: [f32; 12] = std::array::from_fn(|other| f32::from(other == moment));
            solver(&bytemuck::cast(unit)).iter().zip(basis).map(|(term, basis)| term * basis).sum()
        };
        bytemuck::cast::<[f32; 12], _>(std::array::from_fn(weight))
    }

    pub(super) fn solve_rgb(solver: &impl Fn(&Moments) -> [f32; TERMS], moments: &[Moments; 3]) -> Harmonics {
        let [red, green, blue] = moments.each_ref().map(solver);
        std::array::from_fn(|term| Vec3::new(red[term], green[term], blue[term]))
    }

    /// The same with L1 alone.
    pub(super) fn solve_linear(&self, moments: &Moments) -> [f32; 4] {
        let values: &[f32] = bytemuck::cast_slice(moments);
        let (bases, inverse) = self.system::<4>();
        let quadratic = |normal: Vec3| {
            (4..TERMS)
                .map(|term| values[term] * NORMS[term] * COSINE[term] * harmonic_basis(normal)[term])
                .sum::<f32>()
        };
        constrain(
            &bases,
            inverse * (Vec3::from_slice(&values[TERMS..]) + Vec3::from(self.normals.map(quadratic))),
            values,
        )
    }

    fn system<const N: usize>(&self) -> ([[f32; TERMS]; 3], Mat3) {
        let mut bases = self.normals.map(harmonic_basis);
        if N == TERMS {
            bases.iter_mut().for_each(|basis| basis[1..4].fill(0.0));
        }
        let overlap =
            |a: &[f32; TERMS]| bases.map(|b| (0..N).map(|term| a[term] * b[term] * NORMS[term]).sum::<f32>());
        let gram = Mat3::from_cols_array_2d(&bases.each_ref().map(overlap));
        (bases, (gram + Mat3::from_diagonal(self.slack * N as f32)).inverse())
    }
}

fn constrain<const N: usize>(bases: &[[f32; TERMS]; 3], amounts: Vec3, values: &[f32]) -> [f32; N] {
    std::array::from_fn(|term| {
        NORMS[term] * (values[term] * COSINE[term] + amounts.dot(bases.map(|basis| basis[term]).into()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{seeded_point, sphere_direction};

    #[test]
    fn light_along_a_fitted_normal_follows_the_cosine_law() {
        let normals = [Vec3::Y, Vec3::new(0.6, 0.0, 0.8)];
        let fit = ShFit::new(&normals.map(|normal| (normal, 1.0)), &[], 0);
        for direction in (0..200).map(|seed| sphere_direction(seeded_point(seed))) {
            let moments = fit.moments(direction);
            for normal in normals {
                let along = |terms: &[f32]| {
                    terms.iter().zip(harmonic_basis(normal)).map(|(a, b)| a * b).sum::<f32>() / 4.0
                };
                let cosine = normal.dot(direction).max(0.0);
                assert!((along(&fit.solver()(&moments)) - cosine).abs() < 0.003);
                let behind =
                    fit.solver()(&moments).into_iter().zip(harmonic_basis(-normal)).map(|(a, b)| a * b);
                assert!((behind.sum::<f32>() / 4.0 - (-normal).dot(direction).max(0.0)).abs() < 0.003);
                assert!((along(&fit.solve_linear(&moments)) - cosine).abs() < 0.006);
            }
        }
    }
}
