use glam::Vec3;
use kajo_scene::{AlphaMode, Camera, Light, Material, Sky, Texture, TextureUse};

use super::direct_light::from_above;
use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of, sphere};
use super::transparency::blended;
use crate::DebugView;

fn coated(mut material: Material, coat_roughness: f32) -> Material {
    (material.coat, material.coat_roughness) = (1.0, coat_roughness);
    material
}

#[test]
fn a_white_furnace_stays_within_two_percent_at_every_roughness() {
    let balls = (0..44).map(|index| {
        let (roughness, kind) = ((index % 11) as f32 / 10.0, index / 11);
        let mut material = metal(Vec3::ONE, roughness);
        (material.metallic, material.translucency) = ((kind % 2) as f32, 0.3);
        let material = if kind < 2 { material } else { coated(material, 1.0 - roughness) };
        (sphere(Vec3::new((index % 11) as f32 - 5.0, kind as f32 - 1.5, 0.0), 0.45), material)
    });
    let mut rig = Rig::new(&scene_of(balls), Camera::looking_at(Vec3::Z * 4.5, Vec3::ZERO), [192, 80]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    let visible = Vec::from_iter(
        rig.frames(12).pixels().filter(|(_, nits)| !nits.abs_diff_eq(Vec3::splat(100.0), 2.0)),
    );
    assert!(visible.is_empty(), "{visible:?}");
}

fn with_ior(color: f32, ior: f32, roughness: f32) -> Material {
    let mut material = metal(Vec3::splat(color), roughness);
    (material.metallic, material.specular_color) =
        (0.0, Vec3::splat(25.0 * ((ior - 1.0) / (ior + 1.0)).powi(2)));
    material
}

#[test]
fn a_white_furnace_stays_within_three_percent_at_any_ior_strength_and_metalness() {
    let balls = (0..45).map(|index| {
        let (ior, roughness) = ([0.0, 1.0, 1.33, 1.9, 2.42][index % 5], [0.0, 0.5, 1.0][index / 5 % 3]);
        let mut material = with_ior(1.0, ior, roughness);
        (material.specular, material.metallic) = [(1.0, 0.0), (0.4, 0.0), (1.0, 0.5)][index / 15];
        (sphere(Vec3::new((index % 15) as f32 - 7.0, (index / 15) as f32 - 1.0, 0.0), 0.45), material)
    });
    let scene = scene_of(balls);
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::Z * 4.0, Vec3::ZERO), [208, 64]).direct_only();
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    for picture in [rig.frames(2), rig.reference(&scene, 128).pooled(8)] {
        let visible =
            Vec::from_iter(picture.pixels().filter(|(_, nits)| !nits.abs_diff_eq(Vec3::splat(100.0), 3.0)));
        assert!(visible.is_empty(), "{visible:?}");
    }
}

#[test]
fn water_half_a_lobe_and_a_coated_emitter_follow_fresnel_at_a_grazing_angle() {
    let eye = Vec3::new(0.0, 1.0, 4.0);
    let schlick = |f0: f32| 100.0 * (f0 + (1.0 - f0) * (1.0 - eye.normalize().y).powi(5));
    let mut faint = with_ior(0.0, 1.5, 0.0);
    faint.specular = 0.5;
    let cases = [
        (with_ior(0.0, 1.33, 0.0), schlick(0.02)),
        (faint, 0.5 * schlick(0.04)),
        (coated(glowing(Vec3::splat(300.0)), 0.0), 300.0 - 2.0 * schlick(0.04)),
    ];
    for (material, nits) in cases {
        for (material, nits) in [(blended(material.clone(), 0.9), 0.9 * nits + 10.0), (material, nits)] {
            let (scene, mut camera) =
                (scene_of([(floor(9.0), material)]), Camera::looking_at(eye, Vec3::ZERO));
            camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.01 };
            let mut rig = Rig::new(&scene, camera, [8, 8]).direct_only();
            rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
            assert_within(rig.frames(2).mean(), Vec3::splat(nits), 0.03);
            assert_within(rig.reference(&scene, 256).mean(), Vec3::splat(nits), 0.03);
        }
    }
}

#[test]
fn specular_translucency_and_coat_normal_maps_light_as_their_factors_do() {
    let mut plain = coated(with_ior(0.5, 0.0, 0.4), 0.3);
    let mut mapped = plain.clone();
    (plain.specular_color, plain.specular, plain.translucency) = (Vec3::new(0.2, 0.6, 0.0) * 25.0, 0.8, 0.4);
    (mapped.translucency, mapped.has_translucency_map, mapped.coat_normal_scale) = (1.0, true, 0.0);
    [mapped.specular_texture, mapped.metallic_roughness_texture, mapped.coat_normal_texture] =
        [0, 1, 2].map(|index| Some(TextureUse::new(index)));
    for alpha_mode in [AlphaMode::Opaque, AlphaMode::Blend] {
        let [[frame, traced], [mapped_frame, mapped_traced]] = [&plain, &mapped].map(|material| {
            let mut scene = scene_of([(floor(30.0), material.clone())]);
            (scene.materials[0].alpha_mode, scene.materials[0].base_color.w) = (alpha_mode, 0.9);
            let texels = [[51, 153, 0, 204], [255, 255, 255, 102], [218, 128, 218, 255]];
            scene.textures = texels.map(|texel| Texture::new("", [1, 1], vec![texel], false)).into();
            scene.lights.push(Light::point(Vec3::new(0.0, 3.0, -3.0), Vec3::splat(50.0)));
            let mut rig = Rig::new(&scene, from_above(), [24, 16]).direct_only();
            [rig.frames(2), rig.reference(&scene, 64)]
        });
        let errors = [
            mapped_frame.error_against(&frame),
            mapped_traced.error_against(&traced),
            frame.error_against(&traced),
        ];
        assert!(errors[0] < 0.005 && errors[1] < 0.005 && errors[2] < 0.06, "{errors:?}");
    }
}

#[test]
fn a_coat_over_paint_or_metal_matches_the_path_tracer() {
    let mut paint = metal(Vec3::new(0.6, 0.05, 0.05), 0.5);
    paint.metallic = 0.0;
    for base in [paint, metal(Vec3::new(0.9, 0.2, 0.1), 0.45)] {
        let mut scene = scene_of([(floor(30.0), coated(base, 0.25))]);
        scene.textures.push(Texture::new("half wet", [2, 1], vec![[255; 4], [60; 4]], false));
        scene.materials[0].coat_texture = Some(TextureUse::new(0));
        scene.lights.push(Light::point(Vec3::new(0.0, 3.0, -3.0), Vec3::new(20.0, 60.0, 100.0)));
        let [[wet, true_wet], [dry, true_dry]] = [1.0, 0.0].map(|coat| {
            scene.materials[0].coat = coat;
            let mut rig = Rig::new(&scene, from_above(), [48, 32]).direct_only();
            rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(0.3))).unwrap();
            [rig.frames(2).pooled(4), rig.reference(&scene, 256).pooled(4)]
        });
        // The base has an error of its own, from being lit in grey and tinted after.
        let (error, dry_error, effect) =
            (wet.error_against(&true_wet), dry.error_against(&true_dry), true_dry.error_against(&true_wet));
        assert!(
            error < 0.03 && error - dry_error < 0.05 * effect,
            "{error} coated, {dry_error} not; the coat changes {effect}"
        );
    }
}

#[test]
fn a_wet_floor_mirrors_a_sign_as_fresnel_says() {
    let sign = (quad(Vec3::new(0.0, 1.0, -3.0), Vec3::X, Vec3::Y), glowing(Vec3::splat(100.0)));
    let (eye, on_floor) = (Vec3::new(0.0, 1.0, 3.0), Vec3::ZERO);
    let mut rig = Rig::new(
        &scene_of([(floor(9.0), coated(grey(0.0), 0.0)), sign]),
        Camera::looking_at(eye, on_floor),
        [96, 96],
    );
    let fresnel = 0.04 + 0.96 * (1.0 - eye.normalize().y).powi(5);
    assert_within(rig.frames(12).at(on_floor), Vec3::splat(100.0 * fresnel), 0.05);
}

#[test]
fn bumps_too_small_to_see_widen_the_highlight_as_they_do_in_the_path_tracer() {
    let mut scene = scene_of([(floor(20.0), metal(Vec3::ONE, 0.15))]);
    let mut random = fastrand::Rng::with_seed(8);
    let bump = |_| {
        let mut slope = || 0.2 * ((0..6).map(|_| random.f32()).sum::<f32>() - 3.0) * 2_f32.sqrt();
        (Vec3::new(slope(), slope(), 1.0).normalize() * 127.0 + 128.5)
            .extend(255.0)
            .to_array()
            .map(|part| part as u8)
    };
    scene.textures.push(Texture::new("bumps", [64, 64], (0..4096).map(bump).collect(), false));
    scene.textures[0].nearest = true;
    let mut used = TextureUse::new(0);
    used.uv_transform = glam::Affine2::from_scale(glam::Vec2::splat(300.0));
    scene.materials[0].normal_texture = Some(used);
    scene.lights.push(Light::point(Vec3::new(0.0, 5.0, -3.0), Vec3::splat(100.0)));
    let mut rig = Rig::new(&scene, from_above(), [24, 16]).direct_only();
    let (picture, truth) = (rig.frames(2), rig.reference(&scene, 2048));
    scene.materials[0].normal_texture = None;
    let (error, smooth) = (picture.error_against(&truth), rig.reference(&scene, 16).error_against(&truth));
    // No GGX lobe has the shape of these Gaussian slopes, so some difference stays.
    assert!(error < 0.3 * smooth, "{error}, and {smooth} without the bumps");
}

#[test]
fn the_calibration_view_flags_what_the_check_does() {
    let (mut half_metal, mut glass) = (metal(Vec3::splat(0.8), 0.5), grey(0.5));
    (half_metal.metallic, glass.alpha_mode, glass.base_color.w) = (0.5, AlphaMode::Blend, 0.2);
    let materials = [grey(0.5), grey(0.95), metal(Vec3::splat(0.2), 0.5), half_metal, glass];
    let place = |index: usize| Vec3::X * (index as f32 - 2.0);
    let scene = scene_of(
        materials
            .into_iter()
            .enumerate()
            .map(|(index, material)| (quad(place(index), Vec3::X * 0.45, Vec3::NEG_Z), material)),
    );
    let mut rig = Rig::new(&scene, from_above(), [48, 32]);
    rig.renderer.settings.view = DebugView::Calibration;
    let picture = rig.frames(1);
    assert_eq!(
        [0, 1, 2, 3, 4].map(|index| picture.at(place(index)).cmpgt(Vec3::ZERO).bitmask()),
        [0b111, 0b001, 0b001, 0b011, 0b100]
    );
    assert_eq!(
        Vec::from_iter(kajo_bake::check_materials(&scene).unwrap().iter().map(|found| found.material)),
        [1, 2, 3, 4]
    );
}
