//! The controls of one light.

use std::f32::consts::FRAC_PI_2;

use egui::Ui;
use glam::{Vec2, Vec3};
use kajo_scene::{Light, LightShape};

use super::widgets::{amount, kinds, length, slider, vector};

pub(super) fn show(ui: &mut Ui, light: &mut Light) {
    // A profile and a texture belong to their shapes, and a projector's unit differs.
    if light.profile.is_none() && light.texture.is_none() && light.attenuation_exponent == 2.0 {
        let direction = if light.shape == LightShape::Point { Vec3::NEG_Y } else { light.axes()[2] };
        let shapes = [
            ("point", LightShape::Point),
            ("spot", LightShape::Spot { direction, inner_rad: 0.4, outer_rad: 0.7 }),
            ("rectangle", LightShape::Rectangle { direction, up: Vec3::Y, size_m: Vec2::splat(0.5) }),
            ("disc", LightShape::Disc { direction, radius_m: 0.25 }),
            ("tube", LightShape::Tube { axis: Vec3::X, length_m: 1.2, radius_m: 0.02 }),
        ];
        kinds(ui, &mut light.shape, &shapes);
    }
    let is_projector = matches!(light.shape, LightShape::Projector { .. });
    amount(ui, &mut light.candela, 1e6, if is_projector { "lux" } else { "candela" });
    vector(ui, &mut light.position, -1e6..=1e6, 0.01, "position");
    shape(ui, &mut light.shape);
    ui.horizontal(|ui| {
        ui.checkbox(&mut light.casts_shadows, "Shadows");
        if light.profile.is_some() && ui.button("Drop IES profile").clicked() {
            light.profile = None;
        }
        if light.texture.is_some() && ui.button("Drop texture").clicked() {
            light.texture = None;
        }
    });
}

fn shape(ui: &mut Ui, shape: &mut LightShape) {
    let way = |ui: &mut Ui, way: &mut Vec3, name| vector(ui, way, -1.0..=1.0, 0.01, name);
    let size = |ui: &mut Ui, metres: &mut f32, name| length(ui, metres, 0.001..=20.0, name);
    match shape {
        LightShape::Spot { direction, inner_rad, outer_rad } => {
            way(ui, direction, "direction");
            slider(ui, outer_rad, *inner_rad..=FRAC_PI_2, "outer, rad");
            slider(ui, inner_rad, 0.0..=*outer_rad, "inner, rad");
        }
        LightShape::Rectangle { direction, size_m, .. } | LightShape::Projector { direction, size_m, .. } => {
            way(ui, direction, "direction");
            size(ui, &mut size_m.x, "width");
            size(ui, &mut size_m.y, "height");
        }
        LightShape::Disc { direction, radius_m } => {
            way(ui, direction, "direction");
            size(ui, radius_m, "radius");
        }
        LightShape::Tube { axis, length_m, radius_m } => {
            way(ui, axis, "axis");
            size(ui, length_m, "length");
            size(ui, radius_m, "radius");
        }
        _ => {}
    }
}
