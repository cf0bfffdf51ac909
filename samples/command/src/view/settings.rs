//! The panels that edit the renderer's settings.

use egui::{ComboBox, Slider, SliderClamping, Ui};
use kajo::{DebugView, Exposure, Preset, Settings, TemporalHistory};

/// `shown_ev100` is the newest frame's, compensation included.
pub(super) fn exposure(ui: &mut Ui, settings: &mut Settings, shown_ev100: f32) {
    let mut ev100 =
        settings.exposure.fixed_ev100().unwrap_or(shown_ev100 + settings.exposure_compensation_ev);
    let mut is_set = false;
    ui.horizontal(|ui| {
        ui.selectable_value(&mut settings.exposure, Exposure::Automatic, "automatic");
        ui.selectable_value(&mut settings.exposure, Exposure::Zones, "zones");
        is_set = ui.selectable_label(settings.exposure.fixed_ev100().is_some(), "fixed").clicked();
    });
    let slider = Slider::new(&mut ev100, -6.0..=20.0).clamping(SliderClamping::Never).fixed_decimals(1);
    if ui.add(slider.text("EV100")).changed() || is_set {
        settings.exposure = Exposure::Ev100(ev100.clamp(-20.0, 30.0));
    }
    let slider = Slider::new(&mut settings.exposure_compensation_ev, -5.0..=5.0);
    ui.add(slider.clamping(SliderClamping::Edits).fixed_decimals(1).text("compensation"));
}

pub(super) fn quality(ui: &mut Ui, settings: &mut Settings) {
    ui.horizontal(|ui| {
        for (preset, name) in [(Preset::Low, "low"), (Preset::Medium, "medium"), (Preset::High, "high")] {
            let mut with_preset = settings.clone();
            with_preset.apply_preset(preset);
            ui.selectable_value(settings, with_preset, name);
        }
    });
    let slider = Slider::new(&mut settings.render_scale, 0.25..=2.0).clamping(SliderClamping::Edits);
    ui.add(slider.fixed_decimals(2).text("render scale"));
    let temporal = &mut settings.temporal;
    ui.add_enabled_ui(temporal.enabled, |ui| {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut temporal.history, TemporalHistory::Running, "running history");
            ui.selectable_value(&mut temporal.history, TemporalHistory::FourFrames, "four frames");
        });
        ui.add(Slider::new(&mut temporal.sharpness, 0.0..=1.0).text("sharpness"));
        ui.add(Slider::new(&mut temporal.mip_bias, -2.0..=2.0).text("mip bias"));
    });
}

pub(super) fn live_gi(ui: &mut Ui, Settings { live_gi, .. }: &mut Settings) {
    ui.checkbox(&mut live_gi.enabled, "Follow lamps and moving things")
        .on_hover_text("Only the tree can. A version 1 file must be baked again.");
    ui.add(
        Slider::new(&mut live_gi.probes_per_frame, 256..=1_000_000).logarithmic(true).text("probes a frame"),
    );
    ui.add(
        Slider::new(&mut live_gi.distance_m, 1.0..=10_000.0).logarithmic(true).suffix(" m").text("distance"),
    );
}

pub(super) fn passes(ui: &mut Ui, settings: &mut Settings) {
    let switches = [
        (&mut settings.shadows.enabled, "shadows"),
        (&mut settings.fog.enabled, "fog"),
        (&mut settings.occlusion.enabled, "occlusion"),
        (&mut settings.occlusion.screen_diffuse, "screen diffuse"),
        (&mut settings.reflections.enabled, "reflection rays"),
        (&mut settings.reflections.probes, "reflection probes"),
        (&mut settings.clustering.enabled, "clustering"),
        (&mut settings.temporal.enabled, "temporal"),
        (&mut settings.async_compute, "async compute"),
        (&mut settings.aliasing, "memory aliasing"),
    ];
    ui.columns(2, |columns| {
        for (index, (is_on, name)) in switches.into_iter().enumerate() {
            columns[index % 2].checkbox(is_on, name);
        }
    });
}

pub(super) fn debug_view(ui: &mut Ui, settings: &mut Settings) {
    let shown = DebugView::NAMED.iter().find(|named| named.1 == settings.view).map_or("", |named| named.0);
    ComboBox::from_label("debug view").selected_text(shown).height(480.0).show_ui(ui, |ui| {
        for &(name, view) in DebugView::NAMED {
            ui.selectable_value(&mut settings.view, view, name);
        }
    });
}
