//! The bytes behind a glTF: the container, URIs, buffers and images.

use std::path::Path;

use base64::Engine;
use gltf::json::{Image, Index, Root, buffer};

use super::{Outcome, Source, read_file};

const GLB_HEADER_BYTES: usize = 12;

/// The JSON, and a GLB's binary chunk.
pub(super) fn parse(bytes: &[u8]) -> Outcome<(Root, Option<Vec<u8>>)> {
    let json = |text: &[u8]| {
        Root::from_slice(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text))
            .map_err(|error| format!("it is not valid glTF: {error}"))
    };
    if !bytes.starts_with(b"glTF") {
        return Ok((json(bytes)?, None));
    }
    let stated = bytes.get(8..GLB_HEADER_BYTES).map_or(0, bytemuck::pod_read_unaligned::<u32>) as usize;
    if stated < GLB_HEADER_BYTES || stated > bytes.len() {
        return Err(format!("the GLB is truncated: it has {} bytes, and states {stated}", bytes.len()));
    }
    let glb =
        gltf::Glb::from_slice(&bytes[..stated]).map_err(|error| format!("the GLB is broken: {error}"))?;
    Ok((json(&glb.json)?, glb.bin.map(|chunk| chunk.into_owned())))
}

pub(super) fn load_buffers(root: &Root, mut blob: Option<Vec<u8>>, folder: &Path) -> Vec<Outcome<Vec<u8>>> {
    let mut load = |buffer: &buffer::Buffer| match &buffer.uri {
        Some(uri) => read_uri(uri, folder),
        None => blob.take().ok_or_else(|| "it has no URI and no binary chunk".to_owned()),
    };
    (root.buffers.iter().enumerate())
        .map(|(index, buffer)| load(buffer).map_err(|cause| format!("buffer {index}: {cause}")))
        .collect()
}

fn read_uri(uri: &str, folder: &Path) -> Outcome<Vec<u8>> {
    if let Some(data) = uri.strip_prefix("data:") {
        let (_, text) = data.split_once(";base64,").ok_or("its data URI is not base64")?;
        return base64::engine::general_purpose::STANDARD_NO_PAD
            .decode(text.trim_end_matches('='))
            .map_err(|error| format!("its data URI is broken: {error}"));
    }
    if uri.contains("://") {
        return Err(format!("{uri}: only relative paths and data URIs are read"));
    }
    let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
    read_file(&folder.join(&name)).map_err(|cause| format!("{name}: {cause}"))
}

impl Source<'_> {
    /// A buffer view's bytes, and its stride if it states one.
    pub(super) fn view(&self, index: Index<buffer::View>) -> Outcome<(&[u8], Option<usize>)> {
        let view = self.get(index, "buffer view")?;
        self.get(view.buffer, "buffer")?;
        let buffer = self.buffers[view.buffer.value()].as_ref().map_err(String::clone)?;
        let bytes = (buffer.get(view.byte_offset.map_or(0, |offset| offset.0 as usize)..))
            .and_then(|rest| rest.get(..view.byte_length.0 as usize))
            .ok_or_else(|| format!("buffer view {index} runs past the end of buffer {}", view.buffer))?;
        Ok((bytes, view.byte_stride.map(|stride| stride.0).filter(|&stride| stride > 0)))
    }

    pub(super) fn decode_image(&self, index: Index<Image>) -> Outcome<image::RgbaImage> {
        let image = self.get(index, "image")?;
        let decoded = match (image.buffer_view, &image.uri) {
            (Some(view), _) => image::load_from_memory(self.view(view)?.0),
            (None, Some(uri)) => image::load_from_memory(&read_uri(uri, self.folder)?),
            (None, None) => return Err(format!("image {index} has no data")),
        };
        Ok(decoded.map_err(|error| format!("image {index}: {error}"))?.into_rgba8())
    }
}
