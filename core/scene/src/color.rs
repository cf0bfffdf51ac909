//! Linear Rec. 709 colours.

use glam::Vec3;

/// The luminance of a linear Rec. 709 colour.
pub fn luminance(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

/// Whether `color` can be an amount of light.
pub(crate) fn is_amount(color: Vec3) -> bool {
    color.is_finite() && color.min_element() >= 0.0
}
