//! The voxel tree: streaming its cells, and relighting their probes.

mod pool;
mod relight;
mod stream;

use std::sync::Arc;

use glam::{IVec3, UVec3, Vec3};
use kajo_gi::layout::CELL_M;
use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::{BufferHandle, Device, Graph};

use super::method::{GiResidency, Method, RelightInputs};
use super::probes::{LitCell, Probes, Textures, TreeCell};
use crate::{Error, shaders};
use pool::Resident;
use relight::Relighter;
use stream::{MAX_DISTANCE_CELLS, Stream};

/// A choice of reflection probe is one byte, and zero is none.
const MAX_REFLECTIONS: u32 = 255;

pub(super) struct TreeGi {
    stream: Stream,
    relighter: Relighter,
}

impl TreeGi {
    pub(super) fn from_memory(device: &Arc<Device>, baked: &BakedGi) -> Result<Self, Error> {
        Ok(Self { stream: Stream::from_memory(device, baked)?, relighter: Relighter::default() })
    }

    pub(super) fn from_file(device: &Arc<Device>, file: GiFile, budget_bytes: u64) -> Result<Self, Error> {
        Ok(Self { stream: Stream::from_file(device, file, budget_bytes)?, relighter: Relighter::default() })
    }
}

impl Method for TreeGi {
    fn upload(&mut self, g: &mut Graph, foci: &[Vec3]) -> Result<(), Error> {
        self.stream.update(g, foci)
    }

    fn update(&mut self, g: &mut Graph, inputs: &RelightInputs) -> Probes {
        let Self { stream, relighter } = self;
        let mut pool = g.import_buffer(&stream.buffer);
        relighter.relight(g, inputs, &mut stream.pool.residents, &mut pool);
        probes(g, inputs, &stream.pool.residents, inputs.in_world(stream.origin), pool)
    }

    fn residency(&self) -> GiResidency {
        self.stream.residency()
    }

    fn invalidate(&mut self) {
        self.stream.pool.residents.clear();
    }
}

/// A tree with no cells, which leaves everything to the open sky.
pub(super) fn no_probes(g: &mut Graph, inputs: &RelightInputs) -> Probes {
    let pool = g.upload("gi pool", &[[0u32; 4]]);
    probes(g, inputs, &[], inputs.view.point.position, pool)
}

/// `origin` is that of the cells' grid.
fn probes(
    g: &mut Graph,
    inputs: &RelightInputs,
    residents: &[Resident],
    origin: Vec3,
    pool: BufferHandle,
) -> Probes {
    let camera = inputs.view.point.position - origin;
    // The nearest first, so that it is the farthest whose reflection probes get no numbers.
    let lit = || residents.iter().rev().filter(|resident| resident.lit_for.is_some());
    // The table leaves out the cells around another view that is far away.
    let coordinates = || lit().map(|resident| resident.cell.coordinate);
    let distance = |cell: &IVec3| (cell.as_vec3() + 0.5).distance(camera / CELL_M);
    let nearest = coordinates().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
    let is_listed = |cell: &IVec3| (cell - nearest).abs().max_element() <= 2 * MAX_DISTANCE_CELLS;
    let first = coordinates().filter(is_listed).fold(nearest, IVec3::min);
    let size = coordinates().filter(is_listed).fold(first, IVec3::max) - first + 1;
    let mut cells = vec![shaders::KajoGiCell::default(); size.element_product() as usize];
    let (mut lit_cells, mut tree_cells, mut numbered) = (Vec::new(), Vec::new(), 0);
    for resident in lit() {
        let (tree, at) = (&resident.cell.tree, resident.cell.coordinate - first);
        let [nodes, corners, clips, choices, ..] = resident.starts().map(|bytes| (bytes / 16) as u32);
        let as_bytes = |axes: UVec3| axes.dot(UVec3::new(1, 1 << 8, 1 << 16));
        let reflections = resident.cell.reflection_probe_count() as u32;
        let has_reflections = reflections > 0 && numbered + reflections <= MAX_REFLECTIONS;
        let entry = shaders::KajoGiCell {
            root_start: as_bytes(tree.root_start),
            root_size: as_bytes(tree.root_size),
            node_count: tree.nodes.len() as u32,
            nodes,
            corners,
            clips,
            lights: (resident.lights_start() / 16) as u32,
            choices,
            first_reflection: if has_reflections { numbered + 1 } else { 0 },
        };
        if is_listed(&resident.cell.coordinate) {
            cells[(at.x + size.x * (at.y + size.y * at.z)) as usize] = entry;
        }
        let corner = resident.cell.coordinate.as_vec3() * CELL_M - camera;
        tree_cells.push(TreeCell {
            cell: resident.cell.clone(),
            center: corner + 0.5 * CELL_M,
            center_in_world: origin + resident.cell.coordinate.as_vec3() * CELL_M + 0.5 * CELL_M,
            lights_quad: (resident.lights_start() / 16) as u32,
            clips_quad: clips,
            choices_quad: choices,
            relit: resident.relit.clone(),
        });
        if let Some(lighting) = resident.lit_for.filter(|_| has_reflections) {
            lit_cells.push(LitCell::new(&resident.cell, corner, lighting));
            numbered += reflections;
        }
    }
    let grid = shaders::KajoGiGrid {
        camera: (camera - first.as_vec3() * CELL_M).into(),
        sky_scale: inputs.term_scales.y,
        size: size.as_uvec3().into(),
        ..Default::default()
    };
    let (grid_buffer, cells) = (g.upload("gi grid", &[grid]), g.upload("gi cells", &cells));
    let textures = Textures { handles: [(); 3].map(|()| g.import_image(inputs.no_texture)), revision: None };
    Probes { grid, grid_buffer, cells, pool, textures, lit_cells, tree_cells }
}
