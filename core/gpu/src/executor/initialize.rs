//! Giving new images and buffers their first contents.

use std::sync::Weak;

use ash::vk::{self, ImageLayout as Layout};

use super::frame::{Frame, Submission};
use super::record::{image_barrier, memory_barrier};
use crate::desc::format;
use crate::device::Device;
use crate::error::Result;
use crate::resource::{ImageObject, Object, padded};
use crate::sync::{Progress, Queue, Scope, State, lock};

/// Fills every new resource in one submission on the graphics queue, and leaves images ready to be
/// sampled. Meshes and texture sets are only read on that queue, so they need no more tracking.
pub(super) fn initialize_new_resources(
    device: &Device,
    frame: &mut Frame,
    progress: &mut Progress,
) -> Result<()> {
    let mut uninitialized = lock(&device.uninitialized);
    let objects = Vec::from_iter(uninitialized.iter().filter_map(Weak::upgrade).filter_map(Object::from_any));
    if objects.is_empty() {
        uninitialized.clear();
        return Ok(());
    }
    let transitions = |from, to, layouts| {
        Vec::from_iter(objects.iter().filter_map(|object| match object {
            Object::Image(image) => Some(image_barrier(image, 0..image.desc().mips, from, to, layouts)),
            Object::Buffer(_) => None,
        }))
    };
    let copy =
        Scope { stages: vk::PipelineStageFlags2::ALL_TRANSFER, access: vk::AccessFlags2::TRANSFER_WRITE };
    let before = transitions(Scope::default(), copy, [Layout::UNDEFINED, Layout::TRANSFER_DST_OPTIMAL]);
    let after =
        transitions(copy, Scope::EVERYTHING, [Layout::TRANSFER_DST_OPTIMAL, Layout::READ_ONLY_OPTIMAL]);
    let commands = frame.begin_commands(Queue::Graphics)?;
    // SAFETY: `commands` is recording, no frame has used these resources, and `frame` keeps them.
    unsafe {
        let raw = device.raw();
        raw.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().image_memory_barriers(&before));
        for object in &objects {
            match object {
                Object::Image(image) => initialize_image(raw, commands, &image.0),
                Object::Buffer(buffer) => match &*lock(&buffer.0.staged) {
                    Some(staged) => {
                        let region = vk::BufferCopy::default().size(padded(buffer.size_bytes()));
                        raw.cmd_copy_buffer(commands, staged.0.raw, buffer.0.raw, &[region]);
                    }
                    None => raw.cmd_fill_buffer(commands, buffer.0.raw, 0, vk::WHOLE_SIZE, 0),
                },
            }
        }
        let visible = [memory_barrier(copy, Scope::EVERYTHING)];
        raw.cmd_pipeline_barrier2(
            commands,
            &vk::DependencyInfo::default().memory_barriers(&visible).image_memory_barriers(&after),
        );
    }
    let value = progress.submitted[Queue::Graphics as usize] + 1;
    frame.submit(&[Submission::new(device, Queue::Graphics, commands, value)], progress)?;
    uninitialized.clear();
    for object in objects {
        let (staged, layout) = match &object {
            Object::Image(image) => (lock(&image.0.staged).take(), Layout::READ_ONLY_OPTIMAL),
            Object::Buffer(buffer) => (lock(&buffer.0.staged).take(), Layout::UNDEFINED),
        };
        lock(object.state()).fill(State::filled(value, layout));
        frame.objects.extend(staged.map(Object::Buffer).into_iter().chain([object]));
    }
    Ok(())
}

/// # Safety
/// `commands` must be recording, with `image` ready as a copy's destination.
unsafe fn initialize_image(device: &ash::Device, commands: vk::CommandBuffer, image: &ImageObject) {
    let (desc, layout) = (image.spec.desc, Layout::TRANSFER_DST_OPTIMAL);
    let (everything, mut end) = ([desc.range(0..desc.mips)], 0);
    let regions = Vec::from_iter((0..desc.mips).map(|mip| {
        let region = vk::BufferImageCopy::default().buffer_offset(end).image_subresource(desc.layers_of(mip));
        end += desc.mip_bytes(mip);
        region.image_extent(desc.extent(mip))
    }));
    // SAFETY: the caller's promise. The staging buffer's size was checked against these regions.
    unsafe {
        match &*lock(&image.staged) {
            Some(staged) => {
                device.cmd_copy_buffer_to_image(commands, staged.0.raw, image.raw, layout, &regions)
            }
            None if format::is_depth(desc.format) => {
                device.cmd_clear_depth_stencil_image(
                    commands,
                    image.raw,
                    layout,
                    &Default::default(),
                    &everything,
                );
            }
            // Vulkan cannot clear these.
            None if format::is_compressed(desc.format) => {}
            None => {
                device.cmd_clear_color_image(commands, image.raw, layout, &Default::default(), &everything)
            }
        }
    }
}
