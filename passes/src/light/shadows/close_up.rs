//! Fits a light's view to the close-up's objects.

use glam::DVec2;
use kajo_scene::{Light, LightShape};

use super::lamps::near_m;
use super::projector::{Depth, LightPose, Projector, Sphere};

/// `None` if the lamp stands so near them that its own maps are as good, or has an area, which blurs its shadows.
pub(super) fn fit(
    light: &Light,
    Sphere { center, radius_m }: Sphere,
    size: u32,
    blur_texels: f32,
) -> Option<Projector> {
    let (to_light, distance_m) = light.way_from(center.as_vec3());
    let (forward, distance_m) = (-to_light.as_dvec3().normalize_or_zero(), f64::from(distance_m));
    if light.half_size_m().is_some()
        || distance_m < 1.3 * radius_m
        || distance_m - radius_m > light.fade_m().into()
    {
        return None;
    }
    // Depth has room to spare, so that no receiver lies near either end of it.
    let (pose, far_m) =
        (LightPose::facing(center - forward * distance_m, forward), distance_m + 1.2 * radius_m);
    Some(match light.shape {
        LightShape::Projector { .. } => Projector::parallel(
            pose,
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
                ..Projector::perspective(pose, slope, [near_m(light), far_m], size, blur_texels)
            }
        }
    })
}
