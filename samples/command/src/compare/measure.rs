//! How far a picture is from the reference.

use glam::Vec3;

/// The means of 2x2 texels, for a picture of twice `size`.
pub(crate) fn halved(texels: &[[f32; 4]], [width, height]: [u32; 2]) -> Vec<Vec3> {
    let (width, height) = (width as usize, height as usize);
    let mean = |pixel: usize| {
        let first = 2 * (pixel % width) + 4 * width * (pixel / width);
        [0, 1, 2 * width, 2 * width + 1]
            .iter()
            .map(|step| Vec3::from_slice(&texels[first + step]))
            .sum::<Vec3>()
            / 4.0
    };
    (0..width * height).map(mean).collect()
}

/// For each pixel and channel, (ours - truth) / (truth + 5% of the truth's median).
pub(crate) fn signed_errors(ours: &[Vec3], truth: &[Vec3]) -> Vec<Vec3> {
    term_errors(ours, truth, truth)
}

/// The same for one term, over the `whole` of the truth, so that the terms' errors sum to the picture's.
pub(super) fn term_errors(ours: &[Vec3], truth: &[Vec3], whole: &[Vec3]) -> Vec<Vec3> {
    let mut values: Vec<f32> = whole.iter().flat_map(Vec3::to_array).collect();
    values.sort_by(f32::total_cmp);
    // Over half of a picture can be black.
    let floor = (0.05 * values[values.len() / 2]).max(1e-6 * values[values.len() - 1]).max(1e-12);
    ours.iter().zip(truth).zip(whole).map(|((ours, truth), whole)| (ours - truth) / (whole + floor)).collect()
}

/// The mean of their sizes, and their own mean.
pub(crate) fn error_and_bias(errors: &[Vec3]) -> [f32; 2] {
    let mean = |part: fn(Vec3) -> Vec3| {
        errors.iter().map(|&error| part(error).element_sum()).sum::<f32>() / (3 * errors.len()) as f32
    };
    [mean(Vec3::abs), mean(|error| error)]
}

/// Red for too bright and blue for too dark, in full at 100%.
pub(super) fn error_map(errors: &[Vec3]) -> Vec<[u8; 3]> {
    let color = |error: &Vec3| {
        let error = error.element_sum() / 3.0;
        let hue = if error > 0.0 { Vec3::new(255.0, 70.0, 40.0) } else { Vec3::new(50.0, 130.0, 255.0) };
        (hue * error.abs().min(1.0).sqrt()).to_array().map(|part| part as u8)
    };
    errors.iter().map(color).collect()
}
