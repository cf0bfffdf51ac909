use std::sync::Arc;

use glam::IVec3;

use crate::layout::live::Live;
use crate::layout::{Capture, ProbeBox, Tree};

/// Keeps every sum of cell coordinates far from overflow.
pub(crate) const MAX_CELL_COORDINATE: u32 = 1 << 20;

/// One 128 m cube of the world, with its own voxel tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// Its place in the grid: its lowest corner is `128 m * coordinate` from the grid's origin.
    pub coordinate: IVec3,
    /// A hash of all that its bake read. While this stays the same, baking again gives the same cell.
    pub input_hash: [u8; 32],
    #[doc(hidden)]
    pub tree: Arc<Tree>,
    #[doc(hidden)]
    pub captures: Arc<Vec<Capture>>,
    #[doc(hidden)]
    pub boxes: Arc<Vec<ProbeBox>>,
    #[doc(hidden)]
    pub live: Arc<Live>,
}

impl Cell {
    #[doc(hidden)]
    pub fn new(coordinate: IVec3, input_hash: [u8; 32], tree: Tree, captures: Vec<Capture>) -> Self {
        Self {
            coordinate,
            input_hash,
            tree: Arc::new(tree),
            captures: Arc::new(captures),
            boxes: Arc::default(),
            live: Arc::default(),
        }
    }

    #[doc(hidden)]
    pub fn with_boxes(self, boxes: Vec<ProbeBox>) -> Self {
        Self { boxes: Arc::new(boxes), ..self }
    }

    #[doc(hidden)]
    pub fn with_live(self, live: Live) -> Self {
        Self { live: Arc::new(live), ..self }
    }

    /// How many probes it has, at most 65,534.
    pub fn probe_count(&self) -> usize {
        self.tree.probes.len()
    }

    /// How many reflection probes it has, at most 64.
    pub fn reflection_probe_count(&self) -> usize {
        self.captures.len()
    }

    /// Its tree's size in a file, and in GPU memory before the relit probes.
    pub fn size_bytes(&self) -> usize {
        self.tree.size_bytes()
    }

    pub(crate) fn check(&self) -> Result<(), &'static str> {
        if self.coordinate.to_array().iter().any(|axis| axis.unsigned_abs() >= MAX_CELL_COORDINATE) {
            return Err("it is too far out");
        }
        self.tree.check()?;
        self.live.check(self.probe_count())?;
        Capture::check_all(&self.captures, &self.tree.choices)?;
        ProbeBox::check_all(&self.boxes, self.captures.len())
    }
}
