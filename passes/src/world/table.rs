//! An array that the GPU keeps from frame to frame. Only the rows that have changed are uploaded.

use std::sync::Arc;

use bytemuck::Pod;
use kajo_gpu::{Buffer, BufferHandle, Device, Graph};

use crate::{Error, shaders};

/// Past this, a new buffer is cheaper than the scatter, whose dispatch also has a limit.
const MAX_SCATTERED_BYTES: usize = 16 << 20;

/// A row is a multiple of 16 bytes.
pub(super) struct Table<T> {
    name: &'static str,
    rows: Vec<T>,
    is_stale: Vec<bool>,
    stale: Vec<u32>,
    buffer: Option<Buffer>,
}

impl<T: Pod> Table<T> {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, rows: vec![T::zeroed()], is_stale: vec![false], stale: Vec::new(), buffer: None }
    }

    /// A new row is zeros.
    pub(super) fn row_mut(&mut self, index: u32) -> &mut T {
        let row = index as usize;
        if row >= self.rows.len() {
            let length = (row + 1).next_power_of_two();
            self.rows.resize(length, T::zeroed());
            self.is_stale.resize(length, false);
            self.buffer = None;
        }
        if !std::mem::replace(&mut self.is_stale[row], true) {
            self.stale.push(index);
        }
        &mut self.rows[row]
    }

    /// Forgets an upload that may never have run.
    pub(super) fn invalidate(&mut self) {
        self.buffer = None;
    }

    pub(super) fn upload(&mut self, device: &Arc<Device>, g: &mut Graph) -> Result<BufferHandle, Error> {
        let kept = self.buffer.take().filter(|_| self.stale.len() * size_of::<T>() <= MAX_SCATTERED_BYTES);
        let needs_scatter = kept.is_some() && !self.stale.is_empty();
        let whole = || Buffer::with_data(device, self.name, bytemuck::cast_slice(&self.rows));
        let buffer = kept.map_or_else(whole, Ok)?;
        let mut table = g.import_buffer(self.buffer.insert(buffer));
        if needs_scatter {
            let rows = Vec::from_iter(self.stale.iter().map(|&row| self.rows[row as usize]));
            let (row_count, quads_per_row) = (rows.len() as u32, size_of::<T>() as u32 / 16);
            let (rows, places) = (g.upload("changed rows", &rows), g.upload("their places", &self.stale));
            g.compute(format!("culling: update {}", self.name), &shaders::SCATTER_ROWS)
                .read("rows", &rows)
                .read("places", &places)
                .modify("table", &mut table)
                .constants(shaders::ScatterConstants { row_count, quads_per_row })
                .dispatch([row_count * quads_per_row, 1, 1]);
        }
        self.stale.drain(..).for_each(|row| self.is_stale[row as usize] = false);
        Ok(table)
    }
}
