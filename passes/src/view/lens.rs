//! From a host's two matrices to the camera that the passes assume.

use glam::{DMat3, DVec3, Mat4, Vec2, Vec4};

use super::viewpoint::Viewpoint;
use crate::Error;
use crate::error::require;

/// How far from a right angle, as a cosine, two of a camera's axes may be.
const SKEW_TOLERANCE: f64 = 1e-3;

/// A host's depth value at a distance of `d` metres along the view axis is `offset + scale_m / d`.
#[derive(Clone, Copy)]
pub(crate) struct DepthMapping {
    pub(crate) offset: f32,
    pub(crate) scale_m: f32,
}

/// An unjittered viewpoint at phase 0. The host's view space drops out, as only the way from the world
/// to the picture matters. If that mirrors, view space stays right-handed and the projection flips Y.
pub(crate) fn viewpoint(
    world_to_view: Mat4,
    view_to_clip: Mat4,
    size: [u32; 2],
) -> Result<(Viewpoint, DepthMapping), Error> {
    let check = |holds: bool, cause: &str| require(holds, || cause.to_owned());
    check(world_to_view.is_finite(), "world_to_view is not finite")?;
    check(view_to_clip.is_finite(), "view_to_clip is not finite")?;
    let (world_to_view, view_to_clip) = (world_to_view.as_dmat4(), view_to_clip.as_dmat4());
    let turn = DMat3::from_mat4(world_to_view);
    let position = -(turn.inverse() * world_to_view.w_axis.truncate());
    check(
        world_to_view.row(3).abs_diff_eq(glam::DVec4::W, 1e-4) && position.as_vec3().is_finite(),
        "world_to_view is not an invertible affine transform in column-major order",
    )?;

    let [x, y, z, w] = [0, 1, 2, 3].map(|row| turn.transpose() * view_to_clip.row(row).truncate());
    let (origin, unit) = (view_to_clip.w_axis / w.length(), w.length());
    check(
        origin.is_finite() && origin.z != 0.0 && origin.with_z(0.0).length() < 1e-6,
        "view_to_clip is not a perspective projection in column-major order",
    )?;
    let forward = w / unit;
    let split = |row: DVec3| (row.reject_from_normalized(forward) / unit, row.dot(forward) / unit);
    let ((across, center_x), (down, center_y), (tilt, offset)) = (split(x), split(y), split(z));
    let (right, scale_m) = (across.normalize(), origin.z);
    let up = right.cross(forward);
    check(
        right.dot(down.normalize()).abs() < SKEW_TOLERANCE && tilt.length() < SKEW_TOLERANCE,
        "the camera's matrices are skewed, or their near plane is oblique",
    )?;
    // Depth is 1 at the near plane if it falls with distance, and else 0.
    let near_m = (scale_m / (f64::from(u8::from(scale_m > 0.0)) - offset)) as f32;
    check(near_m.is_finite() && near_m > 0.0, "view_to_clip has no near plane in front of the camera")?;

    let point = Viewpoint {
        position: position.as_vec3(),
        focus: position.as_vec3(),
        near_m,
        scene_to_view: Mat4::from_mat3(DMat3::from_cols(right, up, -forward).transpose().as_mat3()),
        view_to_clip: Mat4::from_cols(
            Vec4::X * across.length() as f32,
            Vec4::Y * down.dot(up) as f32,
            Vec4::new(-center_x as f32, -center_y as f32, 0.0, -1.0),
            Vec4::Z * near_m,
        ),
        size,
        jitter_px: Vec2::ZERO,
        phase: 0,
    };
    Ok((point, DepthMapping { offset: offset as f32, scale_m: scale_m as f32 }))
}

#[cfg(test)]
mod tests {
    use glam::{Quat, Vec3, Vec3Swizzles};

    use super::*;

    #[test]
    fn any_perspective_camera_sees_each_point_where_the_host_does() {
        let mut random = fastrand::Rng::with_seed(4);
        for case in 0..400 {
            let mut any = || Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0;
            let sign = |bit: u32| if case >> bit & 1 == 0 { 1.0 } else { -1.0 };
            let (near, far, ahead, center) = (0.1, 50.0, sign(0), any() * 0.5);
            let standard = far / (far - near);
            let mappings =
                [(standard, -near * standard), (1.0 - standard, near * standard), (1.0, -near), (0.0, near)];
            let (offset, scale) = mappings[case as usize / 8 % 4];
            let view_to_clip = Mat4::from_cols(
                Vec4::X * 1.1,
                Vec4::Y * 1.7 * sign(1),
                Vec4::new(center.x, center.y, offset, 1.0) * ahead,
                Vec4::Z * scale,
            );
            let (mirror, turn) = (Vec3::new(sign(2), 1.0, 1.0), Quat::from_scaled_axis(any() * 3.0));
            let view_to_world = Mat4::from_scale_rotation_translation(mirror, turn, any() * 9.0);
            let (point, depth) = viewpoint(view_to_world.inverse(), view_to_clip, [8, 8]).unwrap();

            let in_view = any() + Vec3::Z * 3.0 * ahead;
            let (host, scene) = (
                view_to_clip.project_point3(in_view),
                view_to_world.transform_point3(in_view) - point.position,
            );
            let distance_m = -point.scene_to_view.transform_point3(scene).z;
            assert!(point.scene_to_clip().project_point3(scene).xy().abs_diff_eq(host.xy(), 1e-4));
            assert!((depth.offset + depth.scale_m / distance_m - host.z).abs() < 1e-5);
            assert!((point.near_m - near).abs() < 1e-5 && point.scene_to_view.determinant() > 0.999);
        }
    }

    #[test]
    fn what_is_no_perspective_camera_is_named() {
        let good = kajo_scene::Camera::default().view_to_clip(1.0);
        for (world_to_view, view_to_clip, cause) in [
            (Mat4::NAN, good, "world_to_view is not finite"),
            (Mat4::IDENTITY, Mat4::NAN, "view_to_clip is not finite"),
            (Mat4::ZERO, good, "invertible"),
            (Mat4::from_translation(Vec3::X).transpose(), good, "column-major"),
            (Mat4::IDENTITY, Mat4::IDENTITY, "perspective"),
            (Mat4::IDENTITY, Mat4::ZERO, "perspective"),
        ] {
            let error = viewpoint(world_to_view, view_to_clip, [8, 8]).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
