//! Plain descriptions of images, programs and pipeline state. None needs a device.

pub(crate) mod format;
mod image;
mod program;
mod raster;
mod texture_set;

pub use image::ImageDesc;
pub use program::{
    BindingKind, ComputeProgram, FixedSampler, Interface, RasterProgram, ShaderCode, TextureShape,
};
pub use raster::{Blend, RasterState, VertexLayout};
pub(crate) use raster::{MAX_COLOR_TARGETS, MAX_STREAMS};
pub(crate) use texture_set::TEXTURES;
pub use texture_set::{SamplerDesc, texture_set_types};
