//! Making a texture's mipmaps.

use kajo_scene::Texture;

/// The linear value of each byte.
pub(super) fn decoding(is_srgb: bool) -> [f32; 256] {
    if is_srgb { Texture::srgb_to_linear() } else { std::array::from_fn(|code| code as f32 / 255.0) }
}

/// Every mip but the first, box-filtered in linear light. Colours are weighted by coverage, as what an artist
/// left between the leaves would else tint them from afar.
pub(super) fn coarser_mips(texture: &Texture, is_coverage: bool) -> Vec<Vec<[u8; 4]>> {
    let decode = decoding(texture.srgb);
    let midpoints: [f32; 255] = std::array::from_fn(|byte| 0.5 * (decode[byte] + decode[byte + 1]));
    let encode = |linear: f32| midpoints.partition_point(|&midpoint| midpoint < linear) as u8;

    let mut mips: Vec<Vec<[u8; 4]>> = Vec::new();
    let [mut width, mut height] = texture.size.map(|length| length as usize);
    while width > 1 || height > 1 {
        let finer = mips.last().unwrap_or(&texture.texels);
        let (new_width, new_height) = ((width / 2).max(1), (height / 2).max(1));
        let mean = |index: usize| {
            let (x, y) = (index % new_width, index / new_width);
            let (mut color, mut weights, mut alpha, mut count) = ([0.0; 3], 0.0, 0, 0);
            for row in y * height / new_height..(y + 1) * height / new_height {
                for texel in &finer[row * width..][x * width / new_width..(x + 1) * width / new_width] {
                    let weight = if is_coverage { f32::from(texel[3]) + 1e-3 } else { 1.0 };
                    color = std::array::from_fn(|channel| {
                        color[channel] + weight * decode[usize::from(texel[channel])]
                    });
                    weights += weight;
                    alpha += u32::from(texel[3]);
                    count += 1;
                }
            }
            let [red, green, blue] = color.map(|sum| encode(sum / weights));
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

    #[test]
    fn mips_average_light_not_its_encoding() {
        let texels = vec![[0, 0, 0, 0], [255; 4]];
        assert_eq!(
            coarser_mips(&Texture::new("", [2, 1], texels.clone(), true), false),
            [[[188, 188, 188, 128]]]
        );
        assert!(coarser_mips(&Texture::new("", [1, 2], texels, false), false)[0][0][0].abs_diff(128) <= 1);
    }

    #[test]
    fn what_is_cut_out_does_not_tint_the_rest() {
        let texels = vec![[255, 255, 255, 0], [20, 90, 10, 255]];
        assert_eq!(coarser_mips(&Texture::new("", [2, 1], texels, true), true), [[[20, 90, 10, 128]]]);
    }

    #[test]
    fn an_odd_size_loses_no_texel() {
        let mut texels = vec![[0; 4]; 9];
        texels[8] = [90; 4];
        assert_eq!(coarser_mips(&Texture::new("", [3, 3], texels, false), false), [[[10; 4]]]);
    }
}
