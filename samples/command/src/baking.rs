//! `kajo bake` and `kajo merge`, and the cache of bakes that the other commands use.

use std::io::Write;
use std::path::PathBuf;

use kajo::Renderer;
use kajo_bake::{BakePlan, BakeSettings};
use kajo_gi::{BakedGi, GiFile};
use kajo_scene::Scene;

use crate::arguments::{BakeArguments, GiMethod, MergeArguments, Technique};
use crate::{Result, picture, progress, stage};

pub(crate) fn bake(arguments: &BakeArguments) -> Result<()> {
    if arguments.gi == GiMethod::Off {
        return Err("there is nothing to bake with --gi off".into());
    }
    arguments.output.iter().try_for_each(|path| picture::check_writable(path))?;
    let scene = stage::load_scene(&arguments.shot)?;
    let plan = BakePlan::new(&scene, &settings(arguments.quality))?;
    let Some(path) = &arguments.output else {
        let lines = plan.cells().into_iter().map(|cell| format!("{},{},{}\n", cell.x, cell.y, cell.z));
        return Ok(std::io::stdout().write_all(String::from_iter(lines).as_bytes())?);
    };
    progress::with_bar("baking", |report| match arguments.cell {
        Some(cell) => Ok(plan.bake_cell(cell, report)?.save(path)?),
        None => Ok(plan.bake_to_file(path, report).map(drop)?),
    })
}

pub(crate) fn merge(arguments: &MergeArguments) -> Result<()> {
    picture::check_writable(&arguments.output)?;
    let parts = arguments.parts.iter().map(BakedGi::load).collect::<std::result::Result<Vec<_>, _>>()?;
    Ok(BakedGi::merge(parts)?.save(&arguments.output)?)
}

/// Gives the renderer the GI that the flags ask for.
pub(crate) fn light(renderer: &mut Renderer, scene: &Scene, technique: &Technique) -> Result<()> {
    let path = match (technique.gi, &technique.baked) {
        (GiMethod::Off, _) => return Ok(()),
        (GiMethod::Tree, None) => return Ok(renderer.set_gi(Some(&cached(scene, technique.quality)?))?),
        (GiMethod::Tree, Some(path)) => path,
    };
    let file = GiFile::open(path)?;
    if file.scene_hash() != kajo_bake::scene_hash(scene) {
        eprintln!(
            "kajo: warning: {} was baked from a different scene, so its light may be wrong",
            path.display()
        );
    }
    match technique.stream_mb {
        Some(megabytes) => Ok(renderer.stream_gi(file, u64::from(megabytes) * 1_000_000)?),
        None => Ok(renderer.set_gi(Some(&BakedGi::load(path)?))?),
    }
}

fn settings(quality: f32) -> BakeSettings {
    let mut settings = BakeSettings::default();
    settings.quality = quality;
    settings
}

/// The cache only saves time: a damaged entry is baked again, and one that cannot be kept is a warning.
fn cached(scene: &Scene, quality: f32) -> Result<BakedGi> {
    let settings = settings(quality);
    let folder: PathBuf = dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("kajo").join("bakes");
    let path = folder.join(kajo_bake::cache_key(scene, &settings) + ".kgi");
    if let Ok(baked) = BakedGi::load(&path) {
        return Ok(baked);
    }
    let baked = progress::with_bar("baking", |report| kajo_bake::bake(scene, &settings, report))?;
    let keep = || -> Result<()> {
        std::fs::create_dir_all(&folder)?;
        Ok(baked.save(&path)?)
    };
    if let Err(error) = keep() {
        eprintln!("kajo: warning: the bake is not cached in {}: {error}", folder.display());
    }
    Ok(baked)
}
