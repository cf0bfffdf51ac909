//! Making and loading bakes.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use kajo::bake::BakeSettings;
use kajo::baked::{BakedGi, GiFile};

use crate::abi::*;
use crate::error::{KajoResult, invalid};
use crate::renderer::{KajoRenderer, with};
use crate::scenes::scene_of;

/// How the world is baked. The defaults need no tuning.
#[repr(C)]
pub struct KajoBake {
    /// Its sizeof.
    pub struct_size: usize,
    /// Scales the rays and the fine probes, and so the time. 0.01 to 16, default 1.
    pub quality: f32,
    /// The most probes in a 128 m cell. 8,000 to 65,534, the default.
    pub probes_per_cell: u32,
    /// How far past a cell its bake looks. 32 to 10,000, default 64.
    pub reach_m: f32,
    /// The most reflection probes in a cell. 0 to 64, default 32.
    pub reflection_probes_per_cell: u32,
    /// A .kgi file to save it in. It may be null.
    pub file: *const c_char,
    /// Takes the share that is done. It is called from other threads, one at a time. It may be null.
    pub progress: Option<unsafe extern "C" fn(user_data: *mut c_void, done: f32)>,
    /// Given to it.
    pub user_data: *mut c_void,
}

growable!(KajoBake up to user_data);

impl Default for KajoBake {
    fn default() -> Self {
        let BakeSettings { quality, probes_per_cell, reach_m, reflection_probes_per_cell, .. } =
            BakeSettings::default();
        // SAFETY: every field may be zero.
        Self {
            quality,
            probes_per_cell,
            reach_m,
            reflection_probes_per_cell,
            ..unsafe { std::mem::zeroed() }
        }
    }
}

/// Gives the settings of `kajo bake`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_bake(out: *mut KajoBake, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Bakes the world's GI and reflection probes on every CPU core, and lights it with them. It can take minutes.
/// The renderer must be bakeable. One bake serves any sun and sky.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_bake(renderer: *mut KajoRenderer, bake: *const KajoBake) -> KajoResult {
    with(renderer, |renderer| {
        let (given, mut settings) = (read_over(bake, KajoBake::default())?, BakeSettings::default());
        if !renderer.objects.is_bakeable {
            return Err(invalid("the renderer was not made bakeable"));
        }
        (settings.quality, settings.probes_per_cell) = (given.quality, given.probes_per_cell);
        (settings.reach_m, settings.reflection_probes_per_cell) =
            (given.reach_m, given.reflection_probes_per_cell);
        let (progress, user_data) = (given.progress, Mutex::new(given.user_data as usize));
        let report = |done| {
            if let Some((progress, user_data)) = progress.zip(user_data.lock().ok()) {
                progress(*user_data as *mut c_void, done);
            }
        };
        let baked = kajo::bake::bake(&scene_of(&renderer.objects), &settings, report)
            .map_err(|error| invalid(error.to_string()))?;
        // First, so that a full disk does not lose the work.
        renderer.inner.set_gi(Some(&baked))?;
        Ok(path(given.file).map_or(Ok(()), |file| baked.save(file))?)
    })
}

/// Lights the world with a .kgi file, or if `file` is null, with the open sky alone. If `stream_bytes` is not
/// zero, a thread reads cells as the camera nears them, into that much GPU memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_bake(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    stream_bytes: u64,
) -> KajoResult {
    with(renderer, |renderer| match path(file) {
        Some(file) if stream_bytes > 0 => Ok(renderer.inner.stream_gi(GiFile::open(file)?, stream_bytes)?),
        file => Ok(renderer.inner.set_gi(file.map(BakedGi::load).transpose()?.as_ref())?),
    })
}
