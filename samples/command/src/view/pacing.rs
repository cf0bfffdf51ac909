//! When a frame is asked for, and the newest one.

use egui::{Context, TextureHandle, TextureId, TextureOptions};
use glam::Vec2;

use super::drawing::{Drawing, Frame, Order, Pixels, Request};
use super::worker::Worker;
use crate::Result;

/// Once the GI has followed a change, the histories and the exposure get this many frames, and this long, to settle.
const SETTLING_FRAMES: u32 = 8;
const SETTLING_S: f64 = 3.0;

pub(super) struct Frames {
    /// Otherwise drawing rests once the picture has settled, which leaves the processor to a bake.
    pub(super) never_rests: bool,
    pub(super) captures_next: bool,
    pub(super) newest: Option<(Frame, TextureId)>,
    copied: Option<TextureHandle>,
    pub(super) worker: Worker<Request, Frame>,
    asked: Option<(Order, Vec2)>,
    changed_at_s: f64,
    frames_since_change: u32,
    has_failed: bool,
}

impl Frames {
    pub(super) fn new(window: &Context, mut drawing: Drawing, never_rests: bool) -> Result<Self> {
        Ok(Self {
            never_rests,
            captures_next: false,
            newest: None,
            copied: None,
            worker: Worker::new(window, move |request, _| drawing.draw(request))?,
            asked: None,
            changed_at_s: 0.0,
            frames_since_change: 0,
            has_failed: false,
        })
    }

    pub(super) fn frame(&self) -> Option<&Frame> {
        self.newest.as_ref().map(|newest| &newest.0)
    }

    /// The frame that has just arrived, if one has.
    pub(super) fn poll(&mut self, window: &Context) -> Result<Option<&Frame>> {
        let Some(result) = self.worker.poll() else { return Ok(None) };
        self.has_failed = result.is_err();
        let frame = result?;
        let texture = match frame.picture.clone() {
            Pixels::OnWindowDevice(picture) => picture.show(window),
            Pixels::Copied(pixels) => {
                self.copied.insert(window.load_texture("frame", pixels, TextureOptions::LINEAR)).id()
            }
        };
        Ok(Some(&self.newest.insert((frame, texture)).0))
    }

    pub(super) fn ask(&mut self, order: Order, spot_uv: Vec2, now_s: f64) {
        if self.worker.is_busy() {
            return;
        }
        let is_new = self.asked.as_ref().is_none_or(|asked| asked.0 != order);
        if is_new {
            (self.changed_at_s, self.frames_since_change, self.has_failed) = (now_s, 0, false);
        }
        if self.frame().is_some_and(|frame| frame.report.is_light_settling) {
            self.frames_since_change = 0;
        }
        let is_settling =
            self.frames_since_change < SETTLING_FRAMES || now_s < self.changed_at_s + SETTLING_S;
        let meters_anew = self.asked.as_ref().is_some_and(|asked| asked.1 != spot_uv);
        if !self.has_failed && (self.never_rests || is_settling || meters_anew || self.captures_next) {
            self.frames_since_change = self.frames_since_change.saturating_add(1);
            self.asked = Some((order.clone(), spot_uv));
            self.worker.start(Request { order, spot_uv, captures: std::mem::take(&mut self.captures_next) });
        }
    }
}
