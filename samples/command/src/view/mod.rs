//! `kajo view`. The window's thread holds only what the user chose. Drawing, loading, baking and path tracing
//! each have a [`worker::Worker`].

mod daylight;
mod drawing;
mod edits;
mod flight;
mod gi;
mod hints;
mod layout;
mod light_panel;
mod material_panel;
mod overlay;
mod pacing;
mod settings;
mod split;
mod switches;
mod timeline;
mod viewer;
mod volumes;
mod watch;
mod widgets;
mod wires;
mod worker;

use std::ops::{ControlFlow, Deref};
use std::sync::Arc;

use egui::{Rect, pos2};
use kajo_window::Display;

use crate::arguments::ViewArguments;
use crate::{Result, render};
use drawing::Drawing;
use viewer::Viewer;

const WHOLE_TEXTURE: Rect = Rect { min: pos2(0.0, 0.0), max: pos2(1.0, 1.0) };

pub(crate) fn run(arguments: &ViewArguments) -> Result<()> {
    let display = Display::connect()?;
    let (options, capture) =
        (display.device_options(arguments.technique.gpu.options())?, arguments.capture.as_deref());
    let (device, capturer) = render::open_device(&options, capture)?;
    // A software frame would hold the window up for seconds, and a capture should not hold the panels.
    let is_shared = arguments.one_device || !(device.is_software() || capture.is_some());
    let window_device = if is_shared { device.clone() } else { kajo_gpu::Device::new(&options)? };
    let window = egui::Context::default();
    window.set_theme(egui::Theme::Dark);
    let title = format!(
        "Kajo, on {}{}",
        device.name(),
        if device.is_software() { " (a software driver, so slow)" } else { "" }
    );
    let mut viewer =
        Viewer::new(&window, &device, Drawing::new(&device, is_shared, capturer, arguments)?, arguments)?;
    let mut result = Ok(());
    let shown = display.run_window(&window_device, &title, arguments.size, &window, &mut || {
        viewer.update().unwrap_or_else(|error| {
            result = Err(error);
            ControlFlow::Break(())
        })
    });
    let has_baked = viewer.close();
    // Workers that are still ending hold the context. Its picture would make one of them destroy the device during the exit.
    window.data_mut(|data| data.clear());
    drop((device, window_device));
    shown?;
    if has_baked && result.is_ok() {
        // A bake is not waited for, and may be in the driver.
        kajo_window::exit_at_once(0);
    }
    result
}

/// Something large that threads share. Two are equal if they are the same one.
struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
