//! The GI method, and its bakes in the background.

use std::sync::{Arc, Mutex, PoisonError};

use clap::ValueEnum;
use egui::{Context, Slider, Ui};
use kajo_bake::{BakeJob, BakeOutcome, Reuse};
use kajo_gi::{BakedGi, GiFile, GiMethod as Method};
use kajo_scene::{GiVolume, ProbeHint, Scene, Sky, Sun};

use super::Shared;
use super::drawing::{Bake, Viewpoint};
use super::worker::{Link, Worker};
use crate::arguments::{GiMethod, QUALITIES, Technique};
use crate::stage::Stage;
use crate::{Result, bake_cache, baking};

/// A scene that has no GI yet gets a draft first, if its real bake is finer than this.
const SLOW_QUALITY: f32 = 0.12;

/// All that a bake depends on.
#[derive(Clone, PartialEq)]
struct Recipe {
    stage: Shared<Stage>,
    method: Method,
    quality: f32,
    /// The tree serves any light.
    light: Option<(Sun, Sky)>,
    /// In place of the scene's own.
    volumes: Option<Vec<GiVolume>>,
    hints: Option<Vec<ProbeHint>>,
}

/// One copy of the stage's scene, made at the first edit of its volumes or hints, which serves all later ones.
type EditedScene = Arc<Mutex<Option<Scene>>>;

struct Task {
    recipe: Recipe,
    shown: Bake,
    edited_scene: EditedScene,
}

pub(super) struct Gi {
    pub(super) method: GiMethod,
    quality: f32,
    pub(super) bake: Bake,
    asked: Option<Recipe>,
    /// The first recipe is that of `--baked`, which needs no bake.
    takes_file: bool,
    has_baked: bool,
    edited_scene: EditedScene,
    worker: Worker<Task, BakedGi>,
}

impl Gi {
    pub(super) fn new(window: &Context, technique: &Technique) -> Result<Self> {
        let file = technique.baked.as_ref().filter(|_| technique.gi != Some(GiMethod::Off));
        let held = file.map(GiFile::open).transpose()?.map(|file| file.method());
        let of_file =
            GiMethod::value_variants().iter().find(|method| held.is_some() && method.baked() == held);
        Ok(Self {
            method: technique.gi.or(of_file.copied()).unwrap_or(GiMethod::Tree),
            quality: technique.quality,
            bake: Bake::None,
            asked: None,
            takes_file: file.is_some(),
            has_baked: false,
            edited_scene: EditedScene::default(),
            worker: Worker::new(window, Task::bake)?,
        })
    }

    /// Drops the bake of a scene that is no longer open.
    pub(super) fn forget(&mut self) {
        self.worker.cancel();
        (self.bake, self.asked, self.edited_scene) = (Bake::None, None, EditedScene::default());
    }

    /// Starts a bake if the last one does not suit.
    pub(super) fn follow(
        &mut self,
        viewpoint: &Viewpoint,
        edited_volumes: Option<Vec<GiVolume>>,
        edited_hints: Option<Vec<ProbeHint>>,
    ) {
        let Some(method) = self.method.baked() else { return self.forget() };
        let recipe = Recipe {
            stage: viewpoint.stage.clone(),
            method,
            quality: self.quality,
            light: (!method.is_relightable()).then(|| (viewpoint.sun, viewpoint.sky.clone())),
            volumes: edited_volumes.filter(|_| method == Method::Volumes),
            hints: edited_hints.filter(|_| method != Method::Volumes),
        };
        if self.asked.as_ref().is_some_and(|asked| asked.stage != recipe.stage) {
            self.edited_scene = EditedScene::default();
        }
        // A file that was given stays when only the scene is read again.
        let is_reread = |asked: &Recipe| Recipe { stage: recipe.stage.clone(), ..asked.clone() } == recipe;
        if std::mem::take(&mut self.takes_file)
            || (self.bake == Bake::File
                && !self.worker.is_busy()
                && self.asked.as_ref().is_some_and(is_reread))
        {
            self.bake = Bake::File;
        } else if self.asked.as_ref() != Some(&recipe) {
            self.has_baked = true;
            self.worker.start(Task {
                recipe: recipe.clone(),
                shown: self.bake.clone(),
                edited_scene: self.edited_scene.clone(),
            });
        }
        self.asked = Some(recipe);
    }

    /// Returns the method of a bake that has just ended.
    pub(super) fn poll(&mut self) -> Result<Option<Method>> {
        let mut method = None;
        while let Some(baked) = self.worker.poll().transpose()? {
            method = Some(baked.method());
            self.bake = Bake::Made(Shared::new(baked));
        }
        Ok(method.filter(|_| !self.worker.is_busy()))
    }

    /// Whether it has been told of the open scene.
    pub(super) fn is_following(&self) -> bool {
        self.asked.is_some()
    }

    pub(super) fn has_baked(&self) -> bool {
        self.has_baked
    }

    pub(super) fn progress(&self) -> Option<f32> {
        self.worker.progress()
    }

    pub(super) fn panel(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            for &method in GiMethod::value_variants() {
                let Some(value) = method.to_possible_value() else { continue };
                ui.selectable_value(&mut self.method, method, value.get_name())
                    .on_hover_text(value.get_help().map(ToString::to_string).unwrap_or_default());
            }
        });
        ui.add(Slider::new(&mut self.quality, QUALITIES).logarithmic(true).text("bake quality"));
    }
}

impl Task {
    fn bake(self, link: &Link<BakedGi>) -> Result<BakedGi> {
        let Self { recipe: Recipe { stage, method, quality, light, volumes, hints }, shown, edited_scene } =
            self;
        let run = |job: BakeJob| -> Result<BakeOutcome> {
            // Rebound, so that it may borrow for less long than its scene.
            let mut job = job;
            if let Bake::Made(baked) = &shown {
                (job.earlier, job.reuse) = (Some(&**baked), Reuse::Probes);
            }
            job.run(kajo::ProbeLighter::on_own_device::<Box<dyn std::error::Error>>, |share| {
                link.report(share)
            })
        };
        let light = light.filter(|(sun, sky)| (sun, sky) != (&stage.sun, &stage.sky));
        if light.is_none() && volumes.is_none() && hints.is_none() {
            return bake_cache::get_or_bake(&stage, method, quality, |job| {
                if shown == Bake::None && quality > SLOW_QUALITY {
                    let mut draft = stage.job(method, baking::settings(baking::DRAFT_QUALITY));
                    draft.settings.region = job.settings.region;
                    link.send_early(run(draft)?.baked);
                }
                run(job)
            });
        }
        // A passing edit is not worth a place in the cache. A cancelled one leaves the copy fit for the next.
        let mut edited_scene = edited_scene.lock().unwrap_or_else(PoisonError::into_inner);
        let mut job = stage.job(method, baking::settings(quality));
        if let Some(light) = light {
            (job.sun, job.sky) = light;
        }
        if volumes.is_some() || hints.is_some() {
            let scene = edited_scene.get_or_insert_with(|| stage.scene_to_bake().clone());
            scene.gi.volumes = volumes.unwrap_or_else(|| stage.scene.gi.volumes.clone());
            scene.gi.hints = hints.unwrap_or_else(|| stage.scene.gi.hints.clone());
            job.scene = scene;
        }
        Ok(run(job)?.baked)
    }
}
