//! One frame's GI, and the passes that read it at each surface.

use glam::Vec3;
use kajo_gi::Cell;
use kajo_gpu::{BufferHandle, ComputePass, ComputeProgram, Graph, ImageDesc, ImageHandle, vk};

use super::GiInputs;
use crate::cluster::Surfaces;
use crate::reader::Reader;
use crate::reflection_probes::Reflections;
use crate::settings::DebugView;
use crate::shaders;
use crate::sky::SkyLight;
use crate::view::View;

const TILE_BYTES: u64 = kajo_gi::layout::volumes::MOST_VOLUMES as u64 / 8;

/// The indirect light at each surface, pre-exposed.
pub(crate) struct Indirect {
    /// Irradiance over π. Alpha is how open the probes found their own surroundings.
    pub(crate) diffuse: ImageHandle,
    /// What a reflection shows where no screen-space ray hits.
    pub(crate) specular: ImageHandle,
}

/// A method's shaders for the screen.
pub(super) struct Programs {
    /// Lists what each tile of the other programs needs, in `TILE_BYTES`.
    pub(super) cull: Option<&'static ComputeProgram>,
    pub(super) lookup: &'static ComputeProgram,
    /// The pixels along each side of the square that one of its groups covers.
    pub(super) tile_px: u32,
    /// How far up and left it may move those squares.
    pub(super) shift_px: u32,
    /// Whether its lookup chooses reflection probes.
    pub(super) has_choices: bool,
    pub(super) show_levels: &'static ComputeProgram,
    pub(super) show_probes: &'static ComputeProgram,
    pub(super) show_overdraw: &'static ComputeProgram,
}

/// What hlsl/gi/textures.hlsli declares.
pub(crate) struct Textures {
    pub(super) handles: [ImageHandle; 3],
    /// Changes when they or the pool do. A method that does not read them has none.
    pub(crate) revision: Option<u64>,
}

/// One frame's GI: what hlsl/gi/common.hlsli declares.
pub(crate) struct Probes {
    pub(crate) grid: shaders::GiGrid,
    pub(super) grid_buffer: BufferHandle,
    pub(crate) cells: BufferHandle,
    /// Both `gi_quads` and `gi_words`.
    pub(crate) pool: BufferHandle,
    pub(crate) textures: Textures,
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

impl Probes {
    /// Binds what hlsl/gi/sample.hlsli reads.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        self.bind_with_pool(pass, &self.pool)
    }

    pub(crate) fn bind_with_pool<P: Reader>(&self, pass: P, pool: &BufferHandle) -> P {
        let [first, second, third] = &self.textures.handles;
        pass.read("gi_grid", &self.grid_buffer)
            .read("gi_cells", &self.cells)
            .read("gi_quads", pool)
            .read("gi_words", pool)
            .read("gi_texture_0", first)
            .read("gi_texture_1", second)
            .read("gi_texture_2", third)
    }

    /// One of the method's passes over the screen, after the culling that it needs.
    fn on_tiles<'a>(
        &self,
        g: &'a mut Graph,
        (name, program): (&'static str, &'static ComputeProgram),
        view: &View,
        surfaces: &Surfaces,
    ) -> ComputePass<'a> {
        let tiles = self.programs.cull.map(|cull| {
            let [across, down, _] = view.pixels().map(|pixels| pixels.div_ceil(self.programs.tile_px));
            let mut tiles = g.create_buffer("gi tiles", TILE_BYTES * u64::from(across * down));
            on_surfaces(self.bind(g.compute("gi cull", cull)), view, surfaces)
                .write("culled_tiles", &mut tiles)
                .dispatch([across, down, 1]);
            tiles
        });
        let pass = on_surfaces(self.bind(g.compute(name, program)), view, surfaces);
        tiles.iter().fold(pass, |pass, tiles| pass.read("gi_tiles", tiles))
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
        let Programs { lookup, tile_px, shift_px, has_choices, .. } = *self.programs;
        let format = if has_choices { vk::Format::R32G32B32A32_UINT } else { vk::Format::R32G32_UINT };
        let mut reflected = g.create_image("gi reflected", ImageDesc::new(format, [width, height]));
        let threads =
            |axis: usize| (view.pixels()[axis] + shift_px).div_ceil(tile_px) * lookup.group_size[axis];
        self.on_tiles(g, ("gi lookup", lookup), view, surfaces)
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

    /// One of the method's own debug views.
    pub(crate) fn show(
        &self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        shown: DebugView,
    ) -> ImageHandle {
        let program = match shown {
            DebugView::GiLevels => self.programs.show_levels,
            DebugView::GiOverdraw => self.programs.show_overdraw,
            _ => self.programs.show_probes,
        };
        let mut shown = view.light_image(g, "gi view");
        self.on_tiles(g, ("gi view", program), view, surfaces)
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
