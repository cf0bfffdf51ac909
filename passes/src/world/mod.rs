//! What the renderer draws, and the handles that change it.

mod changes;
mod clusters;
mod cut_out;
mod host_material;
mod instances;
mod lights;
mod material;
mod mesh;
mod mips;
mod placement;
mod pool;
mod proxies;
mod proxy_fit;
mod resident;
mod scenes;
mod skinning;
mod space;
mod table;
mod texture;
mod vertex;

use std::collections::BTreeSet;
use std::sync::Arc;

use kajo_gpu::{Device, HostMesh};
use kajo_scene::{
    Bounds, CloseUp, CompressedTexture, EvDecal, Fog, FogVolume, Light, Material, Mesh, Sky, Sun, Texture,
    Zone,
};

use crate::Error;
use changes::Changes;
pub(crate) use clusters::{BatchKey, Cluster};
pub use host_material::HostMaterial;
pub use instances::InstanceMask;
pub(crate) use instances::PlacedInstance;
pub(crate) use material::{DeviceMaterial, Opacity};
use mesh::DeviceMesh;
use mips::Content;
pub(crate) use placement::placement;
use pool::{Key, Pool};
pub use proxies::GiProxy;
use resident::Resident;
pub(crate) use resident::Tables;
pub use scenes::SceneIds;
use space::Coordinates;
pub use space::Space;
pub(crate) use space::{Mapping, Placed};
use texture::DeviceTexture;
pub use texture::LentTexture;
pub(crate) use vertex::RIGID;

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
    /// Those that are not static, and those whose vertices are out of date.
    dynamic: BTreeSet<Key>,
    posing: BTreeSet<Key>,
    /// Those that an earlier view of this frame has posed.
    posed: BTreeSet<Key>,
    pub(crate) coordinates: Coordinates,
    /// For the host's materials.
    time_s: f32,
    pub(crate) resident: Resident,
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
    pub(crate) changes: Changes,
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
                Content::Plain,
            )?,
            textures: Pool::new("texture"),
            meshes: Pool::new("mesh"),
            materials: Pool::new("material"),
            instances: Pool::new("instance"),
            dynamic: BTreeSet::new(),
            posing: BTreeSet::new(),
            posed: BTreeSet::new(),
            coordinates: Coordinates::default(),
            time_s: 0.0,
            resident: Resident::new(),
            lights: Pool::new("light"),
            frozen_lights: BTreeSet::new(),
            sun: Sun::NONE,
            sky: Sky::BLACK,
            zones: Pool::new("zone"),
            ev_decals: Pool::new("EV decal"),
            fog: Fog::default(),
            fog_volumes: Pool::new("fog volume"),
            close_up: None,
            changes: Changes::default(),
            light_revision: 0,
        })
    }

    /// Copies a mesh to the device.
    pub fn add_mesh(&mut self, mesh: &Mesh) -> Result<MeshId, Error> {
        Ok(MeshId(self.meshes.insert(DeviceMesh::new(&self.device, mesh)?)))
    }

    /// Adds a mesh that is drawn from the host's buffers. `bounds` must hold all places that its vertices take. Live GI
    /// and a bake take `gi_mesh` in its place, or with none, take no notice of it. If it has previous positions, its
    /// shadows are redrawn in every frame.
    pub fn add_lent_mesh(
        &mut self,
        mesh: &HostMesh,
        bounds: Bounds,
        gi_mesh: Option<&Mesh>,
    ) -> Result<MeshId, Error> {
        Ok(MeshId(self.meshes.insert(DeviceMesh::lent(&self.device, mesh, bounds, gi_mesh)?)))
    }

    /// Replaces a mesh's vertices and triangles, for all its instances. They lose their poses.
    pub fn set_mesh(&mut self, id: MeshId, mesh: &Mesh) -> Result<(), Error> {
        let slot = self.meshes.get_mut(id.0)?;
        *slot = DeviceMesh::new(&self.device, mesh)?;
        let key = slot.key;
        self.edit_each(
            |instance| instance.mesh == id,
            |instance| (instance.mesh_key, instance.posed) = (key, None),
        )
    }

    /// Removes a mesh.
    pub fn remove_mesh(&mut self, id: MeshId) -> Result<(), Error> {
        self.note_changes_of(|batch| batch.mesh == id.0);
        self.meshes.remove(id.0)
    }

    /// Copies a texture to the device, with mipmaps.
    pub fn add_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        self.add_texture_of(texture, Content::Plain)
    }

    /// [`Self::add_texture`] for the base colour of a masked or blended material. Its mipmaps weight colours by
    /// alpha, so that what is cut out does not tint the rest.
    pub fn add_coverage_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        self.add_texture_of(texture, Content::Coverage)
    }

    /// [`Self::add_texture`] for a normal map. Its texels are made unit vectors, as a short one reads as a rough surface.
    pub fn add_normal_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        self.add_texture_of(texture, Content::Normals)
    }

    /// [`Self::add_texture`] for a metallic-roughness map that has metal in it. Its mipmaps weight roughness by
    /// reflectance, so that fine metal parts keep their gloss from afar.
    pub fn add_metallic_roughness_texture(&mut self, texture: &Texture) -> Result<TextureId, Error> {
        self.add_texture_of(texture, Content::MetallicRoughness)
    }

    fn add_texture_of(&mut self, texture: &Texture, content: Content) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::new(&self.device, texture, content)?)))
    }

    /// Copies a block-compressed texture to the device, with its own mips.
    pub fn add_compressed_texture(&mut self, texture: &CompressedTexture) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::compressed(&self.device, texture)?)))
    }

    /// Whether the device can sample its blocks. If not, [`Self::add_compressed_texture`] decodes them to 8-bit RGBA.
    pub fn stays_compressed(&self, texture: &CompressedTexture) -> bool {
        texture::compressed_desc(&self.device, texture).is_some()
    }

    /// Adds a texture that is read from the host's image.
    pub fn add_lent_texture(&mut self, texture: &LentTexture) -> Result<TextureId, Error> {
        Ok(TextureId(self.textures.insert(DeviceTexture::lent(&self.device, texture)?)))
    }

    /// Replaces a texture, for all the materials that use it.
    pub fn set_texture(&mut self, id: TextureId, texture: &Texture) -> Result<(), Error> {
        let texture = DeviceTexture::new(&self.device, texture, self.textures.get(id.0)?.content)?;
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
        let (data, key) = (material.data, self.materials.insert(material));
        self.resident.set_material(key, data);
        Ok(MaterialId(key))
    }

    /// Replaces a material, for all its instances.
    pub fn set_material(&mut self, id: MaterialId, material: &Material<TextureId>) -> Result<(), Error> {
        let material = DeviceMaterial::new(&self.device, material, &self.textures, &self.blank_texture)?;
        let old = self.materials.get(id.0)?;
        let material = match &old.host {
            Some(host) => {
                material.with_host(&self.device, Some(host), &old.host_textures(), &self.blank_texture)?
            }
            None => material,
        };
        self.replace_material(id, material)
    }

    fn replace_material(&mut self, id: MaterialId, material: DeviceMaterial) -> Result<(), Error> {
        let slot = self.materials.get_mut(id.0)?;
        self.resident.set_material(id.0, material.data);
        *slot = material;
        self.note_changes_of(|batch| batch.material == id.0);
        Ok(())
    }

    /// Of all instances of these batches. One that is not in a cluster yet has been noted already.
    fn note_changes_of(&mut self, is_changed: impl Fn(&BatchKey) -> bool) {
        let clusters = &self.resident.clusters;
        let changed = clusters.batches.iter().filter(|(key, _)| is_changed(key)).flat_map(|batch| batch.1);
        for cluster in changed.map(|&index| &clusters.all[index as usize]) {
            cluster.members.iter().for_each(|member| self.changes.note(member.bounds, cluster.key.is_static));
        }
    }

    /// Removes a material.
    pub fn remove_material(&mut self, id: MaterialId) -> Result<(), Error> {
        self.note_changes_of(|batch| batch.material == id.0);
        self.materials.remove(id.0)
    }
}
