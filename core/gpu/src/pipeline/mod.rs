//! Samplers, layouts and pipelines: made on first use, and kept as long as the device.

mod link;
mod module;
mod raster;

use std::ptr;

use ash::vk;
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::desc::{
    BindingKind, ComputeProgram, FixedSampler, Interface, RasterProgram, SamplerDesc, texture_set_types,
};
use crate::error::{Result, during};
pub(crate) use link::Plugin;
use module::{Module, Replacements, specialization};
pub use raster::FixedFunction;
use raster::raster_pipeline;
pub(crate) use raster::{RasterKey, TargetFormats};

const MAX_ANISOTROPY: f32 = 8.0;

/// A host's functions for the vertex stage and for the pixel stage.
pub(crate) type Plugins = [Option<Plugin>; 2];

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

/// Programs are statics, so their addresses are their keys.
#[derive(Default)]
pub(crate) struct Pipelines {
    samplers: FxHashMap<Sampler, vk::Sampler>,
    texture_set_layout: vk::DescriptorSetLayout,
    layouts: FxHashMap<usize, Layout>,
    compute: FxHashMap<(usize, u32), vk::Pipeline>,
    raster: FxHashMap<(usize, RasterKey), vk::Pipeline>,
    replacements: Replacements,
    cache: vk::PipelineCache,
}

impl Pipelines {
    pub(crate) fn cache(&mut self, context: &Context) -> Result<vk::PipelineCache> {
        if self.cache == Default::default() {
            // SAFETY: an empty cache is always valid.
            let made = unsafe { context.raw.create_pipeline_cache(&Default::default(), None) };
            self.cache = made.map_err(during("create the pipeline cache"))?;
        }
        Ok(self.cache)
    }

    pub(crate) fn sampler(&mut self, context: &Context, key: Sampler) -> Result<vk::Sampler> {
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
                wrapping(wrap).anisotropy_enable(!context.is_software()).max_anisotropy(MAX_ANISOTROPY)
            }
        };
        // SAFETY: anisotropy is enabled, and every device that has it allows 16.
        let sampler =
            unsafe { context.raw.create_sampler(&info, None) }.map_err(during("create a sampler"))?;
        context.set_name(sampler, &format!("{key:?}"));
        self.samplers.insert(key, sampler);
        Ok(sampler)
    }

    pub(crate) fn texture_set_layout(&mut self, context: &Context) -> Result<vk::DescriptorSetLayout> {
        if self.texture_set_layout == Default::default() {
            let bindings = Vec::from_iter((0..).zip(texture_set_types()).map(|(slot, ty)| binding(slot, ty)));
            self.texture_set_layout = set_layout(context, "texture set", &bindings)?;
        }
        Ok(self.texture_set_layout)
    }

    pub(crate) fn layout(&mut self, context: &Context, interface: &'static Interface) -> Result<Layout> {
        let key = ptr::from_ref(interface).addr();
        if let Some(&layout) = self.layouts.get(&key) {
            return Ok(layout);
        }
        let samplers = interface.bindings.iter().map(|(_, kind)| match kind {
            BindingKind::Sampler(fixed) => self.sampler(context, Sampler::Fixed(*fixed)).map(Some),
            _ => Ok(None),
        });
        let samplers: Vec<_> = samplers.collect::<Result<_>>()?;
        let bindings = (0..).zip(interface.bindings).zip(&samplers).map(|((slot, (_, kind)), sampler)| {
            let plain = binding(slot, kind.descriptor_type());
            if sampler.is_some() { plain.immutable_samplers(sampler.as_slice()) } else { plain }
        });
        let textures = self.texture_set_layout(context)?;
        let set = set_layout(context, interface.name, &Vec::from_iter(bindings))?;
        let sets = [set, textures];
        let constants = [vk::PushConstantRange::default()
            .stage_flags(vk::ShaderStageFlags::ALL)
            .size(interface.constant_bytes)];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&sets[..1 + usize::from(interface.uses_texture_set)])
            .push_constant_ranges(&constants[..usize::from(interface.constant_bytes > 0)]);
        // SAFETY: the set layouts are alive, and nothing else has `set` if this fails.
        let pipeline = unsafe {
            let made = context.raw.create_pipeline_layout(&info, None);
            made.inspect_err(|_| context.raw.destroy_descriptor_set_layout(set, None))
        }
        .map_err(during("create a pipeline layout"))?;
        context.set_name(pipeline, interface.name);
        self.layouts.insert(key, Layout { set, pipeline });
        Ok(Layout { set, pipeline })
    }

    pub(crate) fn compute(
        &mut self,
        context: &Context,
        program: &'static ComputeProgram,
        variant: u32,
    ) -> Result<vk::Pipeline> {
        let key = (ptr::from_ref(program).addr(), variant);
        if let Some(&pipeline) = self.compute.get(&key) {
            return Ok(pipeline);
        }
        let module =
            Module::new(context, &program.code, program.interface.name, "compute", &self.replacements, None)?;
        let specialization = specialization(&variant);
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(module.stage(vk::ShaderStageFlags::COMPUTE).specialization_info(&specialization))
            .layout(self.layout(context, &program.interface)?.pipeline);
        // SAFETY: the layout was generated from this SPIR-V.
        let pipeline = unsafe { context.raw.create_compute_pipelines(self.cache(context)?, &[info], None) }
            .map_err(|(_, result)| during("create a compute pipeline")(result))?[0];
        context.set_name(pipeline, program.interface.name);
        self.compute.insert(key, pipeline);
        Ok(pipeline)
    }

    pub(crate) fn raster(
        &mut self,
        context: &Context,
        program: &'static RasterProgram,
        key: RasterKey,
    ) -> Result<vk::Pipeline> {
        let address = ptr::from_ref(program).addr();
        if let Some(&pipeline) = self.raster.get(&(address, key)) {
            return Ok(pipeline);
        }
        let pipeline = self.make_raster(context, program, &key, None)?;
        self.raster.insert((address, key), pipeline);
        Ok(pipeline)
    }

    /// A pipeline that the caller owns.
    pub(crate) fn make_raster(
        &mut self,
        context: &Context,
        program: &'static RasterProgram,
        key: &RasterKey,
        plugins: Option<&Plugins>,
    ) -> Result<vk::Pipeline> {
        let (layout, cache) = (self.layout(context, &program.interface)?.pipeline, self.cache(context)?);
        let pipeline = raster_pipeline(context, program, key, layout, cache, &self.replacements, plugins)?;
        context.set_name(pipeline, program.interface.name);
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
    context: &Context,
    name: &str,
    bindings: &[vk::DescriptorSetLayoutBinding],
) -> Result<vk::DescriptorSetLayout> {
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings);
    // SAFETY: the bindings are distinct, and their samplers alive.
    let layout = unsafe { context.raw.create_descriptor_set_layout(&info, None) }
        .map_err(during("create a set layout"))?;
    context.set_name(layout, name);
    Ok(layout)
}
