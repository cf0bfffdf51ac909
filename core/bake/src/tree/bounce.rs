//! Light bounced between patches until it settles, for every direction bin at once.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::direct::{Direct, DirectLighter, gather_ray};
use super::patches::{BOUNCE_SCALE, ESCAPED, PatchSums, Patches, Recorder};
use super::response::{LANES, Response};
use super::{Effort, Progress};
use crate::fixed::Daylight;
use crate::sampling::hash;
use crate::trace::haze::unless_absorbed;
use crate::trace::{Emitters, Landing, Tracer};

/// Patches found only after this many bounces from a probe are lit directly, but gather nothing.
const MOST_GENERATIONS: usize = 6;
const MOST_SWEEPS: usize = 200;
/// Sweeps end when the light that is still to come is this share of a patch's, on average.
const SETTLED: f32 = 0.003;
/// Bins are solved in slices of this many lanes, which fit the CPU's cache.
const SLICE: usize = 4;
/// The share of a patch's importance that passes to what it sees.
const TYPICAL_ALBEDO: f32 = 0.5;
/// More than this is one lucky ray.
const MOST_GAIN: f32 = 8.0;
const NO_ROW: u32 = u32::MAX;

/// What one gathering patch sees: patches, and the share of its view that each takes.
type Links = Vec<(u32, f32)>;

/// The patches and their light. It can be brought up to date after more rays have found more of them.
#[derive(Default)]
pub(super) struct Bounces {
    pub patches: Patches,
    /// If it is given, it counts as local light, and no direction bin is solved.
    pub daylight: Option<Daylight>,
    direct: Vec<Direct>,
    /// For each patch that gathers, its row in what follows.
    rows: Vec<u32>,
    links: Vec<Links>,
    /// Set by the first patches that gather, for those that come later too.
    rays_per_sample: Option<usize>,
    distant: Vec<[Response; 3]>,
    local_lux: Vec<Vec3>,
    /// For each patch, its bounced light over its host's: that of the sun and sky, and that of local light.
    gains: Vec<Vec2>,
}

/// The light that leaves a patch, in cd/m²: `tint * (direct + gain * bounced)` for one lux from each bin.
pub(super) struct Glow<'a> {
    pub tint: Vec3,
    pub direct: Option<&'a Response>,
    /// For [`Bounces::bounced`].
    pub host: Option<u32>,
    pub gain: f32,
    pub local_nits: Vec3,
}

impl Bounces {
    pub(super) fn new(patches: Patches) -> Self {
        Self { patches, ..Self::default() }
    }

    pub(super) fn count(&self) -> usize {
        self.direct.len()
    }

    fn row_of(&self, patch: u32) -> Option<u32> {
        self.rows.get(self.patches.all[patch as usize].host as usize).copied().filter(|&row| row != NO_ROW)
    }

    pub(super) fn glow(&self, patch: u32) -> Glow<'_> {
        let (direct, row) = (&self.direct[patch as usize], self.row_of(patch));
        let tint = direct.albedo * FRAC_1_PI;
        let gains = self.gains.get(patch as usize).copied().unwrap_or(Vec2::ONE);
        Glow {
            tint,
            gain: gains.x,
            direct: direct.distant.as_deref(),
            host: row.filter(|_| !self.distant.is_empty()),
            local_nits: tint
                * (direct.local_lux + row.map_or(Vec3::ZERO, |row| self.local_lux[row as usize] * gains.y)),
        }
    }

    /// The lux that reaches a host's patches after any number of bounces, by colour channel.
    pub(super) fn bounced(&self, host: u32) -> &[Response; 3] {
        &self.distant[host as usize]
    }

    pub(super) fn solve(
        &mut self,
        tracer: &Tracer,
        emitters: &Emitters,
        effort: &Effort,
        progress: Progress,
    ) {
        self.link(tracer, effort, progress.part(0.0, 0.3));
        let lighter = DirectLighter::new(tracer, emitters, self.daylight.clone());
        let (first, count) = (self.direct.len(), self.patches.all.len());
        let rays = effort.rays_per_bin(count);
        for start in (first..count).step_by(2048) {
            let light = |index: usize| lighter.light(&self.patches.all[index], hash(index as u32), rays);
            self.direct.par_extend((start..count.min(start + 2048)).into_par_iter().map(light));
            progress.part(0.3, 0.85).report((self.direct.len() - first) as f32 / (count - first) as f32);
        }
        self.spread();
        self.gains.resize(count, Vec2::ONE);
        let gains = self.own_gains(tracer, first, effort.rays_per_guest(count));
        self.gains[first..].copy_from_slice(&gains);
        progress.report(1.0);
    }

    /// Gathering rays find new patches, which gather in their turn.
    fn link(&mut self, tracer: &Tracer, effort: &Effort, progress: Progress) {
        let gathers = |patches: &Patches, index: &usize| patches.all[*index].scale >= BOUNCE_SCALE;
        for generation in 0..MOST_GENERATIONS {
            let first = self.rows.len();
            let guests = self.patches.guests(first);
            let owners: Vec<usize> =
                (first..self.patches.all.len()).filter(|index| gathers(&self.patches, index)).collect();
            self.rows.resize(self.patches.all.len(), NO_ROW);
            // Chosen now, as the rays will change how much each square is seen.
            let sampled = |&owner: &usize| {
                let all = &self.patches.all;
                let patch =
                    all[owner].joined_with(guests[owner - first].iter().map(|&guest| &all[guest as usize]));
                (patch.scale, patch.importance(), patch.samples(hash(owner as u32), |_| Vec3::ONE).0)
            };
            let samples: Vec<_> = owners.par_iter().map(sampled).collect();
            owners.iter().for_each(|&owner| self.patches.inform_host(owner, &guests[owner - first]));
            let rays_per_sample = *self.rays_per_sample.get_or_insert_with(|| {
                effort.rays_per_sample(samples.iter().map(|(.., samples)| samples.len() + 2).sum::<usize>())
            });
            let cast = |owner: usize, recorder: &mut Recorder| {
                let (scale, importance, samples) = &samples[owner];
                let count = (rays_per_sample * (samples.len() + 2)) as u32;
                for ray in 0..count {
                    let (sample, direction) =
                        gather_ray(tracer, samples, hash(!(owners[owner] as u32)), ray, count);
                    recorder.record(
                        cast_from(tracer, sample, direction),
                        (scale - 1).clamp(BOUNCE_SCALE, BOUNCE_SCALE + 1),
                        TYPICAL_ALBEDO * importance / count as f32,
                    );
                }
            };
            let report = |share| progress.report(if generation == 0 { share } else { 1.0 });
            let traced = self.patches.trace(tracer, owners.len(), cast, report);
            let mut shares = PatchSums::<f32>::new(self.patches.all.len());
            for (&owner, ((), met)) in owners.iter().zip(traced) {
                met.iter()
                    .filter(|&&patch| patch != ESCAPED)
                    .for_each(|&patch| *shares.at(patch) += 1.0 / met.len() as f32);
                self.rows[owner] = self.links.len() as u32;
                self.links.push(shares.sums.drain(..).collect());
            }
        }
    }

    /// A host is a metre across, and a patch under a sofa or in a plant gets far less light than the
    /// rest of it. So each small patch from `first` on gathers for itself, by day and by night.
    fn own_gains(&self, tracer: &Tracer, first: usize, rays: u32) -> Vec<Vec2> {
        let solid_angles = Response::solid_angles();
        let bounced_lux = |row: usize| {
            let of_sky = self.distant.get(row).map_or(0.0, |lux| lux[1].dot(&solid_angles));
            Vec2::new(of_sky, self.local_lux[row].y)
        };
        let rows: Vec<Vec2> = (0..self.links.len()).map(bounced_lux).collect();
        let reflected = |patch: usize| {
            let direct = &self.direct[patch];
            let of_sky = direct.distant.as_ref().map_or(0.0, |lux| lux.dot(&solid_angles));
            let bounced = self.row_of(patch as u32).map_or(Vec2::ZERO, |row| rows[row as usize]);
            direct.albedo.y * (Vec2::new(of_sky, direct.local_lux.y) + self.gains[patch] * bounced)
        };
        let reflected: Vec<Vec2> = (0..self.count()).into_par_iter().map(reflected).collect();
        let gain = |index: usize| {
            let patch = &self.patches.all[index];
            let Some(row) = self.row_of(index as u32).filter(|_| patch.scale < BOUNCE_SCALE) else {
                return Vec2::ONE;
            };
            let (host_lux, seed) = (rows[row as usize], hash(index as u32 ^ 0x5EED));
            let samples = patch.samples(seed, |_| Vec3::ONE).0;
            let met = |ray: u32| {
                let (sample, direction) = gather_ray(tracer, &samples, seed, ray, rays);
                cast_from(tracer, sample, direction).map_or(Vec2::ZERO, |landing| {
                    let found = [patch.scale, BOUNCE_SCALE]
                        .iter()
                        .find_map(|&scale| self.patches.find(&landing, scale));
                    found.map_or(host_lux, |other| reflected[other as usize])
                })
            };
            let lux = (0..rays).map(met).sum::<Vec2>() / rays as f32;
            ((lux + 1e-12) / (host_lux + 1e-12)).min(Vec2::splat(MOST_GAIN))
        };
        (first..self.count()).into_par_iter().map(gain).collect()
    }

    fn spread(&mut self) {
        let between_rows = |sums: &mut PatchSums<Vec3>, links: &Links| {
            for &(patch, share) in links {
                if let Some(row) = self.row_of(patch) {
                    *sums.at(row) += self.direct[patch as usize].albedo * share;
                }
            }
            sums.sums.drain(..).collect()
        };
        let matrix: Vec<Vec<(u32, Vec3)>> =
            self.links.par_iter().map_init(|| PatchSums::new(self.links.len()), between_rows).collect();
        let sources = |links: &'_ Links| -> Vec<(&Direct, Vec3)> {
            let source = |&(patch, share): &(u32, f32)| {
                (&self.direct[patch as usize], self.direct[patch as usize].albedo * share)
            };
            links.iter().map(source).collect()
        };

        let first_local = |links: &Links| {
            let lux: Vec3 =
                sources(links).into_iter().map(|(direct, weight)| direct.local_lux * weight).sum();
            lux.to_array().map(|channel| [Vec4::splat(channel)])
        };
        let local = settle(&matrix, self.links.par_iter().map(first_local).collect());
        self.local_lux = local.into_iter().map(|lux| lux.map(|channel| channel[0].x).into()).collect();

        self.distant = Vec::new();
        if self.direct.iter().all(|direct| direct.distant.is_none()) {
            return;
        }
        let first_distant = |links: &Links| {
            let mut lux = <[Response; 3]>::default();
            for (direct, weight) in sources(links) {
                if let Some(distant) = &direct.distant {
                    lux.iter_mut()
                        .zip(weight.to_array())
                        .for_each(|(channel, weight)| channel.add_scaled(distant, weight));
                }
            }
            lux
        };
        let mut distant: Vec<[Response; 3]> = self.links.par_iter().map(first_distant).collect();
        let solve_slice = |slice: usize| {
            let cut = |lux: &[Response; 3]| {
                lux.each_ref().map(|channel| std::array::from_fn(|lane| channel.0[slice * SLICE + lane]))
            };
            settle::<SLICE>(&matrix, distant.iter().map(cut).collect())
        };
        let slices: Vec<_> = (0..LANES / SLICE).into_par_iter().map(solve_slice).collect();
        distant.par_iter_mut().enumerate().for_each(|(row, lux)| {
            for (slice, solved) in slices.iter().enumerate() {
                (0..3).for_each(|channel| {
                    lux[channel].0[slice * SLICE..][..SLICE].copy_from_slice(&solved[row][channel])
                });
            }
        });
        self.distant = distant;
    }
}

fn cast_from(tracer: &Tracer, sample: &Landing, direction: Vec3) -> Option<Landing> {
    unless_absorbed(
        tracer,
        sample.position,
        direction,
        tracer.cast(sample.start(direction), direction, f32::MAX),
    )
}

/// Solves `lux = first + matrix * lux` by Gauss-Seidel sweeps.
fn settle<const N: usize>(matrix: &[Vec<(u32, Vec3)>], first: Vec<[[Vec4; N]; 3]>) -> Vec<[[Vec4; N]; 3]> {
    let total = |lux: &[[Vec4; N]; 3]| lux.as_flattened().iter().sum::<Vec4>().element_sum();
    let (mut lux, mut last_growth) = (first.clone(), 0.0);
    for _ in 0..MOST_SWEEPS {
        let (mut growth, mut lit) = (0.0, 0.0);
        for (row, links) in matrix.iter().enumerate() {
            let mut sum = first[row];
            for &(other, weight) in links {
                for ((sum, seen), weight) in sum.iter_mut().zip(&lux[other as usize]).zip(weight.to_array()) {
                    (0..N).for_each(|lane| sum[lane] += seen[lane] * weight);
                }
            }
            // Dimmer light is of no use, and would sink to the floats that CPUs are slow with.
            if total(&sum) > 1e-12 {
                growth += 1.0 - total(&lux[row]) / total(&sum);
                lit += 1.0;
                lux[row] = sum.map(|channel| {
                    channel.map(|lanes| Vec4::select(lanes.cmpgt(Vec4::splat(1e-16)), lanes, Vec4::ZERO))
                });
            }
        }
        // The growth shrinks by a steady ratio, and so sums to this.
        if growth * growth <= SETTLED * lit * (last_growth - growth).max(0.0) {
            break;
        }
        last_growth = growth;
    }
    lux
}
