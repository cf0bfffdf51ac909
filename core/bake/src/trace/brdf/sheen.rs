//! The sheen of fibres: Estevez and Kulla's distribution, from "Production Friendly Microfacet Sheen BRDF", with
//! Neubelt and Pettineo's visibility, as KHR_materials_sheen allows. Directions have the normal as +Z.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{Vec2, Vec3};

use crate::sampling::{lattice_point, sphere_direction};

const TABLE_SIDE: usize = 16;

/// By roughness and the root of n·v.
static ALBEDO: LazyLock<Vec<f32>> = LazyLock::new(|| {
    const SAMPLES: u32 = 2048;
    let entry = |index: usize| {
        let at =
            Vec2::new((index % TABLE_SIDE) as f32, (index / TABLE_SIDE) as f32) / (TABLE_SIDE - 1) as f32;
        let cosine = (at.x * at.x).max(1e-3);
        let to_eye = Vec3::new((1.0 - cosine * cosine).sqrt(), 0.0, cosine);
        let reflected = |sample| {
            let way = sphere_direction(lattice_point(sample, SAMPLES, Vec2::splat(0.5)));
            lobe(to_eye, Vec3::new(way.x, way.z, way.y), at.y)
        };
        (0..SAMPLES).map(reflected).sum::<f32>() * 4.0 * PI / SAMPLES as f32
    };
    (0..TABLE_SIDE * TABLE_SIDE).map(entry).collect()
});

/// The BRDF times the cosine.
fn lobe(to_eye: Vec3, to_light: Vec3, roughness: f32) -> f32 {
    if to_light.z <= 0.0 {
        return 0.0;
    }
    let power = 1.0 / (roughness * roughness).max(0.01);
    let sine_squared = (to_eye + to_light).normalize().truncate().length_squared();
    let distribution = (2.0 + power) * sine_squared.powf(0.5 * power) / TAU;
    distribution * to_light.z / (4.0 * (to_light.z + to_eye.z - to_light.z * to_eye.z))
}

/// The layer, seen from one direction.
#[derive(Clone, Copy)]
pub(super) struct Sheen {
    to_eye: Vec3,
    roughness: f32,
    pub scale: Vec3,
    /// What it reflects of even light.
    pub albedo: Vec3,
}

impl Sheen {
    pub(super) fn new(color: Vec3, roughness: f32, to_eye: Vec3) -> Self {
        let to_eye = to_eye.with_z(to_eye.z.abs().max(1e-3)).normalize();
        let place = Vec2::new(to_eye.z.sqrt(), roughness).min(Vec2::splat(0.9999)) * (TABLE_SIDE - 1) as f32;
        let corner = &ALBEDO[place.y as usize * TABLE_SIDE + place.x as usize..];
        let row = |start: usize| corner[start] + (corner[start + 1] - corner[start]) * place.x.fract();
        let white = row(0) + (row(TABLE_SIDE) - row(0)) * place.y.fract();
        // At a grazing angle, the lobe would reflect more than it gets.
        let scale = color / white.max(1.0);
        Self { to_eye, roughness, scale, albedo: scale * white }
    }

    pub(super) fn evaluate(&self, to_light: Vec3) -> Vec3 {
        self.scale * lobe(self.to_eye, to_light, self.roughness)
    }
}
