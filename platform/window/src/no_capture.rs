//! Stands in for `capture.rs` on Apple's systems, where there is no RenderDoc.

use std::path::Path;

use kajo_gpu::Device;

use crate::CaptureError;

/// There never is one.
#[derive(Debug)]
pub enum Capturer {}

impl Capturer {
    /// Runs `open`, and says why nothing can be captured.
    pub fn around<T>(open: impl FnOnce() -> T) -> (T, Result<Self, CaptureError>) {
        (open(), Err(CaptureError("RenderDoc does not run on this system".into())))
    }

    /// Cannot be called.
    pub fn capture<T>(&mut self, _: &Device, _: &Path, _: impl FnOnce() -> T) -> Result<T, CaptureError> {
        match *self {}
    }
}
