//! Editing the boxes that mend the tree: denser probes, blockers and light-tight rooms.

use std::sync::Arc;

use egui::{DragValue, Rect, Ui};
use kajo_scene::{Camera, Hull, ProbeEffect, ProbeHint, Region};

use super::Shared;
use super::wires::{self, Lens};
use crate::Result;
use crate::hint_file::{HintBox, save_hints};
use crate::scene_file::SceneFile;
use crate::stage::Stage;
use crate::volume_file::box_of;

const FINEST_SPACING_M: f32 = kajo_gi::layout::VOXEL_M[3];

pub(super) struct Hints {
    is_on: bool,
    stage: Shared<Stage>,
    /// Or why it cannot be saved to.
    file: std::result::Result<SceneFile, Arc<str>>,
    boxes: Vec<HintBox>,
    saved: Vec<HintBox>,
    chosen: usize,
}

fn name_of(effect: &ProbeEffect) -> &'static str {
    match effect {
        ProbeEffect::SpacingM(_) => "density",
        ProbeEffect::Block => "blocker",
        ProbeEffect::Room => "room",
        _ => "for the octree",
    }
}

impl Hints {
    pub(super) fn new(stage: &Shared<Stage>, file: Result<SceneFile>) -> Self {
        let hints = &stage.scene.gi.hints;
        let (file, boxes) = match file.and_then(|file| Ok((HintBox::all_stored(&file, hints)?, file))) {
            Ok((boxes, file)) => (Ok(file), boxes),
            Err(error) => {
                let alone = |hint: &ProbeHint| HintBox {
                    region: hint.region,
                    effects: vec![hint.effect],
                    stored: None,
                };
                (Err(error.to_string().into()), hints.iter().map(alone).collect())
            }
        };
        Self { is_on: false, stage: stage.clone(), file, saved: boxes.clone(), boxes, chosen: 0 }
    }

    /// The hints, if they differ from the stage's own.
    pub(super) fn edited(&self) -> Option<Vec<ProbeHint>> {
        let hints = Vec::from_iter(self.boxes.iter().flat_map(HintBox::hints));
        (hints != self.stage.scene.gi.hints).then_some(hints)
    }

    pub(super) fn is_unsaved(&self) -> bool {
        self.boxes != self.saved
    }

    /// Returns what to tell the user.
    pub(super) fn save(&mut self) -> Result<String> {
        let file = self.file.as_mut().map_err(|cause| format!("cannot save the hints: {cause}"))?;
        save_hints(file, &self.saved, &mut self.boxes)?;
        self.saved = self.boxes.clone();
        Ok(format!("saved {}", file.path().display()))
    }

    /// Returns what to tell the user.
    pub(super) fn panel(&mut self, ui: &mut Ui, camera: &Camera) -> Result<Option<String>> {
        ui.checkbox(&mut self.is_on, "Show and edit");
        if !self.is_on {
            return Ok(None);
        }
        egui::ScrollArea::vertical().id_salt("hints").max_height(90.0).auto_shrink([false, true]).show(
            ui,
            |ui| {
                for (index, hint) in self.boxes.iter_mut().enumerate() {
                    ui.horizontal(|ui| {
                        let names = Vec::from_iter(hint.effects.iter().map(name_of)).join(", ");
                        ui.selectable_value(&mut self.chosen, index, format!("{index}  {names}"));
                        if let Some(ProbeEffect::SpacingM(spacing_m)) = hint.effects.first_mut() {
                            ui.add(DragValue::new(spacing_m).range(0.06..=64.0).speed(0.01).suffix(" m"))
                                .on_hover_text("The tree has probes 0.125, 0.5, 2 or 8 m apart");
                        }
                    });
                }
            },
        );
        ui.horizontal(|ui| {
            for effect in [ProbeEffect::SpacingM(FINEST_SPACING_M), ProbeEffect::Block, ProbeEffect::Room] {
                if ui.button(format!("Add {}", name_of(&effect))).clicked() {
                    self.chosen = self.boxes.len();
                    self.boxes.push(HintBox {
                        region: wires::box_before(camera),
                        effects: vec![effect],
                        stored: None,
                    });
                }
            }
        });
        let buttons = ui.horizontal(|ui| {
            if ui.button("Remove").clicked() && self.chosen < self.boxes.len() {
                self.boxes.remove(self.chosen);
                self.chosen = self.chosen.saturating_sub(1);
            }
            let save = ui.button(if self.is_unsaved() { "Save *" } else { "Save" });
            save.clicked().then(|| self.save()).transpose()
        });
        buttons.inner
    }

    /// Draws them over `area`, which shows `stage` through `camera`, and lets the chosen one's faces be dragged.
    pub(super) fn show(&mut self, ui: &mut Ui, area: Rect, stage: &Shared<Stage>, camera: &Camera) {
        if !self.is_on || *stage != self.stage {
            return;
        }
        let (lens, chosen) = (Lens::over(area, camera), self.chosen);
        // Their handles must not take the volumes' names.
        let ui = &ui.new_child(egui::UiBuilder::new().id_salt("hints").max_rect(area));
        for (index, hint) in self.boxes.iter_mut().enumerate() {
            let before = Hull::from_box(hint.region, 1.0);
            let mut hulls = [before.clone()];
            if index == chosen {
                wires::show_chosen(ui, &lens, &mut hulls);
            } else if wires::show_other(ui, &lens, index, &hulls, name_of(&hint.effects[0])) {
                self.chosen = index;
            }
            if hulls[0] != before {
                let (center, size_m) = box_of(&hulls[0]);
                hint.region = Region { center, half_size_m: 0.5 * size_m, ..hint.region };
            }
        }
    }
}
