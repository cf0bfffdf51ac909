//! One frame's GI, and the passes that read it at each surface.

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gpu::{
    BufferHandle, ComputePass, ComputeProgram, Graph, Handle, ImageDesc, ImageHandle, RasterPass, vk,
};

use super::GiInputs;
use crate::cluster::Surfaces;
use crate::reflection_probes::Reflections;
use crate::settings::DebugView;
use crate::shaders;
use crate::sky::SkyLight;
use crate::view::View;

/// The indirect light at each surface, pre-exposed.
pub(crate) struct Indirect {
    /// Irradiance over π. Alpha is how open the probes found their own surroundings.
    pub(crate) diffuse: ImageHandle,
    /// What a reflection shows where no screen-space ray hits.
    pub(crate) specular: ImageHandle,
}

/// A method's shaders for the screen.
pub(super) struct Programs {
    pub(super) lookup: &'static ComputeProgram,
    /// The pixels along each side of the square that one of its groups covers.
    pub(super) tile_px: u32,
    /// How far up and left it may move those squares.
    pub(super) shift_px: u32,
    pub(super) show_levels: &'static ComputeProgram,
    pub(super) show_probes: &'static ComputeProgram,
}

/// One frame's GI: what hlsl/gi/common.hlsli declares.
pub(crate) struct Probes {
    pub(crate) grid: shaders::GiGrid,
    pub(super) grid_buffer: BufferHandle,
    pub(crate) cells: BufferHandle,
    /// Both `gi_quads` and `gi_words`.
    pub(crate) pool: BufferHandle,
    /// In the order in which their reflection probes are numbered.
    pub(crate) lit_cells: Vec<LitCell>,
    pub(super) programs: &'static Programs,
}

/// A cell that lookups can read.
pub(crate) struct LitCell {
    pub(crate) cell: Cell,
    /// Its lowest corner, in scene space.
    pub(crate) corner: Vec3,
    /// Changes when it is relit.
    pub(crate) lighting: u64,
}

/// A compute or raster pass that is being built.
pub(crate) trait Reader {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self;
}

impl Reader for ComputePass<'_> {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self {
        ComputePass::read(self, name, resource)
    }
}

impl Reader for RasterPass<'_> {
    fn read(self, name: &'static str, resource: &impl Handle) -> Self {
        RasterPass::read(self, name, resource)
    }
}

impl Probes {
    /// Binds what hlsl/gi/sample.hlsli reads.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        pass.read("gi_grid", &self.grid_buffer)
            .read("gi_cells", &self.cells)
            .read("gi_quads", &self.pool)
            .read("gi_words", &self.pool)
    }

    pub(crate) fn lookup(
        &self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        sky: &SkyLight,
        reflections: &Reflections,
    ) -> Indirect {
        let (inputs, [width, height, _]) = (GiInputs { probes: self, sky, reflections }, view.pixels());
        let mut diffuse = view.light_image(g, "gi diffuse");
        let mut reflected =
            g.create_image("gi reflected", ImageDesc::new(vk::Format::R32G32B32A32_UINT, [width, height]));
        let Programs { lookup, tile_px, shift_px, .. } = *self.programs;
        let threads =
            |axis: usize| (view.pixels()[axis] + shift_px).div_ceil(tile_px) * lookup.group_size[axis];
        on_surfaces(self.bind(g.compute("gi lookup", lookup)), view, surfaces)
            .read("sky_diffuse", &sky.diffuse)
            .write("gi_diffuse", &mut diffuse)
            .write("gi_reflected", &mut reflected)
            .dispatch([threads(0), threads(1), 1]);

        let mut specular = view.light_image(g, "gi specular");
        on_surfaces(inputs.bind(g.compute("reflection blend", &shaders::REFLECTION_BLEND)), view, surfaces)
            .read("gi_reflected", &reflected)
            .write("gi_specular", &mut specular)
            .dispatch(view.pixels());
        Indirect { diffuse, specular }
    }

    /// The debug view of the probes' density, or else of the probes.
    pub(crate) fn show(
        &self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        indirect: &Indirect,
        shown: DebugView,
    ) -> ImageHandle {
        let program =
            if shown == DebugView::GiLevels { self.programs.show_levels } else { self.programs.show_probes };
        let mut shown = view.light_image(g, "gi view");
        on_surfaces(self.bind(g.compute("gi view", program)), view, surfaces)
            .read("gi_diffuse", &indirect.diffuse)
            .write("shown", &mut shown)
            .dispatch(view.pixels());
        shown
    }
}

fn on_surfaces<'a>(pass: ComputePass<'a>, view: &View, surfaces: &Surfaces) -> ComputePass<'a> {
    pass.read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
}
