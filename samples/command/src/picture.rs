//! Writing pictures. A file appears whole or not at all.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use glam::Vec3;
use image::{ExtendedColorType, ImageFormat};
use kajo_scene::luminance;
use tempfile::NamedTempFile;

use crate::Result;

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
            Format::Png => return self.save_srgb(size, &tone_map_at(nits, ev100)),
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

/// At `ev100`, or else metered.
pub(crate) fn tone_map_at(nits: &[Vec3], ev100: Option<f32>) -> Vec<[u8; 3]> {
    let scale = ev100.map_or_else(|| metered_scale(nits), |ev100| 1.0 / (1.2 * ev100.exp2()));
    nits.iter().map(|&nits| tone_map(nits * scale)).collect()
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

/// The renderer's meter (hlsl/exposure), for a picture that was made without a device.
pub(crate) fn metered_scale(nits: &[Vec3]) -> f32 {
    let mut stops =
        Vec::from_iter(nits.iter().map(|&nits| luminance(nits).log2()).filter(|stops| stops.is_finite()));
    stops.sort_by(f32::total_cmp);
    let kept = &stops[stops.len() * 30 / 100..(stops.len() * 98).div_ceil(100)];
    let mean = kept.iter().copied().map(f64::from).sum::<f64>() / kept.len().max(1) as f64;
    0.18 / mean.exp2() as f32
}

/// The renderer's curve (hlsl/lib/display.hlsli). A test keeps the two alike.
pub(crate) fn tone_map(exposed: Vec3) -> [u8; 3] {
    let (grey, contrast, inset) = (0.18, 1.3, 0.1);
    let power =
        (exposed.lerp(Vec3::splat(luminance(exposed)), inset) / grey).powf(contrast).min(Vec3::splat(1e30));
    let toned = power / (power + (1.0 / grey - 1.0));
    Vec3::splat(luminance(toned)).lerp(toned, 1.0 / (1.0 - inset)).to_array().map(|light| {
        let encoded =
            if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
        (encoded * 255.0).round() as u8
    })
}

/// Fails now, and not after the slow work, if `path` cannot be written.
pub fn check_writable(path: &Path) -> Result<()> {
    let cause = match path.metadata() {
        Ok(found) if !found.is_file() => "it is not a file".to_owned(),
        Ok(found) if found.permissions().readonly() => "it is read-only".to_owned(),
        _ => match draft_of(path) {
            Ok(_) => return Ok(()),
            // The full text would name the draft.
            Err(error) => error.kind().to_string().replace("entity", "its folder was"),
        },
    };
    Err(format!("cannot write {}: {cause}", path.display()).into())
}

/// Writes a file that appears whole or not at all.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || -> std::io::Result<()> {
        let mut draft = draft_of(path)?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    Ok(write().map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// It lies beside `path`, as a rename is atomic only within a file system.
fn draft_of(path: &Path) -> std::io::Result<NamedTempFile> {
    // `File::create_new` gives the user's usual permissions, which a temporary file lacks.
    tempfile::Builder::new()
        .prefix(".kajo-")
        .make_in(path.parent().unwrap_or(path), |path| std::fs::File::create_new(path))
}
