//! A run in the Trace Event format, which Perfetto opens: a track for each queue, and frames end to end.

use serde_json::{Value, json};

use super::flight::TimedFrame;
use super::report::Report;

const QUEUES: [&str; 3] = ["graphics", "compute", "transfer"];

pub(crate) fn trace(report: &Report, frames: &[TimedFrame]) -> Value {
    let device = format!("{}{}", report.device, if report.is_software { " (CPU times)" } else { "" });
    let mut events = vec![json!({"ph": "M", "name": "process_name", "pid": 1, "args": {"name": device}})];
    for (track, queue) in (1..).zip(QUEUES) {
        events
            .push(json!({"ph": "M", "name": "thread_name", "pid": 1, "tid": track, "args": {"name": queue}}));
    }
    let mut frame_start_ms = 0.0;
    for (index, frame) in frames.iter().enumerate() {
        events.extend(frame.spans.iter().map(|span| {
            let track = 1 + QUEUES.iter().take_while(|&&queue| queue != span.queue).count();
            let (start_us, length_us) = ((frame_start_ms + span.start_ms) * 1e3, (span.end_ms - span.start_ms) * 1e3);
            json!({"ph": "X", "name": span.name, "pid": 1, "tid": track, "ts": start_us, "dur": length_us, "args": {"frame": index}})
        }));
        frame_start_ms += frame.length_ms();
    }
    json!({"traceEvents": events, "displayTimeUnit": "ms"})
}
