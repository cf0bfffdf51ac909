//! Reading and writing a caller's memory, and Vulkan's types under their C names.

use std::ffi::{CStr, c_char};
use std::path::PathBuf;

use kajo::gpu::vk;
pub(crate) use kajo::gpu::vk::{
    Bool32 as VkBool32, Buffer as VkBuffer, CommandBuffer as VkCommandBuffer, Device as VkDevice,
    DeviceMemory as VkDeviceMemory, Format as VkFormat, Image as VkImage, ImageLayout as VkImageLayout,
    IndexType as VkIndexType, Instance as VkInstance, MemoryPropertyFlags as VkMemoryPropertyFlags,
    MemoryRequirements as VkMemoryRequirements, PhysicalDevice as VkPhysicalDevice,
    PhysicalDeviceFeatures as VkPhysicalDeviceFeatures, Queue as VkQueue, Result as VkResult,
    SamplerAddressMode as VkSamplerAddressMode,
};

use kajo::scene::within;

use crate::error::{Failure, KajoResult, Outcome, guard, invalid};

/// cbindgen:ignore
mod aliases {
    use super::vk;

    #[allow(non_camel_case_types)]
    pub(crate) type PFN_vkGetInstanceProcAddr = Option<vk::PFN_vkGetInstanceProcAddr>;
    pub(crate) type VkDeviceCreateInfo = vk::DeviceCreateInfo<'static>;
    pub(crate) type VkPhysicalDeviceVulkan12Features = vk::PhysicalDeviceVulkan12Features<'static>;
    pub(crate) type VkPhysicalDeviceVulkan13Features = vk::PhysicalDeviceVulkan13Features<'static>;
    pub(crate) type VkSemaphoreSubmitInfo = vk::SemaphoreSubmitInfo<'static>;
}
pub(crate) use aliases::*;

/// A struct that starts with its size, and that holds only numbers and pointers.
///
/// A new field goes after the whole of the last version's struct, padding included. An older caller then
/// gets its default.
pub(crate) trait Growable: Sized {
    const NAME: &str;
    /// Where the last field that it was first released with ends.
    const MIN_SIZE: usize;
}

macro_rules! growable {
    ($($name:ident up to $last:ident),*) => {$(
        impl $crate::abi::Growable for $name {
            const NAME: &str = stringify!($name);
            const MIN_SIZE: usize =
                std::mem::offset_of!($name, $last) + $crate::abi::field_size(|whole: &$name| &whole.$last);
        }
    )*};
}
pub(crate) use growable;

pub(crate) const fn field_size<T, F>(_: fn(&T) -> &F) -> usize {
    size_of::<F>()
}

fn check_size<T: Growable>(size: usize) -> Outcome {
    if (T::MIN_SIZE..=size_of::<T>()).contains(&size) && size.is_multiple_of(align_of::<T>()) {
        return Ok(());
    }
    let message = format!("{}'s size is given as {size}, and this library's is {}", T::NAME, size_of::<T>());
    Err(Failure(KajoResult::KajoErrorStructSize, message))
}

pub(crate) fn null(name: &str) -> Failure {
    Failure(KajoResult::KajoErrorNullPointer, format!("{name} is null"))
}

/// The caller's struct, over `defaults` for the fields that it is too old to have.
pub(crate) unsafe fn read_over<T: Growable>(given: *const T, mut defaults: T) -> Outcome<T> {
    let size = *given.cast::<usize>().as_ref().ok_or_else(|| null(T::NAME))?;
    check_size::<T>(size)?;
    (&raw mut defaults).cast::<u8>().copy_from_nonoverlapping(given.cast(), size);
    Ok(defaults)
}

/// For a struct whose defaults are zeros.
pub(crate) unsafe fn read<T: Growable>(given: *const T) -> Outcome<T> {
    read_over(given, std::mem::zeroed())
}

/// Writes as much of `value` as the caller's struct has room for.
pub(crate) unsafe fn write<T: Growable>(out: *mut T, size: usize, value: T) -> Outcome {
    out.cast::<usize>().as_ref().ok_or_else(|| null(T::NAME))?;
    check_size::<T>(size)?;
    out.cast::<u8>().copy_from_nonoverlapping((&raw const value).cast(), size);
    out.cast::<usize>().write(size);
    Ok(())
}

pub(crate) unsafe fn write_default<T: Growable + Default>(out: *mut T, size: usize) -> KajoResult {
    guard(|| write(out, size, T::default()))
}

/// An empty array may be null.
pub(crate) unsafe fn slice<'a, T>(name: &str, first: *const T, count: usize) -> Outcome<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err(null(name)),
        _ if !first.is_aligned() || count > isize::MAX as usize / size_of::<T>() => {
            Err(invalid(format!("{name} is misaligned, or cannot have {count} elements")))
        }
        _ => Ok(std::slice::from_raw_parts(first, count)),
    }
}

/// An array of things that a world has few of. A count that is huge by mistake is refused before anything is read.
pub(crate) unsafe fn list<'a, T>(name: &str, first: *const T, count: usize) -> Outcome<&'a [T]> {
    within(&format!("the count of {name}"), count, 0..=1 << 20)?;
    slice(name, first, count)
}

/// The texels of a picture, row by row.
pub(crate) unsafe fn picture<'a, T>(
    name: &str,
    first: *const T,
    [width, height]: [u32; 2],
) -> Outcome<&'a [T]> {
    within(&format!("the longer side of {name}"), width.max(height), 0..=16_384)?;
    slice(name, first, width as usize * height as usize)
}

/// Null is empty.
pub(crate) unsafe fn text(given: *const c_char) -> String {
    if given.is_null() { String::new() } else { CStr::from_ptr(given).to_string_lossy().into_owned() }
}

pub(crate) unsafe fn path(given: *const c_char) -> Option<PathBuf> {
    #[cfg(unix)]
    let convert = || {
        use std::os::unix::ffi::OsStrExt;
        std::ffi::OsStr::from_bytes(CStr::from_ptr(given).to_bytes()).into()
    };
    #[cfg(not(unix))]
    let convert = || text(given).into();
    (!given.is_null()).then(convert)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[repr(C)]
    #[derive(Debug, PartialEq)]
    struct Grown {
        size: usize,
        old: usize,
        new: usize,
    }
    growable!(Grown up to old);

    #[test]
    fn an_older_struct_gets_defaults_and_is_not_overrun() {
        let size = 2 * size_of::<usize>();
        let mut older = Grown { size, old: 1, new: 99 };
        // SAFETY: the pointers are to a whole struct.
        unsafe {
            let read = read_over(&older, Grown { size: 0, old: 5, new: 6 }).ok();
            assert_eq!(read, Some(Grown { size, old: 1, new: 6 }));
            assert!(write(&mut older, size, Grown { size: 0, old: 5, new: 6 }).is_ok());
            assert_eq!(older, Grown { size, old: 5, new: 99 });
            assert!([0, size / 2, size + 1, 2 * size].iter().all(|&size| check_size::<Grown>(size).is_err()));
        }
    }
}
