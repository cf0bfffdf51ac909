//! The reference path tracer, converging on the right of a divider.

use egui::{
    Align2, Color32, ColorImage, Context, CursorIcon, Rect, Sense, TextureHandle, TextureOptions, Ui,
};
use glam::{Vec2, Vec3};
use kajo::LightingSettings;
use kajo_bake::{ReferenceSettings, ReferenceTracer};

use super::drawing::Viewpoint;
use super::overlay::tag;
use super::worker::{Link, Worker};
use crate::stage::Stage;
use crate::{Result, tone};

const MAX_SAMPLES: u32 = 4096;
/// Rounds grow to this, so that the first shows at once and later ones are not spent on tone mapping.
const MAX_SAMPLES_A_ROUND: u32 = 16;
const MIN_RETONING_EV: f32 = 0.02;

#[derive(Clone, PartialEq)]
struct Task {
    viewpoint: Viewpoint,
    lighting: LightingSettings,
}

struct Traced {
    size: [u32; 2],
    nits: Vec<Vec3>,
    samples: u32,
}

pub(super) struct Split {
    pub(super) is_on: bool,
    /// From 0 at the picture's left to 1.
    divider: f32,
    /// The frame's pixels along the edge of a traced one.
    coarseness: u32,
    asked: Option<Task>,
    traced: Option<Traced>,
    /// The traced picture, and the EV100 that it is tone-mapped at.
    toned: Option<(TextureHandle, f32)>,
    worker: Worker<Task, Traced>,
}

impl Split {
    pub(super) fn new(window: &Context) -> Result<Self> {
        let worker = Worker::new(window, converge)?;
        Ok(Self { is_on: false, divider: 0.5, coarseness: 2, asked: None, traced: None, toned: None, worker })
    }

    /// Starts again if anything that the reference shows has changed.
    pub(super) fn follow(&mut self, viewpoint: &Viewpoint, lighting: &LightingSettings) -> Result<()> {
        let viewpoint = Viewpoint {
            size: viewpoint.size.map(|side| side.div_ceil(self.coarseness)),
            ..viewpoint.clone()
        };
        let task = self.is_on.then(|| Task { viewpoint, lighting: lighting.clone() });
        if task != self.asked {
            (self.asked, self.traced, self.toned) = (task.clone(), None, None);
            match task {
                Some(task) => self.worker.start(task),
                None => self.worker.cancel(),
            }
        }
        while let Some(traced) = self.worker.poll() {
            (self.traced, self.toned) = (Some(traced?), None);
        }
        Ok(())
    }

    pub(super) fn nits_at(&self, uv: Vec2) -> Option<Vec3> {
        let Traced { size: [width, height], nits, .. } = self.traced.as_ref()?;
        let place = |share: f32, side: u32| ((share * side as f32) as u32).min(side - 1);
        Some(nits[(place(uv.y, *height) * width + place(uv.x, *width)) as usize])
    }

    pub(super) fn panel(&mut self, ui: &mut Ui) {
        ui.checkbox(&mut self.is_on, "Split with the path tracer (R)");
        ui.horizontal(|ui| {
            ui.label("Traced at");
            for (coarseness, name) in [(4, "a quarter"), (2, "half"), (1, "full size")] {
                ui.selectable_value(&mut self.coarseness, coarseness, name);
            }
        });
    }

    /// `ev100` is the frame's, so that both sides are exposed alike.
    pub(super) fn show(&mut self, ui: &Ui, area: Rect, ev100: f32) {
        if !self.is_on {
            return;
        }
        let x = egui::lerp(area.x_range(), self.divider);
        let grip = Rect::from_x_y_ranges(x - 5.0..=x + 5.0, area.y_range());
        let grip = ui.interact(grip, ui.id().with("divider"), Sense::drag());
        if let Some(pointer) = grip.on_hover_cursor(CursorIcon::ResizeHorizontal).interact_pointer_pos() {
            self.divider = ((pointer.x - area.left()) / area.width()).clamp(0.02, 0.98);
        }
        let mut label = "reference: tracing".to_owned();
        if let Some(Traced { size, nits, samples }) = &self.traced {
            let kept = self.toned.take().filter(|toned| (toned.1 - ev100).abs() < MIN_RETONING_EV);
            let (texture, _) = self.toned.insert(kept.unwrap_or_else(|| {
                let pixels = tone::mapped(nits, tone::scale(nits, Some(ev100)));
                let image = ColorImage::from_rgb(size.map(|side| side as usize), pixels.as_flattened());
                (ui.ctx().load_texture("reference", image, TextureOptions::LINEAR), ev100)
            }));
            let right = ui.painter().with_clip_rect(area.with_min_x(x));
            right.image(texture.id(), area, super::WHOLE_TEXTURE, Color32::WHITE);
            label = format!("reference: {samples} spp");
        }
        ui.painter().vline(x, area.y_range(), (1.0, Color32::WHITE));
        tag(ui, egui::pos2(x - 8.0, area.top() + 8.0), Align2::RIGHT_TOP, "Kajo".into());
        tag(ui, egui::pos2(x + 8.0, area.top() + 8.0), Align2::LEFT_TOP, label);
    }
}

fn converge(Task { viewpoint, lighting }: Task, link: &Link<Traced>) -> Result<Traced> {
    let mut stage = Stage::clone(&viewpoint.stage);
    let sun = viewpoint.pose(&mut stage, &Default::default())?;
    let mut settings = ReferenceSettings::default();
    (settings.camera, settings.sun, settings.sky) = (viewpoint.camera, sun, viewpoint.sky);
    (settings.size, settings.lighting) = (viewpoint.size, lighting);
    let scene = stage.scene.rigid();
    let tracer = ReferenceTracer::new(&scene, &settings)?;
    let (mut mean, mut samples) = (vec![Vec3::ZERO; (viewpoint.size[0] * viewpoint.size[1]) as usize], 0);
    loop {
        let added = samples.clamp(1, MAX_SAMPLES_A_ROUND);
        let round = tracer.render(added, samples, |share| link.report(share))?;
        samples += added;
        let weight = added as f32 / samples as f32;
        mean.iter_mut().zip(round).for_each(|(mean, nits)| *mean = mean.lerp(nits, weight));
        let traced = Traced { size: viewpoint.size, nits: mean.clone(), samples };
        if samples >= MAX_SAMPLES {
            return Ok(traced);
        }
        link.send_early(traced);
    }
}
