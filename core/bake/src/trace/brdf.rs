//! The renderer's material: up to two GGX lobes with multiple scattering, over Lambert. Each layer gets what
//! those above did not reflect. Directions have the normal as +Z.

use std::f32::consts::{FRAC_1_PI, PI, TAU};
use std::sync::LazyLock;

use glam::{Mat3, Vec2, Vec3, Vec4};
use kajo_scene::Material;

use crate::sampling::{cosine_direction, frame_around, lattice_point};

const TABLE_SIDE: usize = 32;
const NON_METAL_REFLECTANCE: f32 = 0.04;
/// From this reflectance up, which is that of an IOR of 1.1, grazing light is wholly reflected.
const FAINTEST_REFLECTANCE: f32 = 0.0025;

/// What GGX reflects per unit of normal and of grazing reflectance, by roughness and the root of n·v.
static SPLIT_SUM: LazyLock<Vec<Vec2>> = LazyLock::new(|| {
    const SAMPLES: u32 = 512;
    let entry = |index: usize| {
        let at =
            Vec2::new((index % TABLE_SIDE) as f32, (index / TABLE_SIDE) as f32) / (TABLE_SIDE - 1) as f32;
        let (cosine, alpha) = ((at.x * at.x).max(1e-3), alpha_of(at.y));
        let to_eye = Vec3::new((1.0 - cosine * cosine).sqrt(), 0.0, cosine);
        let reflected = |sample| {
            let halfway = visible_normal(to_eye, alpha, lattice_point(sample, SAMPLES, Vec2::splat(0.5)));
            let rise = (-to_eye).reflect(halfway).z.max(0.0);
            let unmasked = 2.0 * rise * (cosine + stretch(cosine, alpha)) * visibility(rise, cosine, alpha);
            let grazing = grazing_share(to_eye.dot(halfway));
            Vec2::new(1.0 - grazing, grazing) * unmasked
        };
        (0..SAMPLES).map(reflected).sum::<Vec2>() / SAMPLES as f32
    };
    (0..TABLE_SIDE * TABLE_SIDE).map(entry).collect()
});

fn split_sum(cosine: f32, roughness: f32) -> Vec2 {
    let place =
        Vec2::new(cosine.sqrt(), roughness).clamp(Vec2::ZERO, Vec2::splat(0.9999)) * (TABLE_SIDE - 1) as f32;
    let corner = &SPLIT_SUM[place.y as usize * TABLE_SIDE + place.x as usize..];
    let row = |start: usize| corner[start].lerp(corner[start + 1], place.x.fract());
    row(0).lerp(row(TABLE_SIDE), place.y.fract())
}

fn alpha_of(roughness: f32) -> f32 {
    roughness.max(0.03).powi(2)
}

fn stretch(cosine: f32, alpha: f32) -> f32 {
    (cosine * cosine * (1.0 - alpha * alpha) + alpha * alpha).sqrt()
}

/// Height-correlated Smith masking, over 4 (n·l) (n·v).
fn visibility(n_dot_l: f32, n_dot_v: f32, alpha: f32) -> f32 {
    0.5 / (n_dot_l * stretch(n_dot_v, alpha) + n_dot_v * stretch(n_dot_l, alpha))
}

fn grazing_share(cosine: f32) -> f32 {
    (1.0 - cosine).clamp(0.0, 1.0).powi(5)
}

/// After Dupuy and Benyoub, "Sampling Visible GGX Normals with Spherical Caps".
fn visible_normal(to_eye: Vec3, alpha: f32, random: Vec2) -> Vec3 {
    let scale = Vec3::new(alpha, alpha, 1.0);
    let stretched = (to_eye * scale).normalize();
    let z = 1.0 - random.x * (1.0 + stretched.z);
    let on_cap = (Vec2::from_angle(TAU * random.y) * (1.0 - z * z).max(0.0).sqrt()).extend(z);
    ((on_cap + stretched) * scale).normalize_or(Vec3::Z)
}

/// A material at one point.
pub(crate) struct Brdf {
    diffuse: Vec3,
    /// At normal incidence, and in W what scales it at grazing.
    reflectance: Vec4,
    roughness: f32,
    pub translucency: f32,
    pub coat: f32,
    pub coat_roughness: f32,
    pub coat_normal: Vec3,
}

/// One GGX layer, seen from one direction.
#[derive(Clone, Copy)]
struct Gloss {
    /// From the layer's own frame, which `to_eye` is in.
    frame: Mat3,
    to_eye: Vec3,
    alpha: f32,
    facing: Vec3,
    grazing: Vec3,
    /// What it reflects of even light.
    albedo: Vec3,
    /// What it leaves of that, over what it would leave at normal incidence if it were smooth.
    passed: f32,
    /// With which it is sampled.
    chance: f32,
}

/// A material seen from one direction.
#[derive(Clone, Copy)]
pub(crate) struct Lobes {
    translucency: f32,
    diffuse: Vec3,
    diffuse_chance: f32,
    /// The base, then the coat.
    glosses: [Option<Gloss>; 2],
    /// The share of even light that it sends to the eye, from both sides together.
    pub albedo: Vec3,
}

impl Gloss {
    /// `share` of the light meets it.
    fn new(frame: Mat3, to_eye: Vec3, reflectance: Vec4, roughness: f32, share: f32) -> Self {
        // A bent normal can face away from the eye. The renderer mirrors the eye back, too.
        let to_eye = frame.transpose() * to_eye;
        let to_eye = to_eye.with_z(to_eye.z.abs().max(1e-3)).normalize();
        let Vec2 { x: a, y: b } = split_sum(to_eye.z, roughness);
        let (lost, strongest) = (1.0 / (a + b) - 1.0, reflectance.truncate().max_element());
        let at_grazing = reflectance.w * (strongest / FAINTEST_REFLECTANCE).min(1.0);
        let gain = (1.0 + reflectance.truncate() * lost) * share;
        let (facing, grazing) = (reflectance.truncate() * gain, at_grazing * gain);
        let (albedo, passed) = (facing * a + grazing * b, 1.0 + strongest * a * lost - at_grazing * b);
        Self { frame, to_eye, alpha: alpha_of(roughness), facing, grazing, albedo, passed, chance: 0.0 }
    }

    fn evaluate(&self, to_light: Vec3) -> (Vec3, f32) {
        let to_light = self.frame.transpose() * to_light;
        if to_light.z <= 0.0 {
            return (Vec3::ZERO, 0.0);
        }
        let (halfway, n_dot_v) = ((to_light + self.to_eye).normalize(), self.to_eye.z);
        let spread = halfway.truncate().length_squared() + (self.alpha * halfway.z).powi(2);
        let distribution = (self.alpha / spread).powi(2) / PI;
        let fresnel = self.facing.lerp(self.grazing, grazing_share(halfway.dot(to_light)));
        (
            fresnel * (distribution * visibility(to_light.z, n_dot_v, self.alpha) * to_light.z),
            self.chance * distribution / (2.0 * (n_dot_v + stretch(n_dot_v, self.alpha))),
        )
    }
}

impl Brdf {
    /// `specular` is the texel of that texture.
    pub(super) fn new(
        material: &Material,
        base: Vec3,
        metallic: f32,
        roughness: f32,
        specular: Vec4,
    ) -> Self {
        let color = material.specular_color * specular.truncate() * NON_METAL_REFLECTANCE;
        let non_metal = color.min(Vec3::ONE).extend(1.0) * (material.specular * specular.w);
        let &Material { translucency, coat, coat_roughness, .. } = material;
        let diffuse = base * (1.0 - metallic) * (1.0 - non_metal.truncate().max_element());
        let reflectance = non_metal.lerp(base.extend(1.0), metallic);
        Self { diffuse, reflectance, roughness, translucency, coat, coat_roughness, coat_normal: Vec3::Z }
    }

    fn coat_seen_from(&self, to_eye: Vec3) -> Option<Gloss> {
        let reflectance = Vec3::splat(NON_METAL_REFLECTANCE).extend(1.0);
        (self.coat > 0.0).then(|| {
            Gloss::new(frame_around(self.coat_normal), to_eye, reflectance, self.coat_roughness, self.coat)
        })
    }

    /// The share of the light from under its coat that gets out at this cosine.
    pub(super) fn through_coat(&self, cosine: f32) -> f32 {
        let to_eye = Vec3::new((1.0 - cosine * cosine).max(0.0).sqrt(), 0.0, cosine);
        1.0 - self.coat_seen_from(to_eye).map_or(0.0, |coat| coat.albedo.x)
    }

    pub(crate) fn seen_from(&self, to_eye: Vec3) -> Lobes {
        let coat = self.coat_seen_from(to_eye);
        let under_coat = 1.0 - coat.map_or(0.0, |coat| coat.albedo.x);
        let base = (self.reflectance.truncate() != Vec3::ZERO)
            .then(|| Gloss::new(Mat3::IDENTITY, to_eye, self.reflectance, self.roughness, under_coat));
        let diffuse = self.diffuse * under_coat * base.map_or(1.0, |base| base.passed);
        let mut glosses = [base, coat];
        let albedo = diffuse + glosses.iter().flatten().map(|gloss| gloss.albedo).sum::<Vec3>();
        let chance = |part: Vec3| part.element_sum() / albedo.element_sum().max(1e-9);
        glosses.iter_mut().flatten().for_each(|gloss| gloss.chance = chance(gloss.albedo));
        Lobes { translucency: self.translucency, diffuse, diffuse_chance: chance(diffuse), glosses, albedo }
    }

    /// The albedo of the Lambertian surface that reflects as much light.
    pub(crate) fn mean_albedo(&self) -> Vec3 {
        self.seen_from(Vec3::new(0.8, 0.0, 0.6)).albedo.min(Vec3::ONE)
    }
}

impl Lobes {
    /// As the sun and the lamps see it.
    pub(crate) fn at_least_as_rough_as(mut self, roughness: f32) -> Self {
        self.glosses
            .iter_mut()
            .flatten()
            .for_each(|gloss| gloss.alpha = gloss.alpha.max(alpha_of(roughness)));
        self
    }

    /// With its diffuse and its glossy light multiplied.
    pub(crate) fn tinted(mut self, diffuse: Vec3, glossy: Vec3) -> Self {
        self.diffuse *= diffuse;
        for gloss in self.glosses.iter_mut().flatten() {
            (gloss.facing, gloss.grazing) = (gloss.facing * glossy, gloss.grazing * glossy);
        }
        self
    }

    /// The BRDF times the cosine, and the density with which [`Self::sample`] gives that direction.
    pub(crate) fn evaluate(&self, to_light: Vec3) -> (Vec3, f32) {
        let side = if to_light.z > 0.0 { 1.0 - self.translucency } else { self.translucency };
        let lambert = side * to_light.z.abs() * FRAC_1_PI;
        let glossy = self.glosses.iter().flatten().map(|gloss| gloss.evaluate(to_light));
        glossy.fold((self.diffuse * lambert, self.diffuse_chance * lambert), |sum, one| {
            (sum.0 + one.0, sum.1 + one.1)
        })
    }

    /// The diffuse lobe's share of what [`Self::evaluate`] gives.
    pub(crate) fn diffuse_share(&self, to_light: Vec3) -> Vec3 {
        let diffuse = Self { glosses: [None; 2], ..*self }.evaluate(to_light).0;
        diffuse / self.evaluate(to_light).0.max(Vec3::splat(f32::MIN_POSITIVE))
    }

    /// `None` when a microfacet reflects into the surface.
    pub(crate) fn sample(&self, mut choice: f32, random: Vec2) -> Option<Vec3> {
        for gloss in self.glosses.iter().flatten() {
            if choice < gloss.chance {
                let reflected = (-gloss.to_eye).reflect(visible_normal(gloss.to_eye, gloss.alpha, random));
                return (reflected.z > 0.0).then(|| gloss.frame * reflected);
            }
            choice -= gloss.chance;
        }
        Some(
            cosine_direction(random)
                * if choice < self.translucency * self.diffuse_chance { -1.0 } else { 1.0 },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::sphere_direction;

    #[test]
    fn white_materials_reflect_everything_whichever_way_they_are_sampled() {
        const COUNT: u32 = 40_000;
        let mut random = fastrand::Rng::with_seed(2);
        for (metallic, roughness, translucency, coat) in
            [(0.0, 0.5, 0.0, 0.0), (1.0, 0.9, 0.0, 0.0), (1.0, 0.4, 0.0, 1.0), (0.0, 1.0, 0.4, 0.5)]
        {
            let mut material = Material::default();
            (material.translucency, material.coat, material.coat_roughness) = (translucency, coat, 0.35);
            let lobes = Brdf::new(&material, Vec3::ONE, metallic, roughness, Vec4::ONE)
                .seen_from(Vec3::new(0.8, 0.0, 0.6));
            let (mut uniform, mut sampled) = (0.0, 0.0);
            for index in 0..COUNT {
                let point = lattice_point(index, COUNT, Vec2::splat(0.5));
                uniform += lobes.evaluate(sphere_direction(point)).0.x * 4.0 * PI / COUNT as f32;
                if let Some((value, density)) = lobes.sample(random.f32(), point).map(|to| lobes.evaluate(to))
                {
                    sampled += value.x / density / COUNT as f32;
                }
            }
            assert!((uniform - 1.0).abs() < 0.015 && (sampled - 1.0).abs() < 0.015, "{uniform} {sampled}");
        }
    }
}
