//! Running a bake on the caller's terms: its threads, its reports and its end.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::BakeError;

const MAX_THREADS: usize = 1024;
/// Before this share, the time so far says little of the rest.
const MIN_ESTIMATED_SHARE: f32 = 0.03;

/// How far a bake has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BakeProgress {
    /// From 0 to 1.
    pub share_done: f32,
    /// Since it started.
    pub elapsed: Duration,
    /// At the pace so far. None at first.
    pub remaining: Option<Duration>,
}

impl BakeProgress {
    /// For any work that has taken `elapsed` to come this far.
    pub fn new(share_done: f32, elapsed: Duration) -> Self {
        let remaining =
            (share_done >= MIN_ESTIMATED_SHARE).then(|| elapsed.mul_f32((1.0 / share_done - 1.0).max(0.0)));
        Self { share_done, elapsed, remaining }
    }
}

pub(crate) struct Control<'a> {
    pub threads: usize,
    pub cancel: Option<&'a AtomicBool>,
    pub observer: Option<&'a (dyn Fn(BakeProgress) + Sync)>,
    pub progress: &'a (dyn Fn(f32) + Sync),
}

/// Unwinds the stages, which spares each of them an error to pass on.
struct Cancelled;

impl Control<'_> {
    /// `work` gets what it must report its share to.
    pub(crate) fn run<T: Send>(
        &self,
        work: impl FnOnce(&(dyn Fn(f32) + Sync)) -> Result<T, BakeError> + Send,
    ) -> Result<T, BakeError> {
        let is_cancelled = || self.cancel.is_some_and(|flag| flag.load(Relaxed));
        kajo_scene::within("the bake's number of threads", self.threads, 0..=MAX_THREADS)?;
        if is_cancelled() {
            return Err(BakeError::Cancelled);
        }
        let (start, most) = (Instant::now(), Mutex::new(0.0_f32));
        let report = |share: f32| {
            if cfg!(panic = "unwind") && share < 1.0 && is_cancelled() {
                resume_unwind(Box::new(Cancelled));
            }
            let mut most = most.lock().unwrap_or_else(PoisonError::into_inner);
            *most = most.max(share);
            (self.progress)(*most);
            self.observer.inspect(|observer| observer(BakeProgress::new(*most, start.elapsed())));
        };
        let pool =
            (self.threads > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(self.threads).build());
        let pool = pool.transpose().map_err(|cause| {
            BakeError::Settings(format!("cannot start {} threads: {cause}", self.threads))
        })?;
        let run = || match pool {
            Some(pool) => pool.install(|| work(&report)),
            None => work(&report),
        };
        catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
            if panic.is::<Cancelled>() { Err(BakeError::Cancelled) } else { resume_unwind(panic) }
        })
    }
}
