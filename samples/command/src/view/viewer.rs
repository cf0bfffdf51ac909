//! The viewer's state, and one update of it.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use egui::{Context, Key, Modifiers};
use glam::Vec2;
use kajo::Settings;
use kajo_gpu::Device;

use super::Shared;
use super::daylight::Daylight;
use super::drawing::{Drawing, Order, Viewpoint};
use super::edits::Editor;
use super::flight::{Flight, HeldKeys};
use super::gi::Gi;
use super::hints::Hints;
use super::overlay::Notes;
use super::pacing::Frames;
use super::split::Split;
use super::switches::Switches;
use super::timeline::Timeline;
use super::volumes::Volumes;
use super::watch::Watch;
use super::worker::Worker;
use crate::arguments::{Shot, Technique, ViewArguments};
use crate::hall::Controls;
use crate::hint_file::HINTS;
use crate::scene_file::SceneFile;
use crate::stage::Stage;
use crate::volume_file::VOLUMES;
use crate::{Result, baking, picture, render};

/// A scene, and what the user has made of it.
pub(super) struct Open {
    shot: Shot,
    pub(super) stage: Shared<Stage>,
    pub(super) flight: Flight,
    pub(super) daylight: Daylight,
    pub(super) settings: Settings,
    pub(super) volumes: Volumes,
    pub(super) hints: Hints,
    pub(super) editor: Editor,
    pub(super) time_s: f32,
    /// For the built-in hall.
    pub(super) switches: Option<Switches>,
}

impl Open {
    /// Keeps the user's place, and each choice that the scene's files have not changed.
    fn carry_over(&mut self, old: Self, technique: &Technique) {
        (self.flight.camera, self.time_s) = (old.flight.camera, old.time_s);
        (self.volumes.is_on, self.switches) = (old.volumes.is_on, old.switches);
        if render::settings(&old.stage, technique) == self.settings {
            self.settings = old.settings;
        }
        if (old.stage.sun, &old.stage.sky) == (self.stage.sun, &self.stage.sky) {
            self.daylight = old.daylight;
        }
    }
}

pub(super) struct Viewer<'a> {
    pub(super) window: &'a Context,
    arguments: &'a ViewArguments,
    pub(super) open: Option<Open>,
    pub(super) loader: Worker<Shot, (Shot, Stage)>,
    watcher: Worker<Watch, Watch>,
    /// Whether the open scene's files have changed since they were read.
    is_outdated: bool,
    /// Whether what is loading is the open scene again.
    is_rereading: bool,
    pub(super) frames: Frames,
    pub(super) gi: Gi,
    pub(super) split: Split,
    pub(super) timeline: Timeline,
    pub(super) notes: Notes,
    pub(super) keys: HeldKeys,
    pub(super) typed_path: String,
    pub(super) wants_path: bool,
    pub(super) is_playing: bool,
    pub(super) shows_panels: bool,
    pub(super) shows_help: bool,
    /// Whether the user was told that unsaved edits are about to be lost.
    is_warned: bool,
    /// Those that had the bake that was asked for.
    finished_frames: u32,
}

impl<'a> Viewer<'a> {
    pub(super) fn new(
        window: &'a Context,
        device: &Device,
        drawing: Drawing,
        arguments: &'a ViewArguments,
    ) -> Result<Self> {
        let technique = arguments.technique.clone();
        let mut loader = Worker::new(window, move |shot, _| {
            technique.suit(Stage::load(&shot, technique.size())?).map(|stage| (shot, stage.with_fittings()))
        })?;
        loader.start(arguments.shot.clone());
        #[cfg(feature = "reload")]
        let watches = arguments.watch.is_some();
        #[cfg(not(feature = "reload"))]
        let watches = false;
        Ok(Self {
            window,
            arguments,
            open: None,
            loader,
            watcher: Worker::new(window, Watch::until_changed)?,
            is_outdated: false,
            is_rereading: false,
            frames: Frames::new(
                window,
                drawing,
                !device.is_software() || watches || arguments.frames.is_some(),
            )?,
            gi: Gi::new(window, &arguments.technique)?,
            split: Split::new(window)?,
            timeline: Timeline::new(device),
            notes: Notes::default(),
            keys: HeldKeys::default(),
            typed_path: arguments.shot.scene.iter().map(|path| path.display().to_string()).collect(),
            wants_path: false,
            is_playing: !device.is_software(),
            shows_panels: true,
            shows_help: false,
            is_warned: false,
            finished_frames: 0,
        })
    }

    /// Waits for the frame that is being drawn, and for nothing else. Returns whether a bake was ever started.
    pub(super) fn close(self) -> bool {
        let has_baked = self.gi.has_baked();
        drop((self.gi, self.split, self.loader, self.watcher));
        self.frames.worker.join();
        has_baked
    }

    pub(super) fn update(&mut self) -> Result<ControlFlow<()>> {
        if let Err(error) = self.take_news() {
            // Until there is a picture, it is the command line that is wrong.
            if self.frames.newest.is_none() || self.arguments.frames.is_some() {
                return Err(error);
            }
            self.notes.fail(&*error);
            self.window.request_repaint();
        }
        self.keys.update(self.window);
        let flow = self.take_shortcuts().unwrap_or_else(|error| {
            self.notes.fail(&*error);
            ControlFlow::Continue(())
        });
        let (size, spot_uv) = self.lay_out();
        if let Err(error) = self.give_orders(size, spot_uv) {
            self.notes.fail(&*error);
        }
        Ok(if Some(self.finished_frames) == self.arguments.frames { ControlFlow::Break(()) } else { flow })
    }

    fn take_news(&mut self) -> Result<()> {
        if let Some((shot, stage)) = self.loader.poll().transpose()? {
            self.show(&shot, stage)?;
        }
        if let Some(watch) = self.watcher.poll().transpose()? {
            self.watcher.start(watch);
            self.is_outdated = true;
        }
        // Reading the files again would drop edits that are not in them.
        let may_reread = self.is_outdated && !self.loader.is_busy() && !self.has_unsaved_edits();
        if let Some(open) = self.open.as_ref().filter(|_| may_reread) {
            self.loader.start(open.shot.clone());
            (self.is_outdated, self.is_rereading) = (false, true);
        }
        if let Some(method) = self.gi.poll()? {
            self.notes.tell(format!("the {} bake is ready", baking::name_of(method)));
        }
        if let Some(frame) = self.frames.poll(self.window)? {
            frame.notes.iter().for_each(|note| self.notes.tell(note.clone()));
            self.finished_frames +=
                u32::from(self.gi.progress().is_none() && frame.order.bake == self.gi.bake);
        }
        self.open.as_mut().map_or(Ok(()), |open| open.volumes.poll())
    }

    fn show(&mut self, shot: &Shot, stage: Stage) -> Result<()> {
        let stage = Shared::new(stage);
        let mut open = Open {
            shot: shot.clone(),
            flight: Flight::new(&stage),
            daylight: Daylight::new(&stage),
            settings: render::settings(&stage, &self.arguments.technique),
            volumes: Volumes::new(self.window, &stage, SceneFile::of(shot, &stage, VOLUMES))?,
            hints: Hints::new(&stage, SceneFile::of(shot, &stage, HINTS)),
            editor: Editor::default(),
            time_s: shot.time,
            switches: shot.scene.is_none().then(|| Switches::new(shot.hall)),
            stage: stage.clone(),
        };
        match self.open.take().filter(|_| self.is_rereading) {
            Some(old) => open.carry_over(old, &self.arguments.technique),
            None => {
                self.gi.forget();
                self.is_outdated = false;
            }
        }
        self.open = Some(open);
        let named = shot.scene.iter().flat_map(|path| [path.clone(), path.with_extension("kajo.toml")]);
        self.watcher.start(Watch::new(named.chain(stage.files.iter().cloned())));
        self.notes.error = None;
        stage.warnings.iter().for_each(|warning| self.notes.add(format!("warning: {warning}")));
        shot.scene.iter().for_each(|path| self.notes.tell(format!("opened {}", path.display())));
        Ok(())
    }

    /// The flags for the light and the exposure still hold. Those for the first scene and its camera do not.
    pub(super) fn load(&mut self, path: &Path) -> Result<()> {
        self.check_saved()?;
        (self.typed_path, self.is_rereading) = (path.display().to_string(), false);
        self.loader.start(Shot {
            scene: Some(path.to_owned()),
            scale: 1.0,
            time: 0.0,
            animation: None,
            night: false,
            hall: Controls::default(),
            camera: None,
            eye: None,
            look_at: None,
            ..self.arguments.shot.clone()
        });
        Ok(())
    }

    /// Fails the first time that unsaved edits would be lost.
    fn check_saved(&mut self) -> Result<()> {
        if self.has_unsaved_edits() && !std::mem::replace(&mut self.is_warned, true) {
            return Err(
                "the GI volumes or hints are not saved: Ctrl+S saves them, and trying again drops them"
                    .into(),
            );
        }
        Ok(())
    }

    fn has_unsaved_edits(&self) -> bool {
        self.open.as_ref().is_some_and(|open| open.volumes.is_unsaved() || open.hints.is_unsaved())
    }

    fn take_shortcuts(&mut self) -> Result<ControlFlow<()>> {
        self.is_warned &= self.has_unsaved_edits();
        let window = self.window;
        if let Some(path) =
            window.input(|input| input.raw.dropped_files.iter().find_map(|file| file.path.clone()))
        {
            self.load(&path)?;
        }
        // Escape has taken the focus from a field, or closes a list, in the update in which it is pressed.
        let was_typing = window.data_mut(|data| data.get_temp("typing".into())) == Some(true);
        let is_typing = window.wants_keyboard_input() || egui::Popup::is_any_open(window);
        window.data_mut(|data| data.insert_temp("typing".into(), is_typing));
        let pressed = |key| {
            !is_typing && !was_typing && window.input_mut(|input| input.consume_key(Modifiers::NONE, key))
        };
        self.shows_help ^= pressed(Key::F1) || pressed(Key::H);
        self.shows_panels ^= pressed(Key::P);
        self.is_playing ^= pressed(Key::Space);
        self.split.is_on ^= pressed(Key::R);
        self.frames.captures_next |= pressed(Key::C);
        if pressed(Key::O) {
            (self.wants_path, self.shows_panels) = (true, true);
        }
        if pressed(Key::F12) {
            self.save_screenshot()?;
        }
        if let Some(Open { stage, flight, volumes, hints, switches, .. }) = &mut self.open {
            switches.iter_mut().for_each(|switches| switches.take_keys(pressed));
            volumes.is_on ^= pressed(Key::V);
            if pressed(Key::Home) {
                *flight = Flight::new(stage);
            }
            if pressed(Key::B) {
                volumes.add_box(&flight.camera)?;
            }
            if pressed(Key::Delete) {
                volumes.remove_chosen();
            }
            if window.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S)) {
                let saves_hints = hints.is_unsaved();
                if saves_hints {
                    self.notes.tell(hints.save()?);
                }
                if !saves_hints || volumes.is_unsaved() {
                    self.notes.tell(volumes.save()?);
                }
            }
        }
        if pressed(Key::Escape) && !std::mem::take(&mut self.shows_help) {
            return self.check_saved().map(ControlFlow::Break);
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Into the working folder, under the first name that is free.
    fn save_screenshot(&mut self) -> Result<()> {
        let frame = self.frames.frame().ok_or("there is no picture yet")?;
        let mut names = (1..).map(|number: u32| PathBuf::from(format!("kajo-{number:03}.png")));
        let path = names.find(|path| !path.exists()).unwrap_or_default();
        let pixels =
            Vec::from_iter(frame.picture.rgba()?.as_chunks().0.iter().map(|&[r, g, b, _]| [r, g, b]));
        picture::save_png(&path, frame.order.viewpoint.size, &pixels)?;
        self.notes.tell(format!("saved {}", path.display()));
        Ok(())
    }

    fn give_orders(&mut self, size: [u32; 2], spot_uv: Vec2) -> Result<()> {
        let Some(open) = &mut self.open else { return Ok(()) };
        let (now_s, step_s, is_pressing) =
            self.window.input(|input| (input.time, input.unstable_dt, input.pointer.any_down()));
        // The reference cannot converge on what moves.
        if self.is_playing && open.stage.moves() && !self.split.is_on {
            open.time_s += step_s.min(1.0);
        }
        open.flight.follow_clip(open.time_s)?;
        // After a rest, the time since the last update is long.
        if open.switches.as_mut().is_some_and(|switches| switches.advance(step_s.min(0.05))) {
            self.window.request_repaint();
        }
        let hall = open.switches.as_ref().map(Switches::controls).unwrap_or_default();
        open.daylight.steer(&self.keys);
        let (sun, sky) = open.daylight.light(&open.stage);
        let (stage, camera) = (open.stage.clone(), open.flight.camera.clone());
        let edits = open.editor.edits.clone();
        let viewpoint = Viewpoint { stage, time_s: open.time_s, camera, sun, sky, size, hall, edits };
        // A bake waits for the end of a drag.
        if !(is_pressing || self.keys.is_any_down()) || !self.gi.is_following() {
            self.gi.follow(&viewpoint, open.volumes.edited(), open.hints.edited());
        }
        let order = Order {
            viewpoint: viewpoint.clone(),
            bake: self.gi.bake.clone(),
            settings: open.settings.clone(),
        };
        self.frames.ask(order, spot_uv, now_s);
        self.split.follow(&viewpoint, &open.settings.lighting)
    }
}
