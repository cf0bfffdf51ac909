//! The scene, camera and light that the flags ask for.

mod framing;
mod light;
mod shot;
mod size;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{Affine3A, Vec3};
use kajo::{Exposure, SceneIds, Settings, World};
use kajo_bake::{BakeJob, BakeSettings};
use kajo_gi::GiMethod;
use kajo_scene::import::Imported;
use kajo_scene::{Camera, Projection, Scene, Sky, Sun};

use crate::Result;
use crate::arguments::{Memory, Shot};
use crate::hall::{self, Controls, Fittings};
use crate::output::protect;
use framing::Surveyor;
pub(crate) use framing::heading;
use light::SunFollows;
use shot::{Framing, named};
pub(crate) use size::{MAX_WHOLE_WIDTH_M, Size};

const MAX_FOV_RAD: f32 = 1.4;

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
    /// Those that the scene was read from.
    pub(crate) files: Vec<PathBuf>,
    /// In the scene's lengths.
    shot: Shot,
    motion: Motion,
    fitted: Option<FittedHall>,
    sun_follows: SunFollows,
    /// A camera and its focus, which save building the ray caster again.
    known_focus: Option<(Camera, Vec3)>,
}

/// The built-in hall, once something in it can be worked.
#[derive(Clone)]
struct FittedHall {
    fittings: Fittings,
    /// Without them. It is what is baked, so one bake serves however they are set.
    bare: Arc<Scene>,
    /// Whether the bulbs have changed since the world was last updated.
    has_new_bulbs: bool,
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
        let mut warnings = Vec::new();
        let panorama =
            shot.sky.as_deref().map(|path| light::panorama(path, shot, &mut warnings)).transpose()?;
        let wants_sun = |scene: &Scene, shot: &Shot| light::needs_direction(scene, shot, &panorama);
        // The rays that judge a vast scene's size frame it too, unless it then changes.
        let mut nearby = None;
        let (mut stage, shot) = Self::sized(shot, size, |scene, shot| {
            nearby = Framing::if_nearby(scene, shot, wants_sun(scene, shot))?;
            Ok(nearby.is_some())
        })?;
        stage.warnings.append(&mut warnings);
        let framing = match nearby.filter(|_| shot.stage.is_none() && !stage.moves()) {
            Some(framing) => framing,
            None => stage.frame(&shot, wants_sun(&stage.scene, &shot))?,
        };
        stage.known_focus = framing.focus.map(|focus| (framing.camera.clone(), focus));
        stage.camera = framing.camera;
        light::set(&mut stage, &shot, panorama, framing.sun_direction)?;
        Ok(if shot.hall == Controls::default() { stage } else { stage.with_fittings() })
    }

    /// The built-in hall with all that can be worked in it, set as the flags say. Any other scene as it is.
    pub(crate) fn with_fittings(mut self) -> Self {
        if self.shot.scene.is_none() && self.fitted.is_none() {
            let mut scene = hall::build(self.shot.time, self.shot.night);
            let fittings = Fittings::add(&mut scene, self.shot.night);
            scene.scale(self.scale);
            fittings.work(&mut scene, self.shot.hall, &self.camera, self.scale);
            let bare = Arc::new(std::mem::replace(&mut self.scene, scene));
            self.fitted = Some(FittedHall { fittings, bare, has_new_bulbs: false });
        }
        self
    }

    /// Sets the hall's fittings, if it has them. The flashlight goes with `camera`.
    pub(crate) fn work(&mut self, controls: Controls, camera: &Camera) {
        let Some(FittedHall { fittings, has_new_bulbs, .. }) = &mut self.fitted else { return };
        *has_new_bulbs |= std::mem::replace(&mut self.shot.hall, controls).lamps != controls.lamps;
        fittings.work(&mut self.scene, controls, camera, self.scale);
    }

    /// Lets area lights stand in for a file's small emissive surfaces, if `is_wanted` takes the scene that that makes.
    pub(crate) fn with_emitter_lights(mut self, is_wanted: impl FnOnce(&Scene) -> bool) -> Result<Self> {
        let count = self.scene.lights.len();
        let materials = if self.shot.scene.is_some() {
            kajo_bake::add_emitter_lights(&mut self.scene)?
        } else {
            Vec::new()
        };
        if !materials.is_empty() && !is_wanted(&self.scene) {
            self.scene.lights.truncate(count);
            materials.iter().for_each(|&index| self.scene.materials[index].has_stand_ins = false);
        }
        for material in self.scene.materials.iter().filter(|material| material.has_stand_ins) {
            let note = format!(
                "material {:?} is small and bright, so it lights as a lamp does; blocks_light in the scene file overrules that",
                material.name
            );
            warn(&mut self.warnings, note);
        }
        Ok(self)
    }

    /// What its bakes are of.
    pub(crate) fn scene_to_bake(&self) -> &Scene {
        self.fitted.as_ref().map_or(&self.scene, |fitted| &fitted.bare)
    }

    /// The scene at its given scale and moment, with no camera or daylight.
    pub(crate) fn unlit(shot: &Shot) -> Result<Self> {
        Ok(Self::sized(shot, Size::AsGiven, |_, _| Ok(true))?.0)
    }

    /// The same at a workable size, and the shot in its lengths. `stands_in` is for [`Size::apply`].
    fn sized(
        shot: &Shot,
        size: Size,
        stands_in: impl FnOnce(&Scene, &Shot) -> Result<bool>,
    ) -> Result<(Self, Shot)> {
        let (mut shot, mut settings, mut warnings) = (shot.clone(), Settings::default(), Vec::new());
        let mut files = Vec::new();
        protect(shot.scene.iter().chain(&shot.sky))?;
        let (mut scene, motion) = match shot.scene.clone() {
            None => {
                settings.exposure = if shot.night { Exposure::Zones } else { Exposure::Automatic };
                let mut scene = hall::build(shot.time, shot.night);
                scene.scale(shot.scale);
                (scene, Motion::Pendulum)
            }
            Some(path) => {
                let mut imported = import(&path, shot.memory, &mut warnings)?;
                files = std::mem::take(&mut imported.files);
                protect(&files)?;
                let repairs = kajo_bake::mend_scene(&mut imported.scene)?;
                let mut notes = Vec::from_iter(repairs.iter().map(ToString::to_string));
                imported.scene.scale(shot.scale);
                // What an artist has placed shows that the unit is right.
                let size = if imported.scene_file.is_some() { Size::AsGiven } else { size };
                notes.extend(size.apply(&mut imported.scene, &mut shot, stands_in)?);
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
        Ok((
            Self {
                scene,
                camera,
                sun,
                sky,
                settings,
                scale: shot.scale,
                warnings,
                files,
                shot: shot.clone(),
                motion,
                fitted: None,
                sun_follows: SunFollows::default(),
                known_focus: None,
            },
            shot,
        ))
    }

    fn frame(&self, shot: &Shot, wants_sun: bool) -> Result<Framing> {
        // The automatic camera and sun suit the clip's start, and hold still while it plays.
        let mut start = Cow::Borrowed(&self.scene);
        if let (Motion::Clip(clip), true) = (&self.motion, shot.time != 0.0) {
            start.to_mut().animate(*clip, 0.0)?;
        }
        let mut framing = Framing::new(&self.scene, &Surveyor::new(&start.rigid()), shot, wants_sun)?;
        framing.focus.take_if(|_| matches!(start, Cow::Owned(_)));
        Ok(framing)
    }

    /// A bake of it, under its own daylight.
    pub(crate) fn job(&self, method: GiMethod, settings: BakeSettings) -> BakeJob<'_> {
        let mut job = BakeJob::new(self.scene_to_bake(), method);
        (job.settings, job.sun, job.sky) = (settings, self.sun, self.sky.clone());
        job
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
                (2.0 * ((0.5 * *y_fov_rad).tan() * widening).atan()).min(MAX_FOV_RAD).max(*y_fov_rad);
        }
        self
    }

    /// A point among the nearer things that the camera sees.
    pub(crate) fn focus(&self) -> Vec3 {
        match &self.known_focus {
            Some((camera, focus)) if *camera == self.camera => *focus,
            _ => Surveyor::new(&self.scene.rigid()).focus(&self.camera).unwrap_or(self.camera.position),
        }
    }

    /// With its compensation, unless it depends on the picture.
    pub(crate) fn fixed_ev100(&self) -> Option<f32> {
        self.settings.exposure.fixed_ev100().map(|ev100| ev100 - self.settings.exposure_compensation_ev)
    }

    pub(crate) fn moves(&self) -> bool {
        !matches!(self.motion, Motion::None)
    }

    pub(crate) fn has_clips(&self) -> bool {
        matches!(self.motion, Motion::Clip(_))
    }

    /// The moment that the flags ask for.
    pub(crate) fn time_s(&self) -> f32 {
        self.shot.time
    }

    /// Moves to a moment, and takes along the world that holds it.
    pub(crate) fn play(&mut self, time_s: f32, world: &mut World, ids: &SceneIds) -> Result<()> {
        let sun = self.sun;
        self.move_to(time_s)?;
        if self.sun != sun {
            world.set_sun(self.sun)?;
        }
        self.update(world, ids)
    }

    /// Gives the world that holds its scene all that has changed in that.
    pub(crate) fn update(&mut self, world: &mut World, ids: &SceneIds) -> Result<()> {
        if let Some(FittedHall { fittings, has_new_bulbs, .. }) = &mut self.fitted
            && std::mem::take(has_new_bulbs)
        {
            let bulbs = self.scene.materials[fittings.bulbs].map_textures(|&index| ids.textures[index]);
            world.set_material(ids.materials[fittings.bulbs], &bulbs)?;
        }
        Ok(world.follow_scene(ids, &self.scene)?)
    }

    /// Moves the scene to a moment, and the camera and the sun as far as they are the scene's own.
    pub(crate) fn move_to(&mut self, time_s: f32) -> Result<()> {
        self.known_focus = None;
        match self.motion {
            Motion::None => {}
            Motion::Clip(clip) => self.scene.animate(clip, time_s)?,
            Motion::Pendulum => {
                let swung = Affine3A::from_scale(Vec3::splat(self.scale)) * hall::animate(time_s);
                let pendulum = self.scene.instances.iter_mut().find(|instance| instance.dynamic);
                pendulum.into_iter().for_each(|instance| instance.object_to_world = swung);
            }
        }
        if let Some(camera) = shot::own_camera(&self.scene, &self.shot)? {
            self.camera = camera;
        }
        self.sun = self.sun_follows.apply(self.sun, self.scene.sun);
        Ok(())
    }
}

fn warn(warnings: &mut Vec<String>, warning: String) {
    let warning = kajo_scene::printable(&warning);
    eprintln!("kajo: warning: {warning}");
    warnings.push(warning);
}

pub(crate) fn import(path: &Path, memory: Memory, warnings: &mut Vec<String>) -> Result<Imported> {
    let imported = memory.options().load_gltf(path).map_err(|error| match error.to_string() {
        text if text.contains("the memory budget is") => text + "; --memory-mb raises it",
        text => text,
    })?;
    imported.warnings.iter().for_each(|warning| warn(warnings, warning.clone()));
    Ok(imported)
}
