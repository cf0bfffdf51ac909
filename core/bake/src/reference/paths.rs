//! Following one path of light.

use fastrand::Rng;
use glam::{Mat3, Vec2, Vec3};
use kajo_scene::{Light, LightingSettings, Scene, Sky, Sun};

use super::sky::SkyLight;
use super::terms::LightTerms;
use crate::sampling::frame_around;
use crate::trace::{Emitters, Hit, Lobes, Tracer};

/// Positions are relative to the origin that it is made with.
pub(crate) struct PathTracer<'a> {
    pub tracer: Tracer<'a>,
    pub(super) min_roughness: f32,
    emitters: Emitters,
    /// All that light the close-up's instances, where the camera sees them.
    close_up_lamps: Vec<Light>,
    pub(super) sun: Sun,
    pub(super) whole_sky: Sky,
    sky: SkyLight,
}

/// What the camera sees of a path's first vertex.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shown {
    No,
    Whole,
    /// All but its diffuse light.
    Glossy,
    /// Only diffuse light, for this albedo.
    Lambert(Vec3),
}

/// Where a ray ends: a vertex of the path.
#[derive(Clone, Copy)]
pub(super) enum PathVertex {
    Sky,
    Surface(Hit),
    Fog { position: Vec3, albedo: Vec3 },
}

/// What a path gathers at one vertex, and how it goes on.
#[derive(Default)]
struct Bounce {
    gathered: LightTerms,
    onwards: Option<Onwards>,
}

struct Onwards {
    direction: Vec3,
    weight: Vec3,
    density: f32,
    /// Of the weight, at the vertex that the camera sees.
    diffuse_share: Vec3,
}

impl PathVertex {
    fn position(&self) -> Vec3 {
        match self {
            Self::Sky => Vec3::ZERO,
            Self::Surface(Hit { position, .. }) | Self::Fog { position, .. } => *position,
        }
    }

    fn distance_from(&self, start: Vec3) -> f32 {
        if matches!(self, Self::Sky) { f32::MAX } else { self.position().distance(start) }
    }

    fn start(&self, direction: Vec3) -> Vec3 {
        match self {
            Self::Surface(hit) => hit.start(direction),
            _ => self.position(),
        }
    }
}

/// The power heuristic's weight for the strategy that drew a direction.
fn mis_weight(density: f32, other: f32) -> f32 {
    1.0 / (1.0 + (other / density).powi(2))
}

fn point(random: &mut Rng) -> Vec2 {
    Vec2::new(random.f32(), random.f32())
}

impl<'a> PathTracer<'a> {
    pub(crate) fn new(scene: &'a Scene, origin: Vec3, sun: &Sun, sky: &Sky) -> Self {
        let tracer = Tracer::whole(scene, origin);
        let emitters = Emitters::real(&tracer, &scene.lights);
        let close_up_lamps = scene.close_up.iter().flat_map(|close_up| {
            scene
                .lights
                .iter()
                .filter(|lamp| !lamp.is_stand_in && (lamp.lights_close_up || !close_up.replaces_lights))
                .chain(&close_up.lights)
        });
        let mut close_up_lamps = Vec::from_iter(close_up_lamps.cloned());
        close_up_lamps.iter_mut().for_each(|lamp| lamp.position -= origin);
        let min_roughness = LightingSettings::default().least_roughness;
        Self {
            tracer,
            min_roughness,
            emitters,
            close_up_lamps,
            sun: *sun,
            whole_sky: sky.clone(),
            sky: SkyLight::new(sky.to_image(sun)),
        }
    }

    /// One path's estimate of the light that comes back along a ray that ended at `hit`.
    #[cfg(test)]
    pub(crate) fn arriving_nits(&self, hit: Option<Hit>, direction: Vec3, random: &mut Rng) -> Vec3 {
        self.follow(hit.map_or(PathVertex::Sky, PathVertex::Surface), direction, Shown::No, random).sum()
    }

    pub(super) fn vertex(
        &self,
        from: Vec3,
        direction: Vec3,
        hit: Option<Hit>,
        random: &mut Rng,
    ) -> PathVertex {
        let reach = hit.map_or(f32::MAX, |hit| hit.distance());
        match self.tracer.medium.scatter(from, direction, reach, random) {
            Some(found) => {
                PathVertex::Fog { position: from + direction * found.distance, albedo: found.albedo }
            }
            None => hit.map_or(PathVertex::Sky, PathVertex::Surface),
        }
    }

    pub(super) fn follow(
        &self,
        mut vertex: PathVertex,
        mut direction: Vec3,
        mut shown: Shown,
        random: &mut Rng,
    ) -> LightTerms {
        let (mut terms, mut diffuse_share) = (LightTerms::default(), Vec3::ONE);
        let (mut throughput, mut density) = (Vec3::ONE, f32::INFINITY);
        for bounce in 0.. {
            let (found, Bounce { gathered, onwards }) = match &vertex {
                PathVertex::Sky => (Some(self.sky.met(direction)), Bounce::default()),
                PathVertex::Surface(at) => (
                    self.emitters
                        .met(&self.tracer, at, direction)
                        .filter(|_| !matches!(shown, Shown::Lambert(_))),
                    self.reflect(at, direction, shown, random),
                ),
                &PathVertex::Fog { position, albedo } => {
                    (None, self.scatter(position, albedo, direction, random))
                }
            };
            let emitted = found.map_or(Vec3::ZERO, |(emitted, other)| emitted * mis_weight(density, other));
            if bounce == 0 {
                terms = LightTerms { direct: gathered.direct + emitted, ..gathered };
                diffuse_share = onwards.as_ref().map_or(Vec3::ONE, |onwards| onwards.diffuse_share);
            } else {
                terms.add_indirect(throughput * (gathered.sum() + emitted), diffuse_share);
            }
            let Some(onwards) = onwards else { break };
            (direction, density, shown) = (onwards.direction, onwards.density, Shown::No);
            throughput *= onwards.weight / density.max(f32::MIN_POSITIVE);
            // Russian roulette. The cap ends paths in a closed white room.
            let (gain, cap) = (if bounce < 2 { 8.0 } else { 2.0 }, if bounce < 32 { 1.0 } else { 0.97 });
            let survival = f32::min(throughput.max_element() * gain, cap);
            if random.f32() >= survival {
                break;
            }
            throughput /= survival;
            let from = vertex.start(direction);
            vertex = self.vertex(from, direction, self.tracer.cast(from, direction, f32::MAX), random);
            throughput *= self.tracer.tint(from, direction, vertex.distance_from(from));
        }
        if terms.sum().is_finite() { terms } else { LightTerms::default() }
    }

    /// The frame of a hit's shading normal, and its lobes, for a ray that it has stopped.
    pub(super) fn lobes_at(&self, at: &Hit, direction: Vec3) -> (Mat3, Lobes) {
        let to_world = frame_around(self.tracer.shading_normal(at));
        let lobes =
            self.tracer.oriented_brdf(at, direction, to_world).seen_from(to_world.transpose() * -direction);
        if lobes.transmitted == Vec3::ZERO {
            return (to_world, lobes);
        }
        let gain = Vec3::splat(1.0 / self.tracer.stopped_share(&at.intersection, direction).max(1e-6));
        (to_world, lobes.tinted(gain, gain))
    }

    /// The light of the sun and the lamps from behind a surface, whose lobes are for their mirror images.
    pub(super) fn lamps_behind(&self, at: &Hit, to_world: Mat3, lobes: &Lobes, random: &mut Rng) -> Vec3 {
        let brdf_cos = |way: Vec3| match way.dot(at.normal) < 0.0 {
            true => (lobes.evaluate(to_world.transpose() * way * Vec3::new(1.0, 1.0, -1.0)).0, 0.0),
            false => (Vec3::ZERO, 0.0),
        };
        self.lamp_nits(&PathVertex::Surface(*at), &self.emitters.lamps, self.sun.lux, brdf_cos, random)
    }

    fn reflect(&self, at: &Hit, direction: Vec3, shown: Shown, random: &mut Rng) -> Bounce {
        let ((to_world, lobes), is_seen) = (self.lobes_at(at, direction), shown != Shown::No);
        let mut lobes = match shown {
            Shown::Glossy => lobes.without_diffuse().0,
            Shown::Lambert(albedo) => Lobes::lambert(albedo),
            Shown::No | Shown::Whole => lobes,
        };
        let (blurred, mut lamps, mut sun_lux) =
            (lobes.at_least_as_rough_as(self.min_roughness), &self.emitters.lamps, self.sun.lux);
        let instance = self.tracer.triangle(&at.intersection).instance as usize;
        if let Some(close_up) = self
            .tracer
            .scene
            .close_up
            .as_ref()
            .filter(|close_up| is_seen && close_up.instances.contains(&instance))
        {
            lobes = lobes.tinted(close_up.gi_multiplier, close_up.reflection_multiplier);
            (lamps, sun_lux) = (&self.close_up_lamps, sun_lux * f32::from(!close_up.replaces_lights));
        }
        // Where the shading normal and the true one disagree, light would pass through the surface.
        let local =
            |way: Vec3| Some(to_world.transpose() * way).filter(|local| local.z * way.dot(at.normal) > 0.0);
        let brdf_cos = |way: Vec3| local(way).map_or((Vec3::ZERO, 0.0), |local| lobes.evaluate(local));
        let lamp_brdf_cos = |way: Vec3| local(way).map_or((Vec3::ZERO, 0.0), |local| blurred.evaluate(local));
        let vertex = PathVertex::Surface(*at);
        let diffuse_share =
            |way: Vec3| if is_seen { lobes.diffuse_share(to_world.transpose() * way) } else { Vec3::ONE };
        let mut gathered =
            LightTerms::of_direct(self.lamp_nits(&vertex, lamps, sun_lux, lamp_brdf_cos, random));
        if lamps.iter().any(|lamp| lamp.half_size_m().is_some())
            && let Some(way) = blurred.sample(random.f32(), point(random)).map(|local| to_world * local)
        {
            let (value, density) = lamp_brdf_cos(way);
            for (nits, other) in
                self.tracer.area_lights_along(lamps, at.start(way), way).filter(|_| density > 0.0)
            {
                gathered.direct += nits * value * (mis_weight(density, other) / density);
            }
        }
        for (way, nits) in self.area_samples(&vertex, brdf_cos, random) {
            gathered.add_indirect(nits, diffuse_share(way));
        }
        let onwards = lobes.sample(random.f32(), point(random)).map(|local| {
            let direction = (to_world * local).normalize();
            let (weight, density) = brdf_cos(direction);
            Onwards { direction, weight, density, diffuse_share: diffuse_share(direction) }
        });
        Bounce { gathered, onwards }
    }

    fn scatter(&self, position: Vec3, albedo: Vec3, direction: Vec3, random: &mut Rng) -> Bounce {
        let (medium, at) = (&self.tracer.medium, &PathVertex::Fog { position, albedo });
        let phase = |way: Vec3| medium.fog.phase(way.dot(direction));
        let direct =
            self.lamp_nits(at, &self.emitters.lamps, self.sun.lux, |way| (albedo * phase(way), 0.0), random)
                + self
                    .area_samples(at, |way| (albedo * phase(way), phase(way)), random)
                    .map(|(_, nits)| nits)
                    .sum::<Vec3>();
        let way = medium.turn(direction, point(random));
        let onwards = Onwards {
            direction: way,
            weight: albedo * phase(way),
            density: phase(way),
            diffuse_share: Vec3::ONE,
        };
        Bounce { gathered: LightTerms::of_direct(direct), onwards: Some(onwards) }
    }

    fn shadowed(&self, at: &PathVertex, direction: Vec3, reach: f32, nits: Vec3) -> Vec3 {
        let from = at.start(direction);
        let is_lit = nits != Vec3::ZERO && self.tracer.is_clear(from, direction, reach);
        let passed = || {
            self.tracer.tint(from, direction, reach)
                * self.tracer.medium.transmittance(from, direction, reach)
        };
        if is_lit { nits * passed() } else { Vec3::ZERO }
    }

    /// From the sun and the lamps. `brdf_cos` also gives the density of the caller's own ray to the area lights.
    fn lamp_nits(
        &self,
        at: &PathVertex,
        lamps: &[Light],
        sun_lux: Vec3,
        brdf_cos: impl Fn(Vec3) -> (Vec3, f32),
        random: &mut Rng,
    ) -> Vec3 {
        let lamp = self.tracer.sample_lamps_from(lamps, at.position(), |way| at.start(way), random.f32());
        self.shadowed(at, self.sun.direction, f32::MAX, brdf_cos(self.sun.direction).0 * sun_lux)
            + lamp.map_or(Vec3::ZERO, |lamp| {
                let (value, other) = brdf_cos(lamp.direction);
                value * lamp.lux * mis_weight(lamp.density, other)
            })
    }

    /// A direction to an emissive surface and one to the sky, each with the light that it gives.
    fn area_samples<F: Fn(Vec3) -> (Vec3, f32)>(
        &self,
        at: &PathVertex,
        brdf_cos: F,
        random: &mut Rng,
    ) -> impl Iterator<Item = (Vec3, Vec3)> + use<F> {
        let weighted = |direction: Vec3, reach: f32, (nits, density): (Vec3, f32)| {
            let (value, other) = brdf_cos(direction);
            let unshadowed = || value * nits * (mis_weight(density, other) / density);
            (density > 0.0).then(|| (direction, self.shadowed(at, direction, reach, unshadowed())))
        };
        let surface = self.emitters.sample(&self.tracer, at.position(), point(random));
        let surface =
            surface.and_then(|light| weighted(light.direction, light.reach, (light.nits, light.density)));
        surface
            .into_iter()
            .chain(self.sky.sample(random).and_then(|way| weighted(way, f32::MAX, self.sky.met(way))))
    }
}
