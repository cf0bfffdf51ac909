//! glTF textures. An image is decoded once, however many textures or URIs name it.

use std::collections::HashMap;

use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use rayon::prelude::*;

use super::{Outcome, Source};
use crate::import::pictures::{decode, transcode};
use crate::{Texture, Wrap};

/// A glTF texture's index, and whether it is read as sRGB.
pub(super) type TextureKey = (u32, bool);

/// One image's bytes, and the ways in which it is sampled, each with no texels yet.
struct Picture<'a> {
    index: usize,
    bytes: &'a [u8],
    variants: Vec<(Texture, Vec<TextureKey>)>,
}

/// Its image, and all of it but the texels.
fn describe(source: &Source, (index, srgb): TextureKey) -> Outcome<(usize, Texture)> {
    let texture: &json::Texture = source.get(Index::new(index), "texture")?;
    source.get(texture.source, "image")?;
    let name = texture.name.clone().unwrap_or_else(|| format!("texture {index}"));
    let mut described = Texture::new(name, [0; 2], Vec::new(), srgb);
    if let Some(sampler) = texture.sampler {
        let sampler = source.get(sampler, "sampler")?;
        described.nearest = matches!(sampler.mag_filter, Some(Checked::Valid(MagFilter::Nearest)));
        described.wrap = [&sampler.wrap_s, &sampler.wrap_t].map(|mode| match mode {
            Checked::Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
            Checked::Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
    }
    Ok((texture.source.value(), described))
}

impl Picture<'_> {
    fn add(&mut self, key: TextureKey, texture: Texture) {
        let sampling = |texture: &Texture| (texture.srgb, texture.wrap, texture.nearest);
        match self.variants.iter_mut().find(|known| sampling(&known.0) == sampling(&texture)) {
            Some(known) => known.1.push(key),
            None => self.variants.push((texture, vec![key])),
        }
    }

    fn fill(&mut self, source: &Source) -> Outcome<()> {
        let image = decode(self.bytes, &source.files.memory)?.into_rgba8();
        let size = image.dimensions().into();
        source.files.memory.take(image.len(), self.variants.len() - 1)?;
        let texels = bytemuck::try_cast_vec(image.into_raw())
            .unwrap_or_else(|(_, bytes)| bytemuck::pod_collect_to_vec(&bytes));
        let copies = std::iter::repeat_n(texels, self.variants.len());
        for ((texture, _), texels) in self.variants.iter_mut().zip(copies) {
            (texture.size, texture.texels) = (size, texels);
            texture.compressed = transcode(self.bytes, &texture.name, texture.srgb);
        }
        Ok(())
    }
}

/// Adds the textures that can be read, and returns where each is. The others get a warning.
pub(super) fn load(
    source: &Source,
    keys: Vec<TextureKey>,
    textures: &mut Vec<Texture>,
    warnings: &mut Vec<String>,
) -> Outcome<HashMap<TextureKey, usize>> {
    let mut leave_out = |key: TextureKey, cause: &str| {
        warnings.push(format!("texture {} is left out: {cause}", key.0));
    };
    // All are read before any is decoded, as the memory budget grows with them.
    let (mut images, mut wanted) = (HashMap::new(), Vec::new());
    for key in keys {
        match describe(source, key) {
            Ok((image, texture)) => {
                images.entry(image).or_insert_with(|| source.image_bytes(&source.root.images[image]));
                wanted.push((key, image, texture));
            }
            Err(cause) => leave_out(key, &cause),
        }
    }
    let (mut pictures, mut places) = (Vec::new(), HashMap::new());
    for (key, index, texture) in wanted {
        match &images[&index] {
            Ok(bytes) => {
                let bytes = bytes.as_slice();
                let place = *places.entry(bytes.as_ptr_range()).or_insert(pictures.len());
                pictures.extend((place == pictures.len()).then(|| Picture {
                    index,
                    bytes,
                    variants: vec![],
                }));
                pictures[place].add(key, texture);
            }
            Err(cause) => leave_out(key, &format!("image {index}: {cause}")),
        }
    }
    let outcomes: Vec<Outcome<()>> = pictures.par_iter_mut().map(|picture| picture.fill(source)).collect();
    source.files.memory.check()?;
    let mut slots = HashMap::new();
    for (Picture { index, variants, .. }, outcome) in pictures.into_iter().zip(outcomes) {
        for (texture, keys) in variants {
            if let Err(cause) = &outcome {
                keys.into_iter().for_each(|key| leave_out(key, &format!("image {index}: {cause}")));
                continue;
            }
            slots.extend(keys.into_iter().map(|key| (key, textures.len())));
            textures.push(texture);
        }
    }
    Ok(slots)
}
