//! Joining what a frame counted with the code that a console would run.

use kajo_command::Result;
use kajo_gpu::inspect::PassInfo;
use serde::Serialize;

use super::code::{Code, Issued};
use super::compiler::{Compiled, Compiler};
use super::measure::Measured;
use super::pipeline::{Pipeline, shaders};
use super::profile::{Bounds, Profile};
use super::spirv::{Stage, TEXTURE_SLOT};

const LINE_BYTES: u64 = 64;

/// All passes of one name.
#[derive(Debug, Default, Serialize)]
pub(crate) struct PassCost {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) bounds: Bounds,
    pub(crate) wave_instructions: Issued,
    pub(crate) bytes: f64,
    /// The next three are in the estimate, and not in the bounds.
    pub(crate) texture_bytes: f64,
    pub(crate) triangles: f64,
    pub(crate) rasterizer_ms: f64,
    #[serde(skip)]
    pub(crate) listing: String,
}

#[derive(Debug, Default, PartialEq, Serialize)]
pub(crate) struct Shader {
    pub(crate) program: String,
    pub(crate) stage: Stage,
    pub(crate) vector_registers: u64,
    pub(crate) scalar_registers: u64,
    pub(crate) spilled_registers: u64,
    pub(crate) scratch_bytes: u64,
    pub(crate) shared_bytes: u64,
    pub(crate) waves_per_simd: u64,
    pub(crate) vector_instructions: f64,
    /// The same in the code that is modelled, which shows how much the markers disturbed the compiler.
    pub(crate) modelled_vector_instructions: f64,
}

/// A frame on one console.
#[derive(Debug, Default)]
pub(crate) struct Costs {
    pub(crate) compiler: String,
    pub(crate) is_final_code: bool,
    pub(crate) passes: Vec<PassCost>,
    pub(crate) shaders: Vec<Shader>,
}

/// What grows with the picture, for a frame that was counted at less than its size.
#[derive(Default)]
pub(crate) struct Growth {
    /// The passes of two frames that differ only in size.
    pub(crate) plans: [Vec<PassInfo>; 2],
    pub(crate) area_ratio: f64,
}

impl Growth {
    /// Whatever differs between the two is taken to grow with the picture's area.
    fn of<T: PartialEq>(&self, name: &str, part: impl Fn(&PassInfo) -> T) -> f64 {
        let [small, full] =
            self.plans.each_ref().map(|plan| plan.iter().find(|pass| pass.name == name).map(&part));
        if small == full { 1.0 } else { self.area_ratio }
    }
}

impl Shader {
    fn new(program: &str, stage: Stage, compiled: &Compiled, [real, marked]: [f64; 2]) -> Result<Self> {
        let figure = |name: &str| {
            compiled.statistics.get(name).copied().ok_or_else(|| format!("this Mesa does not report {name}"))
        };
        Ok(Self {
            program: program.into(),
            stage,
            vector_registers: figure("VGPRs")?,
            scalar_registers: figure("SGPRs")?,
            spilled_registers: figure("Spilled VGPRs")? + figure("Spilled SGPRs")?,
            scratch_bytes: figure("Scratch size")?,
            shared_bytes: figure("LDS size")?,
            waves_per_simd: figure("Subgroups per SIMD")?,
            vector_instructions: real,
            modelled_vector_instructions: marked,
        })
    }
}

pub(crate) fn costs(
    frame: &[Measured],
    growth: &Growth,
    profile: &Profile,
    compiler: &Compiler,
) -> Result<Costs> {
    let mut pipelines = Vec::new();
    for Measured { pass, .. } in frame {
        for pipeline in pass.programs.iter().map(|program| Pipeline::new(pass, program)) {
            if !pipelines.contains(&pipeline) {
                pipelines.push(pipeline);
            }
        }
    }
    let marked: Vec<_> = pipelines.iter().map(Pipeline::marked).collect::<Result<_>>()?;
    let answer = compiler.compile(profile.chip, &[&pipelines[..], &marked].concat())?;
    let (real, marked) = answer.pipelines.split_at(pipelines.len());

    let (mut costs, mut codes) =
        (Costs { compiler: answer.compiler.clone(), ..Costs::default() }, Vec::new());
    for ((pipeline, real), marked) in pipelines.iter().zip(real).zip(marked) {
        let mut stages = Vec::new();
        for (((stage, ..), real), marked) in pipeline.shaders.iter().zip(real).zip(marked) {
            let failed = |cause| format!("cannot model {}: {cause}", pipeline.name);
            let (length, code) = (
                Code::length_of(real, profile.is_rdna).map_err(failed)?,
                Code::new(marked, profile.is_rdna).map_err(failed)?,
            );
            let shader = Shader::new(&pipeline.name, *stage, real, [length, code.length()])?;
            if !costs.shaders.contains(&shader) {
                costs.shaders.push(shader);
            }
            stages.push(code);
        }
        codes.push(stages);
    }
    costs.is_final_code = codes.iter().flatten().all(|code| code.is_final);

    for measured @ Measured { pass, counters } in frame {
        let work_growth = growth.of(&pass.name, |pass| pass.extent);
        let place = costs.passes.iter().position(|row| row.name == pass.name).unwrap_or_else(|| {
            costs.passes.push(PassCost { name: pass.name.clone(), ..PassCost::default() });
            costs.passes.len() - 1
        });
        let (row, mut issued) = (&mut costs.passes[place], Issued::default());
        for (program, counters) in pass.programs.iter().zip(counters) {
            let pipeline = Pipeline::new(pass, program);
            let codes = &codes[pipelines.iter().take_while(|other| **other != pipeline).count()];
            for ((code, counters), (stage, _)) in codes.iter().zip(counters).zip(shaders(program.program)) {
                issued.add(
                    code.executed(&counters.block_waves),
                    if stage == Stage::Vertex { 1.0 } else { work_growth },
                );
                row.listing +=
                    &format!("== {} {stage:?}\n{}", pipeline.name, code.listing(&counters.block_waves));
            }
        }
        let bytes = bus_bytes(measured, growth);
        row.bounds.add(profile.bounds(issued, bytes), 1.0);
        row.wave_instructions.add(issued, 1.0);
        row.bytes += bytes;
        row.texture_bytes += texture_bytes(measured, work_growth);
        row.triangles += pass.triangles as f64;
        let pixels = shaded_pixels(measured).unwrap_or(pass.drawn_pixels as f64) * work_growth;
        row.rasterizer_ms += profile.rasterizer_ms(pass.triangles as f64, pixels, pass.colors.len());
    }
    Ok(costs)
}

/// With no pixel shader nothing is counted, and the viewports are then taken to be covered.
fn shaded_pixels(Measured { counters, .. }: &Measured) -> Option<f64> {
    counters.iter().map(|stages| Some(stages.get(1)?.pixels)).sum()
}

/// The 4x4 tiles that each draw samples in the finer of its two mips, and a quarter as many for the coarser.
fn texture_bytes(Measured { pass, counters }: &Measured, growth: f64) -> f64 {
    let tiles: f64 = counters.iter().flatten().map(|stage| stage.touched[TEXTURE_SLOT as usize][0]).sum();
    let bytes_per_texel = pass.texture_bytes as f64 / (pass.texture_texels as f64).max(1.0);
    (1.25 * 16.0 * tiles * growth * bytes_per_texel).min(pass.texture_bytes as f64)
}

/// Each tile or line crosses once for each direction, as if the caches were empty before and then never missed.
fn bus_bytes(measured @ Measured { pass, counters }: &Measured, growth: &Growth) -> f64 {
    let mut bytes = pass.streamed_bytes as f64
        * growth.of(&pass.name, |pass| pass.programs.is_empty().then_some(pass.streamed_bytes));
    for (index, (program, stages)) in pass.programs.iter().zip(counters).enumerate() {
        for (place, binding) in program.bindings.iter().enumerate() {
            let unit = binding.tile_bytes.unwrap_or(LINE_BYTES) as f64;
            let one_way = |variant: usize| {
                let touched = stages
                    .iter()
                    .map(|stage| stage.touched[binding.slot as usize][variant])
                    .fold(0.0, f64::max);
                (touched * unit).min(binding.size_bytes as f64)
            };
            let size = |pass: &PassInfo| Some(pass.programs.get(index)?.bindings.get(place)?.size_bytes);
            bytes += (one_way(0) + one_way(1)) * growth.of(&pass.name, size);
        }
    }
    let pixels = shaded_pixels(measured).unwrap_or(f64::INFINITY).min(pass.drawn_pixels as f64);
    bytes + pixels * pass.target_pixel_bytes as f64 * growth.of(&pass.name, |pass| pass.extent)
}
