//! Culling against a view's clip volume.

use glam::{Mat4, Vec3, Vec4};
use kajo_scene::Bounds;

/// Planes in scene space, facing inwards, with unit normals.
pub(crate) struct Frustum([Vec4; 5]);

impl Frustum {
    /// The four sides and the far plane. The near one is left out, because what lies before a shadow
    /// view's still casts, and a perspective view's sides cull what is behind it.
    pub(crate) fn new(scene_to_clip: Mat4) -> Self {
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| scene_to_clip.row(row));
        Self([w + x, w - x, w + y, w - y, z].map(|plane| plane / plane.truncate().length().max(1e-20)))
    }

    pub(super) fn planes(&self) -> [[f32; 4]; 5] {
        self.0.map(Into::into)
    }

    pub(crate) fn touches_box(&self, center: Vec3, half_size: Vec3) -> bool {
        self.0
            .iter()
            .all(|plane| plane.dot(center.extend(1.0)) + plane.truncate().abs().dot(half_size) >= 0.0)
    }

    /// `bounds` and `camera` are in world space.
    pub(crate) fn touches(&self, bounds: Bounds, camera: Vec3) -> bool {
        self.touches_box(bounds.center() - camera, 0.5 * bounds.size())
    }

    pub(crate) fn touches_sphere(&self, center: Vec3, radius_m: f32) -> bool {
        self.0.iter().all(|plane| plane.dot(center.extend(1.0)) + radius_m >= 0.0)
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;
    use kajo_scene::Camera;

    use super::*;

    #[test]
    fn it_keeps_all_that_a_ray_reaches_and_drops_what_is_well_outside() {
        let camera = Camera::default();
        let frustum = Frustum::new(camera.view_to_clip(1.5));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (_, direction) = camera.ray(Vec2::new(random.f32(), random.f32()), 1.5);
            let seen = direction * (1.0 + 1000.0 * random.f32());
            let offset = Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0;
            assert!(
                frustum.touches_box(seen + offset, Vec3::ONE) && frustum.touches_sphere(seen + offset, 1.8)
            );
        }
        for outside in [Vec3::new(0.0, 0.0, 5.0), Vec3::new(12.0, 0.0, -10.0), Vec3::new(0.0, -9.0, -10.0)] {
            assert!(!frustum.touches_box(outside, Vec3::ONE) && !frustum.touches_sphere(outside, 1.0));
        }
    }
}
