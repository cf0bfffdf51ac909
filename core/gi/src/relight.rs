//! Transport into light, for one sun and sky. hlsl/gi/tree/relight.hlsl is its twin.

use glam::{Vec2, Vec3};

use crate::layout::halfway::SunShares;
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
        let light = |tree: &Tree| {
            Strengths::new(tree, &sky_lux, &sky_lux, 1.0).with_sun(tree, sun_direction, sun_lux).lights(tree)
        };
        let lights = self.cells().iter().map(|cell| light(&cell.tree)).collect();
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
        Strengths::new(self, sky_lux, all_lux, 1.0).lights(self)
    }
}

/// How strongly one lighting excites each of a tree's profiles.
pub(crate) struct Strengths {
    of_sky: Vec<Vec3>,
    of_all: Vec<Vec3>,
    local_scale: f32,
}

fn excited(tree: &Tree, lux: &[Vec3]) -> Vec<Vec3> {
    let strength =
        |profile: &Profile| profile.iter().zip(lux).map(|(weight, lux)| weight.to_f32() * lux).sum();
    tree.profiles.iter().map(strength).collect()
}

impl Strengths {
    pub(crate) fn new(tree: &Tree, sky_lux: &[Vec3], all_lux: &[Vec3], local_scale: f32) -> Self {
        Self { of_sky: excited(tree, sky_lux), of_all: excited(tree, all_lux), local_scale }
    }

    fn with_sun(mut self, tree: &Tree, direction: Vec3, lux: Vec3) -> Self {
        let (spline, shares) = (bins::around(direction), SunShares::new(direction));
        let of_bins = Vec::from_iter(shares.bins.into_iter().enumerate().filter(|share| share.1 > 0.0));
        for (index, (strength, profile)) in self.of_all.iter_mut().zip(&tree.profiles).enumerate() {
            let over = |taps: &[(usize, f32)]| {
                taps.iter().map(|&(bin, share)| profile[bin].to_f32() * share).sum::<f32>()
            };
            *strength += lux
                * match tree.halfway.get(index) {
                    Some(halfway) => {
                        over(&of_bins)
                            + shares
                                .halfway
                                .iter()
                                .map(|&(at, share)| halfway.residual(&tree.blocks, at) * share)
                                .sum::<f32>()
                    }
                    None => over(&spline),
                };
        }
        self
    }

    fn lights(&self, tree: &Tree) -> Vec<Harmonics> {
        (0..tree.probes.len()).map(|probe| self.light(tree, probe)).collect()
    }

    pub(crate) fn light(&self, tree: &Tree, probe: usize) -> Harmonics {
        let cluster = &tree.clusters[usize::from(tree.probes[probe].cluster)];
        let mut words = &tree.transport[cluster.word_of(probe)..];
        let add = |sum: &mut Harmonics, part: Harmonics, strength: Vec3| {
            sum.iter_mut().zip(part).for_each(|(sum, term)| *sum += term * strength);
        };
        let (mut profiles, mut light) = (cluster.profiles(), [Vec3::ZERO; TERMS]);
        let bounces = usize::from(cluster.bounce_count) + usize::from(cluster.tinted_count);
        for (rank, profile) in profiles.by_ref().take(bounces).enumerate() {
            let is_colored = rank < usize::from(cluster.bounce_count);
            let (part, length) =
                if is_colored { (unpack_light(words), TERMS) } else { (unpack_tinted(words), 2) };
            add(&mut light, part, self.of_all[profile]);
            words = &words[length..];
        }
        for profile in profiles {
            let part = match cluster.zone_words() {
                TERMS => unpack_light(words),
                _ => bytemuck::cast::<_, [f32; TERMS]>(unpack_light::<3>(words)).map(Vec3::splat),
            };
            add(&mut light, part, self.of_sky[profile]);
            words = &words[cluster.zone_words()..];
        }
        if cluster.local_count > 0 {
            add(&mut light, unpack_light(words), Vec3::splat(self.local_scale));
        }
        light
    }
}

#[cfg(test)]
mod tests {
    use glam::IVec3;
    use half::f16;

    use super::*;
    use crate::Cell;
    use crate::layout::{Choice, Cluster, Probe, pack_light};

    #[test]
    fn a_patch_of_sun_in_one_direction_leaves_no_dark_ring_around_it() {
        let (bright, mut light) =
            (bins::containing(Vec3::new(0.7, 0.6, 0.3).normalize()), [Vec3::ZERO; TERMS]);
        light[0] = Vec3::ONE;
        let tree = Tree {
            clips: vec![Default::default()],
            choices: vec![Choice::default()],
            probes: vec![Probe::default()],
            clusters: vec![Cluster { bounce_count: 1, ..Cluster::default() }],
            profiles: vec![std::array::from_fn(|bin| f16::from(if bin == bright { 50_u8 } else { 1 }))],
            transport: pack_light(light).into(),
            halfway: vec![Default::default()],
            ..Tree::default()
        };
        let cells = vec![Cell::new(IVec3::ZERO, [0; 32], tree, Vec::new())];
        let (baked, mut random) =
            (BakedGi::new([0; 32], Vec3::ZERO, GiData::Tree(cells)).unwrap(), fastrand::Rng::with_seed(2));
        let lit = |_| {
            let away = 0.7 * (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5);
            let sun = (bins::all()[bright].direction + away).normalize();
            baked.relight(sun, Vec3::ONE, |_| Vec3::ZERO).lights[0][0][0].y
        };
        let nits = Vec::from_iter((0..3000).map(lit));
        assert!(nits.iter().all(|&nits| nits > 0.99) && nits.iter().any(|&nits| nits > 40.0), "{nits:?}");
    }
}
