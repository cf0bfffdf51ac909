//! FLIP for pictures of low dynamic range (Andersson et al., 2020): how visible their differences are.

use std::f32::consts::{PI, SQRT_2};

use glam::{Mat3, Vec2, Vec3, vec3};

/// The paper's viewer: 0.7 m from a 4K monitor that is 0.7 m wide.
const PIXELS_PER_DEGREE: f32 = 3840.0 * PI / 180.0;

/// From linear sRGB to XYZ as a share of white's.
fn to_xyz() -> Mat3 {
    let rows =
        [[0.412_39, 0.357_58, 0.180_48], [0.212_64, 0.715_17, 0.072_19], [0.019_33, 0.119_19, 0.950_53]];
    Mat3::from_cols_array_2d(&rows.map(|row| row.map(|part| part / row.iter().sum::<f32>()))).transpose()
}

/// One channel of a picture.
struct Plane {
    width: usize,
    values: Vec<f32>,
}

impl Plane {
    /// By two centred kernels, with the edges repeated.
    fn filtered(&self, across: &[f32], down: &[f32]) -> Vec<f32> {
        let along = |values: &[f32], kernel: &[f32], step: usize, length: usize| {
            Vec::from_iter((0..values.len()).map(|pixel| {
                let place = pixel / step % length;
                let at = |tap: usize| (place + tap).saturating_sub(kernel.len() / 2).min(length - 1);
                let taps = kernel.iter().enumerate();
                taps.map(|(tap, weight)| weight * values[pixel - place * step + at(tap) * step]).sum::<f32>()
            }))
        };
        along(&along(&self.values, across, 1, self.width), down, self.width, self.values.len() / self.width)
    }

    /// As the eye blurs it: by a sum of Gaussians, each with a weight and a width in square degrees.
    fn blurred(&self, terms: &[(f32, f32)]) -> Vec<f32> {
        let radius = (3.0 * (0.04 / (2.0 * PI * PI)).sqrt() * PIXELS_PER_DEGREE).ceil();
        let (mut sums, mut total) = (vec![0.0; self.values.len()], 0.0);
        for &(weight, width) in terms {
            let taps = kernel(radius, |x| (-(PI * x / PIXELS_PER_DEGREE).powi(2) / width).exp());
            let weight = weight * (PI / width).sqrt();
            total += weight * taps.iter().sum::<f32>().powi(2);
            sums.iter_mut().zip(self.filtered(&taps, &taps)).for_each(|(sum, value)| *sum += weight * value);
        }
        sums.iter().map(|sum| sum / total).collect()
    }

    /// The strength of an edge, and of a point, at each pixel.
    fn features(&self) -> Vec<Vec2> {
        let spread = 0.5 * 0.082 * PIXELS_PER_DEGREE;
        let shaped = |shape: fn(f32) -> f32| {
            let taps =
                kernel((3.0 * spread).ceil(), |x| shape(x / spread) * (-0.5 * (x / spread).powi(2)).exp());
            let sum_like = |tap: f32| taps.iter().filter(|other| **other * tap > 0.0).sum::<f32>().abs();
            Vec::from_iter(taps.iter().map(|&tap| if tap == 0.0 { 0.0 } else { tap / sum_like(tap) }))
        };
        let smooth = shaped(|_| 1.0);
        let [edges, points] = [shaped(|x| x), shaped(|x| x * x - 1.0)].map(|taps| {
            let both = self.filtered(&taps, &smooth).into_iter().zip(self.filtered(&smooth, &taps));
            Vec::from_iter(both.map(|(across, down)| across.hypot(down)))
        });
        edges.into_iter().zip(points).map(Vec2::from).collect()
    }
}

fn kernel(radius: f32, weight: impl Fn(f32) -> f32) -> Vec<f32> {
    (-radius as i32..=radius as i32).map(|x| weight(x as f32)).collect()
}

/// L*a*b*, with less colour in the dark.
fn hunt_lab(rgb: Vec3) -> Vec3 {
    let knee = 6.0_f32 / 29.0;
    let curve = |t: f32| if t > knee.powi(3) { t.cbrt() } else { t / (3.0 * knee * knee) + 4.0 / 29.0 };
    let Vec3 { x, y, z } = (to_xyz() * rgb).map(curve);
    let lightness = 116.0 * y - 16.0;
    vec3(lightness, 5.0 * lightness * (x - y), 2.0 * lightness * (y - z))
}

fn color_distance(a: Vec3, b: Vec3) -> f32 {
    ((a.x - b.x).abs() + (a.y - b.y).hypot(a.z - b.z)).powf(0.7)
}

/// Each pixel's colour and features.
fn perceive(pixels: &[[u8; 3]], width: usize) -> Vec<(Vec3, Vec2)> {
    let linear = |code: u8| match f32::from(code) / 255.0 {
        low if low <= 0.04045 => low / 12.92,
        high => ((high + 0.055) / 1.055).powf(2.4),
    };
    let (to_xyz, to_rgb) = (to_xyz(), to_xyz().inverse());
    let xyz = Vec::from_iter(pixels.iter().map(|pixel| to_xyz * Vec3::from(pixel.map(linear))));
    let plane = |part: fn(&Vec3) -> f32| Plane { width, values: xyz.iter().map(part).collect() };
    let luminance = plane(|xyz| xyz.y);
    let y = luminance.blurred(&[(1.0, 0.0047)]);
    let red = plane(|xyz| xyz.x - xyz.y).blurred(&[(1.0, 0.0053)]);
    let blue = plane(|xyz| xyz.z - xyz.y).blurred(&[(34.1, 0.04), (13.5, 0.025)]);
    let color =
        |i: usize| hunt_lab((to_rgb * (vec3(red[i], 0.0, blue[i]) + y[i])).clamp(Vec3::ZERO, Vec3::ONE));
    (0..pixels.len()).map(color).zip(luminance.features()).collect()
}

/// Its mean between two sRGB pictures, from 0 for alike to 1.
pub(super) fn flip(ours: &[[u8; 3]], truth: &[[u8; 3]], [width, _]: [u32; 2]) -> f32 {
    let largest = color_distance(hunt_lab(Vec3::Y), hunt_lab(Vec3::Z));
    let error = |(a, b): ((Vec3, Vec2), (Vec3, Vec2))| {
        // Large differences of colour all count about alike.
        let share = color_distance(a.0, b.0) / largest;
        let color = if share < 0.4 { share * 0.95 / 0.4 } else { 0.95 + (share - 0.4) / 0.6 * 0.05 };
        f64::from(color.powf(1.0 - ((a.1 - b.1).abs().max_element() / SQRT_2).sqrt()))
    };
    let pairs = perceive(ours, width as usize).into_iter().zip(perceive(truth, width as usize));
    (pairs.map(error).sum::<f64>() / ours.len() as f64) as f32
}

#[cfg(test)]
mod tests {
    use nv_flip::{DEFAULT_PIXELS_PER_DEGREE, FlipImageRgb8};

    #[test]
    fn it_agrees_with_the_authors_code() {
        let mut random = fastrand::Rng::with_seed(3);
        for block in [1, 5, 16] {
            let colors = Vec::from_iter((0..48 * 32).map(|_| [(); 3].map(|()| random.u8(..))));
            let truth = Vec::from_iter(
                (0..48 * 32).map(|pixel| colors[pixel % 48 / block + pixel / 48 / block * 48]),
            );
            let moved =
                |pixel: usize| truth[pixel.saturating_sub(1)].map(|code| code.saturating_add(block as u8));
            let ours = Vec::from_iter((0..48 * 32).map(moved));
            let [a, b] =
                [&truth, &ours].map(|pixels| FlipImageRgb8::with_data(48, 32, pixels.as_flattened()));
            let expected =
                nv_flip::flip(a, b, DEFAULT_PIXELS_PER_DEGREE).to_vec().iter().sum::<f32>() / (48.0 * 32.0);
            let found = super::flip(&ours, &truth, [48, 32]);
            assert!((found / expected - 1.0).abs() < 0.002, "{found} for {expected}");
        }
    }
}
