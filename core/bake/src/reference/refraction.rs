//! The way of a camera's ray through glass.

use fastrand::Rng;
use glam::{Vec2, Vec3};
use kajo_scene::Material;

use crate::sampling::frame_around;
use crate::trace::visible_normal;

/// How rough it looks from behind. As its IOR nears 1, nothing is bent.
pub(super) fn frosting_roughness(material: &Material, roughness: f32) -> f32 {
    roughness * (2.0 * material.ior - 2.0).min(1.0).sqrt()
}

/// How much of a lamp's image is shown. Smooth glass would show one where the open air does not.
pub(super) fn frosting_share(roughness: f32) -> f32 {
    (5.0 * roughness - 0.5).clamp(0.0, 1.0)
}

/// The unpolarized reflectance, for the ratio of the near side's IOR to the far one's.
fn fresnel(cosine: f32, ratio: f32) -> f32 {
    let far_squared = 1.0 - ratio * ratio * (1.0 - cosine * cosine);
    let far = far_squared.max(0.0).sqrt();
    let amplitude = |a: f32, b: f32| ((a - b) / (a + b)).powi(2);
    if far_squared <= 0.0 {
        1.0
    } else {
        0.5 * (amplitude(ratio * cosine, far) + amplitude(cosine, ratio * far))
    }
}

/// A ray that meets a surface. Both normals face it.
pub(super) struct Crossing {
    pub direction: Vec3,
    pub true_normal: Vec3,
    pub shading_normal: Vec3,
    pub roughness: f32,
}

impl Crossing {
    /// `turn` gives a direction for a microfacet, and whether that is on the far side. One that the surface would mask is
    /// drawn again, so no light is lost.
    fn scatter(&self, random: &mut Rng, turn: impl Fn(Vec3, Vec3, f32) -> (Vec3, bool)) -> (Vec3, bool) {
        let is_seen = self.shading_normal.dot(self.direction) < 0.0;
        let normal = if is_seen { self.shading_normal } else { self.true_normal };
        let (frame, alpha) = (frame_around(normal), Vec2::splat((self.roughness * self.roughness).max(1e-4)));
        let mut attempt = || {
            let facet = visible_normal(
                frame.transpose() * -self.direction,
                alpha,
                Vec2::new(random.f32(), random.f32()),
            );
            turn(frame * facet, normal, random.f32())
        };
        let found =
            (0..8).map(|_| attempt()).find(|&(way, crosses)| (way.dot(self.true_normal) < 0.0) == crosses);
        found.map_or((self.direction, true), |(way, crosses)| (way.normalize(), crosses))
    }

    /// KHR_materials_transmission's lobe is the mirror image of the reflected one.
    pub(super) fn through_wall(&self, random: &mut Rng) -> Vec3 {
        self.scatter(random, |facet, normal, _| (self.direction.reflect(facet).reflect(normal), true)).0
    }

    pub(super) fn into_volume(self, ior: f32, random: &mut Rng) -> Vec3 {
        self.scatter(random, |facet, _, _| (self.direction.refract(facet, ior.recip()), true)).0
    }

    /// Also returns whether it gets out.
    pub(super) fn out_of_volume(&self, ior: f32, random: &mut Rng) -> (Vec3, bool) {
        self.scatter(random, |facet, _, chance| match chance < fresnel(-self.direction.dot(facet), ior) {
            true => (self.direction.reflect(facet), false),
            false => (self.direction.refract(facet, ior), true),
        })
    }
}
