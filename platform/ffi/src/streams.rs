//! Bakes that are read from and written to the host's memory or callbacks.

use std::ffi::c_void;
use std::io::{Error, Read, Result, Seek, SeekFrom, Write};

use kajo::baked::{BakedGi, GiFile};

use crate::abi::*;
use crate::error::{Failure, KajoResult, Outcome};

/// The bytes of a .kgi file, in memory or behind a callback.
#[repr(C)]
pub struct KajoSource {
    /// Its sizeof.
    pub struct_size: usize,
    /// How many there are.
    pub size: u64,
    /// All of them. It may be null, if there is a callback.
    pub bytes: *const u8,
    /// Else this copies `size` of them, from `offset` on, and returns whether it could.
    pub read: Option<
        unsafe extern "C" fn(user_data: *mut c_void, offset: u64, into: *mut u8, size: usize) -> VkBool32,
    >,
    /// Given to it.
    pub user_data: *mut c_void,
}

growable!(KajoSource up to user_data);

/// Takes the next bytes of a .kgi file, and returns whether it could.
pub type KajoSink =
    Option<unsafe extern "C" fn(user_data: *mut c_void, bytes: *const u8, size: usize) -> VkBool32>;

struct Reader {
    source: KajoSource,
    offset: u64,
}

// SAFETY: `read_bake` uses and drops it on the caller's thread.
unsafe impl Send for Reader {}

impl Read for Reader {
    fn read(&mut self, into: &mut [u8]) -> Result<usize> {
        let KajoSource { size, bytes, read, user_data, .. } = self.source;
        let count = size.saturating_sub(self.offset).min(into.len() as u64) as usize;
        // SAFETY: the range is within the source's size, and within `into`.
        let is_read = unsafe {
            match read {
                _ if count == 0 => true,
                Some(read) if bytes.is_null() => read(user_data, self.offset, into.as_mut_ptr(), count) != 0,
                _ => {
                    into.as_mut_ptr().copy_from_nonoverlapping(bytes.add(self.offset as usize), count);
                    true
                }
            }
        };
        self.offset += count as u64;
        is_read.then_some(count).ok_or_else(|| Error::other("its callback failed"))
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.source.size.checked_add_signed(step),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or_else(|| Error::other("an offset is out of range"))?;
        Ok(self.offset)
    }
}

pub(crate) unsafe fn read_bake(given: *const KajoSource) -> Outcome<BakedGi> {
    let source = read(given)?;
    if source.bytes.is_null() && source.read.is_none() {
        return Err(null("the source's bytes"));
    }
    Ok(GiFile::from_reader(Reader { source, offset: 0 }, "the source")?.read_all()?)
}

struct Writer<F>(F);

impl<F: FnMut(&[u8]) -> bool> Write for Writer<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        self.0(bytes).then_some(bytes.len()).ok_or_else(|| Error::other("the sink failed"))
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}

pub(crate) unsafe fn write_bake(baked: &BakedGi, sink: KajoSink, user_data: *mut c_void) -> Outcome {
    let sink = sink.ok_or_else(|| null("the sink"))?;
    let written = baked.write_to(Writer(|bytes: &[u8]| sink(user_data, bytes.as_ptr(), bytes.len()) != 0));
    written.map_err(|cause| Failure(KajoResult::KajoErrorFile, format!("cannot write the bake: {cause}")))
}
