//! Picture files.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use glam::Vec3;
use image::{ExtendedColorType, ImageFormat};

use crate::output::write_whole;
use crate::{Result, tone};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Png,
    Exr,
    Pfm,
}

#[derive(Clone)]
pub(crate) struct PictureFile {
    pub(crate) path: PathBuf,
    format: Format,
}

impl PictureFile {
    pub(crate) fn parser() -> impl TypedValueParser<Value = Self> {
        PathBufValueParser::new().try_map(|path| {
            let format = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                Some("png") => Format::Png,
                Some("exr") => Format::Exr,
                Some("pfm") => Format::Pfm,
                _ => return Err("the name must end in .png, .exr or .pfm"),
            };
            Ok(Self { path, format })
        })
    }

    /// Whether it holds a tone-mapped picture, not cd/m².
    pub(crate) fn is_tone_mapped(&self) -> bool {
        self.format == Format::Png
    }

    /// Saves sRGB pixels as a PNG.
    pub(crate) fn save_srgb(&self, size: [u32; 2], pixels: &[[u8; 3]]) -> Result<()> {
        save_png(&self.path, size, pixels)
    }

    /// Saves pixels in cd/m², top row first. A PNG is tone-mapped at `ev100`, or else metered.
    pub(crate) fn save_luminance(&self, size: [u32; 2], nits: &[Vec3], ev100: Option<f32>) -> Result<()> {
        let bytes = match self.format {
            Format::Png => return self.save_srgb(size, &tone::mapped(nits, tone::scale(nits, ev100))),
            Format::Exr => {
                encode(bytemuck::cast_slice(nits), size, ExtendedColorType::Rgb32F, ImageFormat::OpenExr)?
            }
            Format::Pfm => {
                let bottom_up = nits.rchunks(size[0] as usize).flatten().flat_map(Vec3::to_array);
                format!("PF\n{} {}\n-1.0\n", size[0], size[1])
                    .bytes()
                    .chain(bottom_up.flat_map(f32::to_le_bytes))
                    .collect()
            }
        };
        write_whole(&self.path, &bytes)
    }
}

pub(crate) fn save_png(path: &Path, size: [u32; 2], pixels: &[[u8; 3]]) -> Result<()> {
    write_whole(path, &encode(pixels.as_flattened(), size, ExtendedColorType::Rgb8, ImageFormat::Png)?)
}

pub(crate) fn encode(
    pixels: &[u8],
    [width, height]: [u32; 2],
    color: ExtendedColorType,
    format: ImageFormat,
) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    image::write_buffer_with_format(&mut file, pixels, width, height, color, format)?;
    Ok(file.into_inner())
}
