//! The built-in scene: a sunlit, vaulted hall with an arcade, trees, lamps and a pendulum.
//!
//! The nave runs from the camera along -Z. Its windows are on the right, and the aisle on the left.

mod building;
mod finishes;
mod fittings;
mod furniture;
pub(crate) mod night;
mod shapes;

use std::collections::BTreeMap;

use glam::{Affine3A, Quat, Vec3};
use kajo_scene::{Camera, Light, Mesh, Projection, Scene, Sun};

use finishes::Finish;
pub(crate) use fittings::{Controls, Fittings};
use shapes::Pen;

const BAYS: u32 = 6;
const BAY_M: f32 = 3.6;
const LENGTH_M: f32 = BAYS as f32 * BAY_M;
/// Half the nave's width, which is also the vault's radius.
const NAVE_M: f32 = 3.6;
const WALL_M: f32 = 0.5;
/// From the nave's centre line to the aisle's outer wall.
const AISLE_M: f32 = 7.0;
const AISLE_HEIGHT_M: f32 = 5.3;
/// Where the vault starts.
const CORNICE_M: f32 = 5.7;

const PENDULUM_PIVOT: Vec3 = Vec3::new(0.0, CORNICE_M + NAVE_M, -2.0 * BAY_M - 0.6);
const PENDULUM_M: f32 = 8.3;

/// The hall as it is put together: a mesh for each finish.
#[derive(Default)]
struct Site {
    meshes: BTreeMap<Finish, Mesh>,
    lights: Vec<Light>,
    /// Where the next parts go.
    frame: Affine3A,
}

impl Site {
    fn pen(&mut self, finish: Finish) -> Pen<'_> {
        Pen { mesh: self.meshes.entry(finish).or_default(), frame: self.frame }
    }

    /// Moves the frame to a place on the floor, with its Z turned towards X.
    fn at(&mut self, x: f32, z: f32, turn_rad: f32) -> &mut Self {
        self.frame =
            Affine3A::from_rotation_translation(Quat::from_rotation_y(turn_rad), Vec3::new(x, 0.0, z));
        self
    }
}

/// The hall at a moment. Its one dynamic instance is the pendulum.
pub(crate) fn build(time_s: f32, is_night: bool) -> Scene {
    let (mut site, mut scene) = (Site::default(), Scene::default());
    building::raise(&mut site);
    furniture::furnish(&mut site);
    if is_night {
        night::light(&mut site);
    }
    for (finish, mut mesh) in site.meshes {
        let material = finish.material();
        mesh.name.clone_from(&material.name);
        scene.add(mesh, material, Affine3A::IDENTITY);
    }
    let pendulum = scene.add(furniture::pendulum(), Finish::Brass.material(), animate(time_s));
    scene.instances[pendulum].dynamic = true;
    scene.textures = finishes::textures();
    scene.lights = site.lights;
    scene.sun = Some(Sun::daylight(Vec3::new(0.86, 0.41, -0.30)));
    let mut camera = Camera::looking_at(Vec3::new(-0.9, 1.7, -1.3), Vec3::new(-0.7, 2.75, -14.0));
    (camera.name, camera.projection) = ("nave".into(), Projection::Perspective { y_fov_rad: 0.98 });
    scene.cameras.push(camera);
    if is_night {
        night::set_the_mood(&mut scene);
    }
    scene
}

/// The pendulum's transform. It swings across the nave at the pace that its length gives.
pub(crate) fn animate(time_s: f32) -> Affine3A {
    let angle_rad = 0.13 * (time_s * (9.81 / PENDULUM_M).sqrt() + 1.0).cos();
    Affine3A::from_rotation_translation(Quat::from_rotation_z(angle_rad), PENDULUM_PIVOT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_valid_small_and_wound_outwards() {
        let scene = build(0.0, true);
        assert_eq!(scene.lights.len(), 17);
        scene.validate().unwrap();
        assert!(scene.meshes.iter().map(|mesh| mesh.indices.len() / 3).sum::<usize>() < 100_000);
        assert_eq!(scene.instances.iter().filter(|instance| instance.dynamic).count(), 1);
        assert_ne!(animate(0.0), animate(1.0));

        // A missing or inverted face would show its back to some ray from inside.
        let (rays, mut random) = (kajo_bake::RayCaster::new(&scene).unwrap(), fastrand::Rng::with_seed(1));
        for _ in 0..20_000 {
            let direction = Vec3::from([(); 3].map(|()| random.f32() - 0.5));
            if let Some(hit) = rays.cast(scene.cameras[0].position, direction) {
                let material = &scene.materials[scene.instances[hit.instance].material];
                assert!(
                    hit.is_front || material.double_sided,
                    "the back of {} shows along {direction}",
                    material.name
                );
            }
        }
    }
}
