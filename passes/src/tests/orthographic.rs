//! Each pass that depends on the projection, with parallel rays, from near and from far away.

use glam::{Vec2, Vec3};
use kajo_scene::{Camera, Fog, FogVolume, Light, Projection, Region, Sky, Sun};

use super::gi::{between, quick_bake};
use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, metal, quad, scene_of};
use super::transparency::blended;
use crate::DebugView;

fn isometric(distance_m: f32) -> Camera {
    let mut camera = Camera::looking_at(Vec3::new(0.5, 0.6, 0.7).normalize() * distance_m, Vec3::ZERO);
    camera.projection = Projection::Orthographic { half_height_m: 2.0 };
    camera
}

#[test]
fn a_lit_yard_matches_the_path_tracer_from_any_distance() {
    let mut scene = scene_of([
        (floor(8.0), grey(0.6)),
        (between([-1.5, 0.0, -1.2], [1.0, 1.2, -0.8]), grey(0.8)),
        (between([-0.6, 0.0, 0.0], [0.2, 0.7, 0.6]), grey(0.4)),
        (between([-1.5, 0.9, -0.8], [-0.8, 1.0, 0.8]), grey(0.7)),
    ]);
    scene.sun = Some(Sun::new(Vec3::new(-0.7, 0.8, -0.3), Vec3::splat(300.0)));
    scene.lights.push(Light::point(Vec3::new(0.9, 0.5, 0.2), Vec3::X * 80.0));
    let mut rig = Rig::new(&scene, isometric(8.0), [96, 64]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(60.0))).unwrap();
    rig.renderer.set_gi(Some(&quick_bake(&scene))).unwrap();
    let truth = rig.reference(&scene, 64).pooled(2);
    for distance_m in [8.0, 300.0] {
        rig.camera = isometric(distance_m);
        let error = rig.frames(8).pooled(2).error_against(&truth);
        assert!(error < 0.05, "{error} from {distance_m} m");
    }
}

#[test]
fn a_bare_plane_is_open_and_a_mirror_shows_a_mark_in_its_true_place() {
    let mark = Vec3::new(-0.5, 0.6, -0.99);
    let mut rig = Rig::new(&scene_of([(floor(8.0), metal(Vec3::ONE, 0.0))]), isometric(50.0), [240, 160]);
    rig.renderer.settings.view = DebugView::Ao;
    assert!(rig.frames(1).texels.iter().all(|open| open.x > 0.98));

    rig.renderer.settings.view = DebugView::Final;
    let wall = scene_of([
        (quad(Vec3::new(0.0, 0.75, -1.0), Vec3::X * 2.0, Vec3::Y * 0.75), glowing(Vec3::Z * 100.0)),
        (quad(mark, Vec3::X * 0.15, Vec3::Y * 0.15), glowing(Vec3::X * 100.0)),
    ]);
    rig.renderer.world().add_scene(&wall).unwrap();
    let picture = rig.frames(6);
    let (image, foot) = (picture.project(mark.with_y(-mark.y)), picture.project(mark.with_y(0.0)));
    let red = Vec::from_iter(picture.pixels().filter(|(pixel, _)| pixel.y > foot.y));
    let center = red.iter().map(|(pixel, nits)| pixel * nits.x).sum::<Vec2>()
        / red.iter().map(|(_, nits)| nits.x).sum::<f32>();
    assert!(center.distance(image) < 2.0, "{center} against {image}");
    assert_within(picture.at(Vec3::new(0.5, -0.5, -1.0)), Vec3::Z * 100.0, 0.03);
}

#[test]
fn fog_and_panes_dim_a_floor_as_the_path_tracer_finds() {
    let pane = |x: f32, y: f32| {
        (quad(Vec3::new(x, y, 0.0), Vec3::X * 0.7, Vec3::NEG_Z * 0.7), blended(glowing(Vec3::Y * 50.0), 0.5))
    };
    // The second pane is just under the floor.
    let mut scene = scene_of([(floor(8.0), glowing(Vec3::splat(100.0))), pane(-1.0, 0.02), pane(1.0, -0.02)]);
    let mut fog = Fog::default();
    (fog.height_density_per_m, fog.falloff_m, fog.albedo) = (0.15, 3.0, Vec3::ZERO);
    let mut volume =
        FogVolume::new(Region::between(Vec3::new(0.5, 0.0, -3.0), Vec3::new(3.0, 2.0, 0.0)), 0.6);
    volume.albedo = Vec3::ZERO;
    (scene.fog, scene.fog_volumes) = (Some(fog), vec![volume]);
    let mut rig = Rig::new(&scene, isometric(6.0), [64, 48]).direct_only();
    rig.renderer.settings.fog.froxel_px = 2.0;
    let error = rig.frames(2).pooled(2).error_against(&rig.reference(&scene, 512).pooled(2));
    assert!(error < 0.04, "{error}");
}
