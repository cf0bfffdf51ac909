//! A transform as shaders read it.

use glam::{Affine3A, Vec3, Vec3A};

use crate::shaders::Placement;

/// The rows of `object_to_world`, made relative to the camera.
pub(crate) fn placement(object_to_world: Affine3A, camera: Vec3) -> Placement {
    let offset = object_to_world.translation - Vec3A::from(camera);
    let [x, y, z] = [0, 1, 2].map(|row| object_to_world.matrix3.row(row).extend(offset[row]).into());
    Placement { x, y, z }
}
