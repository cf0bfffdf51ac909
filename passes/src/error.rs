use kajo_gpu::GpuError;
use kajo_scene::SceneError;

/// Why a call failed. The renderer is left as it was, and can be used on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The device failed, or lacks something.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// A mesh, texture, material, light or camera is not valid.
    #[error(transparent)]
    Scene(#[from] SceneError),
    /// A cell of a streamed bake cannot be read.
    #[error(transparent)]
    Gi(#[from] kajo_gi::GiError),
    /// A handle names something that was removed, or never added.
    #[error("that {0} is not in the world")]
    StaleHandle(&'static str),
    /// An argument or a setting is out of range. The text names it.
    #[error("{0}")]
    Invalid(String),
}

pub(crate) fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(cause())) }
}
