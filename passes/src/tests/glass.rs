//! Glass, and the order of blended layers.

use std::f32::consts::PI;

use glam::{Affine3A, Vec3};
use kajo_bake::{BakeJob, BakeSettings};
use kajo_gi::GiMethod;
use kajo_scene::{
    Camera, Fog, Light, LightShape, Material, Mesh, Projection, Scene, Sky, Sun, Texture, TextureUse,
};

use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, inside_out, metal, quad, scene_of, sphere};
use super::transparency::blended;
use crate::{Exposure, ProbeLighter};

const RED: Vec3 = Vec3::new(0.9, 0.1, 0.1);

pub(super) fn glass(color: Vec3, roughness: f32) -> Material {
    let mut material = Material::default();
    (material.base_color, material.roughness, material.transmission) = (color.extend(1.0), roughness, 1.0);
    material
}

fn pane(z: f32) -> Mesh {
    quad(Vec3::Z * z, Vec3::X * 9.0, Vec3::Y * 9.0)
}

fn rig(scene: &Scene, size: [u32; 2]) -> Rig {
    let mut rig = Rig::new(scene, Camera::default(), size).direct_only();
    rig.renderer.settings.exposure = Exposure::Ev100(14.0);
    rig
}

/// Upright bars of two colours, half a metre wide, at z = -5.
fn bars() -> impl Iterator<Item = (Mesh, Material)> {
    (-20..20).map(|bar: i16| {
        let center = Vec3::new(0.5 * f32::from(bar) + 0.25, 0.0, -5.0);
        (
            quad(center, Vec3::X * 0.25, Vec3::Y * 9.0),
            glowing(if bar % 2 == 0 { Vec3::X } else { Vec3::Z } * 100.0),
        )
    })
}

#[test]
fn glass_tints_and_absorbs_what_is_behind_it_as_the_closed_form_says() {
    let mut thick = glass(Vec3::ONE, 0.0);
    (thick.thickness, thick.absorption_per_m) = (0.25, Vec3::new(0.0, 1.0, 3.0));
    let mut scene = scene_of([(pane(-5.0), glowing(Vec3::splat(100.0)))]);
    let mut slab = scene.clone();
    // The instance doubles its thickness.
    let doubled = Affine3A::from_scale(Vec3::splat(2.0));
    slab.add(cuboid(Vec3::NEG_Z, Vec3::new(4.0, 4.0, 0.125)), thick.clone(), doubled);
    scene.add(pane(-2.0), glass(RED, 0.0), Affine3A::IDENTITY);
    for (scene, passed, tolerance) in
        [(scene, RED, 0.01), (slab, (-0.5 * thick.absorption_per_m).exp(), 0.05)]
    {
        let mut rig = rig(&scene, [33, 33]);
        assert_within(rig.frames(1).at(Vec3::NEG_Z), 96.0 * passed, 0.01);
        // The path tracer also has the far face's reflection.
        assert_within(rig.reference(&scene, 256).pooled(3).at(Vec3::NEG_Z), 96.0 * passed, tolerance);
    }
}

#[test]
fn a_transmission_texture_leaves_a_window_s_frame_solid() {
    let (mut texture, mut window) =
        (Texture::new("", [2, 1], vec![[0; 4], [255; 4]], false), glass(Vec3::ONE, 0.0));
    (texture.nearest, window.transmission_texture, window.specular) = (true, Some(TextureUse::new(0)), 0.0);
    let mut scene =
        scene_of([(floor(9.0), grey(1.0)), (quad(Vec3::Y * 3.0, Vec3::X * 3.0, Vec3::Z * 3.0), window)]);
    (scene.textures, scene.sun) = (vec![texture], Some(Sun::new(Vec3::Y, Vec3::splat(100.0 * PI))));
    let mut rig = rig(&scene, [32, 32]);
    rig.camera = Camera::looking_at(Vec3::new(0.0, 2.8, 0.3), Vec3::ZERO);
    let frame = rig.frames(1);
    assert!(frame.at(Vec3::NEG_X * 0.7).x < 0.1);
    assert_within(frame.at(Vec3::X * 0.7), Vec3::splat(100.0), 0.01);
}

#[test]
fn a_ball_and_a_slab_refract_and_a_rough_pane_blurs_as_in_the_path_tracer() {
    let thick = |thickness: f32| {
        let mut material = glass(Vec3::ONE, 0.0);
        material.thickness = thickness;
        material
    };
    let turned = Affine3A::from_translation(Vec3::NEG_Z * 2.5) * Affine3A::from_rotation_y(0.7);
    let cases = [
        (sphere(Vec3::new(0.15, 0.0, -3.9), 1.0), thick(2.0), Affine3A::IDENTITY, 0.25),
        (cuboid(Vec3::ZERO, Vec3::new(9.0, 9.0, 0.3)), thick(0.6), turned, 0.15),
        (pane(-3.5), glass(Vec3::ONE, 0.25), Affine3A::IDENTITY, 0.1),
    ];
    for (mesh, material, placement, bound) in cases {
        let mut scene = scene_of(bars());
        let mut camera = Camera::default();
        camera.projection = kajo_scene::Projection::Perspective { y_fov_rad: 0.3 };
        let mut plain = rig(&scene, [48, 48]);
        scene.add(mesh, material, placement);
        let mut rig = rig(&scene, [48, 48]);
        (rig.camera, plain.camera) = (camera.clone(), camera);
        // Near the picture's edges, rays leave it for the reflection probes, and none are baked.
        let middle = |picture: Picture| {
            let mut picture = picture.pooled(2);
            let at_edge = |index: &usize| !(4..20).contains(&(index % 24));
            (0..24 * 24).filter(at_edge).for_each(|index| picture.texels[index] = Vec3::ZERO);
            picture
        };
        let truth = middle(rig.reference(&scene, 64));
        let [error, unbent] = [&mut rig, &mut plain].map(|rig| middle(rig.frames(1)).error_against(&truth));
        assert!(error < bound && unbent > 3.0 * error, "{error}, and {unbent} with no glass");
    }
}

#[test]
fn frosted_glass_shows_no_sharp_edge_where_the_depth_behind_it_steps() {
    let post = quad(Vec3::NEG_Z * 4.0, Vec3::X * 0.15, Vec3::Y * 9.0);
    let scene = scene_of([(post, glowing(Vec3::splat(100.0))), (pane(-2.0), glass(Vec3::ONE, 0.25))]);
    let mut rig = rig(&scene, [96, 96]);
    rig.camera.projection = Projection::Perspective { y_fov_rad: 0.6 };
    let columns = |picture: Picture| {
        let of_column = |x: usize| (32..64).map(|y| picture.texels[96 * y + x].x).sum::<f32>();
        Vec::from_iter((0..96).map(of_column))
    };
    let steepest = |sums: &[f32]| sums.windows(2).map(|pair| (pair[0] - pair[1]).abs()).fold(0.0, f32::max);
    let (ours, truth) = (columns(rig.frames(1)), columns(rig.reference(&scene, 128)));
    assert!(steepest(&ours) < 1.5 * steepest(&truth), "{ours:?} against {truth:?}");
    // One radius serves the post and the sky beside it, so the post is spread too far.
    assert!((0.65..1.1).contains(&(ours[48] / truth[48])), "{ours:?} against {truth:?}");
}

#[test]
fn a_lamp_glows_through_frosted_glass_as_in_the_path_tracer() {
    let mut scene = scene_of([(pane(-2.0), glass(RED, 0.5))]);
    scene.lights.push(Light::point(Vec3::new(0.2, 0.1, -3.0), Vec3::splat(50.0)));
    let mut rig = rig(&scene, [32, 32]);
    let error = rig.frames(1).error_against(&rig.reference(&scene, 16));
    assert!(error < 0.03, "{error}");
}

#[test]
fn layers_that_cross_blend_in_each_pixel_s_order_and_many_keep_their_cover() {
    let leaning = |slope: f32, color: Vec3| {
        (
            quad(Vec3::NEG_Z * 3.0, Vec3::new(2.0, 0.0, 2.0 * slope), Vec3::Y * 9.0),
            blended(glowing(color * 100.0), 0.6),
        )
    };
    let mut parts = vec![leaning(0.5, Vec3::X), leaning(0.0, Vec3::Y), leaning(-0.5, Vec3::Z)];
    for _ in 0..3 {
        parts.rotate_left(1);
        let frame = rig(&scene_of(parts.clone()), [32, 32]).frames(1);
        assert_within(frame.at(Vec3::new(0.5, 0.0, -3.0)), Vec3::new(60.0, 24.0, 9.6), 0.005);
        assert_within(frame.at(Vec3::new(-0.5, 0.0, -3.0)), Vec3::new(9.6, 24.0, 60.0), 0.005);
    }
    let many = (1..9).map(|layer: i16| (pane(-f32::from(layer)), blended(glowing(Vec3::splat(100.0)), 0.3)));
    let frame = rig(&scene_of(many), [8, 8]).frames(1);
    assert_within(frame.mean(), Vec3::splat(100.0 * (1.0 - 0.7_f32.powi(8))), 0.005);
}

/// A room whose ceiling is red glass.
fn red_room() -> Scene {
    let mut walls = inside_out(cuboid(Vec3::Y, Vec3::new(1.5, 1.0, 1.5)));
    walls.indices.retain(|&index| walls.vertices[index as usize].normal.y > -0.5);
    let mut roof = glass(RED, 0.0);
    roof.double_sided = true;
    scene_of([(walls, grey(0.6)), (quad(Vec3::Y * 2.0, Vec3::X * 1.6, Vec3::Z * 1.6), roof)])
}

#[test]
fn coloured_glass_tints_each_method_s_gi_as_in_the_path_tracer() {
    let (mut scene, sky) = (red_room(), Sky::Uniform(Vec3::splat(300.0)));
    let sun = Sun::new(Vec3::new(0.3, 1.0, -0.6), Vec3::splat(1000.0));
    scene.sun = Some(sun);
    let mut rig =
        Rig::new(&scene, Camera::looking_at(Vec3::new(0.5, 1.2, 1.2), Vec3::new(0.0, 0.2, -1.5)), [32, 24]);
    rig.renderer.world().set_sky(sky.clone()).unwrap();
    let truth = rig.reference(&scene, 128).mean();
    assert!(truth.x > 9.0 * truth.y, "{truth}");
    for (method, tolerance) in [(GiMethod::Tree, 0.06), (GiMethod::Octree, 0.2), (GiMethod::Volumes, 0.2)] {
        let (mut job, mut settings) = (BakeJob::new(&scene, method), BakeSettings::default());
        (settings.quality, settings.reflection_probes_per_cell) = (0.1, 2);
        (job.settings, job.sun, job.sky) = (settings, sun, sky.clone());
        let baked = job.run(ProbeLighter::on_own_device::<Box<dyn std::error::Error>>, |_| {}).unwrap().baked;
        rig.renderer.set_gi(Some(&baked)).unwrap();
        let shares = rig.frames(6).mean() / truth;
        assert!(shares.abs_diff_eq(Vec3::ONE, tolerance), "{shares} of the truth by {method:?}");
    }
}

#[test]
fn a_new_lamp_s_bounce_takes_the_colour_of_the_glass_that_it_shines_through() {
    let mut scene = red_room();
    let camera = Camera::looking_at(Vec3::new(0.5, 1.2, 1.2), Vec3::new(0.0, 0.2, -1.5));
    let mut rig = super::live::rig_of(&scene, &super::live::live_bake(&scene), camera, 0.0);
    scene.lights.push(Light::point(Vec3::Y * 3.0, Vec3::splat(500.0)));
    rig.renderer.world().add_light(&scene.lights[0]).unwrap();
    let shares = rig.frames(8).mean() / rig.reference(&scene, 128).mean();
    assert!(shares.abs_diff_eq(Vec3::ONE, 0.15), "{shares} of the truth");
}

#[test]
fn light_that_appears_beyond_coloured_glass_bounces_through_it_in_its_colour() {
    // A lamp over the roof shines up at a canopy, and nothing but the canopy lights the room.
    let mut scene = red_room();
    scene.add(cuboid(Vec3::Y * 3.6, Vec3::new(2.0, 0.1, 2.0)), grey(0.8), Affine3A::IDENTITY);
    let camera = Camera::looking_at(Vec3::new(0.5, 1.2, 1.2), Vec3::new(0.0, 0.2, -1.5));
    let mut rig = super::live::rig_of(&scene, &super::live::live_bake(&scene), camera, 0.0);
    let mut lamp = Light::point(Vec3::Y * 2.4, Vec3::splat(500.0));
    lamp.shape = LightShape::Spot { direction: Vec3::Y, inner_rad: 0.7, outer_rad: 0.9 };
    rig.renderer.world().add_light(&lamp).unwrap();
    scene.lights.push(lamp);
    let (frame, truth) = (rig.frames(8).mean(), rig.reference(&scene, 256).mean());
    assert!(truth.x > 9.0 * truth.y && (frame / truth).abs_diff_eq(Vec3::ONE, 0.2), "{frame} for {truth}");
}

#[test]
fn a_mirror_shows_the_sky_in_the_colour_of_a_roof_that_is_off_screen() {
    let mut scene = red_room();
    scene.add(cuboid(Vec3::ZERO, Vec3::new(1.4, 0.02, 1.4)), metal(Vec3::ONE, 0.2), Affine3A::IDENTITY);
    let mut camera = Camera::looking_at(Vec3::new(0.0, 0.5, 0.05), Vec3::ZERO);
    camera.projection = Projection::Perspective { y_fov_rad: 0.3 };
    let mut rig = Rig::new(&scene, camera, [32, 24]);
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(300.0))).unwrap();
    rig.renderer.set_gi(Some(&super::gi::quick_bake(&scene))).unwrap();
    let (frame, truth) = (rig.frames(6).mean(), rig.reference(&scene, 64).mean());
    assert!(truth.x > 5.0 * truth.y && (frame / truth).abs_diff_eq(Vec3::ONE, 0.25), "{frame} for {truth}");
}

#[test]
fn coloured_glass_tints_the_fog_behind_it() {
    let (mut scene, mut fog) = (scene_of([(floor(3.0), grey(0.0))]), Fog::default());
    fog.density_per_m = 0.01;
    (scene.fog, scene.sun) = (Some(fog), Some(Sun::new(Vec3::Y, Vec3::splat(1000.0))));
    let glow = |scene: &Scene| {
        let mut rig = Rig::new(scene, Camera::looking_at(Vec3::new(0.0, 1.5, 0.5), Vec3::ZERO), [16, 16]);
        rig.renderer.settings.fog.froxel_px = 2.0;
        rig.direct_only().frames(8).mean()
    };
    let open = glow(&scene);
    scene.add(quad(Vec3::Y * 2.5, Vec3::X * 3.0, Vec3::Z * 3.0), glass(RED, 0.0), Affine3A::IDENTITY);
    assert_within(glow(&scene) / open, 0.96 * RED, 0.02);
}
