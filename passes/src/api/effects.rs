//! One effect at a time, on a host's own images.

use kajo_gpu::{Graph, HostImage, Submit, vk};

use super::input::{EffectFrame, import_hints};
use super::renderer::{Call, Renderer, check_size};
use super::views::unknown_view;
use crate::error::require;
use crate::frame::Schedule;
use crate::screen::host::{Boundary, GBuffer, LightImages};
use crate::screen::output::Output;
use crate::settings::{DebugView, Settings};
use crate::view::{Drawables, FrameContext, OtherViews, View, Viewpoint, lens};
use crate::{Error, shaders};

#[derive(Clone, Copy)]
enum Effect<'a> {
    Cluster { reduced: &'a GBuffer },
    Light { images: &'a LightImages },
    Upscale { color: &'a HostImage, output: &'a HostImage },
}

impl Effect<'_> {
    /// Its place among the renderer's effects, and its name.
    fn kind(self) -> (usize, &'static str) {
        match self {
            Self::Cluster { .. } => (0, "Cluster"),
            Self::Light { .. } => (1, "Light"),
            Self::Upscale { .. } => (2, "Upscale"),
        }
    }

    /// The host's images say which passes are on.
    fn settings(self, mut settings: Settings) -> Settings {
        (settings.view, settings.temporal.enabled) = (DebugView::Final, true);
        if let Self::Light { images } = self {
            settings.occlusion.enabled = images.occlusion.is_some();
            settings.occlusion.screen_diffuse &= images.previous_color.is_some();
            settings.reflections.enabled = images.reflections.is_some();
            settings.fog.enabled = images.fog.is_some();
            settings.reflections.probes &= images.gi_specular.is_some();
        }
        settings
    }

    fn record(
        self,
        schedule: Schedule,
        host: &Boundary,
        frame: &EffectFrame,
        gbuffer: &GBuffer,
    ) -> Result<(), Error> {
        match self {
            Self::Cluster { reduced } => schedule.cluster_effect(host, gbuffer, reduced),
            Self::Light { images } => schedule.light_effect(host, gbuffer, images),
            Self::Upscale { color, output } => {
                let (g, usage) = (&mut *schedule.cx.g, vk::ImageUsageFlags::COLOR_ATTACHMENT);
                let hints = import_hints(g, host.device, frame.reactive_mask, frame.pre_exposure)?;
                let output = Output {
                    image: &mut g.import_lent_image(host.device, "host output", output, usage, 1)?,
                    metered: g.upload("metered", &[shaders::Exposure { scale: 1.0, history_scale: 1.0 }]),
                };
                schedule.upscale_effect(host, gbuffer, color, &hints, output)
            }
        }
    }
}

impl Renderer {
    /// Reduces a 4x MSAA G-buffer, with Vulkan's standard sample places, to one surface a pixel.
    ///
    /// `reduced` is written, so its depth is a colour image such as `R32_SFLOAT`. Its offsets,
    /// `R8G8B8A8_UNORM`, say which pixel's light belongs to each sample: see hlsl/kajo/effects.hlsli.
    pub fn cluster(
        &mut self,
        frame: &EffectFrame,
        samples: &GBuffer,
        reduced: &GBuffer,
        submit: Submit,
    ) -> Result<(), Error> {
        require(samples.normal.is_some(), || "clustering needs normals".into())?;
        require(reduced.offsets.is_some(), || {
            "clustering needs an R8G8B8A8_UNORM image for the offsets".into()
        })?;
        self.run_effect(Effect::Cluster { reduced }, frame, samples, submit)
    }

    /// Runs the GI, the line-sweep occlusion, the reflections, the direct light and the fog: those that `images` has
    /// a place for.
    ///
    /// The lights, the sky and the fog are the [`crate::World`]'s. Its instances are not drawn, but cast the shadows.
    ///
    /// ```no_run
    /// use kajo::gpu::{HostImage, Submit, vk};
    /// use kajo::{EffectFrame, GBuffer, LightImages, Renderer};
    ///
    /// fn occlude(
    ///     renderer: &mut Renderer,
    ///     frame: &EffectFrame,
    ///     [depth, normal, occlusion]: [HostImage; 3],
    ///     commands: vk::CommandBuffer,
    /// ) -> Result<(), kajo::Error> {
    ///     let (mut gbuffer, mut images) = (GBuffer::new(depth), LightImages::default());
    ///     gbuffer.normal = Some(normal);
    ///     images.occlusion = Some(occlusion);
    ///     // SAFETY: the buffer is recording, and this host submits it in its turn.
    ///     renderer.light(frame, &gbuffer, &images, unsafe { Submit::record(commands) })
    /// }
    /// ```
    pub fn light(
        &mut self,
        frame: &EffectFrame,
        gbuffer: &GBuffer,
        images: &LightImages,
        submit: Submit,
    ) -> Result<(), Error> {
        require(gbuffer.normal.is_some(), || "lighting needs normals".into())?;
        self.run_effect(Effect::Light { images }, frame, gbuffer, submit)
    }

    /// Anti-aliases `color`, which has the G-buffer's size, into an `output` of any size.
    ///
    /// The frame's jitter must be [`EffectFrame::upscale_jitter_px`]. [`crate::Encoding::ToneMapped`]
    /// takes the pre-exposure as the exposure, and [`crate::Encoding::Luminance`] keeps the colour's scale.
    pub fn upscale(
        &mut self,
        frame: &EffectFrame,
        gbuffer: &GBuffer,
        color: &HostImage,
        output: &HostImage,
        submit: Submit,
    ) -> Result<(), Error> {
        check_size(output.size())?;
        let needed = EffectFrame::upscale_jitter_px(frame.index);
        require(frame.jitter_px == needed, || {
            format!(
                "upscaling needs a jitter of {needed} px in frame {}, not {}",
                frame.index, frame.jitter_px
            )
        })?;
        self.run_effect(Effect::Upscale { color, output }, frame, gbuffer, submit)
    }

    fn run_effect(
        &mut self,
        effect: Effect,
        frame: &EffectFrame,
        gbuffer: &GBuffer,
        submit: Submit,
    ) -> Result<(), Error> {
        let (&EffectFrame { index, jitter_px, pre_exposure, .. }, size) = (frame, gbuffer.depth.size());
        check_size(size)?;
        require(jitter_px.abs().cmple(glam::Vec2::ONE).all(), || format!("the jitter is {jitter_px} px"))?;
        require((1e-12..=1e12).contains(&pre_exposure), || format!("the pre-exposure is {pre_exposure}"))?;
        let given = self.world.coordinates.given;
        let (point, depth) =
            lens::viewpoint(frame.world_to_view * given.to_host(), frame.view_to_clip, size)?;
        let point = Viewpoint { jitter_px, phase: (index % 4) as u32, ..point };
        let (kind, name) = effect.kind();
        let last = &self.views.get(&frame.view).ok_or_else(unknown_view)?.effects[kind].previous;
        require(last.as_ref().is_none_or(|last| last.0.index != index), || {
            format!("{name} has already run in frame {index}: each frame needs a new index")
        })?;
        let has_past =
            last.as_ref().is_some_and(|last| !frame.is_cut && last.0.index.wrapping_add(1) == index);
        if let Effect::Light { images } = effect {
            require(!has_past || images.reflections.is_none() || images.previous_color.is_some(), || {
                "reflections need the previous colour, except in a first frame".into()
            })?;
        }
        self.begin(Call::Effect(index))?;
        let reads_world = matches!(effect, Effect::Light { .. });
        let others = if reads_world { self.enter_world(frame.view) } else { OtherViews::default() };

        let settings = &effect.settings(self.settings.clone());
        let Self { device, world, world_state, views, reports, frame: present, .. } = &mut *self;
        let kept = views.get_mut(&frame.view).ok_or_else(unknown_view)?;
        let own = &mut kept.effects[kind];
        let (last, from) = own.previous.take().filter(|_| has_past).unzip();
        let constants = point.constants(from.as_ref(), &world.sun, world_state.sky.nits_per_unit, 0.0);
        let exposure = shaders::Exposure {
            // The upscale only divides its output by it, and a host's half floats could not hold cd/m².
            scale: if matches!(effect, Effect::Upscale { .. }) { 1.0 } else { pre_exposure },
            history_scale: last.map_or(1.0, |last| pre_exposure / last.pre_exposure),
        };
        let mut g = Graph::new();
        let exposure = g.upload("exposure", &[exposure]);
        let view = View { others, ..View::new(&mut g, point, constants, exposure) };
        let camera = view.point.position;
        let drawables = if reads_world {
            kept.seen = Some((present.world_frames, view.point.clone()));
            let tables = world.upload(&mut g).inspect_err(|_| world.resident.invalidate())?;
            Drawables::new(&mut g, world, tables, [camera; 2])
        } else {
            Drawables::empty(&mut g)
        };
        let cx =
            FrameContext { g: &mut g, view: &view, settings, world, drawables: &drawables, report: reports };
        let schedule = Schedule { cx, world: world_state, view: &mut own.state };
        let recorded = effect.record(
            schedule,
            &Boundary { device, view: &view, depth, space: given.space },
            frame,
            gbuffer,
        );
        self.submit(recorded.map(|()| g), submit)?;
        self.views.entry(frame.view).or_default().effects[kind].previous = Some((frame.clone(), view.point));
        if reads_world {
            self.end_frame();
        }
        Ok(())
    }
}
