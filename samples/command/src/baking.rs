//! `kajo bake` and `kajo work`, and the bakes that the other commands light a scene with.

use std::error::Error;
use std::io::Write;
use std::time::Instant;

use kajo::{ProbeLighter, Renderer, SceneIds};
use kajo_bake::{
    BakeJob, BakeOutcome, BakePlan, BakeSettings, FarmFolder, Reuse, VolumeBake, bake_packed_cell,
};
use kajo_gi::{BakedGi, GiFile, GiMethod as Method};

use crate::arguments::{BakeArguments, GiMethod, Technique, WorkArguments, cell_name};
use crate::output::{check_distinct, check_writable, protect};
use crate::scene_file::SceneFile;
use crate::stage::{Size, Stage};
use crate::volume_file::{Entry, VOLUMES, save_volumes};
use crate::{Result, bake_cache, farm, progress};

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
        protect(&self.baked)?;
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
    let outputs = || arguments.output.iter().chain(&arguments.write_jobs);
    outputs().try_for_each(|path| check_writable(path)).and(check_distinct(outputs()))?;
    if arguments.write_volumes && method != Method::Volumes {
        return Err("--write-volumes needs --gi volumes".into());
    }
    let is_shared = arguments.farm.is_some() || arguments.write_jobs.is_some();
    if method != Method::Tree && (is_shared || arguments.output.is_none() || arguments.cell.is_some()) {
        return Err("only the tree has cells".into());
    }
    let stage = match method.is_relightable() {
        true => Stage::unlit(&arguments.shot)?,
        false => Stage::load(&arguments.shot, Size::AsGiven)?,
    };
    let stage = stage.with_emitter_lights(|_| arguments.emitter_lights)?;
    let mut job = stage.job(method, settings(arguments.quality));
    job.reuse = if arguments.full { Reuse::Nothing } else { Reuse::Probes };
    (job.cell, job.threads) = (arguments.cell, arguments.threads.count());
    let Some(path) = arguments.output.as_ref().filter(|_| !is_shared) else {
        let scene = stage.scene.at_clip_start();
        let plan = BakePlan::new(&scene, &job.settings)?;
        return match &arguments.output {
            Some(path) => farm::share_out(FarmFolder::new(&plan, path, job.reuse)?, arguments),
            None => Ok(plan
                .cells()
                .iter()
                .try_for_each(|&cell| writeln!(std::io::stdout(), "{}", cell_name(cell)))?),
        };
    };
    if arguments.write_volumes {
        if !stage.scene.gi.volumes.is_empty() {
            return Err("--write-volumes is for a scene that has no volumes yet".into());
        }
        let mut file = SceneFile::of(&arguments.shot, &stage, VOLUMES)?;
        check_distinct([path, &file.path().to_owned()])?;
        let fitted = VolumeBake::new(job.scene, &job.settings)?.volumes().to_vec();
        save_volumes(&mut file, &Vec::from_iter(fitted.into_iter().map(Entry::new)))?;
    }
    let start = Instant::now();
    let outcome = progress::with_lines("baking", |report| {
        job.run_to_file(path, ProbeLighter::on_own_device::<Box<dyn Error>>, report)
    })?;
    print_summary(&outcome, start)
}

pub(crate) fn work(WorkArguments { input, output, threads }: &WorkArguments) -> Result<()> {
    protect([input]).and(check_writable(output))?;
    let start = Instant::now();
    let outcome =
        progress::with_lines("baking", |report| bake_packed_cell(input, threads.count(), None, report))?;
    outcome.baked.save(output)?;
    print_summary(&outcome, start)
}

fn print_summary(outcome: &BakeOutcome, start: Instant) -> Result<()> {
    let BakeOutcome { baked, detail_budgets, rays_cast, baked_probes, .. } = outcome;
    let (mut out, seconds) = (std::io::stdout().lock(), start.elapsed().as_secs_f64());
    if baked.method() == Method::Tree {
        let probes: usize = baked.cells().iter().map(kajo_gi::Cell::probe_count).sum();
        write!(out, "cells: {}, probes: {probes}, ", baked.cells().len())?;
        if *baked_probes < probes {
            write!(out, "of which {} were kept, ", probes - baked_probes)?;
        }
    }
    writeln!(out, "in {seconds:.1} s, at {:.2} million rays a second", *rays_cast as f64 / 1e6 / seconds)?;
    Ok(detail_budgets.iter().try_for_each(|budget| writeln!(out, "{budget}"))?)
}

pub(crate) fn run_with_bar(job: BakeJob) -> Result<BakeOutcome> {
    progress::with_bar("baking", |report| job.run(ProbeLighter::on_own_device::<Box<dyn Error>>, report))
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

/// The lowest quality. With so few rays, placing probes takes most of the time, so it has few of those too.
pub(crate) const DRAFT_QUALITY: f32 = 0.01;

pub(crate) fn settings(quality: f32) -> BakeSettings {
    let mut settings = BakeSettings::default();
    settings.quality = quality;
    if quality <= DRAFT_QUALITY {
        (settings.probes_per_cell, settings.reflection_probes_per_cell) = (8000, 8);
    }
    settings
}
