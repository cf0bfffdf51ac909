//! Shiny floors, whose reflections are seen at a grazing angle.

use glam::{Vec2, Vec3};
use kajo_bake::{ReferenceSettings, reference};
use kajo_scene::{Camera, Sky, Sun};

use super::reflection_probes::{add_room, sized_baked_rig};
use super::rig::{Picture, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, metal, quad, scene_of};
use crate::DebugView;

fn mirrored(point: Vec3) -> Vec3 {
    point.with_y(-point.y)
}

#[test]
fn a_mirror_floor_shows_the_sky_beside_a_wall_and_the_wall_behind_a_board() {
    let (eye, board) = (Vec3::new(0.0, 1.3, 3.5), Vec3::new(0.6, 0.7, 0.0));
    let scene = scene_of([
        (floor(4.0), metal(Vec3::ONE, 0.0)),
        (quad(Vec3::new(0.0, 1.5, -3.0), Vec3::X * 2.5, Vec3::Y * 1.5), glowing(Vec3::Z * 100.0)),
        (cuboid(board, Vec3::new(0.5, 0.08, 0.015)), glowing(Vec3::X * 100.0)),
    ]);
    let camera = Camera::looking_at(eye, Vec3::ZERO);
    let mut rig = sized_baked_rig(&scene, camera, Sky::Uniform(Vec3::Y * 2.0), [320, 180]);
    let picture = rig.frames(8);
    assert!(picture.at(mirrored(board)).x > 70.0, "{}", picture.at(mirrored(board)));
    // These rays pass under the board, and on the screen behind it.
    for height_m in [0.4, 0.3] {
        assert_within(picture.at(mirrored(board.with_y(height_m))), Vec3::Z * 100.0, 0.2);
    }
    // The probes alone must tell the wall from the sky beside it.
    rig.renderer.settings.view = DebugView::GiSpecular;
    let picture = rig.frames(1);
    for (x, y) in [(-4.2, 0.8), (4.2, 0.8), (-4.2, 1.6), (4.2, 1.6)] {
        let beside = picture.at(mirrored(Vec3::new(x, y, -3.0)));
        assert!(beside.z < 10.0 && beside.y > 1.0, "{beside} at {x}, {y}");
    }
    assert_within(picture.at(mirrored(Vec3::new(-1.0, 1.2, -3.0))), Vec3::Z * 100.0, 0.3);
}

#[test]
fn a_glossy_floor_draws_a_lamps_reflection_out_towards_the_viewer() {
    let mut scene = scene_of([(
        quad(Vec3::new(0.0, -0.3, -2.95), Vec3::X * 0.25, Vec3::Y * 0.25),
        glowing(Vec3::splat(1000.0)),
    )]);
    let material = |wall| if wall == 3 { metal(Vec3::ONE, 0.35) } else { grey(0.0) };
    add_room(&mut scene, Vec3::ZERO, Vec3::new(2.6, 1.3, 3.0), material);
    let mut traced = ReferenceSettings::default();
    traced.camera = Camera::looking_at(Vec3::new(0.0, -0.5, 2.8), Vec3::new(0.0, -1.3, 0.0));
    (traced.sun, traced.sky, traced.size, traced.samples) = (Sun::NONE, Sky::BLACK, [96, 64], 128);
    let truth = reference(&scene, &traced, |_| {}).unwrap();
    let picture = sized_baked_rig(&scene, traced.camera, Sky::BLACK, traced.size).frames(8);

    // The mean distance of the floor's light from its centre, across and down.
    let horizon = picture.project(Vec3::new(0.0, -1.3, -2.8)).y;
    let extents = |picture: &Picture, texels: &[Vec3]| {
        let on_floor = || picture.pixels().zip(texels).filter(|((pixel, _), _)| pixel.y > horizon);
        let total: f32 = on_floor().map(|(_, nits)| nits.x).sum();
        let center = on_floor().map(|((pixel, _), nits)| pixel * nits.x).sum::<Vec2>() / total;
        on_floor().map(|((pixel, _), nits)| (pixel - center).abs() * nits.x).sum::<Vec2>() / total
    };
    let ratio = extents(&picture, &picture.texels) / extents(&picture, &truth);
    assert!(ratio.min_element() > 0.6 && ratio.max_element() < 1.6, "{ratio}");
}
