//! Making a pipeline that draws.

use ash::vk;

use super::Layout;
use super::module::{Module, Replacements, specialization};
use crate::error::{Result, during};
use crate::{Blend, Device, Draw, VertexLayout};

pub(crate) const MOST_COLOR_TARGETS: usize = 8;

/// The attachments of a raster pass. Unused formats are undefined.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct TargetFormats {
    pub(crate) colors: [vk::Format; MOST_COLOR_TARGETS],
    pub(crate) depth: vk::Format,
    pub(crate) samples: u32,
}

/// All that a raster pipeline depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RasterKey {
    program: usize,
    variant: u32,
    vertices: Option<&'static VertexLayout>,
    targets: TargetFormats,
    modes: (vk::CullModeFlags, vk::FrontFace, vk::CompareOp, Blend),
    switches: [bool; 3],
}

impl RasterKey {
    pub(super) fn new(draw: &Draw, targets: TargetFormats, variant: u32) -> Self {
        let state = draw.state;
        Self {
            program: std::ptr::from_ref(draw.program).addr(),
            variant,
            vertices: draw.mesh.as_ref().map(|mesh| mesh.layout),
            targets,
            modes: (state.cull, state.front_face, state.depth_compare, state.blend),
            switches: [state.depth_write, state.depth_clamp, state.alpha_to_coverage],
        }
    }
}

pub(super) fn raster_pipeline(
    device: &Device,
    draw: &Draw,
    RasterKey { targets, variant, .. }: &RasterKey,
    (layout, cache): (Layout, vk::PipelineCache),
    replacements: &Replacements,
) -> Result<vk::Pipeline> {
    let (program, state) = (draw.program, draw.state);
    let module = |code, stage| Module::new(device, code, (program.interface.name, stage), replacements);
    let vertex = module(&program.vertex, "vertex")?;
    let pixel = program.pixel.as_ref().map(|code| module(code, "pixel")).transpose()?;
    let stages = std::iter::once(vertex.stage(vk::ShaderStageFlags::VERTEX))
        .chain(pixel.iter().map(|pixel| pixel.stage(vk::ShaderStageFlags::FRAGMENT)));
    let specialization = specialization(variant);
    let stages = Vec::from_iter(stages.map(|stage| stage.specialization_info(&specialization)));

    let vertices = draw.mesh.iter().map(|mesh| mesh.layout);
    let streams = Vec::from_iter(
        vertices.clone().map(|layout| vk::VertexInputBindingDescription::default().stride(layout.stride)),
    );
    let attributes =
        Vec::from_iter(vertices.flat_map(|layout| layout.attributes).map(|&(location, format, offset)| {
            vk::VertexInputAttributeDescription { location, binding: 0, format, offset }
        }));
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&streams)
        .vertex_attribute_descriptions(&attributes);
    let assembly =
        vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let raster = vk::PipelineRasterizationStateCreateInfo::default()
        .cull_mode(state.cull)
        .front_face(state.front_face)
        .depth_clamp_enable(state.depth_clamp)
        .line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::from_raw(targets.samples))
        .alpha_to_coverage_enable(state.alpha_to_coverage);
    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(targets.depth != vk::Format::UNDEFINED)
        .depth_write_enable(state.depth_write)
        .depth_compare_op(state.depth_compare);
    let colors =
        Vec::from_iter(targets.colors.into_iter().take_while(|&format| format != vk::Format::UNDEFINED));
    let over = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(if pixel.is_some() { vk::ColorComponentFlags::RGBA } else { Default::default() })
        .blend_enable(state.blend == Blend::Premultiplied)
        .src_color_blend_factor(vk::BlendFactor::ONE)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA);
    let blends = vec![over; colors.len()];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let dynamic_states = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic_states);
    let mut rendering = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(&colors)
        .depth_attachment_format(targets.depth);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&raster)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout.pipeline)
        .push_next(&mut rendering);
    // SAFETY: the layout was generated from this SPIR-V, and `info` borrows what it points to.
    let made = unsafe { device.raw().create_graphics_pipelines(cache, &[info], None) };
    Ok(made.map_err(|(_, result)| during("create a raster pipeline")(result))?[0])
}
