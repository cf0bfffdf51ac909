//! Recording a raster pass.

use std::ptr;
use std::sync::Arc;

use ash::vk;

use super::record::Recorder;
use crate::desc::{TextureShape, format};
use crate::error::{GpuError, Result};
use crate::graph::{Draw, INDIRECT_COMMAND_BYTES, Load, Raster, Target};
use crate::pipeline::{RasterKey, TargetFormats};
use crate::sync::lock;

/// What the last draw left bound, so that a run of like draws binds only what differs.
#[derive(Default)]
struct BoundState {
    pipeline: vk::Pipeline,
    layout: vk::PipelineLayout,
    textures: vk::DescriptorSet,
    indices: vk::Buffer,
    vertices: (vk::Buffer, u64),
    viewport: Option<[u32; 4]>,
}

/// Stores `new`, and says whether that changed anything.
fn changes<T: PartialEq + Copy>(current: &mut T, new: T) -> bool {
    std::mem::replace(current, new) != new
}

impl Recorder<'_> {
    pub(super) fn raster(&mut self, raster: &Raster) -> Result<()> {
        let sets = raster.programs.iter().map(|(interface, bound)| self.descriptors(interface, bound));
        let sets: Vec<_> = sets.collect::<Result<_>>()?;
        let colors: Vec<_> =
            raster.colors.iter().map(|target| self.attachment(target)).collect::<Result<_>>()?;
        let depth = raster.depth.as_ref().map(|target| self.attachment(target)).transpose()?;
        let mut formats = TargetFormats { samples: raster.samples, ..Default::default() };
        formats.depth = raster.depth.as_ref().map_or(vk::Format::UNDEFINED, |target| target.desc.format);
        formats
            .colors
            .iter_mut()
            .zip(&raster.colors)
            .for_each(|(format, target)| *format = target.desc.format);

        let [width, height] = raster.size;
        let mut info = vk::RenderingInfo::default()
            .render_area(vk::Extent2D { width, height }.into())
            .layer_count(1)
            .color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        // SAFETY: the targets agree in size, and the pass's barriers set their layouts.
        unsafe { self.device.raw().cmd_begin_rendering(self.commands, &info) };
        let (mut current, mut pipelines) = (BoundState::default(), lock(&self.device.pipelines));
        let mut last: Option<(&Draw, vk::Pipeline)> = None;
        for draw in raster.draws.iter().filter(|draw| !draw.instances.is_empty()) {
            let mut devices = draw
                .mesh
                .iter()
                .map(|mesh| &mesh.buffer.0.device)
                .chain(draw.textures.iter().map(|set| &set.0.device))
                .chain(draw.linked.iter().map(|shader| &shader.0.device));
            if devices.any(|device| !Arc::ptr_eq(device, self.device)) {
                return Err(GpuError::Invalid(
                    "it draws with another device's mesh, textures or shader".into(),
                ));
            }
            let program =
                raster.programs.iter().take_while(|known| !ptr::eq(known.0, &draw.program.interface)).count();
            let pipeline = match last {
                Some((last, pipeline)) if draw.shares_pipeline_with(last) => pipeline,
                _ => {
                    let vertices = draw.mesh.as_ref().map(|mesh| mesh.layout);
                    let key = RasterKey {
                        variant: self.graph.variant,
                        state: draw.state,
                        vertices,
                        streams: draw.mesh.as_ref().and_then(|mesh| mesh.streams()),
                        targets: formats,
                    };
                    match &draw.linked {
                        Some(shader) => shader.pipeline(&mut pipelines, draw.program, key)?,
                        None => pipelines.raster(&self.device.context, draw.program, key)?,
                    }
                }
            };
            last = Some((draw, pipeline));
            let (layout, set) = sets[program];
            self.bind(
                draw,
                pipeline,
                layout,
                set,
                draw.viewport.unwrap_or([0, 0, width, height]),
                &mut current,
            );
            self.draw(draw, raster.indirect);
        }
        // SAFETY: rendering was begun above.
        unsafe { self.device.raw().cmd_end_rendering(self.commands) };
        Ok(())
    }

    fn attachment(&self, target: &Target) -> Result<vk::RenderingAttachmentInfo<'static>> {
        use vk::{AttachmentLoadOp as LoadOp, AttachmentStoreOp as StoreOp};
        let view = self.image(target.resource).view(TextureShape::Plain, 0..1)?;
        let info = vk::RenderingAttachmentInfo::default()
            .image_view(view)
            .image_layout(target.layout)
            .store_op(StoreOp::STORE);
        Ok(match target.load {
            // Even storing what was loaded would count as a write.
            None => info.load_op(LoadOp::LOAD).store_op(StoreOp::NONE),
            Some(Load::Keep) => info.load_op(LoadOp::LOAD),
            Some(Load::DontCare) => info.load_op(LoadOp::DONT_CARE),
            Some(Load::Clear(value)) => {
                // Depth lies where the first float does.
                let color = if format::is_integer(target.desc.format) {
                    vk::ClearColorValue { uint32: value.map(|part| part as i64 as u32) }
                } else {
                    vk::ClearColorValue { float32: value }
                };
                info.load_op(LoadOp::CLEAR).clear_value(vk::ClearValue { color })
            }
        })
    }

    fn draw(&self, draw: &Draw, indirect: Option<usize>) {
        let (raw, commands) = (self.device.raw(), self.commands);
        let (first, instances) = (draw.instances.start, draw.instances.end - draw.instances.start);
        // SAFETY: all that it needs is bound. A mesh's indices were checked when it was made, and a command's place
        // when the pass was built.
        unsafe {
            match (&draw.mesh, draw.indirect.zip(indirect)) {
                (None, _) => raw.cmd_draw(commands, 3, instances, 0, first),
                (Some(mesh), None) => {
                    raw.cmd_draw_indexed(commands, mesh.index_count, instances, 0, 0, first)
                }
                (Some(_), Some((command, resource))) => {
                    let (buffer, start, _) = self.buffer(resource);
                    let offset = start + u64::from(command) * INDIRECT_COMMAND_BYTES;
                    raw.cmd_draw_indexed_indirect(commands, buffer, offset, 1, INDIRECT_COMMAND_BYTES as u32);
                }
            }
        }
    }

    fn bind(
        &self,
        draw: &Draw,
        pipeline: vk::Pipeline,
        layout: vk::PipelineLayout,
        set: vk::DescriptorSet,
        viewport: [u32; 4],
        current: &mut BoundState,
    ) {
        let (raw, commands, point) = (self.device.raw(), self.commands, vk::PipelineBindPoint::GRAPHICS);
        let interface = &draw.program.interface;
        // SAFETY: building the pass checked the draw against its program and targets, and the frame keeps the draw.
        unsafe {
            if changes(&mut current.pipeline, pipeline) {
                raw.cmd_bind_pipeline(commands, point, pipeline);
            }
            if changes(&mut current.layout, layout) {
                raw.cmd_bind_descriptor_sets(commands, point, layout, 0, &[set], &[]);
                current.textures = Default::default();
            }
            if let Some(textures) = draw.textures.as_ref().filter(|_| interface.uses_texture_set)
                && changes(&mut current.textures, textures.0.raw)
            {
                raw.cmd_bind_descriptor_sets(commands, point, layout, 1, &[textures.0.raw], &[]);
            }
            if changes(&mut current.viewport, Some(viewport)) {
                let [x, y, width, height] = viewport;
                let offset = vk::Offset2D { x: x as i32, y: y as i32 };
                raw.cmd_set_scissor(
                    commands,
                    0,
                    &[vk::Rect2D { offset, extent: vk::Extent2D { width, height } }],
                );
                let [x, y, width, height] = viewport.map(|pixels| pixels as f32);
                raw.cmd_set_viewport(
                    commands,
                    0,
                    &[vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }],
                );
            }
            if interface.constant_bytes > 0 {
                let constants = &bytemuck::bytes_of(&draw.constants)[..interface.constant_bytes as usize];
                raw.cmd_push_constants(commands, layout, vk::ShaderStageFlags::ALL, 0, constants);
            }
            let Some(mesh) = &draw.mesh else { return };
            if let Some(lent) = &mesh.lent {
                let (buffers, offsets) =
                    (lent.vertices.map(|one| one.buffer), lent.vertices.map(|one| one.offset));
                raw.cmd_bind_index_buffer(
                    commands,
                    lent.indices.buffer,
                    lent.indices.offset,
                    lent.indices.kind,
                );
                raw.cmd_bind_vertex_buffers(commands, 0, &buffers, &offsets);
                return (current.indices, current.vertices) = Default::default();
            }
            if changes(&mut current.indices, mesh.buffer.0.raw) {
                raw.cmd_bind_index_buffer(commands, current.indices, 0, mesh.index_type);
            }
            if changes(&mut current.vertices, mesh.vertices()) {
                raw.cmd_bind_vertex_buffers(commands, 0, &[current.vertices.0], &[current.vertices.1]);
            }
        }
    }
}
