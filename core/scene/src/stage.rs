//! Stages that show a prop under known light, beside balls of known reflectance.

use glam::{Affine3A, Quat, Vec3};

use crate::{Bounds, Camera, Light, Material, Mesh, Projection, Region, Scene, Vertex, Zone};

/// What the key, fill and rim bulbs give at the prop's centre, and the ways to them.
const BULBS: [(&str, f32, Vec3); 3] = [
    ("key", 400.0, Vec3::new(-0.6, 0.6, 0.7)),
    ("fill", 100.0, Vec3::new(0.8, 0.2, 0.6)),
    ("rim", 200.0, Vec3::new(0.3, 0.6, -0.8)),
];

/// Shows the grey ball as middle grey where it faces the key bulb.
const BLACK_ROOM_EV100: f32 = 7.0;
const BALL_RINGS: u32 = 48;

/// Surroundings for judging a material. Each has an 18% grey ball, a mirror ball and a camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "import", derive(serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum CalibrationStage {
    /// A room of 2% reflectance, with three white bulbs that give 400, 100 and 200 lux at the prop's centre.
    /// It is a zone, so [`crate::Exposure::Zones`] shows every prop at one exposure.
    BlackRoom,
    /// An 18% grey floor under the open sky, which the host chooses.
    Sky,
}

impl CalibrationStage {
    /// The stage around a prop that fills `prop`. It is sized to suit, and the prop stands on its floor.
    pub fn around(self, prop: Bounds) -> Scene {
        let prop = if prop.is_empty() { Bounds { min: Vec3::ZERO, max: Vec3::ONE } } else { prop };
        let (center, radius_m) = (prop.center(), (0.5 * prop.size().length()).max(1e-4));
        let foot = center.with_y(prop.min.y - 0.002 * radius_m);
        let mut scene = Scene::default();
        let mut add = |mesh: Mesh, material: Material, place: Vec3, size: f32| {
            let material = Material { name: mesh.name.clone(), ..material };
            let placed = Affine3A::from_translation(foot + place * radius_m)
                * Affine3A::from_scale(Vec3::splat(size * radius_m));
            scene.add(mesh, material, placed);
        };
        let grey = Material::lambert(Vec3::splat(0.18));
        let mirror = Material { metallic: 1.0, roughness: 0.0, ..Material::lambert(Vec3::ONE) };
        add(Mesh::sphere("grey ball", BALL_RINGS), grey.clone(), Vec3::new(-1.25, 0.2, 0.3), 0.2);
        add(Mesh::sphere("mirror ball", BALL_RINGS), mirror, Vec3::new(1.25, 0.2, 0.3), 0.2);
        match self {
            Self::Sky => add(walls("floor", &[Vec3::Y]), grey, Vec3::Y * 3.0, 3.0),
            Self::BlackRoom => {
                let inwards = [Vec3::AXES, Vec3::AXES.map(|axis| -axis)].concat();
                add(walls("black room", &inwards), Material::lambert(Vec3::splat(0.02)), Vec3::Y * 5.0, 5.0);
                let room = Region {
                    center: foot + Vec3::Y * 5.0 * radius_m,
                    half_size_m: Vec3::splat(5.0 * radius_m),
                    rotation: Quat::IDENTITY,
                };
                scene.zones.push(Zone::new("black room", room, BLACK_ROOM_EV100));
                let distance_m = 4.0 * radius_m;
                scene.lights.extend(BULBS.map(|(name, lux, way)| Light {
                    name: name.into(),
                    shadow_size: 1024,
                    ..Light::point(
                        center + way.normalize() * distance_m,
                        Vec3::splat(lux * distance_m * distance_m),
                    )
                }));
            }
        }
        scene.cameras.push(Camera {
            name: "stage".into(),
            projection: Projection::Perspective { y_fov_rad: 0.56 },
            near_m: 0.1 * radius_m,
            ..Camera::looking_at(center + Vec3::new(0.0, 1.2, 4.0) * radius_m, center)
        });
        scene
    }
}

impl Scene {
    /// Puts it on a stage, in place of its own lights, sun, cameras, zones and fog.
    pub fn put_on_stage(&mut self, stage: CalibrationStage) {
        let stage = stage.around(self.bounds_as_placed());
        let Self { meshes, textures, materials, instances, mut animation, .. } = std::mem::take(self);
        animation.forget_lights_and_cameras();
        *self = Self {
            meshes,
            textures,
            materials,
            instances,
            animation,
            cameras: stage.cameras.clone(),
            ..Self::default()
        };
        self.materials.iter_mut().for_each(|material| material.has_stand_ins = false);
        self.append(&stage);
    }
}

/// Faces of the cube from -1 to 1, seen from inside.
fn walls(name: &str, normals: &[Vec3]) -> Mesh {
    let mut mesh = Mesh::new(name, Vec::new(), Vec::new());
    for &normal in normals {
        let (u, first) = (normal.any_orthonormal_vector(), mesh.vertices.len() as u32);
        let v = normal.cross(u);
        mesh.vertices.extend(
            [-u - v, u - v, u + v, v - u].map(|corner| Vertex::new(corner - normal, normal, [0.0; 2])),
        );
        mesh.indices.extend([0, 1, 2, 0, 2, 3].map(|corner| first + corner));
    }
    mesh
}
