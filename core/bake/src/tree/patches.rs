//! Surface patches, on which bounced light is solved.
//!
//! A patch is what one cube of a grid holds of the surfaces that face one way, and that lie on one side
//! of each wall through the cube. Patches are made when a ray first lands on them, as large as the ray's
//! length allows, and those landings are their sample points. So nothing hidden or far away costs anything.

use glam::{IVec3, Vec3, Vec4};
use kajo_gi::layout::CELL_M;
use kajo_scene::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::patch::{Patch, Visit};
use crate::space::grown;
use crate::space::survey::{PlaneTally, pieces};
use crate::trace::{Landing, Tracer};

/// In place of a patch: the ray left the scene.
pub(super) const ESCAPED: u32 = u32::MAX;
/// Patches are 2^scale metres across. Smaller ones than this take their bounced light from one of this scale.
pub(super) const BOUNCE_SCALE: i32 = 0;
const LARGEST_SCALE: i32 = 4;
/// A patch is at least this share of the ray's length across, so that several rays meet a patch of sun.
const SIZE_PER_DISTANCE: f32 = 0.2;
const MOST_WALLS: usize = 20;
/// A plane splits a cube's patches when it has this share of a face's area, in and around the cube.
const LEAST_WALL_SHARE: f32 = 0.06;
/// Under this share, it splits them only where one side cannot be reached from the other.
const FIRM_WALL_SHARE: f32 = 0.7;
const RAYS_PER_BATCH: usize = 200_000;

type CubeKey = (i32, IVec3);

struct Cube {
    /// Largest first.
    walls: Vec<Vec4>,
    /// The bits of a class that patches never share: its facing, its heading, and its sides of the largest walls.
    firm_bits: u32,
    /// Those of [`Landing::heading`] that are part of a class.
    heading_mask: u8,
    /// Each class that has been met, and its patch.
    patches: Vec<(u32, u32)>,
}

#[derive(Default)]
pub(super) struct Patches {
    cubes: FxHashMap<CubeKey, Cube>,
    pub all: Vec<Patch>,
    /// Whether rays from different sides get patches of their own, which takes up to four times as many.
    /// A window's reveal is then lit as it is seen from indoors, and not as its sunlit outer half is.
    splits_by_heading: bool,
}

fn per_m(scale: i32) -> f32 {
    f32::from_bits(((127 - scale) as u32) << 23)
}

/// Past the cell's edge no probe is near, so patches grow with that distance too.
fn scale_of(landing: &Landing, least_scale: i32) -> i32 {
    let outside_m = landing.position.abs().max_element() - 0.5 * CELL_M;
    let exponent = ((landing.hit.distance.max(outside_m) * SIZE_PER_DISTANCE).to_bits() >> 23) as i32 - 126;
    exponent.clamp(least_scale, LARGEST_SCALE)
}

/// Whether one can step from one landing to the other, a little above their surfaces.
fn are_joined(tracer: &Tracer, a: &Landing, b: &Landing, step_m: f32) -> bool {
    let path = [a.position, a.position + a.normal * step_m, b.position + b.normal * step_m, b.position];
    [1, 0, 2].into_iter().all(|leg| {
        let (direction, length) = (path[leg + 1] - path[leg]).normalize_and_length();
        tracer.is_clear(path[leg], direction, length)
    })
}

/// The cube that holds a landing, and where in it.
pub(super) fn cube_of(scale: i32, landing: &Landing) -> (CubeKey, Vec3) {
    let place = landing.position * per_m(scale);
    // Without SSE 4.1, `floor` is a call, and this runs for every ray.
    let whole = place.as_ivec3();
    let cube = whole - IVec3::from(place.cmplt(whole.as_vec3()));
    ((scale, cube), place - cube.as_vec3())
}

impl Cube {
    fn new(tracer: &Tracer, (scale, coordinate): CubeKey, splits_by_heading: bool) -> Self {
        let side = (scale as f32).exp2();
        let bounds = Bounds { min: coordinate.as_vec3() * side, max: (coordinate + 1).as_vec3() * side };
        let mut tally = PlaneTally::new(0.9995, 0.001);
        for piece in
            pieces(tracer, grown(bounds, 0.25 * side)).iter().filter(|piece| piece.triangle.is_opaque)
        {
            tally.add(piece.triangle.normal, piece.center(), piece.area());
        }
        let crosses = |plane: &Vec4| {
            plane.dot(bounds.center().extend(1.0)).abs() < 0.5 * side * plane.truncate().abs().element_sum()
        };
        let large = tally.ranked().into_iter().filter(|&(_, area)| area > LEAST_WALL_SHARE * side * side);
        let walls: Vec<(Vec4, f32)> = large.filter(|(plane, _)| crosses(plane)).take(MOST_WALLS).collect();
        let crossed = walls.len();
        let firm = walls.iter().filter(|&&(_, area)| area > FIRM_WALL_SHARE * side * side).count();
        Self {
            walls: walls.into_iter().map(|(plane, _)| plane).collect(),
            firm_bits: (64 << firm) - 1,
            heading_mask: if splits_by_heading && crossed > 1 { 7 } else { 0 },
            patches: Vec::new(),
        }
    }

    /// A landing's class of patch.
    fn classify(&self, landing: &Landing) -> u32 {
        let axis = landing.normal.abs().max_position();
        let facing = 2 * axis as u32 + u32::from(landing.normal[axis] < 0.0);
        let lifted = (landing.position + landing.normal * 0.002).extend(1.0);
        let sides =
            self.walls.iter().rev().fold(0, |sides, wall| sides << 1 | u32::from(wall.dot(lifted) > 0.0));
        let heading = u32::from(landing.heading & self.heading_mask) & !(1 << axis);
        sides << 6 | heading << 3 | facing
    }

    fn patch_of(&self, class: u32) -> Option<u32> {
        self.patches.iter().find(|known| known.0 == class).map(|known| known.1)
    }
}

/// Takes one owner's rays, in order.
pub(super) struct Recorder<'a> {
    patches: &'a Patches,
    met: Vec<u32>,
    /// Visits that make a patch or change one of its samples, with their ray and scale.
    fresh: Vec<(usize, i32, Visit)>,
}

impl Recorder<'_> {
    /// `importance` is how much an error in the light along this ray would matter.
    pub(super) fn record(&mut self, landing: Option<Landing>, least_scale: i32, importance: f32) {
        let Some(landing) = landing else { return self.met.push(ESCAPED) };
        let scale = scale_of(&landing, least_scale);
        let (key, within) = cube_of(scale, &landing);
        // Rays from very near are mostly those of probes in gaps that nobody sees.
        let nearness = (4.0 * landing.hit.distance * per_m(scale)).min(1.0);
        let visit = Visit::new(landing, importance * nearness * nearness);
        let known = self.patches.cubes.get(&key).and_then(|cube| {
            let patch = cube.patch_of(cube.classify(&landing))?;
            self.patches.all[patch as usize].count_if_outbid(&visit, within).then_some(patch)
        });
        if known.is_none() {
            self.fresh.push((self.met.len(), scale, visit));
        }
        self.met.push(known.unwrap_or(ESCAPED));
    }
}

impl Patches {
    pub(super) fn new(splits_by_heading: bool) -> Self {
        Self { splits_by_heading, ..Self::default() }
    }

    /// The patch that holds a landing, or a larger one, if there is any.
    pub(super) fn find(&self, landing: &Landing, least_scale: i32) -> Option<u32> {
        (scale_of(landing, least_scale)..=LARGEST_SCALE).take(2).find_map(|scale| {
            let cube = self.cubes.get(&cube_of(scale, landing).0)?;
            cube.patch_of(cube.classify(landing))
        })
    }

    /// Runs `cast` for each of `count` owners, and returns its result and the patch that each ray met.
    /// Patches are added between batches, in the owners' order, so the threads' timing changes nothing.
    pub(super) fn trace<T: Send>(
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
                recorder.met.shrink_to_fit();
                (result, recorder.met, recorder.fresh)
            };
            let traced: Vec<_> =
                (results.len()..count.min(results.len() + batch)).into_par_iter().map(run).collect();
            let rays: usize = traced.iter().map(|(_, met, _)| met.len()).sum();
            batch = (RAYS_PER_BATCH * traced.len() / rays.max(1)).clamp(16, 512);

            let fresh = traced.iter().flat_map(|(_, _, fresh)| fresh);
            let keys = fresh.flat_map(|&(_, scale, Visit { landing, .. })| {
                [scale, scale.max(BOUNCE_SCALE)].map(|scale| cube_of(scale, &landing).0)
            });
            let missing: rustc_hash::FxHashSet<CubeKey> =
                keys.filter(|key| !self.cubes.contains_key(key)).collect();
            let cubes: Vec<_> = Vec::from_iter(missing)
                .into_par_iter()
                .map(|key| (key, Cube::new(tracer, key, self.splits_by_heading)))
                .collect();
            self.cubes.extend(cubes);
            for (result, mut met, fresh) in traced {
                for (ray, scale, visit) in fresh {
                    met[ray] = self.find_or_make(tracer, scale, &visit.landing);
                    self.all[met[ray] as usize].add(visit);
                }
                results.push((result, met));
            }
            progress(results.len() as f32 / count as f32);
        }
        results
    }

    fn find_or_make(&mut self, tracer: &Tracer, scale: i32, landing: &Landing) -> u32 {
        let key = cube_of(scale, landing).0;
        let cube = &self.cubes[&key];
        let class = cube.classify(landing);
        if let Some(index) = cube.patch_of(class) {
            return index;
        }
        let alike = cube.patches.iter().filter(|known| (known.0 ^ class) & cube.firm_bits == 0);
        let joins = |&index: &u32| {
            are_joined(tracer, landing, self.all[index as usize].first_landing(), 0.15 / per_m(scale))
        };
        let index = alike.map(|known| known.1).take(4).find(joins).unwrap_or_else(|| {
            let host = (scale < BOUNCE_SCALE).then(|| self.find_or_make(tracer, BOUNCE_SCALE, landing));
            let index = self.all.len() as u32;
            self.all.push(Patch::new(scale, host.unwrap_or(index), landing));
            index
        });
        self.cubes.entry(key).and_modify(|cube| cube.patches.push((class, index)));
        index
    }

    /// For each host from `first` on, the small patches that take their bounced light from it.
    pub(super) fn guests(&self, first: usize) -> Vec<Vec<u32>> {
        let mut guests = vec![Vec::new(); self.all.len() - first];
        for (index, patch) in self.all.iter().enumerate().skip(first) {
            if patch.host as usize != index && patch.host as usize >= first {
                guests[patch.host as usize - first].push(index as u32);
            }
        }
        guests
    }

    /// Gives a host samples where only its guests are seen. They count for little, as its own rays come
    /// from further off, and meet other parts of it.
    pub(super) fn inform_host(&mut self, host: usize, guests: &[u32]) {
        const GUESTS_SHARE: f32 = 0.003;
        let visits: Vec<Visit> = guests.iter().flat_map(|&guest| self.all[guest as usize].visits()).collect();
        visits.into_iter().for_each(|visit| self.all[host].add(visit.scaled(GUESTS_SHARE)));
    }
}

/// Sums values by patch, for one owner after another.
pub(super) struct PatchSums<T> {
    slots: Vec<u32>,
    pub sums: Vec<(u32, T)>,
}

impl<T: Default> PatchSums<T> {
    pub(super) fn new(patch_count: usize) -> Self {
        Self { slots: vec![0; patch_count], sums: Vec::new() }
    }

    pub(super) fn at(&mut self, patch: u32) -> &mut T {
        let slot = &mut self.slots[patch as usize];
        if self.sums.get(*slot as usize).is_none_or(|sum| sum.0 != patch) {
            *slot = self.sums.len() as u32;
            self.sums.push((patch, T::default()));
        }
        &mut self.sums[*slot as usize].1
    }
}
