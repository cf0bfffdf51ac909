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

tests! {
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
        fails(bake(KAJO_GI_OCTREE, Vec3::ONE, &volume, &KajoProbeHint { effect: 4, region: cube(1.0), ..hint }), KajoErrorInvalidArgument, "KAJO_HINT_");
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
