/// Why a bake or a reference picture cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BakeError {
    /// The scene is not valid.
    #[error(transparent)]
    Scene(#[from] kajo_scene::SceneError),
    /// The result cannot be written.
    #[error(transparent)]
    File(#[from] kajo_gi::GiError),
    /// A setting is out of range, or does not suit the scene. The text names it.
    #[error("{0}")]
    Settings(String),
    /// The renderer that a bake of volumes was given has failed. The text is its error.
    #[error("cannot light the bake's reflection probes: {0}")]
    Render(String),
    /// Its caller has cancelled it. No output is changed.
    #[error("the bake was cancelled")]
    Cancelled,
}
