//! A bake's arrays by method, and the check that lets shaders index them with no bounds checks.

use std::sync::Arc;

use glam::IVec3;

use crate::layout::octree::Octree;
use crate::layout::volumes::Volume;
use crate::layout::{Capture, ProbeBox, Tree};
use crate::{Cell, GiMethod};

/// Keeps every sum of cell coordinates far from overflow.
pub(crate) const MAX_CELL_COORDINATE: u32 = 1 << 20;

/// What a bake holds. Anyone can make one, but only a [`BakedGi`](crate::BakedGi) reaches the renderer, and that
/// checks it first.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum GiData {
    /// Each cell has its own tree and reflection probes.
    Tree(Vec<Cell>),
    Octree(FixedLight<Octree>),
    Volumes(FixedLight<Vec<Volume>>),
}

/// A whole scene's light, baked for given lighting.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct FixedLight<T> {
    pub light: Arc<T>,
    /// As a cell with an empty tree, which is how the file and the renderer take them.
    pub reflection_probes: Cell,
}

impl<T> FixedLight<T> {
    pub fn new(light: T, captures: Vec<Capture>, boxes: Vec<ProbeBox>) -> Self {
        let reflection_probes = Cell::new(IVec3::ZERO, [0; 32], Tree::default(), captures).with_boxes(boxes);
        Self { light: Arc::new(light), reflection_probes }
    }
}

impl<T> std::ops::Deref for FixedLight<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.light
    }
}

#[doc(hidden)]
pub enum FixedGi<'a> {
    Octree(&'a Octree),
    Volumes(&'a [Volume]),
}

impl GiData {
    pub(crate) fn method(&self) -> GiMethod {
        match self {
            Self::Tree(_) => GiMethod::Tree,
            Self::Octree(_) => GiMethod::Octree,
            Self::Volumes(_) => GiMethod::Volumes,
        }
    }

    pub(crate) fn cells(&self) -> &[Cell] {
        match self {
            Self::Tree(cells) => cells,
            Self::Octree(FixedLight { reflection_probes, .. })
            | Self::Volumes(FixedLight { reflection_probes, .. }) => std::slice::from_ref(reflection_probes),
        }
    }

    /// The file's chunk for light that is not in cells.
    pub(crate) fn light_chunk(&self) -> Option<Vec<u8>> {
        match self {
            Self::Tree(_) => None,
            Self::Octree(octree) => Some(octree.to_bytes()),
            Self::Volumes(volumes) => Some(Volume::all_to_bytes(volumes)),
        }
    }

    /// After this, no lookup or relight reads outside an array, on the CPU or the GPU.
    pub(crate) fn check(&self) -> Result<(), String> {
        if !self.cells().is_sorted_by(|a, b| a.coordinate.to_array() < b.coordinate.to_array()) {
            return Err("it has a cell twice".into());
        }
        for cell in self.cells() {
            cell.check().map_err(|cause| format!("cell {}: {cause}", cell.coordinate))?;
        }
        Ok(match self {
            Self::Tree(_) => Ok(()),
            Self::Octree(octree) => octree.check(),
            Self::Volumes(volumes) => Volume::check_all(volumes),
        }?)
    }
}

impl Cell {
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        if self.coordinate.to_array().iter().any(|axis| axis.unsigned_abs() >= MAX_CELL_COORDINATE) {
            return Err("it is too far out");
        }
        self.tree.check()?;
        Capture::check_all(&self.captures, &self.tree.choices)?;
        ProbeBox::check_all(&self.boxes, self.captures.len())
    }
}
