use glam::{Affine3A, Vec3};
use kajo_scene::{Camera, Fog, Light, Scene, Sky, Sun};

use super::direct_light::from_above;
use super::rig::Rig;
use super::shapes::{cuboid, floor, grey, metal, scene_of, sphere};
use crate::{Exposure, FrameInput};

/// Every pass that has a history runs on it.
pub(super) fn courtyard() -> Scene {
    let mut scene = scene_of([
        (floor(9.0), grey(0.5)),
        (sphere(Vec3::Y, 0.9), metal(Vec3::ONE, 0.0)),
        (cuboid(Vec3::X * 2.0, Vec3::splat(0.6)), grey(0.7)),
    ]);
    let mut fog = Fog::default();
    fog.density_per_m = 0.02;
    (scene.materials[0].coat, scene.fog, scene.sun) =
        (1.0, Some(fog), Some(Sun::new(Vec3::ONE, Vec3::splat(100.0))));
    scene
}

fn bytes(rig: &Rig) -> u64 {
    let memory = rig.renderer.memory();
    memory.persistent_bytes + memory.transient_bytes
}

#[test]
fn a_frame_of_nan_or_infinity_is_gone_two_frames_later() {
    let start = || {
        let mut rig = Rig::new(&courtyard(), from_above(), [48, 32]);
        rig.renderer.settings.exposure = Exposure::Ev100(7.0);
        rig.frames(8);
        rig
    };
    let clean = start().frames(3);
    for poison in [f32::NAN, f32::INFINITY] {
        // The API refuses such values, so they go in behind it.
        let mut rig = start();
        let sun = rig.renderer.world.sun;
        rig.renderer.world.sun.lux.y = poison;
        let emit = |rig: &mut Rig, nits: f32| {
            let crate::World { materials, resident, .. } = &mut rig.renderer.world;
            for id in &rig.ids.materials {
                let data = &mut materials.get_mut(id.0).unwrap().data;
                data.emissive_nits[0] = nits;
                resident.set_material(id.0, *data);
            }
        };
        emit(&mut rig, poison);
        rig.renderer.render(&FrameInput::new(from_above()), &rig.output).unwrap();
        rig.renderer.world.sun = sun;
        emit(&mut rig, 0.0);
        let error = rig.frames(2).error_against(&clean);
        assert!(error < 0.1, "{error} after {poison}");
    }
}

#[test]
fn full_sun_on_a_mirror_after_a_hundred_black_frames_stays_finite() {
    let mut scene = courtyard();
    scene.sun = None;
    let mut rig = Rig::new(&scene, from_above(), [24, 16]);
    assert_eq!(rig.frames(100).brightest(), 0.0);
    rig.renderer.world().set_sun(Sun::daylight(Vec3::new(0.0, 5.0, -3.0))).unwrap();
    rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(5000.0))).unwrap();
    assert!((0..6).all(|_| (1e3..1e7).contains(&rig.frames(1).mean().y)));
}

#[test]
fn two_hundred_resizes_leave_memory_level() {
    let mut rig = Rig::new(&courtyard(), from_above(), [32, 32]);
    rig.renderer.settings.shadows.cascade_size = 128;
    let levels = [0, 1].map(|_| {
        let mut random = fastrand::Rng::with_seed(3);
        for step in 0..100 {
            rig.resize(
                [[1, 1], [4096, 1], [1, 333]]
                    .get(step)
                    .copied()
                    .unwrap_or([random.u32(1..40), random.u32(1..40)]),
            );
            rig.frames(1);
        }
        rig.resize([32, 32]);
        rig.frames(6);
        bytes(&rig)
    });
    assert_eq!(levels[0], levels[1]);
}

#[test]
fn two_thousand_frames_of_adding_and_removing_leave_memory_level() {
    let mut rig = Rig::new(&Scene::default(), Camera::default(), [2, 2]).direct_only();
    let (mut prop, mut alive) =
        (scene_of([(cuboid(Vec3::ZERO, Vec3::ONE), grey(0.5))]), std::collections::VecDeque::new());
    prop.textures.push(kajo_scene::Texture::new("", [8, 8], vec![[9; 4]; 64], true));
    prop.materials[0].base_color_texture = Some(kajo_scene::TextureUse::new(0));
    prop.lights.push(Light::point(Vec3::Y, Vec3::ONE));
    prop.lights[0].casts_shadows = false;
    let levels = [200, 1800].map(|frames| {
        for frame in 0..frames {
            prop.instances[0].object_to_world =
                Affine3A::from_translation(Vec3::NEG_Z * (3 + frame % 7) as f32);
            alive.push_back(rig.renderer.world().add_scene(&prop).unwrap());
            alive
                .drain(..alive.len().saturating_sub(3))
                .for_each(|ids| rig.renderer.world().remove_scene(&ids));
            rig.renderer.render(&FrameInput::new(Camera::default()), &rig.output).unwrap();
        }
        rig.frames(4);
        (bytes(&rig), rig.renderer.world.instances.slot_count())
    });
    assert_eq!(levels[0], levels[1]);
}
