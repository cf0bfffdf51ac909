//! What each frame of a flight took.

use std::sync::Arc;
use std::time::Instant;

use kajo_command::{OpenScene, Result};
use kajo_gpu::{Device, Queue};

use crate::path::{self, Path};

/// Untimed frames, in which pipelines are made and histories fill.
const WARM_UP_FRAMES: u32 = 4;

/// One pass of one frame. Times count from the start of the frame's first pass.
pub(crate) struct Span {
    pub(crate) name: String,
    pub(crate) queue: &'static str,
    pub(crate) start_ms: f64,
    pub(crate) end_ms: f64,
}

pub(crate) struct TimedFrame {
    /// Building, compiling, recording and submitting it.
    pub(crate) cpu_ms: f64,
    pub(crate) spans: Vec<Span>,
}

impl TimedFrame {
    pub(crate) fn length_ms(&self) -> f64 {
        self.spans.iter().map(|span| span.end_ms).fold(0.0, f64::max)
    }
}

pub(crate) fn fly(
    device: &Arc<Device>,
    open: &mut OpenScene,
    size: [u32; 2],
    count: u32,
    moves_sun: bool,
) -> Result<Vec<TimedFrame>> {
    let (output, path) = (path::output(device, size)?, Path::new(open, WARM_UP_FRAMES + count, moves_sun)?);

    let mut frames = Vec::new();
    for index in 0..WARM_UP_FRAMES + count {
        let (input, start) = (path.advance(open, index)?, Instant::now());
        open.renderer.render(&input, &output)?;
        let cpu_ms = start.elapsed().as_secs_f64() * 1e3;
        // One frame at a time, so that its CPU time holds no wait, and its passes share the GPU with no other's.
        device.wait_idle()?;
        let spans: Vec<Span> = open
            .renderer
            .executor()
            .pass_times()
            .into_iter()
            .map(|time| {
                let queue = match time.queue {
                    Queue::Graphics => "graphics",
                    Queue::Compute => "compute",
                    Queue::Transfer => "transfer",
                };
                Span { name: time.name.into_owned(), queue, start_ms: time.start_ms, end_ms: time.end_ms }
            })
            .collect();
        if spans.is_empty() {
            return Err(format!("{} gives no timestamps", device.name()).into());
        }
        if index >= WARM_UP_FRAMES {
            frames.push(TimedFrame { cpu_ms, spans });
        }
    }
    Ok(frames)
}
