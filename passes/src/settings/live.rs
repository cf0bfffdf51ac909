//! The settings of live GI.

use kajo_scene::within;

use crate::Error;

/// How the tree's light follows lamps, emissive surfaces and instances that are not in the bake.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "dynamic GI")]
pub struct LiveGiSettings {
    /// Off, only the sun and the sky relight. Default true.
    pub enabled: bool,
    /// The cap on a frame's work: how many live probes gather a bounce, the nearest first. A cell has up to 3,072, and
    /// they count twice while the sun or the sky changes. A cut has no cap. 256 to 1,000,000, default 2,560.
    pub probes_per_frame: u32,
    /// Cells, lamps and instances further than this from the camera stay as baked. 1 to 10,000, default 100.
    pub distance_m: f32,
    /// How many more reflection probes a frame may relight, for eight frames after a switch, a jump or a door's move.
    /// A third of those that it affects are, so that mirrors keep up. 0 to 64, default 16.
    pub reflections_per_frame: u32,
}

impl Default for LiveGiSettings {
    fn default() -> Self {
        Self { enabled: true, probes_per_frame: 2560, distance_m: 100.0, reflections_per_frame: 16 }
    }
}

impl LiveGiSettings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        within("live_gi.probes_per_frame", self.probes_per_frame, 256..=1_000_000)?;
        within("live_gi.reflections_per_frame", self.reflections_per_frame, 0..=64)?;
        Ok(within("live_gi.distance_m", self.distance_m, 1.0..=10_000.0)?)
    }
}
