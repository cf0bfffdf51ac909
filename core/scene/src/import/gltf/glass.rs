//! Makes a material that is glass only in parts clear texel by texel, as [`Material::make_clear`] does a whole one.

use glam::{Vec3, Vec4};

use super::Outcome;
use super::packing::stretched;
use crate::import::limits::Allowance;
use crate::material::GLASS_REFLECTANCE;
use crate::{AlphaMode, Material, Scene, Texture, TextureUse};

/// The red of `map` multiplies `transmission`. All textures are taken to lie alike on the mesh.
pub(super) fn convert(
    scene: &mut Scene,
    index: usize,
    transmission: f32,
    map: Option<TextureUse>,
    allowed: &Allowance,
) -> Outcome<()> {
    let material = &scene.materials[index];
    let uses =
        [material.base_color_texture, map, material.metallic_roughness_texture, material.specular_texture];
    let Some(&first) = uses.iter().flatten().next() else {
        scene.materials[index].make_clear(transmission);
        return Ok(());
    };
    let parts = uses.map(|used| Some(&scene.textures[used?.texture]));
    let size = [0, 1].map(|axis| parts.iter().flatten().map(|part| part.size[axis]).fold(1, u32::max));
    allowed.take(2 * size[0] as usize, size[1] as usize)?;
    let linear = Texture::srgb_to_linear();
    let read = |part: &Texture, place: u32| {
        let codes = stretched(part, size, place);
        let plain = Vec4::from(codes.map(f32::from)) / 255.0;
        if part.srgb {
            Vec4::from(codes.map(|code| linear[usize::from(code)])).with_w(plain.w)
        } else {
            plain
        }
    };
    let encode = |color: Vec4| {
        let [red, green, blue, _] =
            color.to_array().map(|part| linear.partition_point(|&level| level < 0.996 * part).min(255) as u8);
        [red, green, blue, (color.w * 255.0).round() as u8]
    };
    let texels = |place: u32| {
        let [color, clear, finish, specular] =
            parts.map(|part| part.map_or(Vec4::ONE, |part| read(part, place)));
        let color = color * material.base_color;
        let alpha = match material.alpha_mode {
            AlphaMode::Opaque => 1.0,
            AlphaMode::Mask(cutoff) => f32::from(color.w >= cutoff),
            AlphaMode::Blend => color.w,
        };
        let mut texel = Material::<usize> {
            base_color: color.with_w(alpha),
            metallic: material.metallic * finish.z,
            specular_color: specular.truncate() * GLASS_REFLECTANCE,
            ..Material::default()
        };
        texel.make_clear(transmission * clear.x);
        (encode(texel.base_color), encode(texel.specular_color.min(Vec3::ONE).extend(specular.w)))
    };
    let (colors, speculars) = (0..size[0] * size[1]).map(texels).unzip();
    let &Texture { ref name, wrap, nearest, .. } = &scene.textures[first.texture];
    let made =
        [colors, speculars].map(|texels| Texture { wrap, nearest, ..Texture::new(name, size, texels, true) });

    let (next, material) = (scene.textures.len(), &mut scene.materials[index]);
    [material.base_color_texture, material.specular_texture] =
        [next, next + 1].map(|texture| Some(TextureUse { texture, ..first }));
    (material.base_color, material.alpha_mode) = (Vec4::ONE, AlphaMode::Blend);
    material.specular_color /= GLASS_REFLECTANCE;
    scene.textures.extend(made);
    Ok(())
}
