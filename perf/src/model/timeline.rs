//! Playing a frame's passes on its queues, frame after frame, with the waits that its schedule has.

use kajo_gpu::{PlannedPass, Queue};

/// The first frames have no earlier one to run beside.
const FRAMES: usize = 4;

/// What a pass needs of the shader cores, the texture units, the bus and the rasterizer.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub(super) units_ms: [f64; 4],
    /// The time for which it uses none of them.
    pub(super) stall_ms: f64,
}

impl Work {
    /// With the GPU to itself.
    pub(super) fn alone_ms(self) -> f64 {
        self.units_ms.into_iter().fold(0.0, f64::max) + self.stall_ms
    }
}

/// One steady frame.
pub(super) struct Played {
    pub(super) frame_ms: f64,
    pub(super) graphics_idle_ms: f64,
}

/// Passes are numbered through all the frames. With `is_contended`, those that run side by side slow down alike until no
/// unit has more than it can do.
pub(super) fn play(plan: &[PlannedPass], work: &[Work], is_contended: bool) -> Played {
    let count = plan.len();
    let mut left_ms = Vec::from_iter((0..FRAMES * count).map(|number| work[number % count].alone_ms()));
    let mut is_done = vec![false; left_ms.len()];
    let (mut now, mut at_ends) = ([0.0; 2], Vec::new());
    while at_ends.len() < FRAMES && count > 0 {
        let next_on = |queue| {
            (0..is_done.len()).find(|&number| !is_done[number] && plan[number % count].queue == queue)
        };
        let is_ready = |&number: &usize| {
            let (pass, first) = (&plan[number % count], number - number % count);
            pass.waits.iter().all(|place| is_done[first + place])
                && (first == 0 || pass.earlier_waits.iter().all(|place| is_done[first - count + place]))
        };
        let queues = [Queue::Graphics, Queue::Compute, Queue::Transfer];
        let running = Vec::from_iter(queues.into_iter().filter_map(next_on).filter(is_ready));
        let load = |unit: usize| -> f64 {
            let works = running.iter().map(|number| work[number % count]);
            works.map(|work| work.units_ms[unit] / work.alone_ms().max(1e-12)).sum()
        };
        let slowdown = if is_contended { (0..4).map(load).fold(1.0, f64::max) } else { 1.0 };
        let Some(step_ms) = running.iter().map(|&number| left_ms[number]).reduce(f64::min) else { break };
        now[0] += step_ms * slowdown;
        if running.iter().all(|number| plan[number % count].queue != Queue::Graphics) {
            now[1] += step_ms * slowdown;
        }
        for number in running {
            left_ms[number] -= step_ms;
            is_done[number] = left_ms[number] <= 0.0;
        }
        let finished = is_done.iter().take_while(|&&is_done| is_done).count() / count;
        at_ends.resize(finished, now);
    }
    // The last frame has no later one beside it.
    let [frame_ms, graphics_idle_ms] = match at_ends[..] {
        [_, before, after, _] => [0, 1].map(|part| after[part] - before[part]),
        _ => [0.0; 2],
    };
    Played { frame_ms, graphics_idle_ms }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_overlap_only_as_far_as_they_need_different_units() {
        let pass = |queue, waits: &[usize], earlier_waits: &[usize]| PlannedPass {
            name: String::new(),
            queue,
            submit: 0,
            barriers: 0,
            waits: waits.into(),
            earlier_waits: earlier_waits.into(),
        };
        // The second and the third run side by side, between the others.
        let plan = [
            pass(Queue::Graphics, &[], &[]),
            pass(Queue::Compute, &[0], &[]),
            pass(Queue::Graphics, &[], &[]),
            pass(Queue::Graphics, &[1], &[]),
        ];
        let using = |unit: usize, ms| Work {
            units_ms: [0, 1, 2, 3].map(|own| if own == unit { ms } else { 0.0 }),
            stall_ms: 0.0,
        };
        let played = |unit, is_contended| {
            let Played { frame_ms, graphics_idle_ms } =
                play(&plan, &[using(0, 1.0), using(0, 3.0), using(unit, 2.0), using(0, 1.0)], is_contended);
            [frame_ms, graphics_idle_ms]
        };
        assert_eq!(played(2, true), [5.0, 1.0]);
        assert_eq!(played(0, true), [7.0, 1.0]);
        assert_eq!(played(0, false), [5.0, 1.0]);

        // Work that waits only for the start of the frame before hides behind the rest of that.
        let plan = [
            pass(Queue::Compute, &[], &[1]),
            pass(Queue::Graphics, &[0], &[]),
            pass(Queue::Graphics, &[], &[]),
        ];
        assert_eq!(play(&plan, &[using(0, 1.0), using(0, 2.0), using(2, 4.0)], true).frame_ms, 6.0);
    }
}
