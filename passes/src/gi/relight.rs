//! Turning a cell's transport into light.

use kajo_gi::layout::bins;
use kajo_gpu::{BufferHandle, Graph};
use kajo_scene::{Sky, Sun};

use super::pool::Resident;
use crate::shaders;
use crate::sky::SkyLight;
use crate::view::View;

/// While the light changes, a frame relights cells until it has done this many probes.
const PROBES_PER_FRAME: usize = 40_000;

/// All that relit probes depend on.
#[derive(Clone, PartialEq)]
pub(super) struct Lighting {
    pub(super) sun: Sun,
    pub(super) sky: Sky,
    /// Of the sun, the sky and local light. Debug views show one at a time.
    pub(super) term_scales: [f32; 3],
}

fn bin_sky(g: &mut Graph, view: &View, sky: &SkyLight) -> BufferHandle {
    let bins: Vec<[f32; 4]> =
        bins::all().iter().map(|bin| [bin.start.x, bin.start.y, bin.size.x, bin.size.y]).collect();
    let bins = g.upload("gi bins", &bins);
    let mut sky_lux = g.create_buffer("gi sky lux", 16 * bins::COUNT as u64);
    g.compute("gi sky bins", &shaders::GI_SKY_BINS)
        .read("view", &view.constants)
        .read("sky_specular", &sky.specular)
        .read("bins", &bins)
        .write("binned_sky", &mut sky_lux)
        .dispatch([bins::COUNT as u32, 1, 1]);
    sky_lux
}

/// Lights every cell that has no light, and those whose light is from before `revision`, oldest first.
pub(super) fn relight(
    g: &mut Graph,
    (view, sky): (&View, &SkyLight),
    (lighting, revision): (&Lighting, u64),
    residents: &mut [Resident],
    pool: &mut BufferHandle,
) {
    let is_stale = |resident: &&mut Resident| resident.can_relight() && resident.lit_for != Some(revision);
    // The nearest are last.
    let mut stale: Vec<&mut Resident> = residents.iter_mut().rev().filter(is_stale).collect();
    if stale.is_empty() {
        return;
    }
    stale.sort_by_key(|resident| resident.lit_for);
    let sky_lux = bin_sky(g, view, sky);
    let sun = bins::around(lighting.sun.direction);
    let mut probes_done = 0;
    for resident in stale {
        if resident.lit_for.is_some() && probes_done >= PROBES_PER_FRAME {
            break;
        }
        resident.lit_for = Some(revision);
        probes_done += resident.cell.probe_count();
        let [.., probes, clusters, profiles, transport] = resident.starts().map(|bytes| (bytes / 4) as u32);
        let constants = shaders::RelightConstants {
            sun_bins: sun.map(|(bin, _)| bin as u32),
            sun_weights: sun.map(|(_, weight)| weight),
            term_scales: lighting.term_scales,
            count: resident.cell.tree.profiles.len() as u32,
            probes,
            clusters,
            profiles,
            transport,
            lights: (resident.lights_start() / 4) as u32,
        };
        let mut strengths = g.create_buffer("gi strengths", 32 * u64::from(constants.count.max(1)));
        g.compute("gi strengths", &shaders::GI_STRENGTHS)
            .read("view", &view.constants)
            .read("sky_lux", &sky_lux)
            .read("gi_words", pool)
            .write("weighed", &mut strengths)
            .constants(constants)
            .dispatch([constants.count.max(1), 1, 1]);
        let count = resident.cell.probe_count() as u32;
        g.compute("gi relight", &shaders::GI_RELIGHT)
            .read("strengths", &strengths)
            .modify("pool", pool)
            .constants(shaders::RelightConstants { count, ..constants })
            .dispatch([count.max(1), 1, 1]);
    }
}
