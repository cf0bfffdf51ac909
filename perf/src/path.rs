//! The fixed path: the camera goes halfway to what it faces, and looks to each side once on the way.

use std::f32::consts::TAU;
use std::sync::Arc;

use glam::{Quat, Vec3};
use kajo::FrameInput;
use kajo_bake::RayCaster;
use kajo_command::{OpenScene, Result};
use kajo_gpu::{Device, Image, ImageDesc, vk};
use kajo_scene::Projection;

use crate::movers::{MoverFlags, Movers};

const MAX_FLIGHT_M: f32 = 6.0;
const SWAY_RAD: f32 = 0.35;
const SUN_RAD_PER_FRAME: f32 = 0.002;

pub(crate) struct Path {
    whole_way: Vec3,
    frames: u32,
    moves_sun: bool,
    movers: Movers,
    /// The share of the picture's width and height that is shown, from its middle.
    crop: f32,
}

impl Path {
    pub(crate) fn new(
        open: &mut OpenScene,
        frames: u32,
        moves_sun: bool,
        movers: MoverFlags,
    ) -> Result<Self> {
        let forward = open.camera.rotation * Vec3::NEG_Z;
        let caster = RayCaster::new(&open.scene)?;
        let obstacle = caster.cast(open.camera.position, forward);
        let length_m = obstacle.map_or(MAX_FLIGHT_M, |hit| (0.5 * hit.distance_m).min(MAX_FLIGHT_M));
        let movers = Movers::add(open.renderer.world(), &open.camera, &caster, movers)?;
        Ok(Self { whole_way: forward * length_m, frames, moves_sun, movers, crop: 1.0 })
    }

    pub(crate) fn cropped(self, crop: f32) -> Self {
        Self { crop, ..self }
    }

    /// Moves the sun, the scene's clips and the movers on, and returns the input of frame `index`.
    pub(crate) fn advance(&self, open: &mut OpenScene, index: u32) -> Result<FrameInput> {
        let (along, mut camera) = (index as f32 / self.frames as f32, open.camera.clone());
        camera.position += self.whole_way * along;
        camera.rotation = Quat::from_rotation_y(SWAY_RAD * (TAU * along).sin()) * camera.rotation;
        match &mut camera.projection {
            Projection::Perspective { y_fov_rad } => {
                *y_fov_rad = 2.0 * ((0.5 * *y_fov_rad).tan() * self.crop).atan()
            }
            Projection::Orthographic { half_height_m } => *half_height_m *= self.crop,
            _ => {}
        }
        open.play(index as f32 / 60.0)?;
        if self.moves_sun {
            open.sun.direction = (Quat::from_rotation_y(SUN_RAD_PER_FRAME) * open.sun.direction).normalize();
            open.renderer.world().set_sun(open.sun)?;
        }
        self.movers.advance(open.renderer.world(), index)?;
        Ok(FrameInput::new(camera))
    }
}

pub(crate) fn output(device: &Arc<Device>, size: [u32; 2]) -> Result<Image> {
    Ok(Image::new(device, "output", ImageDesc::new(vk::Format::R8G8B8A8_UNORM, size))?)
}
