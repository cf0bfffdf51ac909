//! Running a frame with counting shaders in place of its own.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use kajo_command::Result;
use kajo_gpu::inspect::{Inspector, PassInfo, Program, ProgramInfo, Substitute};
use kajo_gpu::{
    BindingKind, Buffer, ComputeProgram, Device, Executor, Graph, Interface, RasterProgram, ShaderCode,
};

use super::pipeline::{shaders, words};
use super::spirv::{self, Counters, SEEN_BITS, STAGE_WORDS, Stage};

/// The bindings that a counting shader gets. No name in HLSL has a space.
const ADDED: [&str; 2] = ["the counters", "the seen set"];

/// A pass, and for each of its programs what each stage counted.
pub(crate) struct Measured {
    pub(crate) pass: PassInfo,
    pub(crate) counters: Vec<Vec<Counters>>,
}

#[derive(Debug)]
pub(crate) struct CountingInspector {
    device: Arc<Device>,
    seen: Buffer,
    /// With this, the other passes run as they are.
    only: Option<&'static [&'static str]>,
    /// Each with a buffer of counters for each program.
    passes: Mutex<Vec<(PassInfo, Vec<Buffer>)>>,
    substitutes: Mutex<HashMap<(&'static str, bool), Program>>,
}

/// Lists a frame's passes, and stops it from running.
#[derive(Debug, Default)]
pub(crate) struct PassList(Mutex<Vec<PassInfo>>);

impl Inspector for PassList {
    fn inspect(&self, pass: PassInfo) -> std::result::Result<Vec<Substitute>, String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(pass);
        Ok(Vec::new())
    }

    fn should_execute(&self) -> bool {
        false
    }
}

impl PassList {
    pub(crate) fn take(&self) -> Vec<PassInfo> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Inspector for CountingInspector {
    fn inspect(&self, pass: PassInfo) -> std::result::Result<Vec<Substitute>, String> {
        if self.only.is_some_and(|names| !names.contains(&&*pass.name)) {
            return Ok(Vec::new());
        }
        let mut passes = self.passes.lock().unwrap_or_else(PoisonError::into_inner);
        let substitute = |(index, program): (usize, &ProgramInfo)| {
            let salt = (passes.len() << 8 | index) as u32;
            let name = program.program.interface().name;
            self.substitute(program, salt).map_err(|cause| format!("cannot model {name}: {cause}"))
        };
        let substitutes: Vec<_> =
            pass.programs.iter().enumerate().map(substitute).collect::<std::result::Result<_, _>>()?;
        passes.push((pass, substitutes.iter().map(|substitute| substitute.buffers[0].1.clone()).collect()));
        Ok(substitutes)
    }
}

impl CountingInspector {
    pub(crate) fn new(device: &Arc<Device>, only: Option<&'static [&'static str]>) -> Result<Arc<Self>> {
        let seen = Buffer::new(device, "seen", u64::from(SEEN_BITS / 8))?;
        Ok(Arc::new(Self {
            device: device.clone(),
            seen,
            only,
            passes: Mutex::default(),
            substitutes: Mutex::default(),
        }))
    }

    fn substitute(
        &self,
        ProgramInfo { program, state, bindings, .. }: &ProgramInfo,
        salt: u32,
    ) -> Result<Substitute> {
        let may_test_early = !(state.alpha_to_coverage && state.depth_write);
        let depth_slots =
            Vec::from_iter(bindings.iter().filter(|binding| binding.is_depth).map(|binding| binding.slot));
        let mut known = self.substitutes.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (program.interface().name, may_test_early);
        let program =
            known.get(&key).copied().map_or_else(|| counting(*program, may_test_early, &depth_slots), Ok)?;
        known.insert(key, program);
        let mut counters = vec![0; 2 * STAGE_WORDS];
        counters[0] = salt.wrapping_add(1).wrapping_mul(0x85eb_ca6b).rotate_left(13);
        let counters = Buffer::with_data(&self.device, "counters", bytemuck::cast_slice(&counters))?;
        Ok(Substitute {
            program,
            buffers: vec![(ADDED[0], counters), (ADDED[1], self.seen.clone())],
            threads: None,
        })
    }

    /// What the frame that it inspected counted.
    pub(crate) fn results(&self, executor: &mut Executor) -> Result<Vec<Measured>> {
        let passes = std::mem::take(&mut *self.passes.lock().unwrap_or_else(PoisonError::into_inner));
        let mut g = Graph::new();
        let mut read = |buffer| {
            let buffer = g.import_buffer(buffer);
            g.read_back(&buffer)
        };
        let readbacks =
            Vec::from_iter(passes.iter().map(|pass| Vec::from_iter(pass.1.iter().map(&mut read))));
        executor.execute(g)?;

        let (mut results, mut free_bits) = (Vec::new(), f64::from(SEEN_BITS));
        for ((pass, _), readbacks) in passes.into_iter().zip(readbacks) {
            let fetch = |readback| Ok(bytemuck::pod_collect_to_vec(&executor.wait_for(readback)?));
            let buffers: Vec<Vec<u32>> = readbacks.into_iter().map(fetch).collect::<Result<_>>()?;
            let set: f64 =
                buffers.iter().flat_map(|words| words.chunks(STAGE_WORDS)).map(Counters::bits_set).sum();
            // Passes take turns at the set, and a key finds its bit free as often as bits are free.
            let keys = f64::from(SEEN_BITS) * (free_bits / (free_bits - set)).ln();
            let hidden = if set > 0.0 { keys / set } else { 1.0 };
            free_bits -= set;
            if free_bits < 0.1 * f64::from(SEEN_BITS) {
                return Err("the frame has too much to count: lower --measure-scale".into());
            }
            let counters = pass.programs.iter().zip(&buffers).map(|(program, words)| {
                let of_stage =
                    |(stage, _): (Stage, _)| Counters::new(stage, &words[stage.first_word()..], hidden);
                shaders(program.program).into_iter().map(of_stage).collect()
            });
            results.push(Measured { counters: counters.collect(), pass });
        }
        Ok(results)
    }
}

/// Programs are statics, so this leaks one for each that a frame has.
#[allow(unsafe_code, reason = "it makes shader code")]
fn counting(program: Program, may_test_early: bool, depth_slots: &[u32]) -> Result<Program> {
    let original = program.interface();
    let code = |stage, code: &ShaderCode| -> Result<ShaderCode> {
        let words = spirv::counting(
            &words(code),
            stage,
            original.bindings.len() as u32,
            may_test_early,
            depth_slots,
        )?;
        // SAFETY: the rewrite keeps the module valid, and uses only the two buffers that the interface gains.
        Ok(unsafe { ShaderCode::new(code.entry(), bytemuck::cast_slice(words.leak())) })
    };
    let added = ADDED.map(|name| (name, BindingKind::RwStructuredBuffer(4)));
    let interface = Interface { bindings: [original.bindings, &added].concat().leak(), ..*original };
    Ok(match program {
        Program::Compute(program) => {
            let code = code(Stage::Compute, &program.code)?;
            Program::Compute(Box::leak(Box::new(ComputeProgram {
                code,
                group_size: program.group_size,
                interface,
            })))
        }
        Program::Raster(program) => {
            let vertex = code(Stage::Vertex, &program.vertex)?;
            let pixel = program.pixel.as_ref().map(|pixel| code(Stage::Pixel, pixel)).transpose()?;
            Program::Raster(Box::leak(Box::new(RasterProgram { vertex, pixel, interface })))
        }
    })
}
