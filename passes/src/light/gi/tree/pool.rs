//! Which cells are in the GPU's pool and where. It decides, and touches no device.
//!
//! A cell is two blocks. Lookups read the small one, which is always written within one frame. Only
//! relighting reads the large one, so that may take several frames while the cell keeps its old light.

use std::ops::Range;

use glam::IVec3;
use kajo_gi::Cell;

/// Every array starts on a quad.
const ALIGNMENT: u64 = 16;
const RELIT_PROBE_BYTES: u64 = 64;
/// The first arrays of a tree are for lookups, and the rest for relighting.
const LOOKUP_ARRAYS: usize = 4;
/// A cell fades in from its coarse level over this many frames. It is relit in each, so a longer fade costs more.
pub(super) const FADE_FRAMES: u32 = 12;

/// What a cell with this many bytes and probes takes in the pool, at most.
pub(super) fn footprint(size_bytes: u64, probe_count: u64) -> u64 {
    size_bytes + RELIT_PROBE_BYTES * probe_count + 10 * ALIGNMENT
}

pub(super) fn footprint_of(cell: &Cell) -> (IVec3, u64) {
    (cell.coordinate, footprint(cell.size_bytes() as u64, cell.probe_count() as u64))
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Lookup = 0,
    Transport = 1,
}

/// A resident's index, and one of its parts.
type Block = (usize, Part);

pub(super) struct Resident {
    pub(super) cell: Cell,
    blocks: [Range<u64>; 2],
    /// How many bytes of the transport block are written.
    written: u64,
    /// The lighting that its probes hold, if they hold any.
    pub(super) lit_for: Option<u64>,
    /// While it is relit over several frames: the lighting when that began, and the clusters done.
    pub(super) relit_part: Option<(u64, usize)>,
    /// The probes that the last frame relit.
    pub(super) relit: Range<u32>,
    pub(super) faded_frames: u32,
    /// Of its probes, while it fades in.
    pub(super) places: Vec<[u16; 4]>,
}

fn padded(array: &[u8]) -> u64 {
    (array.len() as u64).next_multiple_of(ALIGNMENT)
}

fn block_sizes(cell: &Cell) -> [u64; 2] {
    let sizes = cell.tree.arrays().map(padded);
    let (lookup, transport) = sizes.split_at(LOOKUP_ARRAYS);
    [lookup.iter().sum::<u64>() + RELIT_PROBE_BYTES * cell.probe_count() as u64, transport.iter().sum()]
}

impl Resident {
    /// Where each of the tree's arrays starts, in bytes.
    pub(super) fn starts(&self) -> [u64; 10] {
        let sizes = self.cell.tree.arrays().map(padded);
        std::array::from_fn(|array| match array < LOOKUP_ARRAYS {
            true => self.blocks[0].start + sizes[..array].iter().sum::<u64>(),
            false => self.blocks[1].start + sizes[LOOKUP_ARRAYS..array].iter().sum::<u64>(),
        })
    }

    pub(super) fn lights_start(&self) -> u64 {
        self.blocks[0].end - RELIT_PROBE_BYTES * self.cell.probe_count() as u64
    }

    pub(super) fn has_faded_in(&self) -> bool {
        self.faded_frames == FADE_FRAMES
    }

    pub(super) fn can_relight(&self) -> bool {
        self.blocks[1].start + self.written == self.blocks[1].end
    }

    /// Writes what lies in `range` of the pool, and returns its size.
    fn write(&self, range: Range<u64>, upload: &mut impl FnMut(u64, &[u8])) -> u64 {
        let mut total = 0;
        for (start, array) in self.starts().into_iter().zip(self.cell.tree.arrays()) {
            let (from, to) = (start.max(range.start), (start + array.len() as u64).min(range.end));
            if from < to {
                upload(from, &array[(from - start) as usize..(to - start) as usize]);
                total += to - from;
            }
        }
        total
    }
}

pub(super) struct Pool {
    /// Its part of the buffer.
    bytes: Range<u64>,
    pub(super) residents: Vec<Resident>,
}

impl Pool {
    pub(super) fn new(bytes: Range<u64>) -> Self {
        Self { bytes, residents: Vec::new() }
    }

    pub(super) fn capacity(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    /// The first of these cells and footprints that fit together.
    pub(super) fn first_that_fit(&self, cells: impl Iterator<Item = (IVec3, u64)>) -> Vec<IVec3> {
        let mut taken = 0;
        let fits = |&(_, bytes): &(IVec3, u64)| {
            taken += bytes;
            taken < self.capacity() + ALIGNMENT
        };
        cells.take_while(fits).map(|(cell, _)| cell).collect()
    }

    pub(super) fn used_bytes(&self) -> u64 {
        self.residents.iter().flat_map(|resident| &resident.blocks).map(|block| block.end - block.start).sum()
    }

    pub(super) fn find(&self, coordinate: IVec3) -> Option<&Resident> {
        self.residents.iter().find(|resident| resident.cell.coordinate == coordinate)
    }

    /// Each gap in address order, with the block that ends it.
    fn gaps(&self) -> Vec<(Range<u64>, Option<Block>)> {
        let mut blocks: Vec<Block> = (0..self.residents.len())
            .flat_map(|index| [(index, Part::Lookup), (index, Part::Transport)])
            .collect();
        let range = |(index, part): Block| self.residents[index].blocks[part as usize].clone();
        blocks.sort_by_key(|&block| (range(block).start, range(block).end));
        let (mut gaps, mut end) = (Vec::new(), self.bytes.start);
        for block in blocks {
            gaps.push((end..range(block).start, Some(block)));
            end = range(block).end;
        }
        gaps.push((end..self.bytes.end, None));
        gaps.retain(|(gap, _)| !gap.is_empty());
        gaps
    }

    /// Goes on with unfinished uploads, then takes in `waiting`, first to last. It stops once it has
    /// written `step_bytes`, which only a lookup block can overshoot. To make room it drops cells that
    /// are not `wanted`, and then closes gaps.
    pub(super) fn step(
        &mut self,
        waiting: &mut Vec<Cell>,
        wanted: &[IVec3],
        step_bytes: u64,
        mut upload: impl FnMut(u64, &[u8]),
    ) {
        let mut left = step_bytes;
        while left > 0 {
            if let Some(resident) = self.residents.iter_mut().find(|resident| !resident.can_relight()) {
                let from = resident.blocks[1].start + resident.written;
                let length = left.next_multiple_of(ALIGNMENT).min(resident.blocks[1].end - from);
                resident.write(from..from + length, &mut upload);
                resident.written += length;
                left = left.saturating_sub(length);
                continue;
            }
            let Some([lookup, transport]) = waiting.first().map(block_sizes) else { return };
            let gaps = self.gaps();
            if let Some((gap, _)) = gaps.iter().find(|(gap, _)| gap.end - gap.start >= lookup + transport) {
                let middle = gap.start + lookup;
                let blocks = [gap.start..middle, middle..middle + transport];
                let resident = Resident {
                    cell: waiting.remove(0),
                    blocks,
                    written: 0,
                    lit_for: None,
                    relit_part: None,
                    relit: 0..0,
                    faded_frames: 0,
                    places: Vec::new(),
                };
                left = left.saturating_sub(resident.write(gap.start..middle, &mut upload));
                self.residents.push(resident);
            } else if self.capacity() - self.used_bytes() < lookup + transport {
                let spare =
                    self.residents.iter().position(|resident| !wanted.contains(&resident.cell.coordinate));
                let Some(spare) = spare else { return };
                self.residents.remove(spare);
            } else if let Some((gap, Some((index, part)))) = gaps.first() {
                let resident = &mut self.residents[*index];
                // A cell that is still to be relit would go dark if its transport moved now.
                if *part == Part::Transport && resident.lit_for.is_none() {
                    return;
                }
                let block = &mut resident.blocks[*part as usize];
                *block = gap.start..block.end - (gap.end - gap.start);
                if *part == Part::Lookup {
                    resident.lit_for = None;
                    left = left.saturating_sub(resident.write(resident.blocks[0].clone(), &mut upload));
                } else {
                    resident.written = 0;
                }
            } else {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use kajo_gi::layout::{Probe, Tree};

    use super::*;

    #[test]
    fn cells_come_and_go_in_bounded_steps_and_never_overwrite_each_other() {
        const STEP: u64 = 1024;
        let mut random = fastrand::Rng::with_seed(5);
        let mut cell = |x: i32| {
            let probes = random.usize(1..12);
            let tree = Tree {
                corners: vec![[x as u16; 8]; probes],
                probes: vec![Probe::default(); probes],
                transport: (0..random.usize(1..900)).map(|_| random.u32(..)).collect(),
                ..Tree::default()
            };
            Cell::new(IVec3::X * x, [0; 32], tree, Vec::new())
        };
        let cells: Vec<Cell> = (0..60).map(&mut cell).collect();
        let mut memory = vec![0; 12_000];
        let (mut pool, mut moves) = (Pool::new(160..memory.len() as u64), 0);
        for first in 0..cells.len() {
            let mut room = pool.capacity() as i64;
            let fits = |cell: &&Cell| {
                room -= footprint_of(cell).1 as i64;
                room >= 0
            };
            let near: Vec<&Cell> = cells[first..].iter().take_while(fits).collect();
            let wanted: Vec<IVec3> = near.iter().map(|cell| cell.coordinate).collect();
            let mut waiting =
                near.into_iter().filter(|cell| pool.find(cell.coordinate).is_none()).cloned().collect();
            for _ in 0..30 {
                let shown = pool.residents.iter().filter(|resident| resident.lit_for.is_some());
                let before: Vec<_> =
                    shown.map(|resident| (resident.cell.coordinate, resident.starts())).collect();
                let mut uploaded = 0;
                pool.step(&mut waiting, &wanted, STEP, |start, bytes| {
                    memory[start as usize..][..bytes.len()].copy_from_slice(bytes);
                    uploaded += bytes.len() as u64;
                });
                assert!(uploaded <= STEP + 12 * 16);
                for resident in pool.residents.iter_mut().filter(|resident| resident.can_relight()) {
                    if resident.lit_for.replace(0).is_none() {
                        memory[resident.lights_start() as usize..resident.blocks[0].end as usize].fill(0xAB);
                    }
                    for (start, array) in resident.starts().into_iter().zip(resident.cell.tree.arrays()) {
                        assert_eq!(&memory[start as usize..][..array.len()], array);
                    }
                }
                for (coordinate, starts) in
                    before.into_iter().filter(|(coordinate, _)| wanted.contains(coordinate))
                {
                    let resident = pool.find(coordinate).unwrap();
                    assert!(resident.lit_for.is_some(), "a cell in use went dark");
                    moves += usize::from(resident.starts() != starts);
                }
            }
            assert!(
                wanted.iter().all(|&coordinate| pool.find(coordinate).is_some_and(Resident::can_relight))
            );
        }
        assert!(moves > 10, "the pool was never defragmented");
    }
}
