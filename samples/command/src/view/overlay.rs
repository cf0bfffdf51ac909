//! What is written over the picture: messages, the spot meter and the help.

use egui::{Align2, Color32, Context, FontId, Pos2, Rect, Ui};
use glam::Vec3;
use kajo::SpotReading;

const NOTE_S: f64 = 8.0;
const MAX_NOTES: usize = 5;

const KEYS: &[(&str, &str)] = &[
    ("W A S D, Q E", "Move; down and up"),
    ("Shift, wheel", "Move faster; set the speed"),
    ("Drag", "Look"),
    ("Home", "Back to the first camera"),
    ("Arrows", "Move the sun"),
    ("Space", "Play or pause the animation"),
    ("G, T", "In the hall, swing the door; the shutters"),
    ("L, F", "In the hall, switch the lamps; the flashlight"),
    ("O, or drop a file", "Open a scene"),
    ("R", "Split with the path tracer"),
    ("V", "Edit the GI volumes"),
    ("B, Delete", "Add a box; remove the chosen volume"),
    ("Ctrl+S", "Save the volumes and hints"),
    ("P", "Show or hide the panels"),
    ("F12", "Save a screenshot"),
    ("C", "With --capture, save a RenderDoc capture"),
    ("F1 or H", "This help"),
    ("Escape", "Close the help, or quit"),
];

/// Messages for the user. Each also goes to standard error.
#[derive(Default)]
pub(super) struct Notes {
    /// It stays until it is dismissed, or another takes its place.
    pub(super) error: Option<String>,
    /// Each with the time at which it was first shown.
    recent: Vec<(String, Option<f64>)>,
}

impl Notes {
    pub(super) fn tell(&mut self, note: String) {
        eprintln!("kajo: {note}");
        self.add(note);
    }

    /// For what has been printed already.
    pub(super) fn add(&mut self, note: String) {
        self.recent.push((note, None));
        self.recent.drain(..self.recent.len().saturating_sub(MAX_NOTES));
    }

    pub(super) fn fail(&mut self, error: &dyn std::error::Error) {
        eprintln!("kajo: {error}");
        self.error = Some(error.to_string());
    }

    /// `busy` holds what is going on in the background, each with its share done if that is known.
    pub(super) fn show(&mut self, window: &Context, area: Rect, busy: &[(String, Option<f32>)]) {
        let now_s = window.input(|input| input.time);
        self.recent.retain_mut(|note| now_s < *note.1.get_or_insert(now_s) + NOTE_S);
        if self.recent.is_empty() && self.error.is_none() && busy.is_empty() {
            return;
        }
        window.request_repaint_after_secs(0.5);
        let corner = egui::Area::new("notes".into()).pivot(Align2::LEFT_BOTTOM).fade_in(false);
        corner.fixed_pos(area.left_bottom() + egui::vec2(8.0, -8.0)).show(window, |ui| {
            ui.set_max_width((area.width() - 32.0).clamp(100.0, 640.0));
            egui::Frame::popup(ui.style()).shadow(egui::Shadow::NONE).show(ui, |ui| {
                self.recent.iter().for_each(|note| _ = ui.label(&note.0));
                for (what, share) in busy {
                    match *share {
                        Some(share) => {
                            let bar = egui::ProgressBar::new(share).desired_width(260.0);
                            ui.add(bar.text(format!("{what}: {:.0}%", 100.0 * share)))
                        }
                        None => ui.label(format!("{what}…")),
                    };
                }
                if let Some(error) = &self.error {
                    ui.colored_label(Color32::LIGHT_RED, error);
                    self.error.take_if(|_| ui.small_button("Dismiss").clicked());
                }
            });
        });
    }
}

/// Text that can be read over any picture.
pub(super) fn tag(ui: &Ui, place: Pos2, anchor: Align2, text: String) {
    let text = ui.painter().layout_no_wrap(text, FontId::proportional(12.0), Color32::WHITE);
    let area = anchor.anchor_size(place, text.size());
    ui.painter().rect_filled(area.expand(3.0), 3.0, Color32::from_black_alpha(220));
    ui.painter().galley(area.min, text, Color32::WHITE);
}

/// A ring, and the reading on the side that has room.
pub(super) fn spot_meter(ui: &Ui, place: Pos2, spot: &SpotReading, reference_nits: Option<Vec3>) {
    let SpotReading { nits, ev100, camera_ev100, .. } = *spot;
    let digits = |nits: f32| format!("{nits:.*}", (2.0 - nits.log10().floor()).clamp(0.0, 5.0) as usize);
    let mut text = format!("{} cd/m²", digits(nits));
    if nits > 0.0 {
        text += &format!(", EV100 {ev100:.1} ({:+.1})", ev100 - camera_ev100);
    }
    text += &format!("\nRGB {}", spot.rgb_nits.to_array().map(digits).join("  "));
    text.extend(
        reference_nits.map(|nits| format!("\nreference {} cd/m²", digits(kajo_scene::luminance(nits)))),
    );
    let room = ui.clip_rect().max - place;
    let side = |fits: bool| if fits { egui::Align::Min } else { egui::Align::Max };
    let anchor = Align2([side(room.x > 220.0), side(room.y > 70.0)]);
    ui.painter().circle_stroke(place, 4.0, (1.0, Color32::WHITE));
    tag(ui, place - 18.0 * anchor.to_sign(), anchor, text);
}

pub(super) fn help(window: &Context, is_open: &mut bool) {
    let help = egui::Window::new("Keys").open(is_open).collapsible(false).resizable(false);
    help.anchor(Align2::CENTER_CENTER, [0.0; 2]).show(window, |ui| {
        egui::Grid::new("keys").striped(true).show(ui, |ui| {
            for &(keys, action) in KEYS {
                ui.strong(keys);
                ui.label(action);
                ui.end_row();
            }
        });
    });
}
