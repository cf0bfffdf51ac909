//! A job's threads, progress and cancelling.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use kajo_gi::{BakedGi, GiMethod};

use super::cells::{bytes_of, street};
use super::scenes::*;
use crate::{BakeError, BakeJob, BakeProgress};

#[test]
fn a_job_runs_on_its_threads_reports_and_can_be_cancelled() {
    let (scene, reports, cancel) = (street(), Mutex::new(Vec::new()), AtomicBool::new(false));
    let run = |on_progress: &(dyn Fn(BakeProgress) + Sync)| {
        let (on_progress, cancel) = (Some(on_progress), Some(&cancel));
        BakeJob {
            settings: settings(0.01),
            threads: 3,
            on_progress,
            cancel,
            ..BakeJob::new(&scene, GiMethod::Tree)
        }
        .run_without_device()
    };
    let whole =
        run(&|report| reports.lock().unwrap().push((report, rayon::current_num_threads()))).unwrap().baked;
    let reports = reports.into_inner().unwrap();
    assert!(
        reports.is_sorted_by_key(|(report, _)| report.share_done)
            && reports.iter().all(|report| report.1 == 3)
    );
    assert_eq!(reports.last().unwrap().0.remaining, Some(Default::default()));
    assert!(bytes_of(&BakedGi::from_bytes(bytes_of(&whole)).unwrap()) == bytes_of(&baked(&scene, 0.01)));

    let cancelled = run(&|report| cancel.store(report.share_done > 0.2, Relaxed));
    assert!(matches!(cancelled, Err(BakeError::Cancelled)));
}
