//! `kajo-perf scaling`: how a frame's CPU time grows with the instances and with the lights.

use std::sync::Arc;
use std::time::Instant;

use glam::{Affine3A, Vec3};
use kajo::{FrameInput, Renderer};
use kajo_command::Result;
use kajo_gpu::{Device, DeviceOptions};
use kajo_scene::{Camera, Light, Material, Mesh, Sun, Vertex};

use crate::path;
use crate::run::timed_render;

const FIELD_M: f32 = 100.0;
const KINDS: usize = 16;
const FRAMES: u32 = 12;
/// One instance in this many moves.
const MOVER_STEP: usize = 100;

pub(crate) fn run() -> Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    println!(
        "{}: the least CPU time to move the camera and 1% of the instances, and to build and record a frame, of {FRAMES}",
        device.name()
    );
    println!("{:>10}{:>8}{:>10}{:>9}", "instances", "lights", "ms", "growth");
    for pair in [[(5000, 0), (50_000, 0)], [(500, 200), (500, 2000)]] {
        let [few_ms, many_ms] = pair.map(|(instances, lights)| frame_ms(&device, instances, lights));
        let (few_ms, many_ms) = (few_ms?, many_ms?);
        println!("{:10}{:8}{few_ms:10.3}", pair[0].0, pair[0].1);
        println!("{:10}{:8}{many_ms:10.3}{:8.1}x", pair[1].0, pair[1].1, many_ms / few_ms);
    }
    Ok(())
}

/// Small triangles of 16 kinds and point lights, spread over a field in the sun.
fn frame_ms(device: &Arc<Device>, instances: usize, lights: usize) -> Result<f64> {
    let place = |index: usize, count: usize| {
        Vec3::new(
            (index as f32 + 0.5) / count as f32 - 0.5,
            0.0,
            (index as f64 * 0.618_033_988_7).fract() as f32 - 0.5,
        ) * FIELD_M
    };
    let mut renderer = Renderer::new(device)?;
    let (world, mut kinds) = (renderer.world(), Vec::new());
    world.set_sun(Sun::daylight(Vec3::ONE))?;
    for _ in 0..KINDS {
        let corners =
            [Vec3::ZERO, Vec3::X, Vec3::Y].map(|corner| Vertex::new(0.2 * corner, Vec3::Z, [0.0; 2]));
        let mesh = Mesh::new("triangle", corners.into(), vec![0, 1, 2]);
        kinds.push((world.add_mesh(&mesh)?, world.add_material(&Material::default())?));
    }
    let mut placed = Vec::new();
    for (index, &(mesh, material)) in (0..instances).zip(kinds.iter().cycle()) {
        let position = place(index, instances);
        placed.push((world.add_instance(mesh, material, Affine3A::from_translation(position))?, position));
    }
    for index in 0..lights {
        let mut light = Light::point(place(index, lights) + Vec3::Y, Vec3::splat(100.0));
        light.range_m = Some(3.0);
        world.add_light(&light)?;
    }
    let (output, mut min_ms) = (path::output(device, [96, 54])?, f64::INFINITY);
    for frame in 0..FRAMES {
        let camera = Camera::looking_at(Vec3::new(0.1 * frame as f32, 10.0, 0.5 * FIELD_M), Vec3::ZERO);
        let (start, step) = (Instant::now(), Vec3::Z * 0.01 * frame as f32);
        for &(id, position) in placed.iter().step_by(MOVER_STEP) {
            renderer.world().set_transform(id, Affine3A::from_translation(position + step))?;
        }
        let moving_ms = start.elapsed().as_secs_f64() * 1e3;
        let record_ms = timed_render(&mut renderer, &FrameInput::new(camera), &output)?.record_ms;
        // The first frame moves nothing.
        min_ms = if frame == 0 { min_ms } else { min_ms.min(moving_ms + record_ms) };
        device.wait_idle()?;
    }
    Ok(min_ms)
}
