//! Taking RenderDoc captures from inside the process.

use std::ffi::c_void;
use std::path::Path;
use std::ptr::null;

use ash::vk::Handle;
use kajo_gpu::Device;
use renderdoc::{InputButton, OverlayBits, RenderDoc, V120};

use crate::CaptureError;

/// RenderDoc's Vulkan layer, in this process.
#[derive(Debug)]
pub struct Capturer(RenderDoc<V120>);

impl Capturer {
    /// Runs `open`, which makes the Vulkan instance, with RenderDoc's layer on. It sets an environment
    /// variable, so call it before any thread starts.
    pub fn around<T>(open: impl FnOnce() -> T) -> (T, Result<Self, CaptureError>) {
        // SAFETY: as said above, there is no other thread to read the environment.
        unsafe { std::env::set_var("ENABLE_VULKAN_RENDERDOC_CAPTURE", "1") };
        let opened = open();
        let capturer = RenderDoc::<V120>::new().map(|mut api| {
            // Its own keys would leave files in a temporary folder.
            api.set_capture_keys::<InputButton>(&[]);
            api.mask_overlay_bits(OverlayBits::NONE, OverlayBits::NONE);
            Self(api)
        });
        (opened, capturer.map_err(|_| CaptureError("RenderDoc's Vulkan layer is not installed".into())))
    }

    /// Saves all that `frame` submits to `device` in `path`.
    pub fn capture<T>(
        &mut self,
        device: &Device,
        path: &Path,
        frame: impl FnOnce() -> T,
    ) -> Result<T, CaptureError> {
        let failed = |cause: &dyn std::fmt::Display| CaptureError(format!("{}: {cause}", path.display()));
        // RenderDoc chooses the file's name, so it gets a folder of its own beside `path`.
        let beside = std::path::absolute(path).map_err(|error| failed(&error))?.with_file_name("");
        let folder = tempfile::tempdir_in(beside).map_err(|error| failed(&error))?;
        let template = folder.path().join("frame");
        self.0.set_capture_file_path_template(template.to_str().ok_or_else(|| failed(&"it is not UTF-8"))?);
        // SAFETY: a dispatchable handle points to its dispatch table's address, by which RenderDoc knows it.
        let instance = unsafe { *(device.raw_instance().1.handle().as_raw() as *const *const c_void) };
        self.0.start_frame_capture(instance, null());
        let result = frame();
        self.0.end_frame_capture(instance, null());
        let made = std::fs::read_dir(folder.path()).ok().and_then(|mut files| files.next()?.ok());
        let made = made.ok_or_else(|| failed(&"RenderDoc wrote nothing"))?;
        std::fs::rename(made.path(), path).map_err(|error| failed(&error))?;
        Ok(result)
    }
}
