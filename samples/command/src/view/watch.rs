//! Noticing that a scene's files have changed on disk.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use super::worker::Link;
use crate::Result;

const POLL: Duration = Duration::from_millis(300);

/// Files, each with its time and size as it was, if it existed.
pub(super) struct Watch(Vec<(PathBuf, Option<(SystemTime, u64)>)>);

impl Watch {
    pub(super) fn new(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let stamped = |path: PathBuf| {
            let stamp = path.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())));
            (path, stamp)
        };
        Self(paths.into_iter().map(stamped).collect())
    }

    /// Returns the files as they then are, once any has changed and all hold still, as an export writes several.
    pub(super) fn until_changed(self, link: &Link<Self>) -> Result<Self> {
        let mut last = self.0.clone();
        loop {
            std::thread::sleep(POLL);
            link.report(0.0);
            let now = Self::new(last.iter().map(|file| file.0.clone()));
            if now.0 == last && now.0 != self.0 {
                return Ok(now);
            }
            last = now.0;
        }
    }
}
