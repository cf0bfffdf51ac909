//! `kajo-perf model`: lower bounds on a frame's time on consoles, with no GPU. docs/performance.md has the method.

mod budget;
mod code;
mod compiler;
mod cost;
mod estimate;
mod groups;
mod measure;
mod pipeline;
mod profile;
mod radv;
mod report;
mod spirv;
#[cfg(test)]
mod tests;
mod timeline;

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use clap::builder::PossibleValuesParser;
use kajo::FrameInput;
use kajo_command::{OpenScene, Result, SceneFlags, check_writable, write_whole};
use kajo_gpu::inspect::{Inspector, PassInfo};
use kajo_gpu::{Graph, Image};

use crate::files;
use crate::movers::MoverFlags;
use crate::path::{self, Path};
use budget::Budget;
pub(crate) use compiler::Compiler;
use cost::Growth;
use estimate::Estimate;
pub(crate) use measure::CountingInspector;
use measure::{Measured, PassList};
use profile::PROFILES;
pub(crate) use radv::{compile_all, serve};
use report::{ProfileReport, Report};

/// The counted frame is one of a flight this long, so that the camera moves as it would at 60 Hz.
const FLIGHT_FRAMES: u32 = 240;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The output's size
    #[arg(long, value_name = "WxH", default_value = "1920x1080", value_parser = kajo_command::parse_size)]
    size: [u32; 2],
    /// Count at this share of the size, which is quicker, and scale the counts up
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = measure_scale)]
    measure_scale: f64,
    /// Count that share from the middle of the picture, at its full density, and not all of it made smaller
    #[arg(long, requires = "measure_scale")]
    crop: bool,
    /// The frames before the counted one. Relighting is spread over several, and needs them to reach its stride
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..i64::from(FLIGHT_FRAMES)))]
    warm_up: u32,
    /// The consoles [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = PossibleValuesParser::new(PROFILES.map(|profile| profile.name)))]
    profile: Vec<String>,
    /// Keep the sun still, so that nothing is relit
    #[arg(long)]
    still_sun: bool,
    /// Write the report as JSON
    #[arg(long, value_name = "F.json")]
    json: Option<PathBuf>,
    /// Write the code of each pass, with how often each block runs
    #[arg(long, value_name = "F.txt")]
    listing: Option<PathBuf>,
    /// Exit with 1 if a bound is over 5% above this file's, or a shader spills or keeps too few waves
    #[arg(long, value_name = "F.toml")]
    budget: Option<PathBuf>,
    /// Write the bounds as such a file
    #[arg(long, value_name = "F.toml")]
    write_budget: Option<PathBuf>,
    /// The manifest of Mesa's AMD driver [default: the installed one]
    #[arg(long, value_name = "radeon_icd.json")]
    radv: Option<PathBuf>,
    #[command(flatten)]
    movers: MoverFlags,
    #[command(flatten)]
    scene: SceneFlags,
}

fn measure_scale(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|scale| (0.05..=1.0).contains(scale)).ok_or("expected a number from 0.05 to 1")
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    [&arguments.json, &arguments.listing, &arguments.write_budget]
        .into_iter()
        .flatten()
        .try_for_each(|path| check_writable(path))?;
    let budget = arguments.budget.as_deref().map(|path| files::read(path, Budget::parse)).transpose()?;
    let is_wanted =
        |name: &str| arguments.profile.is_empty() || arguments.profile.iter().any(|wanted| wanted == name);
    let profiles = Vec::from_iter(PROFILES.iter().filter(|profile| is_wanted(profile.name)));
    let compiler = Compiler::new(std::env::current_exe()?, arguments.radv.as_deref())?;
    // A driver that will not do is found before a long bake.
    compiler.compile(profiles[0].chip, &[])?;

    let device = arguments.scene.open_device()?;
    let mut scene = arguments.scene.open(&device)?;
    let (size, path) =
        (arguments.size, Path::new(&mut scene, FLIGHT_FRAMES, !arguments.still_sun, arguments.movers)?);
    let path = path.cropped(if arguments.crop { arguments.measure_scale as f32 } else { 1.0 });
    let measured_size = size.map(|side| ((f64::from(side) * arguments.measure_scale).round() as u32).max(1));
    let output = path::output(&device, measured_size)?;
    for index in 0..arguments.warm_up {
        let input = path.advance(&mut scene, index)?;
        scene.renderer.render(&input, &output)?;
    }
    // The counted frame's passes all share the counters, so its own schedule would have them wait for each other.
    let schedule = scene.renderer.executor().plan()?;
    let input = path.advance(&mut scene, arguments.warm_up)?;
    let (frame, growth) = count(&mut scene, &input, [&output, &path::output(&device, size)?], None)?;
    // The upscale also tone maps, which a frame without it must do too.
    let mut plain = None;
    if frame.iter().any(|measured| groups::group_of(&measured.pass.name) == groups::FUSED_GROUP) {
        scene.renderer.settings.temporal.enabled = false;
        plain = Some(count(&mut scene, &input, [&output, &path::output(&device, size)?], Some(&["show"]))?);
    }

    let lit_pixels = area(size) * f64::from(scene.renderer.settings.render_scale).powi(2);
    let mut report = Report::new(size, measured_size, lit_pixels);
    for profile in profiles {
        let costs = cost::costs(&frame, &growth, profile, &compiler)?;
        let plain = plain
            .as_ref()
            .map(|(frame, growth)| cost::costs(frame, growth, profile, &compiler))
            .transpose()?;
        let estimate = Estimate::new(&costs.passes, &schedule, profile);
        report.profiles.insert(
            profile.name,
            ProfileReport::new(costs, plain.and_then(|plain| Some(plain.passes.first()?.bounds)), estimate),
        );
    }
    print!("{}", report.table());
    write(arguments, &report)?;
    budget.map_or(Ok(()), |budget| budget.check(&report))
}

/// The sum of these passes' bounds on xbox-one.
pub(crate) fn first_profiles_bound_ms(passes: &[Measured], compiler: &Compiler) -> Result<f64> {
    let costs = cost::costs(passes, &Growth::default(), &PROFILES[0], compiler)?;
    Ok(costs.passes.iter().map(|pass| pass.bounds.bound_ms).sum())
}

fn area(size: [u32; 2]) -> f64 {
    f64::from(size[0]) * f64::from(size[1])
}

/// Counts a frame, or `only` one pass of it, in the first output, and finds what would grow in the second.
fn count(
    scene: &mut OpenScene,
    input: &FrameInput,
    [small, full]: [&Image; 2],
    only: Option<&'static [&'static str]>,
) -> Result<(Vec<Measured>, Growth)> {
    let meter = CountingInspector::new(scene.renderer.executor().device(), only)?;
    render_inspected(scene, input, small, meter.clone())?;
    let frame = meter.results(scene.renderer.executor())?;
    let mut growth = Growth { area_ratio: area(full.size()) / area(small.size()), ..Growth::default() };
    if small.size() != full.size() {
        // A frame that does not run makes the next one start afresh, so the first plan is dropped.
        let [_, small, full] = [small, small, full].map(|output| plan(scene, input, output));
        growth.plans = [small?, full?];
    }
    Ok((frame, growth))
}

fn render_inspected(
    scene: &mut OpenScene,
    input: &FrameInput,
    output: &Image,
    inspector: Arc<dyn Inspector>,
) -> Result<()> {
    let mut graph = Graph::new();
    graph.inspect_with(inspector);
    let mut output = graph.import_image(output);
    Ok(scene.renderer.render_graph(input, graph, &mut output)?)
}

fn plan(scene: &mut OpenScene, input: &FrameInput, output: &Image) -> Result<Vec<PassInfo>> {
    let plan = Arc::new(PassList::default());
    let (stopped, passes) = (render_inspected(scene, input, output, plan.clone()), plan.take());
    if passes.is_empty() { stopped.map(|()| passes) } else { Ok(passes) }
}

fn write(arguments: &Arguments, report: &Report) -> Result<()> {
    if let Some(path) = &arguments.json {
        write_whole(path, &serde_json::to_vec_pretty(report)?)?;
    }
    if let Some(path) = &arguments.listing {
        let listings = report.profiles.iter().flat_map(|(name, profile)| {
            profile.passes.iter().map(move |pass| format!("==== {} on {name}\n{}", pass.name, pass.listing))
        });
        write_whole(path, String::from_iter(listings).as_bytes())?;
    }
    arguments.write_budget.iter().try_for_each(|path| write_whole(path, Budget::text(report).as_bytes()))
}
