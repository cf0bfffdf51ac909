//! The images that a host lends. Making one is its promise that the handle is good.

use ash::vk::{self, ImageLayout as Layout};

use crate::desc::ImageDesc;

/// The first mip and layer of a host's 2D image, lent for one call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostImage {
    pub(crate) raw: vk::Image,
    pub(crate) format: vk::Format,
    pub(crate) size: [u32; 2],
    pub(crate) layouts: [Layout; 2],
}

impl HostImage {
    /// It arrives in `layout_in`, which may be undefined if its contents are not needed, and is left in
    /// `layout_out`. Kajo adds every barrier between the host's work on the graphics queue and its own.
    ///
    /// # Safety
    /// `raw` must be an optimally tiled image as described, which the graphics family may use and which
    /// outlives the frame. It needs the usage `SAMPLED` to be read and `COLOR_ATTACHMENT` to be written,
    /// and one sample unless the call says four.
    pub unsafe fn new(
        raw: vk::Image,
        format: vk::Format,
        size: [u32; 2],
        layout_in: Layout,
        layout_out: Layout,
    ) -> Self {
        Self { raw, format, size, layouts: [layout_in, layout_out] }
    }

    /// Its format.
    pub fn format(&self) -> vk::Format {
        self.format
    }

    /// Its width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }
}

/// All mips of the first layer of a host's 2D image, lent as a material's texture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTexture {
    pub(crate) raw: vk::Image,
    pub(crate) desc: ImageDesc,
}

impl HostTexture {
    /// # Safety
    /// `raw` must be an optimally tiled image as described, with the usage `SAMPLED`. Whenever a frame runs, the graphics
    /// family must be able to use it, in `READ_ONLY_OPTIMAL` or `SHADER_READ_ONLY_OPTIMAL`, with the host's writes made
    /// visible. It must outlive every frame that draws with it.
    pub unsafe fn new(raw: vk::Image, format: vk::Format, size: [u32; 2], mips: u32) -> Self {
        Self { raw, desc: ImageDesc::new(format, size).mips(mips) }
    }
}
