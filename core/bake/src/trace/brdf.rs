//! The renderer's material: GGX with multiple scattering, over Lambert. Directions have the normal as +Z.

use std::f32::consts::{FRAC_1_PI, PI, TAU};
use std::sync::LazyLock;

use glam::{Vec2, Vec3};
use kajo_scene::Material;

use crate::sampling::{cosine_direction, lattice_point};

const TABLE_SIDE: usize = 32;
const NON_METAL_REFLECTANCE: f32 = 0.04;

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
    reflectance: Vec3,
    roughness: f32,
    pub translucency: f32,
}

/// A material seen from one direction.
pub(crate) struct Lobes {
    to_eye: Vec3,
    alpha: f32,
    translucency: f32,
    diffuse: Vec3,
    facing: Vec3,
    grazing: Vec3,
    /// The share of even light that it sends to the eye, from both sides together.
    pub albedo: Vec3,
    specular_chance: f32,
}

impl Brdf {
    pub(super) fn new(material: &Material, base: Vec3, metallic: f32, roughness: f32) -> Self {
        let non_metal =
            (material.specular_color * (NON_METAL_REFLECTANCE * material.specular)).min(Vec3::ONE);
        let reflectance = non_metal.lerp(base, metallic);
        Self { diffuse: base * (1.0 - metallic), reflectance, roughness, translucency: material.translucency }
    }

    pub(crate) fn seen_from(&self, to_eye: Vec3) -> Lobes {
        // A bent normal can face away from the eye. The renderer mirrors the eye back, too.
        let to_eye = to_eye.with_z(to_eye.z.abs().max(1e-3)).normalize();
        let Vec2 { x: a, y: b } = split_sum(to_eye.z, self.roughness);
        let lost = 1.0 / (a + b) - 1.0;
        let strongest = self.reflectance.max_element();
        let coat = strongest.min(NON_METAL_REFLECTANCE);
        let diffuse = self.diffuse * (1.0 - coat * (a + 25.0 * b) * (1.0 + coat * lost));
        let gain = 1.0 + self.reflectance * lost;
        let (facing, grazing) = (self.reflectance * gain, (25.0 * strongest).min(1.0) * gain);
        let specular = facing * a + grazing * b;
        let albedo = diffuse + specular;
        let specular_chance = specular.element_sum() / albedo.element_sum().max(1e-9);
        let (alpha, translucency) = (alpha_of(self.roughness), self.translucency);
        Lobes { to_eye, alpha, translucency, diffuse, facing, grazing, albedo, specular_chance }
    }

    /// The albedo of the Lambertian surface that reflects as much light.
    pub(crate) fn mean_albedo(&self) -> Vec3 {
        self.seen_from(Vec3::new(0.8, 0.0, 0.6)).albedo.min(Vec3::ONE)
    }
}

impl Lobes {
    /// The BRDF times the cosine, and the density with which [`Self::sample`] gives that direction.
    pub(crate) fn evaluate(&self, to_light: Vec3) -> (Vec3, f32) {
        let side = if to_light.z > 0.0 { 1.0 - self.translucency } else { self.translucency };
        let lambert = side * to_light.z.abs() * FRAC_1_PI;
        let (mut value, mut density) = (self.diffuse * lambert, (1.0 - self.specular_chance) * lambert);
        if to_light.z > 0.0 && self.specular_chance > 0.0 {
            let (halfway, n_dot_v) = ((to_light + self.to_eye).normalize(), self.to_eye.z);
            let spread = halfway.truncate().length_squared() + (self.alpha * halfway.z).powi(2);
            let distribution = (self.alpha / spread).powi(2) / PI;
            let fresnel = self.facing.lerp(self.grazing, grazing_share(halfway.dot(to_light)));
            value += fresnel * (distribution * visibility(to_light.z, n_dot_v, self.alpha) * to_light.z);
            density += self.specular_chance * distribution / (2.0 * (n_dot_v + stretch(n_dot_v, self.alpha)));
        }
        (value, density)
    }

    /// `None` when a microfacet reflects into the surface.
    pub(crate) fn sample(&self, choice: f32, random: Vec2) -> Option<Vec3> {
        if choice < self.specular_chance {
            let reflected = (-self.to_eye).reflect(visible_normal(self.to_eye, self.alpha, random));
            return (reflected.z > 0.0).then_some(reflected);
        }
        let passes = choice - self.specular_chance < self.translucency * (1.0 - self.specular_chance);
        Some(cosine_direction(random) * if passes { -1.0 } else { 1.0 })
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
        for (metallic, roughness, translucency) in
            [(0.0, 0.5, 0.0), (1.0, 0.9, 0.0), (1.0, 0.4, 0.0), (0.0, 1.0, 0.4)]
        {
            let mut material = Material::default();
            material.translucency = translucency;
            let lobes =
                Brdf::new(&material, Vec3::ONE, metallic, roughness).seen_from(Vec3::new(0.8, 0.0, 0.6));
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
