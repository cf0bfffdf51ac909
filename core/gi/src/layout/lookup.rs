//! How the tree is relit and read, on the CPU and the GPU alike.

/// How far towards the eye each attempt looks, and how that grows with distance, as depth gets coarser.
pub const EYE_STEPS_M: [f32; 5] = [0.02, 0.17, 0.62, 1.97, 6.02];
pub const EYE_OFFSET_PER_M: f32 = 0.001;
/// Planes are tested this many voxels further out, as coarse ones are rounded by centimetres.
pub const PLANE_LIFT: f32 = 0.02;
/// A probe fades out over this much of a plane's value: a quarter to a half of a voxel.
pub const CLIP_RAMP: f32 = 32.0;
/// A probe clearly sees a point with this much of every plane's value, and this trilinear weight.
pub const CLEAR_MARGIN: f32 = 1.5;
pub const CLEAR_WEIGHT: f32 = 0.02;
/// It must also be at most this many voxels behind the surface, and counts for nothing at twice that.
pub const CLEAR_DEPTH: f32 = 0.1;
/// The geometry weight of a probe far behind the surface.
pub const MIN_FACING: f32 = 0.05;
/// Ringing takes no direction under this share of the mean.
pub const DARKEST_SHARE: f32 = 0.01;
/// The sky is averaged over this many points along each side of a bin.
pub const SKY_SAMPLES: usize = 4;
