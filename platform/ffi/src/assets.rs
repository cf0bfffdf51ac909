//! Textures and meshes as engines keep them: block-compressed, or in the host's own images and buffers.

use std::ffi::c_char;
use std::rc::Rc;

use kajo::LentTexture;
use kajo::gpu::vk::Handle;
use kajo::gpu::{HostMesh, HostTexture, IndexStream, VertexStream, VertexStreams};
use kajo::scene::{BlockFormat, Bounds, CompressedTexture, Texture, within};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, c_string, invalid};
use crate::parts::{KajoHandle, KajoMesh, read_mesh, read_wrap};
use crate::renderer::{KAJO_LOG_WARNING, KajoRenderer};
use crate::world::{Object, create};

/// A picture in one of the BC formats, with the host's mips.
#[repr(C)]
pub struct KajoCompressedTexture {
    /// Its sizeof.
    pub struct_size: usize,
    /// Shown in errors and GPU captures. It may be null.
    pub name: *const c_char,
    /// The blocks of each mip in turn, from the largest, in tightly packed rows from the top.
    pub blocks: *const u8,
    /// The length of blocks.
    pub size_bytes: usize,
    /// BC1 to BC7, as UNORM, SRGB, UFLOAT or SFLOAT. BC4 is read as grey, and a BC5 normal map's Z is made from X and Y.
    pub format: VkFormat,
    /// In texels.
    pub width: u32,
    /// In texels.
    pub height: u32,
    /// At least 1.
    pub mip_count: u32,
    /// In U and V: REPEAT, MIRRORED_REPEAT or CLAMP_TO_EDGE.
    pub wrap: [VkSamplerAddressMode; 2],
    /// Magnify without filtering.
    pub nearest: VkBool32,
}

/// A texture whose image stays the host's. The image must be in READ_ONLY_OPTIMAL or SHADER_READ_ONLY_OPTIMAL on the
/// graphics family whenever a frame runs, and outlive the frames that draw a material with it. Between frames the host
/// may write it, with barriers of its own.
#[repr(C)]
pub struct KajoHostTexture {
    /// Its sizeof.
    pub struct_size: usize,
    /// 2D and optimally tiled, with the usage SAMPLED. Its first layer is read.
    pub image: VkImage,
    /// A colour format that can be filtered.
    pub format: VkFormat,
    /// In texels.
    pub width: u32,
    /// In texels.
    pub height: u32,
    /// At least 1.
    pub mip_count: u32,
    /// In U and V: REPEAT, MIRRORED_REPEAT or CLAMP_TO_EDGE.
    pub wrap: [VkSamplerAddressMode; 2],
    /// Magnify without filtering.
    pub nearest: VkBool32,
    /// Its mean linear colour, 0 to 1, which is all that the GI knows of it.
    pub mean: [f32; 3],
}

/// One attribute of a KajoHostMesh's vertices.
#[repr(C)]
pub struct KajoVertexStream {
    /// Made with the usage VERTEX_BUFFER. If null, the attribute is absent.
    pub buffer: VkBuffer,
    /// Of the first vertex's attribute, in bytes.
    pub offset: u64,
    /// Bytes from one vertex to the next.
    pub stride: u32,
    /// A float, UNORM or SNORM format.
    pub format: VkFormat,
}

/// An indexed triangle list that Kajo draws from the host's buffers, with no copy. They must outlive the frames that draw
/// it, and every index must be in range. Between frames the host may write them, with barriers of its own.
#[repr(C)]
pub struct KajoHostMesh {
    /// Its sizeof.
    pub struct_size: usize,
    /// Made with the usage INDEX_BUFFER.
    pub index_buffer: VkBuffer,
    /// In bytes.
    pub index_offset: u64,
    /// UINT16 or UINT32.
    pub index_type: VkIndexType,
    /// Three for each triangle.
    pub index_count: u32,
    /// XYZ.
    pub positions: KajoVertexStream,
    /// XYZ.
    pub normals: KajoVertexStream,
    /// XYZW, as in glTF. It may be absent, as may the next three.
    pub tangents: KajoVertexStream,
    /// The first set in XY, and if it has four channels, the second in ZW.
    pub uvs: KajoVertexStream,
    /// Linear RGBA.
    pub colors: KajoVertexStream,
    /// Last frame's positions, for the motion of vertices that the host deforms. Such a mesh's shadows are redrawn in
    /// every frame.
    pub previous_positions: KajoVertexStream,
    /// The lowest and the highest corner of a box around all places that its vertices take.
    pub bounds: [[f32; 3]; 2],
    /// What the GI takes in its place, such as a coarse level of detail. If null, the GI takes no notice of it.
    pub gi_mesh: *const KajoMesh,
}

growable!(KajoCompressedTexture up to nearest, KajoHostTexture up to mean, KajoHostMesh up to gi_mesh);

unsafe fn read_compressed(given: *const KajoCompressedTexture) -> Outcome<CompressedTexture> {
    let given = read(given)?;
    let (format, srgb) = match given.format {
        VkFormat::BC1_RGB_UNORM_BLOCK => (BlockFormat::Bc1, false),
        VkFormat::BC1_RGB_SRGB_BLOCK => (BlockFormat::Bc1, true),
        VkFormat::BC1_RGBA_UNORM_BLOCK => (BlockFormat::Bc1Alpha, false),
        VkFormat::BC1_RGBA_SRGB_BLOCK => (BlockFormat::Bc1Alpha, true),
        VkFormat::BC2_UNORM_BLOCK => (BlockFormat::Bc2, false),
        VkFormat::BC2_SRGB_BLOCK => (BlockFormat::Bc2, true),
        VkFormat::BC3_UNORM_BLOCK => (BlockFormat::Bc3, false),
        VkFormat::BC3_SRGB_BLOCK => (BlockFormat::Bc3, true),
        VkFormat::BC4_UNORM_BLOCK => (BlockFormat::Bc4, false),
        VkFormat::BC5_UNORM_BLOCK => (BlockFormat::Bc5, false),
        VkFormat::BC6H_UFLOAT_BLOCK => (BlockFormat::Bc6h, false),
        VkFormat::BC6H_SFLOAT_BLOCK => (BlockFormat::Bc6hSigned, false),
        VkFormat::BC7_UNORM_BLOCK => (BlockFormat::Bc7, false),
        VkFormat::BC7_SRGB_BLOCK => (BlockFormat::Bc7, true),
        other => return Err(invalid(format!("a compressed texture cannot be {other:?}"))),
    };
    within("the longer side of a compressed texture", given.width.max(given.height), 1..=16_384)?;
    within("mip_count", given.mip_count, 1..=15)?;
    within("size_bytes", given.size_bytes, 0..=1 << 29)?;
    let (size, mut rest) = ([given.width, given.height], slice("blocks", given.blocks, given.size_bytes)?);
    let next_mip = |mip| Some(rest.split_off(..usize::try_from(format.mip_bytes(size, mip)).ok()?)?.to_vec());
    let mips = (0..given.mip_count).map(next_mip).collect::<Option<_>>().filter(|_| rest.is_empty());
    let KajoCompressedTexture { width, height, mip_count, size_bytes, .. } = given;
    let wrong = || {
        invalid(format!(
            "{size_bytes} bytes are not {mip_count} mips of a {width}x{height} {format:?} texture"
        ))
    };
    let mut texture = CompressedTexture::new(text(given.name), size, format, mips.ok_or_else(wrong)?, srgb);
    (texture.wrap, texture.nearest) = (read_wrap(given.wrap)?, given.nearest != 0);
    Ok(texture)
}

/// Copies a compressed texture to the device. If that was made without textureCompressionBC, the texture is decoded,
/// with a warning.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_compressed_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoCompressedTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |KajoRenderer { inner, objects, log, .. }| {
        let texture = read_compressed(texture)?;
        let copy = objects.is_bakeable.then(|| texture.decode(0)).transpose()?.unwrap_or_default();
        let id = inner.world().add_compressed_texture(&texture)?;
        if !inner.world().stays_compressed(&texture) {
            let warning = format!(
                "texture '{}' is decoded, as the device cannot sample {:?}",
                texture.name, texture.format
            );
            log.say(KAJO_LOG_WARNING, &c_string(&warning));
        }
        Ok(Object::Texture(id, Rc::new(copy.into())))
    })
}

/// Lets materials read an image of the host's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_host_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoHostTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let given = read(texture)?;
        let image = HostTexture::new(given.image, given.format, [given.width, given.height], given.mip_count);
        let mut texture = LentTexture::new(image, given.mean.into());
        (texture.wrap, texture.nearest) = (read_wrap(given.wrap)?, given.nearest != 0);
        let [red, green, blue] = given.mean.map(|mean| (255.0 * Texture::linear_to_srgb(mean) + 0.5) as u8);
        let copy = Texture::new("", [1, 1], vec![[red, green, blue, 255]], true);
        Ok(Object::Texture(renderer.inner.world().add_lent_texture(&texture)?, Rc::new(copy.into())))
    })
}

/// Lets instances draw from the host's buffers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_host_mesh(
    renderer: *mut KajoRenderer,
    mesh: *const KajoHostMesh,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let given = read(mesh)?;
        let stream = |&KajoVertexStream { buffer, offset, stride, format }: &KajoVertexStream| {
            (!buffer.is_null()).then_some(VertexStream { buffer, offset, stride, format })
        };
        let mut vertices = VertexStreams::new(
            stream(&given.positions).ok_or_else(|| null("positions"))?,
            stream(&given.normals).ok_or_else(|| null("normals"))?,
        );
        [vertices.tangents, vertices.uvs, vertices.colors, vertices.previous_positions] =
            [&given.tangents, &given.uvs, &given.colors, &given.previous_positions].map(stream);
        let KajoHostMesh {
            index_buffer: buffer,
            index_offset: offset,
            index_type: kind,
            index_count: count,
            ..
        } = given;
        let mesh = HostMesh::new(IndexStream { buffer, offset, kind, count }, vertices);
        let gi_mesh = (!given.gi_mesh.is_null()).then(|| read_mesh(given.gi_mesh)).transpose()?;
        let bounds = Bounds { min: given.bounds[0].into(), max: given.bounds[1].into() };
        let id = renderer.inner.world().add_lent_mesh(&mesh, bounds, gi_mesh.as_ref())?;
        Ok(Object::Mesh(id, renderer.objects.copy(gi_mesh.unwrap_or_default())))
    })
}
