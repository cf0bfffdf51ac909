//! A window that shows egui, and RenderDoc captures, for the `kajo` command.
#![allow(unsafe_code)]

#[cfg_attr(target_vendor = "apple", path = "no_capture.rs")]
mod capture;
mod painter;
mod picture;
#[cfg(feature = "reload")]
mod reload;
mod swapchain;
mod window;

use std::ffi::{CStr, c_int};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use kajo_gpu::{Device, DeviceOptions, GpuError, vk};
use raw_window_handle::HasDisplayHandle;
use winit::event_loop::EventLoop;

pub use capture::Capturer;
pub use picture::Picture;
#[cfg(feature = "reload")]
pub use reload::ShaderWatch;

/// Why a window cannot be opened or drawn to.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WindowError {
    /// The window system is absent, or refused.
    #[error("cannot open a window: {0}")]
    System(String),
    /// The device failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// The device failed under egui's renderer.
    #[error("cannot paint the window: {0}")]
    Paint(#[from] egui_ash_renderer::RendererError),
}

fn system(error: impl ToString) -> WindowError {
    let text = error.to_string();
    // winit starts with the place in its own source.
    let cause = text.strip_prefix("os error at ").and_then(|rest| rest.split_once(": ")).map(|parts| parts.1);
    WindowError::System(cause.unwrap_or(&text).to_owned())
}

fn during(action: &'static str) -> impl Fn(vk::Result) -> WindowError + Copy {
    move |result| GpuError::Vulkan { action, result }.into()
}

/// Why no capture was taken.
#[derive(Debug, thiserror::Error)]
#[error("cannot capture: {0}")]
pub struct CaptureError(String);

/// The connection to the window system. A process can make only one, on its main thread.
pub struct Display(EventLoop<Instant>);

impl Display {
    /// Fails if there is no display.
    pub fn connect() -> Result<Self, WindowError> {
        let mut builder = EventLoop::with_user_event();
        // winit takes no dropped files on Wayland, whose desktops offer X11 too.
        #[cfg(target_os = "linux")]
        if std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty()) {
            winit::platform::x11::EventLoopBuilderExtX11::with_x11(&mut builder);
        }
        builder.build().map(Self).map_err(system)
    }

    /// `options`, for a device that can present to it.
    pub fn device_options(&self, mut options: DeviceOptions) -> Result<DeviceOptions, WindowError> {
        let display = self.0.display_handle().map_err(system)?.as_raw();
        let names = ash_window::enumerate_required_extensions(display).map_err(system)?;
        // SAFETY: they point to ash's constant names.
        options.window_extensions = names.iter().map(|&name| unsafe { CStr::from_ptr(name) }).collect();
        Ok(options)
    }

    /// Opens a window, and calls `update` after input and whenever `context` is asked to repaint, from any
    /// thread, until it breaks or the window is closed. A minimized window is not updated.
    pub fn run_window(
        self,
        device: &Arc<Device>,
        title: &str,
        size: [u32; 2],
        context: &egui::Context,
        update: &mut dyn FnMut() -> ControlFlow<()>,
    ) -> Result<(), WindowError> {
        let proxy = self.0.create_proxy();
        context.set_request_repaint_callback(move |request| {
            Instant::now().checked_add(request.delay).map(|due| proxy.send_event(due));
        });
        let mut handler = window::Handler::new(device, title, size, context, update);
        self.0.run_app(&mut handler).map_err(system)?;
        handler.result
    }
}

/// Ends the process without the exit handlers, which would pull a driver down under a thread that is in it.
pub fn exit_at_once(code: c_int) -> ! {
    // SAFETY: the C library has it with this signature on every platform, and it reads no memory.
    unsafe extern "C" {
        safe fn _exit(code: c_int) -> !;
    }
    _exit(code)
}
