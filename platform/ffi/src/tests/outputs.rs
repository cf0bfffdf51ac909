//! What a frame gives beside its picture, its encodings, and the single effects' direct light and fog.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

use super::stage::*;
use super::*;

const EYE: Vec3 = Vec3::new(0.0, 3.0, 3.0);
const MIDDLE: usize = (SIDE * SIDE / 2 + SIDE / 2) as usize;

/// Depth, normals and motion, as a frame writes them and an effect reads them.
struct Surfaces {
    images: [Image; 3],
    lent: Box<[KajoImage; 3]>,
}

impl Surfaces {
    unsafe fn new(host: &Host) -> Self {
        let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| kept(host));
        Self { images: [a, b, c], lent: Box::new([x, y, z]) }
    }

    unsafe fn gbuffer(&self) -> KajoGBuffer {
        c!(KajoGBuffer { depth: &self.lent[0], normal: &self.lent[1], motion: &self.lent[2] })
    }

    unsafe fn of(host: &Host, frame: KajoFrame) -> (Self, Vec<Vec3>) {
        let surfaces = Self::new(host);
        let picture = host.picture(&KajoFrame { surfaces: &surfaces.gbuffer(), ..frame });
        (surfaces, picture)
    }
}

/// An image that keeps its contents from call to call.
unsafe fn kept(host: &Host) -> (Image, KajoImage) {
    let (image, lent) = host.image(SIDE);
    (image, KajoImage { layout_in: lent.layout_out, ..lent })
}

fn world_to_clip(frame: &KajoFrame) -> Mat4 {
    Mat4::from_cols_array(&frame.view_to_clip) * Mat4::from_cols_array(&frame.world_to_view)
}

/// Where the middle pixel's centre meets the floor.
fn on_the_floor(frame: &KajoFrame) -> Vec3 {
    let ray =
        world_to_clip(frame).inverse().project_point3(Vec3::new(1.0 / SIDE as f32, 1.0 / SIDE as f32, 0.5))
            - EYE;
    EYE - ray * (EYE.y / ray.y)
}

tests! {
    fn depth_normals_and_motion_are_those_of_the_floor() {
        let (host, [before, now]) = (Host::new().plain(), [Vec3::X * 0.3, Vec3::ZERO].map(|step| looking(EYE + step, step)));
        host.sunny_floor();
        host.picture(&before);
        let (surfaces, _) = Surfaces::of(&host, KajoFrame { is_cut: 0, ..now });
        let [depth, normal, motion] = surfaces.images.each_ref().map(|image| middle(&host.colors(image)));
        let [was, is] = [&before, &now].map(|frame| world_to_clip(frame).project_point3(on_the_floor(&now)));
        assert!((depth.x / is.z - 1.0).abs() < 0.04, "{depth} for {is}");
        assert!(normal.abs_diff_eq(Vec3::Y, 0.01), "{normal}");
        assert!(motion.truncate().abs_diff_eq(0.5 * (was - is).truncate(), 0.003) && motion.x < -0.03, "{motion}");
    }

    fn a_frame_in_two_calls_is_the_frame_in_one_and_shows_what_the_host_drew() {
        let ([whole, host], mut size) = ([(); 2].map(|()| Host::new()), [0; 2]);
        for host in [&whole, &host] {
            host.set(|to| (to.tone_map, to.render_scale) = (1, 1.0));
            host.sunny_floor();
            host.cube(Mat4::from_scale(Vec3::splat(0.6)), 0);
            ok(kajo_set_fog(host.renderer, &c!(KajoFog { density_per_m: 0.05 } over Default::default())));
        }
        ok(kajo_get_lit_size(host.renderer, SIDE, SIDE, size.as_mut_ptr()));
        assert_eq!(size, [SIDE; 2]);
        let (surfaces, color, black) = (Surfaces::new(&host), kept(&host), kept(&host));
        let (gbuffer, mut buffers) = (surfaces.gbuffer(), [vk::Buffer::null(); 5]);
        let finish = |color, output: &KajoImage| kajo_finish(host.renderer, &frame(), &gbuffer, color, output, null());
        // An image that was read back cannot be lent again.
        let finished = |color| {
            let (image, lent) = host.image(SIDE);
            ok(finish(color, &lent));
            host.colors(&image)
        };
        fails(finish(&color.1, &black.1), KajoErrorInvalidArgument, "no lit picture");
        for index in 0..3 {
            let frame = KajoFrame { is_cut: 0, ..looking(EYE + Vec3::X * 0.1 * index as f32, Vec3::ZERO) };
            ok(kajo_render_lit(host.renderer, &KajoFrame { surfaces: &gbuffer, ..frame }, &color.1, SIDE, SIDE, null()));
            ok(kajo_get_particle_buffers(host.renderer, 0, buffers.as_mut_ptr()));
            assert_alike(&finished(&color.1), &whole.picture(&frame), 0.01);
        }
        ok(kajo_render_lit(host.renderer, &KajoFrame { surfaces: &gbuffer, ..frame() }, &color.1, SIDE, SIDE, null()));
        assert!(middle(&finished(&black.1)).max_element() < 1e-3);
    }

    fn hdr_shows_middle_grey_at_18_percent_of_white_and_stops_at_the_peak() {
        let host = Host::new();
        host.wall([255; 4]);
        let shown = |hdr, exposed: f32| {
            let ev100 = (100.0 * kajo::scene::exposure_scale(0.0) / exposed).log2();
            host.set(|to| (to.tone_map, to.hdr, to.exposure, to.ev100) = (1, hdr, KAJO_EXPOSURE_MANUAL, ev100));
            host.set(|to| (to.white_nits, to.peak_nits) = (100.0 / 0.18, 1000.0));
            middle(&host.picture(&frame()))
        };
        // 100 and 1,000 cd/m² are 0.5081 and 0.7518 in ST 2084.
        for (hdr, exposed, signal) in [(KAJO_HDR_SCRGB, 0.18, 1.25), (KAJO_HDR_SCRGB, 2000.0, 12.5), (KAJO_HDR_10, 0.18, 0.5081), (KAJO_HDR_10, 2000.0, 0.7518)] {
            let found = shown(hdr, exposed);
            assert!(found.abs_diff_eq(Vec3::splat(signal), 0.006 * signal), "{found} for {signal}");
        }
        fails(kajo_set_settings(host.renderer, &KajoSettings { hdr: 3, ..Default::default() }), KajoErrorInvalidArgument, "HDR");
        fails(kajo_set_settings(host.renderer, &KajoSettings { peak_nits: 50.0, ..Default::default() }), KajoErrorInvalidArgument, "peak_nits");
    }

    fn a_host_s_g_buffer_gets_shadowed_light_and_fog() {
        let (host, frame) = (Host::new().plain(), looking(EYE, Vec3::ZERO));
        host.sunny_floor();
        let (surfaces, _) = Surfaces::of(&host, frame_at(&frame, 0));
        let [diffuse, specular, fog, reflections] = [(); 4].map(|()| host.image(SIDE));
        let light = |index| {
            // With no previous colour, as each is a cut.
            let images = c!(KajoLightImages { direct_diffuse: &diffuse.1, direct_specular: &specular.1, fog: &fog.1, reflections: &reflections.1 });
            ok(kajo_light(host.renderer, &frame_at(&frame, index), &surfaces.gbuffer(), &images, null()));
            [&diffuse, &specular, &fog].map(|image| host.texels(&image.0)[MIDDLE])
        };
        let [diffuse_nits, specular_nits, veil] = light(1);
        assert!((diffuse_nits[0] / 1000.0 - 1.015).abs() < 0.015 && veil == [0.0; 4], "{diffuse_nits:?} {veil:?}");
        // At a roughness of 1, GGX is 1 / π, and Smith's visibility 1 / (2 cos + 2 cos).
        let highlight = 1000.0 * PI * 0.04 / (PI * 4.0 * FRAC_1_SQRT_2);
        assert!((specular_nits[0] / highlight - 1.0).abs() < 0.2, "{specular_nits:?} for {highlight}");

        host.cube(Mat4::from_translation(Vec3::new(4.0, 4.0, 0.0)), 0);
        ok(kajo_set_fog(host.renderer, &c!(KajoFog { density_per_m: 0.1 } over Default::default())));
        let ([shadowed, _, veil], hidden) = (light(2), 1.0 - (-0.1 * on_the_floor(&frame).distance(EYE)).exp());
        assert!(shadowed[0] < 1.0 && (veil[3] - hidden).abs() < 0.02 && veil[0] > 0.0, "{shadowed:?} {veil:?} for {hidden}");
    }

    fn a_lent_shadow_map_shades_what_the_reflection_probes_see() {
        let (host, frame) = (Host::new().plain(), looking(Vec3::new(0.0, 2.0, 1.5), Vec3::new(0.0, 1.0, 0.3)));
        host.sunny_floor();
        host.cube(Mat4::from_translation(Vec3::Y * 1.5) * Mat4::from_scale(Vec3::new(0.3, 1.5, 0.3)), 0);
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.01 } over Default::default())));
        let ((surfaces, _), specular, zeros) = (Surfaces::of(&host, frame_at(&frame, 0)), host.image(SIDE), kept(&host));
        let reflected = |index, sun_shadow, towards_sun: f32| {
            ok(kajo_set_sun(host.renderer, &c!(KajoSun { direction: [0.0, 1.0, 0.0], lux: [1000.0 + index as f32; 3] })));
            let rows = [Vec3::X.extend(0.0), Vec3::Z.extend(0.0), (Vec3::Y * towards_sun).extend(15.0), Vec3::ZERO.extend(30.0)];
            let sun_world_to_clip = (Mat4::from_cols(rows[0], rows[1], rows[2], rows[3]).transpose() / 30.0).to_cols_array();
            let images = c!(KajoLightImages { gi_specular: &specular.1, sun_shadow: sun_shadow, sun_world_to_clip: sun_world_to_clip });
            ok(kajo_light(host.renderer, &frame_at(&frame, index), &KajoGBuffer { roughness: &zeros.1, ..surfaces.gbuffer() }, &images, null()));
            middle(&host.colors(&specular.0)).x
        };
        // Depths of zero are an empty map if depth rises towards the sun, and else a roof over everything.
        let [own, empty, roofed] = [reflected(1, null(), 1.0), reflected(2, &zeros.1, 1.0), reflected(3, &zeros.1, -1.0)];
        assert!((empty / own - 1.0).abs() < 0.1 && roofed < 0.3 * own, "{empty} and {roofed} for {own}");
    }
}

fn frame_at(frame: &KajoFrame, index: u64) -> KajoFrame {
    KajoFrame { index, ..*frame }
}
