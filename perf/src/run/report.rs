//! A run's figures, as `--json` writes them.

use kajo_command::Result;
use kajo_gpu::{Device, MemoryUse};
use serde::{Deserialize, Serialize};

use super::flight::{Span, TimedFrame};

const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Times {
    pub(crate) median_ms: f64,
    pub(crate) p95_ms: f64,
}

/// Passes of one name are summed within a frame. Frames in which none ran do not count.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub(crate) name: String,
    pub(crate) queue: String,
    pub(crate) frames: usize,
    #[serde(flatten)]
    pub(crate) times: Times,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(crate) version: u32,
    pub(crate) device: String,
    /// If so, every time here is a CPU time.
    pub(crate) is_software: bool,
    pub(crate) size: [u32; 2],
    pub(crate) frames: usize,
    pub(crate) passes: Vec<Pass>,
    /// From the first pass's start to the last one's end.
    pub(crate) frame: Times,
    /// How long the graphics and the compute queue were both busy.
    pub(crate) overlap: Times,
    pub(crate) cpu_record: Times,
    pub(crate) cpu_submit: Times,
    /// Vulkan objects, in all the timed frames.
    pub(crate) objects_made: u64,
    pub(crate) persistent_bytes: u64,
    pub(crate) history_bytes: u64,
    pub(crate) transient_bytes: u64,
    pub(crate) unaliased_bytes: u64,
}

impl Times {
    /// By nearest rank, so each figure is a time that some frame took.
    fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted = Vec::from_iter(samples);
        sorted.sort_by(f64::total_cmp);
        let at = |percent: usize| {
            sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or(0.0)
        };
        Self { median_ms: at(50), p95_ms: at(95) }
    }
}

/// A queue's passes do not overlap each other, so the pairs' overlaps add up.
fn overlap_ms(spans: &[Span]) -> f64 {
    let on = |queue: &'static str| spans.iter().filter(move |span| span.queue == queue);
    let shared = |a: &Span, b: &Span| (a.end_ms.min(b.end_ms) - a.start_ms.max(b.start_ms)).max(0.0);
    on("graphics").flat_map(|a| on("compute").map(|b| shared(a, b))).fold(0.0, |sum, ms| sum + ms)
}

fn passes(frames: &[TimedFrame]) -> Vec<Pass> {
    let mut passes: Vec<Pass> = Vec::new();
    for span in frames.iter().flat_map(|frame| &frame.spans) {
        if passes.iter().all(|pass| pass.name != span.name) {
            let total_in = |frame: &TimedFrame| {
                frame
                    .spans
                    .iter()
                    .filter(|other| other.name == span.name)
                    .map(|other| other.end_ms - other.start_ms)
                    .reduce(|a, b| a + b)
            };
            let totals: Vec<f64> = frames.iter().filter_map(total_in).collect();
            passes.push(Pass {
                name: span.name.clone(),
                queue: span.queue.into(),
                frames: totals.len(),
                times: Times::of(totals),
            });
        }
    }
    passes
}

impl Report {
    pub(crate) fn new(device: &Device, size: [u32; 2], frames: &[TimedFrame], memory: MemoryUse) -> Self {
        Self {
            version: VERSION,
            device: device.name().into(),
            is_software: device.is_software(),
            size,
            frames: frames.len(),
            passes: passes(frames),
            frame: Times::of(frames.iter().map(TimedFrame::length_ms)),
            overlap: Times::of(frames.iter().map(|frame| overlap_ms(&frame.spans))),
            cpu_record: Times::of(frames.iter().map(|frame| frame.cpu.record_ms)),
            cpu_submit: Times::of(frames.iter().map(|frame| frame.cpu.submit_ms)),
            objects_made: frames.iter().map(|frame| frame.cpu.objects_made).sum(),
            history_bytes: memory.history_bytes,
            persistent_bytes: memory.persistent_bytes,
            transient_bytes: memory.transient_bytes,
            unaliased_bytes: memory.unaliased_bytes,
        }
    }

    pub(crate) fn parse(json: &str) -> Result<Self> {
        let value: serde_json::Value = serde_json::from_str(json)?;
        if value["version"] != VERSION {
            return Err(format!("it is not a kajo-perf report of version {VERSION}").into());
        }
        Ok(serde_json::from_value(value)?)
    }

    /// Every row of the table and of a budget: its name, queue and times.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&str, &str, Times)> {
        let totals = [
            ("frame", "", self.frame),
            ("queue overlap", "", self.overlap),
            ("cpu record", "", self.cpu_record),
            ("cpu submit", "", self.cpu_submit),
        ];
        self.passes.iter().map(|pass| (&pass.name[..], &pass.queue[..], pass.times)).chain(totals)
    }

    pub(crate) fn median_ms(&self, row: &str) -> Option<f64> {
        self.rows().find(|(name, ..)| *name == row).map(|(.., times)| times.median_ms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(name: &str, queue: &'static str, start_ms: f64, end_ms: f64) -> Span {
        Span { name: name.into(), queue, start_ms, end_ms }
    }

    #[test]
    fn percentiles_are_by_nearest_rank() {
        assert_eq!(Times::of((1..=100).rev().map(f64::from)), Times { median_ms: 50.0, p95_ms: 95.0 });
        assert_eq!(Times::of([3.0, 1.0, 9.0]), Times { median_ms: 3.0, p95_ms: 9.0 });
    }

    #[test]
    fn overlap_is_the_time_that_both_queues_are_busy() {
        let spans = [
            span("a", "graphics", 0.0, 2.0),
            span("b", "compute", 1.0, 5.0),
            span("c", "graphics", 4.5, 7.0),
            span("d", "transfer", 0.0, 7.0),
        ];
        assert_eq!(overlap_ms(&spans), 1.5);
    }

    #[test]
    fn a_pass_is_summed_within_a_frame_and_counted_only_where_it_ran() {
        let busy = vec![
            span("halve", "graphics", 0.0, 1.0),
            span("halve", "graphics", 1.0, 1.5),
            span("shade", "graphics", 2.0, 4.0),
        ];
        let frames = [busy, vec![span("shade", "graphics", 0.0, 3.0)]]
            .map(|spans| TimedFrame { cpu: Default::default(), spans });
        let found = Vec::from_iter(
            passes(&frames).into_iter().map(|pass| (pass.name, pass.frames, pass.times.p95_ms)),
        );
        assert_eq!(found, [("halve".into(), 1, 1.5), ("shade".into(), 2, 3.0)]);
    }
}
