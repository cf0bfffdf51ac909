//! Passes that fill, update and read back.

use std::sync::{Arc, OnceLock};

use ash::vk;

use super::{AccessType, BufferHandle, Graph, Handle, Mode, Name, Uses, Work};
use crate::resource::{Buffer, Shape};
use crate::sync::{PerQueue, Queue};

/// A resource's contents on their way to the CPU. [`crate::Executor::wait_for`] returns them.
#[derive(Debug)]
#[must_use]
pub struct Readback(pub(crate) Arc<OnceLock<ReadbackTarget>>);

/// Where a readback lands, and the timeline values at which it has.
#[derive(Debug)]
pub(crate) struct ReadbackTarget {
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
        target: Arc<OnceLock<ReadbackTarget>>,
    },
}

impl Graph {
    /// Sets every word of a buffer.
    pub fn fill_buffer(&mut self, name: impl Into<Name>, buffer: &mut BufferHandle, value: u32) {
        self.add_pass(name.into(), self.queue, |graph, uses| {
            Ok(Work::Transfer(Transfer::Fill {
                buffer: mip_0(graph, uses, buffer, AccessType::COPY_TO)?,
                value,
            }))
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
                buffer: mip_0(graph, uses, buffer, AccessType { mode, ..AccessType::COPY_TO })?,
                region,
            }))
        });
    }

    /// Fetches a buffer, or mip 0 of an image with its rows, and its layers or slices, tightly packed.
    pub fn read_back(&mut self, resource: &impl Handle) -> Readback {
        let target = Arc::new(OnceLock::new());
        let name = self.index(resource.id()).map_or("", |index| &self.resources[index].name);
        // Only the graphics queue can copy every kind of image.
        self.add_pass(format!("read back {name}").into(), Queue::Graphics, |graph, uses| {
            let from = mip_0(graph, uses, resource, AccessType::COPY_FROM)?;
            if matches!(graph.resources[from].shape, Shape::Image(desc) if desc.samples > 1) {
                return Err("the image is multisampled".into());
            }
            Ok(Work::Transfer(Transfer::ReadBack { from, target: target.clone() }))
        });
        Readback(target)
    }
}

fn mip_0(
    graph: &Graph,
    uses: &mut Uses,
    handle: &impl Handle,
    access_type: AccessType,
) -> Result<usize, String> {
    let resource = graph.index(handle.id())?;
    uses.add(graph, resource, 0..1, access_type)?;
    Ok(resource)
}
