//! What each frame of a flight took.

use std::sync::Arc;
use std::time::Instant;

use kajo::{FrameInput, Renderer};
use kajo_command::{OpenScene, Result};
use kajo_gpu::{Device, Image, Queue};

use crate::movers::MoverFlags;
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

/// What a frame asked of the CPU.
#[derive(Clone, Copy, Default)]
pub(crate) struct CpuUse {
    /// Building its graph, compiling that and recording it.
    pub(crate) record_ms: f64,
    /// Submitting it, and resetting an old frame's pools.
    pub(crate) submit_ms: f64,
    pub(crate) objects_made: u64,
}

pub(crate) struct TimedFrame {
    pub(crate) cpu: CpuUse,
    pub(crate) spans: Vec<Span>,
}

pub(crate) fn timed_render(renderer: &mut Renderer, input: &FrameInput, output: &Image) -> Result<CpuUse> {
    let (objects_before, start) = (renderer.executor().device().objects_made(), Instant::now());
    renderer.render(input, output)?;
    let (whole_ms, executor) = (start.elapsed().as_secs_f64() * 1e3, renderer.executor());
    let submit_ms = executor.handing_over().as_secs_f64() * 1e3;
    Ok(CpuUse {
        record_ms: whole_ms - submit_ms,
        submit_ms,
        objects_made: executor.device().objects_made() - objects_before,
    })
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
    movers: MoverFlags,
) -> Result<Vec<TimedFrame>> {
    let (output, path) =
        (path::output(device, size)?, Path::new(open, WARM_UP_FRAMES + count, moves_sun, movers)?);

    let mut frames = Vec::new();
    for index in 0..WARM_UP_FRAMES + count {
        let input = path.advance(open, index)?;
        let cpu = timed_render(&mut open.renderer, &input, &output)?;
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
            frames.push(TimedFrame { cpu, spans });
        }
    }
    Ok(frames)
}
