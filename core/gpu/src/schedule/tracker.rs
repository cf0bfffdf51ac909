//! Walks the passes in order, and derives the barriers and waits that each needs.

use ash::vk::ImageLayout as Layout;

use super::{Barrier, Step};
use crate::graph::{Mode, Use};
use crate::sync::{PerQueue, Progress, Queue, QueueAccess, Scope, State};

pub(super) struct Tracker<'a> {
    /// The first three are the queues' prologues, in the order of `Queue::ALL`.
    pub(super) steps: Vec<Step>,
    /// For each mip of each resource.
    pub(super) states: Vec<Vec<State>>,
    /// For each queue, the values of the others that it has waited for.
    pub(super) known: PerQueue<PerQueue<u64>>,
    /// For each resource, whether queues use it without owning it.
    shared: Vec<bool>,
    /// And whether more than one uses it in this frame.
    contested: &'a [bool],
    /// Each queue's steps. Their values count up from the prologue's.
    by_queue: PerQueue<Vec<usize>>,
    /// What the step being added must follow on each queue.
    needs: PerQueue<u64>,
    /// On its own queue, the last step that its barriers concern.
    barriers_follow: u64,
}

impl<'a> Tracker<'a> {
    pub(super) fn new(
        progress: &Progress,
        states: Vec<Vec<State>>,
        shared: Vec<bool>,
        contested: &'a [bool],
    ) -> Self {
        let known = progress.known;
        let steps = Queue::ALL.map(|queue| {
            Step::new(None, queue, progress.submitted[queue as usize] + 1, known[queue as usize])
        });
        Self {
            steps: steps.into(),
            states,
            known,
            shared,
            contested,
            by_queue: [0, 1, 2].map(|step| vec![step]),
            needs: [0; 3],
            barriers_follow: 0,
        }
    }

    pub(super) fn add(&mut self, pass: usize, queue: Queue, uses: &[Use]) {
        let value = self.steps[queue as usize].value + self.by_queue[queue as usize].len() as u64;
        let mut step = Step::new(Some(pass), queue, value, self.known[queue as usize]);
        (self.needs, self.barriers_follow) = ([0; 3], 0);
        for used in uses {
            let last_use = self.states[used.resource][used.mip as usize].accesses[queue as usize].value;
            let count = step.before.len();
            self.apply(&mut step, used);
            if step.before.len() > count {
                self.barriers_follow = self.barriers_follow.max(last_use);
            }
        }
        self.wait(&mut step);
        self.merge_barriers(&mut step);
        self.known[queue as usize] = step.clock;
        self.by_queue[queue as usize].push(self.steps.len());
        self.steps.push(step);
    }

    /// Passes that do not depend on each other share one barrier, and so run side by side.
    fn merge_barriers(&mut self, step: &mut Step) {
        let mut earlier = self.by_queue[step.queue as usize].iter().rev().copied();
        let Some(last) = earlier.find(|&index| !self.steps[index].before.is_empty()) else { return };
        let last = &mut self.steps[last];
        if last.clock == step.clock && self.barriers_follow < last.value {
            last.before.append(&mut step.before);
        }
    }

    /// The step of this frame that has this value.
    fn step_at(&self, queue: Queue, value: u64) -> Option<usize> {
        let place = value.checked_sub(self.steps[queue as usize].value)?;
        self.by_queue[queue as usize].get(place as usize).copied()
    }

    fn need(&mut self, queue: Queue, value: u64) {
        self.needs[queue as usize] = self.needs[queue as usize].max(value);
    }

    /// Waits for what is needed and not yet implied. The later step goes first, as it may have
    /// waited for the earlier one itself.
    fn wait(&mut self, step: &mut Step) {
        let mut needs = Queue::ALL.map(|queue| (self.step_at(queue, self.needs[queue as usize]), queue));
        needs.sort_by_key(|need| std::cmp::Reverse(need.0));
        for (signaller, queue) in needs {
            let value = self.needs[queue as usize];
            if queue == step.queue || step.clock[queue as usize] >= value {
                continue;
            }
            step.waits[queue as usize] = value;
            step.clock[queue as usize] = value;
            // Each frame ends with a signal, which serves any wait for one of its values.
            if let Some(signaller) = signaller.map(|index| &mut self.steps[index]) {
                signaller.signals = true;
                step.clock = [0, 1, 2].map(|other| step.clock[other].max(signaller.clock[other]));
            }
        }
    }

    fn apply(&mut self, step: &mut Step, used: &Use) {
        let (access_type, mut state) = (used.access_type, self.states[used.resource][used.mip as usize]);
        let shared = self.shared[used.resource];
        let other_owner = state.owner.filter(|&owner| owner != step.queue && !shared);
        let is_first_read = access_type.mode == Mode::Read && state.layout != access_type.layout;
        if shared && self.contested[used.resource] && is_first_read {
            self.transition_early(&mut state, used);
        }
        let mut barrier =
            Barrier::new(used, Scope::default(), access_type.scope, [state.layout, access_type.layout]);
        let transitions = state.layout != access_type.layout || other_owner.is_some();
        if access_type.mode == Mode::Read && !transitions {
            self.read(step, &mut state, barrier);
            self.states[used.resource][used.mip as usize] = state;
            return;
        }
        for queue in Queue::ALL {
            self.need(queue, state.accesses[queue as usize].value);
        }
        barrier.from = state.accesses[step.queue as usize].scope;
        match other_owner {
            // Contents that are dropped need no transfer: the new queue just starts using it.
            _ if transitions && access_type.mode == Mode::Write => barrier.layouts[0] = Layout::UNDEFINED,
            Some(owner) => {
                barrier.owners = Some([owner, step.queue]);
                self.release(state.accesses[owner as usize], owner, barrier);
            }
            None => {}
        }
        if transitions && barrier.from.stages.is_empty() {
            // A transition follows an earlier semaphore wait only if it names some source stage.
            barrier.from = access_type.scope.execution();
        }
        if !barrier.from.stages.is_empty() {
            step.before.push(barrier);
        }
        let (scope, visible) = match access_type.mode {
            Mode::Read => (access_type.scope.execution(), access_type.scope),
            _ => (access_type.scope, Scope::default()),
        };
        self.states[used.resource][used.mip as usize] =
            State::written(step.queue, QueueAccess { value: step.value, scope }, access_type.layout, visible);
    }

    fn read(&mut self, step: &mut Step, state: &mut State, barrier: Barrier) {
        match state.write {
            Some((queue, write)) if queue != step.queue => self.need(queue, write.value),
            Some((_, write)) if !state.visible.covers(barrier.to) => {
                // The union is repeated, so that every stage in it sees every access in it.
                state.visible = state.visible.union(barrier.to);
                step.before.push(Barrier { from: write.scope, to: state.visible, ..barrier });
            }
            _ => {}
        }
        state.accesses[step.queue as usize]
            .merge(QueueAccess { value: step.value, scope: barrier.to.execution() });
        state.owner = Some(step.queue);
    }

    /// The old owner lets go straight after its last use. If that was in an earlier frame, which is
    /// already submitted, it does so in its prologue.
    fn release(&mut self, last_use: QueueAccess, owner: Queue, acquire: Barrier) {
        let index = self.step_at(owner, last_use.value).unwrap_or(owner as usize);
        self.steps[index].after.push(Barrier { from: last_use.scope, to: Scope::default(), ..acquire });
        self.need(owner, self.steps[index].value);
    }

    /// Changes the layout straight after the write instead of before the first read. Otherwise a
    /// reader on another queue would have to wait for that first reader.
    fn transition_early(&mut self, state: &mut State, used: &Use) {
        let Some((queue, write)) = state.write else { return };
        let unread = Queue::ALL.iter().all(|&other| {
            state.accesses[other as usize].value == if other == queue { write.value } else { 0 }
        });
        if let Some(index) = self.step_at(queue, write.value).filter(|_| unread) {
            let done = QueueAccess { scope: write.scope.execution(), ..write };
            self.steps[index].after.push(Barrier::new(
                used,
                write.scope,
                done.scope,
                [state.layout, used.access_type.layout],
            ));
            *state = State::written(queue, done, used.access_type.layout, Scope::default());
        }
    }
}
