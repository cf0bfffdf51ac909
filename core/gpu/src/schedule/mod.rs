//! Compiling a graph: culling, barriers, waits, ownership, aliasing and batches. Nothing here
//! touches a device.
//!
//! Each pass gets the next value on its queue's timeline. The passes are walked twice. The first
//! walk finds the order that their data alone demands. Memory is then aliased, and images are given
//! to one queue at a time, only where that order allows it for free. The second walk adds the rest.

mod alias;
mod dot;
#[cfg(test)]
mod tests;
mod tracker;

use ash::vk;

use crate::error::Result;
use crate::graph::{Graph, Mode, Source, Use, check_reads, live_passes};
use crate::resource::{ImageSpec, Shape};
use crate::sync::{PerQueue, Progress, Queue, Scope, State};
use alias::{AllocationRequest, Lifetime};
pub(crate) use alias::{Footprint, HeapKind, Placement};
use tracker::Tracker;

/// What a graph is compiled against.
pub(crate) struct CompileInput<'a> {
    /// The queue that really runs each authored queue's passes.
    pub(crate) queues: PerQueue<Queue>,
    pub(crate) aliasing: bool,
    pub(crate) progress: Progress,
    pub(crate) footprints: &'a [Footprint],
    /// For each resource, the state of each mip.
    pub(crate) states: Vec<Vec<State>>,
    /// For each resource, whether queues use it without owning it. True for transients.
    pub(crate) shared: Vec<bool>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Barrier {
    pub(crate) resource: usize,
    pub(crate) mip: u32,
    pub(crate) from: Scope,
    pub(crate) to: Scope,
    /// Old and new.
    pub(crate) layouts: [vk::ImageLayout; 2],
    /// Old and new, in both halves of an ownership transfer.
    pub(crate) owners: Option<[Queue; 2]>,
}

/// A pass with its synchronization, or a queue's prologue, which only releases images.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) pass: Option<usize>,
    pub(crate) queue: Queue,
    pub(crate) value: u64,
    /// The value to wait for on each other queue, or 0.
    pub(crate) waits: PerQueue<u64>,
    pub(crate) before: Vec<Barrier>,
    pub(crate) after: Vec<Barrier>,
    /// Whether another queue waits for it.
    signals: bool,
    /// The values on the other queues that are done before it starts.
    clock: PerQueue<u64>,
}

/// What a transient resource is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ResourceSpec {
    Image(ImageSpec),
    Buffer(u64),
}

#[derive(Clone, Debug)]
pub(crate) struct Transient {
    pub(crate) resource: usize,
    pub(crate) spec: ResourceSpec,
    pub(crate) placement: Placement,
    pub(crate) alignment: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// One command buffer each, on one queue. Only its first step waits, and it signals its last step's
    /// value. In this order every signal is submitted before its wait.
    pub(crate) batches: Vec<Vec<Step>>,
    pub(crate) transients: Vec<Transient>,
    /// The rest is what the frame leaves behind.
    pub(crate) states: Vec<Vec<State>>,
    pub(crate) footprints: Vec<Footprint>,
    pub(crate) progress: Progress,
}

impl Barrier {
    fn new(used: &Use, from: Scope, to: Scope, layouts: [vk::ImageLayout; 2]) -> Self {
        Self { resource: used.resource, mip: used.mip, from, to, layouts, owners: None }
    }
}

impl Step {
    fn new(pass: Option<usize>, queue: Queue, value: u64, clock: PerQueue<u64>) -> Self {
        Self {
            pass,
            queue,
            value,
            waits: [0; 3],
            before: Vec::new(),
            after: Vec::new(),
            signals: false,
            clock,
        }
    }

    fn precedes(&self, other: &Self) -> bool {
        if self.queue == other.queue {
            self.value < other.value
        } else {
            self.value <= other.clock[self.queue as usize]
        }
    }
}

/// `measure` gives the memory that a transient, known by its name, needs.
pub(crate) fn compile(
    graph: &Graph,
    input: CompileInput,
    mut measure: impl FnMut(&str, ResourceSpec) -> Result<vk::MemoryRequirements>,
) -> Result<Schedule> {
    check_reads(graph)?;
    let CompileInput { queues, aliasing, mut progress, footprints, states, mut shared } = input;
    let live = live_passes(graph);
    let contested = contested(graph, &live, queues);
    let mut tracker = Tracker::new(&progress, states.clone(), shared.clone(), &contested);
    for &index in &live {
        let pass = &graph.passes[index];
        tracker.add(index, queues[pass.queue as usize], &pass.uses);
    }

    let surveys = survey(graph, &tracker.steps);
    let mut requests = Vec::new();
    for Survey { resource, spec, lifetime } in &surveys {
        let needs = measure(&graph.resources[*resource].name, *spec)?;
        requests.push(AllocationRequest {
            lifetime: *lifetime,
            is_image: matches!(spec, ResourceSpec::Image(_)),
            needs,
        });
        shared[*resource] = !matches!(spec, ResourceSpec::Image(ImageSpec { shared: false, .. }));
    }
    let placed = surveys.iter().zip(&requests).zip(alias::place(&requests, &tracker.steps, aliasing));
    let transients = Vec::from_iter(placed.map(|((survey, request), placement)| Transient {
        resource: survey.resource,
        spec: survey.spec,
        placement,
        alignment: request.needs.alignment,
    }));

    let mut tracker = Tracker::new(&progress, states, shared, &contested);
    let mut arrived = 0;
    for &index in &live {
        let pass = &graph.passes[index];
        // Transients are listed in the order of their first uses.
        while transients
            .get(arrived)
            .is_some_and(|next| pass.uses.iter().any(|used| used.resource == next.resource))
        {
            inherit_memory(&transients[arrived], &transients[..arrived], footprints, &mut tracker.states);
            arrived += 1;
        }
        tracker.add(index, queues[pass.queue as usize], &pass.uses);
        if pass.signals && queues[Queue::Compute as usize] != Queue::Graphics {
            tracker.steps.last_mut().into_iter().for_each(|step| step.signals = true);
        }
    }

    let Tracker { steps, states, known, .. } = tracker;
    let footprints = transients
        .iter()
        .map(|left| Footprint::new(left.placement.clone(), &states[left.resource]))
        .collect();
    let batches = by_queue(batches(steps, progress.submitted));
    for step in batches.iter().flatten() {
        progress.submitted[step.queue as usize] = step.value;
    }
    Ok(Schedule { batches, transients, states, footprints, progress: Progress { known, ..progress } })
}

/// For each resource, whether more than one queue uses it in this frame.
fn contested(graph: &Graph, live: &[usize], queues: PerQueue<Queue>) -> Vec<bool> {
    let mut users = vec![0_u8; graph.resources.len()];
    for pass in live.iter().map(|&index| &graph.passes[index]) {
        pass.uses.iter().for_each(|used| users[used.resource] |= 1 << queues[pass.queue as usize] as u8);
    }
    users.into_iter().map(|bits| bits.count_ones() > 1).collect()
}

struct Survey {
    resource: usize,
    spec: ResourceSpec,
    lifetime: Lifetime,
}

/// How each transient is used, in the order of their first uses.
fn survey(graph: &Graph, steps: &[Step]) -> Vec<Survey> {
    let mut found: Vec<Survey> = Vec::new();
    let mut last_steps = rustc_hash::FxHashMap::default();
    for (index, step) in steps.iter().enumerate() {
        let uses = step.pass.iter().flat_map(|&pass| &graph.passes[pass].uses);
        for used in uses.filter(|used| matches!(graph.resources[used.resource].source, Source::Transient)) {
            let place =
                found.iter().position(|survey| survey.resource == used.resource).unwrap_or_else(|| {
                    let spec = match graph.resources[used.resource].shape {
                        Shape::Image(desc) => {
                            ResourceSpec::Image(ImageSpec { desc, usage: Default::default(), shared: false })
                        }
                        Shape::Buffer(size_bytes) => ResourceSpec::Buffer(size_bytes),
                    };
                    found.push(Survey { resource: used.resource, spec, lifetime: Lifetime::default() });
                    found.len() - 1
                });
            found[place].lifetime.extend(step.queue, index);
            if let ResourceSpec::Image(spec) = &mut found[place].spec {
                spec.usage |= used.access_type.usage;
                // Two queues may read it side by side. Passing it between them would make one wait.
                let last = last_steps.insert((used.resource, used.mip), step);
                spec.shared |=
                    used.access_type.mode == Mode::Read && last.is_some_and(|last| !last.precedes(step));
            }
        }
    }
    found
}

/// A transient's first write must follow whatever last used its memory, in this frame or before.
fn inherit_memory(
    transient: &Transient,
    earlier: &[Transient],
    footprints: &[Footprint],
    states: &mut [Vec<State>],
) {
    let mut state = State::default();
    for other in earlier.iter().filter(|other| other.placement.overlaps(&transient.placement)) {
        states[other.resource].iter().for_each(|mip| alias::merge(&mut state.accesses, &mip.accesses));
    }
    for footprint in footprints.iter().filter(|footprint| footprint.placement.overlaps(&transient.placement))
    {
        alias::merge(&mut state.accesses, &footprint.accesses);
    }
    states[transient.resource].fill(state);
}

/// A batch ends at a signal and starts at a wait, so that a queue does all the work that it can
/// before it waits, and signals as soon as it can.
/// A wait for a frame that is `submitted` already is not worth a batch, so the open one starts with it.
fn batches(steps: Vec<Step>, submitted: PerQueue<u64>) -> Vec<Vec<Step>> {
    let (mut batches, mut open) = (Vec::<Vec<Step>>::new(), PerQueue::<Option<usize>>::default());
    for mut step in steps.into_iter().filter(|step| step.pass.is_some() || !step.after.is_empty()) {
        let open = &mut open[step.queue as usize];
        if let Some(batch) =
            open.filter(|_| step.waits.iter().zip(submitted).all(|(&wait, last)| wait <= last))
        {
            let (first, waits) = (&mut batches[batch][0], std::mem::take(&mut step.waits));
            first.waits = [0, 1, 2].map(|queue| first.waits[queue].max(waits[queue]));
        }
        let batch = open.filter(|_| step.waits == [0; 3]).unwrap_or_else(|| {
            batches.push(Vec::new());
            batches.len() - 1
        });
        *open = (!step.signals).then_some(batch);
        batches[batch].push(step);
    }
    batches
}

/// Keeps to one queue for as long as what it waits for has been submitted, as a run of its batches takes one call.
fn by_queue(mut left: Vec<Vec<Step>>) -> Vec<Vec<Step>> {
    let mut ordered = Vec::<Vec<Step>>::with_capacity(left.len());
    while !left.is_empty() {
        let queue = ordered.last().map(|last| last[0].queue);
        let is_ready = |&next: &usize| {
            left[..next]
                .iter()
                .all(|earlier| left[next][0].waits[earlier[0].queue as usize] < earlier[0].value)
        };
        let next = left.iter().position(|batch| Some(batch[0].queue) == queue).filter(is_ready);
        ordered.push(left.remove(next.unwrap_or(0)));
    }
    ordered
}
