//! Picking points on emissive triangles.

use glam::{Vec2, Vec3};
use kajo_scene::{Light, luminance};

use super::{Hit, Intersection, Tracer, Triangle};
use crate::sampling::Distribution;

/// A tracer's sources of light, apart from the sun and the sky.
pub(crate) struct Emitters {
    triangles: Vec<u32>,
    by_power: Distribution,
    /// Whether lights stand in for the surfaces that have them.
    uses_stand_ins: bool,
    /// In tracer space.
    pub lamps: Vec<Light>,
}

/// Unshadowed light from one point of an emissive triangle.
pub(crate) struct Emission {
    pub direction: Vec3,
    /// How far a shadow ray must get.
    pub reach: f32,
    pub nits: Vec3,
    /// Per steradian.
    pub density: f32,
}

impl Emitters {
    pub(crate) fn new<'a>(tracer: &Tracer, lamps: impl IntoIterator<Item = &'a Light>) -> Self {
        Self::choose(tracer, lamps, true)
    }

    /// With the real surfaces in place of the lights that stand in for them.
    pub(crate) fn real<'a>(tracer: &Tracer, lamps: impl IntoIterator<Item = &'a Light>) -> Self {
        Self::choose(tracer, lamps.into_iter().filter(|lamp| !lamp.is_stand_in), false)
    }

    fn choose<'a>(tracer: &Tracer, lamps: impl IntoIterator<Item = &'a Light>, uses_stand_ins: bool) -> Self {
        let emits = |triangle: &Triangle| {
            triangle.is_emissive && !(uses_stand_ins && tracer.material(triangle).has_stand_ins)
        };
        let triangles = Vec::from_iter(
            (0..tracer.triangles.len() as u32).filter(|&index| emits(&tracer.triangles[index as usize])),
        );
        let by_power = Distribution::new(triangles.iter().map(|&index| {
            let triangle = &tracer.triangles[index as usize];
            triangle.area() * luminance(tracer.material(triangle).emissive_nits)
        }));
        let mut lamps: Vec<Light> = lamps.into_iter().cloned().collect();
        lamps.iter_mut().for_each(|lamp| lamp.position -= tracer.origin);
        Self { triangles, by_power, uses_stand_ins, lamps }
    }

    pub(crate) fn has_surfaces(&self) -> bool {
        self.by_power.total() > 0.0
    }

    pub(crate) fn sample(&self, tracer: &Tracer, from: Vec3, random: Vec2) -> Option<Emission> {
        let (slot, rest) = self.by_power.sample(random.x)?;
        let barycentric = Vec2::new(1.0 - random.y, random.y) * rest.sqrt();
        let triangle = &tracer.triangles[self.triangles[slot] as usize];
        let [a, b, c] = triangle.corners;
        let (direction, distance) =
            (a + (b - a) * barycentric.x + (c - a) * barycentric.y - from).normalize_and_length();
        let intersection = Intersection { distance, triangle: self.triangles[slot], copy: 0, barycentric };
        let nits = tracer.emitted_nits(&intersection, direction);
        let density = self.density_of(tracer, &intersection, direction);
        let reach = distance * 0.999 - 1e-5 * from.abs().max_element();
        (nits != Vec3::ZERO && density.is_normal() && tracer.stops(&intersection, direction))
            .then_some(Emission { direction, reach, nits, density })
    }

    fn density_of(&self, tracer: &Tracer, intersection: &Intersection, direction: Vec3) -> f32 {
        let triangle = tracer.triangle(intersection);
        let per_area = luminance(tracer.material(&triangle).emissive_nits) / self.by_power.total();
        per_area * intersection.distance * intersection.distance / triangle.normal.dot(direction).abs()
    }

    /// What a ray finds emitted, and the density with which [`Self::sample`] would have found it.
    pub(crate) fn met(&self, tracer: &Tracer, hit: &Hit, direction: Vec3) -> Option<(Vec3, f32)> {
        let nits = tracer.emitted_nits(&hit.intersection, direction);
        let has_stand_in = || self.uses_stand_ins && tracer.material_at(&hit.intersection).has_stand_ins;
        (nits != Vec3::ZERO && !has_stand_in())
            .then(|| (nits, self.density_of(tracer, &hit.intersection, direction)))
    }
}
