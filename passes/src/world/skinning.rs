//! Skins and morph targets on the device. Each posed instance has vertices of its own, which a pass rewrites.

use std::sync::Arc;

use glam::{Affine3A, Vec3};
use kajo_gpu::{Buffer, Device, Graph, MeshBuffer, Purpose};
use kajo_scene::{Bounds, Mesh, Pose};

use super::placement::placement;
use super::vertex::SkinnedVertex;
use crate::Error;
use crate::shaders::{self, MorphVertex, MorphWeight, RestVertex};

/// What a mesh needs in order to be posed.
pub(super) struct Skin {
    rest: Buffer,
    morph_targets: Option<Buffer>,
    vertex_count: u32,
    /// Around the vertices that each joint moves.
    pub(super) joint_bounds: Vec<Bounds>,
    /// Around each morph target's offsets.
    target_bounds: Vec<Bounds>,
}

pub(crate) struct Posed {
    pub(super) pose: Pose,
    pub(crate) mesh: MeshBuffer,
    vertices: Buffer,
    /// Whether its vertices have yet to be written.
    is_new: bool,
    /// What the last frame drew it in, if any did.
    drawn_pose: Option<Pose>,
    /// A change takes two frames: the second one stops its motion.
    frames_due: u8,
}

impl Skin {
    pub(super) fn new(device: &Arc<Device>, mesh: &Mesh) -> Result<Option<Self>, Error> {
        if mesh.skin.is_empty() && mesh.morph_targets.is_empty() {
            return Ok(None);
        }
        let mut joint_bounds = vec![Bounds::EMPTY; mesh.joint_count()];
        let rest = Vec::from_iter(mesh.vertices.iter().enumerate().map(|(index, vertex)| {
            let skin = mesh.skin.get(index).copied().unwrap_or_default();
            for (joint, _) in skin.joints.into_iter().zip(skin.weights).filter(|pull| pull.1 != 0.0) {
                let bounds = &mut joint_bounds[usize::from(joint)];
                *bounds = bounds.union(Bounds::around([vertex.position]));
            }
            let [joints_low, joints_high] = bytemuck::cast(skin.joints);
            RestVertex {
                position: vertex.position.into(),
                joints_low,
                normal: vertex.normal.into(),
                joints_high,
                tangent: vertex.tangent,
                weights: skin.weights,
                uv: bytemuck::cast(vertex.uv),
                color: bytemuck::cast(vertex.color),
                padding: [0; 2],
            }
        }));
        let offsets = Vec::from_iter(mesh.morph_targets.iter().flatten().map(|offset| {
            let [position, normal, tangent] =
                [offset.position, offset.normal, offset.tangent].map(|part| part.extend(0.0).into());
            MorphVertex { position, normal, tangent }
        }));
        let upload = |what: &str, bytes: &[u8]| {
            Buffer::with_data(device, &format!("{what} of {}", mesh.name), bytes)
                .map(|made| made.counted_as(Purpose::Meshes))
        };
        Ok(Some(Self {
            rest: upload("rest pose", bytemuck::cast_slice(&rest))?,
            morph_targets: (!offsets.is_empty())
                .then(|| upload("morph targets", bytemuck::cast_slice(&offsets)))
                .transpose()?,
            vertex_count: rest.len() as u32,
            joint_bounds,
            target_bounds: mesh
                .morph_targets
                .iter()
                .map(|target| Bounds::around(target.iter().map(|offset| offset.position)))
                .collect(),
        }))
    }
}

impl Skin {
    /// How many joints and morph targets a pose may name.
    pub(super) fn counts(&self) -> [usize; 2] {
        [self.joint_bounds.len(), self.target_bounds.len()]
    }

    /// A skinned vertex is a weighted mean of points that each lie in their joint's box, so it lies in their union.
    pub(super) fn bounds_in(&self, pose: &Pose, at_rest: Bounds) -> Bounds {
        let (mut low, mut high) = (Vec3::ZERO, Vec3::ZERO);
        for (offsets, &weight) in self.target_bounds.iter().zip(&pose.morph_weights) {
            let (a, b) = (offsets.min * weight, offsets.max * weight);
            (low, high) = (low + a.min(b), high + a.max(b));
        }
        let morphed = |rest: &Bounds| Bounds { min: rest.min + low, max: rest.max + high };
        let moved = |(rest, joint): (&Bounds, &Affine3A)| morphed(rest).transformed(joint);
        self.joint_bounds
            .iter()
            .zip(&pose.joints)
            .map(moved)
            .reduce(Bounds::union)
            .unwrap_or(morphed(&at_rest))
    }
}

impl Posed {
    pub(super) fn new(device: &Arc<Device>, mesh: &MeshBuffer, skin: &Skin) -> Result<Self, Error> {
        let vertices = Buffer::new(
            device,
            "posed vertices",
            u64::from(skin.vertex_count) * size_of::<SkinnedVertex>() as u64,
        )?
        .counted_as(Purpose::Meshes);
        Ok(Self {
            pose: Pose::default(),
            mesh: mesh.with_vertices(&vertices)?,
            vertices,
            is_new: true,
            drawn_pose: None,
            frames_due: 0,
        })
    }

    /// The same pose and motion for another mesh, which may have fewer joints or morph targets.
    pub(super) fn for_mesh(
        &self,
        device: &Arc<Device>,
        mesh: &MeshBuffer,
        skin: &Skin,
    ) -> Result<Self, Error> {
        let [joints, targets] = skin.counts();
        let fitted = |pose: &Pose| {
            let mut pose = pose.clone();
            pose.joints.retain(|_| joints > 0);
            pose.morph_weights.truncate(targets);
            pose.validate(joints, targets).map(|()| pose)
        };
        let drawn_pose = self.drawn_pose.as_ref().and_then(|pose| fitted(pose).ok());
        Ok(Self { pose: fitted(&self.pose)?, drawn_pose, frames_due: 2, ..Self::new(device, mesh, skin)? })
    }

    pub(super) fn set(&mut self, pose: &Pose) {
        self.pose.clone_from(pose);
        self.frames_due = 2;
    }

    /// Adds the pass that rewrites its vertices. A new mesh is first put in last frame's pose, for its motion.
    pub(super) fn skin(&self, g: &mut Graph, skin: &Skin) {
        let before = self.drawn_pose.as_ref().filter(|_| self.is_new);
        before.inspect(|pose| self.write(g, skin, pose, true));
        self.write(g, skin, &self.pose, self.is_new && before.is_none());
    }

    fn write(&self, g: &mut Graph, skin: &Skin, pose: &Pose, is_new: bool) {
        let used = (0..).zip(&pose.morph_weights).filter(|(_, weight)| **weight != 0.0);
        let weights = Vec::from_iter(used.map(|(target, &weight)| MorphWeight { target, weight }));
        let joints = Vec::from_iter(pose.joints.iter().copied().map(placement));
        let constants = shaders::SkinningConstants {
            vertex_count: skin.vertex_count,
            morph_count: weights.len() as u32,
            joint_count: joints.len() as u32,
            is_new: is_new.into(),
        };
        let (weights, joints) = (g.upload("morph weights", &weights), g.upload("joints", &joints));
        let [rest, targets, mut vertices] =
            [&skin.rest, skin.morph_targets.as_ref().unwrap_or(&skin.rest), &self.vertices]
                .map(|buffer| g.import_buffer(buffer));
        g.compute("skinning", &shaders::SKINNING)
            .read("rest", &rest)
            .read("morph_targets", &targets)
            .read("morph_weights", &weights)
            .read("joints", &joints)
            .modify("vertices", &mut vertices)
            .constants(constants)
            .dispatch([skin.vertex_count, 1, 1]);
    }

    /// Returns whether the next frame must rewrite it too.
    pub(super) fn end_frame(&mut self) -> bool {
        (self.is_new, self.frames_due) = (false, self.frames_due.saturating_sub(1));
        self.drawn_pose.get_or_insert_default().clone_from(&self.pose);
        self.frames_due > 0
    }
}
