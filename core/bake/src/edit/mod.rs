//! What an edit has changed of a cell's light, so that the rest need not be baked again.
//!
//! [`pieces`] find where the scene differs, which marks the probes around those places. [`sentinels`] find where the
//! light differs, which marks those further off, as in a room whose window has been shut.

mod pieces;
mod sentinels;

use glam::Vec3;
use kajo_gi::layout::VOXEL_M;
use serde::{Deserialize, Serialize};

use crate::content::Digest;
use crate::trace::Tracer;
use crate::tuning::TUNING;
pub(crate) use pieces::{Changes, Piece, pieces_of};
pub(crate) use sentinels::{Sentinel, Survey, place_sentinels};

/// What a cell keeps for its next bake.
#[derive(Deserialize, Serialize)]
pub(crate) struct Record {
    /// Of all that takes a whole bake when it changes: the settings, the grid, the fog, the hints and the placed probes.
    pub setup_hash: Digest,
    pub lamps_hash: Digest,
    /// Whether some of the cell is from an earlier bake.
    pub is_patched: bool,
    pub is_within_detail_budget: bool,
    pub pieces: Vec<Piece>,
    pub sentinels: Vec<Sentinel>,
}

impl Record {
    pub(crate) fn of(cell: &kajo_gi::Cell) -> Option<Self> {
        postcard::from_bytes(&cell.record).ok()
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        postcard::to_extend(self, Vec::new()).unwrap_or_default()
    }
}

/// What an edit does to a probe.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    /// It is kept.
    None,
    /// It is baked again, but should come out much as it was.
    Marginal,
    Strong,
}

pub(crate) struct Edit<'a> {
    pub tracer: &'a Tracer<'a>,
    pub changes: &'a Changes,
    pub survey: &'a Survey,
}

impl Edit<'_> {
    /// `home` is the probe's corner, and `position` where it stands.
    pub(crate) fn effect(&self, level: usize, home: Vec3, position: Vec3) -> Effect {
        let share = self.changes.view_share(position) / TUNING.edits.min_view_share;
        let is_strong = share > 2.0
            || self.changes.are_within(home, VOXEL_M[level] + TUNING.voxels.lookup_reach_m)
            || self.survey.has_changed_at(self.tracer, position);
        match is_strong {
            true => Effect::Strong,
            false if share > 1.0 => Effect::Marginal,
            false => Effect::None,
        }
    }
}
