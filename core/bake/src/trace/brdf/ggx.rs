//! One GGX layer with multiple scattering. Directions have its normal as +Z, and its tangent as +X.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{Mat3, Vec2, Vec3, Vec4};

use crate::sampling::lattice_point;

const TABLE_SIDE: usize = 32;
/// An anisotropic lobe has no table, so that the renderer's is checked against something else.
const ANISOTROPIC_SAMPLES: u32 = 55;
/// From this reflectance up, which is that of an IOR of 1.1, grazing light is wholly reflected.
const FAINTEST_REFLECTANCE: f32 = 0.0025;

/// What GGX reflects per unit of normal and of grazing reflectance, by roughness and the root of n·v.
static SPLIT_SUM: LazyLock<Vec<Vec2>> = LazyLock::new(|| {
    let entry = |index: usize| {
        let at =
            Vec2::new((index % TABLE_SIDE) as f32, (index / TABLE_SIDE) as f32) / (TABLE_SIDE - 1) as f32;
        let (cosine, alpha) = ((at.x * at.x).max(1e-3), alpha_of(at.y));
        let to_eye = Vec3::new((1.0 - cosine * cosine).sqrt(), 0.0, cosine);
        integrate(to_eye, Vec2::splat(alpha), 512)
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

pub(super) fn alpha_of(roughness: f32) -> f32 {
    roughness.max(0.03).powi(2)
}

fn stretch(way: Vec3, alpha: Vec2) -> f32 {
    (way * alpha.extend(1.0)).length()
}

/// Height-correlated Smith masking, over 4 (n·l) (n·v).
fn visibility(to_light: Vec3, to_eye: Vec3, alpha: Vec2) -> f32 {
    0.5 / (to_light.z * stretch(to_eye, alpha) + to_eye.z * stretch(to_light, alpha))
}

pub(super) fn grazing_share(cosine: f32) -> f32 {
    (1.0 - cosine).clamp(0.0, 1.0).powi(5)
}

/// After Dupuy and Benyoub, "Sampling Visible GGX Normals with Spherical Caps".
pub(crate) fn visible_normal(to_eye: Vec3, alpha: Vec2, random: Vec2) -> Vec3 {
    let scale = alpha.extend(1.0);
    let stretched = (to_eye * scale).normalize();
    let z = 1.0 - random.x * (1.0 + stretched.z);
    let on_cap = (Vec2::from_angle(TAU * random.y) * (1.0 - z * z).max(0.0).sqrt()).extend(z);
    ((on_cap + stretched) * scale).normalize_or(Vec3::Z)
}

fn integrate(to_eye: Vec3, alpha: Vec2, samples: u32) -> Vec2 {
    let reflected = |sample| {
        let halfway = visible_normal(to_eye, alpha, lattice_point(sample, samples, Vec2::splat(0.5)));
        let to_light = (-to_eye).reflect(halfway);
        let to_light = to_light.with_z(to_light.z.max(0.0));
        let unmasked =
            2.0 * to_light.z * (to_eye.z + stretch(to_eye, alpha)) * visibility(to_light, to_eye, alpha);
        let grazing = grazing_share(to_eye.dot(halfway));
        Vec2::new(1.0 - grazing, grazing) * unmasked
    };
    (0..samples).map(reflected).sum::<Vec2>() / samples as f32
}

/// The shape of a layer's lobe.
#[derive(Clone, Copy)]
pub(super) struct Microfacets {
    /// From the layer's own frame to the material's.
    pub frame: Mat3,
    pub roughness: f32,
    pub anisotropy: f32,
}

/// One GGX layer, seen from one direction.
#[derive(Clone, Copy)]
pub(super) struct Gloss {
    frame: Mat3,
    /// In its own frame.
    to_eye: Vec3,
    pub alpha: Vec2,
    pub facing: Vec3,
    pub grazing: Vec3,
    /// What it reflects of even light.
    pub albedo: Vec3,
    /// What it leaves of that, over what it would leave at normal incidence if it were smooth.
    pub passed: f32,
    /// With which it is sampled.
    pub chance: f32,
}

impl Gloss {
    /// `reflectance` is at normal incidence, and in W what scales it at grazing. `share` of the light meets it.
    pub(super) fn new(shape: Microfacets, to_eye: Vec3, reflectance: Vec4, share: Vec3) -> Self {
        let Microfacets { frame, roughness, anisotropy } = shape;
        // A bent normal can face away from the eye. The renderer mirrors the eye back, too.
        let to_eye = frame.transpose() * to_eye;
        let to_eye = to_eye.with_z(to_eye.z.abs().max(1e-3)).normalize();
        let across = alpha_of(roughness);
        let alpha = Vec2::new(across + (1.0 - across) * anisotropy * anisotropy, across);
        let Vec2 { x: a, y: b } = match anisotropy > 0.0 {
            true => integrate(to_eye, alpha, ANISOTROPIC_SAMPLES),
            false => split_sum(to_eye.z, roughness),
        };
        let (lost, strongest) = (1.0 / (a + b) - 1.0, reflectance.truncate().max_element());
        let at_grazing = reflectance.w * (strongest / FAINTEST_REFLECTANCE).min(1.0);
        let gain = (1.0 + reflectance.truncate() * lost) * share;
        let (facing, grazing) = (reflectance.truncate() * gain, at_grazing * gain);
        let (albedo, passed) = (facing * a + grazing * b, 1.0 + strongest * a * lost - at_grazing * b);
        Self { frame, to_eye, alpha, facing, grazing, albedo, passed, chance: 0.0 }
    }

    /// The BRDF times the cosine, and its chance times the density of [`Self::sample`].
    pub(super) fn evaluate(&self, to_light: Vec3) -> (Vec3, f32) {
        let to_light = self.frame.transpose() * to_light;
        if to_light.z <= 0.0 {
            return (Vec3::ZERO, 0.0);
        }
        let halfway = (to_light + self.to_eye).normalize();
        let spread = (halfway / self.alpha.extend(1.0)).length_squared();
        let distribution = 1.0 / (PI * self.alpha.element_product() * spread * spread);
        let fresnel = self.facing.lerp(self.grazing, grazing_share(halfway.dot(to_light)));
        (
            fresnel * (distribution * visibility(to_light, self.to_eye, self.alpha) * to_light.z),
            self.chance * distribution / (2.0 * (self.to_eye.z + stretch(self.to_eye, self.alpha))),
        )
    }

    /// `None` when a microfacet reflects into the surface.
    pub(super) fn sample(&self, random: Vec2) -> Option<Vec3> {
        let reflected = (-self.to_eye).reflect(visible_normal(self.to_eye, self.alpha, random));
        (reflected.z > 0.0).then(|| self.frame * reflected)
    }
}
