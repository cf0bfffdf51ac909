//! Host memory for readbacks. Small buffers are kept, so that a frame which always reads some value back
//! creates nothing.

use std::sync::Arc;

use crate::context::MemoryLocation;
use crate::device::{Device, Purpose};
use crate::error::Result;
use crate::resource::Buffer;

const MAX_POOLED_BYTES: u64 = 64 << 10;
const MAX_POOLED_BUFFERS: usize = 64;

/// The most recently used last.
#[derive(Default)]
pub(super) struct ReadbackPool(Vec<Buffer>);

impl ReadbackPool {
    pub(super) fn buffer(&mut self, device: &Arc<Device>, size_bytes: u64) -> Result<Buffer> {
        // Its frame and its `Readback` each hold a buffer until they are done with it.
        let is_free =
            |buffer: &Buffer| Arc::strong_count(&buffer.0) == 1 && buffer.size_bytes() == size_bytes;
        let buffer = match self.0.iter().position(is_free) {
            Some(place) => self.0.remove(place),
            None => Buffer::located(
                device,
                "readback",
                size_bytes,
                (MemoryLocation::Readback, Purpose::Transfers),
            )?,
        };
        if size_bytes <= MAX_POOLED_BYTES {
            self.0.push(buffer.clone());
            self.0.drain(..self.0.len().saturating_sub(MAX_POOLED_BUFFERS));
        }
        Ok(buffer)
    }
}
