//! Controls that leave their values alone until the user moves them.

use std::ops::RangeInclusive;

use egui::{DragValue, Slider, SliderClamping, Ui};
use glam::Vec3;
use kajo_scene::luminance;

pub(super) fn edits(value: &mut f32, range: RangeInclusive<f32>) -> Slider<'_> {
    Slider::new(value, range).clamping(SliderClamping::Edits)
}

pub(super) fn slider(ui: &mut Ui, value: &mut f32, range: RangeInclusive<f32>, name: &str) {
    ui.add(edits(value, range).text(name));
}

pub(super) fn length(ui: &mut Ui, metres: &mut f32, range: RangeInclusive<f32>, name: &str) {
    ui.add(edits(metres, range).logarithmic(true).suffix(" m").text(name));
}

/// Sets a colour's luminance.
pub(super) fn amount(ui: &mut Ui, color: &mut Vec3, max: f32, name: &str) {
    let (before, mut now) = (luminance(*color), luminance(*color));
    if ui.add(edits(&mut now, 0.0..=max).logarithmic(true).smallest_positive(0.01).text(name)).changed() {
        *color = if before > 0.0 { *color / before } else { Vec3::ONE } * now;
    }
}

pub(super) fn vector(ui: &mut Ui, vector: &mut Vec3, range: RangeInclusive<f32>, step: f32, name: &str) {
    ui.horizontal(|ui| {
        for part in vector.as_mut() {
            ui.add(DragValue::new(part).range(range.clone()).clamp_existing_to_range(false).speed(step));
        }
        ui.label(name);
    });
}

/// A row of kinds, each with a value to start from. Choosing the present kind again keeps its values.
pub(super) fn kinds<T: Copy>(ui: &mut Ui, value: &mut T, kinds: &[(&str, T)]) {
    ui.horizontal_wrapped(|ui| {
        for &(name, start) in kinds {
            let is_present = std::mem::discriminant(value) == std::mem::discriminant(&start);
            if ui.selectable_label(is_present, name).clicked() && !is_present {
                *value = start;
            }
        }
    });
}
