//! Fits the sun's maps: the cascades to the view, and the static one to the world.

use glam::{DMat3, DMat4, DVec3, Vec3};
use kajo_scene::{Bounds, ShadowSettings};

use super::projector::{Depth, Projector, Sphere};
use crate::view::Viewpoint;

/// Room for the band in which the shader changes cascade, and for snapping.
const MARGIN: f64 = 1.1;

/// A cascade is a box around a sphere, so turning the camera does not change its size, and it moves in
/// whole texels, so moving the camera does not make edges crawl.
pub(super) fn fit(point: &Viewpoint, sun: Vec3, world: Bounds, settings: &ShadowSettings) -> Vec<Projector> {
    let whole_world = (!world.is_empty()).then(|| Sphere::steady(world));
    let slice = if point.is_orthographic() { even_slice } else { widening_slice };
    let cascade = |index: u32| {
        let (depth_m, radius_m) = slice(point, world, settings, index);
        let own =
            Sphere { center: point.position.as_dvec3() + point.forward().as_dvec3() * depth_m, radius_m };
        // No cascade need be larger than the world.
        around_sphere(
            whole_world.filter(|sphere| sphere.radius_m < radius_m).unwrap_or(own),
            sun,
            settings.cascade_size,
        )
    };
    let mut cascades = Vec::new();
    // Nothing would read those past one that holds everything.
    while cascades.len() < settings.cascades as usize
        && cascades.last().is_none_or(|last| !holds(last, world))
    {
        cascades.push(cascade(cascades.len() as u32));
    }
    cascades
}

/// Whether the shader finds all of a box in it.
pub(super) fn holds(cascade: &Projector, bounds: Bounds) -> bool {
    let is_inside = |corner: u32| {
        let corner =
            Vec3::select(glam::BVec3::from([1, 2, 4].map(|bit| corner & bit != 0)), bounds.max, bounds.min);
        let place = cascade.world_to_clip.transform_point3(corner.as_dvec3());
        place.with_z(2.0 * place.z - 1.0).abs().max_element() < 1.01 / MARGIN
    };
    (0..8).all(is_inside)
}

/// The depth and the radius of the sphere around one cascade's part of a perspective view.
fn widening_slice(point: &Viewpoint, world: Bounds, settings: &ShadowSettings, index: u32) -> (f64, f64) {
    let far_m = f64::from(reach_m(point.position, world).min(settings.distance_m));
    let slope_squared = f64::from(point.corner_slope().length_squared());
    // Equal ratios from 1 m out give a texel about the same size on the screen in each.
    let ratio = far_m.powf(1.0 / f64::from(settings.cascades)).max(2.0);
    let end = far_m / ratio.powi((settings.cascades - 1 - index) as i32);
    let start = if index == 0 { 0.0 } else { end / ratio };
    let depth = (0.5 * (start + end) * (1.0 + slope_squared)).min(end);
    (depth, ((end - depth).powi(2) + end * end * slope_squared).sqrt())
}

/// The same for an orthographic view, whose cascades start where it meets the world.
fn even_slice(point: &Viewpoint, world: Bounds, settings: &ShadowSettings, index: u32) -> (f64, f64) {
    let ([enter_m, leave_m], half_width_m) = (point.depths_in(world), point.corner_slope().length());
    let whole_m = (leave_m - enter_m).min(settings.distance_m.max(8.0 * half_width_m)).max(half_width_m);
    // Rounded up, so that it seldom changes.
    let length_m = (whole_m / settings.cascades as f32).log2().ceil().exp2();
    ((enter_m + (index as f32 + 0.5) * length_m).into(), half_width_m.hypot(0.5 * length_m).into())
}

/// The map of all that is static, if any of that lies beyond the cascades. It is no finer than the last of those.
pub(super) fn beyond(
    point: &Viewpoint,
    sun: Vec3,
    world: Bounds,
    coarsest_m: f32,
    settings: &ShadowSettings,
) -> Option<Projector> {
    (settings.static_sun_size > 0 && farthest_m(point.position, world) > settings.distance_m).then(|| {
        let sphere = Sphere::steady(world);
        let texels = (2.0 * MARGIN * sphere.radius_m / f64::from(coarsest_m)).clamp(128.0, 8192.0) as u32;
        around_sphere(sphere, sun, texels.next_power_of_two().min(settings.static_sun_size))
    })
}

/// The sun's view of a sphere, with a margin, snapped to whole texels. It is as deep as it is wide, so 16 bits
/// resolve a small part of a texel.
pub(super) fn around_sphere(Sphere { center, radius_m }: Sphere, sun: Vec3, size: u32) -> Projector {
    let towards = sun.as_dvec3().normalize();
    let right = DVec3::Y.cross(towards).normalize_or(DVec3::X);
    let world_to_sun = DMat3::from_cols(right, towards.cross(right), towards).transpose();
    let texel_m = 2.0 * MARGIN * radius_m / f64::from(size);
    let snapped = (world_to_sun * center / texel_m).round() * texel_m;
    let world_to_clip = DMat4::from_translation(DVec3::Z * 0.5)
        * DMat4::from_scale(DVec3::new(1.0, 1.0, 0.5) / (MARGIN * radius_m))
        * DMat4::from_translation(-snapped)
        * DMat4::from_mat3(world_to_sun);
    Projector { world_to_clip, size, texel_m: texel_m as f32, depth: Depth::Flattened }
}

/// How far from the camera anything is, or could be from elsewhere in the world.
fn farthest_m(camera: Vec3, world: Bounds) -> f32 {
    let farthest = (camera - world.min).abs().max((camera - world.max).abs()).length();
    if world.is_empty() { 1.0 } else { farthest.max(world.size().length()) }
}

/// The same, rounded up so that it seldom changes.
fn reach_m(camera: Vec3, world: Bounds) -> f32 {
    farthest_m(camera, world).max(1e-3).log2().ceil().exp2()
}

#[cfg(test)]
mod tests {
    use glam::Vec2;
    use kajo_scene::Camera;

    use super::*;
    use crate::settings::Settings;

    const SUN: Vec3 = Vec3::new(0.48, 0.8, 0.36);
    const WORLD: Bounds = Bounds { min: Vec3::splat(-3000.0), max: Vec3::splat(3000.0) };

    fn random_camera(random: &mut fastrand::Rng) -> Camera {
        let mut point = || Vec3::new(random.f32(), random.f32(), random.f32()) * 4.0 + 2000.0;
        Camera::looking_at(point(), point())
    }

    fn cascades(camera: &Camera) -> Vec<Projector> {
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
    fn the_cascades_end_with_the_first_that_holds_the_whole_world() {
        let (camera, settings) = (Camera::looking_at(Vec3::Y, Vec3::X), Settings::default().shadows);
        let room = Bounds { min: Vec3::splat(-3.0), max: Vec3::splat(3.0) };
        let fitted = fit(&Viewpoint::new(&camera, 1.8, [180, 100]), SUN, room, &settings);
        assert!(fitted.len() < settings.cascades as usize);
        assert_eq!(fitted.iter().position(|cascade| holds(cascade, room)), Some(fitted.len() - 1));
        assert_eq!(cascades(&camera).len(), settings.cascades as usize);
    }

    #[test]
    fn everything_in_view_is_well_inside_a_cascade() {
        let mut random = fastrand::Rng::with_seed(3);
        for case in 0..1000 {
            let mut camera = random_camera(&mut random);
            if case % 2 == 1 {
                camera.projection =
                    kajo_scene::Projection::Orthographic { half_height_m: 0.1 + 30.0 * random.f32() };
            }
            let (origin, direction) = camera.ray(Vec2::new(random.f32().round(), random.f32()), 1.8);
            let point = (origin + direction * 100.0 * random.f32().powi(3)).as_dvec3();
            let holds = |cascade: &Projector| {
                let ndc = cascade.world_to_clip.transform_point3(point);
                ndc.with_z(ndc.z * 2.0 - 1.0).abs().max_element() < 0.92
            };
            assert!(cascades(&camera).iter().any(holds));
        }
    }
}
