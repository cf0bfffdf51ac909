//! Reading scenes from files.

mod gltf;

pub use gltf::{Imported, load_gltf};
