//! What the GPU keeps of the world from frame to frame, and bringing that up to date.

use glam::Vec3;
use kajo_gpu::{BufferHandle, Graph};

use super::clusters::{BatchKey, ClusterKey, Clusters, Member};
use super::placement::placement;
use super::pool::Key;
use super::table::Table;
use super::{DeviceMaterial, PlacedInstance, World};
use crate::Error;
use crate::shaders::{MaterialData, Placement, StoredInstance};

pub(crate) struct Resident {
    pub(crate) clusters: Clusters,
    instances: Table<StoredInstance>,
    materials: Table<MaterialData>,
    /// The instances that have changed since the last upload.
    pub(super) edited: Vec<Key>,
    /// The slots of those that have motion in this frame.
    moving: Vec<u32>,
    /// The world's time in this frame, and in the last.
    pub(crate) times_s: [f32; 2],
}

/// Those tables, in one frame's graph.
pub(crate) struct Tables {
    pub(crate) instances: BufferHandle,
    pub(crate) materials: BufferHandle,
    pub(crate) cluster_members: BufferHandle,
}

impl Resident {
    pub(super) fn new() -> Self {
        Self {
            clusters: Clusters::new(),
            instances: Table::new("instances"),
            materials: Table::new("materials"),
            edited: Vec::new(),
            moving: Vec::new(),
            times_s: [0.0; 2],
        }
    }

    pub(crate) fn set_material(&mut self, key: Key, data: MaterialData) {
        let id = (key.slot() % 256) as f32 / 255.0;
        *self.materials.row_mut(key.slot()) = MaterialData { id, close_up_id: 1.0 - id, ..data };
    }

    /// For an instance whose coordinates have fallen by `step`, and which has not moved by that.
    pub(super) fn shift(&mut self, key: Key, instance: &mut PlacedInstance, step: Vec3) {
        let row = self.instances.row_mut(key.slot());
        for Placement { x, y, z } in [&mut row.object_to_world, &mut row.previous_object_to_world] {
            (x[3], y[3], z[3]) = (x[3] - step.x, y[3] - step.y, z[3] - step.z);
        }
        self.clusters.remove(key.slot());
        if !std::mem::replace(&mut instance.is_edited, true) {
            self.edited.push(key);
        }
    }

    /// Forgets the uploads of a frame that never ran.
    pub(crate) fn invalidate(&mut self) {
        self.instances.invalidate();
        self.materials.invalidate();
        self.clusters.table.invalidate();
    }
}

impl World {
    /// Ends the last frame's motion, and notes what changes in every frame.
    pub(crate) fn begin_frame(&mut self) {
        let Resident { clusters, times_s, .. } = &mut self.resident;
        self.posed.clear();
        *times_s = [self.time_s, times_s[0]];
        for (key, indices) in &clusters.batches {
            let is_animated =
                |material: &DeviceMaterial| material.host.as_ref().is_some_and(|host| host.is_animated);
            if self.meshes.get(key.mesh).is_ok_and(|mesh| mesh.is_deformed)
                || (times_s[0] != times_s[1] && self.materials.get(key.material).is_ok_and(is_animated))
            {
                // The static maps are too coarse to show it.
                indices
                    .iter()
                    .for_each(|&index| self.changes.note(clusters.all[index as usize].bounds, false));
            }
        }
        for slot in self.resident.moving.drain(..) {
            let row = self.resident.instances.row_mut(slot);
            row.previous_object_to_world = row.object_to_world;
        }
    }

    /// Adds the passes that upload what has changed. Its time follows the changes, not the world's size.
    pub(crate) fn upload(&mut self, g: &mut Graph) -> Result<Tables, Error> {
        let Resident { clusters, instances, materials, edited, moving, .. } = &mut self.resident;
        for key in edited.drain(..) {
            let Ok(instance) = self.instances.get_mut(key) else { continue };
            let (slot, bounds) = (key.slot(), instance.bounds);
            let row = instances.row_mut(slot);
            row.object_to_world = placement(instance.object_to_world);
            row.values = instance.values.into();
            row.center = bounds.center().extend(0.0).into();
            row.half_size = (0.5 * bounds.size()).extend(0.0).into();
            match std::mem::take(&mut instance.is_new) {
                true => row.previous_object_to_world = row.object_to_world,
                false => moving.push(slot),
            }
            instance.is_edited = false;
            if !instance.is_visible || bounds.is_empty() {
                clusters.remove(slot);
                continue;
            }
            let batch = BatchKey {
                material: instance.material.0,
                mesh: instance.mesh.0,
                posed: instance.posed.as_ref().map(|_| key),
                is_mirrored: instance.object_to_world.matrix3.determinant() < 0.0,
                is_close_up: instance.is_close_up,
            };
            let key = ClusterKey { batch, is_static: instance.is_static, mask: instance.mask };
            clusters.place(key, Member { slot, bounds });
        }
        clusters.settle();
        Ok(Tables {
            instances: instances.upload(&self.device, g)?,
            materials: materials.upload(&self.device, g)?,
            cluster_members: clusters.table.upload(&self.device, g)?,
        })
    }
}
