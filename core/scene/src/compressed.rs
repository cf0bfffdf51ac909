//! Block-compressed textures, as engines ship them.

use crate::error::require;
use crate::{SceneError, Texture, Wrap};

/// How a [`CompressedTexture`] stores each 4x4 block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlockFormat {
    /// RGB in 8 bytes.
    Bc1,
    /// The same, with one bit of alpha.
    Bc1Alpha,
    /// RGB, and four bits of alpha.
    Bc2,
    /// RGB, and interpolated alpha.
    Bc3,
    /// One channel in 8 bytes, which is read as grey.
    Bc4,
    /// Red and green. In a normal map, Z is made from those.
    Bc5,
    /// RGB as unsigned half floats.
    Bc6h,
    /// RGB as signed half floats.
    Bc6hSigned,
    /// RGBA.
    Bc7,
}

/// A picture in one of the BC formats, with its own mips. It stays compressed on the GPU.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "BCn", alias = "DXT", alias = "S3TC")]
pub struct CompressedTexture {
    /// Shown in errors and GPU captures.
    pub name: String,
    /// Of the first mip, in texels.
    pub size: [u32; 2],
    /// Of the blocks.
    pub format: BlockFormat,
    /// The blocks of each, in rows from the top, from the largest mip down. The chain may end early.
    pub mips: Vec<Vec<u8>>,
    /// Whether RGB is sRGB-encoded. BC4, BC5 and BC6H cannot be.
    pub srgb: bool,
    /// Wrapping in U and in V.
    pub wrap: [Wrap; 2],
    /// Magnify without filtering.
    pub nearest: bool,
}

impl BlockFormat {
    /// The size of one block.
    pub fn block_bytes(self) -> usize {
        if matches!(self, Self::Bc1 | Self::Bc1Alpha | Self::Bc4) { 8 } else { 16 }
    }

    /// The size of a mip of a picture.
    pub fn mip_bytes(self, size: [u32; 2], mip: u32) -> u64 {
        let blocks = size.map(|side| u64::from(side.checked_shr(mip).unwrap_or(0).max(1).div_ceil(4)));
        (blocks[0] * blocks[1]).saturating_mul(self.block_bytes() as u64)
    }

    /// A block's rows, as a shader reads them. BC6H is clamped to 0 to 1.
    #[doc(hidden)]
    pub fn decode(self, block: &[u8]) -> [[u8; 4]; 16] {
        let (mut bytes, mut floats) = ([0; 64], [0.0; 48]);
        match self {
            Self::Bc1 | Self::Bc1Alpha => bcdec_rs::bc1(block, &mut bytes, 16),
            Self::Bc2 => bcdec_rs::bc2(block, &mut bytes, 16),
            Self::Bc3 => bcdec_rs::bc3(block, &mut bytes, 16),
            Self::Bc4 => bcdec_rs::bc4(block, &mut bytes, 4, false),
            Self::Bc5 => bcdec_rs::bc5(block, &mut bytes, 8, false),
            Self::Bc6h | Self::Bc6hSigned => {
                bcdec_rs::bc6h_float(block, &mut floats, 12, self == Self::Bc6hSigned)
            }
            Self::Bc7 => bcdec_rs::bc7(block, &mut bytes, 16),
        }
        std::array::from_fn(|at| match self {
            Self::Bc1 => [bytes[4 * at], bytes[4 * at + 1], bytes[4 * at + 2], 255],
            Self::Bc4 => [bytes[at], bytes[at], bytes[at], 255],
            Self::Bc5 => [bytes[2 * at], bytes[2 * at + 1], 0, 255],
            Self::Bc6h | Self::Bc6hSigned => {
                [floats[3 * at], floats[3 * at + 1], floats[3 * at + 2], 1.0].map(|x| (255.0 * x + 0.5) as u8)
            }
            _ => std::array::from_fn(|channel| bytes[4 * at + channel]),
        })
    }
}

impl CompressedTexture {
    /// A repeating, filtered texture.
    pub fn new(
        name: impl Into<String>,
        size: [u32; 2],
        format: BlockFormat,
        mips: Vec<Vec<u8>>,
        srgb: bool,
    ) -> Self {
        Self { name: name.into(), size, format, mips, srgb, wrap: Default::default(), nearest: false }
    }

    /// Checks that the blocks fill each mip.
    pub fn validate(&self) -> Result<(), SceneError> {
        use BlockFormat::*;
        let (Self { name, size: [width, height], format, .. }, count) = (self, self.mips.len());
        require(
            *width > 0 && *height > 0 && (1..=width.max(height).ilog2() as usize + 1).contains(&count),
            || format!("texture '{name}' is {width}x{height}, and cannot have {count} mips"),
        )?;
        require(!self.srgb || matches!(format, Bc1 | Bc1Alpha | Bc2 | Bc3 | Bc7), || {
            format!("texture '{name}' is {format:?}, which cannot be sRGB")
        })?;
        (0..).zip(&self.mips).try_for_each(|(mip, blocks)| {
            let (given, needed) = (blocks.len() as u64, format.mip_bytes(self.size, mip));
            require(given == needed, || {
                format!("mip {mip} of texture '{name}' has {given} bytes, not {needed}")
            })
        })
    }

    /// One of its mips as 8-bit RGBA, as a bake needs it.
    pub fn decode(&self, mip: usize) -> Result<Texture, SceneError> {
        self.validate()?;
        require(mip < self.mips.len(), || format!("texture '{}' has no mip {mip}", self.name))?;
        let size = self.size.map(|side| (side >> mip).max(1));
        let [width, height] = size.map(|side| side as usize);
        let mut texels = vec![[0; 4]; width * height];
        for (index, block) in self.mips[mip].chunks_exact(self.format.block_bytes()).enumerate() {
            let (left, top) = (4 * (index % width.div_ceil(4)), 4 * (index / width.div_ceil(4)));
            let (decoded, across) = (self.format.decode(block), (width - left).min(4));
            for (y, row) in (top..height).zip(decoded.chunks_exact(4)) {
                texels[y * width + left..][..across].copy_from_slice(&row[..across]);
            }
        }
        Ok(Texture {
            wrap: self.wrap,
            nearest: self.nearest,
            ..Texture::new(&self.name, size, texels, self.srgb)
        })
    }
}
