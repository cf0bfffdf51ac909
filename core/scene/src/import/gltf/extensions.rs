//! The material extensions that add a lobe or a volume to the core model.

use glam::Vec3;
use serde_json::Value;

use crate::{Material, TextureUse};

pub(super) fn number(value: &Value, default: f32) -> f32 {
    value.as_f64().map_or(default, |number| number as f32)
}

pub(super) fn numbers<const N: usize>(value: &Value, default: f32) -> [f32; N] {
    std::array::from_fn(|index| number(&value[index], default))
}

pub(super) fn share(value: &Value, default: f32) -> f32 {
    number(value, default).clamp(0.0, 1.0)
}

/// A default material with these. `texture` reads a reference, as sRGB or not.
pub(super) fn read<T>(
    extensions: &Value,
    mut texture: impl FnMut(&Value, bool) -> Option<TextureUse<T>>,
) -> Material<T> {
    let [leaf, glass, volume, sheen, anisotropy, film] =
        ["diffuse_transmission", "transmission", "volume", "sheen", "anisotropy", "iridescence"]
            .map(|name| &extensions[format!("KHR_materials_{name}")]);
    let color = |value: &Value, default| Vec3::from(numbers(value, default)).clamp(Vec3::ZERO, Vec3::ONE);
    // Some exporters write a distance of 0 for none.
    let attenuation_m = Some(number(&volume["attenuationDistance"], 0.0)).filter(|&m| m > 0.0);
    let optical_depth = color(&volume["attenuationColor"], 1.0).map(|left| left.max(1e-6).recip().ln());
    let film_nm = |key: &str, default| number(&film[key], default).clamp(0.0, 1e6);
    Material {
        translucency_color: leaf.is_object().then(|| color(&leaf["diffuseTransmissionColorFactor"], 1.0)),
        translucency_color_texture: texture(&leaf["diffuseTransmissionColorTexture"], true),
        transmission: share(&glass["transmissionFactor"], 0.0),
        transmission_texture: texture(&glass["transmissionTexture"], false),
        thickness: number(&volume["thicknessFactor"], 0.0).clamp(0.0, 1e9),
        absorption_per_m: attenuation_m.map_or(Vec3::ZERO, |m| optical_depth / m.max(1e-9)),
        sheen_color: color(&sheen["sheenColorFactor"], 0.0),
        sheen_roughness: share(&sheen["sheenRoughnessFactor"], 0.0),
        sheen_texture: texture(&sheen["sheenColorTexture"], true),
        anisotropy: share(&anisotropy["anisotropyStrength"], 0.0),
        anisotropy_rotation_rad: number(&anisotropy["anisotropyRotation"], 0.0),
        anisotropy_texture: texture(&anisotropy["anisotropyTexture"], false),
        iridescence: share(&film["iridescenceFactor"], 0.0),
        iridescence_ior: number(&film["iridescenceIor"], 1.3).clamp(1.0, 10.0),
        iridescence_thickness_nm: [
            film_nm("iridescenceThicknessMinimum", 100.0),
            film_nm("iridescenceThicknessMaximum", 400.0),
        ],
        iridescence_texture: texture(&film["iridescenceTexture"], false),
        ..Material::default()
    }
}
