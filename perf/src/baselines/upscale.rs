//! The temporal upscale, beside one frame stretched bilinearly.

use glam::Vec3;
use kajo::{TemporalHistory, UpscaleFilter};
use kajo_command::Result;
use kajo_scene::luminance;

use super::Comparison;
use super::bench::{Bench, Variant, mean};
use crate::path::Path;

/// The reference is lit at this many times the output's size, with 4x MSAA on top.
const SUPERSAMPLING: u32 = 3;
const FRAMES: u32 = 9;
pub(super) const PASSES: &[&str] =
    &["show", "temporal prepare", "temporal reproject", "temporal upscale", "temporal sharpen"];

pub(super) fn compare(bench: &mut Bench) -> Result<Comparison> {
    let path = Path::new(&mut bench.open, 240, false, Default::default())?;
    let moving: Vec<_> =
        (0..FRAMES).map(|index| path.advance(&mut bench.open, index)).collect::<Result<_>>()?;
    let still = vec![moving[moving.len() - 1].clone(); moving.len()];
    let mut bilinear = bench.bare(PASSES);
    let large = bench
        .render(
            &Variant { size: bench.size.map(|side| side * SUPERSAMPLING), ..bilinear.clone() },
            &still[..1],
        )?
        .0;

    // A plain tone curve and gamma, with the picture's mean log luminance as middle grey.
    let scale = 0.18 / mean(large.iter().map(|&texel| (luminance(texel) + 1e-6).ln())).exp() as f32;
    let toned = |nits: Vec3| nits * scale / (1.0 + nits * scale);
    let (width, side) = (bench.size[0] as usize, SUPERSAMPLING as usize);
    let truth = Vec::from_iter((0..width * bench.size[1] as usize).map(|pixel| {
        let within = |index: usize| {
            large[(pixel / width * side + index / side) * width * side + pixel % width * side + index % side]
        };
        ((0..side * side).map(within).map(toned).sum::<Vec3>() / (side * side) as f32).powf(1.0 / 2.2)
    }));
    let error = |picture: &[Vec3]| {
        mean(
            picture
                .iter()
                .zip(&truth)
                .map(|(&ours, truth)| toned(ours).powf(1.0 / 2.2).distance_squared(*truth) / 3.0),
        )
        .sqrt()
    };

    bilinear.settings.render_scale = 2.0 / 3.0;
    let mut rows = vec![bench.row("bilinear", &bilinear, &still[..2], error)?];
    let mut findings = Vec::new();
    for (name, history, filter) in [
        ("temporal", TemporalHistory::Running, UpscaleFilter::Bilinear),
        ("four frames", TemporalHistory::FourFrames, UpscaleFilter::Bilinear),
        ("temporal, Mitchell", TemporalHistory::FourFrames, UpscaleFilter::Mitchell),
    ] {
        let mut variant = bilinear.clone();
        let temporal = &mut variant.settings.temporal;
        (temporal.enabled, temporal.history, temporal.filter) = (true, history, filter);
        let pair = [
            bench.row(&format!("{name}, still"), &variant, &still, error)?,
            bench.row(&format!("{name}, moving"), &variant, &moving, error)?,
        ];
        let [still_db, moving_db] = pair.each_ref().map(|row| 20.0 * (rows[0].error / row.error).log10());
        findings.push(format!("{name} gains {still_db:.2} dB when still, and {moving_db:.2} dB in motion"));
        rows.extend(pair);
    }
    let error = "root mean square, tone mapped, against 36 samples a pixel".into();
    Ok(Comparison { name: "upscale", error, rows, findings })
}
