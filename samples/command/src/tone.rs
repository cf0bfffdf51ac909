//! The renderer's exposure and tone map, for pictures that are made without a device.

use glam::Vec3;
use kajo_scene::{Texture, exposure_scale, luminance};

/// What cd/m² are multiplied by: at `ev100`, or else as the picture meters.
pub(crate) fn scale(nits: &[Vec3], ev100: Option<f32>) -> f32 {
    ev100.map_or_else(|| metered_scale(nits), exposure_scale)
}

/// In sRGB.
pub(crate) fn mapped(nits: &[Vec3], scale: f32) -> Vec<[u8; 3]> {
    nits.iter().map(|&nits| tone_map(nits * scale)).collect()
}

/// As hlsl/exposure does.
fn metered_scale(nits: &[Vec3]) -> f32 {
    let mut stops =
        Vec::from_iter(nits.iter().map(|&nits| luminance(nits).log2()).filter(|stops| stops.is_finite()));
    stops.sort_by(f32::total_cmp);
    let kept = &stops[stops.len() * 30 / 100..(stops.len() * 98).div_ceil(100)];
    let mean = kept.iter().copied().map(f64::from).sum::<f64>() / kept.len().max(1) as f64;
    0.18 / mean.exp2() as f32
}

/// As hlsl/lib/display.hlsli does. A test keeps the two alike.
fn tone_map(exposed: Vec3) -> [u8; 3] {
    let (grey, contrast, inset) = (0.18, 1.3, 0.1);
    let power =
        (exposed.lerp(Vec3::splat(luminance(exposed)), inset) / grey).powf(contrast).min(Vec3::splat(1e30));
    let toned = power / (power + (1.0 / grey - 1.0));
    Vec3::splat(luminance(toned))
        .lerp(toned, 1.0 / (1.0 - inset))
        .to_array()
        .map(|light| (Texture::linear_to_srgb(light) * 255.0).round() as u8)
}
