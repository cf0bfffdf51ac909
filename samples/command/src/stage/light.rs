//! The sun and the sky that a scene and the flags give. docs/command.md has the rules.

use std::f32::consts::PI;
use std::path::Path;
use std::sync::Arc;

use glam::Vec3;
use kajo_scene::import::ImportedSky;
use kajo_scene::{Scene, Sky, Sun, luminance};

use super::{Stage, warn};
use crate::arguments::Shot;
use crate::{Result, hall};

const FAINT_NITS: f32 = 100.0;
/// Daylight this much dimmer makes a white wall about 1 cd/m², which is what glTF's emission is authored against.
const DIMMED_DAYLIGHT: f32 = 1.0 / 25_000.0;

/// A sky, and the sun that was in it.
type Panorama = (Sky, Option<Sun>);

/// What the flags leave to the scene's own sun, and so to its clips.
#[derive(Clone, Copy, Default)]
pub(crate) struct SunFollows {
    direction: bool,
    lux: bool,
    /// Its strength follows from its height.
    daylight: bool,
}

impl SunFollows {
    /// `sun`, changed as the scene's own has been.
    pub(crate) fn apply(self, mut sun: Sun, own: Option<Sun>) -> Sun {
        let Some(own) = own else { return sun };
        if self.direction {
            sun.direction = own.direction;
        }
        if self.lux {
            sun.lux = own.lux;
        }
        if self.direction && self.daylight { Sun::daylight(own.direction) } else { sun }
    }
}

fn is_lit(scene: &Scene) -> bool {
    scene.sun.is_some() || !scene.lights.is_empty()
}

/// Whether there will be a sun that nothing gives a direction.
pub(super) fn needs_direction(scene: &Scene, shot: &Shot, panorama: &Option<Panorama>) -> bool {
    let has_own = scene.sun.is_some() || matches!(panorama, Some((_, Some(_))));
    !has_own && shot.sun_dir.is_none() && (shot.sun_lux.is_some() || (!is_lit(scene) && panorama.is_none()))
}

pub(super) fn set(
    stage: &mut Stage,
    shot: &Shot,
    panorama: Option<Panorama>,
    found: Option<Vec3>,
) -> Result<()> {
    let scene = &stage.scene;
    let wants_daylight = scene.sun.map_or(!is_lit(scene) || shot.sun_dir.is_some(), |sun| sun.visible_disc);
    let is_the_scene_s = scene.sun.is_some() && !matches!(panorama, Some((_, Some(_))));
    let is_daylight = wants_daylight && shot.sky.is_none();
    stage.sun_follows = SunFollows {
        direction: is_the_scene_s && shot.sun_dir.is_none(),
        lux: is_the_scene_s && shot.sun_lux.is_none() && !is_daylight,
        daylight: is_daylight && shot.sun_lux.is_none(),
    };
    let own_sun;
    (own_sun, stage.sky) = match (panorama, shot.sky_nits) {
        (Some((sky, sun)), _) => (sun.or(scene.sun), sky),
        (None, Some(nits)) => (scene.sun, Sky::Uniform(Vec3::splat(nits))),
        (None, None) if shot.night => (scene.sun, Sky::Uniform(hall::night::SKY_NITS)),
        (None, None) => {
            (scene.sun, scene.sky.clone().unwrap_or(if wants_daylight { Sky::Clear } else { Sky::BLACK }))
        }
    };
    let direction = shot.sun_dir.or(own_sun.map(|sun| sun.direction)).or(found).unwrap_or(Vec3::Y);
    stage.sun = match (shot.sun_lux, own_sun) {
        (Some(lux), _) => Sun::new(direction, Vec3::splat(lux)),
        (None, _) if is_daylight => Sun::daylight(direction),
        (None, Some(mut sun)) => {
            sun.direction = direction;
            sun
        }
        (None, None) => Sun::NONE,
    };
    let own_heavens = match stage.sky {
        Sky::Moonlit { sun, moon } if shot.sun_lux.is_none() => Some((sun, moon)),
        _ => None,
    };
    // With no sun, the moon is full.
    let asked = shot.moon_dir.map(|moon| (own_heavens.map_or(-moon, |own| own.0), moon));
    if let Some((sun, moon)) = asked.or(own_heavens.filter(|_| shot.sun_dir.is_some())) {
        stage.sky = Sky::Moonlit { sun: shot.sun_dir.unwrap_or(sun), moon };
        (stage.sun, stage.sun_follows) = (stage.sky.main_light().unwrap_or(stage.sun), SunFollows::default());
    }
    if !is_lit(scene) && shot.sun_lux.is_none() && stage.sky == Sky::Clear {
        show_faint_emission(stage, shot)?;
    }
    Ok(())
}

fn show_faint_emission(
    Stage { scene, sun, sky, settings, warnings, .. }: &mut Stage,
    shot: &Shot,
) -> Result<()> {
    let brightest_nits =
        scene.materials.iter().map(|material| material.emissive_nits.max_element()).fold(0.0, f32::max);
    if !(1e-3..FAINT_NITS).contains(&brightest_nits) {
        return Ok(());
    }
    let faint = format!("its emission, at most {brightest_nits} cd/m², does not show in daylight");
    if shot.sun_dir.is_none() && settings.exposure.fixed_ev100().is_none() && scene.zones.is_empty() {
        let mut dimmed = Arc::unwrap_or_clone(sky.to_image(sun));
        dimmed.scale(DIMMED_DAYLIGHT)?;
        (sun.lux, *sky) = (sun.lux * DIMMED_DAYLIGHT, Sky::Image(Arc::new(dimmed)));
        warn(warnings, format!("{faint}, so the sun and the sky are dimmed; --sun-dir gives full daylight"));
    } else {
        warn(warnings, format!("{faint}; try --sun-lux 0 --sky-nits 1"));
    }
    Ok(())
}

/// With `mean_nits`, it is scaled to light the ground as a uniform sky of that luminance would.
pub(super) fn panorama(path: &Path, shot: &Shot, warnings: &mut Vec<String>) -> Result<Panorama> {
    let ImportedSky { mut image, warnings: found, .. } = shot.memory.options().load_sky(path)?;
    found.into_iter().for_each(|warning| warn(warnings, warning));
    let mut sun = image.extract_sun();
    if let Some(nits) = shot.sky_nits {
        let factor = nits * PI / luminance(image.irradiance(Vec3::Y)).max(1e-12);
        image.scale(factor)?;
        sun.iter_mut().for_each(|sun| sun.lux *= factor);
    }
    Ok((Sky::Image(Arc::new(image)), sun))
}
