//! The scene, camera and light that the flags ask for.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::f32::consts::PI;
use std::path::Path;
use std::sync::Arc;

use glam::{Affine3A, Vec3};
use kajo::{Exposure, Settings};
use kajo_scene::import::Imported;
use kajo_scene::{Camera, Scene, Sky, SkyImage, Sun, luminance};

use crate::arguments::Shot;
use crate::framing::Surveyor;
use crate::{Result, hall, mending};

const FAINT_NITS: f32 = 100.0;
/// Daylight this much dimmer makes a white wall about 1 cd/m², which is what glTF's emission is authored against.
const DIMMED_DAYLIGHT: f32 = 1.0 / 25_000.0;
const USUAL_WIDTHS_M: std::ops::Range<f32> = 0.02..1500.0;

#[derive(Clone)]
pub(crate) struct Stage {
    pub(crate) scene: Scene,
    pub(crate) camera: Camera,
    pub(crate) sun: Sun,
    pub(crate) sky: Sky,
    /// As the scene's file and the shot's flags leave them.
    pub(crate) settings: Settings,
    /// They have been printed.
    pub(crate) warnings: Vec<String>,
    motion: Motion,
}

#[derive(Clone)]
enum Motion {
    None,
    Clip(usize),
    /// The built-in hall's, at this scale.
    Pendulum(f32),
}

impl Stage {
    pub(crate) fn load(shot: &Shot) -> Result<Self> {
        let panorama = shot.sky.as_deref().map(|path| panorama(path, shot.sky_nits)).transpose()?;
        let mut warnings = Vec::new();
        let (scene, settings, motion) = load_whole(shot, &mut warnings)?;
        // The automatic camera and sun suit the clip's start, and hold still while it plays.
        let mut start = Cow::Borrowed(&scene);
        if let (Motion::Clip(clip), true) = (&motion, shot.time != 0.0) {
            start.to_mut().animate(*clip, 0.0)?;
        }
        let rigid = start.rigid();
        // Both cast rays, so neither is made unless it is needed.
        let surveyor = LazyCell::new(|| Surveyor::new(&rigid));
        let own_camera =
            LazyCell::new(|| scene.cameras.first().cloned().unwrap_or_else(|| surveyor.camera()));

        let mut camera = match &shot.camera {
            Some(name) => {
                let names = Vec::from_iter(scene.cameras.iter().map(|camera| camera.name.as_str()));
                scene.cameras[named("camera", &names, name)?].clone()
            }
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
        let wants_daylight = scene.sun.is_some_and(|sun| sun.visible_disc)
            || !is_lit
            || (scene.sun.is_none() && shot.sun_dir.is_some());
        let (own_sun, mut sky) = match (panorama, shot.sky_nits) {
            (Some((sky, sun)), _) => (sun.or(scene.sun), sky),
            (None, Some(nits)) => (scene.sun, Sky::Uniform(Vec3::splat(nits))),
            (None, None) if shot.night => (scene.sun, Sky::Uniform(hall::night::SKY_NITS)),
            (None, None) => (scene.sun, if wants_daylight { Sky::Clear } else { Sky::BLACK }),
        };
        let direction = || shot.sun_dir.or(own_sun.map(|sun| sun.direction)).unwrap_or_else(direction);
        let mut sun = match (shot.sun_lux, own_sun) {
            (Some(lux), _) => Sun::new(direction(), Vec3::splat(lux)),
            (None, _) if wants_daylight && shot.sky.is_none() => Sun::daylight(direction()),
            (None, Some(mut sun)) => {
                sun.direction = direction();
                sun
            }
            (None, None) => Sun::NONE,
        };
        let brightest_nits =
            scene.materials.iter().map(|material| material.emissive_nits.max_element()).fold(0.0, f32::max);
        if !is_lit
            && shot.sun_lux.is_none()
            && sky == Sky::Clear
            && (1e-3..FAINT_NITS).contains(&brightest_nits)
        {
            let faint = format!("its emission, at most {brightest_nits} cd/m², does not show in daylight");
            if shot.sun_dir.is_none() && settings.exposure.fixed_ev100().is_none() && scene.zones.is_empty() {
                let mut dimmed = Arc::unwrap_or_clone(sky.to_image(&sun));
                dimmed.scale(DIMMED_DAYLIGHT)?;
                (sun.lux, sky) = (sun.lux * DIMMED_DAYLIGHT, Sky::Image(Arc::new(dimmed)));
                warn(
                    &mut warnings,
                    format!("{faint}, so the sun and the sky are dimmed; --sun-dir gives full daylight"),
                );
            } else {
                warn(&mut warnings, format!("{faint}; try --sun-lux 0 --sky-nits 1"));
            }
        }
        drop(own_camera);
        drop(surveyor);
        drop(rigid);
        drop(start);
        Ok(Self { scene, camera, sun, sky, settings, warnings, motion })
    }

    pub(crate) fn moves(&self) -> bool {
        !matches!(self.motion, Motion::None)
    }

    /// Moves the scene to a moment.
    pub(crate) fn move_to(&mut self, time_s: f32) -> Result<()> {
        match self.motion {
            Motion::None => {}
            Motion::Clip(clip) => self.scene.animate(clip, time_s)?,
            Motion::Pendulum(scale) => {
                let swung = Affine3A::from_scale(Vec3::splat(scale)) * hall::animate(time_s);
                self.scene
                    .instances
                    .iter_mut()
                    .filter(|instance| instance.dynamic)
                    .for_each(|instance| instance.object_to_world = swung);
            }
        }
        Ok(())
    }
}

fn warn(warnings: &mut Vec<String>, warning: String) {
    eprintln!("kajo: warning: {warning}");
    warnings.push(warning);
}

pub(crate) fn import(path: &Path, warnings: &mut Vec<String>) -> Result<Imported> {
    let imported = kajo_scene::import::load_gltf(path)?;
    imported.warnings.iter().for_each(|warning| warn(warnings, warning.clone()));
    Ok(imported)
}

/// The scene alone, at its scale and moment.
pub(crate) fn load_scene(shot: &Shot) -> Result<Scene> {
    Ok(load_whole(shot, &mut Vec::new())?.0)
}

fn load_whole(shot: &Shot, warnings: &mut Vec<String>) -> Result<(Scene, Settings, Motion)> {
    let mut settings = Settings::default();
    let (mut scene, motion) = match &shot.scene {
        None => {
            settings.exposure = if shot.night { Exposure::Zones } else { Exposure::Automatic };
            let mut scene = hall::build(shot.time, shot.night);
            scale(&mut scene, shot.scale, warnings);
            (scene, Motion::Pendulum(shot.scale))
        }
        Some(path) => {
            let mut imported = import(path, warnings)?;
            mending::mend(&mut imported.scene)?.into_iter().for_each(|warning| warn(warnings, warning));
            scale(&mut imported.scene, shot.scale, warnings);
            // Before it moves, so that one bake of the stage serves every moment.
            shot.stage.into_iter().for_each(|stage| imported.put_on_stage(stage));
            let Imported { scene, look, clip, .. } = imported;
            settings.adopt(&look);
            let names = Vec::from_iter(scene.animation.clips().map(|clip| clip.0));
            let clip = shot.animation.as_ref().map_or(Ok(clip), |name| named("animation", &names, name))?;
            let motion = if names.is_empty() { Motion::None } else { Motion::Clip(clip) };
            (scene, motion)
        }
    };
    settings.exposure = shot.ev100.map_or(settings.exposure, Exposure::Ev100);
    if let Motion::Clip(clip) = motion {
        scene.animate(clip, shot.time)?;
    }
    scene.validate()?;
    Ok((scene, settings, motion))
}

fn scale(scene: &mut Scene, factor: f32, warnings: &mut Vec<String>) {
    scene.scale(factor);
    let width_m = scene.bounds().size().max_element();
    if width_m > 0.0 && !USUAL_WIDTHS_M.contains(&width_m) {
        let scale = factor * if width_m < 1.0 { 1000.0 } else { 0.001 };
        warn(
            warnings,
            format!(
                "the scene is {width_m} m wide; if its unit is not a metre, give one, such as --scale {scale}"
            ),
        );
    }
}

/// Which of `names` a name or an index picks.
fn named(kind: &str, names: &[&str], wanted: &str) -> Result<usize> {
    let found = names
        .iter()
        .position(|&name| name == wanted)
        .or(wanted.parse().ok().filter(|&index| index < names.len()));
    Ok(found.ok_or_else(|| {
        let known = Vec::from_iter(names.iter().enumerate().map(|(index, name)| format!("{index} '{name}'")));
        let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        format!("there is no {kind} '{wanted}'; the scene has {known}")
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
