//! What a raster pass draws.

use std::ops::Range;

use crate::desc::{RasterProgram, RasterState};
use crate::resource::{HostShader, MeshBuffer, TextureSet};

/// One draw call.
#[derive(Clone, Debug)]
pub struct Draw {
    /// The shaders.
    pub program: &'static RasterProgram,
    /// The host's functions, which a program that declares `host_link` must have.
    pub linked: Option<HostShader>,
    /// The fixed-function state.
    pub state: RasterState,
    /// With none, three vertices with no inputs are drawn.
    pub mesh: Option<MeshBuffer>,
    /// Set 1, if the program reads it.
    pub textures: Option<TextureSet>,
    /// X, Y, width and height in pixels. With none, the whole target.
    pub viewport: Option<[u32; 4]>,
    /// The push constants, if the program has any.
    pub constants: [u32; 4],
    /// The values of `SV_InstanceID`.
    pub instances: Range<u32>,
    /// For a mesh: which of [`crate::RasterPass::indirect`]'s commands gives the counts instead.
    pub indirect: Option<u32>,
}

impl Draw {
    /// One instance of three vertices, in the default state.
    pub fn new(program: &'static RasterProgram) -> Self {
        let state = RasterState::default();
        Self {
            program,
            linked: None,
            state,
            mesh: None,
            textures: None,
            viewport: None,
            constants: [0; 4],
            instances: 0..1,
            indirect: None,
        }
    }

    /// A quick test, which may miss a pair.
    pub(crate) fn shares_pipeline_with(&self, other: &Self) -> bool {
        let layout =
            |draw: &Self| draw.mesh.as_ref().map(|mesh| (std::ptr::from_ref(mesh.layout), mesh.streams()));
        let linked = |draw: &Self| draw.linked.as_ref().map(|shader| std::sync::Arc::as_ptr(&shader.0));
        std::ptr::eq(self.program, other.program)
            && linked(self) == linked(other)
            && self.state == other.state
            && layout(self) == layout(other)
    }
}
