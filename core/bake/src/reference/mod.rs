//! The path tracer that the renderer is measured against: unlimited bounces in the fog and on surfaces,
//! light sampling and MIS.

mod camera_ray;
mod paths;
mod refraction;
mod sky;
mod subsurface;
mod terms;

use std::sync::atomic::{AtomicU32, Ordering};

use fastrand::Rng;
use glam::{DVec3, Vec2, Vec3};
use kajo_scene::{Camera, LightingSettings, Scene, Sky, Sun};
use rayon::prelude::*;

use crate::BakeError;
use crate::sampling::{hash, lattice_point, seeded_point};
pub(crate) use paths::PathTracer;
pub use terms::LightTerms;

const MAX_SIDE: u32 = 16_384;

/// What [`reference()`] renders.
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
    /// Pictures with different seeds have independent noise, so that they can be averaged. Default 0.
    pub seed: u32,
    /// Of these, the least roughness applies. No lamp is ever dropped.
    pub lighting: LightingSettings,
}

impl Default for ReferenceSettings {
    fn default() -> Self {
        Self {
            camera: Camera::default(),
            sun: Sun::NONE,
            sky: Sky::default(),
            size: [1280, 720],
            samples: 256,
            seed: 0,
            lighting: LightingSettings::default(),
        }
    }
}

/// Path-traces `scene` on every core, with a box filter. The pixels are in cd/m², top row first,
/// and the same in every run. `progress` gets the share done, from any thread.
#[doc(alias = "path tracer", alias = "ground truth")]
pub fn reference(
    scene: &Scene,
    settings: &ReferenceSettings,
    progress: impl Fn(f32) + Sync,
) -> Result<Vec<Vec3>, BakeError> {
    scene.validate()?;
    ReferenceTracer::new(&scene.rigid(), settings)?.render(settings.samples, settings.seed, progress)
}

/// A view that is ready to be path-traced many times, for a picture that converges while it is shown.
pub struct ReferenceTracer<'a> {
    paths: PathTracer<'a>,
    camera: Camera,
    size: [u32; 2],
}

impl<'a> ReferenceTracer<'a> {
    /// Takes in every instance without its pose: see [`Scene::rigid`]. The settings' samples and seed are not read.
    pub fn new(scene: &'a Scene, settings: &ReferenceSettings) -> Result<Self, BakeError> {
        let ReferenceSettings { camera, sun, sky, size: size @ [width, height], lighting, .. } = settings;
        scene
            .validate()
            .and(camera.validate())
            .and(sun.validate())
            .and(sky.validate())
            .and(lighting.validate())?;
        if !size.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            return Err(BakeError::Settings(format!("cannot trace {width}x{height} pixels")));
        }
        let mut paths = PathTracer::new(scene, camera.position, sun, sky);
        paths.min_roughness = lighting.least_roughness;
        Ok(Self { paths, camera: camera.clone(), size: *size })
    }

    /// What [`reference()`] gives with these paths a pixel and this seed.
    pub fn render(
        &self,
        samples: u32,
        seed: u32,
        progress: impl Fn(f32) + Sync,
    ) -> Result<Vec<Vec3>, BakeError> {
        Ok(self.render_terms(samples, seed, progress)?.iter().map(LightTerms::sum).collect())
    }

    /// The same, with each pixel's direct and indirect light apart.
    pub fn render_terms(
        &self,
        samples: u32,
        seed: u32,
        progress: impl Fn(f32) + Sync,
    ) -> Result<Vec<LightTerms>, BakeError> {
        let Self { paths, camera, size: [width, height] } = self;
        if samples == 0 {
            return Err(BakeError::Settings(format!(
                "cannot trace {width}x{height} pixels with 0 paths each"
            )));
        }
        // The tracer's origin is the camera.
        let mut eye = camera.clone();
        eye.position = Vec3::ZERO;
        let size = Vec2::new(*width as f32, *height as f32);
        let pixel = |x: u32, y: u32| {
            let seed = hash((y * width + x) ^ seed.wrapping_mul(0x9E37_79B9));
            let mut random = Rng::with_seed(u64::from(seed) << 32 | u64::from(hash(seed)));
            let path = |sample| {
                let place =
                    Vec2::new(x as f32, y as f32) + lattice_point(sample, samples, seeded_point(seed));
                let (origin, direction) = eye.ray(place / size, size.x / size.y);
                let near = camera.near_m / direction.dot(camera.rotation * Vec3::NEG_Z);
                paths.seen_nits(origin + direction * near, direction, &mut random).to_array()
            };
            let add = |sums: [DVec3; 3], terms: [Vec3; 3]| {
                [0, 1, 2].map(|term| sums[term] + terms[term].as_dvec3())
            };
            let sums = (0..samples).map(path).fold([DVec3::ZERO; 3], add);
            LightTerms::from_array(sums.map(|sum| (sum / f64::from(samples)).as_vec3()))
        };
        let rows_done = AtomicU32::new(0);
        let mut pixels = vec![LightTerms::default(); *width as usize * *height as usize];
        pixels.par_chunks_mut(*width as usize).enumerate().for_each(|(y, row)| {
            row.iter_mut().zip(0..).for_each(|(nits, x)| *nits = pixel(x, y as u32));
            progress((rows_done.fetch_add(1, Ordering::Relaxed) + 1) as f32 / size.y);
        });
        Ok(pixels)
    }
}
