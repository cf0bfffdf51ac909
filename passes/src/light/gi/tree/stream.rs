//! Keeps the cells nearest the camera on the GPU, within a budget. A thread of its own reads the file.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use glam::{IVec3, Vec3};
use kajo_gi::layout::CELL_M;
use kajo_gi::{BakedGi, Cell, GiError, GiFile};
use kajo_gpu::{Buffer, Device, Graph, Purpose};

use super::coarse::CoarseCells;
use super::foci::Foci;
use super::pool::{Pool, Resident, footprint, footprint_of};
use crate::Error;
use crate::error::require;
use crate::light::gi::method::GiResidency;

/// The largest storage buffer that every Vulkan device can bind.
pub(super) const DEFAULT_BUDGET_BYTES: u64 = 1 << 27;
const MAX_BUDGET_BYTES: u64 = 1 << 31;
/// What one frame uploads, at most, beside one cell's lookup arrays.
const STEP_BYTES: u64 = 4 << 20;
/// Of a budget that cannot hold every cell, the coarse levels get at most one part in this many.
const COARSE_PARTS: u64 = 4;
const MAX_CELLS_IN_FLIGHT: usize = 2;

enum Supply {
    Memory(BakedGi),
    File { requests: Sender<IVec3>, replies: Receiver<(IVec3, Result<Cell, GiError>)>, asked: Vec<IVec3> },
}

pub(super) struct Stream {
    pub(super) origin: Vec3,
    pub(super) buffer: Buffer,
    pub(super) pool: Pool,
    pub(super) coarse: CoarseCells,
    supply: Supply,
    /// Every cell, with its size in the pool.
    catalogue: Vec<(IVec3, u64)>,
    damaged: Vec<IVec3>,
    wanted: Vec<IVec3>,
    waiting: Vec<Cell>,
}

fn total_bytes(cells: impl Iterator<Item = (IVec3, u64)>) -> u64 {
    cells.map(|(_, bytes)| bytes).sum()
}

impl Stream {
    pub(super) fn from_memory(device: &Arc<Device>, baked: &BakedGi) -> Result<Self, Error> {
        let catalogue = Vec::from_iter(baked.cells().iter().map(footprint_of));
        // Cells that all fit are all there from the first frame.
        let is_partial = total_bytes(catalogue.iter().copied()) > DEFAULT_BUDGET_BYTES;
        let coarse = baked.cells().iter().filter(|_| is_partial).map(Cell::coarse).collect();
        let supply = Supply::Memory(baked.clone());
        Self::new(device, baked.origin(), supply, catalogue, coarse, DEFAULT_BUDGET_BYTES)
    }

    pub(super) fn from_file(device: &Arc<Device>, file: GiFile, budget_bytes: u64) -> Result<Self, Error> {
        let catalogue = file
            .cells()
            .map(|cell| (cell.coordinate, footprint(cell.size_bytes, cell.probe_count.into())))
            .collect();
        let coarse = file.read_coarse_cells()?;
        let ((requests, inbox), (outbox, replies), origin) = (channel(), channel(), file.origin());
        // It ends when the stream is dropped.
        let load = move || drop(inbox.iter().try_for_each(|cell| outbox.send((cell, file.read_cell(cell)))));
        (std::thread::Builder::new().name("kajo gi loader".into()).spawn(load))
            .map_err(|cause| Error::Invalid(format!("cannot start the GI's loading thread: {cause}")))?;
        Self::new(
            device,
            origin,
            Supply::File { requests, replies, asked: Vec::new() },
            catalogue,
            coarse,
            budget_bytes,
        )
    }

    fn new(
        device: &Arc<Device>,
        origin: Vec3,
        supply: Supply,
        catalogue: Vec<(IVec3, u64)>,
        coarse: Vec<Cell>,
        budget_bytes: u64,
    ) -> Result<Self, Error> {
        let largest = catalogue.iter().map(|&(_, bytes)| bytes).max().unwrap_or(0);
        require((largest..=MAX_BUDGET_BYTES).contains(&budget_bytes), || {
            format!(
                "the GI's budget is {budget_bytes} bytes, not {largest}, its largest cell, to {MAX_BUDGET_BYTES}"
            )
        })?;
        let all_bytes = total_bytes(catalogue.iter().copied());
        let coarse_bytes = total_bytes(coarse.iter().map(footprint_of))
            .min((budget_bytes / COARSE_PARTS).max(budget_bytes.saturating_sub(all_bytes)))
            .min(budget_bytes - largest);
        let [fine_bytes, coarse_bytes] =
            [all_bytes.min(budget_bytes - coarse_bytes), coarse_bytes].map(|bytes| bytes / 16 * 16);
        let buffer = Buffer::new(device, "gi pool", (fine_bytes + coarse_bytes).max(16))?;
        Ok(Self {
            origin,
            buffer: buffer.counted_as(Purpose::Gi),
            pool: Pool::new(0..fine_bytes),
            coarse: CoarseCells::new(coarse, fine_bytes..fine_bytes + coarse_bytes),
            supply,
            catalogue,
            damaged: Vec::new(),
            wanted: Vec::new(),
            waiting: Vec::new(),
        })
    }

    pub(super) fn residency(&self) -> GiResidency {
        let is_pending =
            |&&coordinate: &&IVec3| !self.pool.find(coordinate).is_some_and(Resident::has_faded_in);
        GiResidency {
            resident_cells: self.pool.residents.iter().filter(|resident| resident.lit_for.is_some()).count(),
            pending_cells: self.wanted.iter().filter(is_pending).count(),
            used_bytes: self.pool.used_bytes() + self.coarse.pool.used_bytes(),
            pool_bytes: self.buffer.size_bytes(),
            is_uncompressed: false,
        }
    }

    /// The nearest cells that fit the pool together.
    fn choose(&mut self, foci: &Foci) {
        self.catalogue.sort_by(|a, b| foci.compare(a.0, b.0));
        let is_wanted = |&(cell, _): &(IVec3, u64)| foci.is_near(cell) && !self.damaged.contains(&cell);
        self.wanted = self.pool.first_that_fit(self.catalogue.iter().copied().filter(is_wanted));
        self.pool.residents.retain(|resident| foci.is_near(resident.cell.coordinate));
        // The pool drops the first that it can, which should be the farthest.
        self.pool.residents.sort_by(|a, b| foci.compare(b.cell.coordinate, a.cell.coordinate));
    }

    /// Never waits. A cell that cannot be read is an error once, and its coarse level stands in for it after that.
    pub(super) fn update(&mut self, g: &mut Graph, foci: &[Vec3]) -> Result<(), Error> {
        let places = foci.iter().map(|focus| (focus - self.origin) / CELL_M).collect();
        let foci = Foci::new(places, self.catalogue.iter().map(|&(cell, _)| cell));
        self.choose(&foci);
        let is_missing = |pool: &Pool, waiting: &[Cell], coordinate: IVec3| {
            pool.find(coordinate).is_none() && waiting.iter().all(|cell| cell.coordinate != coordinate)
        };
        let mut step_bytes = STEP_BYTES;
        match &mut self.supply {
            Supply::Memory(baked) => {
                self.waiting.clear();
                let missing = self.wanted.iter().filter(|&&coordinate| self.pool.find(coordinate).is_none());
                self.waiting.extend(missing.filter_map(|&coordinate| baked.cell(coordinate)).cloned());
                // The first frame is whole, as a single picture must be.
                if self.pool.residents.is_empty() {
                    step_bytes = MAX_BUDGET_BYTES;
                }
            }
            Supply::File { requests, replies, asked } => {
                for (coordinate, reply) in replies.try_iter() {
                    asked.retain(|&other| other != coordinate);
                    self.waiting.push(reply.inspect_err(|_| self.damaged.push(coordinate))?);
                }
                self.waiting.retain(|cell| self.wanted.contains(&cell.coordinate));
                for &coordinate in &self.wanted {
                    let has_room = asked.len() + self.waiting.len() < MAX_CELLS_IN_FLIGHT;
                    if has_room
                        && is_missing(&self.pool, &self.waiting, coordinate)
                        && !asked.contains(&coordinate)
                    {
                        asked.extend(requests.send(coordinate).is_ok().then_some(coordinate));
                    }
                }
            }
        }
        let mut pool = g.import_buffer(&self.buffer);
        let mut upload = |start, bytes: &[u8]| g.update_buffer("gi upload", &mut pool, start, bytes);
        self.pool.step(&mut self.waiting, &self.wanted, step_bytes, &mut upload);
        self.coarse.update(&foci, &self.pool, upload);
        Ok(())
    }
}
