//! Hashes of what a bake reads. Names, cameras, the sun and moving instances are not part of it.

use blake3::Hasher;
use bytemuck::{bytes_of, cast_slice};
use kajo_scene::{AlphaMode, Light, Material, Scene};

use crate::BakeSettings;

/// Raise this with any change to the baker's results, so that caches and old cells are not reused.
const BAKER_REVISION: u32 = 5;

pub(crate) type Digest = [u8; 32];

pub(crate) fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Digest {
    let mut hasher = Hasher::new();
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize().into()
}

fn material_digest(material: &Material, textures: &[Digest]) -> Digest {
    let alpha = match material.alpha_mode {
        AlphaMode::Mask(cutoff) => cutoff,
        AlphaMode::Opaque => -1.0,
        _ => -2.0,
    };
    let sides = f32::from(material.double_sided);
    let scalars =
        [material.metallic, material.roughness, material.specular, material.translucency, alpha, sides];
    let uses =
        [&material.base_color_texture, &material.metallic_roughness_texture, &material.emissive_texture];
    let uses = uses.map(|used| {
        used.map_or([0; 32], |used| {
            let texture = textures.get(used.texture).map_or(&[][..], |texture| texture);
            digest([texture, bytes_of(&used.uv_set), bytes_of(&used.uv_transform.to_cols_array())])
        })
    });
    let colors = [material.specular_color, material.emissive_nits];
    digest([bytes_of(&material.base_color), bytes_of(&colors), bytes_of(&scalars), bytes_of(&uses)])
}

pub(crate) fn lamp_digest(lamp: &Light) -> Digest {
    let (axis, scale, offset) = lamp.cone();
    let scalars = [scale, offset, lamp.reach_m(), f32::from(lamp.casts_shadows)];
    digest([bytes_of(&[lamp.position, lamp.candela, axis]), bytes_of(&scalars)])
}

/// Each static instance's index and hash.
pub(crate) fn instance_digests(scene: &Scene) -> Vec<(usize, Digest)> {
    let textures: Vec<Digest> = (scene.textures.iter())
        .map(|texture| {
            let modes =
                [texture.srgb.into(), texture.nearest.into(), texture.wrap[0] as u8, texture.wrap[1] as u8];
            digest([bytes_of(&texture.size), &modes, cast_slice(&texture.texels)])
        })
        .collect();
    let materials: Vec<Digest> =
        scene.materials.iter().map(|material| material_digest(material, &textures)).collect();
    let meshes: Vec<Digest> = scene
        .meshes
        .iter()
        .map(|mesh| digest([cast_slice(&mesh.vertices), cast_slice(&mesh.indices)]))
        .collect();
    (scene.instances.iter().enumerate().filter(|(_, instance)| !instance.dynamic))
        .filter_map(|(index, instance)| {
            let transform = instance.object_to_world.to_cols_array();
            Some((
                index,
                digest([meshes.get(instance.mesh)?, materials.get(instance.material)?, bytes_of(&transform)]),
            ))
        })
        .collect()
}

pub(crate) fn settings_digest(settings: &BakeSettings) -> Digest {
    let BakeSettings { quality, probes_per_cell, reach_m, reflection_probes_per_cell } = settings;
    digest([
        bytes_of(&BAKER_REVISION),
        bytes_of(quality),
        bytes_of(probes_per_cell),
        bytes_of(reach_m),
        bytes_of(reflection_probes_per_cell),
    ])
}

pub(crate) fn whole_digest(scene: &Scene, instances: &[(usize, Digest)]) -> Digest {
    let lamps: Vec<Digest> = scene.lights.iter().map(lamp_digest).collect();
    digest(instances.iter().map(|(_, digest)| &digest[..]).chain([lamps.as_flattened()]))
}

/// A hash of the static geometry, materials and lamps. A bake is of this scene if
/// [`kajo_gi::BakedGi::scene_hash`] is the same.
pub fn scene_hash(scene: &Scene) -> [u8; 32] {
    whole_digest(scene, &instance_digests(scene))
}

/// A name for a bake in a cache, in hexadecimal. It changes with the scene, the settings and the baker.
pub fn cache_key(scene: &Scene, settings: &BakeSettings) -> String {
    blake3::Hash::from(digest([&scene_hash(scene)[..], &settings_digest(settings)])).to_hex()[..32].to_owned()
}
