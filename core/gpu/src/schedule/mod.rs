//! Compiling a graph: culling, barriers, waits, ownership, aliasing and batches. Nothing here
//! touches a device.
//!
//! Each pass gets the next value on its queue's timeline. The passes are walked twice. The first
//! walk finds the order that their data alone demands. Memory is then aliased, and images are given
//! to one queue at a time, only where that order allows it for free. The second walk adds the rest.

mod alias;
mod cull;
mod dot;
mod state;
#[cfg(test)]
mod tests;
mod tracker;

use ash::vk;

use crate::Queue;
use crate::device::PerQueue;
use crate::error::Result;
use crate::graph::{Graph, Mode, Shape, Source, Use};
use crate::image_desc::ImageRecipe;
pub(crate) use alias::{Footprint, HeapKind, Placement};
use alias::{Lifetime, Tenant};
pub(crate) use cull::live_passes;
pub(crate) use state::{Progress, Scope, State};
use tracker::Tracker;

/// What a graph is compiled against.
pub(crate) struct Situation<'a> {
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
pub(crate) enum Recipe {
    Image(ImageRecipe),
    Buffer(u64),
}

#[derive(Clone, Debug)]
pub(crate) struct Transient {
    pub(crate) resource: usize,
    pub(crate) recipe: Recipe,
    pub(crate) placement: Placement,
    pub(crate) alignment: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// One submission each, on one queue. Only its first step waits, and it signals its last step's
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
    situation: Situation,
    mut measure: impl FnMut(&str, Recipe) -> Result<vk::MemoryRequirements>,
) -> Result<Schedule> {
    cull::check_reads(graph)?;
    let Situation { queues, aliasing, mut progress, footprints, states, mut shared } = situation;
    let live = live_passes(graph);
    let mut tracker = Tracker::new(&progress, states.clone(), shared.clone());
    for &index in &live {
        let pass = &graph.passes[index];
        tracker.add(index, queues[pass.queue as usize], &pass.uses);
    }

    let surveys = survey(graph, &tracker.steps);
    let mut tenants = Vec::new();
    for Survey { resource, recipe, lifetime } in &surveys {
        let needs = measure(&graph.resources[*resource].name, *recipe)?;
        tenants.push(Tenant { lifetime: *lifetime, is_image: matches!(recipe, Recipe::Image(_)), needs });
        shared[*resource] = !matches!(recipe, Recipe::Image(ImageRecipe { shared: false, .. }));
    }
    let placed = surveys.iter().zip(&tenants).zip(alias::place(&tenants, &tracker.steps, aliasing));
    let transients = Vec::from_iter(placed.map(|((survey, tenant), placement)| Transient {
        resource: survey.resource,
        recipe: survey.recipe,
        placement,
        alignment: tenant.needs.alignment,
    }));

    let mut tracker = Tracker::new(&progress, states, shared);
    let mut arrived = 0;
    for &index in &live {
        let pass = &graph.passes[index];
        // Transients are listed in the order of their first uses.
        while transients
            .get(arrived)
            .is_some_and(|next| pass.uses.iter().any(|used| used.resource == next.resource))
        {
            move_in(&transients[arrived], &transients[..arrived], footprints, &mut tracker.states);
            arrived += 1;
        }
        tracker.add(index, queues[pass.queue as usize], &pass.uses);
    }

    let Tracker { steps, states, known, .. } = tracker;
    let footprints = transients
        .iter()
        .map(|left| Footprint::new(left.placement.clone(), &states[left.resource]))
        .collect();
    let batches = batches(steps);
    for step in batches.iter().flatten() {
        progress.submitted[step.queue as usize] = step.value;
    }
    Ok(Schedule { batches, transients, states, footprints, progress: Progress { known, ..progress } })
}

struct Survey {
    resource: usize,
    recipe: Recipe,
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
                    let recipe = match graph.resources[used.resource].shape {
                        Shape::Image(desc) => {
                            Recipe::Image(ImageRecipe { desc, usage: Default::default(), shared: false })
                        }
                        Shape::Buffer(size_bytes) => Recipe::Buffer(size_bytes),
                    };
                    found.push(Survey { resource: used.resource, recipe, lifetime: Lifetime::default() });
                    found.len() - 1
                });
            found[place].lifetime.extend(step.queue, index);
            if let Recipe::Image(recipe) = &mut found[place].recipe {
                recipe.usage |= used.how.usage;
                // Two queues may read it side by side. Passing it between them would make one wait.
                let last = last_steps.insert((used.resource, used.mip), step);
                recipe.shared |= used.how.mode == Mode::Read && last.is_some_and(|last| !last.precedes(step));
            }
        }
    }
    found
}

/// A transient's first write must follow whatever last used its memory, in this frame or before.
fn move_in(tenant: &Transient, earlier: &[Transient], footprints: &[Footprint], states: &mut [Vec<State>]) {
    let mut state = State::default();
    for other in earlier.iter().filter(|other| other.placement.overlaps(&tenant.placement)) {
        states[other.resource].iter().for_each(|mip| alias::merge(&mut state.touches, &mip.touches));
    }
    for footprint in footprints.iter().filter(|footprint| footprint.placement.overlaps(&tenant.placement)) {
        alias::merge(&mut state.touches, &footprint.touches);
    }
    states[tenant.resource].fill(state);
}

/// A batch ends at a signal and starts at a wait, so that a queue does all the work that it can
/// before it waits, and signals as soon as it can.
fn batches(steps: Vec<Step>) -> Vec<Vec<Step>> {
    let (mut batches, mut open) = (Vec::<Vec<Step>>::new(), PerQueue::<Option<usize>>::default());
    for step in steps.into_iter().filter(|step| step.pass.is_some() || !step.after.is_empty()) {
        let open = &mut open[step.queue as usize];
        let batch = open.filter(|_| step.waits == [0; 3]).unwrap_or_else(|| {
            batches.push(Vec::new());
            batches.len() - 1
        });
        *open = (!step.signals).then_some(batch);
        batches[batch].push(step);
    }
    batches
}
