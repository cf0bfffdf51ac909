//! What can be worked in the hall: a door, shutters, a switch for its lamps and a flashlight. None is baked.

use std::f32::consts::{FRAC_PI_2, PI};

use clap::Args;
use glam::{Affine3A, Quat, Vec3};
use kajo_scene::{Camera, Light, LightShape, Mesh, Scene};

use super::building::{DOORWAY, Opening, ROSE, WINDOW};
use super::finishes::Finish;
use super::shapes::Pen;
use super::{BAY_M, BAYS, LENGTH_M, NAVE_M, WALL_M};
use crate::arguments::number_in;

/// A leaf reaches this far past its opening's edge, and past the middle, so that no light gets round it.
const OVERLAP_M: f32 = 0.08;
/// It stands this far out from the wall's outer face, and is sunk a little into it.
const PROUD_M: f32 = 0.08;
const THICKNESS_M: f32 = 0.11;
/// Wide enough to take none of the sun, and short of the next window's leaf.
const SWING_RAD: f32 = 2.15;
/// In the camera's space. From the eye itself it would show no shadows.
const HAND: Vec3 = Vec3::new(0.2, -0.25, -0.1);

// Not a doc comment, which clap would show as the help of whatever takes these in.
#[derive(Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "The built-in hall")]
pub(crate) struct Controls {
    /// Hang a door in the far doorway, from 0, shut, to 1, wide open
    #[arg(long, value_name = "F", value_parser = number_in(0.0..=1.0), conflicts_with = "scene")]
    pub(crate) door: Option<f32>,
    /// Likewise, shutters on every other opening
    #[arg(long, value_name = "F", value_parser = number_in(0.0..=1.0), conflicts_with = "scene")]
    pub(crate) shutters: Option<f32>,
    /// Dim the lamps, from 0, off, to 1
    #[arg(long, value_name = "F", value_parser = number_in(0.0..=1.0), conflicts_with = "scene")]
    pub(crate) lamps: Option<f32>,
    /// Carry a flashlight with the camera
    #[arg(long, conflicts_with = "scene")]
    pub(crate) flashlight: bool,
}

/// Half of a door or a shutter.
#[derive(Clone)]
struct Leaf {
    instance: usize,
    /// Of its hinge, when it is shut.
    frame: Affine3A,
    /// When it is wide open.
    turn_rad: f32,
    is_door: bool,
}

#[derive(Clone)]
pub(crate) struct Fittings {
    leaves: Vec<Leaf>,
    /// The indoor lights, each with its full strength.
    lamps: Vec<(usize, Vec3)>,
    /// The bulbs' material, and its full emission.
    pub(crate) bulbs: usize,
    bulb_nits: Vec3,
    flashlight: usize,
    flashlight_candela: Vec3,
}

/// A leaf that hangs at the origin, and reaches towards `-side` along X. Its Z points into the hall.
fn leaf(opening: Opening, side: f32) -> Mesh {
    let mut mesh = Mesh::new("leaf", Vec::new(), Vec::new());
    let mut pen = Pen { mesh: &mut mesh, frame: Affine3A::IDENTITY };
    let (bottom, top) = (opening.sill_m - OVERLAP_M, opening.spring_m + opening.radius_m + OVERLAP_M);
    // The two differ in thickness, so that they share no face where they overlap.
    let (edge, back) = (-side * (opening.radius_m + 1.5 * OVERLAP_M), 0.005 * side);
    pen.block([0.0, bottom, back], [edge, top, THICKNESS_M - back]);
    mesh
}

impl Fittings {
    /// Adds them to the hall, at its own size. Until [`Self::work`] they neither show nor shine.
    pub(crate) fn add(scene: &mut Scene, is_night: bool) -> Self {
        let place = |x, z, turn_rad| {
            Affine3A::from_rotation_translation(Quat::from_rotation_y(turn_rad), Vec3::new(x, 0.0, z))
        };
        let (far, near) = (place(0.0, -LENGTH_M, 0.0), place(0.0, 0.0, PI));
        let windows =
            (0..BAYS).map(|bay| (place(NAVE_M, -(bay as f32 + 0.5) * BAY_M, -FRAC_PI_2), WINDOW, false));
        let ends = [(far, DOORWAY, true), (far, ROSE, false), (near, DOORWAY, false), (near, ROSE, false)];
        let mut leaves = Vec::new();
        for (wall, opening, is_door) in ends.into_iter().chain(windows) {
            for side in [-1.0, 1.0] {
                let hinge = Vec3::new(side * (opening.radius_m + OVERLAP_M), 0.0, -WALL_M - PROUD_M);
                let frame = wall * Affine3A::from_translation(hinge);
                let instance = scene.add(leaf(opening, side), Finish::Timber.material(), frame);
                (scene.instances[instance].dynamic, scene.instances[instance].visible) = (true, false);
                leaves.push(Leaf { instance, frame, turn_rad: -side * SWING_RAD, is_door });
            }
        }
        let is_indoors = |(_, light): &(usize, &Light)| !matches!(light.shape, LightShape::Projector { .. });
        let lamps = scene
            .lights
            .iter()
            .enumerate()
            .filter(is_indoors)
            .map(|(index, light)| (index, light.candela))
            .collect();
        let bulb = Finish::Bulb.material().name;
        let bulbs = scene.materials.iter().position(|material| material.name == bulb).unwrap_or_default();
        let mut flashlight = Light::point(Vec3::ZERO, Vec3::ZERO);
        (flashlight.name, flashlight.range_m) = ("flashlight".into(), Some(30.0));
        scene.lights.push(flashlight);
        Self {
            leaves,
            lamps,
            bulbs,
            bulb_nits: scene.materials[bulbs].emissive_nits,
            flashlight: scene.lights.len() - 1,
            // The day's lamps are as much stronger than the night's.
            flashlight_candela: Vec3::new(0.95, 1.0, 1.1) * if is_night { 2000.0 } else { 60_000.0 },
        }
    }

    /// `scale` is what the scene has been scaled by.
    pub(crate) fn work(&self, scene: &mut Scene, controls: Controls, camera: &Camera, scale: f32) {
        for leaf in &self.leaves {
            let (opening, instance) = (
                if leaf.is_door { controls.door } else { controls.shutters },
                &mut scene.instances[leaf.instance],
            );
            let turn = Affine3A::from_rotation_y(leaf.turn_rad * opening.unwrap_or(1.0));
            instance.object_to_world = Affine3A::from_scale(Vec3::splat(scale)) * leaf.frame * turn;
            instance.visible = opening.is_some();
        }
        let strength = controls.lamps.unwrap_or(1.0);
        self.lamps.iter().for_each(|&(index, candela)| scene.lights[index].candela = candela * strength);
        scene.materials[self.bulbs].emissive_nits = self.bulb_nits * strength;

        let flashlight = &mut scene.lights[self.flashlight];
        flashlight.candela = self.flashlight_candela * f32::from(controls.flashlight);
        if controls.flashlight {
            flashlight.position = camera.position + camera.rotation * HAND * scale;
            flashlight.shape = LightShape::Spot {
                direction: camera.rotation * Vec3::NEG_Z,
                inner_rad: 0.14,
                outer_rad: 0.28,
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use kajo_bake::RayCaster;

    use super::*;

    #[test]
    fn the_door_and_the_shutters_seal_the_hall_and_open_outwards() {
        let mut scene = crate::hall::build(0.0, false);
        let (fittings, camera) = (Fittings::add(&mut scene, false), scene.cameras[0].clone());
        let mut escapes = |door, shutters| {
            let controls = Controls { door, shutters, ..Controls::default() };
            fittings.work(&mut scene, controls, &camera, 1.0);
            let (rigid, mut random) = (scene.rigid(), fastrand::Rng::with_seed(1));
            let rays = RayCaster::new(&rigid).unwrap();
            let mut unit = || Vec3::from([(); 3].map(|()| random.f32() - 0.5));
            let inside = |at: Vec3| Vec3::new(4.0 * at.x, 2.5 + at.y, (0.9 * at.z - 0.5) * LENGTH_M);
            (0..20_000).filter(|_| rays.cast(inside(unit()), unit()).is_none()).count()
        };
        let [bare, open, ajar, shut] =
            [(None, None), (Some(1.0), Some(1.0)), (Some(1.0), Some(0.0)), (Some(0.0), Some(0.0))]
                .map(|(door, shutters)| escapes(door, shutters));
        assert!(
            shut == 0 && ajar > 20 && open > 3 * ajar && open > bare * 3 / 4,
            "{bare} {open} {ajar} {shut}"
        );
    }
}
