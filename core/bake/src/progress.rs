//! Progress, shared out among stages.

/// A stretch of the caller's progress.
#[derive(Clone, Copy)]
pub(crate) struct Progress<'a> {
    callback: &'a (dyn Fn(f32) + Sync),
    start: f32,
    length: f32,
}

impl<'a> Progress<'a> {
    pub(crate) fn new(callback: &'a (dyn Fn(f32) + Sync)) -> Self {
        Self { callback, start: 0.0, length: 1.0 }
    }

    pub(crate) fn part(self, from: f32, to: f32) -> Self {
        Self { start: self.start + from * self.length, length: (to - from) * self.length, ..self }
    }

    pub(crate) fn report(&self, share: f32) {
        (self.callback)(self.start + share * self.length);
    }
}
