use glam::{Vec2, Vec3};
use kajo_scene::{Camera, Sky, Sun};

use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of};
use crate::{DebugView, Exposure};

const MARK: Vec3 = Vec3::new(0.7, 0.9, -1.99);

/// A mirror floor before a blue wall with a small red mark, under a green sky.
fn mirror_room(roughness: f32) -> Rig {
    let scene = scene_of([
        (floor(10.0), metal(Vec3::ONE, roughness)),
        (quad(Vec3::new(0.0, 1.5, -2.0), Vec3::X * 2.0, Vec3::Y * 1.5), glowing(Vec3::Z * 100.0)),
        (quad(MARK, Vec3::X * 0.1, Vec3::Y * 0.1), glowing(Vec3::X * 100.0)),
    ]);
    let mut rig = Rig::new(
        &scene,
        Camera::looking_at(Vec3::new(-0.6, 1.2, 2.5), Vec3::new(0.0, 0.2, -2.0)),
        [400, 300],
    );
    rig.renderer.settings.exposure = Exposure::Ev100(10.0);
    rig.renderer.settings.occlusion.enabled = false;
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::Y * 100.0)).unwrap();
    rig
}

#[test]
fn a_mirrors_reflection_lands_within_two_pixels_of_its_true_place() {
    for share_rays in [true, false] {
        let mut rig = mirror_room(0.0);
        rig.renderer.settings.reflections.share_rays = share_rays;
        let picture = rig.frames(6);
        let horizon = picture.project(MARK.with_y(0.0)).y;
        let red: Vec<(Vec2, f32)> = picture
            .pixels()
            .filter(|(pixel, _)| pixel.y > horizon)
            .map(|(pixel, nits)| (pixel, nits.x))
            .collect();
        let total: f32 = red.iter().map(|(_, nits)| nits).sum();
        let center = red.iter().map(|&(pixel, nits)| pixel * nits).sum::<Vec2>() / total;

        let image = MARK.with_y(-MARK.y);
        let size = picture.project(image + Vec3::new(0.1, -0.1, 0.0))
            - picture.project(image - Vec3::new(0.1, -0.1, 0.0));
        assert!(center.distance(picture.project(image)) < 2.0, "{center} against {}", picture.project(image));
        assert!((total / (100.0 * size.x * size.y) - 1.0).abs() < 0.2, "{total} in a mark of {size}");
        assert_within(picture.at(Vec3::new(-0.8, -0.7, -2.0)), Vec3::Z * 100.0, 0.03);
        assert_within(picture.at(Vec3::new(-3.0, -0.7, -2.0)), Vec3::Y * 100.0, 0.03);
    }
}

#[test]
fn a_rough_floor_is_occluded_near_the_wall_but_never_by_itself() {
    let mut rig = mirror_room(0.4);
    rig.renderer.settings.view = DebugView::SpecularOcclusion;
    let open_at = |rig: &mut Rig| {
        let picture = rig.frames(6);
        (-8..8).map(|x| picture.at(Vec3::new(0.05 * x as f32, 0.0, -1.6)).x).sum::<f32>() / 16.0
    };
    let beside_wall = open_at(&mut rig);
    assert!(beside_wall < 0.2, "{beside_wall}");

    for wall in [1, 2] {
        rig.renderer.world().remove_instance(rig.ids.instances[wall]).unwrap();
    }
    rig.renderer.world().set_sky(Sky::BLACK).unwrap();
    let mut glowing_floor = metal(Vec3::ONE, 0.4);
    glowing_floor.emissive_nits = Vec3::splat(100.0);
    rig.renderer
        .world()
        .set_material(rig.ids.materials[0], &glowing_floor.map_textures(|_| unreachable!()))
        .unwrap();
    rig.renderer.settings.view = DebugView::ScreenSpecular;
    assert!(rig.frames(6).brightest() < 1.0);
}

#[test]
fn a_floor_under_a_low_shelf_mirrors_its_underside_and_not_the_sky() {
    let shelf = quad(Vec3::new(0.0, 0.1, -0.5), Vec3::X * 0.5, Vec3::NEG_Z * 0.5);
    let scene = scene_of([(floor(10.0), metal(Vec3::ONE, 0.2)), (shelf, grey(0.0))]);
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::new(0.0, 0.6, 1.2), Vec3::ZERO), [400, 300]);
    rig.renderer.settings.exposure = Exposure::Ev100(10.0);
    rig.renderer.settings.occlusion.enabled = false;
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(100.0))).unwrap();
    let picture = rig.frames(8);

    // These rays go behind the shelf's edge, far from it in depth, and come out through its top.
    let under = (-8..8).map(|x| picture.at(Vec3::new(0.03 * x as f32, 0.0, -0.12)).y).sum::<f32>() / 16.0;
    assert!(under < 15.0, "{under}");
    assert_within(picture.at(Vec3::new(0.8, 0.0, -0.12)), Vec3::splat(100.0), 0.05);
}

#[test]
fn a_mirror_does_not_show_the_highlight_that_only_the_camera_sees() {
    let (highlight, image) = (Vec3::new(0.0, 0.0, -2.0), Vec3::new(2.0, 0.0, -2.0));
    let mirror = quad(Vec3::new(1.0, 0.5, -1.0), Vec3::Z * 0.4, Vec3::Y * 0.4);
    let mut lacquer = grey(0.2);
    (lacquer.specular, lacquer.roughness) = (1.0, 0.25);
    let scene = scene_of([(floor(10.0), lacquer), (mirror, metal(Vec3::ONE, 0.0))]);
    let mut rig = Rig::new(&scene, Camera::looking_at(Vec3::Y, Vec3::new(0.8, 0.0, -1.8)), [320, 240]);
    let sun = Sun::new(Vec3::new(0.0, 0.5, -1.0).normalize(), Vec3::splat(1000.0));
    rig.renderer.settings.exposure = Exposure::Ev100(12.0);
    rig.renderer.world().set_sun(sun).unwrap();
    let picture = rig.frames(8);

    let diffuse = 1000.0 * sun.direction.y * 0.2 / std::f32::consts::PI;
    assert!(picture.at(highlight).y > 20.0 * diffuse, "{}", picture.at(highlight));
    assert_within(picture.at(image), Vec3::splat(diffuse), 0.4);
}
