//! The scene, camera and light that the flags ask for.

use std::cell::LazyCell;
use std::f32::consts::PI;
use std::path::Path;
use std::sync::Arc;

use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Scene, Sky, SkyImage, Sun, luminance};

use crate::arguments::Shot;
use crate::framing::Surveyor;
use crate::{Result, hall};

pub(crate) struct Stage {
    pub(crate) scene: Scene,
    pub(crate) camera: Camera,
    pub(crate) sun: Sun,
    pub(crate) sky: Sky,
}

impl Stage {
    pub(crate) fn load(shot: &Shot) -> Result<Self> {
        let panorama = shot.sky.as_deref().map(|path| panorama(path, shot.sky_nits)).transpose()?;
        let scene = load_scene(shot)?;
        // Both cast rays, so neither is made unless it is needed.
        let surveyor = LazyCell::new(|| Surveyor::new(&scene));
        let own_camera =
            LazyCell::new(|| scene.cameras.first().cloned().unwrap_or_else(|| surveyor.camera()));

        let mut camera = match &shot.camera {
            Some(name) => named_camera(&scene, name)?,
            None if scene.cameras.is_empty() && shot.eye.is_some() && shot.look_at.is_some() => {
                Camera::default()
            }
            None => own_camera.clone(),
        };
        camera.position = shot.eye.unwrap_or(camera.position);
        if let Some(target) =
            shot.look_at.or(shot.eye.filter(|_| scene.cameras.is_empty()).map(|_| scene.bounds().center()))
        {
            if target == camera.position {
                return Err("the camera cannot look at its own position: set --look-at".into());
            }
            camera.rotation = Camera::looking_at(camera.position, target).rotation;
        }

        // The sun is chosen for the scene's own camera, so that moving the eye does not move it.
        let direction = || shot.sun_dir.unwrap_or_else(|| surveyor.sun_direction(&own_camera));
        let is_lit = scene.sun.is_some() || !scene.lights.is_empty();
        let wants_daylight =
            shot.scene.is_none() || !is_lit || (scene.sun.is_none() && shot.sun_dir.is_some());
        let (own_sun, sky) = match (panorama, shot.sky_nits) {
            (Some((sky, sun)), _) => (sun.or(scene.sun), sky),
            (None, Some(nits)) => (scene.sun, Sky::Uniform(Vec3::splat(nits))),
            (None, None) => (scene.sun, if wants_daylight { Sky::Clear } else { Sky::BLACK }),
        };
        let direction = || shot.sun_dir.or(own_sun.map(|sun| sun.direction)).unwrap_or_else(direction);
        let sun = match (shot.sun_lux, own_sun) {
            (Some(lux), _) => Sun::new(direction(), Vec3::splat(lux)),
            (None, _) if wants_daylight && shot.sky.is_none() => Sun::daylight(direction()),
            (None, Some(mut sun)) => {
                sun.direction = direction();
                sun
            }
            (None, None) => Sun::NONE,
        };
        drop(own_camera);
        drop(surveyor);
        Ok(Self { scene, camera, sun, sky })
    }
}

/// The scene alone, at its scale and moment.
pub(crate) fn load_scene(shot: &Shot) -> Result<Scene> {
    let mut scene = match &shot.scene {
        None => hall::build(shot.time),
        Some(path) => {
            let imported = kajo_scene::import::load_gltf(path)?;
            imported.warnings.iter().for_each(|warning| eprintln!("kajo: warning: {warning}"));
            imported.scene
        }
    };
    let scale = shot.scale;
    for instance in &mut scene.instances {
        instance.object_to_world = scaled(instance.object_to_world, scale);
    }
    for light in &mut scene.lights {
        light.position *= scale;
        light.range_m = light.range_m.map(|range| range * scale);
    }
    for camera in &mut scene.cameras {
        camera.position *= scale;
        camera.near_m *= scale;
    }
    scene.validate()?;
    Ok(scene)
}

pub(crate) fn scaled(object_to_world: Affine3A, scale: f32) -> Affine3A {
    Affine3A::from_scale(Vec3::splat(scale)) * object_to_world
}

fn named_camera(scene: &Scene, name: &str) -> Result<Camera> {
    let by_name = scene.cameras.iter().find(|camera| camera.name == name);
    let found = by_name.or_else(|| scene.cameras.get(name.parse::<usize>().ok()?));
    Ok(found.cloned().ok_or_else(|| {
        let known = Vec::from_iter(
            scene.cameras.iter().enumerate().map(|(index, camera)| format!("{index} '{}'", camera.name)),
        );
        let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        format!("there is no camera '{name}'; the scene has {known}")
    })?)
}

/// With `mean_nits`, it is scaled to light the ground as a uniform sky of that luminance would.
fn panorama(path: &Path, mean_nits: Option<f32>) -> Result<(Sky, Option<Sun>)> {
    let mut image = SkyImage::load(path)?;
    let mut sun = image.extract_sun();
    if let Some(nits) = mean_nits {
        let factor = nits * PI / luminance(image.irradiance(Vec3::Y)).max(1e-12);
        image.scale(factor)?;
        sun.iter_mut().for_each(|sun| sun.lux *= factor);
    }
    Ok((Sky::Image(Arc::new(image)), sun))
}
