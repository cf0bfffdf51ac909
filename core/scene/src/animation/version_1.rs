//! An imported scene as it was read when version 1 `.kgi` files were made, whose hashes are of that reading.
//!
//! It ignores pointers and visibility, and any other channel makes its node dynamic, even a still one.

use std::collections::HashSet;

use glam::{Affine3A, Vec3};

use super::{Animation, Attachment, Node, looped};
use crate::{Instance, Light, Material, Scene};

/// The parts that may differ, at rest, each with its index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Version1 {
    nodes: Vec<Node>,
    moving_lights: Vec<(usize, Attachment)>,
    instances: Vec<(usize, Instance)>,
    lights: Vec<(usize, Light)>,
    materials: Vec<(usize, Material)>,
}

impl Version1 {
    /// `scene` and `nodes` are as the file has them. `is_changed` picks the nodes that will not stay so.
    pub(super) fn new(
        animation: &Animation,
        nodes: Vec<Node>,
        is_changed: impl Fn(usize) -> bool,
        scene: &Scene,
    ) -> Self {
        let moves = animation.reached_by(|channel| !channel.is_pointer);
        let animated = HashSet::<usize>::from_iter(animation.lights.iter().filter_map(|light| light.index));
        let materials = animation.materials.iter().map(|own| (own.index, scene.materials[own.index].clone()));
        let (mut moving_lights, mut instances, mut lights) = (Vec::new(), Vec::new(), Vec::new());
        for &(node, ref attachment) in &animation.attachments {
            match *attachment {
                Attachment::Instance { index, skin, .. } if is_changed(node) || skin.is_some() => {
                    let instance = &scene.instances[index];
                    instances.push((
                        index,
                        Instance { dynamic: instance.dynamic || moves[node], ..instance.clone() },
                    ));
                }
                Attachment::Light(index) if is_changed(node) || animated.contains(&index) => {
                    lights.push((index, scene.lights[index].clone()));
                    moving_lights.extend(moves[node].then_some((node, Attachment::Light(index))));
                }
                _ => {}
            }
        }
        Self { nodes, moving_lights, instances, lights, materials: materials.collect() }
    }

    pub(super) fn scale(&mut self, factor: f32) {
        for (_, instance) in &mut self.instances {
            instance.object_to_world = Affine3A::from_scale(Vec3::splat(factor)) * instance.object_to_world;
        }
        self.lights.iter_mut().for_each(|(_, light)| light.scale(factor));
    }

    pub(super) fn forget_lights(&mut self) {
        (self.moving_lights, self.lights) = Default::default();
    }

    pub(crate) fn restore_instances(&self, scene: &mut Scene) {
        for (index, old) in &self.instances {
            let Some(instance) = scene.instances.get_mut(*index) else { continue };
            // Mending makes an outline shell dynamic.
            let is_shell =
                scene.materials.get(instance.material).is_some_and(|material| !material.blocks_light);
            (instance.object_to_world, instance.pose) = (old.object_to_world, old.pose.clone());
            (instance.dynamic, instance.visible) = (old.dynamic || is_shell, true);
        }
    }
}

impl Scene {
    /// What a version 1 bake of this moment was made from, if that may be another scene. Only for its hash.
    #[doc(hidden)]
    pub fn as_in_version_1(&self) -> Option<Self> {
        let mut scene = self.animated_as_in_version_1().unwrap_or_else(|| self.clone());
        for material in &mut scene.materials {
            material.blend_glass();
            (material.specular_texture, material.has_translucency_map) = (None, false);
            (material.sheen_color, material.anisotropy, material.iridescence) = (Vec3::ZERO, 0.0, 0.0);
            material.translucency_color = None;
        }
        Some(scene)
    }

    fn animated_as_in_version_1(&self) -> Option<Self> {
        let (animation, old) = (&self.animation, self.animation.version_1.as_ref()?);
        let mut scene = self.clone();
        old.restore_instances(&mut scene);
        for (index, light) in &old.lights {
            scene.lights.get_mut(*index).into_iter().for_each(|own| own.clone_from(light));
        }
        for (index, material) in &old.materials {
            let Some(own) = scene.materials.get_mut(*index) else { continue };
            (own.base_color, own.specular_color, own.emissive_nits) =
                (material.base_color, material.specular_color, material.emissive_nits);
        }
        if let Some(time_s) = animation.time_s {
            let channels =
                animation.clips[animation.clip].channels.iter().filter(|channel| !channel.is_pointer);
            let duration_s = channels.clone().map(|channel| channel.curve.end_s()).fold(0.0, f32::max);
            let mut nodes = old.nodes.clone();
            channels.for_each(|channel| channel.apply(looped(time_s, duration_s), &mut nodes[channel.node]));
            animation.place(&nodes, &old.moving_lights, &mut scene);
        }
        Some(scene)
    }
}
