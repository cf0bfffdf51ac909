//! A window, a swapchain and RenderDoc captures for Kajo's samples.
#![allow(unsafe_code)]

mod capture;
mod input;
#[cfg(feature = "reload")]
mod reload;
mod swapchain;

use std::ffi::CStr;
use std::ops::ControlFlow;
use std::sync::Arc;

use kajo_gpu::{Device, GpuError, Graph, ImageHandle};
use raw_window_handle::HasDisplayHandle;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

pub use capture::{CaptureError, Capturer};
pub use input::Input;
#[cfg(feature = "reload")]
pub use reload::ShaderWatch;
use swapchain::Swapchain;
pub use winit::keyboard::KeyCode;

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
}

fn system(error: impl ToString) -> WindowError {
    let text = error.to_string();
    // winit starts with the place in its own source.
    let cause = text.strip_prefix("os error at ").and_then(|rest| rest.split_once(": ")).map(|parts| parts.1);
    WindowError::System(cause.unwrap_or(&text).to_owned())
}

/// The connection to the window system. A process can make only one, on its main thread.
pub struct Display(EventLoop<()>);

impl Display {
    /// Fails if there is no display.
    pub fn connect() -> Result<Self, WindowError> {
        EventLoop::new().map(Self).map_err(system)
    }

    /// The value for [`kajo_gpu::DeviceOptions::window_extensions`].
    pub fn vulkan_extensions(&self) -> Result<Vec<&'static CStr>, WindowError> {
        let display = self.0.display_handle().map_err(system)?.as_raw();
        let names = ash_window::enumerate_required_extensions(display).map_err(system)?;
        // SAFETY: they point to ash's constant names.
        Ok(names.iter().map(|&name| unsafe { CStr::from_ptr(name) }).collect())
    }

    /// Opens a window, and calls `draw` for each frame until it breaks or fails, or the window is
    /// closed. `draw` gets a graph that holds the window's image, and must fill that and execute it.
    pub fn run<E: From<WindowError>>(
        self,
        device: &Arc<Device>,
        title: &str,
        size: [u32; 2],
        draw: impl FnMut(&Input, Graph, &mut ImageHandle) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        let mut viewer =
            Viewer { device, title, size, draw, swapchain: None, input: Input::new(), result: Ok(()) };
        self.0.run_app(&mut viewer).map_err(system)?;
        viewer.result
    }
}

struct Viewer<'a, Draw, E> {
    device: &'a Arc<Device>,
    title: &'a str,
    size: [u32; 2],
    draw: Draw,
    swapchain: Option<Swapchain>,
    input: Input,
    result: Result<(), E>,
}

impl<Draw, E: From<WindowError>> Viewer<'_, Draw, E>
where
    Draw: FnMut(&Input, Graph, &mut ImageHandle) -> Result<ControlFlow<()>, E>,
{
    fn open(&mut self, events: &ActiveEventLoop) -> Result<ControlFlow<()>, E> {
        let size = winit::dpi::PhysicalSize::<u32>::from(self.size);
        let window =
            events.create_window(Window::default_attributes().with_title(self.title).with_inner_size(size));
        self.swapchain = Some(Swapchain::new(self.device, window.map_err(system)?)?);
        Ok(ControlFlow::Continue(()))
    }

    fn frame(&mut self) -> Result<ControlFlow<()>, E> {
        let (Some(swapchain), mut graph) = (&mut self.swapchain, Graph::new()) else {
            return Ok(ControlFlow::Continue(()));
        };
        let Some((index, mut image)) = swapchain.acquire(&mut graph)? else {
            return Ok(ControlFlow::Continue(()));
        };
        let flow = (self.draw)(&self.input.take_frame(), graph, &mut image)?;
        swapchain.present(index)?;
        Ok(flow)
    }

    fn exit_unless_continuing(&mut self, events: &ActiveEventLoop, result: Result<ControlFlow<()>, E>) {
        if !matches!(result, Ok(ControlFlow::Continue(()))) {
            self.result = result.map(drop);
            self.swapchain = None;
            events.exit();
        }
    }
}

impl<Draw, E: From<WindowError>> ApplicationHandler for Viewer<'_, Draw, E>
where
    Draw: FnMut(&Input, Graph, &mut ImageHandle) -> Result<ControlFlow<()>, E>,
{
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.swapchain.is_none() {
            let result = self.open(events);
            self.exit_unless_continuing(events, result);
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let result = match event {
            _ if events.exiting() => return,
            WindowEvent::CloseRequested | WindowEvent::Destroyed => Ok(ControlFlow::Break(())),
            WindowEvent::RedrawRequested => self.frame(),
            other => return self.input.note(&other),
        };
        self.exit_unless_continuing(events, result);
    }

    fn about_to_wait(&mut self, _: &ActiveEventLoop) {
        // A minimized window waits for its next event instead.
        self.swapchain
            .iter()
            .filter(|swapchain| swapchain.has_area())
            .for_each(|swapchain| swapchain.window.request_redraw());
    }
}
