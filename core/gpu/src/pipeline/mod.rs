//! Samplers, layouts and pipelines: made on first use, and kept as long as the device.

mod cache;
mod module;
mod raster;

use std::ptr;

use ash::vk;
use rustc_hash::FxHashMap;

use crate::error::{Result, during};
use crate::texture_set::TEXTURES;
use crate::{BindingKind, ComputeProgram, Device, Draw, FixedSampler, Interface, SamplerDesc};
use module::{Module, Replacements, specialization};
pub(crate) use raster::{MOST_COLOR_TARGETS, TargetFormats};
use raster::{RasterKey, raster_pipeline};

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

/// Programs are statics, so their addresses are their keys.
#[derive(Default)]
pub(crate) struct Pipelines {
    samplers: FxHashMap<Sampler, vk::Sampler>,
    texture_set_layout: vk::DescriptorSetLayout,
    layouts: FxHashMap<usize, Layout>,
    compute: FxHashMap<(usize, u32), vk::Pipeline>,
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
        variant: u32,
    ) -> Result<vk::Pipeline> {
        let key = (ptr::from_ref(program).addr(), variant);
        if let Some(&pipeline) = self.compute.get(&key) {
            return Ok(pipeline);
        }
        let module =
            Module::new(device, &program.code, (program.interface.name, "compute"), &self.replacements)?;
        let specialization = specialization(&variant);
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(module.stage(vk::ShaderStageFlags::COMPUTE).specialization_info(&specialization))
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
        variant: u32,
    ) -> Result<vk::Pipeline> {
        let key = RasterKey::new(draw, targets, variant);
        if let Some(&pipeline) = self.raster.get(&key) {
            return Ok(pipeline);
        }
        let layout = self.layout(device, &draw.program.interface)?;
        let pipeline =
            raster_pipeline(device, draw, &key, (layout, self.cache(device)?), &self.replacements)?;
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
