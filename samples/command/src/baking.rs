//! `kajo bake` and `kajo merge`, and the bakes that the other commands light a scene with.

use std::io::Write;

use kajo::{ProbeLighter, Renderer, SceneIds};
use kajo_bake::{BakePlan, BakeSettings, VolumeBake};
use kajo_gi::{BakedGi, GiFile, GiMethod as Method};
use kajo_gpu::{Device, DeviceOptions};

use crate::arguments::{BakeArguments, GiMethod, MergeArguments, Technique};
use crate::output::check_writable;
use crate::stage::{Size, Stage};
use crate::volume_file::{Entry, VolumeFile};
use crate::{Result, bake_cache, progress, stage};

impl GiMethod {
    pub(crate) fn baked(self) -> Option<Method> {
        match self {
            Self::Tree => Some(Method::Tree),
            Self::Octree => Some(Method::Octree),
            Self::Volumes => Some(Method::Volumes),
            Self::Off => None,
        }
    }
}

/// As `--gi` spells it.
pub(crate) fn name_of(method: Method) -> String {
    format!("{method:?}").to_lowercase()
}

pub(crate) fn bake(arguments: &BakeArguments) -> Result<()> {
    let method = arguments.gi.baked().ok_or("there is nothing to bake with --gi off")?;
    arguments.output.iter().try_for_each(|path| check_writable(path))?;
    if arguments.write_volumes && method != Method::Volumes {
        return Err("--write-volumes needs --gi volumes".into());
    }
    if method == Method::Tree {
        return bake_cells(arguments);
    }
    let (Some(path), None) = (&arguments.output, arguments.cell) else {
        return Err("only the tree has cells".into());
    };
    let (stage, settings) = (Stage::load(&arguments.shot, Size::AsGiven)?, settings(arguments.quality));
    if arguments.write_volumes {
        if !stage.scene.gi.volumes.is_empty() {
            return Err("--write-volumes is for a scene that has no volumes yet".into());
        }
        let mut file = VolumeFile::of(&arguments.shot, &stage)?;
        let fitted = VolumeBake::new(&stage.scene, &settings)?.volumes().to_vec();
        file.save(&Vec::from_iter(fitted.into_iter().map(Entry::new)))?;
    }
    Ok(bake_whole(&stage, method, &settings, BakedGi::load(path).ok().as_ref())?.save(path)?)
}

fn bake_cells(arguments: &BakeArguments) -> Result<()> {
    let scene = stage::load_scene(&arguments.shot)?;
    let plan = BakePlan::new(&scene, &settings(arguments.quality))?;
    let Some(path) = &arguments.output else {
        let lines = plan.cells().into_iter().map(|cell| format!("{},{},{}\n", cell.x, cell.y, cell.z));
        return Ok(std::io::stdout().write_all(String::from_iter(lines).as_bytes())?);
    };
    let start = std::time::Instant::now();
    let baked = progress::with_bar("baking", |report| match arguments.cell {
        Some(cell) => plan.bake_cell(cell, report).and_then(|baked| Ok(baked.save(path).map(|()| baked)?)),
        None => plan.bake_to_file(path, report),
    })?;
    let (cells, seconds) = (baked.cells(), start.elapsed().as_secs_f64());
    let probes: usize = cells.iter().map(kajo_gi::Cell::probe_count).sum();
    let (count, rate) = (cells.len(), plan.rays_cast() as f64 / 1e6 / seconds);
    Ok(writeln!(
        std::io::stdout(),
        "cells: {count}, probes: {probes}, in {seconds:.1} s, at {rate:.2} million rays a second"
    )?)
}

/// Volumes that `earlier` has up to date are kept.
pub(crate) fn bake_whole(
    stage: &Stage,
    method: Method,
    settings: &BakeSettings,
    earlier: Option<&BakedGi>,
) -> Result<BakedGi> {
    progress::with_bar("baking", |report| bake_reporting(stage, method, settings, earlier, report))
}

/// As [`bake_whole`], with no progress bar.
pub(crate) fn bake_reporting(
    stage: &Stage,
    method: Method,
    settings: &BakeSettings,
    earlier: Option<&BakedGi>,
    report: &(dyn Fn(f32) + Sync),
) -> Result<BakedGi> {
    let (scene, daylight) = (&stage.scene, (&stage.sun, &stage.sky));
    match method {
        Method::Octree => Ok(kajo_bake::bake_octree(scene, daylight, settings, report)?),
        Method::Volumes => {
            let mut lighter = ProbeLighter::new(&Device::new(&DeviceOptions::default())?, scene, daylight)?;
            Ok(VolumeBake::new(scene, settings)?.bake(
                daylight,
                earlier,
                |baked| lighter.light(baked),
                report,
            )?)
        }
        _ => Ok(kajo_bake::bake(scene, settings, report)?),
    }
}

pub(crate) fn merge(arguments: &MergeArguments) -> Result<()> {
    check_writable(&arguments.output)?;
    let parts = arguments.parts.iter().map(BakedGi::load).collect::<std::result::Result<Vec<_>, _>>()?;
    Ok(BakedGi::merge(parts)?.save(&arguments.output)?)
}

/// Gives the renderer the GI that the flags ask for.
pub(crate) fn light(
    renderer: &mut Renderer,
    (stage, ids): (&Stage, &SceneIds),
    technique: &Technique,
) -> Result<()> {
    let asked = technique.gi.map(GiMethod::baked);
    let baked = match (asked, &technique.baked) {
        (Some(None), _) => return Ok(()),
        (_, None) => {
            let method = asked.flatten().unwrap_or_default();
            bake_cache::get_or_bake(stage, method, technique.quality, |settings| {
                bake_whole(stage, method, settings, None)
            })?
        }
        (_, Some(path)) => {
            let file = GiFile::open(path)?;
            if let Some(asked) = asked.flatten().filter(|&asked| asked != file.method()) {
                let [held, asked] = [file.method(), asked].map(name_of);
                return Err(format!("{} was baked with --gi {held}, not {asked}", path.display()).into());
            }
            if file.scene_hash() != kajo_bake::scene_hash(&stage.scene) {
                eprintln!(
                    "kajo: warning: {} was baked from a different scene, so its light may be wrong",
                    path.display()
                );
            }
            if let Some(megabytes) = technique.stream_mb {
                return Ok(renderer.stream_gi(file, u64::from(megabytes) * 1_000_000)?);
            }
            file.read_all()?
        }
    };
    set(renderer, (stage, ids), &baked)?;
    Ok(if technique.gi_sets.is_empty() { Ok(()) } else { renderer.blend_gi_sets(&technique.gi_sets) }?)
}

pub(crate) fn set(renderer: &mut Renderer, (stage, ids): (&Stage, &SceneIds), baked: &BakedGi) -> Result<()> {
    renderer.set_gi(Some(baked))?;
    if renderer.gi_residency().is_uncompressed && !renderer.executor().device().is_software() {
        eprintln!(
            "kajo: warning: this device cannot filter BC6H in 3D, so the volumes take eight times the memory"
        );
    }
    // A bake of another scene, which is warned of, may name instances that this one lacks.
    for index in baked.followed_instances().into_iter().filter(|&index| index < stage.scene.instances.len()) {
        renderer.attach_gi(index, ids.instances[index])?;
    }
    Ok(())
}

pub(crate) fn settings(quality: f32) -> BakeSettings {
    let mut settings = BakeSettings::default();
    settings.quality = quality;
    settings
}
