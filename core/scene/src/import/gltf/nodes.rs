//! The node hierarchy, flattened into instances, cameras and lights.

use std::collections::{HashMap, HashSet};
use std::f32::consts::FRAC_PI_2;

use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};
use gltf::json::extensions::scene::khr_lights_punctual::{Light as GltfLight, Type as LightType};
use gltf::json::validation::Checked;
use gltf::json::{self, Index, Node};

use super::pointers::PointerChannel;
use super::{Outcome, Source, clips, limits, meshes};
use crate::animation::{self, AnimatedCamera, AnimatedLight, Animation, Attachment, Emission, Property};
use crate::{Camera, Instance, Light, LightShape, Projection, Scene, Sun, luminance};

struct Walk<'a> {
    source: &'a Source<'a>,
    scene: &'a mut Scene,
    warnings: &'a mut Vec<String>,
    /// For each node of the file, its place in the animation's, if it is in the scene.
    slots: Vec<Option<usize>>,
    animation: Animation,
    /// The scene's meshes and materials for each glTF mesh met so far.
    parts: HashMap<usize, Vec<(usize, usize)>>,
    /// The animation's skin for each glTF skin met so far.
    skins: HashMap<usize, usize>,
    triangles: u64,
    mesh_elements: u64,
}

/// One of the file's lights, on a node.
struct PlacedLight<'a> {
    slot: usize,
    node: &'a Node,
    /// In the file.
    index: usize,
    light: &'a GltfLight,
}

impl PlacedLight<'_> {
    fn amount(&self) -> Vec3 {
        Vec3::from(self.light.color) * self.light.intensity
    }

    /// `own` is its index in the scene, or none for the sun.
    fn animated(&self, own: Option<usize>) -> AnimatedLight {
        AnimatedLight::new(
            own,
            self.index,
            self.slot,
            Emission::new(self.light.color.into(), self.light.intensity),
        )
    }
}

/// `pointers` has each animation's pointer channels.
pub(super) fn convert(
    source: &Source,
    pointers: &[Vec<PointerChannel>],
    scene: &mut Scene,
    warnings: &mut Vec<String>,
) -> Outcome<()> {
    let (mut animation, mut slots) =
        (std::mem::take(&mut scene.animation), vec![None; source.root.nodes.len()]);
    let nodes = flatten(source, &mut animation, &mut slots)?;
    animation.clips = clips::convert(source, pointers, &slots, &animation.materials, warnings);
    let mut is_shown = Vec::from_iter(animation.nodes.iter().map(|node| node.visible));
    let channels = animation.clips.iter().flat_map(|clip| &clip.channels);
    channels
        .filter(|channel| channel.property == Property::Visible)
        .for_each(|channel| is_shown[channel.node] = true);
    let is_never_shown = animation::inherited(&animation.nodes, |node| !is_shown[node]);

    let mut walk = Walk {
        source,
        scene,
        warnings,
        slots,
        animation,
        parts: HashMap::new(),
        skins: HashMap::new(),
        triangles: 0,
        mesh_elements: 0,
    };
    let (mut cameras, mut directionals) = (Vec::new(), Vec::new());
    for (slot, node) in nodes.into_iter().enumerate() {
        walk.add_instances(slot, node)?;
        cameras.extend(node.camera.map(|camera| (camera, slot, node)));
        if let Some(light) = node.extensions.as_ref().and_then(|all| all.khr_lights_punctual.as_ref()) {
            let placed = PlacedLight {
                slot,
                node,
                index: light.light.value(),
                light: source.get(light.light, "light")?,
            };
            match placed.light.type_ {
                Checked::Valid(LightType::Directional) => {
                    directionals.extend((!is_never_shown[slot]).then_some(placed))
                }
                _ => walk.add_lamp(&placed),
            }
        }
    }
    limits::check("lights", (walk.scene.lights.len() + directionals.len()) as u64, limits::LIGHTS)?;
    walk.add_directionals(directionals);
    cameras.sort_by_key(|(camera, ..)| camera.value());
    cameras.into_iter().try_for_each(|(camera, slot, node)| walk.add_camera(slot, node, camera))?;

    let animation = walk.animation;
    animation.place(&animation.nodes, &animation.attachments, scene);
    scene.instances.iter_mut().for_each(|instance| instance.dynamic = !instance.pose.is_empty());
    scene.animation = animation;
    Ok(())
}

/// The default scene's nodes, with parents before their children.
fn flatten<'s>(
    source: &'s Source,
    animation: &mut Animation,
    slots: &mut [Option<usize>],
) -> Outcome<Vec<&'s Node>> {
    let tops = match source.root.scene {
        Some(index) => &source.get(index, "scene")?.nodes,
        None => &source.root.scenes.first().ok_or("it holds no scene")?.nodes,
    };
    let (mut nodes, mut pending) = (Vec::new(), Vec::from_iter(tops.iter().rev().map(|&top| (top, None, 1))));
    while let Some((index, parent, depth)) = pending.pop() {
        limits::check("levels of nodes", depth, limits::NODE_DEPTH)?;
        let (node, slot) = (source.get(index, "node")?, nodes.len());
        if slots[index.value()].replace(slot).is_some() {
            return Err(format!("node {index} has two parents, or is its own ancestor"));
        }
        let mesh = node.mesh.map(|mesh| source.get(mesh, "mesh")).transpose()?;
        animation.nodes.push(animation::Node {
            parent,
            matrix: node.matrix.map(|matrix| Affine3A::from_mat4(Mat4::from_cols_array(&matrix))),
            scale: node.scale.unwrap_or([1.0; 3]).into(),
            rotation: unit_rotation(node.rotation.unwrap_or_default().0),
            translation: node.translation.unwrap_or_default().into(),
            morph_weights: node.weights.clone().or_else(|| mesh?.weights.clone()).unwrap_or_default(),
            visible: visibility(node).unwrap_or(true),
        });
        nodes.push(node);
        pending.extend(node.children.iter().flatten().rev().map(|&child| (child, Some(slot), depth + 1)));
    }
    Ok(nodes)
}

/// The accessors of EXT_mesh_gpu_instancing's scales, rotations and translations.
type Instancing = [Option<Index<json::Accessor>>; 3];

fn instancing(node: &Node) -> Option<Instancing> {
    let attributes = &node.extensions.as_ref()?.others.get("EXT_mesh_gpu_instancing")?["attributes"];
    let index = |name| Some(Index::new(attributes[name].as_u64()?.min(u32::MAX.into()) as u32));
    Some(["SCALE", "ROTATION", "TRANSLATION"].map(index))
}

fn visibility(node: &Node) -> Option<bool> {
    node.extensions.as_ref()?.others.get("KHR_node_visibility")?["visible"].as_bool()
}

fn unit_rotation(parts: [f32; 4]) -> Quat {
    Quat::from_vec4(Vec4::from(parts).normalize_or(Vec4::W))
}

impl Walk<'_> {
    fn add_instances(&mut self, slot: usize, node: &Node) -> Outcome<()> {
        let Some(index) = node.mesh else { return Ok(()) };
        if !self.parts.contains_key(&index.value()) {
            let parts = self.add_mesh(index)?;
            self.parts.insert(index.value(), parts);
        }
        let skin = node.skin.map(|skin| self.add_skin(skin)).transpose()?;
        let (parts, attributes) = (&self.parts[&index.value()], instancing(node));
        let stated = attributes.map(|accessors| accessors.map(|accessor| self.source.count(accessor)));
        let copies = stated.into_iter().flatten().max().unwrap_or(1);
        let instances = (parts.len() as u64).saturating_mul(copies);
        limits::check(
            "instances",
            instances.saturating_add(self.scene.instances.len() as u64),
            limits::INSTANCES,
        )?;
        let each: usize = parts.iter().map(|&(mesh, _)| self.scene.meshes[mesh].indices.len() / 3).sum();
        self.triangles += each as u64 * copies;
        limits::check("triangles", self.triangles, limits::TRIANGLES)?;
        let joints = skin.map_or(0, |skin| self.animation.skins[skin].len());
        let pose_numbers = 12 * joints + self.animation.nodes[slot].morph_weights.len();
        self.source.take_numbers(instances as usize, pose_numbers)?;
        let mut offsets =
            attributes.map_or(Ok(vec![Affine3A::IDENTITY]), |accessors| self.copies(accessors))?;
        let (stated, mut seen) = (offsets.len(), HashSet::new());
        offsets.retain(|offset| seen.insert(offset.to_cols_array().map(f32::to_bits)));
        if offsets.len() < stated {
            let count = stated - offsets.len();
            self.warnings
                .push(format!("{count} copies of mesh {index} lie exactly on others, and are left out"));
        }
        let bytes = |&(mesh, material): &(usize, usize)| {
            let (mesh, material) = (&self.scene.meshes[mesh], &self.scene.materials[material]);
            let flattened = if material.is_traced_flat() { mesh.indices.len() / 3 } else { 0 };
            let name = node.name.as_ref().unwrap_or(&mesh.name);
            limits::INSTANCE_BYTES + name.len() + flattened * limits::FLATTENED_TRIANGLE_BYTES
        };
        self.source.files.memory.take(offsets.len(), parts.iter().map(bytes).sum())?;
        for offset in offsets {
            for &(mesh, material) in &self.parts[&index.value()] {
                let skin = skin.filter(|_| !self.scene.meshes[mesh].skin.is_empty());
                let name = node.name.clone().unwrap_or_else(|| self.scene.meshes[mesh].name.clone());
                self.animation
                    .attachments
                    .push((slot, Attachment::Instance { index: self.scene.instances.len(), offset, skin }));
                self.scene.instances.push(Instance { name, ..Instance::new(mesh, material, offset) });
            }
        }
        Ok(())
    }

    fn add_skin(&mut self, index: Index<json::Skin>) -> Outcome<usize> {
        if !self.skins.contains_key(&index.value()) {
            self.skins.insert(index.value(), self.animation.skins.len());
            self.animation.skins.push(clips::skin(self.source, index, &self.slots)?);
        }
        Ok(self.skins[&index.value()])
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
            let elements = meshes::element_count(self.source, primitive);
            self.mesh_elements += elements;
            limits::check("mesh elements", self.mesh_elements, limits::MESH_ELEMENTS)?;
            self.source.files.memory.take(elements as usize, limits::MESH_ELEMENT_BYTES)?;
            match meshes::convert(
                self.source,
                &name,
                primitive,
                &self.scene.materials[material],
                self.warnings,
            )? {
                Some(converted) => {
                    parts.push((self.scene.meshes.len(), material));
                    self.scene.meshes.push(converted);
                }
                None => self.warnings.push(format!("'{name}': points and lines are left out")),
            }
        }
        Ok(parts)
    }

    fn copies(&self, accessors: Instancing) -> Outcome<Vec<Affine3A>> {
        let [scales, rotations, translations] = accessors.map(|accessor| {
            accessor.map_or(Ok(Vec::new()), |accessor| self.source.floats(accessor, [0.0; 4]))
        });
        let (scales, rotations, translations) = (scales?, rotations?, translations?);
        let xyz = |values: &[[f32; 4]], at: usize, default: f32| {
            values.get(at).map_or(Vec3::splat(default), |value| Vec3::from_slice(value))
        };
        Ok((0..scales.len().max(rotations.len()).max(translations.len()))
            .map(|at| {
                let rotation = rotations.get(at).copied().unwrap_or_default();
                Affine3A::from_scale_rotation_translation(
                    xyz(&scales, at, 1.0),
                    unit_rotation(rotation),
                    xyz(&translations, at, 0.0),
                )
            })
            .collect())
    }

    fn add_camera(&mut self, slot: usize, node: &Node, index: Index<json::Camera>) -> Outcome<()> {
        let camera = self.source.get(index, "camera")?;
        let (projection, near_m) = match (&camera.perspective, &camera.orthographic) {
            (Some(lens), _) => {
                let near_m = if lens.znear > 0.0 { lens.znear } else { Camera::default().near_m };
                (Projection::Perspective { y_fov_rad: lens.yfov }, near_m)
            }
            // Its near plane may be at zero, and Kajo's may not.
            (None, Some(lens)) => {
                let half_height_m = lens.ymag.abs();
                (Projection::Orthographic { half_height_m }, lens.znear.max(1e-6 * half_height_m))
            }
            (None, None) => return Err(format!("camera {index} has no projection")),
        };
        let camera = Camera {
            name: camera.name.clone().or(node.name.clone()).unwrap_or_default(),
            projection,
            near_m,
            ..Camera::default()
        };
        if let Err(cause) = camera.validate() {
            self.warnings.push(format!("camera {index} is left out: {cause}"));
            return Ok(());
        }
        self.animation.attachments.push((slot, Attachment::Camera(self.scene.cameras.len())));
        self.animation.cameras.push(AnimatedCamera {
            index: self.scene.cameras.len(),
            source: index.value(),
            projection,
            near_m,
        });
        self.scene.cameras.push(camera);
        Ok(())
    }

    /// The brightest is the sun. The instances must all have been added.
    fn add_directionals(&mut self, mut all: Vec<PlacedLight>) {
        all.sort_by(|a, b| luminance(b.amount()).total_cmp(&luminance(a.amount())));
        let [sun, others @ ..] = &all[..] else { return };
        self.scene.sun = Some(Sun::new(Vec3::Z, sun.amount()));
        self.animation.lights.push(sun.animated(None));
        self.animation.attachments.push((sun.slot, Attachment::Sun));
        if others.is_empty() {
            return;
        }
        self.animation.place(&self.animation.nodes, &self.animation.attachments, self.scene);
        let (center, radius_m) = self.scene.lit_sphere();
        for placed in others {
            let attachment = Attachment::Directional { index: self.scene.lights.len(), center, radius_m };
            self.add_light(
                placed,
                attachment,
                Light::directional(Vec3::NEG_Z, placed.amount(), center, radius_m),
            );
        }
    }

    fn add_lamp(&mut self, placed: &PlacedLight) {
        let shape = match (&placed.light.type_, &placed.light.spot) {
            (Checked::Valid(LightType::Spot), spot) => {
                let [inner, outer] = spot
                    .as_ref()
                    .map_or([0.0, FRAC_PI_2 / 2.0], |spot| [spot.inner_cone_angle, spot.outer_cone_angle]);
                let outer_rad = outer.clamp(0.0, FRAC_PI_2);
                LightShape::Spot { direction: Vec3::NEG_Z, inner_rad: inner.clamp(0.0, outer_rad), outer_rad }
            }
            (Checked::Valid(LightType::Point), _) => LightShape::Point,
            _ => return self.warnings.push("a light of unknown type is left out".into()),
        };
        let range_m = placed.light.range.filter(|&range| range > 0.0);
        let lamp = Light { range_m, shape, ..Light::point(Vec3::ZERO, placed.amount()) };
        self.add_light(placed, Attachment::Light(self.scene.lights.len()), lamp);
    }

    fn add_light(&mut self, placed: &PlacedLight, attachment: Attachment, light: Light) {
        let name = placed.node.name.clone().or(placed.light.name.clone()).unwrap_or_default();
        self.animation.attachments.push((placed.slot, attachment));
        self.animation.lights.push(placed.animated(Some(self.scene.lights.len())));
        self.scene.lights.push(Light { name, ..light });
    }
}
