//! `kajo-perf baselines`: each technique beside a plain alternative, in one run on one device.

mod bench;
mod clustering;
mod occlusion;
mod sharing;
mod stability;
mod upscale;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use kajo_command::{Result, SceneFlags, check_writable, write_whole};
use serde::Serialize;

use crate::model::Compiler;
use bench::{Bench, Row};

const VERSION: u32 = 1;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The pictures' size [default: 1280x720, or 640x360 on a software driver]
    #[arg(long, value_name = "WxH", value_parser = kajo_command::parse_size)]
    size: Option<[u32; 2]>,
    /// The comparisons to make [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<Kind>,
    /// Leave out the modelled console bounds, which need Mesa's AMD driver
    #[arg(long)]
    no_bounds: bool,
    /// Write the report as JSON
    #[arg(long, value_name = "F.json")]
    json: Option<PathBuf>,
    #[command(flatten)]
    scene: SceneFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Clustering,
    Occlusion,
    Gi,
    Reflections,
    Upscale,
    Stability,
}

#[derive(Serialize)]
struct Comparison {
    name: &'static str,
    /// What the rows' error is.
    error: String,
    rows: Vec<Row>,
    findings: Vec<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    arguments.json.iter().try_for_each(|path| check_writable(path))?;
    let device = arguments.scene.open_device()?;
    let compiler =
        if arguments.no_bounds { None } else { Compiler::new(std::env::current_exe()?, None).ok() };
    let open = arguments.scene.open(&device)?;
    let size @ [width, height] =
        arguments.size.unwrap_or(if device.is_software() { [640, 360] } else { [1280, 720] });
    let mut bench = Bench { flags: open.renderer.settings.clone(), open, size, compiler };
    let kind = if device.is_software() { "a software driver: its times are CPU times" } else { "GPU times" };
    println!("{}, {width}x{height} ({kind}). Bounds are modelled, for xbox-one at this size.", device.name());

    let mut comparisons = Vec::new();
    for kind in Kind::value_variants()
        .iter()
        .filter(|kind| arguments.only.is_empty() || arguments.only.contains(kind))
    {
        let comparison = match kind {
            Kind::Clustering => clustering::compare(&mut bench),
            Kind::Occlusion => occlusion::compare(&mut bench),
            Kind::Gi => sharing::gi(&mut bench),
            Kind::Reflections => sharing::reflections(&mut bench),
            Kind::Upscale => upscale::compare(&mut bench),
            Kind::Stability => stability::compare(&mut bench),
        }?;
        println!(
            "\n{:36}{:>10}{:>10}{:>9}  ({})",
            comparison.name, "time ms", "bound ms", "error", comparison.error
        );
        for Row { name, time_ms, bound_ms, error } in &comparison.rows {
            let bound = bound_ms.map_or("-".into(), |bound_ms| format!("{bound_ms:.3}"));
            println!("  {name:34}{time_ms:10.3}{bound:>10}{:8.2}%", 100.0 * error);
        }
        comparison.findings.iter().for_each(|finding| println!("  {finding}"));
        comparisons.push(comparison);
    }
    let report = serde_json::json!({
        "version": VERSION, "device": device.name(), "is_software": device.is_software(), "size": size, "comparisons": comparisons,
    });
    arguments.json.iter().try_for_each(|path| write_whole(path, &serde_json::to_vec_pretty(&report)?))
}

fn speed_up(ours: &Row, theirs: &Row) -> String {
    let modelled = ours
        .bound_ms
        .zip(theirs.bound_ms)
        .map(|(ours, theirs)| format!(" ({:.2}x by the bounds)", theirs / ours));
    format!("{:.2}x faster{}", theirs.time_ms / ours.time_ms, modelled.unwrap_or_default())
}
