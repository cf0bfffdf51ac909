use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Light, Scene};

use super::rig::{Rig, assert_within};
use super::shapes::{glowing, quad, scene_of};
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
