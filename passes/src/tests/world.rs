use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Light, Scene, Sun, Vertex};

use super::rig::{Rig, assert_within};
use super::shapes::{floor, glowing, grey, quad, scene_of};
use crate::{DebugView, FrameInput};

fn lantern() -> Scene {
    scene_of([(quad(Vec3::NEG_Z, Vec3::X, Vec3::Y), glowing(Vec3::new(3.0, 2.0, 1.0)))])
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let mut rig = Rig::new(&lantern(), Camera::default(), [16, 16]);
    let mut broken = lantern();
    broken.meshes[0].indices[2] = 9;
    let (world, instance) = (rig.renderer.world(), rig.ids.instances[0]);
    let mut errors = vec![
        (world.add_scene(&broken).unwrap_err(), "uses vertex 9"),
        (world.set_transform(instance, Affine3A::from_translation(Vec3::NAN)).unwrap_err(), "not finite"),
        (world.add_light(&Light::point(Vec3::ZERO, Vec3::NEG_ONE)).unwrap_err(), "intensity"),
    ];
    let lost = Camera::looking_at(Vec3::NAN, Vec3::ZERO);
    errors.push((rig.renderer.render(&FrameInput::new(lost), &rig.output).unwrap_err(), "camera's position"));
    let input = FrameInput::new(Camera::default());
    rig.renderer.settings.render_scale = 0.0;
    errors.push((rig.renderer.render(&input, &rig.output).unwrap_err(), "render scale is 0"));
    (rig.renderer.settings.render_scale, rig.renderer.settings.occlusion.enabled) = (1.0, false);
    rig.renderer.settings.view = DebugView::Ao;
    errors.push((rig.renderer.render(&input, &rig.output).unwrap_err(), "pass that is off"));
    for (error, cause) in errors {
        assert!(error.to_string().contains(cause), "'{error}' does not say '{cause}'");
    }
    rig.renderer.settings.view = DebugView::Final;
    assert_within(rig.frames(2).mean(), Vec3::new(3.0, 2.0, 1.0), 0.01);
}

#[test]
fn a_scene_can_be_removed_while_frames_are_in_flight() {
    let mut rig = Rig::new(&lantern(), Camera::default(), [16, 16]).direct_only();
    rig.renderer.render(&FrameInput::new(Camera::default()), &rig.output).unwrap();
    rig.renderer.world().remove_scene(&rig.ids);
    assert_within(rig.picture().mean(), Vec3::new(3.0, 2.0, 1.0), 0.01);
    assert_eq!(rig.frames(3).brightest(), 0.0);
    let stale = rig.renderer.world().set_transform(rig.ids.instances[0], Affine3A::IDENTITY).unwrap_err();
    assert_eq!(stale.to_string(), "that instance is not in the world");
}

#[test]
fn the_size_can_change_in_any_frame() {
    let mut rig = Rig::new(
        &scene_of([(quad(Vec3::NEG_Z, Vec3::X * 900.0, Vec3::Y), glowing(Vec3::ONE))]),
        Camera::default(),
        [8, 8],
    );
    rig.renderer.settings.render_scale = 0.667;
    for size in [[1, 1], [301, 1], [2, 67], [31, 17]] {
        rig.resize(size);
        rig.frames(2).texels.iter().for_each(|&nits| assert_within(nits, Vec3::ONE, 0.01));
    }
}

#[test]
fn a_mesh_too_large_for_16_bit_indices_shows_and_casts_its_last_triangles() {
    let roof = quad(Vec3::new(1.0, 1.0, 0.0), Vec3::X * 0.3, Vec3::NEG_Z * 0.3);
    for unused in [0, 65_533, 70_000] {
        let mut mesh = roof.clone();
        // Slivers far away, with positions of their own, so that welding keeps them.
        let far =
            |index: u32| Vertex::new(Vec3::new(50.0 + 1e-3 * index as f32, -1.0, 0.0), Vec3::Y, [0.0; 2]);
        mesh.vertices.splice(..0, (0..unused).map(far));
        mesh.indices = (0..unused / 3 * 3).chain(roof.indices.iter().map(|index| index + unused)).collect();
        let mut scene = scene_of([(floor(3.0), grey(0.5)), (mesh, grey(1.0))]);
        scene.materials[1].double_sided = true;
        scene.sun = Some(Sun::new(Vec3::new(1.0, 1.0, 0.0), Vec3::splat(1000.0)));
        let camera = Camera::looking_at(Vec3::new(0.0, 5.0, 0.1), Vec3::ZERO);
        let picture = Rig::new(&scene, camera, [64, 64]).direct_only().frames(1);
        let [shadow, lit, top] =
            [Vec3::ZERO, Vec3::NEG_X, Vec3::new(1.0, 1.0, 0.0)].map(|at| picture.at(at).y);
        assert!(shadow < 0.02 * lit && (top / lit - 2.0).abs() < 0.05, "{shadow}, {lit} and {top}");
    }
}
