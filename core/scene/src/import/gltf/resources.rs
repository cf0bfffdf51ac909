//! The bytes behind a glTF: the container, URIs, buffers and images.

use std::path::Path;

use base64::Engine;
use gltf::json::{Image, Index, buffer};
use serde_json::Value;

use super::{Outcome, Source};
use crate::import::files::{Bytes, Files, decode_text, find};

const GLB_HEADER_BYTES: usize = 12;

/// The JSON's text, and a GLB's binary chunk.
pub(super) fn split(bytes: &[u8]) -> Outcome<(String, Option<Vec<u8>>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((decode_text(bytes).map_err(|cause| format!("it is no GLB, and {cause}"))?, None));
    }
    let stated = bytes.get(8..GLB_HEADER_BYTES).map_or(0, bytemuck::pod_read_unaligned::<u32>) as usize;
    if stated < GLB_HEADER_BYTES || stated > bytes.len() {
        return Err(format!("the GLB is truncated: it has {} bytes, and states {stated}", bytes.len()));
    }
    let glb =
        gltf::Glb::from_slice(&bytes[..stated]).map_err(|error| format!("the GLB is broken: {error}"))?;
    // Some writers pad the text with zeros, not spaces.
    Ok((decode_text(&glb.json)?.trim_end_matches('\0').into(), glb.bin.map(|chunk| chunk.into_owned())))
}

pub(super) fn load_buffers(
    document: &Value,
    mut blob: Option<Vec<u8>>,
    folder: Option<&Path>,
    files: &Files,
) -> Vec<Outcome<Bytes>> {
    let mut load = |buffer: &Value| match buffer["uri"].as_str() {
        Some(uri) => read_uri(uri, folder, files),
        None => blob.take().map(Bytes::new).ok_or_else(|| "it has no URI and no binary chunk".to_owned()),
    };
    let buffers = document["buffers"].as_array().into_iter().flatten().enumerate();
    buffers.map(|(index, buffer)| load(buffer).map_err(|cause| format!("buffer {index}: {cause}"))).collect()
}

fn read_uri(uri: &str, folder: Option<&Path>, files: &Files) -> Outcome<Bytes> {
    if let Some(data) = uri.strip_prefix("data:") {
        let (_, text) = data.split_once(";base64,").ok_or("its data URI is not base64")?;
        return base64::engine::general_purpose::STANDARD_NO_PAD
            .decode(text.trim_end_matches('='))
            .map(Bytes::new)
            .map_err(|error| format!("its data URI is broken: {error}"));
    }
    let decoded = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
    let names = [&decoded[..], uri].map(|name| name.replace('\\', "/"));
    // Two slashes name a host, to a URI and to Windows alike.
    if names[0].contains("://") || names[0].starts_with("//") {
        return Err(format!("{uri}: only paths and data URIs are read"));
    }
    let folder = folder.ok_or_else(|| format!("{uri}: a scene in memory has no folder to find this in"))?;
    // A name may hold a percent sign that is no escape, or be a path on its author's machine.
    let alone = Path::new(&names[0]).file_name().map(Path::new);
    let found = names.iter().map(Path::new).chain(alone).find_map(|name| find(&folder.join(name)));
    files
        .read(&found.unwrap_or_else(|| folder.join(&names[0])))
        .map_err(|cause| format!("{}: {cause}", names[0]))
}

/// An image before it is decoded.
pub(super) enum ImageBytes<'a> {
    View(&'a [u8]),
    Uri(Bytes),
}

impl ImageBytes<'_> {
    pub(super) fn as_slice(&self) -> &[u8] {
        match self {
            Self::View(bytes) => bytes,
            Self::Uri(bytes) => bytes,
        }
    }
}

impl Source<'_> {
    /// A buffer view's bytes, and its stride if it states one.
    pub(super) fn view(&self, index: Index<buffer::View>) -> Outcome<(&[u8], Option<usize>)> {
        let view = self.get(index, "buffer view")?;
        let buffer = self
            .buffers
            .get(view.buffer.value())
            .ok_or_else(|| format!("buffer {} does not exist", view.buffer))?
            .as_ref()?;
        let bytes = (buffer.get(view.byte_offset.map_or(0, |offset| offset.0 as usize)..))
            .and_then(|rest| rest.get(..view.byte_length.0 as usize))
            .ok_or_else(|| format!("buffer view {index} runs past the end of buffer {}", view.buffer))?;
        Ok((bytes, view.byte_stride.map(|stride| stride.0).filter(|&stride| stride > 0)))
    }

    pub(super) fn image_bytes(&self, image: &Image) -> Outcome<ImageBytes<'_>> {
        match (image.buffer_view, &image.uri) {
            (Some(view), _) => Ok(ImageBytes::View(self.view(view)?.0)),
            (None, Some(uri)) => read_uri(uri, self.folder, self.files).map(ImageBytes::Uri),
            (None, None) => Err("it has no data".into()),
        }
    }
}
