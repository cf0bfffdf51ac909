//! What frames found out. The device's part is read once its frame is done, so nothing waits for it.

use std::collections::VecDeque;

use glam::Vec3;
use kajo_gpu::{Executor, Readback};
use kajo_scene::{ev100_from_nits, exposure_scale, luminance};

use crate::Error;

/// What the lights of recent frames cost, and what had to be left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameReport {
    /// The lamps' and close-ups' shadow maps that the last frame drew. A still scene draws none.
    pub lamp_maps_drawn: u32,
    /// The lamps in view that want a shadow, and for which the last frame had no room.
    pub unshadowed_lamps: u32,
    /// The memory of all shadow maps.
    pub shadow_bytes: u64,
    /// The cells that more than [`crate::LightingSettings::lamps_per_cell`] reached, and that sampled their
    /// dimmest. This and the rest are of the newest frame that is known to be done.
    pub overfull_cells: u32,
    /// The most lamps that reached one of those.
    pub most_lamps_in_a_cell: u32,
    /// The light at [`crate::FrameInput::spot_meter_uv`], if that was set.
    pub spot: Option<SpotReading>,
    /// Whether the last frame worked on live GI or on reflection probes. A host that draws only after a change
    /// should go on until this is false.
    pub is_light_settling: bool,
    /// The instances that the camera drew, after culling, in the newest frame that is known to be done.
    pub drawn_instances: u32,
    /// The lamps that the last frame left out, as more than 65,536 reached its views.
    pub dropped_lamps: u32,
}

/// The light at one point of the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpotReading {
    /// Luminance in cd/m².
    pub nits: f32,
    /// The same, as a light meter reads it.
    pub ev100: f32,
    /// Linear RGB in cd/m².
    pub rgb_nits: Vec3,
    /// The EV100 that the picture was shown at, compensation included.
    pub camera_ev100: f32,
}

/// What one frame reads back.
#[derive(Default)]
pub(crate) struct Pending {
    pub(crate) overflow: Option<Readback>,
    pub(crate) spot: Option<Readback>,
    pub(crate) drawn: DrawnCount,
}

#[derive(Default)]
pub(crate) enum DrawnCount {
    #[default]
    Nothing,
    Known(u32),
    OnDevice(Readback),
}

pub(crate) struct Reports {
    pub(crate) newest: FrameReport,
    /// Of the frame that is being recorded.
    pub(crate) recording: Pending,
    frames_in_flight: usize,
    pending: VecDeque<Pending>,
}

impl Reports {
    pub(crate) fn new(frames_in_flight: u32) -> Self {
        Self {
            newest: FrameReport::default(),
            recording: Pending::default(),
            frames_in_flight: frames_in_flight as usize,
            pending: VecDeque::new(),
        }
    }

    /// For when the view that was being recorded has been submitted. A frame reports its first, and the last spot.
    pub(crate) fn end_view(&mut self, is_first: bool) {
        let recorded = std::mem::take(&mut self.recording);
        match self.pending.back_mut().filter(|_| !is_first) {
            Some(first) => first.spot = recorded.spot.or(first.spot.take()),
            None => self.pending.push_back(recorded),
        }
    }

    /// For when a frame has begun, and those too old to be in flight are done.
    pub(crate) fn collect_old(&mut self, executor: &Executor) -> Result<(), Error> {
        self.collect(executor, self.frames_in_flight - 1)
    }

    /// Reads all but the newest `running` frames.
    pub(crate) fn collect(&mut self, executor: &Executor, running: usize) -> Result<(), Error> {
        let Some(Pending { overflow, spot, drawn }) =
            self.pending.drain(..self.pending.len().saturating_sub(running)).next_back()
        else {
            return Ok(());
        };
        let read =
            |readback: Option<Readback>| readback.map(|readback| executor.wait_for(readback)).transpose();
        let counts: [u32; 2] = read(overflow)?.map_or([0; 2], |bytes| bytemuck::pod_read_unaligned(&bytes));
        [self.newest.overfull_cells, self.newest.most_lamps_in_a_cell] = counts;
        self.newest.drawn_instances = match drawn {
            DrawnCount::Nothing => 0,
            DrawnCount::Known(count) => count,
            DrawnCount::OnDevice(readback) => bytemuck::pod_read_unaligned(&executor.wait_for(readback)?),
        };
        self.newest.spot = read(spot)?.map(|bytes| {
            let [red, green, blue, scale]: [f32; 4] = bytemuck::pod_read_unaligned(&bytes);
            let rgb_nits = Vec3::new(red, green, blue);
            let nits = luminance(rgb_nits);
            SpotReading {
                nits,
                ev100: ev100_from_nits(nits),
                rgb_nits,
                camera_ev100: (exposure_scale(0.0) / scale).log2(),
            }
        });
        Ok(())
    }
}
