//! Joins two of a file's textures into one, as a shader has only so many samplers.

use std::collections::hash_map::{Entry, HashMap};

use super::Outcome;
use crate::import::limits::Allowance;
use crate::{Scene, Texture, TextureUse};

/// Makes each pair once, however many materials use it.
#[derive(Default)]
pub(super) struct Packer(HashMap<([Option<usize>; 2], usize), usize>);

impl Packer {
    /// A texture with one channel of the second, and the others of the first, each white where it is missing. It lies as
    /// the first does.
    pub(super) fn pack(
        &mut self,
        textures: &mut Vec<Texture>,
        uses: [Option<TextureUse>; 2],
        channel: usize,
        allowed: &Allowance,
    ) -> Outcome<Option<TextureUse>> {
        let Some(first) = uses[0].or(uses[1]) else { return Ok(None) };
        let indices = uses.map(|used| Some(used?.texture));
        let is_white = || textures[first.texture].texels.iter().all(|texel| texel[channel] == 255);
        if indices[0] == indices[1] || (uses[1].is_none() && is_white()) {
            return Ok(uses[0]);
        }
        let key = (indices, channel);
        if let Entry::Vacant(place) = self.0.entry(key) {
            let parts = indices.map(|index| Some(&textures[index?]));
            let size =
                [0, 1].map(|axis| parts.iter().flatten().map(|part| part.size[axis]).fold(1, u32::max));
            allowed.take(4 * size[0] as usize, size[1] as usize)?;
            let texel = |place: u32| {
                let [mut texel, other] =
                    parts.map(|part| part.map_or([255; 4], |part| stretched(part, size, place)));
                texel[channel] = other[channel];
                texel
            };
            let &Texture { ref name, srgb, wrap, nearest, .. } = &textures[first.texture];
            let packed = Texture::new(name, size, (0..size[0] * size[1]).map(texel).collect(), srgb);
            place.insert(textures.len());
            textures.push(Texture { wrap, nearest, ..packed });
        }
        Ok(Some(TextureUse { texture: self.0[&key], ..first }))
    }
}

/// The texel at an index into a picture of `size` that the texture is stretched over.
pub(super) fn stretched(texture: &Texture, size: [u32; 2], place: u32) -> [u8; 4] {
    let [x, y] =
        [(place % size[0], 0), (place / size[0], 1)].map(|(at, axis)| at * texture.size[axis] / size[axis]);
    texture.texels[(y * texture.size[0] + x) as usize]
}

/// Drops the textures that were only read to make others.
pub(super) fn drop_unused(scene: &mut Scene) {
    let mut is_used = vec![false; scene.textures.len()];
    scene
        .materials
        .iter()
        .flat_map(|own| own.textures())
        .flatten()
        .for_each(|used| is_used[used.texture] = true);
    let kept = Vec::from_iter((0..is_used.len()).filter(|&index| is_used[index]));
    for used in scene.materials.iter_mut().flat_map(|own| own.textures_mut()).flatten() {
        used.texture = kept.partition_point(|&index| index < used.texture);
    }
    let mut is_used = is_used.into_iter();
    scene.textures.retain(|_| is_used.next() == Some(true));
}
