//! Textures on the device, with their mipmaps.

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{Device, Image, ImageDesc, SamplerDesc, vk};
use kajo_scene::{Texture, Wrap};

use super::cut_out::AlphaCounts;
use crate::Error;

#[derive(Clone)]
pub(super) struct DeviceTexture {
    pub(super) image: Image,
    pub(super) sampler: SamplerDesc,
    /// Linear.
    pub(super) mean: Vec3,
    pub(super) alphas: Arc<AlphaCounts>,
    pub(super) is_coverage: bool,
}

impl DeviceTexture {
    /// `is_coverage` is whether its alpha says where a surface is.
    pub(super) fn new(device: &Arc<Device>, texture: &Texture, is_coverage: bool) -> Result<Self, Error> {
        texture.validate()?;
        let mips = coarser_mips(texture, is_coverage);
        let levels: Vec<&[u8]> =
            [&texture.texels].into_iter().chain(&mips).map(|mip| mip.as_flattened()).collect();
        let format = if texture.srgb { vk::Format::R8G8B8A8_SRGB } else { vk::Format::R8G8B8A8_UNORM };
        let desc = ImageDesc::new(format, texture.size).mips(levels.len() as u32);
        let wrap = texture.wrap.map(|wrap| match wrap {
            Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
            Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
            _ => vk::SamplerAddressMode::REPEAT,
        });
        let (coarsest, decode) = (mips.last().unwrap_or(&texture.texels)[0], decoding(texture));
        Ok(Self {
            image: Image::with_data(device, &format!("texture {}", texture.name), desc, &levels)?,
            alphas: Arc::new(AlphaCounts::new(texture)),
            sampler: SamplerDesc { wrap, nearest: texture.nearest },
            mean: Vec3::from([0, 1, 2].map(|channel| decode[usize::from(coarsest[channel])])),
            is_coverage,
        })
    }
}

/// The linear value of each byte.
fn decoding(texture: &Texture) -> [f32; 256] {
    if texture.srgb { Texture::srgb_to_linear() } else { std::array::from_fn(|code| code as f32 / 255.0) }
}

/// Every mip but the first, box-filtered in linear light. Colours are weighted by coverage, as what an artist
/// left between the leaves would else tint them from afar.
fn coarser_mips(texture: &Texture, is_coverage: bool) -> Vec<Vec<[u8; 4]>> {
    let decode = decoding(texture);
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
