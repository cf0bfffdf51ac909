//! One effect at a time, on a host's own images. Between the two boundaries run frame.rs's passes.

mod boundary;
mod inputs;

use kajo_gpu::Queue::{Compute, Graphics};
use kajo_gpu::{Graph, History, HostImage, Submit, vk};

use crate::cluster::Cluster;
use crate::error::require;
use crate::frame::Frame;
use crate::geometry::Drawables;
use crate::output::Output;
use crate::renderer::check_size;
use crate::ssr::Ssr;
use crate::temporal::Temporal;
use crate::view::{View, Viewpoint};
use crate::{DebugView, Error, Renderer, TemporalSettings, lens, lsao, shaders};
use boundary::Boundary;
pub use inputs::{EffectFrame, GBuffer, LightImages};

#[derive(Clone, Copy, Debug)]
enum Effect {
    Cluster,
    Light,
    Upscale,
}

/// What the single effects keep from frame to frame.
#[derive(Default)]
pub(crate) struct Effects {
    /// The frame that the executor is in.
    index: Option<u64>,
    /// For each effect, the frame that it last ran in.
    previous: [Option<(EffectFrame, Viewpoint)>; 3],
    cluster: Cluster,
    light_depth: History,
    ssr: Ssr,
    upscale_depth: History,
    temporal: Temporal,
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
        self.run_effect(Effect::Cluster, frame, samples, submit, |renderer, g, host, _| {
            let samples = host.samples(g, samples)?;
            let surfaces =
                renderer.effects.cluster.reduce(g, &host.view, &renderer.settings.clustering, &samples);
            host.export_surfaces(g, &surfaces, reduced)
        })
    }

    /// Runs the GI, the line-sweep occlusion and the reflections: those that `images` has a place for.
    ///
    /// The sun and sky are the [`crate::World`]'s. Its instances are not drawn, but they alone cast the
    /// sun's shadow in what the reflection probes see.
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
        require(images.reflections.is_none() || images.previous_color.is_some(), || {
            "reflections need the previous colour".into()
        })?;
        self.run_effect(Effect::Light, frame, gbuffer, submit, |renderer, g, host, constants| {
            renderer.record_light(g, (host, constants), gbuffer, images)
        })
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
        self.run_effect(Effect::Upscale, frame, gbuffer, submit, |renderer, g, host, _| {
            let Renderer { effects, settings, .. } = renderer;
            let surfaces = host.surfaces(g, gbuffer, &mut effects.upscale_depth)?;
            let color = host.color(g, Some(color))?;
            let how = (vk::ImageUsageFlags::COLOR_ATTACHMENT, 1);
            let output = Output {
                image: &mut g.import_host_image(&host.device, "host output", output, how)?,
                encoding: settings.encoding,
                metered: g.upload("metered", &[shaders::Exposure { scale: 1.0, history_scale: 1.0 }]),
            };
            let settings = TemporalSettings { enabled: true, ..settings.temporal.clone() };
            effects.temporal.upscale(g, &host.view, &settings, &surfaces, &color, output);
            Ok(())
        })
    }

    fn record_light(
        &mut self,
        g: &mut Graph,
        (host, constants): (&Boundary, shaders::View),
        gbuffer: &GBuffer,
        images: &LightImages,
    ) -> Result<(), Error> {
        let mut settings = self.settings.clone();
        let (Self { world, passes, effects, .. }, view) = (self, &host.view);
        settings.view = DebugView::Final;
        settings.occlusion.enabled = images.occlusion.is_some();
        settings.occlusion.screen_diffuse &= images.previous_color.is_some();
        settings.reflections.enabled = images.reflections.is_some();
        settings.reflections.probes &= images.gi_specular.is_some();
        let drawables = Drawables::new(g, world, view.point.position, view.point.position);
        let frame = Frame::new(world, &settings, (view.point.clone(), constants), drawables);

        passes.shared_gi.reclaim(g);
        let sky = passes.sky.update(g.on(Compute), &view.constants, &world.sun);
        let probes = passes.gi.relight(g.on(Compute), view, world, &sky, settings.view)?;
        let mirrors =
            passes.reflection_probes.relight(g, (&frame, view), (&probes, &sky), &mut passes.shadows)?;
        let surfaces = host.surfaces(g.on(Graphics), gbuffer, &mut effects.light_depth)?;
        let previous = host.color(g, images.previous_color.as_ref())?;

        let diffuse = lsao::trace(g.on(Compute), view, &settings, &surfaces, &previous);
        let specular =
            effects.ssr.trace(g, view, &settings.reflections, &surfaces, &previous, (&sky, &mirrors));
        // The graph drops the lookup if nothing reads it.
        let indirect = probes.lookup(g.on(Graphics), view, &surfaces, &sky, &mirrors);

        passes.shared_gi.publish(g, view, &settings, (&probes, &sky))?;
        host.export(g, "gi diffuse", Some(&indirect.diffuse), images.gi_diffuse)?;
        host.export(g, "gi specular", Some(&indirect.specular), images.gi_specular)?;
        host.export(g, "occlusion", diffuse.as_ref(), images.occlusion)?;
        host.export(g, "reflections", specular.as_ref(), images.reflections)
    }

    fn run_effect(
        &mut self,
        effect: Effect,
        frame: &EffectFrame,
        gbuffer: &GBuffer,
        submit: Submit,
        record: impl FnOnce(&mut Self, &mut Graph, &Boundary, shaders::View) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (&EffectFrame { index, jitter_px, pre_exposure, .. }, size) = (frame, gbuffer.depth.size());
        check_size(size)?;
        require(jitter_px.abs().cmple(glam::Vec2::ONE).all(), || format!("the jitter is {jitter_px} px"))?;
        require((1e-12..=1e12).contains(&pre_exposure), || format!("the pre-exposure is {pre_exposure}"))?;
        let (point, depth) = lens::viewpoint(frame.world_to_view, frame.view_to_clip, size)?;
        let point = Viewpoint { jitter_px, phase: (index % 4) as u32, ..point };
        self.prepare()?;
        if self.effects.index != Some(index) {
            self.executor.begin_frame()?;
            self.effects.index = Some(index);
        }

        let slot = &mut self.effects.previous[effect as usize];
        require(slot.as_ref().is_none_or(|last| last.0.index != index), || {
            format!("{effect:?} has already run in frame {index}: each frame needs a new index")
        })?;
        let previous = slot
            .take()
            .filter(|(last, from)| !frame.is_cut && last.index.wrapping_add(1) == index && from.size == size);
        let (last, from) = previous.unzip();
        let constants =
            point.constants(from.as_ref(), &self.world.sun, self.passes.sky.nits_per_unit, size[1]);
        let exposure = shaders::Exposure {
            // The upscale only divides its output by it, and a host's half floats could not hold cd/m².
            scale: if matches!(effect, Effect::Upscale) { 1.0 } else { pre_exposure },
            history_scale: last.map_or(1.0, |last| pre_exposure / last.pre_exposure),
        };
        let mut g = Graph::new();
        let view = View {
            point,
            constants: g.upload("view", &[constants]),
            exposure: g.upload("exposure", &[exposure]),
        };
        let host = Boundary { device: self.executor.device().clone(), view, depth };
        let recorded = record(self, &mut g, &host, constants);
        self.finish(recorded.map(|()| g), submit)?;
        self.effects.previous[effect as usize] = Some((frame.clone(), host.view.point));
        Ok(())
    }
}
