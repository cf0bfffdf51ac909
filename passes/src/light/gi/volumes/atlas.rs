//! Packs the volumes' blocks into three 3D textures, one for each axis of the ambient cubes.

use std::sync::Arc;

use glam::UVec3;
use kajo_gi::layout::volumes::{Volume, decode_block};
use kajo_gpu::{Device, Image, ImageDesc, vk};

use crate::Error;
use crate::view::LIGHT_FORMAT;

pub(super) struct Atlas {
    pub(super) textures: [Image; 3],
    /// Each volume's first texel.
    pub(super) corners: Vec<UVec3>,
    pub(super) bytes: u64,
    pub(super) is_compressed: bool,
}

/// Shelves within layers, the deepest boxes first. Returns each one's corner, and the size of the whole.
fn arrange(sizes: &[UVec3]) -> (Vec<UVec3>, UVec3) {
    let texels: u32 = sizes.iter().map(|size| size.element_product()).sum();
    let widest = sizes.iter().fold((texels as f32).cbrt() as u32, |most, size| most.max(size.x).max(size.y));
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse((sizes[index].z, sizes[index].y)));
    let (mut corners, mut whole) = (vec![UVec3::ZERO; sizes.len()], UVec3::ZERO);
    let (mut next, mut shelf_top) = (UVec3::ZERO, 0);
    for index in order {
        let size = sizes[index];
        if next.x + size.x > widest {
            (next.x, next.y) = (0, shelf_top);
        }
        if next.y + size.y > widest {
            (next, shelf_top) = (UVec3::Z * whole.z, 0);
        }
        (corners[index], whole, shelf_top) = (next, whole.max(next + size), shelf_top.max(next.y + size.y));
        next.x += size.x;
    }
    (corners, whole.max(UVec3::new(4, 4, 1)))
}

/// The same texels as half floats.
fn decompress(blocks: &[[u8; 16]], width: usize) -> Vec<u8> {
    let decoded: Vec<_> = blocks.iter().map(decode_block).collect();
    let rows = decoded.chunks(width / 4).flat_map(|row| (0..4).map(move |y| (row, y)));
    let texels = rows.flat_map(|(row, y)| row.iter().flat_map(move |block| &block[4 * y..][..4]));
    texels.flat_map(|&texel| bytemuck::cast::<_, [u8; 8]>(texel)).collect()
}

impl Atlas {
    pub(super) fn new(device: &Arc<Device>, volumes: &[&Volume], may_compress: bool) -> Result<Self, Error> {
        let sizes =
            Vec::from_iter(volumes.iter().map(|volume| volume.header.size_in_blocks() * UVec3::new(4, 4, 2)));
        let (corners, size) = arrange(&sizes);
        let desc = |format| ImageDesc::new(format, [size.x, size.y]).depth(size.z).read_only();
        let compressed = desc(vk::Format::BC6H_UFLOAT_BLOCK);
        let is_compressed = may_compress && Image::can_be_sampled(device, compressed);

        let texture = |axis: usize, name| {
            let mut blocks = vec![[0; 16]; size.element_product() as usize / 16];
            for (volume, corner) in volumes.iter().zip(&corners) {
                let (across, per_axis) = (volume.header.size_in_blocks(), volume.blocks.len() / 3);
                for (row, from) in
                    (0..).zip(volume.blocks[axis * per_axis..][..per_axis].chunks(across.x as usize))
                {
                    let (y, z) = (corner.y / 4 + row % across.y, corner.z + row / across.y);
                    blocks[(corner.x / 4 + size.x / 4 * (y + size.y / 4 * z)) as usize..][..from.len()]
                        .copy_from_slice(from);
                }
            }
            match is_compressed {
                true => Image::with_data(device, name, compressed, &[blocks.as_flattened()]),
                false => Image::with_data(
                    device,
                    name,
                    desc(LIGHT_FORMAT),
                    &[&decompress(&blocks, size.x as usize)],
                ),
            }
        };
        let textures = [texture(0, "gi x")?, texture(1, "gi y")?, texture(2, "gi z")?];
        let bytes = 3 * u64::from(size.element_product()) * if is_compressed { 1 } else { 8 };
        Ok(Self { textures, corners, bytes, is_compressed })
    }
}
