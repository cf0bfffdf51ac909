//! A driver that runs out of memory, and one that loses the device.

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::BakedGi;
use kajo_gpu::{Device, GpuError, Image, ImageDesc, vk};
use kajo_scene::{Light, Scene, Sky, Texture, TextureUse};

use super::direct_light::from_above;
use super::faults::courtyard;
use super::faulty_driver::{Calls, FaultyDriver};
use crate::{Encoding, Error, Exposure, FrameInput, Renderer};

/// With a texture, a lamp's shadow and a bake, so that every kind of resource is made.
fn baked_scene() -> (Scene, BakedGi) {
    let mut scene = courtyard();
    scene.textures.push(Texture::new("", [2, 2], vec![[200; 4]; 4], true));
    scene.materials[0].base_color_texture = Some(TextureUse::new(0));
    scene.lights.push(Light::point(Vec3::new(0.0, 3.0, 1.0), Vec3::splat(300.0)));
    let mut settings = kajo_bake::BakeSettings::default();
    (settings.quality, settings.reflection_probes_per_cell) = (0.01, 1);
    let baked = kajo_bake::bake(&scene, &settings, |_| {}).unwrap();
    (scene, baked)
}

/// What a host does from nothing to its first picture, with `attempt` around each call that can fail.
fn first_picture(
    driver: &FaultyDriver,
    (scene, baked): &(Scene, BakedGi),
    mut attempt: impl FnMut(&mut dyn FnMut() -> Result<(), Error>),
) -> (Renderer, Image, Vec<Vec3>) {
    macro_rules! attempt {
        ($call:expr) => {{
            let mut made = None;
            attempt(&mut || Ok(made = Some($call?)));
            made.unwrap()
        }};
    }
    let device: Arc<Device> = attempt!(driver.device());
    let desc = ImageDesc::new(vk::Format::R32G32B32A32_SFLOAT, [24, 16]);
    let (output, mut renderer) =
        (attempt!(Image::new(&device, "output", desc)), attempt!(Renderer::new(&device)));
    (renderer.settings.encoding, renderer.settings.exposure) = (Encoding::Luminance, Exposure::Ev100(7.0));
    renderer.settings.shadows.cascade_size = 128;
    attempt!(renderer.world().add_scene(scene));
    attempt!(renderer.world().set_sun(scene.sun.unwrap()));
    attempt!(renderer.world().set_sky(Sky::Uniform(Vec3::splat(20.0))));
    attempt!(renderer.set_gi(Some(baked)));
    attempt!(renderer.render(&FrameInput::new(from_above()), &output));
    let texels: Vec<[f32; 4]> = bytemuck::pod_collect_to_vec(&attempt!(renderer.read(&output)));
    (renderer, output, texels.iter().map(|texel| Vec3::from_slice(texel)).collect())
}

#[test]
fn each_allocation_that_fails_is_an_error_after_which_the_call_works_and_nothing_leaks() {
    let (driver, scene) = (FaultyDriver::new(), baked_scene());
    let unharmed = first_picture(&driver, &scene, |call| call().unwrap()).2;
    for calls in [Calls::Making, Calls::Using] {
        let mut failures = 0;
        let (.., picture) = first_picture(&driver, &scene, |call| {
            // Each try gets one call further. What it keeps, the next need not make.
            let mut spared = 0;
            loop {
                let before = driver.objects();
                let (result, has_struck) = driver.failing(calls, spared, &mut *call);
                match result {
                    Ok(()) => break assert!(!has_struck, "a failure went unreported"),
                    Err(Error::Gpu(GpuError::Memory { .. })) => {}
                    Err(Error::Gpu(GpuError::Vulkan {
                        result: vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
                        ..
                    })) => {}
                    Err(error) => panic!("{error}"),
                }
                let kept = if calls == Calls::Making { driver.objects() - before } else { 0 };
                (spared, failures) = ((spared + 1).saturating_add_signed(-kept), failures + 1);
            }
        });
        let worst = picture.iter().zip(&unharmed).map(|(a, b)| ((a - b) / b).abs().max_element());
        let worst = worst.fold(0.0, f32::max);
        assert!(worst < 0.01, "the picture differs by {worst} after {failures} failures");
        assert!(failures > 100, "only {failures} calls were struck");
        assert_eq!(driver.objects(), 0);
    }
}

#[test]
fn a_lost_device_is_an_error_after_which_destroying_works() {
    let (driver, scene) = (FaultyDriver::new(), baked_scene());
    let (mut renderer, output, _) = first_picture(&driver, &scene, |call| call().unwrap());
    renderer.render(&FrameInput::new(from_above()), &output).unwrap();
    driver.lose_device();
    for _ in 0..3 {
        let results =
            [renderer.render(&FrameInput::new(from_above()), &output), renderer.read(&output).map(drop)];
        for result in results {
            let lost = vk::Result::ERROR_DEVICE_LOST;
            assert!(
                matches!(result, Err(Error::Gpu(GpuError::Vulkan { result, .. })) if result == lost),
                "{result:?}"
            );
        }
    }
    assert!(driver.objects() > 100);
    drop((renderer, output));
    assert_eq!(driver.objects(), 0);
}
