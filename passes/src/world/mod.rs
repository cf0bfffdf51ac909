//! What the renderer draws, and the handles that change it.

mod cut_out;
mod instances;
mod lights;
mod material;
mod mesh;
mod placement;
mod pool;
mod proxies;
mod proxy_fit;
mod scenes;
mod skinning;
mod texture;
mod vertex;

use std::collections::BTreeSet;
use std::sync::Arc;

use kajo_gpu::Device;
use kajo_scene::{CloseUp, EvDecal, Fog, FogVolume, Light, Material, Mesh, Sky, Sun, Texture, Zone};

use crate::Error;
use instances::{Change, PlacedInstance};
pub(crate) use material::{DeviceMaterial, Opacity};
use mesh::DeviceMesh;
pub(crate) use placement::placement;
use pool::{Key, Pool};
pub use proxies::GiProxy;
pub use scenes::SceneIds;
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
    LightId "A point, spot, projector or area light in a [`World`].",
    ZoneId "A zone in a [`World`].",
    EvDecalId "An EV decal in a [`World`].",
    FogVolumeId "A box of fog in a [`World`]."
}

/// Everything that is drawn and that gives light. It starts empty, under a black sky with no sun.
///
/// Anything may be removed at any time: frames in flight keep what they use. An instance whose mesh or
/// material is gone is not drawn, and a material keeps its textures. A handle from another world is an error.
pub struct World {
    pub(crate) device: Arc<Device>,
    blank_texture: DeviceTexture,
    textures: Pool<DeviceTexture>,
    pub(crate) meshes: Pool<DeviceMesh>,
    pub(crate) materials: Pool<DeviceMaterial>,
    pub(crate) instances: Pool<PlacedInstance>,
    pub(crate) lights: Pool<Light>,
    /// Those that live GI does not follow.
    pub(crate) frozen_lights: BTreeSet<Key>,
    pub(crate) sun: Sun,
    pub(crate) sky: Sky,
    pub(crate) zones: Pool<Zone>,
    pub(crate) ev_decals: Pool<EvDecal>,
    pub(crate) fog: Fog,
    pub(crate) fog_volumes: Pool<FogVolume>,
    pub(crate) close_up: Option<CloseUp<InstanceId>>,
    pub(crate) changes: Vec<Change>,
    /// Counts the ended frames that had any. A cache that skips such a frame has missed changes.
    pub(crate) change_epoch: u64,
    /// Counts the changes to the lights, the zones and the air.
    pub(crate) light_revision: u64,
}

impl World {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            device: device.clone(),
            blank_texture: DeviceTexture::new(
                device,
                &Texture::new("blank", [1, 1], vec![[255; 4]], false),
                false,
            )?,
            textures: Pool::new("texture"),
            meshes: Pool::new("mesh"),
            materials: Pool::new("material"),
            instances: Pool::new("instance"),
            lights: Pool::new("light"),
            frozen_lights: BTreeSet::new(),
            sun: Sun::NONE,
            sky: Sky::BLACK,
            zones: Pool::new("zone"),
            ev_decals: Pool::new("EV decal"),
            fog: Fog::default(),
            fog_volumes: Pool::new("fog volume"),
            close_up: None,
            changes: Vec::new(),
            change_epoch: 0,
            light_revision: 0,
        })
    }

    /// Copies a mesh to the device.
    pub fn add_mesh(&mut self, mesh: &Mesh) -> Result<MeshId, Error> {
        Ok(MeshId(self.meshes.insert(DeviceMesh::new(&self.device, mesh)?)))
    }

    /// Replaces a mesh's vertices and triangles, for all its instances. They lose their poses.
    pub fn set_mesh(&mut self, id: MeshId, mesh: &Mesh) -> Result<(), Error> {
        let slot = self.meshes.get_mut(id.0)?;
        *slot = DeviceMesh::new(&self.device, mesh)?;
        for instance in self.instances.values_mut().filter(|instance| instance.mesh == id) {
            instance.note_change(&mut self.changes);
            (instance.bounds, instance.posed) = (slot.bounds.transformed(&instance.object_to_world), None);
            instance.key = kajo_scene::instance_key(slot.key, &instance.object_to_world);
            instance.note_change(&mut self.changes);
        }
        Ok(())
    }

    /// Removes a mesh.
    pub fn remove_mesh(&mut self, id: MeshId) -> Result<(), Error> {
        self.note_changes_of(|instance| instance.mesh == id);
        self.meshes.remove(id.0)
    }

    /// Copies a texture to the device, with mipmaps.
    pub fn add_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::new(&self.device, texture, false)?)))
    }

    /// [`Self::add_texture`] for the base colour of a masked or blended material. Its mipmaps weight colours by
    /// alpha, so that what is cut out does not tint the rest.
    pub fn add_coverage_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::new(&self.device, texture, true)?)))
    }

    /// Replaces a texture, for all the materials that use it.
    pub fn set_texture(&mut self, id: TextureId, texture: &Texture) -> Result<(), Error> {
        let texture = DeviceTexture::new(&self.device, texture, self.textures.get(id.0)?.is_coverage)?;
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
        self.note_changes_of(|instance| instance.material == id);
        Ok(())
    }

    /// Removes a material.
    pub fn remove_material(&mut self, id: MaterialId) -> Result<(), Error> {
        self.note_changes_of(|instance| instance.material == id);
        self.materials.remove(id.0)
    }
}
