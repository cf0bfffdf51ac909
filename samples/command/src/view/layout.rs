//! Where the panels and the picture go in the window.

use egui::{CollapsingHeader, Color32, Key, Rect, Sense, Ui};
use glam::Vec2;

use super::viewer::{Open, Viewer};
use super::{WHOLE_TEXTURE, overlay, settings};
use crate::arguments::GiMethod;

/// A smaller window shows the picture alone.
const SMALLEST_WITH_PANELS: egui::Vec2 = egui::vec2(480.0, 320.0);
const SIDE_PANEL_PX: f32 = 272.0;

fn section<T>(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui) -> T) -> Option<T> {
    let header = CollapsingHeader::new(egui::RichText::new(name).strong()).default_open(true);
    header.show_unindented(ui, contents).body_returned
}

impl Viewer<'_> {
    /// Returns the picture's size in pixels, and where in it the spot meter reads.
    pub(super) fn lay_out(&mut self) -> ([u32; 2], Vec2) {
        let window = self.window;
        let size = window.content_rect().size();
        let has_room = size.x >= SMALLEST_WITH_PANELS.x && size.y >= SMALLEST_WITH_PANELS.y;
        if self.shows_panels && has_room {
            egui::SidePanel::left("controls").exact_width(SIDE_PANEL_PX).resizable(false).show(
                window,
                |ui| {
                    egui::ScrollArea::vertical().show(ui, |ui| self.controls(ui));
                },
            );
            egui::TopBottomPanel::bottom("timeline").exact_height(92.0).show(window, |ui| {
                let frame = self.frames.newest.as_ref().map(|newest| &newest.0);
                ui.add_space(3.0);
                self.timeline.panel(ui, frame, &mut self.frames.never_rests);
            });
        }
        let panel = egui::CentralPanel::default().frame(egui::Frame::NONE);
        let (area, spot_uv) = panel.show(window, |ui| (ui.max_rect(), self.picture(ui, has_room))).inner;
        if has_room {
            self.notes.show(window, area, &self.busy());
        }
        overlay::help(window, &mut self.shows_help);
        let size = area.size() * window.pixels_per_point();
        ([size.x, size.y].map(|side| (side.round() as u32).max(1)), spot_uv)
    }

    fn busy(&self) -> Vec<(String, Option<f32>)> {
        let drawn = self.frames.frame().map(|frame| &frame.order.viewpoint.stage);
        let is_new = self.open.as_ref().is_some_and(|open| Some(&open.stage) != drawn);
        let waits = [
            (self.loader.is_busy(), "Loading"),
            (is_new && self.frames.worker.is_busy(), "Compiling shaders for the first frame"),
            (self.open.as_ref().is_some_and(|open| open.volumes.is_fitting()), "Fitting volumes"),
        ];
        let waits = waits.into_iter().filter(|wait| wait.0).map(|wait| (wait.1.to_owned(), None));
        waits.chain(self.gi.progress().map(|share| ("Baking".to_owned(), Some(share)))).collect()
    }

    fn shown_ev100(&self) -> Option<f32> {
        Some(self.frames.frame()?.report.spot?.camera_ev100)
    }

    fn controls(&mut self, ui: &mut Ui) {
        ui.add_space(4.0);
        ui.horizontal(|ui| self.path_field(ui));
        let shown_ev100 = self.shown_ev100().unwrap_or_default();
        let Some(Open { stage, flight, daylight, settings, volumes, hints, editor, switches, .. }) =
            &mut self.open
        else {
            return;
        };
        ui.horizontal(|ui| {
            settings::debug_view(ui, settings);
            if stage.moves() {
                ui.checkbox(&mut self.is_playing, "Play");
            }
        });
        if let Some(switches) = switches {
            section(ui, "Hall", |ui| switches.panel(ui));
        }
        section(ui, "Sun and sky", |ui| daylight.panel(ui));
        section(ui, "Exposure", |ui| settings::exposure(ui, settings, shown_ev100));
        section(ui, "GI", |ui| self.gi.panel(ui));
        section(ui, "Live GI", |ui| settings::live_gi(ui, settings));
        section(ui, "Quality", |ui| settings::quality(ui, settings));
        section(ui, "Passes", |ui| settings::passes(ui, settings));
        section(ui, "Reference", |ui| self.split.panel(ui));
        let is_in_use = self.gi.method == GiMethod::Volumes;
        for outcome in [
            section(ui, "GI volumes", |ui| volumes.panel(ui, &flight.camera, is_in_use)),
            section(ui, "GI hints", |ui| hints.panel(ui, &flight.camera)),
            section(ui, "Lights", |ui| editor.lights(ui, &stage.scene)),
            section(ui, "Materials", |ui| editor.materials(ui, &stage.scene)),
        ] {
            match outcome {
                Some(Ok(Some(note))) => self.notes.tell(note),
                Some(Err(error)) => self.notes.fail(&*error),
                _ => {}
            }
        }
    }

    fn path_field(&mut self, ui: &mut Ui) {
        let field =
            egui::TextEdit::singleline(&mut self.typed_path).hint_text("Drop a glTF, or type its path");
        let field = ui.add(field.desired_width(160.0));
        if std::mem::take(&mut self.wants_path) {
            self.typed_path.clear();
            field.request_focus();
        }
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let path = self.typed_path.trim().trim_matches(['"', '\'']).to_owned();
        if (ui.button("Open").clicked() || is_entered)
            && !path.is_empty()
            && let Err(error) = self.load(path.as_ref())
        {
            self.notes.fail(&*error);
        }
        self.shows_help ^= ui.button("Help").clicked();
    }

    fn picture(&mut self, ui: &mut Ui, has_room: bool) -> Vec2 {
        let (area, shown_ev100): (Rect, _) = (ui.max_rect(), self.shown_ev100());
        let response = ui.interact(area, ui.id().with("picture"), Sense::DRAG);
        let pointer = response.hover_pos().filter(|_| has_room && self.shows_panels && !response.dragged());
        let spot_uv = pointer.map_or(egui::Vec2::splat(0.5), |pointer| (pointer - area.min) / area.size());
        let spot_uv = Vec2::new(spot_uv.x, spot_uv.y).clamp(Vec2::ZERO, Vec2::ONE);
        let Some(open) = &mut self.open else { return spot_uv };
        open.flight.steer(&response, &self.keys);
        let Some((frame, texture)) = &self.frames.newest else { return spot_uv };
        ui.painter().image(*texture, area, WHOLE_TEXTURE, Color32::WHITE);
        shown_ev100.into_iter().for_each(|ev100| self.split.show(ui, area, ev100));
        open.volumes.show(ui, area, &frame.order.viewpoint.stage, &frame.order.viewpoint.camera);
        open.hints.show(ui, area, &frame.order.viewpoint.stage, &frame.order.viewpoint.camera);
        // It stands where it was read, which on a slow device trails the pointer.
        if let Some(spot) = pointer.and(frame.report.spot) {
            let place = area.lerp_inside(frame.spot_uv.to_array());
            overlay::spot_meter(ui, place, &spot, self.split.nits_at(frame.spot_uv));
        }
        spot_uv
    }
}
