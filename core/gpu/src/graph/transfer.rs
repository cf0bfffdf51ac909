//! Passes that fill, update and read back.

use std::sync::{Arc, OnceLock};

use ash::vk;

use super::{BufferHandle, Graph, Handle, How, Mode, Name, Shape, Uses, Work};
use crate::device::PerQueue;
use crate::{Buffer, Queue};

/// A resource's contents on their way to the CPU. [`crate::Executor::wait_for`] returns them.
#[derive(Debug)]
#[must_use]
pub struct Readback(pub(crate) Arc<OnceLock<Delivery>>);

/// Where a readback lands, and the timeline values at which it has.
#[derive(Debug)]
pub(crate) struct Delivery {
    pub(crate) buffer: Buffer,
    pub(crate) done: PerQueue<u64>,
}

#[derive(Debug)]
pub(crate) enum Transfer {
    Fill {
        buffer: usize,
        value: u32,
    },
    /// From the graph's uploads.
    Update {
        buffer: usize,
        region: vk::BufferCopy,
    },
    ReadBack {
        from: usize,
        delivery: Arc<OnceLock<Delivery>>,
    },
}

impl Graph {
    /// Sets every word of a buffer.
    pub fn fill_buffer(&mut self, name: impl Into<Name>, buffer: &mut BufferHandle, value: u32) {
        self.add_pass(name.into(), self.queue, |graph, uses| {
            Ok(Work::Transfer(Transfer::Fill { buffer: mip_0(graph, uses, buffer, How::COPY_TO)?, value }))
        });
    }

    /// Replaces part of a buffer, on any queue.
    pub fn update_buffer(
        &mut self,
        name: impl Into<Name>,
        buffer: &mut BufferHandle,
        offset_bytes: u64,
        bytes: &[u8],
    ) {
        if bytes.is_empty() {
            return;
        }
        let region = vk::BufferCopy {
            src_offset: self.stage(bytes),
            dst_offset: offset_bytes,
            size: bytes.len() as u64,
        };
        self.add_pass(name.into(), self.queue, |graph, uses| {
            let (end, size) = (offset_bytes.saturating_add(region.size), buffer.size_bytes());
            if end > size {
                return Err(format!("it writes up to byte {end} of a buffer of {size}"));
            }
            let mode = if region.size == size { Mode::Write } else { Mode::Modify };
            Ok(Work::Transfer(Transfer::Update {
                buffer: mip_0(graph, uses, buffer, How { mode, ..How::COPY_TO })?,
                region,
            }))
        });
    }

    /// Fetches a buffer, or mip 0 of an image with its rows, and its layers or slices, tightly packed.
    pub fn read_back(&mut self, resource: &impl Handle) -> Readback {
        let delivery = Arc::new(OnceLock::new());
        let name = self.index(resource.id()).map_or("", |index| &self.resources[index].name);
        // Only the graphics queue can copy every kind of image.
        self.add_pass(format!("read back {name}").into(), Queue::Graphics, |graph, uses| {
            let from = mip_0(graph, uses, resource, How::COPY_FROM)?;
            if matches!(graph.resources[from].shape, Shape::Image(desc) if desc.samples > 1) {
                return Err("the image is multisampled".into());
            }
            Ok(Work::Transfer(Transfer::ReadBack { from, delivery: delivery.clone() }))
        });
        Readback(delivery)
    }
}

fn mip_0(graph: &Graph, uses: &mut Uses, handle: &impl Handle, how: How) -> Result<usize, String> {
    let resource = graph.index(handle.id())?;
    uses.add(graph, resource, 0..1, how)?;
    Ok(resource)
}
