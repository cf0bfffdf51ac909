//! Textures on the device: plain, block-compressed, or the host's own.

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{Device, HostTexture, Image, ImageDesc, Purpose, SamplerDesc, vk};
use kajo_scene::{BlockFormat, CompressedTexture, Texture, Wrap};

use super::cut_out::AlphaCounts;
use super::mips::{Content, decoding, mips_of};
use crate::Error;
use crate::error::require;

/// A compressed texture's mean colour and its alphas are taken from at most this many blocks.
const SAMPLED_BLOCKS: usize = 4096;

/// A texture whose image stays the host's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LentTexture {
    /// The image, with its mips.
    pub image: HostTexture,
    /// Wrapping in U and in V. Default repeat.
    pub wrap: [Wrap; 2],
    /// Magnify without filtering. Default false.
    pub nearest: bool,
    /// Its mean linear colour, 0 to 1, which is all that the GI knows of it.
    pub mean: Vec3,
}

impl LentTexture {
    /// A repeating, filtered texture.
    pub fn new(image: HostTexture, mean: Vec3) -> Self {
        Self { image, wrap: Default::default(), nearest: false, mean }
    }
}

#[derive(Clone)]
pub(super) struct DeviceTexture {
    pub(super) image: Image,
    pub(super) sampler: SamplerDesc,
    /// Linear.
    pub(super) mean: Vec3,
    pub(super) alphas: Arc<AlphaCounts>,
    pub(super) content: Content,
    /// Whether it has only red and green.
    pub(super) lacks_blue: bool,
}

fn sampler(wrap: [Wrap; 2], nearest: bool) -> SamplerDesc {
    let wrap = wrap.map(|wrap| match wrap {
        Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
        Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
        _ => vk::SamplerAddressMode::REPEAT,
    });
    SamplerDesc { wrap, nearest }
}

fn upload(device: &Arc<Device>, name: &str, desc: ImageDesc, mips: &[&[u8]]) -> Result<Image, Error> {
    let image =
        Image::with_data(device, &format!("texture {name}"), desc.mips(mips.len() as u32).read_only(), mips)?;
    Ok(image.counted_as(Purpose::Textures))
}

fn plain_desc(size: [u32; 2], is_srgb: bool) -> ImageDesc {
    ImageDesc::new(if is_srgb { vk::Format::R8G8B8A8_SRGB } else { vk::Format::R8G8B8A8_UNORM }, size)
}

/// `None` if the device cannot sample it.
pub(super) fn compressed_desc(device: &Device, texture: &CompressedTexture) -> Option<ImageDesc> {
    use vk::Format as F;
    let formats = match texture.format {
        BlockFormat::Bc1 => [F::BC1_RGB_UNORM_BLOCK, F::BC1_RGB_SRGB_BLOCK],
        BlockFormat::Bc1Alpha => [F::BC1_RGBA_UNORM_BLOCK, F::BC1_RGBA_SRGB_BLOCK],
        BlockFormat::Bc2 => [F::BC2_UNORM_BLOCK, F::BC2_SRGB_BLOCK],
        BlockFormat::Bc3 => [F::BC3_UNORM_BLOCK, F::BC3_SRGB_BLOCK],
        BlockFormat::Bc4 => [F::BC4_UNORM_BLOCK; 2],
        BlockFormat::Bc5 => [F::BC5_UNORM_BLOCK; 2],
        BlockFormat::Bc6h => [F::BC6H_UFLOAT_BLOCK; 2],
        BlockFormat::Bc6hSigned => [F::BC6H_SFLOAT_BLOCK; 2],
        BlockFormat::Bc7 => [F::BC7_UNORM_BLOCK, F::BC7_SRGB_BLOCK],
        _ => return None,
    };
    let desc = ImageDesc::new(formats[usize::from(texture.srgb)], texture.size);
    Image::can_be_sampled(device, desc).then_some(desc)
}

fn mean_of(texels: &[[u8; 4]], is_srgb: bool) -> Vec3 {
    let decode = decoding(is_srgb);
    let linear = |texel: &[u8; 4]| Vec3::from([0, 1, 2].map(|channel| decode[usize::from(texel[channel])]));
    texels.iter().map(linear).sum::<Vec3>() / texels.len() as f32
}

impl DeviceTexture {
    pub(super) fn new(device: &Arc<Device>, texture: &Texture, content: Content) -> Result<Self, Error> {
        texture.validate()?;
        let sampler = sampler(texture.wrap, texture.nearest);
        if let Some(compressed) =
            texture.compressed.as_ref().filter(|one| compressed_desc(device, one).is_some())
        {
            return Ok(Self { sampler, content, ..Self::compressed(device, compressed)? });
        }
        let mips = mips_of(texture, content);
        let levels = Vec::from_iter(mips.iter().map(|mip| mip.as_flattened()));
        Ok(Self {
            image: upload(device, &texture.name, plain_desc(texture.size, texture.srgb), &levels)?,
            alphas: Arc::new(AlphaCounts::new(&texture.texels)),
            sampler,
            mean: mean_of(&mips[mips.len() - 1], texture.srgb),
            content,
            lacks_blue: false,
        })
    }

    /// On a device without its format, its mips are decoded.
    pub(super) fn compressed(device: &Arc<Device>, texture: &CompressedTexture) -> Result<Self, Error> {
        texture.validate()?;
        let CompressedTexture { name, format, mips, .. } = texture;
        let image = match compressed_desc(device, texture) {
            Some(desc) => upload(device, name, desc, &Vec::from_iter(mips.iter().map(Vec::as_slice)))?,
            None => {
                let decoded =
                    (0..mips.len()).map(|mip| texture.decode(mip)).collect::<Result<Vec<_>, _>>()?;
                let levels = Vec::from_iter(decoded.iter().map(|mip| mip.texels.as_flattened()));
                upload(device, name, plain_desc(texture.size, texture.srgb), &levels)?
            }
        };
        let blocks = mips[0].chunks_exact(format.block_bytes());
        // An odd step, so that the samples do not keep to a few columns.
        let step = (blocks.len() / SAMPLED_BLOCKS) | 1;
        let texels = Vec::from_iter(blocks.step_by(step).flat_map(|block| format.decode(block)));
        Ok(Self {
            image,
            sampler: sampler(texture.wrap, texture.nearest),
            mean: mean_of(&texels, texture.srgb),
            alphas: Arc::new(AlphaCounts::new(&texels)),
            lacks_blue: *format == BlockFormat::Bc5,
            content: Content::Plain,
        })
    }

    pub(super) fn lent(device: &Arc<Device>, texture: &LentTexture) -> Result<Self, Error> {
        let &LentTexture { ref image, wrap, nearest, mean } = texture;
        require(mean == mean.clamp(Vec3::ZERO, Vec3::ONE), || {
            format!("a texture's mean is {mean}, not 0 to 1")
        })?;
        let image = Image::lent(device, image)?;
        Ok(Self {
            lacks_blue: matches!(
                image.desc().format,
                vk::Format::BC5_UNORM_BLOCK | vk::Format::R8G8_UNORM | vk::Format::R16G16_UNORM
            ),
            image,
            sampler: sampler(wrap, nearest),
            mean,
            // Its alphas are unknown, so holes are taken to be 0 and the rest 1.
            alphas: Arc::new(AlphaCounts::new(&[[0; 4], [255; 4]])),
            content: Content::Plain,
        })
    }
}
