//! Turns a specular-glossiness material's textures into base colour and metallic-roughness ones.

use glam::{Vec3, Vec4};

use super::Outcome;
use super::packing::stretched;
use crate::import::limits::Allowance;
use crate::{Scene, Texture, TextureUse};

const NON_METAL: f32 = 0.04;

/// The base colour and metalness that reflect as this diffuse and specular colour do.
fn as_metal(diffuse: Vec3, specular: Vec3) -> (Vec3, f32) {
    let diffuse = diffuse * (1.0 - specular.max_element()) / (1.0 - NON_METAL);
    // diffuse = base (1 - m), and specular = 0.04 (1 - m) + base m, for the largest channels.
    let (d, s) = (diffuse.max_element(), specular.max_element().max(NON_METAL));
    let half_b = 0.5 * (d + s) - NON_METAL;
    let metallic =
        (((half_b * half_b + NON_METAL * (s - NON_METAL)).sqrt() - half_b) / NON_METAL).clamp(0.0, 1.0);
    ((diffuse + (specular - NON_METAL * (1.0 - metallic)).max(Vec3::ZERO)).min(Vec3::ONE), metallic)
}

/// The material's metallic-roughness slot holds its specular-glossiness texture, and `factors` multiply that.
/// Both textures are taken to lie alike on the mesh.
pub(super) fn convert(scene: &mut Scene, index: usize, factors: Vec4, allowed: &Allowance) -> Outcome<()> {
    let material = &scene.materials[index];
    let Some(glossy) = material.metallic_roughness_texture else { return Ok(()) };
    let (specular, diffuse) = (
        &scene.textures[glossy.texture],
        material.base_color_texture.map(|used| &scene.textures[used.texture]),
    );
    let size = [0, 1].map(|axis| diffuse.map_or(0, |diffuse| diffuse.size[axis]).max(specular.size[axis]));
    allowed.take(8 * size[0] as usize, size[1] as usize)?;
    let linear = Texture::srgb_to_linear();
    let read = |texture: &Texture, place: u32| {
        let [red, green, blue, alpha] = stretched(texture, size, place);
        Vec3::from([red, green, blue].map(|code| linear[usize::from(code)])).extend(f32::from(alpha) / 255.0)
    };
    let texels = |place: u32| {
        let (color, gloss) =
            (diffuse.map_or(Vec4::ONE, |diffuse| read(diffuse, place)), read(specular, place) * factors);
        let (base, metallic) = as_metal((color * material.base_color).truncate(), gloss.truncate());
        let [red, green, blue] =
            base.to_array().map(|part| linear.partition_point(|&level| level < 0.996 * part).min(255) as u8);
        let code = |share: f32| (share * 255.0).round() as u8;
        ([red, green, blue, code(color.w)], [0, code(1.0 - gloss.w), code(metallic), 255])
    };
    let (colors, finishes) = (0..size[0] * size[1]).map(texels).unzip();
    let made = [(colors, true), (finishes, false)].map(|(texels, srgb)| Texture {
        wrap: specular.wrap,
        ..Texture::new(&specular.name, size, texels, srgb)
    });

    let (first, material) = (scene.textures.len(), &mut scene.materials[index]);
    material.base_color_texture =
        Some(TextureUse { texture: first, ..material.base_color_texture.unwrap_or(glossy) });
    material.metallic_roughness_texture = Some(TextureUse { texture: first + 1, ..glossy });
    (material.base_color, material.specular_color) = (Vec3::ONE.extend(material.base_color.w), Vec3::ONE);
    (material.metallic, material.roughness) = (1.0, 1.0);
    scene.textures.extend(made);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_undoes_the_way_from_metalness_to_specular_colour() {
        for (base, metallic) in
            [(Vec3::new(0.8, 0.3, 0.1), 0.0), (Vec3::new(1.0, 0.7, 0.3), 1.0), (Vec3::splat(0.6), 0.4)]
        {
            let specular = Vec3::splat(NON_METAL).lerp(base, metallic);
            let diffuse =
                base * (1.0 - metallic) * (1.0 - NON_METAL) / (1.0 - specular.max_element()).max(1e-6);
            let (found, found_metallic) = as_metal(diffuse, specular);
            assert!(
                found.abs_diff_eq(base, 1e-4) && (found_metallic - metallic).abs() < 1e-4,
                "{found} {found_metallic}"
            );
        }
    }
}
