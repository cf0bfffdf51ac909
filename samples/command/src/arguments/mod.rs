//! The command line.

mod values;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum, value_parser};
use glam::{IVec3, Vec2, Vec3};
use kajo::{DebugView, Preset, TemporalHistory};
use kajo_gpu::DeviceOptions;
use kajo_scene::CalibrationStage;
use kajo_scene::import::ImportOptions;

use crate::hall::Controls;
use crate::picture::PictureFile;
use crate::stage::Size;
pub use values::size;
use values::{cell, debug_view, direction, place, point, preset, stage, temporal_history, variant};
pub(crate) use values::{cell_name, number_in, stage_name, with_home};

pub(crate) const QUALITIES: RangeInclusive<f32> = 0.01..=16.0;

const LIVE_LIGHT: &str = "The tree's bounced light is live: it follows lamps, emitters and moving things from one bake.\n\
Version 1 .kgi files light as they were baked. For live light, bake them again with `kajo bake`.";

/// Global illumination, occlusion, reflections and anti-aliasing on Vulkan
#[derive(Parser)]
#[command(name = "kajo", version, after_help = LIVE_LIGHT)]
pub(crate) enum Command {
    /// Fly through a scene in a window, with panels for its light, passes and GI volumes
    ///
    /// W, A, S and D move, and dragging looks. F1 lists the other keys. Drop a file on the window to open it.
    View(ViewArguments),
    /// Render a picture, or the frames of a clip
    #[command(after_help = LIVE_LIGHT)]
    Render(RenderArguments),
    /// Bake a scene's GI. The tree serves any sun and sky; the other methods take the light flags
    #[command(after_help = LIVE_LIGHT)]
    Bake(BakeArguments),
    /// Join a tree's cells that were baked apart, or octrees as lighting sets
    Merge(MergeArguments),
    /// Bake one cell that `kajo bake --farm` or `--write-jobs` has packed
    Work(WorkArguments),
    /// List or clear the bakes that `view` and `render` keep. KAJO_CACHE_MB caps them
    Cache(CacheArguments),
    /// Bake and render every GI method beside the reference, into one HTML page
    Compare(CompareArguments),
    /// Path-trace a picture on the CPU, to compare with
    Reference(ReferenceArguments),
    /// List the materials that no real surface has, and exit with 1 if there are any
    Check(CheckArguments),
    /// List the Vulkan devices, and what each lacks
    Devices,
    /// Check a device's pictures against closed forms and the path tracer, and write a file for a bug report
    Selftest(SelftestArguments),
}

#[derive(Args)]
pub(crate) struct SelftestArguments {
    /// The report, with the pictures and the passes' times
    #[arg(short, long, value_name = "FILE.json", default_value = "kajo-selftest.json")]
    pub(crate) output: PathBuf,
    #[command(flatten)]
    pub(crate) gpu: Gpu,
}

#[derive(Args, Clone)]
pub(crate) struct Gpu {
    /// A part of a device's name, or its number in `kajo devices` [default: the first that will do]
    #[arg(long, value_name = "NAME|INDEX")]
    device: Option<String>,
}

impl Gpu {
    pub(crate) fn options(&self) -> DeviceOptions {
        let mut options = DeviceOptions::default();
        options.device.clone_from(&self.device);
        options
    }
}

#[derive(Args)]
pub(crate) struct CheckArguments {
    /// A .gltf or .glb file
    pub(crate) scene: PathBuf,
    #[command(flatten)]
    pub(crate) memory: Memory,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Memory {
    /// The most that a scene may unpack to [default: 512, and 256 times the size of its files]
    #[arg(long, value_name = "MB", value_parser = value_parser!(u32).range(1..), help_heading = "Scene")]
    memory_mb: Option<u32>,
}

impl Memory {
    pub(crate) fn options(self) -> ImportOptions {
        let mut options = ImportOptions::default();
        options.memory_budget_bytes = self.memory_mb.map(|megabytes| u64::from(megabytes) * 1_000_000);
        options
    }
}

#[derive(Args)]
pub(crate) struct Threads {
    /// Threads to bake on, or 0 for one on each core. The result does not depend on it
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(0..=1024))]
    threads: u32,
}

impl Threads {
    pub(crate) fn count(&self) -> usize {
        self.threads as usize
    }
}

#[derive(Args)]
pub(crate) struct WorkArguments {
    /// It holds the part of the scene that the cell reaches
    #[arg(value_name = "FILE.cell")]
    pub(crate) input: PathBuf,
    /// The cell's bake, for `kajo merge`
    #[arg(short, long, value_name = "FILE.kgi")]
    pub(crate) output: PathBuf,
    #[command(flatten)]
    pub(crate) threads: Threads,
}

#[derive(Args)]
pub(crate) struct CacheArguments {
    /// Remove them all
    #[arg(long)]
    pub(crate) clear: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Farm {
    Slurm,
}

#[derive(Args)]
pub(crate) struct ViewArguments {
    /// The window's size
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub(crate) size: [u32; 2],
    /// Quit after this many frames with the finished bake
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub(crate) frames: Option<u32>,
    /// Draw on the window's device even if it is a software one, so that the panels wait for each frame
    #[arg(long, conflicts_with = "capture")]
    pub(crate) one_device: bool,
    /// Let the C key save a RenderDoc capture here
    #[arg(long, value_name = "FILE.rdc")]
    pub(crate) capture: Option<PathBuf>,
    /// Recompile and reload the shaders in this folder when they are edited
    #[cfg(feature = "reload")]
    #[arg(long, value_name = "FOLDER")]
    pub(crate) watch: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) shot: Shot,
    #[command(flatten)]
    pub(crate) technique: Technique,
}

#[derive(Args)]
pub(crate) struct RenderArguments {
    /// A tone-mapped .png, or an .exr or .pfm in cd/m². A name such as frame-%02d.png saves every frame, from 00
    #[arg(short, long, value_name = "FILE", value_parser = PictureFile::parser())]
    pub(crate) output: PictureFile,
    /// The picture's size
    #[arg(long, value_name = "WxH", default_value = "1920x1080", value_parser = size)]
    pub(crate) size: [u32; 2],
    /// Frames to render while exposure and the histories settle; the last is saved
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = value_parser!(u32).range(1..))]
    pub(crate) frames: u32,
    /// Play the animation at this many frames a second, with the last frame at --time [default: hold it there]
    #[arg(long, value_name = "F", value_parser = number_in(0.001..=1e6), allow_negative_numbers = true)]
    pub(crate) fps: Option<f32>,
    /// Also save NAME-direct, NAME-indirect-diffuse and NAME-indirect-specular, which sum to the picture
    #[arg(long, conflicts_with_all = ["fps", "view"])]
    pub(crate) terms: bool,
    /// Print the last frame's time for each pass, and its memory
    #[arg(long)]
    pub(crate) timings: bool,
    /// Print the light at a point of the picture, from 0,0 at the top left to 1,1
    #[arg(long, value_name = "X,Y", value_parser = place)]
    pub(crate) spot_meter: Option<Vec2>,
    /// Write the last frame's passes, queues, waits and aliasing for Graphviz
    #[arg(long, value_name = "FILE.dot")]
    pub(crate) dump_graph: Option<PathBuf>,
    /// Save a RenderDoc capture of the last frame
    #[arg(long, value_name = "FILE.rdc")]
    pub(crate) capture: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) shot: Shot,
    #[command(flatten)]
    pub(crate) technique: Technique,
}

#[derive(Args)]
pub(crate) struct BakeArguments {
    /// If it holds an earlier bake, only what a change reaches is baked again
    #[arg(short, long, value_name = "FILE.kgi", required_unless_present = "list_cells")]
    pub(crate) output: Option<PathBuf>,
    /// What to bake
    #[arg(long, value_name = "METHOD", default_value = "tree", value_parser = variant::<GiMethod>())]
    pub(crate) gi: GiMethod,
    /// Scales the rays and the fine probes, and so the time
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = number_in(QUALITIES))]
    pub(crate) quality: f32,
    /// Print the scene's 128 m cells, and bake nothing
    #[arg(long, conflicts_with_all = ["output", "cell"])]
    list_cells: bool,
    /// Take nothing from an earlier bake, which gives the same bytes in every run
    #[arg(long)]
    pub(crate) full: bool,
    #[command(flatten)]
    pub(crate) threads: Threads,
    /// Bake the stale cells as jobs of this scheduler, and wait for them. Running it again resumes
    #[arg(long, value_name = "NAME", value_parser = variant::<Farm>(), conflicts_with_all = ["cell", "list_cells"])]
    pub(crate) farm: Option<Farm>,
    /// An option for sbatch, such as --sbatch=--partition=bake. It may be repeated
    #[arg(long, value_name = "OPTION", requires = "farm", allow_hyphen_values = true, value_parser = values::option)]
    pub(crate) sbatch: Vec<String>,
    /// Pack the stale cells, and list the commands that bake and merge them, for any scheduler
    #[arg(long, value_name = "FILE.json", conflicts_with_all = ["cell", "list_cells", "farm"])]
    pub(crate) write_jobs: Option<PathBuf>,
    /// Bake only this cell. The output keeps its others
    #[arg(long, value_name = "X,Y,Z", value_parser = cell, allow_hyphen_values = true)]
    pub(crate) cell: Option<IVec3>,
    /// With --gi volumes, add the volumes to the scene's .kajo.toml, to edit there
    #[arg(long)]
    pub(crate) write_volumes: bool,
    /// Bake small, bright emissive surfaces as lamps. A host must then add their lights: see docs/import.md
    #[arg(long)]
    pub(crate) emitter_lights: bool,
    #[command(flatten)]
    pub(crate) shot: Shot,
}

#[derive(Args)]
pub(crate) struct MergeArguments {
    /// Bakes of one scene, from `kajo bake --cell` or `kajo bake --gi octree`
    #[arg(value_name = "PART.kgi", required = true)]
    pub(crate) parts: Vec<PathBuf>,
    /// The whole bake
    #[arg(short, long, value_name = "FILE.kgi")]
    pub(crate) output: PathBuf,
    /// Allow cells to be missing. The open sky lights those
    #[arg(long)]
    pub(crate) partial: bool,
}

#[derive(Args)]
pub(crate) struct CompareArguments {
    /// A folder for compare.html, compare.json and the bakes. It is made if it is missing
    #[arg(short, long, value_name = "FOLDER")]
    pub(crate) output: PathBuf,
    /// The pictures' size. The methods are rendered at twice this, and averaged down
    #[arg(long, value_name = "WxH", default_value = "480x270", value_parser = size)]
    pub(crate) size: [u32; 2],
    /// The reference's paths for each pixel
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = value_parser!(u32).range(1..))]
    pub(crate) spp: u32,
    /// The quality of the bakes
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = number_in(QUALITIES))]
    pub(crate) quality: f32,
    /// Leave out the console bounds, which need kajo-perf beside this program, and Mesa's AMD driver
    #[arg(long)]
    pub(crate) no_model: bool,
    #[command(flatten)]
    pub(crate) gpu: Gpu,
    #[command(flatten)]
    pub(crate) shot: Shot,
}

#[derive(Args)]
pub(crate) struct ReferenceArguments {
    /// A tone-mapped .png, or an .exr or .pfm in cd/m²
    #[arg(short, long, value_name = "FILE", value_parser = PictureFile::parser())]
    pub(crate) output: PictureFile,
    /// The picture's size
    #[arg(long, value_name = "WxH", default_value = "960x540", value_parser = size)]
    pub(crate) size: [u32; 2],
    /// Paths for each pixel
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(1..))]
    pub(crate) spp: u32,
    /// Also save NAME-direct, NAME-indirect-diffuse and NAME-indirect-specular, which sum to the picture
    #[arg(long)]
    pub(crate) terms: bool,
    #[command(flatten)]
    pub(crate) shot: Shot,
}

/// What is shown, from where, and in what light.
#[derive(Args, Clone)]
pub(crate) struct Shot {
    /// A .gltf or .glb file [default: the built-in hall]
    pub(crate) scene: Option<PathBuf>,
    /// Metres in one of the scene's units
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = number_in(1e-6..=1e6), help_heading = "Scene")]
    pub(crate) scale: f32,
    /// The moment of the scene's animation, which loops
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, value_parser = number_in(0.0..=1e6), help_heading = "Scene")]
    pub(crate) time: f32,
    /// One of the scene's animations [default: its first]
    #[arg(long, value_name = "NAME|INDEX", requires = "scene", help_heading = "Scene")]
    pub(crate) animation: Option<String>,
    /// The built-in hall by night, with lamps, fog and a wet floor
    #[arg(long, conflicts_with = "scene", help_heading = "Scene")]
    pub(crate) night: bool,
    /// Show the scene as a prop under known light: three bulbs in a black room, or the sky
    #[arg(long, value_name = "NAME", value_parser = stage(), requires = "scene", help_heading = "Scene")]
    pub(crate) stage: Option<CalibrationStage>,
    /// One of the scene's cameras [default: its first, or one that shows it well]
    #[arg(long, value_name = "NAME|INDEX", help_heading = "Camera")]
    pub(crate) camera: Option<String>,
    /// Where the camera is, in metres
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = "Camera")]
    pub(crate) eye: Option<Vec3>,
    /// What the camera faces
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = "Camera")]
    pub(crate) look_at: Option<Vec3>,
    /// A fixed exposure: about 15 for a sunny day, 6 for a lit room [default: the scene's, or automatic]
    #[arg(long, value_name = "EV", value_parser = number_in(-20.0..=30.0), allow_negative_numbers = true, help_heading = "Camera")]
    pub(crate) ev100: Option<f32>,
    /// The direction towards the sun [default: the scene's, or one that lights it well]
    #[arg(long, value_name = "X,Y,Z", value_parser = direction, allow_hyphen_values = true, help_heading = "Light")]
    pub(crate) sun_dir: Option<Vec3>,
    /// The direction towards a moon in the clear sky. It lights the scene once the sun has set
    #[arg(long, value_name = "X,Y,Z", value_parser = direction, allow_hyphen_values = true, help_heading = "Light", conflicts_with_all = ["sky", "sky_nits", "sun_lux"])]
    pub(crate) moon_dir: Option<Vec3>,
    /// A white sun with no disc; 0 turns the sun off
    #[arg(long, value_name = "LUX", value_parser = number_in(0.0..=1e9), allow_negative_numbers = true, help_heading = "Light")]
    pub(crate) sun_lux: Option<f32>,
    /// A uniform white sky; 0 turns the sky off. With --sky, that sky's mean
    #[arg(long, value_name = "NITS", value_parser = number_in(0.0..=1e9), allow_negative_numbers = true, help_heading = "Light")]
    pub(crate) sky_nits: Option<f32>,
    /// An .hdr or .exr panorama. A sun in it becomes the sun
    #[arg(long, value_name = "FILE", help_heading = "Light")]
    pub(crate) sky: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) memory: Memory,
    #[command(flatten)]
    pub(crate) hall: Controls,
}

/// How it is rendered.
#[derive(Args, Clone)]
#[command(next_help_heading = "Rendering")]
pub(crate) struct Technique {
    /// The source of indirect light [default: that of --baked, or else tree]
    #[arg(long, value_name = "METHOD", value_parser = variant::<GiMethod>())]
    pub(crate) gi: Option<GiMethod>,
    /// A bake of the scene [default: bake it, and keep that in the user's cache folder]
    #[arg(long, value_name = "FILE.kgi")]
    pub(crate) baked: Option<PathBuf>,
    /// How much of each of an octree's lighting sets to show [default: 1, the first]
    #[arg(long, value_name = "F,...", value_delimiter = ',', value_parser = number_in(0.0..=1e6))]
    pub(crate) gi_sets: Vec<f32>,
    /// The quality of the default bake
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = number_in(QUALITIES), conflicts_with = "baked")]
    pub(crate) quality: f32,
    /// Stream the bake's cells around the camera, within this much GPU memory
    #[arg(long, value_name = "MB", requires = "baked", conflicts_with = "gi_sets")]
    pub(crate) stream_mb: Option<u32>,
    /// The most probes that live GI updates in a frame, nearest first [default: 2560]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(256..=1_000_000))]
    pub(crate) live_probes: Option<u32>,
    /// Trade accuracy against time [default: medium]
    #[arg(long, value_name = "NAME", value_parser = preset())]
    pub(crate) preset: Option<Preset>,
    /// The lit picture's size over the output's [default: 0.667]
    #[arg(long, value_name = "F", value_parser = number_in(0.25..=2.0))]
    pub(crate) render_scale: Option<f32>,
    /// What temporal anti-aliasing keeps of earlier frames
    #[arg(long, value_name = "NAME", default_value = "running", value_parser = temporal_history())]
    pub(crate) history: TemporalHistory,
    /// How much to sharpen the upscaled picture, 0 to 1
    #[arg(long, value_name = "F", default_value_t = 0.0, value_parser = number_in(0.0..=1.0))]
    pub(crate) sharpness: f32,
    /// Added to the textures' mip bias, which follows the render scale, -2 to 2
    #[arg(long, value_name = "F", default_value_t = 0.0, allow_negative_numbers = true, value_parser = number_in(-2.0..=2.0))]
    pub(crate) mip_bias: f32,
    /// Show one of the frame's parts
    #[arg(long, value_name = "NAME", default_value = "final", value_parser = debug_view())]
    pub(crate) view: DebugView,
    /// Turn parts of the frame off
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = variant::<Part>())]
    pub(crate) disable: Vec<Part>,
    /// Run every pass on the graphics queue
    #[arg(long)]
    pub(crate) no_async: bool,
    #[command(flatten)]
    pub(crate) gpu: Gpu,
}

impl Technique {
    pub(crate) fn size(&self) -> Size {
        if self.baked.is_some() { Size::AsGiven } else { Size::Workable }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum GiMethod {
    /// The baked voxel tree
    Tree,
    /// The irradiance octree, baked for the given light
    Octree,
    /// Volumes of ambient cubes, baked for the given light
    Volumes,
    /// The open sky lights everything
    Off,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Part {
    Clustering,
    Shadows,
    Ao,
    ScreenDiffuse,
    Reflections,
    ReflectionProbes,
    LiveGi,
    Fog,
    Temporal,
    Aliasing,
}
