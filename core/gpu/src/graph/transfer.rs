//! Passes that copy, fill and read back.

use std::sync::{Arc, OnceLock};

use ash::vk;

use super::{BufferHandle, Graph, Handle, How, ImageHandle, Mode, Name, Shape, Uses, Work, require_queue};
use crate::device::PerQueue;
use crate::{Buffer, Queue, format};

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
    CopyImage {
        from: usize,
        to: usize,
    },
    Blit {
        from: usize,
        to: usize,
        filter: vk::Filter,
    },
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
    /// Copies mip 0 to an image of the same format and shape.
    pub fn copy_image(&mut self, name: impl Into<Name>, from: &ImageHandle, to: &mut ImageHandle) {
        self.add_pass(name.into(), self.queue, |graph, uses| {
            if from.desc().mips(1) != to.desc().mips(1) {
                return Err(format!("it copies {:?} to {:?}", from.desc(), to.desc()));
            }
            if format::is_depth(from.desc().format) {
                require_queue(graph.queue, &[Queue::Graphics])?;
            }
            let (from, to) =
                (mip_0(graph, uses, from, How::COPY_FROM)?, mip_0(graph, uses, to, How::COPY_TO)?);
            Ok(Work::Transfer(Transfer::CopyImage { from, to }))
        });
    }

    /// Converts mip 0 of one colour image to another's format, and scales it bilinearly to its size.
    pub fn blit(&mut self, name: impl Into<Name>, from: &ImageHandle, to: &mut ImageHandle) {
        self.add_pass(name.into(), self.queue, |graph, uses| {
            require_queue(graph.queue, &[Queue::Graphics])?;
            let unfit = [format::is_depth, format::is_integer, format::is_compressed];
            for desc in [from.desc(), to.desc()] {
                if desc.samples > 1 || !desc.is_flat() || unfit.iter().any(|is| is(desc.format)) {
                    return Err(format!("it cannot blit {desc:?}"));
                }
            }
            let filter = if from.size() == to.size() { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
            let (from, to) =
                (mip_0(graph, uses, from, How::COPY_FROM)?, mip_0(graph, uses, to, How::COPY_TO)?);
            Ok(Work::Transfer(Transfer::Blit { from, to, filter }))
        });
    }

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
