//! Decoding textures and skies, within the limits.

use std::io::Cursor;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{DynamicImage, RgbaImage};

use super::limits::{self, Allowance};
use crate::{BlockFormat, CompressedTexture};

const KTX2_START: &[u8] = b"\xABKTX 20";

/// The format is told by the bytes, whatever the name or the MIME type says.
pub(super) fn decode(bytes: &[u8], texels: &Allowance) -> Result<DynamicImage, String> {
    let check = |(width, height): (u32, u32)| {
        limits::check("texels along an edge", width.max(height).into(), limits::TEXTURE_SIDE.into())?;
        texels.take(width as usize, height as usize)
    };
    if bytes.starts_with(KTX2_START) {
        let broken = |error| format!("it is no Basis Universal texture that can be read ({error:?})");
        let texture = Transcoder::new(bytes).map_err(broken)?;
        let size = texture.base_dimensions();
        check(size)?;
        let texels = texture.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(broken)?;
        return Ok(RgbaImage::from_raw(size.0, size.1, texels).ok_or("it has too few texels")?.into());
    }
    let open = || {
        image::ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|error| error.to_string())
    };
    check(open()?.into_dimensions().map_err(|error| error.to_string())?)?;
    let (mut reader, mut allowed) = (open()?, image::Limits::default());
    allowed.max_alloc = Some(limits::BYTES);
    reader.limits(allowed);
    reader.decode().map_err(|error| error.to_string())
}

/// As BC7, if it is a KTX2 picture with mips. One without would alias, so the renderer makes those from its texels.
/// Call it once [`decode`] has checked the limits.
pub(super) fn transcode(bytes: &[u8], name: &str, srgb: bool) -> Option<CompressedTexture> {
    let texture = bytes.starts_with(KTX2_START).then(|| Transcoder::new(bytes).ok()).flatten()?;
    let (size, count) = (<[u32; 2]>::from(texture.base_dimensions()), texture.level_count());
    (count > 1 || size.iter().all(|&side| side <= 4)).then_some(())?;
    let mips = (0..count).map(|mip| texture.transcode(mip, TargetFormat::Bc7Rgba, DecodeFlags::NONE).ok());
    let compressed = CompressedTexture::new(name, size, BlockFormat::Bc7, mips.collect::<Option<_>>()?, srgb);
    compressed.validate().is_ok().then_some(compressed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_texels_of_all_pictures_are_limited_before_any_is_decoded() {
        let (header, texels) =
            (b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 16384 +X 16384\n", Allowance::of_texels());
        texels.take(15 * 16_384, 16_384).and(texels.take(1, 1)).unwrap();
        assert!(decode(header, &texels).unwrap_err().contains("texels in all, and the limit is 4294967296"));
    }
}
