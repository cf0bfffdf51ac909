//! The shape of descriptor set 1, which holds a material's textures.

use ash::vk;

/// With a pass's own four, that makes the 16 samplers that every device allows a shader.
pub(crate) const TEXTURES: usize = 12;

/// How a texture is read. Minification is always trilinear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SamplerDesc {
    /// In U and in V. Default repeat.
    pub wrap: [vk::SamplerAddressMode; 2],
    /// Magnify without filtering. Otherwise, the default, filtering is anisotropic.
    pub nearest: bool,
}

/// The type of each binding: textures and their samplers, in turns.
pub fn texture_set_types() -> Vec<vk::DescriptorType> {
    [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::SAMPLER].repeat(TEXTURES)
}
