//! The host's own materials.

use kajo::HostMaterial;
use kajo::gpu::HostShader;
use kajo::scene::within;

use crate::abi::*;
use crate::error::{KajoResult, Outcome};
use crate::parts::KajoHandle;
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, Objects, create, find, stale};

/// The functions of a host's material, compiled against kajo/material.hlsli for Vulkan 1.1. Each must be valid SPIR-V.
#[repr(C)]
pub struct KajoShader {
    /// Its sizeof.
    pub struct_size: usize,
    /// Of a KAJO_VERTEX_SHADER. It may be null.
    pub vertex: *const u32,
    /// The length of vertex, in words.
    pub vertex_word_count: usize,
    /// Of a KAJO_SURFACE_SHADER. It may be null.
    pub surface: *const u32,
    /// The length of surface, in words.
    pub surface_word_count: usize,
}

/// A host's functions, which change a material's surface and move its vertices in every pass that draws it.
#[repr(C)]
pub struct KajoHostMaterial {
    /// Its sizeof.
    pub struct_size: usize,
    /// From kajo_create_shader.
    pub shader: KajoHandle,
    /// For KAJO_SAMPLE, up to the first zero. They take the slots of the material's last textures, which must be unused.
    pub textures: [KajoHandle; 8],
    /// KajoDraw's.
    pub parameters: [[f32; 4]; 4],
    /// The farthest that a vertex is moved, in its mesh's space. Culling allows for that.
    pub reach: f32,
    /// Whether its vertices or its alpha follow the time, so that its shadows are redrawn as that passes.
    pub is_animated: VkBool32,
    /// Its average albedo, 0 to 1, which the GI takes in place of the material's base colour and its texture.
    pub gi_albedo: [f32; 3],
    /// Its average emission, likewise.
    pub gi_emissive_nits: [f32; 3],
}

growable!(KajoShader up to surface_word_count, KajoHostMaterial up to gi_emissive_nits);

unsafe fn read_host_material(given: *const KajoHostMaterial, objects: &mut Objects) -> Outcome<HostMaterial> {
    let given = read(given)?;
    let mut host =
        HostMaterial::new(find!(objects, given.shader, Shader(shader))?.0.clone(), given.gi_albedo.into());
    for handle in given.textures.into_iter().take_while(|&handle| handle != 0) {
        host.textures.push(*find!(objects, handle, Texture(id))?.0);
    }
    (host.parameters, host.gi_emissive_nits) =
        (given.parameters.map(Into::into), given.gi_emissive_nits.into());
    (host.reach, host.is_animated) = (given.reach, given.is_animated != 0);
    Ok(host)
}

/// Takes in a material's functions, and checks what they declare. Materials keep it, even if it is destroyed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_shader(
    renderer: *mut KajoRenderer,
    shader: *const KajoShader,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let given = read(shader)?;
        within("a shader's word count", given.vertex_word_count.max(given.surface_word_count), 0..=1 << 24)?;
        let stages = [
            slice("vertex", given.vertex, given.vertex_word_count)?,
            slice("surface", given.surface, given.surface_word_count)?,
        ];
        let [vertex, surface] = stages.map(|words| (!words.is_empty()).then_some(words));
        Ok(Object::Shader(HostShader::new(renderer.inner.executor().device(), vertex, surface)?))
    })
}

/// Puts a host's functions on a material, or with null, takes them off. They stay when the material is updated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_host_material(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    host: *const KajoHostMaterial,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let host = (!host.is_null()).then(|| read_host_material(host, objects)).transpose()?;
        let (id, _, kept) = find!(objects, handle, Material(id, copy, kept))?;
        inner.world().set_host_material(*id, host.as_ref())?;
        *kept = host.map(Box::new);
        Ok(())
    })
}

/// Sets the four floats of KajoDraw's instance_values, for an instance or for each instance of a scene.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_instance_values(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    values: *const f32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let values = kajo::glam::Vec4::from_slice(slice("values", values, 4)?);
        Ok(objects
            .instances(handle)?
            .iter()
            .try_for_each(|&id| inner.world().set_instance_values(id, values))?)
    })
}

/// Sets KajoDraw's time_s. The change since the last frame gives moved vertices their motion.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_time(renderer: *mut KajoRenderer, time_s: f32) -> KajoResult {
    with(renderer, |renderer| Ok(renderer.inner.world().set_time(time_s)?))
}
