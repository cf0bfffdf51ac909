use std::path::PathBuf;

/// Why baked lighting cannot be read, written or joined.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GiError {
    /// A file cannot be read, or is not a whole, sound `.kgi` of a version that this build knows.
    #[error("cannot load {}: {cause}", path.display())]
    Load {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A file cannot be written. Whatever was at that path is untouched.
    #[error("cannot write {}: {cause}", path.display())]
    Save {
        /// Where it was to go.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The parts of a merge do not belong together. The text says how.
    #[error("cannot merge the bakes: {0}")]
    Merge(String),
    /// Arrays that were made in memory do not fit together. The text says which.
    #[error("the bake is not valid: {0}")]
    Invalid(String),
}
