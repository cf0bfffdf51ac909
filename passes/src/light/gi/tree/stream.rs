//! Keeps the cells nearest the camera on the GPU, within a budget. A thread of its own reads the file.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use glam::{IVec3, Vec3};
use kajo_gi::layout::CELL_M;
use kajo_gi::{BakedGi, Cell, GiError, GiFile};
use kajo_gpu::{Buffer, Device, Graph, Purpose};

use super::pool::{Pool, footprint};
use crate::Error;
use crate::error::require;
use crate::light::gi::method::GiResidency;

/// The largest storage buffer that every Vulkan device can bind.
pub(super) const DEFAULT_BUDGET_BYTES: u64 = 1 << 27;
const MAX_BUDGET_BYTES: u64 = 1 << 31;
/// What one frame uploads, at most, beside one cell's lookup arrays.
const STEP_BYTES: u64 = 4 << 20;
/// Cells further from the camera's than this, along any axis, are never wanted.
pub(super) const MAX_DISTANCE_CELLS: i32 = 8;
const MAX_CELLS_IN_FLIGHT: usize = 2;

enum Supply {
    Memory(BakedGi),
    File { requests: Sender<IVec3>, replies: Receiver<(IVec3, Result<Cell, GiError>)>, asked: Vec<IVec3> },
}

pub(super) struct Stream {
    pub(super) origin: Vec3,
    pub(super) buffer: Buffer,
    pub(super) pool: Pool,
    supply: Supply,
    /// Every cell, with its size in the pool.
    catalogue: Vec<(IVec3, u64)>,
    wanted: Vec<IVec3>,
    waiting: Vec<Cell>,
}

impl Stream {
    pub(super) fn from_memory(device: &Arc<Device>, baked: &BakedGi) -> Result<Self, Error> {
        let entry =
            |cell: &Cell| (cell.coordinate, footprint(cell.size_bytes() as u64, cell.probe_count() as u64));
        let catalogue = baked.cells().iter().map(entry).collect();
        Self::new(device, baked.origin(), Supply::Memory(baked.clone()), catalogue, DEFAULT_BUDGET_BYTES)
    }

    pub(super) fn from_file(device: &Arc<Device>, file: GiFile, budget_bytes: u64) -> Result<Self, Error> {
        let catalogue = file
            .cells()
            .map(|cell| (cell.coordinate, footprint(cell.size_bytes, cell.probe_count.into())))
            .collect();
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
            budget_bytes,
        )
    }

    fn new(
        device: &Arc<Device>,
        origin: Vec3,
        supply: Supply,
        catalogue: Vec<(IVec3, u64)>,
        budget_bytes: u64,
    ) -> Result<Self, Error> {
        let largest = catalogue.iter().map(|&(_, bytes)| bytes).max().unwrap_or(0);
        require((largest..=MAX_BUDGET_BYTES).contains(&budget_bytes), || {
            format!(
                "the GI's budget is {budget_bytes} bytes, not {largest}, its largest cell, to {MAX_BUDGET_BYTES}"
            )
        })?;
        let capacity = catalogue.iter().map(|&(_, bytes)| bytes).sum::<u64>().min(budget_bytes);
        let buffer = Buffer::new(device, "gi pool", capacity.max(16) / 16 * 16)?.counted_as(Purpose::Gi);
        let pool = Pool::new(buffer.size_bytes());
        Ok(Self { origin, buffer, pool, supply, catalogue, wanted: Vec::new(), waiting: Vec::new() })
    }

    pub(super) fn residency(&self) -> GiResidency {
        let is_lit = |&&coordinate: &&IVec3| {
            self.pool.find(coordinate).is_some_and(|resident| resident.lit_for.is_some())
        };
        GiResidency {
            resident_cells: self.pool.residents.iter().filter(|resident| resident.lit_for.is_some()).count(),
            pending_cells: self.wanted.len() - self.wanted.iter().filter(is_lit).count(),
            used_bytes: self.pool.used_bytes(),
            pool_bytes: self.buffer.size_bytes(),
            is_uncompressed: false,
        }
    }

    /// The nearest cells that fit the pool together.
    fn choose(&mut self, foci: &[Vec3]) {
        let places = Vec::from_iter(foci.iter().map(|focus| (focus - self.origin) / CELL_M));
        let apart = |place: Vec3, cell: IVec3| {
            place.distance_squared(place.clamp(cell.as_vec3(), cell.as_vec3() + 1.0))
        };
        let distance =
            |cell: IVec3| places.iter().map(|&place| apart(place, cell)).fold(f32::INFINITY, f32::min);
        self.catalogue.sort_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        let cells = || self.catalogue.iter().map(|&(cell, _)| cell);
        let nearest_to = |&place: &Vec3| cells().min_by(|&a, &b| apart(place, a).total_cmp(&apart(place, b)));
        let nearest = Vec::from_iter(places.iter().filter_map(nearest_to));
        let is_near =
            |cell: IVec3| nearest.iter().any(|near| (cell - near).abs().max_element() <= MAX_DISTANCE_CELLS);
        let mut taken = 0;
        let fits = |&&(_, bytes): &&(IVec3, u64)| {
            taken += bytes;
            taken < self.buffer.size_bytes() + 16
        };
        self.wanted = self
            .catalogue
            .iter()
            .filter(|&&(cell, _)| is_near(cell))
            .take_while(fits)
            .map(|&(cell, _)| cell)
            .collect();
        self.pool.residents.retain(|resident| is_near(resident.cell.coordinate));
        // The pool drops the first that it can, which should be the farthest.
        self.pool
            .residents
            .sort_by(|a, b| distance(b.cell.coordinate).total_cmp(&distance(a.cell.coordinate)));
    }

    /// Never waits. A cell that cannot be read is an error once, and the sky stands in for it after that.
    pub(super) fn update(&mut self, g: &mut Graph, foci: &[Vec3]) -> Result<(), Error> {
        self.choose(foci);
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
                    self.waiting
                        .push(reply.inspect_err(|_| self.catalogue.retain(|&(cell, _)| cell != coordinate))?);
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
        self.pool.step(&mut self.waiting, &self.wanted, step_bytes, |start, bytes| {
            g.update_buffer("gi upload", &mut pool, start, bytes);
        });
        Ok(())
    }
}
