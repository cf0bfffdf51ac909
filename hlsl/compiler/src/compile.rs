//! One `.hlsl` file to the SPIR-V and interface of each of its programs.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use shaderc::{CompileOptions, Compiler, ResolvedInclude, ShaderKind};

use crate::reflect::{self, Interface};
use crate::source::{self, Program, Stage};
use crate::spirv::Module;
use crate::stamp;

/// Contents by path, from the HLSL folder.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) struct Compiled {
    pub(crate) source: String,
    pub(crate) programs: Vec<(Program, Interface)>,
    pub(crate) outputs: Files,
}

/// Where a stage's SPIR-V is, from the `spirv` folder.
pub(crate) fn spirv_path(source: &str, program: &Program, stage: Stage) -> String {
    let source = source.trim_start_matches("../");
    let folder = &source[..source.rfind('/').map_or(0, |slash| slash + 1)];
    format!("{folder}{}.{}.spv", program.name.to_lowercase(), stage.name())
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// SPIR-V whose stamp is fresh is read instead of compiled.
    Changed,
    All,
    /// As `All`, and the HLSL text and line numbers stay in the SPIR-V.
    KeepSource,
}

pub(crate) fn read_module(path: &Path) -> Result<Module, String> {
    let bytes = fs::read(path).map_err(|error| error.to_string())?;
    Module::parse(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes)))
}

/// SPIR-V that kept its source is made again, so that a plain run undoes `Mode::KeepSource`.
fn is_reusable(root: &Path, source: &str) -> bool {
    let is_plain = |path: &String| read_module(&root.join(path)).is_ok_and(|module| !module.has_source());
    stamp::fresh_files(root, source)
        .is_some_and(|files| files.iter().filter(|path| path.ends_with(".spv")).all(is_plain))
}

pub(crate) fn compile(root: &Path, source: &str, mode: Mode) -> Result<Compiled, String> {
    let reuse = mode == Mode::Changed && is_reusable(root, source);
    let inputs = RefCell::new(Files::new());
    let read = |path: &str| {
        let text = fs::read_to_string(root.join(path)).map_err(|error| format!("{path}: {error}"))?;
        inputs.borrow_mut().insert(path.to_owned(), text.clone().into_bytes());
        Ok(text)
    };
    let text = read(source)?;
    let compiler = Compiler::new().map_err(describe)?;
    let (mut programs, mut outputs) = (Vec::new(), Files::new());
    for program in source::programs(source, &text)? {
        let located = |cause| format!("{source}: error: in {}: {cause}", program.name);
        let options = options(&program, &read)?;
        let preprocessed = compiler.preprocess(&text, source, "main", Some(&options)).map_err(describe)?;
        let path = |stage| format!("spirv/{}", spirv_path(source, &program, stage));
        let mut stages = Vec::new();
        for (stage, entry) in &program.entries {
            stages.push(if reuse {
                read_module(&root.join(path(*stage))).map_err(located)?
            } else {
                let artifact =
                    compiler.compile_into_spirv(&text, kind(*stage), source, entry, Some(&options));
                let artifact = artifact.map_err(|error| located(format!("{entry}:\n{}", describe(error))))?;
                let warnings = artifact.get_warning_messages();
                // glslang only warns of this, and emits an empty shader.
                if warnings.contains("Entry point not found") {
                    return Err(located(format!("there is no function '{entry}'")));
                }
                eprint!("{warnings}");
                let mut module = Module::parse(artifact.as_binary()).map_err(located)?;
                if mode != Mode::KeepSource {
                    module.strip_source();
                }
                if module.has_unportable_quads() {
                    return Err(located("quad operations need a one-dimensional group".to_owned()));
                }
                module.make_position_invariant();
                module
            });
        }
        reflect::renumber(&mut stages).map_err(located)?;
        let declarations = source::declarations(&preprocessed.as_text());
        let interface = reflect::interface(&stages, &declarations).map_err(located)?;
        for ((stage, _), module) in program.entries.iter().zip(&stages) {
            outputs.insert(path(*stage), module.words().into_iter().flat_map(u32::to_le_bytes).collect());
        }
        programs.push((program, interface));
    }
    let inputs = inputs.take();
    let lines = inputs.iter().chain(&outputs).map(|(path, contents)| stamp::line(path, contents) + "\n");
    outputs.insert(stamp::path_of(source), lines.collect::<String>().into_bytes());
    Ok(Compiled { source: source.to_owned(), programs, outputs })
}

fn options<'a>(
    program: &Program,
    read: &'a impl Fn(&str) -> Result<String, String>,
) -> Result<CompileOptions<'a>, String> {
    let mut options = CompileOptions::new().map_err(describe)?;
    options.set_source_language(shaderc::SourceLanguage::HLSL);
    options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_1 as u32);
    options.set_optimization_level(shaderc::OptimizationLevel::Performance);
    // Without it the optimizer strips the names that resources are bound by.
    options.set_generate_debug_info();
    options.set_hlsl_offsets(true);
    options.set_auto_bind_uniforms(true);
    for (name, value) in &program.macros {
        options.add_macro_definition(name, Some(value));
    }
    options.set_include_callback(move |path, _, _, depth| match depth {
        0..64 => Ok(ResolvedInclude { resolved_name: path.to_owned(), content: read(path)? }),
        _ => Err(format!("{path} includes itself")),
    });
    Ok(options)
}

fn kind(stage: Stage) -> ShaderKind {
    match stage {
        Stage::Compute => ShaderKind::Compute,
        Stage::Vertex => ShaderKind::Vertex,
        Stage::Pixel => ShaderKind::Fragment,
    }
}

fn describe(error: shaderc::Error) -> String {
    match error {
        shaderc::Error::CompilationError(_, messages) => messages.trim_end().to_owned(),
        other => other.to_string(),
    }
}
