//! Materials that run a host's own functions.

use glam::{Vec3, Vec4};
use kajo_gpu::HostShader;
use kajo_scene::{Material, within};

use super::{InstanceId, MaterialId, TextureId, World};
use crate::Error;
use crate::error::require;

/// A host's functions, which change a material's surface and move its vertices in every pass that draws it.
/// docs/host-materials.md is the guide.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "custom shader")]
pub struct HostMaterial {
    /// The functions.
    pub shader: HostShader,
    /// Up to eight, for `KAJO_SAMPLE`. They take the slots of the material's last textures, which must be unused.
    pub textures: Vec<TextureId>,
    /// `KajoDraw::parameters`. Default zeros.
    pub parameters: [Vec4; 4],
    /// The farthest that a vertex is moved, in its mesh's space. Culling allows for that. Default 0.
    pub reach: f32,
    /// Whether its vertices or its alpha follow the time, so that its shadows are redrawn as that passes. Default false.
    pub is_animated: bool,
    /// Its average albedo, 0 to 1, which the GI takes in place of the material's base colour and its texture.
    pub gi_albedo: Vec3,
    /// Its average emission, likewise. Default black.
    pub gi_emissive_nits: Vec3,
}

impl HostMaterial {
    /// One with no textures, that emits nothing.
    pub fn new(shader: HostShader, gi_albedo: Vec3) -> Self {
        let (textures, parameters, gi_emissive_nits) = Default::default();
        Self { shader, textures, parameters, reach: 0.0, is_animated: false, gi_albedo, gi_emissive_nits }
    }

    /// What a bake's scene should hold for `material`, once this is put on it.
    pub fn for_bake<T: Clone>(&self, material: &Material<T>) -> Material<T> {
        let mut plain = material.clone();
        (plain.base_color, plain.emissive_nits) =
            (self.gi_albedo.extend(material.base_color.w), self.gi_emissive_nits);
        (plain.base_color_texture, plain.emissive_texture) = (None, None);
        plain
    }

    fn validate(&self) -> Result<(), Error> {
        require(self.parameters.iter().all(|four| four.is_finite()), || {
            format!("a host material's parameters are {:?}", self.parameters)
        })?;
        within("a host material's reach", self.reach, 0.0..=1e9)?;
        for (albedo, nits) in self.gi_albedo.to_array().into_iter().zip(self.gi_emissive_nits.to_array()) {
            within("a host material's gi_albedo", albedo, 0.0..=1.0)?;
            within("a host material's gi_emissive_nits", nits, 0.0..=f32::MAX)?;
        }
        Ok(())
    }
}

impl World {
    /// Puts a host's functions on a material, or takes them off. They stay when the material is replaced.
    pub fn set_host_material(&mut self, id: MaterialId, host: Option<&HostMaterial>) -> Result<(), Error> {
        host.into_iter().try_for_each(HostMaterial::validate)?;
        let textures = host.iter().flat_map(|host| &host.textures);
        let textures = textures.map(|&id| Ok((Some(id), self.textures.get(id.0)?.clone())));
        let (textures, old) = (textures.collect::<Result<Vec<_>, Error>>()?, self.materials.get(id.0)?);
        let (material, reach) =
            (old.with_host(&self.device, host, &textures, &self.blank_texture)?, old.reach());
        let has_new_bounds = material.reach() != reach;
        self.replace_material(id, material)?;
        if has_new_bounds { self.edit_each(|instance| instance.material == id, |_| {}) } else { Ok(()) }
    }

    /// Sets `KajoDraw::instance_values`, for a host's material. At first they are zeros.
    pub fn set_instance_values(&mut self, id: InstanceId, values: Vec4) -> Result<(), Error> {
        require(values.is_finite(), || format!("an instance's values are {values}"))?;
        if self.instances.get(id.0)?.values == values {
            return Ok(());
        }
        self.edit(id, |instance| instance.values = values)
    }

    /// Sets `KajoDraw::time_s`. The change since the last frame gives moved vertices their motion.
    pub fn set_time(&mut self, time_s: f32) -> Result<(), Error> {
        require(time_s.is_finite(), || format!("the time is {time_s} s"))?;
        self.time_s = time_s;
        Ok(())
    }
}
