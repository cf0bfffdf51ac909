//! Lets one function bind a shader include's resources to either kind of pass.

use kajo_gpu::{ComputePass, Handle, RasterPass};

/// A compute or raster pass that is being built.
pub(crate) trait Reader {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self;
}

impl Reader for ComputePass<'_> {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self {
        ComputePass::read(self, name, resource)
    }
}

impl Reader for RasterPass<'_> {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self {
        RasterPass::read(self, name, resource)
    }
}
