//! What a file may ask for. Each is checked before the memory for it is taken.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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
/// Texels of all textures together.
const TEXELS: u64 = 1 << 32;
/// Data can be implied, or used over and over, so the numbers that a file unpacks to are limited by its size.
const FREE_NUMBERS: u64 = 1 << 24;
const NUMBERS_PER_BYTE: u64 = 1024;
/// Nodes from the top of a scene to its deepest.
pub(super) const NODE_DEPTH: u64 = 4096;

pub(super) fn check(what: &str, count: u64, max: u64) -> Result<(), String> {
    if count <= max { Ok(()) } else { Err(format!("it has {count} {what}, and the limit is {max}")) }
}

/// A running total with a limit. Once that is passed, every addition fails.
pub(super) struct Allowance {
    what: &'static str,
    used: AtomicU64,
    max: u64,
}

impl Allowance {
    pub(super) fn of_texels() -> Self {
        Self { what: "texels in all", used: 0.into(), max: TEXELS }
    }

    /// `bytes` are those of the text and the decompressed buffers.
    pub(super) fn of_numbers(bytes: usize) -> Self {
        let max = FREE_NUMBERS + NUMBERS_PER_BYTE * bytes as u64;
        Self { what: "numbers, once unpacked from so few bytes", used: 0.into(), max }
    }

    pub(super) fn take(&self, count: usize, each: usize) -> Result<(), String> {
        let added = (count as u64).saturating_mul(each as u64);
        self.used.fetch_update(Relaxed, Relaxed, |used| Some(used.saturating_add(added))).ok();
        self.check()
    }

    pub(super) fn check(&self) -> Result<(), String> {
        check(self.what, self.used.load(Relaxed), self.max)
    }
}
