//! Creating, updating and destroying what is drawn.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;

use kajo::bake::VolumeRays;
use kajo::glam::Affine3A;
use kajo::scene::{Fog, FogVolume, Light, Material, Mesh, ProjectedTexture, Scene, Texture, Zone};
use kajo::{EvDecalId, FogVolumeId, InstanceId, LightId, MaterialId, MeshId, SceneIds, TextureId, ZoneId};

use crate::abi::*;
use crate::error::{Failure, KajoResult, Outcome};
use crate::parts::*;
use crate::renderer::{KajoRenderer, with};

/// cbindgen:ignore
pub(crate) type SharedTexture = Rc<RefCell<Texture>>;

/// What a handle names, with the CPU copy that a bake reads. The large copies are empty unless bakeable.
pub(crate) enum Object {
    Mesh(MeshId, Mesh),
    /// A material keeps its textures, even destroyed ones.
    Texture(TextureId, SharedTexture),
    Material(MaterialId, Box<Material<SharedTexture>>, Option<Box<kajo::HostMaterial>>),
    Shader(kajo::gpu::HostShader),
    /// With its transform as it now is, and whether it is visible.
    Instance(InstanceId, KajoInstance, Affine3A, bool),
    Light(LightId, Light),
    ProjectedTexture(std::sync::Arc<ProjectedTexture>),
    Zone(ZoneId, Zone),
    EvDecal(EvDecalId),
    FogVolume(FogVolumeId, FogVolume),
    Scene(SceneIds, Box<Scene>),
    View(kajo::ViewId),
    Bake(kajo::BakeId),
}

pub(crate) struct Objects {
    /// In the order in which they were made.
    pub(crate) all: BTreeMap<KajoHandle, Object>,
    pub(crate) is_bakeable: bool,
    /// Of the bake that lights the world.
    pub(crate) is_bake_live: bool,
    pub(crate) fog: Option<Fog>,
    pub(crate) volume_rays: VolumeRays,
    last: KajoHandle,
}

/// The fields of the object that a handle names, if it is of this kind.
macro_rules! find {
    ($objects:expr, $handle:expr, $kind:ident($($field:ident),*)) => {
        match $objects.all.get_mut(&$handle) {
            Some(Object::$kind($($field,)* ..)) => Ok(($($field,)*)),
            _ => Err(stale($handle, &stringify!($kind).to_lowercase())),
        }
    };
}
pub(crate) use find;

pub(crate) fn stale(handle: KajoHandle, kind: &str) -> Failure {
    Failure(KajoResult::KajoErrorStaleHandle, format!("handle {handle:#x} names no {kind} in this renderer"))
}

impl Objects {
    /// Handles start at random and are never reused, so that another renderer's are stale too.
    pub(crate) fn new(is_bakeable: bool) -> Self {
        Self {
            all: BTreeMap::new(),
            is_bakeable,
            is_bake_live: false,
            fog: None,
            volume_rays: VolumeRays::default(),
            last: RandomState::new().hash_one(()) >> 1,
        }
    }

    /// The one that a handle names, or all of a scene's.
    pub(crate) fn instances(&self, handle: KajoHandle) -> Outcome<&[InstanceId]> {
        match self.all.get(&handle) {
            Some(Object::Instance(id, ..)) => Ok(std::slice::from_ref(id)),
            Some(Object::Scene(ids, _)) => Ok(&ids.instances),
            _ => Err(stale(handle, "instance or scene")),
        }
    }

    pub(crate) fn copy<T: Default>(&self, large: T) -> T {
        if self.is_bakeable { large } else { T::default() }
    }

    unsafe fn material(
        &mut self,
        given: *const KajoMaterial,
    ) -> Outcome<(Material<TextureId>, Box<Material<SharedTexture>>)> {
        let (material, mut textures) = (read_material(given)?, BTreeMap::new());
        for used in material.textures().flatten() {
            let (id, copy) = find!(self, used.texture, Texture(id, copy))?;
            textures.insert(used.texture, (*id, copy.clone()));
        }
        let copy = material.map_textures(|handle| textures[handle].1.clone());
        Ok((material.map_textures(|handle| textures[handle].0), Box::new(copy)))
    }
}

pub(crate) unsafe fn create(
    renderer: *mut KajoRenderer,
    out: *mut KajoHandle,
    make: impl FnOnce(&mut KajoRenderer) -> Outcome<Object>,
) -> KajoResult {
    with(renderer, |renderer| {
        let out = out.as_mut().ok_or_else(|| null("the place for the handle"))?;
        let (object, objects) = (make(renderer)?, &mut renderer.objects);
        objects.last += 1;
        objects.all.insert(objects.last, object);
        *out = objects.last;
        Ok(())
    })
}

/// Copies a mesh to the device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_mesh(
    renderer: *mut KajoRenderer,
    mesh: *const KajoMesh,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let mesh = read_mesh(mesh)?;
        Ok(Object::Mesh(renderer.inner.world().add_mesh(&mesh)?, renderer.objects.copy(mesh)))
    })
}

/// Replaces a mesh, for all its instances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_mesh(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    mesh: *const KajoMesh,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (mesh, (&mut id,)) = (read_mesh(mesh)?, find!(objects, handle, Mesh(id))?);
        inner.world().set_mesh(id, &mesh)?;
        objects.all.insert(handle, Object::Mesh(id, objects.copy(mesh)));
        Ok(())
    })
}

unsafe fn create_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
    add: fn(&mut kajo::World, &Texture) -> Result<TextureId, kajo::Error>,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let texture = read_texture(texture)?;
        let id = add(renderer.inner.world(), &texture)?;
        Ok(Object::Texture(id, Rc::new(renderer.objects.copy(texture).into())))
    })
}

/// Copies a texture to the device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create_texture(renderer, texture, out, kajo::World::add_texture)
}

/// `kajo_create_texture` for the base colour of a masked or blended material. Its mipmaps weight colours by alpha, so
/// that what is cut out does not tint the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_coverage_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create_texture(renderer, texture, out, kajo::World::add_coverage_texture)
}

/// `kajo_create_texture` for a normal map. Its texels are made unit vectors, as a short one reads as a rough surface.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_normal_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create_texture(renderer, texture, out, kajo::World::add_normal_texture)
}

/// `kajo_create_texture` for a metallic-roughness map that has metal in it. Its mipmaps weight roughness by reflectance,
/// so that fine metal parts keep their gloss from afar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_metallic_roughness_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create_texture(renderer, texture, out, kajo::World::add_metallic_roughness_texture)
}

/// Replaces a texture, for all the materials that use it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_texture(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    texture: *const KajoTexture,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (texture, (id, copy)) = (read_texture(texture)?, find!(objects, handle, Texture(id, copy))?);
        inner.world().set_texture(*id, &texture)?;
        copy.clone().replace(objects.copy(texture));
        Ok(())
    })
}

/// Adds a material. It keeps its textures, even if they are destroyed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_material(
    renderer: *mut KajoRenderer,
    material: *const KajoMaterial,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let (material, copy) = renderer.objects.material(material)?;
        Ok(Object::Material(renderer.inner.world().add_material(&material)?, copy, None))
    })
}

/// Replaces a material, for all its instances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_material(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    material: *const KajoMaterial,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let ((material, new), (id, copy)) =
            (objects.material(material)?, find!(objects, handle, Material(id, copy))?);
        inner.world().set_material(*id, &material)?;
        *copy = new;
        Ok(())
    })
}

/// Places a mesh in the world.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_instance(
    renderer: *mut KajoRenderer,
    instance: *const KajoInstance,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |KajoRenderer { inner, objects, .. }| {
        let given = read_over(instance, KajoInstance::default())?;
        let transform = read_transform(given.object_to_world.as_ptr())?;
        let (&mut mesh,) = find!(objects, given.mesh, Mesh(id))?;
        let (&mut material,) = find!(objects, given.material, Material(id))?;
        let id = inner.world().add_instance(mesh, material, transform)?;
        Ok(Object::Instance(id, given, inner.world().at_home(&transform), true))
    })
}

/// Gives an instance a new matrix of 16 floats. The change since the last frame becomes its motion.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_move_instance(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    object_to_world: *const f32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (new, (id, _, transform)) =
            (read_transform(object_to_world)?, find!(objects, handle, Instance(id, given, transform))?);
        inner.world().set_transform(*id, new)?;
        *transform = inner.world().at_home(&new);
        Ok(())
    })
}

/// Destroys what a handle of any kind names. That is safe at any time: frames in flight keep what they use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_destroy(renderer: *mut KajoRenderer, handle: KajoHandle) -> KajoResult {
    with(renderer, |renderer| {
        let world = renderer.inner.world();
        match renderer.objects.all.remove(&handle).ok_or_else(|| stale(handle, "object"))? {
            Object::Mesh(id, _) => world.remove_mesh(id)?,
            Object::Texture(id, _) => world.remove_texture(id)?,
            Object::Material(id, ..) => world.remove_material(id)?,
            Object::Instance(id, ..) => world.remove_instance(id)?,
            Object::Light(id, _) => world.remove_light(id)?,
            Object::ProjectedTexture(_) | Object::Shader(_) => {}
            Object::Zone(id, _) => world.remove_zone(id)?,
            Object::EvDecal(id) => world.remove_ev_decal(id)?,
            Object::FogVolume(id, _) => world.remove_fog_volume(id)?,
            Object::Scene(ids, _) => world.remove_scene(&ids),
            Object::Bake(id) => renderer.inner.remove_bake(id)?,
            Object::View(id) => renderer.inner.remove_view(id)?,
        }
        Ok(())
    })
}

/// Skins and morphs an instance's mesh. The change since the last frame becomes its motion. A bake takes no pose
/// into account, so the instance should be dynamic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_pose_instance(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    pose: *const KajoPose,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (pose, (&mut id,)) = (read_pose(pose)?, find!(objects, handle, Instance(id))?);
        Ok(inner.world().set_pose(id, &pose)?)
    })
}
