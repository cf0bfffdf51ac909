//! Fixed-function state, and the layout of vertices.

use ash::vk;

/// The most colour targets in a raster pass.
pub(crate) const MAX_COLOR_TARGETS: usize = 8;

/// The attributes of a host's mesh, each of which has a binding of its own.
pub(crate) const MAX_STREAMS: usize = 6;

/// How a pixel shader's colour meets the target's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Blend {
    /// It replaces it.
    #[default]
    Off,
    /// It is added to the target times one minus its alpha.
    Premultiplied,
    /// It multiplies the target's colour, and the larger alpha stays.
    Filter,
    /// It is added to the target.
    Additive,
}

/// A draw's fixed-function state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RasterState {
    /// Default none.
    pub cull: vk::CullModeFlags,
    /// Default counter-clockwise.
    pub front_face: vk::FrontFace,
    /// Default always.
    pub depth_compare: vk::CompareOp,
    /// Default false.
    pub depth_write: bool,
    /// Clamps depth instead of clipping. Default false.
    pub depth_clamp: bool,
    /// Default false.
    pub alpha_to_coverage: bool,
    /// Default off.
    pub blend: Blend,
}

impl Default for RasterState {
    fn default() -> Self {
        Self {
            cull: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            depth_compare: vk::CompareOp::ALWAYS,
            depth_write: false,
            depth_clamp: false,
            alpha_to_coverage: false,
            blend: Blend::Off,
        }
    }
}

/// How vertices lie in a [`crate::MeshBuffer`].
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct VertexLayout {
    /// Bytes from one vertex to the next.
    pub stride: u32,
    /// Each attribute's location, format and offset in bytes.
    pub attributes: &'static [(u32, vk::Format, u32)],
}
