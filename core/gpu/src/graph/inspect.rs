//! Showing a graph's passes to a tool, which may run them with programs of its own. kajo-perf counts
//! executed instructions this way. It is no part of Kajo's API.

use std::collections::HashSet;
use std::ptr;
use std::sync::Arc;

use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::{AccessType, Bound, Draw, Graph, Handle, Mode, Raster, Target, Transfer, Use, Work, live_passes};
use crate::desc::{
    BindingKind, ComputeProgram, ImageDesc, Interface, RasterProgram, RasterState, VertexLayout, format,
};
use crate::error::{GpuError, Result};
use crate::resource::{Buffer, Shape};
use crate::sync::Scope;

pub use crate::desc::texture_set_types;
pub use crate::pipeline::FixedFunction;

/// Sees each pass that will run, in order.
pub trait Inspector: std::fmt::Debug + Send + Sync {
    /// Returns a substitute for each of the pass's programs, or none. An error stops the frame from running.
    fn inspect(&self, pass: PassInfo) -> Result<Vec<Substitute>, String>;

    /// If false, the frame ends in an error once all its passes have been shown.
    fn should_execute(&self) -> bool {
        true
    }
}

/// Either kind of program.
#[derive(Clone, Copy, Debug)]
pub enum Program {
    /// A dispatch's.
    Compute(&'static ComputeProgram),
    /// A draw's.
    Raster(&'static RasterProgram),
}

/// A program of the same kind. It takes the original's resources, by name, and its constants.
pub struct Substitute {
    /// What runs instead.
    pub program: Program,
    /// More structured buffers for it, by name. They keep their contents.
    pub buffers: Vec<(&'static str, Buffer)>,
    /// A dispatch's threads, if they differ.
    pub threads: Option<[u32; 3]>,
}

/// One pass.
#[derive(Clone, Debug, Default)]
pub struct PassInfo {
    /// As it was added.
    pub name: String,
    /// A dispatch's groups, or the size of a raster pass's targets.
    pub extent: [u32; 3],
    /// Each distinct one.
    pub programs: Vec<ProgramInfo>,
    /// The colour targets' formats.
    pub colors: Vec<vk::Format>,
    /// The depth target's format, or undefined.
    pub depth: vk::Format,
    /// In a pixel of the targets.
    pub samples: u32,
    /// Of all targets together: every depth sample, and one colour, which the samples of a triangle share.
    pub target_pixel_bytes: u64,
    /// The area of the distinct viewports that are drawn to.
    pub drawn_pixels: u64,
    /// The distinct meshes that are drawn, or what a copy reads and writes.
    pub streamed_bytes: u64,
    /// The most that its draws can have.
    pub triangles: u64,
    /// Of the distinct textures in its draws' sets, with all their mips, as is the next.
    pub texture_bytes: u64,
    /// For their mean size.
    pub texture_texels: u64,
}

/// One program of a pass.
#[derive(Clone, Debug)]
pub struct ProgramInfo {
    /// The program.
    pub program: Program,
    /// That of its first draw, as is the next.
    pub state: RasterState,
    /// None without a mesh.
    pub vertices: Option<&'static VertexLayout>,
    /// What set 0 holds.
    pub bindings: Vec<BindingInfo>,
}

/// A resource that a program is given.
#[derive(Clone, Copy, Debug)]
pub struct BindingInfo {
    /// Its binding number.
    pub slot: u32,
    /// Of all that is bound.
    pub size_bytes: u64,
    /// Of 4x4 texels of one sample. None for a buffer.
    pub tile_bytes: Option<u64>,
    /// Whether it is an image of a depth format.
    pub is_depth: bool,
}

impl Program {
    /// What it must be given.
    pub fn interface(self) -> &'static Interface {
        match self {
            Self::Compute(program) => &program.interface,
            Self::Raster(program) => &program.interface,
        }
    }
}

impl Graph {
    /// Shows the passes to `inspector` when the graph is executed, as the earlier inspectors left them.
    #[doc(hidden)]
    pub fn inspect_with(&mut self, inspector: Arc<dyn Inspector>) {
        self.inspectors.push(inspector);
    }

    pub(super) fn inspect(&mut self, inspector: &dyn Inspector) -> Result<()> {
        for index in live_passes(self) {
            let substitutes = inspector.inspect(self.describe(index)).map_err(GpuError::Invalid)?;
            for (place, substitute) in substitutes.into_iter().enumerate() {
                self.substitute(index, place, &substitute)
                    .map_err(|cause| GpuError::Pass { pass: self.passes[index].name.to_string(), cause })?;
            }
        }
        inspector
            .should_execute()
            .then_some(())
            .ok_or_else(|| GpuError::Invalid("the frame was only inspected".into()))
    }

    fn describe(&self, index: usize) -> PassInfo {
        let pass = &self.passes[index];
        let info = PassInfo { name: pass.name.to_string(), ..PassInfo::default() };
        match &pass.work {
            Work::Compute { program, bound, groups, .. } => {
                let (program, bindings) = (Program::Compute(program), self.describe_bindings(bound));
                let program =
                    ProgramInfo { program, state: RasterState::default(), vertices: None, bindings };
                PassInfo { extent: *groups, programs: vec![program], ..info }
            }
            Work::Raster(raster) => self.describe_raster(raster, info),
            Work::Transfer(Transfer::Update { region, .. }) => {
                PassInfo { streamed_bytes: region.size, ..info }
            }
            Work::Transfer(_) => {
                let sizes =
                    pass.uses.iter().map(|used| self.resources[used.resource].shape.mip_bytes(used.mip));
                PassInfo { streamed_bytes: sizes.sum(), ..info }
            }
            Work::AcquireExternal | Work::ReleaseExternal => info,
        }
    }

    fn describe_raster(&self, raster: &Raster, info: PassInfo) -> PassInfo {
        let ([width, height], draws) = (raster.size, &raster.draws);
        let programs = raster.programs.iter().filter_map(|(interface, bound)| {
            let draw = draws.iter().find(|draw| ptr::eq(&draw.program.interface, *interface))?;
            Some(ProgramInfo {
                program: Program::Raster(draw.program),
                state: draw.state,
                vertices: draw.mesh.as_ref().map(|mesh| mesh.layout),
                bindings: self.describe_bindings(bound),
            })
        });
        let viewports: HashSet<_> =
            draws.iter().map(|draw| draw.viewport.unwrap_or([0, 0, width, height])).collect();
        let area = |[_, _, width, height]: [u32; 4]| u64::from(width) * u64::from(height);
        let meshes = draws.iter().filter_map(|draw| draw.mesh.as_ref());
        let meshes: HashSet<_> = meshes.map(|mesh| (mesh.vertices(), mesh.buffer.size_bytes())).collect();
        let texel_bytes = |target: &Target| format::block_bytes(target.desc.format).unwrap_or(0);
        let color_bytes: u64 = raster.colors.iter().map(texel_bytes).sum();
        let textures = draws.iter().filter_map(|draw| draw.textures.as_ref()).flat_map(|set| &set.0.images);
        let textures: HashSet<_> = textures.map(|image| (image.raw(), image.desc())).collect();
        let mips = || textures.iter().flat_map(|(_, desc)| (0..desc.mips).map(move |mip| (desc, mip)));
        let triangles_of = |draw: &Draw| {
            u64::from(draw.mesh.as_ref().map_or(1, |mesh| mesh.index_count / 3)) * draw.instances.len() as u64
        };
        PassInfo {
            triangles: draws.iter().map(triangles_of).sum(),
            texture_bytes: mips().map(|(desc, mip)| desc.mip_bytes(mip)).sum(),
            texture_texels: mips()
                .map(|(desc, mip)| desc.mip_size(mip).map(u64::from).iter().product::<u64>())
                .sum(),
            extent: [width, height, 1],
            programs: programs.collect(),
            colors: raster.colors.iter().map(|target| target.desc.format).collect(),
            depth: raster.depth.as_ref().map_or(vk::Format::UNDEFINED, |target| target.desc.format),
            samples: raster.samples,
            target_pixel_bytes: color_bytes
                + raster.depth.as_ref().map_or(0, texel_bytes) * u64::from(raster.samples),
            drawn_pixels: viewports.into_iter().map(area).sum::<u64>().min(area([0, 0, width, height])),
            streamed_bytes: meshes.into_iter().map(|mesh| mesh.1).sum(),
            ..info
        }
    }

    fn describe_bindings(&self, bound: &[Bound]) -> Vec<BindingInfo> {
        let describe = |bound: &Bound| BindingInfo {
            slot: bound.slot,
            is_depth: matches!(self.resources[bound.resource].shape, Shape::Image(desc) if format::is_depth(desc.format)),
            size_bytes: bound
                .mips
                .clone()
                .map(|mip| self.resources[bound.resource].shape.mip_bytes(mip))
                .sum(),
            tile_bytes: match self.resources[bound.resource].shape {
                Shape::Image(desc) => Some(ImageDesc::new(desc.format, [4, 4]).mip_bytes(0)),
                Shape::Buffer(_) => None,
            },
        };
        bound.iter().map(describe).collect()
    }

    fn substitute(&mut self, index: usize, place: usize, substitute: &Substitute) -> Result<(), String> {
        let added = Vec::from_iter(
            substitute.buffers.iter().map(|(name, buffer)| (*name, self.import_buffer(buffer).id().index)),
        );
        let (pass, interface) = (&mut self.passes[index], substitute.program.interface());
        let (original, bound, stages) = match (&mut pass.work, substitute.program) {
            (Work::Compute { program, bound, constants, groups }, Program::Compute(new))
                if constants.len() >= interface.constant_bytes as usize =>
            {
                constants.truncate(interface.constant_bytes as usize);
                *groups = substitute.threads.map_or(*groups, |threads| {
                    [0, 1, 2].map(|axis| threads[axis].div_ceil(new.group_size[axis]))
                });
                (&std::mem::replace(program, new).interface, bound, Stage::COMPUTE_SHADER)
            }
            (Work::Raster(Raster { programs, draws, .. }), Program::Raster(new))
                if place < programs.len() =>
            {
                let original = std::mem::replace(&mut programs[place].0, interface);
                let draws = draws.iter_mut().filter(|draw| ptr::eq(&draw.program.interface, original));
                draws.for_each(|draw| draw.program = new);
                (original, &mut programs[place].1, Stage::VERTEX_SHADER | Stage::FRAGMENT_SHADER)
            }
            _ => return Err(format!("{} cannot stand in for it", interface.name)),
        };
        let scope = Scope { stages, access: Access::SHADER_STORAGE_READ | Access::SHADER_STORAGE_WRITE };
        let access_type =
            AccessType { mode: Mode::Modify, scope, layout: Default::default(), usage: Default::default() };
        let given = std::mem::take(bound);
        for (slot, &(name, kind)) in (0..).zip(interface.bindings) {
            if let Some(same) =
                given.iter().find(|bound| original.bindings[bound.slot as usize] == (name, kind))
            {
                bound.push(Bound { slot, kind, resource: same.resource, mips: same.mips.clone() });
            } else if let Some(&(_, resource)) = added.iter().find(|added| added.0 == name) {
                bound.push(Bound { slot, kind, resource, mips: 0..1 });
                if pass.uses.iter().all(|used| used.resource != resource) {
                    pass.uses.push(Use { resource, mip: 0, access_type });
                }
            } else if !matches!(kind, BindingKind::Sampler(_)) {
                return Err(format!("its substitute {} needs '{name}', which is not bound", interface.name));
            }
        }
        Ok(())
    }
}
