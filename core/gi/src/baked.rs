use std::sync::Arc;

use glam::{IVec3, Vec3};

use crate::GiError;
use crate::layout::{Capture, Tree};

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
}

impl Cell {
    #[doc(hidden)]
    pub fn new(coordinate: IVec3, input_hash: [u8; 32], tree: Tree, captures: Vec<Capture>) -> Self {
        Self { coordinate, input_hash, tree: Arc::new(tree), captures: Arc::new(captures) }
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
}

/// A scene's baked diffuse lighting, or some cells of it. Clones share their cells.
#[derive(Clone, Debug, PartialEq)]
pub struct BakedGi {
    scene_hash: [u8; 32],
    origin: Vec3,
    cells: Vec<Cell>,
}

impl BakedGi {
    #[doc(hidden)]
    pub fn new(scene_hash: [u8; 32], origin: Vec3, mut cells: Vec<Cell>) -> Self {
        cells.sort_by_key(|cell| cell.coordinate.to_array());
        Self { scene_hash, origin, cells }
    }

    /// What `kajo_bake::scene_hash` gave for the scene that this was baked from.
    pub fn scene_hash(&self) -> [u8; 32] {
        self.scene_hash
    }

    /// The lowest corner of cell (0, 0, 0), in world space.
    pub fn origin(&self) -> Vec3 {
        self.origin
    }

    /// The cells, in the order of their coordinates.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The cell at a place in the grid, if there is one.
    pub fn cell(&self, coordinate: IVec3) -> Option<&Cell> {
        self.cell_index(coordinate).map(|index| &self.cells[index])
    }

    pub(crate) fn cell_index(&self, coordinate: IVec3) -> Option<usize> {
        self.cells.binary_search_by_key(&coordinate.to_array(), |cell| cell.coordinate.to_array()).ok()
    }

    /// Joins cells of one scene that were baked apart. A cell may be in several parts, if it is the same.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self, GiError> {
        let mut parts = parts.into_iter();
        let mut whole = parts.next().ok_or_else(|| GiError::Merge("there are none".into()))?;
        for part in parts {
            if (part.scene_hash, part.origin) != (whole.scene_hash, whole.origin) {
                return Err(GiError::Merge("they were baked from different scenes".into()));
            }
            whole.cells.extend(part.cells);
        }
        whole = Self::new(whole.scene_hash, whole.origin, whole.cells);
        whole.cells.dedup();
        match whole.cells.windows(2).find(|pair| pair[0].coordinate == pair[1].coordinate) {
            Some(pair) => {
                Err(GiError::Merge(format!("they hold different bakes of cell {}", pair[0].coordinate)))
            }
            None => Ok(whole),
        }
    }
}
