//! Bakes beside the main one.

use std::ffi::c_char;

use kajo::baked::{BakedGi, GiFile};
use kajo::scene::Bounds;

use crate::abi::*;
use crate::error::KajoResult;
use crate::parts::{KajoHandle, read_transform};
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, create, find, stale};

/// A bake that lights the opaque surfaces within a box, in place of the main one and of those added earlier.
#[repr(C)]
pub struct KajoPlacedBake {
    /// Its sizeof.
    pub struct_size: usize,
    /// A .kgi file.
    pub file: *const c_char,
    /// As in kajo_load_bake.
    pub stream_bytes: u64,
    /// The box's lowest corner, in the bake's own coordinates.
    pub min_m: [f32; 3],
    /// Its highest.
    pub max_m: [f32; 3],
    /// Turns and moves it from where it was baked.
    pub bake_to_world: [f32; 16],
}

growable!(KajoPlacedBake up to bake_to_world);

/// Adds a bake, such as a streamed level's or a train's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake(
    renderer: *mut KajoRenderer,
    bake: *const KajoPlacedBake,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |KajoRenderer { inner, .. }| {
        let given = read(bake)?;
        let (file, placed) =
            (path(given.file).ok_or_else(|| null("file"))?, read_transform(given.bake_to_world.as_ptr())?);
        let bounds = Bounds { min: given.min_m.into(), max: given.max_m.into() };
        Ok(Object::Bake(match given.stream_bytes {
            0 => inner.add_bake(&BakedGi::load(file)?, bounds, placed)?,
            budget => inner.add_streamed_bake(GiFile::open(file)?, budget, bounds, placed)?,
        }))
    })
}

/// Gives a placed bake a new matrix of 16 floats. The host moves its instances and lights itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_move_bake(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    bake_to_world: *const f32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        Ok(inner.move_bake(*find!(objects, handle, Bake(id))?.0, read_transform(bake_to_world)?)?)
    })
}
