//! Matching the names that a pass binds with those that its programs declare.

use std::ops::Range;

use ash::vk::{
    AccessFlags2 as Access, ImageLayout as Layout, ImageUsageFlags as For, PipelineStageFlags2 as Stage,
};

use super::{AccessType, Graph, Handle, Id, Mode, Resource, Uses};
use crate::desc::{BindingKind, Interface, TextureShape};
use crate::resource::Shape;
use crate::sync::Scope;

/// What the author bound to a name.
pub(super) struct Request {
    name: &'static str,
    id: Id,
    mip: Option<u32>,
    mode: Mode,
}

/// One descriptor of set 0.
#[derive(Debug)]
pub(crate) struct Bound {
    pub(crate) slot: u32,
    pub(crate) kind: BindingKind,
    pub(crate) resource: usize,
    pub(crate) mips: Range<u32>,
}

impl Request {
    pub(super) fn new(name: &'static str, handle: &impl Handle, mip: Option<u32>, mode: Mode) -> Self {
        Self { name, id: handle.id().clone(), mip, mode }
    }
}

/// The descriptors of each of a pass's programs.
pub(super) fn resolve(
    graph: &Graph,
    uses: &mut Uses,
    requests: &[Request],
    programs: &[&Interface],
    stages: Stage,
) -> Result<Vec<Vec<Bound>>, String> {
    for (index, Request { name, .. }) in requests.iter().enumerate() {
        if requests[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(format!("it binds '{name}' twice"));
        }
        if let Some(first) = programs.first()
            && !programs.iter().any(|program| program.declares(name))
        {
            return Err(format!("it binds '{name}', which {} does not declare", first.name));
        }
    }
    let mut bind = |program: &Interface| {
        let bindings =
            (0..).zip(program.bindings).filter(|(_, (_, kind))| !matches!(kind, BindingKind::Sampler(_)));
        let bound = bindings.map(|(slot, &(name, kind))| {
            let request = requests.iter().find(|request| request.name == name);
            let request =
                request.ok_or_else(|| format!("{} needs '{name}', which is not bound", program.name))?;
            let resource = graph.index(&request.id)?;
            let Resource { name: given, shape, .. } = &graph.resources[resource];
            let access_type = access_type(kind, *shape, request.mode, stages)
                .map_err(|cause| format!("'{given}' does not fit '{name}', a {kind:?}: {cause}"))?;
            let mips = match (request.mip, kind) {
                (Some(mip), _) => mip..mip.saturating_add(1),
                (None, BindingKind::Texture(_)) => 0..shape.mips(),
                (None, _) => 0..1,
            };
            uses.add(graph, resource, mips.clone(), access_type)?;
            Ok(Bound { slot, kind, resource, mips })
        });
        bound.collect::<Result<Vec<_>, String>>()
    };
    programs.iter().map(|program| bind(program)).collect()
}

fn access_type(kind: BindingKind, shape: Shape, mode: Mode, stages: Stage) -> Result<AccessType, String> {
    use BindingKind::*;
    if mode != Mode::Read && !matches!(kind, RwStructuredBuffer(_) | RwTexture(..)) {
        return Err("it is bound for writing".into());
    }
    match (kind, shape) {
        (ConstantBuffer(least), Shape::Buffer(size)) if size < least.into() => {
            return Err(format!("it has only {size} bytes"));
        }
        (RwTexture(_, format), Shape::Image(desc)) if format != desc.format => {
            return Err(format!("its format is {:?}", desc.format));
        }
        (Texture(view) | RwTexture(view, _), Shape::Image(desc)) => {
            let fits = match view {
                TextureShape::Plain => desc.samples == 1 && desc.is_flat(),
                TextureShape::Multisampled => desc.samples > 1 && desc.layers == 1,
                TextureShape::Array => desc.samples == 1 && desc.depth.is_none(),
                TextureShape::Volume => desc.depth.is_some(),
                TextureShape::Cube => desc.cube,
            };
            if !fits {
                return Err(format!("it is {desc:?}"));
            }
        }
        (Texture(_) | RwTexture(..), Shape::Buffer(_)) => return Err("it is a buffer".into()),
        (_, Shape::Image(_)) => return Err("it is an image".into()),
        (_, Shape::Buffer(_)) => {}
    }
    // A shader that writes a resource may also read back what it wrote.
    let storage = if mode == Mode::Read {
        Access::SHADER_STORAGE_READ
    } else {
        Access::SHADER_STORAGE_READ | Access::SHADER_STORAGE_WRITE
    };
    let (access, layout, usage) = match kind {
        ConstantBuffer(_) => (Access::UNIFORM_READ, Layout::UNDEFINED, For::empty()),
        Texture(_) => (Access::SHADER_SAMPLED_READ, Layout::READ_ONLY_OPTIMAL, For::SAMPLED),
        _ => (storage, Layout::GENERAL, For::STORAGE),
    };
    Ok(AccessType { mode, scope: Scope { stages, access }, layout, usage })
}
