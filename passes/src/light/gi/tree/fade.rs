//! Fading a cell in from its coarse level.

use glam::Vec3;
use kajo_gi::layout::{CELL_M, Tree, VOXEL_M, corner};
use kajo_gpu::{BufferHandle, Graph};

use super::pool::{FADE_FRAMES, Resident};
use super::table::cell_entry;
use crate::light::gi::method::RelightInputs;
use crate::shaders;

/// Moves each fade on by a frame, and marks its cell to be relit. A cell with nothing to fade from is done at once.
pub(super) fn advance(inputs: &RelightInputs, fine: &mut [Resident], coarse: &[Resident]) {
    for resident in fine.iter_mut().filter(|resident| resident.can_relight() && !resident.has_faded_in()) {
        let may_fade = !inputs.view.is_cut() && shown_for(resident, coarse).is_some();
        resident.faded_frames = if may_fade { resident.faded_frames + 1 } else { FADE_FRAMES };
        resident.lit_for = None;
        if resident.has_faded_in() {
            resident.places = Vec::new();
        }
    }
}

fn shown_for<'a>(fine: &Resident, coarse: &'a [Resident]) -> Option<&'a Resident> {
    coarse.iter().find(|coarse| coarse.cell.coordinate == fine.cell.coordinate && coarse.lit_for.is_some())
}

/// Blends the coarse light into the cells that were relit for their fades. `camera` is from the grid's origin.
pub(super) fn blend(
    g: &mut Graph,
    fine: &mut [Resident],
    coarse: &[Resident],
    camera: Vec3,
    pool: &mut BufferHandle,
) {
    for resident in fine.iter_mut().filter(|resident| !resident.has_faded_in() && !resident.relit.is_empty())
    {
        let Some(from) = shown_for(resident, coarse) else { continue };
        if resident.places.is_empty() {
            resident.places = places(&resident.cell.tree);
        }
        let constants = shaders::FadeConstants {
            count: resident.places.len() as u32,
            lights: (resident.lights_start() / 16) as u32,
            fine_share: resident.faded_frames as f32 / FADE_FRAMES as f32,
        };
        let in_cell = camera - resident.cell.coordinate.as_vec3() * CELL_M;
        let grid = shaders::KajoGiGrid { camera: in_cell.into(), size: [1; 3], ..Default::default() };
        let (grid, cells) =
            (g.upload("gi fade grid", &[grid]), g.upload("gi fade cell", &[cell_entry(from)]));
        let places = g.upload("gi fade places", &resident.places);
        let mut lights = g.create_buffer("gi coarse lights", 64 * u64::from(constants.count));
        g.compute("gi fade from", &shaders::GI_FADE_FROM)
            .read("gi_grid", &grid)
            .read("kajo_gi_cells", &cells)
            .read("kajo_gi_quads", pool)
            .read("kajo_gi_words", pool)
            .read("places", &places)
            .write("new_coarse_lights", &mut lights)
            .constants(constants)
            .dispatch([constants.count, 1, 1]);
        g.compute("gi fade", &shaders::GI_FADE)
            .read("coarse_lights", &lights)
            .modify("pool", pool)
            .constants(constants)
            .dispatch([constants.count, 1, 1]);
    }
}

/// As hlsl/gi/tree/fade.hlsl reads them.
fn places(tree: &Tree) -> Vec<[u16; 4]> {
    let mut places = vec![None; tree.probes.len()];
    tree.for_each_voxel(|level, at, corners| {
        for (index, probe) in corners.iter().copied().map(usize::from).enumerate() {
            if let Some(place @ None) = places.get_mut(probe) {
                let local = ((at + corner(index)).as_vec3() + tree.probes[probe].shift()) * VOXEL_M[level];
                let steps = (local - shaders::FADE_PLACE_START_M) / shaders::FADE_PLACE_STEP_M;
                *place = Some(steps.round().extend(0.0).as_u16vec4().to_array());
            }
        }
    });
    places.into_iter().map(Option::unwrap_or_default).collect()
}
