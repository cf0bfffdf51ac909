//! Meshes on the device.

use std::sync::Arc;

use kajo_gpu::{Device, MeshBuffer};
use kajo_scene::{Bounds, Mesh, Pose};

use super::skinning::Skin;
use super::vertex::{RIGID, SKINNED, SkinnedVertex, pack};
use crate::Error;

pub(crate) struct DeviceMesh {
    pub(crate) buffer: MeshBuffer,
    pub(crate) bounds: Bounds,
    pub(super) skin: Option<Skin>,
}

impl DeviceMesh {
    pub(super) fn new(device: &Arc<Device>, mesh: &Mesh) -> Result<Self, Error> {
        mesh.validate()?;
        let (skin, vertices) = (Skin::new(device, mesh)?, mesh.vertices.iter().map(pack));
        let upload = |bytes: &[u8], layout| {
            MeshBuffer::new(device, &format!("mesh {}", mesh.name), bytes, layout, &mesh.indices)
        };
        let buffer = if skin.is_some() {
            let vertices =
                vertices.map(|vertex| SkinnedVertex { vertex, previous_position: vertex.position });
            upload(bytemuck::cast_slice(&Vec::from_iter(vertices)), &SKINNED)?
        } else {
            upload(bytemuck::cast_slice(&Vec::from_iter(vertices)), &RIGID)?
        };
        Ok(Self { buffer, bounds: mesh.bounds(), skin })
    }

    pub(super) fn check_pose(&self, pose: &Pose) -> Result<(), Error> {
        let [joints, targets] = self.skin.as_ref().map_or([0; 2], Skin::counts);
        Ok(pose.validate(joints, targets)?)
    }

    pub(super) fn bounds_in(&self, pose: &Pose) -> Bounds {
        self.skin.as_ref().map_or(self.bounds, |skin| skin.bounds_in(pose, self.bounds))
    }
}
