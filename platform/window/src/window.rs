//! The event loop: input goes to egui, and what egui makes goes to the painter.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use egui::{Context, FullOutput, ViewportId};
use kajo_gpu::Device;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{self, ActiveEventLoop};
use winit::window::{Window, WindowId};

use crate::painter::Painter;
use crate::{WindowError, system};

type Flow = Result<ControlFlow<()>, WindowError>;
const CONTINUE: Flow = Ok(ControlFlow::Continue(()));

pub(crate) struct Handler<'a> {
    device: &'a Arc<Device>,
    title: &'a str,
    size: [u32; 2],
    context: &'a Context,
    update: &'a mut dyn FnMut() -> ControlFlow<()>,
    open: Option<(egui_winit::State, Painter)>,
    unpainted: FullOutput,
    repaint_at: Option<Instant>,
    is_covered: bool,
    pub(crate) result: Result<(), WindowError>,
}

impl<'a> Handler<'a> {
    pub(crate) fn new(
        device: &'a Arc<Device>,
        title: &'a str,
        size: [u32; 2],
        context: &'a Context,
        update: &'a mut dyn FnMut() -> ControlFlow<()>,
    ) -> Self {
        Self {
            device,
            title,
            size,
            context,
            update,
            open: None,
            unpainted: FullOutput::default(),
            repaint_at: Some(Instant::now()),
            is_covered: false,
            result: Ok(()),
        }
    }

    fn open(&mut self, events: &ActiveEventLoop) -> Flow {
        let size = winit::dpi::PhysicalSize::<u32>::from(self.size);
        let attributes = Window::default_attributes().with_title(self.title).with_inner_size(size);
        let window = events.create_window(attributes).map_err(system)?;
        let largest_texture = Some(self.device.limits().max_image_dimension2_d as usize);
        let input = egui_winit::State::new(
            self.context.clone(),
            ViewportId::ROOT,
            &window,
            None,
            None,
            largest_texture,
        );
        self.open = Some((input, Painter::new(self.device, window)?));
        CONTINUE
    }

    /// Lets the application take the input so far.
    fn think(&mut self) -> ControlFlow<()> {
        let mut flow = ControlFlow::Continue(());
        let Some((input, painter)) = &mut self.open else { return flow };
        let mut output = self.context.run(input.take_egui_input(painter.window()), |_| {
            if flow.is_continue() {
                flow = (self.update)();
            }
        });
        input.handle_platform_output(painter.window(), std::mem::take(&mut output.platform_output));
        self.unpainted.append(output);
        flow
    }

    fn frame(&mut self) -> Flow {
        let is_shown = |window: &Window| {
            window.is_minimized() != Some(true) && !<[u32; 2]>::from(window.inner_size()).contains(&0)
        };
        if self.is_covered || !self.open.as_ref().is_some_and(|(_, painter)| is_shown(painter.window())) {
            return CONTINUE;
        }
        let flow = self.think();
        if let Some((_, painter)) = &mut self.open {
            painter.paint(self.context, std::mem::take(&mut self.unpainted))?;
        }
        Ok(flow)
    }

    fn take(&mut self, event: &WindowEvent) -> ControlFlow<()> {
        // Each press gets an update of its own, so that a quick drag or shortcut means the same at any frame rate.
        let is_press = match event {
            WindowEvent::KeyboardInput { event, .. } => !event.repeat,
            other => matches!(other, WindowEvent::MouseInput { .. }),
        };
        if is_press {
            self.think()?;
        }
        if let WindowEvent::Occluded(is_covered) = *event {
            self.is_covered = is_covered;
        }
        if let Some((input, painter)) = &mut self.open {
            _ = input.on_window_event(painter.window(), event);
        }
        self.repaint_at = Some(Instant::now());
        if is_press { self.think() } else { ControlFlow::Continue(()) }
    }

    fn exit_unless_continuing(&mut self, events: &ActiveEventLoop, result: Flow) {
        if !matches!(result, Ok(ControlFlow::Continue(()))) {
            self.result = result.map(drop);
            self.open = None;
            events.exit();
        }
    }
}

impl ApplicationHandler<Instant> for Handler<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.open.is_none() {
            let result = self.open(events);
            self.exit_unless_continuing(events, result);
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, due: Instant) {
        self.repaint_at = Some(self.repaint_at.map_or(due, |other| other.min(due)));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let result = match event {
            _ if events.exiting() => return,
            WindowEvent::CloseRequested | WindowEvent::Destroyed => Ok(ControlFlow::Break(())),
            WindowEvent::RedrawRequested => self.frame(),
            other => Ok(self.take(&other)),
        };
        self.exit_unless_continuing(events, result);
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if let Some((_, painter)) = &self.open
            && self.repaint_at.take_if(|due| *due <= Instant::now()).is_some()
        {
            painter.window().request_redraw();
        }
        events.set_control_flow(
            self.repaint_at.map_or(event_loop::ControlFlow::Wait, event_loop::ControlFlow::WaitUntil),
        );
    }
}
