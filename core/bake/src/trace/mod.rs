//! Rays against a scene. Both faces of a triangle block and reflect light.

mod area_lights;
mod brdf;
mod bvh;
mod emitters;
pub(crate) mod enclosures;
mod glass;
mod lamps;
pub(crate) mod medium;
mod outlines;
mod surface;

use glam::{DAffine3, Mat3, Vec3};
use kajo_scene::{AlphaMode, Bounds, Instance, Material, Scene, Zone};

use crate::BakeError;
pub(crate) use brdf::{Brdf, Lobes, visible_normal};
use bvh::Bvh;
pub(crate) use bvh::Intersection;
pub(crate) use emitters::Emitters;
use medium::Medium;
pub use outlines::find_outlines;

/// Rounding error of a hit, as a share of the coordinates and distances that went into it.
const RELATIVE_ERROR: f32 = 2e-6;

/// A triangle in tracer space, counter-clockwise from the front even when its instance is mirrored.
#[derive(Clone, Copy)]
pub(crate) struct Triangle {
    pub corners: [Vec3; 3],
    pub normal: Vec3,
    pub instance: u32,
    pub vertices: [u32; 3],
    pub is_opaque: bool,
    pub is_emissive: bool,
    pub double_sided: bool,
}

impl Triangle {
    pub(crate) fn area(&self) -> f32 {
        let [a, b, c] = self.corners;
        0.5 * (b - a).cross(c - a).length()
    }
}

/// An instance's triangles relative to `origin`. Doubles keep the precision that floats lose far out.
pub(crate) fn triangles_of(scene: &Scene, index: usize, origin: Vec3) -> impl Iterator<Item = Triangle> {
    let instance = &scene.instances[index];
    let (mesh, material) = (&scene.meshes[instance.mesh], &scene.materials[instance.material]);
    let transform = DAffine3::from_translation(-origin.as_dvec3()) * instance.object_to_world.as_daffine3();
    let order = if transform.matrix3.determinant() < 0.0 { [0, 2, 1] } else { [0, 1, 2] };
    mesh.indices.chunks_exact(3).filter_map(move |indices| {
        let vertices = order.map(|corner| indices[corner]);
        let [a, b, c] =
            vertices.map(|at| transform.transform_point3(mesh.vertices[at as usize].position.as_dvec3()));
        let corners = [a, b, c].map(|corner| corner.as_vec3());
        let is_in_range = corners.iter().all(|corner| corner.abs().max_element() < 1e9);
        Some(Triangle {
            corners,
            normal: (b - a).cross(c - a).try_normalize().filter(|_| is_in_range)?.as_vec3(),
            instance: index as u32,
            vertices,
            is_opaque: material.alpha_mode == AlphaMode::Opaque
                && material.blocks_light
                && !material.is_glass(),
            is_emissive: material.emissive_nits != Vec3::ZERO,
            double_sided: material.double_sided,
        })
    })
}

/// Triangles ready for rays. Tracer space is world space less `origin`.
pub(crate) struct Tracer<'a> {
    pub scene: &'a Scene,
    pub origin: Vec3,
    pub triangles: Vec<Triangle>,
    pub medium: Medium,
    zones: Vec<Zone>,
    normal_to_world: Vec<Mat3>,
    bvh: Bvh,
    /// The triangles of coloured glass, if there are any, with their indices.
    tinting: Option<(Bvh, Vec<u32>)>,
}

/// A hit, from the side that the ray came from.
#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub intersection: Intersection,
    /// Just clear of the surface, and of any other that meets it there.
    pub position: Vec3,
    /// The triangle's normal, turned to face the ray.
    pub normal: Vec3,
    pub is_front: bool,
    /// The octant of the ray's direction: a bit for each axis that it ran down.
    pub octant: u8,
    clearance: f32,
}

impl Hit {
    /// From the ray's origin.
    pub(crate) fn distance(&self) -> f32 {
        self.intersection.distance
    }

    /// Where a ray along `direction` starts, on either side of the surface.
    pub(crate) fn start(&self, direction: Vec3) -> Vec3 {
        let passes_through = direction.dot(self.normal) < 0.0;
        self.position - self.normal * if passes_through { 6.0 * self.clearance } else { 0.0 }
    }
}

impl<'a> Tracer<'a> {
    /// `scene` must be valid, and `triangles` be its own, relative to `origin`.
    pub(crate) fn new(scene: &'a Scene, origin: Vec3, triangles: Vec<Triangle>) -> Self {
        let corners: Vec<[Vec3; 3]> = triangles.iter().map(|triangle| triangle.corners).collect();
        let to_world =
            |instance: &Instance| Mat3::from(instance.object_to_world.matrix3).inverse().transpose();
        let normal_to_world = scene.instances.iter().map(to_world).collect();
        let (medium, mut zones) = (Medium::new(scene, origin), scene.zones.clone());
        zones.iter_mut().for_each(|zone| zone.region.center -= origin);
        let tints = |&index: &u32| {
            let instance = &scene.instances[triangles[index as usize].instance as usize];
            glass::may_tint(&scene.materials[instance.material])
        };
        let colored = Vec::from_iter((0..triangles.len() as u32).filter(tints));
        let tinting = (!colored.is_empty()).then(|| {
            (Bvh::new(&Vec::from_iter(colored.iter().map(|&index| corners[index as usize]))), colored)
        });
        Self { scene, origin, triangles, medium, zones, normal_to_world, bvh: Bvh::new(&corners), tinting }
    }

    /// Every instance that is shown, moving ones too.
    pub(crate) fn whole(scene: &'a Scene, origin: Vec3) -> Self {
        let triangles = (0..scene.instances.len())
            .filter(|&index| scene.instances[index].visible)
            .flat_map(|index| triangles_of(scene, index, origin));
        Self::new(scene, origin, triangles.collect())
    }

    pub(crate) fn triangle(&self, intersection: &Intersection) -> &Triangle {
        &self.triangles[intersection.triangle as usize]
    }

    pub(crate) fn material(&self, triangle: &Triangle) -> &'a Material {
        &self.scene.materials[self.scene.instances[triangle.instance as usize].material]
    }

    /// The nearest surface along a unit vector. Of two faces that lie back to back, it is the one that faces the ray.
    pub(crate) fn cast(&self, origin: Vec3, direction: Vec3, reach: f32) -> Option<Hit> {
        // Less than a hit steps back by, so that it stays on this side of the face that it passed over.
        let handicap = |intersection: &Intersection| {
            let triangle = self.triangle(intersection);
            let is_back = !triangle.double_sided && triangle.normal.dot(direction) > 0.0;
            if is_back {
                1.5 * RELATIVE_ERROR * (origin.abs().max_element() + intersection.distance)
            } else {
                0.0
            }
        };
        let stops = |intersection: &Intersection| self.stops(intersection, direction);
        let intersection = self.bvh.cast_ranked::<false>(origin, direction, reach, handicap, stops)?;
        Some(self.hit_at(intersection, origin, direction))
    }

    /// As a camera sees it: glass stops the ray, and the back of a single-sided surface is not there. That of a volume is
    /// there from inside one.
    pub(crate) fn cast_culled(&self, origin: Vec3, direction: Vec3, is_inside: bool) -> Option<Hit> {
        let intersection = self.bvh.cast::<false>(origin, direction, f32::MAX, |intersection| {
            let triangle = self.triangle(intersection);
            let shows_back =
                if self.material(triangle).is_volume() { is_inside } else { triangle.double_sided };
            (shows_back || triangle.normal.dot(direction) < 0.0) && self.is_present(intersection)
        })?;
        Some(self.hit_at(intersection, origin, direction))
    }

    /// Every triangle that a ray crosses, in no order.
    fn all_along(&self, origin: Vec3, direction: Vec3, reach: f32) -> Vec<Intersection> {
        let found = std::cell::RefCell::new(Vec::new());
        self.bvh.cast::<false>(origin, direction, reach, |intersection| {
            found.borrow_mut().push(*intersection);
            false
        });
        found.into_inner()
    }

    /// The same, each with its distance.
    pub(crate) fn triangles_along(
        &self,
        origin: Vec3,
        direction: Vec3,
        reach: f32,
    ) -> impl Iterator<Item = (f32, &Triangle)> {
        self.all_along(origin, direction, reach)
            .into_iter()
            .map(|found| (found.distance, self.triangle(&found)))
    }

    /// Every point along a ray with the material of `like`, each on the side that that is on.
    pub(crate) fn same_surface_along(
        &self,
        like: &Hit,
        origin: Vec3,
        direction: Vec3,
        reach: f32,
    ) -> impl Iterator<Item = Hit> {
        let material = self.material(self.triangle(&like.intersection));
        let is_alike =
            move |found: &Intersection| std::ptr::eq(self.material(self.triangle(found)), material);
        self.all_along(origin, direction, reach).into_iter().filter(is_alike).map(move |intersection| {
            let outwards = self.triangle(&intersection).normal * if like.is_front { 1.0 } else { -1.0 };
            self.hit_at(intersection, origin + (direction + outwards) * intersection.distance, -outwards)
        })
    }

    pub(crate) fn is_clear(&self, origin: Vec3, direction: Vec3, reach: f32) -> bool {
        self.bvh
            .cast::<true>(origin, direction, reach, |intersection| self.stops(intersection, direction))
            .is_none()
    }

    fn hit_at(&self, intersection: Intersection, origin: Vec3, direction: Vec3) -> Hit {
        let triangle = self.triangle(&intersection);
        let is_front = triangle.normal.dot(direction) < 0.0;
        let normal = if is_front { triangle.normal } else { -triangle.normal };
        let clearance = RELATIVE_ERROR
            * (origin.abs().max(triangle.corners[0].abs()).max_element() + intersection.distance);
        // Stepping back along the ray keeps a hit in a crease on this side of the other wall.
        let stop =
            origin + direction * (intersection.distance - 3.0 * clearance).max(0.5 * intersection.distance);
        let octant = direction.is_negative_bitmask() as u8;
        Hit { intersection, position: stop + normal * clearance, normal, is_front, octant, clearance }
    }

    pub(crate) fn rays_cast(&self) -> u64 {
        self.bvh.rays_cast()
    }

    /// The triangles that may touch `bounds`.
    pub(crate) fn near(&self, bounds: Bounds) -> impl Iterator<Item = &Triangle> {
        self.bvh.near(bounds).into_iter().map(|index| &self.triangles[index as usize])
    }
}

/// Casts rays at a scene on the CPU, for picking and for placing cameras.
pub struct RayCaster<'a>(Tracer<'a>);

/// What a [`RayCaster`]'s ray meets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RayHit {
    /// From the ray's origin.
    pub distance_m: f32,
    /// The triangle's normal, turned to face the ray.
    pub normal: Vec3,
    /// Whether the ray meets the triangle's front.
    pub is_front: bool,
    /// An index into the scene's instances.
    pub instance: usize,
}

impl<'a> RayCaster<'a> {
    /// Takes in every instance where it now stands, without its pose: see [`Scene::rigid`].
    pub fn new(scene: &'a Scene) -> Result<Self, BakeError> {
        scene.validate()?;
        let center = scene.bounds().center();
        Ok(Self(Tracer::whole(scene, if center.is_finite() { center } else { Vec3::ZERO })))
    }

    /// The nearest surface, front or back, from a point in world space.
    pub fn cast(&self, origin: Vec3, direction: Vec3) -> Option<RayHit> {
        let origin = origin.is_finite().then_some(origin - self.0.origin)?;
        let Hit { intersection, normal, is_front, .. } =
            self.0.cast(origin, direction.try_normalize()?, f32::MAX)?;
        Some(RayHit {
            distance_m: intersection.distance,
            normal,
            is_front,
            instance: self.0.triangle(&intersection).instance as usize,
        })
    }
}
