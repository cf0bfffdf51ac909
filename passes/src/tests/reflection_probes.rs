use glam::{Affine3A, Vec3};
use kajo_bake::{BakeSettings, ReferenceSettings, bake, reference};
use kajo_scene::{Camera, Light, Material, Scene, Sky, Sun};

use super::rig::{Picture, Rig, assert_within};
use super::shapes::{cuboid, floor, glowing, grey, metal, quad, scene_of, sphere};
use crate::DebugView;

fn baked_rig(scene: &Scene, camera: Camera, sky: Sky) -> Rig {
    sized_baked_rig(scene, camera, sky, [96, 64])
}

pub(super) fn sized_baked_rig(scene: &Scene, camera: Camera, sky: Sky, size: [u32; 2]) -> Rig {
    let mut settings = BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (0.06, 8);
    let mut rig = Rig::new(scene, camera, size);
    rig.renderer.world().set_sky(sky).unwrap();
    rig.renderer.set_gi(Some(&bake(scene, &settings, |_| {}).unwrap())).unwrap();
    rig
}

/// Six one-sided walls that face in, in the order +X, -X, +Y, -Y, +Z, -Z.
pub(super) fn add_room(
    scene: &mut Scene,
    center: Vec3,
    half_size: Vec3,
    material: impl Fn(usize) -> Material,
) {
    for wall in 0..6 {
        let side = if wall % 2 == 0 { 1.0 } else { -1.0 };
        let [out, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(wall / 2 + turn) % 3] * half_size);
        scene.add(quad(center + out * side, -u * side, v), material(wall), Affine3A::IDENTITY);
    }
}

#[test]
fn a_chrome_ball_in_a_closed_room_shows_neither_the_next_room_nor_the_sky() {
    let (half_size, ball) = (Vec3::new(1.6, 1.3, 1.9), Vec3::new(1.1, 0.0, 0.0));
    let mut scene = scene_of([(sphere(ball, 0.35), metal(Vec3::ONE, 0.0))]);
    scene.instances[0].dynamic = true;
    add_room(&mut scene, Vec3::ZERO, half_size, |wall| {
        glowing(Vec3::Z * if wall == 1 { 300.0 } else { 100.0 })
    });
    add_room(&mut scene, Vec3::X * 3.25, half_size, |_| glowing(Vec3::X * 100.0));
    let camera = Camera::looking_at(Vec3::new(0.2, 0.0, 0.0), ball);
    let picture = baked_rig(&scene, camera, Sky::Uniform(Vec3::Y * 100.0)).frames(6);
    assert!(picture.texels.iter().all(|nits| nits.x.max(nits.y) < 0.5), "{}", picture.mean());
    // Its middle mirrors the bright wall behind the camera, which only a probe can show.
    assert_within(picture.at(ball), Vec3::Z * 300.0, 0.1);
    assert_within(picture.at(ball + Vec3::new(-0.2, 0.0, 0.28)), Vec3::Z * 100.0, 0.15);
}

fn relative_error(picture: &Picture, truth: &[Vec3]) -> f32 {
    let floor = 0.05 * truth.iter().sum::<Vec3>() / truth.len() as f32;
    picture
        .texels
        .iter()
        .zip(truth)
        .map(|(ours, truth)| ((*ours - *truth).abs() / (*truth + floor)).element_sum() / 3.0)
        .sum::<f32>()
        / truth.len() as f32
}

#[test]
#[allow(clippy::print_stdout)]
fn probes_cut_the_error_on_a_glossy_scene() {
    let colors = [
        Vec3::new(0.7, 0.1, 0.1),
        Vec3::new(0.1, 0.6, 0.1),
        Vec3::splat(0.7),
        Vec3::ZERO,
        Vec3::new(0.1, 0.2, 0.7),
        Vec3::splat(0.5),
    ];
    let mut scene =
        scene_of([(sphere(Vec3::new(0.3, -0.8, -0.6), 0.5), metal(Vec3::new(0.9, 0.8, 0.6), 0.15))]);
    let material =
        |wall: usize| if wall == 3 { metal(Vec3::splat(0.6), 0.25) } else { Material::lambert(colors[wall]) };
    add_room(&mut scene, Vec3::ZERO, Vec3::new(2.1, 1.3, 2.4), material);
    scene.lights.push(Light::point(Vec3::new(-1.0, 0.2, 1.0), Vec3::splat(100.0)));
    let mut traced = ReferenceSettings::default();
    traced.camera = Camera::looking_at(Vec3::new(0.8, 0.2, 0.9), Vec3::new(0.0, -1.3, -0.5));
    (traced.sun, traced.sky, traced.size, traced.samples) = (Sun::NONE, Sky::BLACK, [96, 64], 512);
    let truth = reference(&scene, &traced, |_| {}).unwrap();

    let mut rig = baked_rig(&scene, traced.camera, Sky::BLACK);
    let with_probes = relative_error(&rig.frames(8), &truth);
    rig.renderer.settings.reflections.probes = false;
    let without = relative_error(&rig.frames(8), &truth);
    println!("error: {with_probes:.3} with probes, {without:.3} without");
    assert!(with_probes < 0.2 && with_probes < 0.5 * without);
}

#[test]
fn a_rough_floor_reflects_a_barred_window_as_one_patch() {
    let half_size = Vec3::new(2.1, 1.3, 2.4);
    let mut scene = Scene::default();
    add_room(
        &mut scene,
        Vec3::ZERO,
        half_size,
        |wall| if wall == 3 { metal(Vec3::ONE, 0.35) } else { grey(0.0) },
    );
    scene.instances.pop();
    let mut add_wall = |x: f32, y: f32, half_width: f32, half_height: f32| {
        let wall = cuboid(Vec3::new(x, y, -2.45), Vec3::new(half_width, half_height, 0.05));
        scene.add(wall, grey(0.0), Affine3A::IDENTITY);
    };
    for side in [-1.0, 1.0] {
        add_wall(1.4 * side, 0.0, 0.8, 1.4);
        add_wall(0.0, 1.1 * side, 0.6, 0.5);
        add_wall(0.2 * side, 0.0, 0.03, 0.6);
    }
    let camera = Camera::looking_at(Vec3::new(0.0, -0.3, 1.5), Vec3::new(0.0, -1.3, -0.8));
    let mut rig = baked_rig(&scene, camera, Sky::Uniform(Vec3::splat(1000.0)));
    rig.renderer.settings.view = DebugView::GiSpecular;
    let picture = rig.frames(8);
    // The lobe is wider than the panes, so each row across the floor has one peak, in line with the window.
    for z in [-1.6, -1.3, -1.0, -0.7] {
        let nits = |step: i16| picture.at(Vec3::new(0.08 * f32::from(step), -1.3, z)).x;
        let row: Vec<f32> = (-10..=10).map(nits).collect();
        assert!(nits(0) > 200.0 && row.iter().all(|&beside| beside < 1.1 * nits(0)), "{row:?}");
    }
}

#[test]
fn probes_follow_the_sun_and_its_shadows_with_no_rebake() {
    // The camera faces a mirror ball, which shows the wall behind the camera. A screen can shade that wall.
    let ball = Vec3::new(0.0, 1.5, 0.0);
    let mut scene = scene_of([
        (sphere(ball, 0.3), metal(Vec3::ONE, 0.0)),
        (floor(7.0), grey(0.0)),
        (cuboid(Vec3::new(0.0, 2.0, 2.6), Vec3::new(2.0, 2.0, 0.1)), grey(0.5)),
        (cuboid(Vec3::new(4.0, 4.0, -1.5), Vec3::new(2.0, 4.0, 0.1)), grey(0.0)),
    ]);
    scene.instances[0].dynamic = true;
    let mut rig = baked_rig(&scene, Camera::looking_at(ball + Vec3::Z, ball), Sky::BLACK);
    let mut mirrored_wall = |towards: Vec3| {
        rig.renderer.world().set_sun(Sun::new(towards, Vec3::splat(1000.0 * std::f32::consts::PI))).unwrap();
        rig.frames(17).at(ball).x
    };
    for (towards, expected) in [
        (Vec3::new(-1.0, 0.3, -1.0), 346.0),
        (Vec3::new(1.0, 0.3, -1.0), 0.0),
        (Vec3::new(0.0, 1.0, -0.5), 224.0),
    ] {
        let nits = mirrored_wall(towards);
        assert!(
            (nits - expected).abs() < 0.15 * expected + 5.0,
            "{nits} cd/m², not {expected}, with the sun towards {towards}"
        );
    }
}

/// A chrome ball whose middle mirrors the wall behind the camera, which glows with this light.
fn mirrored_wall(nits: Vec3) -> (Scene, Camera, Vec3) {
    let ball = Vec3::new(1.1, 0.0, 0.0);
    let mut scene = scene_of([(sphere(ball, 0.35), metal(Vec3::ONE, 0.0))]);
    scene.instances[0].dynamic = true;
    add_room(&mut scene, Vec3::ZERO, Vec3::new(1.6, 1.3, 1.9), |wall| {
        glowing(if wall == 1 { nits } else { Vec3::ZERO })
    });
    (scene, Camera::looking_at(Vec3::new(0.2, 0.0, 0.0), ball), ball)
}

#[test]
fn a_mirror_shows_the_blend_of_an_octrees_sets_after_a_file_has_held_them() {
    let mut settings = BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (0.06, 2);
    let sets = [Vec3::X * 200.0, Vec3::Z * 400.0].map(|nits| {
        kajo_bake::bake_octree(&mirrored_wall(nits).0, (&Sun::NONE, &Sky::BLACK), &settings, |_| {}).unwrap()
    });
    let folder = tempfile::tempdir().unwrap();
    kajo_gi::BakedGi::merge(sets).unwrap().save(folder.path().join("sets.kgi")).unwrap();
    let (scene, camera, ball) = mirrored_wall(Vec3::X * 200.0);
    let mut rig = Rig::new(&scene, camera, [96, 64]);
    rig.renderer.set_gi(Some(&kajo_gi::BakedGi::load(folder.path().join("sets.kgi")).unwrap())).unwrap();
    for (weights, nits) in [([1.0, 0.0], Vec3::X * 200.0), ([0.25, 0.5], Vec3::new(50.0, 0.0, 200.0))] {
        rig.renderer.blend_gi_sets(&weights).unwrap();
        assert_within(rig.frames(10).at(ball), nits, 0.15);
    }
}

#[test]
fn a_mirror_shows_a_baked_emitter_dim() {
    let (scene, camera, ball) = mirrored_wall(Vec3::splat(300.0));
    let mut rig = baked_rig(&scene, camera, Sky::BLACK);
    assert_within(rig.frames(6).at(ball), Vec3::splat(300.0), 0.15);
    let dimmed = glowing(Vec3::new(30.0, 15.0, 0.0)).map_textures(|_| unreachable!());
    rig.renderer.world().set_material(rig.ids.materials[2], &dimmed).unwrap();
    assert_within(rig.frames(20).at(ball), dimmed.emissive_nits, 0.15);
}

#[test]
fn a_mirror_shows_a_screen_that_was_not_baked_and_a_new_lamp_on_it() {
    let (scene, camera, ball) = mirrored_wall(Vec3::splat(300.0));
    let mut rig = baked_rig(&scene, camera, Sky::BLACK);
    // Behind the camera, it hides the whole of the glowing wall. All else is black, so it gets no bounces.
    let world = rig.renderer.world();
    let mesh = world.add_mesh(&cuboid(Vec3::X * -1.45, Vec3::new(0.01, 1.4, 2.0))).unwrap();
    let paint = Material::lambert(Vec3::new(0.8, 0.4, 0.1));
    let material = world.add_material(&paint).unwrap();
    world.add_instance(mesh, material, Affine3A::IDENTITY).unwrap();
    assert!(rig.frames(20).at(ball).y < 3.0);
    let lamp = Vec3::new(0.4, 0.6, 0.0);
    rig.renderer.world().add_light(&Light::point(lamp, Vec3::splat(500.0))).unwrap();
    let way = lamp - Vec3::X * -1.44;
    let lux = 500.0 * way.x / way.length().powi(3);
    assert_within(rig.frames(24).at(ball), paint.base_color.truncate() * lux / std::f32::consts::PI, 0.2);
}
