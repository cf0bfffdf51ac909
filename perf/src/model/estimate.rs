//! An estimate of a frame's time: its bounds, with materials' textures, the rasterizer, barriers and both queues.

use std::collections::BTreeMap;

use kajo_gpu::PlannedPass;
use serde::Serialize;

use super::cost::PassCost;
use super::groups::group_of;
use super::profile::Profile;
use super::timeline::{Work, play};

/// Assumed, not measured: the GPU drains and fills again, and a queue wakes on a semaphore.
const BARRIER_MS: f64 = 0.005;
const WAIT_MS: f64 = 0.02;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Estimate {
    texture_bytes: f64,
    triangles: f64,
    passes: usize,
    submits: usize,
    barriers: u32,
    /// Each group's passes, with the GPU to themselves.
    pub(crate) groups_ms: BTreeMap<String, f64>,
    /// The longest chain of passes and waits, as if the queues took nothing from each other.
    critical_path_ms: f64,
    /// With the queues sharing the GPU's units, as is the next.
    pub(crate) frame_ms: f64,
    graphics_idle_ms: f64,
}

impl Estimate {
    pub(crate) fn new(costs: &[PassCost], plan: &[PlannedPass], profile: &Profile) -> Self {
        let work_of = |pass: &PlannedPass| {
            let namesakes = plan.iter().filter(|other| other.name == pass.name).count() as f64;
            let units_ms = costs.iter().find(|cost| cost.name == pass.name).map_or([0.0; 4], |cost| {
                let bus_ms = profile.bus_ms(cost.bytes + cost.texture_bytes);
                [cost.bounds.alu_ms, cost.bounds.memory_issue_ms, bus_ms, cost.rasterizer_ms]
            });
            let waits = f64::from(u8::from(!pass.waits.is_empty()));
            let stall_ms = f64::from(pass.barriers) * BARRIER_MS + waits * WAIT_MS;
            Work { units_ms: units_ms.map(|ms| ms / namesakes), stall_ms }
        };
        let (work, mut groups_ms) = (Vec::from_iter(plan.iter().map(work_of)), BTreeMap::new());
        for (pass, work) in plan.iter().zip(&work) {
            *groups_ms.entry(group_of(&pass.name).into()).or_default() += work.alone_ms();
        }
        let contended = play(plan, &work, true);
        Self {
            texture_bytes: costs.iter().map(|cost| cost.texture_bytes).sum(),
            triangles: costs.iter().map(|cost| cost.triangles).sum(),
            passes: plan.len(),
            submits: plan.last().map_or(0, |last| last.submit + 1),
            barriers: plan.iter().map(|pass| pass.barriers).sum(),
            groups_ms,
            critical_path_ms: play(plan, &work, false).frame_ms,
            frame_ms: contended.frame_ms,
            graphics_idle_ms: contended.graphics_idle_ms,
        }
    }

    pub(crate) fn lines(&self) -> [String; 3] {
        let Self { passes, submits, barriers, critical_path_ms, frame_ms, graphics_idle_ms, .. } = self;
        let [megabytes, millions] = [self.texture_bytes, self.triangles].map(|count| count / 1e6);
        let serial_ms: f64 = self.groups_ms.values().sum();
        [
            format!("  {megabytes:.1} MB of materials' textures, {millions:.2} million triangles"),
            format!("  {passes} passes, {submits} submits, {barriers} barriers"),
            format!(
                "  on one queue {serial_ms:.2}, on two {frame_ms:.2} (graphics idles for {graphics_idle_ms:.2}), \
                 critical path {critical_path_ms:.2}"
            ),
        ]
    }
}
