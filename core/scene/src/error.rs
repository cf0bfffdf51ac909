use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Why a scene, or a part of one, cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SceneError {
    /// A value is out of range or inconsistent. The text names it.
    #[error("{0}")]
    Invalid(String),
    /// A file cannot be read, or does not hold what it should.
    #[error("cannot load {}: {cause}", path.display())]
    File {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
}

pub(crate) fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), SceneError> {
    if holds { Ok(()) } else { Err(SceneError::Invalid(cause())) }
}

/// Names the value and its range, unless it is in it.
#[doc(hidden)]
pub fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), SceneError> {
    require(range.contains(&value), || format!("{name} is {value}, not {} to {}", range.start(), range.end()))
}
