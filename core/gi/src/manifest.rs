//! What a part of a tree knows of the whole bake, so that a merge can tell what is missing or does not belong.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    pub quality: f32,
    /// Of the settings and the baker's revision.
    pub settings_hash: [u8; 32],
    /// Each cell of the whole, and its [`crate::Cell::input_hash`].
    pub cells: BTreeMap<[i32; 3], [u8; 32]>,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Listed {
    coordinate: [i32; 3],
    input_hash: [u8; 32],
}

impl Manifest {
    /// Bakes of different regions list different cells.
    pub(crate) fn join(&mut self, other: &Self) -> Result<(), String> {
        if self.quality != other.quality {
            return Err(format!("they were baked at qualities {} and {}", self.quality, other.quality));
        }
        if self.settings_hash != other.settings_hash {
            return Err("they were baked with different settings, or by different versions of Kajo".into());
        }
        let agrees = other.cells.iter().all(|(&cell, hash)| self.cells.entry(cell).or_insert(*hash) == hash);
        if agrees { Ok(()) } else { Err("they were baked with different hints or reflection probes".into()) }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let cells = Vec::from_iter(
            self.cells.iter().map(|(&coordinate, &input_hash)| Listed { coordinate, input_hash }),
        );
        [bytes_of(&self.quality), &self.settings_hash, cast_slice(&cells)].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&quality, bytes) = bytes.split_first_chunk()?;
        let (&settings_hash, bytes) = bytes.split_first_chunk()?;
        let listed = |bytes| bytemuck::try_pod_read_unaligned(bytes).ok();
        let cells = bytes.chunks(size_of::<Listed>()).map(listed);
        let cells = cells.map(|cell| cell.map(|Listed { coordinate, input_hash }| (coordinate, input_hash)));
        Some(Self {
            quality: f32::from_le_bytes(quality),
            settings_hash,
            cells: cells.collect::<Option<_>>()?,
        })
    }
}
