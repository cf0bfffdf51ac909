use crate::error::require;
use crate::{CompressedTexture, SceneError};

/// What a texture coordinate outside 0..1 reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum Wrap {
    /// The picture tiles.
    #[default]
    Repeat,
    /// The picture tiles, and every other tile is flipped.
    Mirror,
    /// The edge texel.
    Clamp,
}

/// An 8-bit RGBA picture, and how it is sampled. The renderer makes its mipmaps.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct Texture {
    /// Shown in errors and GPU captures.
    pub name: String,
    /// Width and height in texels.
    pub size: [u32; 2],
    /// Rows from the top.
    pub texels: Vec<[u8; 4]>,
    /// Whether RGB is sRGB-encoded, as colours are. Alpha is always linear.
    pub srgb: bool,
    /// Wrapping in U and in V.
    pub wrap: [Wrap; 2],
    /// Magnify without filtering.
    pub nearest: bool,
    /// The same picture in blocks, which the renderer keeps in place of the texels if its device can sample them. A KTX2
    /// image with mips is imported with one, so clear it after a change to the texels.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub compressed: Option<CompressedTexture>,
}

impl Texture {
    /// A repeating, filtered texture.
    pub fn new(name: impl Into<String>, size: [u32; 2], texels: Vec<[u8; 4]>, srgb: bool) -> Self {
        Self { name: name.into(), size, texels, srgb, ..Self::default() }
    }

    /// The light that each sRGB code stands for.
    #[doc(hidden)]
    pub fn srgb_to_linear() -> [f32; 256] {
        std::array::from_fn(|code| match code as f32 / 255.0 {
            dark if dark <= 0.04045 => dark / 12.92,
            bright => ((bright + 0.055) / 1.055).powf(2.4),
        })
    }

    /// The sRGB value of some light, both from 0 to 1.
    #[doc(hidden)]
    pub fn linear_to_srgb(light: f32) -> f32 {
        if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
    }

    /// Checks that the texels fill the size.
    pub fn validate(&self) -> Result<(), SceneError> {
        let [width, height] = self.size;
        require(
            width > 0 && height > 0 && u64::from(width) * u64::from(height) == self.texels.len() as u64,
            || format!("texture '{}' is {width}x{height}, but has {} texels", self.name, self.texels.len()),
        )
    }
}
