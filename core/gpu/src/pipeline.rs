//! Samplers, layouts and pipelines: made on first use, and kept as long as the device.

use std::io::Cursor;
use std::ptr;

use ash::vk;
use rustc_hash::FxHashMap;

use crate::error::{GpuError, Result, during};
use crate::texture_set::TEXTURES;
use crate::{
    BindingKind, Blend, ComputeProgram, Device, Draw, FixedSampler, Interface, SamplerDesc, ShaderCode,
    VertexLayout,
};

pub(crate) const MOST_COLOR_TARGETS: usize = 8;
const MOST_ANISOTROPY: f32 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sampler {
    Fixed(FixedSampler),
    Texture(SamplerDesc),
}

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) set: vk::DescriptorSetLayout,
    pub(crate) pipeline: vk::PipelineLayout,
}

/// The attachments of a raster pass. Unused formats are undefined.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct TargetFormats {
    pub(crate) colors: [vk::Format; MOST_COLOR_TARGETS],
    pub(crate) depth: vk::Format,
    pub(crate) samples: u32,
}

/// All that a raster pipeline depends on. The depth bias's amount is dynamic state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct RasterKey {
    program: usize,
    vertices: Option<&'static VertexLayout>,
    targets: TargetFormats,
    modes: (vk::CullModeFlags, vk::FrontFace, vk::CompareOp, Blend),
    switches: [bool; 4],
}

/// SPIR-V to use in place of the embedded code, by file name.
type Replacements = std::collections::HashMap<String, Vec<u8>>;

/// Programs are statics, so their addresses are their keys.
#[derive(Default)]
pub(crate) struct Pipelines {
    samplers: FxHashMap<Sampler, vk::Sampler>,
    texture_set_layout: vk::DescriptorSetLayout,
    layouts: FxHashMap<usize, Layout>,
    compute: FxHashMap<usize, vk::Pipeline>,
    raster: FxHashMap<RasterKey, vk::Pipeline>,
    replacements: Replacements,
    cache: vk::PipelineCache,
}

impl Pipelines {
    pub(crate) fn cache(&mut self, device: &Device) -> Result<vk::PipelineCache> {
        if self.cache == Default::default() {
            // SAFETY: an empty cache is always valid.
            let made = unsafe { device.raw().create_pipeline_cache(&Default::default(), None) };
            self.cache = made.map_err(during("create the pipeline cache"))?;
        }
        Ok(self.cache)
    }

    pub(crate) fn sampler(&mut self, device: &Device, key: Sampler) -> Result<vk::Sampler> {
        use vk::{Filter, SamplerAddressMode as Wrap};
        if let Some(&sampler) = self.samplers.get(&key) {
            return Ok(sampler);
        }
        let wrapping = |[u, v]: [Wrap; 2]| {
            let info = vk::SamplerCreateInfo::default().address_mode_u(u).address_mode_v(v).address_mode_w(v);
            let info = info.mag_filter(Filter::LINEAR).min_filter(Filter::LINEAR);
            info.mipmap_mode(vk::SamplerMipmapMode::LINEAR).max_lod(vk::LOD_CLAMP_NONE)
        };
        let clamped = wrapping([Wrap::CLAMP_TO_EDGE; 2]);
        let one_mip = clamped.mipmap_mode(vk::SamplerMipmapMode::NEAREST);
        let info = match key {
            Sampler::Fixed(FixedSampler::LinearClamp) => clamped,
            Sampler::Fixed(FixedSampler::NearestClamp) => {
                one_mip.mag_filter(Filter::NEAREST).min_filter(Filter::NEAREST)
            }
            Sampler::Fixed(FixedSampler::LinearRepeat) => wrapping([Wrap::REPEAT; 2]),
            Sampler::Fixed(FixedSampler::ShadowCompare) => {
                one_mip.compare_enable(true).compare_op(vk::CompareOp::GREATER_OR_EQUAL)
            }
            Sampler::Texture(SamplerDesc { wrap, nearest: true }) => {
                wrapping(wrap).mag_filter(Filter::NEAREST)
            }
            Sampler::Texture(SamplerDesc { wrap, nearest: false }) => {
                // lavapipe's anisotropic filter makes a textured frame take minutes.
                wrapping(wrap).anisotropy_enable(!device.is_software()).max_anisotropy(MOST_ANISOTROPY)
            }
        };
        // SAFETY: anisotropy is enabled, and every device that has it allows 16.
        let sampler =
            unsafe { device.raw().create_sampler(&info, None) }.map_err(during("create a sampler"))?;
        device.set_name(sampler, &format!("{key:?}"));
        self.samplers.insert(key, sampler);
        Ok(sampler)
    }

    pub(crate) fn texture_set_layout(&mut self, device: &Device) -> Result<vk::DescriptorSetLayout> {
        if self.texture_set_layout == Default::default() {
            let types = [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::SAMPLER].repeat(TEXTURES);
            let bindings = Vec::from_iter((0..).zip(types).map(|(slot, ty)| binding(slot, ty)));
            self.texture_set_layout = set_layout(device, "texture set", &bindings)?;
        }
        Ok(self.texture_set_layout)
    }

    pub(crate) fn layout(&mut self, device: &Device, interface: &'static Interface) -> Result<Layout> {
        let key = ptr::from_ref(interface).addr();
        if let Some(&layout) = self.layouts.get(&key) {
            return Ok(layout);
        }
        let samplers = interface.bindings.iter().map(|(_, kind)| match kind {
            BindingKind::Sampler(fixed) => self.sampler(device, Sampler::Fixed(*fixed)).map(Some),
            _ => Ok(None),
        });
        let samplers: Vec<_> = samplers.collect::<Result<_>>()?;
        let bindings = (0..).zip(interface.bindings).zip(&samplers).map(|((slot, (_, kind)), sampler)| {
            let plain = binding(slot, kind.descriptor_type());
            if sampler.is_some() { plain.immutable_samplers(sampler.as_slice()) } else { plain }
        });
        let textures = self.texture_set_layout(device)?;
        let set = set_layout(device, interface.name, &Vec::from_iter(bindings))?;
        let sets = [set, textures];
        let constants = [vk::PushConstantRange::default()
            .stage_flags(vk::ShaderStageFlags::ALL)
            .size(interface.constant_bytes)];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&sets[..1 + usize::from(interface.uses_texture_set)])
            .push_constant_ranges(&constants[..usize::from(interface.constant_bytes > 0)]);
        // SAFETY: the set layouts are alive, and nothing else has `set` if this fails.
        let pipeline = unsafe {
            let made = device.raw().create_pipeline_layout(&info, None);
            made.inspect_err(|_| device.raw().destroy_descriptor_set_layout(set, None))
        }
        .map_err(during("create a pipeline layout"))?;
        device.set_name(pipeline, interface.name);
        self.layouts.insert(key, Layout { set, pipeline });
        Ok(Layout { set, pipeline })
    }

    pub(crate) fn compute(
        &mut self,
        device: &Device,
        program: &'static ComputeProgram,
    ) -> Result<vk::Pipeline> {
        let key = ptr::from_ref(program).addr();
        if let Some(&pipeline) = self.compute.get(&key) {
            return Ok(pipeline);
        }
        let module =
            Module::new(device, &program.code, (program.interface.name, "compute"), &self.replacements)?;
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(module.stage(vk::ShaderStageFlags::COMPUTE))
            .layout(self.layout(device, &program.interface)?.pipeline);
        // SAFETY: the layout was generated from this SPIR-V.
        let pipeline = unsafe { device.raw().create_compute_pipelines(self.cache(device)?, &[info], None) }
            .map_err(|(_, result)| during("create a compute pipeline")(result))?[0];
        device.set_name(pipeline, program.interface.name);
        self.compute.insert(key, pipeline);
        Ok(pipeline)
    }

    pub(crate) fn raster(
        &mut self,
        device: &Device,
        draw: &Draw,
        targets: TargetFormats,
    ) -> Result<vk::Pipeline> {
        let state = draw.state;
        let key = RasterKey {
            program: ptr::from_ref(draw.program).addr(),
            vertices: draw.mesh.as_ref().map(|mesh| mesh.layout),
            targets,
            modes: (state.cull, state.front_face, state.depth_compare, state.blend),
            switches: [
                state.depth_write,
                state.depth_clamp,
                state.alpha_to_coverage,
                state.depth_bias != [0.0; 2],
            ],
        };
        if let Some(&pipeline) = self.raster.get(&key) {
            return Ok(pipeline);
        }
        let layout = self.layout(device, &draw.program.interface)?;
        let pipeline =
            raster_pipeline(device, draw, targets, (layout, self.cache(device)?), &self.replacements)?;
        device.set_name(pipeline, draw.program.interface.name);
        self.raster.insert(key, pipeline);
        Ok(pipeline)
    }

    /// # Safety
    /// `device` must be the one that made these, and idle.
    pub(crate) unsafe fn replace_shaders(&mut self, device: &ash::Device, replacements: Replacements) {
        for pipeline in self.compute.drain().map(|made| made.1).chain(self.raster.drain().map(|made| made.1))
        {
            // SAFETY: the caller's promise.
            unsafe { device.destroy_pipeline(pipeline, None) }
        }
        self.replacements = replacements;
    }

    /// # Safety
    /// `device` must be the one that made these, and idle. Nothing may be used afterwards.
    pub(crate) unsafe fn destroy(&mut self, device: &ash::Device) {
        // SAFETY: the caller's promise.
        unsafe {
            self.replace_shaders(device, Replacements::new());
            for layout in self.layouts.values() {
                device.destroy_pipeline_layout(layout.pipeline, None);
                device.destroy_descriptor_set_layout(layout.set, None);
            }
            device.destroy_pipeline_cache(self.cache, None);
            device.destroy_descriptor_set_layout(self.texture_set_layout, None);
            self.samplers.values().for_each(|&sampler| device.destroy_sampler(sampler, None));
        }
    }
}

fn binding(slot: u32, ty: vk::DescriptorType) -> vk::DescriptorSetLayoutBinding<'static> {
    let binding = vk::DescriptorSetLayoutBinding::default().binding(slot).descriptor_type(ty);
    binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::ALL)
}

fn set_layout(
    device: &Device,
    name: &str,
    bindings: &[vk::DescriptorSetLayoutBinding],
) -> Result<vk::DescriptorSetLayout> {
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings);
    // SAFETY: the bindings are distinct, and their samplers alive.
    let layout = unsafe { device.raw().create_descriptor_set_layout(&info, None) }
        .map_err(during("create a set layout"))?;
    device.set_name(layout, name);
    Ok(layout)
}

fn raster_pipeline(
    device: &Device,
    draw: &Draw,
    targets: TargetFormats,
    (layout, cache): (Layout, vk::PipelineCache),
    replacements: &Replacements,
) -> Result<vk::Pipeline> {
    let (program, state) = (draw.program, draw.state);
    let module = |code, stage| Module::new(device, code, (program.interface.name, stage), replacements);
    let vertex = module(&program.vertex, "vertex")?;
    let pixel = program.pixel.as_ref().map(|code| module(code, "pixel")).transpose()?;
    let mut stages = vec![vertex.stage(vk::ShaderStageFlags::VERTEX)];
    stages.extend(pixel.iter().map(|pixel| pixel.stage(vk::ShaderStageFlags::FRAGMENT)));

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
        .depth_bias_enable(state.depth_bias != [0.0; 2])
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
    let dynamic_states =
        [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR, vk::DynamicState::DEPTH_BIAS];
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

/// A shader module, needed only while its pipeline is made.
struct Module<'a> {
    device: &'a Device,
    code: &'a ShaderCode,
    raw: vk::ShaderModule,
}

impl<'a> Module<'a> {
    fn new(
        device: &'a Device,
        code: &'a ShaderCode,
        (name, stage): (&str, &str),
        replacements: &Replacements,
    ) -> Result<Self> {
        let replacement = replacements.get(&format!("{}.{stage}.spv", name.to_lowercase()));
        let words = ash::util::read_spv(&mut Cursor::new(replacement.map_or(code.spirv, Vec::as_slice)))
            .map_err(|error| GpuError::Invalid(format!("{name} holds no SPIR-V: {error}")))?;
        // SAFETY: the shader compiler validated the SPIR-V.
        let raw = unsafe {
            device.raw().create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)
        }
        .map_err(during("create a shader module"))?;
        device.set_name(raw, name);
        Ok(Self { device, code, raw })
    }

    fn stage(&self, stage: vk::ShaderStageFlags) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default().stage(stage).module(self.raw).name(self.code.entry)
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        // SAFETY: a pipeline does not need its modules once it is made.
        unsafe { self.device.raw().destroy_shader_module(self.raw, None) }
    }
}
