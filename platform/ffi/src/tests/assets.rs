//! Compressed textures, the host's images and buffers, levels of detail, and masks.

use vk::Format as F;

use super::stage::*;
use super::*;

/// BC7's mode 6, with both ends at this colour, whose channels must all be odd.
fn bc7(texel: [u8; 4]) -> Vec<u8> {
    let ends = (0..8).map(|end| u128::from(texel[end / 2] >> 1) << (7 + 7 * end));
    (ends.sum::<u128>() | 1 << 6 | 3 << 63).to_le_bytes().into()
}

/// One block of each format, worked out from its specification, and the colour that it holds.
fn known_blocks() -> Vec<(F, Vec<u8>, Vec3)> {
    let (magenta, level) = ([0x1F, 0xF8, 0, 0, 0, 0, 0, 0], |code: u8| [code, 0, 0, 0, 0, 0, 0, 0]);
    // Mode 11 has two ends of 10 bits a channel, and 462 unquantizes to the half float 0.499.
    let half_red = (3_u128 | 462 << 5).to_le_bytes();
    vec![
        (F::BC1_RGB_UNORM_BLOCK, magenta.into(), Vec3::new(1.0, 0.0, 1.0)),
        (F::BC1_RGBA_SRGB_BLOCK, magenta.into(), Vec3::new(1.0, 0.0, 1.0)),
        (F::BC2_UNORM_BLOCK, [[255; 8], magenta].concat(), Vec3::new(1.0, 0.0, 1.0)),
        (F::BC3_UNORM_BLOCK, [level(255), magenta].concat(), Vec3::new(1.0, 0.0, 1.0)),
        (F::BC4_UNORM_BLOCK, level(51).into(), Vec3::splat(0.2)),
        (F::BC5_UNORM_BLOCK, [level(51), level(204)].concat(), Vec3::new(0.2, 0.8, 0.0)),
        (F::BC6H_UFLOAT_BLOCK, half_red.into(), Vec3::X * 0.5),
        (F::BC7_UNORM_BLOCK, bc7([51, 153, 255, 255]), Vec3::new(0.2, 0.6, 1.0)),
        (F::BC7_SRGB_BLOCK, bc7([137, 1, 255, 255]), Vec3::new(0.25, 0.0, 1.0)),
    ]
}

unsafe fn compressed(format: F, side: u32, mip_count: u32, blocks: &[u8]) -> KajoCompressedTexture {
    c!(KajoCompressedTexture {
        blocks: blocks.as_ptr(),
        size_bytes: blocks.len(),
        format: format,
        width: side,
        height: side,
        mip_count: mip_count
    })
}

fn glowing(texture: KajoHandle) -> KajoMaterial {
    KajoMaterial { textures: [0, 0, 0, texture, 0, 0, 0], emissive_nits: [100.0; 3], ..matte(0.0) }
}

fn floating_cube() -> Mat4 {
    Mat4::from_translation(Vec3::new(2.0, 2.0, 0.0)) * Mat4::from_scale(Vec3::splat(0.5))
}

/// The floating cube, and its shadow in the middle.
fn above() -> KajoFrame {
    looking(Vec3::new(0.0, 5.0, 5.0), Vec3::ZERO)
}

tests! {
    fn each_bc_format_shows_its_colour_compressed_or_decoded() {
        for (host, warning_count) in [(Host::new(), 0), (Host::made_with(|_, _| {}), known_blocks().len())] {
            let [_, material, ..] = host.wall([0; 4]);
            for (format, block, color) in known_blocks() {
                let texture = host.make(kajo_create_compressed_texture, compressed(format, 4, 1, &block));
                ok(kajo_update_material(host.renderer, material, &glowing(texture)));
                let nits = host.pixel(4, || ());
                assert!(nits.abs_diff_eq(100.0 * color, 1.0), "{format:?} shows {nits}");
            }
            assert_eq!(host.warnings().len(), warning_count);
            let create = |texture| kajo_create_compressed_texture(host.renderer, &texture, &mut 0);
            fails(create(compressed(F::BC7_UNORM_BLOCK, 8, 1, &[0; 48])), KajoErrorInvalidArgument, "48 bytes are not 1 mips");
            fails(create(compressed(F::BC7_UNORM_BLOCK, 4, 4, &[0; 64])), KajoErrorInvalidArgument, "cannot have 4 mips");
            fails(create(compressed(F::R8_UNORM, 4, 1, &[0; 16])), KajoErrorInvalidArgument, "R8_UNORM");
        }
    }

    fn the_host_s_mips_are_read_and_take_a_quarter_of_the_memory() {
        let (host, side) = (Host::new().plain(), 512_usize);
        let mip = |mip: u32| bc7(if mip == 0 { [255, 1, 1, 255] } else { [1, 255, 1, 255] }).repeat((side >> mip).div_ceil(4).pow(2));
        let (blocks, texels) = (Vec::from_iter((0..10).flat_map(mip)), vec![0_u8; 4 * side * side]);
        let empty_bytes = host.memory().texture_bytes;
        let texture = host.make(kajo_create_compressed_texture, compressed(F::BC7_UNORM_BLOCK, 512, 10, &blocks));
        let compressed_bytes = host.memory().texture_bytes - empty_bytes;
        host.make(kajo_create_texture, c!(KajoTexture { texels: texels.as_ptr(), width: 512, height: 512 }));
        assert!(3 * compressed_bytes < host.memory().texture_bytes - empty_bytes - compressed_bytes);

        host.place([host.mesh_of(&cube_vertices()), host.make(kajo_create_material, glowing(texture))], Mat4::IDENTITY, 0);
        for (eye_z, color) in [(1.06, Vec3::X), (4.0, Vec3::Y)] {
            let nits = middle(&host.picture(&looking(Vec3::Z * eye_z, Vec3::ZERO)));
            assert!(nits.abs_diff_eq(100.0 * color, 15.0), "{nits} from {eye_z}");
        }
    }

    fn a_host_s_image_and_buffers_draw_as_copies_of_them_do() {
        let (host, vertices) = (Host::new().plain(), cube_vertices());
        host.sunny_floor();
        let texels = [[255_u8, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [90, 90, 90, 255]];
        let draw = |mesh, texture| {
            let material = host.make(kajo_create_material, KajoMaterial { textures: [texture, 0, 0, 0, 0, 0, 0], ..matte(1.0) });
            let (instance, picture) = (host.place([mesh, material], floating_cube(), 0), host.picture(&above()));
            [instance, material, mesh, texture].into_iter().for_each(|handle| ok(kajo_destroy(host.renderer, handle)));
            picture
        };
        let copy = c!(KajoTexture { texels: texels.as_ptr().cast(), width: 2, height: 2 });
        let copied = draw(host.mesh_of(&vertices), host.make(kajo_create_texture, copy));

        let desc = ImageDesc::new(F::R8G8B8A8_UNORM, [2, 2]);
        let image = Image::with_data(&host.device, "", desc, &[texels.as_flattened()]).unwrap();
        let lent = c!(KajoHostTexture { image: image.raw(), format: desc.format, width: 2, height: 2, mip_count: 1 });
        let (raw, vertex_bytes) = (host.device.raw(), size_of_val(&vertices[..]));
        let usage = vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::INDEX_BUFFER;
        let buffer = raw.create_buffer(&vk::BufferCreateInfo::default().size(4096).usage(usage), None).unwrap();
        let (memory, mapped) = allocate(&host.device, raw.get_buffer_memory_requirements(buffer));
        raw.bind_buffer_memory(buffer, memory, 0).unwrap();
        mapped.cast::<[u16; 36]>().write(std::array::from_fn(|index| index as u16));
        mapped.byte_add(80).copy_from(vertices.as_ptr().cast(), vertex_bytes);
        let stream = |offset: u64, format| KajoVertexStream { buffer, offset: 80 + offset, stride: 36, format };
        let mesh = || c!(KajoHostMesh {
            index_buffer: buffer, index_type: vk::IndexType::UINT16, index_count: 36, bounds: [[-1.0; 3], [1.0; 3]],
            positions: stream(0, F::R32G32B32_SFLOAT), normals: stream(12, F::R32G32B32_SFLOAT), uvs: stream(24, F::R32G32_SFLOAT)
        });
        let (before, handles) = (host.memory(), [host.make(kajo_create_host_mesh, mesh()), host.make(kajo_create_host_texture, lent)]);
        assert!(host.memory().mesh_bytes < before.mesh_bytes + 256 && host.memory().texture_bytes == before.texture_bytes);
        assert_alike(&draw(handles[0], handles[1]), &copied, 1e-4);
        assert!(difference(&host.picture(&above()), &copied) > 0.01);

        let create = |mesh| kajo_create_host_mesh(host.renderer, &mesh, &mut 0);
        fails(create(KajoHostMesh { uvs: stream(0, F::R32_UINT), ..mesh() }), KajoErrorInvalidArgument, "R32_UINT");
        fails(create(KajoHostMesh { index_offset: 1, ..mesh() }), KajoErrorInvalidArgument, "misaligned");
        fails(create(KajoHostMesh { bounds: [[1.0; 3], [0.0; 3]], ..mesh() }), KajoErrorInvalidArgument, "bounds");
        fails(kajo_create_host_texture(host.renderer, &c!(KajoHostTexture { format: desc.format, width: 1, height: 1, mip_count: 1 }), &mut 0), KajoErrorInvalidArgument, "null");
        host.picture(&above());
        raw.destroy_buffer(buffer, None);
        raw.free_memory(memory, None);
    }

    fn a_mask_chooses_an_instance_s_views_and_shadows() {
        let host = Host::new().plain();
        host.sunny_floor();
        // From the sun's side, it adds as much again.
        let lamp = c!(KajoLight { position: [10.0, 10.0, 0.0], candela: [200.0 * 4442.9; 3] } over Default::default());
        host.make(kajo_create_light, lamp);
        let cube = host.cube(floating_cube(), 0);
        for (shadows, nits) in [(3, 0.0), (KAJO_SHADOW_SUN, 500.0), (KAJO_SHADOW_LAMPS, 500.0), (0, 1000.0)] {
            ok(kajo_set_instance_mask(host.renderer, cube, 0, shadows));
            let found = middle(&host.picture(&above())).x;
            assert!((found - nits).abs() < 25.0, "{found} with shadows of {shadows}");
        }
        let without = host.picture(&above());
        ok(kajo_set_instance_mask(host.renderer, cube, 0b110, 0));
        assert_eq!(host.picture(&KajoFrame { layers: 0b001, ..above() }), without);
        assert!(difference(&host.picture(&KajoFrame { layers: 0b011, ..above() }), &without) > 0.005);
        fails(kajo_set_instance_mask(host.renderer, cube, 1, 4), KajoErrorInvalidArgument, "KAJO_SHADOW_");
    }

    fn another_level_of_detail_keeps_its_place_in_the_bake() {
        let host = Host::new().plain();
        host.cube(Mat4::from_scale(Vec3::splat(2.0)), 0);
        let pillar = host.cube(Mat4::from_translation(Vec3::NEG_Z) * Mat4::from_scale(Vec3::new(0.4, 1.0, 0.4)), 0);
        host.make(kajo_create_light, c!(KajoLight { position: [1.0, 1.0, 1.0], candela: [1000.0; 3] } over Default::default()));
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.01, reflection_probes_per_cell: 0 } over Default::default())));
        let view = looking(Vec3::Z, Vec3::ZERO);
        let (baked, mut vertices) = (host.picture(&view), cube_vertices());
        // The same shape from other triangles, which a bake would not recognise. As a stranger it would shade the room.
        vertices.rotate_left(6);
        ok(kajo_set_instance_mesh(host.renderer, pillar, host.mesh_of(&vertices)));
        assert_alike(&host.picture(&view), &baked, 1e-5);
        ok(kajo_set_instance_mesh(host.renderer, pillar, host.mesh_of(&vertices[..3])));
        assert!(difference(&host.picture(&view), &baked) > 0.02);
        fails(kajo_set_instance_mesh(host.renderer, pillar, pillar), KajoErrorStaleHandle, "no mesh");
    }
}

#[test]
#[ignore = "it needs ../shared"]
fn sponza_s_textures_as_bc7_take_under_a_third() {
    let path = c"../../../shared/scenes/sponza/sponza.gltf";
    // SAFETY: the calls are made as kajo.h asks.
    unsafe {
        let [plain, packed] = [Host::new(), Host::new()];
        ok(kajo_load_gltf(plain.renderer, path.as_ptr(), &mut 0));
        for texture in scenes::scene_of(&(*plain.renderer).objects, scenes::as_it_is).textures {
            let ([width, height], format) = (texture.size, kajo::scene::BlockFormat::Bc7);
            let mips = width.max(height).ilog2() + 1;
            let size_bytes: u64 = (0..mips).map(|mip| format.mip_bytes(texture.size, mip)).sum();
            let blocks = bc7(texture.texels[0]).repeat(size_bytes as usize / 16);
            let given =
                KajoCompressedTexture { height, ..compressed(F::BC7_UNORM_BLOCK, width, mips, &blocks) };
            packed.make(kajo_create_compressed_texture, given);
        }
        let [plain, packed] = [&plain, &packed].map(|host| host.memory().texture_bytes);
        assert!(3 * packed <= plain && plain > 50_000_000, "{packed} of {plain} bytes");
    }
}
