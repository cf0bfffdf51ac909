use std::f32::consts::PI;

use glam::{Affine3A, Vec3};
use kajo_scene::{AlphaMode, Camera, Material, Scene, Sun, Texture, TextureUse};

use super::rig::{Picture, Rig, assert_within};
use super::shapes::{grey, quad, scene_of};
use crate::Exposure;

const LEFT: Vec3 = Vec3::new(-0.5, 0.0, 0.0);
const RIGHT: Vec3 = Vec3::new(0.5, 0.0, 0.0);

fn card(material: Material, texture: Texture) -> Scene {
    let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), material)]);
    scene.textures.push(texture);
    scene
}

/// A white card that faces the sun shows as 1.
fn seen_from(scene: &Scene, eye_z: f32, sun: Vec3) -> Picture {
    let mut rig = Rig::new(scene, Camera::looking_at(Vec3::Z * eye_z, Vec3::ZERO), [32, 32]);
    rig.renderer.settings.exposure = Exposure::Ev100(8.0);
    rig.renderer.settings.occlusion.enabled = false;
    rig.renderer.world().set_sun(Sun::new(sun, Vec3::splat(PI))).unwrap();
    rig.frames(4)
}

fn stripes(count: u32, pair: [[u8; 4]; 2]) -> Texture {
    Texture::new(
        "stripes",
        [256, 256],
        (0..256 * 256).map(|index| pair[(index % 256 * count / 256 % 2) as usize]).collect(),
        true,
    )
}

#[test]
fn an_alpha_mask_cuts_holes_and_keeps_its_coverage_from_afar() {
    let mut material = grey(1.0);
    (material.alpha_mode, material.base_color_texture) = (AlphaMode::Mask(0.5), Some(TextureUse::new(0)));
    let pair = [[255, 188, 0, 255], [255, 188, 0, 0]];
    let near = seen_from(&card(material.clone(), stripes(2, pair)), 2.0, Vec3::Z);
    assert_within(near.at(LEFT), Vec3::new(1.0, 0.503, 0.0), 0.01);
    assert_eq!(near.at(RIGHT), Vec3::ZERO);
    let far = seen_from(&card(material, stripes(256, pair)), 3.0, Vec3::Z);
    assert!((far.at(Vec3::ZERO).x - 0.5).abs() < 0.07, "{}", far.at(Vec3::ZERO));
}

#[test]
fn back_faces_show_only_when_double_sided_whether_mirrored_or_not() {
    for scale in [Vec3::ONE, Vec3::new(-1.0, 1.0, 1.0)] {
        for double_sided in [false, true] {
            let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), grey(1.0))]);
            scene.materials[0].double_sided = double_sided;
            scene.instances[0].object_to_world = Affine3A::from_scale(scale);
            let [front, back] =
                [1.0, -1.0].map(|side| seen_from(&scene, 2.0 * side, Vec3::Z * side).at(LEFT).x);
            assert!(
                (front - 1.0).abs() < 0.01 && (back - f32::from(double_sided)).abs() < 0.01,
                "{front}, {back} at {scale}"
            );
        }
    }
}

#[test]
fn a_normal_map_tilts_the_light_and_a_mirror_flips_the_tilt() {
    let mut material = grey(1.0);
    material.normal_texture = Some(TextureUse::new(0));
    let tilted = Vec3::new(61.0, 76.0, 81.0).normalize();
    let mut scene =
        card(material, Texture::new("tilt", [1, 1], vec![[128 + 61, 128 + 76, 128 + 81, 255]], false));
    let sun = Vec3::new(0.3, 0.4, 1.0).normalize();
    for scale in [Vec3::ONE, Vec3::new(-1.0, 1.0, 1.0)] {
        scene.instances[0].object_to_world = Affine3A::from_scale(scale);
        assert_within(seen_from(&scene, 2.0, sun).at(LEFT), Vec3::splat((tilted * scale).dot(sun)), 0.01);
    }
}

#[test]
fn a_leaf_glows_when_lit_from_behind() {
    let mut scene = scene_of([(quad(Vec3::ZERO, Vec3::X, Vec3::Y), grey(1.0))]);
    scene.materials[0].translucency = 0.4;
    assert_within(seen_from(&scene, 2.0, Vec3::NEG_Z).at(LEFT), Vec3::splat(0.4), 0.01);
    assert_within(seen_from(&scene, 2.0, Vec3::Z).at(LEFT), Vec3::splat(0.6), 0.01);
}
