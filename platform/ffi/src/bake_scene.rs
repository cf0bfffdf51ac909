//! Filling a bake job's scene.

use kajo::baked::GiMethod;
use kajo::scene::{Instance, Scene};

use crate::abi::*;
use crate::bake::reading_for;
use crate::bake_job::{KajoBakeJob, with_job};
use crate::error::{Failure, KajoResult, Outcome, c_string};
use crate::gi_layout::{KajoGiLayout, add_layout};
use crate::lights::{KajoLight, read_light};
use crate::parts::*;
use crate::renderer::{KAJO_LOG_WARNING, KajoRenderer, with};
use crate::scenes::{KajoGltf, bakeable_scene, import};
use crate::world::Objects;

/// A job's handle has this in its upper half, and an index into the scene in its lower.
/// cbindgen:ignore
#[derive(Clone, Copy, Debug)]
enum Kind {
    Texture = 1,
    Material,
    Mesh,
}

impl Kind {
    unsafe fn push<T>(self, all: &mut Vec<T>, new: T, out: *mut KajoHandle) -> Outcome {
        *out.as_mut().ok_or_else(|| null("the place for the handle"))? =
            (self as u64) << 32 | all.len() as u64;
        all.push(new);
        Ok(())
    }

    fn index<T>(self, all: &[T], handle: KajoHandle) -> Outcome<usize> {
        let index = usize::try_from(handle ^ (self as u64) << 32).ok().filter(|&index| index < all.len());
        index.ok_or_else(|| {
            Failure(
                KajoResult::KajoErrorStaleHandle,
                format!("handle {handle:#x} names no {self:?} in this job"),
            )
        })
    }
}

/// Empties the job's scene, so that an edited one can be added. Its handles go, and its bake stays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_clear_bake_job(job: *mut KajoBakeJob) -> KajoResult {
    with_job(job, |contents| {
        contents.scene = Scene::default();
        Ok(())
    })
}

/// Adds a glTF scene as it is at the start of its animation. The first to have a sun or fog brings it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_gltf(job: *mut KajoBakeJob, gltf: *const KajoGltf) -> KajoResult {
    with_job(job, |contents| {
        let imported = import(gltf)?;
        imported.warnings.iter().for_each(|warning| contents.log.say(KAJO_LOG_WARNING, &c_string(warning)));
        join(&mut contents.scene, &imported.scene.at_clip_start());
        Ok(())
    })
}

/// Adds a copy of a bakeable renderer's world, as kajo_bake would take it for a tree. The renderer can go on drawing
/// while the job runs. `layout` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_world(
    job: *mut KajoBakeJob,
    renderer: *mut KajoRenderer,
    layout: *const KajoGiLayout,
) -> KajoResult {
    let mut world = Scene::default();
    let copied = with(renderer, |KajoRenderer { objects, .. }| {
        world = bakeable_scene(objects, reading_for(GiMethod::Tree))?;
        add_layout(&mut world, objects, layout)
    });
    if copied != KajoResult::KajoSuccess {
        return copied;
    }
    with_job(job, |contents| {
        join(&mut contents.scene, &world);
        Ok(())
    })
}

/// Adds a texture, for the job's materials.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_texture(
    job: *mut KajoBakeJob,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    with_job(job, |contents| {
        let texture = read_texture(texture)?;
        texture.validate()?;
        Kind::Texture.push(&mut contents.scene.textures, texture, out)
    })
}

/// Adds a material, for the job's instances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_material(
    job: *mut KajoBakeJob,
    material: *const KajoMaterial,
    out: *mut KajoHandle,
) -> KajoResult {
    with_job(job, |contents| {
        let (material, scene) = (read_material(material)?, &mut contents.scene);
        material.validate()?;
        material
            .textures()
            .flatten()
            .try_for_each(|used| Kind::Texture.index(&scene.textures, used.texture).map(drop))?;
        Kind::Material.push(
            &mut scene.materials,
            material.map_textures(|&handle| handle as u32 as usize),
            out,
        )
    })
}

/// Adds a mesh, for the job's instances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_mesh(
    job: *mut KajoBakeJob,
    mesh: *const KajoMesh,
    out: *mut KajoHandle,
) -> KajoResult {
    with_job(job, |contents| {
        let mesh = read_mesh(mesh)?;
        mesh.validate()?;
        Kind::Mesh.push(&mut contents.scene.meshes, mesh, out)
    })
}

/// Places one of the job's meshes, with one of its materials.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_instance(
    job: *mut KajoBakeJob,
    instance: *const KajoInstance,
) -> KajoResult {
    with_job(job, |contents| {
        let (given, scene) = (read_over(instance, KajoInstance::default())?, &mut contents.scene);
        let mut instance = Instance::new(
            Kind::Mesh.index(&scene.meshes, given.mesh)?,
            Kind::Material.index(&scene.materials, given.material)?,
            contents.space.at_home(&read_transform(given.object_to_world.as_ptr())?),
        );
        instance.dynamic = given.dynamic != 0;
        scene.instances.push(instance);
        Ok(())
    })
}

/// Adds a light that throws no texture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_bake_light(job: *mut KajoBakeJob, light: *const KajoLight) -> KajoResult {
    with_job(job, |contents| {
        let light = read_light(light, &Objects::new(false))?;
        light.validate()?;
        contents.scene.lights.push(contents.space.at_home(&light));
        Ok(())
    })
}

fn join(scene: &mut Scene, part: &Scene) {
    scene.append(part);
    (scene.sun, scene.fog) = (scene.sun.or(part.sun), scene.fog.or(part.fog));
}
