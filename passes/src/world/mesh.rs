//! Meshes on the device.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use kajo_gpu::{Device, HostMesh, MeshBuffer};
use kajo_scene::{Bounds, Mesh, Pose, Vertex, mesh_key};

use super::proxy_fit::ProxyFit;
use super::skinning::Skin;
use super::vertex::{POSITIONS, RIGID, SKINNED, SkinnedVertex, TEXTURED, pack, welded};
use crate::Error;
use crate::error::require;

pub(crate) struct DeviceMesh {
    pub(crate) buffer: MeshBuffer,
    /// For shadows, which then read a fifth of the bytes. Only a rigid mesh of Kajo's own has them.
    pub(crate) positions: Option<MeshBuffer>,
    /// Those and the first texture coordinates, for the second geometry pass. It must also have no vertex colours.
    pub(crate) textured: Option<MeshBuffer>,
    pub(crate) bounds: Bounds,
    pub(super) skin: Option<Skin>,
    /// By which a bake knows it.
    pub(super) key: u64,
    pub(super) proxy_fit: ProxyFit,
    /// Of its vertices.
    pub(super) mean_color: Vec3,
    /// Of its triangles, in its own space.
    pub(super) area: f32,
    /// Whether the host moves its vertices.
    pub(crate) is_deformed: bool,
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
        let copy = |part: &str, (values, indices): (Vec<f32>, Vec<u32>), layout| {
            let name = format!("{part} of mesh {}", mesh.name);
            MeshBuffer::new(device, &name, bytemuck::cast_slice(&values), layout, &indices)
        };
        let positions = skin
            .is_none()
            .then(|| copy("positions", welded(mesh, |vertex| vertex.position.into()), &POSITIONS));
        let is_uncolored = mesh.vertices.iter().all(|vertex| vertex.color == [u16::MAX; 4]);
        let textured = (skin.is_none() && is_uncolored).then(|| {
            let part = |&Vertex { position, uv: [[u, v], _], .. }: &Vertex| {
                [position.x, position.y, position.z, u, v]
            };
            copy("textured positions", welded(mesh, part), &TEXTURED)
        });
        let (positions, textured) = (positions.transpose()?, textured.transpose()?);
        Ok(Self { skin, positions, textured, ..Self::of_shape(buffer, mesh) })
    }

    pub(super) fn lent(
        device: &Arc<Device>,
        mesh: &HostMesh,
        bounds: Bounds,
        shape: Option<&Mesh>,
    ) -> Result<Self, Error> {
        require(bounds.size().is_finite() && !bounds.is_empty(), || {
            format!("a host mesh's bounds are {bounds:?}")
        })?;
        shape.into_iter().try_for_each(Mesh::validate)?;
        let (buffer, is_deformed) =
            (MeshBuffer::lent(device, mesh)?, mesh.vertices().previous_positions.is_some());
        Ok(Self { bounds, is_deformed, ..Self::of_shape(buffer, shape.unwrap_or(&Mesh::default())) })
    }

    fn of_shape(buffer: MeshBuffer, mesh: &Mesh) -> Self {
        let colors =
            mesh.vertices.iter().map(|vertex| Vec3::from_slice(&vertex.color.map(f32::from)).as_dvec3());
        let mean_color = (colors.sum::<DVec3>() / (65535.0 * mesh.vertices.len().max(1) as f64)).as_vec3();
        let area_of = |corners: &[u32]| {
            let [a, b, c] = [0, 1, 2].map(|corner| mesh.vertices[corners[corner] as usize].position);
            0.5 * f64::from((b - a).cross(c - a).length())
        };
        let area = mesh.indices.chunks_exact(3).map(area_of).sum::<f64>() as f32;
        let (key, proxy_fit) = (mesh_key(mesh), ProxyFit::new(mesh));
        Self {
            buffer,
            bounds: mesh.bounds(),
            positions: None,
            textured: None,
            skin: None,
            key,
            proxy_fit,
            mean_color,
            area,
            is_deformed: false,
        }
    }

    pub(super) fn check_pose(&self, pose: &Pose) -> Result<(), Error> {
        let [joints, targets] = self.skin.as_ref().map_or([0; 2], Skin::counts);
        Ok(pose.validate(joints, targets)?)
    }

    pub(super) fn bounds_in(&self, pose: &Pose) -> Bounds {
        self.skin.as_ref().map_or(self.bounds, |skin| skin.bounds_in(pose, self.bounds))
    }
}
