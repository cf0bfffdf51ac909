//! Kajo's meshes, materials, lights, cameras and skies.
//!
//! Metres, right-handed, Y up. Light is photometric, and colour is linear Rec. 709.

mod bounds;
mod camera;
mod error;
#[cfg(feature = "import")]
pub mod import;
mod light;
mod material;
mod mesh;
mod scene;
mod sky;
mod texture;

pub use bounds::Bounds;
pub use camera::{Camera, Projection};
pub use error::SceneError;
pub use light::{Light, LightShape, Sun, luminance};
pub use material::{AlphaMode, Material, TextureUse};
pub use mesh::{Mesh, Vertex};
pub use scene::{Instance, Scene};
pub use sky::{Sky, SkyImage};
pub use texture::{Texture, Wrap};
