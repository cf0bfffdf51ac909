//! Surface patches, between which radiosity is solved.
//!
//! A patch is what one cube of a grid holds of the surfaces that face one way, and that lie on one side
//! of each wall through the cube. Patches are made when a ray first hits them, as large as the ray's
//! length allows, and those hits are their sample points. So nothing hidden or far away costs anything.

use std::hint::black_box;

use glam::{IVec3, Vec3, Vec4};
use kajo_gi::layout::CELL_M;
use kajo_scene::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::patch::{Candidate, Patch};
use crate::sampling::hash;
use crate::space::clipping::{ClippedTriangle, PlaneHistogram};
use crate::space::{facing, floor, grown};
use crate::trace::{Hit, Tracer};
use crate::tuning::TUNING;

/// In place of a patch: the ray left the scene.
pub(crate) const ESCAPED: u32 = u32::MAX;

type CubeKey = (i32, IVec3);

struct Cube {
    /// Largest first.
    walls: Vec<Vec4>,
    /// The bits of a class that patches never share: its facing, its octant, and its sides of the largest walls.
    firm_bits: u32,
    /// Those of [`Hit::octant`] that are part of a class.
    octant_mask: u8,
    /// Each class that has been met, and its patch.
    patches: Vec<(u32, u32)>,
}

#[derive(Default)]
pub(crate) struct Patches {
    cubes: FxHashMap<CubeKey, Cube>,
    pub all: Vec<Patch>,
    /// Whether rays from different sides get patches of their own, which takes up to four times as many.
    /// A window's reveal is then lit as it is seen from indoors, and not as its sunlit outer half is.
    /// They also have more points.
    is_detailed: bool,
}

fn per_m(scale: i32) -> f32 {
    f32::from_bits(((127 - scale) as u32) << 23)
}

/// Past the cell's edge no probe is near, so patches grow with that distance too.
fn scale_of(hit: &Hit, min_scale: i32) -> i32 {
    let outside_m = hit.position.abs().max_element() - 0.5 * CELL_M;
    let exponent =
        ((hit.distance().max(outside_m) * TUNING.patches.size_per_distance).to_bits() >> 23) as i32 - 126;
    exponent.clamp(min_scale, TUNING.patches.max_scale)
}

/// Whether one can step from one hit to the other, a little above their surfaces.
fn are_joined(tracer: &Tracer, a: &Hit, b: &Hit, step_m: f32) -> bool {
    let path = [a.position, a.position + a.normal * step_m, b.position + b.normal * step_m, b.position];
    [1, 0, 2].into_iter().all(|leg| {
        let (direction, length) = (path[leg + 1] - path[leg]).normalize_and_length();
        tracer.is_clear(path[leg], direction, length)
    })
}

/// The cube that holds a hit, and where in it.
pub(crate) fn cube_of(scale: i32, hit: &Hit) -> (CubeKey, Vec3) {
    let place = hit.position * per_m(scale);
    let cube = floor(place);
    ((scale, cube), place - cube.as_vec3())
}

impl Cube {
    fn new(tracer: &Tracer, (scale, coordinate): CubeKey, splits_by_octant: bool) -> Self {
        let side = (scale as f32).exp2();
        let bounds = Bounds { min: coordinate.as_vec3() * side, max: (coordinate + 1).as_vec3() * side };
        let mut histogram = PlaneHistogram::new(0.9995, 0.001);
        let (around, tiny_m2) =
            (grown(bounds, 0.25 * side), TUNING.patches.tiny_triangle_share * side * side);
        // Tiny triangles are sampled by their area, as only many together can make a wall.
        let mut owed_m2 = 0.0;
        for triangle in tracer.near(around).filter(|triangle| triangle.is_opaque) {
            let area_m2 = triangle.area();
            if area_m2 < tiny_m2 {
                owed_m2 += area_m2;
                if owed_m2 < tiny_m2 {
                    continue;
                }
                owed_m2 -= tiny_m2;
            }
            if let Some(piece) = ClippedTriangle::new(&triangle, around) {
                histogram.add(
                    triangle.normal,
                    piece.center(),
                    piece.area() * (tiny_m2 / area_m2).clamp(1.0, 1e9),
                );
            }
        }
        let crosses = |plane: &Vec4| {
            plane.dot(bounds.center().extend(1.0)).abs() < 0.5 * side * plane.truncate().abs().element_sum()
        };
        let large = histogram
            .ranked()
            .into_iter()
            .filter(|&(_, area)| area > TUNING.patches.min_wall_share * side * side);
        let walls: Vec<(Vec4, f32)> =
            large.filter(|(plane, _)| crosses(plane)).take(TUNING.patches.max_walls).collect();
        let crossed = walls.len();
        let firm =
            walls.iter().filter(|&&(_, area)| area > TUNING.patches.firm_wall_share * side * side).count();
        Self {
            walls: walls.into_iter().map(|(plane, _)| plane).collect(),
            firm_bits: (64 << firm) - 1,
            octant_mask: if splits_by_octant && crossed > 1 { 7 } else { 0 },
            patches: Vec::new(),
        }
    }

    /// A hit's class of patch.
    fn classify(&self, hit: &Hit) -> u32 {
        let facing = u32::from(facing(hit.normal));
        let lifted = (hit.position + hit.normal * 0.002).extend(1.0);
        let sides =
            self.walls.iter().rev().fold(0, |sides, wall| sides << 1 | u32::from(wall.dot(lifted) > 0.0));
        let octant = u32::from(hit.octant & self.octant_mask) & !(1 << (facing / 2));
        sides << 6 | octant << 3 | facing
    }

    fn patch_of(&self, class: u32) -> Option<u32> {
        self.patches.iter().find(|known| known.0 == class).map(|known| known.1)
    }
}

/// Takes one owner's rays, in order.
pub(crate) struct Recorder<'a> {
    patches: &'a Patches,
    met: Vec<u32>,
    /// Hits that make a patch or change one of its samples, with their ray and scale.
    fresh: Vec<(usize, i32, Candidate)>,
}

/// A hit on its way to its patch.
struct Link {
    ray: usize,
    scale: i32,
    candidate: Candidate,
    within: Vec3,
}

impl Recorder<'_> {
    /// `importance` is how much an error in the light along one of these rays would matter.
    ///
    /// Each step from a hit to its stratum misses the cache. In a short loop of its own, the rays' misses overlap.
    pub(crate) fn record(
        &mut self,
        hits: impl Iterator<Item = Option<Hit>>,
        min_scale: i32,
        importance: f32,
    ) {
        let (Patches { cubes, all, .. }, count) = (self.patches, hits.size_hint().0);
        let (mut links, mut keys) = (Vec::with_capacity(count), Vec::with_capacity(count));
        self.met.reserve_exact(count);
        for (ray, hit) in hits.enumerate() {
            self.met.push(ESCAPED);
            let Some(hit) = hit else { continue };
            let scale = scale_of(&hit, min_scale);
            let (key, within) = cube_of(scale, &hit);
            // Rays from very near are mostly those of probes in gaps that nobody sees.
            let nearness = (4.0 * hit.distance() * per_m(scale)).min(1.0);
            let candidate = Candidate::new(hit, importance * nearness * nearness);
            links.push(Link { ray, scale, candidate, within });
            keys.push(key);
        }
        let cubes = Vec::from_iter(keys.iter().map(|key| cubes.get(key)));
        for cube in cubes.iter().flatten() {
            black_box((cube.walls.first().map(|wall| wall.x), cube.patches.first().copied()));
        }
        let patch_of = |(cube, link): (&Option<&Cube>, &Link)| {
            cube.and_then(|cube| cube.patch_of(cube.classify(&link.candidate.hit)))
        };
        let patches = Vec::from_iter(cubes.iter().zip(&links).map(patch_of));
        let stratum_of = |(patch, link): (&Option<u32>, &Link)| {
            patch.map(|patch| all[patch as usize].stratum(&link.candidate.hit, link.within))
        };
        let strata = Vec::from_iter(patches.iter().zip(&links).map(stratum_of));
        for stratum in strata.iter().flatten() {
            black_box(stratum.key);
        }
        for ((link, patch), stratum) in links.iter().zip(patches).zip(strata) {
            match patch.filter(|_| stratum.is_some_and(|stratum| stratum.count_if_rejected(&link.candidate)))
            {
                Some(patch) => self.met[link.ray] = patch,
                None => self.fresh.push((link.ray, link.scale, link.candidate)),
            }
        }
    }
}

impl Patches {
    pub(crate) fn new(is_detailed: bool) -> Self {
        Self { is_detailed, ..Self::default() }
    }

    /// The smallest scale that is solved in full.
    pub(crate) fn parent_scale(&self) -> i32 {
        TUNING.patches.parent_scale[usize::from(self.is_detailed)]
    }

    /// The patch that holds a hit, or a larger one, if there is any.
    pub(crate) fn find(&self, hit: &Hit, min_scale: i32) -> Option<u32> {
        (scale_of(hit, min_scale)..=TUNING.patches.max_scale).take(2).find_map(|scale| {
            let cube = self.cubes.get(&cube_of(scale, hit).0)?;
            cube.patch_of(cube.classify(hit))
        })
    }

    /// Runs `cast` for each of `count` owners, and returns its result and the patch that each ray met.
    /// Patches are added between batches, in the owners' order, so the threads' timing changes nothing.
    pub(crate) fn trace<T: Send>(
        &mut self,
        tracer: &Tracer,
        count: usize,
        cast: impl Fn(usize, &mut Recorder) -> T + Sync,
        progress: impl Fn(f32),
    ) -> Vec<(T, Vec<u32>)> {
        let (mut results, mut batch) = (Vec::with_capacity(count), 16);
        while results.len() < count {
            let run = |owner| {
                let mut recorder = Recorder { patches: self, met: Vec::new(), fresh: Vec::new() };
                let result = cast(owner, &mut recorder);
                (result, recorder.met, recorder.fresh)
            };
            let traced: Vec<_> =
                (results.len()..count.min(results.len() + batch)).into_par_iter().map(run).collect();
            let rays: usize = traced.iter().map(|(_, met, _)| met.len()).sum();
            batch = (TUNING.patches.rays_per_batch * traced.len() / rays.max(1)).clamp(16, 512);

            let fresh = traced.iter().flat_map(|(_, _, fresh)| fresh);
            let keys = fresh.flat_map(|&(_, scale, Candidate { hit, .. })| {
                [scale, scale.max(self.parent_scale())].map(|scale| cube_of(scale, &hit).0)
            });
            let missing: rustc_hash::FxHashSet<CubeKey> =
                keys.filter(|key| !self.cubes.contains_key(key)).collect();
            let cubes: Vec<_> = Vec::from_iter(missing)
                .into_par_iter()
                .map(|key| (key, Cube::new(tracer, key, self.is_detailed)))
                .collect();
            self.cubes.extend(cubes);
            for (result, mut met, fresh) in traced {
                for (ray, scale, candidate) in fresh {
                    met[ray] = self.find_or_make(tracer, scale, &candidate.hit);
                    self.all[met[ray] as usize].add(candidate);
                }
                results.push((result, met));
            }
            progress(results.len() as f32 / count as f32);
        }
        results
    }

    fn find_or_make(&mut self, tracer: &Tracer, scale: i32, hit: &Hit) -> u32 {
        let key = cube_of(scale, hit).0;
        let cube = &self.cubes[&key];
        let class = cube.classify(hit);
        if let Some(index) = cube.patch_of(class) {
            return index;
        }
        let alike = cube.patches.iter().filter(|known| (known.0 ^ class) & cube.firm_bits == 0);
        let joins =
            |&index: &u32| are_joined(tracer, hit, self.all[index as usize].first_hit(), 0.15 / per_m(scale));
        let index = alike.map(|known| known.1).take(4).find(joins).unwrap_or_else(|| {
            let parent =
                (scale < self.parent_scale()).then(|| self.find_or_make(tracer, self.parent_scale(), hit));
            let index = self.all.len() as u32;
            let size = (scale - self.parent_scale() + 1).clamp(0, 2) as usize;
            let side = TUNING.patches.strata_per_side[usize::from(self.is_detailed)][size];
            let seed = key
                .1
                .to_array()
                .iter()
                .fold(hash(class) ^ scale as u32, |seed, &axis| hash(seed ^ axis as u32));
            self.all.push(Patch::new(scale, parent.unwrap_or(index), seed, side, hit));
            index
        });
        self.cubes.entry(key).and_modify(|cube| cube.patches.push((class, index)));
        index
    }

    /// For each parent from `first` on, the small patches that take their bounced light from it.
    pub(crate) fn children(&self, first: usize) -> Vec<Vec<u32>> {
        let mut children = vec![Vec::new(); self.all.len() - first];
        for (index, patch) in self.all.iter().enumerate().skip(first) {
            if patch.parent as usize != index && patch.parent as usize >= first {
                children[patch.parent as usize - first].push(index as u32);
            }
        }
        children
    }

    /// Gives a parent samples where only its children are seen.
    pub(crate) fn sample_parent(&mut self, parent: usize, children: &[u32]) {
        let candidates: Vec<Candidate> =
            children.iter().flat_map(|&child| self.all[child as usize].candidates()).collect();
        candidates
            .into_iter()
            .for_each(|candidate| self.all[parent].add(candidate.scaled(TUNING.patches.child_sample_share)));
    }
}

/// Sums values by patch, for one owner after another.
pub(crate) struct PatchSums<T> {
    slots: Vec<u32>,
    pub sums: Vec<(u32, T)>,
}

impl<T: Default> PatchSums<T> {
    pub(crate) fn new(patch_count: usize) -> Self {
        Self { slots: vec![0; patch_count], sums: Vec::new() }
    }

    pub(crate) fn get(&self, patch: u32) -> Option<&T> {
        self.sums.get(self.slots[patch as usize] as usize).filter(|sum| sum.0 == patch).map(|sum| &sum.1)
    }

    #[inline]
    pub(crate) fn at(&mut self, patch: u32) -> &mut T {
        let slot = &mut self.slots[patch as usize];
        if self.sums.get(*slot as usize).is_none_or(|sum| sum.0 != patch) {
            *slot = self.sums.len() as u32;
            self.sums.push((patch, T::default()));
        }
        &mut self.sums[*slot as usize].1
    }
}
