//! The world's instances as one frame draws them: relative to the camera, culled, and batched.

use glam::{Affine3A, Mat4, Vec3, Vec3A};
use kajo_gpu::{BufferHandle, Draw, Graph, MeshBuffer, RasterProgram, RasterState, vk};
use kajo_scene::Bounds;

use super::Frustum;
use crate::shaders::{DrawConstants, InstanceData, MaterialData, Placement};
use crate::world::{DeviceMaterial, World};

struct Drawable<'w> {
    /// Equal for instances that one draw can share. Opaque ones sort first, as they fill depth cheaply.
    batch: (bool, u32, u32, bool),
    mesh: &'w MeshBuffer,
    material: &'w DeviceMaterial,
    /// Its place in the instance buffer.
    index: u32,
    center: Vec3,
    half_size: Vec3,
    revision: u64,
}

pub(crate) struct Drawables<'w> {
    sorted: Vec<Drawable<'w>>,
    /// In world space.
    pub(crate) bounds: Bounds,
    pub(crate) instances: BufferHandle,
    pub(crate) materials: BufferHandle,
}

/// The instances that one view sees.
pub(crate) struct Visible<'d>(Vec<&'d Drawable<'d>>);

/// Instances that one draw covers.
pub(crate) struct Batch<'d> {
    first: &'d Drawable<'d>,
    first_listed: u32,
    count: u32,
}

impl<'w> Drawables<'w> {
    pub(crate) fn new(g: &mut Graph, world: &'w World, camera: Vec3, previous_camera: Vec3) -> Self {
        let (mut sorted, mut instances, mut bounds) = (Vec::new(), Vec::new(), Bounds::EMPTY);
        for (_, instance) in world.instances.iter() {
            let (Ok(mesh), Ok(material)) =
                (world.meshes.get(instance.mesh.0), world.materials.get(instance.material.0))
            else {
                continue;
            };
            let is_mirrored = instance.object_to_world.matrix3.determinant() < 0.0;
            bounds = bounds.union(instance.bounds);
            sorted.push(Drawable {
                batch: (material.is_masked, instance.material.0.slot, instance.mesh.0.slot, is_mirrored),
                mesh: &mesh.buffer,
                material,
                index: instances.len() as u32,
                center: instance.bounds.center() - camera,
                half_size: instance.bounds.size() * 0.5,
                revision: instance.revision,
            });
            instances.push(InstanceData {
                object_to_scene: placement(instance.object_to_world, camera),
                previous_object_to_scene: placement(instance.previous_object_to_world, previous_camera),
            });
        }
        sorted.sort_by_key(|drawable| drawable.batch);

        let mut materials = vec![MaterialData::default(); world.materials.slot_count()];
        for (key, material) in world.materials.iter() {
            materials[key.slot as usize] =
                MaterialData { id: (key.slot % 256) as f32 / 255.0, ..material.data };
        }
        Self {
            sorted,
            bounds,
            instances: g.upload("instances", &instances),
            materials: g.upload("materials", &materials),
        }
    }

    pub(crate) fn cull(&self, scene_to_clip: Mat4) -> Visible<'_> {
        let frustum = Frustum::new(scene_to_clip);
        Visible(
            self.sorted
                .iter()
                .filter(|drawable| frustum.touches_box(drawable.center, drawable.half_size))
                .collect(),
        )
    }
}

fn placement(object_to_world: Affine3A, camera: Vec3) -> Placement {
    let offset = object_to_world.translation - Vec3A::from(camera);
    let [x, y, z] = [0, 1, 2].map(|row| object_to_world.matrix3.row(row).extend(offset[row]).into());
    Placement { x, y, z }
}

impl<'d> Visible<'d> {
    /// Changes when an instance enters, leaves or changes.
    pub(crate) fn revisions(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|drawable| drawable.revision)
    }

    /// Appends the instances to `listed`, which the shaders read as `listed_instances`.
    pub(crate) fn batches(&self, listed: &mut Vec<u32>) -> Vec<Batch<'d>> {
        let batch = |alike: &[&'d Drawable<'d>]| {
            let first_listed = listed.len() as u32;
            listed.extend(alike.iter().map(|drawable| drawable.index));
            Batch { first: alike[0], first_listed, count: alike.len() as u32 }
        };
        self.0.chunk_by(|a, b| a.batch == b.batch).map(batch).collect()
    }
}

impl Batch<'_> {
    pub(crate) fn is_masked(&self) -> bool {
        self.first.material.is_masked
    }

    /// `state`, with the culling and winding that the material and the transform ask for.
    pub(crate) fn facing(&self, state: RasterState) -> RasterState {
        let (.., is_mirrored) = self.first.batch;
        RasterState {
            cull: if self.first.material.is_double_sided {
                vk::CullModeFlags::NONE
            } else {
                vk::CullModeFlags::BACK
            },
            front_face: if is_mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE },
            ..state
        }
    }

    pub(crate) fn draw(&self, program: &'static RasterProgram, state: RasterState, shadow_view: u32) -> Draw {
        let (_, material, ..) = self.first.batch;
        Draw {
            program,
            state,
            mesh: Some(self.first.mesh.clone()),
            textures: Some(self.first.material.textures.clone()),
            viewport: None,
            constants: bytemuck::cast(DrawConstants {
                first_listed: self.first_listed,
                material,
                shadow_view,
                padding: 0,
            }),
            instances: 0..self.count,
        }
    }
}
