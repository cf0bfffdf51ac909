//! Shaped grids of ambient cubes, compressed as BC6H. hlsl/gi/volumes/sample.hlsli is the twin.

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::{UVec3, Vec3, Vec4};
use half::f16;

use super::{Frame, take};

/// The most volumes in a bake.
pub const MAX_VOLUMES: usize = 256;
/// The most cubes along a volume's edge.
pub const LONGEST_SIDE: u32 = 64;
/// A surface is lit by the light this far in front of it, and as far again towards the eye.
pub const VOLUME_LIFT_M: f32 = 0.02;
/// In place of an instance: the volume stands still.
pub const NO_INSTANCE: u32 = u32::MAX;

/// Irradiance over π along +X, -X, +Y, -Y, +Z and -Z of a volume's own axes.
pub type AmbientCube = [Vec3; 6];

/// Six faces of a hull, in the volume's own frame. Each plane's value, clamped to 0 to 1, is a weight.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct PlaneGroup {
    /// Spare ones are one everywhere.
    pub planes: [Vec4; 6],
    /// 0 if the next group extends this one's hull, 1 if the hull is added, and 2 if it is subtracted.
    pub ending: u32,
    /// Zero.
    pub padding: [u32; 3],
}

/// All of a volume that is of one size.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct VolumeHeader {
    /// Its origin is the first cube.
    pub frame: Frame,
    /// Cubes in a metre, along each axis.
    pub per_m: Vec3,
    /// What a texel of one stands for.
    pub unit_nits: f32,
    /// Cubes along each axis.
    pub size: UVec3,
    /// 1 if it hides the volumes that do not.
    pub overrides: u32,
    /// The lowest corner of a box around its shape, in its own frame.
    pub low: Vec3,
    /// The index in the scene of the instance that it moves with.
    pub instance: u32,
    /// The highest corner of that box.
    pub high: Vec3,
    /// The length of [`Volume::groups`].
    pub group_count: u32,
    /// From the bake's space into that instance's, as it stood.
    pub to_instance: Frame,
    /// A hash of all that its bake read.
    pub input_hash: [u8; 32],
}

/// One volume of a bake. Positions are from the bake's origin.
#[derive(Clone, Debug, PartialEq)]
pub struct Volume {
    /// Its place and size.
    pub header: VolumeHeader,
    /// Its shape.
    pub groups: Vec<PlaneGroup>,
    /// BC6H blocks of 4x4 cubes: by side of the cube, then by Z, Y and X.
    pub blocks: Vec<[u8; 16]>,
}

impl VolumeHeader {
    fn check_size(&self) -> Result<(), &'static str> {
        let fits = self.size.min_element() >= 1 && self.size.max_element() <= LONGEST_SIDE;
        if fits { Ok(()) } else { Err("a volume has a wrong size") }
    }

    /// Blocks along X and Y, and slices.
    pub fn size_in_blocks(&self) -> UVec3 {
        UVec3::new(self.size.x.div_ceil(4), self.size.y.div_ceil(4), self.size.z)
    }
}

/// One block's texels, row by row, with an alpha of one.
pub fn decode_block(block: &[u8; 16]) -> [[f16; 4]; 16] {
    let mut texels = [[0; 3]; 16];
    bcdec_rs::bc6h_half(block, texels.as_flattened_mut(), 4 * 3, false);
    texels.map(|[red, green, blue]| [red, green, blue, f16::ONE.to_bits()].map(f16::from_bits))
}

/// The light along a unit vector in the cube's own axes.
pub fn cube_nits(cube: &AmbientCube, normal: Vec3) -> Vec3 {
    (0..3).map(|axis| cube[2 * axis + usize::from(normal[axis] < 0.0)] * normal[axis] * normal[axis]).sum()
}

impl Volume {
    /// The weight of its shape at a point of its own frame.
    pub fn weight(&self, local: Vec3) -> f32 {
        let (mut weight, mut hull) = (0f32, 1.0);
        for group in &self.groups {
            hull *= group
                .planes
                .iter()
                .map(|plane| plane.dot(local.extend(1.0)).clamp(0.0, 1.0))
                .product::<f32>();
            if group.ending != 0 {
                weight = if group.ending == 1 { weight.max(hull) } else { weight * (1.0 - hull) };
                hull = 1.0;
            }
        }
        weight
    }

    /// Its cubes in cd/m², X fastest.
    pub fn decode(&self) -> Vec<AmbientCube> {
        let (size, across) = (self.header.size, self.header.size_in_blocks());
        let mut cubes = vec![[Vec3::ZERO; 6]; size.element_product() as usize];
        for (index, block) in (0..).zip(&self.blocks) {
            let (row, slice) = (index / across.x, index / (across.x * across.y));
            for (within, texel) in (0..).zip(decode_block(block)) {
                let at = UVec3::new(
                    index % across.x * 4 + within % 4,
                    row % across.y * 4 + within / 4,
                    slice % size.z,
                );
                if at.cmplt(size).all() {
                    cubes[(at.x + size.x * (at.y + size.y * at.z)) as usize][(slice / size.z) as usize] =
                        Vec3::from_slice(&texel.map(f16::to_f32)) * self.header.unit_nits;
                }
            }
        }
        cubes
    }

    pub(crate) fn all_to_bytes(volumes: &[Self]) -> Vec<u8> {
        let parts = volumes
            .iter()
            .flat_map(|one| [bytes_of(&one.header), cast_slice(&one.groups), cast_slice(&one.blocks)]);
        Vec::from_iter(parts).concat()
    }

    pub(crate) fn all_from_bytes(mut bytes: &[u8]) -> Result<Vec<Self>, &'static str> {
        let (bytes, mut volumes) = (&mut bytes, Vec::new());
        while !bytes.is_empty() {
            let header: VolumeHeader = take(bytes, 1)?[0];
            header.check_size()?;
            let groups = take(bytes, header.group_count)?;
            volumes.push(Self {
                header,
                groups,
                blocks: take(bytes, 6 * header.size_in_blocks().element_product())?,
            });
        }
        Ok(volumes)
    }

    /// After this, no lookup reads outside an array, on the CPU or the GPU.
    pub(crate) fn check_all(volumes: &[Self]) -> Result<(), &'static str> {
        if volumes.len() > MAX_VOLUMES {
            return Err("it has too many volumes");
        }
        volumes.iter().try_for_each(|Self { header, groups, blocks }| {
            header.check_size()?;
            let counts = [header.group_count, 6 * header.size_in_blocks().element_product()];
            let is_whole = [groups.len(), blocks.len()] == counts.map(|count| count as usize);
            if is_whole { Ok(()) } else { Err("a volume's planes or cubes are missing") }
        })
    }
}
