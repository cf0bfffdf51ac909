//! Where instances have changed since the last frame, for the caches that depend on them.

use kajo_scene::Bounds;

/// Past this many in a frame, changes are merged.
const MAX_CHANGES: usize = 1024;

/// A place where an instance has come, gone or changed.
pub(crate) struct Change {
    pub(crate) bounds: Bounds,
    pub(crate) is_static: bool,
}

#[derive(Default)]
pub(crate) struct Changes {
    pub(crate) places: Vec<Change>,
    /// Counts the ended frames that had any. A cache that skips such a frame has missed changes.
    pub(crate) epoch: u64,
    /// Counts the changes to static instances.
    pub(crate) static_revision: u64,
}

impl Changes {
    pub(super) fn note(&mut self, bounds: Bounds, is_static: bool) {
        if self.places.len() >= MAX_CHANGES {
            let bounds = self.places.iter().map(|change| change.bounds).fold(Bounds::EMPTY, Bounds::union);
            self.places =
                vec![Change { bounds, is_static: self.places.iter().any(|change| change.is_static) }];
        }
        self.places.push(Change { bounds, is_static });
        self.static_revision += u64::from(is_static);
    }

    /// What `epoch` will be once this frame has ended.
    pub(crate) fn next_epoch(&self) -> u64 {
        self.epoch + u64::from(!self.places.is_empty())
    }

    pub(super) fn end_frame(&mut self) {
        self.epoch = self.next_epoch();
        self.places.clear();
    }
}
