//! Building a raster pass.

use std::ptr;

use ash::vk::{
    AccessFlags2 as Access, ImageLayout as Layout, ImageUsageFlags as For, PipelineStageFlags2 as Stage,
};

use super::binding::{Bound, Request, resolve};
use super::{
    AccessType, BufferHandle, Draw, Graph, Handle, ImageHandle, Mode, Name, Uses, Work, require_queue,
};
use crate::desc::{ImageDesc, Interface, MAX_COLOR_TARGETS, format};
use crate::sync::{Queue, Scope};

pub(crate) const INDIRECT_COMMAND_BYTES: u64 = size_of::<ash::vk::DrawIndexedIndirectCommand>() as u64;

/// What a target holds when a pass starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// This value. Depth takes the first component, and an integer format the whole parts.
    Clear([f32; 4]),
    /// What it held before.
    Keep,
    /// Anything: the pass covers all of it.
    DontCare,
}

/// A raster pass that is being built. It draws into mip 0 of its targets.
#[must_use = "a pass is added by `draw`"]
pub struct RasterPass<'a> {
    graph: &'a mut Graph,
    name: Name,
    colors: Vec<(ImageHandle, Load)>,
    /// With no `Load` it is read-only.
    depth: Option<(ImageHandle, Option<Load>)>,
    requests: Vec<Request>,
    indirect: Option<BufferHandle>,
}

#[derive(Debug)]
pub(crate) struct Target {
    pub(crate) resource: usize,
    pub(crate) desc: ImageDesc,
    /// None if it is read-only.
    pub(crate) load: Option<Load>,
    pub(crate) layout: Layout,
}

#[derive(Debug)]
pub(crate) struct Raster {
    pub(crate) colors: Vec<Target>,
    pub(crate) depth: Option<Target>,
    pub(crate) size: [u32; 2],
    pub(crate) samples: u32,
    pub(crate) programs: Vec<(&'static Interface, Vec<Bound>)>,
    pub(crate) draws: Vec<Draw>,
    /// The resource that holds the indirect draws' commands.
    pub(crate) indirect: Option<usize>,
}

impl Graph {
    /// Starts a pass that draws.
    pub fn raster(&mut self, name: impl Into<Name>) -> RasterPass<'_> {
        let (colors, requests) = Default::default();
        RasterPass { graph: self, name: name.into(), colors, depth: None, requests, indirect: None }
    }
}

impl RasterPass<'_> {
    /// Adds the next colour target.
    pub fn color(mut self, image: &mut ImageHandle, load: Load) -> Self {
        self.colors.push((image.clone(), load));
        self
    }

    /// Sets a depth target that draws may write.
    pub fn depth(mut self, image: &mut ImageHandle, load: Load) -> Self {
        self.depth = Some((image.clone(), Some(load)));
        self
    }

    /// Sets a depth target that draws only test. The pass may also [`Self::read`] it.
    pub fn depth_read_only(mut self, image: &ImageHandle) -> Self {
        self.depth = Some((image.clone(), None));
        self
    }

    /// Reads a buffer, or all mips of an image, in each program that declares `name`.
    pub fn read(mut self, name: &'static str, resource: &impl Handle) -> Self {
        self.requests.push(Request::new(name, resource, None, Mode::Read));
        self
    }

    /// Names the buffer of `VkDrawIndexedIndirectCommand`s that [`Draw::indirect`] counts in. The shader that wrote
    /// them is trusted to keep within each mesh's indices, and to leave the first instance 0.
    pub fn indirect(self, commands: &BufferHandle) -> Self {
        Self { indirect: Some(commands.clone()), ..self }
    }

    /// Adds the pass. With no draws it still clears.
    pub fn draw(self, draws: Vec<Draw>) {
        let Self { graph, name, colors, depth, requests, indirect } = self;
        let command_count =
            indirect.as_ref().map_or(0, |buffer| buffer.size_bytes() / INDIRECT_COMMAND_BYTES);
        let writable = draws.iter().filter_map(|draw| draw.mesh.as_ref()?.writable_vertices.as_ref());
        let vertices = Vec::from_iter(writable.map(|buffer| graph.import_buffer(buffer).0.index));
        graph.add_pass(name, graph.queue, |graph, uses| {
            require_queue(graph.queue, &[Queue::Graphics])?;
            let colors = colors.iter().map(|(image, load)| target(graph, uses, image, Some(*load), false));
            let colors: Vec<Target> = colors.collect::<Result<_, _>>()?;
            let depth = depth.map(|(image, load)| target(graph, uses, &image, load, true)).transpose()?;
            let mut shapes =
                colors.iter().chain(&depth).map(|target| (target.desc.size, target.desc.samples));
            let (size, samples) = shapes.next().ok_or("it has no target")?;
            if shapes.any(|shape| shape != (size, samples)) || colors.len() > MAX_COLOR_TARGETS {
                return Err("its targets differ in size or samples, or are too many".into());
            }
            vertices
                .into_iter()
                .try_for_each(|buffer| uses.add(graph, buffer, 0..1, AccessType::VERTICES))?;
            let indirect = indirect.map(|buffer| graph.index(buffer.id())).transpose()?;
            indirect
                .into_iter()
                .try_for_each(|buffer| uses.add(graph, buffer, 0..1, AccessType::INDIRECT))?;
            let mut interfaces: Vec<&'static Interface> = Vec::new();
            for draw in &draws {
                let interface = &draw.program.interface;
                check(draw, size, depth.as_ref(), command_count)
                    .map_err(|cause| format!("a draw of {} {cause}", interface.name))?;
                if !interfaces.iter().any(|&known| ptr::eq(known, interface)) {
                    interfaces.push(interface);
                }
            }
            let bound =
                resolve(graph, uses, &requests, &interfaces, Stage::VERTEX_SHADER | Stage::FRAGMENT_SHADER)?;
            let programs = interfaces.into_iter().zip(bound).collect();
            Ok(Work::Raster(Raster { colors, depth, size, samples, programs, draws, indirect }))
        });
    }
}

fn target(
    graph: &Graph,
    uses: &mut Uses,
    image: &ImageHandle,
    load: Option<Load>,
    is_depth: bool,
) -> Result<Target, String> {
    let (resource, desc) = (graph.index(image.id())?, image.desc());
    if format::is_depth(desc.format) != is_depth || !desc.is_flat() {
        let (name, kind) = (&graph.resources[resource].name, if is_depth { "depth" } else { "colour" });
        return Err(format!("'{name}' cannot be a {kind} target: it is {desc:?}"));
    }
    let (stages, read, write, usage) = if is_depth {
        let tests = Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS;
        (
            tests,
            Access::DEPTH_STENCIL_ATTACHMENT_READ,
            Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
            For::DEPTH_STENCIL_ATTACHMENT,
        )
    } else {
        (
            Stage::COLOR_ATTACHMENT_OUTPUT,
            Access::COLOR_ATTACHMENT_READ,
            Access::COLOR_ATTACHMENT_WRITE,
            For::COLOR_ATTACHMENT,
        )
    };
    let (mode, access, layout) = match load {
        None => (Mode::Read, read, Layout::READ_ONLY_OPTIMAL),
        Some(Load::Keep) => (Mode::Modify, read | write, Layout::ATTACHMENT_OPTIMAL),
        Some(_) => (Mode::Write, read | write, Layout::ATTACHMENT_OPTIMAL),
    };
    uses.add(graph, resource, 0..1, AccessType { mode, scope: Scope { stages, access }, layout, usage })?;
    Ok(Target { resource, desc, load, layout })
}

fn check(
    draw: &Draw,
    size: [u32; 2],
    depth: Option<&Target>,
    command_count: u64,
) -> Result<(), &'static str> {
    let interface = &draw.program.interface;
    let fits = |start: u32, length: u32, side: u32| length > 0 && start.saturating_add(length) <= side;
    if interface.uses_texture_set && draw.textures.is_none() {
        Err("has no texture set")
    } else if draw.indirect.is_some_and(|command| u64::from(command) >= command_count || draw.mesh.is_none())
    {
        Err("is indirect, but has no mesh or no command")
    } else if interface.constant_bytes as usize > size_of_val(&draw.constants) {
        Err("needs more than a draw's 16 bytes of constants")
    } else if draw.state.depth_write && depth.is_none_or(|depth| depth.load.is_none()) {
        Err("writes depth, which is absent or read-only")
    } else if draw
        .viewport
        .is_some_and(|[x, y, width, height]| !(fits(x, width, size[0]) && fits(y, height, size[1])))
    {
        Err("has a viewport that is empty or leaves the target")
    } else {
        Ok(())
    }
}
