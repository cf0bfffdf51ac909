//! Rays against a scene. Both faces of a triangle block and reflect light.

mod area_lights;
mod brdf;
mod bvh;
mod copies;
mod emitters;
pub(crate) mod enclosures;
mod geometry;
mod glass;
mod lamps;
pub(crate) mod medium;
mod outlines;
mod packets;
mod surface;
mod triangle_bvh;

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{Mat3, Vec3};
use kajo_scene::{Bounds, Instance, Material, Scene, Zone};

use crate::BakeError;
pub(crate) use brdf::{Brdf, Lobes, visible_normal};
use copies::Copies;
pub(crate) use emitters::Emitters;
pub(crate) use geometry::{Geometry, Triangle};
use medium::Medium;
pub use outlines::find_outlines;
pub(crate) use packets::Occluders;
pub(crate) use triangle_bvh::Intersection;
use triangle_bvh::TriangleBvh;

/// Rounding error of a hit, as a share of the coordinates and distances that went into it.
const RELATIVE_ERROR: f32 = 2e-6;

/// Of the copies' triangles, about this many stand for all in [`Tracer::survey`].
const SURVEYED_TRIANGLES: usize = 250_000;

/// On a cache line of its own, so that threads do not contend for it.
#[derive(Default)]
#[repr(align(64))]
struct Counter(AtomicU64);

/// Triangles ready for rays. Tracer space is world space less `origin`.
pub(crate) struct Tracer<'a> {
    pub scene: &'a Scene,
    pub origin: Vec3,
    /// Those that are flattened, which all that emit are.
    pub triangles: Vec<Triangle>,
    pub medium: Medium,
    zones: Vec<Zone>,
    normal_to_world: Vec<Mat3>,
    bvh: TriangleBvh,
    copies: Option<Copies>,
    rays_by_thread: Vec<Counter>,
    /// The triangles of coloured glass, if there are any, with their indices.
    tinting: Option<(TriangleBvh, Vec<u32>)>,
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
    pub(crate) fn new(geometry: Geometry<'a>) -> Self {
        let (copies, Geometry { scene, origin, triangles, .. }) = (Copies::new(&geometry), geometry);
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
            (TriangleBvh::new(&Vec::from_iter(colored.iter().map(|&index| corners[index as usize]))), colored)
        });
        let solid = |index: usize| {
            [true, triangles[index].double_sided].map(|side| side && triangles[index].is_opaque)
        };
        let bvh = TriangleBvh::with_solids(&corners, solid);
        let rays_by_thread = (0..=rayon::current_num_threads()).map(|_| Counter::default()).collect();
        Self {
            scene,
            origin,
            triangles,
            medium,
            zones,
            normal_to_world,
            bvh,
            copies,
            rays_by_thread,
            tinting,
        }
    }

    /// Every instance that is shown, moving ones too.
    pub(crate) fn whole(scene: &'a Scene, origin: Vec3) -> Self {
        let shown = (0..scene.instances.len()).filter(|&index| scene.instances[index].visible);
        Self::new(Geometry::new(scene, origin, shown))
    }

    #[inline]
    pub(crate) fn triangle(&self, intersection: &Intersection) -> Cow<'_, Triangle> {
        match intersection.copy {
            0 => Cow::Borrowed(&self.triangles[intersection.triangle as usize]),
            _ => Cow::Owned(self.copied(intersection).unwrap_or_default()),
        }
    }

    #[inline(never)]
    fn copied(&self, &Intersection { copy, triangle, .. }: &Intersection) -> Option<Triangle> {
        let instance = self.copies.as_ref()?.all[copy as usize - 1].instance;
        geometry::placer(self.scene, instance, self.origin)(triangle as usize)
    }

    /// Every flattened triangle and an even sample of the others, each with the area that it stands for.
    pub(crate) fn survey(&self) -> impl Iterator<Item = (Intersection, f32)> {
        let copies = self.copies.as_ref().map_or(&[][..], |copies| &copies.all);
        let count =
            |instance: usize| self.scene.meshes[self.scene.instances[instance].mesh].indices.len() / 3;
        let stride = copies.iter().map(|copy| count(copy.instance)).sum::<usize>() / SURVEYED_TRIANGLES + 1;
        let sampled = (1..).zip(copies).flat_map(move |(copy, placed)| {
            let first = crate::sampling::hash(copy) as usize % stride;
            (first as u32..count(placed.instance) as u32).step_by(stride).filter_map(move |triangle| {
                let place = Intersection { triangle, copy, ..Default::default() };
                Some((place, self.copied(&place)?.area() * stride as f32))
            })
        });
        let flattened = (0..).zip(&self.triangles);
        flattened
            .map(|(triangle, own)| (Intersection { triangle, ..Default::default() }, own.area()))
            .chain(sampled)
    }

    /// Around the instances that `is_wanted` takes.
    pub(crate) fn bounds_of(&self, is_wanted: impl Fn(usize) -> bool) -> Bounds {
        let copies =
            self.copies.iter().flat_map(|copies| &copies.all).filter(|copy| is_wanted(copy.instance));
        let flattened = self.triangles.iter().filter(|triangle| is_wanted(triangle.instance as usize));
        copies
            .map(|copy| copy.bounds)
            .fold(Bounds::around(flattened.flat_map(|own| own.corners)), Bounds::union)
    }

    pub(crate) fn material_at(&self, intersection: &Intersection) -> &'a Material {
        self.material(&self.triangle(intersection))
    }

    /// As [`TriangleBvh::cast`], over all that it holds.
    #[inline]
    fn find<const ANY: bool>(
        &self,
        [origin, direction]: [Vec3; 2],
        reach: f32,
        takes_solids: bool,
        handicap: impl Fn(&Intersection) -> f32,
        accept: impl Fn(&Intersection) -> bool,
    ) -> Option<Intersection> {
        self.count_rays(1);
        let found = self.bvh.cast::<ANY>(origin, direction, reach, takes_solids, &handicap, &accept);
        let Some(copies) = self.copies.as_ref().filter(|_| !ANY || found.is_none()) else { return found };
        let accept = |place: &Intersection| self.copied(place).is_some() && accept(place);
        copies.cast::<ANY>([origin, direction], reach, found, &handicap, &accept)
    }

    /// A thread of the pool has its counter to itself, so it need not lock it.
    fn count_rays(&self, count: u32) {
        let slot = rayon::current_thread_index().and_then(|thread| self.rays_by_thread.get(thread + 1));
        match slot {
            Some(Counter(own)) => own.store(own.load(Relaxed) + u64::from(count), Relaxed),
            None => _ = self.rays_by_thread[0].0.fetch_add(count.into(), Relaxed),
        }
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
        let intersection = self.find::<false>([origin, direction], reach, true, handicap, stops)?;
        Some(self.hit_at(intersection, origin, direction))
    }

    /// As a camera sees it: glass stops the ray, and the back of a single-sided surface is not there. That of a volume is
    /// there from inside one.
    pub(crate) fn cast_culled(&self, origin: Vec3, direction: Vec3, is_inside: bool) -> Option<Hit> {
        let intersection = self.find::<false>(
            [origin, direction],
            f32::MAX,
            false,
            |_| 0.0,
            |intersection| {
                let triangle = self.triangle(intersection);
                let shows_back =
                    if self.material(&triangle).is_volume() { is_inside } else { triangle.double_sided };
                (shows_back || triangle.normal.dot(direction) < 0.0) && self.is_present(intersection)
            },
        )?;
        Some(self.hit_at(intersection, origin, direction))
    }

    /// Every triangle that a ray crosses, in no order.
    fn all_along(&self, origin: Vec3, direction: Vec3, reach: f32) -> Vec<Intersection> {
        let found = std::cell::RefCell::new(Vec::new());
        self.find::<false>(
            [origin, direction],
            reach,
            false,
            |_| 0.0,
            |intersection| {
                found.borrow_mut().push(*intersection);
                false
            },
        );
        found.into_inner()
    }

    /// The same, each with its distance.
    pub(crate) fn triangles_along(
        &self,
        origin: Vec3,
        direction: Vec3,
        reach: f32,
    ) -> impl Iterator<Item = (f32, Cow<'_, Triangle>)> {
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
        let material = self.material_at(&like.intersection);
        let is_alike = move |found: &Intersection| std::ptr::eq(self.material_at(found), material);
        self.all_along(origin, direction, reach).into_iter().filter(is_alike).map(move |intersection| {
            let outwards = self.triangle(&intersection).normal * if like.is_front { 1.0 } else { -1.0 };
            self.hit_at(intersection, origin + (direction + outwards) * intersection.distance, -outwards)
        })
    }

    pub(crate) fn is_clear(&self, origin: Vec3, direction: Vec3, reach: f32) -> bool {
        self.occluder(origin, direction, reach).is_none()
    }

    /// The same, where any surface that lets light through is no obstacle.
    pub(crate) fn is_in_sight(&self, origin: Vec3, direction: Vec3, reach: f32) -> bool {
        self.find::<true>([origin, direction], reach, true, |_| 0.0, |found| self.hides(found, direction))
            .is_none()
    }

    fn occluder(&self, origin: Vec3, direction: Vec3, reach: f32) -> Option<Intersection> {
        self.find::<true>([origin, direction], reach, true, |_| 0.0, |found| self.stops(found, direction))
    }

    #[inline]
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
        self.rays_by_thread.iter().map(|count| count.0.load(Relaxed)).sum()
    }

    /// The triangles that may touch `bounds`.
    pub(crate) fn near(&self, bounds: Bounds) -> impl Iterator<Item = Cow<'_, Triangle>> {
        let copied = self.copies.as_ref().map_or(Vec::new(), |copies| copies.near(bounds));
        let flattened = self.bvh.near(bounds).into_iter().map(|index| &self.triangles[index as usize]);
        flattened
            .map(Cow::Borrowed)
            .chain(copied.into_iter().filter_map(|place| self.copied(&place).map(Cow::Owned)))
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
