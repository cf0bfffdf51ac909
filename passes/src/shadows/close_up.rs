//! Fits a light's view to the close-up's objects.

use glam::{DVec2, DVec3};
use kajo_scene::{Bounds, Light, LightShape};

use super::lamps::near_m;
use super::projector::{Depth, Projector, Stance};

/// `None` if the lamp stands so near them that its own maps are as good.
pub(super) fn fit(
    light: &Light,
    (center, radius_m): (DVec3, f64),
    size: u32,
    blur_texels: f32,
) -> Option<Projector> {
    let (to_light, distance_m) = light.way_from(center.as_vec3());
    let (forward, distance_m) = (-to_light.as_dvec3().normalize_or_zero(), f64::from(distance_m));
    if distance_m < 1.3 * radius_m || distance_m - radius_m > light.fade_m().into() {
        return None;
    }
    // Depth has room to spare, so that no receiver lies near either end of it.
    let (stance, far_m) =
        (Stance::facing(center - forward * distance_m, forward), distance_m + 1.2 * radius_m);
    Some(match light.shape {
        LightShape::Projector { .. } => Projector::parallel(
            stance,
            DVec2::splat(1.05 * radius_m),
            [near_m(light), far_m],
            size,
            blur_texels,
        ),
        _ => {
            let slope = 1.05 * radius_m / (distance_m * distance_m - radius_m * radius_m).sqrt();
            let depth = Depth::Logarithmic([distance_m - 1.2 * radius_m, far_m]);
            Projector {
                depth,
                ..Projector::perspective(stance, slope, [near_m(light), far_m], size, blur_texels)
            }
        }
    })
}

/// The sphere around a box. It changes in steps, so that small movements leave a view that is fitted to it still.
pub(super) fn steady_sphere(bounds: Bounds) -> (DVec3, f64) {
    let radius_m = ((f64::from(0.525 * bounds.size().length()).max(1e-3).log2() * 4.0).ceil() / 4.0).exp2();
    let step_m = radius_m / 20.0;
    ((bounds.center().as_dvec3() / step_m).round() * step_m, radius_m)
}
