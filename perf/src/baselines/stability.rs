//! How much the picture flickers while the camera turns too slowly for it to change.

use glam::{Quat, Vec3};
use kajo::{Encoding, FrameInput, TemporalHistory};
use kajo_command::Result;
use kajo_scene::Texture;

use super::Comparison;
use super::bench::{Bench, Variant, mean};
use super::upscale::PASSES;

const TURN_PX: f32 = 0.02;
const SETTLING_FRAMES: usize = 24;
/// One for each phase of the jitter.
const COMPARED_FRAMES: usize = 4;
const VISIBLE_STEP: f32 = 4.0 / 255.0;

pub(super) fn compare(bench: &mut Bench) -> Result<Comparison> {
    let (camera, [width, height]) = (bench.open.camera.clone(), bench.size.map(|side| side as f32));
    let focal_px = 0.5 * height * camera.view_to_clip(width / height).y_axis.y;
    let shot = Vec::from_iter((0..SETTLING_FRAMES + COMPARED_FRAMES).map(|frame| {
        let mut camera = camera.clone();
        camera.rotation *= Quat::from_rotation_y(frame as f32 * TURN_PX / focal_px);
        FrameInput::new(camera)
    }));
    let mut variant = Variant { settings: bench.flags.clone(), ..bench.bare(PASSES) };
    (variant.settings.encoding, variant.settings.temporal.enabled) = (Encoding::ToneMapped, true);

    let mut rows = Vec::new();
    for (name, history) in
        [("running history", TemporalHistory::Running), ("four frames", TemporalHistory::FourFrames)]
    {
        variant.settings.temporal.history = history;
        let (pictures, time_ms) = bench.render_last(&variant, &shot, COMPARED_FRAMES + 1)?;
        let shown = |light: &Vec3| light.map(Texture::linear_to_srgb);
        let steps = pictures.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]));
        let error =
            mean(steps.map(|(a, b)| f32::from((shown(a) - shown(b)).abs().max_element() > VISIBLE_STEP)));
        rows.push(super::Row { name: name.into(), time_ms, bound_ms: None, error });
    }
    let error = format!("pixels that step by over 4/255 in a frame, turning by {TURN_PX} px a frame");
    Ok(Comparison { name: "stability", error, rows, findings: Vec::new() })
}
