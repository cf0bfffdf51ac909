//! Descriptions of meshes, poses, textures, materials and instances.

use std::ffi::c_char;

use kajo::glam::{Affine2, Affine3A, Mat4, Vec3, Vec4};
use kajo::scene::{
    AlphaMode, Material, Mesh, MorphOffset, Pose, ShadingModel, SkinWeights, Texture, TextureUse, Vertex,
    Wrap, within,
};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, invalid};

/// Names anything that a kajo_create_ or kajo_load_ function made, in one renderer. Zero names nothing.
pub type KajoHandle = u64;

/// An indexed triangle list. A triangle abc faces along cross(b - a, c - a).
#[repr(C)]
pub struct KajoMesh {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// The length of each vertex array. At most 2^26.
    pub vertex_count: u32,
    /// Three for each triangle. At most 2^28.
    pub index_count: u32,
    /// Each is under vertex_count.
    pub indices: *const u32,
    /// Bytes from one vertex to the next, in every array, up to 65,536. If zero, each array is tightly packed.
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
    /// Four indices a vertex, into a pose's joints. It may be null, for no skin.
    pub joints: *const u16,
    /// Four floats a vertex, which sum to 1. A skin needs them.
    pub joint_weights: *const f32,
    /// The number of morph targets. At most 65,536, and 2^26 over vertex_count.
    pub morph_target_count: u32,
    /// Three floats for each vertex of each target in turn, always tightly packed. It may be null.
    pub morph_positions: *const f32,
    /// Likewise.
    pub morph_normals: *const f32,
    /// Likewise.
    pub morph_tangents: *const f32,
}

/// How an instance deforms its mesh: morph targets first, then skinning.
#[repr(C)]
pub struct KajoPose {
    /// Its sizeof.
    pub struct_size: usize,
    /// A matrix of 16 floats for each joint, from the mesh's space to the instance's.
    pub joints: *const f32,
    /// One for each morph target. Those left out are 0.
    pub morph_weights: *const f32,
    /// If zero, the skin is not applied.
    pub joint_count: u32,
    /// At most the mesh's targets.
    pub morph_weight_count: u32,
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
    /// In texels, up to 16,384.
    pub width: u32,
    /// Likewise.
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

/// The standard layers, which also serve cloth.
pub const KAJO_MODEL_STANDARD: u32 = 0;
/// Diffuse light spreads under the surface, and shines through thin parts.
pub const KAJO_MODEL_SKIN: u32 = 1;
/// Two anisotropic lobes, for strands that run along V. The mesh needs tangents.
pub const KAJO_MODEL_HAIR: u32 = 2;
/// The base colour's texture lies under a cornea.
pub const KAJO_MODEL_EYE: u32 = 3;

/// glTF's metal-roughness material.
#[repr(C)]
pub struct KajoMaterial {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// Base colour, metallic-roughness, normal, emissive, coat, coat roughness and coat normal, as in glTF.
    /// Each may be zero.
    pub textures: [KajoHandle; 7],
    /// For each texture, 0 or 1.
    pub uv_sets: [u32; 7],
    /// For each texture, the three columns of a 2x3 matrix. Default the identity.
    pub uv_transforms: [[f32; 6]; 7],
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
    /// How much of it a clear coat covers, as varnish or rain does, 0 to 1. Default 0.
    pub coat: f32,
    /// 0 to 1. Default 0.
    pub coat_roughness: f32,
    /// Default black. For an exposure value, it is 0.125 times 2 to that power.
    pub emissive_nits: [f32; 3],
    /// Scales the normal map's X and Y. Default 1.
    pub normal_scale: f32,
    /// A KAJO_ALPHA_ value. Default opaque.
    pub alpha_mode: u32,
    /// Default 0.5.
    pub alpha_cutoff: f32,
    /// Whether back faces are drawn. Default false.
    pub double_sided: VkBool32,
    /// Whether it shows its base colour whatever the light and the exposure. Default false.
    pub unlit: VkBool32,
    /// If false, the camera sees it, but it casts no shadow and bounces no light. Default true.
    pub blocks_light: VkBool32,
    /// Its RGB multiplies specular_color, and its alpha specular. It may be zero.
    pub specular_texture: KajoHandle,
    /// 0 or 1.
    pub specular_uv_set: u32,
    /// As those of uv_transforms.
    pub specular_uv_transform: [f32; 6],
    /// Scales the coat's normal map's X and Y. Default 1.
    pub coat_normal_scale: f32,
    /// Whether the metallic-roughness texture's alpha multiplies translucency. Default false.
    pub has_translucency_map: VkBool32,
    /// Transmission in red with thickness in green, sheen's colour with its roughness in alpha, anisotropy as in glTF,
    /// iridescence in red with its thickness in green, and translucency's colour. Each may be zero, and one of the last
    /// two must be.
    pub more_textures: [KajoHandle; 5],
    /// For each of those, 0 or 1.
    pub more_uv_sets: [u32; 5],
    /// As those of uv_transforms.
    pub more_uv_transforms: [[f32; 6]; 5],
    /// The colour of the light that translucency sends through. If negative, the default, it is the base colour.
    pub translucency_color: [f32; 3],
    /// The share of a non-metal's unreflected light that goes through it as through glass, 0 to 1. Default 0.
    pub transmission: f32,
    /// Bends what is transmitted, 1 to 10. Default 1.5.
    pub ior: f32,
    /// If not zero, the default, the mesh bounds a volume about this thick in its own space.
    pub thickness: f32,
    /// That volume's absorption coefficient. Default 0.
    pub absorption_per_m: [f32; 3],
    /// The colour of cloth's soft highlight, 0 to 1. Default black.
    pub sheen_color: [f32; 3],
    /// 0 to 1. Default 0.
    pub sheen_roughness: f32,
    /// How much rougher it is along its tangent, 0 to 1. Default 0.
    pub anisotropy: f32,
    /// Turns that direction from the tangent towards the bitangent. Default 0.
    pub anisotropy_rotation_rad: f32,
    /// How much of it a thin film covers, 0 to 1. Default 0.
    pub iridescence: f32,
    /// That film's index of refraction. Default 1.3.
    pub iridescence_ior: f32,
    /// Its thickness where its texture is 0, and where that is 1 or missing. Default 100 and 400.
    pub iridescence_thickness_nm: [f32; 2],
    /// A KAJO_MODEL_ value. Default standard. The defaults of the fields below are those of a human.
    pub model: u32,
    /// The shape parameter of skin's diffusion profile, for each channel.
    pub scatter_m: [f32; 3],
    /// How far hair's white highlight is tilted along the strand.
    pub hair_shift_rad: f32,
    /// The share of hair's diffuse light that goes into its coloured highlight.
    pub hair_secondary: f32,
    /// In the coordinates of an eye's base colour texture, as is the next.
    pub iris_center: [f32; 2],
    /// 0.001 to 1.
    pub iris_radius: f32,
    /// How far its centre is under the surface.
    pub iris_depth_m: f32,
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
    /// Whether a bake leaves it out, because it moves or may go. Live GI then follows it. Default false.
    pub dynamic: VkBool32,
}

growable!(KajoMesh up to morph_tangents, KajoPose up to morph_weight_count, KajoTexture up to nearest, KajoMaterial up to blocks_light, KajoInstance up to dynamic);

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

impl Default for KajoMaterial {
    fn default() -> Self {
        let material = Material::<()>::default();
        let (
            ShadingModel::Skin { scatter_m },
            ShadingModel::Hair { shift_rad: hair_shift_rad, secondary: hair_secondary },
            ShadingModel::Eye { iris_center, iris_radius, iris_depth_m },
        ) = (ShadingModel::SKIN, ShadingModel::HAIR, ShadingModel::EYE)
        else {
            unreachable!("each constant is of its own model")
        };
        Self {
            more_uv_transforms: [Affine2::IDENTITY.to_cols_array(); 5],
            translucency_color: [-1.0; 3],
            ior: material.ior,
            iridescence_ior: material.iridescence_ior,
            iridescence_thickness_nm: material.iridescence_thickness_nm,
            scatter_m: scatter_m.into(),
            hair_shift_rad,
            hair_secondary,
            iris_center: iris_center.into(),
            iris_radius,
            iris_depth_m,
            uv_transforms: [Affine2::IDENTITY.to_cols_array(); 7],
            base_color: material.base_color.into(),
            roughness: material.roughness,
            specular: material.specular,
            specular_color: material.specular_color.into(),
            normal_scale: material.normal_scale,
            coat_normal_scale: material.coat_normal_scale,
            specular_uv_transform: Affine2::IDENTITY.to_cols_array(),
            alpha_cutoff: 0.5,
            blocks_light: 1,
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

pub(crate) unsafe fn read_mesh(given: *const KajoMesh) -> Outcome<Mesh> {
    unsafe fn element<T, const N: usize>(first: *const T, stride: usize, index: usize) -> Option<[T; N]> {
        let stride = if stride == 0 { size_of::<[T; N]>() } else { stride };
        (!first.is_null()).then(|| first.byte_add(index * stride).cast::<[T; N]>().read_unaligned())
    }
    let mesh = read(given)?;
    let stride = mesh.vertex_stride;
    within("a mesh's vertex_count", mesh.vertex_count, 0..=1 << 26)?;
    within("a mesh's index_count", mesh.index_count, 0..=1 << 28)?;
    within("a mesh's vertex_stride", stride, 0..=1 << 16)?;
    within(
        "a mesh's morph_target_count",
        mesh.morph_target_count,
        0..=(1 << 26) / mesh.vertex_count.max(1 << 10),
    )?;
    let vertex = |index| {
        let position = element(mesh.positions, stride, index).ok_or_else(|| null("positions"))?;
        let normal = element(mesh.normals, stride, index).ok_or_else(|| null("normals"))?;
        let mut vertex = Vertex::new(Vec3::from_array(position), Vec3::from_array(normal), [0.0; 2]);
        vertex.tangent = element(mesh.tangents, stride, index).unwrap_or_default();
        vertex.uv = mesh.uvs.map(|set| element(set, stride, index).unwrap_or_default());
        let color = element(mesh.colors, stride, index).unwrap_or([1.0; 4]);
        if !vertex
            .uv
            .as_flattened()
            .iter()
            .chain(&vertex.tangent)
            .chain(&color)
            .all(|number| number.is_finite())
        {
            return Err(invalid(format!("vertex {index} has a tangent, uv or colour that is not finite")));
        }
        vertex.color = color.map(|channel| (channel * 65535.0).round() as u16);
        Ok(vertex)
    };
    let count = mesh.vertex_count as usize;
    let indices = slice("indices", mesh.indices, mesh.index_count as usize)?.into();
    let mut result = Mesh::new(text(mesh.name), (0..count).map(vertex).collect::<Outcome<_>>()?, indices);
    let skin = |index| {
        let joints = element(mesh.joints, stride, index)?;
        Some(
            element(mesh.joint_weights, stride, index)
                .map(|weights| SkinWeights { joints, weights })
                .ok_or_else(|| null("joint_weights")),
        )
    };
    result.skin = (0..count).map_while(skin).collect::<Outcome<_>>()?;
    let offset = |index: usize| {
        let parts = [mesh.morph_positions, mesh.morph_normals, mesh.morph_tangents];
        let [position, normal, tangent] =
            parts.map(|part| element(part, 0, index).map_or(Vec3::ZERO, Vec3::from_array));
        MorphOffset { position, normal, tangent }
    };
    let target = |target: usize| (target * count..(target + 1) * count).map(offset).collect();
    result.morph_targets = (0..mesh.morph_target_count as usize).map(target).collect();
    Ok(result)
}

pub(crate) unsafe fn read_pose(given: *const KajoPose) -> Outcome<Pose> {
    let given = read(given)?;
    let joints = list("joints", given.joints.cast::<[f32; 16]>(), given.joint_count as usize)?;
    let weights = list("morph_weights", given.morph_weights, given.morph_weight_count as usize)?;
    Ok(Pose::new(
        joints.iter().map(|joint| read_transform(joint.as_ptr())).collect::<Outcome<_>>()?,
        weights.into(),
    ))
}

pub(crate) unsafe fn read_texture(given: *const KajoTexture) -> Outcome<Texture> {
    let given = read(given)?;
    let texels = picture("texels", given.texels.cast(), [given.width, given.height])?;
    let mut texture =
        Texture::new(text(given.name), [given.width, given.height], texels.into(), given.srgb != 0);
    (texture.wrap, texture.nearest) = (read_wrap(given.wrap)?, given.nearest != 0);
    Ok(texture)
}

pub(crate) fn read_wrap(modes: [VkSamplerAddressMode; 2]) -> Outcome<[Wrap; 2]> {
    let [u, v] = modes.map(|mode| match mode {
        VkSamplerAddressMode::REPEAT => Ok(Wrap::Repeat),
        VkSamplerAddressMode::MIRRORED_REPEAT => Ok(Wrap::Mirror),
        VkSamplerAddressMode::CLAMP_TO_EDGE => Ok(Wrap::Clamp),
        other => Err(invalid(format!("a texture cannot wrap as {other:?}"))),
    });
    Ok([u?, v?])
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
    (material.unlit, material.blocks_light) = (given.unlit != 0, given.blocks_light != 0);
    (material.coat, material.coat_roughness) = (given.coat, given.coat_roughness);
    (material.coat_normal_scale, material.has_translucency_map) =
        (given.coat_normal_scale, given.has_translucency_map != 0);
    let first = (0..7).map(|slot| (given.textures[slot], given.uv_sets[slot], given.uv_transforms[slot]));
    let slots = first.chain([(given.specular_texture, given.specular_uv_set, given.specular_uv_transform)]);
    let more = (0..5)
        .map(|slot| (given.more_textures[slot], given.more_uv_sets[slot], given.more_uv_transforms[slot]));
    read_lobes(&given, &mut material)?;
    for (texture, (handle, uv_set, uv_transform)) in material.textures_mut().zip(slots.chain(more)) {
        let mut used = TextureUse::new(handle);
        (used.uv_set, used.uv_transform) = (uv_set, Affine2::from_cols_array(&uv_transform));
        *texture = (handle != 0).then_some(used);
    }
    Ok(material)
}

fn read_lobes(given: &KajoMaterial, material: &mut Material<KajoHandle>) -> Outcome {
    material.translucency_color = Some(Vec3::from(given.translucency_color))
        .filter(|color| color.is_nan() || color.x.is_sign_positive());
    (material.transmission, material.ior) = (given.transmission, given.ior);
    (material.thickness, material.absorption_per_m) = (given.thickness, given.absorption_per_m.into());
    (material.sheen_color, material.sheen_roughness) = (given.sheen_color.into(), given.sheen_roughness);
    (material.anisotropy, material.anisotropy_rotation_rad) =
        (given.anisotropy, given.anisotropy_rotation_rad);
    (material.iridescence, material.iridescence_ior) = (given.iridescence, given.iridescence_ior);
    material.iridescence_thickness_nm = given.iridescence_thickness_nm;
    let &KajoMaterial { iris_center, iris_radius, iris_depth_m, .. } = given;
    material.model = match given.model {
        KAJO_MODEL_STANDARD => ShadingModel::Standard,
        KAJO_MODEL_SKIN => ShadingModel::Skin { scatter_m: given.scatter_m.into() },
        KAJO_MODEL_HAIR => {
            ShadingModel::Hair { shift_rad: given.hair_shift_rad, secondary: given.hair_secondary }
        }
        KAJO_MODEL_EYE => ShadingModel::Eye { iris_center: iris_center.into(), iris_radius, iris_depth_m },
        other => return Err(invalid(format!("there is no shading model {other}"))),
    };
    Ok(())
}

pub(crate) unsafe fn read_transform(given: *const f32) -> Outcome<Affine3A> {
    let matrix = Mat4::from_cols_slice(slice("object_to_world", given, 16)?);
    match matrix.row(3).abs_diff_eq(Vec4::W, 1e-4) {
        true => Ok(Affine3A::from_mat4(matrix)),
        false => Err(invalid("object_to_world is not a finite affine transform in column-major order")),
    }
}
