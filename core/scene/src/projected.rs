//! A picture that a light throws.

use glam::{Vec2, Vec3};

use crate::keys::words_key;
use crate::{SceneError, Texture};

/// A picture that tints a spot light or a projector, as a slide or a gobo does.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[doc(alias = "cookie", alias = "gobo")]
pub struct ProjectedTexture {
    /// sRGB, in rows from the top.
    texels: Vec<[u8; 4]>,
    #[cfg_attr(feature = "serde", serde(skip, default = "Texture::srgb_to_linear"))]
    linear: [f32; 256],
    pub(crate) key: u64,
}

/// By their hashes, so that comparing is cheap every frame.
impl PartialEq for ProjectedTexture {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl ProjectedTexture {
    /// The texels along each edge.
    #[doc(hidden)]
    pub const SIDE: usize = 512;

    /// The texture's colour times its alpha, resampled to 512x512.
    pub fn new(texture: &Texture) -> Result<Self, SceneError> {
        texture.validate()?;
        let linear = Texture::srgb_to_linear();
        let [width, height] = texture.size.map(|length| length as usize);
        let span = |at: usize, length: usize| {
            let start = at * length / Self::SIDE;
            start..((at + 1) * length / Self::SIDE).max(start + 1)
        };
        let passed = |&[red, green, blue, alpha]: &[u8; 4]| {
            let decode =
                |code: u8| if texture.srgb { linear[usize::from(code)] } else { f32::from(code) / 255.0 };
            Vec3::from([red, green, blue].map(decode)) * f32::from(alpha) / 255.0
        };
        let texel = |index: usize| {
            let (columns, rows) = (span(index % Self::SIDE, width), span(index / Self::SIDE, height));
            let count = (columns.len() * rows.len()) as f32;
            let sum: Vec3 =
                rows.flat_map(|row| &texture.texels[row * width..][columns.clone()]).map(passed).sum();
            let [red, green, blue] =
                (sum / count).to_array().map(|light| (255.0 * Texture::linear_to_srgb(light)).round() as u8);
            [red, green, blue, 255]
        };
        let texels = Vec::from_iter((0..Self::SIDE * Self::SIDE).map(texel));
        Ok(Self { key: words_key(texels.iter().copied().map(u32::from_le_bytes)), texels, linear })
    }

    /// sRGB, in rows from the top.
    #[doc(hidden)]
    pub fn texels(&self) -> &[[u8; 4]] {
        &self.texels
    }

    /// Equal for equal pictures.
    #[doc(hidden)]
    pub fn key(&self) -> u64 {
        self.key
    }

    pub(crate) fn color_at(&self, uv: Vec2) -> Vec3 {
        let place = (uv * Self::SIDE as f32 - 0.5).clamp(Vec2::ZERO, Vec2::splat(Self::SIDE as f32 - 1.001));
        let texel =
            |index: usize| Vec3::from_slice(&self.texels[index].map(|code| self.linear[usize::from(code)]));
        let first = place.y as usize * Self::SIDE + place.x as usize;
        let row = |start: usize| texel(start).lerp(texel(start + 1), place.x.fract());
        row(first).lerp(row(first + Self::SIDE), place.y.fract())
    }
}
