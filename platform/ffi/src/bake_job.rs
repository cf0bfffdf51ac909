//! Bakes that need no renderer: running them, and keeping their results.

use std::ffi::{c_char, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, TryLockError};

use kajo::Space;
use kajo::bake::{BakeJob, BakePlan, BakeProgress, Reuse};
use kajo::baked::BakedGi;
use kajo::glam::IVec3;
use kajo::scene::Scene;

use crate::abi::*;
use crate::bake::{KajoBake, set_gi};
use crate::error::{Failure, KajoResult, Outcome, guard, invalid};
use crate::lights::{KajoSky, KajoSun, read_sky, read_sun};
use crate::renderer::{KajoRenderer, Log, with};
use crate::streams::{KajoSink, KajoSource, read_bake, write_bake};
use crate::views::read_space;

/// Cells that are up to date are kept, and the others baked afresh. The result is that of a full bake.
pub const KAJO_REUSE_CELLS: u32 = 0;
/// Within a cell too, only what an edit can affect is baked again. The result is near that of a full bake.
pub const KAJO_REUSE_PROBES: u32 = 1;
/// All is baked afresh.
pub const KAJO_REUSE_NOTHING: u32 = 2;

/// A scene and its latest bake. It needs no renderer and no Vulkan device. One call at a time may use it, but for
/// kajo_cancel_bake_job.
#[derive(Default)]
pub struct KajoBakeJob {
    is_cancelled: AtomicBool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) scene: Scene,
    pub(crate) space: Space,
    pub(crate) log: Log,
    baked: Option<BakedGi>,
}

impl Contents {
    fn baked(&self) -> Outcome<&BakedGi> {
        self.baked.as_ref().ok_or_else(|| invalid("the job has no bake yet"))
    }
}

/// One run of a job.
#[repr(C)]
pub struct KajoBakeRun {
    /// Its sizeof.
    pub struct_size: usize,
    /// The tree or the octree, and the settings. Its file, progress, adds_set and layout must be zero. It may be null.
    pub bake: *const KajoBake,
    /// The three coordinates of the one cell of a tree to bake. The job's other cells stay. It may be null, for all.
    pub cell: *const i32,
    /// What an octree is baked for. It may be null, for the scene's own.
    pub sun: *const KajoSun,
    /// Likewise. It may be null, for a clear sky.
    pub sky: *const KajoSky,
    /// Takes the share that is done, and the time left, which is negative at first. It is called from other threads,
    /// one at a time, and may call kajo_cancel_bake_job. It may be null.
    pub progress: Option<unsafe extern "C" fn(user_data: *mut c_void, done: f32, remaining_s: f32)>,
    /// Given to it.
    pub user_data: *mut c_void,
    /// At most 1,024. If zero, one for each core. The result does not depend on it.
    pub threads: u32,
    /// A KAJO_REUSE_ value: what is taken from the job's latest bake.
    pub reuse: u32,
}

growable!(KajoBakeRun up to reuse);

pub(crate) unsafe fn with_job(
    job: *mut KajoBakeJob,
    call: impl FnOnce(&mut Contents) -> Outcome,
) -> KajoResult {
    guard(|| match job.as_ref().ok_or_else(|| null("the job"))?.contents.try_lock() {
        Ok(mut contents) => call(&mut contents),
        Err(TryLockError::WouldBlock) => Err(invalid("another call is using the job")),
        Err(_) => Err(Failure(KajoResult::KajoErrorInternal, "the job met a bug in an earlier call".into())),
    })
}

/// Makes a job with an empty scene.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_bake_job(out: *mut *mut KajoBakeJob) -> KajoResult {
    guard(|| {
        let out = out.as_mut().ok_or_else(|| null("the place for the job"))?;
        *out = Box::into_raw(Box::default());
        Ok(())
    })
}

/// Frees a job that no call is using. It may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_destroy_bake_job(job: *mut KajoBakeJob) {
    if !job.is_null() {
        drop(Box::from_raw(job));
    }
}

/// As kajo_set_space, for the instances, lights, suns and skies that the job is given later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_bake_job_space(
    job: *mut KajoBakeJob,
    is_z_up: VkBool32,
    metres_per_unit: f32,
) -> KajoResult {
    with_job(job, |contents| read_space(is_z_up, metres_per_unit).map(|space| contents.space = space))
}

/// Sends the job's warnings, such as what a glTF file loses, to a log like a renderer's. It may be null, as at first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_bake_job_log(
    job: *mut KajoBakeJob,
    log: Option<unsafe extern "C" fn(user_data: *mut c_void, level: u32, message: *const c_char)>,
    user_data: *mut c_void,
) -> KajoResult {
    with_job(job, |contents| {
        contents.log = Log(log, user_data);
        Ok(())
    })
}

/// Bakes the job's scene, and returns when that is done. If it fails, the job keeps the bake that it had.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_run_bake_job(job: *mut KajoBakeJob, run: *const KajoBakeRun) -> KajoResult {
    with_job(job, |Contents { scene, baked, space, .. }| {
        let (run, is_cancelled) = (read(run)?, &(*job).is_cancelled);
        let (given, progress, user_data) = (read_settings(run.bake)?, run.progress, run.user_data as usize);
        let report = |BakeProgress { share_done, remaining, .. }| {
            let remaining_s = remaining.map_or(-1.0, |time| time.as_secs_f32());
            progress.inspect(|progress| progress(user_data as *mut c_void, share_done, remaining_s));
        };
        let mut bake = BakeJob::new(scene, given.method()?);
        (bake.settings, bake.threads, bake.earlier) =
            (given.settings(), run.threads as usize, baked.as_ref());
        bake.cancel = Some(is_cancelled);
        bake.on_progress = Some(&report);
        bake.cell = run.cell.cast::<[i32; 3]>().as_ref().map(|&cell| IVec3::from(cell));
        bake.sun = if run.sun.is_null() { bake.sun } else { space.at_home(&read_sun(run.sun, None)?) };
        bake.sky = if run.sky.is_null() { bake.sky } else { space.at_home(&read_sky(run.sky)?) };
        bake.reuse = match run.reuse {
            KAJO_REUSE_CELLS => Reuse::Cells,
            KAJO_REUSE_PROBES => Reuse::Probes,
            KAJO_REUSE_NOTHING => Reuse::Nothing,
            other => {
                return Err(invalid(format!("the run's reuse is {other}, which is no KAJO_REUSE_ value")));
            }
        };
        let outcome = bake.run_without_device();
        is_cancelled.store(false, Relaxed);
        *baked = Some(outcome?.baked);
        Ok(())
    })
}

/// Makes the run that is under way, or else the next one, return KAJO_ERROR_CANCELLED. Any thread may call it at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_cancel_bake_job(job: *mut KajoBakeJob) -> KajoResult {
    guard(|| job.as_ref().map(|job| job.is_cancelled.store(true, Relaxed)).ok_or_else(|| null("the job")))
}

/// Counts the cells of the scene's tree, and writes three coordinates for each of the first `capacity`. `bake` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_bake_job_cells(
    job: *mut KajoBakeJob,
    bake: *const KajoBake,
    cells: *mut i32,
    capacity: u32,
    count: *mut u32,
) -> KajoResult {
    with_job(job, |Contents { scene, .. }| {
        let count = count.as_mut().ok_or_else(|| null("count"))?;
        list("cells", cells, capacity as usize)?;
        let all = BakePlan::new(&scene.at_clip_start(), &read_settings(bake)?.settings())?.cells();
        for (index, cell) in all.iter().take(capacity as usize).enumerate() {
            cells.cast::<[i32; 3]>().add(index).write(cell.to_array());
        }
        *count = all.len() as u32;
        Ok(())
    })
}

/// Gives the job an earlier bake to start from. With `merges`, its cells join those that the job has, which must be of
/// the same scene and settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_read_bake_job(
    job: *mut KajoBakeJob,
    source: *const KajoSource,
    merges: VkBool32,
) -> KajoResult {
    with_job(job, |Contents { baked, .. }| {
        let kept = baked.iter().filter(|_| merges != 0).cloned();
        *baked = Some(BakedGi::merge(kept.chain([read_bake(source)?]))?);
        Ok(())
    })
}

/// Gives the job's bake to `sink` as the bytes of a .kgi file, from first to last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_write_bake_job(
    job: *mut KajoBakeJob,
    sink: KajoSink,
    user_data: *mut c_void,
) -> KajoResult {
    with_job(job, |contents| write_bake(contents.baked()?, sink, user_data))
}

/// Lights a renderer's world with the job's bake.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_use_bake_job(renderer: *mut KajoRenderer, job: *mut KajoBakeJob) -> KajoResult {
    let mut result = KajoResult::KajoSuccess;
    let of_job = with_job(job, |contents| {
        let baked = contents.baked()?;
        result = with(renderer, |renderer| Ok(set_gi(renderer, Some(baked))?));
        Ok(())
    });
    if of_job == KajoResult::KajoSuccess { result } else { of_job }
}

unsafe fn read_settings(given: *const KajoBake) -> Outcome<KajoBake> {
    let given = if given.is_null() { KajoBake::default() } else { read_over(given, KajoBake::default())? };
    let is_plain =
        given.file.is_null() && given.progress.is_none() && given.adds_set == 0 && given.layout.is_null();
    is_plain
        .then_some(given)
        .ok_or_else(|| invalid("a job's KajoBake cannot have a file, progress, adds_set or layout"))
}
