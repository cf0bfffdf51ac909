//! glTF materials, and the textures that they use.

use glam::{Affine2, Vec2, Vec3, Vec4};
use gltf::json::material::AlphaMode as GltfAlpha;
use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use rayon::prelude::*;
use serde_json::Value;

use super::packing::{self, Packer};
use super::{Outcome, Source, glass, glossy};
use crate::animation::{AnimatedMaterial, Emission, Glass};
use crate::{AlphaMode, Material, Scene, Texture, TextureUse, Wrap};

/// A glTF texture's index, and whether it is read as sRGB.
type TextureKey = (u32, bool);

/// What of a material has to wait for its textures.
struct Pending {
    /// The factors of a specular-glossiness texture, which is left in the metallic-roughness slot.
    gloss: Option<Vec4>,
    /// The transmission of what is glass only in parts.
    glass: Option<f32>,
    /// Those of its specular strength, its translucency and its transmission, which go into others.
    maps: [Option<TextureUse<TextureKey>>; 3],
}

/// Fills the scene's materials and textures. The last material is glTF's default one.
pub(super) fn convert(source: &Source, scene: &mut Scene, warnings: &mut Vec<String>) -> Outcome<()> {
    let (materials, pending): (Vec<Material<TextureKey>>, Vec<Pending>) = (source.root.materials.iter())
        .chain([&json::Material::default()])
        .map(|material| convert_material(material, &mut scene.animation.materials, warnings))
        .collect::<Outcome<_>>()?;

    let maps = pending.iter().flat_map(|own| &own.maps).flatten();
    let mut keys: Vec<TextureKey> = materials
        .iter()
        .flat_map(Material::textures)
        .flatten()
        .chain(maps)
        .map(|used| used.texture)
        .collect();
    keys.sort_unstable();
    keys.dedup();
    let loaded: Vec<Outcome<Texture>> = keys.par_iter().map(|&key| load_texture(source, key)).collect();
    source.texels.check()?;
    let mut slots = std::collections::HashMap::new();
    for (key, texture) in keys.into_iter().zip(loaded) {
        match texture {
            Ok(texture) => {
                slots.insert(key, scene.textures.len());
                scene.textures.push(texture);
            }
            Err(cause) => warnings.push(format!("texture {} is left out: {cause}", key.0)),
        }
    }

    for mut material in materials {
        for used in material.textures_mut() {
            used.take_if(|used| !slots.contains_key(&used.texture));
        }
        scene.materials.push(material.map_textures(|key| slots[key]));
    }
    let mut packer = Packer::default();
    for (index, Pending { gloss, glass, maps }) in pending.into_iter().enumerate() {
        gloss.into_iter().try_for_each(|factors| glossy::convert(scene, index, factors, &source.texels))?;
        let [specular, translucency, clear] = maps.map(|used| {
            let TextureUse { texture, uv_set, uv_transform } = used?;
            Some(TextureUse { texture: *slots.get(&texture)?, uv_set, uv_transform })
        });
        let material = &mut scene.materials[index];
        let mut pack = |color: Option<TextureUse>,
                        alpha: Option<TextureUse>,
                        [of_color, of_alpha]: [&str; 2]| {
            if color.zip(alpha).is_some_and(|(a, b)| (a.uv_set, a.uv_transform) != (b.uv_set, b.uv_transform))
            {
                warnings.push(format!(
                    "material '{}': its {of_alpha} is mapped as its {of_color} is",
                    material.name
                ));
            }
            packer.pack(&mut scene.textures, [color, alpha], &source.texels)
        };
        material.specular_texture =
            pack(material.specular_texture, specular, ["specularColorTexture", "specularTexture"])?;
        if translucency.is_some() {
            let names = ["metallicRoughnessTexture", "diffuseTransmissionTexture"];
            material.metallic_roughness_texture =
                pack(material.metallic_roughness_texture, translucency, names)?;
            material.has_translucency_map = true;
        }
        glass
            .into_iter()
            .try_for_each(|factor| glass::convert(scene, index, factor, clear, &source.texels))?;
    }
    packing::drop_unused(scene);
    Ok(())
}

fn number(value: &Value, default: f32) -> f32 {
    value.as_f64().map_or(default, |number| number as f32)
}

fn numbers<const N: usize>(value: &Value, default: f32) -> [f32; N] {
    std::array::from_fn(|index| number(&value[index], default))
}

/// What a clip needs to convert it again is added to `animated`.
fn convert_material(
    material: &json::Material,
    animated: &mut Vec<AnimatedMaterial>,
    warnings: &mut Vec<String>,
) -> Outcome<(Material<TextureKey>, Pending)> {
    // As plain JSON, every kind of texture reference and extension reads the same way.
    let fields = serde_json::to_value(material).map_err(|error| error.to_string())?;
    let (core, extensions) = (&fields["pbrMetallicRoughness"], &fields["extensions"]);
    let name = material.name.clone().unwrap_or_default();
    let mut texture = |info: &Value, srgb: bool| {
        let index = info["index"].as_u64()? as u32;
        let transform = &info["extensions"]["KHR_texture_transform"];
        let uv_set = transform["texCoord"].as_u64().or(info["texCoord"].as_u64()).unwrap_or(0);
        if uv_set > 1 {
            warnings.push(format!("material '{name}' uses UV set {uv_set}; set 0 is used in its place"));
        }
        let uv_transform = Affine2::from_scale_angle_translation(
            Vec2::from(numbers(&transform["scale"], 1.0)),
            -number(&transform["rotation"], 0.0),
            Vec2::from(numbers(&transform["offset"], 0.0)),
        );
        Some(TextureUse { texture: (index, srgb), uv_set: u32::from(uv_set == 1), uv_transform })
    };
    let share = |value: &Value, default: f32| number(value, default).clamp(0.0, 1.0);
    let rgba = |value: &Value| Vec4::from(numbers(value, 1.0)).clamp(Vec4::ZERO, Vec4::ONE);
    let specular = &extensions["KHR_materials_specular"];
    let coat = &extensions["KHR_materials_clearcoat"];
    let leaf = &extensions["KHR_materials_diffuse_transmission"];
    let transmission = &extensions["KHR_materials_transmission"];
    let ior = number(&extensions["KHR_materials_ior"]["ior"], 1.5).max(0.0);
    let emissive = Vec3::from(material.emissive_factor.0);
    let strength = number(&extensions["KHR_materials_emissive_strength"]["emissiveStrength"], 1.0);

    let mut converted = Material {
        transmittance: Vec3::ZERO,
        name: name.clone(),
        base_color: rgba(&core["baseColorFactor"]),
        metallic: share(&core["metallicFactor"], 1.0),
        roughness: share(&core["roughnessFactor"], 1.0),
        specular: share(&specular["specularFactor"], 1.0),
        specular_color: Vec3::from(numbers(&specular["specularColorFactor"], 1.0))
            * (5.0 * (ior - 1.0) / (ior + 1.0)).powi(2),
        translucency: share(&leaf["diffuseTransmissionFactor"], 0.0),
        coat: share(&coat["clearcoatFactor"], 0.0),
        coat_roughness: share(&coat["clearcoatRoughnessFactor"], 0.0),
        emissive_nits: emissive * strength,
        normal_scale: number(&fields["normalTexture"]["scale"], 1.0),
        coat_normal_scale: number(&coat["clearcoatNormalTexture"]["scale"], 1.0),
        alpha_mode: match material.alpha_mode {
            Checked::Valid(GltfAlpha::Mask) => AlphaMode::Mask(number(&fields["alphaCutoff"], 0.5).max(0.0)),
            Checked::Valid(GltfAlpha::Blend) => AlphaMode::Blend,
            _ => AlphaMode::Opaque,
        },
        double_sided: material.double_sided,
        unlit: extensions.get("KHR_materials_unlit").is_some(),
        base_color_texture: texture(&core["baseColorTexture"], true),
        metallic_roughness_texture: texture(&core["metallicRoughnessTexture"], false),
        normal_texture: texture(&fields["normalTexture"], false),
        emissive_texture: texture(&fields["emissiveTexture"], true),
        coat_texture: texture(&coat["clearcoatTexture"], false),
        coat_roughness_texture: texture(&coat["clearcoatRoughnessTexture"], false),
        coat_normal_texture: texture(&coat["clearcoatNormalTexture"], false),
        specular_texture: texture(&specular["specularColorTexture"], true),
        ..Material::default()
    };
    let maps = [
        texture(&specular["specularTexture"], true),
        texture(&leaf["diffuseTransmissionTexture"], false),
        texture(&transmission["transmissionTexture"], false),
    ];
    let mut own = AnimatedMaterial {
        index: animated.len(),
        base_color: Some(converted.base_color),
        emission: Emission::new(emissive, strength),
        glass: None,
    };
    let mut gloss = None;
    if let Some(glossy) = extensions.get("KHR_materials_pbrSpecularGlossiness") {
        let factors = rgba(&glossy["specularFactor"]).with_w(share(&glossy["glossinessFactor"], 1.0));
        (converted.base_color, own.base_color) = (rgba(&glossy["diffuseFactor"]), None);
        converted.base_color_texture = texture(&glossy["diffuseTexture"], true);
        converted.metallic_roughness_texture = texture(&glossy["specularGlossinessTexture"], true);
        (converted.metallic, converted.roughness) = (0.0, 1.0 - factors.w);
        gloss = converted.metallic_roughness_texture.map(|_| factors);
        if gloss.is_none() {
            converted.specular_color = factors.truncate() / 0.04;
        }
    }
    let has_own_color = Vec3::from(numbers(&leaf["diffuseTransmissionColorFactor"], 1.0))
        != converted.base_color.truncate()
        || leaf["diffuseTransmissionColorTexture"]["index"] != core["baseColorTexture"]["index"];
    if converted.translucency > 0.0 && has_own_color {
        warnings.push(format!(
            "material '{name}': its base colour is used in place of its diffuse transmission's colour"
        ));
    }
    let clear = share(&transmission["transmissionFactor"], 0.0);
    let varies = transmission.get("transmissionTexture").is_some()
        || (converted.metallic > 0.0 && converted.metallic_roughness_texture.is_some());
    let is_glass = clear > 0.0 && (varies || converted.metallic < 1.0);
    if is_glass {
        warnings.push(format!("material '{name}' is glass, and is blended, with no refraction or tint"));
    }
    if is_glass && varies {
        own.base_color = None;
    } else if is_glass {
        let Material { base_color, specular_color, .. } = converted;
        own.glass = Some(Glass { transmission: clear, base_color, specular_color });
        converted.make_clear(clear);
    }
    if converted.unlit {
        (converted.metallic, converted.specular, converted.emissive_nits) = (0.0, 0.0, Vec3::ZERO);
        own.emission.gain = 0.0;
    }
    animated.push(own);
    Ok((converted, Pending { gloss, glass: (is_glass && varies).then_some(clear), maps }))
}

fn load_texture(source: &Source, (index, srgb): TextureKey) -> Outcome<Texture> {
    let texture: &json::Texture = source.get(Index::new(index), "texture")?;
    let image = source.decode_image(texture.source)?;
    let name = texture.name.clone().unwrap_or_else(|| format!("texture {index}"));
    let mut loaded =
        Texture::new(name, image.dimensions().into(), bytemuck::cast_slice(&image).to_vec(), srgb);
    if let Some(sampler) = texture.sampler {
        let sampler = source.get(sampler, "sampler")?;
        loaded.nearest = matches!(sampler.mag_filter, Some(Checked::Valid(MagFilter::Nearest)));
        loaded.wrap = [&sampler.wrap_s, &sampler.wrap_t].map(|mode| match mode {
            Checked::Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
            Checked::Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
    }
    Ok(loaded)
}
