//! Turning a cell's transport into light.

use std::ops::Range;

use glam::Vec3;
use kajo_gi::layout::halfway::SunShares;
use kajo_gi::layout::{Cluster, Profile, Tree, bins};
use kajo_gpu::{BufferHandle, Graph};
use kajo_scene::{Sky, Sun};

use super::pool::Resident;
use crate::light::gi::method::RelightInputs;
use crate::shaders;

/// While the light drifts, a frame reads this much transport. Probes that lag by a few frames do not show.
const DRIFT_BYTES_PER_FRAME: usize = 4 << 20;
/// After a jump they would, so a frame relights whole cells until it has read this much.
const JUMP_BYTES_PER_FRAME: usize = 24 << 20;
/// What a cell's two passes count as beside their transport, or a frame would relight dozens of coarse levels.
const CELL_BYTES: usize = 512 << 10;
/// From one frame to the next, a sun that turns or changes by more than this has jumped.
const JUMP_RAD: f32 = 0.1;
const JUMP_SHARE: f32 = 0.5;

/// All that relit probes depend on.
#[derive(Clone, PartialEq)]
struct Lighting {
    sun: Sun,
    sky: Sky,
    heading_rad: f32,
    term_scales: Vec3,
}

impl Lighting {
    fn is_near(&self, other: &Self) -> bool {
        let is_alike = |a: Vec3, b: Vec3| a.abs_diff_eq(b, JUMP_SHARE * a.max(b).max_element());
        let skies_are_alike = match (&self.sky, &other.sky) {
            (Sky::Uniform(a), Sky::Uniform(b)) => is_alike(*a, *b),
            (Sky::Moonlit { sun, moon }, Sky::Moonlit { sun: other_sun, moon: other_moon }) => {
                sun.distance(*other_sun).max(moon.distance(*other_moon)) < JUMP_RAD
            }
            (a, b) => a == b,
        };
        skies_are_alike
            && self.term_scales == other.term_scales
            && self.sun.direction.distance(other.sun.direction) < JUMP_RAD
            && is_alike(self.sun.lux, other.sun.lux)
    }
}

#[derive(Default)]
pub(super) struct Relighter {
    lighting: Option<Lighting>,
    /// Counts the changes of `lighting`.
    revision: u64,
    last_jump: u64,
}

impl Relighter {
    /// Lights every cell that has no light, and some of those whose light is old, oldest first, and then in the order given.
    pub(super) fn relight<'a>(
        &mut self,
        g: &mut Graph,
        inputs: &RelightInputs,
        residents: impl Iterator<Item = &'a mut Resident>,
        pool: &mut BufferHandle,
    ) {
        let lighting = Lighting {
            sun: inputs.sun(),
            heading_rad: inputs.heading_rad(),
            sky: inputs.world.sky.clone(),
            term_scales: inputs.term_scales,
        };
        self.revision += u64::from(self.lighting.as_ref() != Some(&lighting));
        if !self.lighting.as_ref().is_some_and(|last| last.is_near(&lighting)) {
            self.last_jump = self.revision;
        }
        self.lighting = Some(lighting);
        let mut stale = Vec::from_iter(residents);
        stale.iter_mut().for_each(|resident| resident.relit = 0..0);
        stale.retain(|resident| resident.can_relight() && resident.lit_for != Some(self.revision));
        if stale.is_empty() || !inputs.view.updates_world() {
            return;
        }
        stale.sort_by_key(|resident| resident.lit_for);
        let (binned, mut spent) = (bin_sky(g, inputs), 0);
        for resident in stale {
            // A cut has no old picture for lagging probes to agree with, so it finishes everything.
            let is_cut = inputs.view.is_cut();
            let has_jumped = is_cut || resident.lit_for < Some(self.last_jump);
            let allowed = if has_jumped { JUMP_BYTES_PER_FRAME } else { DRIFT_BYTES_PER_FRAME };
            if resident.lit_for.is_some() && spent >= allowed && !is_cut {
                break;
            }
            let tree = &resident.cell.tree;
            let (begun, first) =
                resident.relit_part.take().filter(|_| !has_jumped).unwrap_or((self.revision, 0));
            let mut end = first;
            while end < tree.clusters.len() && (has_jumped || spent < allowed) {
                spent += bytes_read(tree, end);
                end += 1;
            }
            spent += CELL_BYTES;
            relight_clusters(g, inputs, resident, first..end, &binned, pool);
            resident.relit = probes_of(tree, first..end);
            if end == tree.clusters.len() {
                resident.lit_for = Some(begun);
            } else {
                resident.relit_part = Some((begun, end));
            }
        }
    }
}

fn probes_of(tree: &Tree, clusters: Range<usize>) -> Range<u32> {
    let first_of = |cluster: usize| {
        tree.clusters.get(cluster).map_or(tree.probes.len() as u32, |cluster| cluster.first_probe)
    };
    first_of(clusters.start)..first_of(clusters.end)
}

fn bytes_read(tree: &Tree, index: usize) -> usize {
    let cluster = &tree.clusters[index];
    4 * cluster.words_per_probe() * probes_of(tree, index..index + 1).len()
        + size_of::<Profile>() * cluster.profiles().len()
}

/// The light from each direction bin.
struct Binned {
    sky_lux: BufferHandle,
    sun_shares: BufferHandle,
    halfway: [(usize, f32); 4],
}

fn bin_sky(g: &mut Graph, inputs: &RelightInputs) -> Binned {
    let bins: Vec<[f32; 4]> = bins::all()
        .iter()
        .map(|bin| [bin.start.x + inputs.heading_rad(), bin.start.y, bin.size.x, bin.size.y])
        .collect();
    let (shares, mut spline) = (SunShares::new(inputs.sun().direction), [0.0; bins::COUNT]);
    bins::around(inputs.sun().direction).into_iter().for_each(|(bin, share)| spline[bin] += share);
    let sun_shares = g.upload("gi sun shares", [shares.bins, spline].as_flattened());
    let bins = g.upload("gi bins", &bins);
    let mut sky_lux = g.create_buffer("gi sky lux", 16 * bins::COUNT as u64);
    g.compute("gi sky bins", &shaders::GI_SKY_BINS)
        .read("view", &inputs.view.constants)
        .read("sky_specular", &inputs.sky.specular)
        .read("bins", &bins)
        .write("binned_sky", &mut sky_lux)
        .dispatch([bins::COUNT as u32, 1, 1]);
    Binned { sky_lux, sun_shares, halfway: shares.halfway }
}

fn relight_clusters(
    g: &mut Graph,
    inputs: &RelightInputs,
    resident: &Resident,
    range: Range<usize>,
    binned: &Binned,
    pool: &mut BufferHandle,
) {
    let tree = &resident.cell.tree;
    let used = tree.clusters[range.clone()].iter().map(Cluster::profiles);
    let Some(used) = used.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else { return };
    let relit = probes_of(tree, range);
    let [.., probes, clusters, profiles, transport, halfway, blocks] =
        resident.starts().map(|bytes| (bytes / 4) as u32);
    let constants = shaders::RelightConstants {
        term_scales: inputs.term_scales.into(),
        count: used.len() as u32,
        probes,
        clusters,
        profiles,
        transport,
        lights: (resident.lights_start() / 4) as u32,
        first_probe: relit.start,
        first_profile: used.start as u32,
        halfway: if tree.halfway.is_empty() { shaders::NO_HALFWAY } else { halfway },
        blocks,
        halfway_directions: binned.halfway.map(|(direction, _)| direction as u32),
        halfway_shares: binned.halfway.map(|(_, share)| share),
    };
    let mut strengths = g.create_buffer("gi strengths", 32 * tree.profiles.len().max(1) as u64);
    g.compute("gi strengths", &shaders::GI_STRENGTHS)
        .read("view", &inputs.view.constants)
        .read("sky_lux", &binned.sky_lux)
        .read("sun_shares", &binned.sun_shares)
        .read("kajo_gi_words", pool)
        .read("kajo_gi_quads", pool)
        .write("weighed", &mut strengths)
        .constants(constants)
        .dispatch([constants.count.max(1), 1, 1]);
    let count = relit.len() as u32;
    g.compute("gi relight", &shaders::GI_RELIGHT)
        .read("strengths", &strengths)
        .modify("pool", pool)
        .constants(shaders::RelightConstants { count, ..constants })
        .dispatch([count.max(1), 1, 1]);
}
