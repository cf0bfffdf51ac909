//! The bake of GI volumes, after Hooker, "Volumetric Global Illumination at Treyarch". Rays are traced on the
//! CPU, and take their light from reflection probes that a renderer lights.

mod fit;
mod grid;
pub(crate) mod pack;
mod project;

use std::sync::Arc;

use glam::{Vec3, Vec4};
use kajo_gi::layout::volumes::{AmbientCube, Volume};
use kajo_gi::layout::{CAPTURE_SIZE, Capture, MOST_REFLECTION_PROBES};
use kajo_gi::{BakedGi, FixedGi};
use kajo_scene::{GiVolume, Scene, Sky, Sun};
use rayon::prelude::*;

use crate::content::{carriers_digest, digest, settings_digest};
use crate::fixed::{Daylight, Stage};
use crate::reflections::{capture_among, placed};
use crate::trace::Tracer;
use crate::{BakeError, BakeSettings};
pub(crate) use fit::fit_rooms;
pub(crate) use grid::Grid;
use project::{DepthPyramid, Projection, pyramid};

const RAYS: f32 = 4096.0;
const CUBES_PER_PROBE: usize = 100;
const MOST_BOUNCES: usize = 32;
/// Bounces end when the light that is still to come is this share of a cube's, on average.
const SETTLED: f32 = 0.01;

/// A volume's traced rays.
struct Traced {
    /// The sampled cubes: each one's index, and its centre.
    centers: Vec<(usize, Vec3)>,
    projection: Projection,
}

/// The bake of a scene's GI volumes: its own, or with none, volumes that are fitted to its rooms.
/// It keeps each volume's rays, so a second lighting costs only its bounces.
pub struct VolumeBake<'a> {
    stage: Stage<'a>,
    volumes: Vec<GiVolume>,
    grids: Vec<Grid>,
    traced: Vec<Option<Traced>>,
    captures: Vec<Capture>,
}

/// A volume that fills the room around a point, sized by rays from there. `None` outside all surfaces' reach.
pub fn volume_around(scene: &Scene, point: Vec3) -> Result<Option<GiVolume>, BakeError> {
    scene.validate()?;
    let tracer = Tracer::whole(scene, if point.is_finite() { point } else { return Ok(None) });
    let sees_any = crate::tree::site::compass().any(|way| !tracer.is_clear(Vec3::ZERO, way, 24.0));
    Ok(fit::hull_around(&tracer, Vec3::ZERO).filter(|_| sees_any).map(|mut hull| {
        hull.faces.iter_mut().for_each(|face| face.point += point);
        GiVolume::new("room", hull)
    }))
}

impl<'a> VolumeBake<'a> {
    /// Checks the scene and the settings, and fits volumes if the scene has none.
    pub fn new(scene: &'a Scene, settings: &BakeSettings) -> Result<Self, BakeError> {
        let moving: Vec<usize> = scene.gi.volumes.iter().filter_map(|volume| volume.instance).collect();
        let stage = Stage::new(scene, settings, &moving)?;
        let volumes =
            if scene.gi.volumes.is_empty() { fit::fit_all(&stage) } else { scene.gi.volumes.clone() };
        let grids = volumes.iter().map(|volume| Grid::new(volume, stage.tracer.origin)).collect();
        Ok(Self {
            traced: volumes.iter().map(|_| None).collect(),
            stage,
            volumes,
            grids,
            captures: Vec::new(),
        })
    }

    /// The volumes that it bakes, to edit and to add to the scene.
    pub fn volumes(&self) -> &[GiVolume] {
        &self.volumes
    }

    /// Bakes for one sun and sky. It keeps each volume that `earlier` has as it would be baked now, but for
    /// edits to other volumes. `render` lights a bake's reflection probes with that bake, the sun and the sky,
    /// as `kajo::ProbeLighter` does. It is called for each bounce.
    pub fn bake<E: std::fmt::Display>(
        &mut self,
        (sun, sky): (&Sun, &Sky),
        earlier: Option<&BakedGi>,
        mut render: impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        progress: impl Fn(f32),
    ) -> Result<BakedGi, BakeError> {
        let daylight = Daylight::new(sun, sky)?;
        let (mut baked, stale) = self.reuse(&daylight, earlier);
        self.trace(&stale, |share| progress(0.5 * share));

        let mut cubes: Vec<Vec<AmbientCube>> = baked.iter().map(Volume::decode).collect();
        let mut last_growth = 0.0;
        for bounce in (0..MOST_BOUNCES).take_while(|_| !stale.is_empty()) {
            let nits = self.light_probes(&baked, &mut render)?;
            let (mut growth, mut count) = (0.0, 1e-9);
            for (index, traced) in
                stale.iter().filter_map(|&index| Some((index, self.traced[index].as_ref()?)))
            {
                let mut sampled = vec![None; cubes[index].len()];
                for (&(cube, _), light) in
                    traced.centers.iter().zip(traced.projection.cubes(&nits, &daylight.sky))
                {
                    let total = |cube: &AmbientCube| cube.iter().sum::<Vec3>().element_sum();
                    if let Some(now) = light.as_ref().map(total).filter(|&now| now > 0.0) {
                        (growth, count) = (growth + 1.0 - total(&cubes[index][cube]) / now, count + 1.0);
                    }
                    sampled[cube] = light;
                }
                cubes[index] = self.grids[index].filled_in(sampled);
                pack::compress(&mut baked[index], &cubes[index], false);
            }
            // The growth shrinks by a steady ratio, and so sums to this.
            let growth: f32 = growth / count;
            if growth <= 0.0 || growth * growth <= SETTLED * (last_growth - growth) {
                break;
            }
            last_growth = growth;
            progress(1.0 - 0.5 * 0.8f32.powi(bounce as i32 + 1));
        }
        let smoothed: Vec<_> = stale.iter().map(|&index| self.smoothed(index, &baked, &cubes)).collect();
        stale
            .iter()
            .zip(smoothed)
            .for_each(|(&index, cubes)| pack::compress(&mut baked[index], &cubes, true));

        let fitted = self.stage.tracer.scene.gi.volumes.is_empty();
        let (captures, boxes) =
            placed::of_rooms(&self.stage, &self.volumes[..self.volumes.len() - usize::from(fitted)]);
        progress(1.0);
        Ok(self.stage.finish(FixedGi::Volumes(Arc::new(baked)), captures, boxes))
    }

    /// Every volume, black unless `earlier` has it, and the indices of the black ones.
    fn reuse(&self, daylight: &Daylight, earlier: Option<&BakedGi>) -> (Vec<Volume>, Vec<usize>) {
        let shared = [
            self.stage.scene_hash(),
            settings_digest(&self.stage.settings),
            daylight.digest(),
            carriers_digest(self.stage.tracer.scene),
        ];
        let kept = match earlier.and_then(BakedGi::fixed) {
            Some(FixedGi::Volumes(volumes)) => &volumes[..],
            _ => &[],
        };
        let (mut all, mut stale) = (Vec::new(), Vec::new());
        for (volume, grid) in self.volumes.iter().zip(&self.grids) {
            let mut black = pack::shape(&self.stage.tracer, volume, grid);
            black.header.input_hash = digest([
                shared.as_flattened(),
                bytemuck::bytes_of(&black.header),
                bytemuck::cast_slice(&black.groups),
            ]);
            let same = kept.iter().find(|old| old.header.input_hash == black.header.input_hash);
            stale.extend(same.is_none().then_some(all.len()));
            all.push(same.cloned().unwrap_or(black));
        }
        (all, stale)
    }

    /// Places probes in those of `wanted` that have no rays yet, and then traces them.
    fn trace(&mut self, wanted: &[usize], progress: impl Fn(f32)) {
        let Stage { tracer, emitters, settings, .. } = &self.stage;
        let mut untraced = Vec::new();
        for &index in wanted.iter().filter(|&&index| self.traced[index].is_none()) {
            let (volume, grid) = (&self.volumes[index], &self.grids[index]);
            let is_read = |point: Vec3| {
                let hides = |other: &GiVolume| {
                    other.overrides && other.instance.is_none() && other.weight(point + tracer.origin) > 0.5
                };
                volume.weight(point + tracer.origin) > 0.0
                    && (volume.overrides || !self.volumes.iter().any(hides))
            };
            let cubes = Vec::from_iter(grid.cubes()).into_par_iter().enumerate();
            let centers: Vec<(usize, Vec3)> =
                cubes.filter_map(|(at, cube)| Some((at, grid.center(tracer, cube, is_read)?))).collect();
            let points: Vec<Vec3> = centers.iter().map(|center| center.1).collect();
            let most = (points.len() / CUBES_PER_PROBE).clamp(8, 48);
            self.captures.extend(capture_among(tracer, &emitters.lamps, &points, most, settings));
            untraced.push((index, centers, points));
        }
        let pyramids: Vec<DepthPyramid> = self.captures.iter().map(DepthPyramid::new).collect();
        let (rays, count) = ((RAYS * settings.quality).clamp(256.0, 4.0 * RAYS) as u32, untraced.len());
        for (done, (index, centers, points)) in untraced.into_iter().enumerate() {
            progress(done as f32 / count as f32);
            let projection = Projection::new(tracer, (&points, self.grids[index].rotation), &pyramids, rays);
            self.traced[index] = Some(Traced { centers, projection });
        }
    }

    /// The probes' pyramids of light, end to end.
    fn light_probes<E: std::fmt::Display>(
        &self,
        volumes: &[Volume],
        render: &mut impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
    ) -> Result<Vec<Vec3>, BakeError> {
        const TEXELS: usize = CAPTURE_SIZE * CAPTURE_SIZE;
        let (fixed, mut nits) = (FixedGi::Volumes(Arc::new(volumes.to_vec())), Vec::new());
        for captures in self.captures.chunks(MOST_REFLECTION_PROBES) {
            let lit = render(&self.stage.finish(fixed.clone(), captures.to_vec(), Vec::new()))
                .map_err(|cause| BakeError::Render(cause.to_string()))?;
            if lit.len() != TEXELS * captures.len() {
                return Err(BakeError::Render(format!(
                    "{} texels came back for {} probes",
                    lit.len(),
                    captures.len()
                )));
            }
            let mean = |four: [Vec3; 4]| 0.25 * four.iter().sum::<Vec3>();
            nits.extend(lit.chunks(TEXELS).flat_map(|map| pyramid(map.iter().copied(), mean)));
        }
        Ok(nits)
    }

    /// Where volumes overlap, each cube moves towards what a lookup there gives, so that no seam shows.
    fn smoothed(&self, index: usize, volumes: &[Volume], cubes: &[Vec<AmbientCube>]) -> Vec<AmbientCube> {
        let (own, mut smoothed) = (&volumes[index], cubes[index].clone());
        let peers: Vec<usize> = (0..volumes.len())
            .filter(|&other| other != index && volumes[other].header.overrides == own.header.overrides)
            .filter(|&other| volumes[other].header.instance == own.header.instance)
            .collect();
        for &(cube, center) in self.traced[index].iter().flat_map(|traced| &traced.centers) {
            let weight = own.weight(own.header.frame.local(center));
            let mut sums = smoothed[cube].map(|nits| nits.extend(1.0) * weight.max(1e-3));
            for &other in &peers {
                let local = volumes[other].header.frame.local(center);
                let weight = volumes[other].weight(local);
                for (side, sum) in sums.iter_mut().enumerate().filter(|_| weight > 0.0) {
                    let normal = self.grids[index].rotation * Vec3::AXES[side / 2] * [1.0, -1.0][side % 2];
                    *sum += volumes[other].nits_at(&cubes[other], local, normal).extend(1.0) * weight;
                }
            }
            smoothed[cube] = sums.map(|sum: Vec4| sum.truncate() / sum.w);
        }
        smoothed
    }
}
