//! The GI method, and its bakes in the background.

use clap::ValueEnum;
use egui::{Context, Slider, Ui};
use kajo_gi::{BakedGi, GiFile, GiMethod as Method};
use kajo_scene::{GiVolume, Sky, Sun};

use super::Shared;
use super::drawing::{Bake, Sight};
use super::worker::{Link, Worker};
use crate::arguments::{GiMethod, QUALITIES, Technique};
use crate::stage::Stage;
use crate::{Result, bake_cache, baking};

/// A scene that has no GI yet gets a quick bake first, if its real one is over four times as fine.
const DRAFT_QUALITY: f32 = 0.03;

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
}

pub(super) struct Gi {
    pub(super) method: GiMethod,
    quality: f32,
    pub(super) bake: Bake,
    asked: Option<Recipe>,
    /// The first recipe is that of `--baked`, which needs no bake.
    takes_file: bool,
    has_baked: bool,
    worker: Worker<(Recipe, Bake), BakedGi>,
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
            worker: Worker::new(window, |(recipe, shown): (Recipe, _), link| recipe.bake(&shown, link))?,
        })
    }

    /// Drops the bake of a scene that is no longer open.
    pub(super) fn forget(&mut self) {
        self.worker.cancel();
        (self.bake, self.asked) = (Bake::None, None);
    }

    /// Starts a bake if the last one does not suit.
    pub(super) fn follow(&mut self, sight: &Sight, edited_volumes: Option<Vec<GiVolume>>) {
        let Some(method) = self.method.baked() else { return self.forget() };
        let recipe = Recipe {
            stage: sight.stage.clone(),
            method,
            quality: self.quality,
            light: (method != Method::Tree).then(|| (sight.sun, sight.sky.clone())),
            volumes: edited_volumes.filter(|_| method == Method::Volumes),
        };
        if std::mem::take(&mut self.takes_file) {
            self.bake = Bake::File;
        } else if self.asked.as_ref() != Some(&recipe) {
            self.has_baked = true;
            self.worker.start((recipe.clone(), self.bake.clone()));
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

impl Recipe {
    fn bake(self, shown: &Bake, link: &Link<BakedGi>) -> Result<BakedGi> {
        let Self { stage, method, quality, light, volumes } = self;
        let report = |share| link.report(share);
        let light = light.filter(|(sun, sky)| (sun, sky) != (&stage.sun, &stage.sky));
        if light.is_none() && volumes.is_none() {
            return bake_cache::get_or_bake(&stage, method, quality, |settings| {
                if *shown == Bake::None && quality > 4.0 * DRAFT_QUALITY {
                    let mut draft = settings.clone();
                    draft.quality = DRAFT_QUALITY;
                    link.send_early(baking::bake_reporting(&stage, method, &draft, None, &report)?);
                }
                baking::bake_reporting(&stage, method, settings, None, &report)
            });
        }
        // A passing edit is not worth a place in the cache.
        let mut edited = Stage::clone(&stage);
        if let Some(light) = light {
            (edited.sun, edited.sky) = light;
        }
        if let Some(volumes) = volumes {
            edited.scene.gi.volumes = volumes;
        }
        let earlier = if let Bake::Made(baked) = shown { Some(&**baked) } else { None };
        baking::bake_reporting(&edited, method, &baking::settings(quality), earlier, &report)
    }
}
