//! Editing the GI volumes.

use std::sync::Arc;

use egui::{Context, DragValue, Rect, Ui};
use glam::Vec3;
use kajo_bake::{BakeSettings, VolumeBake};
use kajo_scene::{Camera, GiVolume, Hull};

use super::wires::Lens;
use super::worker::{Link, Worker};
use super::{Shared, wires};
use crate::Result;
use crate::scene_file::SceneFile;
use crate::stage::Stage;
use crate::volume_file::{Entry, save_volumes};

const BOX_FEATHER_M: f32 = 0.1;

enum Fit {
    EveryRoom,
    RoomAround(Vec3),
}

pub(super) struct Volumes {
    pub(super) is_on: bool,
    stage: Shared<Stage>,
    /// Or why it cannot be saved to.
    file: std::result::Result<SceneFile, Arc<str>>,
    entries: Vec<Entry>,
    chosen: usize,
    /// What a bake of the stage itself has. None until they are fitted, if the scene has none of its own.
    unedited: Option<Vec<GiVolume>>,
    saved: Vec<GiVolume>,
    fitter: Worker<Fit, Vec<GiVolume>>,
}

impl Volumes {
    pub(super) fn new(window: &Context, stage: &Shared<Stage>, file: Result<SceneFile>) -> Result<Self> {
        let (own, shared) = (stage.scene.gi.volumes.clone(), stage.clone());
        let fit = move |fit, _: &Link<_>| {
            Ok(match fit {
                Fit::EveryRoom => {
                    VolumeBake::new(&shared.scene, &BakeSettings::default())?.volumes().to_vec()
                }
                Fit::RoomAround(point) => {
                    vec![kajo_bake::volume_around(&shared.scene, point)?.ok_or("the camera is in no room")?]
                }
            })
        };
        Ok(Self {
            is_on: false,
            stage: stage.clone(),
            file: file.map_err(|error| error.to_string().into()),
            entries: Entry::all_stored(&own),
            chosen: 0,
            unedited: Some(own.clone()).filter(|own| !own.is_empty()),
            saved: own,
            fitter: Worker::new(window, fit)?,
        })
    }

    fn volumes(&self) -> Vec<GiVolume> {
        self.entries.iter().map(|entry| entry.volume.clone()).collect()
    }

    /// The volumes, if they differ from those of the stage's own bake.
    pub(super) fn edited(&self) -> Option<Vec<GiVolume>> {
        Some(self.volumes()).filter(|now| self.unedited.as_ref().is_some_and(|unedited| unedited != now))
    }

    pub(super) fn is_unsaved(&self) -> bool {
        self.edited().is_some_and(|now| now != self.saved)
    }

    pub(super) fn is_fitting(&self) -> bool {
        self.fitter.is_busy()
    }

    pub(super) fn poll(&mut self) -> Result<()> {
        if self.is_on && self.unedited.is_none() && !self.is_fitting() {
            self.fitter.start(Fit::EveryRoom);
        }
        let Some(fitted) = self.fitter.poll() else { return Ok(()) };
        if self.unedited.is_some() {
            return fitted?.into_iter().try_for_each(|volume| self.add(volume));
        }
        self.saved = fitted.as_deref().unwrap_or_default().to_vec();
        self.unedited = Some(self.saved.clone());
        // Any that were added in the meantime stay the last, and one of them chosen.
        self.chosen += if self.entries.is_empty() { 0 } else { self.saved.len() };
        self.entries.splice(0..0, fitted?.into_iter().map(Entry::new));
        Ok(())
    }

    fn add(&mut self, mut volume: GiVolume) -> Result<()> {
        if self.entries.len() >= GiVolume::MOST {
            return Err(format!("a scene has at most {} GI volumes", GiVolume::MOST).into());
        }
        // It is added where the light is wanted finer, so it hides the volumes that are there.
        (volume.overrides, volume.name) = (true, format!("{} {}", volume.name, self.entries.len() + 1));
        (self.is_on, self.chosen) = (true, self.entries.len());
        self.entries.push(Entry::new(volume));
        Ok(())
    }

    /// In front of the camera.
    pub(super) fn add_box(&mut self, camera: &Camera) -> Result<()> {
        self.add(GiVolume::new("box", Hull::from_box(wires::box_before(camera), BOX_FEATHER_M)))
    }

    pub(super) fn remove_chosen(&mut self) {
        if self.is_on && self.chosen < self.entries.len() {
            self.entries.remove(self.chosen);
            self.chosen = self.chosen.saturating_sub(1);
        }
    }

    /// Returns what to tell the user.
    pub(super) fn save(&mut self) -> Result<String> {
        let volumes = self.volumes();
        let file = self.file.as_mut().map_err(|cause| format!("cannot save the volumes: {cause}"))?;
        save_volumes(file, &self.entries)?;
        (self.entries, self.saved) = (Entry::all_stored(&volumes), volumes);
        Ok(format!("saved {}", file.path().display()))
    }

    /// Returns what to tell the user.
    pub(super) fn panel(&mut self, ui: &mut Ui, camera: &Camera, is_in_use: bool) -> Result<Option<String>> {
        ui.checkbox(&mut self.is_on, "Show and edit (V)");
        if !self.is_on {
            return Ok(None);
        }
        if !is_in_use {
            ui.weak("Choose the volumes under GI to see their light.");
        }
        egui::ScrollArea::vertical().max_height(90.0).auto_shrink([false, true]).show(ui, |ui| {
            for (index, entry) in self.entries.iter().enumerate() {
                ui.selectable_value(&mut self.chosen, index, format!("{index}  {}", entry.volume.name));
            }
        });
        if let Some(Entry { volume, .. }) = self.entries.get_mut(self.chosen) {
            ui.horizontal(|ui| {
                ui.add(egui::TextEdit::singleline(&mut volume.name).desired_width(80.0));
                ui.add(
                    DragValue::new(&mut volume.voxel_m)
                        .range(0.05..=64.0)
                        .speed(0.01)
                        .max_decimals(2)
                        .suffix(" m"),
                )
                .on_hover_text("The distance between its cubes");
                ui.checkbox(&mut volume.overrides, "overrides");
            });
        }
        let buttons = ui.horizontal(|ui| {
            if ui.button("Add box").clicked() {
                self.add_box(camera)?;
            }
            let room = ui.add_enabled(!self.is_fitting(), egui::Button::new("Add room"));
            if room.on_hover_text("The one that the camera is in").clicked() {
                self.fitter.start(Fit::RoomAround(camera.position));
            }
            if ui.button("Remove").clicked() {
                self.remove_chosen();
            }
            let save = ui.button(if self.is_unsaved() { "Save *" } else { "Save" });
            save.clicked().then(|| self.save()).transpose()
        });
        buttons.inner
    }

    /// Draws them over `area`, which shows `stage` through `camera`, and lets the chosen one's faces be dragged.
    pub(super) fn show(&mut self, ui: &Ui, area: Rect, stage: &Shared<Stage>, camera: &Camera) {
        if !self.is_on || *stage != self.stage {
            return;
        }
        let lens = Lens::over(area, camera);
        let chosen = self.chosen;
        for (index, entry) in self.entries.iter().enumerate().filter(|(index, _)| *index != chosen) {
            if wires::show_other(ui, &lens, index, &entry.volume.hulls, &entry.volume.name) {
                self.chosen = index;
            }
        }
        if let Some(entry) = self.entries.get_mut(chosen) {
            wires::show_chosen(ui, &lens, &mut entry.volume.hulls);
        }
    }
}
