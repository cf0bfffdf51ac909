//! A glTF file's node hierarchy and clips, which move the scene's instances, lights and cameras.

mod curve;

use glam::{Affine3A, Mat3, Quat, Vec3};

use crate::error::require;
use crate::{LightShape, Pose, Scene, SceneError, Sun};
pub(crate) use curve::{Curve, Interpolation};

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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Property {
    Translation,
    Rotation,
    Scale,
    MorphWeights,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clip {
    pub(crate) name: String,
    pub(crate) channels: Vec<(usize, Property, Curve)>,
}

/// What a node carries, by its index in the scene.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Attachment {
    Instance { index: usize, offset: Affine3A, skin: Option<usize> },
    Light(usize),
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
}

impl Clip {
    fn duration_s(&self) -> f32 {
        self.channels.iter().filter_map(|(.., curve)| curve.times_s.last().copied()).fold(0.0, f32::max)
    }
}

impl Animation {
    /// Each clip's name, and its length in seconds.
    pub fn clips(&self) -> impl ExactSizeIterator<Item = (&str, f32)> {
        self.clips.iter().map(|clip| (clip.name.as_str(), clip.duration_s()))
    }

    /// The nodes as a clip leaves them at a moment. The clip loops.
    fn nodes_at(&self, clip: &Clip, time_s: f32) -> Vec<Node> {
        let (mut nodes, duration_s) = (self.nodes.clone(), clip.duration_s());
        let time_s =
            if duration_s > 0.0 && time_s != duration_s { time_s.rem_euclid(duration_s) } else { time_s };
        for (node, property, curve) in &clip.channels {
            let node = &mut nodes[*node];
            match property {
                Property::Translation => node.translation = Vec3::from_slice(&curve.at(time_s)),
                Property::Rotation => node.rotation = curve.rotation_at(time_s),
                Property::Scale => node.scale = Vec3::from_slice(&curve.at(time_s)),
                Property::MorphWeights => node.morph_weights = curve.at(time_s),
            }
        }
        nodes
    }

    /// Puts all that `nodes` carry in its place.
    pub(crate) fn place(&self, nodes: &[Node], scene: &mut Scene) {
        let mut to_world: Vec<Affine3A> = Vec::with_capacity(nodes.len());
        for node in nodes {
            let local = node.matrix.unwrap_or(Affine3A::from_scale_rotation_translation(
                node.scale,
                node.rotation,
                node.translation,
            ));
            to_world.push(node.parent.map_or(self.root, |parent| to_world[parent]) * local);
        }
        for (node, attachment) in &self.attachments {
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
    /// Moves the instances, lights, sun and cameras that its clips move, to a moment of one clip, which loops.
    pub fn animate(&mut self, clip: usize, time_s: f32) -> Result<(), SceneError> {
        let count = self.animation.clips.len();
        require(clip < count, || format!("there is no animation {clip}: the scene has {count}"))?;
        require(time_s.is_finite(), || format!("the animation's time is {time_s} s"))?;
        let animation = std::mem::take(&mut self.animation);
        animation.place(&animation.nodes_at(&animation.clips[clip], time_s), self);
        self.animation = animation;
        Ok(())
    }
}
