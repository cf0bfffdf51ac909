//! The path tracer that the renderer is measured against: unlimited bounces, light sampling and MIS.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use fastrand::Rng;
use glam::{DVec3, Vec2, Vec3};
use kajo_scene::{Camera, Scene, Sky, SkyImage, Sun, luminance};
use rayon::prelude::*;

use crate::BakeError;
use crate::sampling::{Distribution, frame_around, hash, lattice_point, seeded_point};
use crate::trace::{Emitters, Landing, Tracer};

const SUN_RADIUS_RAD: f32 = 0.00465;
const LARGEST_SIDE: u32 = 16_384;

/// What [`reference`] renders.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReferenceSettings {
    /// Default at the origin.
    pub camera: Camera,
    /// Default none. The scene's own sun is not read.
    pub sun: Sun,
    /// Default clear.
    pub sky: Sky,
    /// Width and height in pixels, 1 to 16,384 each. Default 1280x720.
    pub size: [u32; 2],
    /// Paths a pixel, at least 1. Default 256.
    pub samples: u32,
}

impl Default for ReferenceSettings {
    fn default() -> Self {
        Self {
            camera: Camera::default(),
            sun: Sun::NONE,
            sky: Sky::default(),
            size: [1280, 720],
            samples: 256,
        }
    }
}

/// Path-traces `scene` on every core, with a box filter. The pixels are in cd/m², top row first,
/// and the same in every run. `progress` gets the share done, from any thread.
pub fn reference(
    scene: &Scene,
    settings: &ReferenceSettings,
    progress: impl Fn(f32) + Sync,
) -> Result<Vec<Vec3>, BakeError> {
    let ReferenceSettings { camera, sun, sky, size: [width, height], samples } = settings;
    scene.validate().and(camera.validate()).and(sun.validate()).and(sky.validate())?;
    if !settings.size.iter().all(|side| (1..=LARGEST_SIDE).contains(side)) || *samples == 0 {
        return Err(BakeError::Settings(format!(
            "cannot trace {width}x{height} pixels with {samples} paths each"
        )));
    }
    let paths = PathTracer::new(scene, camera.position, sun, sky);
    let size = Vec2::new(*width as f32, *height as f32);
    let pixel = |x: u32, y: u32| {
        let seed = hash(y * width + x);
        let mut random = Rng::with_seed(u64::from(seed) << 32 | u64::from(hash(seed)));
        let path = |sample| {
            let place = Vec2::new(x as f32, y as f32) + lattice_point(sample, *samples, seeded_point(seed));
            let (_, direction) = camera.ray(place / size, size.x / size.y);
            let near = camera.near_m / direction.dot(camera.rotation * Vec3::NEG_Z);
            paths.seen_nits(direction * near, direction, &mut random).as_dvec3()
        };
        ((0..*samples).map(path).sum::<DVec3>() / f64::from(*samples)).as_vec3()
    };
    let rows_done = AtomicU32::new(0);
    let mut pixels = vec![Vec3::ZERO; *width as usize * *height as usize];
    pixels.par_chunks_mut(*width as usize).enumerate().for_each(|(y, row)| {
        row.iter_mut().zip(0..).for_each(|(nits, x)| *nits = pixel(x, y as u32));
        progress((rows_done.fetch_add(1, Ordering::Relaxed) + 1) as f32 / size.y);
    });
    Ok(pixels)
}

struct SkyLight {
    image: Arc<SkyImage>,
    by_power: Distribution,
}

impl SkyLight {
    /// The heights on the unit sphere of the top and the bottom of a texel's row.
    fn band(image: &SkyImage, texel: usize) -> [f32; 2] {
        let [width, height] = image.size();
        [0, 1].map(|edge| ((texel / width as usize + edge) as f32 / height as f32 * PI).cos())
    }

    fn new(image: Arc<SkyImage>) -> Self {
        let power = |(texel, &nits): (usize, &Vec3)| {
            let [top, bottom] = Self::band(&image, texel);
            luminance(nits) * (top - bottom) * TAU / image.size()[0] as f32
        };
        Self { by_power: Distribution::new(image.texels().iter().enumerate().map(power)), image }
    }

    fn sample(&self, random: &mut Rng) -> Option<Vec3> {
        let (texel, _) = self.by_power.sample(random.f32())?;
        let ([top, bottom], width) = (Self::band(&self.image, texel), self.image.size()[0] as usize);
        let u = ((texel % width) as f32 + random.f32()) / width as f32;
        Some(SkyImage::direction(Vec2::new(u, (top + (bottom - top) * random.f32()).acos() / PI)))
    }

    /// Luminance, and the density with which [`Self::sample`] gives that direction.
    fn met(&self, direction: Vec3) -> (Vec3, f32) {
        let nits = self.image.radiance(direction);
        (nits, luminance(nits) / self.by_power.total().max(f32::MIN_POSITIVE))
    }
}

/// The power heuristic's weight for the strategy that drew a direction.
fn mis_weight(density: f32, other: f32) -> f32 {
    1.0 / (1.0 + (other / density).powi(2))
}

/// Positions are relative to the origin that it is made with.
pub(crate) struct PathTracer<'a> {
    pub tracer: Tracer<'a>,
    emitters: Emitters,
    sun: Sun,
    sky: SkyLight,
}

impl<'a> PathTracer<'a> {
    pub(crate) fn new(scene: &'a Scene, origin: Vec3, sun: &Sun, sky: &Sky) -> Self {
        let tracer = Tracer::whole(scene, origin);
        let emitters = Emitters::new(&tracer, &scene.lights);
        Self { tracer, emitters, sun: *sun, sky: SkyLight::new(sky.to_image(sun)) }
    }

    fn seen_nits(&self, origin: Vec3, direction: Vec3, random: &mut Rng) -> Vec3 {
        let landing = self.tracer.cast_culled(origin, direction);
        if landing.is_none()
            && self.sun.visible_disc
            && direction.distance(self.sun.direction) < SUN_RADIUS_RAD
        {
            return self.sun.lux / (PI * SUN_RADIUS_RAD * SUN_RADIUS_RAD);
        }
        self.arriving_nits(landing, direction, random)
    }

    /// One path's estimate of the light that comes back along a ray that ended at `landing`.
    pub(crate) fn arriving_nits(
        &self,
        mut landing: Option<Landing>,
        mut direction: Vec3,
        random: &mut Rng,
    ) -> Vec3 {
        let (mut nits, mut throughput, mut density) = (Vec3::ZERO, Vec3::ONE, f32::INFINITY);
        for bounce in 0.. {
            let found = match &landing {
                Some(landing) => self.emitters.met(&self.tracer, landing, direction),
                None => Some(self.sky.met(direction)),
            };
            if let Some((emitted, light_density)) = found {
                nits += throughput * emitted * mis_weight(density, light_density);
            }
            let Some(at) = landing else { break };

            let to_world = frame_around(self.tracer.shading_normal(&at));
            let lobes = self.tracer.brdf(&at.hit).seen_from(to_world.transpose() * -direction);
            let reflect = |to_light: Vec3| {
                let local = to_world.transpose() * to_light;
                // Where the bent normal and the true one disagree, light would pass through the surface.
                if local.z * to_light.dot(at.normal) > 0.0 {
                    lobes.evaluate(local)
                } else {
                    (Vec3::ZERO, 0.0)
                }
            };
            nits += throughput * self.direct_nits(&at, reflect, random);

            let Some(local) = lobes.sample(random.f32(), Vec2::new(random.f32(), random.f32())) else {
                break;
            };
            direction = (to_world * local).normalize();
            let value;
            (value, density) = reflect(direction);
            throughput *= value / density.max(f32::MIN_POSITIVE);
            // Russian roulette. The cap ends paths in a closed white room.
            let strength = throughput.max_element();
            let survival = if bounce < 2 { strength * 8.0 } else { strength * 2.0 }.min(if bounce < 32 {
                1.0
            } else {
                0.97
            });
            if random.f32() >= survival {
                break;
            }
            throughput /= survival;
            landing = self.tracer.cast(at.start(direction), direction, f32::MAX);
        }
        if nits.is_finite() { nits } else { Vec3::ZERO }
    }

    fn direct_nits(&self, at: &Landing, reflect: impl Fn(Vec3) -> (Vec3, f32), random: &mut Rng) -> Vec3 {
        let shadowed = |direction: Vec3, reach: f32, nits: Vec3| {
            let is_lit = nits != Vec3::ZERO && self.tracer.is_clear(at.start(direction), direction, reach);
            if is_lit { nits } else { Vec3::ZERO }
        };
        let from_area = |direction: Vec3, reach: f32, nits: Vec3, density: f32| {
            let (value, other) = reflect(direction);
            shadowed(direction, reach, value * nits * (mis_weight(density, other) / density))
        };
        let mut nits = shadowed(self.sun.direction, f32::MAX, reflect(self.sun.direction).0 * self.sun.lux);
        if let Some((direction, lux)) = self.tracer.sample_lamps(&self.emitters.lamps, at, random.f32()) {
            nits += reflect(direction).0 * lux;
        }
        if let Some(light) =
            self.emitters.sample(&self.tracer, at.position, Vec2::new(random.f32(), random.f32()))
        {
            nits += from_area(light.direction, light.reach, light.nits, light.density);
        }
        if let Some(direction) = self.sky.sample(random) {
            let (sky_nits, density) = self.sky.met(direction);
            if density > 0.0 {
                nits += from_area(direction, f32::MAX, sky_nits, density);
            }
        }
        nits
    }
}
