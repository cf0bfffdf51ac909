//! Several views of one world, and a world in other coordinates.

use kajo::glam::Quat;

use super::stage::*;
use super::*;

/// A closed room with a block and a spot light, all given in a host's coordinates. Returns the block.
unsafe fn furnish(host: &Host, to_host: Mat4) -> KajoHandle {
    host.cube(to_host * Mat4::from_rotation_y(0.013) * Mat4::from_scale(Vec3::new(1.37, 1.21, 2.03)), 0);
    let position = to_host.transform_point3(Vec3::new(0.3, 0.9, -0.4)).into();
    let direction = to_host.transform_vector3(Vec3::new(-0.2, -1.0, -0.3)).normalize().into();
    let spot = c!(KajoLight {
        shape: KAJO_LIGHT_SPOT, position: position, direction: direction, inner_rad: 0.6, outer_rad: 1.0, candela: [900.0; 3]
    } over Default::default());
    host.make(kajo_create_light, spot);
    let block = host.cube(to_host * block_at(0.0), 1);
    ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.02 } over Default::default())));
    block
}

fn block_at(x: f32) -> Mat4 {
    Mat4::from_translation(Vec3::new(x, -0.6, -1.0)) * Mat4::from_scale(Vec3::splat(0.25))
}

/// A frame of a continuous shot.
fn from(eye: Vec3, to_host: Mat4) -> KajoFrame {
    let upright = looking(eye, Vec3::new(0.0, -0.6, -1.0));
    let world_to_view = (Mat4::from_cols_array(&upright.world_to_view) * to_host.inverse()).to_cols_array();
    KajoFrame { world_to_view, is_cut: 0, ..upright }
}

const EYES: [Vec3; 2] = [Vec3::new(0.2, 0.3, 1.5), Vec3::new(-0.9, 0.5, -1.7)];

/// Four frames in which the block moves. `before` may change the coordinates, and returns those of each frame.
unsafe fn film(host: &Host, block: KajoHandle, eye: Vec3, before: impl Fn(u32) -> Mat4) -> Vec<Vec3> {
    let frames = (0..4).map(|index| {
        let to_host = before(index);
        ok(kajo_move_instance(
            host.renderer,
            block,
            (to_host * block_at(0.05 * index as f32)).as_ref().as_ptr(),
        ));
        host.picture(&from(eye, to_host))
    });
    Vec::from_iter(frames).remove(3)
}

unsafe fn alone(eye: Vec3) -> Vec<Vec3> {
    let host = Host::new();
    film(&host, furnish(&host, Mat4::IDENTITY), eye, |_| Mat4::IDENTITY)
}

tests! {
    fn two_views_show_what_two_renderers_do_and_share_the_world_s_memory() {
        let (host, mut second) = (Host::new(), 0);
        let block = furnish(&host, Mat4::IDENTITY);
        ok(kajo_create_view(host.renderer, &mut second));
        let (mut pictures, mut memories) = (Vec::new(), Vec::new());
        for index in 0..4 {
            ok(kajo_move_instance(host.renderer, block, block_at(0.05 * index as f32).as_ref().as_ptr()));
            pictures.clear();
            for (view, eye) in [0, second].into_iter().zip(EYES) {
                pictures.push(host.picture(&KajoFrame { view, ..from(eye, Mat4::IDENTITY) }));
                let KajoMemory { gi_bytes, mesh_bytes, texture_bytes, history_bytes, .. } = host.memory();
                memories.push(([gi_bytes, mesh_bytes, texture_bytes], history_bytes));
            }
        }
        assert!(difference(&pictures[0], &pictures[1]) > 0.2);
        pictures.iter().zip(EYES).for_each(|(picture, eye)| assert_alike(picture, &alone(eye), 0.01));
        assert!(memories[0].0 == memories[1].0 && memories[0].0[0] > 0 && memories[0].1 < memories[1].1, "{memories:?}");

        ok(kajo_destroy(host.renderer, second));
        fails(kajo_render(host.renderer, &KajoFrame { view: second, ..frame() }, &host.image(4).1, null()), KajoErrorStaleHandle, "no view");
    }

    fn a_world_looks_the_same_shifted_or_z_up_in_centimetres() {
        let (truth, host) = (alone(EYES[0]), Host::new());
        let step = Vec3::new(300.0, -20.0, 170.3);
        let shifted = film(&host, furnish(&host, Mat4::IDENTITY), EYES[0], |index| {
            if index == 3 {
                ok(kajo_shift_origin(host.renderer, step.as_ref().as_ptr()));
            }
            Mat4::from_translation(-step * f32::from(index == 3))
        });
        assert_alike(&shifted, &truth, 0.01);

        let host = Host::new();
        ok(kajo_set_space(host.renderer, 1, 0.01));
        ok(kajo_shift_origin(host.renderer, [100.0, 200.0, 300.0].as_ptr()));
        let to_host = Mat4::from_scale_rotation_translation(Vec3::splat(100.0), Quat::from_rotation_x(90_f32.to_radians()), -Vec3::new(100.0, 200.0, 300.0));
        assert_alike(&film(&host, furnish(&host, to_host), EYES[0], |_| to_host), &truth, 0.01);
        fails(kajo_set_space(host.renderer, 0, 0.0), KajoErrorInvalidArgument, "metres_per_unit");
        fails(kajo_shift_origin(host.renderer, [f32::NAN; 3].as_ptr()), KajoErrorInvalidArgument, "origin");
    }

    fn a_placed_bake_lights_its_room_wherever_that_has_gone() {
        let (host, folder) = (Host::new().plain(), tempfile::tempdir().unwrap());
        let file = CString::new(folder.path().join("a.kgi").to_str().unwrap()).unwrap();
        // A roof on a back wall over a floor, which a low sun shines into.
        let parts = [(Vec3::Y * 1.5, [2.0, 0.1, 2.0]), (Vec3::NEG_Y, [2.0, 0.1, 2.0]), (Vec3::NEG_Z * 2.0, [2.0, 1.5, 0.1])]
            .map(|(center, half_size)| Mat4::from_translation(center) * Mat4::from_scale(half_size.into()));
        let instances = parts.map(|part| host.cube(part, 0));
        let shown = |placed: Mat4| {
            let direction = placed.transform_vector3(Vec3::new(0.3, 1.0, 1.0)).into();
            ok(kajo_set_sun(host.renderer, &c!(KajoSun { direction: direction, lux: [10_000.0; 3] })));
            let upright = looking(Vec3::Z, Vec3::new(0.0, 1.4, -0.5));
            let world_to_view = (Mat4::from_cols_array(&upright.world_to_view) * placed.inverse()).to_cols_array();
            host.picture(&KajoFrame { world_to_view, ..upright })
        };
        shown(Mat4::IDENTITY);
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.02, file: file.as_ptr() } over Default::default())));
        let truth = shown(Mat4::IDENTITY);

        ok(kajo_load_bake(host.renderer, null(), 0));
        let bake_to_world = Mat4::IDENTITY.to_cols_array();
        let bake = host.make(kajo_add_bake, c!(KajoPlacedBake { file: file.as_ptr(), min_m: [-3.0; 3], max_m: [3.0; 3], bake_to_world: bake_to_world }));
        let placed = Mat4::from_rotation_translation(Quat::from_rotation_y(2.0), Vec3::new(40.0, 3.0, -25.0));
        ok(kajo_move_bake(host.renderer, bake, placed.as_ref().as_ptr()));
        instances.iter().zip(parts).for_each(|(&id, part)| ok(kajo_move_instance(host.renderer, id, (placed * part).as_ref().as_ptr())));
        assert_alike(&shown(placed), &truth, 0.03);

        fails(kajo_move_bake(host.renderer, bake, parts[0].as_ref().as_ptr()), KajoErrorInvalidArgument, "only turn and move");
        ok(kajo_destroy(host.renderer, bake));
        assert!(middle(&truth).x > 20.0 && middle(&shown(placed)).x < 1.0);
    }

    fn a_closed_room_is_dark_in_the_first_frame_after_a_teleport_and_whole_if_it_was_prefetched() {
        let (host, folder, far) = (Host::new().plain(), tempfile::tempdir().unwrap(), Vec3::X * 3000.0);
        let file = CString::new(folder.path().join("a.kgi").to_str().unwrap()).unwrap();
        host.cube(Mat4::IDENTITY, 0);
        host.cube(Mat4::from_translation(far), 0);
        ok(kajo_set_sky(host.renderer, &c!(KajoSky { uniform_nits: [1000.0; 3] })));
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.01, file: file.as_ptr() } over Default::default())));
        let teleport = |prefetched: *const f32| {
            ok(kajo_load_bake(host.renderer, file.as_ptr(), 1 << 26));
            ok(kajo_prefetch_gi(host.renderer, prefetched));
            let mut residency = c!(KajoGiResidency { pending_cells: 1 });
            while residency.pending_cells > 0 {
                host.picture(&frame());
                ok(kajo_get_gi_residency(host.renderer, &mut residency, size_of::<KajoGiResidency>()));
            }
            let nits = middle(&host.picture(&looking(far, far + Vec3::NEG_Z))).x;
            ok(kajo_get_gi_residency(host.renderer, &mut residency, size_of::<KajoGiResidency>()));
            (nits, residency.pending_cells)
        };
        let [cold, prefetched] = [null(), far.as_ref().as_ptr()].map(teleport);
        // The open sky would give 500 cd/m².
        assert!(cold.0 < 10.0 && cold.1 > 0 && prefetched.0 < 10.0 && prefetched.1 == 0, "{cold:?} and {prefetched:?}");
    }
}
