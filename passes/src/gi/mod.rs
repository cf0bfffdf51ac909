//! Baked global illumination: streaming its cells, relighting their probes, and reading them at each surface.

mod pool;
mod relight;
mod stream;

use std::sync::Arc;

use glam::{IVec3, UVec3, Vec3};
use kajo_gi::layout::CELL_M;
use kajo_gi::{BakedGi, Cell, GiFile};
use kajo_gpu::{BufferHandle, Device, Graph, ImageHandle, Queue};

use crate::cluster::Surfaces;
use crate::reflection_probes::Reflections;
use crate::settings::DebugView;
use crate::sky::SkyLight;
use crate::view::View;
use crate::world::World;
use crate::{Error, shaders};
use pool::Resident;
use relight::Lighting;
pub use stream::GiResidency;
use stream::Stream;

/// The indirect light at each surface, pre-exposed.
pub(crate) struct Indirect {
    /// Irradiance over π. Alpha is how open the probes found their own surroundings.
    pub(crate) diffuse: ImageHandle,
    /// What a reflection shows where no screen-space ray hits.
    pub(crate) specular: ImageHandle,
}

/// One frame's relit probes: what hlsl/gi/tree.hlsli binds.
pub(crate) struct Probes {
    pub(crate) grid: shaders::GiGrid,
    pub(crate) cells: BufferHandle,
    /// Both `gi_quads` and `gi_words`.
    pub(crate) pool: BufferHandle,
    /// In the order in which their reflection probes are numbered.
    pub(crate) lit_cells: Vec<LitCell>,
}

/// A cell that lookups can read.
pub(crate) struct LitCell {
    pub(crate) cell: Cell,
    /// Its lowest corner, in scene space.
    pub(crate) corner: Vec3,
    /// Changes when it is relit.
    pub(crate) lighting: u64,
}

/// With no bake, the open sky lights everything.
#[derive(Default)]
pub(crate) struct Gi {
    stream: Option<Stream>,
    lighting: Option<Lighting>,
    /// Counts the changes of `lighting`.
    revision: u64,
}

impl Gi {
    pub(crate) fn set(&mut self, device: &Arc<Device>, baked: Option<&BakedGi>) -> Result<(), Error> {
        self.stream = baked.map(|baked| Stream::from_memory(device, baked)).transpose()?;
        Ok(())
    }

    pub(crate) fn stream(
        &mut self,
        device: &Arc<Device>,
        file: GiFile,
        budget_bytes: u64,
    ) -> Result<(), Error> {
        self.stream = Some(Stream::from_file(device, file, budget_bytes)?);
        Ok(())
    }

    pub(crate) fn residency(&self) -> GiResidency {
        self.stream.as_ref().map(Stream::residency).unwrap_or_default()
    }

    /// Forgets the uploads of a frame that never ran.
    pub(crate) fn invalidate(&mut self) {
        self.stream.iter_mut().for_each(|stream| stream.pool.residents.clear());
    }

    /// Uploads cells on the transfer queue, and relights on the compute queue what is out of date.
    pub(crate) fn relight(
        &mut self,
        g: &mut Graph,
        view: &View,
        world: &World,
        sky: &SkyLight,
        shown: DebugView,
    ) -> Result<Probes, Error> {
        let term_scales = match shown {
            DebugView::GiSun => Vec3::X,
            DebugView::GiSky => Vec3::Y,
            DebugView::GiLocal => Vec3::Z,
            _ => Vec3::ONE,
        };
        let lighting = Lighting { sun: world.sun, sky: world.sky.clone(), term_scales: term_scales.into() };
        self.revision += u64::from(self.lighting.as_ref() != Some(&lighting));
        let lighting = self.lighting.insert(lighting);

        let Some(stream) = &mut self.stream else {
            let pool = g.upload("gi pool", &[[0u32; 4]]);
            return Ok(Probes::new(g, &[], Vec3::ZERO, term_scales.y, pool));
        };
        stream.update(g, view.point.position)?;
        let mut pool = g.import_buffer(&stream.buffer);
        relight::relight(
            g.on(Queue::Compute),
            (view, sky),
            (lighting, self.revision),
            &mut stream.pool.residents,
            &mut pool,
        );
        Ok(Probes::new(g, &stream.pool.residents, view.point.position - stream.origin, term_scales.y, pool))
    }
}

impl Probes {
    /// `camera` is relative to the origin of the cells' grid.
    fn new(g: &mut Graph, residents: &[Resident], camera: Vec3, sky_scale: f32, pool: BufferHandle) -> Self {
        let lit = || residents.iter().filter(|resident| resident.lit_for.is_some());
        let first = lit().map(|resident| resident.cell.coordinate).reduce(IVec3::min).unwrap_or_default();
        let size = lit().map(|resident| resident.cell.coordinate).fold(first, IVec3::max) - first + 1;
        let mut cells = vec![shaders::GiCell::default(); size.element_product() as usize];
        let (mut lit_cells, mut first_reflection) = (Vec::new(), 0);
        for resident in lit() {
            let (tree, at) = (&resident.cell.tree, resident.cell.coordinate - first);
            let [nodes, corners, clips, choices, ..] = resident.starts().map(|bytes| (bytes / 16) as u32);
            let as_bytes = |axes: UVec3| axes.dot(UVec3::new(1, 1 << 8, 1 << 16));
            cells[(at.x + size.x * (at.y + size.y * at.z)) as usize] = shaders::GiCell {
                root_start: as_bytes(tree.root_start),
                root_size: as_bytes(tree.root_size),
                node_count: tree.nodes.len() as u32,
                nodes,
                corners,
                clips,
                lights: (resident.lights_start() / 16) as u32,
                choices,
                first_reflection,
            };
            first_reflection += resident.cell.reflection_probe_count() as u32;
            let corner = resident.cell.coordinate.as_vec3() * CELL_M - camera;
            lit_cells.extend(resident.lit_for.map(|lighting| LitCell {
                cell: resident.cell.clone(),
                corner,
                lighting,
            }));
        }
        let camera = (camera - first.as_vec3() * CELL_M).into();
        let grid = shaders::GiGrid { camera, sky_scale, size: size.as_uvec3().into(), padding: 0 };
        Self { grid, cells: g.upload("gi cells", &cells), pool, lit_cells }
    }

    pub(crate) fn lookup(
        &self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        sky: &SkyLight,
        reflections: &Reflections,
    ) -> Indirect {
        let mut diffuse = view.light_image(g, "gi diffuse");
        let mut specular = view.light_image(g, "gi specular");
        g.compute("gi lookup", &shaders::GI_LOOKUP)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("gi_cells", &self.cells)
            .read("gi_quads", &self.pool)
            .read("gi_words", &self.pool)
            .read("sky_specular", &sky.specular)
            .read("sky_diffuse", &sky.diffuse)
            .read("reflection_probes", &reflections.probes)
            .read("reflection_atlas", &reflections.atlas)
            .write("gi_diffuse", &mut diffuse)
            .write("gi_specular", &mut specular)
            .constants(shaders::GiLookupConstants { grid: self.grid })
            .dispatch(view.pixels());
        Indirect { diffuse, specular }
    }

    /// The debug view of the tree's levels, or else of its probes.
    pub(crate) fn show(
        &self,
        g: &mut Graph,
        view: &View,
        surfaces: &Surfaces,
        indirect: &Indirect,
        shown: DebugView,
    ) -> ImageHandle {
        let program =
            if shown == DebugView::GiLevels { &shaders::GI_SHOW_LEVELS } else { &shaders::GI_SHOW_PROBES };
        let mut shown = view.light_image(g, "gi view");
        g.compute("gi view", program)
            .read("view", &view.constants)
            .read("exposure", &view.exposure)
            .read("depth", &surfaces.depth)
            .read("surfaces", &surfaces.packed)
            .read("gi_cells", &self.cells)
            .read("gi_quads", &self.pool)
            .read("gi_words", &self.pool)
            .read("gi_diffuse", &indirect.diffuse)
            .write("shown", &mut shown)
            .constants(shaders::GiViewConstants { grid: self.grid })
            .dispatch(view.pixels());
        shown
    }
}
