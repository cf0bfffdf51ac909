//! Hashes of what a bake reads. Names, cameras, the sun and moving instances are not part of it.

use blake3::Hasher;
use bytemuck::{bytes_of, cast_slice};
use kajo_gi::GiMethod;
use kajo_scene::{
    AlphaMode, Instance, Light, LightProfile, Material, Region, Scene, Sky, Sun, TextureUse, Zone,
};

use crate::daylight::Daylight;
use crate::{BakeError, BakeSettings};

/// Raise this with any change to the baker's results, so that caches and old cells are not reused.
const BAKER_REVISION: u32 = 21;

pub(crate) type Digest = [u8; 32];

pub(crate) fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Digest {
    let mut hasher = Hasher::new();
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize().into()
}

/// Of plain settings, which hold no names. Debug text has every field, and each float in full. It changes with
/// the types, so it may name what is cached, but is no part of the scene's hash, which files keep.
pub(crate) fn described(settings: &impl std::fmt::Debug) -> Digest {
    digest([format!("{settings:?}").as_bytes()])
}

fn region_numbers(region: &Region) -> Vec<f32> {
    [&region.center.to_array()[..], &region.half_size_m.to_array(), &region.rotation.to_array()].concat()
}

pub(crate) fn daylight_digest(Daylight { sun, sky }: &Daylight) -> Digest {
    digest([bytes_of(&[sun.direction, sun.lux]), cast_slice(sky.texels())])
}

pub(crate) fn fog_digest(scene: &Scene) -> Digest {
    let fog = scene.fog.unwrap_or_default();
    let mut numbers = vec![
        fog.density_per_m,
        fog.top_m,
        fog.height_density_per_m,
        fog.base_m,
        fog.falloff_m,
        fog.anisotropy,
    ];
    numbers.extend(fog.albedo.to_array());
    for volume in &scene.fog_volumes {
        numbers.extend(region_numbers(&volume.region));
        numbers.extend(volume.albedo.to_array().into_iter().chain([volume.density_per_m, volume.feather_m]));
    }
    digest([cast_slice(&numbers)])
}

fn material_digest(material: &Material, textures: &[Digest]) -> Digest {
    let alpha = match material.alpha_mode {
        AlphaMode::Mask(cutoff) => cutoff,
        AlphaMode::Opaque => -1.0,
        _ => -2.0,
    };
    let sides = f32::from(material.double_sided)
        + 2.0 * f32::from(!material.blocks_light)
        + 4.0 * f32::from(material.has_stand_ins);
    let scalars = [
        material.metallic,
        material.roughness,
        material.specular,
        material.translucency,
        alpha,
        sides,
        material.coat,
        material.coat_roughness,
    ];
    let uses = [
        &material.base_color_texture,
        &material.metallic_roughness_texture,
        &material.emissive_texture,
        &material.coat_texture,
        &material.coat_roughness_texture,
    ];
    let use_digest = |used: &Option<TextureUse>| {
        used.map_or([0; 32], |used| {
            let texture = textures.get(used.texture).map_or(&[][..], |texture| texture);
            digest([texture, bytes_of(&used.uv_set), bytes_of(&used.uv_transform.to_cols_array())])
        })
    };
    let (uses, colors) = (uses.map(use_digest), [material.specular_color, material.emissive_nits]);
    let first =
        digest([bytes_of(&material.base_color), bytes_of(&colors), bytes_of(&scalars), bytes_of(&uses)]);
    // Files keep the hash, so what was added later changes it only where it is used.
    let second = match (&material.specular_texture, material.has_translucency_map) {
        (None, false) => first,
        (specular, is_mapped) => digest([&first[..], &use_digest(specular), &[is_mapped.into()]]),
    };
    let [thinnest, thickest] = material.iridescence_thickness_nm;
    let (translucent, absorbed) =
        (material.translucency_color.unwrap_or_default(), material.absorption_per_m);
    let layers = [
        (
            material.transmission > 0.0,
            [material.transmission, material.thickness, absorbed.x, absorbed.y, absorbed.z],
            &material.transmission_texture,
        ),
        (
            material.sheen_color.max_element() > 0.0,
            [
                material.sheen_color.x,
                material.sheen_color.y,
                material.sheen_color.z,
                material.sheen_roughness,
                0.0,
            ],
            &material.sheen_texture,
        ),
        (
            material.iridescence > 0.0,
            [material.iridescence, material.iridescence_ior, thinnest, thickest, 0.0],
            &material.iridescence_texture,
        ),
        (
            material.translucency_color.is_some(),
            [translucent.x, translucent.y, translucent.z, 0.0, 0.0],
            &material.translucency_color_texture,
        ),
    ];
    (0..).zip(layers).filter(|(_, layer)| layer.0).fold(second, |before, (index, (_, numbers, texture))| {
        digest([&before[..], &[index], bytes_of(&numbers), &use_digest(texture)])
    })
}

pub(crate) fn lamp_digest(scene: &Scene, lamp: &Light) -> Digest {
    let shape = lamp.shape.numbers();
    // Below zero stands for none.
    let [range_m, shadow_near_m] = [lamp.range_m, lamp.shadow_near_m].map(|length| length.unwrap_or(-1.0));
    let zones = Vec::from_iter(Zone::lit_by(&scene.zones, lamp).iter().flat_map(region_numbers));
    let first = digest([
        bytes_of(&[lamp.position, lamp.candela]),
        cast_slice(&shape),
        bytes_of(&[range_m, lamp.attenuation_exponent, lamp.near_m, shadow_near_m]),
        &lamp.shadow_faces.map(|is_drawn| u8::from(is_drawn && lamp.casts_shadows)),
        cast_slice(&zones),
    ]);
    let with_profile = |profile: &LightProfile| {
        digest([&first[..], cast_slice(profile.shares()), bytes_of(&lamp.profile_rotation)])
    };
    let shaped = lamp.profile.as_deref().map_or(first, with_profile);
    lamp.texture.as_ref().map_or(shaped, |texture| digest([&shaped[..], bytes_of(&texture.key())]))
}

/// Each static instance's index and hash.
pub(crate) fn instance_digests(scene: &Scene) -> Vec<(usize, Digest)> {
    digests_of(scene, |index| !scene.instances[index].dynamic)
}

/// Of the instances that volumes and portals move with.
pub(crate) fn carriers_digest(scene: &Scene) -> Digest {
    described(&digests_of(scene, |index| {
        scene.gi.straddling.contains(&index)
            || scene.gi.volumes.iter().any(|volume| volume.instance == Some(index))
    }))
}

fn digests_of(scene: &Scene, is_wanted: impl Fn(usize) -> bool) -> Vec<(usize, Digest)> {
    SceneDigests::new(scene).instances(scene, is_wanted)
}

/// By index.
pub(crate) struct SceneDigests {
    pub materials: Vec<Digest>,
    meshes: Vec<Digest>,
}

impl SceneDigests {
    pub(crate) fn new(scene: &Scene) -> Self {
        let textures: Vec<Digest> = (scene.textures.iter())
            .map(|texture| {
                let modes = [
                    texture.srgb.into(),
                    texture.nearest.into(),
                    texture.wrap[0] as u8,
                    texture.wrap[1] as u8,
                ];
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
        Self { materials, meshes }
    }

    pub(crate) fn instance(&self, instance: &Instance) -> Option<Digest> {
        let transform = instance.object_to_world.to_cols_array();
        Some(digest([
            self.meshes.get(instance.mesh)?,
            self.materials.get(instance.material)?,
            bytes_of(&transform),
        ]))
    }

    pub(crate) fn instances(&self, scene: &Scene, is_wanted: impl Fn(usize) -> bool) -> Vec<(usize, Digest)> {
        let wanted = scene.instances.iter().enumerate().filter(|(index, _)| is_wanted(*index));
        wanted.filter_map(|(index, instance)| Some((index, self.instance(instance)?))).collect()
    }
}

pub(crate) fn settings_digest(settings: &BakeSettings) -> Digest {
    // The region chooses cells, and changes none.
    let BakeSettings { quality, probes_per_cell, reach_m, reflection_probes_per_cell, region: _ } = settings;
    digest([
        bytes_of(&BAKER_REVISION),
        bytes_of(quality),
        bytes_of(probes_per_cell),
        bytes_of(reach_m),
        bytes_of(reflection_probes_per_cell),
    ])
}

pub(crate) fn whole_digest(scene: &Scene, instances: &[(usize, Digest)]) -> Digest {
    let lamps: Vec<Digest> =
        scene.lights.iter().map(|lamp| lamp_digest(scene, lamp)).chain([fog_digest(scene)]).collect();
    digest(instances.iter().map(|(_, digest)| &digest[..]).chain([lamps.as_flattened()]))
}

/// A hash of the static geometry, materials, lamps and fog. A bake is of this scene if
/// [`kajo_gi::BakedGi::scene_hash`] is the same.
pub fn scene_hash(scene: &Scene) -> [u8; 32] {
    whole_digest(scene, &instance_digests(scene))
}

/// Whether a bake was made from this scene, as it now is or [at its clip's start](Scene::at_clip_start).
/// `baked_hash` is [`kajo_gi::BakedGi::scene_hash`], or [`kajo_gi::GiFile::scene_hash`], which reads only a
/// file's header. A bake of another scene is safe to render with, but its light may be wrong.
pub fn is_bake_of(scene: &Scene, baked_hash: [u8; 32]) -> bool {
    let is_baked = |scene: &Scene| scene_hash(scene) == baked_hash;
    is_baked(&scene.at_clip_start())
        || is_baked(scene)
        || scene.as_in_version_1().is_some_and(|old| is_baked(&old))
}

/// A name for a bake in a cache, in hexadecimal. It changes with the scene, the settings and the baker.
pub fn cache_key(scene: &Scene, settings: &BakeSettings) -> String {
    let layout = described(&(&scene.gi.reflection_probes, &scene.gi.hints, settings.region));
    hexadecimal([scene_hash(scene), settings_digest(settings), layout])
}

/// As [`cache_key`], for a method that is baked for one sun and sky.
pub fn lit_cache_key(
    scene: &Scene,
    settings: &BakeSettings,
    method: GiMethod,
    (sun, sky): (&Sun, &Sky),
) -> Result<String, BakeError> {
    let zones = Vec::from_iter(scene.zones.iter().map(|zone| zone.region));
    let layout = described(&(method, &scene.gi, zones));

    Ok(hexadecimal([
        scene_hash(scene),
        settings_digest(settings),
        layout,
        carriers_digest(scene),
        daylight_digest(&Daylight::new(sun, sky)?),
    ]))
}

pub(crate) fn hexadecimal<const N: usize>(parts: [Digest; N]) -> String {
    blake3::Hash::from(digest([parts.as_flattened()])).to_hex()[..32].to_owned()
}
