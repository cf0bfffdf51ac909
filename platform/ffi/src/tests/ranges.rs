//! Fields that are far out of range.

use super::*;

tests! {
    fn a_huge_count_or_a_number_that_is_none_is_refused_before_anything_is_read() {
        let (host, mut out, most) = (Host::new(), 0, u32::MAX);
        let (renderer, [.., instance], plain) = (host.renderer, host.wall([255; 4]), || triangle(&[0, 1, 2]));
        let refused = |result, cause| fails(result, KajoErrorInvalidArgument, cause);
        let nans = [f32::NAN; 18];
        for (mesh, cause) in [
            (KajoMesh { vertex_count: most, ..plain() }, "vertex_count"),
            (KajoMesh { index_count: most, ..plain() }, "index_count"),
            (KajoMesh { morph_target_count: most, ..plain() }, "morph_target_count"),
            (KajoMesh { vertex_stride: usize::MAX, ..plain() }, "vertex_stride"),
            (KajoMesh { uvs: [nans.as_ptr(), null()], ..plain() }, "not finite"),
        ] {
            refused(kajo_create_mesh(renderer, &mesh, &mut out), cause);
        }
        refused(kajo_create_texture(renderer, &c!(KajoTexture { texels: [0; 4].as_ptr(), width: 1 << 20, height: 1 << 20 }), &mut out), "texels");
        refused(kajo_set_sky(renderer, &c!(KajoSky { panorama: nans.as_ptr(), panorama_size: [1 << 20; 2] })), "panorama");
        refused(kajo_pose_instance(renderer, instance, &c!(KajoPose { joints: nans.as_ptr(), joint_count: most })), "joints");
        refused(kajo_set_close_up(renderer, &c!(KajoCloseUp { objects: &instance, object_count: most })), "objects");
        refused(kajo_blend_gi_sets(renderer, nans.as_ptr(), 1 << 40), "weights");
        let block = || c!(KajoCompressedTexture {
            blocks: nans.as_ptr().cast(), size_bytes: 16, format: vk::Format::BC7_UNORM_BLOCK, width: 4, height: 4, mip_count: 1
        });
        for (texture, cause) in [
            (KajoCompressedTexture { width: most, ..block() }, "longer side"),
            (KajoCompressedTexture { mip_count: most, ..block() }, "mip_count"),
            (KajoCompressedTexture { size_bytes: 1 << 40, ..block() }, "size_bytes"),
        ] {
            refused(kajo_create_compressed_texture(renderer, &texture, &mut out), cause);
        }
        refused(kajo_create_shader(renderer, &c!(KajoShader { vertex: nans.as_ptr().cast(), vertex_word_count: 1 << 40 }), &mut out), "word count");
        refused(kajo_set_instance_values(renderer, instance, nans.as_ptr()), "values");
        for (light, cause) in [
            (c!(KajoLight { unshadowed_faces: 64 } over Default::default()), "unshadowed_faces"),
            (c!(KajoLight { shape: KAJO_LIGHT_DIRECTIONAL, range_m: f32::NAN } over Default::default()), "range_m"),
            (c!(KajoLight { shadow_near_m: -f32::NAN } over Default::default()), "shadow_near_m"),
        ] {
            refused(kajo_create_light(renderer, &light, &mut out), cause);
        }
        assert_eq!((out, host.pixel(8, || ())), (0, Vec3::splat(100.0)));
    }
}
