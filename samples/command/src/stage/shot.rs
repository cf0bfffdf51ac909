//! The camera and the sun's direction, from the flags where they give them, and else from rays.

use std::cell::LazyCell;

use glam::Vec3;
use kajo_scene::{Camera, Scene};

use super::framing::Surveyor;
use crate::Result;
use crate::arguments::Shot;

/// A camera that sees things this near stands in a scene of the right size.
const NEARBY_M: f32 = 50.0;

pub(super) struct Framing {
    pub(super) camera: Camera,
    pub(super) sun_direction: Option<Vec3>,
    /// What the camera looks at, if the ray caster had to be built anyway.
    pub(super) focus: Option<Vec3>,
}

impl Framing {
    pub(super) fn new(scene: &Scene, surveyor: &Surveyor, shot: &Shot, wants_sun: bool) -> Result<Self> {
        let own_camera =
            LazyCell::new(|| scene.cameras.first().cloned().unwrap_or_else(|| surveyor.camera()));
        let camera = match named_camera(scene, shot)? {
            Some(camera) => camera.clone(),
            None if shot.eye.is_some() && shot.look_at.is_some() => Camera::default(),
            None => own_camera.clone(),
        };
        let camera = aimed(camera, scene, shot)?;
        // The sun is chosen for the scene's own camera, so that moving the eye does not move it.
        let sun_direction = wants_sun.then(|| surveyor.sun_direction(&own_camera));
        let focus = surveyor.has_cast_rays().then(|| surveyor.focus(&camera).unwrap_or(camera.position));
        Ok(Self { camera, sun_direction, focus })
    }

    /// `None` unless the scene or the flags give a camera that sees the scene from nearby.
    pub(super) fn if_nearby(scene: &Scene, shot: &Shot, wants_sun: bool) -> Result<Option<Self>> {
        let given = named_camera(scene, shot)?.cloned().or(shot.eye.map(|_| Camera::default()));
        let Some(camera) = given.map(|camera| aimed(camera, scene, shot)).transpose()? else {
            return Ok(None);
        };
        let rigid = scene.rigid();
        let surveyor = Surveyor::new(&rigid);
        let is_nearby =
            surveyor.focus(&camera).is_some_and(|point| point.distance(camera.position) < NEARBY_M);
        is_nearby.then(|| Self::new(scene, &surveyor, shot, wants_sun)).transpose()
    }
}

/// The scene's own camera as it now stands, if it has one, with what the flags change.
pub(super) fn own_camera(scene: &Scene, shot: &Shot) -> Result<Option<Camera>> {
    named_camera(scene, shot)?.map(|camera| aimed(camera.clone(), scene, shot)).transpose()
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
pub(super) fn named(kind: &str, names: &[&str], wanted: &str) -> Result<usize> {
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
