//! Result codes, their messages, and the fence that no panic crosses.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use kajo::Error;
use kajo::bake::BakeError;
use kajo::baked::GiError;
use kajo::gpu::{GpuError, vk};
use kajo::scene::SceneError;

/// How a call went. Later versions may add errors, which are all negative.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KajoResult {
    /// It worked.
    KajoSuccess = 0,
    /// A pointer that is needed is null.
    KajoErrorNullPointer = -1,
    /// A struct_size is wrong, or from a newer header than the library.
    KajoErrorStructSize = -2,
    /// A handle was destroyed, is of another kind, or is not this renderer's.
    KajoErrorStaleHandle = -3,
    /// A value is out of range, or not finite.
    KajoErrorInvalidArgument = -4,
    /// The device lacks something, or was made without it.
    KajoErrorUnsupported = -5,
    /// A file cannot be read or written, or does not hold what it should.
    KajoErrorFile = -6,
    /// GPU memory ran out.
    KajoErrorOutOfMemory = -7,
    /// The driver failed, or the device is lost.
    KajoErrorDevice = -8,
    /// A bug in Kajo. The renderer can now only be destroyed.
    KajoErrorInternal = -9,
    /// kajo_cancel_bake_job ended the bake.
    KajoErrorCancelled = -10,
}

pub(crate) struct Failure(pub(crate) KajoResult, pub(crate) String);

/// cbindgen:ignore
pub(crate) type Outcome<T = ()> = Result<T, Failure>;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Why this thread's last failed call failed, in UTF-8. It is never null, and lasts until the next failure.
#[unsafe(no_mangle)]
pub extern "C" fn kajo_error_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

pub(crate) fn invalid(message: impl Into<String>) -> Failure {
    Failure(KajoResult::KajoErrorInvalidArgument, message.into())
}

pub(crate) fn guard(call: impl FnOnce() -> Outcome) -> KajoResult {
    let outcome = catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure(
            KajoResult::KajoErrorInternal,
            format!("a bug in Kajo: {}", cause.unwrap_or("no cause given")),
        ))
    });
    let Err(Failure(code, text)) = outcome else { return KajoResult::KajoSuccess };
    // A thread that is ending has nowhere to keep it.
    MESSAGE.try_with(|message| message.replace(c_string(&text))).ok();
    code
}

macro_rules! through_error {
    ($($kind:ty),*) => {$(
        impl From<$kind> for Failure {
            fn from(error: $kind) -> Self {
                Error::from(error).into()
            }
        }
    )*};
}

through_error!(GiError, GpuError, SceneError);

impl From<BakeError> for Failure {
    fn from(error: BakeError) -> Self {
        match error {
            BakeError::Scene(error) => error.into(),
            BakeError::File(error) => error.into(),
            BakeError::Render(_) => Self(KajoResult::KajoErrorDevice, error.to_string()),
            BakeError::Cancelled => Self(KajoResult::KajoErrorCancelled, error.to_string()),
            _ => invalid(error.to_string()),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        use vk::Result as Vk;
        let code = match &error {
            Error::StaleHandle(_) => KajoResult::KajoErrorStaleHandle,
            Error::Gi(GiError::Invalid(_)) => KajoResult::KajoErrorInvalidArgument,
            Error::Gi(_) | Error::Scene(SceneError::File { .. }) => KajoResult::KajoErrorFile,
            Error::Gpu(GpuError::NoDevice(_)) => KajoResult::KajoErrorUnsupported,
            Error::Gpu(
                GpuError::Memory { .. }
                | GpuError::Vulkan {
                    result: Vk::ERROR_OUT_OF_DEVICE_MEMORY | Vk::ERROR_OUT_OF_HOST_MEMORY,
                    ..
                },
            ) => KajoResult::KajoErrorOutOfMemory,
            Error::Gpu(GpuError::Vulkan { .. }) => KajoResult::KajoErrorDevice,
            _ => KajoResult::KajoErrorInvalidArgument,
        };
        Self(code, error.to_string())
    }
}
