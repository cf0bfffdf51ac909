//! Building a compute pass.

use ash::vk;
use bytemuck::Pod;

use super::binding::{Request, resolve};
use super::{Graph, Handle, ImageHandle, Mode, Name, Work, require_queue};
use crate::desc::ComputeProgram;
use crate::sync::Queue;

/// A compute pass that is being built. Resources are bound by their names in the shader.
#[must_use = "a pass is added by `dispatch`"]
pub struct ComputePass<'a> {
    graph: &'a mut Graph,
    name: Name,
    program: &'static ComputeProgram,
    requests: Vec<Request>,
    constants: Vec<u8>,
}

impl Graph {
    /// Starts a pass that runs `program` once.
    pub fn compute(&mut self, name: impl Into<Name>, program: &'static ComputeProgram) -> ComputePass<'_> {
        ComputePass { graph: self, name: name.into(), program, requests: Vec::new(), constants: Vec::new() }
    }
}

impl ComputePass<'_> {
    /// Reads a buffer, or all mips of an image.
    pub fn read(self, name: &'static str, resource: &impl Handle) -> Self {
        self.bind(Request::new(name, resource, None, Mode::Read))
    }

    /// Reads one mip, which the shader sees as mip 0.
    pub fn read_mip(self, name: &'static str, image: &ImageHandle, mip: u32) -> Self {
        self.bind(Request::new(name, image, Some(mip), Mode::Read))
    }

    /// Writes a buffer, or mip 0 of an image. Its earlier contents may be lost.
    pub fn write(self, name: &'static str, resource: &mut impl Handle) -> Self {
        self.bind(Request::new(name, resource, None, Mode::Write))
    }

    /// Writes one mip. Its earlier contents may be lost.
    pub fn write_mip(self, name: &'static str, image: &mut ImageHandle, mip: u32) -> Self {
        self.bind(Request::new(name, image, Some(mip), Mode::Write))
    }

    /// Reads and writes a buffer, or mip 0 of an image.
    pub fn modify(self, name: &'static str, resource: &mut impl Handle) -> Self {
        self.bind(Request::new(name, resource, None, Mode::Modify))
    }

    /// Sets the push constants.
    pub fn constants(mut self, constants: impl Pod) -> Self {
        self.constants = bytemuck::bytes_of(&constants).to_vec();
        self
    }

    /// Adds the pass, with at least this many threads: they are rounded up to whole groups.
    pub fn dispatch(self, threads: [u32; 3]) {
        let Self { graph, name, program, requests, mut constants } = self;
        graph.add_pass(name, graph.queue, |graph, uses| {
            require_queue(graph.queue, &[Queue::Graphics, Queue::Compute])?;
            let interface = &program.interface;
            if interface.uses_texture_set {
                return Err(format!("{} uses set 1, which only draws have", interface.name));
            }
            match (interface.constant_bytes as usize, constants.len()) {
                // The optimizer may have removed them.
                (0, _) => constants.clear(),
                (needed, given) if needed != given => {
                    return Err(format!("{} needs {needed} bytes of constants, not {given}", interface.name));
                }
                _ => {}
            }
            let bound =
                resolve(graph, uses, &requests, &[interface], vk::PipelineStageFlags2::COMPUTE_SHADER)?
                    .remove(0);
            let groups = [0, 1, 2].map(|axis| threads[axis].div_ceil(program.group_size[axis].max(1)));
            Ok(Work::Compute { program, bound, constants, groups })
        });
    }

    fn bind(mut self, request: Request) -> Self {
        self.requests.push(request);
        self
    }
}
