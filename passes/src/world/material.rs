//! Materials as the geometry shaders read them.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use kajo_gpu::{Device, TextureSet};
use kajo_scene::{AlphaMode, Material, ShadingModel, TextureUse, luminance};

use super::pool::Pool;
use super::texture::DeviceTexture;
use super::{HostMaterial, TextureId};
use crate::Error;
use crate::error::require;
use crate::shaders::{self, MaterialData, SOLID_ALPHA, TextureMapping};

/// In the order of `Material::textures`, whose last two share one.
const TEXTURE_SLOTS: usize = 12;
const BASE_COLOR_SLOT: usize = 0;
const NORMAL_SLOT: usize = 2;
const EMISSIVE_SLOT: usize = 3;
const COAT_NORMAL_SLOT: usize = 6;
const TRANSMISSION_SLOT: usize = 8;

type Slot = (Option<TextureId>, DeviceTexture);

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
    /// Whether the thin G-buffer cannot hold it.
    pub(crate) has_more_lobes: bool,
    pub(crate) is_plain: bool,
    pub(crate) host: Option<HostMaterial>,
    name: String,
    /// A host's textures fill them from the last.
    slots: [Slot; TEXTURE_SLOTS],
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
        let last = material.iridescence_texture.as_ref().or(material.translucency_color_texture.as_ref());
        let uses = || material.textures().take(TEXTURE_SLOTS - 1).chain([last]);
        for (slot, used) in slots.iter_mut().zip(uses()) {
            if let Some(used) = used {
                *slot = (Some(used.texture), textures.get(used.texture.0)?.clone());
            }
        }
        let mut mappings = uses().map(mapping);
        let mut next_mapping = || mappings.next().unwrap_or_default();
        let (opacity, alpha_cutoff, share_from_alpha) = match material.alpha_mode {
            AlphaMode::Mask(cutoff) if !material.is_glass() => (
                Opacity::Masked,
                cutoff,
                slots[BASE_COLOR_SLOT].1.alphas.share_from_alpha(material.base_color.w, cutoff),
            ),
            AlphaMode::Opaque if !material.is_glass() => (Opacity::Opaque, 0.0, [0.0, 1.0]),
            mode => {
                let opacity = if most_cover(material, 1.0) >= SOLID_ALPHA {
                    Opacity::PartlyBlended
                } else {
                    Opacity::Blended
                };
                (opacity, -1.0, presence_from_alpha(mode))
            }
        };
        let (model, model_values) = match material.model {
            ShadingModel::Skin { scatter_m } => (shaders::SKIN_MODEL, scatter_m.extend(0.0).into()),
            ShadingModel::Hair { shift_rad, secondary } => {
                (shaders::HAIR_MODEL, [shift_rad, secondary, 0.0, 0.0])
            }
            ShadingModel::Eye { iris_center, iris_radius, iris_depth_m } => {
                (shaders::EYE_MODEL, [iris_center.x, iris_center.y, iris_radius, iris_depth_m])
            }
            _ => (0, [0.0; 4]),
        };
        let has_more_lobes = model != 0
            || material.sheen_color.max_element().max(material.anisotropy).max(material.iridescence) > 0.0
            || (material.translucency > 0.0 && material.translucency_color.is_some());
        let blocks_light = material.blocks_light && !material.has_stand_ins;
        let limit = if material.specular_texture.is_some() { Vec3::MAX } else { Vec3::ONE };
        let reflectance = (0.04 * material.specular_color).min(limit);
        let data = MaterialData {
            base_color: material.base_color.into(),
            emissive_nits: material.emissive_nits.into(),
            metallic: material.metallic,
            dielectric_reflectance: (reflectance * material.specular).into(),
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
            share_from_alpha,
            absorption_per_m: material.absorption_per_m.into(),
            transmission: if material.is_glass() && !material.unlit { material.transmission } else { 0.0 },
            thickness: material.thickness,
            ior: material.ior,
            anisotropy_turn: Vec2::from_angle(material.anisotropy_rotation_rad).into(),
            sheen: material.sheen_color.extend(material.sheen_roughness).into(),
            translucency_color: material.translucency_color.unwrap_or(Vec3::NEG_ONE).into(),
            tints_translucency: material.translucency_color_texture.is_some().into(),
            anisotropy: material.anisotropy,
            iridescence: material.iridescence,
            film_nm: material.iridescence_thickness_nm,
            model_values,
            model,
            film_ior: material.iridescence_ior,
            close_up_id: 0.0,
            padding: 0,
            base_color_mapping: next_mapping(),
            metallic_roughness_mapping: next_mapping(),
            normal_mapping: next_mapping(),
            emissive_mapping: next_mapping(),
            coat_mapping: next_mapping(),
            coat_roughness_mapping: next_mapping(),
            coat_normal_mapping: next_mapping(),
            specular_mapping: next_mapping(),
            transmission_mapping: next_mapping(),
            sheen_mapping: next_mapping(),
            anisotropy_mapping: next_mapping(),
            film_mapping: next_mapping(),
            parameters: Default::default(),
        };
        Ok(Self {
            data: for_slots(data, &slots),
            host: None,
            textures: texture_set(device, &material.name, &slots)?,
            opacity,
            is_double_sided: material.double_sided && !material.is_volume(),
            casts_shadows: blocks_light
                && most_cover(material, luminance(material.base_color.truncate())) >= 0.5,
            blocks_light,
            is_plain: material.specular_texture.is_none()
                && uses().flatten().all(|used| *used == TextureUse::new(used.texture)),
            has_more_lobes: has_more_lobes && !material.unlit,
            name: material.name.clone(),
            slots,
        })
    }

    /// Its base colour and its emission, as a bake's material has them.
    pub(crate) fn gi_factors(&self) -> [Vec3; 2] {
        let own = [Vec3::from_slice(&self.data.base_color), self.data.emissive_nits.into()];
        self.host.as_ref().map_or(own, |host| [host.gi_albedo, host.gi_emissive_nits])
    }

    /// Over its texture.
    pub(super) fn mean_albedo(&self) -> Vec3 {
        self.gi_factors()[0] * self.mean_of(BASE_COLOR_SLOT)
    }

    pub(super) fn mean_emission(&self) -> Vec3 {
        self.gi_factors()[1] * self.mean_of(EMISSIVE_SLOT)
    }

    fn mean_of(&self, slot: usize) -> Vec3 {
        if self.host.is_some() { Vec3::ONE } else { self.slots[slot].1.mean }
    }

    /// The farthest that it moves a vertex.
    pub(super) fn reach(&self) -> f32 {
        self.host.as_ref().map_or(0.0, |host| host.reach)
    }

    pub(super) fn host_textures(&self) -> Vec<Slot> {
        self.slots
            .iter()
            .rev()
            .take(self.host.as_ref().map_or(0, |host| host.textures.len()))
            .cloned()
            .collect()
    }

    /// This material with another host's part, whose textures these are.
    pub(super) fn with_host(
        &self,
        device: &Arc<Device>,
        host: Option<&HostMaterial>,
        textures: &[Slot],
        blank: &DeviceTexture,
    ) -> Result<Self, Error> {
        let mut slots = self.slots.clone();
        slots[TEXTURE_SLOTS - self.host_textures().len()..].fill((None, blank.clone()));
        // Shadows read glass's slot even if it has no texture.
        let last = if self.data.transmission > 0.0 { TRANSMISSION_SLOT } else { EMISSIVE_SLOT };
        let (free, count) =
            (slots[last + 1..].iter().rev().take_while(|slot| slot.0.is_none()).count(), textures.len());
        require(count <= free, || {
            format!("material '{}' has room for {free} of a host's textures, not {count}", self.name)
        })?;
        slots.iter_mut().rev().zip(textures).for_each(|(slot, texture)| slot.clone_from(texture));
        let parameters = host.map(|host| host.parameters.map(Into::into)).unwrap_or_default();
        let is_same = slots.iter().zip(&self.slots).all(|(new, old)| new.0 == old.0);
        Ok(Self {
            data: MaterialData { parameters, ..self.data },
            textures: if is_same { self.textures.clone() } else { texture_set(device, &self.name, &slots)? },
            host: host.cloned(),
            name: self.name.clone(),
            slots,
            ..*self
        })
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
            let alphas = &slots[BASE_COLOR_SLOT].1.alphas;
            let share_from_alpha = match self.opacity {
                Opacity::Masked => alphas.share_from_alpha(self.data.base_color[3], self.data.alpha_cutoff),
                _ => self.data.share_from_alpha,
            };
            Ok(Self {
                data: for_slots(MaterialData { share_from_alpha, ..self.data }, &slots),
                host: self.host.clone(),
                textures: texture_set(device, &self.name, &slots)?,
                name: self.name.clone(),
                slots,
                ..*self
            })
        })
    }
}

fn for_slots(mut data: MaterialData, slots: &[Slot]) -> MaterialData {
    data.normal_mapping.lacks_blue = slots[NORMAL_SLOT].1.lacks_blue.into();
    data.coat_normal_mapping.lacks_blue = slots[COAT_NORMAL_SLOT].1.lacks_blue.into();
    data
}

/// The most that any texel can hide of what is behind it, if glass lets this share through.
fn most_cover(material: &Material<TextureId>, passed: f32) -> f32 {
    let alpha = if material.alpha_mode == AlphaMode::Blend { material.base_color.w } else { 1.0 };
    let clear = material.transmission
        * (1.0 - material.metallic)
        * f32::from(material.transmission_texture.is_none());
    alpha * (1.0 - clear * passed)
}

/// The scale and offset from alpha to the share of a blended surface, or of glass, that is there.
fn presence_from_alpha(mode: AlphaMode) -> [f32; 2] {
    match mode {
        AlphaMode::Opaque => [0.0, 1.0],
        AlphaMode::Mask(cutoff) => [1e3, 1.0 - 1e3 * cutoff],
        _ => [1.0, 0.0],
    }
}

fn texture_set(device: &Arc<Device>, name: &str, slots: &[Slot; TEXTURE_SLOTS]) -> Result<TextureSet, Error> {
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
        lacks_blue: 0,
    }
}
