//! The kajo command: view, render, bake and path-trace a scene.
#![allow(clippy::print_stderr)]

mod arguments;
mod baking;
mod framing;
mod hall;
mod picture;
mod progress;
mod render;
mod stage;
mod view;

use std::process::ExitCode;

use clap::Parser;
use kajo_bake::ReferenceSettings;

use arguments::{Command, ReferenceArguments};
use stage::Stage;

/// Every error is shown as one line, and exits with 1.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    let result = match Command::try_parse() {
        Ok(Command::View(arguments)) => view::run(&arguments),
        Ok(Command::Render(arguments)) => render::run(&arguments),
        Ok(Command::Bake(arguments)) => baking::bake(&arguments),
        Ok(Command::Merge(arguments)) => baking::merge(&arguments),
        Ok(Command::Reference(arguments)) => reference(&arguments),
        Err(error) => return usage(&error),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("kajo: {}", one_line(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn usage(error: &clap::Error) -> ExitCode {
    let text = error.to_string();
    // Anything else is the help or the version.
    let Some(complaint) = text.strip_prefix("error: ") else { error.exit() };
    eprintln!("kajo: {} (see --help)", one_line(complaint.split("\n\n").next().unwrap_or_default()));
    ExitCode::from(BAD_USAGE)
}

fn one_line(text: &str) -> String {
    Vec::from_iter(text.lines().map(str::trim)).join(" ")
}

fn reference(arguments: &ReferenceArguments) -> Result<()> {
    picture::check_writable(&arguments.output.path)?;
    let stage = Stage::load(&arguments.shot)?;
    let mut settings = ReferenceSettings::default();
    (settings.camera, settings.sun, settings.sky) = (stage.camera, stage.sun, stage.sky);
    (settings.size, settings.samples) = (arguments.size, arguments.spp);
    let nits = progress::with_bar("tracing", |report| kajo_bake::reference(&stage.scene, &settings, report))?;
    arguments.output.save_luminance(arguments.size, &nits, arguments.shot.ev100)
}
