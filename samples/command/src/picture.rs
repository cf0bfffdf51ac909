//! Picture files.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use clap::builder::{PathBufValueParser, TypedValueParser};
use glam::Vec3;
use image::{ExtendedColorType, ImageFormat};

use crate::output::write_whole;
use crate::{Result, tone};

/// The names of the terms that sum to a picture, in the order of `DebugView::TERMS` and of `LightTerms`.
pub(crate) const TERMS: [&str; 3] = ["direct", "indirect-diffuse", "indirect-specular"];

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

    /// The files beside it for its [`TERMS`], if they are wanted.
    pub(crate) fn terms(&self, are_wanted: bool) -> Vec<Self> {
        let beside = |term: &&str| {
            let mut name = self.path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{term}."));
            name.push(self.path.extension().unwrap_or_default());
            Self { path: self.path.with_file_name(name), format: self.format }
        };
        TERMS.iter().filter(|_| are_wanted).map(beside).collect()
    }

    /// Whether it holds a tone-mapped picture, not cd/m².
    pub(crate) fn is_tone_mapped(&self) -> bool {
        self.format == Format::Png
    }

    /// Saves sRGB pixels as a PNG.
    pub(crate) fn save_srgb(&self, size: [u32; 2], pixels: &[[u8; 3]]) -> Result<()> {
        save_png(&self.path, size, pixels)
    }

    /// Saves pixels in cd/m², top row first. A PNG is tone-mapped, after they are multiplied by `scale`.
    pub(crate) fn save_luminance(&self, size: [u32; 2], nits: &[Vec3], scale: f32) -> Result<()> {
        let bytes = match self.format {
            Format::Png => return self.save_srgb(size, &tone::mapped(nits, scale)),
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

pub(crate) fn png_uri(pixels: &[[u8; 3]], size: [u32; 2]) -> Result<String> {
    let png = encode(pixels.as_flattened(), size, ExtendedColorType::Rgb8, ImageFormat::Png)?;
    Ok(format!("data:image/png;base64,{}", STANDARD.encode(png)))
}

fn encode(
    pixels: &[u8],
    [width, height]: [u32; 2],
    color: ExtendedColorType,
    format: ImageFormat,
) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    image::write_buffer_with_format(&mut file, pixels, width, height, color, format)?;
    Ok(file.into_inner())
}
