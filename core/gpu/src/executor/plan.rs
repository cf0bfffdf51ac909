//! How a frame would be scheduled on a device with three queues, for tools and tests. It is no part of Kajo's API.

use ash::vk;

use super::{Executor, is_shared};
use crate::error::Result;
use crate::resource::Object;
use crate::schedule::{CompileInput, Schedule, Step, compile};
use crate::sync::{Progress, Queue, State};

/// One pass of a steady run of equal frames.
#[derive(Clone, Debug)]
pub struct PlannedPass {
    /// As it was added.
    pub name: String,
    /// The one that it was written for.
    pub queue: Queue,
    /// The place, among the frame's, of the call that submits it.
    pub submit: usize,
    /// The pipeline barrier commands before and after it.
    pub barriers: u32,
    /// The places of the passes on other queues that it waits for.
    pub waits: Vec<usize>,
    /// The same for the passes of the frame before.
    pub earlier_waits: Vec<usize>,
}

/// One pass's use of an image that outlasts the frame.
#[derive(Clone, Debug)]
pub struct LastingUse {
    /// The image's.
    pub name: String,
    /// The flags that it was made with.
    pub made_for: vk::ImageUsageFlags,
    /// Those that the pass needs.
    pub used_as: vk::ImageUsageFlags,
}

impl Executor {
    /// All those of the newest frame.
    #[doc(hidden)]
    pub fn lasting_uses(&self) -> Result<Vec<LastingUse>> {
        let mut uses = Vec::new();
        let Some((graph, _)) = self.newest() else { return Ok(uses) };
        for used in graph.passes.iter().flat_map(|pass| &pass.uses) {
            if let Some(Object::Image(image)) = self.persistent_object(&graph.resources[used.resource])? {
                let (name, made_for) = (image.0.name.clone(), image.0.spec.usage);
                uses.push(LastingUse { name, made_for, used_as: used.access_type.usage });
            }
        }
        Ok(uses)
    }

    /// The newest frame's passes, in the order of submission.
    #[doc(hidden)]
    pub fn plan(&mut self) -> Result<Vec<PlannedPass>> {
        let Some((graph, _)) = self.frames.iter().rev().find_map(|frame| frame.work.as_ref()) else {
            return Ok(Vec::new());
        };
        let shared = graph.resources.iter().map(|resource| Ok(is_shared(&self.persistent_object(resource)?)));
        let shared: Vec<bool> = shared.collect::<Result<_>>()?;
        let fresh = Vec::from_iter(
            graph.resources.iter().map(|resource| vec![State::default(); resource.shape.mips() as usize]),
        );
        let mut after = |before: Option<&Schedule>| {
            let mut states = before.map_or(&fresh, |before| &before.states).clone();
            for (older, newer) in graph.history_pairs() {
                states.swap(older, newer);
            }
            for transient in before.iter().flat_map(|before| &before.transients) {
                states[transient.resource].clone_from(&fresh[transient.resource]);
            }
            let input = CompileInput {
                queues: Queue::ALL,
                aliasing: self.options.aliasing,
                progress: before.map_or(Progress::default(), |before| before.progress),
                footprints: before.map_or(&[][..], |before| &before.footprints),
                states,
                shared: shared.clone(),
            };
            compile(graph, input, |name, spec| self.heaps.measure(&self.device, name, spec))
        };
        let first = after(None)?;
        let earlier = after(Some(&first))?;
        let steady = after(Some(&earlier))?;
        let call_of =
            |batch: usize| steady.batches[..=batch].chunk_by(|a, b| a[0].queue == b[0].queue).count() - 1;
        let planned = passes_of(&steady).map(|(batch, pass, step)| PlannedPass {
            name: graph.passes[pass].name.to_string(),
            queue: step.queue,
            submit: call_of(batch),
            barriers: u32::from(!step.before.is_empty()) + u32::from(!step.after.is_empty()),
            waits: awaited(step, &steady),
            earlier_waits: awaited(step, &earlier),
        });
        Ok(planned.collect())
    }
}

/// Each with its batch's place, and its own in the graph.
fn passes_of(schedule: &Schedule) -> impl Iterator<Item = (usize, usize, &Step)> {
    let batches = schedule.batches.iter().enumerate();
    batches.flat_map(|(batch, steps)| steps.iter().filter_map(move |step| Some((batch, step.pass?, step))))
}

/// The passes of `schedule` whose signals serve a step's waits. Only the end of a batch signals.
fn awaited(step: &Step, schedule: &Schedule) -> Vec<usize> {
    let holds = |batch: &[Step]| {
        (batch[0].value..=batch[batch.len() - 1].value).contains(&step.waits[batch[0].queue as usize])
    };
    let batches = schedule.batches.iter().enumerate().filter(|(_, batch)| holds(batch));
    let last_of = |batch| passes_of(schedule).enumerate().filter(|(_, pass)| pass.0 == batch).last();
    batches.filter_map(|(batch, _)| Some(last_of(batch)?.0)).collect()
}
