//! The bakes that are made unasked, kept in the user's cache folder.

use std::io::Write;
use std::path::PathBuf;
use std::time::SystemTime;

use kajo_bake::{BakeJob, BakeOutcome, BakeSettings};
use kajo_gi::{BakedGi, Cell, GiMethod};
use kajo_scene::{Bounds, Scene};

use crate::arguments::CacheArguments;
use crate::stage::{MAX_WHOLE_WIDTH_M, Stage};
use crate::{Result, baking};

const CAP_VARIABLE: &str = "KAJO_CACHE_MB";
const DEFAULT_CAP_MB: u64 = 4000;

/// The part of a vast scene that is baked moves in such steps, so that nearby cameras share an entry.
const REGION_STEP_M: f32 = 32.0;

/// Those of [`baking::settings`], for as much of the scene as a picture is worth waiting for.
pub(crate) fn bounded_settings(stage: &Stage, method: GiMethod, quality: f32) -> BakeSettings {
    let mut settings = baking::settings(quality);
    if method == GiMethod::Tree && static_bounds(&stage.scene).size().max_element() > MAX_WHOLE_WIDTH_M {
        let middle = (stage.focus() / REGION_STEP_M).round() * REGION_STEP_M;
        settings.region = Some(Bounds { min: middle - REGION_STEP_M, max: middle + REGION_STEP_M });
        eprintln!(
            "kajo: warning: the scene is over {MAX_WHOLE_WIDTH_M} m wide, so only the cells around the camera's subject \
             are baked; for all of it, use kajo bake and --baked"
        );
    }
    settings
}

/// What moves is not baked, and must not give each moment a bake of its own.
fn static_bounds(scene: &Scene) -> Bounds {
    let meshes = Vec::from_iter(scene.meshes.iter().map(|mesh| mesh.bounds()));
    let baked = scene.instances.iter().filter(|instance| !instance.dynamic);
    baked
        .map(|instance| meshes[instance.mesh].transformed(&instance.object_to_world))
        .fold(Bounds::EMPTY, Bounds::union)
}

fn folder() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("kajo").join("bakes")
}

fn cap_bytes() -> Result<u64> {
    let Some(text) = std::env::var_os(CAP_VARIABLE) else { return Ok(DEFAULT_CAP_MB * 1_000_000) };
    let megabytes = text.to_str().and_then(|text| text.trim().parse::<u32>().ok());
    Ok(u64::from(megabytes.ok_or_else(|| format!("{CAP_VARIABLE} is {text:?}, not a number of megabytes"))?)
        * 1_000_000)
}

struct Entry {
    used: SystemTime,
    path: PathBuf,
    bytes: u64,
}

/// The last used first. The drafts of processes that were killed are among them.
fn entries() -> Vec<Entry> {
    let entry = |found: std::fs::DirEntry| {
        let (name, data) = (found.file_name().into_string().ok()?, found.metadata().ok()?);
        let is_ours = data.is_file() && (name.ends_with(".kgi") || name.starts_with(".kajo"));
        is_ours.then_some(Entry {
            used: data.modified().ok().max(data.accessed().ok())?,
            path: found.path(),
            bytes: data.len(),
        })
    };
    let mut entries = Vec::from_iter(folder().read_dir().into_iter().flatten().flatten().filter_map(entry));
    entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
    entries
}

/// Removes those that were used longest ago, until the rest fit.
fn trim(cap_bytes: u64) -> Result<()> {
    let mut total = 0;
    for Entry { path, bytes, .. } in entries() {
        total += bytes.max(1);
        match if total > cap_bytes { std::fs::remove_file(&path) } else { Ok(()) } {
            // Another process may be trimming too.
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                return Err(format!("cannot remove {}: {cause}", path.display()).into());
            }
            _ => {}
        }
    }
    Ok(())
}

/// `kajo cache`.
pub(crate) fn run(arguments: &CacheArguments) -> Result<()> {
    let (cap_bytes, mut out) = (cap_bytes()?, std::io::stdout().lock());
    if arguments.clear {
        trim(0)?;
    }
    let (entries, megabytes) = (entries(), |bytes: u64| bytes as f64 / 1e6);
    for Entry { used, path, bytes } in &entries {
        let days = used.elapsed().unwrap_or_default().as_secs_f64() / 86_400.0;
        let name = path.file_name().unwrap_or_default().display();
        writeln!(out, "{name}  {:8.1} MB  used {days:.1} days ago", megabytes(*bytes))?;
    }
    let total = megabytes(entries.iter().map(|entry| entry.bytes).sum());
    Ok(writeln!(
        out,
        "bakes: {}, {total:.1} of {} MB, in {}",
        entries.len(),
        megabytes(cap_bytes),
        folder().display()
    )?)
}

/// The cache only saves time: a damaged entry is baked again, and one that cannot be kept is a warning.
pub(crate) fn get_or_bake(
    stage: &Stage,
    method: GiMethod,
    quality: f32,
    bake: impl FnOnce(BakeJob) -> Result<BakeOutcome>,
) -> Result<BakedGi> {
    let (job, cap_bytes) = (stage.job(method, bounded_settings(stage, method, quality)), cap_bytes()?);
    let path = folder().join(job.cache_key()? + ".kgi");
    if let Ok(baked) = BakedGi::load(&path) {
        std::fs::File::options()
            .append(true)
            .open(&path)
            .and_then(|file| file.set_times(std::fs::FileTimes::new().set_accessed(SystemTime::now())))
            .ok();
        return Ok(baked);
    }
    let BakeOutcome { baked, baked_probes, .. } = bake(job)?;
    let keep = || -> Result<()> {
        std::fs::create_dir_all(folder())?;
        baked.save(&path)?;
        trim(cap_bytes)
    };
    // What keeps probes of an earlier bake is not quite what its key names.
    let is_whole = baked_probes == baked.cells().iter().map(Cell::probe_count).sum::<usize>();
    if let Some(Err(error)) = is_whole.then(keep) {
        eprintln!("kajo: warning: the bake is not cached in {}: {error}", folder().display());
    }
    Ok(baked)
}
