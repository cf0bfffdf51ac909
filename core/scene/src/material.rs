use glam::{Affine2, Vec3, Vec4};

use crate::error::require;
use crate::{SceneError, ShadingModel, luminance};

/// What the base colour's alpha does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum AlphaMode {
    /// Nothing.
    #[default]
    Opaque,
    /// The surface is absent where alpha is under this cut-off.
    Mask(f32),
    /// Alpha is the share of the surface that is present. It is lit in a forward pass.
    Blend,
}

/// A material's use of a texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct TextureUse<T = usize> {
    /// Which texture.
    pub texture: T,
    /// Which of a vertex's coordinate sets: 0 or 1.
    pub uv_set: u32,
    /// Applied to those coordinates.
    pub uv_transform: Affine2,
}

impl<T> TextureUse<T> {
    /// The first coordinate set, untransformed.
    pub fn new(texture: T) -> Self {
        Self { texture, uv_set: 0, uv_transform: Affine2::IDENTITY }
    }
}

/// glTF's metal-roughness material. `T` names a texture: in a [`crate::Scene`], by its index.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
#[doc(alias = "BRDF", alias = "PBR")]
pub struct Material<T = usize> {
    /// Shown in errors and GPU captures.
    pub name: String,
    /// Linear RGBA, 0 to 1. Default 0.8 grey.
    pub base_color: Vec4,
    /// 0 to 1. Default 0.
    pub metallic: f32,
    /// Perceptual roughness, 0 to 1; GGX's alpha is its square. Default 1.
    pub roughness: f32,
    /// Scales a non-metal's reflectance, 0 to 1. At 0 it is pure Lambert. Default 1.
    pub specular: f32,
    /// Multiplies a non-metal's 4% reflectance at normal incidence, which its diffuse light loses. Default white.
    pub specular_color: Vec3,
    /// The share of diffuse light that leaves on the far side, as in a leaf, 0 to 1. Default 0.
    pub translucency: f32,
    /// How much of it a clear coat covers, as varnish or rain does, 0 to 1. Default 0.
    pub coat: f32,
    /// That coat's perceptual roughness, 0 to 1. Default 0.
    pub coat_roughness: f32,
    /// Emitted luminance in cd/m²; [`crate::nits_from_ev100`] gives it from an exposure value. Default black.
    pub emissive_nits: Vec3,
    /// Scales the normal map's X and Y. Default 1.
    pub normal_scale: f32,
    /// The same for the coat's. Default 1.
    pub coat_normal_scale: f32,
    /// Whether the alpha of `metallic_roughness_texture` multiplies `translucency`. Default false.
    pub has_translucency_map: bool,
    /// Default opaque.
    pub alpha_mode: AlphaMode,
    /// Whether back faces are drawn. Default false.
    pub double_sided: bool,
    /// Whether the renderer shows its base colour whatever the light and the exposure. To a bake and to the
    /// path tracer it is an ordinary surface. Default false.
    pub unlit: bool,
    /// If not, the camera sees it, but it casts no shadow and bounces no light. Default true.
    pub blocks_light: bool,
    /// Whether mending may clear `blocks_light`, on taking it for an outline shell or a sky dome. Default true.
    pub is_mendable: bool,
    /// Whether [lights](crate::Light::is_stand_in) give the light that it emits. It then casts no shadow in a frame, and a
    /// bake takes its emission only for reflections. Default false.
    pub has_stand_ins: bool,
    /// The colour of the light that `translucency` sends through. Default none, which is the base colour.
    pub translucency_color: Option<Vec3>,
    /// The share of a non-metal's unreflected light that goes through it as through glass, tinted by the base colour and
    /// blurred by the roughness, 0 to 1. Default 0.
    #[doc(alias = "glass")]
    pub transmission: f32,
    /// The index of refraction, 1 to 10. It bends what is transmitted; `specular_color` sets what is reflected. Default 1.5.
    pub ior: f32,
    /// If it is not 0, the default, the mesh bounds a volume that refracts and absorbs, and is about this thick in its
    /// own space. Else it is a thin wall.
    pub thickness: f32,
    /// That volume's absorption coefficient. Default 0.
    pub absorption_per_m: Vec3,
    /// The colour of the soft highlight that fibres give cloth, 0 to 1. Default black.
    #[doc(alias = "cloth", alias = "velvet")]
    pub sheen_color: Vec3,
    /// 0 to 1. Default 0.
    pub sheen_roughness: f32,
    /// How much rougher it is along its tangent, as brushed metal is across its grooves, 0 to 1. Default 0.
    pub anisotropy: f32,
    /// Turns that direction from the tangent towards the bitangent. Default 0.
    pub anisotropy_rotation_rad: f32,
    /// How much of it a thin film covers, 0 to 1. Default 0.
    pub iridescence: f32,
    /// That film's index of refraction, 1 to 10. Default 1.3.
    pub iridescence_ior: f32,
    /// Its thickness where its texture is 0, and where that is 1 or missing. Default 100 and 400.
    pub iridescence_thickness_nm: [f32; 2],
    /// Default standard.
    pub model: ShadingModel,
    /// Multiplies `base_color`.
    pub base_color_texture: Option<TextureUse<T>>,
    /// Green multiplies `roughness`, and blue `metallic`.
    pub metallic_roughness_texture: Option<TextureUse<T>>,
    /// A tangent-space normal map.
    pub normal_texture: Option<TextureUse<T>>,
    /// Multiplies `emissive_nits`.
    pub emissive_texture: Option<TextureUse<T>>,
    /// Red multiplies `coat`.
    pub coat_texture: Option<TextureUse<T>>,
    /// Green multiplies `coat_roughness`.
    pub coat_roughness_texture: Option<TextureUse<T>>,
    /// The coat's own normal map. Without one, the coat is smooth.
    pub coat_normal_texture: Option<TextureUse<T>>,
    /// RGB multiplies `specular_color`, and alpha `specular`.
    pub specular_texture: Option<TextureUse<T>>,
    /// Red multiplies `transmission`, and green `thickness`.
    pub transmission_texture: Option<TextureUse<T>>,
    /// RGB multiplies `sheen_color`, and alpha `sheen_roughness`.
    pub sheen_texture: Option<TextureUse<T>>,
    /// Red and green are a direction in tangent space, as in a normal map. Blue multiplies `anisotropy`.
    pub anisotropy_texture: Option<TextureUse<T>>,
    /// Red multiplies `iridescence`, and green chooses the film's thickness.
    pub iridescence_texture: Option<TextureUse<T>>,
    /// Multiplies `translucency_color`. A material cannot have both this and `iridescence_texture`.
    pub translucency_color_texture: Option<TextureUse<T>>,
}

impl<T> Default for Material<T> {
    fn default() -> Self {
        Self {
            name: String::new(),
            base_color: Vec4::new(0.8, 0.8, 0.8, 1.0),
            metallic: 0.0,
            roughness: 1.0,
            specular: 1.0,
            specular_color: Vec3::ONE,
            translucency: 0.0,
            coat: 0.0,
            coat_roughness: 0.0,
            emissive_nits: Vec3::ZERO,
            normal_scale: 1.0,
            coat_normal_scale: 1.0,
            has_translucency_map: false,
            alpha_mode: AlphaMode::Opaque,
            double_sided: false,
            unlit: false,
            blocks_light: true,
            is_mendable: true,
            has_stand_ins: false,
            translucency_color: None,
            transmission: 0.0,
            ior: 1.5,
            thickness: 0.0,
            absorption_per_m: Vec3::ZERO,
            sheen_color: Vec3::ZERO,
            sheen_roughness: 0.0,
            anisotropy: 0.0,
            anisotropy_rotation_rad: 0.0,
            iridescence: 0.0,
            iridescence_ior: 1.3,
            iridescence_thickness_nm: [100.0, 400.0],
            model: ShadingModel::Standard,
            base_color_texture: None,
            metallic_roughness_texture: None,
            normal_texture: None,
            emissive_texture: None,
            coat_texture: None,
            coat_roughness_texture: None,
            coat_normal_texture: None,
            specular_texture: None,
            transmission_texture: None,
            sheen_texture: None,
            anisotropy_texture: None,
            iridescence_texture: None,
            translucency_color_texture: None,
        }
    }
}

impl<T> Material<T> {
    /// An opaque, purely diffuse material.
    pub fn lambert(albedo: Vec3) -> Self {
        Self { base_color: albedo.extend(1.0), specular: 0.0, ..Self::default() }
    }

    /// Its texture slots, in the order of its fields.
    pub fn textures(&self) -> impl Iterator<Item = Option<&TextureUse<T>>> {
        [
            &self.base_color_texture,
            &self.metallic_roughness_texture,
            &self.normal_texture,
            &self.emissive_texture,
            &self.coat_texture,
            &self.coat_roughness_texture,
            &self.coat_normal_texture,
            &self.specular_texture,
            &self.transmission_texture,
            &self.sheen_texture,
            &self.anisotropy_texture,
            &self.iridescence_texture,
            &self.translucency_color_texture,
        ]
        .into_iter()
        .map(Option::as_ref)
    }

    /// The same, to change.
    #[doc(hidden)]
    pub fn textures_mut(&mut self) -> impl Iterator<Item = &mut Option<TextureUse<T>>> {
        [
            &mut self.base_color_texture,
            &mut self.metallic_roughness_texture,
            &mut self.normal_texture,
            &mut self.emissive_texture,
            &mut self.coat_texture,
            &mut self.coat_roughness_texture,
            &mut self.coat_normal_texture,
            &mut self.specular_texture,
            &mut self.transmission_texture,
            &mut self.sheen_texture,
            &mut self.anisotropy_texture,
            &mut self.iridescence_texture,
            &mut self.translucency_color_texture,
        ]
        .into_iter()
    }

    /// The same material with its textures named another way.
    pub fn map_textures<U>(&self, mut rename: impl FnMut(&T) -> U) -> Material<U> {
        let mut renamed = Material {
            name: self.name.clone(),
            base_color: self.base_color,
            metallic: self.metallic,
            roughness: self.roughness,
            specular: self.specular,
            specular_color: self.specular_color,
            translucency: self.translucency,
            coat: self.coat,
            coat_roughness: self.coat_roughness,
            emissive_nits: self.emissive_nits,
            normal_scale: self.normal_scale,
            coat_normal_scale: self.coat_normal_scale,
            has_translucency_map: self.has_translucency_map,
            alpha_mode: self.alpha_mode,
            double_sided: self.double_sided,
            unlit: self.unlit,
            blocks_light: self.blocks_light,
            is_mendable: self.is_mendable,
            has_stand_ins: self.has_stand_ins,
            translucency_color: self.translucency_color,
            transmission: self.transmission,
            ior: self.ior,
            thickness: self.thickness,
            absorption_per_m: self.absorption_per_m,
            sheen_color: self.sheen_color,
            sheen_roughness: self.sheen_roughness,
            anisotropy: self.anisotropy,
            anisotropy_rotation_rad: self.anisotropy_rotation_rad,
            iridescence: self.iridescence,
            iridescence_ior: self.iridescence_ior,
            iridescence_thickness_nm: self.iridescence_thickness_nm,
            model: self.model,
            ..Material::default()
        };
        for (new, old) in renamed.textures_mut().zip(self.textures()) {
            *new = old.map(|old| TextureUse {
                texture: rename(&old.texture),
                uv_set: old.uv_set,
                uv_transform: old.uv_transform,
            });
        }
        renamed
    }

    /// Whether any of it lets light through as glass does.
    #[doc(hidden)]
    pub fn is_glass(&self) -> bool {
        self.transmission > 0.0 && (self.metallic < 1.0 || self.metallic_roughness_texture.is_some())
    }

    /// Whether it is glass that bounds a volume.
    #[doc(hidden)]
    pub fn is_volume(&self) -> bool {
        self.is_glass() && self.thickness > 0.0
    }

    /// Whether its lobes follow the mesh's tangents.
    #[doc(hidden)]
    pub fn is_anisotropic(&self) -> bool {
        self.anisotropy > 0.0 || matches!(self.model, ShadingModel::Hair { .. })
    }

    /// Gives glass the form that version 1 `.kgi` files hashed it in: a grey, blended surface.
    pub(crate) fn blend_glass(&mut self) {
        let (color, clear) = (self.base_color.truncate(), self.transmission * (1.0 - self.metallic));
        let cover = 1.0 - clear * luminance(color) * (1.0 - 0.08);
        let varies = self.metallic > 0.0 && self.metallic_roughness_texture.is_some();
        if clear > 0.0 && !varies && self.transmission_texture.is_none() {
            self.base_color =
                (color * (1.0 - clear) / cover).min(Vec3::ONE).extend(self.base_color.w * cover);
            self.specular_color /= cover;
            self.emissive_nits /= cover;
            self.alpha_mode = AlphaMode::Blend;
        }
        self.transmission = 0.0;
    }

    /// Whether the ray tracer needs a copy of its triangles for each instance, to sample its light or to find its tint.
    #[doc(hidden)]
    pub fn is_traced_flat(&self) -> bool {
        self.emissive_nits != Vec3::ZERO || self.is_glass()
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        let within = |field: &str, values: &[f32], max: f32| {
            require(values.iter().all(|value| (0.0..=max).contains(value)), || {
                format!("material '{}': {field} is out of range: {values:?}", self.name)
            })
        };
        within("base_color", self.base_color.as_ref(), 1.0)?;
        within("metallic", &[self.metallic], 1.0)?;
        within("roughness", &[self.roughness], 1.0)?;
        within("specular", &[self.specular], 1.0)?;
        within("translucency", &[self.translucency], 1.0)?;
        within("coat", &[self.coat], 1.0)?;
        within("coat_roughness", &[self.coat_roughness], 1.0)?;
        within("specular_color", self.specular_color.as_ref(), f32::MAX)?;
        within("emissive_nits", self.emissive_nits.as_ref(), f32::MAX)?;
        within("normal_scale", &[self.normal_scale.abs()], f32::MAX)?;
        within("coat_normal_scale", &[self.coat_normal_scale.abs()], f32::MAX)?;
        within("translucency_color", self.translucency_color.unwrap_or_default().as_ref(), 1.0)?;
        within("transmission", &[self.transmission], 1.0)?;
        within("thickness", &[self.thickness], f32::MAX)?;
        within("absorption_per_m", self.absorption_per_m.as_ref(), f32::MAX)?;
        within("sheen_color", self.sheen_color.as_ref(), 1.0)?;
        within("sheen_roughness", &[self.sheen_roughness], 1.0)?;
        within("anisotropy", &[self.anisotropy], 1.0)?;
        within("anisotropy_rotation_rad", &[self.anisotropy_rotation_rad.abs()], f32::MAX)?;
        within("iridescence", &[self.iridescence], 1.0)?;
        within("iridescence_thickness_nm", &self.iridescence_thickness_nm, 1e6)?;
        for (field, ior) in [("ior", self.ior), ("iridescence_ior", self.iridescence_ior)] {
            require((1.0..=10.0).contains(&ior), || {
                format!("material '{}': {field} is {ior}, not 1 to 10", self.name)
            })?;
        }
        self.model.validate()?;
        require(self.iridescence_texture.is_none() || self.translucency_color_texture.is_none(), || {
            format!(
                "material '{}' has both an iridescence_texture and a translucency_color_texture",
                self.name
            )
        })?;
        if let AlphaMode::Mask(cutoff) = self.alpha_mode {
            within("the alpha cut-off", &[cutoff], f32::MAX)?;
        }
        require(
            self.textures().flatten().all(|used| used.uv_set < 2 && used.uv_transform.is_finite()),
            || {
                format!(
                    "material '{}': a texture's UV set is over 1, or its transform is not finite",
                    self.name
                )
            },
        )
    }
}
