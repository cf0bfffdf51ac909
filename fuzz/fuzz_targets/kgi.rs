//! Reads a `.kgi` file whose checksums have been mended, then relights it and looks light up in it.
#![no_main]

use std::sync::LazyLock;

use glam::Vec3;
use kajo_gi::{BakedGi, GiFile, Receiver};
use tempfile::NamedTempFile;

// The layout of docs/formats.md.
const HEADER_BYTES: usize = 64;
const CHUNK_COUNT_AT: usize = 60;
const ENTRY_BYTES: usize = 96;
const ENTRY_OFFSET_AT: usize = 16;
const ENTRY_LENGTH_AT: usize = 24;
const ENTRY_CHECKSUM_AT: usize = 64;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

fn sign(bytes: &mut [u8], signed: std::ops::Range<usize>, at: usize) -> Option<()> {
    let checksum = blake3::hash(bytes.get(signed)?);
    *bytes.get_mut(at..)?.first_chunk_mut()? = checksum.into();
    Some(())
}

fn mend_checksums(bytes: &mut [u8]) -> Option<()> {
    let end = HEADER_BYTES + word(bytes, CHUNK_COUNT_AT)? * ENTRY_BYTES;
    for entry in (HEADER_BYTES..end).step_by(ENTRY_BYTES) {
        let (offset, length) = (word(bytes, entry + ENTRY_OFFSET_AT)?, word(bytes, entry + ENTRY_LENGTH_AT)?);
        sign(bytes, offset..offset + length, entry + ENTRY_CHECKSUM_AT);
    }
    sign(bytes, 0..end, end)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut bytes = input.to_vec();
    mend_checksums(&mut bytes);
    std::fs::write(FILE.path(), bytes).unwrap();
    GiFile::open(FILE.path()).and_then(|file| file.read_coarse_cells()).ok();
    let Ok(baked) = BakedGi::load(FILE.path()) else { return };
    let relit = baked.relight(Vec3::Y, Vec3::ONE, |_| Vec3::ONE);
    // Small scenes lie around the world's origin.
    for step in 0..64 {
        let way = (step as f32 * Vec3::new(0.819, 0.671, 0.55)).fract() - 0.5;
        relit.sample(&Receiver::new(way * 1.1_f32.powi(step), way.normalize()));
    }
    // This makes each cell's coarse level.
    baked.write_to(std::io::sink()).unwrap();
    BakedGi::merge([baked.clone(), baked]).ok();
});

// Inserting bytes moves every chunk, so most inputs get one word changed in place instead.
libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let changed = if random.u8(..4) > 0 { change_word(&mut bytes[..size], &mut random) } else { None };
    changed.map_or_else(|| libfuzzer_sys::fuzzer_mutate(bytes, size, max_size), |()| size)
});

fn change_word(bytes: &mut [u8], random: &mut fastrand::Rng) -> Option<()> {
    let entry = HEADER_BYTES + ENTRY_BYTES * random.choice(0..word(bytes, CHUNK_COUNT_AT)?)?;
    let (offset, length) = (word(bytes, entry + ENTRY_OFFSET_AT)?, word(bytes, entry + ENTRY_LENGTH_AT)?);
    // A chunk's counts and tables come first, and its bulk after.
    let at = offset + (((length as f32).powf(random.f32()) as usize) & !3);
    let old = word(bytes, at)? as u32;
    let odd = random.choice([f32::NAN, f32::INFINITY, f32::MAX, -f32::MAX, 1e-40, -1.0])?.to_bits();
    let (flipped, ones) = (old ^ 1 << random.u32(..32), u32::MAX >> random.u32(..32));
    let new = random.choice([0, old.wrapping_add(1), old.wrapping_sub(1), flipped, ones, odd])?;
    *bytes[at..].first_chunk_mut()? = new.to_le_bytes();
    Some(())
}
