//! kajo-perf: times Kajo's passes, and bounds their cost on consoles.
#![allow(clippy::print_stdout)]

mod baselines;
mod files;
mod model;
mod movers;
mod path;
mod run;
mod scaling;

mod shaders {
    include!("../../hlsl/spirv/perf_shaders.rs");
}

use std::process::ExitCode;

use clap::Parser;

/// Times Kajo's passes, and bounds their cost on consoles
#[derive(Parser)]
#[command(name = "kajo-perf", version)]
enum Command {
    /// Fly a fixed path, and report each pass's time from timestamps
    Run(run::Arguments),
    /// Give lower bounds on each pass's time on consoles, with no GPU
    Model(model::Arguments),
    /// Measure each technique beside a plain alternative
    Baselines(baselines::Arguments),
    /// Time the CPU with ten times the instances, and with ten times the lights
    Scaling,
    /// The process in which `model` compiles
    #[command(hide = true)]
    CompileFor { chip: String },
    /// Compile every program on a driver that need not run them, and fail on a spill or too few waves, for .ci/ports
    #[command(hide = true)]
    CompileAll { chip: String },
}

fn main() -> ExitCode {
    kajo_command::run_tool("kajo-perf", |command| match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Model(arguments) => model::run(&arguments),
        Command::Baselines(arguments) => baselines::run(&arguments),
        Command::Scaling => scaling::run(),
        Command::CompileFor { chip } => model::serve(&chip),
        Command::CompileAll { chip } => model::compile_all(&chip),
    })
}
