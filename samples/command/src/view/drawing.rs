//! The renderer, on a thread of its own.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use egui::ColorImage;
use glam::Vec2;
use kajo::{FrameInput, FrameReport, Renderer, SceneIds, Settings};
use kajo_gi::{BakedGi, GiMethod};
use kajo_gpu::{Device, Image, ImageDesc, MemoryUse, PassTime, Submit, vk};
use kajo_scene::{Camera, Sky, Sun};
use kajo_window::{Capturer, Picture};

use super::Shared;
use super::edits::Edits;
use crate::arguments::{Technique, ViewArguments};
use crate::hall::Controls;
use crate::pipelines::KeptPipelines;
use crate::stage::Stage;
use crate::{Result, baking, render};

/// Where the indirect light comes from.
#[derive(Clone, PartialEq)]
pub(super) enum Bake {
    None,
    /// That of `--baked`.
    File,
    Made(Shared<BakedGi>),
}

/// What the frame and the reference both show.
#[derive(Clone, PartialEq)]
pub(super) struct Viewpoint {
    pub(super) stage: Shared<Stage>,
    pub(super) time_s: f32,
    pub(super) camera: Camera,
    pub(super) sun: Sun,
    pub(super) sky: Sky,
    pub(super) size: [u32; 2],
    pub(super) hall: Controls,
    pub(super) edits: Edits,
}

impl Viewpoint {
    /// Sets a copy of its stage, which holds the `earlier` edits, as it says. Returns the sun, which follows a clip
    /// until the user moves it.
    pub(super) fn pose(&self, moving: &mut Stage, earlier: &Edits) -> Result<Sun> {
        moving.move_to(self.time_s)?;
        moving.work(self.hall, &self.camera);
        self.edits.apply(earlier, &self.stage.scene, &mut moving.scene);
        Ok(if self.sun == self.stage.sun { moving.sun } else { self.sun })
    }
}

/// All that decides a frame.
#[derive(Clone, PartialEq)]
pub(super) struct Order {
    pub(super) viewpoint: Viewpoint,
    pub(super) bake: Bake,
    pub(super) settings: Settings,
}

pub(super) struct Request {
    pub(super) order: Order,
    pub(super) spot_uv: Vec2,
    pub(super) captures: bool,
}

#[derive(Clone)]
pub(super) enum Pixels {
    OnWindowDevice(Picture),
    Copied(Arc<ColorImage>),
}

impl Pixels {
    pub(super) fn rgba(&self) -> Result<Vec<u8>> {
        Ok(match self {
            Self::OnWindowDevice(picture) => picture.read()?,
            Self::Copied(image) => image.as_raw().to_vec(),
        })
    }
}

pub(super) struct Frame {
    pub(super) order: Order,
    pub(super) picture: Pixels,
    pub(super) times: Vec<PassTime>,
    pub(super) memory: MemoryUse,
    pub(super) report: FrameReport,
    pub(super) spot_uv: Vec2,
    /// What happened on the way, for the user.
    pub(super) notes: Vec<String>,
}

pub(super) struct Drawing {
    device: Arc<Device>,
    technique: Technique,
    capture: Option<(Capturer, PathBuf)>,
    #[cfg(feature = "reload")]
    watch: Option<kajo_window::ShaderWatch>,
    held: Option<Held>,
    output: Option<Image>,
    /// On the window's device: the one that is shown, then the other.
    pictures: Option<[Option<Picture>; 2]>,
    last_frame: Instant,
    _pipelines: Option<KeptPipelines>,
}

/// A stage on the device.
struct Held {
    stage: Shared<Stage>,
    /// A copy to animate.
    moving: Stage,
    renderer: Renderer,
    ids: SceneIds,
    bake: Bake,
    edits: Edits,
}

impl Drawing {
    pub(super) fn new(
        device: &Arc<Device>,
        is_window_device: bool,
        capturer: Option<Capturer>,
        arguments: &ViewArguments,
    ) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            technique: arguments.technique.clone(),
            capture: capturer.zip(arguments.capture.clone()),
            #[cfg(feature = "reload")]
            watch: arguments.watch.as_deref().map(kajo_window::ShaderWatch::new).transpose()?,
            held: None,
            output: None,
            pictures: is_window_device.then_some([None, None]),
            last_frame: Instant::now(),
            _pipelines: KeptPipelines::new(device),
        })
    }

    pub(super) fn draw(&mut self, Request { order, spot_uv, captures }: Request) -> Result<Frame> {
        let (viewpoint, mut notes) = (&order.viewpoint, Vec::new());
        #[cfg(feature = "reload")]
        notes.extend(self.watch.as_mut().and_then(|watch| watch.poll(&self.device)).map(
            |result| match result {
                Ok(()) => "reloaded the shaders".to_owned(),
                Err(errors) => format!("warning: the shaders are not reloaded:\n{errors}"),
            },
        ));
        let kept = self.held.take().filter(|held| held.stage == viewpoint.stage);
        let held = self.held.insert(kept.map_or_else(|| Held::new(&self.device, &viewpoint.stage), Ok)?);
        held.follow(&order, &self.technique)?;
        let mut input = FrameInput::new(viewpoint.camera.clone());
        input.spot_meter_uv = Some(spot_uv);
        input.elapsed_s = std::mem::replace(&mut self.last_frame, Instant::now()).elapsed().as_secs_f32();
        let renderer = &mut held.renderer;
        if let Some([shown, spare]) = &mut self.pictures {
            let kept = spare.take().filter(|picture| picture.size() == viewpoint.size);
            let picture = kept.map_or_else(|| Picture::new(&self.device, viewpoint.size), Ok)?;
            picture.draw(|output| renderer.render_into(&input, output, Submit::default()))?;
            *spare = shown.replace(picture.clone());
            let (times, memory, picture) =
                (renderer.pass_times(), renderer.memory(), Pixels::OnWindowDevice(picture));
            return Ok(Frame { picture, times, memory, report: renderer.report(), spot_uv, notes, order });
        }
        let desc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, viewpoint.size);
        let kept = self.output.take().filter(|image| image.size() == viewpoint.size);
        let output = self.output.insert(kept.map_or_else(|| Image::new(&self.device, "output", desc), Ok)?);
        match self.capture.as_mut().filter(|_| captures) {
            Some((capturer, path)) => {
                capturer.capture(&self.device, path, || renderer.render(&input, output))??;
                notes.push(format!("captured {}", path.display()));
            }
            None => renderer.render(&input, output)?,
        }
        // Reading back is a frame too, and would then be the newest.
        self.device.wait_idle()?;
        let (times, memory) = (renderer.pass_times(), renderer.memory());
        let pixels = bytemuck::pod_collect_to_vec(&renderer.read(output)?);
        let picture =
            Pixels::Copied(Arc::new(ColorImage::new(viewpoint.size.map(|side| side as usize), pixels)));
        Ok(Frame { picture, times, memory, report: renderer.report(), spot_uv, notes, order })
    }
}

impl Held {
    fn new(device: &Arc<Device>, stage: &Shared<Stage>) -> Result<Self> {
        let (renderer, ids) = render::holding(device, stage)?;
        let mut moving = Stage::clone(stage);
        moving.scene.textures.clear();
        Ok(Self { stage: stage.clone(), moving, renderer, ids, bake: Bake::None, edits: Edits::default() })
    }

    fn follow(&mut self, Order { viewpoint, bake, settings }: &Order, technique: &Technique) -> Result<()> {
        let Self { renderer, stage, ids, .. } = self;
        renderer.settings = settings.clone();
        if self.bake != *bake {
            self.bake = bake.clone();
            match bake {
                Bake::None => renderer.set_gi(None)?,
                Bake::File => baking::light(renderer, stage, ids, technique)?,
                Bake::Made(baked) => {
                    baking::set(renderer, stage, ids, baked)?;
                    if baked.method() == GiMethod::Octree && !technique.gi_sets.is_empty() {
                        renderer.blend_gi_sets(&technique.gi_sets)?;
                    }
                }
            }
        }
        let world = renderer.world();
        let earlier = std::mem::replace(&mut self.edits, viewpoint.edits.clone());
        world.set_sun(viewpoint.pose(&mut self.moving, &earlier)?)?;
        self.edits.update(&earlier, &self.moving.scene, world, &self.ids)?;
        world.set_sky(viewpoint.sky.clone())?;
        self.moving.update(world, &self.ids)
    }
}
