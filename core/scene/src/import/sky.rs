//! Reading a panorama.

use std::path::Path;

use glam::Vec3;

use super::limits::Allowance;
use super::{blame, files, pictures};
use crate::{SceneError, SkyImage};

impl SkyImage {
    /// Reads a Radiance `.hdr` or OpenEXR file, and takes its values as cd/m².
    pub fn load(path: impl AsRef<Path>) -> Result<Self, SceneError> {
        let read = || {
            let picture = pictures::decode(&files::read_file(path.as_ref())?, &Allowance::of_texels())?;
            if picture.as_rgb32f().is_none() && picture.as_rgba32f().is_none() {
                return Err("a sky must be a high-dynamic-range picture (.hdr or .exr)".into());
            }
            let picture = picture.into_rgb32f();
            // Filtered and gamut-converted panoramas often dip just under zero.
            let texels = picture.pixels().map(|pixel| Vec3::from(pixel.0).max(Vec3::ZERO)).collect();
            Self::new(picture.dimensions().into(), texels).map_err(|error| error.to_string())
        };
        read().map_err(blame(path.as_ref()))
    }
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
}
