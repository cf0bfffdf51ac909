//! Facts about image formats.

use ash::vk::{self, Format as F};

pub(crate) fn is_depth(format: F) -> bool {
    matches!(format, F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT) || has_stencil(format)
}

fn has_stencil(format: F) -> bool {
    (F::D16_UNORM_S8_UINT..=F::D32_SFLOAT_S8_UINT).contains(&format)
}

pub(crate) fn is_compressed(format: F) -> bool {
    (F::BC1_RGB_UNORM_BLOCK..=F::BC7_SRGB_BLOCK).contains(&format)
}

/// Whether an image of one can be viewed as the other.
pub(crate) fn is_like(first: F, second: F) -> bool {
    block_bytes(first) == block_bytes(second)
        && [first, second].iter().all(|&one| !is_depth(one) && !is_compressed(one))
}

pub(crate) fn is_integer(format: F) -> bool {
    // Vulkan lists each SINT format straight after its UINT.
    let unsigned = [
        [F::R8_UINT, F::R8G8_UINT, F::R8G8B8A8_UINT, F::B8G8R8A8_UINT],
        [F::R16_UINT, F::R16G16_UINT, F::R16G16B16A16_UINT, F::A2B10G10R10_UINT_PACK32],
        [F::R32_UINT, F::R32G32_UINT, F::R32G32B32A32_UINT, F::A2R10G10B10_UINT_PACK32],
    ];
    unsigned
        .as_flattened()
        .iter()
        .any(|first| (first.as_raw()..=first.as_raw() + 1).contains(&format.as_raw()))
}

/// What a barrier names. Stencil changes layout with its depth, though nothing reads it.
pub(crate) fn all_aspects(format: F) -> vk::ImageAspectFlags {
    if has_stencil(format) { aspect(format) | vk::ImageAspectFlags::STENCIL } else { aspect(format) }
}

pub(crate) fn aspect(format: F) -> vk::ImageAspectFlags {
    if is_depth(format) { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR }
}

/// The bytes in a texel, or in a compressed 4x4 block. `None` for a format that Kajo does not use.
pub(crate) fn block_bytes(format: F) -> Option<u64> {
    let sizes = [
        (F::R8_UNORM..=F::R8_SRGB, 1),
        (F::R8G8_UNORM..=F::R8G8_SRGB, 2),
        (F::R8G8B8A8_UNORM..=F::A2B10G10R10_SINT_PACK32, 4),
        (F::R16_UNORM..=F::R16_SFLOAT, 2),
        (F::R16G16_UNORM..=F::R16G16_SFLOAT, 4),
        (F::R16G16B16A16_UNORM..=F::R16G16B16A16_SFLOAT, 8),
        (F::R32_UINT..=F::R32_SFLOAT, 4),
        (F::R32G32_UINT..=F::R32G32_SFLOAT, 8),
        (F::R32G32B32A32_UINT..=F::R32G32B32A32_SFLOAT, 16),
        (F::B10G11R11_UFLOAT_PACK32..=F::E5B9G9R9_UFLOAT_PACK32, 4),
        (F::D16_UNORM..=F::D16_UNORM, 2),
        (F::X8_D24_UNORM_PACK32..=F::D32_SFLOAT, 4),
        (F::D16_UNORM_S8_UINT..=F::D16_UNORM_S8_UINT, 2),
        (F::D24_UNORM_S8_UINT..=F::D32_SFLOAT_S8_UINT, 4),
        (F::BC1_RGB_UNORM_BLOCK..=F::BC1_RGBA_SRGB_BLOCK, 8),
        (F::BC4_UNORM_BLOCK..=F::BC4_SNORM_BLOCK, 8),
        (F::BC2_UNORM_BLOCK..=F::BC7_SRGB_BLOCK, 16),
    ];
    sizes.into_iter().find(|(formats, _)| formats.contains(&format)).map(|(_, bytes)| bytes)
}
