//! Materials as the geometry shaders read them.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use kajo_gpu::{Device, TextureSet};
use kajo_scene::{AlphaMode, Material, TextureUse};

use super::TextureId;
use super::pool::Pool;
use super::texture::DeviceTexture;
use crate::Error;
use crate::shaders::{MaterialData, SOLID_ALPHA, TextureMapping};

/// In the order of `Material::textures`.
const TEXTURE_SLOTS: usize = 8;
const BASE_COLOR_SLOT: usize = 0;
const EMISSIVE_SLOT: usize = 3;

/// How much of what is behind it a material can hide.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Opacity {
    Opaque,
    Masked,
    /// Its textures and vertex colours may leave parts of it solid.
    PartlyBlended,
    Blended,
}

pub(crate) struct DeviceMaterial {
    pub(crate) data: MaterialData,
    pub(crate) textures: TextureSet,
    pub(crate) opacity: Opacity,
    pub(crate) is_double_sided: bool,
    pub(crate) casts_shadows: bool,
    pub(crate) blocks_light: bool,
    name: String,
    slots: [(Option<TextureId>, DeviceTexture); TEXTURE_SLOTS],
}

impl DeviceMaterial {
    /// `blank` fills the texture slots that the material does not use.
    pub(super) fn new(
        device: &Arc<Device>,
        material: &Material<TextureId>,
        textures: &Pool<DeviceTexture>,
        blank: &DeviceTexture,
    ) -> Result<Self, Error> {
        material.validate()?;
        let mut slots: [_; TEXTURE_SLOTS] = std::array::from_fn(|_| (None, blank.clone()));
        for (slot, used) in slots.iter_mut().zip(material.textures()) {
            if let Some(used) = used {
                *slot = (Some(used.texture), textures.get(used.texture.0)?.clone());
            }
        }
        let mut mappings = material.textures().map(mapping);
        let mut next_mapping = || mappings.next().unwrap_or_default();
        let (opacity, alpha_cutoff) = match (material.alpha_mode, material.base_color.w) {
            (AlphaMode::Mask(cutoff), _) => (Opacity::Masked, cutoff),
            (AlphaMode::Blend, SOLID_ALPHA..) => (Opacity::PartlyBlended, -1.0),
            (AlphaMode::Blend, _) => (Opacity::Blended, -1.0),
            _ => (Opacity::Opaque, 0.0),
        };
        let data = MaterialData {
            base_color: material.base_color.into(),
            emissive_nits: material.emissive_nits.into(),
            metallic: material.metallic,
            dielectric_reflectance: (0.04 * material.specular_color).into(),
            roughness: material.roughness,
            translucency: material.translucency,
            normal_scale: material.normal_scale,
            alpha_cutoff,
            id: 0.0,
            coat: material.coat,
            coat_roughness: material.coat_roughness,
            is_unlit: material.unlit.into(),
            specular: material.specular,
            coat_normal_scale: material.coat_normal_scale,
            has_translucency_map: material.has_translucency_map.into(),
            share_from_alpha: slots[BASE_COLOR_SLOT]
                .1
                .alphas
                .share_from_alpha(material.base_color.w, alpha_cutoff),
            transmittance: material.transmittance.into(),
            glass_padding: 0,
            base_color_mapping: next_mapping(),
            metallic_roughness_mapping: next_mapping(),
            normal_mapping: next_mapping(),
            emissive_mapping: next_mapping(),
            coat_mapping: next_mapping(),
            coat_roughness_mapping: next_mapping(),
            coat_normal_mapping: next_mapping(),
            specular_mapping: next_mapping(),
        };
        Ok(Self {
            data,
            textures: texture_set(device, &material.name, &slots)?,
            opacity,
            is_double_sided: material.double_sided,
            casts_shadows: material.blocks_light
                && (opacity != Opacity::Blended || material.base_color.w >= 0.5),
            blocks_light: material.blocks_light,
            name: material.name.clone(),
            slots,
        })
    }

    /// Over its texture.
    pub(super) fn mean_albedo(&self) -> Vec3 {
        Vec3::from_slice(&self.data.base_color) * self.slots[BASE_COLOR_SLOT].1.mean
    }

    pub(super) fn mean_emission(&self) -> Vec3 {
        Vec3::from(self.data.emissive_nits) * self.slots[EMISSIVE_SLOT].1.mean
    }

    /// This material with new contents for a texture, if it uses that one.
    pub(super) fn with_texture(
        &self,
        device: &Arc<Device>,
        id: TextureId,
        texture: &DeviceTexture,
    ) -> Option<Result<Self, Error>> {
        self.slots.iter().any(|slot| slot.0 == Some(id)).then(|| {
            let slots = self
                .slots
                .clone()
                .map(|slot| if slot.0 == Some(id) { (slot.0, texture.clone()) } else { slot });
            let share_from_alpha = slots[BASE_COLOR_SLOT]
                .1
                .alphas
                .share_from_alpha(self.data.base_color[3], self.data.alpha_cutoff);
            Ok(Self {
                data: MaterialData { share_from_alpha, ..self.data },
                textures: texture_set(device, &self.name, &slots)?,
                name: self.name.clone(),
                slots,
                ..*self
            })
        })
    }
}

fn texture_set(
    device: &Arc<Device>,
    name: &str,
    slots: &[(Option<TextureId>, DeviceTexture); TEXTURE_SLOTS],
) -> Result<TextureSet, Error> {
    let textures = slots.each_ref().map(|(_, texture)| (&texture.image, texture.sampler));
    Ok(TextureSet::new(device, &format!("material {name}"), &textures)?)
}

fn mapping(used: Option<&TextureUse<TextureId>>) -> TextureMapping {
    let Some(used) = used else { return TextureMapping::default() };
    let from_set =
        |row: Vec2| if used.uv_set == 0 { [row.x, row.y, 0.0, 0.0] } else { [0.0, 0.0, row.x, row.y] };
    TextureMapping {
        u: from_set(used.uv_transform.matrix2.row(0)),
        v: from_set(used.uv_transform.matrix2.row(1)),
        offset: used.uv_transform.translation.into(),
        is_used: 1,
        padding: 0,
    }
}
