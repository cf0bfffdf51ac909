//! The part of a bake that no light changes: where each cube is sampled, and which texels its rays take.

use std::collections::BTreeSet;

use glam::Vec3;
use kajo_gi::layout::Capture;
use kajo_scene::GiVolume;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::project::{DepthPyramid, Projection};
use crate::content::Digest;
use crate::reflections::{capture, place_among};
use crate::space::grid::Grid;
use crate::space::visibility::{Visibility, is_behind_faces, visibility_of};
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

/// A volume's traced rays.
pub(super) struct Traced {
    /// The sampled cubes: each one's index, and its centre.
    pub centers: Vec<(usize, Vec3)>,
    pub projection: Projection,
}

/// The reflection probes that some volumes read.
pub(super) struct ReadProbes {
    /// Their places among all the probes, in order.
    pub indices: Vec<usize>,
    pub captures: Vec<Capture>,
}

struct Probe {
    capture: Box<Capture>,
    depths: DepthPyramid,
    /// The scene's hash when it was captured, which tells what lamps it shows.
    scene_hash: Digest,
}

/// The rays of a [`VolumeBake`](super::VolumeBake), for a later bake with other lamps or other volumes.
/// At a quality of 1 they take 16 kB for each cube.
#[derive(Default)]
pub struct VolumeRays {
    /// With a gap wherever no ray reads one any longer.
    probes: Vec<Option<Probe>>,
    /// By a hash of all that they depend on.
    traced: FxHashMap<Digest, Traced>,
}

impl Probe {
    fn new(whole: &WholeScene, position: Vec3) -> Self {
        let capture =
            Box::new(capture(&whole.tracer, &whole.emitters.lamps, position, whole.settings.quality));
        Self { depths: DepthPyramid::new(&capture), capture, scene_hash: whole.scene_hash() }
    }
}

/// The cubes of `volumes[index]` that are sampled.
fn centers(whole: &WholeScene, volumes: &[GiVolume], index: usize, grid: &Grid) -> Vec<(usize, Vec3)> {
    let (tracer, volume) = (&whole.tracer, &volumes[index]);
    let is_inside = |point: Vec3| volume.weight(point + tracer.origin) > 0.0;
    let is_read = |point: Vec3| {
        let hides =
            |other: &GiVolume| super::hides(other, volume) && other.weight(point + tracer.origin) > 0.5;
        is_inside(point) && !volumes.iter().any(hides)
    };
    let place = |may_hold: &(dyn Fn(Vec3) -> bool + Sync)| -> Vec<(usize, Vec3)> {
        let cubes = Vec::from_iter(grid.cubes()).into_par_iter().enumerate();
        cubes.filter_map(|(at, cube)| Some((at, grid.center(tracer, cube, may_hold)?))).collect()
    };
    // Overriding volumes may hold every cube, and yet leave gaps between them.
    let placed =
        Some(place(&is_read)).filter(|placed| !placed.is_empty()).unwrap_or_else(|| place(&is_inside));
    let placed = placed.into_par_iter();
    let (seen, hidden): (Vec<_>, Vec<_>) = placed.partition(|center| {
        visibility_of(tracer, center.1) == Visibility::Visible
            && !is_behind_faces(tracer, center.1, TUNING.cubes.max_block_m)
    });
    // A cube in a hollow wall or block would darken all its sides. But a volume may be made for a cramped place.
    if seen.is_empty() { hidden } else { seen }
}

impl VolumeRays {
    pub(super) fn of(&self, key: &Digest) -> &Traced {
        &self.traced[key]
    }

    /// Drops the rays of all other volumes, and the probes that only those read.
    pub(super) fn retain(&mut self, keys: &[Digest]) {
        self.traced.retain(|key, _| keys.contains(key));
        for (index, probe) in self.probes.iter_mut().enumerate() {
            probe.take_if(|_| !self.traced.values().any(|traced| traced.projection.probes.contains(&index)));
        }
    }

    /// Places probes in those of the `wanted` volumes that have no rays yet, and then traces them.
    pub(super) fn trace(
        &mut self,
        whole: &WholeScene,
        volumes: &[GiVolume],
        grids: &[Grid],
        keys: &[Digest],
        wanted: &[usize],
        progress: impl Fn(f32),
    ) {
        let (tracer, quality, mut untraced) = (&whole.tracer, whole.settings.quality, Vec::new());
        for &index in wanted.iter().filter(|&&index| !self.traced.contains_key(&keys[index])) {
            let centers = centers(whole, volumes, index, &grids[index]);
            let points: Vec<Vec3> = centers.iter().map(|center| center.1).collect();
            for position in place_among(
                tracer,
                &points,
                (points.len() / TUNING.cubes.cubes_per_probe).clamp(8, 48),
                quality,
            ) {
                let probe = Some(Probe::new(whole, position));
                match self.probes.iter_mut().find(|slot| slot.is_none()) {
                    Some(gap) => *gap = probe,
                    None => self.probes.push(probe),
                }
            }
            untraced.push((index, centers, points));
        }
        let held = self.probes.iter().enumerate();
        let pyramids: Vec<_> =
            held.filter_map(|(index, probe)| Some((index, &probe.as_ref()?.depths))).collect();
        let (rays, count) =
            ((TUNING.cubes.rays * quality).clamp(256.0, 4.0 * TUNING.cubes.rays) as u32, untraced.len());
        for (done, (index, centers, points)) in untraced.into_iter().enumerate() {
            progress(done as f32 / count as f32);
            let projection = Projection::new(tracer, &points, grids[index].rotation, &pyramids, rays);
            self.traced.insert(keys[index], Traced { centers, projection });
        }
    }

    /// The probes that these volumes read, under the scene's lamps.
    pub(super) fn captures(&mut self, whole: &WholeScene, keys: impl Iterator<Item = Digest>) -> ReadProbes {
        let read: BTreeSet<usize> =
            keys.flat_map(|key| &self.traced[&key].projection.probes).copied().collect();
        let current = |index: usize| {
            let probe = self.probes[index].as_mut()?;
            if probe.scene_hash != whole.scene_hash() {
                *probe = Probe::new(whole, probe.capture.position);
            }
            Some((index, *probe.capture))
        };
        let (indices, captures) = read.into_iter().filter_map(current).unzip();
        ReadProbes { indices, captures }
    }
}
