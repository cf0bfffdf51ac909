//! One cell's arrays. Voxels are numbered level by level, and that number indexes every voxel payload.

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{IVec3, UVec3, Vec3};
use half::f16;

use super::halfway::{Block, HalfwayProfile};
use super::{BURIED, Choice, MAX_PROBES, ROOT_SIDE, TERMS, VOXEL_M, bins, take};

const HEADER_WORDS: usize = 14;

/// A voxel's children. They are numbered together, in the order of their bits: x + 4y + 16z.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Node {
    /// Which of the 4x4x4 exist, low word first.
    pub child_mask: [u32; 2],
    /// The number of the first.
    pub first_child: u32,
}

/// What a probe holds that no light changes.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Probe {
    /// L1 spherical harmonics of how much nearby surfaces hide, in 100ths.
    pub occlusion: [i8; 4],
    /// How far it was moved from its corner: five bits an axis, 0 to 30 for -1 to 1 voxel.
    pub shift: u16,
    /// An index into [`Tree::clusters`].
    pub cluster: u16,
}

/// A run of probes whose radiance transfer is alike, and so shares one PCA basis.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Cluster {
    /// The first of the run.
    pub first_probe: u32,
    /// Where that probe's words start in [`Tree::transport`].
    pub first_word: u32,
    /// Where its profiles start: those of bounced light, then those of the sky seen directly.
    pub first_profile: u32,
    /// Each probe has this many packed RGB harmonics, of sun and sky light that has bounced.
    pub bounce_count: u8,
    /// After the tinted ones, it has this many packed grey ones, each for a zone of the sky. With
    /// [`Self::COLORED_SKY`] added, they are RGB.
    pub sky_count: u8,
    /// Last, if this is 1, the RGB harmonics of lamps' bounce and of emissive surfaces.
    pub local_count: u8,
    /// After the first kind, this many more of bounced light, which are weaker and have one tint each.
    pub tinted_count: u8,
}

/// A basis vector of a cluster's PCA, or a zone of its sky: a weight for each direction bin.
pub type Profile = [f16; bins::COUNT];

/// A cell's voxel tree and its payloads. Probes stand at the corners of voxels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    /// The first level is a dense grid, X fastest. It starts this many voxels into the cell.
    pub root_start: UVec3,
    /// The size of that grid.
    pub root_size: UVec3,
    /// One for each voxel, but for those of the deepest level.
    pub nodes: Vec<Node>,
    /// For each voxel, the probes at its corners.
    pub corners: Vec<[u16; 8]>,
    /// For each probe, four planes that bound what it can see. A plane's bytes less 128 are
    /// (a, b, c, d), and it keeps ax + by + cz + d > 0, in voxels from the probe's corner.
    pub clips: Vec<[[u8; 4]; 4]>,
    /// For each probe, the reflection probes that serve the points around it.
    pub choices: Vec<Choice>,
    /// The probes, cluster by cluster.
    pub probes: Vec<Probe>,
    /// The clusters.
    pub clusters: Vec<Cluster>,
    /// The clusters' profiles.
    pub profiles: Vec<Profile>,
    /// Each probe's light for one unit of each of its cluster's profiles.
    pub transport: Vec<u32>,
    /// For each profile. An older bake has none, and the sun is then interpolated between the bins by a spline.
    pub halfway: Vec<HalfwayProfile>,
    /// Their codes.
    pub blocks: Vec<Block>,
}

impl Node {
    fn mask(&self) -> u64 {
        u64::from(self.child_mask[0]) | u64::from(self.child_mask[1]) << 32
    }

    /// The bit of the child at `coordinate`, counted in voxels of the child's level.
    pub fn bit(coordinate: IVec3) -> u32 {
        (coordinate & 3).dot(IVec3::new(1, 4, 16)) as u32
    }

    /// The number of the child with that bit, if it exists.
    pub fn child(&self, bit: u32) -> Option<usize> {
        let before = (self.mask() & ((1 << bit) - 1)).count_ones();
        (self.mask() >> bit & 1 == 1).then_some(self.first_child as usize + before as usize)
    }
}

impl Probe {
    /// Packs a shift of at most one voxel along each axis.
    pub fn pack_shift(shift: Vec3) -> u16 {
        (shift * 15.0 + 15.0).round().as_uvec3().dot(UVec3::new(1, 32, 1024)) as u16
    }

    /// How far it was moved from its corner, in voxels.
    pub fn shift(&self) -> Vec3 {
        Vec3::from([0, 5, 10].map(|bit| f32::from(self.shift >> bit & 31))) / 15.0 - 1.0
    }
}

impl Cluster {
    /// In `sky_count`, where the sky is seen through coloured glass.
    pub const COLORED_SKY: u8 = 128;

    /// The words of transport for each zone of the sky.
    pub fn zone_words(&self) -> usize {
        if self.sky_count >= Self::COLORED_SKY { TERMS } else { 3 }
    }

    /// How many words of transport each of its probes has.
    pub fn words_per_probe(&self) -> usize {
        TERMS * (usize::from(self.bounce_count) + usize::from(self.local_count))
            + 2 * usize::from(self.tinted_count)
            + self.zone_words() * usize::from(self.sky_count % Self::COLORED_SKY)
    }

    /// Where the transport of one of its probes starts.
    pub fn word_of(&self, probe: usize) -> usize {
        self.first_word as usize + (probe - self.first_probe as usize) * self.words_per_probe()
    }

    /// Its profiles.
    pub fn profiles(&self) -> std::ops::Range<usize> {
        let first = self.first_profile as usize;
        first
            ..first
                + [self.bounce_count, self.tinted_count, self.sky_count % Self::COLORED_SKY]
                    .map(usize::from)
                    .iter()
                    .sum::<usize>()
    }
}

impl Tree {
    /// How many of its voxels are of the 0.125 m level.
    pub fn finest_voxels(&self) -> usize {
        // A level's first node points at where the next level starts, even if it has no children itself.
        let next_level = |first: usize| Some(self.nodes.get(first)?.first_child as usize);
        let first = next_level(0).and_then(next_level).and_then(next_level);
        first.map_or(0, |first| self.corners.len().saturating_sub(first))
    }

    /// The arrays, in the order of the fields.
    pub fn arrays(&self) -> [&[u8]; 10] {
        [
            cast_slice(&self.nodes),
            cast_slice(&self.corners),
            cast_slice(&self.clips),
            cast_slice(&self.choices),
            cast_slice(&self.probes),
            cast_slice(&self.clusters),
            cast_slice(&self.profiles),
            cast_slice(&self.transport),
            cast_slice(&self.halfway),
            cast_slice(&self.blocks),
        ]
    }

    /// Its size in a file.
    pub fn size_bytes(&self) -> usize {
        4 * HEADER_WORDS + self.arrays().iter().map(|array| array.len()).sum::<usize>()
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let counts = [
            self.nodes.len(),
            self.corners.len(),
            self.clips.len(),
            self.choices.len(),
            self.probes.len(),
            self.clusters.len(),
            self.profiles.len(),
            self.transport.len(),
        ];
        let header =
            [&self.root_start.to_array()[..], &self.root_size.to_array(), &counts.map(|count| count as u32)];
        [cast_slice(&header.concat()), &self.arrays().concat()[..]].concat()
    }

    pub(crate) fn from_bytes(mut bytes: &[u8]) -> Result<Self, &'static str> {
        let bytes = &mut bytes;
        let header: Vec<u32> = take(bytes, HEADER_WORDS as u32)?;
        Ok(Self {
            root_start: UVec3::from_slice(&header),
            root_size: UVec3::from_slice(&header[3..]),
            nodes: take(bytes, header[6])?,
            corners: take(bytes, header[7])?,
            clips: take(bytes, header[8])?,
            choices: take(bytes, header[9])?,
            probes: take(bytes, header[10])?,
            clusters: take(bytes, header[11])?,
            profiles: take(bytes, header[12])?,
            transport: take(bytes, header[13])?,
            halfway: take(bytes, if bytes.is_empty() { 0 } else { header[12] })?,
            blocks: take(bytes, (bytes.len() / size_of::<Block>()) as u32)?,
        })
    }

    /// After this, no lookup or relight reads outside an array, on the CPU or the GPU.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        let require = |holds: bool, cause| if holds { Ok(()) } else { Err(cause) };
        let (voxels, probes) = (self.corners.len(), self.probes.len());
        let root_fits = self.root_start.saturating_add(self.root_size).max_element() <= ROOT_SIDE;
        require(root_fits && self.root_size.element_product() as usize <= voxels, "its grid is too large")?;
        require(
            probes <= MAX_PROBES && [self.clips.len(), self.choices.len()] == [probes; 2],
            "its probe counts are wrong",
        )?;
        require([0, self.profiles.len()].contains(&self.halfway.len()), "its halfway profiles are too few")?;
        require(
            self.halfway.iter().all(|own| own.blocks().end <= self.blocks.len()),
            "a profile's blocks are missing",
        )?;
        let has_children =
            |node: &Node| node.first_child as usize + node.mask().count_ones() as usize <= voxels;
        require(self.nodes.iter().all(has_children), "a node's children are missing")?;
        let is_probe = |&corner: &u16| corner >= BURIED || usize::from(corner) < probes;
        require(self.corners.as_flattened().iter().all(is_probe), "a voxel's probe is missing")?;
        let has_transport = |(index, probe): (usize, &Probe)| {
            self.clusters.get(usize::from(probe.cluster)).is_some_and(|cluster| {
                let next = self.clusters.get(usize::from(probe.cluster) + 1);
                (cluster.first_probe as usize..next.map_or(probes, |next| next.first_probe as usize))
                    .contains(&index)
                    && cluster.local_count <= 1
                    && cluster.word_of(index + 1) <= self.transport.len()
            })
        };
        let is_sound = |cluster: &Cluster| {
            (cluster.first_probe as usize) < probes && cluster.profiles().end <= self.profiles.len()
        };
        let in_order = self.clusters.is_sorted_by(|a, b| a.first_probe < b.first_probe);
        require(in_order && self.clusters.iter().all(is_sound), "its clusters are out of order")?;
        require(self.probes.iter().enumerate().all(has_transport), "a probe's transport is missing")
    }

    /// Calls `visit` with each voxel's level, its place in voxels of that level, and its corners.
    pub fn for_each_voxel(&self, mut visit: impl FnMut(usize, IVec3, &[u16; 8])) {
        let size = self.root_size;
        let root = |index: u32| UVec3::new(index % size.x, index / size.x % size.y, index / size.x / size.y);
        let roots = (0..size.element_product()).map(|index| (self.root_start + root(index)).as_ivec3());
        let mut voxels = Vec::from_iter(roots.enumerate());
        for level in 0..VOXEL_M.len() {
            let mut children = Vec::new();
            for (voxel, at) in voxels {
                visit(level, at, &self.corners[voxel]);
                let Some(node) = self.nodes.get(voxel).filter(|node| node.mask() != 0) else { continue };
                let place = |bit: u32| at * 4 + UVec3::new(bit & 3, bit >> 2 & 3, bit >> 4).as_ivec3();
                children.extend((0..64).filter_map(|bit| Some((node.child(bit)?, place(bit)))));
                // Nodes of a file can share their children.
                children.truncate(self.corners.len());
            }
            voxels = children;
        }
    }

    /// The voxels around a point, in metres from the cell's corner, from the first level down.
    pub fn voxels_at(&self, point: Vec3) -> impl Iterator<Item = usize> {
        let finest = (point / VOXEL_M[3]).floor().as_ivec3();
        let (root, size) = ((finest >> 6i32) - self.root_start.as_ivec3(), self.root_size.as_ivec3());
        let is_inside = root.cmpge(IVec3::ZERO).all() && root.cmplt(size).all();
        let mut voxel = is_inside.then(|| (root.x + size.x * (root.y + size.y * root.z)) as usize);
        [4, 2, 0, 0].into_iter().map_while(move |shift: i32| {
            let current = voxel?;
            voxel = self.nodes.get(current).and_then(|node| node.child(Node::bit(finest >> shift)));
            Some(current)
        })
    }
}
