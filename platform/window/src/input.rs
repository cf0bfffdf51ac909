//! The keyboard and mouse, gathered for one frame at a time.

use std::collections::HashSet;
use std::time::Instant;

use winit::event::{MouseScrollDelta, WindowEvent};
use winit::keyboard::{KeyCode, PhysicalKey};

const PIXELS_IN_A_LINE: f32 = 40.0;
/// A slow frame must not turn a tap into a leap.
const LONGEST_HOLD_S: f32 = 0.25;

/// What the user did since the last frame.
#[derive(Clone, Debug)]
pub struct Input {
    /// The time since the last frame.
    pub elapsed_s: f32,
    /// How far the mouse moved right and down with a button held.
    pub drag_px: [f32; 2],
    /// How far the wheel turned away from the user.
    pub wheel_lines: f32,
    held: HashSet<KeyCode>,
    /// It includes keys that were let go again, so that no tap is lost between frames.
    pressed: HashSet<KeyCode>,
    is_dragging: bool,
    cursor_px: Option<[f32; 2]>,
    last_frame: Instant,
}

impl Input {
    pub(crate) fn new() -> Self {
        Self {
            elapsed_s: 0.0,
            drag_px: [0.0; 2],
            wheel_lines: 0.0,
            held: HashSet::new(),
            pressed: HashSet::new(),
            is_dragging: false,
            cursor_px: None,
            last_frame: Instant::now(),
        }
    }

    /// Whether the key at this place was down at any time.
    pub fn is_down(&self, key: KeyCode) -> bool {
        self.held.contains(&key) || self.pressed.contains(&key)
    }

    /// Whether it went down since the last frame.
    pub fn was_pressed(&self, key: KeyCode) -> bool {
        self.pressed.contains(&key)
    }

    /// For how long a key should act in this frame.
    pub fn held_s(&self, key: KeyCode) -> f32 {
        if self.is_down(key) { self.elapsed_s.min(LONGEST_HOLD_S) } else { 0.0 }
    }

    pub(crate) fn note(&mut self, event: &WindowEvent) {
        match event {
            WindowEvent::KeyboardInput { event, .. } => match event.physical_key {
                PhysicalKey::Code(key) if event.state.is_pressed() => {
                    if self.held.insert(key) {
                        self.pressed.insert(key);
                    }
                }
                PhysicalKey::Code(key) => _ = self.held.remove(&key),
                PhysicalKey::Unidentified(_) => {}
            },
            WindowEvent::MouseInput { state, .. } => self.is_dragging = state.is_pressed(),
            WindowEvent::CursorMoved { position, .. } => {
                let now: [f32; 2] = position.cast::<f32>().into();
                if let Some(before) = self.cursor_px.replace(now).filter(|_| self.is_dragging) {
                    self.drag_px = [0, 1].map(|axis| self.drag_px[axis] + now[axis] - before[axis]);
                }
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::LineDelta(_, lines), .. } => {
                self.wheel_lines += lines
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::PixelDelta(pixels), .. } => {
                self.wheel_lines += pixels.y as f32 / PIXELS_IN_A_LINE;
            }
            WindowEvent::Focused(false) => {
                self.held.clear();
                self.is_dragging = false;
            }
            _ => {}
        }
    }

    /// Returns what was gathered, and starts afresh.
    pub(crate) fn take_frame(&mut self) -> Self {
        let now = Instant::now();
        self.elapsed_s = (now - std::mem::replace(&mut self.last_frame, now)).as_secs_f32();
        let frame = self.clone();
        (self.drag_px, self.wheel_lines) = ([0.0; 2], 0.0);
        self.pressed.clear();
        frame
    }
}
