//! A cell's data as the file and the GPU hold it. The baker and the renderer share it; hosts have no
//! use for it, and it changes with the file's version. hlsl/gi/tree/walk.hlsli is its twin.

pub mod bins;
mod frame;
pub mod halfway;
mod light;
pub mod live;
pub mod lookup;
pub mod octree;
mod reflections;
mod tree;
pub mod volumes;

use bytemuck::Pod;
use glam::Vec3;

pub use frame::Frame;
pub use light::{Harmonics, TERMS, harmonic_basis, pack_light, pack_tinted, unpack_light, unpack_tinted};
pub use reflections::{
    CAPTURE_SIZE, Capture, Choice, MAX_REFLECTION_PROBES, ProbeBox, SeenSurface, SetLight,
};
pub use tree::{Cluster, Node, Probe, Profile, Tree};

/// The distance from one cell to the next.
pub const CELL_M: f32 = 128.0;
/// A cell fades into the next over this distance past its end, so that no seam shows.
pub const CELL_OVERLAP_M: f32 = 2.0;
/// The most first-level voxels along a cell's edge, the overlap included.
pub const ROOT_SIDE: u32 = 17;
/// The side of a voxel at each level.
pub const VOXEL_M: [f32; 4] = [8.0, 2.0, 0.5, 0.125];
/// In place of a probe's index: this corner takes its light from the level above, or from the sky.
pub const INHERITED: u16 = 0xFFFF;
/// In place of a probe's index: this corner is inside something solid.
pub const BURIED: u16 = 0xFFFE;
/// What 16-bit indices leave room for.
pub const MAX_PROBES: usize = BURIED as usize;
/// In a probe's occlusion, a surface this far away counts a quarter. Screen-space occlusion has the same
/// falloff: probes resolve what is further away better than the screen does.
pub const OCCLUSION_RANGE_M: f32 = 0.3;
/// A surface is lit by the light this far in front of it.
pub const NORMAL_OFFSET_M: f32 = 0.025;

/// Corner `index` of the unit cube. Bits 0, 1 and 2 are X, Y and Z.
pub fn corner(index: usize) -> glam::IVec3 {
    glam::IVec3::new(index as i32 & 1, index as i32 >> 1 & 1, index as i32 >> 2 & 1)
}

/// The trilinear weight of a corner of the unit cube.
pub fn corner_weight(index: usize, within: Vec3) -> f32 {
    Vec3::select(corner(index).cmpeq(glam::IVec3::ONE), within, 1.0 - within).element_product()
}

fn take<T: Pod>(bytes: &mut &[u8], count: u32) -> Result<Vec<T>, &'static str> {
    let length = size_of::<T>().saturating_mul(count as usize);
    Ok(bytemuck::pod_collect_to_vec(bytes.split_off(..length).ok_or("its arrays overrun it")?))
}
