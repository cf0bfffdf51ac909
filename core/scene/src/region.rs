use glam::{Quat, Vec3};

use crate::error::require;
use crate::{Bounds, SceneError};

/// A box that may be turned.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[doc(alias = "OBB", alias = "oriented box")]
pub struct Region {
    /// In world space.
    pub center: Vec3,
    /// From the centre to the faces, along the box's own axes.
    pub half_size_m: Vec3,
    /// Turns those axes into the world's.
    pub rotation: Quat,
}

impl Region {
    /// A box along the world's axes, from two opposite corners.
    pub fn between(corner: Vec3, opposite: Vec3) -> Self {
        Self {
            center: 0.5 * (corner + opposite),
            half_size_m: 0.5 * (opposite - corner).abs(),
            rotation: Quat::IDENTITY,
        }
    }

    /// How far inside its nearest face a point is. It is negative outside.
    pub fn depth_m(&self, point: Vec3) -> f32 {
        (self.half_size_m - (self.rotation.conjugate() * (point - self.center)).abs()).min_element()
    }

    /// The distances along a ray at which it enters and leaves, if the box lies ahead of or around `origin`.
    #[doc(hidden)]
    pub fn crossing(&self, origin: Vec3, direction: Vec3) -> Option<[f32; 2]> {
        let to_local = self.rotation.conjugate();
        let (start, pace) = (to_local * (origin - self.center), (to_local * direction).recip());
        let (a, b) = ((-self.half_size_m - start) * pace, (self.half_size_m - start) * pace);
        let (enters, leaves) = (a.min(b).max_element().max(0.0), a.max(b).min_element());
        (enters < leaves).then_some([enters, leaves])
    }

    /// The box along the world's axes around it.
    pub fn bounds(&self) -> Bounds {
        let local = Bounds { min: -self.half_size_m, max: self.half_size_m };
        local.transformed(&glam::Affine3A::from_rotation_translation(self.rotation, self.center))
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.center *= factor;
        self.half_size_m *= factor;
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        let size = 2.0 * self.half_size_m;
        require(self.center.is_finite(), || format!("a box's center is {}", self.center))?;
        require(size.is_finite() && size.min_element() > 0.0, || format!("a box's size_m is {size}"))?;
        require(self.rotation.is_normalized(), || {
            format!("a box's rotation {} is no unit quaternion", self.rotation)
        })
    }
}
