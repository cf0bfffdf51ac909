//! Decoding textures and skies, within the limits.

use std::io::Cursor;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{DynamicImage, ImageDecoder, RgbaImage};

use super::limits::{self, Allowance};
use crate::{BlockFormat, CompressedTexture};

const KTX2_START: &[u8] = b"\xABKTX 20";

/// The format is told by the bytes, whatever the name or the MIME type says.
pub(super) fn decode(bytes: &[u8], memory: &Allowance) -> Result<DynamicImage, String> {
    let check = |(width, height): (u32, u32), texel_bytes: u8| {
        limits::check("texels along an edge", width.max(height).into(), limits::TEXTURE_SIDE.into())?;
        memory.take(width as usize * height as usize, texel_bytes.max(4).into())
    };
    if bytes.starts_with(KTX2_START) {
        let broken = |error| format!("it is no Basis Universal texture that can be read ({error:?})");
        let texture = Transcoder::new(bytes).map_err(broken)?;
        let size = texture.base_dimensions();
        check(size, 4)?;
        let texels = texture.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(broken)?;
        return Ok(RgbaImage::from_raw(size.0, size.1, texels).ok_or("it has too few texels")?.into());
    }
    let open = || {
        image::ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|error| error.to_string())
    };
    let header = open()?.into_decoder().map_err(|error| error.to_string())?;
    check(header.dimensions(), header.color_type().bytes_per_pixel())?;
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
