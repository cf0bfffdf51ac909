//! The table of cells that a frame's lookups read.

use glam::{IVec3, UVec3, Vec3};
use kajo_gi::layout::CELL_M;
use kajo_gpu::{BufferHandle, Graph};

use super::foci::MAX_DISTANCE_CELLS;
use super::pool::Resident;
use crate::light::gi::method::RelightInputs;
use crate::light::gi::probes::{LitCell, Probes, Textures, TreeCell};
use crate::shaders;

/// A choice of reflection probe is one byte, and zero is none.
const MAX_REFLECTIONS: u32 = 255;

/// With no reflection probes.
pub(super) fn cell_entry(resident: &Resident) -> shaders::KajoGiCell {
    let tree = &resident.cell.tree;
    let [nodes, corners, clips, choices, ..] = resident.starts().map(|bytes| (bytes / 16) as u32);
    let as_bytes = |axes: UVec3| axes.dot(UVec3::new(1, 1 << 8, 1 << 16));
    shaders::KajoGiCell {
        root_start: as_bytes(tree.root_start),
        root_size: as_bytes(tree.root_size),
        node_count: tree.nodes.len() as u32,
        nodes,
        corners,
        clips,
        lights: (resident.lights_start() / 16) as u32,
        choices,
        first_reflection: 0,
    }
}

/// The nearest first, so that it is the farthest whose reflection probes get no numbers.
fn lit(residents: &[Resident]) -> impl Iterator<Item = &Resident> {
    residents.iter().rev().filter(|resident| resident.lit_for.is_some())
}

/// A tree with no cells, which leaves everything to the open sky.
pub(in crate::light::gi) fn no_probes(g: &mut Graph, inputs: &RelightInputs) -> Probes {
    let pool = g.upload("gi pool", &[[0u32; 4]]);
    probes(g, inputs, &[], &[], inputs.view.point.position, pool)
}

/// `origin` is that of the cells' grid.
pub(super) fn probes(
    g: &mut Graph,
    inputs: &RelightInputs,
    fine: &[Resident],
    coarse: &[Resident],
    origin: Vec3,
    pool: BufferHandle,
) -> Probes {
    let camera = inputs.view.point.position - origin;
    // The table leaves out the cells around another view that is far away.
    let coordinates = || lit(fine).chain(lit(coarse)).map(|resident| resident.cell.coordinate);
    let distance = |cell: &IVec3| (cell.as_vec3() + 0.5).distance(camera / CELL_M);
    let nearest = coordinates().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
    let is_listed = |cell: &IVec3| (cell - nearest).abs().max_element() <= 2 * MAX_DISTANCE_CELLS;
    let first = coordinates().filter(is_listed).fold(nearest, IVec3::min);
    let size = coordinates().filter(is_listed).fold(first, IVec3::max) - first + 1;
    let mut cells = vec![shaders::KajoGiCell::default(); size.element_product() as usize];
    let mut list = |coordinate: IVec3, entry| {
        if is_listed(&coordinate) {
            let at = coordinate - first;
            cells[(at.x + size.x * (at.y + size.y * at.z)) as usize] = entry;
        }
    };
    lit(coarse).for_each(|resident| list(resident.cell.coordinate, cell_entry(resident)));
    let (mut lit_cells, mut tree_cells, mut numbered) = (Vec::new(), Vec::new(), 0);
    for resident in lit(fine) {
        let reflections = resident.cell.reflection_probe_count() as u32;
        // They are lit from the cell's probes, and would keep the light of a fade.
        let has_reflections =
            reflections > 0 && numbered + reflections <= MAX_REFLECTIONS && resident.has_faded_in();
        let first_reflection = if has_reflections { numbered + 1 } else { 0 };
        let entry = shaders::KajoGiCell { first_reflection, ..cell_entry(resident) };
        list(resident.cell.coordinate, entry);
        let corner = resident.cell.coordinate.as_vec3() * CELL_M - camera;
        tree_cells.push(TreeCell {
            cell: resident.cell.clone(),
            center: corner + 0.5 * CELL_M,
            center_in_world: origin + resident.cell.coordinate.as_vec3() * CELL_M + 0.5 * CELL_M,
            lights_quad: entry.lights,
            clips_quad: entry.clips,
            choices_quad: entry.choices,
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
