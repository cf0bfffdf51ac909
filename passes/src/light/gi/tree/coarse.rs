//! Every cell's coarse level stays in host memory, so that it can stand in within the frame that needs it.

use glam::IVec3;
use kajo_gi::Cell;

use super::foci::Foci;
use super::pool::{Pool, Resident, footprint_of};

/// What one frame uploads: the eight cells that can meet at the camera, at their usual size.
const STEP_BYTES: u64 = 2 << 20;

pub(super) struct CoarseCells {
    cells: Vec<Cell>,
    pub(super) pool: Pool,
}

impl CoarseCells {
    /// `bytes` is its part of the GPU's buffer.
    pub(super) fn new(cells: Vec<Cell>, bytes: std::ops::Range<u64>) -> Self {
        Self { cells, pool: Pool::new(bytes) }
    }

    /// Keeps on the GPU the nearest of those whose own cells have not faded in.
    pub(super) fn update(&mut self, foci: &Foci, fine: &Pool, upload: impl FnMut(u64, &[u8])) {
        let is_needed = |at: IVec3| foci.is_near(at) && !fine.find(at).is_some_and(Resident::has_faded_in);
        let mut needed = Vec::from_iter(self.cells.iter().filter(|cell| is_needed(cell.coordinate)));
        needed.sort_by(|a, b| foci.compare(a.coordinate, b.coordinate));
        let wanted = self.pool.first_that_fit(needed.iter().copied().map(footprint_of));
        self.pool.residents.retain(|resident| wanted.contains(&resident.cell.coordinate));
        let missing = needed[..wanted.len()].iter().filter(|cell| self.pool.find(cell.coordinate).is_none());
        let mut waiting = missing.map(|&cell| cell.clone()).collect();
        self.pool.step(&mut waiting, &wanted, STEP_BYTES, upload);
    }
}
