//! What is remembered about a mip or a buffer between its uses, and between frames.

use ash::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::{PerQueue, Queue};

/// One side of a barrier.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Scope {
    pub(crate) stages: Stage,
    pub(crate) access: Access,
}

impl Scope {
    pub(crate) const EVERYTHING: Self = Self {
        stages: Stage::ALL_COMMANDS,
        access: Access::from_raw(Access::MEMORY_READ.as_raw() | Access::MEMORY_WRITE.as_raw()),
    };

    pub(crate) fn union(self, other: Self) -> Self {
        Self { stages: self.stages | other.stages, access: self.access | other.access }
    }

    /// The same stages with no access: enough to order a later write after a read.
    pub(crate) fn execution(self) -> Self {
        Self { stages: self.stages, access: Access::NONE }
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self == Self::EVERYTHING || self.union(other) == self
    }
}

/// A queue's uses of some memory. Each pass has a value on its queue's timeline; 0 is never.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct QueueAccess {
    pub(crate) value: u64,
    pub(crate) scope: Scope,
}

impl QueueAccess {
    pub(crate) fn merge(&mut self, other: Self) {
        *self = Self { value: self.value.max(other.value), scope: self.scope.union(other.scope) };
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct State {
    pub(crate) layout: Layout,
    /// The queue of its last use. If it is not shared, that queue's family owns it.
    pub(crate) owner: Option<Queue>,
    /// What a read must follow. A layout transition counts as a write.
    pub(crate) write: Option<(Queue, QueueAccess)>,
    /// What on the writer's own queue can already see that write.
    pub(crate) visible: Scope,
    /// What a write must follow: the last write, and the reads since.
    pub(crate) accesses: PerQueue<QueueAccess>,
}

impl State {
    pub(crate) fn written(queue: Queue, write: QueueAccess, layout: Layout, visible: Scope) -> Self {
        let mut accesses = PerQueue::<QueueAccess>::default();
        accesses[queue as usize] = write;
        Self { layout, owner: Some(queue), write: Some((queue, write)), visible, accesses }
    }

    /// After its first contents were written on the graphics queue, and made visible to all.
    pub(crate) fn filled(value: u64, layout: Layout) -> Self {
        Self::written(
            Queue::Graphics,
            QueueAccess { value, scope: Scope::EVERYTHING.execution() },
            layout,
            Scope::EVERYTHING,
        )
    }

    /// Whether nothing has happened to it but sampling since its first contents.
    pub(crate) fn is_as_uploaded(&self) -> bool {
        self.write.is_none() || self.visible == Scope::EVERYTHING
    }
}

/// How far the queues have come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// The last value that each queue was asked to signal.
    pub(crate) submitted: PerQueue<u64>,
    /// For each queue, the values of the others that it has waited for, directly or not.
    pub(crate) known: PerQueue<PerQueue<u64>>,
}
