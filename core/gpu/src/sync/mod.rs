//! The terms of synchronization: queues, barrier scopes, and the state of a resource.

mod state;

pub(crate) use state::{Progress, QueueAccess, Scope, State};

/// Where a pass runs. A device without a separate queue runs it on the graphics queue, in order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Queue {
    /// Runs every kind of pass.
    #[default]
    Graphics,
    /// Runs dispatches and buffer updates, beside the graphics queue.
    Compute,
    /// Runs buffer updates, beside the others.
    Transfer,
}

/// Indexed by `Queue as usize`.
pub(crate) type PerQueue<T> = [T; 3];

impl Queue {
    pub(crate) const ALL: PerQueue<Self> = [Self::Graphics, Self::Compute, Self::Transfer];
}

/// No update made under these locks can be left half done by a panic, so poison is ignored.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
