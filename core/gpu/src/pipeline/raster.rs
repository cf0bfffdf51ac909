//! Making a pipeline that draws.

use ash::vk;

use super::Plugins;
use super::module::{Module, Replacements, specialization};
use crate::context::Context;
use crate::desc::{Blend, MAX_COLOR_TARGETS, MAX_STREAMS, RasterProgram, RasterState, VertexLayout};
use crate::error::{Result, during};

/// The attachments of a raster pass. Unused formats are undefined.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct TargetFormats {
    pub(crate) colors: [vk::Format; MAX_COLOR_TARGETS],
    pub(crate) depth: vk::Format,
    pub(crate) samples: u32,
}

/// All that a raster pipeline depends on but its program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct RasterKey {
    pub(crate) variant: u32,
    pub(crate) state: RasterState,
    pub(crate) vertices: Option<&'static VertexLayout>,
    /// In place of that, for a host's mesh.
    pub(crate) streams: Option<[(vk::Format, u32); MAX_STREAMS]>,
    pub(crate) targets: TargetFormats,
}

/// The fixed-function state of a pipeline that draws.
pub struct FixedFunction<'a> {
    /// What the draw asks for.
    pub state: RasterState,
    /// Bytes from one vertex to the next.
    pub vertex_stride: u32,
    /// As [`VertexLayout::attributes`]. With none, there is no vertex buffer.
    pub attributes: &'a [(u32, vk::Format, u32)],
    /// The colour targets' formats.
    pub colors: &'a [vk::Format],
    /// The depth target's format, or undefined.
    pub depth: vk::Format,
    /// In a pixel of the targets.
    pub samples: u32,
}

pub(super) fn raster_pipeline(
    context: &Context,
    program: &RasterProgram,
    key: &RasterKey,
    layout: vk::PipelineLayout,
    cache: vk::PipelineCache,
    replacements: &Replacements,
    plugins: Option<&Plugins>,
) -> Result<vk::Pipeline> {
    let module = |code, stage: usize| {
        let linked = plugins.map(|plugins| &plugins[stage]);
        Module::new(context, code, program.interface.name, ["vertex", "pixel"][stage], replacements, linked)
    };
    let vertex = module(&program.vertex, 0)?;
    let pixel = program.pixel.as_ref().map(|code| module(code, 1)).transpose()?;
    let stages = std::iter::once(vertex.stage(vk::ShaderStageFlags::VERTEX))
        .chain(pixel.iter().map(|pixel| pixel.stage(vk::ShaderStageFlags::FRAGMENT)));
    let specialization = specialization(&key.variant);
    let stages = Vec::from_iter(stages.map(|stage| stage.specialization_info(&specialization)));
    let TargetFormats { colors, depth, samples } = key.targets;
    let colors = Vec::from_iter(colors.into_iter().take_while(|&format| format != vk::Format::UNDEFINED));
    let streams = key.streams.as_ref().map_or(&[][..], |streams| streams);
    let fixed = FixedFunction {
        state: key.state,
        vertex_stride: key.vertices.map_or(0, |layout| layout.stride),
        attributes: key.vertices.map_or(&[], |layout| layout.attributes),
        colors: &colors,
        depth,
        samples,
    };
    // SAFETY: the layout was generated from this SPIR-V, and building the pass checked the state against it.
    unsafe { fixed.create_for(streams, &context.raw, cache, &stages, layout, Default::default()) }
        .map_err(during("create a raster pipeline"))
}

impl FixedFunction<'_> {
    /// A pipeline with this state, whose viewport and scissor are dynamic.
    ///
    /// # Safety
    /// The handles must be the device's, and the layout and this state must suit the stages.
    pub unsafe fn create(
        &self,
        device: &ash::Device,
        cache: vk::PipelineCache,
        stages: &[vk::PipelineShaderStageCreateInfo],
        layout: vk::PipelineLayout,
        flags: vk::PipelineCreateFlags,
    ) -> Result<vk::Pipeline, vk::Result> {
        // SAFETY: the caller's promise.
        unsafe { self.create_for(&[], device, cache, stages, layout, flags) }
    }

    /// The same, with a binding for each of `own_streams`, which are formats and strides.
    unsafe fn create_for(
        &self,
        own_streams: &[(vk::Format, u32)],
        device: &ash::Device,
        cache: vk::PipelineCache,
        stages: &[vk::PipelineShaderStageCreateInfo],
        layout: vk::PipelineLayout,
        flags: vk::PipelineCreateFlags,
    ) -> Result<vk::Pipeline, vk::Result> {
        let state = self.state;
        let has_pixel_shader = stages.iter().any(|stage| stage.stage == vk::ShaderStageFlags::FRAGMENT);
        let stream = vk::VertexInputBindingDescription::default().stride(self.vertex_stride);
        let mut streams = Vec::from_iter(self.attributes.first().map(|_| stream));
        let mut attributes = Vec::from_iter(self.attributes.iter().map(|&(location, format, offset)| {
            vk::VertexInputAttributeDescription { location, binding: 0, format, offset }
        }));
        for (binding, &(format, stride)) in (0..).zip(own_streams) {
            streams.push(stream.binding(binding).stride(stride));
            attributes.push(vk::VertexInputAttributeDescription {
                location: binding,
                binding,
                format,
                offset: 0,
            });
        }
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&streams)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default()
            .cull_mode(state.cull)
            .front_face(state.front_face)
            .depth_clamp_enable(state.depth_clamp)
            .line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::from_raw(self.samples))
            .alpha_to_coverage_enable(state.alpha_to_coverage);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(self.depth != vk::Format::UNDEFINED)
            .depth_write_enable(state.depth_write)
            .depth_compare_op(state.depth_compare);
        let over = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(if has_pixel_shader {
                vk::ColorComponentFlags::RGBA
            } else {
                Default::default()
            })
            .blend_enable(state.blend != Blend::Off)
            .src_color_blend_factor(vk::BlendFactor::ONE)
            .src_alpha_blend_factor(vk::BlendFactor::ONE)
            .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
            .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA);
        let filter = over
            .src_color_blend_factor(vk::BlendFactor::ZERO)
            .dst_color_blend_factor(vk::BlendFactor::SRC_COLOR)
            .alpha_blend_op(vk::BlendOp::MAX);
        let chosen = match state.blend {
            Blend::Filter => filter,
            Blend::Additive => {
                over.dst_color_blend_factor(vk::BlendFactor::ONE).dst_alpha_blend_factor(vk::BlendFactor::ONE)
            }
            Blend::Off | Blend::Premultiplied => over,
        };
        let blends = vec![chosen; self.colors.len()];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let dynamic_states = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic_states);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(self.colors)
            .depth_attachment_format(self.depth);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .flags(flags)
            .stages(stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(layout)
            .push_next(&mut rendering);
        // SAFETY: the caller's promise, and `info` borrows what it points to.
        Ok(unsafe { device.create_graphics_pipelines(cache, &[info], None) }.map_err(|(_, result)| result)?
            [0])
    }
}
