//! The kajo command: view, render, bake, path-trace and check a scene.
//!
//! The library target only lets kajo-perf share its flags. It is no part of Kajo's API.
#![allow(clippy::print_stderr)]

mod arguments;
mod bake_cache;
mod baking;
mod check;
mod compare;
mod devices;
mod farm;
mod flags;
mod hall;
mod hint_file;
mod merge;
mod output;
mod picture;
mod pipelines;
mod progress;
mod reference;
mod render;
mod scene_file;
mod selftest;
mod sequence;
mod stage;
mod tone;
mod view;
mod volume_file;

use std::process::ExitCode;

use clap::Parser;

use arguments::Command;

pub use arguments::size as parse_size;
pub use flags::{OpenScene, SceneFlags};
pub use output::{check_writable, write_whole};

/// Every error is shown as one line, and exits with 1.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const BAD_USAGE: u8 = 2;

/// Runs the command.
pub fn main() -> ExitCode {
    run_tool("kajo", |command| match command {
        Command::View(arguments) => view::run(&arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Bake(arguments) => baking::bake(&arguments),
        Command::Merge(arguments) => merge::run(&arguments),
        Command::Work(arguments) => baking::work(&arguments),
        Command::Cache(arguments) => bake_cache::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Devices => devices::run(),
        Command::Selftest(arguments) => selftest::run(&arguments),
        Command::Reference(arguments) => reference::run(&arguments),
    })
}

/// Parses the command line and runs `work`. Bad usage exits with 2, and any other error with 1.
pub fn run_tool<P: Parser>(name: &str, work: impl FnOnce(P) -> Result<()>) -> ExitCode {
    match P::try_parse_from(std::env::args_os().map(arguments::with_home)).map(work) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("{name}: {}", one_line(&error.to_string()));
            ExitCode::FAILURE
        }
        Err(error) => usage(name, &error),
    }
}

fn usage(name: &str, error: &clap::Error) -> ExitCode {
    let text = error.to_string();
    // Anything else is the help or the version.
    let Some(complaint) = text.strip_prefix("error: ") else { error.exit() };
    eprintln!("{name}: {} (see --help)", one_line(complaint.split("\n\n").next().unwrap_or_default()));
    ExitCode::from(BAD_USAGE)
}

fn one_line(text: &str) -> String {
    kajo_scene::printable(&Vec::from_iter(text.lines().map(str::trim)).join(" "))
}
