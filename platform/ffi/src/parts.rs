//! Descriptions of meshes, textures, materials, instances, lights, the sun and the sky.

use std::ffi::c_char;
use std::sync::Arc;

use kajo::glam::{Affine2, Affine3A, Mat4, Vec3, Vec4};
use kajo::scene::{
    AlphaMode, Light, LightShape, Material, Mesh, Sky, SkyImage, Sun, Texture, TextureUse, Vertex, Wrap,
};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, invalid};

/// Names a mesh, texture, material, instance, light or scene in one renderer. Zero names nothing.
pub type KajoHandle = u64;

/// An indexed triangle list. A triangle abc faces along cross(b - a, c - a).
#[repr(C)]
pub struct KajoMesh {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// The length of each vertex array.
    pub vertex_count: u32,
    /// Three for each triangle.
    pub index_count: u32,
    /// Each is under vertex_count.
    pub indices: *const u32,
    /// Bytes from one vertex to the next, in every array. If zero, each array is tightly packed.
    pub vertex_stride: usize,
    /// Three floats a vertex.
    pub positions: *const f32,
    /// Three floats a vertex.
    pub normals: *const f32,
    /// Four floats a vertex, as in glTF. Only normal maps need them, so it may be null.
    pub tangents: *const f32,
    /// Two sets of two floats a vertex. Either may be null.
    pub uvs: [*const f32; 2],
    /// Linear RGBA, four floats a vertex, which multiplies the base colour. It may be null.
    pub colors: *const f32,
}

/// An 8-bit RGBA picture. Kajo makes its mipmaps.
#[repr(C)]
pub struct KajoTexture {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// Tightly packed rows, from the top.
    pub texels: *const u8,
    /// In texels.
    pub width: u32,
    /// In texels.
    pub height: u32,
    /// In U and V: REPEAT, MIRRORED_REPEAT or CLAMP_TO_EDGE.
    pub wrap: [VkSamplerAddressMode; 2],
    /// Whether RGB is sRGB-encoded, as colours are.
    pub srgb: VkBool32,
    /// Magnify without filtering.
    pub nearest: VkBool32,
}

/// The base colour's alpha does nothing.
pub const KAJO_ALPHA_OPAQUE: u32 = 0;
/// The surface is absent where alpha is under the cut-off.
pub const KAJO_ALPHA_MASK: u32 = 1;
/// Alpha is the share of the surface that is present.
pub const KAJO_ALPHA_BLEND: u32 = 2;

/// glTF's metal-roughness material.
#[repr(C)]
pub struct KajoMaterial {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// Base colour, metallic-roughness, normal and emissive, as in glTF. Each may be zero.
    pub textures: [KajoHandle; 4],
    /// For each texture, 0 or 1.
    pub uv_sets: [u32; 4],
    /// For each texture, the three columns of a 2x3 matrix. Default the identity.
    pub uv_transforms: [[f32; 6]; 4],
    /// Linear RGBA, 0 to 1. Default 0.8 grey.
    pub base_color: [f32; 4],
    /// 0 to 1. Default 0.
    pub metallic: f32,
    /// Perceptual, 0 to 1. Default 1.
    pub roughness: f32,
    /// Scales a non-metal's reflectance, 0 to 1. Default 1.
    pub specular: f32,
    /// Multiplies a non-metal's 4% reflectance. Default white.
    pub specular_color: [f32; 3],
    /// The share of diffuse light that leaves on the far side, 0 to 1. Default 0.
    pub translucency: f32,
    /// Default black.
    pub emissive_nits: [f32; 3],
    /// Scales the normal map's X and Y. Default 1.
    pub normal_scale: f32,
    /// A KAJO_ALPHA_ value. Default opaque.
    pub alpha_mode: u32,
    /// Default 0.5.
    pub alpha_cutoff: f32,
    /// Whether back faces are drawn. Default false.
    pub double_sided: VkBool32,
}

/// A mesh placed in the world. It is not drawn once its mesh or material is destroyed.
#[repr(C)]
pub struct KajoInstance {
    /// Its sizeof.
    pub struct_size: usize,
    /// From kajo_create_mesh.
    pub mesh: KajoHandle,
    /// From kajo_create_material.
    pub material: KajoHandle,
    /// Affine. It may scale and mirror. Default the identity.
    pub object_to_world: [f32; 16],
    /// Whether a bake leaves it out, because it moves. Default false.
    pub dynamic: VkBool32,
}

/// A point or spot light.
#[repr(C)]
pub struct KajoLight {
    /// Its sizeof.
    pub struct_size: usize,
    /// In world space.
    pub position: [f32; 3],
    /// Luminous intensity times colour.
    pub candela: [f32; 3],
    /// Where it has faded out. If zero, the default, that is where it would give 0.002 lux.
    pub range_m: f32,
    /// A spot's axis.
    pub direction: [f32; 3],
    /// The half angle within which a spot is at full strength.
    pub inner_rad: f32,
    /// The half angle at which it has faded out, at most pi/2. If zero, the default, it is a point light.
    pub outer_rad: f32,
    /// Default true.
    pub casts_shadows: VkBool32,
}

/// The one directional light. The GI follows it with no new bake.
#[repr(C)]
pub struct KajoSun {
    /// Its sizeof.
    pub struct_size: usize,
    /// Towards the sun.
    pub direction: [f32; 3],
    /// Illuminance times colour, on a surface that faces it.
    pub lux: [f32; 3],
    /// Whether the camera sees it in the sky.
    pub visible_disc: VkBool32,
    /// If true, the last two are those of the real sun under the clear sky.
    pub daylight: VkBool32,
}

/// What a ray that leaves the scene sees, with Y up. The GI follows it with no new bake.
#[repr(C)]
pub struct KajoSky {
    /// Its sizeof.
    pub struct_size: usize,
    /// An equirectangular picture in nits, three floats a texel, with rows from the top. It may be null.
    pub panorama: *const f32,
    /// Its width and height.
    pub panorama_size: [u32; 2],
    /// With no panorama, and if not clear, the luminance in every direction.
    pub uniform_nits: [f32; 3],
    /// With no panorama, whether it is the Earth's cloudless sky, which follows the sun's direction.
    pub clear: VkBool32,
}

growable!(
    KajoMesh up to colors, KajoTexture up to nearest, KajoMaterial up to double_sided, KajoInstance up to dynamic,
    KajoLight up to casts_shadows, KajoSun up to daylight, KajoSky up to clear
);

/// Gives rough, light grey plastic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_material(out: *mut KajoMaterial, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Gives a static instance at the origin, with no mesh or material.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_instance(out: *mut KajoInstance, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Gives a dark point light that casts shadows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_light(out: *mut KajoLight, size: usize) -> KajoResult {
    write_default(out, size)
}

impl Default for KajoMaterial {
    fn default() -> Self {
        let material = Material::<()>::default();
        Self {
            uv_transforms: [Affine2::IDENTITY.to_cols_array(); 4],
            base_color: material.base_color.into(),
            roughness: material.roughness,
            specular: material.specular,
            specular_color: material.specular_color.into(),
            normal_scale: material.normal_scale,
            alpha_cutoff: 0.5,
            // SAFETY: every field may be zero.
            ..unsafe { std::mem::zeroed() }
        }
    }
}

impl Default for KajoInstance {
    fn default() -> Self {
        Self {
            struct_size: 0,
            mesh: 0,
            material: 0,
            object_to_world: Mat4::IDENTITY.to_cols_array(),
            dynamic: 0,
        }
    }
}

impl Default for KajoLight {
    fn default() -> Self {
        // SAFETY: every field may be zero.
        Self { casts_shadows: 1, ..unsafe { std::mem::zeroed() } }
    }
}

pub(crate) unsafe fn read_mesh(given: *const KajoMesh) -> Outcome<Mesh> {
    unsafe fn element<const N: usize>(first: *const f32, stride: usize, index: usize) -> Option<[f32; N]> {
        let stride = if stride == 0 { size_of::<[f32; N]>() } else { stride };
        (!first.is_null()).then(|| first.byte_add(index * stride).cast::<[f32; N]>().read_unaligned())
    }
    let mesh = read(given)?;
    let stride = mesh.vertex_stride;
    let vertex = |index| {
        let position = element(mesh.positions, stride, index).ok_or_else(|| null("positions"))?;
        let normal = element(mesh.normals, stride, index).ok_or_else(|| null("normals"))?;
        let mut vertex = Vertex::new(Vec3::from_array(position), Vec3::from_array(normal), [0.0; 2]);
        vertex.tangent = element(mesh.tangents, stride, index).unwrap_or_default();
        vertex.uv = mesh.uvs.map(|set| element(set, stride, index).unwrap_or_default());
        let color = element(mesh.colors, stride, index).unwrap_or([1.0; 4]);
        vertex.color = color.map(|channel| (channel * 65535.0).round() as u16);
        Ok(vertex)
    };
    let vertices = (0..mesh.vertex_count as usize).map(vertex).collect::<Outcome<_>>()?;
    Ok(Mesh::new(
        text(mesh.name),
        vertices,
        slice("indices", mesh.indices, mesh.index_count as usize)?.into(),
    ))
}

pub(crate) unsafe fn read_texture(given: *const KajoTexture) -> Outcome<Texture> {
    let given = read(given)?;
    let texels =
        slice("texels", given.texels.cast(), (given.width as usize).saturating_mul(given.height as usize))?;
    let mut texture =
        Texture::new(text(given.name), [given.width, given.height], texels.into(), given.srgb != 0);
    for (wrap, mode) in texture.wrap.iter_mut().zip(given.wrap) {
        *wrap = match mode {
            VkSamplerAddressMode::REPEAT => Wrap::Repeat,
            VkSamplerAddressMode::MIRRORED_REPEAT => Wrap::Mirror,
            VkSamplerAddressMode::CLAMP_TO_EDGE => Wrap::Clamp,
            other => return Err(invalid(format!("a texture cannot wrap as {other:?}"))),
        };
    }
    texture.nearest = given.nearest != 0;
    Ok(texture)
}

pub(crate) unsafe fn read_material(given: *const KajoMaterial) -> Outcome<Material<KajoHandle>> {
    let (given, mut material) = (read_over(given, KajoMaterial::default())?, Material::default());
    material.name = text(given.name);
    material.base_color = given.base_color.into();
    (material.metallic, material.roughness) = (given.metallic, given.roughness);
    (material.specular, material.specular_color) = (given.specular, given.specular_color.into());
    (material.translucency, material.emissive_nits) = (given.translucency, given.emissive_nits.into());
    (material.normal_scale, material.double_sided) = (given.normal_scale, given.double_sided != 0);
    material.alpha_mode = match given.alpha_mode {
        KAJO_ALPHA_OPAQUE => AlphaMode::Opaque,
        KAJO_ALPHA_MASK => AlphaMode::Mask(given.alpha_cutoff),
        KAJO_ALPHA_BLEND => AlphaMode::Blend,
        other => return Err(invalid(format!("there is no alpha mode {other}"))),
    };
    [
        material.base_color_texture,
        material.metallic_roughness_texture,
        material.normal_texture,
        material.emissive_texture,
    ] = std::array::from_fn(|slot| {
        let mut used = TextureUse::new(given.textures[slot]);
        (used.uv_set, used.uv_transform) =
            (given.uv_sets[slot], Affine2::from_cols_array(&given.uv_transforms[slot]));
        (used.texture != 0).then_some(used)
    });
    Ok(material)
}

pub(crate) unsafe fn read_transform(given: *const f32) -> Outcome<Affine3A> {
    let matrix = Mat4::from_cols_slice(slice("object_to_world", given, 16)?);
    match matrix.row(3).abs_diff_eq(Vec4::W, 1e-4) {
        true => Ok(Affine3A::from_mat4(matrix)),
        false => Err(invalid("object_to_world is not a finite affine transform in column-major order")),
    }
}

pub(crate) unsafe fn read_light(given: *const KajoLight) -> Outcome<Light> {
    let given = read_over(given, KajoLight::default())?;
    let (KajoLight { inner_rad, outer_rad, .. }, mut light) =
        (&given, Light::point(given.position.into(), given.candela.into()));
    light.range_m = (given.range_m != 0.0).then_some(given.range_m);
    light.casts_shadows = given.casts_shadows != 0;
    if *outer_rad != 0.0 {
        light.shape = LightShape::Spot {
            direction: given.direction.into(),
            inner_rad: *inner_rad,
            outer_rad: *outer_rad,
        };
    }
    Ok(light)
}

pub(crate) unsafe fn read_sun(given: *const KajoSun) -> Outcome<Sun> {
    let given = read(given)?;
    let mut sun = Sun::new(given.direction.into(), given.lux.into());
    sun.visible_disc = given.visible_disc != 0;
    sun.validate()?;
    Ok(if given.daylight != 0 { Sun::daylight(sun.direction) } else { sun })
}

pub(crate) unsafe fn read_sky(given: *const KajoSky) -> Outcome<Sky> {
    let KajoSky { panorama, panorama_size: [width, height], uniform_nits, clear, .. } = read(given)?;
    if panorama.is_null() {
        return Ok(if clear != 0 { Sky::Clear } else { Sky::Uniform(uniform_nits.into()) });
    }
    let texels =
        slice("panorama", panorama.cast::<Vec3>(), (width as usize).saturating_mul(height as usize))?;
    Ok(Sky::Image(Arc::new(SkyImage::new([width, height], texels.into())?)))
}
