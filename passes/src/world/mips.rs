//! Making a texture's mipmaps.

use std::borrow::Cow;

use glam::Vec3;
use kajo_scene::Texture;

/// The linear value of each byte.
pub(super) fn decoding(is_srgb: bool) -> [f32; 256] {
    if is_srgb { Texture::srgb_to_linear() } else { std::array::from_fn(|code| code as f32 / 255.0) }
}

/// What a texture holds, where that changes how it is filtered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Plain,
    /// Colours are weighted by alpha, as what an artist left between the leaves would else tint them from afar.
    Coverage,
    /// The finest mip is made of unit vectors, as the shader takes any shortfall for roughness.
    Normals,
    /// Roughness is weighted by reflectance, as the gloss of metal threads in a cloth is the threads' own.
    MetallicRoughness,
}

/// A non-metal's reflectance, over all angles, in 255ths of a metal's.
const NON_METAL_WEIGHT: f32 = 25.0;

impl Content {
    /// A texel's weight in each colour channel.
    fn weights(self, texel: &[u8; 4]) -> Vec3 {
        match self {
            Self::Plain | Self::Normals => Vec3::ONE,
            Self::Coverage => Vec3::splat(f32::from(texel[3]) + 1e-3),
            Self::MetallicRoughness => Vec3::ONE.with_y(f32::from(texel[2]) + NON_METAL_WEIGHT),
        }
    }
}

fn unit_normal(&[x, y, z, alpha]: &[u8; 4]) -> [u8; 4] {
    let normal = (Vec3::from([x, y, z].map(f32::from)) - 127.5).normalize_or(Vec3::Z);
    let [x, y, z] = (normal * 127.5 + 128.0).to_array().map(|part| part as u8);
    [x, y, z, alpha]
}

/// Every mip, from the finest, box-filtered in linear light.
pub(super) fn mips_of(texture: &Texture, content: Content) -> Vec<Cow<'_, [[u8; 4]]>> {
    let decode = decoding(texture.srgb);
    let midpoints: [f32; 255] = std::array::from_fn(|byte| 0.5 * (decode[byte] + decode[byte + 1]));
    let encode = |linear: f32| midpoints.partition_point(|&midpoint| midpoint < linear) as u8;

    let mut mips = vec![match content == Content::Normals && !texture.srgb {
        true => texture.texels.iter().map(unit_normal).collect(),
        false => Cow::from(&texture.texels),
    }];
    let [mut width, mut height] = texture.size.map(|length| length as usize);
    while width > 1 || height > 1 {
        let finer = &mips[mips.len() - 1];
        let (new_width, new_height) = ((width / 2).max(1), (height / 2).max(1));
        let mean = |index: usize| {
            let (x, y) = (index % new_width, index / new_width);
            let (mut color, mut weights, mut alpha, mut count) = (Vec3::ZERO, Vec3::ZERO, 0, 0);
            for row in y * height / new_height..(y + 1) * height / new_height {
                for texel in &finer[row * width..][x * width / new_width..(x + 1) * width / new_width] {
                    let weight = content.weights(texel);
                    color +=
                        weight * Vec3::from([0, 1, 2].map(|channel| decode[usize::from(texel[channel])]));
                    weights += weight;
                    alpha += u32::from(texel[3]);
                    count += 1;
                }
            }
            let [red, green, blue] = (color / weights).to_array().map(encode);
            [red, green, blue, ((alpha + count / 2) / count) as u8]
        };
        mips.push((0..new_width * new_height).map(mean).collect());
        (width, height) = (new_width, new_height);
    }
    mips
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coarsest(size: [u32; 2], texels: &[[u8; 4]], is_srgb: bool, content: Content) -> [u8; 4] {
        mips_of(&Texture::new("", size, texels.to_vec(), is_srgb), content).last().unwrap()[0]
    }

    #[test]
    fn mips_average_light_not_its_encoding() {
        let texels = [[0, 0, 0, 0], [255; 4]];
        assert_eq!(coarsest([2, 1], &texels, true, Content::Plain), [188, 188, 188, 128]);
        assert!(coarsest([1, 2], &texels, false, Content::Plain)[0].abs_diff(128) <= 1);
    }

    #[test]
    fn what_is_cut_out_does_not_tint_the_rest() {
        let texels = [[255, 255, 255, 0], [20, 90, 10, 255]];
        assert_eq!(coarsest([2, 1], &texels, true, Content::Coverage), [20, 90, 10, 128]);
    }

    #[test]
    fn an_odd_size_loses_no_texel() {
        let mut texels = [[0; 4]; 9];
        texels[8] = [90; 4];
        assert_eq!(coarsest([3, 3], &texels, false, Content::Plain), [10; 4]);
    }

    #[test]
    fn only_normals_that_differ_make_a_short_mean() {
        let length = |texels: &[[u8; 4]]| {
            let [x, y, z, _] = coarsest([2, 1], texels, false, Content::Normals);
            (Vec3::from([x, y, z].map(f32::from)) / 127.5 - 1.0).length()
        };
        assert!((length(&[[150, 128, 240, 255]; 2]) - 1.0).abs() < 0.005);
        assert!((length(&[[204, 128, 229, 255], [51, 128, 229, 255]]) - 0.8).abs() < 0.01);
    }

    #[test]
    fn metal_threads_keep_their_gloss_in_a_rough_cloth() {
        let [_, roughness, metallic, _] =
            coarsest([2, 1], &[[255, 50, 255, 255], [255, 250, 0, 255]], false, Content::MetallicRoughness);
        assert!((50..70).contains(&roughness) && metallic.abs_diff(128) <= 1, "{roughness}, {metallic}");
    }
}
