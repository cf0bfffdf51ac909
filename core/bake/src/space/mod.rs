//! What every method asks about the space that its probes stand in.

pub(crate) mod clipping;
pub(crate) mod corners;
pub(crate) mod grid;
pub(crate) mod validity;
pub(crate) mod visibility;

use glam::{IVec3, Vec3};
use kajo_scene::Bounds;

/// Every point from `first` to `last`, both included, X fastest.
pub(crate) fn lattice(first: IVec3, last: IVec3) -> impl Iterator<Item = IVec3> {
    (first.z..=last.z).flat_map(move |z| {
        (first.y..=last.y).flat_map(move |y| (first.x..=last.x).map(move |x| IVec3::new(x, y, z)))
    })
}

/// Without SSE 4.1, `Vec3::floor` is three calls.
#[inline]
pub(crate) fn floor(place: Vec3) -> IVec3 {
    let whole = place.as_ivec3();
    whole.wrapping_sub(place.cmplt(whole.as_vec3()).into())
}

/// Which of six ways a normal mostly faces: twice its axis, and one more if down that. It has no branch to mispredict.
#[inline]
pub(crate) fn facing(normal: Vec3) -> u8 {
    let size = normal.abs();
    let axis = u8::from(size.y > size.x).max(2 * u8::from(size.z > size.x.max(size.y)));
    2 * axis + (normal.is_negative_bitmask() >> axis & 1) as u8
}

pub(crate) fn grown(bounds: Bounds, by: f32) -> Bounds {
    Bounds { min: bounds.min - by, max: bounds.max + by }
}

pub(crate) fn intersection(a: Bounds, b: Bounds) -> Bounds {
    Bounds { min: a.min.max(b.min), max: a.max.min(b.max) }
}
