//! `kajo view`: a window with a fly camera.

use std::f32::consts::FRAC_PI_2;
use std::ops::ControlFlow;

use glam::{EulerRot, Quat, Vec3};
use kajo::FrameInput;
use kajo_gpu::DeviceOptions;
use kajo_scene::{Camera, Sun};
use kajo_window::{Display, Input, KeyCode};

use crate::arguments::ViewArguments;
use crate::framing::heading;
use crate::pipelines::KeptPipelines;
use crate::stage::Stage;
use crate::{Result, render};

const LOOK_RAD_PER_PX: f32 = 0.004;
const SUN_RAD_PER_S: f32 = 0.5;
const STEEPEST_RAD: f32 = FRAC_PI_2 - 0.01;

pub(crate) fn run(arguments: &ViewArguments) -> Result<()> {
    let (shot, display) = (&arguments.shot, Display::connect()?);
    let mut options = DeviceOptions::default();
    options.window_extensions = display.vulkan_extensions()?;
    let (device, mut capture) = render::open_device(&options, arguments.capture.as_deref())?;
    let _pipelines = KeptPipelines::new(&device);
    #[cfg(feature = "reload")]
    let mut watch = arguments.watch.as_deref().map(kajo_window::ShaderWatch::new).transpose()?;
    let mut stage = Stage::load(shot)?;
    let (mut renderer, ids) = render::renderer(&device, &stage, &arguments.technique)?;
    let mut flight = Flight {
        camera: stage.camera.clone(),
        speed_m_per_s: (0.1 * stage.scene.bounds().size().length()).clamp(1e-3, 3.0),
    };
    // The device has them, and nothing else reads them.
    stage.scene.textures.clear();

    let (mut sun, mut time_s, mut frames) = (stage.sun, shot.time, 0);
    let is_daylight = sun == Sun::daylight(sun.direction);
    let title = format!(
        "Kajo, on {}{}",
        device.name(),
        if device.is_software() { " (a software driver, so slow)" } else { "" }
    );
    display.run(&device, &title, arguments.size, |input, graph, output| -> Result<_> {
        flight.steer(input);
        if let Some(direction) = moved_sun(sun.direction, input) {
            sun.direction = direction;
            renderer.world().set_sun(if is_daylight { Sun::daylight(direction) } else { sun })?;
        }
        time_s += input.elapsed_s;
        stage.play(time_s, renderer.world(), &ids)?;
        let mut frame = FrameInput::new(flight.camera.clone());
        frame.elapsed_s = input.elapsed_s;
        #[cfg(feature = "reload")]
        match watch.as_mut().and_then(|watch| watch.poll(&device)) {
            Some(Ok(())) => eprintln!("kajo: reloaded the shaders"),
            Some(Err(errors)) => eprintln!("{errors}\nkajo: warning: the shaders are not reloaded"),
            None => {}
        }
        let render = || renderer.render_graph(&frame, graph, output);
        match capture.as_mut().filter(|_| input.was_pressed(KeyCode::KeyC)) {
            Some((capturer, path)) => {
                capturer.capture(path, render)??;
                eprintln!("kajo: captured {}", path.display());
            }
            None => render()?,
        }
        frames += 1;
        let is_done = input.is_down(KeyCode::Escape) || Some(frames) == arguments.frames;
        Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })
}

struct Flight {
    camera: Camera,
    speed_m_per_s: f32,
}

impl Flight {
    fn steer(&mut self, input: &Input) {
        let camera = &mut self.camera;
        if input.drag_px != [0.0; 2] {
            let (yaw, pitch, _) = camera.rotation.to_euler(EulerRot::YXZ);
            let [right, down] = input.drag_px.map(|pixels| pixels * LOOK_RAD_PER_PX);
            camera.rotation = Quat::from_euler(
                EulerRot::YXZ,
                yaw - right,
                (pitch - down).clamp(-STEEPEST_RAD, STEEPEST_RAD),
                0.0,
            );
        }
        self.speed_m_per_s = (self.speed_m_per_s * 1.25_f32.powf(input.wheel_lines)).clamp(1e-4, 1e4);
        let level = Vec3::new(
            axis(input, KeyCode::KeyA, KeyCode::KeyD),
            0.0,
            axis(input, KeyCode::KeyW, KeyCode::KeyS),
        );
        let way = camera.rotation * level + Vec3::Y * axis(input, KeyCode::KeyQ, KeyCode::KeyE);
        let haste =
            if input.is_down(KeyCode::ShiftLeft) || input.is_down(KeyCode::ShiftRight) { 4.0 } else { 1.0 };
        camera.position += way * self.speed_m_per_s * haste;
    }
}

/// The seconds for which one key was held, less those for its opposite.
fn axis(input: &Input, less: KeyCode, more: KeyCode) -> f32 {
    input.held_s(more) - input.held_s(less)
}

fn moved_sun(direction: Vec3, input: &Input) -> Option<Vec3> {
    let turn = axis(input, KeyCode::ArrowRight, KeyCode::ArrowLeft) * SUN_RAD_PER_S;
    let rise = axis(input, KeyCode::ArrowDown, KeyCode::ArrowUp) * SUN_RAD_PER_S;
    let elevation = (direction.y.clamp(-1.0, 1.0).asin() + rise).clamp(-STEEPEST_RAD, STEEPEST_RAD);
    (turn != 0.0 || rise != 0.0).then(|| heading(direction.x.atan2(direction.z) + turn, elevation))
}
