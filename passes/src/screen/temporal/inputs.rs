//! What either kind of history is updated from.

use kajo_gpu::{ComputePass, ImageHandle};

use crate::screen::gbuffer::Surfaces;
use crate::view::View;

/// What only the host can know about a frame.
pub(crate) struct HostHints {
    pub(crate) reactive_mask: Option<ImageHandle>,
    /// The part of the colour's pre-exposure that the view's exposure lacks.
    pub(crate) pre_exposure: f32,
}

pub(crate) struct TemporalInputs<'a> {
    pub(crate) surfaces: &'a Surfaces,
    pub(crate) color: &'a ImageHandle,
    pub(crate) host: &'a HostHints,
}

impl TemporalInputs<'_> {
    /// Binds the colour, and what hlsl/temporal/rejection.hlsli reads.
    pub(super) fn bind<'g>(&self, pass: ComputePass<'g>, view: &View) -> ComputePass<'g> {
        pass.read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read_mip("color", self.color, 0)
            .read("depth", &self.surfaces.depth)
            .read("motion", &self.surfaces.motion)
            .read("reactive_mask", self.host.reactive_mask.as_ref().unwrap_or(&self.surfaces.motion))
    }

    pub(super) fn has_mask(&self) -> u32 {
        self.host.reactive_mask.is_some().into()
    }
}
