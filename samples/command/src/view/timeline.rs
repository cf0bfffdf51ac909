//! The newest frame's passes on both queues, against a budget.

use egui::ecolor::Hsva;
use egui::{Align2, Color32, DragValue, FontId, Rect, RichText, Sense, Ui, pos2, vec2};
use kajo_gpu::{Device, PassTime, Queue};

use super::drawing::Frame;

const ROW_PX: f32 = 20.0;
const NAMES_PX: f32 = 62.0;
const LISTED_PASSES: usize = 6;

pub(super) struct Timeline {
    budget_ms: f64,
    is_software: bool,
    has_compute_queue: bool,
}

fn duration_ms(pass: &PassTime) -> f64 {
    pass.end_ms - pass.start_ms
}

/// The passes of one technique share their first word, and so their colour.
fn color(pass: &PassTime) -> Color32 {
    let hash = egui::Id::new(pass.name.split(' ').next()).value();
    Hsva::new((hash % 360) as f32 / 360.0, 0.6, 0.55, 1.0).into()
}

impl Timeline {
    pub(super) fn new(device: &Device) -> Self {
        Self {
            budget_ms: 16.7,
            is_software: device.is_software(),
            has_compute_queue: device.has_compute_queue(),
        }
    }

    pub(super) fn panel(&mut self, ui: &mut Ui, frame: Option<&Frame>, never_rests: &mut bool) {
        let times = frame.map_or(&[][..], |frame| &frame.times);
        let total_ms = times.iter().map(|pass| pass.end_ms).fold(0.0, f64::max);
        let verdict =
            if total_ms > self.budget_ms { ui.visuals().error_fg_color } else { Color32::LIGHT_GREEN };
        ui.horizontal(|ui| {
            ui.colored_label(verdict, RichText::new(format!("{total_ms:7.2} ms")).monospace());
            ui.label("of a budget of");
            ui.add(DragValue::new(&mut self.budget_ms).range(0.1..=10_000.0).speed(0.1).suffix(" ms"));
            ui.checkbox(never_rests, "Keep drawing")
                .on_hover_text("Otherwise it rests once the picture settles");
            if let Some(Frame { memory, .. }) = frame {
                ui.label(format!(
                    "{:.0} MB",
                    (memory.persistent_bytes + memory.transient_bytes) as f64 / 1e6
                ));
            }
            ui.separator();
            match self.is_software {
                true => ui
                    .colored_label(ui.visuals().warn_fg_color, "CPU times on a software driver, not a GPU's"),
                false => ui.label("GPU times"),
            };
        });
        self.chart(ui, times, total_ms.max(self.budget_ms) * 1.01);
        let mut longest = Vec::from_iter(times);
        longest.sort_by(|a, b| duration_ms(b).total_cmp(&duration_ms(a)));
        ui.horizontal(|ui| {
            ui.label("Longest:");
            for pass in longest.into_iter().take(LISTED_PASSES) {
                ui.colored_label(color(pass), format!("{} {:.2}", pass.name, duration_ms(pass)));
            }
        });
    }

    fn chart(&self, ui: &mut Ui, times: &[PassTime], span_ms: f64) {
        let (response, painter) =
            ui.allocate_painter(vec2(ui.available_width(), 2.0 * ROW_PX), Sense::hover());
        let (area, font, text) = (response.rect, FontId::proportional(11.0), ui.visuals().text_color());
        let x = |time_ms: f64| egui::lerp(area.left() + NAMES_PX..=area.right(), (time_ms / span_ms) as f32);
        let row = |is_compute: bool, [start_ms, end_ms]: [f64; 2]| {
            let top = area.top() + f32::from(is_compute) * ROW_PX;
            Rect::from_x_y_ranges(x(start_ms)..=x(end_ms), top + 1.0..=top + ROW_PX - 1.0)
        };
        for (is_compute, name) in [(false, "graphics"), (true, "compute")] {
            let track = row(is_compute, [0.0, span_ms]);
            painter.rect_filled(track, 0.0, ui.visuals().extreme_bg_color);
            painter.text(pos2(area.left(), track.center().y), Align2::LEFT_CENTER, name, font.clone(), text);
            if is_compute && !self.has_compute_queue {
                painter.text(
                    track.center(),
                    Align2::CENTER_CENTER,
                    "this device has one queue",
                    font.clone(),
                    text,
                );
            }
        }
        for pass in times {
            let bar = row(pass.queue != Queue::Graphics, [pass.start_ms, pass.end_ms]);
            painter.rect_filled(bar.with_max_x(bar.right() - 0.2 * bar.width().min(5.0)), 0.0, color(pass));
            let name = painter.layout_no_wrap(pass.name.to_string(), font.clone(), Color32::BLACK);
            if name.size().x + 4.0 < bar.width() {
                painter.galley(bar.center() - 0.5 * name.size(), name, Color32::BLACK);
            }
            if response.hover_pos().is_some_and(|pointer| bar.contains(pointer)) {
                let about = format!("{}: {:.3} ms, from {:.3}", pass.name, duration_ms(pass), pass.start_ms);
                response.clone().on_hover_text_at_pointer(about);
            }
        }
        painter.vline(x(self.budget_ms), area.y_range(), (2.0, Color32::WHITE));
    }
}
