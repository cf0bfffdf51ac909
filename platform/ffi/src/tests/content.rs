//! Area lights, projected textures, the moon and the materials' further layers.

use super::*;

tests! {
    fn lights_of_each_kind_and_glass_reach_the_picture() {
        let host = Host::new();
        let [_, material, ..] = host.wall([0; 4]);
        let white = c!(KajoMaterial { base_color: [1.0; 4], specular: 0.0 } over Default::default());
        ok(kajo_update_material(host.renderer, material, &white));
        let shows = |nits: Vec3| {
            let [.., found] = [(); 2].map(|()| host.pixel(8, || ()));
            assert!(found.abs_diff_eq(nits, 2.0), "{found} is not {nits}");
        };
        // So wide that it is the wall's whole sky.
        let panel = c!(KajoLight { shape: KAJO_LIGHT_RECTANGLE, direction: [0.0, 0.0, -1.0], size_m: [100.0; 2], candela: [5e5; 3] } over Default::default());
        let [mut light, mut slide] = [0; 2];
        ok(kajo_create_light(host.renderer, &panel, &mut light));
        shows(Vec3::splat(50.0));
        ok(kajo_update_light(host.renderer, light, &KajoLight { shape: KAJO_LIGHT_DISC, radius_m: 100.0, ..panel }));
        shows(Vec3::splat(16.0));
        fails(kajo_update_light(host.renderer, light, &KajoLight { shape: KAJO_LIGHT_TUBE, ..panel }), KajoErrorInvalidArgument, "radius_m");

        ok(kajo_create_projected_texture(host.renderer, &c!(KajoTexture { texels: [255, 0, 255, 255].as_ptr(), width: 1, height: 1 }), &mut slide));
        let projector = KajoLight { shape: KAJO_LIGHT_PROJECTOR, range_m: 50.0, candela: [314.0; 3], attenuation_exponent: 0.0, size_m: [9.0; 2], texture: slide, ..panel };
        ok(kajo_update_light(host.renderer, light, &projector));
        ok(kajo_destroy(host.renderer, slide));
        shows(Vec3::new(100.0, 0.0, 100.0));
        fails(kajo_update_light(host.renderer, light, &projector), KajoErrorStaleHandle, "projected texture");

        ok(kajo_destroy(host.renderer, light));
        ok(kajo_set_sky(host.renderer, &c!(KajoSky { uniform_nits: [80.0; 3] })));
        ok(kajo_update_material(host.renderer, material, &KajoMaterial { transmission: 1.0, roughness: 0.0, base_color: [0.5, 1.0, 0.25, 1.0], ..white }));
        shows(Vec3::new(40.0, 80.0, 20.0));
        for model in [KAJO_MODEL_SKIN, KAJO_MODEL_HAIR, KAJO_MODEL_EYE] {
            ok(kajo_update_material(host.renderer, material, &KajoMaterial { model, ..white }));
        }
        fails(kajo_update_material(host.renderer, material, &KajoMaterial { model: 9, ..white }), KajoErrorInvalidArgument, "shading model");
    }

    fn the_moon_is_the_main_light_once_the_sun_has_set() {
        let (sky, mut light) = (c!(KajoSky { clear: 1, moon_direction: [0.0, 2.0, 0.0], sun_direction: [0.0, -1.0, 0.0] }), c!(KajoSun {}));
        ok(kajo_get_main_light(&sky, &mut light, size_of::<KajoSun>()));
        assert!(light.direction == [0.0, 1.0, 0.0] && (0.2..0.3).contains(&light.lux[1]));
        fails(kajo_get_main_light(&KajoSky { clear: 0, ..sky }, &mut light, size_of::<KajoSun>()), KajoErrorInvalidArgument, "no moon");
    }
}
