//! Live GI, visibility, and a loaded scene's clips.

use super::*;

const FIRST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/command/tests/fixtures/1");

fn name(path: impl AsRef<std::path::Path>) -> CString {
    CString::new(path.as_ref().to_str().unwrap()).unwrap()
}

impl Host {
    unsafe fn follow_live(&self, live_gi: u32) {
        let mut settings = KajoSettings::default();
        ok(kajo_get_settings(self.renderer, &mut settings, size_of::<KajoSettings>()));
        let plain = KajoSettings { live_gi, temporal: 0, occlusion: 0, reflections: 0, ..settings };
        ok(kajo_set_settings(self.renderer, &plain));
    }

    unsafe fn nits(&self) -> f32 {
        self.pixel(8, || ()).x
    }

    unsafe fn is_live(&self, file: *const c_char) -> bool {
        let mut is_live = 9;
        ok(kajo_is_bake_live(self.renderer, file, &mut is_live));
        is_live == 1
    }

    unsafe fn is_current(&self, file: &CStr) -> bool {
        let mut is_current = 9;
        ok(kajo_check_bake(self.renderer, file.as_ptr(), &mut is_current));
        is_current == 1
    }
}

tests! {
    fn a_room_s_bounced_light_follows_its_lamp_and_what_stands_in_for_a_partition() {
        let (host, mut lamp) = (Host::new(), 0);
        // Awkward numbers, which a second way of rounding would change.
        host.cube(Mat4::from_rotation_y(0.013) * Mat4::from_scale(Vec3::new(1.37, 1.21, 2.03)), 0);
        // It cuts the room in two behind the camera, and the lamp is behind that.
        let partition = host.cube(Mat4::from_translation(Vec3::Z * 0.5) * Mat4::from_scale(Vec3::new(1.6, 1.6, 0.1)), 1);
        let light = c!(KajoLight { position: [0.1, 0.3, 1.3], candela: [20_000.0; 3] } over Default::default());
        ok(kajo_create_light(host.renderer, &light, &mut lamp));
        assert!(!host.is_live(null()));
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.05 } over Default::default())));
        assert!(host.is_live(null()));

        // The partition shadows the lamp, so only bounced light is seen. The bake has it as if there were none.
        host.follow_live(0);
        let baked = host.nits();
        host.follow_live(1);
        let with_proxy = |kind, boxes: &[KajoRegion]| {
            ok(kajo_set_gi_proxy(host.renderer, partition, kind, boxes.as_ptr(), boxes.len()));
            host.nits()
        };
        let cube = |half_m| [KajoRegion { half_size_m: [half_m; 3], ..Default::default() }];
        let shut = [with_proxy(KAJO_GI_PROXY_FITTED, &[]), with_proxy(KAJO_GI_PROXY_BOXES, &cube(1.0))];
        assert!(baked > 100.0 && shut.iter().all(|&nits| nits < 0.1 * baked), "{shut:?} of {baked}");
        assert!(with_proxy(KAJO_GI_PROXY_BOXES, &cube(0.05)) > 0.8 * baked);
        // Anything that the bake did not recognise as its own would change this.
        assert_eq!(with_proxy(KAJO_GI_PROXY_NONE, &[]), baked);

        ok(kajo_update_light(host.renderer, lamp, &KajoLight { candela: [5000.0; 3], ..light }));
        assert!((host.nits() / baked - 0.25).abs() < 0.05, "{} of {baked}", host.nits());
        ok(kajo_set_light_is_live(host.renderer, lamp, 0));
        assert_eq!(host.nits(), baked);
        with_proxy(KAJO_GI_PROXY_FITTED, &[]);
        ok(kajo_set_visible(host.renderer, partition, 0));
        assert!(host.nits() > baked + 30.0, "the lamp's direct light is missing");

        let proxy = |handle, kind, boxes, count| kajo_set_gi_proxy(host.renderer, handle, kind, boxes, count);
        fails(proxy(partition, 3, null(), 0), KajoErrorInvalidArgument, "KAJO_GI_PROXY_");
        fails(proxy(partition, KAJO_GI_PROXY_NONE, cube(1.0).as_ptr(), 1), KajoErrorInvalidArgument, "takes boxes");
        fails(proxy(partition, KAJO_GI_PROXY_BOXES, null(), 1), KajoErrorNullPointer, "boxes");
        fails(proxy(lamp, KAJO_GI_PROXY_NONE, null(), 0), KajoErrorStaleHandle, "instance");
        fails(kajo_set_light_is_live(host.renderer, partition, 0), KajoErrorStaleHandle, "light");
        fails(kajo_set_visible(host.renderer, lamp, 0), KajoErrorStaleHandle, "instance");
        fails(kajo_is_bake_live(host.renderer, null(), null_mut()), KajoErrorNullPointer, "is_live");
    }

    fn a_hidden_instance_is_neither_drawn_nor_baked() {
        let host = Host::new();
        let [.., wall] = host.wall([255; 4]);
        for (is_visible, nits) in [(0, 0.0), (1, 100.0)] {
            ok(kajo_set_visible(host.renderer, wall, is_visible));
            let is_baked = !scenes::scene_of(&(*host.renderer).objects, scenes::as_it_is).instances[0].dynamic;
            assert_eq!((host.nits(), u32::from(is_baked)), (nits, is_visible));
        }
    }

    fn a_loaded_scene_plays_its_pointers_and_keeps_one_bake() {
        let (host, folder, mut scene) = (Host::new(), tempfile::tempdir().unwrap(), 0);
        let ([old, new], renderer) = ([format!("{FIRST}/clips.kgi").into(), folder.path().join("a.kgi")].map(name), host.renderer);
        ok(kajo_load_gltf(renderer, name(format!("{FIRST}/clips.gltf")).as_ptr(), &mut scene));
        ok(kajo_bake(renderer, &c!(KajoBake { quality: 0.01, file: new.as_ptr() } over Default::default())));
        ok(kajo_animate_scene(renderer, scene, null(), 1.5));
        assert_eq!(scenes::scene_of(&(*renderer).objects, scenes::as_it_is).lights[1].candela, Vec3::splat(3.0));
        assert!(host.is_current(&new) && !host.is_current(&old));
        assert!(host.is_live(new.as_ptr()) && !host.is_live(old.as_ptr()));
        for stream_bytes in [0, 1 << 26] {
            for (file, is_live) in [(&new, true), (&old, false)] {
                ok(kajo_load_bake(renderer, file.as_ptr(), stream_bytes));
                assert_eq!(host.is_live(null()), is_live);
            }
        }
        ok(kajo_set_light_is_live(renderer, scene, 0));
        ok(kajo_set_gi_proxy(renderer, scene, KAJO_GI_PROXY_NONE, null(), 0));
        fails(kajo_set_gi_proxy(renderer, scene, KAJO_GI_PROXY_BOXES, null(), 0), KajoErrorInvalidArgument, "a scene");
    }

    fn settings_from_before_live_gi_are_taken_and_not_overrun() {
        let (host, old_size) = (Host::new(), std::mem::offset_of!(KajoSettings, live_gi));
        let mut settings = c!(KajoSettings { live_probes_per_frame: 1 } over Default::default());
        fails(kajo_set_settings(host.renderer, &settings), KajoErrorInvalidArgument, "probes_per_frame");
        ok(kajo_get_settings(host.renderer, &mut settings, old_size));
        assert_eq!((settings.struct_size, settings.live_probes_per_frame), (old_size, 1));
        ok(kajo_set_settings(host.renderer, &settings));
        assert_eq!((*host.renderer).inner.settings.live_gi, kajo::Settings::default().live_gi);
        ok(kajo_set_settings(host.renderer, &c!(KajoSettings { live_probes_per_frame: 512, live_distance_m: 7.0 } over settings)));
        let live = &(*host.renderer).inner.settings.live_gi;
        assert_eq!((live.probes_per_frame, live.distance_m), (512, 7.0));
    }
}
