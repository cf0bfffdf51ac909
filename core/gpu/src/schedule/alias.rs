//! Placing transient resources in memory, so that those which never meet share it.

use std::ops::Range;

use ash::vk;

use super::Step;
use crate::sync::{PerQueue, Queue, QueueAccess, State};

/// Resources share a heap if they agree on this. Images and buffers are kept apart, as neighbours
/// of the two kinds would need padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HeapKind {
    pub(crate) holds_images: bool,
    pub(crate) memory_types: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Placement {
    pub(crate) heap: HeapKind,
    pub(crate) bytes: Range<u64>,
}

impl Placement {
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.heap == other.heap && self.bytes.start < other.bytes.end && other.bytes.start < self.bytes.end
    }
}

/// The last uses of a range of transient memory. Frames share that memory, so the next frame's
/// first use of the range must follow them.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    pub(super) placement: Placement,
    pub(super) accesses: PerQueue<QueueAccess>,
}

impl Footprint {
    pub(super) fn new(placement: Placement, mips: &[State]) -> Self {
        let mut accesses = PerQueue::<QueueAccess>::default();
        mips.iter().for_each(|state| merge(&mut accesses, &state.accesses));
        Self { placement, accesses }
    }

    pub(crate) fn is_done_by(&self, reached: PerQueue<u64>) -> bool {
        self.accesses.iter().zip(reached).all(|(access, reached)| access.value <= reached)
    }
}

pub(super) fn merge(into: &mut PerQueue<QueueAccess>, from: &PerQueue<QueueAccess>) {
    into.iter_mut().zip(from).for_each(|(into, from)| into.merge(*from));
}

/// A transient's first and last step on each queue.
#[derive(Clone, Copy, Default)]
pub(super) struct Lifetime(PerQueue<Option<[usize; 2]>>);

impl Lifetime {
    pub(super) fn extend(&mut self, queue: Queue, step: usize) {
        self.0[queue as usize].get_or_insert([step; 2])[1] = step;
    }

    /// Coming earlier in the list is not enough across queues. Only an order that the passes' own
    /// waits already give counts, so that aliasing never takes away an overlap.
    fn ends_before(&self, other: &Self, steps: &[Step]) -> bool {
        let precedes_other =
            |last: &Step| other.0.iter().flatten().all(|&[first, _]| last.precedes(&steps[first]));
        self.0.iter().flatten().all(|&[_, last]| precedes_other(&steps[last]))
    }
}

pub(super) struct AllocationRequest {
    pub(super) lifetime: Lifetime,
    pub(super) is_image: bool,
    pub(super) needs: vk::MemoryRequirements,
}

/// Each goes at the lowest offset that is free for its whole life, the largest first.
pub(super) fn place(requests: &[AllocationRequest], steps: &[Step], aliasing: bool) -> Vec<Placement> {
    let mut placements = Vec::from_iter(requests.iter().map(|request| Placement {
        heap: HeapKind { holds_images: request.is_image, memory_types: request.needs.memory_type_bits },
        bytes: 0..request.needs.size,
    }));
    let mut order = Vec::from_iter(0..requests.len());
    order.sort_by_key(|&index| std::cmp::Reverse(requests[index].needs.size));
    for (count, &index) in order.iter().enumerate() {
        let AllocationRequest { lifetime, needs, .. } = &requests[index];
        let meets = |other: &Lifetime| {
            !(aliasing && (lifetime.ends_before(other, steps) || other.ends_before(lifetime, steps)))
        };
        let conflicts = order[..count].iter().filter(|&&other| {
            placements[other].heap == placements[index].heap && meets(&requests[other].lifetime)
        });
        let mut taken = Vec::from_iter(conflicts.map(|&other| placements[other].bytes.clone()));
        taken.sort_by_key(|bytes| bytes.start);
        let mut start = 0;
        for bytes in taken {
            if start + needs.size > bytes.start {
                start = start.max(bytes.end.next_multiple_of(needs.alignment));
            }
        }
        placements[index].bytes = start..start + needs.size;
    }
    placements
}
