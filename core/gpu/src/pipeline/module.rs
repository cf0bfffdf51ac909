//! A program's stages, as a pipeline takes them.

use std::io::Cursor;

use ash::vk;

use super::link::{Plugin, link};
use crate::context::Context;
use crate::desc::ShaderCode;
use crate::error::{GpuError, Result, during};

/// SPIR-V to use in place of the embedded code, by file name.
pub(super) type Replacements = std::collections::HashMap<String, Vec<u8>>;

pub(super) fn specialization(variant: &u32) -> vk::SpecializationInfo<'_> {
    const ENTRIES: &[vk::SpecializationMapEntry] =
        &[vk::SpecializationMapEntry { constant_id: 0, offset: 0, size: size_of::<u32>() }];
    vk::SpecializationInfo::default().map_entries(ENTRIES).data(bytemuck::bytes_of(variant))
}

/// A shader module, needed only while its pipeline is made.
pub(super) struct Module<'a> {
    context: &'a Context,
    code: &'a ShaderCode,
    raw: vk::ShaderModule,
}

impl<'a> Module<'a> {
    /// `linked` is for a program that calls a host's function, which this stage may lack.
    pub(super) fn new(
        context: &'a Context,
        code: &'a ShaderCode,
        name: &str,
        stage: &str,
        replacements: &Replacements,
        linked: Option<&Option<Plugin>>,
    ) -> Result<Self> {
        let replacement = replacements.get(&format!("{}.{stage}.spv", name.to_lowercase()));
        let words = ash::util::read_spv(&mut Cursor::new(replacement.map_or(code.spirv(), Vec::as_slice)))
            .map_err(|error| GpuError::Invalid(format!("{name} holds no SPIR-V: {error}")))?;
        let words = match linked {
            Some(plugin) => link(&words, plugin.as_ref())
                .ok_or_else(|| GpuError::Invalid(format!("{name} cannot be linked with a host's shader")))?,
            None => words,
        };
        // SAFETY: the promise with which the code, or its replacement, was given.
        let raw = unsafe {
            context.raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)
        }
        .map_err(during("create a shader module"))?;
        context.set_name(raw, name);
        Ok(Self { context, code, raw })
    }

    pub(super) fn stage(&self, stage: vk::ShaderStageFlags) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default().stage(stage).module(self.raw).name(self.code.entry())
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        // SAFETY: a pipeline does not need its modules once it is made.
        unsafe { self.context.raw.destroy_shader_module(self.raw, None) }
    }
}
