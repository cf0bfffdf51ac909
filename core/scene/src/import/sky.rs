//! Reading a panorama.

use std::path::Path;

use glam::Vec3;
use image::codecs::hdr::HdrDecoder;

use super::limits::Allowance;
use super::{Files, ImportOptions, blame, pictures};
use crate::{SceneError, SkyImage};

/// A panorama read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportedSky {
    /// In cd/m².
    pub image: SkyImage,
    /// What was replaced or ignored, a sentence each.
    pub warnings: Vec<String>,
}

/// Reads a Radiance `.hdr` or OpenEXR file, and takes its values as cd/m².
pub fn load_sky(path: impl AsRef<Path>) -> Result<ImportedSky, SceneError> {
    ImportOptions::default().load_sky(path)
}

impl ImportOptions {
    /// As [`load_sky`].
    pub fn load_sky(&self, path: impl AsRef<Path>) -> Result<ImportedSky, SceneError> {
        let (path, files) = (path.as_ref(), Files::new(self.memory_budget_bytes));
        files.read(path).and_then(|bytes| decode(bytes.to_vec(), &files.memory)).map_err(blame(path))
    }
}

impl SkyImage {
    /// As [`load_sky`], without its warnings.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, SceneError> {
        load_sky(path).map(|sky| sky.image)
    }
}

fn decode(mut bytes: Vec<u8>, memory: &Allowance) -> Result<ImportedSky, String> {
    // The first line names the program that wrote the file, and the decoder knows only one.
    if bytes.starts_with(b"#?") {
        let end = bytes.iter().position(|&byte| byte == b'\n').unwrap_or(bytes.len());
        bytes.splice(..end, *b"#?RADIANCE");
    }
    let picture = pictures::decode(&bytes, memory)?;
    if picture.as_rgb32f().is_none() && picture.as_rgba32f().is_none() {
        return Err("a sky must be a high-dynamic-range picture (.hdr or .exr)".into());
    }
    let (picture, mut warnings) = (picture.into_rgb32f(), Vec::new());
    let mut exposure = radiance_exposure(&bytes);
    if !exposure.to_array().iter().all(|&factor| factor.is_normal() && factor > 0.0) {
        warnings.push("the sky's EXPOSURE or COLORCORR is not a positive number, and is ignored".into());
        exposure = Vec3::ONE;
    }
    let mut texels = Vec::from_iter(picture.pixels().map(|pixel| Vec3::from(pixel.0) / exposure));
    let broken = texels.iter().filter(|texel| !texel.is_finite()).count();
    let parts = texels.iter().flat_map(|texel| texel.to_array());
    let brightest = parts.filter(|part| part.is_finite()).fold(0.0, f32::max);
    if broken > 0 {
        warnings.push(format!(
            "{broken} of the sky's texels are not finite, and are clamped to the range of the rest, 0 to {brightest}"
        ));
    }
    // Filtered and gamut-converted panoramas often dip just under zero, too.
    let clamped = |part: f32| if part > 0.0 { part.min(brightest) } else { 0.0 };
    texels.iter_mut().for_each(|texel| *texel = texel.map(clamped));
    let image = SkyImage::new(picture.dimensions().into(), texels).map_err(|error| error.to_string())?;
    Ok(ImportedSky { image, warnings })
}

/// What a Radiance file's header says that its values have been multiplied by.
fn radiance_exposure(bytes: &[u8]) -> Vec3 {
    HdrDecoder::new(bytes).map_or(Vec3::ONE, |decoder| {
        let header = decoder.metadata();
        header.color_correction.map_or(Vec3::ONE, Vec3::from) * header.exposure.unwrap_or(1.0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sky_is_read_unless_it_is_too_wide_or_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sky.HDR");
        let header = |size: &str| format!("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n{size}\n").into_bytes();
        std::fs::write(&path, [header("-Y 1 +X 1"), vec![128, 64, 32, 131]].concat()).unwrap();
        assert_eq!(SkyImage::load(&path).unwrap().texels(), [Vec3::new(4.0, 2.0, 1.0)]);
        std::fs::write(&path, header("-Y 8 +X 40000")).unwrap();
        assert!(SkyImage::load(&path).unwrap_err().to_string().contains("40000 texels along an edge"));
        assert!(SkyImage::load(folder.path()).unwrap_err().to_string().contains("not a regular file"));
    }

    #[test]
    fn any_program_may_have_written_it_and_its_exposures_are_undone() {
        let read = |header: &str| {
            let text = format!("{header}\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n");
            let sky =
                decode([text.as_bytes(), &[128, 64, 32, 131]].concat(), &Allowance::of_memory(None)).unwrap();
            (sky.image.texels()[0], sky.warnings.len())
        };
        assert_eq!(read("#?RGBE"), (Vec3::new(4.0, 2.0, 1.0), 0));
        assert_eq!(read("#?RGBE\nEXPOSURE=0.5\nEXPOSURE= 0.25\nCOLORCORR=4 2 1"), (Vec3::splat(8.0), 0));
        assert_eq!(read("#?RADIANCE\nEXPOSURE=0"), (Vec3::new(4.0, 2.0, 1.0), 1));
    }

    #[test]
    fn texels_that_are_not_finite_are_clamped_with_a_warning() {
        let parts = vec![1.0, 900.0, -0.5, f32::INFINITY, 3.0, f32::NAN];
        let (picture, mut file) =
            (image::Rgb32FImage::from_raw(2, 1, parts), std::io::Cursor::new(Vec::new()));
        picture.unwrap().write_to(&mut file, image::ImageFormat::OpenExr).unwrap();
        let ImportedSky { image, warnings } = decode(file.into_inner(), &Allowance::of_memory(None)).unwrap();
        assert_eq!(image.texels(), [Vec3::new(1.0, 900.0, 0.0), Vec3::new(900.0, 3.0, 0.0)]);
        assert!(matches!(&warnings[..], [only] if only.starts_with("1 of the sky's texels")), "{warnings:?}");
    }
}
