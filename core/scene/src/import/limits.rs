//! What a file may ask for. Each is checked before the memory for it is taken.

/// Bytes in any one file, or in one decompressed buffer view.
pub(super) const BYTES: u64 = 1 << 32;
/// Elements of one accessor, and so the vertices or indices of one primitive.
pub(super) const ELEMENTS: u64 = 1 << 26;
/// Vertices, indices and morph offsets of all meshes together.
pub(super) const MESH_ELEMENTS: u64 = 1 << 28;
/// Triangles, counting every instance's.
pub(super) const TRIANGLES: u64 = 200_000_000;
pub(super) const INSTANCES: u64 = 1_000_000;
pub(super) const LIGHTS: u64 = 65_536;
/// Texels along a texture's edge.
pub(super) const TEXTURE_SIDE: u32 = 16_384;
/// Nodes from the top of a scene to its deepest.
pub(super) const NODE_DEPTH: u64 = 4096;

pub(super) fn check(what: &str, count: u64, most: u64) -> Result<(), String> {
    if count <= most { Ok(()) } else { Err(format!("it has {count} {what}, and the limit is {most}")) }
}
