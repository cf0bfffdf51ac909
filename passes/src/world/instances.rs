//! Placing, moving and posing instances, and noting where that may change a shadow.

use glam::Affine3A;
use kajo_gpu::Graph;
use kajo_scene::{Bounds, Pose, instance_key};

use super::skinning::Posed;
use super::{GiProxy, InstanceId, MaterialId, MeshId, World};
use crate::Error;
use crate::error::require;

/// Past this many in a frame, changes are merged.
const MAX_CHANGES: usize = 1024;

pub(crate) struct PlacedInstance {
    pub(crate) mesh: MeshId,
    pub(crate) material: MaterialId,
    pub(crate) object_to_world: Affine3A,
    pub(crate) previous_object_to_world: Affine3A,
    pub(crate) bounds: Bounds,
    pub(crate) posed: Option<Box<Posed>>,
    /// Whether it has never moved, and is not expected to.
    pub(crate) is_static: bool,
    pub(crate) is_close_up: bool,
    pub(crate) is_visible: bool,
    /// By which a bake knows it.
    pub(crate) key: u64,
    pub(super) proxy: GiProxy,
}

/// A place where an instance has come, gone or changed since the last frame.
pub(crate) struct Change {
    pub(crate) bounds: Bounds,
    pub(crate) is_static: bool,
}

impl PlacedInstance {
    pub(super) fn note_change(&self, changes: &mut Vec<Change>) {
        if changes.len() >= MAX_CHANGES {
            let bounds = changes.iter().map(|change| change.bounds).fold(Bounds::EMPTY, Bounds::union);
            *changes = vec![Change { bounds, is_static: changes.iter().any(|change| change.is_static) }];
        }
        changes.push(Change { bounds: self.bounds, is_static: self.is_static });
    }
}

impl World {
    /// Places a mesh in the world. The transform may scale and mirror.
    pub fn add_instance(
        &mut self,
        mesh: MeshId,
        material: MaterialId,
        object_to_world: Affine3A,
    ) -> Result<InstanceId, Error> {
        require_finite(object_to_world)?;
        self.materials.get(material.0)?;
        let instance = PlacedInstance {
            mesh,
            material,
            object_to_world,
            previous_object_to_world: object_to_world,
            bounds: self.meshes.get(mesh.0)?.bounds.transformed(&object_to_world),
            posed: None,
            is_static: true,
            is_close_up: false,
            is_visible: true,
            key: instance_key(self.meshes.get(mesh.0)?.key, &object_to_world),
            proxy: GiProxy::default(),
        };
        instance.note_change(&mut self.changes);
        Ok(InstanceId(self.instances.insert(instance)))
    }

    /// Moves an instance. The change since the last frame becomes its motion. From then on it is left out of
    /// the static shadows.
    pub fn set_transform(&mut self, id: InstanceId, object_to_world: Affine3A) -> Result<(), Error> {
        require_finite(object_to_world)?;
        if self.instances.get(id.0)?.object_to_world == object_to_world {
            return Ok(());
        }
        self.shift(id, |instance| instance.object_to_world = object_to_world)
    }

    /// Deforms an instance's mesh by its skin and morph targets. As with a move, the change becomes its motion.
    #[doc(alias = "skinning")]
    pub fn set_pose(&mut self, id: InstanceId, pose: &Pose) -> Result<(), Error> {
        let instance = self.instances.get_mut(id.0)?;
        let mesh = self.meshes.get(instance.mesh.0)?;
        mesh.check_pose(pose)?;
        match &instance.posed {
            Some(posed) if posed.pose == *pose => return Ok(()),
            None if pose.is_empty() => return Ok(()),
            None => {
                let posed = mesh.skin.as_ref().map(|skin| Posed::new(&self.device, &mesh.buffer, skin));
                instance.posed = posed.transpose()?.map(Box::new);
            }
            Some(_) => {}
        }
        self.shift(id, |instance| {
            if let Some(posed) = &mut instance.posed {
                posed.pose.clone_from(pose);
                posed.frames_due = 2;
            }
        })
    }

    fn shift(&mut self, id: InstanceId, edit: impl FnOnce(&mut PlacedInstance)) -> Result<(), Error> {
        let instance = self.instances.get_mut(id.0)?;
        let mesh = self.meshes.get(instance.mesh.0)?;
        instance.note_change(&mut self.changes);
        edit(instance);
        let local = instance.posed.as_ref().map_or(mesh.bounds, |posed| mesh.bounds_in(&posed.pose));
        (instance.bounds, instance.is_static) = (local.transformed(&instance.object_to_world), false);
        instance.key = instance_key(mesh.key, &instance.object_to_world);
        instance.note_change(&mut self.changes);
        Ok(())
    }

    /// Shows or hides an instance. A hidden one is not drawn, casts no shadow, and has no proxy in live GI. If it is in
    /// the bake, it stays there.
    pub fn set_visible(&mut self, id: InstanceId, is_visible: bool) -> Result<(), Error> {
        let instance = self.instances.get_mut(id.0)?;
        if std::mem::replace(&mut instance.is_visible, is_visible) != is_visible {
            instance.note_change(&mut self.changes);
        }
        Ok(())
    }

    /// Removes an instance.
    pub fn remove_instance(&mut self, id: InstanceId) -> Result<(), Error> {
        self.instances.get(id.0)?.note_change(&mut self.changes);
        self.instances.remove(id.0)
    }

    pub(super) fn note_changes_of(&mut self, is_changed: impl Fn(&PlacedInstance) -> bool) {
        self.instances
            .values()
            .filter(|instance| is_changed(instance))
            .for_each(|instance| instance.note_change(&mut self.changes));
    }

    /// Rewrites the vertices of each instance whose pose has changed.
    pub(crate) fn skin(&self, g: &mut Graph) {
        for instance in self.instances.values() {
            let skin = self.meshes.get(instance.mesh.0).ok().and_then(|mesh| mesh.skin.as_ref());
            instance.posed.iter().zip(skin).for_each(|(posed, skin)| posed.skin(g, skin));
        }
    }

    /// What `change_epoch` will be once this frame has ended.
    pub(crate) fn next_change_epoch(&self) -> u64 {
        self.change_epoch + u64::from(!self.changes.is_empty())
    }

    pub(crate) fn end_frame(&mut self) {
        self.change_epoch = self.next_change_epoch();
        self.changes.clear();
        for instance in self.instances.values_mut() {
            instance.previous_object_to_world = instance.object_to_world;
            instance.posed.iter_mut().for_each(|posed| posed.end_frame());
        }
    }
}

fn require_finite(transform: Affine3A) -> Result<(), Error> {
    require(transform.is_finite(), || format!("an instance's transform is not finite: {transform}"))
}
