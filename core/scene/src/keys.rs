//! Names by which a renderer's world is matched with a bake. Files keep them, so they never change.

use glam::Affine3A;

use crate::{Light, Mesh};

impl crate::LightShape {
    /// Different for different shapes. Each kind has its own count of them.
    #[doc(hidden)]
    pub fn numbers(&self) -> Vec<f32> {
        let (axis, rest) = match *self {
            Self::Point => return Vec::new(),
            Self::Disc { direction, radius_m } => (direction, vec![radius_m]),
            Self::Spot { direction, inner_rad, outer_rad } => (direction, vec![inner_rad, outer_rad]),
            Self::Tube { axis, length_m, radius_m } => (axis, vec![length_m, radius_m, 0.0]),
            Self::Rectangle { direction, up, size_m } => {
                (direction, vec![up.x, up.y, up.z, size_m.x, size_m.y])
            }
            Self::Cuboid { rotation, size_m } => (size_m, rotation.to_array().into()),
            Self::Projector { direction, up, size_m, feather_m } => {
                (direction, vec![up.x, up.y, up.z, size_m.x, size_m.y, feather_m])
            }
        };
        [&axis.to_array()[..], &rest].concat()
    }
}

/// FNV-1a, a word at a time, with a shift that carries high bits down.
fn mix(key: u64, word: u32) -> u64 {
    let mixed = (key ^ u64::from(word)).wrapping_mul(0x0100_0000_01B3);
    mixed ^ mixed >> 29
}

fn mix_numbers(key: u64, numbers: impl IntoIterator<Item = f32>) -> u64 {
    // Adding zero makes both zeros the same.
    numbers.into_iter().fold(key, |key, number| mix(key, (number + 0.0).to_bits()))
}

const SEED: u64 = 0xCBF2_9CE4_8422_2325;

pub(crate) fn table_key(values: &[f32]) -> u64 {
    mix_numbers(SEED, values.iter().copied())
}

pub(crate) fn words_key(words: impl Iterator<Item = u32>) -> u64 {
    words.fold(SEED, mix)
}

/// Equal for meshes of the same shape.
#[doc(hidden)]
pub fn mesh_key(mesh: &Mesh) -> u64 {
    let key = mix_numbers(SEED, mesh.vertices.iter().flat_map(|vertex| vertex.position.to_array()));
    mesh.indices.iter().fold(key, |key, &index| mix(key, index))
}

/// Equal for the same shape in the same place.
#[doc(hidden)]
pub fn instance_key(mesh_key: u64, object_to_world: &Affine3A) -> u64 {
    mix_numbers(mesh_key, object_to_world.to_cols_array())
}

/// Equal for lamps that differ only in their colour and intensity.
#[doc(hidden)]
pub fn lamp_key(lamp: &Light) -> u64 {
    let shape = lamp.shape.numbers();
    let [range_m, shadow_near_m] = [lamp.range_m, lamp.shadow_near_m].map(|length| length.unwrap_or(-1.0));
    let rest = [range_m, shadow_near_m, lamp.attenuation_exponent, lamp.near_m, f32::from(lamp.zones as u8)];
    let faces = lamp.shadow_faces.map(|is_drawn| f32::from(is_drawn && lamp.casts_shadows));
    let key = mix_numbers(SEED, lamp.position.to_array().into_iter().chain(shape).chain(rest).chain(faces));
    let key = key ^ lamp.texture.as_ref().map_or(0, |texture| texture.key);
    lamp.profile
        .iter()
        .fold(key, |key, profile| mix_numbers(key ^ profile.key, lamp.profile_rotation.to_array()))
}
