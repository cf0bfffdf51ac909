//! What gets through surfaces along a straight ray. Only the camera's rays are refracted.
//!
//! A surface stops a share of the rays, which leaves the right luminance. Its colour is then a weight of those that pass.

use std::cell::Cell;

use glam::Vec3;
use kajo_scene::{AlphaMode, Material, luminance};

use super::{Intersection, Tracer};
use crate::sampling::{hash, unit_float};

/// Whether what it lets through can have a colour.
pub(super) fn may_tint(material: &Material) -> bool {
    let is_grey = |color: Vec3| color.max_element() - color.min_element() < 1e-3;
    let is_plain = material.base_color_texture.is_none() && material.iridescence == 0.0;
    material.blocks_light
        && material.is_glass()
        && !(is_plain && is_grey(material.base_color.truncate()) && is_grey(material.absorption_per_m))
}

/// It depends on the hit alone, so that results repeat.
fn chance(intersection: &Intersection) -> f32 {
    unit_float(hash(intersection.barycentric.x.to_bits() ^ hash(intersection.distance.to_bits())))
}

impl Tracer<'_> {
    /// The share of the surface that is present.
    fn alpha(&self, intersection: &Intersection) -> f32 {
        let material = self.material_at(intersection);
        match material.alpha_mode {
            AlphaMode::Opaque => 1.0,
            AlphaMode::Mask(cutoff) => f32::from(self.base_alpha(intersection, material) >= cutoff),
            _ => self.base_alpha(intersection, material),
        }
    }

    /// Whether this ray finds the surface there, as glass or not.
    pub(super) fn is_present(&self, intersection: &Intersection) -> bool {
        self.alpha(intersection) > chance(intersection)
    }

    /// How far a ray goes in a volume, if it goes straight in.
    pub(crate) fn thickness_m(&self, intersection: &Intersection) -> f32 {
        let (triangle, material) = (self.triangle(intersection), self.material_at(intersection));
        let to_world = self.scene.instances[triangle.instance as usize].object_to_world.matrix3;
        material.thickness
            * self.texture(intersection, &material.transmission_texture).y
            * to_world.determinant().abs().cbrt()
    }

    /// What the present part of a surface lets through. A volume counts once, where the ray enters it.
    fn transmitted(&self, intersection: &Intersection, direction: Vec3) -> Vec3 {
        let (triangle, material) = (self.triangle(intersection), self.material_at(intersection));
        if !material.is_glass() {
            return Vec3::ZERO;
        }
        if material.is_volume() && triangle.normal.dot(direction) > 0.0 {
            return Vec3::splat(f32::from(self.brdf(intersection).transmission > 0.0));
        }
        let cosine = self.smooth_normal(intersection).dot(direction).abs();
        self.brdf(intersection).transmitted(cosine)
            * (-material.absorption_per_m * self.thickness_m(intersection)).exp()
    }

    /// Of the rays that find a surface present, the share that it stops.
    pub(crate) fn stopped_share(&self, intersection: &Intersection, direction: Vec3) -> f32 {
        1.0 - luminance(self.transmitted(intersection, direction))
    }

    #[inline]
    pub(super) fn stops(&self, intersection: &Intersection, direction: Vec3) -> bool {
        self.triangle(intersection).is_opaque || self.happens_to_stop(intersection, direction)
    }

    #[inline(never)]
    fn happens_to_stop(&self, intersection: &Intersection, direction: Vec3) -> bool {
        let material = self.material_at(intersection);
        let stopped = || if material.is_glass() { self.stopped_share(intersection, direction) } else { 1.0 };
        material.blocks_light && self.alpha(intersection) * stopped() > chance(intersection)
    }

    /// Whether it stops this ray, and is not glass or a veil that others pass.
    pub(super) fn hides(&self, intersection: &Intersection, direction: Vec3) -> bool {
        self.stops(intersection, direction)
            && (self.triangle(intersection).is_opaque
                || self.alpha(intersection) * self.stopped_share(intersection, direction) > 0.999)
    }

    pub(crate) fn has_tints(&self) -> bool {
        self.tinting.is_some()
    }

    /// The colour that glass gives to a ray that got this far. Each surface's has a luminance of 1.
    pub(crate) fn tint(&self, origin: Vec3, direction: Vec3, reach: f32) -> Vec3 {
        let Some((bvh, triangles)) = &self.tinting else { return Vec3::ONE };
        let product = Cell::new(Vec3::ONE);
        // Short of the end, where the surface that stopped the ray may be.
        bvh.cast::<false>(
            origin,
            direction,
            reach * 0.9999,
            false,
            |_| 0.0,
            |found| {
                let found = Intersection { triangle: triangles[found.triangle as usize], ..*found };
                let passed = Vec3::ONE.lerp(self.transmitted(&found, direction), self.alpha(&found)) + 1e-9;
                product.set(product.get() * passed / luminance(passed));
                false
            },
        );
        product.get()
    }
}
