use std::f32::consts::PI;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use kajo_scene::{Camera, Scene, Sky, SkyImage, Sun};

use super::rig::{Rig, assert_within};
use super::shapes::{grey, metal, quad, scene_of};

fn gradient() -> Sky {
    let uv =
        |index: u32| (Vec2::new((index % 256) as f32, (index / 256) as f32) + 0.5) / Vec2::new(256.0, 128.0);
    let texels = (0..256 * 128).map(|index| (SkyImage::direction(uv(index)) + 1.5) * 1e5).collect();
    Sky::Image(Arc::new(SkyImage::new([256, 128], texels).unwrap()))
}

#[test]
fn the_background_matches_the_cpus_sky_as_the_sun_moves() {
    let mut rig =
        Rig::new(&Scene::default(), Camera::looking_at(Vec3::ZERO, Vec3::new(1.0, 1.3, 0.4)), [48, 32])
            .direct_only();
    for (sky, height) in [(Sky::Clear, 1.0), (Sky::Clear, 0.1), (gradient(), 1.0)] {
        let sun = Sun::new(Vec3::new(-0.5, height, 1.0), Vec3::ZERO);
        rig.renderer.world().set_sky(sky.clone()).unwrap();
        rig.renderer.world().set_sun(sun).unwrap();
        let (picture, expected) = (rig.frames(2), sky.to_image(&sun));
        for (pixel, nits) in picture.pixels() {
            assert_within(nits, expected.radiance(picture.ray(pixel)), 0.03);
        }
    }
}

#[test]
fn a_card_takes_the_skys_irradiance_and_a_mirror_its_luminance() {
    let (sun, normal) = (Sun::new(Vec3::new(-0.5, 0.7, 1.0), Vec3::ZERO), Vec3::new(0.48, 0.6, -0.64));
    let (u, v) = normal.any_orthonormal_pair();
    let scene = scene_of([(quad(u, u, v * 2.0), grey(1.0)), (quad(-u, u, v * 2.0), metal(Vec3::ONE, 0.0))]);
    let mut rig = Rig::new(&scene, Camera::looking_at(normal * 3.0, Vec3::ZERO), [65, 65]).direct_only();
    rig.renderer.world().set_sun(sun).unwrap();
    for sky in [Sky::Clear, gradient()] {
        rig.renderer.world().set_sky(sky.clone()).unwrap();
        let (picture, expected) = (rig.frames(2), sky.to_image(&sun));
        assert_within(picture.at(u * 0.5), expected.irradiance(normal) / PI, 0.03);
        assert_within(picture.at(-u * 0.5), expected.radiance((normal * 3.0 - u * 0.5).normalize()), 0.04);
    }
}
