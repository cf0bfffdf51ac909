use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{IVec3, Vec3};

use crate::GiError;
use crate::layout::octree::{MOST_SETS, Octree};
use crate::layout::volumes::{NO_INSTANCE, Volume};
use crate::layout::{Capture, ProbeBox, Tree};

/// A way to store indirect light. docs/gi.md says when to pick which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GiMethod {
    /// The voxel tree: automatic, free of leaks, and relit for any sun and sky.
    #[default]
    Tree,
    /// The irradiance octree: filtered by hardware, with lighting sets that blend.
    Octree,
    /// Volumes of ambient cubes: the smallest, and they can be shaped and moved.
    Volumes,
}

/// The light of a bake for given lighting. Such a bake has one cell, for its reflection probes.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum FixedGi {
    Octree(Arc<Octree>),
    Volumes(Arc<Vec<Volume>>),
}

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
        }
    }

    #[doc(hidden)]
    pub fn with_boxes(self, boxes: Vec<ProbeBox>) -> Self {
        Self { boxes: Arc::new(boxes), ..self }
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
    fixed: Option<FixedGi>,
}

impl BakedGi {
    #[doc(hidden)]
    pub fn new(scene_hash: [u8; 32], origin: Vec3, mut cells: Vec<Cell>) -> Self {
        cells.sort_by_key(|cell| cell.coordinate.to_array());
        Self { scene_hash, origin, cells, fixed: None }
    }

    #[doc(hidden)]
    pub fn with_fixed(self, fixed: FixedGi) -> Self {
        Self { fixed: Some(fixed), ..self }
    }

    #[doc(hidden)]
    pub fn fixed(&self) -> Option<&FixedGi> {
        self.fixed.as_ref()
    }

    /// How it stores its light.
    pub fn method(&self) -> GiMethod {
        match self.fixed {
            None => GiMethod::Tree,
            Some(FixedGi::Octree(_)) => GiMethod::Octree,
            Some(FixedGi::Volumes(_)) => GiMethod::Volumes,
        }
    }

    /// How many lighting sets it has. Only an octree can have more than one.
    pub fn set_count(&self) -> usize {
        if let Some(FixedGi::Octree(octree)) = &self.fixed { octree.sets.len() } else { 1 }
    }

    /// The instances that its volumes or its portals can move with, by their indices in the scene.
    pub fn followed_instances(&self) -> Vec<usize> {
        let all: BTreeSet<u32> = match &self.fixed {
            None => BTreeSet::new(),
            Some(FixedGi::Octree(octree)) => octree.tags.iter().map(|tag| tag.instance).collect(),
            Some(FixedGi::Volumes(volumes)) => volumes.iter().map(|volume| volume.header.instance).collect(),
        };
        all.range(..NO_INSTANCE).map(|&index| index as usize).collect()
    }

    /// The size of its diffuse light in a file, without the reflection probes.
    pub fn size_bytes(&self) -> usize {
        self.fixed
            .as_ref()
            .map_or_else(|| self.cells.iter().map(Cell::size_bytes).sum(), |fixed| fixed.to_bytes().len())
    }

    /// With the sets of another bake after its own.
    fn with_sets_of(mut self, other: Self) -> Result<Self, GiError> {
        let refused = |cause: &str| Err(GiError::Merge(cause.into()));
        let (Some(FixedGi::Octree(own)), Some(FixedGi::Octree(added))) = (&mut self.fixed, &other.fixed)
        else {
            return refused("only trees can be merged with trees, and octrees with octrees");
        };
        if self.origin != other.origin
            || own.arrays() != added.arrays()
            || own.brick_count() != added.brick_count()
        {
            return refused("the octrees differ in their geometry, their layout or their quality");
        }
        if own.sets.len() + added.sets.len() > MOST_SETS {
            return refused(&format!("an octree holds at most {MOST_SETS} sets"));
        }
        Arc::make_mut(own).sets.extend_from_slice(&added.sets);
        Ok(self)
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
    /// Or joins octrees of one scene under different lighting, as sets in the order given.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self, GiError> {
        let mut parts = parts.into_iter();
        let mut whole = parts.next().ok_or_else(|| GiError::Merge("there are none".into()))?;
        if whole.fixed.is_some() {
            return parts.try_fold(whole, Self::with_sets_of);
        }
        for part in parts {
            if part.fixed.is_some() {
                return whole.with_sets_of(part);
            }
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

impl FixedGi {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Octree(octree) => octree.to_bytes(),
            Self::Volumes(volumes) => Volume::all_to_bytes(volumes),
        }
    }
}
