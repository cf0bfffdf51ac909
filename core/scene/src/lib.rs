//! Kajo's meshes, materials, lights, cameras and skies.
//!
//! Metres, right-handed, Y up. Light is photometric, and colour is linear Rec. 709.

// Only an import makes clips.
#[cfg_attr(not(feature = "import"), allow(dead_code, unused_imports))]
mod animation;
mod area;
mod bounds;
mod camera;
mod close_up;
mod color;
mod compressed;
mod error;
mod exposure;
mod fog;
mod gi;
#[cfg(feature = "import")]
pub mod import;
mod keys;
mod light;
mod material;
mod mesh;
mod pose;
mod profile;
mod projected;
mod region;
mod scene;
mod settings;
mod shading_model;
mod sky;
mod stage;
mod sun;
mod texture;
mod zone;

pub use animation::Animation;
pub use area::AreaFace;
pub use bounds::Bounds;
pub use camera::{Camera, Projection};
pub use close_up::CloseUp;
pub use color::luminance;
pub use compressed::{BlockFormat, CompressedTexture};
pub use error::{SceneError, printable, within};
pub use exposure::{Exposure, ev100_from_nits, exposure_scale, nits_from_ev100};
pub use fog::{Fog, FogVolume};
pub use gi::{Face, GiLayout, GiVolume, Hull, PlacedProbe, Portal, ProbeEffect, ProbeHint};
pub use keys::{instance_key, lamp_key, mesh_key};
pub use light::{Light, LightShape, LightZones};
pub use material::{AlphaMode, Material, TextureUse};
pub use mesh::{Mesh, Vertex};
pub use pose::{MorphOffset, Pose, SkinWeights};
pub use profile::LightProfile;
pub use projected::ProjectedTexture;
pub use region::Region;
pub use scene::{Instance, Scene};
pub use settings::{FogSettings, LightingSettings, Look, ShadowSettings};
pub use shading_model::ShadingModel;
pub use sky::{ATMOSPHERE_CONSTANTS, Sky, SkyImage};
pub use stage::CalibrationStage;
pub use sun::Sun;
pub use texture::{Texture, Wrap};
pub use zone::{EvDecal, Zone};
