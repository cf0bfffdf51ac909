//! What live GI keeps of a cell: a coarse radiosity problem that the GPU solves again as the world changes.
//!
//! It is a graph. Surfels are lit directly and by nearby probes, clusters average surfels, and probes gather
//! surfels, clusters and the sky through links. Every edge is a segment that the baker found free of static
//! geometry, so whatever blocks all the segments through an opening stops all of its light.
//!
//! Positions are relative to the cell's centre.

use bytemuck::{Pod, Zeroable, bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};
use glam::{Vec2, Vec3};
use half::f16;

use super::reflections::{from_octahedron, to_octahedron};
use super::{bins, take};

/// Clusters come in this many sizes, each twice the last.
pub const CLUSTER_LEVELS: usize = 4;
/// A shader keeps a bit for each child of a cluster.
pub const MAX_CHILDREN: u32 = 24;
/// A link whose node is this or more leads to the sky.
pub const FIRST_SKY_NODE: u32 = 0xFC00;
/// In place of a probe's index, which has 13 bits.
pub const NO_PROBE: u16 = 0x1FFF;
/// The baked lamps that a surfel remembers: those that bring it the most light.
pub const SURFEL_LAMPS: usize = 7;
/// A surfel has a tint for each of those, and then one for the sun.
pub const SURFEL_TINTS: usize = SURFEL_LAMPS + 1;
/// The probes that light a surfel.
pub const SURFEL_PROBES: usize = 4;
/// The probes that a tree's probe takes its change from.
pub const BINDING_PROBES: usize = 6;
/// A binding's position is in steps of this size, from 32,768 steps before the centre.
pub const BINDING_STEP_M: f32 = 0.0025;

/// A point just off a surface that gives off light: a surfel, or a cluster of them.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct LiveNode {
    pub position: Vec3,
    /// Its normal as a direction of 16 bits, under its size as a half float.
    pub normal_and_size: u32,
}

impl LiveNode {
    pub fn normal(&self) -> Vec3 {
        unpack_direction(self.normal_and_size & 0xFFFF, 8)
    }

    pub fn size_m(&self) -> f32 {
        unpack_weighted(self.normal_and_size).1
    }
}

/// What lights a surfel, and what it does with the light.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Surfel {
    /// In 255ths. The last is the radius of the open disc around it, as a share of its size.
    pub albedo: [u8; 4],
    /// What its material's emission is multiplied by, in 255ths.
    pub emission: [u8; 4],
    /// An index into [`Live::materials`].
    pub material: u32,
    pub probes: [u16; SURFEL_PROBES],
    /// Each is an index into [`Live::lamps`], under its lux for one candela as a half float. Zero ends the list.
    pub lamps: [u32; SURFEL_LAMPS],
    /// A bit for each direction bin in which it sees the sky.
    pub open_bins: [u32; bins::COUNT / 32],
}

/// A point in the air that gathers light.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct LiveProbe {
    pub position: Vec3,
    /// Turns the square of a link's weight into its share of the sphere.
    pub per_weight: f32,
    /// A range of [`Live::links`].
    pub links: [u32; 2],
    /// Not read, and not zero in every file.
    pub padding: [u32; 2],
    /// As a surfel's.
    pub open_bins: [u32; bins::COUNT / 32],
}

/// Ties one of the tree's probes to the live probes that it can see.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Binding {
    pub position: [u16; 3],
    /// An index into the tree's probes.
    pub tree_probe: u16,
    /// Nearest first. The first one's top bits hold the tree's level, over a bit that says that it sees none.
    pub probes: [u16; BINDING_PROBES],
}

/// Neighbouring probes with their surfels and bindings, which are updated together.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Tile {
    pub center: Vec3,
    pub radius_m: f32,
    /// Ranges of the cell's arrays.
    pub probes: [u32; 2],
    pub surfels: [u32; 2],
    pub bindings: [u32; 2],
}

/// A lamp as it was baked.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct BakedLamp {
    /// `kajo_scene::lamp_key`.
    pub key: u64,
    pub position: Vec3,
    pub candela: Vec3,
    /// The way to a lamp whose rays are parallel, or zero.
    pub parallel_way: Vec3,
    pub padding: u32,
}

/// An instance's material as it was baked.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct BakedMaterial {
    /// `kajo_scene::instance_key`.
    pub key: u64,
    pub emissive_nits: Vec3,
    pub base_color: Vec3,
}

/// What is not an array.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct LiveHeader {
    /// Where the clusters of each level end in [`Live::clusters`].
    pub level_ends: [u32; CLUSTER_LEVELS],
    /// The bounces after which a change has died away.
    pub bounces: u32,
    /// Everything static within this distance of the centre, along each axis, is in the bake.
    pub reach_m: f32,
}

/// One cell's graph.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Live {
    pub header: LiveHeader,
    /// The surfels', and then the clusters'.
    pub nodes: Vec<LiveNode>,
    pub surfels: Vec<Surfel>,
    /// Each a range of `children`.
    pub clusters: Vec<[u32; 2]>,
    /// Each a node of a lower level, under its weight as a half float.
    pub children: Vec<u32>,
    pub probes: Vec<LiveProbe>,
    /// See [`pack_link`].
    pub links: Vec<u32>,
    pub bindings: Vec<Binding>,
    pub tiles: Vec<Tile>,
    pub lamps: Vec<BakedLamp>,
    pub materials: Vec<BakedMaterial>,
    /// The key of every baked instance, in order.
    pub instances: Vec<u64>,
    /// The colours of glass on the graph's edges: each a place in [`Live::all_tints`], and a [`pack_tint`].
    pub tints: Vec<[u32; 2]>,
}

/// A colour with a luminance of 1, as its red and its blue in half floats.
pub fn pack_tint(tint: Vec3) -> u32 {
    pack_weighted(f16::from_f32(tint.x).to_bits().into(), tint.z)
}

/// A unit vector as a cell of an octahedral grid, with this many bits for each of its two coordinates.
pub fn pack_direction(direction: Vec3, bits: u32) -> u32 {
    let side = (1 << bits) as f32;
    let cell = ((to_octahedron(direction) * 0.5 + 0.5) * side).min(Vec2::splat(side - 1.0)).as_uvec2();
    cell.x | cell.y << bits
}

/// The middle of that cell.
pub fn unpack_direction(code: u32, bits: u32) -> Vec3 {
    let cell = Vec2::new((code & ((1 << bits) - 1)) as f32, (code >> bits) as f32);
    from_octahedron((cell + 0.5) * (2.0 / (1 << bits) as f32) - 1.0)
}

/// A link is a node in 16 bits, its mean direction in 10, and the square root of its weight in 6. One to the sky
/// has its segment's direction in 20 bits, under [`FIRST_SKY_NODE`]'s six.
pub fn pack_link(node: Option<u32>, direction: Vec3, root_weight: u32) -> u32 {
    let way = match node {
        Some(node) => node << 10 | pack_direction(direction, 5),
        None => FIRST_SKY_NODE << 10 | pack_direction(direction, 10),
    };
    way << 6 | root_weight.min(63)
}

/// An index under a half float.
pub fn pack_weighted(index: u32, weight: f32) -> u32 {
    index | u32::from(f16::from_f32(weight.min(60_000.0)).to_bits()) << 16
}

pub fn unpack_weighted(word: u32) -> (usize, f32) {
    ((word & 0xFFFF) as usize, f16::from_bits((word >> 16) as u16).to_f32())
}

/// Each record as a mask of its words that are not zero, and then those. Indoors, most are.
fn without_zeros<T: Pod>(records: &[T]) -> Vec<u32> {
    let record = |record: &T| {
        let words: &[u32] = cast_slice(bytes_of(record));
        let mask = words.iter().rev().fold(0, |mask, &word| mask << 1 | u32::from(word != 0));
        Vec::from_iter(std::iter::once(mask).chain(words.iter().copied().filter(|&word| word != 0)))
    };
    records.iter().flat_map(record).collect()
}

fn with_zeros<T: Pod>(words: &[u32]) -> Result<Vec<T>, &'static str> {
    let (mut words, mut records) = (words.iter(), Vec::new());
    while let Some(mask) = words.next().filter(|_| records.len() <= FIRST_SKY_NODE as usize) {
        let mut record = T::zeroed();
        for (index, word) in cast_slice_mut::<u8, u32>(bytes_of_mut(&mut record)).iter_mut().enumerate() {
            if mask >> index & 1 == 1 {
                *word = *words.next().ok_or("its arrays overrun it")?;
            }
        }
        records.push(record);
    }
    Ok(records)
}

impl Live {
    /// Whether the cell has no live light, as in a file of version 1.
    pub fn is_empty(&self) -> bool {
        self.probes.is_empty()
    }

    /// Where the surfels' tints start among all, where the probes' do, and their end.
    pub fn tint_places(&self) -> [usize; 3] {
        let probes = self.links.len() + SURFEL_TINTS * self.surfels.len();
        [self.links.len(), probes, probes + self.probes.len()]
    }

    /// One for each link; for each surfel's lamps and its sun; and for each probe's sun. None if all are grey.
    pub fn all_tints(&self) -> Vec<u32> {
        let mut all =
            vec![pack_tint(Vec3::ONE); if self.tints.is_empty() { 0 } else { self.tint_places()[2] }];
        self.tints.iter().for_each(|&[place, tint]| all[place as usize] = tint);
        all
    }

    /// Its chunk in a file.
    pub fn to_bytes(&self) -> Vec<u8> {
        fn append<T: Pod>(bytes: &mut Vec<u8>, array: &[T]) {
            bytes.extend((array.len() as u32).to_le_bytes());
            bytes.extend(cast_slice::<T, u8>(array));
        }
        let mut bytes = bytes_of(&self.header).to_vec();
        append(&mut bytes, &self.nodes);
        append(&mut bytes, &without_zeros(&self.surfels));
        append(&mut bytes, &self.clusters);
        append(&mut bytes, &self.children);
        append(&mut bytes, &without_zeros(&self.probes));
        append(&mut bytes, &self.links);
        append(&mut bytes, &self.bindings);
        append(&mut bytes, &self.tiles);
        append(&mut bytes, &self.lamps);
        append(&mut bytes, &self.materials);
        append(&mut bytes, &self.instances);
        if !self.tints.is_empty() {
            append(&mut bytes, &self.tints);
        }
        bytes
    }

    pub(crate) fn from_bytes(mut bytes: &[u8]) -> Result<Self, &'static str> {
        fn next<T: Pod>(bytes: &mut &[u8]) -> Result<Vec<T>, &'static str> {
            let count = take(bytes, 1)?[0];
            take(bytes, count)
        }
        let bytes = &mut bytes;
        Ok(Self {
            header: take(bytes, 1)?[0],
            nodes: next(bytes)?,
            surfels: with_zeros(&next(bytes)?)?,
            clusters: next(bytes)?,
            children: next(bytes)?,
            probes: with_zeros(&next(bytes)?)?,
            links: next(bytes)?,
            bindings: next(bytes)?,
            tiles: next(bytes)?,
            lamps: next(bytes)?,
            materials: next(bytes)?,
            instances: next(bytes)?,
            tints: if bytes.is_empty() { Vec::new() } else { next(bytes)? },
        })
    }

    /// After this, no live pass reads or writes outside an array, or loops for long.
    pub(crate) fn check(&self, tree_probes: usize) -> Result<(), &'static str> {
        const MAX_LINKS: u32 = 1024;
        let require = |holds: bool, cause| if holds { Ok(()) } else { Err(cause) };
        let within = |[start, end]: [u32; 2], length: usize| start <= end && end as usize <= length;
        let is_run =
            |range: [u32; 2], length: usize, max: u32| within(range, length) && range[1] - range[0] <= max;
        let is_probe =
            |&probe: &u16| probe & NO_PROBE == NO_PROBE || usize::from(probe & NO_PROBE) < self.probes.len();
        let (nodes, LiveHeader { level_ends, bounces, .. }) = (self.nodes.len(), self.header);
        require(
            nodes == self.surfels.len() + self.clusters.len()
                && nodes <= FIRST_SKY_NODE as usize
                && self.probes.len() <= usize::from(NO_PROBE)
                && level_ends.is_sorted()
                && level_ends[CLUSTER_LEVELS - 1] as usize == self.clusters.len()
                && bounces <= 1024
                && self.instances.is_sorted()
                && self
                    .nodes
                    .iter()
                    .all(|node| node.position.abs().cmplt(Vec3::splat(1e6)).all() && node.size_m() >= 0.0),
            "its live light's counts are wrong",
        )?;
        let is_lamp = |&lamp: &u32| lamp == 0 || ((lamp & 0xFFFF) as usize) < self.lamps.len();
        let is_sound = |surfel: &Surfel| {
            (surfel.material as usize) < self.materials.len()
                && surfel.probes.iter().all(is_probe)
                && surfel.lamps.iter().all(is_lamp)
        };
        require(self.surfels.iter().all(is_sound), "a surfel's material, probe or lamp is missing")?;
        require(
            self.clusters.iter().all(|&range| is_run(range, self.children.len(), MAX_CHILDREN))
                && self.children.iter().all(|child| ((child & 0xFFFF) as usize) < nodes),
            "a cluster's surfels are missing",
        )?;
        require(
            self.probes.iter().all(|probe| is_run(probe.links, self.links.len(), MAX_LINKS))
                && self
                    .links
                    .iter()
                    .all(|link| link >> 16 >= FIRST_SKY_NODE || ((link >> 16) as usize) < nodes),
            "a live probe's links are missing",
        )?;
        let has_place = |tint: &[u32; 2]| (tint[0] as usize) < self.tint_places()[2];
        require(self.tints.iter().all(has_place), "a tint's link, surfel or probe is missing")?;
        let is_bound = |binding: &Binding| {
            usize::from(binding.tree_probe) < tree_probes && binding.probes.iter().all(is_probe)
        };
        require(self.bindings.iter().all(is_bound), "a binding's probe is missing")?;
        let mut ends = [0; 3];
        for tile in &self.tiles {
            for (end, range) in ends.iter_mut().zip([tile.probes, tile.surfels, tile.bindings]) {
                require(
                    std::mem::replace(end, range[1]) == range[0] && range[0] <= range[1],
                    "its live tiles overlap",
                )?;
            }
        }
        let lengths = [self.probes.len(), self.surfels.len(), self.bindings.len()];
        require(ends.map(|end| end as usize) == lengths, "its live tiles leave something out")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn smallest() -> Live {
        Live {
            header: LiveHeader { level_ends: [1; CLUSTER_LEVELS], ..LiveHeader::default() },
            nodes: vec![LiveNode::default(); 2],
            surfels: vec![Surfel::default()],
            clusters: vec![[0, 1]],
            children: vec![0],
            probes: vec![LiveProbe { links: [0, 2], ..LiveProbe::default() }],
            links: vec![pack_link(Some(1), Vec3::X, 1), pack_link(None, Vec3::Y, 1)],
            bindings: vec![Binding::default()],
            tiles: vec![Tile { probes: [0, 1], surfels: [0, 1], bindings: [0, 1], ..Tile::default() }],
            materials: vec![BakedMaterial::default()],
            tints: vec![[10, pack_tint(Vec3::ONE)]],
            ..Live::default()
        }
    }

    #[test]
    fn it_survives_a_file_and_each_index_out_of_range_is_refused() {
        assert_eq!(Live::from_bytes(&smallest().to_bytes()), Ok(smallest()));
        assert_eq!((smallest().check(1), Live::default().check(0)), (Ok(()), Ok(())));
        let faults: [fn(&mut Live); 11] = [
            |live| live.nodes.truncate(1),
            |live| live.surfels[0].material = 1,
            |live| live.surfels[0].probes[3] = 1,
            |live| live.surfels[0].lamps[0] = pack_weighted(0, 1.0),
            |live| live.clusters[0] = [0, 2],
            |live| live.children[0] = 2,
            |live| live.probes[0].links = [1, 3],
            |live| live.links[0] = pack_link(Some(2), Vec3::X, 1),
            |live| live.bindings[0].tree_probe = 1,
            |live| live.tiles[0].surfels = [0, 2],
            |live| live.tints[0][0] = 11,
        ];
        for (index, spoil) in faults.iter().enumerate() {
            let mut live = smallest();
            spoil(&mut live);
            assert!(live.check(1).is_err(), "fault {index} is taken");
        }
    }

    #[test]
    fn a_direction_of_twenty_bits_is_within_a_third_of_a_degree() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let direction = (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5).normalize();
            assert!(unpack_direction(pack_direction(direction, 10), 10).distance(direction) < 0.0058);
        }
    }
}
