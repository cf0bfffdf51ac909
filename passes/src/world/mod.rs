//! What the renderer draws, and the handles that change it.

mod material;
mod mesh;
mod pool;
mod texture;

use std::sync::Arc;

use glam::Affine3A;
use kajo_gpu::Device;
use kajo_scene::{Bounds, Light, Material, Mesh, Scene, Sky, Sun, Texture};

use crate::Error;
use crate::error::require;
pub(crate) use material::DeviceMaterial;
use mesh::DeviceMesh;
use pool::{Key, Pool};
use texture::DeviceTexture;

macro_rules! handles {
    ($($name:ident $doc:literal),*) => {$(
        #[doc = $doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(pub(crate) Key);
    )*};
}

handles! {
    MeshId "A mesh in a [`World`].",
    TextureId "A texture in a [`World`].",
    MaterialId "A material in a [`World`].",
    InstanceId "An instance in a [`World`].",
    LightId "A point or spot light in a [`World`]."
}

/// The handles of a scene's parts, in the order of its lists.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SceneIds {
    /// One for each of [`Scene::meshes`].
    pub meshes: Vec<MeshId>,
    /// One for each of [`Scene::textures`].
    pub textures: Vec<TextureId>,
    /// One for each of [`Scene::materials`].
    pub materials: Vec<MaterialId>,
    /// One for each of [`Scene::instances`].
    pub instances: Vec<InstanceId>,
    /// One for each of [`Scene::lights`].
    pub lights: Vec<LightId>,
}

pub(crate) struct PlacedInstance {
    pub(crate) mesh: MeshId,
    pub(crate) material: MaterialId,
    pub(crate) object_to_world: Affine3A,
    pub(crate) previous_object_to_world: Affine3A,
    pub(crate) bounds: Bounds,
    /// Differs from every other instance's, and changes whenever this one's shadow may have.
    pub(crate) revision: u64,
}

/// Everything that is drawn and that gives light. It starts empty, under a black sky with no sun.
///
/// Anything may be removed at any time: frames in flight keep what they use. An instance whose mesh or
/// material is gone is not drawn, and a material keeps its textures.
pub struct World {
    device: Arc<Device>,
    blank_texture: DeviceTexture,
    textures: Pool<DeviceTexture>,
    pub(crate) meshes: Pool<DeviceMesh>,
    pub(crate) materials: Pool<DeviceMaterial>,
    pub(crate) instances: Pool<PlacedInstance>,
    pub(crate) lights: Pool<Light>,
    pub(crate) sun: Sun,
    pub(crate) sky: Sky,
    revision: u64,
}

impl World {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            device: device.clone(),
            blank_texture: DeviceTexture::new(device, &Texture::new("blank", [1, 1], vec![[255; 4]], false))?,
            textures: Pool::new("texture"),
            meshes: Pool::new("mesh"),
            materials: Pool::new("material"),
            instances: Pool::new("instance"),
            lights: Pool::new("light"),
            sun: Sun::NONE,
            sky: Sky::BLACK,
            revision: 0,
        })
    }

    /// Adds all of a scene but its sun and cameras. On an error, nothing is added.
    pub fn add_scene(&mut self, scene: &Scene) -> Result<SceneIds, Error> {
        scene.validate()?;
        let mut ids = SceneIds::default();
        match self.add_parts(scene, &mut ids) {
            Ok(()) => Ok(ids),
            Err(error) => {
                self.remove_scene(&ids);
                Err(error)
            }
        }
    }

    fn add_parts(&mut self, scene: &Scene, ids: &mut SceneIds) -> Result<(), Error> {
        for mesh in &scene.meshes {
            ids.meshes.push(self.add_mesh(mesh)?);
        }
        for texture in &scene.textures {
            ids.textures.push(self.add_texture(texture)?);
        }
        for material in &scene.materials {
            ids.materials.push(self.add_material(&material.map_textures(|&index| ids.textures[index]))?);
        }
        for instance in &scene.instances {
            let (mesh, material) = (ids.meshes[instance.mesh], ids.materials[instance.material]);
            ids.instances.push(self.add_instance(mesh, material, instance.object_to_world)?);
        }
        for light in &scene.lights {
            ids.lights.push(self.add_light(light)?);
        }
        Ok(())
    }

    /// Removes whatever is left of a scene.
    pub fn remove_scene(&mut self, ids: &SceneIds) {
        ids.instances.iter().for_each(|&id| drop(self.remove_instance(id)));
        ids.materials.iter().for_each(|&id| drop(self.remove_material(id)));
        ids.textures.iter().for_each(|&id| drop(self.remove_texture(id)));
        ids.meshes.iter().for_each(|&id| drop(self.remove_mesh(id)));
        ids.lights.iter().for_each(|&id| drop(self.remove_light(id)));
    }

    /// Copies a mesh to the device.
    pub fn add_mesh(&mut self, mesh: &Mesh) -> Result<MeshId, Error> {
        Ok(MeshId(self.meshes.insert(DeviceMesh::new(&self.device, mesh)?)))
    }

    /// Replaces a mesh's vertices and triangles, for all its instances.
    pub fn set_mesh(&mut self, id: MeshId, mesh: &Mesh) -> Result<(), Error> {
        let slot = self.meshes.get_mut(id.0)?;
        *slot = DeviceMesh::new(&self.device, mesh)?;
        for instance in self.instances.values_mut().filter(|instance| instance.mesh == id) {
            instance.bounds = slot.bounds.transformed(&instance.object_to_world);
            instance.revision = next(&mut self.revision);
        }
        Ok(())
    }

    /// Removes a mesh.
    pub fn remove_mesh(&mut self, id: MeshId) -> Result<(), Error> {
        self.meshes.remove(id.0)
    }

    /// Copies a texture to the device, with mipmaps.
    pub fn add_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::new(&self.device, texture)?)))
    }

    /// Replaces a texture, for all the materials that use it.
    pub fn set_texture(&mut self, id: TextureId, texture: &Texture) -> Result<(), Error> {
        self.textures.get(id.0)?;
        let texture = DeviceTexture::new(&self.device, texture)?;
        let changed = self.materials.iter().filter_map(|(key, material)| {
            Some(material.with_texture(&self.device, id, &texture)?.map(|material| (key, material)))
        });
        for (key, material) in changed.collect::<Result<Vec<_>, _>>()? {
            self.replace_material(MaterialId(key), material)?;
        }
        *self.textures.get_mut(id.0)? = texture;
        Ok(())
    }

    /// Removes a texture. Its memory goes with the last material that uses it.
    pub fn remove_texture(&mut self, id: TextureId) -> Result<(), Error> {
        self.textures.remove(id.0)
    }

    /// Adds a material.
    pub fn add_material(&mut self, material: &Material<TextureId>) -> Result<MaterialId, Error> {
        let material = DeviceMaterial::new(&self.device, material, &self.textures, &self.blank_texture)?;
        Ok(MaterialId(self.materials.insert(material)))
    }

    /// Replaces a material, for all its instances.
    pub fn set_material(&mut self, id: MaterialId, material: &Material<TextureId>) -> Result<(), Error> {
        let material = DeviceMaterial::new(&self.device, material, &self.textures, &self.blank_texture)?;
        self.replace_material(id, material)
    }

    fn replace_material(&mut self, id: MaterialId, material: DeviceMaterial) -> Result<(), Error> {
        *self.materials.get_mut(id.0)? = material;
        for instance in self.instances.values_mut().filter(|instance| instance.material == id) {
            instance.revision = next(&mut self.revision);
        }
        Ok(())
    }

    /// Removes a material.
    pub fn remove_material(&mut self, id: MaterialId) -> Result<(), Error> {
        self.materials.remove(id.0)
    }

    /// Places a mesh in the world. The transform may scale and mirror.
    pub fn add_instance(
        &mut self,
        mesh: MeshId,
        material: MaterialId,
        object_to_world: Affine3A,
    ) -> Result<InstanceId, Error> {
        require_finite(object_to_world)?;
        self.materials.get(material.0)?;
        let bounds = self.meshes.get(mesh.0)?.bounds.transformed(&object_to_world);
        Ok(InstanceId(self.instances.insert(PlacedInstance {
            mesh,
            material,
            object_to_world,
            previous_object_to_world: object_to_world,
            bounds,
            revision: next(&mut self.revision),
        })))
    }

    /// Moves an instance. The change since the last frame becomes its motion.
    pub fn set_transform(&mut self, id: InstanceId, object_to_world: Affine3A) -> Result<(), Error> {
        require_finite(object_to_world)?;
        let instance = self.instances.get_mut(id.0)?;
        if instance.object_to_world != object_to_world {
            instance.bounds = self.meshes.get(instance.mesh.0)?.bounds.transformed(&object_to_world);
            instance.object_to_world = object_to_world;
            instance.revision = next(&mut self.revision);
        }
        Ok(())
    }

    /// Removes an instance.
    pub fn remove_instance(&mut self, id: InstanceId) -> Result<(), Error> {
        self.instances.remove(id.0)
    }

    /// Adds a point or spot light.
    pub fn add_light(&mut self, light: &Light) -> Result<LightId, Error> {
        light.validate()?;
        Ok(LightId(self.lights.insert(light.clone())))
    }

    /// Replaces a light.
    pub fn set_light(&mut self, id: LightId, light: &Light) -> Result<(), Error> {
        light.validate()?;
        *self.lights.get_mut(id.0)? = light.clone();
        Ok(())
    }

    /// Removes a light.
    pub fn remove_light(&mut self, id: LightId) -> Result<(), Error> {
        self.lights.remove(id.0)
    }

    /// Sets the sun. The GI follows it with no new bake.
    pub fn set_sun(&mut self, sun: Sun) -> Result<(), Error> {
        sun.validate()?;
        self.sun = sun;
        Ok(())
    }

    /// Sets the sky. The GI follows it with no new bake.
    pub fn set_sky(&mut self, sky: Sky) -> Result<(), Error> {
        sky.validate()?;
        self.sky = sky;
        Ok(())
    }

    pub(crate) fn end_frame(&mut self) {
        for instance in self.instances.values_mut() {
            instance.previous_object_to_world = instance.object_to_world;
        }
    }
}

fn next(revision: &mut u64) -> u64 {
    *revision += 1;
    *revision
}

fn require_finite(transform: Affine3A) -> Result<(), Error> {
    require(transform.is_finite(), || format!("an instance's transform is not finite: {transform}"))
}
