//! The scene, camera and light that the flags ask for.

mod framing;
mod light;
mod mending;
mod size;

use std::borrow::Cow;
use std::cell::LazyCell;
use std::path::Path;

use glam::{Affine3A, Vec3};
use kajo::{Exposure, Settings};
use kajo_scene::import::{Imported, read_scene_file};
use kajo_scene::{Camera, Projection, Scene, Sky, Sun};

use crate::arguments::Shot;
use crate::{Result, hall};
use framing::Surveyor;
pub(crate) use framing::heading;
pub(crate) use size::{Size, WIDEST_WHOLE_M};

const WIDEST_FOV_RAD: f32 = 1.4;

#[derive(Clone)]
pub(crate) struct Stage {
    pub(crate) scene: Scene,
    pub(crate) camera: Camera,
    pub(crate) sun: Sun,
    pub(crate) sky: Sky,
    /// As the scene's file and the shot's flags leave them.
    pub(crate) settings: Settings,
    /// The scene's lengths over its file's.
    pub(crate) scale: f32,
    /// They have been printed.
    pub(crate) warnings: Vec<String>,
    motion: Motion,
}

#[derive(Clone)]
enum Motion {
    None,
    Clip(usize),
    /// The built-in hall's.
    Pendulum,
}

impl Stage {
    pub(crate) fn load(shot: &Shot, size: Size) -> Result<Self> {
        let panorama = shot.sky.as_deref().map(|path| light::panorama(path, shot.sky_nits)).transpose()?;
        let (mut stage, shot) = Self::unlit(shot, size)?;
        let sun_direction;
        (stage.camera, sun_direction) =
            stage.frame(&shot, light::needs_direction(&stage.scene, &shot, &panorama))?;
        light::set(&mut stage, &shot, panorama, sun_direction)?;
        Ok(stage)
    }

    /// The scene at its scale and moment, with no camera or daylight yet, and the shot in its lengths.
    fn unlit(shot: &Shot, size: Size) -> Result<(Self, Shot)> {
        let (mut shot, mut settings, mut warnings) = (shot.clone(), Settings::default(), Vec::new());
        let (mut scene, motion) = match shot.scene.clone() {
            None => {
                settings.exposure = if shot.night { Exposure::Zones } else { Exposure::Automatic };
                let mut scene = hall::build(shot.time, shot.night);
                scene.scale(shot.scale);
                (scene, Motion::Pendulum)
            }
            Some(path) => {
                let mut imported = import(&path, &mut warnings)?;
                let mut notes = mending::mend(&mut imported.scene)?;
                imported.scene.scale(shot.scale);
                // What an artist has placed shows that the unit is right.
                let size = if read_scene_file(&path)?.1.is_some() { Size::AsGiven } else { size };
                notes.extend(size.apply(&mut imported.scene, &mut shot)?);
                notes.into_iter().for_each(|note| warn(&mut warnings, note));
                // Before it moves, so that one bake of the stage serves every moment.
                shot.stage.into_iter().for_each(|stage| imported.put_on_stage(stage));
                let Imported { scene, look, clip, .. } = imported;
                settings.adopt(&look);
                let names = Vec::from_iter(scene.animation.clips().map(|clip| clip.0));
                let clip =
                    shot.animation.as_ref().map_or(Ok(clip), |name| named("animation", &names, name))?;
                let motion = if names.is_empty() { Motion::None } else { Motion::Clip(clip) };
                (scene, motion)
            }
        };
        settings.exposure = shot.ev100.map_or(settings.exposure, Exposure::Ev100);
        if let Motion::Clip(clip) = motion {
            scene.animate(clip, shot.time)?;
        }
        scene.validate()?;
        let (camera, sun, sky) = (Camera::default(), Sun::NONE, Sky::BLACK);
        Ok((Self { scene, camera, sun, sky, settings, scale: shot.scale, warnings, motion }, shot))
    }

    /// The shot's camera, and if it is wanted, a way to the sun that suits the scene.
    fn frame(&self, shot: &Shot, wants_sun: bool) -> Result<(Camera, Option<Vec3>)> {
        // The automatic camera and sun suit the clip's start, and hold still while it plays.
        let (scene, mut start) = (&self.scene, Cow::Borrowed(&self.scene));
        if let (Motion::Clip(clip), true) = (&self.motion, shot.time != 0.0) {
            start.to_mut().animate(*clip, 0.0)?;
        }
        let rigid = start.rigid();
        // Both cast rays, so neither is made unless it is needed.
        let surveyor = LazyCell::new(|| Surveyor::new(&rigid));
        let own_camera =
            LazyCell::new(|| scene.cameras.first().cloned().unwrap_or_else(|| surveyor.camera()));
        let camera = match named_camera(scene, shot)? {
            Some(camera) => camera.clone(),
            None if shot.eye.is_some() && shot.look_at.is_some() => Camera::default(),
            None => own_camera.clone(),
        };
        // The sun is chosen for the scene's own camera, so that moving the eye does not move it.
        Ok((aimed(camera, scene, shot)?, wants_sun.then(|| surveyor.sun_direction(&own_camera))))
    }

    /// Widens an automatic camera, so that a narrow picture loses nothing at its sides.
    pub(crate) fn for_picture(mut self, shot: &Shot, [width, height]: [u32; 2]) -> Self {
        let widening = framing::WHOLE_ASPECT * height as f32 / width as f32;
        if let Projection::Perspective { y_fov_rad } = &mut self.camera.projection
            && widening > 1.0
            && self.scene.cameras.is_empty()
            && shot.eye.is_none()
        {
            *y_fov_rad =
                (2.0 * ((0.5 * *y_fov_rad).tan() * widening).atan()).min(WIDEST_FOV_RAD).max(*y_fov_rad);
        }
        self
    }

    /// A point among the nearer things that the camera sees.
    pub(crate) fn focus(&self) -> Vec3 {
        framing::focus(&self.scene, &self.camera).unwrap_or(self.camera.position)
    }

    /// With its compensation, unless it depends on the picture.
    pub(crate) fn fixed_ev100(&self) -> Option<f32> {
        self.settings.exposure.fixed_ev100().map(|ev100| ev100 - self.settings.exposure_compensation_ev)
    }

    pub(crate) fn moves(&self) -> bool {
        !matches!(self.motion, Motion::None)
    }

    /// Moves the scene to a moment.
    pub(crate) fn move_to(&mut self, time_s: f32) -> Result<()> {
        match self.motion {
            Motion::None => {}
            Motion::Clip(clip) => self.scene.animate(clip, time_s)?,
            Motion::Pendulum => {
                let swung = Affine3A::from_scale(Vec3::splat(self.scale)) * hall::animate(time_s);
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
    Ok(Stage::unlit(shot, Size::AsGiven)?.0.scene)
}

/// The one that `--camera` picks, or else the scene's first.
fn named_camera<'s>(scene: &'s Scene, shot: &Shot) -> Result<Option<&'s Camera>> {
    let names = Vec::from_iter(scene.cameras.iter().map(|camera| camera.name.as_str()));
    Ok(scene.cameras.get(shot.camera.as_ref().map_or(Ok(0), |name| named("camera", &names, name))?))
}

/// As `--eye` and `--look-at` move it.
fn aimed(mut camera: Camera, scene: &Scene, shot: &Shot) -> Result<Camera> {
    camera.position = shot.eye.unwrap_or(camera.position);
    let middle = || shot.eye.filter(|_| scene.cameras.is_empty()).map(|_| scene.bounds().center());
    if let Some(target) = shot.look_at.or_else(middle) {
        if target == camera.position {
            return Err("the camera cannot look at its own position: set --look-at".into());
        }
        camera.rotation = Camera::looking_at(camera.position, target).rotation;
    }
    Ok(camera)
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
