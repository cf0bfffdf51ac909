//! glTF materials, and the textures that they use.

use glam::{Affine2, Vec2, Vec3, Vec4};
use gltf::json;
use gltf::json::material::AlphaMode as GltfAlpha;
use gltf::json::validation::Checked;
use serde_json::Value;

use super::extensions::{self, number, numbers, share};
use super::packing::{self, Packer};
use super::textures::{self, TextureKey};
use super::{Outcome, Source, glossy};
use crate::animation::{AnimatedMaterial, Emission};
use crate::{AlphaMode, Material, Scene, TextureUse};

/// What of a material has to wait for its textures.
struct Pending {
    /// The factors of a specular-glossiness texture, which is left in the metallic-roughness slot.
    gloss: Option<Vec4>,
    /// The second texture of each of [`PAIRS`].
    maps: [Option<TextureUse<TextureKey>>; PAIRS.len()],
}

/// Two of a file's textures that are joined into one of a material's.
struct Pair {
    slot: fn(&mut Material) -> &mut Option<TextureUse>,
    first: &'static str,
    /// Its extension's name after "KHR_materials_", and its own.
    second: [&'static str; 2],
    channel: usize,
    srgb: bool,
}

const PAIRS: [Pair; 5] = [
    Pair {
        slot: |material| &mut material.specular_texture,
        first: "specularColorTexture",
        second: ["specular", "specularTexture"],
        channel: 3,
        srgb: true,
    },
    Pair {
        slot: |material| &mut material.metallic_roughness_texture,
        first: "metallicRoughnessTexture",
        second: ["diffuse_transmission", "diffuseTransmissionTexture"],
        channel: 3,
        srgb: false,
    },
    Pair {
        slot: |material| &mut material.transmission_texture,
        first: "transmissionTexture",
        second: ["volume", "thicknessTexture"],
        channel: 1,
        srgb: false,
    },
    Pair {
        slot: |material| &mut material.sheen_texture,
        first: "sheenColorTexture",
        second: ["sheen", "sheenRoughnessTexture"],
        channel: 3,
        srgb: true,
    },
    Pair {
        slot: |material| &mut material.iridescence_texture,
        first: "iridescenceTexture",
        second: ["iridescence", "iridescenceThicknessTexture"],
        channel: 1,
        srgb: false,
    },
];
/// Of these. Its channel is only read where it is given.
const TRANSLUCENCY_PAIR: usize = 1;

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
    let slots = textures::load(source, keys, &mut scene.textures, warnings)?;

    for mut material in materials {
        for used in material.textures_mut() {
            used.take_if(|used| !slots.contains_key(&used.texture));
        }
        scene.materials.push(material.map_textures(|key| slots[key]));
    }
    let mut packer = Packer::default();
    for (index, Pending { gloss, maps }) in pending.into_iter().enumerate() {
        gloss
            .into_iter()
            .try_for_each(|factors| glossy::convert(scene, index, factors, &source.files.memory))?;
        let maps = maps.map(|used| {
            let TextureUse { texture, uv_set, uv_transform } = used?;
            Some(TextureUse { texture: *slots.get(&texture)?, uv_set, uv_transform })
        });
        let material = &mut scene.materials[index];
        let mut warn = |name: &str, text: String| warnings.push(format!("material '{name}': {text}"));
        material.has_translucency_map = maps[TRANSLUCENCY_PAIR].is_some();
        for (at, (Pair { slot, first, second: [_, second], channel, .. }, map)) in
            PAIRS.into_iter().zip(maps).enumerate()
        {
            let own = *slot(material);
            if own.zip(map).is_some_and(|(a, b)| (a.uv_set, a.uv_transform) != (b.uv_set, b.uv_transform)) {
                warn(&material.name, format!("its {second} is mapped as its {first} is"));
            }
            if at != TRANSLUCENCY_PAIR || map.is_some() {
                *slot(material) =
                    packer.pack(&mut scene.textures, [own, map], channel, &source.files.memory)?;
            }
        }
        // The base colour's own needs no second lobe.
        let base = (Some(material.base_color.truncate()), material.base_color_texture);
        if material.translucency == 0.0
            || (material.translucency_color, material.translucency_color_texture) == base
        {
            (material.translucency_color, material.translucency_color_texture) = (None, None);
        }
        if material.iridescence_texture.is_some() && material.translucency_color_texture.take().is_some() {
            warn(
                &material.name,
                "its diffuseTransmissionColorTexture is ignored, as it has an iridescence texture".into(),
            );
        }
    }
    packing::drop_unused(scene);
    Ok(())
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
    let rgba = |value: &Value| Vec4::from(numbers(value, 1.0)).clamp(Vec4::ZERO, Vec4::ONE);
    let specular = &extensions["KHR_materials_specular"];
    let coat = &extensions["KHR_materials_clearcoat"];
    let leaf = &extensions["KHR_materials_diffuse_transmission"];
    let ior = number(&extensions["KHR_materials_ior"]["ior"], 1.5).max(0.0);
    let emissive = Vec3::from(material.emissive_factor.0);
    let strength = number(&extensions["KHR_materials_emissive_strength"]["emissiveStrength"], 1.0);

    let mut converted = Material {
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
        ior: if ior == 0.0 { 10.0 } else { ior.clamp(1.0, 10.0) },
        ..extensions::read(extensions, &mut texture)
    };
    let maps = PAIRS.map(|Pair { second: [extension, key], srgb, .. }| {
        texture(&extensions[format!("KHR_materials_{extension}")][key], srgb)
    });
    let mut own = AnimatedMaterial {
        index: animated.len(),
        base_color: Some(converted.base_color),
        emission: Emission::new(emissive, strength),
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
    if converted.unlit {
        (converted.metallic, converted.specular, converted.emissive_nits) = (0.0, 0.0, Vec3::ZERO);
        (converted.transmission, own.emission.gain) = (0.0, 0.0);
    }
    animated.push(own);
    Ok((converted, Pending { gloss, maps }))
}
