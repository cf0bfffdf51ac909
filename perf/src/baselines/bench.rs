//! Rendering one scene in several ways, some with a plain shader in place of a pass's own.

use std::sync::Arc;

use glam::Vec3;
use kajo::{Encoding, FrameInput, Settings};
use kajo_command::{OpenScene, Result};
use kajo_gpu::inspect::{Inspector, PassInfo, Program, Substitute};
use kajo_gpu::{Buffer, ComputeProgram, Device, Graph, Image, ImageDesc, vk};
use serde::Serialize;

use crate::model::{Compiler, CountingInspector, first_profiles_bound_ms};

/// Runs `program` in place of the pass of this name, with a thread for each lit pixel.
#[derive(Clone, Debug)]
pub(super) struct PassOverride {
    pub(super) pass: &'static str,
    pub(super) program: &'static ComputeProgram,
    /// The shader's buffer of that name.
    pub(super) choice: [f32; 4],
}

#[derive(Debug)]
struct PassOverrides {
    device: Arc<Device>,
    threads: [u32; 3],
    overrides: Vec<PassOverride>,
}

impl Inspector for PassOverrides {
    fn inspect(&self, pass: PassInfo) -> std::result::Result<Vec<Substitute>, String> {
        let substitute = |pass_override: &PassOverride| {
            let choice = Buffer::with_data(&self.device, "choice", bytemuck::bytes_of(&pass_override.choice));
            let buffers = vec![("choice", choice.map_err(|error| error.to_string())?)];
            Ok(Substitute {
                program: Program::Compute(pass_override.program),
                buffers,
                threads: Some(self.threads),
            })
        };
        self.overrides
            .iter()
            .filter(|pass_override| pass_override.pass == pass.name)
            .map(substitute)
            .collect()
    }
}

/// One way to render the scene.
#[derive(Clone)]
pub(super) struct Variant {
    pub(super) settings: Settings,
    pub(super) overrides: Vec<PassOverride>,
    /// The names of the passes that are timed.
    pub(super) passes: &'static [&'static str],
    pub(super) size: [u32; 2],
}

/// What a variant costs, and how wrong it is.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Row {
    pub(super) name: String,
    pub(super) time_ms: f64,
    /// Modelled for xbox-one, at the same size. None without Mesa's AMD driver.
    pub(super) bound_ms: Option<f64>,
    pub(super) error: f64,
}

pub(super) struct Bench {
    pub(super) open: OpenScene,
    pub(super) size: [u32; 2],
    pub(super) compiler: Option<Compiler>,
    pub(super) flags: Settings,
}

impl Bench {
    /// In cd/m², lit at the output's size, with none of the screen-space passes.
    pub(super) fn bare(&self, passes: &'static [&'static str]) -> Variant {
        let mut settings = self.flags.clone();
        (settings.render_scale, settings.encoding) = (1.0, Encoding::Luminance);
        (settings.occlusion.enabled, settings.reflections.enabled, settings.temporal.enabled) =
            (false, false, false);
        Variant { settings, overrides: Vec::new(), passes, size: self.size }
    }

    pub(super) fn still(&self, frames: usize) -> Vec<FrameInput> {
        vec![FrameInput::new(self.open.camera.clone()); frames]
    }

    /// The last picture of a shot, and the least time that the variant's passes took in any frame but the first.
    pub(super) fn render(&mut self, variant: &Variant, shot: &[FrameInput]) -> Result<(Vec<Vec3>, f64)> {
        let (mut pictures, time_ms) = self.render_last(variant, shot, 1)?;
        Ok((pictures.pop().unwrap_or_default(), time_ms))
    }

    /// The same, with this many of the last pictures.
    pub(super) fn render_last(
        &mut self,
        variant: &Variant,
        shot: &[FrameInput],
        count: usize,
    ) -> Result<(Vec<Vec<Vec3>>, f64)> {
        let (output, mut time_ms, mut pictures) = (self.output(variant)?, f64::INFINITY, Vec::new());
        for (index, input) in shot.iter().enumerate() {
            let mut input = input.clone();
            input.is_cut = index == 0;
            self.frame(variant, &input, &output, None)?;
            self.device().wait_idle()?;
            let times = self
                .open
                .renderer
                .pass_times()
                .into_iter()
                .filter(|time| variant.passes.contains(&&*time.name));
            if index > 0 || shot.len() == 1 {
                time_ms = time_ms.min(times.map(|time| time.end_ms - time.start_ms).sum());
            }
            if index + count >= shot.len() {
                let texels: Vec<[f32; 4]> = bytemuck::pod_collect_to_vec(&self.open.renderer.read(&output)?);
                pictures.push(texels.iter().map(|texel| Vec3::from_slice(texel)).collect());
            }
        }
        Ok((pictures, time_ms))
    }

    /// Renders the shot, and then counts one more frame of it for the model.
    pub(super) fn row(
        &mut self,
        name: &str,
        variant: &Variant,
        shot: &[FrameInput],
        error: impl Fn(&[Vec3]) -> f64,
    ) -> Result<Row> {
        let (picture, time_ms) = self.render(variant, shot)?;
        let mut bound_ms = None;
        if let Some(last) = shot.last().filter(|_| self.compiler.is_some()) {
            let (meter, output) =
                (CountingInspector::new(&self.device(), Some(variant.passes))?, self.output(variant)?);
            self.frame(variant, last, &output, Some(meter.clone()))?;
            let counted = meter.results(self.open.renderer.executor())?;
            bound_ms = self
                .compiler
                .as_ref()
                .map(|compiler| first_profiles_bound_ms(&counted, compiler))
                .transpose()?;
        }
        Ok(Row { name: name.into(), time_ms, bound_ms, error: error(&picture) })
    }

    fn device(&mut self) -> Arc<Device> {
        self.open.renderer.executor().device().clone()
    }

    fn output(&mut self, variant: &Variant) -> Result<Image> {
        Ok(Image::new(
            &self.device(),
            "output",
            ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, variant.size),
        )?)
    }

    fn frame(
        &mut self,
        variant: &Variant,
        input: &FrameInput,
        output: &Image,
        meter: Option<Arc<CountingInspector>>,
    ) -> Result<()> {
        let (mut graph, threads) = (Graph::new(), [variant.size[0], variant.size[1], 1]);
        graph.inspect_with(Arc::new(PassOverrides {
            device: self.device(),
            threads,
            overrides: variant.overrides.clone(),
        }));
        meter.into_iter().for_each(|meter| graph.inspect_with(meter));
        let mut output = graph.import_image(output);
        self.open.renderer.settings = variant.settings.clone();
        Ok(self.open.renderer.render_graph(input, graph, &mut output)?)
    }
}

/// The mean over these pixels and the channels of |ours - truth| / (truth + a twentieth of its mean).
pub(super) fn relative_error(ours: &[Vec3], truth: &[Vec3], pixels: impl Iterator<Item = usize>) -> f64 {
    let floor = 0.05 * mean(truth.iter().map(|texel| texel.element_sum() / 3.0)) as f32 + 1e-20;
    mean(
        pixels.map(|pixel| ((ours[pixel] - truth[pixel]).abs() / (truth[pixel] + floor)).element_sum() / 3.0),
    )
}

/// Zero of nothing.
pub(super) fn mean(values: impl Iterator<Item = f32>) -> f64 {
    let (sum, count) =
        values.fold((0.0, 0.0_f64), |(sum, count), value| (sum + f64::from(value), count + 1.0));
    sum / count.max(1.0)
}
