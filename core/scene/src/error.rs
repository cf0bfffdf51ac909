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

/// Text that is safe to show: what would steer a terminal, start a line or reverse the writing is spelt out.
#[doc(hidden)]
pub fn printable(text: &str) -> String {
    let steers = |letter: char| {
        letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let spelt =
        |letter: char| if steers(letter) { letter.escape_default().to_string() } else { letter.into() };
    text.chars().map(spelt).collect()
}
