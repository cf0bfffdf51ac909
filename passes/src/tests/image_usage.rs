//! A usage flag that an image does not need can cost it its compression on a GPU.

use std::collections::BTreeMap;

use glam::{Affine3A, Vec3};
use kajo_bake::bake_octree;
use kajo_gpu::vk::ImageUsageFlags as For;
use kajo_scene::{Fog, Light, Sky, Sun};

use super::gi::{indoors, quick_bake, room};
use super::gi_methods::{baked_volumes, quick};
use super::rig::Rig;
use super::shapes::{grey, metal, sphere};
use crate::{FrameInput, TemporalHistory};

#[test]
fn no_lasting_image_is_made_for_a_kind_of_writing_that_no_frame_does() {
    let mut scene = room(&grey(0.5), 0.2);
    let (mut cloth, mut glass) = (grey(0.5), grey(1.0));
    (cloth.sheen_color, glass.transmission) = (Vec3::ONE, 1.0);
    for (x, material) in [(-0.6, cloth), (0.0, glass), (0.6, metal(Vec3::ONE, 0.1))] {
        scene.add(sphere(Vec3::new(x, 1.0, -1.0), 0.25), material, Affine3A::IDENTITY);
    }
    scene.lights.push(Light::point(Vec3::Y * 2.0, Vec3::splat(100.0)));
    scene.fog = Some(Fog::default()).map(|mut fog| {
        fog.density_per_m = 0.01;
        fog
    });
    let mut rig = Rig::new(&scene, indoors(), [32, 32]);
    let daylight = (&Sun::daylight(Vec3::ONE), &Sky::Clear);
    rig.renderer.world().set_sun(*daylight.0).unwrap();
    rig.renderer.world().set_sky(Sky::Clear).unwrap();

    let mut unused = BTreeMap::new();
    let mut film = |rig: &mut Rig| {
        // Each half of each history is written in that time.
        for _ in 0..8 {
            rig.renderer.render(&FrameInput::new(rig.camera.clone()), &rig.output).unwrap();
            for image in rig.renderer.executor().lasting_uses().unwrap() {
                let writing = For::STORAGE | For::COLOR_ATTACHMENT | For::DEPTH_STENCIL_ATTACHMENT;
                *unused.entry(image.name).or_insert(image.made_for & writing) &= !image.used_as;
            }
        }
    };
    rig.renderer.set_gi(Some(&quick_bake(&scene))).unwrap();
    film(&mut rig);
    rig.renderer.settings.temporal.history = TemporalHistory::FourFrames;
    let octree = bake_octree(&scene, daylight, &quick(), |_| {}).unwrap();
    for baked in [octree, baked_volumes(&rig, &scene, daylight)] {
        rig.renderer.set_gi(Some(&baked)).unwrap();
        film(&mut rig);
    }

    // That one is the test's own.
    unused.remove("output");
    assert!(unused.len() > 30, "{unused:?}");
    unused.retain(|_, flags| !flags.is_empty());
    assert!(unused.is_empty(), "{unused:?}");
}
