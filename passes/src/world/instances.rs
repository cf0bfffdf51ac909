//! Placing, moving and posing instances, and noting where that may change a shadow.

use glam::{Affine3A, Vec4};
use kajo_gpu::Graph;
use kajo_scene::{Bounds, Pose, instance_key};

use super::skinning::Posed;
use super::{GiProxy, InstanceId, MaterialId, MeshId, Placed, World};
use crate::Error;
use crate::error::require;

/// Which views and shadows an instance is in. By default it is in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[doc(alias = "render layers", alias = "culling mask")]
pub struct InstanceMask {
    /// A view draws it if this has a bit of [`crate::FrameInput::layers`]. With 0, it only casts shadows.
    pub layers: u32,
    /// Whether it blocks the sun.
    pub casts_sun_shadow: bool,
    /// Whether it blocks the other lights.
    pub casts_lamp_shadows: bool,
}

impl Default for InstanceMask {
    fn default() -> Self {
        Self { layers: u32::MAX, casts_sun_shadow: true, casts_lamp_shadows: true }
    }
}

pub(crate) struct PlacedInstance {
    pub(crate) mesh: MeshId,
    pub(crate) material: MaterialId,
    pub(crate) object_to_world: Affine3A,
    pub(crate) bounds: Bounds,
    pub(crate) posed: Option<Box<Posed>>,
    /// Whether it has never moved, and is not expected to.
    pub(crate) is_static: bool,
    pub(crate) is_close_up: bool,
    pub(crate) is_visible: bool,
    pub(super) mask: InstanceMask,
    /// For a host's material.
    pub(super) values: Vec4,
    /// By which a bake knows it.
    pub(crate) key: u64,
    /// The part of that which is its mesh's. A change of its level of detail leaves it.
    pub(super) mesh_key: u64,
    pub(super) proxy: GiProxy,
    /// Whether the GPU has yet to hear of it, and of its last change.
    pub(super) is_new: bool,
    pub(super) is_edited: bool,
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
        let id = InstanceId(self.instances.insert(PlacedInstance {
            mesh,
            material,
            object_to_world: object_to_world.mapped(&self.coordinates.given),
            bounds: Bounds::EMPTY,
            posed: None,
            is_static: true,
            is_close_up: false,
            is_visible: true,
            mask: InstanceMask::default(),
            values: Vec4::ZERO,
            key: 0,
            mesh_key: self.meshes.get(mesh.0)?.key,
            proxy: GiProxy::default(),
            is_new: true,
            is_edited: false,
        }));
        self.edit(id, |_| {}).map(|()| id)
    }

    /// Moves an instance. The change since the last frame becomes its motion. From then on it is left out of
    /// the static shadows.
    pub fn set_transform(&mut self, id: InstanceId, object_to_world: Affine3A) -> Result<(), Error> {
        require_finite(object_to_world)?;
        let (instance, object_to_world) =
            (self.instances.get(id.0)?, object_to_world.mapped(&self.coordinates.given));
        if instance.object_to_world == object_to_world {
            return Ok(());
        }
        self.meshes.get(instance.mesh.0)?;
        self.edit(id, |instance| (instance.object_to_world, instance.is_static) = (object_to_world, false))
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
        self.posing.insert(id.0);
        self.edit(id, |instance| {
            instance.is_static = false;
            instance.posed.iter_mut().for_each(|posed| posed.set(pose));
        })
    }

    /// Draws an instance with another mesh, as for a level of detail. It keeps its motion, its pose, and its place in
    /// the bake, which goes on knowing it by the mesh that it was made with.
    #[doc(alias = "LOD")]
    pub fn set_instance_mesh(&mut self, id: InstanceId, mesh: MeshId) -> Result<(), Error> {
        let (instance, new) = (self.instances.get(id.0)?, self.meshes.get(mesh.0)?);
        if instance.mesh == mesh {
            return Ok(());
        }
        let posed = instance.posed.as_ref().zip(new.skin.as_ref());
        let posed = posed.map(|(posed, skin)| posed.for_mesh(&self.device, &new.buffer, skin)).transpose()?;
        self.posing.extend(posed.as_ref().map(|_| id.0));
        self.edit(id, |instance| (instance.mesh, instance.posed) = (mesh, posed.map(Box::new)))
    }

    /// Shows or hides an instance. A hidden one is not drawn, casts no shadow, and has no proxy in live GI. If it is in
    /// the bake, it stays there.
    pub fn set_visible(&mut self, id: InstanceId, is_visible: bool) -> Result<(), Error> {
        if self.instances.get(id.0)?.is_visible == is_visible {
            return Ok(());
        }
        self.edit(id, |instance| instance.is_visible = is_visible)
    }

    /// Chooses which views and shadows an instance is in. The GI takes no notice.
    pub fn set_mask(&mut self, id: InstanceId, mask: InstanceMask) -> Result<(), Error> {
        if self.instances.get(id.0)?.mask == mask {
            return Ok(());
        }
        self.edit(id, |instance| instance.mask = mask)
    }

    /// Removes an instance.
    pub fn remove_instance(&mut self, id: InstanceId) -> Result<(), Error> {
        let instance = self.instances.get(id.0)?;
        self.changes.note(instance.bounds, instance.is_static);
        self.resident.clusters.remove(id.0.slot());
        self.dynamic.remove(&id.0);
        self.instances.remove(id.0)
    }

    /// Every change to an instance goes through here, which tells all that depends on it.
    pub(super) fn edit(
        &mut self,
        id: InstanceId,
        edit: impl FnOnce(&mut PlacedInstance),
    ) -> Result<(), Error> {
        let instance = self.instances.get_mut(id.0)?;
        let (before, was_static) = (instance.bounds, instance.is_static);
        let keyed = (instance.mesh_key, instance.object_to_world);
        edit(instance);
        self.posed.remove(&id.0);
        if let Ok(mesh) = self.meshes.get(instance.mesh.0) {
            let local = instance.posed.as_ref().map_or(mesh.bounds, |posed| mesh.bounds_in(&posed.pose));
            let reach = self.materials.get(instance.material.0).map_or(0.0, |material| material.reach());
            instance.bounds = Bounds { min: local.min - reach, max: local.max + reach }
                .transformed(&instance.object_to_world);
        }
        // A key that is kept cannot be rounded by a shift of the origin.
        if instance.key == 0 || keyed != (instance.mesh_key, instance.object_to_world) {
            instance.key = instance_key(
                instance.mesh_key,
                &instance.object_to_world.mapped(&self.coordinates.going_home()),
            );
        }
        if !before.is_empty() {
            self.changes.note(before, was_static);
        }
        self.changes.note(instance.bounds, instance.is_static);
        if was_static && !instance.is_static {
            self.dynamic.insert(id.0);
        }
        if !std::mem::replace(&mut instance.is_edited, true) {
            self.resident.edited.push(id.0);
        }
        Ok(())
    }

    /// [`Self::edit`] for each that is chosen.
    pub(super) fn edit_each(
        &mut self,
        is_chosen: impl Fn(&PlacedInstance) -> bool,
        edit: impl Fn(&mut PlacedInstance),
    ) -> Result<(), Error> {
        let chosen = self.instances.iter().filter(|(_, instance)| is_chosen(instance));
        Vec::from_iter(chosen.map(|(key, _)| InstanceId(key)))
            .into_iter()
            .try_for_each(|id| self.edit(id, &edit))
    }

    /// Those that are not static.
    pub(crate) fn dynamic_instances(&self) -> impl Iterator<Item = &PlacedInstance> {
        self.dynamic.iter().filter_map(|&key| self.instances.get(key).ok())
    }

    /// Rewrites the vertices of each instance whose pose has changed.
    pub(crate) fn skin(&self, g: &mut Graph) {
        for instance in self.posing.difference(&self.posed).filter_map(|&key| self.instances.get(key).ok()) {
            let skin = self.meshes.get(instance.mesh.0).ok().and_then(|mesh| mesh.skin.as_ref());
            instance.posed.iter().zip(skin).for_each(|(posed, skin)| posed.skin(g, skin));
        }
    }

    pub(crate) fn end_frame(&mut self) {
        self.changes.end_frame();
        self.posing.retain(|&key| {
            let posed = self.instances.get_mut(key).ok().and_then(|instance| instance.posed.as_mut());
            posed.is_some_and(|posed| !self.posed.insert(key) || posed.end_frame())
        });
    }
}

fn require_finite(transform: Affine3A) -> Result<(), Error> {
    require(transform.is_finite(), || format!("an instance's transform is not finite: {transform}"))
}
