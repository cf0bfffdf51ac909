//! The controls of one material.

use egui::Ui;
use kajo_scene::{Material, ShadingModel};

use super::widgets::{amount, kinds, length, slider, vector};

pub(super) fn show(ui: &mut Ui, material: &mut Material) {
    let share = |ui: &mut Ui, value: &mut f32, name| slider(ui, value, 0.0..=1.0, name);
    amount(ui, &mut material.emissive_nits, 1e5, "emission");
    model(ui, &mut material.model);
    share(ui, &mut material.roughness, "roughness");
    share(ui, &mut material.metallic, "metallic");
    slider(ui, &mut material.ior, 1.0..=3.0, "IOR");
    share(ui, &mut material.transmission, "transmission");
    if material.transmission > 0.0 {
        slider(ui, &mut material.thickness, 0.0..=1.0, "thickness");
        vector(ui, &mut material.absorption_per_m, 0.0..=1e4, 0.05, "absorption /m");
    }
    share(ui, &mut material.translucency, "translucency");
    share(ui, &mut material.coat, "clear coat");
    if material.coat > 0.0 {
        share(ui, &mut material.coat_roughness, "its roughness");
    }
    vector(ui, &mut material.sheen_color, 0.0..=1.0, 0.005, "sheen");
    if material.sheen_color.max_element() > 0.0 {
        share(ui, &mut material.sheen_roughness, "its roughness");
    }
    share(ui, &mut material.anisotropy, "anisotropy");
    share(ui, &mut material.iridescence, "iridescence");
    if material.iridescence > 0.0 {
        slider(ui, &mut material.iridescence_thickness_nm[1], 0.0..=1200.0, "film, nm");
    }
    ui.checkbox(&mut material.blocks_light, "Casts shadows");
}

fn model(ui: &mut Ui, model: &mut ShadingModel) {
    let models = [
        ("standard", ShadingModel::Standard),
        ("skin", ShadingModel::SKIN),
        ("hair", ShadingModel::HAIR),
        ("eye", ShadingModel::EYE),
    ];
    kinds(ui, model, &models);
    match model {
        ShadingModel::Skin { scatter_m } => vector(ui, scatter_m, 1e-5..=1.0, 1e-5, "scatter, m"),
        ShadingModel::Hair { shift_rad, secondary } => {
            slider(ui, shift_rad, -0.5..=0.5, "shift, rad");
            slider(ui, secondary, 0.0..=1.0, "secondary");
        }
        ShadingModel::Eye { iris_radius, iris_depth_m, .. } => {
            slider(ui, iris_radius, 0.001..=1.0, "iris radius");
            length(ui, iris_depth_m, 1e-4..=1.0, "iris depth");
        }
        _ => {}
    }
}
