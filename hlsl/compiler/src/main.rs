//! Compiles `FOLDER/**/*.hlsl` into `FOLDER/spirv/`, with the Rust that describes each program and
//! holds each shared constant.
//!
//! So is `FOLDER/../perf/shaders`, whose programs are no part of the library.
//!
//! Only files whose sources changed are compiled. `--all` compiles every one. `--check` does too,
//! writes nothing, and fails if the result differs from what is there. `--keep-source` compiles every
//! one with its HLSL text and line numbers, for debuggers.

mod compile;
mod constants;
mod expression;
mod generate;
mod layout;
mod reflect;
mod source;
mod spirv;
mod stamp;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io, thread};

use compile::{Compiled, Files, Mode};

const TOOL_SHADERS: &str = "../perf/shaders/";
const LIBRARY_MODULE: &str = "spirv/shaders.rs";
const TEST_MODULE: &str = "spirv/test_shaders.rs";
const TOOL_MODULE: &str = "spirv/perf_shaders.rs";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [folder] => update(Path::new(folder), Mode::Changed),
        ["--all", folder] => update(Path::new(folder), Mode::All),
        ["--keep-source", folder] => update(Path::new(folder), Mode::KeepSource),
        ["--check", folder] => check(Path::new(folder)),
        _ => Err("usage: kajo-shader-compiler [--all | --check | --keep-source] FOLDER".into()),
    };
    result.map_or_else(
        |errors| {
            eprintln!("{errors}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn update(root: &Path, mode: Mode) -> Result<(), String> {
    let (outputs, errors) = build(root, mode)?;
    let failed = |error: io::Error| format!("cannot write to {}/spirv: {error}", root.display());
    // What did compile is kept even when something failed, so that the next run skips it.
    for path in differing(root, &outputs) {
        let file = root.join(path);
        fs::create_dir_all(file.parent().unwrap_or(root)).map_err(failed)?;
        fs::write(file, &outputs[path]).map_err(failed)?;
    }
    report(errors)?;
    leftovers(root, &outputs).iter().try_for_each(|path| fs::remove_file(root.join(path)).map_err(failed))
}

fn check(root: &Path) -> Result<(), String> {
    let (outputs, errors) = build(root, Mode::All)?;
    report(errors)?;
    let wrong = differing(root, &outputs).cloned().chain(leftovers(root, &outputs));
    report(
        wrong.map(|path| format!("{path} is not what the sources compile to: run `make shaders`")).collect(),
    )
}

fn report(errors: Vec<String>) -> Result<(), String> {
    if errors.is_empty() { Ok(()) } else { Err(errors.join("\n")) }
}

fn differing<'a>(root: &Path, outputs: &'a Files) -> impl Iterator<Item = &'a String> {
    outputs.keys().filter(move |&path| fs::read(root.join(path)).ok().as_ref() != outputs.get(path))
}

fn leftovers(root: &Path, outputs: &Files) -> Vec<String> {
    let present = stamp::files(&root.join("spirv"), "").unwrap_or_default();
    present.iter().map(|path| format!("spirv/{path}")).filter(|path| !outputs.contains_key(path)).collect()
}

/// Every output that could be made, and an error for each source that failed.
fn build(root: &Path, mode: Mode) -> Result<(Files, Vec<String>), String> {
    let sources = sources(root, ".hlsl")?;
    let (mut compiled, mut errors) = (Vec::new(), Vec::new());
    for result in in_parallel(&sources, |source| compile::compile(root, source, mode)) {
        match result {
            Ok(file) => compiled.push(file),
            Err(error) => errors.push(error),
        }
    }
    let mut outputs: Files = compiled.iter().flat_map(|file| file.outputs.clone()).collect();
    if errors.is_empty() {
        match rust_modules(root, &compiled) {
            Ok(modules) => outputs.extend(modules),
            Err(error) => errors.push(error),
        }
    }
    Ok((outputs, errors))
}

fn sources(root: &Path, suffix: &str) -> Result<Vec<String>, String> {
    let mut sources = stamp::files(root, suffix).map_err(|error| format!("{}: {error}", root.display()))?;
    let of_tool = stamp::files(&root.join(TOOL_SHADERS), suffix).unwrap_or_default();
    sources.extend(of_tool.iter().map(|name| format!("{TOOL_SHADERS}{name}")));
    Ok(sources)
}

/// The generated file that holds a source's programs and constants.
fn module_of(source: &str) -> &'static str {
    match source {
        _ if source.starts_with(TOOL_SHADERS) => TOOL_MODULE,
        _ if source.starts_with("test/") => TEST_MODULE,
        _ => LIBRARY_MODULE,
    }
}

fn rust_modules(root: &Path, compiled: &[Compiled]) -> Result<Files, String> {
    let read = |path: String| match fs::read_to_string(root.join(&path)) {
        Ok(text) => Ok((path, text)),
        Err(error) => Err(format!("{path}: {error}")),
    };
    let paths = [sources(root, ".hlsli")?, sources(root, ".hlsl")?].concat();
    let constants = constants::shared(&paths.into_iter().map(read).collect::<Result<Vec<_>, _>>()?)?;
    let mut modules = Files::new();
    for module in [LIBRARY_MODULE, TEST_MODULE, TOOL_MODULE] {
        let files = Vec::from_iter(compiled.iter().filter(|file| module_of(&file.source) == module));
        let constants = Vec::from_iter(constants.iter().filter(|one| module_of(&one.source) == module));
        // Each crate that includes test programs uses only its own, and some of the tool's serve only its tests.
        let attribute = if module == LIBRARY_MODULE { "" } else { "#[allow(dead_code)]\n" };
        if module != TOOL_MODULE || !files.is_empty() {
            modules.insert(module.into(), generate::module(&files, &constants, attribute)?.into());
        }
    }
    Ok(modules)
}

/// The results are in the order of `items`.
fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        Vec::from_iter(taken.map_while(|index| Some((index, work(items.get(index)?)))))
    };
    let mut results: Vec<(usize, R)> = thread::scope(|scope| {
        let count = thread::available_parallelism().map_or(1, usize::from);
        let workers = Vec::from_iter((0..count).map(|_| scope.spawn(worker)));
        workers.into_iter().flat_map(|worker| worker.join().expect("a compile panicked")).collect()
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
