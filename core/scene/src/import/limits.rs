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
/// Nodes from the top of a scene to its deepest.
pub(super) const NODE_DEPTH: u64 = 4096;
/// A name is copied for each instance and primitive that has it.
pub(super) const NAME_BYTES: usize = 256;

/// Data can be implied, or used over and over, so what a scene unpacks to is limited by the size of its files.
const FREE_NUMBERS: u64 = 1 << 24;
const NUMBERS_PER_BYTE: u64 = 1024;
const FREE_MEMORY_BYTES: u64 = 512_000_000;
const MEMORY_PER_BYTE: u64 = 256;

/// The memory that a vertex, an index or a morph offset counts for, with its share of the ray tracer's.
pub(super) const MESH_ELEMENT_BYTES: usize = 100;
/// An instance's, without its name.
pub(super) const INSTANCE_BYTES: usize = 320;
/// That of a triangle which the ray tracer holds once for each instance.
pub(super) const FLATTENED_TRIANGLE_BYTES: usize = 300;

pub(super) fn check(what: &str, count: u64, max: u64) -> Result<(), String> {
    if count <= max { Ok(()) } else { Err(format!("it has {count} {what}, and the limit is {max}")) }
}

/// The least of the machine's memory and this process's limits, where the system tells them.
fn machine_bytes() -> u64 {
    let number = |path: &str, label: &str, unit: u64| {
        let text = std::fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        Some(rest.split_whitespace().next()?.parse::<u64>().ok()?.saturating_mul(unit))
    };
    let limits = [
        number("/proc/meminfo", "MemTotal:", 1024),
        number("/proc/self/limits", "Max address space", 1),
        number("/sys/fs/cgroup/memory.max", "", 1),
    ];
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// A running total with a limit, which may grow with the bytes that are read.
pub(super) struct Allowance {
    is_memory: bool,
    used: AtomicU64,
    earned: AtomicU64,
    ceiling: u64,
}

impl Allowance {
    /// With no budget given, it follows the size of the files, up to three quarters of the machine's memory.
    pub(super) fn of_memory(budget_bytes: Option<u64>) -> Self {
        let ceiling = budget_bytes.unwrap_or_else(|| machine_bytes() / 4 * 3);
        let earned = budget_bytes.unwrap_or(FREE_MEMORY_BYTES).into();
        Self { is_memory: true, used: 0.into(), earned, ceiling }
    }

    /// `bytes` are those of the text and the decompressed buffers.
    pub(super) fn of_numbers(bytes: usize) -> Self {
        let ceiling = FREE_NUMBERS + NUMBERS_PER_BYTE * bytes as u64;
        Self { is_memory: false, used: 0.into(), earned: ceiling.into(), ceiling }
    }

    /// Takes the memory for a file that is about to be read, and allows for what that unpacks to.
    pub(super) fn take_file(&self, bytes: u64) -> Result<(), String> {
        add(&self.earned, bytes.saturating_mul(MEMORY_PER_BYTE));
        self.take(bytes as usize, 1)
    }

    pub(super) fn take(&self, count: usize, each: usize) -> Result<(), String> {
        add(&self.used, (count as u64).saturating_mul(each as u64));
        self.check()
    }

    fn max(&self) -> u64 {
        self.earned.load(Relaxed).min(self.ceiling)
    }

    pub(super) fn left(&self) -> u64 {
        self.max().saturating_sub(self.used.load(Relaxed))
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let (used, max) = (self.used.load(Relaxed), self.max());
        if !self.is_memory {
            return check("numbers, once unpacked from so few bytes", used, max);
        }
        let [used_mb, max_mb] = [used.div_ceil(1_000_000), max / 1_000_000];
        match used <= max {
            true => Ok(()),
            false => Err(format!("it needs at least {used_mb} MB, and the memory budget is {max_mb} MB")),
        }
    }
}

fn add(total: &AtomicU64, added: u64) {
    total.fetch_update(Relaxed, Relaxed, |total| Some(total.saturating_add(added))).ok();
}
