//! Recording steps into a command buffer. It submits nothing, so the buffer may be anyone's.

use std::ffi::CString;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ash::vk::{self, ImageLayout as Layout};

use super::frame::Frame;
use super::readbacks::ReadbackPool;
use crate::desc::{BindingKind, ComputeProgram, Interface, format};
use crate::device::Device;
use crate::error::{GpuError, Result};
use crate::graph::{Bound, Graph, ReadbackTarget, Source, Transfer, Work};
use crate::resource::{Buffer, Image, Object, Shape, padded};
use crate::schedule::{Barrier, Step};
use crate::sync::{Scope, lock};

pub(super) struct Recorder<'a> {
    pub(super) device: &'a Arc<Device>,
    pub(super) frame: &'a mut Frame,
    pub(super) graph: &'a Graph,
    /// For each resource that a live pass uses.
    pub(super) objects: &'a [Option<Object>],
    pub(super) uploads: &'a Buffer,
    pub(super) readbacks: &'a mut Vec<(Arc<OnceLock<ReadbackTarget>>, Buffer)>,
    pub(super) host_buffers: &'a mut ReadbackPool,
    /// It is recording, on the queue of the steps that it is given.
    pub(super) commands: vk::CommandBuffer,
}

pub(super) fn memory_barrier(from: Scope, to: Scope) -> vk::MemoryBarrier2<'static> {
    let barrier = vk::MemoryBarrier2::default().src_stage_mask(from.stages).src_access_mask(from.access);
    barrier.dst_stage_mask(to.stages).dst_access_mask(to.access)
}

pub(super) fn image_barrier(
    image: &Image,
    mips: Range<u32>,
    from: Scope,
    to: Scope,
    layouts: [Layout; 2],
) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .image(image.0.raw)
        .subresource_range(image.desc().range(mips).aspect_mask(format::all_aspects(image.desc().format)))
        .src_stage_mask(from.stages)
        .src_access_mask(from.access)
        .dst_stage_mask(to.stages)
        .dst_access_mask(to.access)
        .old_layout(layouts[0])
        .new_layout(layouts[1])
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
}

impl Recorder<'_> {
    pub(super) fn step(&mut self, step: &Step) -> Result<()> {
        let Some(index) = step.pass else {
            self.barriers(&step.after);
            return Ok(());
        };
        let (pass, debug_utils) = (&self.graph.passes[index], self.device.context.debug_utils.as_ref());
        if let Some(debug_utils) = debug_utils {
            let name = CString::new(&*pass.name).unwrap_or_default();
            // SAFETY: the buffer is recording.
            unsafe {
                debug_utils.cmd_begin_debug_utils_label(
                    self.commands,
                    &vk::DebugUtilsLabelEXT::default().label_name(&name),
                )
            };
        }
        self.barriers(&step.before);
        self.timestamp(step, 2 * index);
        if self.frame.is_timed && self.device.is_software() {
            // lavapipe takes a timestamp only at its next flush, which would come after a dispatch.
            // Any barrier flushes, and this one orders nothing.
            let nothing = [vk::MemoryBarrier2::default()];
            let info = vk::DependencyInfo::default().memory_barriers(&nothing);
            // SAFETY: the buffer is recording, outside any rendering.
            unsafe { self.device.raw().cmd_pipeline_barrier2(self.commands, &info) };
        }
        match &pass.work {
            Work::Compute { program, bound, constants, groups } => {
                self.dispatch(program, bound, constants, *groups)
            }
            Work::Raster(raster) => self.raster(raster),
            Work::Transfer(transfer) => self.transfer(transfer),
            Work::AcquireExternal | Work::ReleaseExternal => Ok(()),
        }
        .map_err(|error| match error {
            GpuError::Invalid(cause) => GpuError::Pass { pass: pass.name.to_string(), cause },
            other => other,
        })?;
        self.timestamp(step, 2 * index + 1);
        self.barriers(&step.after);
        if let Some(debug_utils) = debug_utils {
            // SAFETY: the label was begun above.
            unsafe { debug_utils.cmd_end_debug_utils_label(self.commands) };
        }
        Ok(())
    }

    /// It is written when all earlier work on the queue is done, and holds up nothing later.
    fn timestamp(&self, step: &Step, query: usize) {
        let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
        if self.frame.is_timed && self.device.family(step.queue).timestamp_bits > 0 {
            // SAFETY: the pool has two queries for each pass, and was reset for this frame.
            unsafe {
                self.device.raw().cmd_write_timestamp2(
                    self.commands,
                    stage,
                    self.frame.timestamps,
                    query as u32,
                )
            }
        }
    }

    pub(super) fn image(&self, resource: usize) -> &Image {
        match &self.objects[resource] {
            Some(Object::Image(image)) => image,
            _ => unreachable!("building a pass checks that its images are images"),
        }
    }

    /// The buffer, and the resource's offset and size in it.
    pub(super) fn buffer(&self, resource: usize) -> (vk::Buffer, u64, u64) {
        let declared = &self.graph.resources[resource];
        match (&self.objects[resource], &declared.source, declared.shape) {
            (_, Source::Upload(offset), Shape::Buffer(size)) => (self.uploads.0.raw, *offset, size),
            (Some(Object::Buffer(buffer)), ..) => (buffer.0.raw, 0, buffer.size_bytes()),
            _ => unreachable!("building a pass checks that its buffers are buffers"),
        }
    }

    /// Only a change of layout or owner needs to name its image. Caches are not flushed by
    /// address, so one memory barrier serves all the rest.
    fn barriers(&self, barriers: &[Barrier]) {
        let (mut images, mut memory) = (Vec::new(), None);
        for &Barrier { resource, mip, from, to, layouts, owners } in barriers {
            let families = owners.map(|owners| owners.map(|queue| self.device.family(queue).index));
            let owners = families.filter(|[old, new]| old != new);
            // Between two queues of one family nothing is released, and the acquire is a plain barrier.
            if families != owners && to.stages.is_empty() {
                continue;
            }
            if layouts[0] == layouts[1] && owners.is_none() {
                let (all_from, all_to) = memory.unwrap_or((from, to));
                memory = Some((all_from.union(from), all_to.union(to)));
                continue;
            }
            let barrier = image_barrier(self.image(resource), mip..mip + 1, from, to, layouts);
            images.push(owners.map_or(barrier, |[old, new]| {
                barrier.src_queue_family_index(old).dst_queue_family_index(new)
            }));
        }
        if !barriers.is_empty() {
            let memory = memory.map(|(from, to)| memory_barrier(from, to));
            let info = vk::DependencyInfo::default()
                .memory_barriers(memory.as_slice())
                .image_memory_barriers(&images);
            // SAFETY: the buffer is recording, outside any rendering.
            unsafe { self.device.raw().cmd_pipeline_barrier2(self.commands, &info) }
        }
    }

    /// The pipeline layout of a program, and its set 0 filled in.
    pub(super) fn descriptors(
        &mut self,
        interface: &'static Interface,
        bound: &[Bound],
    ) -> Result<(vk::PipelineLayout, vk::DescriptorSet)> {
        let layout = lock(&self.device.pipelines).layout(&self.device.context, interface)?;
        let set = self.frame.descriptor_set(layout.set)?;
        let infos: Vec<_> = bound.iter().map(|bound| self.descriptor(bound)).collect::<Result<_>>()?;
        let writes = Vec::from_iter(bound.iter().zip(&infos).map(|(bound, info)| {
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(bound.slot)
                .descriptor_type(bound.kind.descriptor_type());
            match info {
                Descriptor::Image(info) => write.image_info(info),
                Descriptor::Buffer(info) => write.buffer_info(info),
            }
        }));
        // SAFETY: the set is new, and the frame keeps the resources alive.
        unsafe { self.device.raw().update_descriptor_sets(&writes, &[]) };
        Ok((layout.pipeline, set))
    }

    fn descriptor(&self, bound: &Bound) -> Result<Descriptor> {
        let image = |view, layout| {
            Ok(Descriptor::Image([vk::DescriptorImageInfo::default().image_view(view).image_layout(layout)]))
        };
        let mips = bound.mips.clone();
        match bound.kind {
            BindingKind::Texture(shape) => {
                image(self.image(bound.resource).sampled_view(shape, mips)?, Layout::READ_ONLY_OPTIMAL)
            }
            BindingKind::RwTexture(shape, _) => {
                image(self.image(bound.resource).view(shape, mips)?, Layout::GENERAL)
            }
            kind => {
                let ((buffer, offset, size), limits) = (self.buffer(bound.resource), self.device.limits());
                let (range, limits) = match kind {
                    BindingKind::ConstantBuffer(declared) => {
                        (padded(declared.into()), limits.max_uniform_buffer_range)
                    }
                    // Vulkan cannot bind nothing.
                    _ => (size.max(1), limits.max_storage_buffer_range),
                };
                if range > limits.into() {
                    let name = &self.graph.resources[bound.resource].name;
                    return Err(GpuError::Invalid(format!(
                        "'{name}' has {range} bytes, and this device binds at most {limits}"
                    )));
                }
                Ok(Descriptor::Buffer([vk::DescriptorBufferInfo { buffer, offset, range }]))
            }
        }
    }

    fn dispatch(
        &mut self,
        program: &'static ComputeProgram,
        bound: &[Bound],
        constants: &[u8],
        groups: [u32; 3],
    ) -> Result<()> {
        let limits = self.device.limits().max_compute_work_group_count;
        if groups.iter().zip(limits).any(|(&count, limits)| count > limits) {
            return Err(GpuError::Invalid(format!(
                "it has {groups:?} groups, and this device runs at most {limits:?}"
            )));
        }
        let pipeline =
            lock(&self.device.pipelines).compute(&self.device.context, program, self.graph.variant)?;
        let (layout, set) = self.descriptors(&program.interface, bound)?;
        let (raw, commands, point) = (self.device.raw(), self.commands, vk::PipelineBindPoint::COMPUTE);
        // SAFETY: the set and the constants were checked against the program's interface.
        unsafe {
            raw.cmd_bind_pipeline(commands, point, pipeline);
            raw.cmd_bind_descriptor_sets(commands, point, layout, 0, &[set], &[]);
            if !constants.is_empty() {
                raw.cmd_push_constants(commands, layout, vk::ShaderStageFlags::ALL, 0, constants);
            }
            raw.cmd_dispatch(commands, groups[0], groups[1], groups[2]);
        }
        Ok(())
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<()> {
        let (raw, commands) = (self.device.raw(), self.commands);
        // SAFETY: building the pass checked the ranges.
        unsafe {
            match *transfer {
                Transfer::Fill { buffer, value } => {
                    raw.cmd_fill_buffer(commands, self.buffer(buffer).0, 0, vk::WHOLE_SIZE, value)
                }
                Transfer::Update { buffer, region } => {
                    raw.cmd_copy_buffer(commands, self.uploads.0.raw, self.buffer(buffer).0, &[region])
                }
                Transfer::ReadBack { from, ref target } => {
                    let buffer = self.read_back(from)?;
                    self.readbacks.push((target.clone(), buffer));
                }
            }
        }
        Ok(())
    }

    fn read_back(&mut self, resource: usize) -> Result<Buffer> {
        let (raw, commands, shape) = (self.device.raw(), self.commands, self.graph.resources[resource].shape);
        let size_bytes = shape.mip_bytes(0);
        let host = self.host_buffers.buffer(self.device, size_bytes)?;
        let copy =
            Scope { stages: vk::PipelineStageFlags2::ALL_TRANSFER, access: vk::AccessFlags2::TRANSFER_WRITE };
        let visible = [memory_barrier(
            copy,
            Scope { stages: vk::PipelineStageFlags2::HOST, access: vk::AccessFlags2::HOST_READ },
        )];
        // SAFETY: `host` holds the whole source, which the pass's barriers made ready.
        unsafe {
            if let Shape::Image(desc) = shape {
                let region = vk::BufferImageCopy::default()
                    .image_subresource(desc.layers_of(0))
                    .image_extent(desc.extent(0));
                raw.cmd_copy_image_to_buffer(
                    commands,
                    self.image(resource).0.raw,
                    Layout::TRANSFER_SRC_OPTIMAL,
                    host.0.raw,
                    &[region],
                );
            } else {
                let (buffer, src_offset, _) = self.buffer(resource);
                raw.cmd_copy_buffer(
                    commands,
                    buffer,
                    host.0.raw,
                    &[vk::BufferCopy { src_offset, dst_offset: 0, size: padded(size_bytes) }],
                );
            }
            raw.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().memory_barriers(&visible));
        }
        Ok(host)
    }
}

enum Descriptor {
    Image([vk::DescriptorImageInfo; 1]),
    Buffer([vk::DescriptorBufferInfo; 1]),
}
