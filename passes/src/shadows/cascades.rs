//! Fits the sun's cascades to the view.

use glam::{DMat3, DMat4, DVec3, Vec3};
use kajo_scene::Bounds;

use super::atlas::Projector;
use crate::settings::ShadowSettings;
use crate::view::Viewpoint;

pub(super) const COUNT: usize = 4;
/// Each cascade reaches this many times as far as the one before.
const SPLIT_RATIO: f64 = 3.2;
/// Room for the band in which the shader changes cascade, and for snapping.
const MARGIN: f64 = 1.1;

/// A cascade is a box around a sphere, so turning the camera does not change its size, and it moves in
/// whole texels, so moving the camera does not make edges crawl.
pub(super) fn fit(
    point: &Viewpoint,
    sun: Vec3,
    world: Bounds,
    settings: &ShadowSettings,
) -> [Projector; COUNT] {
    let far_m = f64::from(reach_m(point.position, world).min(settings.distance_m));
    let forward = -point.scene_to_view.row(2).truncate().as_dvec3();
    let slope_squared = f64::from(point.corner_slope().length_squared());

    // No cascade need be larger than the world. Its radius goes in steps, so that it seldom changes.
    let whole_world = (!world.is_empty()).then(|| {
        let radius = f64::from(0.5 * world.size().length()).max(1e-3);
        (world.center().as_dvec3(), ((radius.log2() * 4.0).ceil() / 4.0).exp2())
    });

    std::array::from_fn(|cascade| {
        let end = far_m / SPLIT_RATIO.powi((COUNT - 1 - cascade) as i32);
        let start = if cascade == 0 { 0.0 } else { end / SPLIT_RATIO };
        let center_depth = (0.5 * (start + end) * (1.0 + slope_squared)).min(end);
        let radius = ((end - center_depth).powi(2) + end * end * slope_squared).sqrt();
        let (center, radius) = match whole_world {
            Some(sphere) if sphere.1 < radius => sphere,
            _ => (point.position.as_dvec3() + forward * center_depth, radius),
        };
        around_sphere(center, radius, sun, settings.cascade_size)
    })
}

/// The sun's view of a sphere, with a margin, snapped to whole texels.
pub(super) fn around_sphere(center: DVec3, radius_m: f64, sun: Vec3, size: u32) -> Projector {
    let towards = sun.as_dvec3().normalize();
    let right = DVec3::Y.cross(towards).normalize_or(DVec3::X);
    let world_to_sun = DMat3::from_cols(right, towards.cross(right), towards).transpose();
    let texel_m = 2.0 * MARGIN * radius_m / f64::from(size);
    let snapped = (world_to_sun * center / texel_m).round() * texel_m;
    // Reverse Z: 1 is nearest the sun. Casters beyond that are clamped onto it.
    let world_to_clip = DMat4::from_translation(DVec3::Z * 0.5)
        * DMat4::from_scale(DVec3::new(1.0, 1.0, 0.5) / (MARGIN * radius_m))
        * DMat4::from_translation(-snapped)
        * DMat4::from_mat3(world_to_sun);
    Projector { world_to_clip, texel_m: texel_m as f32 }
}

/// How far from the camera anything can be. It is rounded up, so that it seldom changes.
fn reach_m(camera: Vec3, world: Bounds) -> f32 {
    if world.is_empty() {
        return 1.0;
    }
    let farthest = (camera - world.min).abs().max((camera - world.max).abs()).length();
    farthest.max(world.size().length()).max(1e-3).log2().ceil().exp2()
}

#[cfg(test)]
mod tests {
    use glam::Vec2;
    use kajo_scene::Camera;

    use super::*;
    use crate::Settings;

    const SUN: Vec3 = Vec3::new(0.48, 0.8, 0.36);
    const WORLD: Bounds = Bounds { min: Vec3::splat(-3000.0), max: Vec3::splat(3000.0) };

    fn random_camera(random: &mut fastrand::Rng) -> Camera {
        let mut point = || Vec3::new(random.f32(), random.f32(), random.f32()) * 4.0 + 2000.0;
        Camera::looking_at(point(), point())
    }

    fn cascades(camera: &Camera) -> [Projector; COUNT] {
        fit(&Viewpoint::new(camera, 1.8, [180, 100]), SUN, WORLD, &Settings::default().shadows)
    }

    #[test]
    fn a_point_keeps_its_place_within_a_texel_as_the_camera_moves() {
        let mut random = fastrand::Rng::with_seed(2);
        let texel = |cascade: &Projector| {
            cascade.world_to_clip.transform_point3(DVec3::splat(2001.0)).truncate() * 1024.0
        };
        let first = cascades(&random_camera(&mut random));
        for _ in 0..50 {
            for (before, now) in first.iter().zip(&cascades(&random_camera(&mut random))) {
                let moved = texel(now) - texel(before);
                assert!(moved.distance(moved.round()) < 1e-4, "moved by {moved} texels");
            }
        }
    }

    #[test]
    fn everything_in_view_is_well_inside_a_cascade() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let camera = random_camera(&mut random);
            let (origin, direction) = camera.ray(Vec2::new(random.f32().round(), random.f32()), 1.8);
            let point = (origin + direction * 200.0 * random.f32().powi(3)).as_dvec3();
            let holds = |cascade: &Projector| {
                let ndc = cascade.world_to_clip.transform_point3(point);
                ndc.with_z(ndc.z * 2.0 - 1.0).abs().max_element() < 0.92
            };
            assert!(cascades(&camera).iter().any(holds));
        }
    }
}
