//! A transform as shaders read it.

use glam::Affine3A;

use crate::shaders::Placement;

pub(crate) fn placement(transform: Affine3A) -> Placement {
    let [x, y, z] = [0, 1, 2].map(|row| transform.matrix3.row(row).extend(transform.translation[row]).into());
    Placement { x, y, z }
}
