//! The bake of GI volumes, after Hooker, "Volumetric Global Illumination at Treyarch". Rays are traced on the
//! CPU, and take their light from reflection probes that a renderer lights.

mod fit;

mod medium;
pub(crate) mod pack;
mod project;
mod rays;

use std::fmt::Display;

use glam::{Vec3, Vec4};
use kajo_gi::layout::volumes::{AmbientCube, Volume};
use kajo_gi::layout::{CAPTURE_SIZE, Capture, MAX_REFLECTION_PROBES};
use kajo_gi::{BakedGi, FixedLight, GiData};
use kajo_scene::{GiVolume, Scene, Sky, Sun};
use rayon::prelude::*;

use crate::content::{
    Digest, carriers_digest, daylight_digest, described, digest, fog_digest, instance_digests,
    settings_digest,
};
use crate::daylight::Daylight;
use crate::reflections::placed;
use crate::space::grid::Grid;
use crate::space::validity::cube_directions;
use crate::trace::Tracer;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;
use crate::{BakeError, BakeSettings};
pub(crate) use fit::fit_rooms;

use project::pyramid;
use rays::ReadProbes;
pub use rays::VolumeRays;

const TEXELS: usize = CAPTURE_SIZE * CAPTURE_SIZE;

/// The bake of a scene's GI volumes: its own, or with none, volumes that are fitted to its rooms.
/// It keeps each volume's rays, so a second lighting costs only its bounces.
pub struct VolumeBake<'a> {
    whole: WholeScene<'a>,
    volumes: Vec<GiVolume>,
    grids: Vec<Grid>,
    /// Each volume with no light. Its `input_hash` is of its own shape and of the scene, lamps aside.
    shapes: Vec<Volume>,
    /// Each volume's name among the rays.
    keys: Vec<Digest>,
    rays: VolumeRays,
}

/// Whether `volume` is never read within `other`.
fn hides(other: &GiVolume, volume: &GiVolume) -> bool {
    other.overrides && other.instance.is_none() && !volume.overrides
}

/// A volume that fills the room around a point, sized by rays from there. `None` outside all surfaces' reach.
pub fn volume_around(scene: &Scene, point: Vec3) -> Result<Option<GiVolume>, BakeError> {
    scene.validate()?;
    let tracer = Tracer::whole(scene, if point.is_finite() { point } else { return Ok(None) });
    let sees_any = cube_directions().any(|way| !tracer.is_clear(Vec3::ZERO, way, 24.0));
    Ok(fit::hull_around(&tracer, Vec3::ZERO).filter(|_| sees_any).map(|hull| {
        let mut hull = fit::with_recesses(&tracer, Vec3::ZERO, &hull);
        hull.faces.iter_mut().for_each(|face| face.point += point);
        GiVolume::new("room", hull)
    }))
}

impl<'a> VolumeBake<'a> {
    /// Checks the scene and the settings, and fits volumes if the scene has none.
    pub fn new(scene: &'a Scene, settings: &BakeSettings) -> Result<Self, BakeError> {
        let moving: Vec<usize> = scene.gi.volumes.iter().filter_map(|volume| volume.instance).collect();
        let whole = WholeScene::new(scene, settings, &moving)?;
        let volumes =
            if scene.gi.volumes.is_empty() { fit::fit_all(&whole) } else { scene.gi.volumes.clone() };
        let grids: Vec<Grid> = volumes.iter().map(|volume| Grid::new(volume, whole.tracer.origin)).collect();
        let unlit = [
            described(&instance_digests(scene)),
            fog_digest(scene),
            carriers_digest(scene),
            settings_digest(settings),
        ];
        let shape = |(volume, grid)| {
            let mut shape = pack::shape(&whole, volume, grid);
            let (header, groups) = (bytemuck::bytes_of(&shape.header), bytemuck::cast_slice(&shape.groups));
            shape.header.input_hash = digest([unlit.as_flattened(), header, groups]);
            shape
        };
        let shapes: Vec<Volume> = volumes.iter().zip(&grids).map(shape).collect();
        let key = |own: usize| {
            let hiding = (0..volumes.len()).filter(|&other| hides(&volumes[other], &volumes[own]));
            digest(hiding.chain([own]).map(|index| &shapes[index].header.input_hash[..]))
        };
        let keys = (0..volumes.len()).map(key).collect();
        Ok(Self { whole, volumes, grids, shapes, keys, rays: VolumeRays::default() })
    }

    /// Takes over the rays of an earlier bake. They serve for each volume whose shape is the same, if the geometry,
    /// the materials, the fog and the settings are too. The lamps may differ.
    pub fn with_rays(mut self, rays: VolumeRays) -> Self {
        self.rays = rays;
        self.rays.retain(&self.keys);
        self
    }

    /// Its rays, for [`Self::with_rays`].
    pub fn into_rays(self) -> VolumeRays {
        self.rays
    }

    pub(crate) fn rays_cast(&self) -> u64 {
        self.whole.tracer.rays_cast()
    }

    /// The volumes that it bakes, to edit and to add to the scene.
    pub fn volumes(&self) -> &[GiVolume] {
        &self.volumes
    }

    /// Bakes for one sun and sky. It keeps each volume that `earlier` has as it would be baked now, but for
    /// edits to other volumes. `render` lights a bake's reflection probes with that bake, the sun and the sky,
    /// as `kajo::ProbeLighter` does. It is called for each bounce.
    pub fn bake<E: Display>(
        &mut self,
        (sun, sky): (&Sun, &Sky),
        earlier: Option<&BakedGi>,
        mut render: impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        progress: impl Fn(f32),
    ) -> Result<BakedGi, BakeError> {
        let daylight = Daylight::new(sun, sky)?;
        let (mut baked, stale) = self.reuse(&daylight, earlier);

        self.rays.trace(&self.whole, &self.volumes, &self.grids, &self.keys, &stale, |share| {
            progress(0.5 * share)
        });
        let probes = self.rays.captures(&self.whole, stale.iter().map(|&index| self.keys[index]));
        let cubes = self.bounce(&mut baked, &stale, &daylight, probes, &mut render, &progress)?;
        let finish = |&index: &usize| pack::finished(&baked[index], &self.smoothed(index, &baked, &cubes));
        for (&index, volume) in stale.iter().zip(Vec::from_iter(stale.iter().map(finish))) {
            baked[index] = volume;
        }

        let fitted = self.whole.tracer.scene.gi.volumes.is_empty();
        let (captures, boxes) =
            placed::of_rooms(&self.whole, &self.volumes[..self.volumes.len() - usize::from(fitted)]);
        progress(1.0);
        self.whole.finish(GiData::Volumes(FixedLight::new(baked, captures, boxes)))
    }

    /// Every volume, black unless `earlier` has it, and the indices of the black ones.
    fn reuse(&self, daylight: &Daylight, earlier: Option<&BakedGi>) -> (Vec<Volume>, Vec<usize>) {
        let lighting = [self.whole.scene_hash(), daylight_digest(daylight)];
        let kept = match earlier.map(BakedGi::data) {
            Some(GiData::Volumes(volumes)) => &volumes.light[..],
            _ => &[],
        };
        let (mut all, mut stale) = (Vec::new(), Vec::new());
        for mut black in self.shapes.iter().cloned() {
            black.header.input_hash = digest([lighting.as_flattened(), &black.header.input_hash]);
            let same = kept.iter().find(|old| old.header.input_hash == black.header.input_hash);
            stale.extend(same.is_none().then_some(all.len()));
            all.push(same.cloned().unwrap_or(black));
        }
        (all, stale)
    }

    /// Lights the probes and projects them into the `stale` volumes until the light converges. Returns every volume's cubes.
    fn bounce<E: Display>(
        &self,
        baked: &mut [Volume],
        stale: &[usize],
        daylight: &Daylight,
        ReadProbes { indices: probes, captures }: ReadProbes,
        render: &mut impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        progress: impl Fn(f32),
    ) -> Result<Vec<Vec<AmbientCube>>, BakeError> {
        let traced = |index: usize| self.rays.of(&self.keys[index]);
        let in_scattered = |&index: &usize| {
            let centers = traced(index).centers.par_iter();
            centers
                .map(|center| medium::in_scattered(&self.whole, center.1, self.grids[index].rotation))
                .collect()
        };
        let scattered: Vec<Vec<AmbientCube>> = stale.iter().map(in_scattered).collect();
        let mut absorbed = Vec::new();
        if !self.whole.tracer.medium.is_clear() && daylight.sun.lux != Vec3::ZERO {
            let unbounced = self.light_probes(&self.shapes, &captures, render)?;
            absorbed.par_extend(captures.par_iter().zip(unbounced.par_chunks(TEXELS)).flat_map(
                |(capture, nits)| {
                    medium::absorbed_sunlight(&self.whole, daylight.sun.direction, capture, nits)
                },
            ));
        }

        let mut cubes: Vec<Vec<AmbientCube>> = baked.iter().map(Volume::decode).collect();
        let (mut pyramids, mut last_growth) =
            (vec![Vec::new(); probes.last().map_or(0, |last| last + 1)], 0.0);
        for bounce in (0..TUNING.cubes.max_bounces).take_while(|_| !stale.is_empty()) {
            let mut nits = self.light_probes(baked, &captures, render)?;
            nits.iter_mut()
                .zip(&absorbed)
                .for_each(|(nits, absorbed)| *nits = (*nits - absorbed).max(Vec3::ZERO));
            for (&probe, map) in probes.iter().zip(nits.chunks(TEXELS)) {
                pyramids[probe] = pyramid(map.iter().copied(), |four| 0.25 * four.iter().sum::<Vec3>());
            }
            let (mut growth, mut count) = (0.0, 1e-9);
            for (&index, scattered) in stale.iter().zip(&scattered) {
                let lights = traced(index).projection.cubes(&pyramids, &daylight.sky);
                let mut sampled = vec![None; cubes[index].len()];
                for ((&(cube, _), light), in_scattered) in
                    traced(index).centers.iter().zip(lights).zip(scattered)
                {
                    sampled[cube] =
                        light.map(|light| std::array::from_fn(|side| light[side] + in_scattered[side]));
                    let total = |cube: &AmbientCube| cube.iter().sum::<Vec3>().element_sum();
                    if let Some(now) = sampled[cube].as_ref().map(total).filter(|&now| now > 0.0) {
                        (growth, count) = (growth + 1.0 - total(&cubes[index][cube]) / now, count + 1.0);
                    }
                }
                cubes[index] = self.grids[index].filled_in(sampled);
                pack::draft(&mut baked[index], &cubes[index]);
            }
            // The growth shrinks by a steady ratio, and so sums to this.
            let growth: f32 = growth / count;
            if growth <= 0.0 || growth * growth <= TUNING.cubes.tolerance * (last_growth - growth) {
                break;
            }
            last_growth = growth;
            progress(1.0 - 0.5 * 0.8f32.powi(bounce as i32 + 1));
        }
        Ok(cubes)
    }

    /// What the probes show under these volumes, one map after another.
    fn light_probes<E: Display>(
        &self,
        volumes: &[Volume],
        captures: &[Capture],
        render: &mut impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
    ) -> Result<Vec<Vec3>, BakeError> {
        let mut nits = Vec::new();
        for captures in captures.chunks(MAX_REFLECTION_PROBES) {
            let so_far = FixedLight::new(volumes.to_vec(), captures.to_vec(), Vec::new());
            let lit = render(&self.whole.finish(GiData::Volumes(so_far))?)
                .map_err(|cause| BakeError::Render(cause.to_string()))?;
            if lit.len() != TEXELS * captures.len() {
                let cause = format!("{} texels came back for {} probes", lit.len(), captures.len());
                return Err(BakeError::Render(cause));
            }
            nits.extend(lit);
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
        for &(cube, center) in &self.rays.of(&self.keys[index]).centers {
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
