//! The fixed path, and what each of its frames took.

use std::f32::consts::TAU;
use std::sync::Arc;
use std::time::Instant;

use glam::{Quat, Vec3};
use kajo::FrameInput;
use kajo_bake::RayCaster;
use kajo_command::{OpenScene, Result};
use kajo_gpu::{Device, Image, ImageDesc, Queue, vk};

/// Untimed frames, in which pipelines are made and histories fill.
const WARM_UP_FRAMES: u32 = 4;
const LONGEST_FLIGHT_M: f32 = 6.0;
const SWAY_RAD: f32 = 0.35;
const SUN_RAD_PER_FRAME: f32 = 0.002;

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

/// The camera goes halfway to what it faces, and looks to each side once on the way.
pub(crate) fn fly(
    device: &Arc<Device>,
    open: &mut OpenScene,
    size: [u32; 2],
    count: u32,
    moves_sun: bool,
) -> Result<Vec<TimedFrame>> {
    let output = Image::new(device, "output", ImageDesc::new(vk::Format::R8G8B8A8_UNORM, size))?;
    let forward = open.camera.rotation * Vec3::NEG_Z;
    let obstacle = RayCaster::new(&open.scene)?.cast(open.camera.position, forward);
    let length_m = obstacle.map_or(LONGEST_FLIGHT_M, |hit| (0.5 * hit.distance_m).min(LONGEST_FLIGHT_M));

    let mut frames = Vec::new();
    for index in 0..WARM_UP_FRAMES + count {
        let along = index as f32 / (WARM_UP_FRAMES + count) as f32;
        let mut camera = open.camera.clone();
        camera.position += forward * length_m * along;
        camera.rotation = Quat::from_rotation_y(SWAY_RAD * (TAU * along).sin()) * camera.rotation;
        if moves_sun {
            open.sun.direction = (Quat::from_rotation_y(SUN_RAD_PER_FRAME) * open.sun.direction).normalize();
            open.renderer.world().set_sun(open.sun)?;
        }
        let (input, start) = (FrameInput::new(camera), Instant::now());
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
