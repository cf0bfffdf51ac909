//! A pipeline as plain data, for the process that compiles it.

use std::ffi::CString;

use kajo_command::Result;
use kajo_gpu::inspect::{PassInfo, Program, ProgramInfo};
use kajo_gpu::{Blend, ShaderCode, vk};
use serde::{Deserialize, Serialize};

use super::spirv::{self, Stage};

/// All that decides what code a pipeline compiles to. Vulkan's enums are held as their numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pipeline {
    pub(crate) name: String,
    pub(crate) shaders: Vec<(Stage, CString, Vec<u32>)>,
    pub(crate) descriptor_types: Vec<i32>,
    pub(crate) constant_bytes: u32,
    pub(crate) vertex_stride: u32,
    /// Location, format and offset.
    pub(crate) attributes: Vec<(u32, i32, u32)>,
    pub(crate) colors: Vec<i32>,
    pub(crate) depth: i32,
    pub(crate) samples: u32,
    pub(crate) cull: u32,
    pub(crate) alpha_to_coverage: bool,
    pub(crate) blends: bool,
}

pub(crate) fn shaders(program: Program) -> Vec<(Stage, &'static ShaderCode)> {
    match program {
        Program::Compute(program) => vec![(Stage::Compute, &program.code)],
        Program::Raster(program) => {
            let pixel = program.pixel.iter().map(|code| (Stage::Pixel, code));
            [(Stage::Vertex, &program.vertex)].into_iter().chain(pixel).collect()
        }
    }
}

pub(crate) fn words(code: &ShaderCode) -> Vec<u32> {
    bytemuck::pod_collect_to_vec(code.spirv())
}

impl Pipeline {
    pub(crate) fn new(pass: &PassInfo, ProgramInfo { program, state, vertices, .. }: &ProgramInfo) -> Self {
        let (interface, attributes) =
            (program.interface(), vertices.iter().flat_map(|layout| layout.attributes));
        Self {
            name: interface.name.into(),
            shaders: shaders(*program)
                .into_iter()
                .map(|(stage, code)| (stage, code.entry().into(), words(code)))
                .collect(),
            descriptor_types: interface
                .bindings
                .iter()
                .map(|binding| binding.1.descriptor_type().as_raw())
                .collect(),
            constant_bytes: interface.constant_bytes,
            vertex_stride: vertices.map_or(0, |layout| layout.stride),
            attributes: attributes
                .map(|&(location, format, offset)| (location, format.as_raw(), offset))
                .collect(),
            colors: pass.colors.iter().map(|format| format.as_raw()).collect(),
            depth: pass.depth.as_raw(),
            samples: pass.samples,
            cull: state.cull.as_raw(),
            alpha_to_coverage: state.alpha_to_coverage,
            blends: state.blend != Blend::Off,
        }
    }

    /// With a marker in each counted block.
    pub(crate) fn marked(&self) -> Result<Self> {
        let mut marked = self.clone();
        for (_, _, words) in &mut marked.shaders {
            *words = spirv::marked(words, self.descriptor_types.len() as u32)
                .map_err(|cause| format!("cannot model {}: {cause}", self.name))?;
        }
        marked.descriptor_types.push(vk::DescriptorType::STORAGE_BUFFER.as_raw());
        Ok(marked)
    }
}
