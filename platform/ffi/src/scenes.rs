//! Whole scenes: glTF files with their animations, and the calibration stages.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ffi::c_char;

use kajo::InstanceId;
use kajo::bake::{add_emitter_lights, mend_scene};
use kajo::scene::import::{ImportOptions, Imported};
use kajo::scene::{Bounds, CalibrationStage, Instance, Mesh, Scene};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, c_string, invalid};
use crate::parts::{KajoHandle, KajoInstance};
use crate::renderer::{KAJO_LOG_WARNING, KajoRenderer, with};
use crate::world::{Object, Objects, create, find, stale};

/// A room of 2% reflectance, with three white bulbs that give 400, 100 and 200 lux at the prop's centre.
pub const KAJO_STAGE_BLACK_ROOM: u32 = 0;
/// An 18% grey floor under the open sky.
pub const KAJO_STAGE_SKY: u32 = 1;

/// Mends what would leave a model black, as the kajo command does: meshes that are all inside out, outline
/// shells, sky domes and lamps in their bulbs. Each change is a warning in the log. Use it for a scene that the command has baked.
pub const KAJO_GLTF_MEND: u32 = 1;
/// Adds area lights that stand in for small, bright emissive surfaces, so that they light their surroundings sharply. Use
/// it for a scene that the command has baked with --emitter-lights, and for no other of its bakes.
pub const KAJO_GLTF_EMITTER_LIGHTS: u32 = 2;

/// Where a glTF scene comes from, and how it is read.
#[repr(C)]
pub struct KajoGltf {
    /// Its sizeof.
    pub struct_size: usize,
    /// A .gltf or .glb file. It may be null, if there are bytes.
    pub file: *const c_char,
    /// Else a GLB, or a glTF whose data is all embedded.
    pub bytes: *const u8,
    /// Of those.
    pub size: usize,
    /// A scene that needs more is refused. If zero, it is 512 MB and 256 bytes for each byte of its files.
    pub memory_budget_bytes: u64,
    /// Any KAJO_GLTF_ flags.
    pub flags: u32,
}

growable!(KajoGltf up to flags);

pub(crate) unsafe fn import(given: *const KajoGltf) -> Outcome<Imported> {
    let (KajoGltf { file, bytes, size, memory_budget_bytes, flags, .. }, mut options) =
        (read(given)?, ImportOptions::default());
    if flags & !(KAJO_GLTF_MEND | KAJO_GLTF_EMITTER_LIGHTS) != 0 {
        return Err(invalid(format!("the flags are {flags:#x}, and not all are KAJO_GLTF_ flags")));
    }
    options.memory_budget_bytes = (memory_budget_bytes > 0).then_some(memory_budget_bytes);
    let mut imported = match path(file) {
        Some(file) => options.load_gltf(file)?,
        None if bytes.is_null() => return Err(null("the file's path")),
        None => options.read_gltf(slice("bytes", bytes, size)?)?,
    };
    if flags & KAJO_GLTF_MEND != 0 {
        imported.warnings.extend(mend_scene(&mut imported.scene)?.iter().map(ToString::to_string));
    }
    if flags & KAJO_GLTF_EMITTER_LIGHTS != 0 {
        add_emitter_lights(&mut imported.scene)?;
    }
    Ok(imported)
}

fn add(KajoRenderer { inner, objects, .. }: &mut KajoRenderer, mut scene: Scene) -> Outcome<Object> {
    let ids = inner.world().add_scene(&scene)?;
    objects.fog = scene.fog.or(objects.fog);
    if !objects.is_bakeable {
        // An animation still needs each mesh's count of morph targets.
        scene.textures = Vec::new();
        for mesh in &mut scene.meshes {
            (mesh.vertices, mesh.indices, mesh.skin) = Default::default();
            mesh.morph_targets.fill(Vec::new());
        }
    }
    Ok(Object::Scene(ids, Box::new(scene)))
}

/// Adds all of a .gltf or .glb file but its sun and cameras, under one handle. Warnings go to the log.
/// The fog, close-up and settings in the .kajo.toml beside it replace the renderer's: see kajo_get_settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_gltf(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    out: *mut KajoHandle,
) -> KajoResult {
    kajo_load_gltf_with(renderer, file, 0, out)
}

/// As kajo_load_gltf, with any KAJO_GLTF_ flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_gltf_with(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    flags: u32,
    out: *mut KajoHandle,
) -> KajoResult {
    let gltf = KajoGltf { struct_size: size_of::<KajoGltf>(), file, flags, ..std::mem::zeroed() };
    kajo_load_gltf_from(renderer, &gltf, out)
}

/// As kajo_load_gltf, from a file or from memory, within a budget.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_gltf_from(
    renderer: *mut KajoRenderer,
    gltf: *const KajoGltf,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let Imported { scene, look, warnings, .. } = import(gltf)?;
        warnings.iter().for_each(|warning| renderer.log.say(KAJO_LOG_WARNING, &c_string(warning)));
        add(renderer, scene).inspect(|_| renderer.inner.settings.adopt(&look))
    })
}

/// Moves a scene to a moment of one of its animations, which loops. A null name is its first. Its instances, lights,
/// materials and visibility follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_animate_scene(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    name: *const c_char,
    time_s: f32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let ((ids, scene), wanted) = (find!(objects, handle, Scene(ids, scene))?, text(name));
        let clip = scene.animation.clips().position(|clip| name.is_null() || clip.0 == wanted);
        scene.animate(
            clip.ok_or_else(|| invalid(format!("the scene has no animation '{wanted}'")))?,
            time_s,
        )?;
        Ok(inner.world().follow_scene(ids, scene)?)
    })
}

/// Adds a KAJO_STAGE_, with a grey ball and a mirror ball, as a scene around a prop. `corners` is six floats:
/// the lowest and the highest corner of the prop's box.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_stage(
    renderer: *mut KajoRenderer,
    stage: u32,
    corners: *const f32,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let stage = match stage {
            KAJO_STAGE_BLACK_ROOM => CalibrationStage::BlackRoom,
            KAJO_STAGE_SKY => CalibrationStage::Sky,
            other => return Err(invalid(format!("there is no stage {other}"))),
        };
        add(renderer, stage.around(Bounds::around(slice("corners", corners.cast(), 2)?.iter().copied())))
    })
}

/// The instances of [`scene_of`], in its order, each with the handle that holds it.
pub(crate) fn baked_instances(objects: &Objects) -> Vec<(KajoHandle, InstanceId)> {
    let is_whole = |given: &KajoInstance| {
        objects.all.contains_key(&given.material)
            && matches!(objects.all.get(&given.mesh), Some(Object::Mesh(_, mesh)) if is_for_gi(objects, mesh))
    };
    let mut instances = Vec::new();
    for (&handle, object) in &objects.all {
        match object {
            Object::Instance(id, given, ..) if is_whole(given) => instances.push((handle, *id)),
            Object::Scene(ids, _) => instances.extend(ids.instances.iter().map(|&id| (handle, id))),
            _ => {}
        }
    }
    instances
}

/// A host's mesh may have no copy for the GI.
fn is_for_gi(objects: &Objects, copy: &Mesh) -> bool {
    !objects.is_bakeable || !copy.indices.is_empty()
}

/// What each loaded scene gives to a bake.
pub(crate) type Reading = fn(&Scene) -> Cow<'_, Scene>;

pub(crate) fn as_it_is(scene: &Scene) -> Cow<'_, Scene> {
    Cow::Borrowed(scene)
}

pub(crate) fn bakeable_scene(objects: &Objects, reading: Reading) -> Outcome<Scene> {
    objects
        .is_bakeable
        .then(|| scene_of(objects, reading))
        .ok_or_else(|| invalid("the renderer was not made bakeable"))
}

/// All that a bake reads. An instance is made after its mesh and its material, so one walk finds both.
pub(crate) fn scene_of(objects: &Objects, reading: Reading) -> Scene {
    let (mut scene, mut places, mut textures) = (Scene::default(), HashMap::new(), HashMap::new());
    scene.fog = objects.fog;
    for (&handle, object) in &objects.all {
        match object {
            Object::Texture(..)
            | Object::EvDecal(_)
            | Object::ProjectedTexture(_)
            | Object::Shader(_)
            | Object::View(_)
            | Object::Bake(_) => {}
            Object::Mesh(_, mesh) if !is_for_gi(objects, mesh) => {}
            Object::Mesh(_, mesh) => {
                places.insert(handle, scene.meshes.len());
                scene.meshes.push(mesh.clone());
            }
            Object::Material(_, material, host) => {
                let material =
                    host.as_ref().map_or_else(|| (**material).clone(), |host| host.for_bake(material));
                places.insert(handle, scene.materials.len());
                scene.materials.push(material.map_textures(|texture| {
                    *textures.entry(texture.as_ptr()).or_insert_with(|| {
                        scene.textures.push(texture.borrow().clone());
                        scene.textures.len() - 1
                    })
                }));
            }
            Object::Instance(_, given, transform, is_visible) => {
                if let Some((&mesh, &material)) = places.get(&given.mesh).zip(places.get(&given.material)) {
                    let mut instance = Instance::new(mesh, material, *transform);
                    (instance.dynamic, instance.visible) = (given.dynamic != 0 || !is_visible, *is_visible);
                    scene.instances.push(instance);
                }
            }
            Object::Light(_, light) => scene.lights.push(light.clone()),
            Object::Zone(_, zone) => scene.zones.push(zone.clone()),
            Object::FogVolume(_, volume) => scene.fog_volumes.push(*volume),
            Object::Scene(_, part) => scene.append(&reading(part)),
        }
    }
    scene
}
