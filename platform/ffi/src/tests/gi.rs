//! The octree and the volumes, and what shapes them.

use super::*;

/// A host whose view is filled by a white wall, and that wall.
unsafe fn white_wall() -> (Host, KajoHandle) {
    let host = Host::new();
    let [_, material, _, wall] = host.wall([0; 4]);
    let white = c!(KajoMaterial { base_color: [1.0; 4], specular: 0.0 } over Default::default());
    ok(kajo_update_material(host.renderer, material, &white));
    (host, wall)
}

/// Bakes under a sky, and then takes that away, so that only the baked light is left.
unsafe fn bake_under(host: &Host, nits: Vec3, bake: KajoBake) -> KajoResult {
    ok(kajo_set_sky(host.renderer, &c!(KajoSky { uniform_nits: nits.into() })));
    let result = kajo_bake(host.renderer, &KajoBake { quality: 0.01, ..bake });
    (*host.renderer).inner.world().set_sky(kajo::scene::Sky::BLACK).unwrap();
    result
}

#[track_caller]
unsafe fn shows(host: &Host, nits: Vec3) {
    let [.., found] = [(); 3].map(|()| host.pixel(8, || ()));
    assert!(found.abs_diff_eq(nits, 4.0), "{found} is not {nits}");
}

fn cube(half_size_m: f32) -> KajoRegion {
    KajoRegion { center: [0.0; 3], half_size_m: [half_size_m; 3], rotation: [0.0; 4] }
}

#[test]
fn a_bake_error_keeps_its_kind() {
    use kajo::bake::BakeError;
    let unwritable =
        kajo::baked::GiError::Save { path: "a.kgi".into(), cause: std::io::ErrorKind::StorageFull.into() };
    for (error, code) in [
        (BakeError::File(unwritable), KajoErrorFile),
        (kajo::scene::import::load_gltf("absent.gltf").unwrap_err().into(), KajoErrorFile),
        (BakeError::Render("the device is lost".into()), KajoErrorDevice),
        (BakeError::Settings("the quality is 0".into()), KajoErrorInvalidArgument),
    ] {
        let text = error.to_string();
        let Failure(found, message) = error.into();
        assert_eq!((found, message), (code, text));
    }
}

/// A closed tetrahedron that is inside out, and a camera outside it.
fn write_shell(folder: &std::path::Path) -> CString {
    let [o, x, y, z] = [Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z];
    let numbers = [o, x, y, o, y, z, o, z, x, x, z, y].into_iter().flat_map(|corner| corner.to_array());
    std::fs::write(folder.join("shell.bin"), Vec::from_iter(numbers.flat_map(f32::to_le_bytes))).unwrap();
    let gltf = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0, 1]}],
        "nodes": [{"mesh": 0}, {"camera": 0, "translation": [0, 0, 5]}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 12, "type": "VEC3",
                       "min": [0, 0, 0], "max": [1, 1, 1]}],
        "bufferViews": [{"buffer": 0, "byteLength": 144}], "buffers": [{"uri": "shell.bin", "byteLength": 144}]}"#;
    std::fs::write(folder.join("shell.gltf"), gltf).unwrap();
    CString::new(folder.join("shell.gltf").to_str().unwrap()).unwrap()
}

tests! {
    fn a_mended_scene_is_logged_and_its_bake_is_current_only_for_it() {
        let (host, folder) = (Host::new(), tempfile::tempdir().unwrap());
        let (shell, file) = (write_shell(folder.path()), CString::new(folder.path().join("a.kgi").to_str().unwrap()).unwrap());
        let logged = |level, words| (*host.calls).log.iter().filter(|line| line.0 == level && line.1.contains(words)).count();
        let (mut scene, mut is_current) = (0, 9);
        fails(kajo_load_gltf_with(host.renderer, shell.as_ptr(), 1 << 30, &mut scene), KajoErrorInvalidArgument, "KAJO_GLTF_");
        ok(kajo_load_gltf_with(host.renderer, shell.as_ptr(), KAJO_GLTF_MEND, &mut scene));
        fails(kajo_check_bake(host.renderer, file.as_ptr(), &mut is_current), KajoErrorFile, "a.kgi");
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.01, file: file.as_ptr() } over Default::default())));
        ok(kajo_check_bake(host.renderer, file.as_ptr(), &mut is_current));
        assert_eq!((is_current, logged(KAJO_LOG_INFO, "within the detail budget")), (1, 1));

        ok(kajo_destroy(host.renderer, scene));
        ok(kajo_load_gltf(host.renderer, shell.as_ptr(), &mut scene));
        ok(kajo_check_bake(host.renderer, file.as_ptr(), &mut is_current));
        assert_eq!((is_current, logged(KAJO_LOG_WARNING, "inside out")), (0, 1));
        fails(kajo_check_bake(host.renderer, file.as_ptr(), null_mut()), KajoErrorNullPointer, "is_current");
    }

    fn each_gi_method_bakes_and_an_octrees_sets_blend() {
        let ((host, _), folder) = (white_wall(), tempfile::tempdir().unwrap());
        let file = CString::new(folder.path().join("wall.kgi").to_str().unwrap()).unwrap();
        let bake = |method, adds_set| c!(KajoBake { file: file.as_ptr(), method: method, adds_set: adds_set } over Default::default());
        ok(bake_under(&host, Vec3::Z * 40.0, bake(KAJO_GI_VOLUMES, 0)));
        shows(&host, Vec3::Z * 40.0);
        ok(bake_under(&host, Vec3::X * 40.0, bake(KAJO_GI_OCTREE, 0)));
        ok(bake_under(&host, Vec3::Y * 40.0, bake(KAJO_GI_OCTREE, 1)));
        ok(kajo_blend_gi_sets(host.renderer, [0.5, 1.0].as_ptr(), 2));
        shows(&host, Vec3::new(20.0, 40.0, 0.0));

        ok(bake_under(&host, Vec3::ONE, bake(KAJO_GI_TREE, 0)));
        host.pixel(1, || ());
        let (mut held, baked) = (c!(KajoGiResidency {}), kajo::baked::BakedGi::load(file.to_str().unwrap()).unwrap());
        ok(kajo_get_gi_residency(host.renderer, &mut held, size_of::<KajoGiResidency>()));
        assert_eq!((held.resident_cells as usize, held.pending_cells), (baked.cells().len(), 0));
        assert!((baked.size_bytes() as u64..=held.pool_bytes).contains(&held.used_bytes), "{}", held.used_bytes);
    }

    fn hulls_are_edited_or_left_as_they_were() {
        let (host, mut hull, mut rest) = (white_wall().0, c!(KajoHull {}), c!(KajoHull {}));
        let top = |hull: &KajoHull| kajo::scene::Bounds::around(hulls::read_hull(hull).ok().unwrap().corners()).max;
        ok(kajo_box_hull(&cube(1.0), 0.1, &mut hull));
        ok(kajo_drag_face(&mut hull, 0, 2.0));
        let tilt = kajo::glam::Quat::from_rotation_z(0.25_f32.atan()).to_array();
        ok(kajo_rotate_face(&mut hull, 2, [-1_f32, 1.0, 0.0].as_ptr(), tilt.as_ptr()));
        assert!(top(&hull).abs_diff_eq(Vec3::new(3.0, 2.0, 1.0), 1e-4));
        let across = KajoFace { point: [1.0, 0.0, 0.0], normal: [2.0, 0.0, 0.0], feather_m: 0.1 };
        ok(kajo_add_face(&mut hull, &across));
        assert!(hull.face_count == 7 && top(&hull).abs_diff_eq(Vec3::new(1.0, 1.5, 1.0), 1e-4));
        ok(kajo_remove_face(&mut hull, 6));

        fails(kajo_remove_face(&mut hull, 4), KajoErrorInvalidArgument, "open");
        fails(kajo_drag_face(&mut hull, 9, 1.0), KajoErrorInvalidArgument, "no face 9");
        fails(kajo_drag_face(&mut hull, 0, f32::NAN), KajoErrorInvalidArgument, "NaN");
        fails(kajo_rotate_face(&mut hull, 0, tilt.as_ptr(), [0_f32; 4].as_ptr()), KajoErrorInvalidArgument, "quaternion");
        fails(kajo_add_face(&mut hull, null()), KajoErrorNullPointer, "face");
        fails(kajo_cut_hull(&mut hull, &across, null_mut()), KajoErrorNullPointer, "KajoHull");
        fails(kajo_drag_face(&mut KajoHull { face_count: 49, ..hull }, 0, 1.0), KajoErrorInvalidArgument, "face_count");
        fails(kajo_box_hull(&cube(1.0), 0.1, &mut KajoHull { struct_size: 0, ..hull }), KajoErrorStructSize, "KajoHull");
        assert_eq!((hull.face_count, top(&hull).x.round()), (6, 3.0));

        ok(kajo_cut_hull(&mut hull, &across, &mut rest));
        assert_eq!([&hull, &rest].map(|part| top(part).x.round()), [1.0, 3.0]);
        ok(kajo_room_hull(host.renderer, [0_f32; 3].as_ptr(), &mut hull));
        let room = hulls::read_hull(&hull).ok().unwrap();
        assert_eq!([-0.9, -1.1].map(|z| room.weight(Vec3::Z * z)), [1.0, 0.0]);
        fails(kajo_room_hull(host.renderer, [900_f32; 3].as_ptr(), &mut hull), KajoErrorInvalidArgument, "no surface");
    }

    fn a_layout_shapes_each_method_and_a_volume_follows_its_instance() {
        let ((host, wall), mut hull) = (white_wall(), c!(KajoHull {}));
        ok(kajo_box_hull(&cube(3.0), 0.1, &mut hull));
        let hulls = [&raw const hull];
        let volume = c!(KajoGiVolume { hulls: hulls.as_ptr(), hull_count: 1, voxel_m: 2.0, instance: wall });
        let hint = c!(KajoProbeHint { region: cube(20.0), effect: KAJO_HINT_TINT, tint: [1.0, 0.5, 0.0] });
        let probe = c!(KajoReflectionProbe { influence: cube(2.0), parallax: cube(2.0) });
        let bake = |method, nits, volume: *const KajoGiVolume, hint: *const KajoProbeHint| {
            let layout = KajoGiLayout {
                struct_size: size_of::<KajoGiLayout>(),
                volumes: &volume, volume_count: 1, hints: &hint, hint_count: 1, portals: &cube(1.0), portal_count: 1,
                straddling: &wall, straddling_count: 1, reflection_probes: &(&raw const probe), reflection_probe_count: 1
            };
            bake_under(&host, nits, c!(KajoBake { method: method, layout: &layout, keeps_rays: 1 } over Default::default()))
        };
        fails(bake(KAJO_GI_OCTREE, Vec3::ONE, &volume, &KajoProbeHint { effect: 9, region: cube(1.0), ..hint }), KajoErrorInvalidArgument, "KAJO_HINT_");
        fails(bake(KAJO_GI_VOLUMES, Vec3::ONE, &KajoGiVolume { hull_count: 0, ..volume }, &hint), KajoErrorInvalidArgument, "hulls");
        fails(bake(KAJO_GI_VOLUMES, Vec3::ONE, &KajoGiVolume { instance: wall - 1, ..volume }, &hint), KajoErrorStaleHandle, "no instance");
        fails(bake(KAJO_GI_VOLUMES, Vec3::ONE, null(), &hint), KajoErrorNullPointer, "KajoGiVolume");

        ok(bake(KAJO_GI_OCTREE, Vec3::splat(40.0), &volume, &hint));
        shows(&host, Vec3::new(40.0, 20.0, 0.0));
        for nits in [Vec3::X * 40.0, Vec3::Z * 40.0] {
            ok(bake(KAJO_GI_VOLUMES, nits, &volume, &hint));
            shows(&host, nits);
        }
        // Twice the size and beyond the volume as it was baked, the wall still fills the view.
        let moved = Mat4::from_translation(Vec3::NEG_Z * 2.0) * Mat4::from_scale(Vec3::splat(2.0));
        ok(kajo_move_instance(host.renderer, wall, moved.to_cols_array().as_ptr()));
        let [.., found] = [(); 3].map(|()| host.pixel(1, || ()));
        assert!(found.abs_diff_eq(Vec3::Z * 40.0, 4.0), "{found}");
    }
}
