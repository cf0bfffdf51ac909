//! The renderer's material: a clear coat, sheen and a GGX lobe, over what is transmitted, hair's second lobe and
//! Lambert. Each layer gets what those above did not reflect. Directions have the normal as +Z.

mod film;
mod ggx;
mod sheen;

use std::f32::consts::FRAC_1_PI;

use glam::{Mat3, Vec2, Vec3, Vec4};
use kajo_scene::{Material, ShadingModel, luminance};

use crate::sampling::{cosine_direction, frame_around};
pub(crate) use ggx::visible_normal;
use ggx::{Gloss, Microfacets, alpha_of};
use sheen::Sheen;

const NON_METAL_REFLECTANCE: f32 = 0.04;

/// A material at one point.
#[derive(Clone, Copy)]
pub(crate) struct Brdf {
    pub base_color: Vec3,
    pub translucency_color: Vec3,
    /// At normal incidence, and in W what scales it at grazing.
    non_metal: Vec4,
    metallic: f32,
    pub roughness: f32,
    pub translucency: f32,
    pub transmission: f32,
    pub coat: f32,
    pub coat_roughness: f32,
    pub coat_normal: Vec3,
    /// With its roughness in W.
    pub sheen: Vec4,
    pub anisotropy: f32,
    /// The way that it is rougher, then the way that hair's strands run.
    pub anisotropy_axes: [Vec3; 2],
    pub iridescence: f32,
    pub film_nm: f32,
    film_ior: f32,
    model: ShadingModel,
}

/// A material seen from one direction.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lobes {
    /// Lambertian albedos, on the side of the eye and on the other.
    diffuse: [Vec3; 2],
    /// The first also serves the sheen.
    diffuse_chances: [f32; 2],
    /// The base, the coat, and hair's second lobe.
    glosses: [Option<Gloss>; 3],
    sheen: Option<Sheen>,
    /// The share of even light that it scatters to the eye, from both sides together.
    pub albedo: Vec3,
    /// The share that comes through as through glass, which is no part of that.
    pub transmitted: Vec3,
}

impl Brdf {
    /// `specular` is the texel of that texture. It is isotropic until it is given axes.
    pub(super) fn new(
        material: &Material,
        base_color: Vec3,
        metallic: f32,
        roughness: f32,
        specular: Vec4,
    ) -> Self {
        let color = material.specular_color * specular.truncate() * NON_METAL_REFLECTANCE;
        Self {
            base_color,
            translucency_color: material.translucency_color.unwrap_or(base_color),
            non_metal: color.min(Vec3::ONE).extend(1.0) * (material.specular * specular.w),
            metallic,
            roughness,
            translucency: material.translucency,
            transmission: material.transmission,
            coat: material.coat,
            coat_roughness: material.coat_roughness,
            coat_normal: Vec3::Z,
            sheen: material.sheen_color.extend(material.sheen_roughness),
            anisotropy: 0.0,
            anisotropy_axes: [Vec3::X, Vec3::Y],
            iridescence: material.iridescence,
            film_nm: material.iridescence_thickness_nm[1],
            film_ior: material.iridescence_ior,
            model: material.model,
        }
    }

    fn coat_seen_from(&self, to_eye: Vec3) -> Option<Gloss> {
        (self.coat > 0.0).then(|| {
            let shape = Microfacets {
                frame: frame_around(self.coat_normal),
                roughness: self.coat_roughness,
                anisotropy: 0.0,
            };
            Gloss::new(shape, to_eye, Vec3::splat(NON_METAL_REFLECTANCE).extend(1.0), Vec3::splat(self.coat))
        })
    }

    /// The share of the light from under its coat that gets out at this cosine.
    pub(super) fn through_coat(&self, cosine: f32) -> f32 {
        1.0 - self.coat_seen_from(at_cosine(cosine)).map_or(0.0, |coat| coat.albedo.x)
    }

    /// With its normal tilted along the strands.
    fn microfacets(&self, tilt_rad: f32, roughness: f32) -> Microfacets {
        let [across, along] = self.anisotropy_axes;
        let normal =
            if tilt_rad == 0.0 { Vec3::Z } else { Vec3::Z * tilt_rad.cos() + along * tilt_rad.sin() };
        let frame = Mat3::from_cols(across, normal.cross(across), normal);
        Microfacets { frame, roughness, anisotropy: self.anisotropy }
    }

    pub(crate) fn seen_from(&self, to_eye: Vec3) -> Lobes {
        let coat = self.coat_seen_from(to_eye);
        let mut under = 1.0 - coat.map_or(0.0, |coat| coat.albedo.x);
        let sheen = (self.sheen.truncate() != Vec3::ZERO)
            .then(|| Sheen::new(self.sheen.truncate() * under, self.sheen.w, to_eye));
        under -= sheen.map_or(0.0, |sheen| sheen.albedo.max_element());

        let mut reflectance = self.non_metal.lerp(self.base_color.extend(1.0), self.metallic);
        let mut entering = Vec3::splat(1.0 - self.non_metal.truncate().max_element());
        if self.iridescence > 0.0 {
            let bare = reflectance.truncate();
            let filmed = film::filmed_reflectance(bare, self.film_ior, self.film_nm, to_eye.z.abs());
            let change = (filmed - bare) * self.iridescence;
            (reflectance, entering) = (reflectance + change.extend(0.0), (entering - change).max(Vec3::ZERO));
        }
        let (shift_rad, secondary) = match self.model {
            ShadingModel::Hair { shift_rad, secondary } => (shift_rad, secondary),
            _ => (0.0, 0.0),
        };
        let base = (reflectance.truncate() != Vec3::ZERO).then(|| {
            Gloss::new(self.microfacets(shift_rad, self.roughness), to_eye, reflectance, Vec3::splat(under))
        });
        entering *= (1.0 - self.metallic) * under * base.map_or(1.0, |base| base.passed);

        let scattered = entering * (1.0 - self.transmission);
        let front = self.base_color * scattered * (1.0 - self.translucency);
        // Marschner et al.'s TRT lobe is twice as wide as the first, and shifted half as far again.
        let second = (secondary > 0.0).then(|| {
            let shape =
                self.microfacets(-1.5 * shift_rad, (self.roughness * std::f32::consts::SQRT_2).min(1.0));
            Gloss::new(shape, to_eye, Vec4::ONE, front * secondary)
        });
        let diffuse = [front * (1.0 - secondary), self.translucency_color * scattered * self.translucency];
        let transmitted = self.base_color * entering * self.transmission;
        Lobes { diffuse, glosses: [base, coat, second], sheen, transmitted, ..Lobes::default() }.weighed()
    }

    /// What comes through as through glass, at this cosine.
    pub(super) fn transmitted(&self, cosine: f32) -> Vec3 {
        self.seen_from(at_cosine(cosine)).transmitted
    }

    /// The lobe in which rough glass shows a light behind it, for the direction's mirror image.
    pub(crate) fn frosting(&self, to_eye: Vec3, roughness: f32) -> Lobes {
        let shape = Microfacets { frame: Mat3::IDENTITY, roughness, anisotropy: 0.0 };
        let gloss = Gloss::new(shape, to_eye, Vec4::ONE, self.seen_from(to_eye).transmitted);
        Lobes { glosses: [Some(gloss), None, None], ..Lobes::default() }.weighed()
    }

    /// The albedo of the Lambertian surface that reflects as much of the light that does not go through it.
    pub(crate) fn mean_albedo(&self) -> Vec3 {
        let lobes = self.seen_from(at_cosine(0.6));
        (lobes.albedo / (1.0 - luminance(lobes.transmitted)).max(1e-6)).min(Vec3::ONE)
    }
}

fn at_cosine(cosine: f32) -> Vec3 {
    Vec3::new((1.0 - cosine * cosine).max(0.0).sqrt(), 0.0, cosine)
}

impl Lobes {
    pub(crate) fn lambert(albedo: Vec3) -> Self {
        Self { diffuse: [albedo, Vec3::ZERO], ..Self::default() }.weighed()
    }

    /// Finds its albedo, and each lobe's chance.
    fn weighed(mut self) -> Self {
        let by_cosine =
            [self.diffuse[0] + self.sheen.map_or(Vec3::ZERO, |sheen| sheen.albedo), self.diffuse[1]];
        self.albedo =
            by_cosine.into_iter().chain(self.glosses.iter().flatten().map(|gloss| gloss.albedo)).sum();
        let total = self.albedo.element_sum().max(1e-9);
        self.glosses.iter_mut().flatten().for_each(|gloss| gloss.chance = gloss.albedo.element_sum() / total);
        self.diffuse_chances = by_cosine.map(|albedo| albedo.element_sum() / total);
        self
    }

    /// Without the diffuse lobe on the eye's side, whose albedo is returned too.
    pub(crate) fn without_diffuse(mut self) -> (Self, Vec3) {
        let albedo = std::mem::take(&mut self.diffuse[0]);
        (self.weighed(), albedo)
    }

    /// As the sun and the lamps see it.
    pub(crate) fn at_least_as_rough_as(mut self, roughness: f32) -> Self {
        let least = Vec2::splat(alpha_of(roughness));
        self.glosses.iter_mut().flatten().for_each(|gloss| gloss.alpha = gloss.alpha.max(least));
        self
    }

    /// With its diffuse and its glossy light multiplied.
    pub(crate) fn tinted(mut self, diffuse: Vec3, glossy: Vec3) -> Self {
        self.diffuse = self.diffuse.map(|albedo| albedo * diffuse);
        self.sheen.iter_mut().for_each(|sheen| sheen.scale *= diffuse);
        for gloss in self.glosses.iter_mut().flatten() {
            (gloss.facing, gloss.grazing) = (gloss.facing * glossy, gloss.grazing * glossy);
        }
        self
    }

    /// The BRDF times the cosine, and the density with which [`Self::sample`] gives that direction.
    pub(crate) fn evaluate(&self, to_light: Vec3) -> (Vec3, f32) {
        let (side, lambert) = (usize::from(to_light.z <= 0.0), to_light.z.abs() * FRAC_1_PI);
        let soft =
            self.diffuse[side] * lambert + self.sheen.map_or(Vec3::ZERO, |sheen| sheen.evaluate(to_light));
        let glossy = self.glosses.iter().flatten().map(|gloss| gloss.evaluate(to_light));
        glossy.fold((soft, self.diffuse_chances[side] * lambert), |sum, one| (sum.0 + one.0, sum.1 + one.1))
    }

    /// The share of what [`Self::evaluate`] gives that is diffuse or sheen.
    pub(crate) fn diffuse_share(&self, to_light: Vec3) -> Vec3 {
        let diffuse = Self { glosses: [None; 3], ..*self }.evaluate(to_light).0;
        diffuse / self.evaluate(to_light).0.max(Vec3::splat(f32::MIN_POSITIVE))
    }

    /// `None` when a microfacet reflects into the surface.
    pub(crate) fn sample(&self, mut choice: f32, random: Vec2) -> Option<Vec3> {
        for gloss in self.glosses.iter().flatten() {
            if choice < gloss.chance {
                return gloss.sample(random);
            }
            choice -= gloss.chance;
        }
        Some(cosine_direction(random) * if choice < self.diffuse_chances[1] { -1.0 } else { 1.0 })
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;
    use crate::sampling::{lattice_point, sphere_direction};

    #[test]
    fn white_materials_reflect_everything_whichever_way_they_are_sampled() {
        const COUNT: u32 = 40_000;
        let mut random = fastrand::Rng::with_seed(2);
        let white = |metallic, roughness, translucency, coat| {
            let mut material = Material::default();
            (material.translucency, material.coat, material.coat_roughness) = (translucency, coat, 0.35);
            Brdf::new(&material, Vec3::ONE, metallic, roughness, Vec4::ONE)
        };
        let plastic = white(0.0, 0.5, 0.0, 0.0);
        for brdf in [
            plastic,
            white(1.0, 0.9, 0.0, 0.0),
            white(1.0, 0.4, 0.0, 1.0),
            white(0.0, 1.0, 0.4, 0.5),
            Brdf { sheen: Vec4::new(1.0, 1.0, 1.0, 0.5), ..plastic },
            Brdf { iridescence: 1.0, ..plastic },
            Brdf { transmission: 0.5, ..plastic },
            Brdf { anisotropy: 0.8, ..white(1.0, 0.4, 0.0, 0.0) },
            Brdf { anisotropy: 1.0, model: ShadingModel::HAIR, ..plastic },
        ] {
            let lobes = brdf.seen_from(Vec3::new(0.64, 0.48, 0.6));
            let (mut uniform, mut sampled) = (lobes.transmitted, lobes.transmitted);
            for index in 0..COUNT {
                let point = lattice_point(index, COUNT, Vec2::splat(0.5));
                uniform += lobes.evaluate(sphere_direction(point)).0 * 4.0 * PI / COUNT as f32;
                if let Some((value, density)) = lobes.sample(random.f32(), point).map(|to| lobes.evaluate(to))
                {
                    sampled += value / density / COUNT as f32;
                }
            }
            assert!(
                [uniform, sampled].iter().all(|sum| sum.abs_diff_eq(Vec3::ONE, 0.015)),
                "{uniform} {sampled}"
            );
        }
    }
}
