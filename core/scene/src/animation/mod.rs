//! A glTF file's node hierarchy and clips, which change the scene's instances, lights, materials and cameras.

mod curve;
mod parameters;
mod prepare;
mod version_1;

use std::borrow::Cow;

use glam::{Affine3A, Mat3, Quat, Vec3};

use crate::error::require;
use crate::{Bounds, Light, LightShape, Pose, Scene, SceneError, Sun};
pub(crate) use curve::{Curve, Interpolation};
use parameters::Sampled;
pub(crate) use parameters::{AnimatedCamera, AnimatedLight, AnimatedMaterial, Emission, Parameter};
use version_1::Version1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    /// It comes before its children.
    pub(crate) parent: Option<usize>,
    /// A node that has one cannot be animated.
    pub(crate) matrix: Option<Affine3A>,
    pub(crate) scale: Vec3,
    pub(crate) rotation: Quat,
    pub(crate) translation: Vec3,
    pub(crate) morph_weights: Vec<f32>,
    /// If not, it hides its descendants too.
    pub(crate) visible: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Property {
    Translation,
    Rotation,
    Scale,
    MorphWeights,
    Visible,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub(crate) node: usize,
    pub(crate) property: Property,
    pub(crate) curve: Curve,
    /// Whether it came by KHR_animation_pointer.
    pub(crate) is_pointer: bool,
    /// Whether it only repeats its node's value at rest.
    pub(crate) is_still: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ParameterChannel {
    /// The index in the file of a light, a material or a camera.
    pub(crate) owner: usize,
    pub(crate) parameter: Parameter,
    pub(crate) curve: Curve,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clip {
    pub(crate) name: String,
    pub(crate) channels: Vec<Channel>,
    pub(crate) parameters: Vec<ParameterChannel>,
}

/// What a node carries, by its index in the scene.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Attachment {
    Instance {
        index: usize,
        offset: Affine3A,
        skin: Option<usize>,
    },
    Light(usize),
    /// A [`Light::directional`], with its sphere in the file's space.
    Directional {
        index: usize,
        center: Vec3,
        radius_m: f32,
    },
    Camera(usize),
    Sun,
}

/// What [`Scene::animate`] plays. It is empty unless the scene was imported.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Animation {
    pub(crate) root: Affine3A,
    pub(crate) nodes: Vec<Node>,
    /// Each joint's node and inverse bind matrix.
    pub(crate) skins: Vec<Vec<(usize, Affine3A)>>,
    pub(crate) clips: Vec<Clip>,
    pub(crate) attachments: Vec<(usize, Attachment)>,
    /// The node and the index of each instance that may be hidden.
    hideable: Vec<(usize, usize)>,
    pub(crate) lights: Vec<AnimatedLight>,
    pub(crate) materials: Vec<AnimatedMaterial>,
    pub(crate) cameras: Vec<AnimatedCamera>,
    /// The one that was played last, or else the scene's default.
    clip: usize,
    /// None while the scene is at rest.
    time_s: Option<f32>,
    version_1: Option<Box<Version1>>,
}

impl Attachment {
    fn is_skinned(&self) -> bool {
        matches!(self, Self::Instance { skin: Some(_), .. })
    }
}

impl Channel {
    fn apply(&self, time_s: f32, node: &mut Node) {
        match self.property {
            Property::Translation => node.translation = Vec3::from_slice(&self.curve.at(time_s)),
            Property::Rotation => node.rotation = self.curve.rotation_at(time_s),
            Property::Scale => node.scale = Vec3::from_slice(&self.curve.at(time_s)),
            Property::MorphWeights => node.morph_weights = self.curve.at(time_s),
            Property::Visible => node.visible = self.curve.key_at(time_s)[0] != 0.0,
        }
    }
}

impl Clip {
    fn duration_s(&self) -> f32 {
        let of_nodes = self.channels.iter().map(|channel| &channel.curve);
        of_nodes
            .chain(self.parameters.iter().map(|channel| &channel.curve))
            .map(Curve::end_s)
            .fold(0.0, f32::max)
    }
}

fn looped(time_s: f32, duration_s: f32) -> f32 {
    if duration_s > 0.0 && time_s != duration_s { time_s.rem_euclid(duration_s) } else { time_s }
}

/// For each node, whether `has` picks it or an ancestor.
pub(crate) fn inherited(nodes: &[Node], has: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut found = Vec::with_capacity(nodes.len());
    for (index, node) in nodes.iter().enumerate() {
        found.push(has(index) || node.parent.is_some_and(|parent| found[parent]));
    }
    found
}

impl Animation {
    /// Each clip's name, and its length in seconds.
    pub fn clips(&self) -> impl ExactSizeIterator<Item = (&str, f32)> {
        self.clips.iter().map(|clip| (clip.name.as_str(), clip.duration_s()))
    }

    /// The indices of the materials that its clips change.
    #[doc(hidden)]
    pub fn animated_materials(&self) -> impl Iterator<Item = usize> {
        self.materials.iter().map(|material| material.index)
    }

    /// Gives the scene a moment of a clip, which loops.
    fn play(&self, clip: &Clip, time_s: f32, scene: &mut Scene) {
        let (mut nodes, time_s) = (self.nodes.clone(), looped(time_s, clip.duration_s()));
        for channel in clip.channels.iter().filter(|channel| !channel.is_still) {
            let time_s = channel.curve.steady_time_s(time_s, channel.property == Property::Rotation);
            channel.apply(time_s, &mut nodes[channel.node]);
        }
        let sample = |ParameterChannel { owner, parameter, curve }: &ParameterChannel| {
            ((*owner, *parameter), curve.at(curve.steady_time_s(time_s, false)))
        };
        self.place(&nodes, &self.attachments, scene);
        self.show(&nodes, &Sampled(clip.parameters.iter().map(sample).collect()), scene);
    }

    /// Sets what is visible, and the values of lights, materials and cameras.
    fn show(&self, nodes: &[Node], sampled: &Sampled, scene: &mut Scene) {
        let (is_hidden, scale) = (inherited(nodes, |node| !nodes[node].visible), self.root.x_axis.x);
        for &(node, index) in &self.hideable {
            scene
                .instances
                .get_mut(index)
                .into_iter()
                .for_each(|instance| instance.visible = !is_hidden[node]);
        }
        self.lights.iter().for_each(|light| light.apply(sampled, !is_hidden[light.node], scale, scene));
        for animated in &self.materials {
            scene.materials.get_mut(animated.index).into_iter().for_each(|own| animated.apply(sampled, own));
        }
        for animated in &self.cameras {
            scene
                .cameras
                .get_mut(animated.index)
                .into_iter()
                .for_each(|own| animated.apply(sampled, scale, own));
        }
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.root = Affine3A::from_scale(Vec3::splat(factor)) * self.root;
        self.version_1.iter_mut().for_each(|old| old.scale(factor));
    }

    /// For a scene that has lost its lights, sun and cameras.
    pub(crate) fn forget_lights_and_cameras(&mut self) {
        self.attachments.retain(|(_, attachment)| matches!(attachment, Attachment::Instance { .. }));
        (self.lights, self.cameras) = Default::default();
        self.version_1.iter_mut().for_each(|old| old.forget_lights());
    }

    /// Puts each of `attachments` where its node is.
    pub(crate) fn place<'a>(
        &self,
        nodes: &[Node],
        attachments: impl IntoIterator<Item = &'a (usize, Attachment)>,
        scene: &mut Scene,
    ) {
        let mut to_world: Vec<Affine3A> = Vec::with_capacity(nodes.len());
        for node in nodes {
            let local = node.matrix.unwrap_or(Affine3A::from_scale_rotation_translation(
                node.scale,
                node.rotation,
                node.translation,
            ));
            to_world.push(node.parent.map_or(self.root, |parent| to_world[parent]) * local);
        }
        for (node, attachment) in attachments {
            let placed = to_world[*node];
            let (position, back) =
                (placed.translation.into(), placed.transform_vector3(Vec3::Z).normalize_or(Vec3::Z));
            match *attachment {
                Attachment::Instance { index, offset, skin } => {
                    let Some(instance) = scene.instances.get_mut(index) else { continue };
                    let targets = scene.meshes.get(instance.mesh).map_or(0, |mesh| mesh.morph_targets.len());
                    let (origin, joints) =
                        skin.map_or((placed, Vec::new()), |skin| joints_of(&self.skins[skin], &to_world));
                    instance.object_to_world = origin * offset;
                    instance.pose =
                        Pose::new(joints, nodes[*node].morph_weights.iter().copied().take(targets).collect());
                }
                Attachment::Light(index) => {
                    let Some(light) = scene.lights.get_mut(index) else { continue };
                    light.position = position;
                    if let LightShape::Spot { direction, .. } = &mut light.shape {
                        *direction = -back;
                    }
                }
                Attachment::Directional { index, center, radius_m } => {
                    let Some(light) = scene.lights.get_mut(index) else { continue };
                    light.position = self.root.transform_point3(center + back * radius_m);
                    if let LightShape::Projector { direction, .. } = &mut light.shape {
                        *direction = -back;
                    }
                }
                Attachment::Camera(index) => {
                    let Some(camera) = scene.cameras.get_mut(index) else { continue };
                    // A scaled or mirrored node still gives a rigid camera.
                    let right = placed
                        .transform_vector3(Vec3::Y)
                        .cross(back)
                        .normalize_or(back.any_orthonormal_vector());
                    camera.position = position;
                    camera.rotation =
                        Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back)).normalize();
                }
                Attachment::Sun => scene.sun = scene.sun.map(|sun| Sun { direction: back, ..sun }),
            }
        }
    }
}

/// The instance's transform, and the joints within it. It follows the first joint, so that the
/// vertices stay small numbers, and it holds that joint's mirroring, which decides the winding.
fn joints_of(skin: &[(usize, Affine3A)], to_world: &[Affine3A]) -> (Affine3A, Vec<Affine3A>) {
    let joints = skin.iter().map(|&(node, inverse_bind)| to_world[node] * inverse_bind);
    let first = joints.clone().next().unwrap_or_default();
    let mirror = Vec3::new(if first.matrix3.determinant() < 0.0 { -1.0 } else { 1.0 }, 1.0, 1.0);
    let origin = Affine3A::from_scale_rotation_translation(mirror, Quat::IDENTITY, first.translation.into());
    let to_instance = origin.inverse();
    (origin, joints.map(|joint| to_instance * joint).collect())
}

impl Scene {
    /// Sets all that its clips change to a moment of one clip, which loops: the places, poses and visibility of
    /// instances, the lights and the sun, materials' colour and emission, and cameras. A hidden light is black.
    pub fn animate(&mut self, clip: usize, time_s: f32) -> Result<(), SceneError> {
        let count = self.animation.clips.len();
        require(clip < count, || format!("there is no animation {clip}: the scene has {count}"))?;
        require(time_s.is_finite(), || format!("the animation's time is {time_s} s"))?;
        let mut animation = std::mem::take(&mut self.animation);
        animation.play(&animation.clips[clip], time_s, self);
        (animation.clip, animation.time_s) = (clip, Some(time_s));
        self.animation = animation;
        Ok(())
    }

    /// The scene with its lamps and materials as they are at the start of the clip that it played last, or else
    /// of its default clip. A bake of that serves every moment. Dynamic instances may stay where they are.
    pub fn at_clip_start(&self) -> Cow<'_, Self> {
        let Animation { clips, clip, attachments, lights, materials, time_s, .. } = &self.animation;
        let changes_the_bake = !materials.is_empty()
            || lights.iter().any(|light| light.index.is_some())
            || attachments.iter().any(|(_, attachment)| {
                matches!(attachment, Attachment::Light(_) | Attachment::Directional { .. })
            });
        let Some(clip) = clips.get(*clip).filter(|_| changes_the_bake && *time_s != Some(0.0)) else {
            return Cow::Borrowed(self);
        };
        let mut start = self.clone();
        self.animation.play(clip, 0.0, &mut start);
        start.animation.time_s = Some(0.0);
        Cow::Owned(start)
    }

    /// Multiplies each lamp's intensity by what `factor` gives for it, in its clips too.
    #[doc(hidden)]
    pub fn brighten_lamps(&mut self, factor: impl Fn(&Light) -> f32) {
        for animated in &mut self.animation.lights {
            let lamp = animated.index.and_then(|index| self.lights.get(index));
            animated.emission.gain *= lamp.map_or(1.0, &factor);
        }
        self.lights.iter_mut().for_each(|lamp| lamp.candela *= factor(lamp));
    }

    /// As [`Self::bounds`], but a scene at rest stands as its file places it, whatever its still clips say.
    pub(crate) fn bounds_as_placed(&mut self) -> Bounds {
        let Some(old) = self.animation.version_1.clone().filter(|_| self.animation.time_s.is_none()) else {
            return self.bounds();
        };
        let instances = self.instances.clone();
        old.restore_instances(self);
        let bounds = self.bounds();
        self.instances = instances;
        bounds
    }
}
