//! A hazard checker that shares no logic with the tracker. It replays schedules under Vulkan's own
//! rules: it keeps every access ever made, follows barrier chains and semaphores forward from
//! each, and compares every pair that touches the same memory.

use std::collections::{BTreeSet, HashMap};

use ash::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use crate::graph::{Graph, Mode, Source};
use crate::resource::Shape;
use crate::schedule::{Barrier, Placement, Schedule, Step};
use crate::sync::{Queue, Scope};

/// A mip of a persistent resource, known by its index, or of a transient in one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Part {
    frame: Option<usize>,
    resource: usize,
    mip: u32,
}

#[derive(Clone)]
struct Site {
    part: Part,
    placement: Option<Placement>,
    is_exclusive: bool,
}

struct Event {
    site: Site,
    queue: Queue,
    writes: bool,
    /// What a barrier must name to follow it, and to flush it.
    scope: Scope,
    /// The stages on its queue that barriers have put after it.
    followed_by: Stage,
    is_flushed: bool,
    visible_to: Vec<Scope>,
}

#[derive(Clone, Copy, Default)]
struct Contents {
    layout: Layout,
    owner: Option<Queue>,
    /// A release that awaits its acquire.
    in_transit: Option<([Queue; 2], [Layout; 2])>,
    is_lost: bool,
}

#[derive(Default)]
pub(super) struct Checker {
    frame: usize,
    events: Vec<Event>,
    contents: HashMap<Part, Contents>,
    /// For each queue, the events that semaphores have completed for it.
    completed: [BTreeSet<usize>; 3],
    /// Each queue's signals, with the events that they complete.
    signals: [Vec<(u64, BTreeSet<usize>)>; 3],
}

impl Site {
    fn meets(&self, other: &Self) -> bool {
        let is_one_resource =
            (self.part.frame, self.part.resource) == (other.part.frame, other.part.resource);
        match (&self.placement, &other.placement) {
            _ if is_one_resource => self.part.mip == other.part.mip,
            (Some(a), Some(b)) => {
                a.heap == b.heap && a.bytes.start.max(b.bytes.start) < a.bytes.end.min(b.bytes.end)
            }
            _ => false,
        }
    }
}

impl Event {
    fn is_waited_for_by(&self, barrier: &Barrier) -> bool {
        barrier.from.stages.intersects(self.scope.stages | self.followed_by)
    }

    fn is_flushed_by(&self, barrier: &Barrier) -> bool {
        self.is_flushed
            || (barrier.from.stages.contains(self.scope.stages)
                && barrier.from.access.contains(self.scope.access))
    }
}

impl Checker {
    /// `exclusive` lists the persistent resources that one queue owns at a time.
    pub(super) fn replay(
        &mut self,
        graph: &Graph,
        schedule: &Schedule,
        exclusive: &[usize],
    ) -> Result<(), String> {
        self.frame += 1;
        let frame = self.frame;
        let site = |resource: usize, mip: u32| {
            let transient = schedule.transients.iter().find(|transient| transient.resource == resource);
            assert_eq!(transient.is_some(), matches!(graph.resources[resource].source, Source::Transient));
            Site {
                part: Part { frame: transient.map(|_| frame), resource, mip },
                placement: transient.map(|transient| transient.placement.clone()),
                is_exclusive: transient.map_or(exclusive.contains(&resource), |transient| {
                    matches!(transient.spec, crate::schedule::ResourceSpec::Image(spec) if !spec.shared)
                }),
            }
        };
        for batch in &schedule.batches {
            let (queue, last) = (batch[0].queue, &batch[batch.len() - 1]);
            self.wait(&batch[0])?;
            for step in batch {
                assert_eq!(step.queue, queue);
                self.barriers(queue, &step.before, site)?;
                for used in step.pass.iter().flat_map(|&pass| &graph.passes[pass].uses) {
                    let is_image = matches!(graph.resources[used.resource].shape, Shape::Image(_));
                    self.access(
                        queue,
                        site(used.resource, used.mip),
                        used.access_type.mode,
                        used.access_type.scope,
                        is_image.then_some(used.access_type.layout),
                    )
                    .map_err(|hazard| format!("frame {frame}, pass {:?}, {used:?}: {hazard}", step.pass))?;
                }
                self.barriers(queue, &step.after, site)?;
            }
            let own = (0..self.events.len()).filter(|&event| self.events[event].queue == queue);
            let done = own.chain(self.completed[queue as usize].iter().copied()).collect();
            let signals = &mut self.signals[queue as usize];
            assert!(signals.last().is_none_or(|earlier| earlier.0 < last.value), "a timeline must rise");
            signals.push((last.value, done));
        }
        Ok(())
    }

    fn wait(&mut self, step: &Step) -> Result<(), String> {
        for (signals, &value) in self.signals.iter().zip(&step.waits).filter(|wait| *wait.1 > 0) {
            let signal = signals
                .iter()
                .find(|signal| signal.0 >= value)
                .ok_or("a wait is submitted before its signal")?;
            self.completed[step.queue as usize].extend(&signal.1);
        }
        Ok(())
    }

    /// The earlier events on this memory that no semaphore has completed for `queue`.
    fn open_events<'a>(&'a self, queue: Queue, site: &'a Site) -> impl Iterator<Item = &'a Event> {
        let open = move |&(index, event): &(usize, &Event)| {
            event.site.meets(site) && !self.completed[queue as usize].contains(&index)
        };
        self.events.iter().enumerate().filter(open).map(|(_, event)| event)
    }

    /// Barriers in one call do not chain with each other, so all are judged before any takes effect.
    fn barriers(
        &mut self,
        queue: Queue,
        barriers: &[Barrier],
        site: impl Fn(usize, u32) -> Site,
    ) -> Result<(), String> {
        let (mut effects, mut transitions) = (Vec::new(), Vec::new());
        for barrier in barriers {
            let site = site(barrier.resource, barrier.mip);
            for (index, event) in self
                .events
                .iter()
                .enumerate()
                .filter(|(_, event)| event.queue == queue && event.is_waited_for_by(barrier))
            {
                effects.push((index, barrier.to, event.site.meets(&site) && event.is_flushed_by(barrier)));
            }
            if barrier.layouts[0] != barrier.layouts[1] || barrier.owners.is_some() {
                self.transition(queue, &site, barrier).map_err(|hazard| format!("{barrier:?}: {hazard}"))?;
                // A transition is a write that is flushed, and that only the barrier's second scope sees.
                let (scope, followed_by, visible_to) =
                    (Scope::default(), barrier.to.stages, vec![barrier.to]);
                transitions.push(Event {
                    site,
                    queue,
                    writes: true,
                    scope,
                    followed_by,
                    is_flushed: true,
                    visible_to,
                });
            }
        }
        for (index, to, flushes) in effects {
            let event = &mut self.events[index];
            event.followed_by |= to.stages;
            event.is_flushed |= flushes;
            event.visible_to.extend(flushes.then_some(to));
        }
        self.events.extend(transitions);
        Ok(())
    }

    fn transition(&mut self, queue: Queue, site: &Site, barrier: &Barrier) -> Result<(), &'static str> {
        let is_safe = |event: &Event| {
            event.queue == queue
                && event.is_waited_for_by(barrier)
                && (!event.writes || event.is_flushed_by(barrier))
        };
        if barrier.from.stages.is_empty() || !self.open_events(queue, site).all(is_safe) {
            return Err("the transition races with an earlier access");
        }
        let (contents, [old, new]) = (self.contents.entry(site.part).or_default(), barrier.layouts);
        match barrier.owners {
            Some(owners) if owners[1] == queue => {
                if contents.in_transit.take() != Some((owners, barrier.layouts)) {
                    return Err("the acquire has no matching release");
                }
            }
            None if old == Layout::UNDEFINED => contents.is_lost = true,
            _ if contents.layout != old || (site.is_exclusive && contents.owner != Some(queue)) => {
                return Err("the old layout or owner is wrong");
            }
            owners => contents.in_transit = owners.map(|owners| (owners, barrier.layouts)),
        }
        (contents.layout, contents.owner) = (new, Some(queue));
        Ok(())
    }

    fn access(
        &mut self,
        queue: Queue,
        site: Site,
        mode: Mode,
        scope: Scope,
        layout: Option<Layout>,
    ) -> Result<(), &'static str> {
        let writes = mode != Mode::Read;
        let sees = |to: &Scope, stage: Stage, access: Access| {
            to.stages.contains(stage) && to.access.contains(access)
        };
        let is_safe = |event: &Event| match (event.writes, writes) {
            (false, false) => true,
            _ if event.queue != queue => false,
            (false, true) => event.followed_by.contains(scope.stages),
            (true, _) => event.visible_to.iter().any(|to| sees(to, scope.stages, scope.access)),
        };
        // A write that a later one has safely replaced must be over, but need not be visible.
        let open = Vec::from_iter(self.open_events(queue, &site));
        let replaced = |index: usize| {
            let later = self.events.iter().skip_while(|event| !std::ptr::eq(*event, open[index])).skip(1);
            later
                .filter(|event| event.writes)
                .any(|event| event.site.part == site.part || event.site.part == open[index].site.part)
        };
        for (index, event) in open.iter().enumerate() {
            let is_over =
                event.queue == queue && event.followed_by.contains(scope.stages) && event.is_flushed;
            if !(is_safe(event) || (is_over && replaced(index))) {
                return Err("it races with an earlier access");
            }
        }
        let contents = self.contents.entry(site.part).or_default();
        if layout.is_some_and(|layout| layout != contents.layout) || contents.in_transit.is_some() {
            return Err("it is in the wrong layout, or between queues");
        }
        if site.is_exclusive && contents.owner != Some(queue) {
            return Err("another queue owns it");
        }
        if std::mem::take(&mut contents.is_lost) && mode != Mode::Write {
            return Err("its contents were dropped or overwritten");
        }
        if writes {
            let aliases = self
                .events
                .iter()
                .map(|event| &event.site)
                .filter(|other| other.part != site.part && other.meets(&site));
            aliases.for_each(|other| self.contents.entry(other.part).or_default().is_lost = true);
        }
        let followed_by = Stage::empty();
        self.events.push(Event {
            site,
            queue,
            writes,
            scope,
            followed_by,
            is_flushed: false,
            visible_to: Vec::new(),
        });
        Ok(())
    }
}
