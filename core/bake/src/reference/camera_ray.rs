//! What a camera's ray shows: through glass, and from under skin.

use std::f32::consts::PI;

use fastrand::Rng;
use glam::Vec3;
use kajo_scene::{AlphaMode, ShadingModel};

use super::paths::{PathTracer, PathVertex, Shown};
use super::refraction::{Crossing, frosting_roughness, frosting_share};
use super::subsurface;
use super::terms::LightTerms;
use crate::sampling::frame_around;
use crate::trace::Hit;

const SUN_RADIUS_RAD: f32 = 0.00465;
/// A ray that is trapped in a volume for longer is lost.
const MAX_CROSSINGS: u32 = 64;

impl PathTracer<'_> {
    pub(super) fn seen_nits(&self, mut origin: Vec3, mut direction: Vec3, random: &mut Rng) -> LightTerms {
        // The absorption of each volume that the ray is in, with how far it goes there if it meets nothing.
        let mut volumes: Vec<(Vec3, f32)> = Vec::new();
        let (mut terms, mut passed, mut sharp_share) = (LightTerms::default(), Vec3::ONE, 1.0);
        for _ in 0..MAX_CROSSINGS {
            let hit = self.tracer.cast_culled(origin, direction, !volumes.is_empty());
            let vertex = self.vertex(origin, direction, hit, random);
            if let Some(&(absorption_per_m, thickness_m)) = volumes.last() {
                passed *= (-absorption_per_m * hit.map_or(thickness_m, |hit| hit.distance())).exp();
            }
            let PathVertex::Surface(hit) = vertex else {
                let discs =
                    if matches!(vertex, PathVertex::Sky) { self.discs_nits(direction) } else { Vec3::ZERO };
                terms.direct += passed
                    * (self.follow(vertex, direction, Shown::Whole, random).sum() + discs * sharp_share);
                break;
            };
            let material = self.tracer.material_at(&hit.intersection);
            let is_leaving = material.is_volume() && !hit.is_front;
            if !is_leaving {
                terms.add_seen(self.surface_nits(&hit, direction, random), passed);
            }
            if !material.is_glass() {
                break;
            }
            let (brdf, shading_normal) =
                (self.tracer.brdf(&hit.intersection), self.tracer.shading_normal(&hit));
            let roughness = if material.is_volume() {
                brdf.roughness
            } else {
                frosting_roughness(material, brdf.roughness)
            };
            let crossing = Crossing { direction, true_normal: hit.normal, shading_normal, roughness };
            if is_leaving {
                let is_out;
                (direction, is_out) = crossing.out_of_volume(material.ior, random);
                volumes.truncate(volumes.len() - usize::from(is_out));
            } else {
                let (to_world, frosting) =
                    (frame_around(shading_normal), frosting_roughness(material, brdf.roughness));
                let (to_eye, share) = (to_world.transpose() * -direction, frosting_share(frosting));
                if share > 0.0 {
                    let absorbed =
                        (-material.absorption_per_m * self.tracer.thickness_m(&hit.intersection)).exp();
                    let glow = self.lamps_behind(&hit, to_world, &brdf.frosting(to_eye, frosting), random);
                    terms.direct += passed * absorbed * glow * share;
                }
                (passed, sharp_share) =
                    (passed * brdf.seen_from(to_eye).transmitted, sharp_share * (1.0 - share));
                direction = if material.is_volume() {
                    volumes.push((material.absorption_per_m, self.tracer.thickness_m(&hit.intersection)));
                    crossing.into_volume(material.ior, random)
                } else {
                    crossing.through_wall(random)
                };
            }
            if passed == Vec3::ZERO {
                break;
            }
            origin = hit.start(direction);
        }
        terms
    }

    fn discs_nits(&self, direction: Vec3) -> Vec3 {
        let is_sun = self.sun.visible_disc && direction.distance(self.sun.direction) < SUN_RADIUS_RAD;
        self.sun.lux * f32::from(is_sun) / (PI * SUN_RADIUS_RAD * SUN_RADIUS_RAD)
            + self.whole_sky.moon_nits(direction)
    }

    /// What it emits and reflects.
    fn surface_nits(&self, hit: &Hit, direction: Vec3, random: &mut Rng) -> LightTerms {
        let (material, vertex) = (self.tracer.material_at(&hit.intersection), PathVertex::Surface(*hit));
        let mut terms = LightTerms::default();
        // A path takes glass for having stopped it.
        let weight = Vec3::splat(self.tracer.stopped_share(&hit.intersection, direction));
        if let ShadingModel::Skin { scatter_m } = material.model {
            let (entry, spread) = subsurface::entry(&self.tracer, hit, scatter_m, random);
            let albedo = self.lobes_at(hit, direction).1.without_diffuse().1;
            let scattered =
                self.follow(PathVertex::Surface(entry), -entry.normal, Shown::Lambert(albedo), random);
            terms.add_seen(scattered, weight * spread);
            terms.add_seen(self.follow(vertex, direction, Shown::Glossy, random), weight);
        } else {
            terms.add_seen(self.follow(vertex, direction, Shown::Whole, random), weight);
        }
        let is_blended = material.alpha_mode == AlphaMode::Blend || material.is_glass();
        if is_blended { LightTerms::of_direct(terms.sum()) } else { terms }
    }
}
