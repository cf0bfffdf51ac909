//! The format and shape of an image.

use std::ops::Range;

use ash::vk;

use super::format;
use crate::error::{GpuError, Result};

/// The format and shape of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ImageDesc {
    /// A colour or depth format. Stencil is never read or written.
    pub format: vk::Format,
    /// The width and height of mip 0.
    pub size: [u32; 2],
    /// Default 1.
    pub mips: u32,
    /// Default 1.
    pub samples: u32,
    /// Default 1.
    pub layers: u32,
    /// Whether its six layers can be read as a cube.
    pub cube: bool,
    /// The slices of mip 0, if it is a 3D image. Default none.
    pub depth: Option<u32>,
    /// Another format of the same size, in which shaders sample it. Default none.
    #[doc(hidden)]
    pub sampled_as: Option<vk::Format>,
    /// Whether several queues may read it at once, though it outlasts a frame. Default false.
    #[doc(hidden)]
    pub is_shared: bool,
    /// All that it is used for beside copies, if it outlasts a frame. Default none: all that its format can do.
    #[doc(hidden)]
    pub usage: Option<vk::ImageUsageFlags>,
}

impl ImageDesc {
    /// One mip, sample and layer.
    pub const fn new(format: vk::Format, size: [u32; 2]) -> Self {
        Self {
            format,
            size,
            mips: 1,
            samples: 1,
            layers: 1,
            cube: false,
            depth: None,
            sampled_as: None,
            is_shared: false,
            usage: None,
        }
    }

    /// With this many mips.
    pub const fn mips(self, mips: u32) -> Self {
        Self { mips, ..self }
    }

    /// With this many samples in a pixel.
    pub const fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// With this many layers.
    pub const fn layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// As a cube, which has six layers.
    pub const fn cube(self) -> Self {
        Self { cube: true, layers: 6, ..self }
    }

    /// As a 3D image with this many slices, which its mips halve.
    pub const fn depth(self, slices: u32) -> Self {
        Self { depth: Some(slices), ..self }
    }

    /// Written in its own format and sampled in this one, which may be one that no shader can store to.
    #[doc(hidden)]
    pub const fn sampled_as(self, format: vk::Format) -> Self {
        Self { sampled_as: Some(format), ..self }
    }

    /// Never stored to by a shader. Many GPUs compress only such images.
    #[doc(hidden)]
    pub const fn drawn(self) -> Self {
        use vk::ImageUsageFlags as For;
        let targets = For::COLOR_ATTACHMENT.as_raw() | For::DEPTH_STENCIL_ATTACHMENT.as_raw();
        Self { usage: Some(For::from_raw(For::SAMPLED.as_raw() | targets)), ..self }
    }

    /// Written by compute shaders, and never drawn to.
    #[doc(hidden)]
    pub const fn stored(self) -> Self {
        use vk::ImageUsageFlags as For;
        Self { usage: Some(For::from_raw(For::SAMPLED.as_raw() | For::STORAGE.as_raw())), ..self }
    }

    /// Only sampled, once it is filled.
    #[doc(hidden)]
    pub const fn read_only(self) -> Self {
        Self { usage: Some(vk::ImageUsageFlags::SAMPLED), ..self }
    }

    /// Used by queues without their owning it. That can cost it its compression, but neither waits for the other.
    #[doc(hidden)]
    pub const fn shared(self) -> Self {
        Self { is_shared: true, ..self }
    }

    /// Whether it is one 2D picture, as a target or a material's texture must be.
    pub(crate) fn is_flat(&self) -> bool {
        self.layers == 1 && self.depth.is_none()
    }

    /// The width and height of a mip.
    #[doc(hidden)]
    pub fn mip_size(&self, mip: u32) -> [u32; 2] {
        self.size.map(|side| side.checked_shr(mip).unwrap_or(0).max(1))
    }

    /// What is wrong with it on any device.
    pub(crate) fn check(&self, name: &str) -> Result<()> {
        let ([width, height], depth, mips) = (self.size, self.depth.unwrap_or(1), self.mips);
        let longest = width.max(height).max(depth);
        let fault = if width == 0 || height == 0 || depth == 0 || self.layers == 0 {
            "is empty"
        } else if longest.max(self.layers) > 1 << 16 {
            "is too large"
        } else if mips == 0 || mips > longest.ilog2() + 1 {
            "cannot have that many mips"
        } else if self.depth.is_some() && (self.layers > 1 || self.samples > 1) {
            "is 3D, but has layers or samples"
        } else if !self.samples.is_power_of_two() || (self.samples > 1 && (mips > 1 || self.cube)) {
            "cannot have that many samples"
        } else if self.cube && (width != height || self.layers != 6) {
            "is a cube, but not six squares"
        } else if format::block_bytes(self.format).is_none() {
            "has an unsupported format"
        } else if self.sampled_as.is_some_and(|other| !format::is_like(other, self.format)) {
            "cannot be sampled in that format"
        } else {
            return Ok(());
        };
        Err(GpuError::Invalid(format!("image '{name}' {fault}: {self:?}")))
    }

    /// All layers or slices of a mip, tightly packed.
    pub(crate) fn mip_bytes(&self, mip: u32) -> u64 {
        let block = if format::is_compressed(self.format) { 4 } else { 1 };
        let [across, down] = self.mip_size(mip).map(|side| u64::from(side.div_ceil(block)));
        let pictures = u64::from(self.layers * self.extent(mip).depth);
        across * down * pictures * format::block_bytes(self.format).unwrap_or(0)
    }

    pub(crate) fn extent(&self, mip: u32) -> vk::Extent3D {
        let [width, height] = self.mip_size(mip);
        vk::Extent3D { width, height, depth: self.depth.unwrap_or(1).checked_shr(mip).unwrap_or(0).max(1) }
    }

    pub(crate) fn range(&self, mips: Range<u32>) -> vk::ImageSubresourceRange {
        let range = vk::ImageSubresourceRange::default().aspect_mask(format::aspect(self.format));
        range.base_mip_level(mips.start).level_count(mips.end - mips.start).layer_count(self.layers)
    }

    pub(crate) fn layers_of(&self, mip: u32) -> vk::ImageSubresourceLayers {
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(format::aspect(self.format));
        layers.mip_level(mip).layer_count(self.layers)
    }
}
