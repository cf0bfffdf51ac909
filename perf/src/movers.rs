//! Lamps and crates that circle in front of the camera, to give live GI work in any scene.

use std::f32::consts::TAU;

use clap::Args;
use glam::{Affine3A, Quat, Vec3};
use kajo::scene::{Camera, Light, Material, Mesh, Vertex};
use kajo::{InstanceId, LightId, World};
use kajo_bake::RayCaster;
use kajo_command::Result;

const CRATE_M: f32 = 0.7;
const LAMP_CANDELA: f32 = 400.0;
const ORBIT_M: f32 = 0.5;
const RAD_PER_FRAME: f32 = 0.03;
/// Nothing is placed further from the camera.
const MAX_DISTANCE_M: f32 = 25.0;

#[derive(Args, Clone, Copy, Default)]
pub(crate) struct MoverFlags {
    /// Add this many point lamps with shadows, which move
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=1024))]
    moving_lamps: u32,
    /// Add this many crates of 0.7 m, which move
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=4096))]
    moving_objects: u32,
}

/// Each with the middle of its orbit.
pub(crate) struct Movers {
    lamps: Vec<(LightId, Vec3)>,
    crates: Vec<(InstanceId, Vec3)>,
}

fn crate_mesh() -> Mesh {
    let mut mesh = Mesh::new("crate", Vec::new(), Vec::new());
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3]);
        mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|index| index + mesh.vertices.len() as u32));
        let corner = |[s, t]: [f32; 2]| {
            Vertex::new((out * side + u * side * s + v * t) * 0.5 * CRATE_M, out * side, [s, t])
        };
        mesh.vertices.extend([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner));
    }
    mesh
}

impl Movers {
    /// They are spread over the open space in view.
    pub(crate) fn add(
        world: &mut World,
        camera: &Camera,
        caster: &RayCaster,
        flags: MoverFlags,
    ) -> Result<Self> {
        let place = |index: u32| {
            let [across, up, ahead] =
                [0.819_172_5, 0.671_043_6, 0.549_700_5].map(|step| (0.5 + step * index as f32).fract());
            let (origin, way) = camera.ray(glam::Vec2::new(0.2 + 0.6 * across, 0.3 + 0.4 * up), 16.0 / 9.0);
            let free_m =
                caster.cast(origin, way).map_or(MAX_DISTANCE_M, |hit| hit.distance_m.min(MAX_DISTANCE_M));
            origin + way.normalize() * (free_m * (0.4 + 0.5 * ahead))
        };
        let mut movers = Self { lamps: Vec::new(), crates: Vec::new() };
        for middle in (0..flags.moving_lamps).map(place) {
            movers.lamps.push((world.add_light(&lamp_at(middle))?, middle));
        }
        if flags.moving_objects > 0 {
            let mesh = world.add_mesh(&crate_mesh())?;
            let material = world.add_material(&Material::lambert(Vec3::new(0.5, 0.33, 0.17)))?;
            for middle in (flags.moving_lamps..).take(flags.moving_objects as usize).map(place) {
                movers
                    .crates
                    .push((world.add_instance(mesh, material, Affine3A::from_translation(middle))?, middle));
            }
        }
        Ok(movers)
    }

    pub(crate) fn advance(&self, world: &mut World, frame: u32) -> Result<()> {
        let turn =
            |index: usize| Quat::from_rotation_y(RAD_PER_FRAME * frame as f32 + 0.618 * TAU * index as f32);
        for (index, &(id, middle)) in self.lamps.iter().enumerate() {
            world.set_light(id, &lamp_at(middle + turn(index) * Vec3::X * ORBIT_M))?;
        }
        for (index, &(id, middle)) in self.crates.iter().enumerate() {
            world.set_transform(
                id,
                Affine3A::from_rotation_translation(turn(index), middle + turn(index) * Vec3::X * ORBIT_M),
            )?;
        }
        Ok(())
    }
}

fn lamp_at(position: Vec3) -> Light {
    Light::point(position, Vec3::splat(LAMP_CANDELA))
}
