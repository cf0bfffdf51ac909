//! The fly camera, and the keys that are held.

use std::collections::HashSet;
use std::f32::consts::FRAC_PI_2;

use egui::{Context, Event, Key, Response};
use glam::{EulerRot, Quat, Vec3};
use kajo_scene::{Camera, Projection};

use crate::Result;
use crate::stage::Stage;

const LOOK_RAD_PER_PX: f32 = 0.004;
const WHEEL_PX_PER_DOUBLING: f32 = 125.0;
/// A slow update must not turn a tap into a leap.
const LONGEST_STEP_S: f32 = 0.25;
pub(super) const STEEPEST_RAD: f32 = FRAC_PI_2 - 0.01;

/// Keys are known by their place, so that W, A, S and D lie together on any layout.
#[derive(Default)]
pub(super) struct HeldKeys {
    down: HashSet<Key>,
    /// Those that were down since the last update.
    acting: HashSet<Key>,
    step_s: f32,
}

impl HeldKeys {
    pub(super) fn update(&mut self, window: &Context) {
        let is_typing = window.wants_keyboard_input();
        window.input(|input| {
            (self.acting, self.step_s) = (self.down.clone(), input.unstable_dt.min(LONGEST_STEP_S));
            for event in &input.events {
                match *event {
                    Event::Key { physical_key: Some(key), pressed: true, modifiers, .. } => {
                        self.down.extend((!is_typing && !modifiers.command).then_some(key));
                    }
                    Event::Key { physical_key: Some(key), .. } => _ = self.down.remove(&key),
                    Event::WindowFocused(false) => self.down.clear(),
                    _ => {}
                }
            }
        });
        if self.is_any_down() {
            window.request_repaint();
        }
    }

    pub(super) fn is_any_down(&self) -> bool {
        !self.down.is_empty()
    }

    /// The seconds for which one key was held, less those for its opposite.
    pub(super) fn axis_s(&self, less: Key, more: Key) -> f32 {
        self.step_s * (f32::from(self.acting.contains(&more)) - f32::from(self.acting.contains(&less)))
    }
}

pub(super) struct Flight {
    pub(super) camera: Camera,
    speed_m_per_s: f32,
    /// A copy of the stage, whose clip moves the camera until the user does.
    followed: Option<Stage>,
}

impl Flight {
    pub(super) fn new(stage: &Stage) -> Self {
        let speed_m_per_s = (0.1 * stage.scene.bounds().size().length()).clamp(1e-3, 3.0);
        let mut followed = (stage.has_clips() && !stage.scene.cameras.is_empty()).then(|| stage.clone());
        followed.iter_mut().for_each(|stage| (stage.scene.meshes, stage.scene.textures) = Default::default());
        Self { camera: stage.camera.clone(), speed_m_per_s, followed }
    }

    pub(super) fn follow_clip(&mut self, time_s: f32) -> Result<()> {
        self.followed.take_if(|stage| stage.camera != self.camera);
        if let Some(stage) = &mut self.followed {
            stage.move_to(time_s)?;
            self.camera = stage.camera.clone();
        }
        Ok(())
    }

    pub(super) fn steer(&mut self, picture: &Response, keys: &HeldKeys) {
        let (camera, turn) = (&mut self.camera, picture.drag_delta() * LOOK_RAD_PER_PX);
        if turn != egui::Vec2::ZERO {
            let (yaw, pitch, _) = camera.rotation.to_euler(EulerRot::YXZ);
            let pitch = (pitch - turn.y).clamp(-STEEPEST_RAD, STEEPEST_RAD);
            camera.rotation = Quat::from_euler(EulerRot::YXZ, yaw - turn.x, pitch, 0.0);
        }
        let (wheel_px, hurries) =
            picture.ctx.input(|input| (input.raw_scroll_delta.y, input.modifiers.shift));
        if picture.hovered() {
            self.speed_m_per_s =
                (self.speed_m_per_s * (wheel_px / WHEEL_PX_PER_DOUBLING).exp2()).clamp(1e-4, 1e4);
        }
        let level = Vec3::new(keys.axis_s(Key::A, Key::D), 0.0, keys.axis_s(Key::W, Key::S));
        let way = camera.rotation * level + Vec3::Y * keys.axis_s(Key::Q, Key::E);
        let haste = if hurries { 4.0 } else { 1.0 };
        camera.position += way * self.speed_m_per_s * haste;
        // Parallel rays show nothing larger from nearer by.
        if let Projection::Orthographic { half_height_m } = &mut camera.projection {
            *half_height_m = (*half_height_m * (level.z * haste).exp2()).clamp(1e-4, 1e6);
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::arguments::Shot;
    use crate::stage::Size;

    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        shot: Shot,
    }

    #[test]
    fn a_clip_moves_the_camera_until_the_user_does() {
        // The clip takes the camera from x = 0 to x = 2 in a second.
        let text = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"camera": 0}],
            "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}],
            "buffers": [{"byteLength": 32, "uri": "keys.bin"}], "bufferViews": [{"buffer": 0, "byteLength": 32}],
            "accessors": [{"bufferView": 0, "componentType": 5126, "count": 2, "type": "SCALAR"},
                {"bufferView": 0, "byteOffset": 8, "componentType": 5126, "count": 2, "type": "VEC3"}],
            "animations": [{"samplers": [{"input": 0, "output": 1}],
                "channels": [{"sampler": 0, "target": {"node": 0, "path": "translation"}}]}]}"#;
        let (folder, keys) = (tempfile::tempdir().unwrap(), [0_f32, 1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
        let path = folder.path().join("dolly.gltf");
        std::fs::write(&path, text).unwrap();
        std::fs::write(folder.path().join("keys.bin"), keys.map(f32::to_le_bytes).concat()).unwrap();
        let shot = Flags::parse_from(["kajo".as_ref(), path.as_os_str()]).shot;
        let mut flight = Flight::new(&Stage::load(&shot, Size::AsGiven).unwrap());
        flight.follow_clip(0.25).unwrap();
        assert_eq!(flight.camera.position, Vec3::X * 0.5);
        flight.camera.position.y = 1.0;
        flight.follow_clip(0.75).unwrap();
        assert_eq!(flight.camera.position, Vec3::new(0.5, 1.0, 0.0));
    }
}
