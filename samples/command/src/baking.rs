//! `kajo bake` and `kajo merge`, and the bakes that the other commands light a scene with.

use std::error::Error;
use std::io::Write;
use std::time::Instant;

use kajo::{ProbeLighter, Renderer, SceneIds};
use kajo_bake::{BakeJob, BakePlan, BakeSettings, DetailBudget, VolumeBake};
use kajo_gi::{BakedGi, GiFile, GiMethod as Method};

use crate::arguments::{BakeArguments, GiMethod, MergeArguments, Technique};
use crate::output::check_writable;
use crate::scene_file::SceneFile;
use crate::stage::{Size, Stage};
use crate::volume_file::{Entry, VOLUMES, save_volumes};
use crate::{Result, bake_cache, progress};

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

impl Technique {
    /// With lights for its small emitters, unless it has no GI, or a given bake that was made without them.
    pub(crate) fn suit(&self, stage: Stage) -> Result<Stage> {
        let baked_hash =
            self.baked.as_ref().and_then(|path| GiFile::open(path).ok()).map(|file| file.scene_hash());
        stage.with_emitter_lights(|scene| {
            self.gi.is_none_or(|gi| gi.baked().is_some())
                && baked_hash.is_none_or(|hash| kajo_bake::is_bake_of(scene, hash))
        })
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
    let (Some(path), None) = (&arguments.output, arguments.cell) else {
        return if method == Method::Tree {
            list_or_bake_cell(arguments)
        } else {
            Err("only the tree has cells".into())
        };
    };
    let stage = match method.is_relightable() {
        true => Stage::unlit(&arguments.shot)?,
        false => Stage::load(&arguments.shot, Size::AsGiven)?,
    };
    let stage = stage.with_emitter_lights(|_| arguments.emitter_lights)?;
    let job = stage.job(method, settings(arguments.quality));
    if arguments.write_volumes {
        if !stage.scene.gi.volumes.is_empty() {
            return Err("--write-volumes is for a scene that has no volumes yet".into());
        }
        let mut file = SceneFile::of(&arguments.shot, &stage, VOLUMES)?;
        let fitted = VolumeBake::new(job.scene, &job.settings)?.volumes().to_vec();
        save_volumes(&mut file, &Vec::from_iter(fitted.into_iter().map(Entry::new)))?;
    }
    let start = Instant::now();
    let outcome = progress::with_bar("baking", |report| {
        job.run_to_file(path, ProbeLighter::on_own_device::<Box<dyn Error>>, report)
    })?;
    print_summary(&outcome.baked, &outcome.detail_budgets, outcome.rays_cast, start)
}

fn list_or_bake_cell(arguments: &BakeArguments) -> Result<()> {
    let stage = Stage::unlit(&arguments.shot)?.with_emitter_lights(|_| arguments.emitter_lights)?;
    let scene = stage.scene.at_clip_start();
    let plan = BakePlan::new(&scene, &settings(arguments.quality))?;
    let Some((path, cell)) = arguments.output.as_ref().zip(arguments.cell) else {
        let lines = plan.cells().into_iter().map(|cell| format!("{},{},{}\n", cell.x, cell.y, cell.z));
        return Ok(std::io::stdout().write_all(String::from_iter(lines).as_bytes())?);
    };
    let start = Instant::now();
    let baked = progress::with_bar("baking", |report| plan.bake_cell(cell, report))?;
    baked.save(path)?;
    print_summary(&baked, &plan.detail_budgets(), plan.rays_cast(), start)
}

fn print_summary(baked: &BakedGi, budgets: &[DetailBudget], rays: u64, start: Instant) -> Result<()> {
    let (mut out, seconds) = (std::io::stdout().lock(), start.elapsed().as_secs_f64());
    if baked.method() == Method::Tree {
        let probes: usize = baked.cells().iter().map(kajo_gi::Cell::probe_count).sum();
        write!(out, "cells: {}, probes: {probes}, ", baked.cells().len())?;
    }
    writeln!(out, "in {seconds:.1} s, at {:.2} million rays a second", rays as f64 / 1e6 / seconds)?;
    Ok(budgets.iter().try_for_each(|budget| writeln!(out, "{budget}"))?)
}

pub(crate) fn run_with_bar(job: BakeJob) -> Result<BakedGi> {
    Ok(progress::with_bar("baking", |report| job.run(ProbeLighter::on_own_device::<Box<dyn Error>>, report))?
        .baked)
}

pub(crate) fn merge(arguments: &MergeArguments) -> Result<()> {
    check_writable(&arguments.output)?;
    let parts = arguments.parts.iter().map(BakedGi::load).collect::<std::result::Result<Vec<_>, _>>()?;
    Ok(BakedGi::merge(parts)?.save(&arguments.output)?)
}

/// Gives the renderer the GI that the flags ask for.
pub(crate) fn light(
    renderer: &mut Renderer,
    stage: &Stage,
    ids: &SceneIds,
    technique: &Technique,
) -> Result<()> {
    let asked = technique.gi.map(GiMethod::baked);
    let baked = match (asked, &technique.baked) {
        (Some(None), _) => return Ok(()),
        (_, None) => {
            let method = asked.flatten().unwrap_or_default();
            let baked = bake_cache::get_or_bake(stage, method, technique.quality, run_with_bar)?;
            warn_if_not_live(stage, method, baked.is_live());
            baked
        }
        (_, Some(path)) => {
            let file = GiFile::open(path)?;
            if let Some(asked) = asked.flatten().filter(|&asked| asked != file.method()) {
                let [held, asked] = [file.method(), asked].map(name_of);
                return Err(format!("{} was baked with --gi {held}, not {asked}", path.display()).into());
            }
            if !kajo_bake::is_bake_of(stage.scene_to_bake(), file.scene_hash()) {
                eprintln!(
                    "kajo: warning: {} was baked from a different scene, so its light may be wrong",
                    path.display()
                );
            }
            warn_if_not_live(stage, file.method(), file.is_live());
            if let Some(megabytes) = technique.stream_mb {
                return Ok(renderer.stream_gi(file, u64::from(megabytes) * 1_000_000)?);
            }
            file.read_all()?
        }
    };
    set(renderer, stage, ids, &baked)?;
    Ok(if technique.gi_sets.is_empty() { Ok(()) } else { renderer.blend_gi_sets(&technique.gi_sets) }?)
}

fn warn_if_not_live(stage: &Stage, method: Method, is_live: bool) {
    if is_live
        || !(stage.moves()
            || stage.scene.instances.iter().any(|instance| instance.dynamic && instance.visible))
    {
        return;
    }
    let (bake, remedy) = match method {
        Method::Tree => ("a version 1 bake".to_owned(), "bake it again"),
        other => (format!("--gi {}", name_of(other)), "use --gi tree"),
    };
    eprintln!(
        "kajo: warning: {bake} is not live, so the bounced light stays as baked when lamps change or things move; \
         for live light, {remedy}"
    );
}

pub(crate) fn set(renderer: &mut Renderer, stage: &Stage, ids: &SceneIds, baked: &BakedGi) -> Result<()> {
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
