//! Transport into light, for one sun and sky. hlsl/gi/tree/relight.hlsl is its twin.

use glam::{Vec2, Vec3};

use crate::layout::lookup::SKY_SAMPLES;
use crate::layout::volumes::{AmbientCube, Volume};
use crate::layout::{Harmonics, Profile, TERMS, Tree, bins, unpack_light, unpack_tinted};
use crate::{BakedGi, GiData};

/// A bake under one sun and sky, for lookups on the CPU.
#[derive(Clone, Debug)]
#[doc(alias = "spherical harmonics", alias = "light probes")]
pub struct RelitGi {
    pub(crate) baked: BakedGi,
    /// By cell, then by probe.
    pub(crate) lights: Vec<Vec<Harmonics>>,
    /// By volume, if it has those.
    pub(crate) cubes: Vec<Vec<AmbientCube>>,
    /// Of an octree's sets.
    pub(crate) weights: Vec<f32>,
}

impl BakedGi {
    /// Lights every probe. `sun_direction` is a unit vector towards the sun, and `sky_nits` gives
    /// the sky's luminance along a unit vector. An octree and volumes keep the light that they were baked for.
    pub fn relight(&self, sun_direction: Vec3, sun_lux: Vec3, sky_nits: impl Fn(Vec3) -> Vec3) -> RelitGi {
        let bin_lux = |bin: &bins::Bin| {
            let point = |index| {
                (Vec2::new((index % SKY_SAMPLES) as f32, (index / SKY_SAMPLES) as f32) + 0.5)
                    / SKY_SAMPLES as f32
            };
            let sum: Vec3 =
                (0..SKY_SAMPLES.pow(2)).map(|index| sky_nits(bin.direction_at(point(index)))).sum();
            sum * bin.size.element_product() / SKY_SAMPLES.pow(2) as f32
        };
        let sky_lux: Vec<Vec3> = bins::all().iter().map(bin_lux).collect();
        let mut all_lux = sky_lux.clone();
        for (bin, weight) in bins::around(sun_direction) {
            all_lux[bin] += sun_lux * weight;
        }
        let lights = self.cells().iter().map(|cell| cell.tree.relight(&sky_lux, &all_lux)).collect();
        let cubes = match self.data() {
            GiData::Volumes(volumes) => volumes.iter().map(Volume::decode).collect(),
            _ => Vec::new(),
        };
        RelitGi { baked: self.clone(), lights, cubes, weights: vec![1.0] }
    }
}

impl RelitGi {
    /// With this much of each of an octree's sets, in place of all of the first.
    pub fn blended(self, weights: &[f32]) -> Self {
        Self { weights: weights.to_vec(), ..self }
    }
}

impl Tree {
    /// Each probe's light, for the lux from each direction bin: the sky's alone, and with the sun's.
    pub fn relight(&self, sky_lux: &[Vec3], all_lux: &[Vec3]) -> Vec<Harmonics> {
        let strengths = Strengths::new(self, sky_lux, all_lux, 1.0);
        (0..self.probes.len()).map(|probe| strengths.light(self, probe)).collect()
    }
}

/// How strongly one lighting excites each of a tree's profiles.
pub(crate) struct Strengths {
    of_sky: Vec<Vec3>,
    of_all: Vec<Vec3>,
    local_scale: f32,
}

impl Strengths {
    pub(crate) fn new(tree: &Tree, sky_lux: &[Vec3], all_lux: &[Vec3], local_scale: f32) -> Self {
        let strengths = |lux: &[Vec3]| -> Vec<Vec3> {
            let strength =
                |profile: &Profile| profile.iter().zip(lux).map(|(weight, lux)| weight.to_f32() * lux).sum();
            tree.profiles.iter().map(strength).collect()
        };
        Self { of_sky: strengths(sky_lux), of_all: strengths(all_lux), local_scale }
    }

    pub(crate) fn light(&self, tree: &Tree, probe: usize) -> Harmonics {
        let cluster = &tree.clusters[usize::from(tree.probes[probe].cluster)];
        let (mut words, mut light) = (&tree.transport[cluster.word_of(probe)..], [Vec3::ZERO; TERMS]);
        let mut add = |part: Harmonics, strength: Vec3| {
            light.iter_mut().zip(part).for_each(|(sum, term)| *sum += term * strength);
        };
        for (rank, profile) in cluster.profiles().enumerate() {
            if rank < usize::from(cluster.bounce_count) {
                add(unpack_light(words), self.of_all[profile]);
                words = &words[TERMS..];
            } else if rank < usize::from(cluster.bounce_count) + usize::from(cluster.tinted_count) {
                add(unpack_tinted(words), self.of_all[profile]);
                words = &words[2..];
            } else if cluster.zone_words() == TERMS {
                add(unpack_light(words), self.of_sky[profile]);
                words = &words[TERMS..];
            } else {
                let grey = unpack_light::<3>(words);
                add(std::array::from_fn(|term| Vec3::splat(grey[term / 3][term % 3])), self.of_sky[profile]);
                words = &words[3..];
            }
        }
        if cluster.local_count > 0 {
            add(unpack_light(words), Vec3::splat(self.local_scale));
        }
        light
    }
}
