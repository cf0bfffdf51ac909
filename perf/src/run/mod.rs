//! `kajo-perf run`: times each pass on a fixed flight.

mod budget;
mod flight;
mod report;
mod table;
mod trace;

use std::path::PathBuf;

use clap::{Args, value_parser};
use kajo_command::{Result, SceneFlags, check_writable, write_whole};

use crate::files::read;
use crate::movers::MoverFlags;
use budget::Budget;
pub(crate) use flight::timed_render;
use report::Report;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The output's size
    #[arg(long, value_name = "WxH", default_value = "1920x1080", value_parser = kajo_command::parse_size)]
    size: [u32; 2],
    /// How many frames are timed [default: 240, or 8 on a software driver]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,
    /// Turn the sun in every frame, so that relighting is timed too
    #[arg(long)]
    moving_sun: bool,
    /// Write the report as JSON
    #[arg(long, value_name = "F.json")]
    json: Option<PathBuf>,
    /// Write every frame's passes as a trace that Perfetto opens
    #[arg(long, value_name = "F.json")]
    trace: Option<PathBuf>,
    /// Exit with 1 if a median is over its limit in this file
    #[arg(long, value_name = "F.toml")]
    budget: Option<PathBuf>,
    /// Show the change since an earlier --json report
    #[arg(long, value_name = "F.json")]
    against: Option<PathBuf>,
    #[command(flatten)]
    movers: MoverFlags,
    #[command(flatten)]
    scene: SceneFlags,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    arguments.json.iter().chain(&arguments.trace).try_for_each(|path| check_writable(path))?;
    let budget = arguments.budget.as_deref().map(|path| read(path, Budget::parse)).transpose()?;
    let earlier = arguments.against.as_deref().map(|path| read(path, Report::parse)).transpose()?;

    let device = arguments.scene.open_device()?;
    let mut scene = arguments.scene.open(&device)?;
    let count = arguments.frames.unwrap_or(if device.is_software() { 8 } else { 240 });
    let frames =
        flight::fly(&device, &mut scene, arguments.size, count, arguments.moving_sun, arguments.movers)?;
    let report = Report::new(&device, arguments.size, &frames, scene.renderer.executor().memory());

    print!("{}", table::table(&report, earlier.as_ref()));
    if let Some(path) = &arguments.json {
        write_whole(path, &serde_json::to_vec_pretty(&report)?)?;
    }
    if let Some(path) = &arguments.trace {
        write_whole(path, trace::trace(&report, &frames).to_string().as_bytes())?;
    }
    budget.map_or(Ok(()), |budget| budget.check(&report))
}
