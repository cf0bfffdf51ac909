use std::borrow::Cow;
use std::sync::Arc;

use glam::IVec3;

use crate::layout::live::Live;
use crate::layout::{Capture, ProbeBox, SetLight, Tree};

/// Keeps every sum of cell coordinates far from overflow.
pub(crate) const MAX_CELL_COORDINATE: u32 = 1 << 20;

/// One 128 m cube of the world, with its own voxel tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// Its place in the grid: its lowest corner is `128 m * coordinate` from the grid's origin.
    pub coordinate: IVec3,
    /// A hash of all that its bake read. While this stays the same, it is up to date.
    pub input_hash: [u8; 32],
    #[doc(hidden)]
    pub tree: Arc<Tree>,
    #[doc(hidden)]
    pub captures: Arc<Vec<Capture>>,
    #[doc(hidden)]
    pub boxes: Arc<Vec<ProbeBox>>,
    #[doc(hidden)]
    pub live: Arc<Live>,
    /// For each of an octree's sets, each capture's own light. It is empty while that is the same in all.
    #[doc(hidden)]
    pub set_lights: Arc<Vec<SetLight>>,
    /// What the baker needs to bake only the part of it that an edit reaches. Nothing else reads it.
    #[doc(hidden)]
    pub record: Arc<Vec<u8>>,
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
            set_lights: Arc::default(),
            record: Arc::default(),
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

    /// One of its captures, under this much of each lighting set.
    #[doc(hidden)]
    pub fn blended_capture(&self, index: usize, weights: &[f32]) -> Cow<'_, Capture> {
        let mut capture = Cow::Borrowed(&self.captures[index]);
        if !self.set_lights.is_empty() {
            let lights = self.set_lights.iter().skip(index).step_by(self.captures.len());
            capture.to_mut().blend(lights.zip(weights.iter().copied()));
        } else if weights != [1.0] {
            capture.to_mut().blend([(&self.captures[index].set_light(), weights.iter().sum())].into_iter());
        }
        capture
    }

    /// Adds the captures' light of another bake's sets to that of its own.
    pub(crate) fn append_sets(
        &mut self,
        own_sets: usize,
        other: &Self,
        other_sets: usize,
    ) -> Result<(), &'static str> {
        let places = |cell: &Self| Vec::from_iter(cell.captures.iter().map(|capture| capture.position));
        if places(self) != places(other) {
            return Err("the octrees differ in their reflection probes");
        }
        let spelt_out = |cell: &Self, sets: usize| match cell.set_lights.is_empty() {
            true => Vec::from_iter(cell.captures.iter().map(Capture::set_light)).repeat(sets),
            false => cell.set_lights.to_vec(),
        };
        let all = [spelt_out(self, own_sets), spelt_out(other, other_sets)].concat();
        let are_alike = all.iter().zip(&all[self.captures.len()..]).all(|(light, next)| light == next);
        self.set_lights = Arc::new(if are_alike { Vec::new() } else { all });
        Ok(())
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
        if !self.set_lights.len().is_multiple_of(self.captures.len()) {
            return Err("a lighting set's reflection probes are missing");
        }
        self.tree.check()?;
        self.live.check(self.probe_count())?;
        Capture::check_all(&self.captures, &self.tree.choices)?;
        ProbeBox::check_all(&self.boxes, self.captures.len())
    }
}
