//! Zones for a scene that has none. A thin wall has probes that both its sides read, and each side keeps its own
//! light only if each has its own octree.

use glam::{IVec3, Vec3};
use kajo_scene::{GiVolume, Region};

use crate::space::lattice;
use crate::space::sight::is_in_the_open;
use crate::trace::Tracer;
use crate::volumes::Grid;

/// Each costs every lookup a test.
const MOST_ROOMS: usize = 8;
/// The two sides of a wall that is under this many spacings thick share probes.
const THIN_SPACINGS: f32 = 1.5;
/// A room's box ends in the middle of a wall, or this far into it.
pub(super) const DEEPEST_M: f32 = 0.1;
/// A wall is looked for from this far inside the room.
const STAND_OFF_M: f32 = 0.1;
/// The share of a room's sides that must be thin walls.
const LEAST_THIN_SHARE: f32 = 0.1;

/// The box of a room in tracer space, and the area of its sides that are thin walls.
fn walled_box(tracer: &Tracer, room: &GiVolume, spacing_m: f32) -> Option<(Region, f32)> {
    let inner = Grid::room_box(room, tracer.origin);
    let (mut walled, mut thin_m2, mut all_m2) = (inner, 0.0, 0.0);
    for (axis, sign) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let out = inner.rotation * Vec3::AXES[axis] * sign;
        let is_thin = |step: &IVec3| {
            let mut local = 0.4 * step.as_vec3();
            local[axis] = sign;
            let on_wall = inner.center + inner.rotation * (local * inner.half_size_m);
            let beyond = on_wall + out * THIN_SPACINGS * spacing_m;
            !tracer.is_clear(on_wall - out * STAND_OFF_M, out, 2.0 * STAND_OFF_M)
                && is_in_the_open(tracer, beyond, spacing_m)
        };
        let across = 2 * (IVec3::ONE - IVec3::AXES[axis]);
        let area_m2 = 4.0 * inner.half_size_m.element_product() / inner.half_size_m[axis];
        thin_m2 += area_m2 * lattice(-across, across).filter(is_thin).count() as f32 / 25.0;
        all_m2 += area_m2;

        // A fitted face is feathered through its wall. A box that ended past a sheet would light its far side.
        let face = room.hulls[0].faces.iter().find(|face| face.normal.dot(out) > 0.99);
        let depth_m = face.map_or(0.0, |face| (0.5 * (face.feather_m - Grid::PAST_WALL_M)).min(DEEPEST_M));
        walled.center += 0.5 * depth_m * out;
        walled.half_size_m[axis] += 0.5 * depth_m;
    }
    (thin_m2 > LEAST_THIN_SHARE * all_m2).then_some((walled, thin_m2))
}

/// The boxes of the fitted rooms that have the most thin walls, in tracer space.
pub(super) fn thin_walled(tracer: &Tracer, rooms: &[GiVolume], spacing_m: f32) -> Vec<Region> {
    let mut boxes: Vec<(Region, f32)> =
        rooms.iter().filter_map(|room| walled_box(tracer, room, spacing_m)).collect();
    boxes.sort_by(|a, b| b.1.total_cmp(&a.1));
    boxes.into_iter().take(MOST_ROOMS).map(|(region, _)| region).collect()
}
