//! Irradiance octrees, one for each zone, as bricks that a hash table finds. hlsl/gi/octree/sample.hlsli is the twin.

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{UVec3, Vec3, Vec4};
use half::f16;

use super::{Frame, take};

/// A brick holds the probes at the corners of a node's eight children, X fastest.
pub const BRICK_PROBES: usize = 27;
/// A key has room for this many halvings of the root.
pub const DEEPEST_LEVEL: u32 = 10;
/// What fits the smallest 3D texture that a device may have.
pub const MAX_BRICKS: usize = 32 * 32 * 85;
/// The most lighting sets in one bake.
pub const MAX_SETS: usize = 16;
/// Outside the last zone's box, the light fades to the open sky's over this distance.
pub const SKY_FADE_M: f32 = 2.0;

/// L1 spherical harmonics. For red, green and blue: the mean of the luminance times its direction, and then the plain mean.
pub type LinearLight = [Vec4; 3];

/// One zone's octree.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct OctreeZone {
    /// Centred on the zone's box.
    pub frame: Frame,
    /// Of that box.
    pub half_size_m: Vec3,
    /// A surface is lit by the light this far in front of it.
    pub lift_m: f32,
    /// The root's lowest corner.
    pub corner: Vec3,
    /// One over the root's side.
    pub per_m: f32,
    /// That of its smallest bricks. The root's brick is level 0.
    pub finest_level: u32,
    /// Where its part of the table starts.
    pub first_bucket: u32,
    /// That part has 2 to this many buckets.
    pub bucket_bits: u32,
    /// Zero.
    pub padding: u32,
}

/// Where two zones are blended.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct OctreePortal {
    /// Centred on the opening, with Z through it.
    pub frame: Frame,
    /// The blend runs the whole of Z. Sideways it fades out past this box, over its half depth.
    pub half_size_m: Vec3,
    /// The zone at -Z, and the one at +Z.
    pub zones: [u16; 2],
}

/// Ties a portal to an instance that straddles zones.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct PortalTag {
    /// From the bake's space into the instance's, as it stood.
    pub to_instance: Frame,
    /// The instance's index in the scene.
    pub instance: u32,
    /// An index into the portals.
    pub portal: u32,
    /// Zero.
    pub padding: [u32; 2],
}

/// Two keys, each followed by its brick. No key is zero.
pub type Bucket = [u32; 4];

/// The light of every probe under one lighting.
#[derive(Clone, Debug, PartialEq)]
pub struct LightSet {
    /// What a texel of one stands for.
    pub unit_nits: f32,
    /// Brick by brick.
    pub texels: Vec<[f16; 12]>,
}

/// A bake of the octree method. Positions are from the bake's origin.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Octree {
    /// The smallest first. The last one holds everything else.
    pub zones: Vec<OctreeZone>,
    /// The openings between them.
    pub portals: Vec<OctreePortal>,
    /// Which of those move.
    pub tags: Vec<PortalTag>,
    /// A key is in one of two buckets.
    pub table: Vec<Bucket>,
    /// At least one. All have the same bricks.
    pub sets: Vec<LightSet>,
}

/// The Morton code of a node's coordinate, under a bit that tells its level.
pub fn node_key(level: u32, node: UVec3) -> u32 {
    let bit = |bit: u32| (node[bit as usize % 3] >> (bit / 3) & 1) << bit;
    (0..3 * level).map(bit).sum::<u32>() | 1 << (3 * level)
}

/// The two buckets of 2^`bits` that may hold a key. The second product is of 24 bits, which GCN does at full rate.
pub fn buckets_of(key: u32, bits: u32) -> [usize; 2] {
    let first = key.wrapping_mul(0x9E37_79B1);
    [first, (first & 0xFF_FFFF).wrapping_mul(0x85_EBCB)].map(|hash| (hash >> (32 - bits)) as usize)
}

/// A cuckoo table that gives each key's brick, and the bits of its size. The keys must differ.
pub fn hash_table(entries: &[[u32; 2]]) -> (Vec<Bucket>, u32) {
    let attempt = |bits: u32| {
        let mut table = vec![[[0; 2]; 2]; 1 << bits];
        for mut entry in entries.iter().copied() {
            // A key whose buckets are full evicts another, which then looks in its own.
            (0..500u32).find(|&turn| {
                let buckets = buckets_of(entry[0], bits);
                let places = [0, 1, 2, 3].map(|place| (buckets[place / 2], place % 2));
                let free = places.into_iter().find(|&(bucket, slot)| table[bucket][slot][0] == 0);
                let evicted = (entry[0] ^ turn).wrapping_mul(0x9E37_79B9) >> 30;
                let (bucket, slot) = free.unwrap_or(places[evicted as usize]);
                entry = std::mem::replace(&mut table[bucket][slot], entry);
                free.is_some()
            })?;
        }
        Some((bytemuck::cast_vec(table), bits))
    };
    (entries.len().max(2).next_power_of_two().ilog2()..).find_map(attempt).unwrap_or_default()
}

/// Irradiance over π along a unit vector, after Geomerics' "Reconstructing Diffuse Lighting from Spherical
/// Harmonic Data". Unlike the linear form it is never negative, and it sharpens as the light comes from one side.
///
/// Their lobe is a power of 1 + 2 focus. Here three terms of its series stand for it, and the even part is what
/// then keeps the mean. That is within 2% of the mean of their form, and takes no logarithm.
pub fn reconstruct(light: &LinearLight, normal: Vec3) -> Vec3 {
    Vec3::from(light.map(|channel| {
        let length = channel.truncate().length().max(1e-12);
        let focus = (length / channel.w.max(1e-12)).min(1.0);
        let away = 0.5 * channel.truncate().dot(normal) / length - 0.5;
        let lobe = (1.0 + away) * (1.0 + focus * away * (2.0 + (2.0 * focus - 1.0) * away));
        let even = 1.0 + focus * (focus * (5.0 - 2.0 * focus) / 3.0 - 2.0);
        channel.w * (even + 4.0 * focus * lobe).max(0.0)
    }))
}

impl OctreePortal {
    /// One that joins whichever of `zones` lie at its two ends. If those are the same, it does nothing.
    pub fn new(frame: Frame, half_size_m: Vec3, zones: &[OctreeZone]) -> Self {
        let zone_at = |end: f32| Octree::zone_at(zones, frame.world(Vec3::Z * end * half_size_m.z)) as u16;
        Self { frame, half_size_m, zones: [-1.0, 1.0].map(zone_at) }
    }
}

impl LightSet {
    /// Scales the probes to suit half floats.
    pub fn new(probes: &[LinearLight]) -> Self {
        let brightest = probes.as_flattened().iter().fold(1e-12, |max: f32, channel| max.max(channel.w));
        let unit_nits = brightest / 16_384.0;
        let texel = |light: &LinearLight| {
            bytemuck::cast::<_, [f32; 12]>(*light).map(|nits| f16::from_f32(nits / unit_nits))
        };
        Self { unit_nits, texels: probes.iter().map(texel).collect() }
    }

    /// One probe's light, in cd/m².
    pub fn light(&self, probe: usize) -> LinearLight {
        bytemuck::cast(self.texels[probe].map(|half| half.to_f32() * self.unit_nits))
    }
}

fn check_counts(sets: usize, bricks: usize) -> Result<(), &'static str> {
    let is_sound = (1..=MAX_SETS).contains(&sets) && (1..=MAX_BRICKS).contains(&bricks);
    if is_sound { Ok(()) } else { Err("it has too many or too few sets or bricks") }
}

impl Octree {
    /// How many bricks each set has.
    pub fn brick_count(&self) -> usize {
        self.sets.first().map_or(0, |set| set.texels.len() / BRICK_PROBES)
    }

    /// The brick of a node, if that is divided.
    pub fn brick_of(&self, zone: &OctreeZone, key: u32) -> Option<usize> {
        let buckets =
            buckets_of(key, zone.bucket_bits).map(|bucket| self.table[zone.first_bucket as usize + bucket]);
        buckets.as_flattened().chunks(2).find(|entry| entry[0] == key).map(|entry| entry[1] as usize)
    }

    /// All but the texels.
    pub(crate) fn arrays(&self) -> [&[u8]; 4] {
        [cast_slice(&self.zones), cast_slice(&self.portals), cast_slice(&self.table), cast_slice(&self.tags)]
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let counts = [
            self.zones.len(),
            self.portals.len(),
            self.table.len(),
            self.tags.len(),
            self.sets.len(),
            self.brick_count(),
        ];
        let mut bytes = [cast_slice(&counts.map(|count| count as u32)), &self.arrays().concat()[..]].concat();
        for set in &self.sets {
            bytes.extend(set.unit_nits.to_le_bytes());
            bytes.extend(cast_slice::<_, u8>(&set.texels));
        }
        bytes
    }

    pub(crate) fn from_bytes(mut bytes: &[u8]) -> Result<Self, &'static str> {
        let bytes = &mut bytes;
        let counts: Vec<u32> = take(bytes, 6)?;
        let (sets, bricks) = (counts[4], counts[5]);
        check_counts(sets as usize, bricks as usize)?;
        let (zones, portals, table, tags) = (
            take(bytes, counts[0])?,
            take(bytes, counts[1])?,
            take(bytes, counts[2])?,
            take(bytes, counts[3])?,
        );
        let set = |_| {
            Ok(LightSet { unit_nits: take(bytes, 1)?[0], texels: take(bytes, bricks * BRICK_PROBES as u32)? })
        };
        Ok(Self { zones, portals, tags, table, sets: (0..sets).map(set).collect::<Result<_, _>>()? })
    }

    /// After this, no lookup reads outside an array, on the CPU or the GPU.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        let bricks = self.brick_count();
        check_counts(self.sets.len(), bricks)?;
        let has_table = |zone: &OctreeZone| {
            (1..30).contains(&zone.bucket_bits)
                && zone.finest_level <= DEEPEST_LEVEL
                && zone.first_bucket as usize + (1 << zone.bucket_bits) <= self.table.len()
        };
        let has_zones =
            |portal: &OctreePortal| portal.zones.iter().all(|&zone| usize::from(zone) < self.zones.len());
        let is_sound = !self.zones.is_empty()
            && self.zones.iter().all(has_table)
            && self.portals.iter().all(has_zones)
            && self.tags.iter().all(|tag| (tag.portal as usize) < self.portals.len())
            && self.table.iter().all(|bucket| (bucket[1].max(bucket[3]) as usize) < bricks)
            && self.sets.iter().all(|set| set.texels.len() == bricks * BRICK_PROBES)
            && self.sets.iter().all(|set| (0.0..1e30).contains(&set.unit_nits));
        if is_sound { Ok(()) } else { Err("a zone, a portal or a brick is out of range") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_collide_are_all_found_and_no_others() {
        let mut random = fastrand::Rng::with_seed(8);
        // A slab of neighbours, as on a wall, and nodes scattered over the deepest level.
        let slab = (0..40_000).map(|index| node_key(8, UVec3::new(index % 200, index / 200, 77)));
        let scattered = (0..20_000).map(|_| node_key(10, UVec3::from([(); 3].map(|()| random.u32(..1024)))));
        let keys = Vec::from_iter(std::collections::BTreeSet::from_iter(slab.chain(scattered)));
        let stored = Vec::from_iter(keys.iter().step_by(2).zip(0..).map(|(&key, brick)| [key, brick]));
        let (table, bucket_bits) = hash_table(&stored);
        assert_eq!(table.len(), stored.len().next_power_of_two());

        let is_displaced = |entry: &&[u32; 2]| {
            !table[buckets_of(entry[0], bucket_bits)[0]].chunks(2).any(|held| held == *entry)
        };
        assert!(stored.iter().filter(is_displaced).count() > 1000, "too few keys collided");
        let (octree, zone) =
            (Octree { table, ..Octree::default() }, OctreeZone { bucket_bits, ..Zeroable::zeroed() });
        for (index, &key) in keys.iter().enumerate() {
            assert_eq!(octree.brick_of(&zone, key), (index % 2 == 0).then_some(index / 2));
        }
    }

    #[test]
    fn the_reconstruction_keeps_even_light_and_the_peak_of_a_beam() {
        assert!(reconstruct(&[Vec4::W * 5.0; 3], Vec3::X).abs_diff_eq(Vec3::splat(5.0), 1e-4));
        // A beam's mean over the sphere is a quarter of its irradiance over π.
        let beam = [Vec4::new(0.0, 1.0, 0.0, 1.0); 3];
        assert!(
            (reconstruct(&beam, Vec3::Y).x - 4.0).abs() < 1e-4 && reconstruct(&beam, Vec3::NEG_Y).x < 1e-4
        );
    }

    #[test]
    fn the_reconstruction_is_close_to_geomerics_power() {
        for (focus, facing) in (0..441).map(|step| ((step % 21) as f32 / 20.0, (step / 21) as f32 / 20.0)) {
            let (power, even) = (1.0 + 2.0 * focus, (1.0 - focus) / (1.0 + focus));
            let theirs = even + (1.0 - even) * (power + 1.0) * facing.powf(power);
            let cosine = 2.0 * facing - 1.0;
            let normal = Vec3::new(cosine, (1.0 - cosine * cosine).sqrt(), 0.0);
            let ours = reconstruct(&[Vec4::new(focus, 0.0, 0.0, 1.0); 3], normal).x;
            assert!((ours - theirs).abs() < 0.02, "{focus} {facing}: {ours} {theirs}");
        }
    }
}
