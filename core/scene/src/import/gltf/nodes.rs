//! The node hierarchy, flattened into instances, cameras and lights.

use std::collections::{HashMap, HashSet};
use std::f32::consts::FRAC_PI_2;

use glam::{Affine3A, Mat3, Mat4, Quat, Vec3};
use gltf::json::extensions::scene::khr_lights_punctual::{Light as GltfLight, Type as LightType};
use gltf::json::validation::Checked;
use gltf::json::{self, Index, Node};

use super::{Outcome, Source, meshes};
use crate::{Camera, Instance, Light, LightShape, Projection, Scene, Sun};

struct Walk<'a> {
    source: &'a Source<'a>,
    scene: &'a mut Scene,
    warnings: &'a mut Vec<String>,
    /// The scene's meshes and materials for each glTF mesh met so far.
    parts: HashMap<usize, Vec<(usize, usize)>>,
}

pub(super) fn convert(source: &Source, scene: &mut Scene, warnings: &mut Vec<String>) -> Outcome<()> {
    let root = &source.root;
    let tops = match root.scene {
        Some(index) => &source.get(index, "scene")?.nodes,
        None => &root.scenes.first().ok_or("it holds no scene")?.nodes,
    };
    let animated: HashSet<usize> = (root.animations.iter().flat_map(|animation| &animation.channels))
        .map(|channel| channel.target.node.value())
        .collect();

    let mut walk = Walk { source, scene, warnings, parts: HashMap::new() };
    let mut visited = HashSet::new();
    let mut cameras = Vec::new();
    let mut pending: Vec<_> = tops.iter().rev().map(|&node| (node, Affine3A::IDENTITY, false)).collect();
    while let Some((index, parent_to_world, parent_moves)) = pending.pop() {
        let node = source.get(index, "node")?;
        if !visited.insert(index.value()) {
            return Err(format!("node {index} has two parents, or is its own ancestor"));
        }
        let to_world = parent_to_world * local_transform(node);
        let moves = parent_moves || animated.contains(&index.value());
        walk.add_instances(node, to_world, moves)?;
        if let Some(camera) = node.camera {
            cameras.extend(walk.camera(node, camera, to_world)?.map(|found| (camera.value(), found)));
        }
        if let Some(light) = node.extensions.as_ref().and_then(|all| all.khr_lights_punctual.as_ref()) {
            walk.add_light(source.get(light.light, "light")?, to_world);
        }
        pending.extend(node.children.iter().flatten().rev().map(|&child| (child, to_world, moves)));
    }
    cameras.sort_by_key(|&(index, _)| index);
    scene.cameras = cameras.into_iter().map(|(_, camera)| camera).collect();
    Ok(())
}

fn compose(scale: [f32; 3], rotation: [f32; 4], translation: [f32; 3]) -> Affine3A {
    let rotation = Quat::from_vec4(glam::Vec4::from(rotation).normalize_or(glam::Vec4::W));
    Affine3A::from_scale_rotation_translation(scale.into(), rotation, translation.into())
}

fn local_transform(node: &Node) -> Affine3A {
    match node.matrix {
        Some(matrix) => Affine3A::from_mat4(Mat4::from_cols_array(&matrix)),
        None => compose(
            node.scale.unwrap_or([1.0; 3]),
            node.rotation.unwrap_or_default().0,
            node.translation.unwrap_or_default(),
        ),
    }
}

impl Walk<'_> {
    fn add_instances(&mut self, node: &Node, to_world: Affine3A, moves: bool) -> Outcome<()> {
        let Some(index) = node.mesh else { return Ok(()) };
        if !self.parts.contains_key(&index.value()) {
            let parts = self.add_mesh(index)?;
            self.parts.insert(index.value(), parts);
        }
        if node.skin.is_some() {
            self.warnings.push("skinned meshes are shown in their bind pose".into());
        }
        let dynamic = moves || node.skin.is_some();
        for copy in self.copies(node)? {
            self.scene.instances.extend(self.parts[&index.value()].iter().map(|&(mesh, material)| {
                Instance { mesh, material, object_to_world: to_world * copy, dynamic }
            }));
        }
        Ok(())
    }

    fn add_mesh(&mut self, index: Index<json::Mesh>) -> Outcome<Vec<(usize, usize)>> {
        let mesh = self.source.get(index, "mesh")?;
        let name = mesh.name.clone().unwrap_or_else(|| format!("mesh {index}"));
        let mut parts = Vec::new();
        for primitive in &mesh.primitives {
            let material = match primitive.material {
                Some(material) => self.source.get(material, "material").map(|_| material.value())?,
                None => self.source.root.materials.len(),
            };
            match meshes::convert(self.source, &name, primitive, &self.scene.materials[material])? {
                Some(converted) => {
                    parts.push((self.scene.meshes.len(), material));
                    self.scene.meshes.push(converted);
                }
                None => self.warnings.push(format!("'{name}': points and lines are left out")),
            }
        }
        Ok(parts)
    }

    /// The transforms of EXT_mesh_gpu_instancing, or just the identity.
    fn copies(&self, node: &Node) -> Outcome<Vec<Affine3A>> {
        let Some(instancing) =
            node.extensions.as_ref().and_then(|all| all.others.get("EXT_mesh_gpu_instancing"))
        else {
            return Ok(vec![Affine3A::IDENTITY]);
        };
        let read = |name: &str| match instancing["attributes"][name].as_u64() {
            Some(accessor) => self.source.floats(Index::new(accessor as u32), [0.0; 4]),
            None => Ok(Vec::new()),
        };
        let (scales, rotations, translations) = (read("SCALE")?, read("ROTATION")?, read("TRANSLATION")?);
        let xyz = |values: &[[f32; 4]], at: usize, default: f32| {
            values.get(at).map_or([default; 3], |&[x, y, z, _]| [x, y, z])
        };
        Ok((0..scales.len().max(rotations.len()).max(translations.len()))
            .map(|at| {
                let rotation = rotations.get(at).copied().unwrap_or_default();
                compose(xyz(&scales, at, 1.0), rotation, xyz(&translations, at, 0.0))
            })
            .collect())
    }

    fn camera(
        &mut self,
        node: &Node,
        index: Index<json::Camera>,
        to_world: Affine3A,
    ) -> Outcome<Option<Camera>> {
        let camera = self.source.get(index, "camera")?;
        let name = camera.name.clone().or(node.name.clone()).unwrap_or_default();
        let Some(perspective) = &camera.perspective else {
            self.warnings.push(format!("camera {index} is orthographic, and is left out"));
            return Ok(None);
        };
        // A scaled or mirrored node still gives a rigid camera.
        let back = to_world.transform_vector3(Vec3::Z).normalize_or(Vec3::Z);
        let right =
            to_world.transform_vector3(Vec3::Y).cross(back).normalize_or(back.any_orthonormal_vector());
        Ok(Some(Camera {
            name,
            position: to_world.translation.into(),
            rotation: Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back)).normalize(),
            projection: Projection::Perspective { y_fov_rad: perspective.yfov },
            near_m: if perspective.znear > 0.0 { perspective.znear } else { Camera::default().near_m },
        }))
    }

    fn add_light(&mut self, light: &GltfLight, to_world: Affine3A) {
        let amount = Vec3::from(light.color) * light.intensity;
        let direction = to_world.transform_vector3(Vec3::NEG_Z).normalize_or(Vec3::NEG_Z);
        let shape = match (&light.type_, &light.spot) {
            (Checked::Valid(LightType::Directional), _) if self.scene.sun.is_some() => {
                return self.warnings.push("only the first directional light is used".into());
            }
            (Checked::Valid(LightType::Directional), _) => {
                self.scene.sun = Some(Sun::new(-direction, amount));
                return;
            }
            (Checked::Valid(LightType::Spot), spot) => {
                let [inner, outer] = spot
                    .as_ref()
                    .map_or([0.0, FRAC_PI_2 / 2.0], |spot| [spot.inner_cone_angle, spot.outer_cone_angle]);
                let outer_rad = outer.clamp(0.0, FRAC_PI_2);
                LightShape::Spot { direction, inner_rad: inner.clamp(0.0, outer_rad), outer_rad }
            }
            (Checked::Valid(LightType::Point), _) => LightShape::Point,
            (Checked::Invalid, _) => return self.warnings.push("a light of unknown type is left out".into()),
        };
        let range_m = light.range.filter(|&range| range > 0.0);
        self.scene.lights.push(Light { range_m, shape, ..Light::point(to_world.translation.into(), amount) });
    }
}
