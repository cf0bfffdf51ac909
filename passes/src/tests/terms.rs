use std::f32::consts::PI;

use glam::Vec3;
use kajo_bake::{ReferenceSettings, ReferenceTracer};
use kajo_scene::{Camera, Material, Sky, Sun};

use super::rig::{Rig, assert_within};
use super::shapes::{floor, grey, metal, scene_of};
use crate::DebugView;

/// Each term of a floor that also emits 10 cd/m², under a sky of 100 and a sun of 1,000 lux from behind the camera.
fn frame_and_reference(mut material: Material) -> [[Vec3; 3]; 2] {
    material.emissive_nits = Vec3::splat(10.0);
    let (scene, mut settings) = (scene_of([(floor(100.0), material)]), ReferenceSettings::default());
    (settings.camera, settings.size) = (Camera::looking_at(Vec3::new(0.0, 2.0, 1.0), Vec3::ZERO), [16, 16]);
    (settings.sun, settings.sky) = (Sun::NONE, Sky::Uniform(Vec3::splat(100.0)));
    (settings.sun.direction, settings.sun.lux) = (Vec3::new(0.0, 0.6, 0.8), Vec3::splat(1000.0));
    let traced = ReferenceTracer::new(&scene, &settings).unwrap().render_terms(64, 0, |_| {}).unwrap();

    let mut rig = Rig::new(&scene, settings.camera.clone(), settings.size);
    rig.renderer.world().set_sun(settings.sun).unwrap();
    rig.renderer.world().set_sky(settings.sky).unwrap();
    let rendered = DebugView::TERMS.map(|view| {
        rig.renderer.settings.view = view;
        rig.frames(8).mean()
    });
    [rendered, [0, 1, 2].map(|term| traced.iter().map(|pixel| pixel.to_array()[term]).sum::<Vec3>() / 256.0)]
}

#[test]
fn the_frame_and_the_reference_part_light_into_the_terms_of_the_closed_form() {
    for [direct, diffuse, specular] in frame_and_reference(grey(0.5)) {
        assert_within(direct, Vec3::splat(10.0 + 0.5 * 600.0 / PI), 0.02);
        assert_within(diffuse, Vec3::splat(50.0), 0.03);
        assert!(specular.max_element() < 0.5, "{specular}");
    }
    for [direct, diffuse, specular] in frame_and_reference(metal(Vec3::ONE, 0.1)) {
        assert_within(direct, Vec3::splat(10.0), 0.03);
        assert!(diffuse.max_element() < 0.5, "{diffuse}");
        assert_within(specular, Vec3::splat(100.0), 0.03);
    }
}
